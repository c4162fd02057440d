"""Wrappers that play a part of the game for the user."""

import numpy as np

from mate.agents.base import AgentBase
from mate.agents.mixture import players_in
from mate.agents.registry import AgentLike, Player, find_player
from mate.agents.runners.base import TeamRunner
from mate.agents.runners.copies import require_copies
from mate.agents.runners.factory import has_agent_objects, is_scripted, keeps_own_memory, make_runner
from mate.constants import Team
from mate.engine.controlled import SingleMember
from mate.engine.game import Actions, Game, Start
from mate.engine.memory import Saved, recall
from mate.engine.messaging.messages import TALK
from mate.engine.programs import add_mask, add_matching, add_merge
from mate.jit.decorators import kernel
from mate.jit.program import Program
from mate.jit.rng import branch, fraction
from mate.jit.stages import Stages
from mate.wrappers.base import GameWrapper, require_team
from mate.wrappers.order import Effect, out_of_reach


def _effect_of(player: Player) -> Effect:
    effect = Effect.TAKES_OVER
    if has_agent_objects(player):
        effect |= Effect.NEEDS_PLAIN_UNITS
    return effect | Effect.IS_SCRIPTED if is_scripted(player) else effect


class AgentLayer(GameWrapper):
    """A layer that has an agent play."""

    _calls_a_policy = False

    def _runner_for(self, game: Game, team: Team, player: Player) -> TeamRunner:
        self.holds_objects = keeps_own_memory(player)
        self._calls_a_policy = not all(isinstance(found, AgentBase) for found in players_in(player))
        return make_runner(game, team, player)

    def can_fail_late(self, stack: Game, with_resets: bool) -> bool:
        """A policy may fail after a built-in agent beside it, or of a layer outside, has observed."""
        layers = stack.layers[len(self.layers) - 1 :]
        return self._calls_a_policy and any(Effect.IS_SCRIPTED in layer.effect for layer in layers)

    def before_reset(self, start: Start) -> None:
        if start.state is not None:
            require_copies(start.state.memory.get(self.state_id, {}))


class AgentControl(AgentLayer):
    """Plays one whole team, which the user then no longer sees or steers."""

    def __init__(self, inner: Game, team: Team, agent: AgentLike, name: str) -> None:
        is_there = inner.worlds.counts[team] > 0
        self._team = team
        self._runner = None
        if is_there:
            player = find_player(agent, team)
            super().__init__(inner, team, _effect_of(player) | Effect.HIDES_TEAM, name)
            self._runner = self._runner_for(inner, team, player)
        else:
            super().__init__(inner, "none", Effect.TAKES_OVER, name)
        self.teams = tuple(other for other in inner.teams if other is not team)

    def save(self, rows: np.ndarray) -> Saved:
        return self._runner.save(rows) if self._runner else {}

    def load(self, rows: np.ndarray, saved: Saved) -> None:
        if self._runner:
            self._runner.load(rows, saved, self._runner.channel.everybody)

    def reseed(self, rows: np.ndarray) -> None:
        if self._runner:
            self._runner.reseed(rows)

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        if self._runner:
            self._runner.add_restart(program, due, self._runner.channel.everybody)

    def add_step(self, program: Program, actions: Actions) -> None:
        actions = list(actions)
        actions[self._team] = self.inner.new_actions_of(self._team)
        if self.holds_objects:
            program.call(self.count_turn)
        if self._runner:
            everybody = self._runner.channel.everybody
            self._runner.add_act(program, add_mask(program, self.worlds), everybody, actions[self._team])
        self.inner.add_step(program, actions)


class _OneTeam(AgentControl):
    def __init__(self, inner: Game, team: Team, opponent: AgentLike, name: str) -> None:
        if len(inner.teams) < len(Team):
            raise out_of_reach(inner.layers, name, None)
        require_team(inner, team, name)
        super().__init__(inner, team.opponent, opponent, name)


class MultiCamera(_OneTeam):
    """Play the cameras, against targets that an agent plays.

    Wrappers inside this one affect the targets, and those outside it do not.

    Args:
        target_agent: A name such as ``"greedy"``, ``"module:attribute"``, a saved agent's path, an agent
            object, or a policy for the whole team.

    >>> env = mate.MultiCamera(mate.make("MATE-4v8-9-v0"), target_agent="greedy")
    >>> env.reset(seed=0)[0].shape
    (4, 126)
    """

    def __init__(self, env: Game, target_agent: AgentLike = "greedy") -> None:
        super().__init__(env, Team.CAMERA, target_agent, "MultiCamera")


