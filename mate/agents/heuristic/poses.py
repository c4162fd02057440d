"""Scores a camera's poses against the targets in its reach.

Of its 756 poses a camera keeps only those that could be its pick, whatever the others cover: its *options*. A pose is
left out if another one covers all of its targets and has a higher score.
"""

import functools

import numpy as np

from mate.agents.steering import sector_area
from mate.constants import MAX_VIEWING_ANGLE
from mate.core.geometry import clip, length, sines
from mate.jit.decorators import inline
from mate.jit.simd import (
    LANES,
    Mask,
    bits,
    floor,
    is_subset,
    lane_of,
    lowest_of,
    minimum,
    pack,
    sqrt,
    take_bit,
    trailing_zeros,
    union,
    where,
)
from mate.jit.simd_io import load, store
from mate.jit.views import Record

_HEADINGS, _ZOOMS = 36, 21
POSES = _HEADINGS * _ZOOMS
_RINGS, _BEARINGS = 40, 72  # of the grid that targets are snapped to
_HEADING_STEP, _BEARING_STEP = 360.0 / _HEADINGS, 360.0 / _BEARINGS
_OFFSETS = _BEARINGS // 4  # the bearings that can lie inside half a sector
_SPOKES = np.arange(_BEARINGS, dtype=float)
_SPOKE_ANGLES = np.radians(_SPOKES * _BEARING_STEP - 180.0)
_SPOKE_XS, _SPOKE_YS = np.cos(_SPOKE_ANGLES).round(15), np.sin(_SPOKE_ANGLES).round(15)  # exact on the axes
OUT_OF_REACH = -1

_BLOCKS = 3  # of eight zooms
_ROW = _BLOCKS * LANES  # the zooms of one heading, and then zeros
_ZOOM_NUMBERS = np.arange(_ROW, dtype=float)
_SINGLETONS = np.repeat(1 << np.arange(64)[:, None], LANES, axis=1)  # for each bit, eight sets of only that bit
_CLEAR_LEAD = 1e-9  # a lead in score that survives rounding when a count is added


