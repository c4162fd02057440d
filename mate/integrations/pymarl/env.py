"""One world, as PyMARL's `MultiAgentEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mate.agents.registry import AgentLike
from mate.constants import Team
from mate.engine.infos import Info
from mate.envs.driver import ResetNeededError
from mate.envs.specs import Wrappers
from mate.errors import MateError, as_numbers, boolean, whole_number
from mate.evaluation.scenario import UNNAMED_AGENT
from mate.integrations.pymarl.episodes import Episodes
from mate.integrations.seeds import worker_seed


class PyMARLEnv:
    """One team against an agent, as the ``MultiAgentEnv`` of PyMARL or EPyMARL.

    Args:
        config: As for :func:`mate.make`, or a task's id. ``map_name`` and ``key`` are other names for it.
        team: Who learns: ``"camera"`` or ``"target"``.
        opponent: The other team's agent, as for :func:`mate.MultiCamera`. A task's is by default its own.
        wrappers: They go outside ``MultiCamera`` or ``MultiTarget``, and have to make actions discrete. Each may be
            a text, as for ``--wrapper``. None is the stack that the game's paper trained that team under.
        five_values: Whether ``reset`` and ``step`` return what EPyMARL expects, and not what PyMARL does.
        seed: That of the first episode. PyMARL's parallel runner gives all its workers one seed, so in a process that
            ``multiprocessing.Process`` started, it is hashed with that process's number. :meth:`seed` never is.

    Keyword Args:
        training_envs: With True, :func:`mate.training_envs` makes the environment, and takes the other keywords.
            `wrappers` are then the conditions of play.
        common_reward: With False, ``step`` gives an array with each agent's reward.
        reward_scalarisation: Whether the common reward is the ``"mean"`` of those, the default, or their ``"sum"``.
            The game's own reward and the default stacks' coverage are the whole team's, and are counted once.

    Any other keyword goes to :func:`mate.make_vec`.

    Attributes:
        envs: The vector environment, of one world.
        n_agents: The size of the team.
        episode_limit: How many calls of ``step`` an episode can take.
    """

    def __init__(
        self,
        config: object = None,
        team: Team | str = "camera",
        opponent: AgentLike = UNNAMED_AGENT,
        wrappers: Wrappers | None = None,
        five_values: bool = False,
        *,
        seed: int | None = None,
        **arguments: Any,
    ) -> None:
        self._episodes = Episodes(1, config, team, opponent, wrappers, **arguments)
        self._batch, self._five_values = self._episodes.batch, boolean("five_values", five_values)
        self._observations: np.ndarray | None = None
        self._is_under_way = False
        self.envs = self._batch.envs
        self.n_agents, self.episode_limit = self._batch.size, self._batch.horizon
        self._next_seed = None if seed is None else worker_seed(whole_number("seed", seed))

    def seed(self, seed: int | None = None) -> None:
        """Give the next episode this seed."""
        self._next_seed = None if seed is None else whole_number("seed", seed)

    def reset(self, seed: int | None = None, options: Info | None = None) -> tuple[list[np.ndarray], np.ndarray | Info]:
        """Begin an episode. Returns the observations and the state, or with `five_values` an info for the state."""
        seed = self._next_seed if seed is None else seed
        self._episodes.reset(None if seed is None else [seed], options)
        self._next_seed, self._is_under_way, self._observations = None, True, self._batch.vectors()[0]
        return self.get_obs(), self._info() if self._five_values else self.get_state()

    def step(self, actions: Sequence[int] | np.ndarray) -> tuple:
        """Play a step, with an index for each agent in a list, an array or a tensor.

        Returns:
            ``reward, done, info``, or with `five_values` ``observations, reward, terminated, truncated, info``.
            ``info["episode_limit"]`` says that the episode ended only because time ran out.
        """
        if not self._is_under_way:
            raise ResetNeededError
        indices = as_numbers("actions", actions.tolist() if hasattr(actions, "tolist") else actions)  # from any device
        if indices.shape not in ((self.n_agents,), (self.n_agents, 1)):
            raise MateError(f"actions must have shape ({self.n_agents},), not {indices.shape}")
        rewards, terminated, truncated = (values[0] for values in self._episodes.step(indices.reshape(1, -1)))
        self._is_under_way, self._observations = not (terminated or truncated), self._batch.vectors()[0]
        reward = rewards if rewards.ndim else float(rewards)
        if self._five_values:
            return self.get_obs(), reward, bool(terminated), bool(truncated), self._info()
        return reward, not self._is_under_way, self._info()

    def _info(self) -> Info:
        return {key: values[0].item() for key, values in self._episodes.metrics().items()}

    def _require_reset(self) -> np.ndarray:
        if self._observations is None:
            raise ResetNeededError("there is no episode yet: call reset() first")
        return self._observations

    def get_obs(self) -> list[np.ndarray]:
        """Each agent's observation, as a float32 vector."""
        return list(self._require_reset().copy())

    def get_obs_agent(self, agent_id: int) -> np.ndarray:
        """One agent's observation."""
        return self.get_obs()[agent_id]

    def get_obs_size(self) -> int:
        """The length of an observation."""
        return self._episodes.env_info["obs_shape"]

    def get_state(self) -> np.ndarray:
        """The global state, scaled to [−1, 1]."""
        self._require_reset()
        return self._batch.state()[0]

    def get_state_size(self) -> int:
        """The length of the state."""
        return self._batch.state_size

    def get_avail_actions(self) -> list[list[int]]:
        """For each agent, a 1 for each action that it may choose: all, unless a wrapper gives an ``action_mask``."""
        self._require_reset()
        return self._episodes.avail_actions()[0].tolist()

    def get_avail_agent_actions(self, agent_id: int) -> list[int]:
        """The same for one agent."""
        return self.get_avail_actions()[agent_id]

    def get_total_actions(self) -> int:
        """How many actions an agent has."""
        return self._episodes.env_info["n_actions"]

    def get_env_info(self) -> dict[str, int]:
        """``state_shape``, ``obs_shape``, ``n_actions``, ``n_agents`` and ``episode_limit``."""
        return dict(self._episodes.env_info)

    def get_stats(self) -> Info:
        """Nothing, since the metrics are in each step's info."""
        return {}

    def render(self) -> np.ndarray | None:
        """Draw the world, if it was made with a ``render_mode``."""
        return self.envs.render(env_index=0)

    def save_replay(self) -> None:
        """Refused: :func:`mate.RecordTrajectory` is the way to keep episodes."""
        self._episodes.refuse_replay()

    def close(self) -> None:
        """Close the vector environment."""
        self.envs.close()
