"""The value of each of a camera's moves: what it covers at once, and the most that can be covered afterwards.

The first two `TIMES` of a forecast fall within the move. For each of the others there is a stage, which is a lattice of
headings by viewing angles. Dynamic programming finds the best way through the stages.
"""

import math

import numpy as np

from mate.agents.saved.lookahead.tracks import TIMES
from mate.core.geometry import clip, wrap
from mate.jit.decorators import inline, kernel
from mate.jit.memory import clear
from mate.jit.simd import LANES, Lanes, absolute, first_lanes, lane_of, maximum, minimum, sqrt, where
from mate.jit.simd_io import load, store
from mate.jit.views import Record

# The moves, as shares of the largest action. The last lane of the turns is spare.
TURNS, NUM_TURNS = np.array([0.0, 0.2, -0.2, 0.5, -0.5, 1.0, -1.0, 0.0]), 7
ZOOMS = np.array([0.0, -1.0, 1.0])
NUM_ZOOMS = len(ZOOMS)
MOVES = NUM_TURNS * NUM_ZOOMS

_NEAR, _STAGES, _STAGE_STEPS = 2, 6, 9
_HEADINGS = 32
_CELL = 360.0 / _HEADINGS
_ANGLES = np.linspace(30.0, 180.0, LANES)
_LEVEL = _ANGLES[1] - _ANGLES[0]
_IS_ABOVE_FIRST = np.minimum(np.arange(LANES), 1.0)
_BLUR = 25.0  # degrees. With sharp edges, a plan would count on more than a forecast can tell
_REACHED_CELLS = 10  # on either side of a point, by the widest blurred sector
NEGLIGIBLE = 0.03  # targets
WAYPOINT_STAGES = 1, 3  # the poses that teammates are told of
WAYPOINT_TIMES = tuple(float(TIMES[_NEAR + stage]) for stage in WAYPOINT_STAGES)

_NEAR_WEIGHT = 2.9  # in steps, as are the next two
_FIRST_WEIGHT = 2.4
_STAGE_WEIGHT = 9.4
_FADING = 0.073  # how much less each stage counts than the one before
_LEAD = 2.4  # a move is worth the value of the pose that it reaches in this many steps

LATTICE = np.dtype(
    [
        ("reach", "f8", (LANES,)),  # at each of the `_ANGLES`
        ("values", "f8", (_STAGES, _HEADINGS, LANES)),
        ("best_zoom", "f8", (_HEADINGS, LANES)),
        ("moves", "f8", (NUM_ZOOMS, LANES)),  # their values
        ("near_angle", "f8", (_NEAR, NUM_ZOOMS)),
        ("near_reach", "f8", (_NEAR, NUM_ZOOMS)),
        *((name, "f8") for name in ("heading", "angle", "narrowest", "rotation_step", "zooming_step")),
    ]
)


@inline
def ramp(margin: Lanes, spread: Lanes) -> Lanes:
    """The chance that a point is inside an edge, if it is expected `margin` inside and may be `spread` off."""
    return clip(0.5 + 0.5 * margin / spread, 0.0, 1.0)


@inline
def _angle_after(lattice: Record, zoom: int, steps: float) -> float:
    return clip(lattice.angle + ZOOMS[zoom] * lattice.zooming_step * steps, lattice.narrowest, _ANGLES[-1])


@inline
def begin(lattice: Record, camera: Record, heading: float, area: float) -> None:
    """Empty the lattice, and fit it to a camera."""
    clear(lattice.values)
    clear(lattice.moves)
    lattice.heading, lattice.angle, lattice.narrowest = heading, camera.viewing_angle, area / camera.max_sight_range**2
    lattice.rotation_step, lattice.zooming_step = camera.rotation_step, camera.zooming_step
    store(lattice.reach, 0, minimum(sqrt(area / load(_ANGLES, 0)), camera.max_sight_range), LANES)
    for time in range(_NEAR):
        for zoom in range(NUM_ZOOMS):
            lattice.near_angle[time, zoom] = _angle_after(lattice, zoom, TIMES[time])
            lattice.near_reach[time, zoom] = math.sqrt(area / lattice.near_angle[time, zoom])


@inline
def _add_to_moves(lattice: Record, time: int, bearing: float, distance: float, spread: float, worth: float) -> None:
    offsets = absolute(wrap(bearing - lattice.heading) - load(TURNS, 0) * (lattice.rotation_step * TIMES[time]))
    slope = 0.5 * math.radians(distance) / spread
    for zoom in range(NUM_ZOOMS):
        in_range = ramp(lattice.near_reach[time, zoom] - distance, spread)
        in_view = clip(0.5 + (lattice.near_angle[time, zoom] / 2 - offsets) * slope, 0.0, 1.0)
        store(lattice.moves[zoom], 0, load(lattice.moves[zoom], 0) + in_view * (in_range * worth), LANES)


@inline
def _add_to_stage(lattice: Record, stage: int, bearing: float, worth: Lanes) -> None:
    """`worth` has a lane for each viewing angle."""
    slope, place = worth * (0.5 / _BLUR), bearing / _CELL
    peak, nearest = 0.5 * worth + slope * load(_ANGLES, 0) * 0.5, round(place)
    for shift in range(-_REACHED_CELLS, _REACHED_CELLS + 1):
        row = lattice.values[stage, (nearest + shift) & (_HEADINGS - 1)]
        covered = clip(peak - slope * (abs(nearest - place + shift) * _CELL), 0.0, worth)
        store(row, 0, load(row, 0) + covered, LANES)


