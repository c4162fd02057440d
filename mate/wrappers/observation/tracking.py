"""The kernels of `OpponentTracks`. A track is what one member knows of one opponent."""

import numpy as np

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
from mate.jit.memory import clear, copy_start
from mate.jit.simd import LANES, bits, take_bit, where
from mate.jit.simd_io import FLAGS_AT_ONCE, flags_at, gather_pair, store_columns
from mate.jit.views import Record
from mate.wrappers.observation.track_features import LOOK_AHEAD, describe_camera, describe_target

# Times are the episode's step plus 1, so that 0 means never.
TRACK = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("velocity_x", "f8"),
        ("velocity_y", "f8"),
        ("span", "f8"),  # how many steps the velocity is a mean of
        ("seen_at", "f8"),  # the time of the latest sighting, by anybody
        ("watched_at", "f8"),  # of the member's own latest sighting
        ("told_at", "f8"),  # of the latest sighting that a teammate has reported
    ]
)

_SMOOTHING = 10.0  # a velocity is averaged over about this many steps


@inline
def time_of(world: Record) -> float:
    return world.step + 1.0


@inline
def add_sighting(track: Record, x: float, y: float, now: float) -> None:
    """Move a track to where its opponent is seen, and correct its velocity by how far that is from the forecast."""
    gap = now - track.seen_at
    if track.seen_at == 0 or not 0 <= gap <= LOOK_AHEAD:
        track.velocity_x = track.velocity_y = track.span = 0.0
    elif gap:
        track.span = max(min(track.span + gap, _SMOOTHING), gap)
        share = 1.0 / track.span
        track.velocity_x += (x - track.x - track.velocity_x * gap) * share
        track.velocity_y += (y - track.y - track.velocity_y * gap) * share
    track.x, track.y, track.seen_at = x, y, now


@inline
def _add_seen(
    tracks: np.ndarray, opponents: np.ndarray, seen: np.ndarray, noise: np.ndarray | None, index: int, now: float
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
            add_sighting(tracks[member, opponent], x, y, now)
            tracks[member, opponent].watched_at = now


@inline
def _add_sightings(
    tracks: np.ndarray, world: Record, sight: Record, is_camera: bool, noise: np.ndarray | None, index: int
) -> None:
    """Bring one world's tracks up to date with what each member sees now."""
    if is_camera:
        _add_seen(tracks, targets_of(world), targets_seen(sight, BY_CAMERAS), noise, index, time_of(world))
    else:
        let_targets_look(world)
        _add_seen(tracks, cameras_of(world), cameras_seen(sight, BY_TARGETS), noise, index, time_of(world))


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
    latest: np.ndarray,
    own: np.ndarray,
    columns: tuple[int, int],
    rows: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Write each track into a range of `columns` of its opponent's row. Then mask the appended values after those.

    The remembered tracks don't change. `latest` is scratch space for one world's.
    """
    (first, appended), opponents = columns, latest.shape[1]
    for index in range(start, stop):
        world = world_at(worlds, index)
        copy_start(tracks[index], latest)
        _add_sightings(latest, world, world_at(masks, index), is_camera, noise, index)
        for member in range(latest.shape[0]):
            for group in range(0, opponents, LANES):
                eight = rows[index, member, group:opponents]
                known = _describe(latest[member], group, time_of(world), own[index, member], is_camera, first, eight)
                for lane in range(min(LANES, len(eight))):
                    mask[index, member, np.uintp(group + lane)] = known >> lane & 1
            for opponent in range(opponents if appended < rows.shape[3] else 0):
                if not mask[index, member, opponent]:
                    clear(rows[index, member, opponent, appended:])


@inline
def _describe(
    tracks: np.ndarray, group: int, now: float, own: np.ndarray, is_camera: bool, first: int, rows: np.ndarray
) -> int:
    """Write the eight tracks from `group` on. Returns a bit for each whose opponent is known."""
    place = gather_pair(tracks, group, "x", "y")
    _, seen_at = gather_pair(tracks, group, "span", "seen_at")
    watched_at, told_at = gather_pair(tracks, group, "watched_at", "told_at")
    is_known = (seen_at > 0.0) & (seen_at <= now)
    knowledge = now - seen_at, where(watched_at >= now, 1.0, 0.0), where(told_at > 0.0, now - told_at, np.inf)
    if is_camera:
        velocity = gather_pair(tracks, group, "velocity_x", "velocity_y")
        store_columns(rows, first, describe_target(own, place, velocity, knowledge), is_known)
    else:
        store_columns(rows, first, describe_camera(own, place, knowledge), is_known)
    return bits(is_known)
