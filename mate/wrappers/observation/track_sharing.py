"""`TrackSharing`: teammates tell each other their sightings, over the team's channel."""

import numpy as np

from mate.core.records import is_over, world_at
from mate.core.worlds import Worlds
from mate.engine.messaging.channel import Channel
from mate.engine.messaging.lines import Line
from mate.engine.messaging.mailbox import Mailbox, messages_in, row_of, send
from mate.engine.messaging.messages import EVERYONE
from mate.jit.decorators import inline, kernel
from mate.jit.memory import clear
from mate.jit.simd import LANES, bits, first_bits, take_bit
from mate.jit.simd_io import gather, gather_pair
from mate.jit.stages import Stages
from mate.jit.views import Record, array_at
from mate.wrappers.observation.tracking import add_sighting, time_of

# A message has one of these for each opponent, which is all zeros unless the sender has seen that opponent lately.
_FIELDS = ("seen_at", "x", "y", "velocity_x", "velocity_y", "span")
_SIGHTING = np.dtype([(name, "f4") for name in _FIELDS])
_SIGHTING_BYTES = _SIGHTING.itemsize
_SURE_SPAN = 3  # a velocity that is a mean of fewer steps is worse than what two reports give


@kernel
def _broadcast(start: int, stop: int, worlds: np.ndarray, period: int, tracks: np.ndarray, outbox: Mailbox) -> None:
    """A message costs the bytes of its sightings, and a bit for each opponent to say which those are."""
    members, opponents = tracks.shape[1:]
    for index in range(start, stop):
        world = world_at(worlds, index)
        outbox.counts[index] = 0
        if is_over(world) or (world.step + 1) % period:
            continue
        for member in range(members):
            row, count = row_of(outbox, index, member), 0
            clear(outbox.payload[row])
            sightings = array_at(outbox.payload[row], 0, _SIGHTING, (opponents,))
            for group in range(0, opponents, LANES):
                news = _own_news(tracks[index, member], group, time_of(world) - period)
                while news:
                    lane, news = take_bit(news)
                    _write(tracks[index, member, np.uintp(group + lane)], sightings[np.uintp(group + lane)])
                    count += 1
            if count:
                send(outbox, index, member, EVERYONE, row, (opponents + 7) // 8 + count * _SIGHTING_BYTES)


@inline
def _own_news(tracks: np.ndarray, group: int, since: float) -> int:
    """A bit for each of eight tracks whose latest sighting is the member's own, and after the last broadcast."""
    seen_at, watched_at = gather_pair(tracks, group, "seen_at", "watched_at")
    return bits((watched_at > since) & (watched_at >= seen_at)) & first_bits(len(tracks) - group)


@inline
def _write(track: Record, sighting: Record) -> None:
    sighting.seen_at, sighting.x, sighting.y = track.seen_at, track.x, track.y
    sighting.velocity_x, sighting.velocity_y, sighting.span = track.velocity_x, track.velocity_y, track.span


@kernel
def _read(start: int, stop: int, worlds: np.ndarray, inbox: Mailbox, tracks: np.ndarray) -> None:
    opponents = tracks.shape[2]
    for index in range(start, stop):
        for message in messages_in(inbox, index):
            if message.recipient == message.sender:
                continue
            now = time_of(world_at(worlds, message.world))
            sightings = array_at(inbox.payload[message.row], 0, _SIGHTING, (opponents,))
            own = tracks[message.world, message.recipient]
            for group in range(0, opponents, LANES):
                seen_at = gather(sightings, group, "seen_at")
                news = bits((seen_at >= 1.0) & (seen_at <= now)) & first_bits(opponents - group)
                while news:
                    lane, news = take_bit(news)
                    _merge(sightings[np.uintp(group + lane)], own[np.uintp(group + lane)])


@inline
def _merge(sighting: Record, track: Record) -> None:
    """Take the place from a newer sighting, and the velocity from one that is as new and has been followed longer."""
    seen_at, is_newer = 1.0 * sighting.seen_at, sighting.seen_at > track.seen_at
    track.told_at = max(track.told_at, seen_at)
    if is_newer:
        add_sighting(track, 1.0 * sighting.x, 1.0 * sighting.y, seen_at)
    if sighting.span >= _SURE_SPAN if is_newer else seen_at == track.seen_at and sighting.span > track.span:
        track.velocity_x, track.velocity_y, track.span = sighting.velocity_x, sighting.velocity_y, sighting.span


class TrackSharing:
    """Adds the stages in which one team's members broadcast their sightings, and merge those that arrive."""

    def __init__(self, worlds: Worlds, channel: Channel, tracks: np.ndarray, period: int) -> None:
        self._worlds, self._channel, self._tracks, self._period = worlds, channel, tracks, period
        self._line = Line.of_vectors(channel, "tracks", tracks.shape[2] * len(_FIELDS), np.float32)

    def add_talk(self, stages: Stages) -> None:
        stages.add(_broadcast, self._worlds.raw, self._period, self._tracks, self._line.outbox)
        with self._channel.speaking(self._channel.voice._replace(patience=1)):  # they are read in every step
            self._line.add_round(stages, self._add_read)

    def _add_read(self, stages: Stages, inbox: Mailbox) -> None:
        stages.add(_read, self._worlds.raw, inbox, self._tracks)
