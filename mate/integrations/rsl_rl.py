"""The adapter for RSL-RL."""

from __future__ import annotations  # the manual is built with stand-ins for torch's types, which have no `|`

import numpy as np
from gymnasium import spaces

from mate.engine.infos import Info
from mate.errors import MateError, boolean, needing
from mate.integrations.seeds import world_seeds
from mate.integrations.slots import SlotOutcome, Slots

with needing("rsl_rl", "rsl-rl"):
    import torch
    from rsl_rl.env import VecEnv
    from tensordict import TensorDict

__all__ = ["RslRlVecEnv"]


class RslRlVecEnv(VecEnv):
    """A vector environment in which one team, or one member, is played, as RSL-RL's ``VecEnv``.

    Each member of each world is one of RSL-RL's environments, so a team shares a policy. Its observation
    is the group ``"policy"``. RSL-RL never resets, so episodes begin here.

    Args:
        seed: That of the run. Runs with different seeds share no episodes.
        global_state: Adds the group ``"state"``, for a critic.
        device: Where tensors are put. The worlds stay on the CPU.

    Attributes:
        envs: The vector environment.
        step_dt: How many steps of the game one ``step`` plays. RSL-RL's curiosity bonus is multiplied by it.
    """

    def __init__(
        self, envs: object, *, seed: int | None = None, global_state: bool = False, device: str | torch.device = "cpu"
    ) -> None:
        self._slots = slots = Slots(envs, type(self).__name__)
        self._has_state = boolean("global_state", global_state)
        self.envs = slots.batch.envs
        self.device = torch.device(device)
        self.cfg = {"config": self.envs.config.name, "num_worlds": self.envs.num_envs, "seed": seed}
        self.num_envs = slots.count
        self.num_actions = spaces.flatdim(slots.action_space)
        self.max_episode_length = slots.batch.horizon
        self.step_dt = float(slots.batch.frame_skip)
        self._lent: tuple[torch.Tensor, torch.Tensor] | None = None  # the last `episode_length_buf`, and a copy
        slots.batch.reset(seed=None if seed is None else world_seeds(seed, self.envs.num_envs))

    @property
    def unwrapped(self) -> RslRlVecEnv:
        """The adapter itself, which is where RSL-RL looks for `step_dt`."""
        return self

    @property
    def episode_length_buf(self) -> torch.Tensor:
        """How many steps each episode has had. Assigning or editing it sets a world's clock by its first member's."""
        self._apply_edited_lengths()
        lengths = self._tensor(self._slots.spread(self.envs.episode_step // self._slots.batch.frame_skip))
        self._lent = lengths, lengths.clone()
        return lengths

    @episode_length_buf.setter
    def episode_length_buf(self, lengths: torch.Tensor) -> None:
        self._lent = None
        steps = torch.as_tensor(lengths).numpy(force=True)
        if steps.shape != (self.num_envs,) or not np.all((steps >= 0) & (steps < self.max_episode_length)):
            last = self.max_episode_length - 1
            raise MateError(f"episode_length_buf must be {self.num_envs} numbers from 0 to {last}")
        states = self.envs.get_states()
        states.episode_step[:] = steps[:: self._slots.members] * self._slots.batch.frame_skip
        self.envs.set_states(states)

    def _apply_edited_lengths(self) -> None:
        lent, self._lent = self._lent, None
        if lent is not None and not torch.equal(*lent):
            self.episode_length_buf = lent[0]

    def get_observations(self) -> TensorDict:
        groups = {"policy": self._tensor(self._slots.batch.vectors().reshape(self.num_envs, -1))}
        if self._has_state:
            groups["state"] = self._tensor(self._slots.spread(self._slots.batch.state()))
        return TensorDict(groups, batch_size=[self.num_envs])

    def step(self, actions: torch.Tensor) -> tuple[TensorDict, torch.Tensor, torch.Tensor, Info]:
        self._apply_edited_lengths()
        outcome = self._slots.step(self._into_space(actions.numpy(force=True)))
        observations = self.get_observations()
        extras = {"time_outs": self._tensor(outcome.timeouts), "final_obs": observations, "log": self._log_of(outcome)}
        if len(outcome.ended_worlds):
            self._slots.batch.reset(outcome.ended_worlds)
            observations = self.get_observations()
        return observations, self._tensor(outcome.rewards), self._tensor(outcome.dones), extras

    def _log_of(self, outcome: SlotOutcome) -> Info:
        """A mean over all steps says little of a success or of a count so far, so endings are logged apart too."""
        log: Info = {f"/{key}": values.mean().item() for key, values in outcome.info.items() if np.ndim(values) == 1}
        if len(outcome.ended_worlds):
            for key, values in self._slots.batch.metrics(outcome.info).items():
                log[f"final/{key}"] = self._tensor(values[outcome.ended_worlds].astype(np.float32))
        return log

    def _into_space(self, outputs: np.ndarray) -> np.ndarray:
        """RSL-RL's policies give unbounded real numbers, whatever the space."""
        self._slots.check_shape(outputs, (self.num_actions,))
        if np.isnan(outputs).any():
            raise MateError(f"actions must be numbers, but there is nan at index {np.argwhere(np.isnan(outputs))[0]}")
        space = self._slots.action_space
        if isinstance(space, spaces.Box):
            return outputs.clip(space.low, space.high)
        return outputs.argmax(axis=1) if isinstance(space, spaces.Discrete) else outputs > 0

    def _tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.as_tensor(array, device=self.device)