class MultiTarget(_OneTeam):
    """Play the targets, against cameras that an agent plays.

    Args:
        camera_agent: As for :func:`MultiCamera`. A map with no cameras ignores it.

    >>> env = mate.MultiTarget(mate.make("MATE-4v8-9-v0"), camera_agent="random")
    >>> env.action_space.shape
    (8, 2)
    """

    def __init__(self, env: Game, camera_agent: AgentLike = "greedy") -> None:
        super().__init__(env, Team.TARGET, camera_agent, "MultiTarget")


class _OneMember(AgentLayer):
    """Plays the user's teammates, around a layer that plays the opponents.

    Teams stay whole up to the environment, which shows the user's member alone.
    """

    def __init__(self, inner: Game, team: Team, teammate: AgentLike, opponent: AgentLike) -> None:
        player = find_player(teammate, team)
        super().__init__(_OneTeam(inner, team, opponent, type(self).__name__), team, _effect_of(player))
        self._team = team
        self._runner = self._runner_for(inner, team, player)
        self._index = self.remember("seats", np.int64)
        self.controlled = SingleMember(self.worlds.counts, self._index)

    def _add_others(self, stages: Stages) -> np.ndarray:
        """The mask of the user's teammates."""
        channel = self.channels[self._team]
        return add_matching(stages, channel.everybody, self._index, np.arange(channel.shape[1]), equal=False)

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        members, shuffles = self.worlds.counts[self._team], self.worlds.config.shuffle_entities
        program.add_where(due, _seat, self.worlds["key"], self.stream(self._team), members, shuffles, self._index)
        self._runner.add_restart(program, due, self._add_others(program))

    def save(self, rows: np.ndarray) -> Saved:
        return super().save(rows) | {"crew": self._runner.save(rows)}

    def load(self, rows: np.ndarray, saved: Saved) -> None:
        if recall(self.memory, rows, saved):
            self._runner.load(rows, saved.get("crew", {}), self._add_others(self.eager()))
        else:
            self.start_afresh(rows)

    def reseed(self, rows: np.ndarray) -> None:
        self._runner.reseed(rows)

    def add_step(self, program: Program, actions: Actions) -> None:
        team, channel, joint = self._team, self.channels[self._team], self.new_actions()
        if self.holds_objects:
            program.call(self.count_turn)
        self._runner.add_act(program, add_mask(program, self.worlds), self._add_others(program), joint[team])
        add_merge(program, user := self.controlled.add_mask(program, channel.everybody), actions[team], joint[team])
        channel.add_keeping(program, user, TALK)  # the user can't read in mid-step what teammates have just said
        self.inner.add_step(program, joint)


@kernel
def _seat(
    start: int, stop: int, keys: np.ndarray, stream: np.uint64, members: int, shuffles: bool, seats: np.ndarray
) -> None:
    for index in range(start, stop):
        seats[index] = int(fraction(branch(keys[index], stream)) * members) if shuffles else members - 1


class SingleCamera(_OneMember):
    """Play one camera. Agents play the other cameras and the targets.

    ``env.index`` says which camera it is. That is drawn for each episode, or without
    ``shuffle_entities`` is the last.

    >>> env = mate.SingleCamera(mate.make("MATE-4v8-9-v0"), "greedy", "greedy")
    >>> observation, info = env.reset(seed=0)
    >>> observation.shape, bool(observation[3] == env.index)
    ((126,), True)
    """

    def __init__(self, env: Game, other_camera_agent: AgentLike = "greedy", target_agent: AgentLike = "greedy") -> None:
        super().__init__(env, Team.CAMERA, other_camera_agent, target_agent)


class SingleTarget(_OneMember):
    """Play one target, chosen as in :func:`SingleCamera`. Agents play everyone else.

    >>> mate.SingleTarget(mate.make("MATE-4v8-9-v0"), "greedy", "random").action_space.shape
    (2,)
    """

    def __init__(self, env: Game, other_target_agent: AgentLike = "greedy", camera_agent: AgentLike = "greedy") -> None:
        super().__init__(env, Team.TARGET, other_target_agent, camera_agent)
