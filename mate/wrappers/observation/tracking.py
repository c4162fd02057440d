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
from mate.jit.simd import LANES, bits, first_bits, take_bit, where
from mate.jit.simd_io import FLAGS_AT_ONCE, flags_at, gather_pair, store
from mate.jit.views import Record
from mate.wrappers.observation.track_features import LOOK_AHEAD, Columns, Knowledge, describe_camera, describe_target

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
    table: np.ndarray,
    own: np.ndarray,
    seen_rows: np.ndarray,
    first: int,
    rows: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Copy each known opponent's row of `seen_rows` to `rows`, with its track's columns inserted at `first`.

    The remembered tracks don't change. `latest` is scratch space for one world's, and `table` for eight of each column.
    """
    for index in range(start, stop):
        world = world_at(worlds, index)
        copy_start(tracks[index], latest)
        _add_sightings(latest, world, world_at(masks, index), is_camera, noise, index)
        clear(rows[index])
        clear(mask[index])
        for member in range(latest.shape[0]):
            me, source, target = own[index, member], seen_rows[index, member], rows[index, member]
            for group in range(0, latest.shape[1], LANES):
                place = gather_pair(latest[member], group, "x", "y")
                known, knowledge = _knowledge(latest[member], group, time_of(world))
                if is_camera:
                    velocity = gather_pair(latest[member], group, "velocity_x", "velocity_y")
                    _insert(describe_target(me, place, velocity, knowledge), table, group, known, source, first, target)
                else:
                    _insert(describe_camera(me, place, knowledge), table, group, known, source, first, target)
                for lane in range(min(LANES, latest.shape[1] - group)):
                    mask[index, member, np.uintp(group + lane)] = known >> lane & 1


@inline
def _knowledge(tracks: np.ndarray, group: int, now: float) -> tuple[int, Knowledge]:
    """Of the eight tracks from `group` on: a bit for each whose opponent is known, and how fresh they are."""
    _, seen_at = gather_pair(tracks, group, "span", "seen_at")
    watched_at, told_at = gather_pair(tracks, group, "watched_at", "told_at")
    known = bits((seen_at > 0.0) & (seen_at <= now)) & first_bits(len(tracks) - group)
    return known, (now - seen_at, where(watched_at >= now, 1.0, 0.0), where(told_at > 0.0, now - told_at, np.inf))


@inline
def _insert(
    columns: Columns, table: np.ndarray, group: int, known: int, seen_rows: np.ndarray, first: int, rows: np.ndarray
) -> None:
    """Write the `known` ones of eight rows. The columns pass through `table`, to be read one lane at a time."""
    added, before = np.uintp(len(columns)), np.uintp(first)
    for column in range(len(columns)):
        store(table, column * LANES, columns[column], LANES)
    while known:
        lane, known = take_bit(known)
        seen_row, row = seen_rows[np.uintp(group + lane)], rows[np.uintp(group + lane)]
        for column in range(before):
            row[column] = seen_row[column]
        for column in range(added):
            row[before + column] = table[np.uintp(column * LANES + lane)]
        for column in range(before, np.uintp(len(seen_row))):
            row[added + column] = seen_row[column]
