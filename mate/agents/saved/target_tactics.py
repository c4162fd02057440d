"""A saved target's second set of features: the first, with moves along the map's edges and to a decoy's post."""

import math

import numpy as np

from mate.agents.observation_views import header_of, obstacle_slots_of_target, own_target
from mate.agents.saved.network import Sizes
from mate.agents.saved.sensing import direction, in_frame, record, unit, width
from mate.agents.saved.target import OWN, WALKER, WATCHER, TargetScript, errand_of, is_watched
from mate.constants import MAP_LIMIT, NOWHERE, WAREHOUSE_EDGE, WAREHOUSES
from mate.core.geometry import length, shorten
from mate.core.occlusion import is_hidden
from mate.jit.decorators import inline, kernel
from mate.jit.stages import Stages
from mate.jit.views import Record, record_at

STRAIGHT, LANE, POST = 0, TargetScript.SIZES.moves, TargetScript.SIZES.moves + 2  # among the moves; two are lanes
_PROBES = (120.0, 360.0)  # how far off `lane_danger` looks
_OWN = np.dtype(
    [
        *OWN.descr,
        *record("post_distance", "is_at_post", "post_is_free", "share_known", "share_free", "share_hauling").descr,
        ("lane_ahead", "f8", (2,)),
        ("lane_danger", "f8", (2, len(_PROBES))),
    ]
)
_EDGE_REACH = 400.0  # within this of an edge, a lane joins it
_EDGE_LEAD = 120.0  # how far ahead it does so
_POST_RANGE = 0.75  # as a share of a camera's shortest sight range. Any nearer, and it zooms out on to the edges
_POST_RADIUS = 200.0  # a teammate within this holds the post
_POST_STEPS = 8  # to arrive in
_POST_BEARINGS = np.radians([0.0, 20.0, -20.0, 40.0, -40.0])
_POST_TURNS = np.column_stack([np.cos(_POST_BEARINGS), np.sin(_POST_BEARINGS)])


@inline
def _along_lane(x: float, y: float, goal: int, is_other: bool) -> tuple[float, float]:
    """The direction of a way with one corner. It closes the smaller of the gaps in x and y first, or the other."""
    side_x, side_y = np.sign(WAREHOUSES[goal, 0]), np.sign(WAREHOUSES[goal, 1])
    x, y = x * side_x, y * side_y
    goes_along_x = x < y if max(x, y) > WAREHOUSE_EDGE else (x > y) != is_other
    aside = y if goes_along_x else x
    gap = MAP_LIMIT - abs(aside)
    along, across, _ = direction(_EDGE_LEAD, math.copysign(gap, aside) if gap < _EDGE_REACH else 0.0)
    return (side_x * along, side_y * across) if goes_along_x else (side_x * across, side_y * along)


@inline
def _post_offset(watcher: Record) -> tuple[float, float]:
    """From a camera to where a decoy keeps it facing the centre of the map."""
    shortest = watcher.sight_range * math.sqrt(math.acos(unit(watcher.cos_half_angle)) / (math.pi / 2))
    x, y, distance = direction(-watcher.x, -watcher.y)
    return _POST_RANGE * shortest * (x if distance else 1.0), _POST_RANGE * shortest * y


@inline
def _is_held(mates: np.ndarray, index: int, x: float, y: float, distance: float) -> bool:
    """Whether a teammate stands by a post, and nearer than this member. Indices break ties."""
    is_held = False
    for other in range(len(mates)):
        mate = record_at(mates[other], 0, WALKER)
        away = length(mate.x - x, mate.y - y)
        is_held |= (mate.step > 0) & (away < _POST_RADIUS) & (away + other < distance + index)
    return is_held


@inline
def _choose_camera(own: Record, notes: np.ndarray, mates: np.ndarray, index: int) -> int:
    """The row of the camera with the nearest post that is free, or else with the nearest; 0 if none is known."""
    walker, best, least = record_at(notes[0], 0, WALKER), 0, math.inf
    own.share_known = own.share_free = own.post_is_free = 0.0
    for row in range(1, len(notes)):
        watcher = record_at(notes[row], 0, WATCHER)
        if watcher.step > 0:
            dx, dy = _post_offset(watcher)
            x, y = watcher.x + dx, watcher.y + dy
            distance = length(x - walker.x, y - walker.y)
            is_free = not _is_held(mates, index, x, y, distance)
            own.share_known += 1 / (len(notes) - 1)
            own.share_free += is_free / (len(notes) - 1)
            if is_free > own.post_is_free or (is_free == own.post_is_free and distance < least):
                best, least, own.post_is_free = row, distance, is_free
    return best


