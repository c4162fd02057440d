"""Chooses poses for a team of cameras, so that together they cover many targets well.

Poses that cover the same targets differ only in their score. So each camera's 756 poses are first cut down
to the best one for each set of targets, its *options*, and only those are compared in each order of cameras.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mate.agents.steering import sector_area
from mate.constants import MAX_VIEWING_ANGLE
from mate.core.geometry import bearing, clip, cos_sin, length
from mate.core.jit import inline
from mate.core.streams import below
from mate.core.views import Record

_HEADINGS, _ZOOMS, _ORDERS = 36, 21, 32
_POSES = _HEADINGS * _ZOOMS
_RINGS, _BEARINGS = 40, 72  # of the grid that targets are snapped to
_HEADING_STEP, _BEARING_STEP = 360.0 / _HEADINGS, 360.0 / _BEARINGS
_OFFSETS = _BEARINGS // 4  # the bearings that can lie inside half a sector
_NO_OPTION = -1

# Lengths are shares of the longest sight. `sines` is of the angle to the edge, for each offset from the heading.
_SECTOR = np.dtype([("angle", "f8"), ("reach", "f8"), ("depth", "f8"), ("offsets", "i8"), ("sines", "f8", _OFFSETS)])
_SEAT = np.dtype([("camera", "i8"), ("options", "i8"), ("narrowest", "f8"), ("heading", "f8"), ("pick", "i8")])
POSE = np.dtype([("orientation", "f8"), ("viewing_angle", "f8"), ("is_set", "?")], align=True)


@functools.cache
def _option_type(targets: int) -> np.dtype:
    """`cover` is a set of targets in 64-bit words. As part of the type, their number is a constant in kernels."""
    return np.dtype([("pose", "i8"), ("score", "f8"), ("cover", "i8", (-(-targets // 64),))])


class Desk(NamedTuple):
    """Room to plan in, for one thread."""

    sectors: np.ndarray  # one for each zoom
    tallies: np.ndarray  # one camera's poses, as options
    seats: np.ndarray  # the cameras that have a target within reach
    order: np.ndarray
    options: np.ndarray  # (seats, options)
    total: np.ndarray  # one option, with all that is covered so far
    poses: np.ndarray  # the result, for each camera

    @classmethod
    def for_team(cls, cameras: int, targets: int) -> "Desk":
        option = _option_type(targets)
        return cls(
            np.zeros(_ZOOMS, _SECTOR),
            np.zeros(_POSES, option),
            np.empty(cameras, _SEAT),
            np.empty(cameras, np.int64),
            np.empty((cameras, _POSES), option),
            np.empty(1, option),
            np.empty(cameras, POSE),
        )


@inline
def _viewing_angle(narrowest: float, zoom: int) -> float:
    return narrowest + (MAX_VIEWING_ANGLE - narrowest) * zoom / (_ZOOMS - 1)


@inline
def _pose_at(seat: Record, pose: int) -> tuple[float, float]:
    return pose % _HEADINGS * _HEADING_STEP - 180.0, _viewing_angle(seat.narrowest, pose // _HEADINGS)


@inline
def _narrowest_angle(camera: Record) -> float:
    """Rounded, as nodes lie exactly on the edges of sectors, and noise must not put them inside."""
    return clip(np.rint(sector_area(camera) / camera.max_sight_range**2 * 1e4) / 1e4, 1e-4, MAX_VIEWING_ANGLE)


@inline
def _shape_sectors(sectors: np.ndarray, narrowest: float) -> None:
    for zoom in range(_ZOOMS if sectors[0].angle != narrowest else 0):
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
def _score_target(desk: Desk, target: int, radius: float, spoke: int) -> None:
    """Add to the poses whose sector holds this node. Every other spoke is a heading."""
    for zoom in range(_ZOOMS):
        sector = desk.sectors[zoom]
        if not 0.0 < radius < sector.reach:
            break
        room, weight = min(radius, sector.reach - radius), (1.0 - radius / sector.reach) / sector.depth
        for heading in range((spoke - sector.offsets + 2) >> 1, (spoke + sector.offsets + 1) >> 1):
            tally = desk.tallies[zoom * _HEADINGS + (heading + _HEADINGS) % _HEADINGS]
            tally.score += weight * min(room, radius * sector.sines[abs(spoke - 2 * heading)])
            tally.cover[target >> 6] |= 1 << (target & 63)


@inline
def _cover_the_same(one: Record, other: Record) -> bool:
    difference = 0
    for word in range(len(one.cover)):
        difference |= one.cover[word] ^ other.cover[word]
    return difference == 0


@inline
def _wipe(option: Record) -> None:
    option.score = 0.0
    for word in range(len(option.cover)):
        option.cover[word] = 0


@inline
def _gather_options(desk: Desk, seat: int) -> int:
    """Keep the best pose for each set of targets, and wipe the scores. Returns how many are kept."""
    options, count, found = desk.options[seat], 0, 0
    for pose in range(_POSES):
        tally = desk.tallies[pose]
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
        _wipe(tally)
    return count


@inline
def _survey(desk: Desk, seat: int, camera: Record, targets: np.ndarray) -> bool:
    """Work out a camera's options. Returns whether any seen target is within its reach."""
    reach, has_work = camera.max_sight_range, False
    for index in range(len(targets) if reach > 0 else 0):
        dx, dy = targets[index].x - camera.x, targets[index].y - camera.y
        if targets[index].seen and length(dx, dy) <= reach:
            if not has_work:
                desk.seats[seat].narrowest, has_work = _narrowest_angle(camera), True
                _shape_sectors(desk.sectors, desk.seats[seat].narrowest)
            radius, spoke = _nearest_node(dx / reach, dy / reach)
            _score_target(desk, index, radius, spoke)
    if has_work:
        desk.seats[seat].options = _gather_options(desk, seat)
    return has_work


