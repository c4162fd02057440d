"""How every kind of environment hands actions to its game, and takes observations from it."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from mate.actions import ActionReader
from mate.constants import Team
from mate.core.streams import as_key
from mate.envs.goals import actions_by_name
from mate.errors import MateError, whole_number
from mate.game import Actions, Game, Start
from mate.nested import pick
from mate.spaces import stacked


class ResetNeededError(MateError, gym.error.ResetNeeded, RuntimeError):
    """There is no episode under way."""

    def __init__(self, message: str = "call reset() before step(), and again after an episode ends") -> None:
        super().__init__(message)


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
