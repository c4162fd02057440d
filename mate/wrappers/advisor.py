"""`Advisor`: an agent that shadows the user's team, and says what it would do."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.agents.base import AgentBase
from mate.agents.mixture import players_in
from mate.agents.registry import AgentLike, Player, find_player
from mate.agents.runners.factory import is_callable_with_memory
from mate.constants import Team
from mate.core.records import world_at
from mate.engine.controlled import SingleMember
from mate.engine.game import Actions, Game
from mate.engine.memory import Saved, recall
from mate.engine.messaging.channel import Channel
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.programs import add_matching, add_merge
from mate.engine.reports import Report
from mate.engine.spaces import motion_space
from mate.engine.states import flatten
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.program import Program
from mate.jit.stages import Stages
from mate.wrappers.base import GameWrapper, inserted
from mate.wrappers.communication.rule import ChannelRule
from mate.wrappers.order import Effect
from mate.wrappers.roles import AgentLayer

_CHANGES_UNITS = Effect.SHIFTS | Effect.RESCALES | Effect.LISTS_ENTITIES | Effect.REDEFINES_OBSERVATIONS
_CHANGES_ACTIONS = Effect.SETS_ACTIONS | Effect.SKIPS


class _PlainView(GameWrapper):
    """A team's side of a game in the rules' own units, with another channel. Nobody steps it."""

    def __init__(self, inner: Game, team: Team, channel: Channel) -> None:
        super().__init__(inner, "none", name="Advisor's view")
        changes = (layer for layer in inner.layers if team in layer.applies_to and layer.effect & _CHANGES_UNITS)
        self._plain: Game = next((layer.inner for layer in changes), inner)
        # The agent gives moves for single steps, so a policy is free to bring its own form of actions.
        self.layers = (*(layer for layer in self._plain.layers if not layer.effect & _CHANGES_ACTIONS), self)
        self.formats[team] = replace(self._plain.formats[team], dtype=np.dtype(np.float64))
        self.action_spaces[team], self.action_forms, self.action_repeat = motion_space(self.worlds.config, team), {}, 1
        self.channels = tuple(channel if each.team is team else each for each in self.channels)

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        self._plain.add_observation(stages, percept, obs_format, out)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        return self._plain.presented_space(obs_format)


class Advisor(AgentLayer):
    """Have an agent shadow your team, and put what it would do next in ``info[team]["advice"]``.

    The agent observes what your team observes, before any change of units, and talks over a channel of its own that
    has the same rules. It does both in every step of the game, also inside a :func:`FrameSkip`, and it never acts.
    This wrapper goes outermost.

    Args:
        agent: As for :func:`MultiCamera`, but for the team that you play.

    >>> envs = mate.Advisor(mate.training_envs("camera", num_envs=16), "greedy")
    >>> observations, info = envs.reset(seed=0)
    >>> observations, *_, info = envs.step(info["camera"]["advice"])
    """

    def __init__(self, env: Game, agent: AgentLike) -> None:
        if len(env.teams) > 1:
            raise MateError("Advisor needs an environment of one team; put it outside MultiCamera or MultiTarget")
        (team,) = env.teams
        player = _advisor_for(agent, team)
        super().__init__(env, team, Effect.ADVISES)
        self._team, self._channel = team, Channel(team, self.worlds, f"{team.label} advisor")
        self._channel.use(self.message_rules[team])
        self._runner = self._runner_for(_PlainView(env, team, self._channel), team, player)
        self.channels += (self._channel,)
        rules = [layer for layer in env.layers if isinstance(layer, ChannelRule) and team in layer.applies_to]
        for number, rule in enumerate(rules):
            self.memory |= {f"rule {number} {name}": array for name, array in rule.join(self._channel).items()}
        self._advised_at = self.remember("advised at", np.int64)  # the episode's step plus 1, so that 0 is never
        self._motion = self.remember("advice", np.float64, self.worlds.counts[team], 2)

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        super().add_reset(program, due)
        self._channel.add_clear(program, due)
        self._runner.add_restart(program, due, self._channel.everybody)
        self._add_turn(program, due, is_rare=True)

    def add_step(self, program: Program, actions: Actions) -> None:
        """A step that a `FrameSkip` hides is advised on just before anything of the next one happens."""
        everywhere = np.ones(len(self.worlds), bool)

        def add_turn(program: Program, actions: Actions | None = None) -> None:
            if self.action_repeat > 1:
                self._add_turn(program, everywhere)

        with inserted(self.insertions.before_edits, add_turn), inserted(self.insertions.before_rules, add_turn):
            self.inner.add_step(program, actions)
        self._add_turn(program, everywhere)

    def _add_turn(self, program: Program, worlds: np.ndarray, is_rare: bool = False) -> None:
        """Let the agent observe, talk and choose, in those of these worlds whose present step it has not seen."""
        channel, due, motion = self._channel, np.zeros(len(self.worlds), bool), np.zeros_like(self._motion)
        program.add(_find_unadvised, self.worlds.raw, worlds, self._advised_at, due)
        playing = add_matching(program, channel.everybody, due, True)
        if self.holds_objects:
            program.call(self._count_turn_if, due)
        with program.where(due, is_rare):
            channel.add_next_step(program)
            self._runner.add_act(program, due, playing, motion)
            add_merge(program, playing, motion, self._motion)

    def _count_turn_if(self, due: np.ndarray) -> None:
        self.turns += bool(due.any())

    def add_report(self, stages: Stages) -> Report:
        team, advice = self._team, self._motion
        if team in self.action_forms:
            form: Any = copy.copy(self.action_forms[team])
            form.action_repeat = self.action_repeat  # a goal has to last for all the steps that it is held for
            form.add_actions(stages, team, self._motion, advice := self.new_actions_of(team))
        if isinstance(self.controlled, SingleMember):
            self.controlled.add_selection(stages, advice, own := np.zeros_like(advice[:, 0], order="C"))
            advice = own
        return self.inner.add_report(stages).with_details(team, advice=advice)

    def save(self, rows: np.ndarray) -> Saved:
        return super().save(rows) | {"agent": self._runner.save(rows), "advised on": flatten(self.worlds.copy(rows))}

    def load(self, rows: np.ndarray, saved: Saved) -> None:
        """In a state that has been edited, the agent looks again."""
        advised_on = np.zeros_like(present := flatten(self.worlds.copy(rows)))
        if not (recall({"advised on": advised_on}, np.arange(len(rows)), saved) and recall(self.memory, rows, saved)):
            self.start_afresh(rows)
            return
        self._runner.load(rows, saved.get("agent", {}), self._channel.everybody)
        self._advised_at[rows[(advised_on != present).any(axis=1)]] = 0
        self._masked_programs.run(rows, self._add_turn, self.situation())

    def reseed(self, rows: np.ndarray) -> None:
        self._runner.reseed(rows)


def _advisor_for(agent: AgentLike, team: Team) -> Player:
    side = getattr(agent, "TEAM", team)
    if side is not team and isinstance(agent, AgentBase | type):
        role = "MultiCamera" if side is Team.CAMERA else "MultiTarget"
        raise MateError(
            f"an Advisor shadows the team that you play, the {team.label}s, and this agent is a {side.label}; "
            f"give it a {team.label} agent, or play the {side.label}s under {role}"
        )
    if any(map(is_callable_with_memory, players_in(player := find_player(agent, team)))):
        raise MateError(
            "an Advisor asks its agent about some worlds at a time, which a callable that has a reset can't follow; "
            "subclass mate.Policy, and keep what lasts in its `memory`"
        )
    return player


@kernel
def _find_unadvised(
    start: int, stop: int, worlds: np.ndarray, wanted: np.ndarray, advised_at: np.ndarray, due: np.ndarray
) -> None:
    for index in range(start, stop):
        now = world_at(worlds, index).step + 1
        due[index] = wanted[index] and advised_at[index] != now
        if due[index]:
            advised_at[index] = now
