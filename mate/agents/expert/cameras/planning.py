"""A camera's best path through a lattice of poses, given its teammates' plans, by dynamic programming."""

import math

import numpy as np

from mate.agents.expert.cameras.forecast import BEARING, DISTANCE, WORTH, begin_forecast, look_ahead
from mate.agents.expert.cameras.memory import HEADINGS, KEPT_STAGES, STAGES, STRIDE, ZOOMS, Knowledge, Scratch
from mate.constants import MAX_VIEWING_ANGLE
from mate.core.geometry import clip
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, maximum, where
from mate.jit.simd_io import load, store
from mate.jit.views import Record

CELL = 360.0 / HEADINGS
_PARTICLES = 16  # for each target
_DISCOUNT = 0.99  # for each stage
_MARGIN = 4  # zeros on both sides of a row of zooms, and so the most levels that one stage can cross
_HALF_TURN, _QUARTER_TURN = HEADINGS // 2, HEADINGS // 4

LATTICE = np.dtype(
    [
        ("reach", "f8", (ZOOMS,)),  # of sight
        ("half_width", "i8", (ZOOMS,)),  # in cells
        ("in_cell", "f8", (HEADINGS, ZOOMS)),  # the worth within reach
        ("before_cell", "f8", (HEADINGS + _HALF_TURN + 1, ZOOMS)),  # its running sum, from -90° to 450°
        ("best_zoom", "f8", (2 * HEADINGS, ZOOMS)),  # from -180° to 540°
        ("values", "f8", (STAGES, HEADINGS, ZOOMS + 2 * _MARGIN)),
    ]
)


@inline
def zoom_levels(post: Record) -> tuple[float, float]:
    """The narrowest viewing angle, and the gap between two of the lattice's."""
    narrowest = post.area / post.reach**2
    return narrowest, max(MAX_VIEWING_ANGLE - narrowest, 1e-6) / (ZOOMS - 1)


@inline
def _score_poses(lattice: Record, stage: int, prospects: np.ndarray, count: int) -> None:
    """Set a stage's values to the worth that each pose covers."""
    in_cell, before_cell = lattice.in_cell, lattice.before_cell
    for cell in range(HEADINGS):
        for zoom in range(ZOOMS):
            in_cell[cell, zoom] = 0.0
    for index in range(count):
        row = in_cell[int(prospects[BEARING, index] * (1.0 / CELL)) % HEADINGS]
        for first in range(0, ZOOMS, LANES):
            worth = where(load(lattice.reach, first) > prospects[DISTANCE, index], prospects[WORTH, index], 0.0)
            store(row, first, load(row, first) + worth, LANES)
    for cell in range(len(before_cell) - 1):
        row = in_cell[(cell + HEADINGS - _QUARTER_TURN) % HEADINGS]
        for first in range(0, ZOOMS, LANES):
            store(before_cell[cell + 1], first, load(before_cell[cell], first) + load(row, first), LANES)
    for zoom in range(ZOOMS):
        half_width = lattice.half_width[zoom]
        left, right = before_cell[_QUARTER_TURN + half_width :], before_cell[_QUARTER_TURN - half_width :]
        for cell in range(HEADINGS):
            lattice.values[stage, cell, _MARGIN + zoom] = left[cell, zoom] - right[cell, zoom]


@inline
def _add_best_sequel(lattice: Record, stage: int, turns: int, zooms: int) -> None:
    """Add to each pose the best value within its reach at the next stage."""
    for cell in range(HEADINGS):
        row = lattice.values[stage + 1, cell]
        for first in range(0, ZOOMS, LANES):
            best = load(row, _MARGIN + first)
            for shift in range(1, zooms + 1):
                best = maximum(best, maximum(load(row, _MARGIN + first - shift), load(row, _MARGIN + first + shift)))
            store(lattice.best_zoom[cell + _HALF_TURN], first, best, LANES)
            store(lattice.best_zoom[(cell + _HALF_TURN + HEADINGS) % (2 * HEADINGS)], first, best, LANES)
    for cell in range(HEADINGS):
        row, nearby = lattice.values[stage, cell], lattice.best_zoom[cell + _HALF_TURN - turns :]
        for first in range(0, ZOOMS, LANES):
            best = load(nearby[0], first)
            for shift in range(1, 2 * turns + 1):
                best = maximum(best, load(nearby[shift], first))
            store(row, _MARGIN + first, load(row, _MARGIN + first) + best * _DISCOUNT, LANES)


@inline
def _trace_plan(lattice: Record, post: Record, turns: int, zooms: int) -> None:
    """Follow the best values from the present pose. Of equal ones, take the nearest."""
    narrowest, gap = zoom_levels(post)
    cell, zoom = round(post.heading / CELL), round(clip((post.angle - narrowest) / gap, 0.0, ZOOMS - 1.0))
    for stage in range(STAGES):
        best, best_cell, best_zoom = -1.0, cell, zoom
        for next_cell in range(cell - turns, cell + turns + 1):
            for next_zoom in range(max(zoom - zooms, 0), min(zoom + zooms + 1, ZOOMS)):
                effort = abs(next_cell - cell) + abs(next_zoom - zoom)
                value = lattice.values[stage, next_cell % HEADINGS, _MARGIN + next_zoom] - 1e-6 * effort
                if value > best:
                    best, best_cell, best_zoom = value, next_cell, next_zoom
        cell, zoom = best_cell, best_zoom
        post.plan[stage, 0], post.plan[stage, 1] = cell * CELL, narrowest + zoom * gap


@kernel
def plan(known: Knowledge, scratch: Scratch, camera: Record) -> None:
    """Renew a camera's plan, and the values that it steers by."""
    state, own, lattice = known.state, known.posts[known.state.index], scratch.lattice[0]
    narrowest, gap = zoom_levels(own)
    for zoom in range(ZOOMS):
        angle = narrowest + zoom * gap
        lattice.reach[zoom], lattice.half_width[zoom] = math.sqrt(own.area / angle), max(round(angle / 2 / CELL), 1)
    # How many cells and zoom levels it can cross in a stage.
    turns = round(clip(STRIDE * camera.rotation_step / CELL, 1.0, _HALF_TURN))
    zooms = round(clip(STRIDE * camera.zooming_step / gap, 1.0, _MARGIN))

    begin_forecast(known, scratch, _PARTICLES)
    for stage in range(STAGES):
        count = look_ahead(known, scratch, STRIDE, state.step + (stage + 1) * STRIDE)
        _score_poses(lattice, stage, scratch.prospects, count)
    for stage in range(STAGES - 2, -1, -1):
        _add_best_sequel(lattice, stage, turns, zooms)

    _trace_plan(lattice, own, turns, zooms)
    own.planned_at = state.step
    for stage in range(KEPT_STAGES):
        for cell in range(HEADINGS):
            for zoom in range(ZOOMS):
                state.values[stage, cell, zoom] = lattice.values[stage, cell, _MARGIN + zoom]
