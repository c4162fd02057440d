"""`Worlds`: a batch of worlds in one array, with NumPy views of its fields."""

import functools
from typing import NamedTuple

import numpy as np

from mate.config import Config
from mate.config.sections import LENS_KEYS
from mate.constants import Team
from mate.core import rules
from mate.core.records import Score, full_dtype, offsets_of
from mate.jit.stages import Eager
from mate.layout import OBSTACLE_ROW, TEAM_ROWS, Counts, width_of
from mate.utils.pickles import Stamp

Rows = np.ndarray | slice  # picks worlds out of a batch
_DERIVE_COST = 290  # nanoseconds


class Sight(NamedTuple):
    """What one team sees: three boolean arrays of shape (worlds, members, entities)."""

    opponents: np.ndarray
    obstacles: np.ndarray
    teammates: np.ndarray

    @classmethod
    def of(cls, records: np.ndarray, counts: Counts, team: Team) -> "Sight":
        """Views of a team's part of the ``seen_*`` tables in these records."""
        observers = slice(None, counts.cameras) if team is Team.CAMERA else slice(counts.cameras, None)
        cameras, targets, obstacles = (
            records[f"seen_{kind}"][:, observers, :count] for kind, count in counts._asdict().items()
        )
        return cls(targets, obstacles, cameras) if team is Team.CAMERA else cls(cameras, obstacles, targets)


class Worlds:
    """One block of memory, `raw`, with a row for each world. All else is a named view of it."""

    def __init__(self, config: Config, raw: np.ndarray) -> None:
        self.config = config
        self.raw = raw

    @functools.cached_property
    def counts(self) -> Counts:
        return counts_of(self.config)

    @functools.cached_property
    def records(self) -> np.ndarray:
        return np.ndarray(len(self.raw), full_dtype(self.counts), self.raw)

    @functools.cached_property
    def scores(self) -> np.ndarray:
        return self.raw[:, : len(Score)].view(np.float64)

    @classmethod
    def blank(cls, config: Config, count: int) -> "Worlds":
        """Worlds that hold their configuration, and no episode yet."""
        return cls(config, _blank_row(config).repeat(count, axis=0))

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuilt, (Stamp(), self.config, self.raw)  # copies of the views would part from their memory

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, field: str) -> np.ndarray:
        """A field of `mate.core.records.full_dtype`, with a leading axis over worlds."""
        return self.records[field]

    def copy(self, rows: Rows = slice(None)) -> "Worlds":
        return Worlds(self.config, self.raw[rows].copy() if isinstance(rows, slice) else self.raw[rows])

    @property
    def running(self) -> np.ndarray:
        """For each world, whether its episode goes on."""
        running = np.empty(len(self.raw), bool)
        rules.find_worlds(0, len(running), self.raw, False, running)
        return running

    def members(self, team: Team) -> np.ndarray:
        """A team's records, (worlds, members)."""
        return self.records[f"{team.label}s"]

    def private_rows(self, team: Team) -> np.ndarray:
        """A team's state rows, (worlds, members, columns). The first two columns are x and y."""
        return self._private_rows[team]

    @functools.cached_property
    def _private_rows(self) -> list[np.ndarray]:
        return [_leading_values(self.members(team), width_of(TEAM_ROWS[team])) for team in Team]

    def obstacle_rows(self) -> np.ndarray:
        return _leading_values(self.records["obstacles"], width_of(OBSTACLE_ROW))

    def action_limits(self, team: Team) -> np.ndarray:
        """The corner of each member's action box, (worlds, members, 2)."""
        members = self.members(team)
        fields = ("rotation_step", "zooming_step") if team is Team.CAMERA else ("step_size", "step_size")
        return np.stack([members[field] for field in fields], axis=-1)

    def sight(self, team: Team) -> Sight:
        """Views of who sees whom, which are true until the next step."""
        rules.complete_sight(0, len(self), self.raw, team is Team.CAMERA)
        return Sight.of(self.records, self.counts, team)

    def complete_sight(self) -> None:
        """Work out what is computed lazily, after which equal worlds have equal bytes."""
        for team in Team:
            rules.complete_sight(0, len(self), self.raw, team is Team.CAMERA)

    def limit_steps(self, max_episode_steps: int) -> None:
        self.config = Config(self.config, max_episode_steps=max_episode_steps)
        self["max_episode_steps"][:] = self.config.max_episode_steps

    def derive(self, threads: int = 1) -> None:
        """Bring sight, metrics and all else that is derived up to date."""
        Eager(len(self), threads).add(rules.derive, self.raw, cost=_DERIVE_COST)


def _rebuilt(stamp: Stamp, config: Config, raw: np.ndarray) -> Worlds:
    return Worlds(config, raw)


def counts_of(config: Config) -> Counts:
    return Counts(config.num_cameras, config.num_targets, config.num_obstacles)


def _leading_values(records: np.ndarray, width: int) -> np.ndarray:
    return records.view(_row_dtype(width, records.itemsize))["row"]


@functools.cache
def _row_dtype(width: int, itemsize: int) -> np.dtype:
    return np.dtype({"names": ["row"], "formats": [("f8", (width,))], "itemsize": itemsize})


def _blank_row(config: Config) -> np.ndarray:
    dtype = full_dtype(counts_of(config))
    world = np.zeros(1, dtype)
    for name, offset in offsets_of(dtype).items():
        world[name] = offset
    for name in ("num_cameras", "num_targets", "num_obstacles", "max_episode_steps", "freight_scale", "bounty_scale"):
        world[name] = getattr(config, name)
    world["discs"] = np.nan  # lanes past the last disc fail every comparison
    world["transmittance"] = config.obstacle.transmittance
    world["is_sparse"] = config.reward_type == "sparse"
    for name in ("radius", *LENS_KEYS):
        world["cameras"][name] = config.camera[name]
    world["cameras"]["is_active"] = True
    world["targets"]["sight_range"] = config.target.sight_range
    return world.view(np.uint64).reshape(1, -1)