@functools.cache
def tallies_type(targets: int) -> np.dtype:
    """Scratch space for one camera, in rows of zooms. Lengths are shares of the longest sight."""
    return np.dtype(
        [
            ("reach", "f8", _ROW),
            ("depth", "f8", _ROW),
            ("sines", "f8", (_OFFSETS, _ROW)),  # of the angle to the edge, by the offset from the heading; 0 outside
            ("scores", "f8", (_HEADINGS, _ROW)),
            ("covers", "i8", (-(-targets // 64), _HEADINGS, _ROW)),  # sets of targets, in 64-bit words
            ("scored", "i8", _BLOCKS),  # for each block of zooms, a bit for each heading that may have a score
            ("offsets", "i8", _BLOCKS),  # how many fit in the widest sector of each block
            ("narrowest", "f8"),  # the lens that the first three fields describe
        ]
    )


@functools.cache
def option_type(targets: int) -> np.dtype:
    """`cover` is a set of targets in 64-bit words. As part of the type, their number is a constant in kernels."""
    return np.dtype([("pose", "i8"), ("score", "f8"), ("cover", "i8", (-(-targets // 64),))])


@inline
def _viewing_angle(narrowest: float, zoom: float) -> float:
    return narrowest + (MAX_VIEWING_ANGLE - narrowest) * zoom / (_ZOOMS - 1)


@inline
def pose_at(narrowest: float, pose: int) -> tuple[float, float]:
    return pose % _HEADINGS * _HEADING_STEP - 180.0, _viewing_angle(narrowest, pose // _HEADINGS)


@inline
def narrowest_angle(camera: Record) -> float:
    """Rounded, as nodes lie exactly on the edges of sectors, and noise must not put them inside."""
    return clip(np.rint(sector_area(camera) / camera.max_sight_range**2 * 1e4) / 1e4, 1e-4, MAX_VIEWING_ANGLE)


@inline
def _shape_sectors(tallies: Record, narrowest: float) -> None:
    for block in range(_BLOCKS if tallies.narrowest != narrowest else 0):
        first = block * LANES
        zooms = load(_ZOOM_NUMBERS, first)
        angles = _viewing_angle(narrowest, minimum(zooms, _ZOOMS - 1))
        reach, offsets = sqrt(narrowest / angles), 0.0 - floor(0.0 - angles / 2 / _BEARING_STEP)
        store(tallies.reach, first, where(zooms < _ZOOMS, reach, 0.0), LANES)
        for offset in range(_OFFSETS):
            edges = sines(angles / 2 - offset * _BEARING_STEP)
            store(tallies.sines[offset], first, where(offsets > offset, edges, 0.0), LANES)
            if bits(offsets > offset):
                tallies.offsets[block] = offset + 1
        store(tallies.depth, first, reach / (1.0 + 1.0 / load(tallies.sines[0], first)), LANES)
    tallies.narrowest = narrowest


@inline
def _nearest_node(x: float, y: float) -> tuple[float, int]:
    """Its radius, and the number of its bearing: the one along which the point lies farthest out."""
    behind, spokes = pack((0.0,)) + np.inf, pack((0.0,))
    for first in range(0, _BEARINGS, LANES):
        own = 0.0 - (load(_SPOKE_XS, first) * x + load(_SPOKE_YS, first) * y)
        behind, spokes = minimum(own, behind), where(own < behind, load(_SPOKES, first), spokes)
    least = lowest_of(behind)
    return np.rint(-least * _RINGS) / _RINGS, int(lane_of(spokes, trailing_zeros(bits(behind <= least))))


@inline
def _around(heading: int) -> np.uintp:
    """The row of a heading that is less than a turn off the lattice."""
    return np.uintp(heading + _HEADINGS * ((heading < 0) - (heading >= _HEADINGS)))


@inline
def _score_target(tallies: Record, target: int, radius: float, spoke: int) -> None:
    """Add to the poses whose sector holds this node. Every other spoke is a heading."""
    covers, only_this = tallies.covers[np.uintp(target >> 6)], load(_SINGLETONS[target & 63], 0)
    for block in range(_BLOCKS):
        first, offsets, scored = block * LANES, tallies.offsets[block], 0
        if not 0.0 < radius < tallies.reach[first]:
            break
        reach = load(tallies.reach, first)
        room = where(radius < reach, minimum(radius, reach - radius), 0.0)
        weight = where(radius < reach, (1.0 - radius / reach) / load(tallies.depth, first), 0.0)
        for heading in range((spoke - offsets + 2) >> 1, (spoke + offsets + 1) >> 1):
            row, margin = _around(heading), minimum(room, radius * load(tallies.sines[abs(spoke - 2 * heading)], first))
            store(tallies.scores[row], first, load(tallies.scores[row], first) + weight * margin, LANES)
            store(covers[row], first, union(load(covers[row], first), where(margin > 0.0, only_this, 0.0)), LANES)
            scored |= 1 << int(np.int64(row))
        tallies.scored[block] |= scored


@inline
def cover_the_same(one: Record, other: Record) -> bool:
    difference = 0
    for word in range(len(one.cover)):
        difference |= one.cover[word] ^ other.cover[word]
    return difference == 0


@inline
def _are_beaten(tallies: Record, words: int, row: np.uintp, first: int, other_row: np.uintp, shift: int) -> Mask:
    """Which of eight poses have a neighbour, `shift` zooms along another row, that covers as much and scores more."""
    beaten = load(tallies.scores[other_row], first + shift) > load(tallies.scores[row], first) + _CLEAR_LEAD
    for word in range(words):
        covers = tallies.covers[word]
        beaten = beaten & is_subset(load(covers[row], first), load(covers[other_row], first + shift))
    return beaten


@inline
def _keep(tallies: Record, row: np.uintp, zoom: int, options: np.ndarray, count: int) -> int:
    """Make a pose an option, unless a better one covers the same. Of equal ones the first counts. Returns the count."""
    new, found = options[count], 0
    new.pose, new.score = zoom * _HEADINGS + np.int64(row), tallies.scores[row, zoom]
    for word in range(len(new.cover)):
        new.cover[word] = tallies.covers[word, row, zoom]
    while not cover_the_same(options[found], new):
        found += 1
    old = options[found]
    if new.score > old.score or (new.score == old.score and new.pose < old.pose):
        old.pose, old.score = new.pose, new.score
    return max(count, found + 1)


@inline
def _gather_options(tallies: Record, options: np.ndarray) -> int:
    """Keep the poses that no neighbour beats, and empty the tallies. Returns how many are kept."""
    count, words = 0, len(options[0].cover)
    for block in range(_BLOCKS):
        first, scored = block * LANES, tallies.scored[block]
        while scored:
            heading, scored = take_bit(scored)
            row = np.uintp(heading)
            beaten = (  # numba would not unroll a loop over these
                bits(_are_beaten(tallies, words, row, first, row, -1))
                | bits(_are_beaten(tallies, words, row, first, row, 1))
                | bits(_are_beaten(tallies, words, row, first, _around(heading - 1), 0))
                | bits(_are_beaten(tallies, words, row, first, _around(heading + 1), 0))
            )
            unbeaten = bits(load(tallies.scores[row], first) > 0.0) & ~beaten
            while unbeaten:
                lane, unbeaten = take_bit(unbeaten)
                count = _keep(tallies, row, first + lane, options, count)
    for block in range(_BLOCKS):
        while tallies.scored[block]:
            heading, tallies.scored[block] = take_bit(tallies.scored[block])
            store(tallies.scores[np.uintp(heading)], block * LANES, pack((0.0,)), LANES)
            for word in range(words):
                store(tallies.covers[word, np.uintp(heading)], block * LANES, pack((0.0,)), LANES)
    return count


@inline
def find_options(camera: Record, targets: np.ndarray, tallies: Record, options: np.ndarray) -> int:
    """Returns how many `options` it has written, or `OUT_OF_REACH` if all seen targets are.

    `tallies` is scratch space that starts as zeros.
    """
    reach, has_work = camera.max_sight_range, False
    for index in range(len(targets) if reach > 0 else 0):
        dx, dy = targets[index].x - camera.x, targets[index].y - camera.y
        if targets[index].seen and length(dx, dy) <= reach:
            if not has_work:
                _shape_sectors(tallies, narrowest_angle(camera))
                has_work = True
            radius, spoke = _nearest_node(dx / reach, dy / reach)
            _score_target(tallies, index, radius, spoke)
    return _gather_options(tallies, options) if has_work else OUT_OF_REACH
