"""Message loss in bursts: the Gilbert model, with a two-state Markov chain for each link.

A link's chain is brought up to date only when a message needs it. Each transition has its own draw, which follows
from the step, so the result is that of moving every chain in every step of the game.
"""

import numpy as np

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.messaging.messages import MessageBatch
from mate.errors import MateError
from mate.jit.decorators import inline, kernel
from mate.jit.rng import branch, branches, fraction, fractions, label
from mate.jit.views import Record
from mate.wrappers.communication import ChannelRule
from mate.wrappers.parameters import Parameter

_LINK = np.dtype([("steps_known", "i8"), ("is_bad", "?")])  # `is_bad` is as of step ``steps_known - 1``
_LONGEST_REPLAY = 10**6  # steps; after a longer gap, such as an edit of the clock leaves, a chain starts anew
_ROUNDING = 1e-9
_NEW_RATE = label("new loss rate")


@inline
def _advance(link: Record, key: np.uint64, now: int, loss_rate: float, mean_burst: float) -> None:
    """Bring a link's chain up to step `now`."""
    if not 0 <= now + 1 - link.steps_known <= _LONGEST_REPLAY:
        link.steps_known, link.is_bad = now + 1, fraction(branch(key, now)) < loss_rate
    elif not link.steps_known:
        link.steps_known, link.is_bad = 1, fraction(branch(key, 0)) < loss_rate
    stays_bad, turns_bad = 1.0 - 1.0 / mean_burst, loss_rate / ((1.0 - loss_rate) * mean_burst)
    for step in range(link.steps_known, now + 1):
        link.is_bad = fraction(branch(key, step)) < (stays_bad if link.is_bad else turns_bad)
    link.steps_known = now + 1


@kernel
def _find_bad(
    addresses: tuple[np.ndarray, np.ndarray, np.ndarray],
    keys: np.ndarray,
    steps: np.ndarray,
    loss_rates: np.ndarray,
    mean_bursts: np.ndarray,
    links: np.ndarray,
    is_bad: np.ndarray,
) -> None:
    for index in range(len(is_bad)):
        world, sender, recipient = addresses[0][index], addresses[1][index], addresses[2][index]
        link, key = links[world, sender, recipient], branch(branch(keys[world], sender), recipient)
        _advance(link, key, steps[world], loss_rates[world], mean_bursts[world])
        is_bad[index] = link.is_bad


class BurstyMessageLoss(ChannelRule):
    """Lose messages in bursts. In each step of the game, the link from one member to another is good or bad.

    Each directed link follows a two-state Markov chain of its own, which starts stationary, and loses all that is sent
    while it is bad. The episode's seed fixes the chains.

    Args:
        loss_rate: The share p of steps in which a link is bad.
        mean_burst: The mean length of a run of bad steps. It is at least 1, and at least p / (1 - p).

    >>> env = mate.BurstyMessageLoss(mate.make_vec("MATE-4v8-9-v0", 100), loss_rate=0.3, mean_burst=10)
    >>> _ = env.reset(seed=0)
    >>> inbox, delivered = env.exchange("target", np.ones((100, 8, 1)))
    >>> round(float(delivered.mean()), 1)
    0.7
    """

    loss_rate = Parameter(0, 1)
    mean_burst = Parameter(1)

    def __init__(self, env: Game, loss_rate: float, mean_burst: float, team: Team | str = "both") -> None:
        super().__init__(env, team)
        self.loss_rate, self.mean_burst = loss_rate, mean_burst
        _check_burst(self.loss_rate, self.mean_burst)
        self._links = {}
        for affected in self.applies_to:
            members = self.worlds.counts[affected]
            self._links[affected] = self.remember(f"{affected.label} links", _LINK, members, members)

    def judge(self, team: Team, batch: MessageBatch) -> MessageBatch:
        return batch[~self._is_bad(team, *(batch.envelopes[field] for field in ("world", "sender", "recipient")))]

    def _is_bad(self, team: Team, world: np.ndarray, sender: np.ndarray, recipient: np.ndarray) -> np.ndarray:
        is_bad = np.empty(len(world), bool)
        chains = self.keys(team), self.worlds["step"], self.loss_rate, self.mean_burst, self._links[team]
        _find_bad((world, sender, recipient), *chains, is_bad)
        return is_bad

    def before_change(self, name: str, values: np.ndarray) -> None:
        """Bring the chains up to now at the old rates, and flip just enough links for the new share to be bad."""
        rates = values if name == "loss_rate" else self.loss_rate
        _check_burst(rates, values if name == "mean_burst" else self.mean_burst)
        for team, links in self._links.items():
            world, sender, recipient = np.indices(links.shape).reshape(3, -1)
            is_bad, old, new = self._is_bad(team, world, sender, recipient), self.loss_rate[world], rates[world]
            steps = self.worlds["step"][world]
            draws = fractions(
                branches(self.keys(team)[world], _NEW_RATE, new.view(np.uint64), steps, sender, recipient)
            )
            flips = np.where(is_bad, draws * old < old - new, draws * (1 - old) < new - old)
            links["is_bad"] = (is_bad ^ flips).reshape(links.shape)


def _check_burst(loss_rates: np.ndarray, mean_bursts: np.ndarray) -> None:
    """Good runs last a step at least, so a high loss rate needs long bad ones."""
    if (loss_rates == 1).any():
        raise MateError("loss_rate must be below 1, or no mean_burst is long enough; to lose all, use NoCommunication")
    shortest = loss_rates / (1 - loss_rates)
    if len(too_short := np.flatnonzero(mean_bursts < shortest * (1 - _ROUNDING))):
        world = too_short[0]
        raise MateError(
            f"mean_burst must be at least {shortest[world]:g} for a loss_rate of {loss_rates[world]:g}, "
            f"not {mean_bursts[world]:g}"
        )
