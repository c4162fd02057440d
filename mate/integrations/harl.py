"""The adapter for HARL, and for MAPPO's own code. It imports neither."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.engine.infos import Info
from mate.errors import MateError, as_numbers, boolean
from mate.integrations.seeds import evaluation_seed, world_seeds
from mate.integrations.team import TeamBatch
from mate.learning import training_envs

__all__ = ["ShareVecEnv", "make_eval_env", "make_render_env", "make_train_env"]

_Step = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, list[list[Info]], np.ndarray]


class ShareVecEnv:
    """A vector environment in which one team is played, in the batched protocol of HARL and MAPPO.

    Each world is one of their rollout threads. ``share_obs`` is the global state, once for each agent.

    Args:
        seed: That of the run. Runs with different seeds share no episodes.
        own_rewards: For HARL's ``state_type: FP``. Each agent gets its own reward, and its ``share_obs`` ends with its
            observation, by which a critic tells the agents apart. By default all get the team's mean reward,
            because HARL otherwise takes the first agent's reward for that of the team.

    Attributes:
        envs: The vector environment.
        observation_space, share_observation_space, action_space: Lists, with a space for each agent.
    """

    def __init__(self, envs: object, seed: int | None = None, *, own_rewards: bool = False) -> None:
        self._batch = batch = TeamBatch(envs, type(self).__name__)
        self._next_seed = None if seed is None else world_seeds(seed, batch.num_worlds)
        self._has_own_rewards = boolean("own_rewards", own_rewards)
        self.envs = batch.envs
        self.num_envs, self.n_agents = batch.num_worlds, batch.size
        self.observation_space = [batch.vector_space()] * batch.size
        shared: spaces.Space = spaces.Box(-1.0, 1.0, (batch.state_size,), np.float32)
        if self._has_own_rewards:
            shared = spaces.flatten_space(spaces.Tuple([shared, batch.vector_space()]))
        self.share_observation_space = [shared] * batch.size
        self.action_space = [copy.deepcopy(batch.member_action_space) for _ in range(batch.size)]
        if seed is not None:  # off-policy runners sample their first actions
            for space, own_seed in zip(self.action_space, world_seeds(seed, batch.size), strict=True):
                space.seed(own_seed)

    def reset(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Begin new episodes in all worlds.

        Returns:
            ``obs``, ``share_obs`` and ``available_actions``, each (worlds, agents, values). Unless actions are
            discrete, the last is None for each world.
        """
        self._batch.reset(seed=self._next_seed)
        self._next_seed = None
        return self._situation(self._batch.outcome().info)

    def step(self, actions: ArrayLike) -> _Step:
        """Play a step. A world that ends is reset at once, and its arrays show the new episode.

        Args:
            actions: (worlds, agents, values). A discrete action is one index, or one-hot.

        Returns:
            ``obs``, ``share_obs``, ``rewards`` (worlds, agents, 1), ``dones`` (worlds, agents), ``infos[world][agent]``
            and ``available_actions``. An info's ``bad_transition`` says that the episode ended only because time ran
            out. At an end, the first agent's also has ``original_obs``, ``original_state`` and
            ``original_avail_actions``, from before the reset.
        """
        batch = self._batch
        outcome = batch.step({batch.team: self._into_space(as_numbers("actions", actions))})
        ended = outcome.terminated | outcome.truncated
        info = outcome.info | {"bad_transition": outcome.truncated & ~outcome.terminated}
        infos = batch.member_infos(info, np.arange(self.num_envs))
        obs, share_obs, available = self._situation(info)
        if ended.any():
            for world in np.flatnonzero(ended):
                infos[world][0] |= {
                    "original_obs": obs[world],
                    "original_state": share_obs[world],
                    "original_avail_actions": available[world],
                }
            batch.reset(np.flatnonzero(ended))
            obs, share_obs, available = self._situation(batch.outcome().info)
        dones = ended[:, None].repeat(self.n_agents, axis=1)
        rewards = outcome.rewards[batch.team]
        if not self._has_own_rewards:
            rewards[:] = rewards.mean(axis=1, keepdims=True, dtype=np.float64)
        return obs, share_obs, rewards[..., None], dones, infos, available

    def _situation(self, info: Info) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        batch = self._batch
        is_discrete = isinstance(batch.member_action_space, spaces.Discrete)
        available = np.full(self.num_envs, None)
        if is_discrete:
            available = batch.action_mask(batch.team, info).astype(np.float32)
        obs, share_obs = batch.vectors(), batch.state()[:, None].repeat(self.n_agents, axis=1)
        return obs, np.concatenate([share_obs, obs], axis=2) if self._has_own_rewards else share_obs, available

    def _into_space(self, actions: np.ndarray) -> np.ndarray:
        """Their buffers hold indices as floats, and their Gaussians have no bounds."""
        space, leading = self._batch.member_action_space, (self.num_envs, self.n_agents)
        width = spaces.flatdim(space)
        if isinstance(space, spaces.Discrete):
            if actions.shape == (*leading, width) and width > 1:
                return actions.argmax(axis=2)
            actions, width = np.atleast_3d(actions), 1
        if actions.shape != (*leading, width):
            raise MateError(f"actions must have shape {(*leading, width)}, not {actions.shape}")
        if not np.isfinite(actions).all():
            raise MateError(
                f"actions must be finite, but those of world {np.argwhere(~np.isfinite(actions))[0, 0]} aren't"
            )
        if isinstance(space, spaces.Box):
            return actions.clip(space.low, space.high)
        if (actions != actions.round()).any():
            raise MateError(f"actions in {space} must be whole numbers")
        return actions.astype(np.int64).reshape(leading + (space.shape or ()))

    def step_async(self, actions: ArrayLike) -> None:
        """Keep the actions for :meth:`step_wait`."""
        self._actions = actions

    def step_wait(self) -> _Step:
        """As :meth:`step`."""
        return self.step(self._actions)

    def render(self, mode: str | None = None) -> np.ndarray | None:
        """Draw the first world, in the vector environment's ``render_mode``."""
        if mode not in (None, self.envs.render_mode):
            raise MateError(f"to render in that mode, make the environment with render_mode={mode!r}")
        return self.envs.render(env_index=0)

    def close(self) -> None:
        """Close the vector environment."""
        self.envs.close()