@inline
def add_path(lattice: Record, bearings: Lanes, distances: Lanes, spreads: Lanes, worths: Lanes) -> None:
    """Credit the moves and poses that would cover a path, which is given in the camera's polar frame."""
    for time in range(LANES):
        bearing, distance = lane_of(bearings, time), lane_of(distances, time)
        spread, worth = lane_of(spreads, time), lane_of(worths, time)
        if not (worth > NEGLIGIBLE and distance < lattice.reach[0] + spread):
            continue
        if time < _NEAR:
            _add_to_moves(lattice, time, bearing, distance, spread, _NEAR_WEIGHT * worth)
        else:
            worth *= _FIRST_WEIGHT if time == _NEAR else _STAGE_WEIGHT
            in_range = ramp(load(lattice.reach, 0) - distance, spread)
            _add_to_stage(lattice, time - _NEAR, bearing, in_range * worth)


@inline
def _cells_in_a_stage(lattice: Record) -> int:
    return round(clip(_STAGE_STEPS * lattice.rotation_step / _CELL, 1.0, _HEADINGS / 2))


@inline
def _add_best_sequel(lattice: Record, stage: int) -> None:
    """Add to each pose the best value within its reach at the next stage."""
    for cell in range(_HEADINGS):
        row = lattice.values[stage + 1, cell]  # one lane of each shifted load belongs to another row
        narrower, wider = load(row, -1) * load(_IS_ABOVE_FIRST, 0), where(first_lanes(LANES - 1), load(row, 1), 0.0)
        store(lattice.best_zoom[cell], 0, maximum(load(row, 0), maximum(narrower, wider)), LANES)
    turns = _cells_in_a_stage(lattice)
    for cell in range(_HEADINGS):
        best, row = load(lattice.best_zoom[cell], 0), lattice.values[stage, cell]
        for shift in range(1, turns + 1):
            left = load(lattice.best_zoom[(cell + shift) & (_HEADINGS - 1)], 0)
            best = maximum(best, maximum(left, load(lattice.best_zoom[(cell - shift) & (_HEADINGS - 1)], 0)))
        store(row, 0, load(row, 0) + best * (1.0 - _FADING), LANES)


@inline
def _place_after(lattice: Record, move: int) -> tuple[float, float]:
    """Where a move leads on the lattice, in cells and in levels of zoom."""
    heading = lattice.heading + TURNS[move % NUM_TURNS] * lattice.rotation_step * _LEAD
    level = (_angle_after(lattice, move // NUM_TURNS, _LEAD) - _ANGLES[0]) / _LEVEL
    return heading / _CELL, clip(level, 0.0, LANES - 1.000001)


@inline
def _value_at(values: np.ndarray, place: float, level: float) -> float:
    """Interpolates between the poses of a stage."""
    cell, zoom = math.floor(place), int(level)
    here, beside = values[cell & (_HEADINGS - 1)], values[(cell + 1) & (_HEADINGS - 1)]
    narrower = here[zoom] + (place - cell) * (beside[zoom] - here[zoom])
    wider = here[zoom + 1] + (place - cell) * (beside[zoom + 1] - here[zoom + 1])
    return narrower + (level - zoom) * (wider - narrower)


@inline
def _best_next_pose(values: np.ndarray, cell: int, zoom: int, turns: int) -> tuple[int, int]:
    """Of equal ones, the nearest."""
    best, best_pose = -1.0, (cell, zoom)
    for next_cell in range(cell - turns, cell + turns + 1):
        for next_zoom in range(max(zoom - 1, 0), min(zoom + 2, LANES)):
            effort = abs(next_cell - cell) + abs(next_zoom - zoom)
            value = values[next_cell & (_HEADINGS - 1), next_zoom] - 1e-6 * effort
            if value > best:
                best, best_pose = value, (next_cell, next_zoom)
    return best_pose


@kernel
def solve(lattice: Record, values: np.ndarray, waypoints: np.ndarray) -> int:
    """Write the value of each move, and the numbers of the poses that follow the best move. Returns that move."""
    for stage in range(_STAGES - 2, -1, -1):
        _add_best_sequel(lattice, stage)
    best = 0
    for move in range(MOVES):
        place, level = _place_after(lattice, move)
        values[move] = lattice.moves[move // NUM_TURNS, move % NUM_TURNS] + _value_at(lattice.values[0], place, level)
        best = move if values[move] > values[best] else best

    place, level = _place_after(lattice, best)
    cell, zoom = round(place), round(level)
    for stage in range(1, WAYPOINT_STAGES[1] + 1):
        cell, zoom = _best_next_pose(lattice.values[stage], cell, zoom, _cells_in_a_stage(lattice))
        waypoints[int(stage > WAYPOINT_STAGES[0])] = 1 + (cell & (_HEADINGS - 1)) * LANES + zoom
    return best


@inline
def pose_of(waypoint: float, heading: float, angle: float) -> tuple[float, float]:
    """The heading and the viewing angle of a pose's number. For 0, which is no pose, the ones that are given."""
    number = int(clip(waypoint, 0.0, _HEADINGS * LANES)) - 1
    return (heading, angle) if number < 0 else (number // LANES * _CELL, _ANGLES[number % LANES])
