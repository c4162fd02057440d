"""Wrappers that drop, edit or delay messages."""

import pickle
from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.messaging.channel import ExchangeCodec
from mate.engine.messaging.messages import Message, MessageBatch, as_objects
from mate.errors import MateError, whole_number
from mate.jit.decorators import kernel
from mate.jit.rng import branches, fractions
from mate.wrappers.parameters import Parameter, Tunable
from mate.wrappers.world_view import WorldView

_MAX_DELAY = 2**31


class ChannelRule(Tunable):
    """A wrapper whose `judge` drops, edits or delays every message of a team, whoever sends it."""

    REPEATABLE = True

    def __init__(self, inner: Game, team: Team | str) -> None:
        super().__init__(inner, team)
        self.message_rules = tuple(
            (*own, self.judge) if team in self.applies_to else own for team, own in enumerate(self.message_rules)
        )

    @abstractmethod
    def judge(self, team: Team, batch: MessageBatch) -> MessageBatch:
        """What is left of messages that are being sent."""

    def _ask(
        self, callback: Callable[[WorldView, Message], object], team: Team, batch: MessageBatch
    ) -> tuple[list[object], MessageBatch]:
        """A callback's answer for each message, and the messages with the contents as it left them."""
        messages = list(batch.messages(team))
        views = {world: WorldView(self.worlds, world) for world in {message.env_index for message in messages}}
        before = None if batch.codec is None else _fingerprint(messages)
        answers = [callback(views[message.env_index], message) for message in messages]
        if before is not None and before == _fingerprint(messages):
            return answers, batch  # as numbers, which saved states can carry
        edited = MessageBatch(batch.envelopes, as_objects([message.content for message in messages]))
        if isinstance(batch.codec, ExchangeCodec):
            edited = edited.encoded_by(batch.codec)
            if len(edited) < len(batch):
                raise MateError(f"{self.name} must leave a message of exchange a vector of size {batch.codec.size}")
        return answers, edited


def _fingerprint(messages: list[Message]) -> bytes | None:
    """What tells whether contents have been edited, at any depth."""
    try:
        return pickle.dumps([message.content for message in messages])
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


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

    def judge(self, team: Team, batch: MessageBatch) -> MessageBatch:
        return batch[np.zeros(0, np.intp)]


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

    def judge(self, team: Team, batch: MessageBatch) -> MessageBatch:
        places, envelopes = self.worlds.private_rows(team)[..., :2], batch.envelopes
        gaps = places[envelopes["world"], envelopes["sender"]] - places[envelopes["world"], envelopes["recipient"]]
        return batch[np.hypot(gaps[:, 0], gaps[:, 1]) <= self.range_limit[envelopes["world"]]]


@kernel
def _number(envelopes: np.ndarray, steps: np.ndarray, dates: np.ndarray, sent: np.ndarray, serials: np.ndarray) -> None:
    """Number the messages from one member to another, from 0 in each step."""
    for message in range(len(envelopes)):
        envelope = envelopes[message]
        pair = envelope.world, envelope.sender, envelope.recipient
        serials[message] = sent[pair] if dates[pair] == steps[message] else 0
        dates[pair], sent[pair] = steps[message], serials[message] + 1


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
        for affected in self.applies_to:
            members = self.worlds.counts[affected]
            self.remember(f"{affected.label} dates", np.int64, members, members)
            self.remember(f"{affected.label} sent", np.int64, members, members)

    def judge(self, team: Team, batch: MessageBatch) -> MessageBatch:
        # A draw depends on nothing else in the batch of messages, so all routes and batch sizes lose the same messages.
        envelopes = batch.envelopes
        steps, serials = self.worlds["step"][envelopes["world"]], np.empty(len(batch), np.int64)
        _number(envelopes, steps, self.memory[f"{team.label} dates"], self.memory[f"{team.label} sent"], serials)
        keys = self.keys(team)[envelopes["world"]]
        draws = fractions(branches(keys, steps, envelopes["sender"], envelopes["recipient"], serials))
        return batch[draws >= self.dropout_rate[envelopes["world"]]]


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

    def judge(self, team: Team, batch: MessageBatch) -> MessageBatch:
        if callable(self._delay):
            answers, batch = self._ask(self._delay, team, batch)
            delays = [whole_number("what delay(env, message) returns", steps, 0, _MAX_DELAY) for steps in answers]
            batch.envelopes["delay"] += delays
        else:
            batch.envelopes["delay"] += self._delay
        return batch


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

    def __init__(self, env: Game, filter: Callable[[WorldView, Message], object], team: Team | str = "both") -> None:
        if not callable(filter):
            raise MateError(f"filter must be a function of (env, message), not {filter!r}")
        self._filter = filter
        super().__init__(env, team)

    def judge(self, team: Team, batch: MessageBatch) -> MessageBatch:
        answers, batch = self._ask(self._filter, team, batch)
        return batch[np.array([bool(answer) for answer in answers])]
