"""`FlatEntities`: the nearest entities as one vector, for a plain network."""

import functools
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config.limits import MAX_ENTITIES
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.observations import ObservationFormat, Observations, arrays_for
from mate.engine.percepts import Percept
from mate.engine.spaces import box
from mate.errors import MateError, whole_number
from mate.jit.decorators import inline, kernel
from mate.jit.memory import clear, copy_start
from mate.jit.simd import LANES, pack, where
from mate.jit.simd_io import load, store
from mate.jit.stages import PerThread, Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.observation.entities import KEYS, KINDS
from mate.wrappers.observation.entity_features import FEATURES
from mate.wrappers.order import Effect, require_entities

_LANE_NUMBERS = tuple(range(LANES))
_ROW_COST = 5  # nanoseconds


@kernel
def _write_own(start: int, stop: int, own: np.ndarray, vectors: np.ndarray) -> None:
    """Begin each vector with the member's own values, and fill the rest with zeros."""
    for index in range(start, stop):
        clear(vectors[index])
        for member in range(own.shape[1]):
            for column in range(own.shape[2]):
                vectors[index, member, column] = own[index, member, column]


@inline
def _rank(distances: np.ndarray, count: int, ranks: np.ndarray) -> None:
    """For each of `count` slots, how many come before it. Of two that are equally near, the lower slot is first."""
    for group in range(0, count, LANES):
        own, slots = load(distances, group), pack(_LANE_NUMBERS) + group
        ahead = pack((0.0,))
        for other in range(count):
            distance = distances[other]
            ahead = ahead + where((distance < own) | ((distance <= own) & (slots > other)), 1.0, 0.0)
        store(ranks, group, ahead, LANES)


@kernel
def _write_nearest(
    start: int,
    stop: int,
    rows: np.ndarray,
    mask: np.ndarray,
    key: int,
    count: int,
    first: int,
    scratch: np.ndarray,
    vectors: np.ndarray,
) -> None:
    """Write the `count` rows that are lowest in the column `key`, each with a 1 after it, from `first` on."""
    slots, width, distances, ranks = rows.shape[2], rows.shape[3], scratch[0], scratch[1]
    for index in range(start, stop):
        for member in range(rows.shape[1]):
            own, known, vector = rows[index, member], mask[index, member], vectors[index, member]
            for slot in range(slots):
                distances[slot] = where(known[slot] != 0, own[slot, np.uintp(key)], np.inf)
            _rank(distances, slots, ranks)
            for slot in range(slots):
                if known[slot] and ranks[slot] < count:
                    at = np.uintp(first + int(ranks[slot]) * (width + 1))
                    end = at + np.uintp(width)
                    copy_start(own[slot], vector[at:end])
                    vector[end] = 1


class FlatEntities(GameWrapper):
    """Turn the dict of :func:`EntityObservation` into one vector, whose size is the same on every map.

    The vector has the member's own values, and then the rows of the nearest entities of each kind, nearest first.
    Each row ends with a 1, or is all zeros if too few entities are known. Outside :func:`OpponentTracks`, an
    opponent is as near as its track. If the dict has other keys, such as images, they stay, and the vector is under
    ``"state"``.

    Args:
        opponents: How many rows of opponents the vector has.
        obstacles: How many rows of obstacles.
        teammates: How many rows of the member's team. The nearest of those is the member itself.

    >>> env = mate.FlatEntities(mate.EntityObservation(mate.MultiCamera(mate.make("MATE-4v8-9-v0"))), opponents=3)
    >>> env.reset(seed=0)[0].shape  # 11 + 3 * (6 + 1)
    (4, 32)
    """

    def __init__(
        self, env: Game, team: Team | str = "both", opponents: int = 6, obstacles: int = 0, teammates: int = 0
    ) -> None:
        super().__init__(env, team, Effect.FLATTENS)
        asked = dict(zip(KINDS, (opponents, obstacles, teammates), strict=True))
        counts = {kind: whole_number(kind, count, 0, MAX_ENTITIES) for kind, count in asked.items()}
        self._counts = {kind: count for kind, count in counts.items() if count}
        self._distance_columns = {side: dict.fromkeys(KINDS, 0) for side in self.applies_to}
        self._unread: dict[Team, set[str]] = {}  # the keys of the dict that nobody needs
        for side in self.applies_to:
            between = [layer for layer in require_entities(env.layers, self.name, side) if side in layer.applies_to]
            if any(Effect.TRACKS in layer.effect for layer in between):
                self._distance_columns[side]["opponents"] = len(FEATURES[side]["opponents"])
            has_hooks = any(isinstance(layer, HookLayer) and "observation" in layer.written for layer in between)
            unread = () if has_hooks else {"obstacles", "teammates"} - set(self._counts)
            self._unread[side] = {key for kind in unread for key in (kind, f"{kind}_mask")}
            self._require_rows(side)

    def _require_rows(self, team: Team) -> None:
        space = self.inner.observation_space(team)
        parts = space.spaces if isinstance(space, spaces.Dict) else {}
        shapes = {key: parts[key].shape or () if isinstance(parts.get(key), spaces.Box) else () for key in KEYS}
        if len(shapes["self"]) != 1 or not all(
            len(shapes[kind]) == 2
            and shapes[kind][1] > self._distance_columns[team][kind]
            and shapes[f"{kind}_mask"] == shapes[kind][:1]
            for kind in self._counts
        ):
            raise MateError(
                f"FlatEntities reads the {team.label}s' dict of entities, but a wrapper inside it has changed the "
                "form of that dict; put that wrapper outside FlatEntities, or leave FlatEntities out"
            )

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        if (team := obs_format.team) not in self.applies_to:
            self.inner.add_observation(stages, percept, obs_format, out)
            return
        space: Any = self.inner.presented_space(obs_format)
        leading = len(self.worlds), obs_format.shape[0]
        entities = {key: arrays_for(part, leading) if key in KEYS else out[key] for key, part in space.items()}
        entities |= {key: entities[key][:, :, :0].copy() for key in self._unread[team]}
        self.inner.add_observation(stages, percept, obs_format, entities)

        vectors, first = out["state"] if isinstance(out, dict) else out, entities["self"].shape[2]
        stages.add(_write_own, entities["self"], vectors)
        for kind, count in self._counts.items():
            rows, mask, key = entities[kind], entities[f"{kind}_mask"], self._distance_columns[team][kind]
            scratch = PerThread(functools.partial(np.zeros, (2, mask.shape[2] + LANES)))
            stages.add(_write_nearest, rows, mask, key, count, first, scratch, vectors, cost=_ROW_COST * mask[0].size)
            first += count * (rows.shape[-1] + 1)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        space: Any = self.inner.presented_space(obs_format)
        if obs_format.team not in self.applies_to:
            return space
        lows, highs = [space["self"].low], [space["self"].high]
        for kind, count in self._counts.items():
            lows += count * [np.append(space[kind].low.min(axis=0, initial=0.0), 0.0)]
            highs += count * [np.append(space[kind].high.max(axis=0, initial=0.0), 1.0)]
        vector = box(np.concatenate(lows), np.concatenate(highs), obs_format.dtype)
        others = [(key, part) for key, part in space.items() if key not in KEYS]
        return spaces.Dict([("state", vector), *others]) if others else vector
