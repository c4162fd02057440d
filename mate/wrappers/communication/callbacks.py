"""Wrappers that delay or filter messages, each of which can ask a user's function about every message."""

import functools
import math
import numbers
import pickle
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mate.agents.states import CameraStatePrivate, EntityState, ObstacleState, TargetStatePrivate
from mate.config import Config
from mate.constants import Team
from mate.core.worlds import Worlds
from mate.engine.game import Game
from mate.engine.messaging.channel import Channel
from mate.engine.messaging.messages import Message, MessageBatch, Parcel, VectorCodec, as_objects
from mate.engine.messaging.queues import Queues, fresh_in
from mate.engine.states import flatten
from mate.errors import MateError, shown, whole_number
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.wrappers.communication.rule import ChannelRule

_MAX_DELAY = 2**31
State = TypeVar("State", bound=EntityState)


class WorldView:
    """A read-only snapshot of one world, under the names that environments use."""

    def __init__(self, worlds: Worlds, row: int) -> None:
        self._world = worlds.copy(slice(row, row + 1))

    @property
    def config(self) -> Config:
        return self._world.config

    @property
    def num_cameras(self) -> int:
        return self._world.counts.cameras

    @property
    def num_targets(self) -> int:
        return self._world.counts.targets

    @property
    def num_obstacles(self) -> int:
        return self._world.counts.obstacles

    @property
    def episode_step(self) -> int:
        return int(self._world["step"][0])

    def state(self) -> np.ndarray:
        return flatten(self._world)[0]

    @functools.cached_property
    def cameras(self) -> tuple[CameraStatePrivate, ...]:
        return _frozen(CameraStatePrivate, self._world.private_rows(Team.CAMERA)[0])

    @functools.cached_property
    def targets(self) -> tuple[TargetStatePrivate, ...]:
        return _frozen(TargetStatePrivate, self._world.private_rows(Team.TARGET)[0])

    @functools.cached_property
    def obstacles(self) -> tuple[ObstacleState, ...]:
        return _frozen(ObstacleState, self._world.obstacle_rows()[0])


def _frozen(kind: type[State], rows: np.ndarray) -> tuple[State, ...]:
    states = tuple(kind(row, index) for index, row in enumerate(rows))
    for state in states:
        state.state.flags.writeable = False
    return states


def _ask(
    rule: ChannelRule, callback: Callable[[WorldView, Message], object], team: Team, batch: MessageBatch
) -> tuple[list[object], MessageBatch]:
    """A callback's answer for each message, and the messages with the contents as it left them."""
    messages, codec = list(batch.messages(team)), next(batch.by_parcel())[1].codec
    views = {world: WorldView(rule.worlds, world) for world in {message.env_index for message in messages}}
    before = None if codec is None else _fingerprint(messages)
    answers = [callback(views[message.env_index], message) for message in messages]
    if before is not None and before == _fingerprint(messages):
        return answers, batch  # still as numbers, which are quicker to read, and which a dict can hold
    edited = MessageBatch.of(batch.envelopes, Parcel(as_objects([message.content for message in messages])))
    if isinstance(codec, VectorCodec) and len(edited := edited.encoded_by(codec)) < len(batch):
        raise MateError(f"{rule.name} must leave a message of {codec.ID} a vector of size {codec.size}")
    return answers, edited


def _fingerprint(messages: list[Message]) -> bytes | None:
    """What tells whether contents have been edited, at any depth."""
    try:
        return pickle.dumps([message.content for message in messages])
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


class ExtraCommunicationDelays(ChannelRule):
    """Hold messages back for some steps. Requests stay requests, and responses stay responses.

    A reset drops those that are under way.

    Args:
        delay: A number of steps, or a function ``delay(env, message)`` that returns one. Its arguments
            are those of :func:`MessageFilter`'s.
        team: As for :func:`NoCommunication`.

    >>> env = mate.ExtraCommunicationDelays(mate.MultiCamera(mate.make("MATE-2v4-0-v0")), 2)
    >>> _ = env.reset(seed=0)
    >>> env.send_messages(mate.Message(0, 1, "hello", mate.Team.CAMERA))
    >>> for _ in range(3):
    ...     print([message.content for message in env.receive_messages(("camera", 1))])
    ...     _ = env.step(np.zeros((2, 2)))
    []
    []
    ['hello']
    """

    def __init__(
        self, env: Game, delay: int | Callable[[WorldView, Message], int] = 3, team: Team | str = "both"
    ) -> None:
        self._delay = delay if callable(delay) else whole_number("delay", delay, 0, _MAX_DELAY)
        super().__init__(env, team)
        self.longest_delay = math.inf if callable(self._delay) else self._delay

    def add_judging(self, stages: Stages, channel: Channel) -> None:
        if callable(self._delay):
            stages.call(channel.edit_fresh, functools.partial(self._delayed, self._delay, channel.team))
        else:
            stages.add(_delay_all, channel.queues, self._delay)

    def _delayed(self, delay: Callable[[WorldView, Message], int], team: Team, batch: MessageBatch) -> MessageBatch:
        answers, batch = _ask(self, delay, team, batch)
        batch.envelopes["due"] += [whole_number("what delay(env, message) returns", n, 0, _MAX_DELAY) for n in answers]
        return batch


@kernel
def _delay_all(start: int, stop: int, queues: Queues, steps: int) -> None:
    for world in range(start, stop):
        for message in fresh_in(queues, world):
            message.due += steps


class MessageFilter(ChannelRule):
    """Let ``filter(env, message)`` edit each message, and drop it by returning False.

    Args:
        filter: Called for each copy of each message as it is sent. Its `env` is a read-only view of
            the message's world, with ``config``, the three counts, ``episode_step``, ``state()``, and
            the states of its ``cameras``, ``targets`` and ``obstacles``.
        team: As for :func:`NoCommunication`.

    >>> def whisper(env, message):
    ...     message.content = message.content.lower()
    ...     return env.episode_step < 100
    >>> env = mate.MessageFilter(mate.make("MATE-2v4-0-v0"), whisper)
    >>> _ = env.reset(seed=0)
    >>> env.send_messages(mate.Message(0, 1, "HELLO", mate.Team.CAMERA))
    >>> env.receive_messages(("camera", 1))[0].content
    'hello'
    """

    longest_delay = math.inf

    def __init__(self, env: Game, filter: Callable[[WorldView, Message], object], team: Team | str = "both") -> None:
        if not callable(filter):
            raise MateError(f"filter must be a function of (env, message), not {shown(filter)}")
        self._filter = filter
        super().__init__(env, team)

    def add_judging(self, stages: Stages, channel: Channel) -> None:
        stages.call(channel.edit_fresh, functools.partial(self._filtered, channel.team))

    def _filtered(self, team: Team, batch: MessageBatch) -> MessageBatch:
        answers, batch = _ask(self, self._filter, team, batch)
        for answer in answers:
            if isinstance(answer, numbers.Real) and answer % 1:  # most likely a probability
                raise MateError(f"filter(env, message) must return True or False, not {shown(answer)}")
        batch.envelopes["is_lost"] = [not answer for answer in answers]
        return batch
