"""A limit on the bytes that each member sends: a token bucket."""

import warnings
from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.core.records import world_at
from mate.engine.game import Game
from mate.engine.messaging.channel import Channel
from mate.engine.messaging.queues import Queues, fresh_in
from mate.jit.decorators import inline, kernel
from mate.jit.stages import Stages
from mate.jit.views import Record
from mate.wrappers.communication.rule import ChannelRule
from mate.wrappers.parameters import Parameter

# A bucket is refilled only when it is needed. `balance` is as of step ``steps_known - 1``.
_BUCKET = np.dtype([("steps_known", "i8"), ("balance", "f8")])
_ROUNDING = 1e-9  # bytes; ten steps of 0.1 pay for 1


@inline
def _refill(bucket: Record, now: int, rate: float, burst: float) -> None:
    saved = bucket.balance + rate * max(now + 1 - bucket.steps_known, 0) if bucket.steps_known else np.inf
    bucket.steps_known, bucket.balance = now + 1, min(saved, rate * burst)


@kernel
def _refill_all(steps: np.ndarray, rates: np.ndarray, bursts: np.ndarray, buckets: np.ndarray) -> None:
    for world in range(len(buckets)):
        for member in range(buckets.shape[1]):
            _refill(buckets[world, member], steps[world], rates[world], bursts[world])


class _Budget(NamedTuple):
    """The bytes that one wrapper lets the senders of one channel save up and spend."""

    buckets: np.ndarray  # (worlds, members)
    rates: np.ndarray
    bursts: np.ndarray


@kernel
def _pay(start: int, stop: int, queues: Queues, budgets: tuple[_Budget, ...], is_too_large: np.ndarray) -> None:
    """Charge a message to all budgets, or lose it if any can't pay. Note if it costs more than a full bucket holds."""
    for world in range(start, stop):
        is_paid = True
        for message in fresh_in(queues, world):
            if not message.is_copy:
                is_paid = True
                for buckets, rates, bursts in budgets:
                    bucket = buckets[world, message.sender]
                    _refill(bucket, world_at(queues.worlds, world).step, rates[world], bursts[world])
                    is_paid &= message.cost <= bucket.balance + _ROUNDING
                    if message.cost > rates[world] * bursts[world] + _ROUNDING:
                        is_too_large[0] = True
                message.cost *= is_paid
                for budget in budgets:
                    budget.buckets[world, message.sender].balance -= message.cost
            message.is_lost = not is_paid


class LimitedBandwidth(ChannelRule):
    """Make each sender pay for its messages, from a budget that grows in each step of the game.

    A message that it can't pay for is lost, and one that it never could warns once. It pays before any other wrapper
    can lose the message, wherever that one stands. Under several budgets, a message has to fit all of them.
    :doc:`/communication` says what a message costs.

    Args:
        bytes_per_step: What each member's budget grows by.
        burst: For how many steps it can save up. It starts an episode with that much.

    >>> env = mate.LimitedBandwidth(mate.make("MATE-2v4-0-v0"), bytes_per_step=4, burst=5)
    >>> _ = env.reset(seed=0)
    >>> [bool(env.exchange("camera", np.ones((2, 2), np.float32))[1].all()) for _ in range(3)]
    [True, True, False]
    """

    JUDGES_FIRST = True
    bytes_per_step = Parameter(0)
    burst = Parameter(1)

    def __init__(self, env: Game, bytes_per_step: float, burst: float = 100, team: Team | str = "both") -> None:
        super().__init__(env, team)
        self.bytes_per_step, self.burst = bytes_per_step, burst
        self._is_too_large = np.zeros((len(Team), 1), bool)  # whether a team has tried to send such a message
        self._has_warned = False

    def new_memory(self, worlds: int, members: int) -> dict[str, np.ndarray]:
        return {"buckets": np.zeros((worlds, members), _BUCKET)}

    def join(self, channel: Channel) -> dict[str, np.ndarray]:
        channel.is_metered = True
        return super().join(channel)

    def add_judging(self, stages: Stages, channel: Channel) -> None:
        limits = [rule for rule in channel.rules if isinstance(rule, LimitedBandwidth)]
        if limits[0] is self:  # it charges for all
            budgets = (_Budget(each.memories[channel]["buckets"], each.bytes_per_step, each.burst) for each in limits)
            stages.add(_pay, channel.queues, tuple(budgets), self._is_too_large[channel.team])
            stages.afterwards(self._warn_once)

    def _warn_once(self) -> None:
        if not self._has_warned and (team := self._is_too_large.tobytes().find(1)) >= 0:  # quicker than NumPy
            self._has_warned = True
            warnings.warn(
                f"LimitedBandwidth: a {Team(team).label}'s message costs more than bytes_per_step * burst, so it can "
                "never be sent; raise either, or send less at once",
                stacklevel=1,
            )

    def before_change(self, name: str, values: np.ndarray) -> None:
        """Refill the buckets up to now, at the old rate."""
        for memory in self.memories.values():
            _refill_all(self.worlds["step"], self.bytes_per_step, self.burst, memory["buckets"])
