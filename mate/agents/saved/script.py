"""What saved cameras and targets share: notes that they swap, and a network that picks their moves.

A member's notes have a row on itself, and then one on each opponent. Each row begins with the step
in which it was written, from 1, so that the newer of two rows is known however late a message comes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mate.agents.observation_views import header_of
from mate.agents.saved.network import Network, Sizes, choose
from mate.agents.script import BatchContext, Script
from mate.constants import Team
from mate.engine.messaging.costs import dense_costs
from mate.engine.messaging.messages import EVERYONE, RESPONSES, MessageBatch
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.thread_pool import parallel_for

_NOTE_WIDTH = 8
_MAX_TEAM = 128  # all tell all about everyone, so messages grow with the cube of this
_THINKING_GRAIN = 48  # worlds; to describe and choose takes far longer than other kernels do
_STATE = np.dtype([("stream", "u8"), ("index", "i8"), ("steps", "i8"), ("choice", "i8")])


@dataclass
class SavedPolicy:
    """All that was learned, and how it is played."""

    network: Network
    frame_skip: int  # steps from one choice to the next
    temperature: float  # 0 takes the best move, and 1 draws as in training


@kernel
def _tick(
    observations: np.ndarray, active: np.ndarray, agent_states: np.ndarray, frame_skip: int, due: np.ndarray
) -> bool:
    is_anyone_due = False
    for world in range(len(agent_states)):
        for member in range(agent_states.shape[1]):
            state = agent_states[world, member]
            due[world, member] = active[world] and state.steps % frame_skip == 0
            if active[world]:
                state.index, state.steps = header_of(observations[world, member]).index, state.steps + 1
            is_anyone_due |= due[world, member]
    return is_anyone_due


@kernel
def _merge(
    envelopes: np.ndarray,
    batch: np.ndarray,
    agent_states: np.ndarray,
    notes: np.ndarray,
    mates: np.ndarray,
    told: np.ndarray,
) -> None:
    """Keep the newer of each row. `told` gets the last step in which a teammate had each opponent in view."""
    for number in range(len(envelopes)):
        envelope, message = envelopes[number], batch[number]
        world, member = envelope.world, envelope.recipient
        is_echo = envelope.sender == agent_states[world, member].index
        for row in range(0 if is_echo else len(message)):
            kept = notes[world, member, row] if row else mates[world, member, envelope.sender]
            if message[row, 0] > kept[0]:
                for column in range(_NOTE_WIDTH):
                    kept[column] = message[row, column]
            if row and message[row, 0] == message[0, 0]:
                told[world, member, row - 1] = max(told[world, member, row - 1], message[0, 0])


@dataclass(frozen=True)
class SavedAgentCodec:
    """A payload is the sender's notes, row after row."""

    ID: ClassVar[str] = "saved agent"
    rows: int

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return {"notes": payload.reshape(self.rows, _NOTE_WIDTH).copy()}

    def measure(self, payloads: np.ndarray, costs: np.ndarray) -> None:
        dense_costs(payloads, costs)

    def encode(self, content: Any) -> np.ndarray | None:
        notes = content.get("notes") if isinstance(content, Mapping) else None
        if not (isinstance(notes, np.ndarray) and notes.shape == (self.rows, _NOTE_WIDTH) and notes.dtype.kind == "f"):
            return None
        return notes.astype(np.float64).reshape(-1) if np.isfinite(notes).all() else None


class SavedScript(Script):
    """Once in `frame_skip` steps, members swap notes, describe what they know, and choose a move to hold.

    The trainer runs this very script, and reads the network's inputs out of its memory. So the meaning of
    the features is a part of the file format.
    """

    READS = "obstacle"
    TALKS_IN = (RESPONSES,)

    TEAM: ClassVar[Team]
    SIZES: ClassVar[Sizes]
    # The two kernels of a team
    take_notes: ClassVar[Callable[..., None]]
    describe: ClassVar[Callable[..., None]]

    def __init__(self, context: BatchContext, policy: SavedPolicy) -> None:
        members, opponents = context.counts[self.TEAM], context.counts[self.TEAM.opponent]
        if (larger := max(members, opponents)) > _MAX_TEAM:
            raise MateError(f"a trained agent plays with up to {_MAX_TEAM} in a team, and this map has {larger}")
        super().__init__(context, _STATE)
        self.codec = SavedAgentCodec(1 + opponents)
        self._policy = policy
        self._notes = context.remember("notes", float, 1 + opponents, _NOTE_WIDTH)
        self._mates = context.remember("mates", float, members, _NOTE_WIDTH)
        self._told = context.remember("told", float, opponents)
        self._tokens = context.remember("tokens", float, opponents, self.SIZES.token)
        self._own = context.remember("own", float, self.SIZES.own)
        self._hidden = context.remember("hidden", float, policy.network.hidden_width)
        self._held = context.remember("held", float, 2)
        self._moves = np.zeros((context.worlds, context.members, self.SIZES.moves, 2))
        self._scratch = np.zeros((context.worlds, policy.network.scratch_width))
        self._due = np.zeros((context.worlds, context.members), bool)
        self._is_anyone_due = False

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        self._is_anyone_due = _tick(observations, active, self.agent_states, self._policy.frame_skip, self._due)
        self._run(type(self).take_notes, observations, active, self.agent_states, self._notes)

    def send(self, phase: int, observations: np.ndarray) -> MessageBatch | None:
        if not self._is_anyone_due:
            return None
        world, sender = self._due.nonzero()
        return MessageBatch.addressed(
            world, sender, EVERYONE, self._notes[self._due].reshape(len(world), -1), self.codec
        )

    def receive(self, phase: int, batch: MessageBatch) -> None:
        payload = batch.payload.reshape(len(batch), -1, _NOTE_WIDTH)
        _merge(batch.envelopes, payload, self.agent_states, self._notes, self._mates, self._told)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        if self._is_anyone_due:
            policy, known, inputs = self._policy, (self._notes, self._mates, self._told), (self._tokens, self._own)
            self._think(type(self).describe, observations, self._due, *known, self._held, *inputs, self._moves)
            thinking = policy.network.layers, policy.temperature, self._scratch, self._hidden
            self._think(choose, self._due, self.agent_states, *inputs, *thinking, self._moves, self._held)
        actions[:] = self._held

    def _think(self, kernel: Callable[..., None], *arguments: Any) -> None:
        parallel_for(kernel, self.context.worlds, self.context.threads, *arguments, grain=_THINKING_GRAIN)
