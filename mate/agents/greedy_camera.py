"""The camera that follows the nearest target that it knows of, and reports sightings to its team."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mate.agents.base import CameraAgentBase
from mate.agents.observation_views import OWN_CAMERA, TARGET_SLOT, header_of, own_camera, target_slots
from mate.agents.script import BatchContext, Script, ScriptedAgent, take_flagged
from mate.agents.states import CameraStatePrivate, TargetStatePublic
from mate.agents.steering import DRIFTER, aim, drift
from mate.constants import Team
from mate.engine.messaging.costs import NUMBER_BYTES
from mate.engine.messaging.messages import RESPONSES, MessageBatch
from mate.errors import whole_number
from mate.jit.decorators import inline, kernel
from mate.jit.memory import copy_start
from mate.jit.rng import below
from mate.jit.simd import LANES, bits, first_bits, minimum, take_bit
from mate.jit.simd_io import gather
from mate.jit.views import Record
from mate.layout import Counts, observation_parts

_STATE = np.dtype([*DRIFTER, ("steps", "i8")])
_TRACK = np.dtype([("x", "f8"), ("y", "f8"), ("timer", "i4"), ("is_loaded", "?"), ("was_loaded", "?")], align=True)
_MATE = np.dtype([("x", "f8"), ("y", "f8"), ("reach", "f8"), ("pause", "i8")])  # reach is 0 until it is known
_HANDICAPS = np.array([np.inf, 0.0])  # of an unwanted target and a wanted one; a branch would be guessed wrong
_CAMERA_NUMBERS, _TARGET_NUMBERS = OWN_CAMERA.itemsize // 8 + 1, TARGET_SLOT.itemsize // 8  # an index replaces `seen`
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
def _is_within_reach(slot: Record, mate: Record) -> bool:
    return (slot.x - mate.x) ** 2 + (slot.y - mate.y) ** 2 < mate.reach**2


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
    outbox: np.ndarray,
) -> None:
    """Update the tracks, and decide whom to write to."""
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, observation, writes_to = (
                agent_states[world, member],
                observations[world, member],
                outbox[world, member],
            )
            own_tracks, own_mates, slots = tracks[world, member], mates[world, member], target_slots(observation)
            state.steps += 1
            for index in range(len(own_tracks)):
                own_tracks[index].timer -= own_tracks[index].timer > 0
            for index in range(len(own_mates)):
                own_mates[index].pause -= own_mates[index].pause > 0
                writes_to[index] = state.steps == 1 and index != header_of(observation).index

            for first in range(0, len(slots), LANES):
                seen = _seen_among(slots, first)
                while seen:
                    lane, seen = take_bit(seen)
                    slot = slots[first + lane]
                    _remember(own_tracks[first + lane], slot, memory_period)
                    for index in range(len(own_mates) if reports else 0):
                        writes_to[index] |= (own_mates[index].pause == 0) & _is_within_reach(slot, own_mates[index])

            for index in range(len(own_mates)):
                if writes_to[index]:
                    own_mates[index].pause = memory_period // 4 + below(state, 2 * memory_period - memory_period // 4)


@kernel
def _write(
    envelopes: np.ndarray, observations: np.ndarray, agent_states: np.ndarray, mates: np.ndarray, payload: np.ndarray
) -> None:
    """Copy the senders' observations, and cut each down to an introduction or a report."""
    for message in range(len(envelopes)):
        envelope = envelopes[message]
        copy_start(observations[envelope.world, envelope.sender], payload[message])
        slots = target_slots(payload[message])
        is_introduction = agent_states[envelope.world, envelope.sender].steps == 1
        mate = mates[envelope.world, envelope.sender, envelope.recipient]
        if not is_introduction:
            own_camera(payload[message]).max_sight_range = 0.0
        for index in range(len(slots)):
            slots[index].seen = (not is_introduction) & (slots[index].seen > 0) & _is_within_reach(slots[index], mate)


