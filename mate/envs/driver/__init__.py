"""`Driver`: an environment's internal interface, which adapters and `mate.legacy` use too."""

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.actions import ActionBuffer, ActionReader
from mate.engine.game import Game, Start
from mate.engine.programs import ProgramCache
from mate.engine.spaces import stacked
from mate.engine.transition import BatchTransition, WorldTransition
from mate.envs.driver.goals import actions_by_name, teams_with_goals
from mate.envs.driver.rollback import Rollback
from mate.errors import MateError
from mate.utils.nested import each_array, pick, put

_TORN = "an error or Ctrl-C left the last step or reset half done, beyond repair; call reset() on all worlds"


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
        self.is_torn = False  # whether a step or a reset has been left half done
        self.observation_spaces = {team: game.observation_space(team) for team in Team}  # of one member
        self.action_spaces = copy.deepcopy(game.action_spaces)  # a space holds a random state
        self._reused = {team: self._new_observations(team) for team in (() if copies else game.teams)}
        self._has_rules = any(game.message_rules)
        self._transitions: ProgramCache[Hashable, WorldTransition | BatchTransition] = ProgramCache()
        self.rollback = Rollback(game)
        self._buffers = [self._new_buffer(team) for team in game.teams]

    def _new_observations(self, team: Team) -> Any:
        return self.game.controlled.arrays_for(self.observation_spaces[team], team, len(self.game.worlds), np.zeros)

    def _given_axes(self, team: Team) -> tuple[int, ...]:
        return ((len(self.game.worlds),) if self.is_batched else ()) + self.game.controlled.shape(team)

    def _new_buffer(self, team: Team) -> ActionBuffer:
        game, given = self.game, self._given_axes(team)
        members, is_guarded = game.controlled.count(team), team not in teams_with_goals(game)
        return ActionBuffer(team.label, game.action_spaces[team], given, members, game.new_actions_of(team), is_guarded)

    def reader(self, team: Team, space: spaces.Space) -> ActionReader:
        """What checks the user's actions for a team, if each member's have this space."""
        wanted = len(self.game.worlds), self.game.controlled.count(team)
        return ActionReader(team.label, space, self._given_axes(team), wanted)

    def joint_space(self, member_spaces: Mapping[Team, spaces.Space]) -> spaces.Space:
        """The space of all whom the user controls in one world."""
        game = self.game
        if game.controlled.is_single:
            return member_spaces[game.teams[0]]
        teams = [stacked(member_spaces[team], game.worlds.counts[team]) for team in game.teams]
        return spaces.Tuple(teams) if len(teams) > 1 else teams[0]

    @property
    def ended(self) -> np.ndarray:
        """The worlds whose episodes are over."""
        return (~self.game.worlds.running).nonzero()[0]

    def reset(self, start: Start) -> None:
        """`Game.reset`. If that fails halfway, as an agent's own ``reset`` can, no step is taken until another."""
        try:
            self.game.reset(start)
        except BaseException:
            if self.game.is_half_reset:
                self._tear()
            raise

    def _tear(self) -> None:
        self.has_begun, self.is_under_way, self.is_torn = False, False, True

    def note_start(self) -> None:
        """Note whether there are episodes to step after a reset. One from a saved state may be over."""
        self.is_torn &= not self.has_begun
        self.is_under_way = self.has_begun and (self.is_batched or not len(self.ended))

    def require_reset(self) -> None:
        if not self.game.worlds["episode"][0]:
            raise ResetNeededError("there is no episode yet: call reset() first")

    def refusal_to_step(self) -> ResetNeededError:
        """The error for a step while no episode `is_under_way`."""
        return ResetNeededError(_TORN) if self.is_torn else ResetNeededError()

    def read(self, action: Any) -> None:
        """Take what was passed to ``step``, for `advance` to play. Either may refuse it, with nothing changed."""
        if not self.is_under_way:
            raise self.refusal_to_step()
        buffers = self._buffers
        try:
            if len(buffers) > 1:
                cameras, targets = action if type(action) is tuple and len(action) == 2 else as_pair(action)
                buffers[0].put(cameras)
                buffers[1].put(targets)
            else:
                buffers[0].put(action)
        except MateError:  # dicts are looked for only now, so that arrays never wait for that
            if (goals := actions_by_name(self.game, buffers, action)) is None:
                raise
            for team, buffer in zip(self.game.teams, buffers, strict=True):
                buffer.array[...] = goals[team]

    def advance(self, auto_resets: bool = False) -> Any:
        """Play the actions that were read. Returns what a `WorldTransition` or a `BatchTransition` does."""
        game, rollback = self.game, self.rollback
        if self._has_rules:
            game.use_own_rules()
        if (transition := self._transitions.get(key := (game, game.situation(), auto_resets))) is None:
            transition = self._transitions[key] = self._new_transition(auto_resets)
        if not (transition.has_python_stages or rollback.for_resets):  # one compiled call is all or nothing
            return transition.run()
        # Where this step does the resets, it is known by now whether there will be any.
        may_reset = self.is_batched and rollback.for_resets and (not auto_resets or len(self.ended) > 0)
        rollback.note(backs_up=rollback.for_steps or may_reset)
        try:
            return transition.run()
        except BaseException:
            self.undo_step()
            raise

    def undo_step(self) -> None:
        """Take back the step that `advance` has just played or tried. Where that can't be done, demand a reset."""
        could_step = self.has_begun, self.is_under_way
        self._tear()  # in case of a second Ctrl-C
        if self.rollback.undo():
            (self.has_begun, self.is_under_way), self.is_torn = could_step, False

    def _new_transition(self, auto_resets: bool) -> WorldTransition | BatchTransition:
        kind = BatchTransition if self.is_batched else WorldTransition
        return kind(self.game, dict(zip(self.game.teams, self._buffers, strict=True)), auto_resets, self._reused)

    def observe_world(self, team: Team) -> Any:
        """`observe`, with no axis over worlds, where there is only one."""
        return pick(self.observe(team), 0)

    def observe(self, team: Team, rows: np.ndarray | None = None) -> Any:
        """What the user sees of a team in all worlds, or in new arrays for some."""
        game, observations = self.game, self.game.observe(team, rows)
        if game.controlled.is_single:
            observations = each_array(lambda values: game.controlled.select(values, rows), observations)
        if rows is not None or team not in self._reused:
            return observations
        put(self._reused[team], slice(None), observations)
        return each_array(lambda array: array, self._reused[team])  # the same arrays, in a new dict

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
