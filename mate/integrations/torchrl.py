"""The adapter for TorchRL."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mate.engine.infos import Info
from mate.errors import needing, whole_number
from mate.integrations.batch import Batch, Outcome
from mate.utils.nested import each_array

with needing("torchrl", "torchrl"):
    import torch
    from tensordict import TensorDict
    from torchrl.data import Binary, Bounded, Categorical, Composite, TensorSpec, Unbounded
    from torchrl.envs import EnvBase

__all__ = ["TorchRLEnv"]

_ENDINGS = ("done", "terminated", "truncated")


class TorchRLEnv(EnvBase):
    """A vector environment as TorchRL's ``EnvBase``, with a batch of worlds and a group for each team in play.

    Args:
        seed: World i begins with ``seed + i``, as after ``set_seed``.
        global_state: Adds the entry ``"state"``, for a critic or a mixer.
        device: Where tensors are put. The worlds stay on the CPU.

    Attributes:
        envs: The vector environment.
        group_map: The names of the agents in each group.
    """

    def __init__(self, envs: Any, *, seed: int | None = None, global_state: bool = False, device: Any = "cpu") -> None:
        batch = Batch(envs, type(self).__name__)
        super().__init__(device=device, batch_size=[batch.envs.num_envs])
        self._batch, self._has_state = batch, global_state
        self.envs = batch.envs
        self.group_map = {
            team.label: [f"{team.label}_{index}" for index in range(count)] for team, count in batch.members.items()
        }
        self._set_seed(seed)
        self._declare_specs()

    @property
    def max_steps(self) -> int:
        """How many calls of ``step`` an episode can take."""
        return self._batch.horizon

    def _declare_specs(self) -> None:
        batch, worlds = self._batch, tuple(self.batch_size)
        observations, actions, rewards = (Composite(shape=worlds, device=self.device) for _ in range(3))
        infos = each_array(lambda values: Unbounded(values.shape), self._infos(batch.outcome().info))
        observations["info"] = Composite(infos["shared"], shape=worlds)
        if self._has_state:
            observations["state"] = Bounded(-1.0, 1.0, (*worlds, batch.state_size))
        for team, count in batch.members.items():
            group, shape = team.label, (*worlds, count)
            observations[group] = Composite(observation=_spec_of(batch.observation_space(team), shape), shape=shape)
            if group in infos:
                observations[group, "info"] = Composite(infos[group], shape=shape)
            actions[group] = Composite(action=_spec_of(batch.action_space(team), shape), shape=shape)
            rewards[group] = Composite(reward=Unbounded((*shape, 1)), shape=shape)
        self.full_observation_spec, self.full_action_spec, self.full_reward_spec = observations, actions, rewards
        endings = {name: Categorical(2, (*worlds, 1), dtype=torch.bool) for name in _ENDINGS}
        self.full_done_spec = Composite(endings, shape=worlds, device=self.device)

    def _set_seed(self, seed: int | None) -> None:
        self._next_seed = None if seed is None else whole_number("seed", seed)

    def _reset(self, tensordict: Any = None, **ignored: Any) -> TensorDict:
        mask = None if tensordict is None else tensordict.get("_reset", None)
        self._batch.reset(None if mask is None else np.flatnonzero(mask.numpy(force=True)), self._next_seed)
        self._next_seed = None
        return self._describe(self._batch.outcome(), with_rewards=False)

    def _step(self, tensordict: Any) -> TensorDict:
        actions = {team: tensordict[team.label, "action"].numpy(force=True) for team in self._batch.members}
        return self._describe(self._batch.step(actions), with_rewards=True)

    def _describe(self, outcome: Outcome, with_rewards: bool) -> TensorDict:
        batch, infos = self._batch, self._infos(outcome.info)
        endings = outcome.terminated | outcome.truncated, outcome.terminated, outcome.truncated
        entries = {name: flags[:, None] for name, flags in zip(_ENDINGS, endings, strict=True)}
        entries["info"] = infos["shared"]
        if self._has_state:
            entries["state"] = batch.state()
        result = self._tensordict(entries)
        for team, count in batch.members.items():
            group = {"observation": batch.observe(team)}
            if team.label in infos:
                group["info"] = infos[team.label]
            if with_rewards:
                group["reward"] = outcome.rewards[team][..., None]
            result[team.label] = self._tensordict(group, count)
        return result

    def _infos(self, info: Info) -> dict[str, Any]:
        """The shared part of an info, and each group's if it has any."""
        shared = _as_features({key: values for key, values in info.items() if key not in self.group_map}, 1)
        return {"shared": shared} | {group: _as_features(info[group], 2) for group in self.group_map if info[group]}

    def _tensordict(self, arrays: dict[str, Any], *members: int) -> TensorDict:
        return TensorDict(each_array(torch.from_numpy, arrays), [*self.batch_size, *members], device=self.device)

    def render(self) -> Any:
        """Draw the first world."""
        return self.envs.render(env_index=0)

    def close(self, **options: Any) -> None:
        self.envs.close()
        super().close(**options)


def _as_features(details: Info, batch_axes: int) -> Info:
    """TorchRL wants an axis beyond those of the batch, and one type at reset and step."""
    return {
        key: (values if values.ndim > batch_axes else values[..., None]).astype(np.float32)
        for key, values in details.items()
        if values.size
    }


def _spec_of(space: Any, leading: tuple[int, ...]) -> TensorSpec:
    if isinstance(space, spaces.Dict):
        return Composite({key: _spec_of(part, leading) for key, part in space.items()}, shape=leading)
    if isinstance(space, spaces.Discrete):
        return Categorical(int(space.n), leading)
    if isinstance(space, spaces.MultiBinary):
        return Binary(shape=(*leading, *space.shape))
    return Bounded(torch.tensor(space.low), torch.tensor(space.high), space.shape).expand(*leading, *space.shape)
