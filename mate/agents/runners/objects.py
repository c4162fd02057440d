"""Runs agent objects, one member at a time."""

import copy
from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from mate.agents.base import AgentBase, info_with_messages, messages_from, seed_for_episode, take_turn
from mate.agents.runners.base import TeamRunner, Turns, finish
from mate.constants import Team
from mate.engine.actions import ActionReader
from mate.engine.game import Game
from mate.engine.infos import Info, member_infos, world_info
from mate.engine.messaging.messages import MessageBatch
from mate.engine.spaces import motion_space
from mate.utils.nested import each_array
from mate.utils.tensors import as_array

# For each phase, the methods that send and receive
TALK = (("send_requests", "receive_requests"), ("send_responses", "receive_responses"))
_Turn = tuple[int, int, AgentBase, np.ndarray, Info]


class ObjectRunner(TeamRunner):
    """A clone of an agent object for each member of each world."""

    def __init__(self, game: Game, team: Team, agent: AgentBase) -> None:
        super().__init__(game, team)
        prototype = copy.copy(agent)  # spawning draws random numbers, and the user's agent stays as it is
        prototype.np_random = np.random.default_rng(0)
        self._agents = [prototype.spawn(self.shape[1]) for _ in range(self.shape[0])]
        self._translate = ActionConverter(game, team, agent)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        observations = self.game.observe(self.team)
        seeds = zip(self._team_seeds(rows).tolist(), self._member_seeds(rows).tolist(), strict=True)
        for world, (team_seed, member_seeds) in zip(rows.tolist(), seeds, strict=True):
            for member in self._members(world, playing):
                agent = self._agents[world][member]
                seed_for_episode(agent, member_seeds[member], team_seed)
                agent.reset(_own_part(observations, world, member))

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        return finish(self.take_turns(active, playing))

    def take_turns(self, active: np.ndarray, playing: np.ndarray | None) -> Turns:
        turns = self._observe(active, playing)
        for phase, (send, receive) in enumerate(TALK):
            messages = [message for world, _, agent, _, _ in turns for message in messages_from(agent, send, world)]
            if messages:
                self.channel.post(MessageBatch.of_messages(messages, self.shape[1], self.shape[0]), phase)
            yield
            inboxes = self.channel.by_inbox(self.channel.collect(phase, playing))
            for world, member, agent, _, _ in turns:
                getattr(agent, receive)(inboxes[world, member])

        return self._translate(
            {(world, member): take_turn(agent, seen, info, None) for world, member, agent, seen, info in turns}
        )

    def _observe(self, active: np.ndarray, playing: np.ndarray | None) -> list[_Turn]:
        """Returns the world, index, agent, observation and info of each member who plays."""
        observations, report = self.game.observe(self.team), self.game.report()
        last_messages = self.channel.by_inbox(self.channel.last_step)
        turns = []
        for world in np.flatnonzero(active).tolist():
            members = self._members(world, playing)
            infos = member_infos(world_info(report, world)[0], self.team, members, self.game.worlds.config)
            inboxes = [last_messages[world, member] for member in range(self.shape[1])]
            for member, shared in zip(members, infos, strict=True):
                agent, observation = self._agents[world][member], _own_part(observations, world, member)
                info = info_with_messages(agent, shared, inboxes, member)
                agent.observe(observation, info)
                turns.append((world, member, agent, observation, info))
        return turns

    def _members(self, world: int, playing: np.ndarray | None) -> list[int]:
        return list(range(self.shape[1])) if playing is None else np.flatnonzero(playing[world]).tolist()


class ActionConverter:
    """Turns what agent objects answer into a game's actions.

    Agents move in the rules' units, unless the game's actions have another shape and they use that.
    Two bits would pass for a move, so where actions are bits, answers always are.
    """

    def __init__(self, game: Game, team: Team, agent: AgentBase) -> None:
        self._game, self._team = game, team
        who = f"{type(agent).__name__}'s"
        self._read = ActionReader(who, game.action_spaces[team], (), ())
        self._read_motion = ActionReader(who, motion_space(game.worlds.config, team), (), ())

    def __call__(self, answers: Mapping[tuple[int, int], object]) -> np.ndarray:
        """`answers` are by (world, member). Those who are left out stand still."""
        game, team, space = self._game, self._team, self._game.action_spaces[self._team]
        motion, own_form = np.zeros((*game.channels[team].shape, 2)), {}
        for index, answer in answers.items():
            if isinstance(space, spaces.MultiBinary) or (2,) not in (_shape_of(answer), space.shape):
                own_form[index] = self._read(answer)
            else:
                motion[index] = self._read_motion(answer)
        actions = game.from_motion(team, motion)
        for index, action in own_form.items():
            actions[index] = action
        return actions


def _shape_of(answer: object) -> tuple[int, ...] | None:
    try:
        return as_array(answer).shape
    except (TypeError, ValueError):  # it is ragged, and its reader will say so
        return None


def _own_part(observations: object, world: int, member: int) -> np.ndarray:
    """One member's observation, copied so that it holds no way to the others'."""
    return each_array(lambda values: values[world, member].copy(), observations)
