"""Scores a camera's poses against the targets in its reach.

Poses that cover the same targets differ only in their score. So of its 756 poses a camera keeps just the best
for each set of targets: its *options*.
"""

import functools
import math

import numpy as np

from mate.agents.steering import sector_area
from mate.constants import MAX_VIEWING_ANGLE
from mate.core.geometry import bearing, clip, cos_sin, length
from mate.jit.decorators import inline
from mate.jit.views import Record

_HEADINGS, ZOOMS = 36, 21
POSES = _HEADINGS * ZOOMS
_RINGS, _BEARINGS = 40, 72  # of the grid that targets are snapped to
_HEADING_STEP, _BEARING_STEP = 360.0 / _HEADINGS, 360.0 / _BEARINGS
_OFFSETS = _BEARINGS // 4  # the bearings that can lie inside half a sector
OUT_OF_REACH = -1

# Lengths are shares of the longest sight. `sines` is of the angle to the edge, for each offset from the heading.
SECTOR = np.dtype([("angle", "f8"), ("reach", "f8"), ("depth", "f8"), ("offsets", "i8"), ("sines", "f8", _OFFSETS)])


@functools.cache
def option_type(targets: int) -> np.dtype:
    """`cover` is a set of targets in 64-bit words. As part of the type, their number is a constant in kernels."""
    return np.dtype([("pose", "i8"), ("score", "f8"), ("cover", "i8", (-(-targets // 64),))])


@inline
def _viewing_angle(narrowest: float, zoom: int) -> float:
    return narrowest + (MAX_VIEWING_ANGLE - narrowest) * zoom / (ZOOMS - 1)


@inline
def pose_at(narrowest: float, pose: int) -> tuple[float, float]:
    return pose % _HEADINGS * _HEADING_STEP - 180.0, _viewing_angle(narrowest, pose // _HEADINGS)


@inline
def narrowest_angle(camera: Record) -> float:
    """Rounded, as nodes lie exactly on the edges of sectors, and noise must not put them inside."""
    return clip(np.rint(sector_area(camera) / camera.max_sight_range**2 * 1e4) / 1e4, 1e-4, MAX_VIEWING_ANGLE)


@inline
def _shape_sectors(sectors: np.ndarray, narrowest: float) -> None:
    for zoom in range(ZOOMS if sectors[0].angle != narrowest else 0):
        sector = sectors[zoom]
        sector.angle = _viewing_angle(narrowest, zoom)
        sector.reach = math.sqrt(narrowest / sector.angle)
        sector.depth = sector.reach / (1.0 + 1.0 / cos_sin(sector.angle / 2)[1])
        sector.offsets = min(math.ceil(sector.angle / 2 / _BEARING_STEP), _OFFSETS)
        for offset in range(sector.offsets):
            sector.sines[offset] = cos_sin(sector.angle / 2 - offset * _BEARING_STEP)[1]


@inline
def _nearest_node(x: float, y: float) -> tuple[float, int]:
    """Its radius, and the number of its bearing."""
    spoke = round((bearing(x, y) + 180.0) / _BEARING_STEP)
    cos, sin = cos_sin(spoke * _BEARING_STEP - 180.0)
    return np.rint((x * cos + y * sin) * _RINGS) / _RINGS, spoke


@inline
def _score_target(sectors: np.ndarray, tallies: np.ndarray, target: int, radius: float, spoke: int) -> None:
    """Add to the poses whose sector holds this node. Every other spoke is a heading."""
    for zoom in range(ZOOMS):
        sector = sectors[zoom]
        if not 0.0 < radius < sector.reach:
            break
        room, weight = min(radius, sector.reach - radius), (1.0 - radius / sector.reach) / sector.depth
        for heading in range((spoke - sector.offsets + 2) >> 1, (spoke + sector.offsets + 1) >> 1):
            tally = tallies[zoom * _HEADINGS + (heading + _HEADINGS) % _HEADINGS]
            tally.score += weight * min(room, radius * sector.sines[abs(spoke - 2 * heading)])
            tally.cover[target >> 6] |= 1 << (target & 63)


@inline
def _cover_the_same(one: Record, other: Record) -> bool:
    difference = 0
    for word in range(len(one.cover)):
        difference |= one.cover[word] ^ other.cover[word]
    return difference == 0


@inline
def wipe(option: Record) -> None:
    option.score = 0.0
    for word in range(len(option.cover)):
        option.cover[word] = 0


@inline
def _gather_options(tallies: np.ndarray, options: np.ndarray) -> int:
    """Keep the best pose for each set of targets, and wipe the scores. Returns how many are kept."""
    count = found = 0
    for pose in range(POSES):
        tally = tallies[pose]
        if tally.score == 0.0:
            continue
        if count and not _cover_the_same(options[found], tally):  # mostly, neighbours cover the same
            found = 0
            while found < count and not _cover_the_same(options[found], tally):
                found += 1
        if found == count or tally.score > options[found].score:
            options[found] = tally
            options[found].pose = pose
        count = max(count, found + 1)
        wipe(tally)
    return count


@inline
def find_options(
    camera: Record, targets: np.ndarray, sectors: np.ndarray, tallies: np.ndarray, options: np.ndarray
) -> int:
    """Returns how many `options` it has written, or `OUT_OF_REACH` if all seen targets are.

    `sectors`, one for each zoom, and `tallies`, an option for each pose, are scratch that starts as zeros.
    """
    reach, has_work = camera.max_sight_range, False
    for index in range(len(targets) if reach > 0 else 0):
        dx, dy = targets[index].x - camera.x, targets[index].y - camera.y
        if targets[index].seen and length(dx, dy) <= reach:
            if not has_work:
                _shape_sectors(sectors, narrowest_angle(camera))
                has_work = True
            radius, spoke = _nearest_node(dx / reach, dy / reach)
            _score_target(sectors, tallies, index, radius, spoke)
    return _gather_options(tallies, options) if has_work else OUT_OF_REACH
