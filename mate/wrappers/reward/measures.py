"""Facts about each member that both infos and rewards are made of."""

from typing import NamedTuple

import numpy as np

from mate.constants import ALL_WAREHOUSES, MAP_LIMIT, NOWHERE, NUM_WAREHOUSES, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.core.cargo import warehouse_set
from mate.core.geometry import length
from mate.core.records import BY_CAMERAS, is_over, targets_of, targets_seen, world_at
from mate.core.worlds import Worlds
from mate.jit.decorators import inline, kernel
from mate.jit.stages import LIGHT, Eager, Stages
from mate.jit.views import Record

_NO_DISTANCE = MAP_LIMIT  # in place of the distance to a warehouse that there isn't


class Journeys(NamedTuple):
    """Where each target is bound, in arrays of shape (worlds, targets, ...)."""

    warehouse_distances: np.ndarray
    goal: np.ndarray
    goal_distance: np.ndarray
    way_left: np.ndarray  # to its goal; unloaded, to the nearest warehouse that it doesn't believe empty


@inline
def _distance_to(warehouse: int, x: float, y: float) -> float:
    return max(length(WAREHOUSES[warehouse, 0] - x, WAREHOUSES[warehouse, 1] - y) - WAREHOUSE_HALF_WIDTH, 0.0)


@inline
def _destinations(target: Record) -> int:
    """A bit for the target's goal or, if it is unloaded, for each warehouse that it doesn't believe empty."""
    return warehouse_set(target.goal_bits) or ALL_WAREHOUSES & ~warehouse_set(target.empty_bits)


@inline
def _way_left(destinations: int, x: float, y: float) -> float:
    """The distance to the nearest of a set of warehouses."""
    nearest = np.inf if destinations else _NO_DISTANCE
    for warehouse in range(NUM_WAREHOUSES):
        if destinations >> warehouse & 1:
            nearest = min(nearest, _distance_to(warehouse, x, y))
    return nearest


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
            target, goal = targets[member], NOWHERE
            for warehouse in range(NUM_WAREHOUSES):
                distances[index, member, warehouse] = _distance_to(warehouse, target.x, target.y)
                if target.goal_bits[warehouse]:
                    goal = warehouse
            goals[index, member] = goal
            goal_distances[index, member] = _NO_DISTANCE if goal == NOWHERE else distances[index, member, goal]
            ways_left[index, member] = _way_left(_destinations(target), target.x, target.y)


def journeys_of(worlds: Worlds) -> Journeys:
    add_journeys(Eager(len(worlds), 1), worlds, journeys := new_journeys(worlds))
    return journeys


def new_journeys(worlds: Worlds) -> Journeys:
    """Arrays for `add_journeys` to fill."""
    shape = len(worlds), worlds.counts.targets
    return Journeys(np.empty((*shape, NUM_WAREHOUSES)), np.empty(shape, np.int64), np.empty(shape), np.empty(shape))


def add_journeys(stages: Stages, worlds: Worlds, journeys: Journeys) -> None:
    stages.add(_measure_journeys, worlds.raw, *journeys, cost=LIGHT * worlds.counts.targets)


@kernel
def note_destinations(start: int, stop: int, worlds: np.ndarray, destinations: np.ndarray) -> None:
    """Before a step, note where each target is bound, since a delivery or a new load changes that in the step."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(0 if is_over(world) else world.num_targets):
            destinations[index, member] = _destinations(targets_of(world)[member])


@kernel
def measure_progress(start: int, stop: int, worlds: np.ndarray, destinations: np.ndarray, progress: np.ndarray) -> None:
    """How much nearer to its noted destinations each target's last move has brought it, in units of its top speed."""
    for index in range(start, stop):
        targets = targets_of(world_at(worlds, index))
        for member in range(len(targets)):
            target, bound = targets[member], destinations[index, member]
            before = _way_left(bound, target.x - target.velocity_x, target.y - target.velocity_y)
            progress[index, member] = (before - _way_left(bound, target.x, target.y)) / target.step_size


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