@kernel
def _read(envelopes: np.ndarray, payload: np.ndarray, tracks: np.ndarray, mates: np.ndarray, period: int) -> None:
    for message in range(len(envelopes)):
        envelope, sender = envelopes[message], own_camera(payload[message])
        if sender.max_sight_range > 0:
            mate = mates[envelope.world, envelope.recipient, envelope.sender]
            mate.x, mate.y, mate.reach = sender.x, sender.y, _REACH * sender.max_sight_range
        slots = target_slots(payload[message])
        for index in range(len(slots)):
            if slots[index].seen > 0:
                _remember(tracks[envelope.world, envelope.recipient, index], slots[index], period)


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
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, camera = agent_states[world, member], own_camera(observations[world, member])
            nearest, least = -1, (_REACH * camera.max_sight_range) ** 2 if ignores_far else np.inf
            for index in range(tracks.shape[2]):
                track = tracks[world, member, index]
                is_wanted = (track.timer > 0) & (not (ignores_unloaded & track.was_loaded & (not track.is_loaded)))
                distance = (track.x - camera.x) ** 2 + (track.y - camera.y) ** 2 + _HANDICAPS[int(is_wanted)]
                nearest, least = index if distance < least else nearest, minimum(distance, least)
            if nearest >= 0:
                action = aim(camera, tracks[world, member, nearest].x, tracks[world, member, nearest].y)
            else:
                action = drift(state, camera)
            state.last_turn, state.last_zoom = action
            actions[world, member, 0], actions[world, member, 1] = action


@inline
def report_cost(payload: np.ndarray) -> int:
    """The bytes of a payload row. Each state in its content is a row and an index."""
    slots, numbers = target_slots(payload), _CAMERA_NUMBERS * (own_camera(payload).max_sight_range > 0)
    for index in range(len(slots)):
        numbers += _TARGET_NUMBERS * (slots[index].seen != 0)
    return NUMBER_BYTES * numbers


@kernel
def _report_costs(payloads: np.ndarray, costs: np.ndarray) -> None:
    for message in range(len(costs)):
        costs[message] = report_cost(payloads[message])


@dataclass(frozen=True)
class GreedyCameraCodec:
    """A payload is laid out like the start of an observation. Its own row counts if it has a sight range."""

    ID: ClassVar[str] = "greedy camera"
    counts: Counts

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

    def measure(self, payloads: np.ndarray, costs: np.ndarray) -> None:
        _report_costs(payloads, costs)

    def encode(self, content: Any) -> np.ndarray | None:
        if not isinstance(content, Mapping):
            return None
        parts = observation_parts(Team.CAMERA, self.counts)
        payload = np.zeros(parts["opponent"].stop)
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
    TALKS_IN = (RESPONSES,)

    def __init__(self, context: BatchContext, memory_period: int, ignores_unloaded: bool, ignores_far: bool) -> None:
        super().__init__(context, _STATE)
        self.codec = GreedyCameraCodec(context.counts)
        self._width = observation_parts(Team.CAMERA, context.counts)[self.READS].stop
        self._period, self._ignores_unloaded, self._ignores_far = memory_period, ignores_unloaded, ignores_far
        self._tracks = context.remember("tracks", _TRACK, context.counts.targets)
        self._mates = context.remember("mates", _MATE, context.counts.cameras)
        self._outbox = context.remember("outbox", bool, context.counts.cameras)

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        memory = self.agent_states, self._tracks, self._mates
        self._run(_observe, observations, active, *memory, self._period, self._ignores_far, self._outbox)

    def send(self, phase: int, observations: np.ndarray) -> MessageBatch | None:
        if (envelopes := take_flagged(self._outbox)) is None:
            return None
        payload = np.empty((len(envelopes), self._width))
        _write(envelopes, observations, self.agent_states, self._mates, payload)
        return MessageBatch(envelopes, payload, self.codec)

    def receive(self, phase: int, batch: MessageBatch) -> None:
        _read(batch.envelopes, batch.payload, self._tracks, self._mates, self._period)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        settings = self._ignores_unloaded, self._ignores_far
        self._run(_act, observations, active, self.agent_states, self._tracks, *settings, actions)


class GreedyCameraAgent(ScriptedAgent, CameraAgentBase):
    """Aims at the nearest target that it has lately seen or been told of, and otherwise drifts.

    It talks in the response phase. Each teammate first gets ``{"state": its own state}``, and later,
    now and then, ``{"target_states": [...]}`` with the targets in view that this teammate could reach.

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
        self.filterout_unloaded = bool(filterout_unloaded)
        self.filterout_beyond_range = bool(filterout_beyond_range)

    def _script(self, context: BatchContext) -> Script:
        return _GreedyCameraScript(context, self.memory_period, self.filterout_unloaded, self.filterout_beyond_range)
