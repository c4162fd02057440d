"""The network's inputs: a token for each target within reach, and the value of each move."""

import math
from typing import NamedTuple

import numpy as np

from mate.agents.expert.cameras.forecast import rough_bearings
from mate.agents.observation_views import header_of, obstacle_slots_of_camera, own_camera, target_slots
from mate.agents.saved.camera import OWN, describe_self
from mate.agents.saved.lookahead.lattice import (
    LATTICE,
    MOVES,
    NEGLIGIBLE,
    NUM_TURNS,
    TURNS,
    ZOOMS,
    add_path,
    begin,
    ramp,
    solve,
)
from mate.agents.saved.lookahead.tracks import PATH, ROUTES, TRACK, follow, forecast, pace_of, spread_of
from mate.agents.saved.lookahead.views import POSE, VIEW, clarity, expect_view, missed_by
from mate.agents.saved.network import Sizes
from mate.agents.saved.script import SavedAgentCodec, SavedPolicy, SavedScript
from mate.agents.saved.sensing import direction, in_frame, record, unit, width
from mate.agents.script import BatchContext
from mate.agents.steering import sector_area
from mate.constants import NUM_WAREHOUSES, WAREHOUSES, Team
from mate.core.geometry import bearing, length, wrap
from mate.jit.decorators import inline, kernel
from mate.jit.memory import clear
from mate.jit.simd import Lanes, bits, lane_of, pack
from mate.jit.simd_io import load
from mate.jit.stages import PerThread, Stages
from mate.jit.views import Record, array_at, record_at
from mate.utils.array_pool import aligned_record

_TOKEN = record(
    *("is_known", "distance", "ahead", "left", "bearing", "angle_margin", "range_margin", "receding", "circling"),
    *("is_seen", "freshness", "confidence", "pace", "clarity", "missed", "worth_soon", "worth_later"),
    *("later_bearing", "later_distance"),
)
_OWN = np.dtype([*OWN.descr, *record("share_lost", "jitter", "best_value").descr, ("values", "f8", (MOVES,))])
_NOW, _SOON, _LATER = 0, 3, 5  # lanes of a forecast
# Where to look for lost targets: the corners, the middles of the edges, the diagonals, and the centre.
_HAUNTS = np.vstack([0.85 * WAREHOUSES, 0.45 * (WAREHOUSES + np.roll(WAREHOUSES, 1, 0)), 0.42 * WAREHOUSES, (0.0, 0.0)])
_HAUNT_STEPS = (np.hypot(*_HAUNTS.T) + 1) / 15  # that targets take to get there from the centre
_HEAD_START = 20  # steps, as targets begin around the centre and not at it
_SEARCH = np.dtype([("step", "f8"), ("ruled_out", "f8", (ROUTES,))])  # for the track of that step
_NARROWEST = 30.0  # the viewing angle with which a teammate is taken to see farthest
_VALUE_SCALE = 0.7  # a move that covers this many fewer targets × steps than the best has half its feature

# A camera, in the form that `describe_self` takes, with the number of its teammates' views that matter to it.
_SELF = np.dtype(
    [
        *record("step", "x", "y", "ahead_x", "ahead_y", "sight_range", "viewing_angle").descr,
        *record("heading", "reach", "jitter").descr,
        ("views", "i8"),
    ]
)

_MEMORY_STEPS = 150.0  # a track of this age is trusted by half
_SURPRISE = 0.18  # so is one whose routes are ruled out but for this share
_DETECTION = 0.74  # how far a look that finds nothing rules out a route or a haunt
_SEARCH_BONUS = 0.64  # the extra worth of a target that is out of sight, as finding it improves later plans
_HAUNT_WORTH = 1.5  # of all haunts together, for each lost target
_HAUNT_SPREAD = 110.0
_RETURN = 0.047  # the share of a search that is undone by the next choice, as targets move


class _Scratch(NamedTuple):
    camera: np.ndarray  # one `_SELF`
    views: np.ndarray
    chances: np.ndarray
    paths: np.ndarray
    lattice: np.ndarray
    unread: np.ndarray  # the token that haunts write to

    @classmethod
    def for_team(cls, cameras: int) -> "_Scratch":
        forecasts = np.zeros(NUM_WAREHOUSES), np.zeros(ROUTES, PATH)
        return cls(
            np.zeros(1, _SELF), np.zeros(cameras, VIEW), *forecasts, aligned_record(LATTICE), np.zeros(1, _TOKEN)
        )