@inline
def _count_new(option: Record, total: Record) -> int:
    count = 0
    for word in range(len(option.cover)):
        new = option.cover[word] & ~total.cover[word]
        while new:
            new, count = new & (new - 1), count + 1
    return count


@inline
def _take_best_option(desk: Desk, seat: int) -> int:
    """Returns how many targets it newly covers."""
    options, pick, most, gain = desk.options[seat], _NO_OPTION, 0.0, 0
    for index in range(desk.seats[seat].options):
        new = _count_new(options[index], desk.total[0])
        worth = options[index].score + new
        if worth > most or (worth == most and options[index].pose < options[pick].pose):
            pick, most, gain = index, worth, new
    desk.seats[seat].pick = pick
    for word in range(len(desk.total[0].cover) if pick != _NO_OPTION else 0):
        desk.total[0].cover[word] |= options[pick].cover[word]
    return gain


@inline
def _picked(desk: Desk, seat: int) -> tuple[int, float]:
    """The pose and its score. Where all poses score nothing, they tie, and the first wins."""
    pick = desk.seats[seat].pick
    return (0, 0.0) if pick == _NO_OPTION else (desk.options[seat, pick].pose, desk.options[seat, pick].score)


@inline
def _try_random_order(desk: Desk, mind: Record, count: int) -> float:
    """Let each seat pick in turn. Returns what that is worth."""
    _wipe(desk.total[0])
    worth = 0.0
    for turn in range(count):
        other = turn + below(mind, count - turn)
        desk.order[turn], desk.order[other] = desk.order[other], desk.order[turn]
        worth += _take_best_option(desk, desk.order[turn])
    for seat in range(count):  # not in turn, so that equal picks have exactly equal sums
        worth += _picked(desk, seat)[1]
    return worth


@inline
def _effort(desk: Desk, cameras: np.ndarray, count: int) -> float:
    """The steps that the cameras need to reach their picks, if none turns through ±180°."""
    steps = 0.0
    for index in range(count):
        seat = desk.seats[index]
        camera, (heading, angle) = cameras[seat.camera], _pose_at(seat, _picked(desk, index)[0])
        turn, zoom = abs(heading - seat.heading), abs(angle - camera.viewing_angle)
        steps += max(turn / camera.rotation_step, zoom / camera.zooming_step)
    return steps


@inline
def plan(desk: Desk, mind: Record, cameras: np.ndarray, targets: np.ndarray) -> None:
    """Fill ``desk.poses``. `cameras` are private rows, of which blank ones are left out, and `targets` are slots."""
    count = 0
    for index in range(len(cameras)):
        desk.poses[index].is_set = _survey(desk, count, cameras[index], targets)
        if desk.poses[index].is_set:
            seat = desk.seats[count]
            seat.camera, seat.heading = index, bearing(cameras[index].sight_x, cameras[index].sight_y)
            desk.order[count] = count
            count += 1

    most, least = -1.0, np.inf
    for _ in range(_ORDERS if count > 1 else count):
        worth = _try_random_order(desk, mind, count)
        effort = _effort(desk, cameras, count) if worth >= most else np.inf
        if worth > most or effort < least:
            most, least = worth, effort
            for index in range(count):
                pose = desk.poses[desk.seats[index].camera]
                pose.orientation, pose.viewing_angle = _pose_at(desk.seats[index], _picked(desk, index)[0])
