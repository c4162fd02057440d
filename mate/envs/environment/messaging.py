"""The methods by which every kind of environment carries messages."""

from collections.abc import Iterable, MutableSequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mate.agents.base import AgentBase, require_reset
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.members import find_member
from mate.engine.messaging.exchange import Arrivals, Round, checked_arguments
from mate.engine.messaging.messages import Message, MessageBatch, as_messages
from mate.engine.messaging.queues import BY_READS
from mate.envs.base import BaseEnv, driver_of, game_of
from mate.errors import MateError, boolean, shown, whole_number
from mate.layout import as_team


class MessagingMixin(BaseEnv):
    def send_messages(self, messages: Message | Iterable[Message]) -> None:
        """Queue one message or many. If any has a bad address, none is sent."""
        self._driver.require_reset()
        post(self._game, as_messages(messages))

    def receive_messages(
        self,
        agent_id: tuple[Team | str, int] | str | None = None,
        agent: AgentBase | None = None,
        env_index: int | None = None,
    ) -> Any:
        """Empty an inbox. The next step drops whatever is left unread.

        Args:
            agent_id: Whose inbox, as ``(team, index)`` or a name such as ``"camera_2"``.
            agent: Whose inbox, as an agent object.
            env_index: In which world of a vector environment; by default the first.

        Returns:
            That inbox, as a list. If nobody is named, all inboxes, as ``inboxes[team][index]``; these hold
            the messages of all worlds, unless `env_index` picks one.
        """
        self._driver.require_reset()
        if isinstance(agent_id, AgentBase):
            agent_id, agent = None, agent_id
        if agent is not None:
            if agent_id is not None:
                raise MateError("name an inbox by agent or by agent_id, not by both")
            if not isinstance(agent, AgentBase):
                raise MateError(f"agent must be an agent object, not {shown(agent)}; for an index, use agent_id")
            require_reset(agent)
            agent_id = (agent.TEAM, agent.index)
        if agent_id is None:
            counts = self._game.worlds.counts
            return tuple(empty_inboxes(self._game, team, range(counts[team]), env_index) for team in Team)
        if isinstance(agent_id, str) and not self._game.controlled.is_single:  # else camera_0 could mean two members
            agent_id = find_member(agent_id, self._game.worlds.counts)
        if not (isinstance(agent_id, tuple | MutableSequence) and len(agent_id) == 2):
            raise MateError(f"agent_id must be a pair (team, index), not {shown(agent_id)}")
        return empty_inboxes(self._game, as_team(agent_id[0]), [agent_id[1]], 0 if env_index is None else env_index)[0]

    def exchange(
        self, team: Team | str, payload: ArrayLike, to: ArrayLike | None = None, return_age: bool = False
    ) -> tuple[np.ndarray, ...]:
        """Send a vector from each member of a team, and get what arrives, for networks that learn to talk.

        Each call in a step is a round of its own: a delayed vector arrives in the same round of a later step.
        If two arrive from one sender, the one that was sent later is kept.

        Args:
            team: Who talks.
            payload: ``(senders, size)``, as an array or a tensor.
            to: A ``(senders, recipients)`` mask. By default each sends to all, itself included.
            return_age: Whether to return the third array.

        Returns:
            The ``(recipients, senders, size)`` vectors, with zeros for those that didn't arrive; the
            ``(recipients, senders)`` mask of those that did; and, in that shape, the steps of the game since
            each was sent.
        """
        count = 3 if boolean("return_age", return_age) else 2
        arrivals = play_round(self, as_team(team), payload, to)[1][:count]
        return arrivals if self._BATCHED else tuple(values[0] for values in arrivals)


def play_round(env: BaseEnv, team: Team, payload: object, to: object) -> tuple[Round, Arrivals]:
    """A user's next round of `exchange`. What it returns has an axis over worlds in every kind of environment."""
    driver, game = driver_of(env), game_of(env)
    driver.require_reset()
    channel = game.channels[team]
    worlds, members = channel.shape
    vectors, mask = checked_arguments(payload, to, channel.shape if driver.is_batched else (members,), members)
    if not driver.is_batched:
        vectors, mask = vectors[None], None if mask is None else mask[None]
    game.use_own_rules()
    talk = Round(channel, channel.next_round(), np.arange(worlds), game.worlds["step"].copy())
    return talk, talk.exchange(vectors, mask)


def post(game: Game, messages: list[Message], phase: int = BY_READS) -> None:
    """Send messages of any teams and worlds, once all their addresses are checked."""
    game.use_own_rules()
    batches = [
        (channel, MessageBatch.of_messages(own, channel.shape[1], channel.shape[0]))
        for channel in game.channels[: len(Team)]
        if (own := [message for message in messages if message.team == channel.team])
    ]
    for channel, batch in batches:
        channel.post(batch, phase)


def empty_inboxes(
    game: Game, team: Team, members: Iterable[int], world: int | None, phase: int | None = None
) -> list[list[Message]]:
    """Take the messages of these members, in one world or with None in all."""
    channel = game.channels[team]
    num_worlds, count = channel.shape
    name = f"a {team.label}'s index"
    members = [whole_number(name, member, 0, count - 1) for member in members]
    readers = np.zeros(channel.shape, bool)
    readers[slice(None) if world is None else whole_number("env_index", world, 0, num_worlds - 1), members] = True
    inboxes: dict[int | None, list[Message]] = {member: [] for member in members}
    for message in channel.read(readers, phase).messages(team):
        inboxes[message.recipient].append(message)
    return [inboxes[member] for member in members]
