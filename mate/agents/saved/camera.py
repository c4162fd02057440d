"""A saved camera's memory, its network's input features, and its discrete actions."""

import math

import numpy as np

from mate.agents.observation_views import obstacle_slots_of_camera, own_camera, target_slots
from mate.agents.saved.network import Sizes
from mate.agents.saved.script import SavedScript
from mate.agents.saved.sensing import direction, in_frame, record, unit, width
from mate.constants import MAP_LIMIT, MAX_VIEWING_ANGLE, NUM_WAREHOUSES, WAREHOUSE_OFFSET, WAREHOUSES, Team
from mate.core.geometry import bearing, cos_sin
from mate.core.occlusion import is_hidden
from mate.jit.decorators import inline, kernel
from mate.jit.stages import Stages
from mate.jit.views import Record, record_at

_POSE = record("step", "x", "y", "ahead_x", "ahead_y", "sight_range", "viewing_angle", "cos_half_angle")
_TRACK = record("step", "x", "y", "velocity_x", "velocity_y", "is_loaded", "evidence", "misses")
_TOKEN = record(
    *("is_known", "distance", "ahead", "left", "bearing", "angle_margin", "range_margin", "receding", "circling"),
    *("is_seen", "is_seen_by_another", "freshness", "misses", "is_hidden", "lead", "is_loaded", "way_left"),
    *("next_bearing", "next_angle_margin", "next_range_margin", "next_is_hidden", "next_is_covered", "next_lead"),
)
OWN = record(
    *("one", "zoom", "centre_ahead", "centre_left", "corner_ahead", "corner_left", "corner_distance"),
    *("last_turn", "last_zoom", "is_early"),
)
_TURNS, _ZOOMS = (-1.0, -0.4, 0.0, 0.4, 1.0), (-1.0, 0.0, 1.0)
_HORIZON = 15.0  # steps ahead, for the features named next_*
_SMOOTHING = 12.0  # a velocity is the mean over about this many steps
_LOST_AFTER = 40.0  # steps unseen, after which a target's old velocity says nothing