@kernel
def _take_notes(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    due: np.ndarray,
    agent_states: np.ndarray,
    notes: np.ndarray,
    jitters: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            camera, slots = own_camera(observations[world, member]), target_slots(observations[world, member])
            pose = record_at(notes[world, member, 0], 0, POSE)
            pose.step = agent_states[world, member].steps
            if due[world, member]:  # only then is the pose sent or read
                pose.x, pose.y, pose.area = camera.x, camera.y, sector_area(camera)
                pose.heading, pose.angle = bearing(camera.sight_x, camera.sight_y), camera.viewing_angle
            for index in range(len(slots)):
                if slots[index].seen:
                    track = record_at(notes[world, member, 1 + index], 0, TRACK)
                    jitters[world, member] = follow(track, slots[index], pose.step, jitters[world, member])


@inline
def _prepare(scratch: _Scratch, observation: np.ndarray, pose: Record, mates: np.ndarray, jitter: float) -> None:
    """Note the camera, empty its lattice, and list the views of the teammates that could cover what it can."""
    own, camera = scratch.camera[0], own_camera(observation)
    own.step, own.x, own.y, own.heading, own.viewing_angle = pose.step, pose.x, pose.y, pose.heading, pose.angle
    own.ahead_x, own.ahead_y, own.sight_range = direction(camera.sight_x, camera.sight_y)
    own.reach, own.jitter, own.views = camera.max_sight_range, jitter, 0
    begin(scratch.lattice[0], camera, pose.heading, pose.area)
    for index in range(len(mates)):
        mate = record_at(mates[index], 0, POSE)
        if mate.step > 0 and length(mate.x - own.x, mate.y - own.y) < own.reach + math.sqrt(mate.area / _NARROWEST):
            expect_view(scratch.views[own.views], mate, own.step, index < header_of(observation).index)
            own.views += 1


@kernel
def _look_along(
    scratch: _Scratch, obstacles: np.ndarray, path: Record, spread: Lanes, worth: float, token: Record
) -> float:
    """Add a path to the lattice, and to its target's token. Returns the chance that the team would see it now."""
    own, x, y = scratch.camera[0], load(path.x, 0), load(path.y, 0)
    distances = length(x - own.x, y - own.y)
    if not bits(distances < own.reach + spread):
        return 0.0
    bearings, clear_view = rough_bearings(x - own.x, y - own.y), clarity(obstacles, own.x, own.y, x, y, spread)
    missed = missed_by(array_at(scratch.views, 0, VIEW, (own.views,)), obstacles, x, y, spread)

    offset, distance = wrap(lane_of(bearings, _NOW) - own.heading), lane_of(distances, _NOW)
    margin = min(math.radians(own.viewing_angle / 2 - abs(offset)) * distance, own.sight_range - distance)
    in_view = ramp(margin, lane_of(spread, _NOW)) * lane_of(clear_view, _NOW)
    exposure = 1 - (1 - in_view) * lane_of(missed, _NOW)
    worths = missed * clear_view * (path.chance * worth)
    add_path(scratch.lattice[0], bearings, distances, spread, worths)

    token.is_known = 1.0
    token.distance += path.chance * (2 * distance / own.reach - 1)
    token.bearing += path.chance * unit(offset / 90)
    token.angle_margin += path.chance * unit((own.viewing_angle / 2 - abs(offset)) / 30)
    token.range_margin += path.chance * unit(5 * (own.sight_range - distance) / own.reach)
    token.clarity += path.chance * lane_of(clear_view, _NOW)
    token.missed += path.chance * lane_of(missed, _NOW)
    token.worth_soon += lane_of(worths, _SOON)
    token.worth_later += lane_of(worths, _LATER)
    token.later_bearing += path.chance * unit(wrap(lane_of(bearings, _LATER) - own.heading) / 90)
    token.later_distance += path.chance * (2 * lane_of(distances, _LATER) / own.reach - 1)
    return exposure


@inline
def _look_for(scratch: _Scratch, obstacles: np.ndarray, track: Record, search: Record, token: Record) -> float:
    """Add a target's paths to the lattice, and fill in its token. Returns the confidence in its track.

    A path becomes less likely each time that the team should have seen the target on it.
    """
    own, paths, likelihood = scratch.camera[0], scratch.paths, 1e-9
    if track.step <= 0:
        return 0.0
    if search.step != track.step:
        search.step = track.step
        clear(search.ruled_out)
    age = max(own.step - track.step, 0.0)
    count = forecast(track, age, scratch.chances, paths)
    for index in range(count):
        paths[index].chance *= 1 - search.ruled_out[paths[index].route]
        likelihood += paths[index].chance
    confidence = (1 + _SURPRISE) * likelihood / (likelihood + _SURPRISE) / (1 + (age / _MEMORY_STEPS) ** 2)

    absence, spread = age / (age + 4), spread_of(track, age, own.jitter)
    for index in range(count):
        path = paths[index]
        path.chance /= likelihood
        if confidence * path.chance > NEGLIGIBLE:
            exposure = _look_along(scratch, obstacles, path, spread, confidence * (1 + _SEARCH_BONUS * absence), token)
            for route in range(path.route, path.route + path.routes):
                search.ruled_out[route] += (1 - search.ruled_out[route]) * _DETECTION * absence * exposure
    if token.is_known:
        outward_x, outward_y, distance = direction(track.x - own.x, track.y - own.y)
        token.ahead, token.left = in_frame(outward_x, outward_y, own.ahead_x, own.ahead_y)
        receding, circling = in_frame(track.velocity_x, track.velocity_y, outward_x, outward_y)
        token.receding, token.circling = unit(receding / 20), unit(circling / (distance + 1.0) * 20)
        token.is_seen, token.freshness, token.confidence = age == 0, 1 / (1 + age / 20), confidence
        token.pace = unit(pace_of(track) / 20)
    return confidence


@inline
def _haunt_odds(searched: np.ndarray, haunt: int, step: float) -> float:
    return (1 - searched[haunt]) * min((step + _HEAD_START) / _HAUNT_STEPS[haunt], 1.0) ** 2


@inline
def _look_at_haunts(scratch: _Scratch, obstacles: np.ndarray, searched: np.ndarray, lost: float) -> None:
    """Spread the `lost` targets over the haunts, except as far as those have lately been `searched`."""
    path, spread, step, total = scratch.paths[0], pack((0.0,)) + _HAUNT_SPREAD, scratch.camera[0].step, 1e-9
    for haunt in range(len(_HAUNTS)):
        searched[haunt] *= 1 - _RETURN
        total += _haunt_odds(searched, haunt, step)
    for haunt in range(len(_HAUNTS)):
        path.chance = _haunt_odds(searched, haunt, step) / total
        if path.chance * lost * _HAUNT_WORTH > NEGLIGIBLE:
            for lane in range(len(path.x)):
                path.x[lane], path.y[lane] = _HAUNTS[haunt, 0], _HAUNTS[haunt, 1]
            exposure = _look_along(scratch, obstacles, path, spread, lost * _HAUNT_WORTH, scratch.unread[0])
            searched[haunt] += (1 - searched[haunt]) * _DETECTION * exposure


@kernel
def _describe(
    start: int,
    stop: int,
    observations: np.ndarray,
    due: np.ndarray,
    notes: np.ndarray,
    mates: np.ndarray,
    jitters: np.ndarray,
    searches: np.ndarray,
    haunts: np.ndarray,
    held: np.ndarray,
    scratch: _Scratch,
    tokens: np.ndarray,
    owns: np.ndarray,
    moves: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(due.shape[1]):
            if not due[world, member]:
                continue
            at = world, member
            camera, obstacles = own_camera(observations[at]), obstacle_slots_of_camera(observations[at])
            pose, own = record_at(notes[world, member, 0], 0, POSE), record_at(owns[at], 0, _OWN)
            _prepare(scratch, observations[at], pose, mates[at], jitters[at])
            clear(tokens[at])
            lost = float(tokens.shape[2])
            for index in range(tokens.shape[2]):
                track = record_at(notes[world, member, 1 + index], 0, TRACK)
                token = record_at(tokens[world, member, index], 0, _TOKEN)
                lost -= _look_for(scratch, obstacles, track, searches[world, member, index], token)
            _look_at_haunts(scratch, obstacles, haunts[at], lost)

            best = own.values[solve(scratch.lattice[0], own.values, pose.waypoints)]
            describe_self(own, scratch.camera[0], camera, held[at])
            own.share_lost, own.jitter, own.best_value = lost / tokens.shape[2], jitters[at] / 30, unit(best / 100 - 1)
            for move in range(MOVES):
                own.values[move] = 1 / (1 + (best - own.values[move]) / _VALUE_SCALE)
                moves[world, member, move, 0] = TURNS[move % NUM_TURNS] * camera.rotation_step
                moves[world, member, move, 1] = ZOOMS[move // NUM_TURNS] * camera.zooming_step


class _PlanCodec(SavedAgentCodec):
    """These notes have other columns than those of earlier cameras, so neither kind may read the other's."""

    ID, KEY = "saved camera 2", "plan_and_tracks"


class LookaheadCameraScript(SavedScript):
    """A camera that rates each move by a forecast and its teammates' plans. The network corrects those ratings."""

    TEAM = Team.CAMERA
    FEATURES = "camera features 2"
    SIZES = Sizes(width(_TOKEN), width(_OWN), MOVES)
    PRIOR_WEIGHT = 8.0
    CODEC = _PlanCodec

    def __init__(self, context: BatchContext, policy: SavedPolicy) -> None:
        super().__init__(context, policy)
        self._jitters = context.remember("jitters", float)
        self._searches = context.remember("searches", _SEARCH, context.counts.targets)
        self._haunts = context.remember("haunts", float, len(_HAUNTS))

    def _add_take_notes(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        memory = self.agent_states, self._notes, self._jitters
        stages.add(_take_notes, observations, active, self._due, *memory, cost=self._cost(60))

    def _add_describe(self, stages: Stages, observations: np.ndarray) -> None:
        known = self._notes, self._mates, self._jitters, self._searches, self._haunts, self._held
        filled = self._tokens, self._own, self._moves
        scratch = PerThread(lambda: _Scratch.for_team(self.context.counts.cameras))
        stages.add(_describe, observations, self._due, *known, scratch, *filled, cost=self._cost(1500))
