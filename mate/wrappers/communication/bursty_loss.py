"""Message loss in bursts: the Gilbert model, with a two-state Markov chain for each link.

A link's chain is brought up to date only when a message needs it. Each transition has its own draw, which follows
from the step, so the result is that of moving every chain in every step of the game.
"""

from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.core.records import world_at
from mate.engine.game import Game
from mate.engine.messaging.channel import Channel
from mate.engine.messaging.queues import Queues, fresh_in
from mate.errors import MateError
from mate.jit.decorators import inline, kernel
from mate.jit.rng import branch, branches, fraction, fractions, label
from mate.jit.stages import Stages
from mate.jit.views import Record
from mate.wrappers.communication.rule import ChannelRule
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
    first, lower, higher = now + 1, min(stays_bad, turns_bad), max(stays_bad, turns_bad)
    while first > link.steps_known:  # a draw that isn't between the two decides alone, whatever came before it
        first -= 1
        if not lower <= fraction(branch(key, first)) < higher:
            break
    for step in range(first, now + 1):
        link.is_bad = fraction(branch(key, step)) < (stays_bad if link.is_bad else turns_bad)
    link.steps_known = now + 1


class _Chains(NamedTuple):
    """The links of one channel, (worlds, senders, recipients), and what moves them."""

    links: np.ndarray
    worlds: np.ndarray
    stream: np.uint64
    loss_rates: np.ndarray
    mean_bursts: np.ndarray


@inline
def _is_bad(chains: _Chains, index: int, sender: int, recipient: int) -> bool:
    world, link = world_at(chains.worlds, index), chains.links[index, sender, recipient]
    key = branch(branch(branch(world.key, chains.stream), sender), recipient)
    _advance(link, key, world.step, chains.loss_rates[index], chains.mean_bursts[index])
    return link.is_bad


@kernel
def _lose_on_bad_links(start: int, stop: int, queues: Queues, chains: _Chains) -> None:
    for index in range(start, stop):
        for message in fresh_in(queues, index):
            if not message.is_lost:
                message.is_lost = _is_bad(chains, index, message.sender, message.recipient)


@kernel
def _advance_all(chains: _Chains) -> None:
    for index in range(len(chains.links)):
        for sender in range(chains.links.shape[1]):
            for recipient in range(chains.links.shape[2]):
                _is_bad(chains, index, sender, recipient)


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

    def new_memory(self, worlds: int, members: int) -> dict[str, np.ndarray]:
        return {"links": np.zeros((worlds, members, members), _LINK)}

    def add_judging(self, stages: Stages, channel: Channel) -> None:
        stages.add(_lose_on_bad_links, channel.queues, self._chains(channel))

    def _chains(self, channel: Channel) -> _Chains:
        links = self.memories[channel]["links"]
        return _Chains(links, self.worlds.raw, self.stream(channel.team), self.loss_rate, self.mean_burst)

    def before_change(self, name: str, values: np.ndarray) -> None:
        """Bring the chains up to now at the old rates, and flip just enough links for the new share to be bad."""
        rates = values if name == "loss_rate" else self.loss_rate
        _check_burst(rates, values if name == "mean_burst" else self.mean_burst)
        for channel in self.memories:
            _advance_all(chains := self._chains(channel))
            team, links = channel.team, chains.links
            world, sender, recipient = np.indices(links.shape).reshape(3, -1)
            is_bad, old, new = links["is_bad"].reshape(-1), self.loss_rate[world], rates[world]
            keys, steps = branches(self.worlds["key"][world], self.stream(team)), self.worlds["step"][world]
            draws = fractions(branches(keys, _NEW_RATE, new.view(np.uint64), steps, sender, recipient))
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
