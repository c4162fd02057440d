"""The chance that a camera sees a path, at each of the `TIMES`, if that camera keeps to its plan."""

import numpy as np

from mate.agents.saved.lookahead.lattice import WAYPOINT_TIMES, pose_of, ramp
from mate.agents.saved.lookahead.tracks import TIMES
from mate.core.geometry import clip, length, sines, wrap
from mate.core.occlusion import is_hidden
from mate.jit.decorators import inline
from mate.jit.simd import LANES, Lanes, absolute, bits, minimum, sqrt, where
from mate.jit.simd_io import load, store
from mate.jit.views import Record

# A camera's row of notes on itself. The area is θR², and the waypoints are the numbers of poses that it plans to take.
POSE = np.dtype([*((name, "f8") for name in ("step", "x", "y", "area", "heading", "angle")), ("waypoints", "f8", (2,))])
_SECTOR = ("ahead_x", "ahead_y", "cos", "sin", "reach", "trust")  # the cosine and sine are of half the viewing angle
VIEW = np.dtype([*((name, "f8", (LANES,)) for name in _SECTOR), ("x", "f8"), ("y", "f8")])

PERIOD = 4  # steps from one choice to the next, and so the age of a plan when it is sent

_SENIOR_DOUBT = 0.072  # that a teammate with a lower index keeps to its plan
_JUNIOR_DOUBT = 0.29  # the same for a higher index. If both gave way alike, they would swap targets for ever
_DOUBT_STEPS = 83.0  # how far ahead the doubt is twice that
_SILENCE = 35.0  # steps after its last message, by which a teammate counts for half
_SHADOW_SPREAD = 280.0  # a forecast that is this far off is hidden by half as much
_OPACITY = 0.9


@inline
def expect_view(view: Record, pose: Record, step: float, is_senior: bool) -> None:
    """Write a teammate's sector at each of the `TIMES`, on its way through its waypoints."""
    age = max(step - pose.step, 0.0)
    elapsed = load(TIMES, 0) + age
    first = minimum(elapsed / (WAYPOINT_TIMES[0] - PERIOD), 1.0)
    second = clip((elapsed + PERIOD - WAYPOINT_TIMES[0]) / (WAYPOINT_TIMES[1] - WAYPOINT_TIMES[0]), 0.0, 1.0)
    next_heading, next_angle = pose_of(pose.waypoints[0], pose.heading, pose.angle)
    last_heading, last_angle = pose_of(pose.waypoints[1], next_heading, next_angle)
    heading = wrap(
        pose.heading + first * wrap(next_heading - pose.heading) + second * wrap(last_heading - next_heading)
    )
    angle = pose.angle + first * (next_angle - pose.angle) + second * (last_angle - next_angle)
    doubt = (_SENIOR_DOUBT if is_senior else _JUNIOR_DOUBT) * (0.3 + elapsed / _DOUBT_STEPS)

    view.x, view.y = pose.x, pose.y
    store(view.ahead_x, 0, sines(90.0 - heading), LANES)
    store(view.ahead_y, 0, sines(heading), LANES)
    store(view.cos, 0, sines(90.0 - angle / 2), LANES)
    store(view.sin, 0, sines(angle / 2), LANES)
    store(view.reach, 0, sqrt(pose.area / angle), LANES)
    store(view.trust, 0, 1.0 / (1.0 + doubt + (age / _SILENCE) ** 2), LANES)


@inline
def clarity(obstacles: np.ndarray, camera_x: float, camera_y: float, x: Lanes, y: Lanes, spread: Lanes) -> Lanes:
    """The chance that no observed obstacle hides a path from a camera."""
    hidden = is_hidden(obstacles, camera_x, camera_y, x, y)
    return where(hidden, 1.0 - _OPACITY / (1.0 + spread / _SHADOW_SPREAD), 1.0)


@inline
def missed_by(views: np.ndarray, obstacles: np.ndarray, x: Lanes, y: Lanes, spread: Lanes) -> Lanes:
    """The chance that none of these views sees a path."""
    missed = 1.0 + 0.0 * spread
    for index in range(len(views)):
        view = views[index]
        dx, dy, ahead_x, ahead_y = x - view.x, y - view.y, load(view.ahead_x, 0), load(view.ahead_y, 0)
        ahead, aside = dx * ahead_x + dy * ahead_y, absolute(dx * ahead_y - dy * ahead_x)
        from_side = ahead * load(view.sin, 0) - aside * load(view.cos, 0)
        margin = minimum(from_side, load(view.reach, 0) - length(dx, dy))
        if bits(margin + spread > 0.0):
            seen = ramp(margin, spread) * clarity(obstacles, view.x, view.y, x, y, spread)
            missed = missed * (1.0 - seen * load(view.trust, 0))
    return missed
