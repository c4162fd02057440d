"""The camera that follows the nearest target that it knows of, and reports sightings to its team."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mate.agents.base import CameraAgentBase
from mate.agents.observation_views import OWN_CAMERA, TARGET_SLOT, header_of, own_camera, target_slots, target_slots_end
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.agents.states import CameraStatePrivate, TargetStatePublic
from mate.agents.steering import DRIFTER, Action, CameraLanes, aim, drift
from mate.constants import Team
from mate.engine.messaging.costs import NUMBER_BYTES
from mate.engine.messaging.mailbox import Mailbox, messages_in, row_of, send
from mate.engine.messaging.messages import RESPONSES, NarrowingCodec
from mate.errors import boolean, whole_number
from mate.jit.decorators import inline, kernel, view
from mate.jit.memory import copy_start
from mate.jit.rng import below
from mate.jit.simd import (
    LANES,
    bits,
    first_bits,
    lane_of,
    lowest_of,
    minimum,
    take_bit,
    trailing_zeros,
    where,
)
from mate.jit.simd_io import gather, gather_pair
from mate.jit.stages import PerThread, Stages
from mate.jit.views import Record, array_at
from mate.layout import Counts, observation_parts

_STATE = np.dtype([*DRIFTER, ("steps", "i8")])
_TRACK = np.dtype([("x", "f8"), ("y", "f8"), ("timer", "i4"), ("is_loaded", "?"), ("was_loaded", "?")], align=True)
# A teammate, whose reach is 0 until it is known. A camera's record of itself has what it last told the others.
_MATE = np.dtype([("x", "f8"), ("y", "f8"), ("reach", "f8"), ("pause", "i8")])
_MATE_SIZE = _MATE.itemsize
_WAITING = np.dtype([*((name, "f8") for name in ("dx", "dy", *CameraLanes._fields)), ("world", "u8"), ("member", "u8")])
_CACHE_LINE = 8  # numbers
_CAMERA_NUMBERS, _TARGET_NUMBERS = OWN_CAMERA.itemsize // 8 + 1, TARGET_SLOT.itemsize // 8  # an index replaces `seen`
_ENOUGH = 8 * LANES  # cameras that wait to be aimed
_REACH = 1.1  # times a camera's longest sight


@inline
def _seen_among(slots: np.ndarray, first: int) -> int:
    """A bit for each of eight slots that is filled."""
    return bits(gather(slots, first, "seen") > 0.0) & first_bits(len(slots) - first)


@inline
def _remember(track: Record, slot: Record, memory_period: int) -> None:
    track.x, track.y, track.timer, track.is_loaded = slot.x, slot.y, memory_period, slot.is_loaded
    track.was_loaded |= track.is_loaded


@inline
def _note_site(mate: Record, camera: Record) -> bool:
    """Note a camera's place and reach. Returns whether other values were known, as they are after a wrapper's edit."""
    if camera.max_sight_range <= 0:  # the row is blank
        return False
    site = camera.x, camera.y, _REACH * camera.max_sight_range
    has_moved = mate.reach > 0 and site != (mate.x, mate.y, mate.reach)
    mate.x, mate.y, mate.reach = site
    return has_moved


@inline
def _is_within_reach(slot: Record, mate: Record) -> bool:
    return (slot.x - mate.x) ** 2 + (slot.y - mate.y) ** 2 < mate.reach**2


@view
def _reaches_in(row: np.ndarray) -> np.ndarray:
    """What the sender of a shared row knows of each teammate. A row for one recipient has none of this."""
    start = target_slots_end(row)
    return array_at(row, start, _MATE, ((row.nbytes - start) // _MATE_SIZE,))


@inline
def _is_told(slot: Record, mates: np.ndarray, recipient: int) -> bool:
    return slot.seen > 0 and (len(mates) == 0 or _is_within_reach(slot, mates[recipient]))


@kernel
def _observe(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    tracks: np.ndarray,
    mates: np.ndarray,
    memory_period: int,
    reports: bool,
    in_reach: np.ndarray,
    outbox: Mailbox,
) -> None:
    """Update the tracks, and write to teammates. `in_reach` is scratch space, for a count for each of those."""
    for world in range(start, stop):
        outbox.counts[world] = 0
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, observation = agent_states[world, member], observations[world, member]
            own_tracks, own_mates, slots = tracks[world, member], mates[world, member], target_slots(observation)
            state.steps += 1
            for index in range(len(own_tracks)):
                own_tracks[index].timer -= own_tracks[index].timer > 0
            own = own_mates[np.uintp(header_of(observation).index)]
            has_moved = _note_site(own, own_camera(observation))
            for index in range(len(own_mates)):
                own_mates[index].pause -= own_mates[index].pause > 0
                in_reach[index] = 0
            own.pause = 1  # so that it never reports to itself

            has_news = False
            for first in range(0, len(slots), LANES):
                seen = _seen_among(slots, first)
                while seen:
                    lane, seen = take_bit(seen)
                    slot = slots[first + lane]
                    _remember(own_tracks[first + lane], slot, memory_period)
                    for index in range(len(own_mates) if reports and state.steps > 1 else 0):
                        is_news = (own_mates[index].pause == 0) & _is_within_reach(slot, own_mates[index])
                        in_reach[index] += is_news
                        has_news |= is_news
            introduces = has_moved or state.steps == 1
            if has_news or introduces:
                _write(outbox, world, member, observation, state, own_mates, in_reach, introduces, memory_period)


@inline
def _write(
    outbox: Mailbox,
    world: int,
    member: int,
    observation: np.ndarray,
    state: Record,
    mates: np.ndarray,
    in_reach: np.ndarray,
    introduces: bool,
    period: int,
) -> None:
    """Report to each teammate that has targets `in_reach`. If it `introduces` itself, all get its own row too."""
    row = row_of(outbox, world, member)
    payload = outbox.payload[row]
    copy_start(observation, payload[: target_slots_end(observation) // 8])
    copy_start(mates, _reaches_in(payload))
    if not introduces:
        own_camera(payload).max_sight_range = 0.0
    for index in range(len(mates)):
        if not in_reach[index]:
            _reaches_in(payload)[index].reach = 0.0
        if in_reach[index] or (introduces and index != header_of(observation).index):
            if in_reach[index] or state.steps == 1:  # news of a move doesn't hold up the reports
                mates[index].pause = period // 4 + below(state, 2 * period - period // 4)
            numbers = _CAMERA_NUMBERS * introduces + _TARGET_NUMBERS * in_reach[index]
            send(outbox, world, member, index, row, NUMBER_BYTES * numbers)


@kernel
def _read(start: int, stop: int, inbox: Mailbox, tracks: np.ndarray, mates: np.ndarray, period: int) -> None:
    for world in range(start, stop):
        for message in messages_in(inbox, world):
            row = inbox.payload[message.row]
            _note_site(mates[message.world, message.recipient, message.sender], own_camera(row))
            slots = target_slots(row)
            for index in range(len(slots)):
                if _is_told(slots[index], _reaches_in(row), message.recipient):
                    _remember(tracks[message.world, message.recipient, index], slots[index], period)


@kernel
def _narrow(rows: np.ndarray, envelopes: np.ndarray) -> None:
    for message in range(len(rows)):
        slots, mates = target_slots(rows[message]), _reaches_in(rows[message])
        for index in range(len(slots)):
            slots[index].seen = _is_told(slots[index], mates, envelopes[message].recipient)


@inline
def _nearest(camera: Record, tracks: np.ndarray, ignores_unloaded: bool, least: float) -> int:
    """The nearest remembered target whose squared distance is below `least`, or -1."""
    nearest = -1
    for first in range(0, len(tracks), LANES):
        xs, ys = gather_pair(tracks, first, "x", "y")
        dx, dy = xs - camera.x, ys - camera.y
        distances = where(gather(tracks, first, "timer") > 0.0, dx * dx + dy * dy, np.inf)
        if ignores_unloaded:
            has_unloaded = gather(tracks, first, "was_loaded") > gather(tracks, first, "is_loaded")
            distances = where(has_unloaded, np.inf, distances)
        lowest = lowest_of(distances)
        nearest = first + trailing_zeros(bits(distances <= lowest)) if lowest < least else nearest
        least = minimum(lowest, least)
    return nearest


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    tracks: np.ndarray,
    ignores_unloaded: bool,
    ignores_far: bool,
    queue: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Those with a target wait in the `queue`, which is scratch space, to be aimed eight at a time."""
    waiting = 0
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, camera = agent_states[world, member], own_camera(observations[world, member])
            limit = (_REACH * camera.max_sight_range) ** 2 if ignores_far else np.inf
            nearest = _nearest(camera, tracks[world, member], ignores_unloaded, limit)
            if nearest < 0:
                _take(drift(state, camera), agent_states, actions, world, member)
                continue
            place, track = queue[np.uintp(waiting)], tracks[world, member, np.uintp(nearest)]
            place.world, place.member, place.dx, place.dy = world, member, track.x - camera.x, track.y - camera.y
            place.sight_x, place.sight_y = camera.sight_x, camera.sight_y
            place.viewing_angle, place.max_sight_range = camera.viewing_angle, camera.max_sight_range
            place.rotation_step, place.zooming_step = camera.rotation_step, camera.zooming_step
            waiting += 1
        if waiting >= _ENOUGH or world == stop - 1:
            _aim_all(array_at(queue, 0, _WAITING, (waiting,)), agent_states, actions)
            waiting = 0