@kernel
def _take_notes(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, agent_states: np.ndarray, notes: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            camera, slots = own_camera(observations[world, member]), target_slots(observations[world, member])
            pose = record_at(notes[world, member, 0], 0, _POSE)
            pose.step, pose.x, pose.y = agent_states[world, member].steps, camera.x, camera.y
            pose.ahead_x, pose.ahead_y, pose.sight_range = direction(camera.sight_x, camera.sight_y)
            pose.viewing_angle, pose.cos_half_angle = camera.viewing_angle, cos_sin(camera.viewing_angle / 2)[0]
            for index in range(len(slots)):
                if slots[index].seen:
                    _follow(record_at(notes[world, member, 1 + index], 0, _TRACK), slots[index], pose.step)


@inline
def _follow(track: Record, slot: Record, step: float) -> None:
    gap = step - track.step
    if track.step == 0 or gap > _LOST_AFTER or track.is_loaded != slot.is_loaded:
        track.velocity_x = track.velocity_y = track.evidence = 0.0
    elif gap > 0:
        track.evidence = max(min(track.evidence + gap, _SMOOTHING), gap)
        track.velocity_x += (slot.x - track.x - gap * track.velocity_x) / track.evidence
        track.velocity_y += (slot.y - track.y - gap * track.velocity_y) / track.evidence
    track.step, track.x, track.y, track.is_loaded, track.misses = step, slot.x, slot.y, slot.is_loaded, 0.0


@inline
def _course(track: Record) -> tuple[float, float, float, float]:
    """A target's likely direction, speed and way left: on to the warehouse that it is most nearly heading for."""
    heading_x, heading_y, speed = direction(track.velocity_x, track.velocity_y)
    best = course_x = course_y = way = 0.0
    for warehouse in range(NUM_WAREHOUSES):
        x, y, distance = direction(WAREHOUSES[warehouse, 0] - track.x, WAREHOUSES[warehouse, 1] - track.y)
        alignment = x * heading_x + y * heading_y
        if alignment > best:
            best, course_x, course_y, way = alignment, x, y, distance
    return course_x, course_y, speed * best, way


@inline
def _polar(pose: Record, x: float, y: float) -> tuple[float, float, float, float]:
    """A point's bearing, how far it is inside the sector's sides and its arc, and its distance."""
    ahead, left = in_frame(x - pose.x, y - pose.y, pose.ahead_x, pose.ahead_y)
    angle, distance = bearing(ahead, left), direction(ahead, left)[2]
    angle_margin, range_margin = (pose.viewing_angle / 2 - abs(angle)) / 30, (pose.sight_range - distance) / 300
    return unit(angle / 90), unit(angle_margin), unit(range_margin), distance


@inline
def _rivalry(mates: np.ndarray, x: float, y: float, distance: float) -> tuple[float, bool]:
    """By how much a camera is nearer to a point than its teammates are, and whether one of them faces it."""
    nearest, is_covered = math.inf, False
    for index in range(len(mates)):
        mate = record_at(mates[index], 0, _POSE)
        if mate.step > 0:
            dx, dy = x - mate.x, y - mate.y
            away = direction(dx, dy)[2]
            is_faced = dx * mate.ahead_x + dy * mate.ahead_y >= away * mate.cos_half_angle
            nearest, is_covered = min(nearest, away), is_covered | (is_faced & (away <= mate.sight_range))
    return unit((nearest - distance) / 600), is_covered


@inline
def _describe_target(token: Record, track: Record, pose: Record, mates: np.ndarray, obstacles: np.ndarray) -> None:
    age = max(pose.step - track.step, 0.0)
    course_x, course_y, speed, way = _course(track)
    gone = min(speed * age, way)
    x, y = track.x + course_x * gone, track.y + course_y * gone
    token.bearing, token.angle_margin, token.range_margin, distance = _polar(pose, x, y)
    outward_x, outward_y, _ = direction(x - pose.x, y - pose.y)
    token.ahead, token.left = in_frame(outward_x, outward_y, pose.ahead_x, pose.ahead_y)
    receding, circling = in_frame(track.velocity_x, track.velocity_y, outward_x, outward_y)
    token.receding, token.circling = unit(receding / 20), unit(circling / (distance + 1.0) * 20)
    token.is_known, token.distance, token.way_left = 1.0, distance / 700 - 1, unit((way - gone) / 600)
    token.is_seen, token.is_loaded, token.freshness = age == 0, track.is_loaded, 1 / (1 + age / 20)
    token.is_hidden = age > 0 and is_hidden(obstacles, pose.x, pose.y, x, y)
    token.lead = _rivalry(mates, x, y, distance)[0]
    # Not seeing a target where it should be is evidence too.
    track.misses += age > 0 and min(token.angle_margin, token.range_margin) > 0 and not token.is_hidden
    token.misses = unit(track.misses / 4)

    gone = min(speed * (age + _HORIZON), way)
    x, y = track.x + course_x * gone, track.y + course_y * gone
    token.next_bearing, token.next_angle_margin, token.next_range_margin, distance = _polar(pose, x, y)
    token.next_is_hidden = is_hidden(obstacles, pose.x, pose.y, x, y)
    token.next_lead, token.next_is_covered = _rivalry(mates, x, y, distance)


@inline
def describe_self(own: Record, pose: Record, camera: Record, held: np.ndarray) -> None:
    own.one, own.zoom, own.is_early = 1.0, 2 * pose.viewing_angle / MAX_VIEWING_ANGLE - 1, 1 / (1 + pose.step / 30)
    x, y, _ = direction(-pose.x, -pose.y)
    own.centre_ahead, own.centre_left = in_frame(x, y, pose.ahead_x, pose.ahead_y)
    corner_x, corner_y = math.copysign(WAREHOUSE_OFFSET, pose.x), math.copysign(WAREHOUSE_OFFSET, pose.y)
    x, y, distance = direction(corner_x - pose.x, corner_y - pose.y)
    own.corner_ahead, own.corner_left = in_frame(x, y, pose.ahead_x, pose.ahead_y)
    own.corner_distance = 2 * distance / MAP_LIMIT - 1
    own.last_turn, own.last_zoom = held[0] / camera.rotation_step, held[1] / camera.zooming_step


@kernel
def _describe(
    start: int,
    stop: int,
    observations: np.ndarray,
    due: np.ndarray,
    notes: np.ndarray,
    mates: np.ndarray,
    told: np.ndarray,
    held: np.ndarray,
    tokens: np.ndarray,
    own: np.ndarray,
    moves: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(due.shape[1]):
            if not due[world, member]:
                continue
            observation, pose = observations[world, member], record_at(notes[world, member, 0], 0, _POSE)
            camera, obstacles = own_camera(observation), obstacle_slots_of_camera(observation)
            describe_self(record_at(own[world, member], 0, OWN), pose, camera, held[world, member])
            for index in range(tokens.shape[2]):
                track = record_at(notes[world, member, 1 + index], 0, _TRACK)
                if track.step > 0:
                    token, told_at = record_at(tokens[world, member, index], 0, _TOKEN), told[world, member, index]
                    _describe_target(token, track, pose, mates[world, member], obstacles)
                    token.is_seen_by_another = told_at > 0 and told_at == _last_heard(mates[world, member])
            for move in range(moves.shape[2]):
                moves[world, member, move, 0] = _TURNS[move % len(_TURNS)] * camera.rotation_step
                moves[world, member, move, 1] = _ZOOMS[move // len(_TURNS)] * camera.zooming_step


@inline
def _last_heard(mates: np.ndarray) -> float:
    step = 0.0
    for index in range(len(mates)):
        step = max(step, record_at(mates[index], 0, _POSE).step)
    return step


class CameraScript(SavedScript):
    """Its features give each target's estimated place, now and soon, in the camera's polar frame."""

    TEAM = Team.CAMERA
    FEATURES = "camera features 1"
    SIZES = Sizes(width(_TOKEN), width(OWN), len(_TURNS) * len(_ZOOMS))

    def _add_take_notes(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        stages.add(_take_notes, observations, active, self.agent_states, self._notes, cost=self._cost(30))

    def _add_describe(self, stages: Stages, observations: np.ndarray) -> None:
        known, filled = (self._notes, self._mates, self._told, self._held), (self._tokens, self._own, self._moves)
        stages.add(_describe, observations, self._due, *known, *filled, cost=self._cost(500))
