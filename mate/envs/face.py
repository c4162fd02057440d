"""What every kind of environment has, whatever wrappers are on it."""

import copy
import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from mate.actions import ActionReader
from mate.config import Config
from mate.constants import Team
from mate.core.streams import as_key
from mate.envs.goals import actions_by_name
from mate.errors import MateError, whole_number
from mate.game import Actions, Game, Start
from mate.spaces import motion_space, stacked
from mate.state import flatten, state_space


class ResetNeededError(MateError, gym.error.ResetNeeded, RuntimeError):
    """There is no episode under way."""

    def __init__(self, message: str = "call reset() before step(), and again after an episode ends") -> None:
        super().__init__(message)


def pick(observations: Any, index: Any) -> Any:
    """Index an array of observations, or each array in a dict of them."""
    if type(observations) is dict:
        return dict(zip(observations, map(pick, observations.values(), itertools.repeat(index)), strict=True))
    return observations[index]


class Face:
    """Shows a `Game` in some library's terms. It only reshapes."""

    _BATCHED: ClassVar[bool] = False

    def __init__(self, game: Game) -> None:
        self._show(game)

    def _show(self, game: Game) -> None:
        """Build all that depends on the game. The new game needs a reset."""
        self._game = game
        self._lenses = game.lenses
        self._is_under_way = False
        self._member_spaces = {team: game.observation_space(team) for team in Team}
        self._member_action_spaces = copy.deepcopy(game.action_spaces)  # a space holds a random state
        # A bound method is called in half the time that its object would be.
        self._readers = [self._reader(team, game.action_spaces[team]).__call__ for team in game.teams]

    def _around(self, game: Game) -> Self:
        """The same kind of environment, showing another game."""
        face = copy.copy(self)
        face._show(game)
        return face

    def _reader(self, team: Team, space: spaces.Space) -> ActionReader:
        game = self._game
        worlds, members = len(game.worlds), game.worlds.counts[team]
        given = ((worlds,) if self._BATCHED else ()) + ((members,) if game.seats is None else ())
        return ActionReader(team.label, space, given, (worlds, members if game.seats is None else 1))

    def _joint(self, member_spaces: Mapping[Team, spaces.Space]) -> spaces.Space:
        """The space of all whom the user plays in one world."""
        game = self._game
        if game.seats is not None:
            return member_spaces[game.teams[0]]
        teams = [stacked(member_spaces[team], game.worlds.counts[team]) for team in game.teams]
        return spaces.Tuple(teams) if len(teams) > 1 else teams[0]

    def _start(self, rows: np.ndarray, seeds: Sequence[Any] | None, options: Any) -> None:
        if options is not None and not isinstance(options, Mapping):
            raise MateError(f"reset's options must be a dict, not {type(options).__name__}")
        if seeds is not None:
            seeds = [None if seed is None else as_key(whole_number("seed", seed)) for seed in seeds]
        self._begin(Start(rows, seeds), options.get("state") if options else None)

    def _begin(self, start: Start, state: Any) -> None:
        """Carry out a start, from whatever the user gave as a state."""
        raise NotImplementedError

    def _take_stock(self) -> None:
        """Note which episodes are under way after a start. One from a saved state may be over."""
        self._is_under_way = self._BATCHED or bool(self._game.worlds.running[0])

    def _observation(self) -> Any:
        """What the user sees now, in this library's form."""
        raise NotImplementedError

    def _read(self, action: Any) -> Actions:
        """Check what was passed to `step`, and give it the game's form."""
        if not self._is_under_way:
            raise ResetNeededError
        readers = self._readers
        try:
            if len(readers) > 1:
                cameras, targets = self._as_pair(action)
                return [readers[0](cameras), readers[1](targets)]
            game, actions = self._game, readers[0](action)
        except MateError:  # dicts are looked for only now, so that arrays never wait for that
            if (goals := actions_by_name(self._game, readers, action)) is None:
                raise
            return goals
        team = game.teams[0]
        if game.seats is not None:
            actions = actions.repeat(game.worlds.counts[team], axis=1)
        return [actions, None] if team is Team.CAMERA else [None, actions]

    @staticmethod
    def _as_pair(action: Any) -> tuple[Any, Any]:
        try:
            cameras, targets = action
        except (TypeError, ValueError):
            raise MateError(
                "with both teams in play, an action is a pair (camera actions, target actions); "
                "to play one team, use MultiCamera or MultiTarget"
            ) from None
        return cameras, targets

    def _observe(self, team: Team, rows: np.ndarray | None = None) -> Any:
        """What the user sees of a team in all worlds, or in new arrays for some."""
        game = self._game
        if rows is None:
            observations = game.present(game.perceive(team), self._lenses[team])
        else:
            observations = game.present(game.perceive(team).of(rows), game.lenses[team])
        if game.seats is None:
            return observations
        seats = game.seats if rows is None else game.seats[rows]
        return pick(observations, (np.arange(len(seats)), seats))

    def _shaped_rewards(self, team: Team, details: dict[str, Any]) -> np.ndarray | None:
        """Each world's reward, if a wrapper has given members their own."""
        rewards = details.get(team.label, {}).get("reward")
        if rewards is None:
            return None
        seats = self._game.seats
        return rewards.mean(axis=1) if seats is None else rewards[np.arange(len(seats)), seats]

    def _per_world(self, values: np.ndarray) -> Any:
        """A copy of an array over worlds, without that axis where there is only one world."""
        if self._BATCHED:
            return values.copy()
        return values[0].copy() if values.ndim > 1 else values[0].item()

    def _require_reset(self) -> None:
        if not self._game.worlds["episode"][0]:
            raise ResetNeededError("there is no episode yet: call reset() first")

    @property
    def config(self) -> Config:
        """The configuration that is being played."""
        return self._game.worlds.config

    @property
    def num_cameras(self) -> int:
        """How many cameras the map has."""
        return self._game.worlds.counts.cameras

    @property
    def num_targets(self) -> int:
        """How many targets the map has."""
        return self._game.worlds.counts.targets

    @property
    def num_obstacles(self) -> int:
        """How many obstacles the map has."""
        return self._game.worlds.counts.obstacles

    @property
    def episode_step(self) -> Any:
        """How many steps of the game this episode has had."""
        return self._per_world(self._game.worlds["step"])

    @property
    def index(self) -> Any:
        """Which member the user plays, under :func:`SingleCamera` or :func:`SingleTarget`."""
        if self._game.seats is None:
            raise AttributeError("only an environment under SingleCamera or SingleTarget has an index")
        return self._per_world(self._game.seats)

    @property
    def instance_names(self) -> dict[int, str]:
        """What each id in the ``"instance"`` channel of :func:`CameraScan` stands for."""
        for layer in self._game.layers:
            if hasattr(layer, "instance_names"):
                return dict(layer.instance_names)
        raise AttributeError("only an environment under CameraScan has instance_names")

    @property
    def camera_observation_space(self) -> spaces.Space:
        """One camera's observations."""
        return self._member_spaces[Team.CAMERA]

    @property
    def target_observation_space(self) -> spaces.Space:
        """One target's observations."""
        return self._member_spaces[Team.TARGET]

    @property
    def camera_action_space(self) -> spaces.Space:
        """One camera's actions."""
        return self._member_action_spaces[Team.CAMERA]

    @property
    def target_action_space(self) -> spaces.Space:
        """One target's actions."""
        return self._member_action_spaces[Team.TARGET]

    @functools.cached_property
    def state_space(self) -> spaces.Box:
        """One world's :meth:`state`."""
        return state_space(self.config)

    def state(self) -> np.ndarray:
        """The global state, as a flat float64 vector."""
        self._require_reset()
        return self._per_world(flatten(self._game.worlds))

    def reverse_action(self, action: Any) -> Any:
        """The action for ``step`` that comes nearest to a continuous one, in degrees and map units.

        `action` is one team's array, or a pair if both teams are played. Either half of a pair may be None,
        and stays so. Under PettingZoo it is the same, and not a dict.
        """
        self._require_reset()
        teams = self._game.teams
        if len(teams) == 1:
            return self._from_motion(teams[0], action)
        return tuple(self._from_motion(team, motion) for team, motion in zip(teams, self._as_pair(action), strict=True))

    def _from_motion(self, team: Team, motion: Any) -> Any:
        game = self._game
        if motion is None and len(game.teams) > 1:
            return None
        motion = self._reader(team, motion_space(self.config, team))(motion)
        if game.seats is None:
            return self._per_world(game.from_motion(team, motion))
        actions = game.from_motion(team, motion.repeat(game.worlds.counts[team], axis=1))
        return self._per_world(actions[np.arange(len(actions)), game.seats])
