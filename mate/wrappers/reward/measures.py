"""Facts about each member that both infos and rewards are made of."""

from typing import NamedTuple

import numpy as np

from mate.constants import MAP_LIMIT, NOWHERE, NUM_WAREHOUSES, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.core.geometry import length
from mate.core.records import BY_CAMERAS, targets_of, targets_seen, world_at
from mate.core.worlds import Worlds
from mate.jit.decorators import kernel
from mate.jit.stages import LIGHT, Eager, Stages

_NO_DISTANCE = MAP_LIMIT  # in place of the distance to a warehouse that there isn't


class Journeys(NamedTuple):
    """Where each target is bound, in arrays of shape (worlds, targets, ...)."""

    warehouse_distances: np.ndarray
    goal: np.ndarray
    goal_distance: np.ndarray
    way_left: np.ndarray  # to its goal; unloaded, to the nearest warehouse that it doesn't believe empty


@kernel
def _measure_journeys(
    start: int,
    stop: int,
    worlds: np.ndarray,
    distances: np.ndarray,
    goals: np.ndarray,
    goal_distances: np.ndarray,
    ways_left: np.ndarray,
) -> None:
    for index in range(start, stop):
        targets = targets_of(world_at(worlds, index))
        for member in range(len(targets)):
            target, goal, nearest = targets[member], NOWHERE, np.inf
            for warehouse in range(NUM_WAREHOUSES):
                to_centre = length(WAREHOUSES[warehouse, 0] - target.x, WAREHOUSES[warehouse, 1] - target.y)
                distances[index, member, warehouse] = distance = max(to_centre - WAREHOUSE_HALF_WIDTH, 0.0)
                if target.goal_bits[warehouse]:
                    goal = warehouse
                if not target.empty_bits[warehouse]:
                    nearest = min(nearest, distance)
            goals[index, member] = goal
            if goal == NOWHERE:
                goal_distances[index, member] = _NO_DISTANCE
                ways_left[index, member] = nearest if nearest < np.inf else _NO_DISTANCE
            else:
                goal_distances[index, member] = ways_left[index, member] = distances[index, member, goal]


def journeys_of(worlds: Worlds) -> Journeys:
    return add_journeys(Eager(len(worlds), 1), worlds)


def add_journeys(stages: Stages, worlds: Worlds) -> Journeys:
    shape = len(worlds), worlds.counts.targets
    journeys = Journeys(np.empty((*shape, NUM_WAREHOUSES)), np.empty(shape, np.int64), np.empty(shape), np.empty(shape))
    stages.add(_measure_journeys, worlds.raw, *journeys, cost=LIGHT * worlds.counts.targets)
    return journeys


def awaiting_cargo(worlds: Worlds) -> np.ndarray:
    """The weight that has yet to reach each warehouse, whether it waits or is being carried."""
    return (worlds["waiting"].sum(axis=1) + worlds["targets"]["goal_bits"].sum(axis=1)).astype(np.int64)


@kernel
def _count_tracked(start: int, stop: int, worlds: np.ndarray, counts: np.ndarray) -> None:
    for index in range(start, stop):
        seen = targets_seen(world_at(worlds, index), BY_CAMERAS)
        for camera in range(len(seen)):
            count = 0
            for target in range(seen.shape[1]):
                count += seen[camera, target]
            counts[index, camera] = count


def add_num_tracked(stages: Stages, worlds: Worlds) -> np.ndarray:
    """How many targets each camera sees."""
    stages.add(_count_tracked, worlds.raw, counts := np.empty((len(worlds), worlds.counts.cameras), np.int64))
    return counts


@kernel
def _count_exclusive(start: int, stop: int, worlds: np.ndarray, counts: np.ndarray) -> None:
    for index in range(start, stop):
        seen = targets_seen(world_at(worlds, index), BY_CAMERAS)
        for camera in range(len(seen)):
            counts[index, camera] = 0
        for target in range(seen.shape[1]):
            watchers = 0
            for camera in range(len(seen)):
                watchers += seen[camera, target]
            for camera in range(len(seen)):
                counts[index, camera] += seen[camera, target] * (watchers == 1)


def add_num_exclusive(stages: Stages, worlds: Worlds) -> np.ndarray:
    """How many targets each camera sees that no other camera does."""
    stages.add(_count_exclusive, worlds.raw, counts := np.empty((len(worlds), worlds.counts.cameras), np.int64))
    return counts
