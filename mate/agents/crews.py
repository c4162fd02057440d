"""A crew plays one team in every world of a game: with a script, with agent objects, or with a policy."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.actions import ActionReader
from mate.agents.base import AgentBase
from mate.agents.script import Cast, ScriptedAgent
from mate.constants import Team
from mate.core.streams import branches, label
from mate.game import Game
from mate.infos import member_infos, world_info
from mate.memory import Saved, recall, take
from mate.messages import EVERYONE, PHASES, Letters, as_messages
from mate.perception import Lens
from mate.spaces import motion_space


class Crew(ABC):
    """It sees what `game` presents, and answers in the actions that `game` takes."""

    def __init__(self, game: Game, team: Team) -> None:
        self.game, self.team = game, team
        self.channel = game.channels[team]
        self.shape = self.channel.shape
        self.memory: dict[str, np.ndarray] = {}  # all that it keeps in arrays over worlds

    @abstractmethod
    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        """Begin the episodes that these worlds have just begun."""

    @abstractmethod
    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        """Talk and choose actions, in the `active` worlds.

        `playing` is a (worlds, members) mask of those who are this crew's, or None for all. The others
        neither send nor read, and their actions are valid but mean nothing.
        """

    def save(self, rows: np.ndarray) -> Saved:
        """A copy of what it keeps for these worlds."""
        return take(self.memory, rows)

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray | None) -> None:
        """Go on from what `save` gave, of one world or one each. With nothing that fits, restart."""
        if not recall(self.memory, rows, saved):
            self.restart(rows, playing)

    def reseed(self, rows: np.ndarray) -> None:
        """These worlds have been loaded and given new keys: renew any stream that was taken from the old."""
        return

    def _team_seeds(self, rows: np.ndarray | slice) -> np.ndarray:
        return branches(self.game.worlds["key"][rows], label(f"{self.team.label} agents"))

    def _member_seeds(self, rows: np.ndarray) -> np.ndarray:
        return branches(self._team_seeds(rows)[:, None], np.arange(self.shape[1]))

    def _action_reader(self, who: str, leading: tuple[int, ...]) -> ActionReader:
        return ActionReader(who, self.game.action_spaces[self.team], leading, leading)


class ScriptCrew(Crew):
    """A built-in agent, compiled. Only the parts of observations that it reads are written."""

    def __init__(self, game: Game, team: Team, agent: ScriptedAgent) -> None:
        super().__init__(game, team)
        counts = game.worlds.counts
        self._script = agent._script(Cast(counts, *self.shape, game.threads, self.memory))
        self._lens = Lens.plain(team, counts, np.dtype(np.float64), self._script.READS).reusing(self.shape[0])
        self._motion = np.zeros((*self.shape, 2))
        self._name = type(agent).__name__  # one agent's memory means nothing to another
        self.channel.codecs.extend(self._script.language(phase) for phase in self._script.TALKS_IN)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        self._script.restart(rows, self._member_seeds(rows))

    def save(self, rows: np.ndarray) -> Saved:
        return {self._name: super().save(rows)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray | None) -> None:
        super().load(rows, saved.get(self._name, {}), playing)

    def reseed(self, rows: np.ndarray) -> None:
        self._script.minds["stream"][rows] = self._member_seeds(rows)

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        script, game = self._script, self.game
        observations = self._lens.write(game.perceive(self.team), game.threads)
        script.observe(observations, active)
        for phase in PHASES:
            talks = phase in script.TALKS_IN
            if talks and (letters := script.send(phase, observations)) is not None:
                self._post(letters, phase, playing)
            for arrived in self.channel.collect(phase, playing) if self.channel.unread else ():
                if talks and len(understood := arrived.in_language(script.language(phase))):
                    script.receive(phase, understood)
        script.act(observations, active, self._motion)
        return game.from_motion(self.team, self._motion)

    def _post(self, letters: Letters, phase: int, playing: np.ndarray | None) -> None:
        if playing is not None:
            letters = letters[playing[letters.envelopes["world"], letters.envelopes["sender"]]]
        if len(letters) and letters.envelopes["recipient"][0] == EVERYONE:
            letters = letters.copied_for_all(self.shape[1])
        self.channel.post(letters, phase)


class PolicyCrew(Crew):
    """A callable that is given the observations of the whole team, in all worlds."""

    def __init__(self, game: Game, team: Team, policy: Callable[..., Any]) -> None:
        super().__init__(game, team)
        self._policy = policy
        self._read = self._action_reader(f"the {team.label} policy's", self.shape)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        if hasattr(self._policy, "reset"):
            mask = np.zeros(self.shape[0], bool)
            mask[rows] = True
            self._policy.reset(mask, (self._team_seeds(slice(None)) >> np.uint64(32)).astype(np.int64))

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        return self._read(self._policy(self.game.observe(self.team)))


class Translator:
    """Turns what agent objects answer into a game's actions.

    Agents move in the rules' units, unless the game's actions have another shape and they use that.
    Two bits would pass for a move, so where actions are bits, answers always are.
    """

    def __init__(self, game: Game, team: Team, agent: AgentBase) -> None:
        self._game, self._team = game, team
        who = f"{type(agent).__name__}'s"
        self._read = ActionReader(who, game.action_spaces[team], (), ())
        self._read_motion = ActionReader(who, motion_space(game.worlds.config, team), (), ())

    def __call__(self, answers: Mapping[tuple[int, int], Any]) -> np.ndarray:
        """`answers` are by (world, member). Those who are left out stand still."""
        game, team, space = self._game, self._team, self._game.action_spaces[self._team]
        motion, own_form = np.zeros((*game.channels[team].shape, 2)), {}
        for seat, answer in answers.items():
            if isinstance(space, spaces.MultiBinary) or (2,) not in (_shape_of(answer), space.shape):
                own_form[seat] = self._read(answer)
            else:
                motion[seat] = self._read_motion(answer)
        actions = game.from_motion(team, motion)
        for seat, action in own_form.items():
            actions[seat] = action
        return actions


def _shape_of(answer: Any) -> tuple[int, ...] | None:
    try:
        return np.shape(answer)
    except ValueError:  # it is ragged, and its reader will say so
        return None


class ObjectCrew(Crew):
    """A clone of an agent object for each member of each world."""

    def __init__(self, game: Game, team: Team, agent: AgentBase) -> None:
        super().__init__(game, team)
        prototype = copy.copy(agent)  # spawning draws random numbers, and the user's agent stays as it is
        prototype.np_random = np.random.default_rng(0)
        self._agents = [prototype.spawn(self.shape[1]) for _ in range(self.shape[0])]
        self._translate = Translator(game, team, agent)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        observations = self.game.observe(self.team)
        seeds = zip(self._team_seeds(rows).tolist(), self._member_seeds(rows).tolist(), strict=True)
        for world, (team_seed, member_seeds) in zip(rows.tolist(), seeds, strict=True):
            for member in self._members(world, playing):
                agent = self._agents[world][member]
                agent._seed_for_episode(member_seeds[member], team_seed)
                agent.reset(_element(observations, world, member))

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        turns = self._observe(active, playing)
        for phase, (send, receive) in enumerate(TALK):
            messages = []
            for world, _, agent, _, _ in turns:
                for message in as_messages(getattr(agent, send)()):
                    messages.append(agent._as_sent(message, world))
            if messages:
                self.channel.post(Letters.of_messages(messages, self.shape[1], self.shape[0]), phase)
            inboxes = self.channel.by_inbox(self.channel.collect(phase, playing))
            for world, member, agent, _, _ in turns:
                getattr(agent, receive)(inboxes[world, member])

        return self._translate(
            {(world, member): agent._take_turn(seen, info, None) for world, member, agent, seen, info in turns}
        )

    def _observe(self, active: np.ndarray, playing: np.ndarray | None) -> list[tuple[int, int, AgentBase, Any, Any]]:
        """Returns the world, index, agent, observation and info of each member who plays."""
        observations, report = self.game.observe(self.team), self.game.report()
        last_mail = self.channel.by_inbox(self.channel.last_step)
        turns = []
        for world in np.flatnonzero(active).tolist():
            members = self._members(world, playing)
            infos = member_infos(world_info(report, world)[0], self.team, members, self.game.worlds.config)
            inboxes = [last_mail[world, member] for member in range(self.shape[1])]
            for member, shared in zip(members, infos, strict=True):
                agent, observation = self._agents[world][member], _element(observations, world, member)
                info = agent._with_mail(shared, inboxes, member)
                agent.observe(observation, info)
                turns.append((world, member, agent, observation, info))
        return turns

    def _members(self, world: int, playing: np.ndarray | None) -> list[int]:
        return list(range(self.shape[1])) if playing is None else np.flatnonzero(playing[world]).tolist()


TALK = (("send_requests", "receive_requests"), ("send_responses", "receive_responses"))


def _element(observations: Any, world: int, member: int) -> Any:
    """One member's observation, copied so that it holds no way to the others'."""
    if isinstance(observations, Mapping):
        return {key: _element(values, world, member) for key, values in observations.items()}
    return observations[world, member].copy()
