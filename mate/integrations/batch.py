"""A vector environment as learners want it, whatever their framework: in float32, and with a reward each."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.infos import TEAM_REWARDS, Info, batch_info
from mate.engine.spaces import box
from mate.engine.states import flatten
from mate.envs.base import driver_of, game_of
from mate.envs.vector import VectorEnv
from mate.envs.wrappers import base_env_of
from mate.errors import MateError
from mate.utils.nested import each_array
from mate.utils.tensors import as_mask


class Outcome(NamedTuple):
    """How the last step or reset went, in new arrays over worlds."""

    rewards: dict[Team, np.ndarray]  # (worlds, members)
    terminated: np.ndarray
    truncated: np.ndarray
    info: Info


class Batch:
    """Plays the game of a vector environment, whatever its `autoreset_mode`, and resets only when it is told to.

    Each team's arrays begin with axes over worlds and members. Under `Single*` there is one member.
    """

    def __init__(self, envs: object, user: str) -> None:
        base_env = base_env_of(envs, user)
        if not isinstance(base_env, VectorEnv):
            raise MateError(f"{user} needs a vector environment: make it with mate.make_vec")
        self.envs, self._driver, self._game = base_env, driver_of(base_env), game_of(base_env)
        game, counts = self._game, self._game.worlds.counts
        self.members = {team: game.controlled.count(team) for team in game.teams if counts[team]}
        self.frame_skip = game.action_repeat
        self._state_scale = np.maximum(base_env.state_space.high, 1.0)
        self.state_size = len(self._state_scale)
        self._action_spaces = {team: _in_float32(self._driver.action_spaces[team]) for team in game.teams}
        self._unread: dict[Team, object] = {}  # the observations that came with the last step

    @property
    def horizon(self) -> int:
        """How many calls of `step` an episode can take."""
        return math.ceil(self.envs.config.max_episode_steps / self.frame_skip)

    @property
    def running(self) -> np.ndarray:
        """For each world, whether its episode goes on."""
        return self._game.worlds.running

    def observation_space(self, team: Team) -> spaces.Space:
        return _in_float32(self._driver.observation_spaces[team])

    def action_space(self, team: Team) -> spaces.Space:
        return self._action_spaces[team]

    def reset(
        self, rows: np.ndarray | None = None, seed: int | Sequence[int] | None = None, options: object = None
    ) -> None:
        rows = np.arange(self.envs.num_envs) if rows is None else rows
        self._unread = {}
        self.envs._start(rows, self.envs._seeds_of(seed, rows), options)

    def step(self, actions: Mapping[Team, np.ndarray]) -> Outcome:
        """A world that is over stands still."""
        game = self._game
        given = [actions[team][:, 0] if game.controlled.is_single else actions.get(team) for team in game.teams]
        self._driver.read(given if len(given) > 1 else given[0])
        observations, _, terminated, truncated, info = self._driver.advance()
        self._unread = dict(zip(game.teams, observations, strict=True))
        return self._outcome_of(info, terminated, truncated)

    def outcome(self) -> Outcome:
        return self._outcome_of(*batch_info(self._game.report()))

    def _outcome_of(self, info: Info, terminated: np.ndarray, truncated: np.ndarray) -> Outcome:
        """The info keeps the details of the members who are played, and no others."""
        details = {team: info.pop(team.label, {}) for team in Team}
        rewards = {}
        for team, count in self.members.items():
            advice = details[team].pop("advice", None)  # it is an action, and so of those members already
            info[team.label] = own = each_array(self._of_those_played, details[team])
            own |= {} if advice is None else {"advice": self._with_members(advice)}
            reward = own.get("reward", info[TEAM_REWARDS[team]][:, None])
            rewards[team] = np.full((len(reward), count), reward, np.float32)
        return Outcome(rewards, terminated, truncated, info)

    def given_mask(self, team: Team, info: Info) -> np.ndarray | None:
        """The info's ``action_mask`` for a team, as (worlds, members, choices) booleans, or None if it has none."""
        if isinstance(self.action_space(team), spaces.Box):
            return None
        mask = info[team.label].get("action_mask")
        if mask is None and "action_mask" in info:  # from a user's wrapper, whose info isn't divided by team
            mask = self._of_those_played(info["action_mask"])
            if len(self.members) > 1 and self._owner_of(mask) is not team:
                return None
        if mask is not None and mask.shape != (shape := self._mask_shape(team)):
            raise MateError(f"info's action_mask must have shape {shape}, for these actions, not {mask.shape}")
        return None if mask is None else as_mask("info's action_mask", mask)

    def action_mask(self, team: Team, info: Info) -> np.ndarray:
        """Which discrete actions each member may choose, or which bits it may set: all, unless a mask is given."""
        mask = self.given_mask(team, info)
        return np.ones(self._mask_shape(team), bool) if mask is None else mask

    def _mask_shape(self, team: Team) -> tuple[int, int, int]:
        return self.envs.num_envs, self.members[team], spaces.flatdim(self.action_space(team))

    def _owner_of(self, mask: np.ndarray) -> Team:
        owners = [team for team in self.members if mask.shape == self._mask_shape(team)]
        if len(owners) != 1:
            raise MateError(
                f"info's action_mask of shape {mask.shape} fits {'both teams' if owners else 'neither team'}; "
                "play only the team that it is for, under MultiCamera or MultiTarget"
            )
        return owners[0]

    def _of_those_played(self, values: np.ndarray) -> np.ndarray:
        return self._with_members(self._game.controlled.select(values))

    def _with_members(self, values: np.ndarray) -> np.ndarray:
        return values[:, None] if self._game.controlled.is_single else values

    def observe(self, team: Team, rows: np.ndarray | None = None) -> Any:
        """Learners keep observations while they step on, so these are never a reused buffer."""
        is_at_hand, is_reused = rows is None and team in self._unread, not self._driver.copies
        observations = self._unread.pop(team) if is_at_hand else self._driver.observe(team, rows)
        if isinstance(observations, dict):
            observations = {key: part for key, part in observations.items() if 0 not in np.shape(part)[1:]}
        return each_array(lambda part: self._with_members(part).astype(np.float32, copy=is_reused), observations)

    def state(self) -> np.ndarray:
        """The global state of each world, divided by its bounds to lie in [−1, 1]."""
        return (flatten(self._game.worlds) / self._state_scale).astype(np.float32)


def _in_float32(space: spaces.Space) -> spaces.Space:
    """A dict loses its empty parts, such as the obstacles of a map with none, as frameworks can't reshape those."""
    if isinstance(space, spaces.Dict):
        return spaces.Dict([(key, _in_float32(part)) for key, part in space.items() if 0 not in (part.shape or ())])
    return box(space.low, space.high, np.float32) if isinstance(space, spaces.Box) else space
