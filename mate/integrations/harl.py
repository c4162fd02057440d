"""The adapter for HARL, and for MAPPO's own code. It imports neither."""

import copy

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.engine.infos import Info
from mate.errors import MateError, as_numbers, whole_number
from mate.integrations.team import TeamBatch

__all__ = ["ShareVecEnv"]

_Step = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, list[list[Info]], np.ndarray]


class ShareVecEnv:
    """A vector environment in which one team is played, in the batched protocol of HARL and MAPPO.

    Each world is one of their rollout threads. ``share_obs`` is the global state, once for each agent.

    Args:
        seed: World i begins with ``seed + i``, so give runs seeds that are far apart.

    Attributes:
        envs: The vector environment.
        observation_space, share_observation_space, action_space: Lists, with a space for each agent.
    """

    def __init__(self, envs: object, seed: int | None = None) -> None:
        self._batch = batch = TeamBatch(envs, type(self).__name__)
        self._next_seed = None if seed is None else whole_number("seed", seed)
        self.envs = batch.envs
        self.num_envs, self.n_agents = batch.num_worlds, batch.size
        self.observation_space = [batch.vector_space()] * batch.size
        self.share_observation_space = [spaces.Box(-1.0, 1.0, (batch.state_size,), np.float32)] * batch.size
        self.action_space = [copy.deepcopy(batch.member_action_space) for _ in range(batch.size)]
        if self._next_seed is not None:  # off-policy runners sample their first actions
            for agent, space in enumerate(self.action_space):
                space.seed(self._next_seed + agent)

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
        return obs, share_obs, outcome.rewards[batch.team][..., None], dones, infos, available

    def _situation(self, info: Info) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        batch = self._batch
        is_discrete = isinstance(batch.member_action_space, spaces.Discrete)
        available = batch.action_mask(info).astype(np.float32) if is_discrete else np.full(self.num_envs, None)
        return batch.vectors(), batch.state()[:, None].repeat(self.n_agents, axis=1), available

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
