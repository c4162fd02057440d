"""Observations for networks that treat entities as a set."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from gymnasium import spaces

from mate.config.limits import MAX_ENTITIES
from mate.constants import NUM_WAREHOUSES, Team
from mate.engine.game import Game
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.programs import add_copy_into
from mate.errors import MateError, whole_number
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.layout import Counts
from mate.wrappers.base import GameWrapper
from mate.wrappers.observation.entity_features import FEATURES, LIMIT, describe_for_cameras, describe_for_targets
from mate.wrappers.order import Effect

_DESCRIBERS = (describe_for_cameras, describe_for_targets)
_KINDS = ("opponents", "obstacles", "teammates")
_KEYS = {"self", *_KINDS, *(f"{kind}_mask" for kind in _KINDS)}
_TARGETS = ("opponents", "teammates")  # which kind the targets are, indexed by the observer's team
_ROW_COST = 5  # nanoseconds


@kernel
def _write_goal_bits(
    start: int, stop: int, plain: np.ndarray, targets: int, mask: np.ndarray, rows: np.ndarray
) -> None:
    """Move the goal bits from the end of each plain vector to the ends of the targets' rows."""
    first = plain.shape[2] - targets * NUM_WAREHOUSES
    for index in range(start, stop):
        for member in range(plain.shape[1]):
            for target in range(targets):
                for warehouse in range(NUM_WAREHOUSES):
                    is_goal = plain[index, member, first + target * NUM_WAREHOUSES + warehouse] > 0
                    rows[index, member, target, warehouse - NUM_WAREHOUSES] = is_goal and mask[index, member, target]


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
        self._has_goal_bits = {team: self._inner_has_goal_bits(team) for team in self.applies_to}
        self._slots = {team: (slots[team.opponent], slots.obstacles, slots[team]) for team in self.applies_to}

    def _inner_has_goal_bits(self, team: Team) -> bool:
        """Any other change to the shape of the plain vector is refused."""
        space = self.inner.observation_space(team)
        if isinstance(space, spaces.Dict) and (taken := sorted(_KEYS & set(space))):
            raise MateError(f"EntityObservation can't add {taken[0]!r}: the {team.label}s already observe that key")
        vector = space.spaces.get("state") if isinstance(space, spaces.Dict) else space
        has_goal_bits = any(Effect.EXTENDS_VECTOR in layer.effect and team in layer.applies_to for layer in self.layers)
        width = self._plain[team].shape[1] + has_goal_bits * NUM_WAREHOUSES * self.worlds.counts.targets
        if vector is None or vector.shape != (width,):
            raise MateError(
                f"EntityObservation reads the {team.label}s' plain vector of {width} values, but a task or wrapper "
                "inside it has changed the shape of their observations; use only one of them, or make that change "
                "in a wrapper outside EntityObservation"
            )
        return has_goal_bits

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        if (team := obs_format.team) not in self.applies_to:
            self.inner.add_observation(stages, percept, obs_format, out)
            return
        inner = self.inner.add_written(stages, percept, self._plain[team])
        others = dict(inner) if isinstance(inner, dict) else {"state": inner}
        plain = others.pop("state")
        parts = [out[key] for kind in _KINDS for key in (kind, f"{kind}_mask")]
        cost = _ROW_COST * plain.shape[1] * sum(self.worlds.counts)
        stages.add(_DESCRIBERS[team], plain, self._counts, out["self"], *parts, cost=cost)
        if self._has_goal_bits[team]:
            kind = _TARGETS[team]
            stages.add(_write_goal_bits, plain, self.worlds.counts.targets, out[f"{kind}_mask"], out[kind])
        add_copy_into(stages, others, out)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        space, team, dtype = self.inner.presented_space(obs_format), obs_format.team, obs_format.dtype.type
        if team not in self.applies_to:
            return space
        parts: list[tuple[str, spaces.Space]] = [
            ("self", spaces.Box(-LIMIT, LIMIT, (len(FEATURES[team]["self"]),), dtype))
        ]
        for kind, count in zip(_KINDS, self._slots[team], strict=True):
            width = len(FEATURES[team][kind]) + NUM_WAREHOUSES * (kind == _TARGETS[team] and self._has_goal_bits[team])
            parts.append((kind, spaces.Box(-LIMIT, LIMIT, (count, width), dtype)))
            parts.append((f"{kind}_mask", spaces.Box(0, 1, (count,), np.bool_)))
        others = (
            [(key, part) for key, part in space.items() if key != "state"] if isinstance(space, spaces.Dict) else []
        )
        return spaces.Dict([*parts, *others])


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
