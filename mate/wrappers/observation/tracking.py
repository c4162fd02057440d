"""The kernels of `OpponentTracks`. A track is what one member knows of one opponent."""

import math

import numpy as np

from mate.constants import MAP_LIMIT, MAP_WIDTH
from mate.core.geometry import clip, length
from mate.core.records import (
    BY_CAMERAS,
    BY_TARGETS,
    cameras_of,
    cameras_seen,
    is_over,
    targets_of,
    targets_seen,
    world_at,
)
from mate.core.sight import let_targets_look
from mate.jit.decorators import inline, kernel
from mate.jit.memory import copy_start
from mate.jit.simd import take_bit
from mate.jit.simd_io import FLAGS_AT_ONCE, flags_at
from mate.jit.views import Record
from mate.wrappers.observation.entity_features import LIMIT

# Times are the episode's step plus 1, so that 0 means never.
TRACK = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("velocity_x", "f8"),
        ("velocity_y", "f8"),
        ("span", "f8"),  # how many steps the velocity is a mean of
        ("seen_at", "i8"),  # the time of the latest sighting, by anybody
        ("told_at", "i8"),  # the time of the latest sighting that a teammate has reported
    ]
)

_SHARED = ("range", "cos", "sin", "x", "y", "velocity_x", "velocity_y", "receding", "crossing", "age", "seen", "told")
COLUMNS = ((*_SHARED, "bearing", "side_margin", "far_margin"), _SHARED)  # indexed by team

_SMOOTHING = 4.0  # a velocity is averaged over about this many steps
_LOOK_AHEAD = 40  # for how many steps an unseen opponent is taken to keep its velocity
_HALF_LIFE = 10.0  # the age, in steps, that is shown as 0.5
_SPEED_UNIT = 20.0


@inline
def _add_sighting(track: Record, x: float, y: float, now: int) -> None:
    """Move a track to where its opponent is seen, and correct its velocity by how far that is from the forecast."""
    gap = now - track.seen_at
    if track.seen_at == 0 or not 0 <= gap <= _LOOK_AHEAD:
        track.velocity_x = track.velocity_y = track.span = 0.0
    elif gap:
        track.span = max(min(track.span + gap, _SMOOTHING), gap)
        track.velocity_x += (x - track.x - track.velocity_x * gap) / track.span
        track.velocity_y += (y - track.y - track.velocity_y * gap) / track.span
    track.x, track.y, track.seen_at = x, y, now


@inline
def _add_seen(
    tracks: np.ndarray, opponents: np.ndarray, seen: np.ndarray, noise: np.ndarray | None, index: int, now: int
) -> None:
    per_column = 1.0 / seen.shape[1]
    for first in range(0, seen.size, FLAGS_AT_ONCE):
        flags = flags_at(seen, first, seen.size - first)
        while flags:
            bit, flags = take_bit(flags)
            member = np.uintp((first + bit + 0.5) * per_column)  # quicker than dividing whole numbers
            opponent = np.uintp(first + bit - np.intp(member) * seen.shape[1])
            x, y = opponents[opponent].x, opponents[opponent].y
            if noise is not None:
                x, y = x + noise[index, member, opponent, 0], y + noise[index, member, opponent, 1]
            _add_sighting(tracks[member, opponent], x, y, now)


@inline
def _add_sightings(
    tracks: np.ndarray, world: Record, sight: Record, is_camera: bool, noise: np.ndarray | None, index: int
) -> None:
    """Bring one world's tracks up to date with what each member sees now."""
    if is_camera:
        _add_seen(tracks, targets_of(world), targets_seen(sight, BY_CAMERAS), noise, index, world.step + 1)
    else:
        let_targets_look(world)
        _add_seen(tracks, cameras_of(world), cameras_seen(sight, BY_TARGETS), noise, index, world.step + 1)


@kernel
def note_sightings(
    start: int,
    stop: int,
    worlds: np.ndarray,
    masks: np.ndarray,
    noise: np.ndarray | None,
    is_camera: bool,
    tracks: np.ndarray,
) -> None:
    """Remember what is seen now. This comes just before each step of the game."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        if not is_over(world):
            _add_sightings(tracks[index], world, world_at(masks, index), is_camera, noise, index)


@kernel
def describe_tracks(
    start: int,
    stop: int,
    worlds: np.ndarray,
    masks: np.ndarray,
    noise: np.ndarray | None,
    is_camera: bool,
    tracks: np.ndarray,
    scratch: np.ndarray,
    own: np.ndarray,
    seen_rows: np.ndarray,
    seen: np.ndarray,
    rows: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Write each of `seen_rows` to `rows`, followed by its track's `COLUMNS`. The remembered tracks don't change."""
    first = seen_rows.shape[3]
    for index in range(start, stop):
        world = world_at(worlds, index)
        copy_start(tracks[index], scratch)
        _add_sightings(scratch, world, world_at(masks, index), is_camera, noise, index)
        rows[index] = 0
        mask[index] = False
        for member in range(scratch.shape[0]):
            for opponent in range(scratch.shape[1]):
                track, row = scratch[member, opponent], rows[index, member, opponent]
                if 0 < track.seen_at <= world.step + 1:
                    mask[index, member, opponent] = True
                    for column in range(first):
                        row[column] = seen_rows[index, member, opponent, column]
                    _describe(row[first:], track, own[index, member], is_camera, world.step + 1)
                    row[first + 10] = seen[index, member, opponent]


@inline
def _describe(out: np.ndarray, track: Record, own: np.ndarray, is_camera: bool, now: int) -> None:
    age = now - track.seen_at
    x = clip(track.x + track.velocity_x * min(age, _LOOK_AHEAD), -MAP_LIMIT, MAP_LIMIT)
    y = clip(track.y + track.velocity_y * min(age, _LOOK_AHEAD), -MAP_LIMIT, MAP_LIMIT)
    heading_x, heading_y = (1.0 * own[2], 1.0 * own[3]) if is_camera else (1.0, 0.0)
    dx, dy = x - own[0] * MAP_LIMIT, y - own[1] * MAP_LIMIT
    distance = length(dx, dy)
    dx, dy = dx / max(distance, 1e-9), dy / max(distance, 1e-9)
    cos, sin = dx * heading_x + dy * heading_y, dy * heading_x - dx * heading_y
    vx, vy = track.velocity_x / _SPEED_UNIT, track.velocity_y / _SPEED_UNIT
    out[0], out[1], out[2] = min(distance / MAP_WIDTH, LIMIT), cos, sin
    out[3], out[4] = x / MAP_LIMIT, y / MAP_LIMIT
    out[5], out[6] = clip(vx, -LIMIT, LIMIT), clip(vy, -LIMIT, LIMIT)
    out[7], out[8] = clip(vx * dx + vy * dy, -LIMIT, LIMIT), clip(vy * dx - vx * dy, -LIMIT, LIMIT)
    out[9] = age / (age + _HALF_LIFE)
    out[11] = _HALF_LIFE / (abs(now - track.told_at) + _HALF_LIFE) if track.told_at else 0.0
    if is_camera:
        bearing = math.atan2(sin, cos) * (2 / math.pi)
        out[12] = clip(bearing, -LIMIT, LIMIT)
        out[13] = clip(0.5 * (own[4] + 1.0) - abs(bearing), -LIMIT, LIMIT)
        out[14] = clip((own[5] * MAP_WIDTH - distance) / MAP_LIMIT, -LIMIT, LIMIT)
