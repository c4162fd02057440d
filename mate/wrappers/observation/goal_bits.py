"""`WarehouseGoalBits`: observers see where a target's cargo is bound."""

import numpy as np

from mate.constants import NUM_WAREHOUSES, Team
from mate.core.records import BY_TARGETS, targets_of, targets_seen, world_at
from mate.core.sight import let_targets_look
from mate.engine.game import Game
from mate.engine.observations import Appended
from mate.engine.percepts import Percept
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.wrappers.appending import Appending

_WEIGHTS = (0.0, 2.0)  # the range of a goal bit
_TARGETS = ("opponents", "teammates")  # which kind the targets are, indexed by the observer's team


@kernel
def _write_bits(start: int, stop: int, worlds: np.ndarray, masks: np.ndarray, team: int, values: np.ndarray) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        if team == BY_TARGETS:
            let_targets_look(world)
        targets, seen = targets_of(world), targets_seen(world_at(masks, index), team)
        for member in range(values.shape[1]):
            for target in range(len(targets)):
                for warehouse in range(NUM_WAREHOUSES):
                    bit = targets[target].goal_bits[warehouse] * seen[member, target]
                    values[index, member, target * NUM_WAREHOUSES + warehouse] = bit


class WarehouseGoalBits(Appending):
    """Append four values for each target: its goal bits if the observer sees it, and else zeros.

    >>> env = mate.WarehouseGoalBits(mate.make("MATE-4v8-9-v0"), team="camera")
    >>> env.camera_observation_space.shape  # 126 + 8 * 4
    (158,)
    """

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team)
        targets = self.worlds.counts.targets
        self.appended = tuple(
            Appended(side, _TARGETS[side], targets, NUM_WAREHOUSES, _WEIGHTS, as_flags=True) for side in self.applies_to
        )

    def add_values(self, stages: Stages, percept: Percept, values: np.ndarray) -> None:
        stages.add(_write_bits, self.worlds.raw, percept.masks, int(percept.team), values)
