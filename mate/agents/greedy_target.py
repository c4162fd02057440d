"""The target that takes the straight way, and tells its team which warehouses are empty."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mate.agents.base import TargetAgentBase
from mate.agents.observation_views import own_target
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.agents.steering import WALKER, walk
from mate.agents.warehouse_news import as_news, empty_in, news_cost
from mate.constants import ALL_WAREHOUSES, NOWHERE
from mate.core.cargo import draw_warehouse, warehouse_set
from mate.engine.messaging.mailbox import Mailbox, messages_in, row_of, send
from mate.engine.messaging.messages import EVERYONE, RESPONSES
from mate.errors import real_number
from mate.jit.decorators import inline, kernel
from mate.jit.simd import trailing_zeros
from mate.jit.stages import Stages
from mate.jit.views import Record

# `empty` and `choice` are sets of warehouses, with a bit for each. `choice` has one member at most.
_STATE = np.dtype([*WALKER, ("empty", "i1"), ("choice", "i1")], align=True)


@kernel
def _observe(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, agent_states: np.ndarray, outbox: Mailbox
) -> None:
    for world in range(start, stop):
        outbox.counts[world] = 0
        for member in range(agent_states.shape[1] if active[world] else 0):
            state = agent_states[world, member]
            news = warehouse_set(own_target(observations[world, member]).empty_bits) & ~state.empty
            if news:
                state.empty |= news
                row = row_of(outbox, world, member)
                outbox.payload[row, 0] = state.empty
                send(outbox, world, member, EVERYONE, row, news_cost(state.empty))


@kernel
def _read(start: int, stop: int, inbox: Mailbox, agent_states: np.ndarray) -> None:
    for world in range(start, stop):
        for message in messages_in(inbox, world):
            agent_states[message.world, message.recipient].empty |= inbox.payload[message.row, 0]


@inline
def _choose_warehouse(state: Record, target: Record) -> int:
    goals = warehouse_set(target.goal_bits)
    # Its cargo's goal if it has one, else its last choice. A branch here would often be guessed wrong.
    state.choice = (goals & -goals) | (state.choice * (goals == 0))
    if not (goals | (state.choice & ~state.empty)):
        warehouse = draw_warehouse(state, ALL_WAREHOUSES & ~state.empty)
        state.choice = 0 if warehouse == NOWHERE else 1 << warehouse
    return trailing_zeros(state.choice) if state.choice else NOWHERE


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    noise_scale: float,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, target = agent_states[world, member], own_target(observations[world, member])
            move = walk(state, target, _choose_warehouse(state, target), noise_scale)
            actions[world, member, 0], actions[world, member, 1] = move


@dataclass(frozen=True)
class GreedyTargetCodec:
    """A payload is a bit mask of the warehouses that are known to be empty."""

    ID: ClassVar[str] = "greedy target"

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return as_news(int(payload[0]))

    def encode(self, content: Any) -> np.ndarray | None:
        return None if (empty := empty_in(content)) is None else np.array([empty], np.int8)


class GreedyTargetScript(Script):
    def __init__(self, context: BatchContext, noise_scale: float) -> None:
        super().__init__(context, _STATE)
        self.noise_scale = float(noise_scale)
        members = context.members
        self._outbox = self._open_outbox(RESPONSES, GreedyTargetCodec(), members, members, np.dtype((np.int8, (1,))))

    def add_observe(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        stages.add(_observe, observations, active, self.agent_states, self._outbox)

    def add_receive(self, stages: Stages, phase: int, inbox: Mailbox) -> None:
        stages.add(_read, inbox, self.agent_states)

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_act, observations, active, self.agent_states, self.noise_scale, actions, cost=self._cost(15))


class GreedyTargetAgent(ScriptedAgent, TargetAgentBase):
    """Walks straight to its cargo's goal, and when unloaded to a warehouse that may have more.

    On finding a warehouse empty, it tells its team in the response phase: ``{"non_empty_warehouses": set}``.

    Args:
        seed: For its random numbers.
        noise_scale: The size of the noise on its moves, as a share of its top speed.
    """

    _STATE_ID = "GreedyTargetAgent"

    def __init__(self, seed: int | None = None, noise_scale: float = 0.5) -> None:
        super().__init__(seed)
        self.noise_scale = real_number("noise_scale", noise_scale)

    def _script(self, context: BatchContext) -> Script:
        return GreedyTargetScript(context, self.noise_scale)
