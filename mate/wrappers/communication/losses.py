"""Wrappers that drop messages: all of them, those that go too far, or some at random."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.core.records import world_at
from mate.engine.game import Game
from mate.engine.messaging.channel import Channel
from mate.engine.messaging.messages import NOTES
from mate.engine.messaging.queues import Queues, fresh_in
from mate.jit.decorators import kernel
from mate.jit.rng import branch, fraction
from mate.jit.stages import Stages
from mate.wrappers.communication.rule import ChannelRule
from mate.wrappers.parameters import Parameter

_SERIAL_OF_NOTES = 2**62  # a wrapper's notes have their own draw, so that they change no other message's luck


class NoCommunication(ChannelRule):
    """Drop every message, those of built-in agents and of ``exchange`` too.

    Args:
        team: ``"both"``, ``"camera"``, ``"target"`` or ``"none"``. Outside a wrapper that plays the
            opponents, ``"both"`` leaves those alone.

    >>> env = mate.NoCommunication(mate.make("MATE-2v4-0-v0"), team="camera")
    >>> _ = env.reset(seed=0)
    >>> env.send_messages(mate.Message(0, 1, "hello", mate.Team.CAMERA))
    >>> env.receive_messages(("camera", 1))
    []
    """

    REPEATABLE = False

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team)

    def add_judging(self, stages: Stages, channel: Channel) -> None:
        stages.add(_lose_all, channel.queues)


@kernel
def _lose_all(start: int, stop: int, queues: Queues) -> None:
    for world in range(start, stop):
        for message in fresh_in(queues, world):
            message.is_lost = True


class RestrictedCommunicationRange(ChannelRule):
    """Drop a message if its sender and recipient are more than `range_limit` apart when it is sent.

    Args:
        range_limit: In map units. It can be assigned later, and may be one for each world.
        team: As for :func:`NoCommunication`.

    >>> env = mate.RestrictedCommunicationRange(mate.make("MATE-2v4-0-v0"), 800)
    >>> _ = env.reset(seed=0)  # the two cameras are 849 apart
    >>> env.exchange("camera", np.ones((2, 1)))[1].tolist()
    [[True, False], [False, True]]
    """

    range_limit = Parameter(may_be_infinite=True)

    def __init__(self, env: Game, range_limit: ArrayLike, team: Team | str = "both") -> None:
        super().__init__(env, team)
        self.range_limit = range_limit

    def add_judging(self, stages: Stages, channel: Channel) -> None:
        stages.add(_lose_far, channel.queues, self.worlds.private_rows(channel.team), self.range_limit)


@kernel
def _lose_far(start: int, stop: int, queues: Queues, rows: np.ndarray, limits: np.ndarray) -> None:
    for world in range(start, stop):
        for message in fresh_in(queues, world):
            dx = rows[world, message.sender, 0] - rows[world, message.recipient, 0]
            dy = rows[world, message.sender, 1] - rows[world, message.recipient, 1]
            message.is_lost |= math.hypot(dx, dy) > limits[world]


class RandomMessageDropout(ChannelRule):
    """Drop each message, and each copy of a broadcast, with probability `dropout_rate`.

    The episode's seed fixes which are lost.

    Args:
        dropout_rate: It can be assigned later, and may be one for each world.
        team: As for :func:`NoCommunication`.

    >>> env = mate.RandomMessageDropout(mate.make_vec("MATE-4v8-9-v0", 100), 0.3)
    >>> _ = env.reset(seed=0)
    >>> inbox, delivered = env.exchange("target", np.ones((100, 8, 1)))
    >>> round(float(delivered.mean()), 1)
    0.7
    """

    dropout_rate = Parameter(0, 1)

    def __init__(self, env: Game, dropout_rate: ArrayLike, team: Team | str = "both") -> None:
        super().__init__(env, team)
        self.dropout_rate = dropout_rate

    def new_memory(self, worlds: int, members: int) -> dict[str, np.ndarray]:
        """For each link: the step of its last message, and how many it has carried in that step."""
        return {name: np.zeros((worlds, members, members), np.int64) for name in ("dates", "sent")}

    def add_judging(self, stages: Stages, channel: Channel) -> None:
        links = self.memories[channel].values()
        stages.add(_lose_some, channel.queues, self.stream(channel.team), self.dropout_rate, *links)


@kernel
def _lose_some(
    start: int, stop: int, queues: Queues, stream: np.uint64, rates: np.ndarray, dates: np.ndarray, sent: np.ndarray
) -> None:
    """A draw follows from the step, the link and the message's number on it, and not from how messages are bundled."""
    for index in range(start, stop):
        for message in fresh_in(queues, index):
            if message.is_lost:
                continue
            world, link = world_at(queues.worlds, index), (index, message.sender, message.recipient)
            serial = _SERIAL_OF_NOTES
            if message.topic != NOTES:
                serial = sent[link] if dates[link] == world.step else 0
                dates[link], sent[link] = world.step, serial + 1
            key = branch(branch(branch(branch(world.key, stream), world.step), message.sender), message.recipient)
            message.is_lost = fraction(branch(key, serial)) < rates[index]
