"""The greedy target, with a dodge."""

import numpy as np

from mate.agents.greedy_target import GreedyTargetAgent, GreedyTargetScript
from mate.agents.observation_views import camera_slots, own_target
from mate.agents.script import BatchContext, Script
from mate.constants import MAX_VIEWING_ANGLE
from mate.core.geometry import bearing, clip, length, shorten, sines, wrap
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, absolute, bits, first_bits, lane_of, take_bit
from mate.jit.simd_io import load
from mate.jit.stages import PerThread, Stages

_CAUTION = 1.2  # times a camera's sector
_ROUNDING = 1e-9  # a sine this small could have either sign
_ENOUGH = 8 * LANES  # sightings that wait to be judged

# The rows of the queue, which has a column for each camera that a target sees. (dx, dy) leads from camera to target.
_DX, _DY, _SIGHT_X, _SIGHT_Y, _ANGLE, _SPEED = _ROWS = range(6)
_SIGHTING = np.dtype([("world", "u4"), ("member", "u4"), ("camera", "u4")])


@inline
def _fill(queue: np.ndarray, sightings: np.ndarray, observations: np.ndarray) -> None:
    for at in range(len(sightings)):
        observation = observations[sightings[at].world, sightings[at].member]
        target, camera = own_target(observation), camera_slots(observation)[sightings[at].camera]
        queue[_DX, at], queue[_DY, at] = target.x - camera.x, target.y - camera.y
        queue[_SIGHT_X, at], queue[_SIGHT_Y, at] = camera.sight_x, camera.sight_y
        queue[_ANGLE, at], queue[_SPEED, at] = camera.viewing_angle, target.step_size


@inline
def _threats_among(queue: np.ndarray, first: int, count: int) -> int:
    """A bit for each of eight sightings that is of a threat.

    The angle keeps its sign, as in the published agent: all that is clockwise of the heading counts as inside.
    """
    dx, dy, angles = load(queue[_DX], first), load(queue[_DY], first), load(queue[_ANGLE], first)
    sight_x, sight_y = load(queue[_SIGHT_X], first), load(queue[_SIGHT_Y], first)
    distances, ranges, edges = length(dx, dy), length(sight_x, sight_y), _CAUTION * angles / 2
    ahead, left = dx * sight_x + dy * sight_y, dy * sight_x - dx * sight_y
    inside, rounding = ahead * sines(edges) - left * sines(90.0 - edges), _ROUNDING * distances * ranges
    is_clear = (absolute(inside) > rounding) & (absolute(left) > rounding) & (angles <= MAX_VIEWING_ANGLE)
    in_range = bits(distances <= _CAUTION * ranges) & first_bits(count - first)
    threats, close_calls = in_range & bits(is_clear & ((left < 0.0) | (inside > 0.0))), in_range & ~bits(is_clear)
    while close_calls:  # these are settled by the slow arctangent
        lane, close_calls = take_bit(close_calls)
        heading = bearing(lane_of(sight_x, lane), lane_of(sight_y, lane))
        threats |= (wrap(bearing(lane_of(dx, lane), lane_of(dy, lane)) - heading) <= lane_of(edges, lane)) << lane
    return threats


@inline
def _dodge_all(queue: np.ndarray, sightings: np.ndarray, count: int, noise_scale: float, actions: np.ndarray) -> None:
    """Each target moves away from the centre of the threat that it is deepest in. Its sightings are adjacent."""
    mover, least, greedy_x, greedy_y = -1, np.inf, 0.0, 0.0
    for first in range(0, count, LANES):
        sight_x, sight_y, speeds = (
            load(queue[_SIGHT_X], first),
            load(queue[_SIGHT_Y], first),
            load(queue[_SPEED], first),
        )
        share = 1.0 / (1.0 + sines(load(queue[_ANGLE], first) / 2))
        dx, dy = load(queue[_DX], first) - share * sight_x, load(queue[_DY], first) - share * sight_y
        distances = length(dx, dy) / ((1.0 - share) * length(sight_x, sight_y))
        dx, dy = shorten(dx, dy, noise_scale * speeds)
        threats = _threats_among(queue, first, count)
        while threats:
            lane, threats = take_bit(threats)
            world, member = sightings[first + lane].world, sightings[first + lane].member
            move, row = actions[world, member], world * actions.shape[1] + member
            if row != mover:
                mover, least, greedy_x, greedy_y = row, np.inf, move[0], move[1]
            if lane_of(distances, lane) < least:
                least, x, y, speed = (
                    lane_of(distances, lane),
                    lane_of(dx, lane),
                    lane_of(dy, lane),
                    lane_of(speeds, lane),
                )
                gains = x * greedy_x + y * greedy_y >= 0.0
                move[0] = clip(greedy_x + gains * x, -speed, speed)
                move[1] = clip(greedy_y + gains * y, -speed, speed)


@kernel
def _dodge(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    noise_scale: float,
    sightings: np.ndarray,
    queue: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Sightings wait to be judged eight at a time. `sightings` and `queue` are scratch space."""
    waiting = 0
    for world in range(start, stop):
        for member in range(actions.shape[1] if active[world] else 0):
            cameras = camera_slots(observations[world, member])
            for index in range(len(cameras)):
                # An unseen camera is written too, and then overwritten. A branch would often be guessed wrong.
                sighting = sightings[np.uintp(waiting)]
                sighting.world, sighting.member, sighting.camera = world, member, index
                waiting += cameras[index].seen != 0
        if waiting >= _ENOUGH or world == stop - 1:
            _fill(queue, sightings[:waiting], observations)
            _dodge_all(queue, sightings, waiting, noise_scale, actions)
            waiting = 0


class _HeuristicTargetScript(GreedyTargetScript):
    READS = "opponent"

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        super().add_act(stages, observations, active, actions)
        room = _ENOUGH + self.context.members * self.context.counts.cameras + LANES
        scratch = PerThread(lambda: np.zeros(room, _SIGHTING)), PerThread(lambda: np.zeros((len(_ROWS), room)))
        stages.add(_dodge, observations, active, self.noise_scale, *scratch, actions, cost=self._cost(15))


class HeuristicTargetAgent(GreedyTargetAgent):
    """A :class:`GreedyTargetAgent` that veers away from the middle of a camera's view, unless that sets it back.

    Args:
        seed: For its random numbers.
        noise_scale: The size of its noise and of its dodge, as a share of its top speed.
    """

    _STATE_ID = "HeuristicTargetAgent"

    def _script(self, context: BatchContext) -> Script:
        return _HeuristicTargetScript(context, self.noise_scale)