def make_train_env(env_name: str, seed: int, n_threads: int, env_args: Mapping[str, Any]) -> ShareVecEnv:
    """Stands in for HARL's function of this name, with the worlds of :func:`mate.training_envs`.

    Args:
        env_name: It is ignored, since HARL accepts only the names of its own environments.
        env_args: ``scenario`` is the map or the task's id. ``state_type: FP`` gives each agent its own reward.
            ``render_mode`` is for :func:`make_render_env`. All else goes to :func:`mate.training_envs`.
    """
    return _make_env(seed, n_threads, {**env_args, "render_mode": None})


def make_eval_env(env_name: str, seed: int, n_threads: int, env_args: Mapping[str, Any]) -> ShareVecEnv:
    """As :func:`make_train_env`, with episodes that no run trains on."""
    return make_train_env(env_name, evaluation_seed(seed), n_threads, env_args)


def make_render_env(env_name: str, seed: int, env_args: Mapping[str, Any]) -> tuple[ShareVecEnv, bool, bool, bool, int]:
    """As :func:`make_eval_env`, for one world in a window.

    Returns:
        The environment, and HARL's ``manual_render``, ``manual_expand_dims``, ``manual_delay`` and ``env_num``. All
        three flags are False, as the window draws and paces itself, and arrays have their axis over worlds.
    """
    return _make_env(evaluation_seed(seed), 1, {"render_mode": "human", **env_args}), False, False, False, 1


def _make_env(seed: int, num_envs: int, arguments: dict[str, Any]) -> ShareVecEnv:
    own_rewards = arguments.pop("state_type", "EP") == "FP"
    envs = training_envs(config=arguments.pop("scenario", None), num_envs=num_envs, **arguments)
    return ShareVecEnv(envs, seed, own_rewards=own_rewards)