@inline
def _take(action: Action, agent_states: np.ndarray, actions: np.ndarray, world: int, member: int) -> None:
    agent_states[world, member].last_turn, agent_states[world, member].last_zoom = action
    actions[world, member, 0], actions[world, member, 1] = action


@inline
def _aim_all(waiting: np.ndarray, agent_states: np.ndarray, actions: np.ndarray) -> None:
    for first in range(0, len(waiting), LANES):
        sight_x, sight_y = gather_pair(waiting, first, "sight_x", "sight_y")
        angles, ranges = gather_pair(waiting, first, "viewing_angle", "max_sight_range")
        rotation_steps, zooming_steps = gather_pair(waiting, first, "rotation_step", "zooming_step")
        dx, dy = gather_pair(waiting, first, "dx", "dy")
        turns, zooms = aim(CameraLanes(sight_x, sight_y, angles, ranges, rotation_steps, zooming_steps), dx, dy)
        for lane in range(min(LANES, len(waiting) - first)):
            place = waiting[np.uintp(first + lane)]
            _take((lane_of(turns, lane), lane_of(zooms, lane)), agent_states, actions, place.world, place.member)


@dataclass(frozen=True)
class GreedyCameraCodec(NarrowingCodec):
    """A payload is laid out like the start of an observation. Its own row counts if it has a sight range.

    A shared row goes on with a `_MATE` for each teammate, who is told only of the targets within its reach.
    """

    ID: ClassVar[str] = "greedy camera"
    counts: Counts

    @property
    def width(self) -> int:
        return observation_parts(Team.CAMERA, self.counts)["opponent"].stop

    def narrow(self, rows: np.ndarray, envelopes: np.ndarray) -> np.ndarray:
        _narrow(rows, envelopes)
        return np.ascontiguousarray(rows[:, : self.width])

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        parts = observation_parts(Team.CAMERA, self.counts)
        own = parts["own"].of(payload)[0]
        slots = parts["opponent"].of(payload)
        content: dict[str, Any] = {}
        if own.view(OWN_CAMERA)["max_sight_range"][0] > 0:
            content["state"] = CameraStatePrivate(own, sender)
        if len(seen := np.flatnonzero(slots.view(TARGET_SLOT)["seen"]).tolist()):
            content["target_states"] = [TargetStatePublic(slots[index, :-1], index) for index in seen]
        return content

    def encode(self, content: Any) -> np.ndarray | None:
        if not isinstance(content, Mapping):
            return None
        parts = observation_parts(Team.CAMERA, self.counts)
        payload = np.zeros(self.width)
        payload[: len(self.counts)] = self.counts
        if isinstance(content.get("state"), CameraStatePrivate):
            parts["own"].of(payload)[0] = content["state"].state
        for state in content.get("target_states", ()):
            if isinstance(state, TargetStatePublic) and 0 <= state.index < self.counts.targets:
                slot = parts["opponent"].of(payload)[state.index]
                slot[:-1], slot[-1] = state.state[: len(slot) - 1], 1.0
        return payload


