"""Forecasts the targets' particles, and discounts those that the teammates' plans will cover."""

from mate.agents.expert.cameras.memory import STAGES, STRIDE, Knowledge, Scratch
from mate.agents.expert.cameras.particles import advance, resample, weigh_equally
from mate.agents.expert.cameras.tracks import spawn
from mate.agents.expert.cameras.views import clarity, discount_seen
from mate.core.geometry import length, wrap
from mate.core.occlusion import cast_shadows
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, Lanes, bits, maximum, minimum, sqrt, where
from mate.jit.simd_io import load, store
from mate.jit.views import Record

# A forecast comes down to prospects: places around the camera, and the coverage that seeing each would add.
BEARING, DISTANCE, WORTH = PROSPECT_ROWS = range(3)

_TRUST = 0.994  # the probability that a teammate keeps to its plan, for each step after its message
_SEARCH_BONUS = 0.7  # the extra worth of a lost target, as finding it also improves later plans
_LOST_AFTER = 20  # steps


@kernel
def begin_forecast(known: Knowledge, scratch: Scratch, count: int) -> None:
    """Fill the scratch clouds with `count` particles for each target, as they are now."""
    for target in range(len(known.tracks)):
        track, cloud = known.tracks[target], known.clouds[target]
        if track.last.step == known.state.step:
            spawn(known.state, track, scratch.clouds[target], count)
        else:
            weigh_equally(cloud, 1.0)
            resample(known.state, cloud, scratch.clouds[target], count)


@inline
def _expected_pose(post: Record, step: int) -> tuple[float, float]:
    """A camera's heading and viewing angle at a later step, if it keeps to its plan."""
    if not post.planned_at:
        return post.heading, post.angle
    stage = min((step - post.planned_at - 1) // STRIDE, STAGES - 1)
    end = post.planned_at + (stage + 1) * STRIDE
    start, heading, angle = post.heard_at, post.heading, post.angle
    if stage > 0 and end - STRIDE > start:
        start, heading, angle = end - STRIDE, post.plan[stage - 1, 0], post.plan[stage - 1, 1]
    share = min((step - start) / max(end - start, 1), 1.0)
    return heading + share * wrap(post.plan[stage, 0] - heading), angle + share * (post.plan[stage, 1] - angle)


@inline
def rough_bearings(dx: Lanes, dy: Lanes) -> Lanes:
    """A SIMD atan2, in degrees from 0 to 360, to within 0.04."""
    across, up = maximum(dx, 0.0 - dx), maximum(dy, 0.0 - dy)
    slope = minimum(across, up) / maximum(maximum(across, up), 1e-9)
    angle = slope * (57.03 + slope * slope * (slope * slope * 4.546 - 16.541))
    angle = where(up > across, 90.0 - angle, angle)
    angle = where(dx < 0.0, 180.0 - angle, angle)
    return where(dy < 0.0, 360.0 - angle, angle)


@inline
def _list_prospects(known: Knowledge, scratch: Scratch, own: Record) -> int:
    num_shadows, count = cast_shadows(own, 0.0, 360.0, own.reach, known.obstacles, scratch.shadows), 0
    for target in range(len(scratch.clouds)):
        cloud = scratch.clouds[target]
        for first in range(0, cloud.count, LANES):
            dx, dy = load(cloud.x, first) - own.x, load(cloud.y, first) - own.y
            distance = sqrt(dx * dx + dy * dy)
            if bits(distance < own.reach):
                worth = load(cloud.weight, first) * clarity(scratch.shadows, num_shadows, dx, dy, distance)
                store(scratch.prospects[BEARING], count, rough_bearings(dx, dy), LANES)
                store(scratch.prospects[DISTANCE], count, distance, LANES)
                store(scratch.prospects[WORTH], count, worth, LANES)
                count += LANES
    return count


@kernel
def look_ahead(known: Knowledge, scratch: Scratch, steps: int, until: int) -> int:
    """Move the forecast on by `steps`, to the step `until`, and list its prospects. Returns how many there are."""
    state, own = known.state, known.posts[known.state.index]
    for target in range(len(known.tracks)):
        cloud, lost = scratch.clouds[target], min((state.step - known.tracks[target].last.step) / _LOST_AFTER, 1.0)
        advance(known, cloud, steps)
        weigh_equally(cloud, (1.0 + _SEARCH_BONUS * lost) / cloud.count)
    for member in range(len(known.posts)):
        post = known.posts[member]
        if member != state.index and post.heard_at and length(post.x - own.x, post.y - own.y) < post.reach + own.reach:
            heading, angle = _expected_pose(post, until)
            discount_seen(known, scratch, scratch.clouds, post, heading, angle, _TRUST ** (until - post.heard_at))
    return _list_prospects(known, scratch, own)
