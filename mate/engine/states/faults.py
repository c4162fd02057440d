"""The rules that a world can break, and the search for the first that one does."""

import math

import numpy as np

from mate.constants import MAP_LIMIT, MAX_VIEWING_ANGLE, NUM_WAREHOUSES
from mate.core.records import cameras_of, obstacles_of, targets_of, world_at
from mate.jit.decorators import inline, kernel
from mate.jit.views import Record

TOLERANCE = 1e-4  # states that went through float32 or text are off by about this much
BOUND = np.dtype([("word", "i8"), ("low", "f8"), ("high", "f8")])

# A fault is one of these complaints, by number, and two indices to fill its gaps.
Fault = tuple[int, int, int]
COMPLAINTS: list[str] = []


def _complaint(text: str) -> int:
    COMPLAINTS.append(text)
    return len(COMPLAINTS) - 1


LEGAL = _complaint("")
OUT_OF_BOUNDS = _complaint("{} is {}, and must be from {} to {}")
_BAD_COUNTER = _complaint("episode_step and num_delivered_cargoes must be whole numbers from 0 to 2**53")
_BAD_RETURN = _complaint("sparse_return is not finite")
_CAMERA_OFF_MAP = _complaint("camera_{} is off the map")
_BAD_ORIENTATION = _complaint("the orientation of camera_{} is not finite")
_BAD_NARROWEST = _complaint(f"the min_viewing_angle of camera_{{}} must be above 0, and at most {MAX_VIEWING_ANGLE}")
_TOO_NARROW = _complaint("the viewing_angle of camera_{} is below its min_viewing_angle")
_STUCK = _complaint("the max_sight_range, rotation_step and zooming_step of camera_{} must be above 0")
_OBSTACLE_OFF_MAP = _complaint("obstacle_{} is off the map")
_TARGET_OFF_MAP = _complaint("target_{} is off the map")
_BAD_VELOCITY = _complaint("the velocity of target_{} is not finite")
_IN_CAMERA = _complaint("target_{} is inside camera_{}")
_IN_OBSTACLE = _complaint("target_{} is inside obstacle_{}")
_BAD_CAPACITY = _complaint("the capacity of target_{} must be 1 or 2")
_BAD_GOAL_BITS = _complaint("the goal_bits of target_{} must be whole numbers")
_BAD_EMPTY_BITS = _complaint("the empty_bits of target_{} must be 0 or 1")
_TWO_GOALS = _complaint("target_{} has two goals in its goal_bits")
_OVERLOADED = _complaint("target_{} carries more than its capacity")
_BAD_WAITING = _complaint("the cargo waiting at warehouse {} must be whole numbers")
_ALREADY_THERE = _complaint("cargo waits at warehouse {} that is already at its goal")


@kernel
def first_fault(
    worlds: np.ndarray, values: np.ndarray, edited: np.ndarray, bounds: np.ndarray
) -> tuple[int, int, int, int]:
    for index in range(len(worlds)):
        if not edited[index]:
            continue
        for number in range(len(bounds)):
            if not bounds[number].low <= values[index, bounds[number].word] <= bounds[number].high:
                return index, OUT_OF_BOUNDS, number, 0
        world = world_at(worlds, index)
        for complaint, first, second in (_check_counters(world), _check_discs(world), _check_targets(world)):
            if complaint != LEGAL:
                return index, complaint, first, second
    return 0, LEGAL, 0, 0


@inline
def _is_whole(value: float) -> bool:
    return value == np.floor(value)


@inline
def _is_off_map(entity: Record) -> bool:
    return max(abs(entity.x), abs(entity.y)) > MAP_LIMIT


@inline
def _is_inside(target: Record, disc: Record) -> bool:
    return (target.x - disc.x) ** 2 + (target.y - disc.y) ** 2 < max(disc.radius - TOLERANCE, 0.0) ** 2


@inline
def _check_counters(world: Record) -> Fault:
    delivered = world.num_delivered_cargoes
    if not (0 <= world.step <= 2**53 and 0 <= delivered <= 2**53 and _is_whole(delivered)):
        return _BAD_COUNTER, 0, 0
    if not math.isfinite(world.sparse_return):
        return _BAD_RETURN, 0, 0
    for source in range(NUM_WAREHOUSES):
        for goal in range(NUM_WAREHOUSES):
            if not _is_whole(world.waiting[source, goal]):
                return _BAD_WAITING, source, 0
        if world.waiting[source, source]:
            return _ALREADY_THERE, source, 0
    return LEGAL, 0, 0


@inline
def _check_discs(world: Record) -> Fault:
    cameras, obstacles = cameras_of(world), obstacles_of(world)
    for index in range(len(cameras)):
        camera = cameras[index]
        if _is_off_map(camera):
            return _CAMERA_OFF_MAP, index, 0
        if not math.isfinite(camera.orientation):
            return _BAD_ORIENTATION, index, 0
        if not 0 < camera.min_viewing_angle <= MAX_VIEWING_ANGLE:
            return _BAD_NARROWEST, index, 0
        if camera.viewing_angle < camera.min_viewing_angle - TOLERANCE:
            return _TOO_NARROW, index, 0
        if min(camera.max_sight_range, camera.rotation_step, camera.zooming_step) <= 0:
            return _STUCK, index, 0
    for index in range(len(obstacles)):
        if _is_off_map(obstacles[index]):
            return _OBSTACLE_OFF_MAP, index, 0
    return LEGAL, 0, 0


@inline
def _check_targets(world: Record) -> Fault:
    cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
    for index in range(len(targets)):
        target = targets[index]
        if _is_off_map(target):
            return _TARGET_OFF_MAP, index, 0
        if not (math.isfinite(target.velocity_x) and math.isfinite(target.velocity_y)):
            return _BAD_VELOCITY, index, 0
        for disc in range(len(cameras)):
            if _is_inside(target, cameras[disc]):
                return _IN_CAMERA, index, disc
        for disc in range(len(obstacles)):
            if _is_inside(target, obstacles[disc]):
                return _IN_OBSTACLE, index, disc
        complaint = _check_load(target)
        if complaint != LEGAL:
            return complaint, index, 0
    return LEGAL, 0, 0


@inline
def _check_load(target: Record) -> int:
    if not _is_whole(target.capacity):
        return _BAD_CAPACITY
    goals, weight = 0, 0.0
    for warehouse in range(NUM_WAREHOUSES):
        if not _is_whole(target.goal_bits[warehouse]):
            return _BAD_GOAL_BITS
        if not _is_whole(target.empty_bits[warehouse]):
            return _BAD_EMPTY_BITS
        goals += target.goal_bits[warehouse] != 0
        weight += target.goal_bits[warehouse]
    if goals > 1:
        return _TWO_GOALS
    return _OVERLOADED if weight > target.capacity else LEGAL