class _GreedyCameraScript(Script):
    READS = "opponent"

    def __init__(self, context: BatchContext, memory_period: int, ignores_unloaded: bool, ignores_far: bool) -> None:
        super().__init__(context, _STATE)
        self._period, self._ignores_unloaded, self._ignores_far = memory_period, ignores_unloaded, ignores_far
        codec, (cameras, targets, _) = GreedyCameraCodec(context.counts), context.counts
        self._tracks = context.remember("tracks", _TRACK, targets)
        self._mates = context.remember("mates", _MATE, cameras)
        row = np.dtype((np.float64, (codec.width + cameras * _MATE_SIZE // 8,)))
        self._outbox = self._open_outbox(RESPONSES, codec, context.members * cameras, context.members, row)

    def add_observe(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        memory, settings = (self.agent_states, self._tracks, self._mates), (self._period, self._ignores_far)
        in_reach = PerThread(lambda: np.zeros(self.context.counts.cameras + _CACHE_LINE, np.int64))
        stages.add(_observe, observations, active, *memory, *settings, in_reach, self._outbox, cost=self._cost(30))

    def add_receive(self, stages: Stages, phase: int, inbox: Mailbox) -> None:
        stages.add(_read, inbox, self._tracks, self._mates, self._period)

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        memory, settings = (self.agent_states, self._tracks), (self._ignores_unloaded, self._ignores_far)
        queue = PerThread(lambda: np.empty(_ENOUGH + self.context.members, _WAITING))
        stages.add(_act, observations, active, *memory, *settings, queue, actions, cost=self._cost(35))


class GreedyCameraAgent(ScriptedAgent, CameraAgentBase):
    """Aims at the nearest target that it has lately seen or been told of, and otherwise drifts.

    It talks in the response phase. Each teammate first gets ``{"state": its own state}``, and later,
    now and then, ``{"target_states": [...]}`` with the targets in view that this teammate could reach.
    It sends its state again whenever a wrapper has changed its place or its longest sight.

    Args:
        seed: For its random numbers.
        memory_period: For how many steps it remembers a target. This also sets how often it reports.
        filterout_unloaded: Ignore an unloaded target, once it has been seen loaded.
        filterout_beyond_range: Ignore targets beyond 1.1 times its longest sight. Without this it
            sends no reports.
    """

    _STATE_ID = "GreedyCameraAgent"

    def __init__(
        self,
        seed: int | None = None,
        memory_period: int = 25,
        filterout_unloaded: bool = False,
        filterout_beyond_range: bool = True,
    ) -> None:
        super().__init__(seed)
        self.memory_period = whole_number("memory_period", memory_period, 1, 2**30)
        self.filterout_unloaded = boolean("filterout_unloaded", filterout_unloaded)
        self.filterout_beyond_range = boolean("filterout_beyond_range", filterout_beyond_range)

    def _script(self, context: BatchContext) -> Script:
        return _GreedyCameraScript(context, self.memory_period, self.filterout_unloaded, self.filterout_beyond_range)
