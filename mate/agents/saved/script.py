"""What saved cameras and targets share: notes that they swap, and a network that picks their moves.

A member's notes have a row on itself, and then one on each opponent. Each row begins with the step
in which it was written, from 1, so that the newer of two rows is known however late a message comes.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mate.agents.observation_views import header_of
from mate.agents.saved.network import Network, Sizes, choose
from mate.agents.script import BatchContext, Script
from mate.constants import Team
from mate.engine.messaging.costs import dense_cost
from mate.engine.messaging.mailbox import Mailbox, messages_in, row_of, send
from mate.engine.messaging.messages import EVERYONE, RESPONSES
from mate.engine.programs import copy_rows
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.memory import copy_start
from mate.jit.stages import Stages
from mate.jit.views import array_at

_NOTE_WIDTH = 8
_MAX_TEAM = 128  # all tell all about everyone, so the time to read grows with the cube of this
_FLOAT = np.dtype(np.float64)
_STATE = np.dtype([("stream", "u8"), ("index", "i8"), ("steps", "i8"), ("choice", "i8")])


@dataclass
class SavedPolicy:
    """A trained network, and the settings that it is played with."""

    script: "type[SavedScript]"  # makes the network's inputs and moves
    network: Network
    frame_skip: int  # steps from one choice to the next
    temperature: float  # 0 takes the best move, and 1 draws as in training


@kernel
def _tick(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    frame_skip: int,
    due: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1]):
            state = agent_states[world, member]
            due[world, member] = active[world] and state.steps % frame_skip == 0
            if active[world]:
                state.index, state.steps = header_of(observations[world, member]).index, state.steps + 1


@kernel
def _share(start: int, stop: int, due: np.ndarray, notes: np.ndarray, outbox: Mailbox) -> None:
    for world in range(start, stop):
        outbox.counts[world] = 0
        for member in range(due.shape[1]):
            if due[world, member]:
                row = row_of(outbox, world, member)
                copy_start(notes[world, member], outbox.payload[row])
                send(outbox, world, member, EVERYONE, row, dense_cost(outbox.payload[row]))


@kernel
def _merge(
    start: int,
    stop: int,
    inbox: Mailbox,
    agent_states: np.ndarray,
    notes: np.ndarray,
    mates: np.ndarray,
    told: np.ndarray,
) -> None:
    """Keep the newer of each row. `told` gets the last step in which a teammate had each opponent in view."""
    for index in range(start, stop):
        for envelope in messages_in(inbox, index):
            message = array_at(inbox.payload[envelope.row], 0, _FLOAT, (notes.shape[2], _NOTE_WIDTH))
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
    KEY: ClassVar[str] = "notes"
    rows: int

    def decode(self, payload: np.ndarray, sender: int) -> object:
        return {self.KEY: payload.reshape(self.rows, _NOTE_WIDTH).copy()}

    def encode(self, content: object) -> np.ndarray | None:
        notes = content.get(self.KEY) if isinstance(content, Mapping) else None
        if not (isinstance(notes, np.ndarray) and notes.shape == (self.rows, _NOTE_WIDTH) and notes.dtype.kind == "f"):
            return None
        return notes.astype(np.float64).reshape(-1) if np.isfinite(notes).all() else None


class SavedScript(Script):
    """Once in `frame_skip` steps, members swap notes, describe what they know, and choose a move to hold.

    The trainer runs this very script, and reads the network's inputs out of its memory. So the meaning of
    the features is a part of the file format.
    """

    READS = "obstacle"

    TEAM: ClassVar[Team]
    FEATURES: ClassVar[str]  # their id in files. Changed features get a new one, and the old kind is kept
    SIZES: ClassVar[Sizes]
    PRIOR_WEIGHT: ClassVar[float] = 0.0  # of the last own features, one for each move, which are added to the scores
    CODEC: ClassVar[type[SavedAgentCodec]] = SavedAgentCodec

    def __init__(self, context: BatchContext, policy: SavedPolicy) -> None:
        members, opponents = context.counts[self.TEAM], context.counts[self.TEAM.opponent]
        if (larger := max(members, opponents)) > _MAX_TEAM:
            raise MateError(f"a trained agent plays with up to {_MAX_TEAM} in a team, and this map has {larger}")
        super().__init__(context, _STATE)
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
        members, row = context.members, np.dtype((np.float64, ((1 + opponents) * _NOTE_WIDTH,)))
        self._outbox = self._open_outbox(RESPONSES, self.CODEC(1 + opponents), members, members, row)

    def add_observe(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        stages.add(_tick, observations, active, self.agent_states, self._policy.frame_skip, self._due)
        self._add_take_notes(stages, observations, active)
        stages.add(_share, self._due, self._notes, self._outbox)

    def add_receive(self, stages: Stages, phase: int, inbox: Mailbox) -> None:
        stages.add(_merge, inbox, self.agent_states, self._notes, self._mates, self._told, cost=self._cost(50))

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        policy, inputs = self._policy, (self._tokens, self._own)
        thinking = policy.network.layers, self.PRIOR_WEIGHT, policy.temperature, self._scratch, self._hidden
        cost = self._cost(500)
        self._add_describe(stages, observations)
        stages.add(choose, self._due, self.agent_states, *inputs, *thinking, self._moves, self._held, cost=cost)
        stages.add(copy_rows, self._held.reshape(len(actions), -1), actions.reshape(len(actions), -1))

    @abstractmethod
    def _add_take_notes(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        """Write what each member observes into its notes, in every step."""

    @abstractmethod
    def _add_describe(self, stages: Stages, observations: np.ndarray) -> None:
        """Fill in the network's inputs and the moves that it chooses among, for the members that are due."""
