"""The target that takes the straight way, and tells its team which warehouses are empty."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mate.agents.base import TargetAgentBase
from mate.agents.observation_views import own_target
from mate.agents.script import BatchContext, Script, ScriptedAgent, take_flagged
from mate.agents.steering import WALKER, walk
from mate.agents.warehouse_news import as_news, empty_in, news_cost
from mate.constants import ALL_WAREHOUSES, NOWHERE
from mate.core.cargo import draw_warehouse, warehouse_set
from mate.engine.messaging.messages import RESPONSES, MessageBatch
from mate.errors import real_number
from mate.jit.decorators import inline, kernel
from mate.jit.views import Record

# `empty` and `choice` are sets of warehouses, with a bit for each. `choice` has one member at most.
_STATE = np.dtype([*WALKER, ("empty", "i1"), ("choice", "i1")], align=True)


@kernel
def _observe(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, agent_states: np.ndarray, has_news: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state = agent_states[world, member]
            empty = warehouse_set(own_target(observations[world, member]).empty_bits)
            has_news[world, member] = empty & ~state.empty
            state.empty |= empty


@kernel
def _write(envelopes: np.ndarray, agent_states: np.ndarray, payload: np.ndarray) -> None:
    for message in range(len(envelopes)):
        payload[message, 0] = agent_states[envelopes[message].world, envelopes[message].sender].empty


@kernel
def _read(envelopes: np.ndarray, payload: np.ndarray, agent_states: np.ndarray) -> None:
    for message in range(len(envelopes)):
        agent_states[envelopes[message].world, envelopes[message].recipient].empty |= payload[message, 0]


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


@inline
def message_cost(payload: np.ndarray) -> int:
    """The bytes of a payload row."""
    return news_cost(int(payload[0]))


@kernel
def _message_costs(payloads: np.ndarray, costs: np.ndarray) -> None:
    for message in range(len(costs)):
        costs[message] = message_cost(payloads[message])


@dataclass(frozen=True)
class GreedyTargetCodec:
    """A payload is a bit mask of the warehouses that are known to be empty."""

    ID: ClassVar[str] = "greedy target"

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return as_news(int(payload[0]))

    def measure(self, payloads: np.ndarray, costs: np.ndarray) -> None:
        _message_costs(payloads, costs)

    def encode(self, content: Any) -> np.ndarray | None:
        return None if (empty := empty_in(content)) is None else np.array([empty], np.int8)


class GreedyTargetScript(Script):
    TALKS_IN = (RESPONSES,)
    codec = GreedyTargetCodec()

    def __init__(self, context: BatchContext, noise_scale: float) -> None:
        super().__init__(context, _STATE)
        self.noise_scale = float(noise_scale)
        self._has_news = context.remember("has_news", bool)

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        self._run(_observe, observations, active, self.agent_states, self._has_news)

    def send(self, phase: int, observations: np.ndarray) -> MessageBatch | None:
        if (envelopes := take_flagged(self._has_news)) is None:
            return None
        payload = np.empty((len(envelopes), 1), np.int8)
        _write(envelopes, self.agent_states, payload)
        return MessageBatch(envelopes, payload, self.codec)

    def receive(self, phase: int, batch: MessageBatch) -> None:
        _read(batch.envelopes, batch.payload, self.agent_states)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(_act, observations, active, self.agent_states, self.noise_scale, actions)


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
