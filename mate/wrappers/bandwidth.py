"""A limit on the bytes that each member sends: a token bucket."""

import warnings

import numpy as np

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.messaging.costs import Budget
from mate.jit.decorators import inline, kernel
from mate.jit.views import Record
from mate.wrappers.parameters import Parameter, Tunable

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


@kernel
def _pay(
    envelopes: np.ndarray,
    costs: np.ndarray,
    steps: np.ndarray,
    rates: np.ndarray,
    bursts: np.ndarray,
    buckets: np.ndarray,
    is_paid: np.ndarray,
) -> bool:
    """Returns whether any message costs more than a full bucket holds."""
    is_any_too_large = False
    for message in range(len(envelopes)):
        world, cost = envelopes[message].world, costs[message]
        bucket = buckets[world, envelopes[message].sender]
        _refill(bucket, steps[world], rates[world], bursts[world])
        is_paid[message] = cost <= bucket.balance + _ROUNDING
        bucket.balance -= cost * is_paid[message]
        is_any_too_large |= cost > rates[world] * bursts[world] + _ROUNDING
    return is_any_too_large


class LimitedBandwidth(Tunable, Budget):
    """Make each sender pay for its messages, from a budget that grows in each step of the game.

    A message that it can't pay for is lost, and one that it never could warns once. It pays before any other wrapper
    can lose the message, wherever that one stands. :doc:`/communication` says what a message costs.

    Args:
        bytes_per_step: What each member's budget grows by.
        burst: For how many steps it can save up. It starts an episode with that much.

    >>> env = mate.LimitedBandwidth(mate.make("MATE-2v4-0-v0"), bytes_per_step=4, burst=5)
    >>> _ = env.reset(seed=0)
    >>> [bool(env.exchange("camera", np.ones((2, 2), np.float32))[1].all()) for _ in range(3)]
    [True, True, False]
    """

    bytes_per_step = Parameter(0)
    burst = Parameter(1)

    def __init__(self, env: Game, bytes_per_step: float, burst: float = 100, team: Team | str = "both") -> None:
        super().__init__(env, team)
        self.bytes_per_step, self.burst = bytes_per_step, burst
        self.message_rules = tuple(
            (self, *own) if team in self.applies_to else own for team, own in enumerate(self.message_rules)
        )
        self._buckets = {
            affected: self.remember(f"{affected.label} buckets", _BUCKET, self.worlds.counts[affected])
            for affected in self.applies_to
        }
        self._has_warned = False

    def pay(self, team: Team, envelopes: np.ndarray, costs: np.ndarray) -> np.ndarray:
        is_paid = np.empty(len(costs), bool)
        limits = self.worlds["step"], self.bytes_per_step, self.burst
        if _pay(envelopes, costs, *limits, self._buckets[team], is_paid) and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"LimitedBandwidth: a {team.label}'s message costs more than bytes_per_step * burst, so it can never "
                "be sent; raise either, or send less at once",
                stacklevel=1,
            )
        return is_paid

    def before_change(self, name: str, values: np.ndarray) -> None:
        """Refill the buckets up to now, at the old rate."""
        for buckets in self._buckets.values():
            _refill_all(self.worlds["step"], self.bytes_per_step, self.burst, buckets)
