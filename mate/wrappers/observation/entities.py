"""Observations for networks that treat entities as a set."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config.limits import MAX_ENTITIES
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.observations import Appended, ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.programs import add_copy_into, reshaped
from mate.engine.spaces import box
from mate.errors import MateError, whole_number
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.layout import Counts
from mate.wrappers.base import GameWrapper
from mate.wrappers.observation.entity_features import FEATURES, LIMIT, describe_for_cameras, describe_for_targets
from mate.wrappers.order import Effect

_DESCRIBERS = (describe_for_cameras, describe_for_targets)
KINDS = ("opponents", "obstacles", "teammates")
KEYS = {"self", *KINDS, *(f"{kind}_mask" for kind in KINDS)}
_ROW_COST = 5  # nanoseconds


@kernel
def _move_appended(
    start: int,
    stop: int,
    plain: np.ndarray,
    source: tuple[int, int, int],
    as_flags: bool,
    mask: np.ndarray | None,
    first_column: int,
    rows: np.ndarray,
) -> None:
    """Move values from the plain vectors to the rows in the mask. `source` is their start, slots and width."""
    first, slots, width = source
    for index in range(start, stop):
        for member in range(plain.shape[1]):
            for slot in range(min(slots, rows.shape[2])):
                if mask is not None and not mask[index, member, slot]:
                    continue
                for column in range(width):
                    value = plain[index, member, first + slot * width + column]
                    rows[index, member, slot, first_column + column] = value > 0 if as_flags else value


class EntityObservation(GameWrapper):
    """Observe a dict, with each entity as a row of features in the observer's own frame.

    ``"self"`` is a vector. ``"opponents"``, ``"obstacles"`` and ``"teammates"`` are ``(slots, values)``, and each
    has a ``"<name>_mask"`` of the slots that are seen. :doc:`/observations` lists the values.

    Args:
        pad_to: ``(cameras, targets, obstacles)``: the numbers of slots, so that one network plays every map.

    >>> env = mate.EntityObservation(mate.MultiCamera(mate.make("MATE-2v4-0-v0")), pad_to=(8, 8, 9))
    >>> observations, info = env.reset(seed=0)
    >>> observations["opponents"].shape, observations["opponents_mask"].shape
    ((2, 8, 6), (2, 8))
    """

    def __init__(self, env: Game, team: Team | str = "both", pad_to: Sequence[int] | None = None) -> None:
        super().__init__(env, team, Effect.LISTS_ENTITIES)
        counts = self.worlds.counts
        slots = counts if pad_to is None else _as_slots(pad_to, counts, self.worlds.config.name)
        self._counts = np.array(counts, np.int64)
        self._plain = {team: replace(env.formats[team], dtype=np.dtype(np.float64)) for team in self.applies_to}
        self._slots = {team: (slots[team.opponent], slots.obstacles, slots[team]) for team in self.applies_to}
        self._moves = {team: self._plan_moves(team) for team in self.applies_to}

    def _plan_moves(self, team: Team) -> list[tuple[Appended, int, int]]:
        """Each appended part, its start in the plain vector, and how far from the end of its rows it starts.

        A vector of any other shape is refused.
        """
        parts = [part for layer in self.inner.layers for part in layer.appended if part.team is team]
        moves, size = [], self._plain[team].shape[1]
        for position, part in enumerate(parts):
            moves.append((part, size, sum(later.width for later in parts[position:] if later.kind == part.kind)))
            size += part.size

        space = self.inner.observation_space(team)
        if isinstance(space, spaces.Dict) and (taken := sorted(KEYS & set(space))):
            raise MateError(f"EntityObservation can't add {taken[0]!r}: the {team.label}s already observe that key")
        vector = space.spaces.get("state") if isinstance(space, spaces.Dict) else space
        if vector is None or vector.shape != (size,):
            raise MateError(
                f"EntityObservation reads the {team.label}s' plain vector of {size} values, but a task or wrapper "
                "inside it has changed the shape of their observations; add values with the hook features, or make "
                "that change in a wrapper outside EntityObservation"
            )
        return moves

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        """The rows in `out` may be wider than its space says, and a kind whose arrays have no slots is left out."""
        if (team := obs_format.team) not in self.applies_to:
            self.inner.add_observation(stages, percept, obs_format, out)
            return
        others = self._add_plain(stages, percept, bool(out["obstacles"].shape[2] or out["teammates"].shape[2]))
        plain = others.pop("state")
        parts = [out[key] for kind in KINDS for key in (kind, f"{kind}_mask")]
        cost = _ROW_COST * plain.shape[1] * sum(self.worlds.counts)
        stages.add(_DESCRIBERS[team], plain, self._counts, out["self"], *parts, cost=cost)
        for part, first, from_end in self._moves[team]:
            rows, mask = out[part.kind], out.get(f"{part.kind}_mask")
            if part.kind == "self":
                rows = reshaped(rows, rows.shape[1], 1, rows.shape[2])
            elif part.kind == "opponents" and obs_format.is_for_tracks:
                mask = None
            source, column = (first, part.slots, part.width), rows.shape[-1] - from_end
            stages.add(_move_appended, plain, source, part.as_flags, mask, column, rows)
        add_copy_into(stages, others, out)

    def _add_plain(self, stages: Stages, percept: Percept, is_all_needed: bool) -> dict[str, np.ndarray]:
        """What the game inside gives, with the plain vectors under ``"state"``. Those may end after the opponents."""
        plain_format, team = self._plain[percept.team], percept.team
        if isinstance(self.inner.observation_space(team), spaces.Dict):
            return dict(self.inner.add_written(stages, percept, plain_format))
        if is_all_needed or self._moves[team] or self.inner.rewrites_observations(team):
            return {"state": self.inner.add_written(stages, percept, plain_format)}
        short = replace(plain_format, last_part="opponent")
        self.inner.add_observation(stages, percept, short, plain := np.zeros((len(self.worlds), *short.shape)))
        return {"state": plain}

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        space, team, dtype = self.inner.presented_space(obs_format), obs_format.team, obs_format.dtype
        if team not in self.applies_to:
            return space
        others = dict(space) if isinstance(space, spaces.Dict) else {"state": space}
        limits = self._limits(team, others.pop("state"))
        parts: list[tuple[str, spaces.Space]] = [("self", box(-limits["self"], limits["self"], dtype))]
        for kind, count in zip(KINDS, self._slots[team], strict=True):
            high = np.tile(limits[kind], (count, 1))
            parts += [(kind, box(-high, high, dtype)), (f"{kind}_mask", spaces.Box(0, 1, (count,), np.bool_))]
        return spaces.Dict([*parts, *others.items()])

    def _limits(self, team: Team, vector: Any) -> dict[str, np.ndarray]:
        """How far from zero each column of each kind can be, given the space of the plain vector."""
        limits = {kind: np.full(len(names), LIMIT) for kind, names in FEATURES[team].items()}
        sizes = np.maximum(abs(vector.low), abs(vector.high))
        for part, first, _ in self._moves[team]:
            largest = sizes[first : first + part.size].reshape(part.slots, part.width).max(axis=0, initial=LIMIT)
            limits[part.kind] = np.append(limits[part.kind], np.full(part.width, LIMIT) if part.as_flags else largest)
        return limits


def _as_slots(pad_to: Sequence[int], counts: Counts, map_name: str) -> Counts:
    if isinstance(pad_to, str) or not isinstance(pad_to, Sequence | np.ndarray) or len(pad_to) != len(counts):
        raise MateError(f"pad_to must be three numbers, (cameras, targets, obstacles), not {pad_to!r}")
    sizes = zip(Counts._fields, pad_to, strict=True)
    slots = Counts(*(whole_number(f"the {kind} of pad_to", size, 0, MAX_ENTITIES) for kind, size in sizes))
    for kind, size, count in zip(Counts._fields, slots, counts, strict=True):
        if size < count:
            raise MateError(
                f"EntityObservation's pad_to has room for {size} {kind}, but the map {map_name} has {count}"
            )
    return slots
