"""Where each value sits in a state row, an observation and the global state."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mate.constants import MAP_LIMIT, MAP_WIDTH, MAX_VIEWING_ANGLE, NUM_WAREHOUSES, Team
from mate.errors import unknown, whole_number


class Column(NamedTuple):
    """A named value of a row, or `width` values of one kind."""

    name: str
    span: tuple[float, float] | None = None  # what rescaling maps to [-1, 1]; None is left alone
    width: int = 1
    private: bool = False


_COORDINATE = (-MAP_WIDTH, MAP_WIDTH)
_RADIUS = (0.0, MAP_LIMIT)
_DISTANCE = (0.0, MAP_WIDTH)
_ANGLE = (0.0, MAX_VIEWING_ANGLE)
_PLACE = (Column("x", _COORDINATE), Column("y", _COORDINATE))

HEADER = (
    Column("num_cameras"),
    Column("num_targets"),
    Column("num_obstacles"),
    Column("index"),
    Column("warehouses", _COORDINATE, width=2 * NUM_WAREHOUSES),
    Column("warehouse_half_width", _RADIUS),
)
CAMERA_ROW = (
    *_PLACE,
    Column("radius", _RADIUS),
    Column("sight_x", _COORDINATE),
    Column("sight_y", _COORDINATE),
    Column("viewing_angle", _ANGLE),
    Column("max_sight_range", _DISTANCE, private=True),
    Column("rotation_step", _ANGLE, private=True),
    Column("zooming_step", _ANGLE, private=True),
)
TARGET_ROW = (
    *_PLACE,
    Column("sight_range", _DISTANCE),
    Column("is_loaded"),
    Column("step_size", _DISTANCE, private=True),
    Column("capacity", (1.0, 2.0), private=True),
    Column("goal_bits", width=NUM_WAREHOUSES, private=True),
    Column("empty_bits", width=NUM_WAREHOUSES, private=True),
)
OBSTACLE_ROW = (*_PLACE, Column("radius", _RADIUS))

Row = tuple[Column, ...]
TEAM_ROWS = (CAMERA_ROW, TARGET_ROW)


def width_of(row: Iterable[Column]) -> int:
    """How many values a row has."""
    return sum(column.width for column in row)


def slot_of(row: Row) -> Row:
    """What others observe of an entity: its public columns, then whether it is seen."""
    return (*(column for column in row if not column.private), Column("seen"))


def fields_of(row: Row) -> list[tuple[str, str, tuple[int, ...]]]:
    """A row as the fields of a NumPy record."""
    return [(column.name, "f8", (column.width,) if column.width > 1 else ()) for column in row]


HEADER_WIDTH = width_of(HEADER)


class Counts(NamedTuple):
    """How many of each entity a map has. Indexing by a team gives its size."""

    cameras: int
    targets: int
    obstacles: int


class Part(NamedTuple):
    """A stretch of an observation or global state: `rows` repeats of the same columns."""

    columns: Row
    rows: int
    start: int

    @property
    def stop(self) -> int:
        return self.start + self.rows * width_of(self.columns)

    def of(self, vectors: np.ndarray) -> np.ndarray:
        """This part of `vectors`, as a view of shape ``(..., rows, columns)``."""
        shape = (*vectors.shape[:-1], self.rows, width_of(self.columns))
        return vectors[..., self.start : self.stop].reshape(shape)


def _end_to_end(**parts: tuple[Row, int]) -> dict[str, Part]:
    laid_out, start = {}, 0
    for name, (columns, rows) in parts.items():
        laid_out[name] = Part(columns, rows, start)
        start = laid_out[name].stop
    return laid_out


def observation_parts(team: Team, counts: Counts) -> dict[str, Part]:
    """The five parts of a member's observation, in order."""
    return _end_to_end(
        header=(HEADER, 1),
        own=(TEAM_ROWS[team], 1),
        opponent=(slot_of(TEAM_ROWS[team.opponent]), counts[team.opponent]),
        obstacle=(slot_of(OBSTACLE_ROW), counts.obstacles),
        teammate=(slot_of(TEAM_ROWS[team]), counts[team]),
    )


def state_parts(counts: Counts) -> dict[str, Part]:
    """The parts of the global state, in order."""
    return _end_to_end(
        header=(HEADER, 1),
        cameras=(CAMERA_ROW, counts.cameras),
        targets=(TARGET_ROW, counts.targets),
        obstacles=(OBSTACLE_ROW, counts.obstacles),
        freights=((Column("freight"),), counts.targets),
        bounties=((Column("bounty"),), counts.targets),
        waiting=((Column("waiting", width=NUM_WAREHOUSES),), NUM_WAREHOUSES),
    )


def columns_by_index(parts: dict[str, Part]) -> list[Column]:
    """For each index of a vector, the column that it belongs to."""
    return [column for part in parts.values() for column in part.columns * part.rows for _ in range(column.width)]


def as_team(team: object) -> Team:
    """A team that was given as a `Team`, its number or its name."""
    for candidate in () if isinstance(team, bool | np.bool_) else Team:
        if team == candidate or (isinstance(team, str) and team.lower() == candidate.label):
            return candidate
    raise unknown("team", team, [candidate.label for candidate in Team])


def observation_slices_of(team: Team | str, num_cameras: int, num_targets: int, num_obstacles: int) -> dict[str, slice]:
    """Name the parts of one member's observation.

    The keys are ``preserved_data`` (the header) and ``self_state``; then, for ``opponent``,
    ``obstacle`` and ``teammate``, ``<kind>_states_with_mask`` (all its slots) and ``<kind>_mask``
    (only their last values, which say what is seen).

    >>> mate.observation_slices_of("camera", 4, 8, 9)["opponent_mask"]
    slice(26, 62, 5)
    """
    counts = Counts(
        whole_number("num_cameras", num_cameras),
        whole_number("num_targets", num_targets),
        whole_number("num_obstacles", num_obstacles),
    )
    parts = observation_parts(as_team(team), counts)
    header, own = parts.pop("header"), parts.pop("own")
    slices = {"preserved_data": slice(header.start, header.stop), "self_state": slice(own.start, own.stop)}
    for kind, part in parts.items():
        width = width_of(part.columns)
        slices[f"{kind}_states_with_mask"] = slice(part.start, part.stop)
        slices[f"{kind}_mask"] = slice(part.start + width - 1, part.stop, width)
    return slices
