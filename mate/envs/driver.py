"""`Driver`: an environment's internal interface, which adapters and `mate.legacy` use too."""

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.actions import ActionReader
from mate.engine.game import Actions, Game, Report
from mate.engine.programs import ProgramCache
from mate.engine.spaces import stacked
from mate.engine.transition import AutoReset, Transition
from mate.envs.goals import actions_by_name
from mate.envs.rollback import Rollback, needs_rollback
from mate.errors import MateError
from mate.utils.nested import each_array


class ResetNeededError(MateError, gym.error.ResetNeeded, RuntimeError):
    """There is no episode under way."""

    def __init__(self, message: str = "call reset() before step(), and again after an episode ends") -> None:
        super().__init__(message)


class Driver:
    """Checks the user's actions for a game, and takes the user's part of what it gives.

    Args:
        is_batched: Whether the user's arrays have an axis over worlds.
        copies: With False, each observation is written over the last.
    """

    def __init__(self, game: Game, is_batched: bool, copies: bool = True) -> None:
        self.game, self.is_batched, self.copies = game, is_batched, copies
        self.has_begun = False  # whether all worlds have been reset or set through this stack
        self.is_under_way = False
        self.ended = np.arange(0)  # the worlds whose episodes are over
        self.observation_spaces = {team: game.observation_space(team) for team in Team}  # of one member
        self.action_spaces = copy.deepcopy(game.action_spaces)  # a space holds a random state
        self._formats = game.formats
        if not copies:
            self._formats = {team: game.formats[team].reusing(len(game.worlds)) for team in game.teams}
        self._has_rules = any(game.rules) or bool(game.before_rules)
        self._transitions: ProgramCache[Hashable, Transition] = ProgramCache()
        self.rollback = Rollback(game) if needs_rollback(game, with_resets=is_batched) else None
        self._guards_each_step = needs_rollback(game, with_resets=False)
        # A bound method is called in half the time that its object would be.
        self._readers = [self.reader(team, game.action_spaces[team]).__call__ for team in game.teams]

    def reader(self, team: Team, space: spaces.Space) -> ActionReader:
        """What checks the user's actions for a team, if each member's have this space."""
        worlds, controlled = len(self.game.worlds), self.game.controlled
        given = ((worlds,) if self.is_batched else ()) + controlled.shape(team)
        return ActionReader(team.label, space, given, (worlds, controlled.count(team)))

    def joint_space(self, member_spaces: Mapping[Team, spaces.Space]) -> spaces.Space:
        """The space of all whom the user controls in one world."""
        game = self.game
        if game.controlled.is_single:
            return member_spaces[game.teams[0]]
        teams = [stacked(member_spaces[team], game.worlds.counts[team]) for team in game.teams]
        return spaces.Tuple(teams) if len(teams) > 1 else teams[0]

    def note_start(self) -> None:
        """Note which episodes are under way after a reset. One from a saved state may be over."""
        (self.ended,) = (~self.game.worlds.running).nonzero()
        self.is_under_way = self.has_begun and (self.is_batched or not len(self.ended))

    def require_reset(self) -> None:
        if not self.game.worlds["episode"][0]:
            raise ResetNeededError("there is no episode yet: call reset() first")

    def read(self, action: Any) -> Actions:
        """Check what was passed to `step`, and give it the game's form."""
        if not self.is_under_way:
            raise ResetNeededError
        game, readers = self.game, self._readers
        try:
            if len(readers) > 1:
                cameras, targets = as_pair(action)
                return [readers[0](cameras), readers[1](targets)]
            actions = readers[0](action)
        except MateError:  # dicts are looked for only now, so that arrays never wait for that
            if (goals := actions_by_name(game, readers, action)) is None:
                raise
            return goals
        team = game.teams[0]
        actions = game.controlled.expand(team, actions)
        return [actions, None] if team is Team.CAMERA else [None, actions]

    def step(self, actions: Actions) -> None:
        """Play a step, with actions from `read`."""
        if self._has_rules:
            self.game.use_own_rules()
        if self.rollback and self._guards_each_step:
            self.rollback.guard(self.game.step, actions)
        else:
            self.game.step(actions)

    def advance(self, actions: Actions, auto_reset: AutoReset = AutoReset.NONE) -> tuple[Report, list[Any]]:
        """`step`, the report, and `observe` for each team that the user plays, in one compiled call if it can be."""
        game = self.game
        if self._has_rules:
            game.use_own_rules()
        if (transition := self._transitions.get(key := (game, game.situation(), auto_reset))) is None:
            transition = self._transitions[key] = Transition(game, self._formats, auto_reset)
        # With next-step resets, it is known by now whether a world will be reset.
        if self.rollback and (self._guards_each_step or auto_reset is not AutoReset.COMPILED or len(self.ended)):
            results = self.rollback.guard(transition.run, actions)
        else:
            results = transition.run(actions)
        if not game.controlled.is_single:
            return results
        report, (observations,) = results
        return report, [each_array(game.controlled.select, observations)]

    def observe(self, team: Team, rows: np.ndarray | None = None) -> Any:
        """What the user sees of a team in all worlds, or in new arrays for some."""
        game = self.game
        if rows is None:
            observations = game.present(game.perceive(team), self._formats[team])
        else:
            observations = game.present(game.perceive(team).of(rows), game.formats[team])
        if not game.controlled.is_single:
            return observations
        return each_array(lambda values: game.controlled.select(values, rows), observations)

    def shaped_rewards(self, team: Team, details: dict[str, Any]) -> np.ndarray | None:
        """Each world's reward, if a wrapper has given members their own."""
        rewards = details.get(team.label, {}).get("reward")
        return None if rewards is None else self.game.controlled.reward(rewards)

    def per_world(self, values: np.ndarray) -> Any:
        """A copy of an array over worlds, without that axis where there is only one world."""
        if self.is_batched:
            return values.copy()
        return values[0].copy() if values.ndim > 1 else values[0].item()


def as_pair(action: Any) -> tuple[Any, Any]:
    """The two teams' parts of an action."""
    try:
        cameras, targets = action
    except (TypeError, ValueError):
        raise MateError(
            "with both teams in play, an action is a pair (camera actions, target actions); "
            "to play one team, use MultiCamera or MultiTarget"
        ) from None
    return cameras, targets