@inline
def _post_of(watcher: Record, obstacles: np.ndarray) -> tuple[float, float]:
    """A camera's post, moved to one side if it lies in a shadow."""
    dx, dy = _post_offset(watcher)
    for turn in range(len(_POST_TURNS)):
        x, y = in_frame(dx, dy, _POST_TURNS[turn, 0], _POST_TURNS[turn, 1])
        if not is_hidden(obstacles, watcher.x, watcher.y, watcher.x + x, watcher.y + y):
            return watcher.x + x, watcher.y + y
    return watcher.x + dx, watcher.y + dy


@inline
def _describe_post(
    own: Record, observation: np.ndarray, notes: np.ndarray, mates: np.ndarray, moves: np.ndarray
) -> None:
    """With no camera known, the move goes straight on, and so finds one."""
    target, obstacles = own_target(observation), obstacle_slots_of_target(observation)
    own.post_distance = own.is_at_post = own.share_hauling = 0.0
    moves[POST, 0], moves[POST, 1] = moves[STRAIGHT, 0], moves[STRAIGHT, 1]
    row = _choose_camera(own, notes, mates, int(header_of(observation).index))
    if row > 0:
        x, y = _post_of(record_at(notes[row], 0, WATCHER), obstacles)
        dx, dy = x - target.x, y - target.y
        own.post_distance, own.is_at_post = unit(length(dx, dy) / 500 - 1), length(dx, dy) < _POST_RADIUS / 2
        moves[POST, 0], moves[POST, 1] = shorten(dx / _POST_STEPS, dy / _POST_STEPS, target.step_size)
    for other in range(len(mates)):
        own.share_hauling += 2 * (record_at(mates[other], 0, WALKER).stake > 0) / len(mates)


@inline
def _describe_lanes(own: Record, observation: np.ndarray, notes: np.ndarray, moves: np.ndarray) -> None:
    """With nothing to fetch or deliver, both moves lead to the post."""
    walker, speed = record_at(notes[0], 0, WALKER), own_target(observation).step_size
    goal, obstacles = errand_of(walker), obstacle_slots_of_target(observation)
    for lane in range(2):
        if goal == NOWHERE:
            x, y = moves[POST, 0] / speed, moves[POST, 1] / speed
        else:
            x, y = _along_lane(walker.x, walker.y, goal, lane == 1)
        moves[LANE + lane, 0], moves[LANE + lane, 1] = speed * x, speed * y
        own.lane_ahead[lane] = x * walker.course_x + y * walker.course_y
        for probe, reach in enumerate(_PROBES):
            own.lane_danger[lane, probe] = is_watched(notes, obstacles, walker.x + reach * x, walker.y + reach * y)


@kernel
def _describe_tactics(
    start: int,
    stop: int,
    observations: np.ndarray,
    due: np.ndarray,
    notes: np.ndarray,
    mates: np.ndarray,
    owns: np.ndarray,
    moves: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(due.shape[1]):
            if due[world, member]:
                at = world, member
                own = record_at(owns[at], 0, _OWN)
                _describe_post(own, observations[at], notes[at], mates[at], moves[at])
                _describe_lanes(own, observations[at], notes[at], moves[at])


class TacticalTargetScript(TargetScript):
    """Its features and moves begin with those of a `TargetScript`."""

    FEATURES = "target features 2"
    SIZES = Sizes(TargetScript.SIZES.token, width(_OWN), POST + 1)

    def _add_describe(self, stages: Stages, observations: np.ndarray) -> None:
        super()._add_describe(stages, observations)
        known = self._notes, self._mates
        stages.add(_describe_tactics, observations, self._due, *known, self._own, self._moves, cost=self._cost(200))
