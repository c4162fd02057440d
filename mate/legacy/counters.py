"""What the original counted for each target, and the rules have no need of."""

import numpy as np

from mate.constants import WAREHOUSE_EDGE, WAREHOUSES
from mate.core.records import targets_of, world_at
from mate.core.worlds import Worlds
from mate.jit.decorators import kernel

# The columns of a table with a row for each target. Steps are counted since it last took on cargo, or could have.
STEPS, TRACKED_STEPS, WAS_LOADED, HEADING_X, HEADING_Y = range(5)


def new_counters(worlds: Worlds) -> np.ndarray:
    """The table at the start of an episode, when a loaded target faces its goal."""
    targets = worlds["targets"][0]
    counters = np.zeros((len(targets), HEADING_Y + 1))
    counters[:, WAS_LOADED] = is_loaded = targets["is_loaded"]
    goals = WAREHOUSES[targets["goal_bits"].argmax(axis=1)]
    counters[:, HEADING_X] = (goals[:, 0] - targets["x"]) * is_loaded
    counters[:, HEADING_Y] = (goals[:, 1] - targets["y"]) * is_loaded
    return counters


@kernel
def count_step(worlds: np.ndarray, counters: np.ndarray) -> None:
    targets = targets_of(world_at(worlds, 0))
    for index in range(len(targets)):
        target, counts = targets[index], counters[index]
        is_in_warehouse = min(abs(target.x), abs(target.y)) >= WAREHOUSE_EDGE
        if target.has_delivered or (is_in_warehouse and not counts[WAS_LOADED]):
            counts[STEPS] = counts[TRACKED_STEPS] = 0.0
        counts[STEPS] += 1.0
        counts[TRACKED_STEPS] += target.is_tracked
        counts[WAS_LOADED] = target.is_loaded
        if target.velocity_x or target.velocity_y:
            counts[HEADING_X], counts[HEADING_Y] = target.velocity_x, target.velocity_y
