"""A built-in agent's logic is a `Script`. Whole batches run one, and so does a lone agent object."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from mate.agents.base import AgentBase, vector_of
from mate.engine.messaging.mailbox import Mailbox
from mate.engine.messaging.messages import (
    REQUESTS,
    RESPONSES,
    Codec,
    Message,
    MessageBatch,
    Parcel,
    as_objects,
)
from mate.jit.rng import as_key, branches
from mate.jit.stages import Eager, Stages
from mate.layout import Counts
from mate.utils.pickles import Stamped

_AT_ONCE = Eager(1, 1)  # for one world


@dataclass
class BatchContext(Stamped):
    """The sizes of the batch that a script plays, `members` of a team in each of `worlds`, and its memory."""

    counts: Counts
    worlds: int = 1
    members: int = 1
    memory: dict[str, np.ndarray] = field(default_factory=dict)

    def remember(self, name: str, dtype: Any, *shape: int) -> np.ndarray:
        """A new array of shape (worlds, members, *shape), which is zero when an episode begins."""
        self.memory[name] = np.zeros((self.worlds, self.members, *shape), dtype)
        return self.memory[name]


class Script(ABC):
    """The stages of an agent's step, which get nothing but observations, messages and their own memory.

    `observations` are float64, (worlds, members, values), and `active` says which worlds to play. In
    envelopes, the script's own side is an index into its members, and the far side an index in the team.
    """

    READS: ClassVar[str] = "own"  # the last part of an observation that it needs; "own" may come with no header

    def __init__(self, context: BatchContext, state: np.dtype) -> None:
        """`state` is the record that each member keeps. It has a random ``stream``."""
        self.context = context
        self.agent_states = context.remember("minds", state)  # its id in stored states
        # For each phase in which it talks. A step sends each member at most one message from each.
        self.outboxes: dict[int, Mailbox] = {}
        self.codecs: dict[int, Codec] = {}

    def _open_outbox(self, phase: int, codec: Codec, messages: int, rows: int, row: np.dtype) -> Mailbox:
        """Talk in a phase, with at most so many messages and so many rows of payload in each world."""
        worlds, self.codecs[phase] = self.context.worlds, codec
        self.outboxes[phase] = Mailbox.empty(worlds, messages, np.zeros(worlds * rows, row))
        return self.outboxes[phase]

    def add_observe(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        """Update memory, and fill the outbox of the first phase in which it talks."""
        return

    def add_send(self, stages: Stages, phase: int, observations: np.ndarray, active: np.ndarray) -> None:
        """Fill the outbox of a later phase."""
        return

    def add_receive(self, stages: Stages, phase: int, inbox: Mailbox) -> None:
        """Read what has arrived in a phase in which it talks."""
        return

    @abstractmethod
    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        """Fill `actions`, of shape (worlds, members, 2)."""

    def _cost(self, each: float) -> float:
        """The nanoseconds for a world, from those for each member."""
        return each * self.context.members


class ScriptedAgent(AgentBase):
    """An agent object that plays its script for one member in one world."""

    _STATE_ID: ClassVar[str]  # names its memory in stored states, so it never changes
    _ACTIVE = np.ones(1, bool)

    @abstractmethod
    def _script(self, context: BatchContext) -> Script:
        """The script with this agent's settings."""

    def seed(self, seed: int | None = None) -> None:
        super().seed(seed)
        self._next_seed = None if seed is None else as_key(int(seed))

    def _seed_for_episode(self, own_seed: int, team_seed: int) -> None:
        super()._seed_for_episode(own_seed, team_seed)
        if hasattr(self, "_own_script"):  # a saved state may be given a seed in mid-episode
            self._own_script.agent_states["stream"][0] = own_seed

    def reset(self, observation: np.ndarray) -> None:
        super().reset(observation)
        seed = getattr(self, "_next_seed", None)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self._next_seed = int(branches(seed, 0))
        self._own_script = self._script(BatchContext(Counts(self.num_cameras, self.num_targets, self.num_obstacles)))
        self._own_script.agent_states["stream"][0] = seed
        self._width = self._parts["teammate"].stop  # without goal bits
        self._observed: np.ndarray | None = None

    def observe(self, observation: np.ndarray, info: dict[str, Any] | None = None) -> None:
        super().observe(observation, info)
        self._look(self.last_observation)

    def send_requests(self) -> Iterable[Message]:
        return self._send(REQUESTS)

    def receive_requests(self, messages: Sequence[Message]) -> None:
        super().receive_requests(messages)
        self._receive(REQUESTS, self.last_requests)

    def send_responses(self) -> Iterable[Message]:
        return self._send(RESPONSES)

    def receive_responses(self, messages: Sequence[Message]) -> None:
        super().receive_responses(messages)
        self._receive(RESPONSES, self.last_responses)

    def act(
        self, observation: np.ndarray, info: dict[str, Any] | None = None, deterministic: bool | None = None
    ) -> np.ndarray:
        _, observation, _, _ = self.check_inputs(observation, info)
        if self._observed is None:  # a caller who doesn't talk may leave out `observe`
            self._look(observation)
        actions = np.zeros((1, 1, 2))
        self._own_script.add_act(_AT_ONCE, self._as_batch(observation), self._ACTIVE, actions)
        self._observed, self._has_acted = None, True
        return actions[0, 0]

    def _as_batch(self, observation: np.ndarray) -> np.ndarray:
        """The kernels trust an observation's counts, so they are those that memory was made for."""
        batch = np.array(vector_of(observation)[: self._width], np.float64, ndmin=3)
        batch[0, 0, :4] = (*self._own_script.context.counts, self.index)
        return batch

    def _look(self, observation: np.ndarray) -> None:
        self._observed = self._as_batch(observation)
        self._own_script.add_observe(_AT_ONCE, self._observed, self._ACTIVE)

    def _send(self, phase: int) -> list[Message]:
        self._require_reset()
        script = self._own_script
        if phase not in script.outboxes or self._observed is None:
            return []
        script.add_send(_AT_ONCE, phase, self._observed, self._ACTIVE)
        outbox = script.outboxes[phase]
        if not outbox.counts[0]:
            return []
        batch = outbox.batch(script.codecs[phase])
        outbox.counts[0] = 0
        batch.envelopes["sender"] = self.index
        return [self.pack_message(message.content, message.recipient) for message in batch.messages(self.TEAM)]

    def _receive(self, phase: int, messages: Sequence[Message]) -> None:
        self._require_reset()
        messages = [message for message in messages if 0 <= message.sender < self.num_teammates]
        if messages and phase in self._own_script.codecs:
            senders = [message.sender for message in messages]
            contents = as_objects([message.content for message in messages])
            batch = MessageBatch.addressed(0, senders, 0, Parcel(contents)).encoded_by(self._own_script.codecs[phase])
            if len(batch):
                self._own_script.add_receive(_AT_ONCE, phase, Mailbox.of(batch))
