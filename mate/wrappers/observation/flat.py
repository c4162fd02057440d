"""`FlatEntities`: the nearest entities as one vector, for a plain network."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config.limits import MAX_ENTITIES
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.spaces import box
from mate.errors import MateError, whole_number
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.observation.entity_features import FEATURES
from mate.wrappers.order import Effect, require_entities

_KINDS = ("opponents", "obstacles", "teammates")
_KEYS = {"self", *_KINDS, *(f"{kind}_mask" for kind in _KINDS)}
_ROW_COST = 5  # nanoseconds


@kernel
def _write_own(start: int, stop: int, own: np.ndarray, vectors: np.ndarray) -> None:
    """Begin each vector with the member's own values, and fill the rest with zeros."""
    for index in range(start, stop):
        vectors[index] = 0
        for member in range(own.shape[1]):
            for column in range(own.shape[2]):
                vectors[index, member, column] = own[index, member, column]


@kernel
def _write_nearest(
    start: int, stop: int, rows: np.ndarray, mask: np.ndarray, key: int, count: int, first: int, vectors: np.ndarray
) -> None:
    """Write the `count` rows that are lowest in the column `key`, each with a 1 after it, from `first` on."""
    slots, width = rows.shape[2:]
    for index in range(start, stop):
        for member in range(rows.shape[1]):
            own, known = rows[index, member], mask[index, member]
            for slot in range(slots):
                if not known[slot]:
                    continue
                rank, distance = 0, own[slot, key]
                for other in range(slots):  # of two that are equally near, the lower slot comes first
                    rank += known[other] & (
                        (own[other, key] < distance) | ((own[other, key] == distance) & (other < slot))
                    )
                if rank < count:
                    out = vectors[index, member, first + rank * (width + 1) :]
                    for column in range(width):
                        out[column] = own[slot, column]
                    out[width] = 1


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
        asked = dict(zip(_KINDS, (opponents, obstacles, teammates), strict=True))
        counts = {kind: whole_number(kind, count, 0, MAX_ENTITIES) for kind, count in asked.items()}
        self._counts = {kind: count for kind, count in counts.items() if count}
        self._distance_columns = {side: dict.fromkeys(_KINDS, 0) for side in self.applies_to}
        for side in self.applies_to:
            between = require_entities(env.layers, self.name, side)
            if any(Effect.TRACKS in layer.effect and side in layer.applies_to for layer in between):
                self._distance_columns[side]["opponents"] = len(FEATURES[side]["opponents"])
            self._require_rows(side)

    def _require_rows(self, team: Team) -> None:
        space = self.inner.observation_space(team)
        parts = space.spaces if isinstance(space, spaces.Dict) else {}
        shapes = {key: parts[key].shape or () if isinstance(parts.get(key), spaces.Box) else () for key in _KEYS}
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
        entities = self.add_inner_parts(stages, percept, obs_format, out, _KEYS)
        vectors, first = out["state"] if isinstance(out, dict) else out, entities["self"].shape[2]
        stages.add(_write_own, entities["self"], vectors)
        for kind, count in self._counts.items():
            rows, mask, key = entities[kind], entities[f"{kind}_mask"], self._distance_columns[team][kind]
            stages.add(_write_nearest, rows, mask, key, count, first, vectors, cost=_ROW_COST * mask[0].size)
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
        others = [(key, part) for key, part in space.items() if key not in _KEYS]
        return spaces.Dict([("state", vector), *others]) if others else vector
