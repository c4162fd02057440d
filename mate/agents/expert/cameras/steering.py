"""Picks each step's action: the steady turn and zoom that see most on the way to a valuable pose."""

import math

import numpy as np

from mate.agents.expert.cameras.forecast import BEARING, DISTANCE, WORTH, begin_forecast, look_ahead
from mate.agents.expert.cameras.memory import HEADINGS, KEPT_STAGES, STRIDE, ZOOMS, Knowledge, Scratch
from mate.agents.expert.cameras.planning import CELL, zoom_levels
from mate.constants import MAX_VIEWING_ANGLE
from mate.core.geometry import clip, wrap
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, where
from mate.jit.simd_io import load, store
from mate.jit.views import Record

# The actions that are tried, as shares of the largest. Turns fill whole lanes.
TURNS = np.array([0, 0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7]) / 7
ZOOM_RATES = np.array([0.0, -0.5, 0.5, -1.0, 1.0])

_CLOSE_STEPS = 2  # that are forecast anew in every step
_PARTICLES = 8  # for each target


@inline
def _value_at(values: np.ndarray, post: Record, heading: float, angle: float) -> float:
    """Interpolates between the lattice's poses."""
    narrowest, gap = zoom_levels(post)
    level = clip((angle - narrowest) / gap, 0.0, ZOOMS - 1.000001)
    cell, zoom = math.floor(heading / CELL), int(level)
    left, wider = heading / CELL - cell, level - zoom
    here, beside = values[cell % HEADINGS], values[(cell + 1) % HEADINGS]
    at_narrower = here[zoom] + left * (beside[zoom] - here[zoom])
    at_wider = here[zoom + 1] + left * (beside[zoom + 1] - here[zoom + 1])
    return at_narrower + wider * (at_wider - at_narrower)


@inline
def _angle_after(post: Record, zoom: float) -> float:
    return clip(post.angle + zoom, zoom_levels(post)[0], MAX_VIEWING_ANGLE)


@inline
def _add_coverage(
    camera: Record, post: Record, steps: int, prospects: np.ndarray, count: int, scores: np.ndarray
) -> None:
    """Add what each action covers, once it has been held for `steps`."""
    sweep, zoom = steps * camera.rotation_step, steps * camera.zooming_step
    narrowest, widest = _angle_after(post, -zoom), _angle_after(post, zoom)
    # Keep only the prospects that some actions cover and others don't, with bearings from the heading.
    nearest, farthest, kept = math.sqrt(post.area / widest), math.sqrt(post.area / narrowest), 0
    for index in range(count):
        offset, distance = wrap(prospects[BEARING, index] - post.heading), prospects[DISTANCE, index]
        is_possible = (abs(offset) < widest / 2 + sweep) & (distance < farthest)
        is_certain = (abs(offset) < narrowest / 2 - sweep) & (distance < nearest)
        prospects[BEARING, kept], prospects[DISTANCE, kept] = offset, distance
        prospects[WORTH, kept] = prospects[WORTH, index]
        kept += is_possible & (not is_certain)

    for rate in range(len(ZOOM_RATES)):
        angle = _angle_after(post, ZOOM_RATES[rate] * zoom)
        reach = math.sqrt(post.area / angle)
        for first in range(0, len(TURNS), LANES):
            turned, score = load(TURNS, first) * sweep, load(scores[rate], first)
            for index in range(kept):
                offset = turned - prospects[BEARING, index]
                worth = prospects[WORTH, index] * (prospects[DISTANCE, index] < reach)
                score = score + where(offset * offset < angle * angle / 4, worth, 0.0)
            store(scores[rate], first, score, LANES)


@kernel
def steer(known: Knowledge, scratch: Scratch, camera: Record) -> tuple[float, float]:
    """Returns a turn and a zoom."""
    state, own, scores = known.state, known.posts[known.state.index], scratch.scores
    stage = min((state.step + _CLOSE_STEPS - own.planned_at) // STRIDE, KEPT_STAGES - 1)  # the first after those
    steps = max(own.planned_at + (stage + 1) * STRIDE - state.step, 1)
    for rate in range(len(ZOOM_RATES)):
        angle = _angle_after(own, ZOOM_RATES[rate] * steps * camera.zooming_step)
        for turn in range(len(TURNS)):
            heading = own.heading + TURNS[turn] * steps * camera.rotation_step
            scores[rate, turn] = _value_at(state.values[stage], own, heading, angle)

    begin_forecast(known, scratch, _PARTICLES)
    for ahead in range(1, _CLOSE_STEPS + 1):
        count = look_ahead(known, scratch, 1, state.step + ahead)
        _add_coverage(camera, own, ahead, scratch.prospects, count, scores)

    best_rate = best_turn = 0
    for rate in range(len(ZOOM_RATES)):
        for turn in range(len(TURNS)):
            if scores[rate, turn] > scores[best_rate, best_turn] + 1e-6:  # of equal ones, the gentlest
                best_rate, best_turn = rate, turn
    return TURNS[best_turn] * camera.rotation_step, ZOOM_RATES[best_rate] * camera.zooming_step
