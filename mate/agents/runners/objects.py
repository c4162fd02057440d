"""Runs agent objects, one member at a time."""

import copy
import functools
from collections.abc import Iterator, Mapping

import numpy as np
from gymnasium import spaces

from mate.agents.base import AgentBase, info_with_messages, messages_from, seed_for_episode, take_turn
from mate.agents.runners.base import Subteam, TeamRunner
from mate.agents.runners.copies import TeamCopy, are_alike
from mate.constants import Team
from mate.engine.actions import ActionReader
from mate.engine.game import Game
from mate.engine.infos import Info, member_infos, world_info
from mate.engine.memory import Saved
from mate.engine.messaging.channel import choice_of
from mate.engine.messaging.messages import MessageBatch, as_objects
from mate.engine.spaces import motion_space
from mate.jit.program import Program
from mate.utils.nested import each_array
from mate.utils.tensors import as_array

# For each phase, the methods that send and receive
PHASE_METHODS = (("send_requests", "receive_requests"), ("send_responses", "receive_responses"))
_Turn = tuple[int, int, AgentBase, np.ndarray, Info]  # world, member, agent, observation and info


class ObjectRunner(TeamRunner):
    """A clone of an agent object for each member of each world."""

    def __init__(self, game: Game, team: Team, agent: AgentBase, subteam: Subteam | None) -> None:
        super().__init__(game, team)
        self._prototype = prototype = copy.copy(agent)  # spawning draws numbers; the user's agent stays as it is
        prototype.np_random = np.random.default_rng(0)
        self._agents = [prototype.spawn(self.shape[1]) for _ in range(self.shape[0])]
        self._translate = ActionConverter(game, team, agent)
        self._turns: list[_Turn] = []  # of the step that is being played
        self._played_in = np.zeros(self.shape[0], np.uint64)  # the key of the episode in which they last played
        self.channel.open()
        if subteam is not None:
            subteam.languages.add(None)

    def add_restart(self, program: Program, due: np.ndarray, playing: np.ndarray) -> None:
        program.call(self._restart, due, playing)

    def _restart(self, due: np.ndarray, playing: np.ndarray) -> None:
        if not len(rows := due.nonzero()[0]):
            return
        observations, self._played_in[rows] = self.game.observe(self.team), 0
        for world, member, agent in self._seeded(rows, playing):
            agent.reset(_own_part(observations, world, member))

    def _seeded(self, rows: np.ndarray, playing: np.ndarray) -> Iterator[tuple[int, int, AgentBase]]:
        """Seed each agent for its world's episode. Gives the world, the member and the agent."""
        seeds = zip(self._team_seeds(rows).tolist(), self._member_seeds(rows).tolist(), strict=True)
        for world, (team_seed, member_seeds) in zip(rows.tolist(), seeds, strict=True):
            for member in np.flatnonzero(playing[world]).tolist():
                seed_for_episode(agent := self._agents[world][member], member_seeds[member], team_seed)
                yield world, member, agent

    def save(self, rows: np.ndarray) -> Saved:
        keys, played_in = self.game.worlds["key"].tolist(), self._played_in.tolist()
        copies = [TeamCopy(self._agents[row], self._prototype, keys[row], played_in[row] == keys[row]) for row in rows]
        return {type(self._prototype).__name__: as_objects(copies)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray) -> None:
        copies, keys = saved.get(type(self._prototype).__name__), self.game.worlds["key"]
        due, observe = np.isin(range(self.shape[0]), rows), functools.cache(lambda: self.game.observe(self.team))
        if isinstance(copies, np.ndarray) and copies.dtype == object:
            for world, team in zip(rows.tolist(), np.broadcast_to(copies, len(rows)), strict=True):
                if (agents := team.agents_for(self._prototype)) is None:
                    continue
                self._agents[world], self._played_in[world] = agents, keys[world] if team.is_needed else 0
                # Agents that have yet to play are reset if the start of their episode has been edited.
                if team.is_needed or (team.key == keys[world] and self._have_seen(observe(), world, playing)):
                    due[world] = False
        self._restart(due, playing)

    def _have_seen(self, observations: object, world: int, playing: np.ndarray) -> bool:
        """Whether these are the observations that a world's agents were last given."""
        pairs = [(self._agents[world][member], member) for member in np.flatnonzero(playing[world]).tolist()]
        return all(are_alike(agent.last_observation, _own_part(observations, world, member)) for agent, member in pairs)

    def reseed(self, rows: np.ndarray) -> None:
        rows = rows[self._played_in[rows] != 0]  # the others have just been reset
        for _, _, agent in self._seeded(rows, self.channel.everybody):
            if agent.state is not None:  # it plays
                agent.action_space.seed(int(agent.np_random.integers(2**32)))

    def add_turns(
        self, program: Program, active: np.ndarray, playing: np.ndarray, actions: np.ndarray
    ) -> Iterator[None]:
        program.call(self._observe, active, playing)
        for phase, (send, receive) in enumerate(PHASE_METHODS):
            program.call(self._send, phase, send)
            yield
            program.call(self._receive, phase, receive, active, playing)
        program.call(self._act, actions)

    def _observe(self, active: np.ndarray, playing: np.ndarray) -> None:
        self._turns = []
        if not len(worlds := np.flatnonzero(active)):
            return
        observations, report = self.game.observe(self.team), self.game.report()
        self._played_in[worlds] = self.game.worlds["key"][worlds]
        last_messages = self.channel.last_step.by_inbox(self.team)
        for world in worlds.tolist():
            members = np.flatnonzero(playing[world]).tolist()
            infos = member_infos(world_info(report, world)[0], self.team, members, self.game.worlds.config)
            inboxes = [last_messages[world, member] for member in range(self.shape[1])]
            for member, shared in zip(members, infos, strict=True):
                agent, observation = self._agents[world][member], _own_part(observations, world, member)
                info = info_with_messages(agent, shared, inboxes, member)
                agent.observe(observation, info)
                self._turns.append((world, member, agent, observation, info))

    def _send(self, phase: int, method: str) -> None:
        messages = [message for world, _, agent, *_ in self._turns for message in messages_from(agent, method, world)]
        if messages:
            self.channel.post(MessageBatch.of_messages(messages, self.shape[1], self.shape[0]), phase)

    def _receive(self, phase: int, method: str, active: np.ndarray, playing: np.ndarray) -> None:
        inboxes = self.channel.take(choice_of(phase), playing & active[:, None]).by_inbox(self.team)
        for world, member, agent, *_ in self._turns:
            getattr(agent, method)(inboxes[world, member])

    def _act(self, actions: np.ndarray) -> None:
        turns, self._turns = self._turns, []
        actions[...] = self._translate(
            {(world, member): take_turn(agent, seen, info, None) for world, member, agent, seen, info in turns}
        )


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
        """The game's actions for `answers` by (world, member). Members who are left out stand still."""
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
