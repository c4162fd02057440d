"""The target that takes the straight way, and tells its team which warehouses are empty."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mate.agents.base import TargetAgentBase
from mate.agents.script import Cast, Script, ScriptedAgent, take_flagged
from mate.agents.senses import own_target
from mate.agents.steering import WALKER, walk
from mate.agents.warehouse_news import as_news, empty_in
from mate.constants import ALL_WAREHOUSES, NOWHERE
from mate.core.cargo import draw_warehouse, warehouse_set
from mate.core.jit import inline, kernel
from mate.core.views import Record
from mate.errors import real_number
from mate.messaging.messages import RESPONSES, Letters

# `empty` and `choice` are sets of warehouses, with a bit for each. `choice` has one member at most.
_MIND = np.dtype([*WALKER, ("empty", "i1"), ("choice", "i1")], align=True)


@kernel
def _observe(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, minds: np.ndarray, has_news: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(minds.shape[1] if active[world] else 0):
            mind = minds[world, member]
            empty = warehouse_set(own_target(observations[world, member]).empty_bits)
            has_news[world, member] = empty & ~mind.empty
            mind.empty |= empty


@kernel
def _write(envelopes: np.ndarray, minds: np.ndarray, payload: np.ndarray) -> None:
    for letter in range(len(envelopes)):
        payload[letter, 0] = minds[envelopes[letter].world, envelopes[letter].sender].empty


@kernel
def _read(envelopes: np.ndarray, payload: np.ndarray, minds: np.ndarray) -> None:
    for letter in range(len(envelopes)):
        minds[envelopes[letter].world, envelopes[letter].recipient].empty |= payload[letter, 0]


@inline
def _choose_warehouse(mind: Record, target: Record) -> int:
    goals = warehouse_set(target.goal_bits)
    # Its cargo's goal if it has one, else its last choice. A branch here would often be guessed wrong.
    mind.choice = (goals & -goals) | (mind.choice * (goals == 0))
    if not (goals | (mind.choice & ~mind.empty)):
        warehouse = draw_warehouse(mind, ALL_WAREHOUSES & ~mind.empty)
        mind.choice = 0 if warehouse == NOWHERE else 1 << warehouse
    return trailing_zeros(mind.choice) if mind.choice else NOWHERE


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    minds: np.ndarray,
    noise_scale: float,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(minds.shape[1] if active[world] else 0):
            mind, target = minds[world, member], own_target(observations[world, member])
            move = walk(mind, target, _choose_warehouse(mind, target), noise_scale)
            actions[world, member, 0], actions[world, member, 1] = move


@dataclass(frozen=True)
class _EmptyWarehouses:
    """A payload is the set of warehouses that are known to be empty."""

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return as_news(int(payload[0]))

    def encode(self, content: Any) -> np.ndarray | None:
        return None if (empty := empty_in(content)) is None else np.array([empty], np.int8)


class GreedyTargetScript(Script):
    TALKS_IN = (RESPONSES,)
    codec = _EmptyWarehouses()

    def __init__(self, cast: Cast, noise_scale: float) -> None:
        super().__init__(cast, _MIND)
        self.noise_scale = float(noise_scale)
        self._has_news = cast.remember("has_news", bool)

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        self._run(_observe, observations, active, self.minds, self._has_news)

    def send(self, phase: int, observations: np.ndarray) -> Letters | None:
        if (envelopes := take_flagged(self._has_news)) is None:
            return None
        payload = np.empty((len(envelopes), 1), np.int8)
        _write(envelopes, self.minds, payload)
        return Letters(envelopes, payload, self.codec)

    def receive(self, phase: int, letters: Letters) -> None:
        _read(letters.envelopes, letters.payload, self.minds)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(_act, observations, active, self.minds, self.noise_scale, actions)


class GreedyTargetAgent(ScriptedAgent, TargetAgentBase):
    """Walks straight to its cargo's goal, and when unloaded to a warehouse that may have more.

    On finding a warehouse empty, it tells its team in the response phase: ``{"non_empty_warehouses": set}``.

    Args:
        seed: For its random numbers.
        noise_scale: The size of the noise on its moves, as a share of its top speed.
    """

    def __init__(self, seed: int | None = None, noise_scale: float = 0.5) -> None:
        super().__init__(seed)
        self.noise_scale = real_number("noise_scale", noise_scale)

    def _script(self, cast: Cast) -> Script:
        return GreedyTargetScript(cast, self.noise_scale)
