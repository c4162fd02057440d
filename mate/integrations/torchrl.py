"""The adapter for TorchRL."""

from __future__ import annotations  # the manual is built with stand-ins for torch's types, which have no `|`

from typing import Any

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.infos import Info
from mate.errors import MateError, boolean, needing
from mate.integrations.batch import Batch, Outcome
from mate.integrations.seeds import world_seeds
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
        seed: That of the run, as for ``set_seed``. Runs with different seeds share no episodes.
        global_state: Adds the entry ``"state"``, for a critic or a mixer.
        device: Where tensors are put. The worlds stay on the CPU.

    Attributes:
        envs: The vector environment.
        group_map: The names of the agents in each group.
    """

    def __init__(
        self, envs: object, *, seed: int | None = None, global_state: bool = False, device: str | torch.device = "cpu"
    ) -> None:
        batch = Batch(envs, type(self).__name__)
        super().__init__(device=device, batch_size=[batch.envs.num_envs])
        self._batch, self._has_state = batch, boolean("global_state", global_state)
        self.envs = batch.envs
        self.group_map = {
            team.label: [f"{team.label}_{index}" for index in range(count)] for team, count in batch.members.items()
        }
        self._next_seed = None if seed is None else world_seeds(seed, batch.envs.num_envs)
        self._masked_teams = self._teams_with_masks(batch.outcome().info)
        self._declare_specs()

    @property
    def max_steps(self) -> int:
        """How many calls of ``step`` an episode can take."""
        return self._batch.horizon

    def _teams_with_masks(self, info: Info) -> list[Team]:
        """If one team has an ``action_mask``, all with discrete actions get one, as BenchMARL expects."""
        batch = self._batch
        if all(batch.given_mask(team, info) is None for team in batch.members):
            return []
        return [team for team in batch.members if not isinstance(batch.action_space(team), spaces.Box)]

    def _declare_specs(self) -> None:
        """They are built on the CPU, and moved whole."""
        batch, worlds, device = self._batch, tuple(self.batch_size), self.device
        observations, actions, rewards = (Composite(shape=worlds) for _ in range(3))
        info = batch.outcome().info
        infos = each_array(_spec_like, self._infos(info))
        observations["info"] = Composite(infos["shared"], shape=worlds)
        if self._has_state:
            observations["state"] = _spec_of(spaces.Box(-1.0, 1.0, (batch.state_size,)), worlds, device)
        for team, count in batch.members.items():
            group, shape = team.label, (*worlds, count)
            observation = _spec_of(batch.observation_space(team), shape, device)
            observations[group] = Composite(observation=observation, shape=shape)
            if team in self._masked_teams:
                observations[group, "action_mask"] = _spec_like(batch.action_mask(team, info))
            if group in infos:
                observations[group, "info"] = Composite(infos[group], shape=shape)
            actions[group] = Composite(action=_spec_of(batch.action_space(team), shape, device), shape=shape)
            rewards[group] = Composite(reward=Unbounded((*shape, 1)), shape=shape)
        endings = Composite({name: Categorical(2, (*worlds, 1), dtype=torch.bool) for name in _ENDINGS}, shape=worlds)
        self.full_observation_spec, self.full_action_spec = observations.to(device), actions.to(device)
        self.full_reward_spec, self.full_done_spec = rewards.to(device), endings.to(device)

    def _set_seed(self, seed: int | None) -> None:
        self._next_seed = None if seed is None else world_seeds(seed, self._batch.envs.num_envs)

    def _reset(self, tensordict: TensorDict | None = None, **arguments: Any) -> TensorDict:
        """`arguments` are those of ``reset``. TorchRL adds some of its own, and Gymnasium's two take effect."""
        if arguments.get("seed") is not None:
            self._set_seed(arguments["seed"])
        mask = None if tensordict is None else tensordict.get("_reset", None)
        rows = None if mask is None else np.flatnonzero(mask.numpy(force=True))
        self._batch.reset(rows, self._next_seed, arguments.get("options"))
        self._next_seed = None
        return self._describe(self._batch.outcome(), with_rewards=False)

    def _step(self, tensordict: TensorDict) -> TensorDict:
        if (mask := tensordict.get("_step", None)) is not None:
            (held,) = np.nonzero(~mask.numpy(force=True).ravel() & self._batch.running)
            if len(held):
                raise MateError(
                    f"the _step mask leaves out world {held[0]}, whose episode isn't over. A batch is stepped as "
                    "a whole, so end episodes by max_episode_steps or a task, and not by a transform"
                )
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
            group = {"observation": _renamed(batch.observe(team))}
            if team in self._masked_teams:
                group["action_mask"] = batch.action_mask(team, outcome.info)
            if team.label in infos:
                group["info"] = infos[team.label]
            if with_rewards:
                group["reward"] = outcome.rewards[team][..., None]
            result[team.label] = self._tensordict(group, count)
        return result

    def _infos(self, info: Info) -> Info:
        """The shared part of an info, and each group's if it has any."""
        shared = _as_features({key: values for key, values in info.items() if key not in self.group_map}, 1)
        return {"shared": shared} | {group: _as_features(info[group], 2) for group in self.group_map if info[group]}

    def _tensordict(self, arrays: Info, *members: int) -> TensorDict:
        return TensorDict(each_array(torch.from_numpy, arrays), [*self.batch_size, *members], device=self.device)

    def render(self) -> np.ndarray | None:
        """Draw the first world."""
        return self.envs.render(env_index=0)

    def close(self, **options: object) -> None:
        self.envs.close()
        super().close(**options)


def _as_features(details: Info, batch_axes: int) -> Info:
    """TorchRL wants an axis beyond those of the batch, and one type at reset and step."""
    return {
        key: (values if values.ndim > batch_axes else values[..., None]).astype(
            bool if key == "action_mask" else np.float32
        )
        for key, values in details.items()
        if values.size
    }


def _spec_like(values: np.ndarray) -> TensorSpec:
    return Categorical(2, values.shape, dtype=torch.bool) if values.dtype == bool else Unbounded(values.shape)


def _renamed(parts: Any) -> Any:
    """TorchRL passes a dict's keys as keyword arguments, so it can't hold `EntityObservation`'s ``"self"``."""
    return {"own" if key == "self" else key: part for key, part in parts.items()} if isinstance(parts, dict) else parts


def _spec_of(space: Any, leading: tuple[int, ...], device: torch.device | None) -> TensorSpec:
    if isinstance(space, spaces.Dict):
        return Composite(
            {key: _spec_of(part, leading, device) for key, part in _renamed(space.spaces).items()}, shape=leading
        )
    if isinstance(space, spaces.Discrete):
        return Categorical(int(space.n), leading)
    if isinstance(space, spaces.MultiBinary):
        return Binary(shape=(*leading, *space.shape))
    if device is not None and device.type == "meta":  # it holds no values, and TorchRL would compare the bounds'
        return Unbounded((*leading, *space.shape))
    return Bounded(torch.tensor(space.low), torch.tensor(space.high), space.shape).expand(*leading, *space.shape)
