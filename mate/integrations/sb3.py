"""The adapter for Stable-Baselines3."""

import itertools
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.engine.infos import Info
from mate.envs.driver import ResetNeededError
from mate.errors import MateError, needing
from mate.integrations.seeds import world_seeds
from mate.integrations.slots import SlotOutcome, Slots
from mate.utils.nested import pick
from mate.wrappers.parameters import DECLARED

with needing("stable_baselines3", "sb3"):
    from stable_baselines3.common.vec_env import VecEnv

__all__ = ["SB3VecEnv"]

Indices = int | Iterable[int] | None


class SB3VecEnv(VecEnv):
    """A vector environment in which one team, or one member, is played, as SB3's ``VecEnv``.

    Each member of each world is one of SB3's environments, so a team shares a policy. **SB3 therefore counts an
    episode once for each teammate**: to score n episodes, pass ``evaluate_policy`` an ``n_eval_episodes`` of n times
    the team's size, and take standard errors over n.

    Attributes:
        envs: The vector environment.
        info: That of the last step, with arrays over worlds. SB3's own list of infos is filled in
            only where an episode has ended.
        reset_infos: Each slot's info from the start of its episode.
    """

    def __init__(self, envs: object) -> None:
        self._slots = slots = Slots(envs, type(self).__name__)
        self.envs = slots.batch.envs
        self.info: Info = {}
        self._present_info: Info = {}  # unlike `info`, from after any reset
        super().__init__(slots.count, slots.observation_space, slots.action_space)
        self.metadata["render_fps"] = self.envs.metadata["render_fps"]  # for VecVideoRecorder

    def reset(self) -> Any:
        seeds = None if self._seeds[0] is None else self._seeds[:: self._slots.members]
        self._slots.batch.reset(seed=seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._note_reset(np.arange(self.envs.num_envs))
        self.info = self._present_info
        return self._slots.observe()

    def seed(self, seed: int | None = None) -> Sequence[int]:
        """Seed the next reset, so that runs with different seeds share no episodes. Returns the seed of each slot."""
        seeds = world_seeds(super().seed(seed)[0], self._slots.batch.num_worlds)
        self._seeds = [seeds[slot // self._slots.members] for slot in range(self.num_envs)]
        return list(self._seeds)

    def set_options(self, options: Mapping | None = None) -> None:
        """Pass these options to the next reset."""
        if not isinstance(options, Mapping | None):
            raise MateError("set_options takes one dict for all worlds; its 'state' may hold one for each")
        self._options = [dict(options or {})] * self.num_envs

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.asarray(actions)

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[Info]]:
        outcome = self._slots.step(self._actions)
        self.info = self._present_info = outcome.info
        infos: list[Info] = [{} for _ in range(self.num_envs)]
        if len(outcome.ended_worlds):
            self._describe_endings(outcome, infos)
            self._slots.batch.reset(outcome.ended_worlds)
            self._note_reset(outcome.ended_worlds)
        return self._slots.observe(), outcome.rewards, outcome.dones, infos

    def _note_reset(self, worlds: np.ndarray) -> None:
        batch, members = self._slots.batch, self._slots.members
        self._present_info = batch.outcome().info
        for world, infos in zip(worlds.tolist(), batch.member_infos(self._present_info, worlds), strict=True):
            self.reset_infos[world * members : (world + 1) * members] = infos

    def _describe_endings(self, outcome: SlotOutcome, infos: list[Info]) -> None:
        last_observations = self._slots.observe(outcome.ended_worlds)
        members = itertools.chain.from_iterable(self._slots.batch.member_infos(outcome.info, outcome.ended_worlds))
        for position, (slot, own) in enumerate(zip(np.flatnonzero(outcome.dones).tolist(), members, strict=True)):
            infos[slot] = own | {
                "terminal_observation": pick(last_observations, position),
                "TimeLimit.truncated": bool(outcome.timeouts[slot]),
            }

    def action_masks(self) -> np.ndarray:
        """What sb3-contrib's ``MaskablePPO`` may choose in each slot, by the info's ``action_mask`` if it has one.

        The shape is (slots, actions). Where an action is n bits it is (slots, 2 n): each bit's 0, then its 1.
        """
        if isinstance(self.action_space, spaces.Box):
            raise MateError("continuous actions have no mask: use DiscreteCamera, DiscreteTarget or TargetSelection")
        if not self._present_info:
            raise ResetNeededError("there is no episode yet: call reset() first")
        mask = self._slots.batch.action_mask(self._slots.team, self._present_info)
        if isinstance(self.action_space, spaces.MultiBinary):
            mask = np.stack([np.ones_like(mask), mask], axis=-1)
        return mask.reshape(self.num_envs, -1)

    def get_images(self) -> Sequence[np.ndarray]:
        return self.envs.render()

    def close(self) -> None:
        self.envs.close()

    # SB3 takes each slot for an object of its own. Here they all stand for the vector environment.

    def get_attr(self, attr_name: str, indices: Indices = None) -> list:
        if attr_name == "action_masks" and not isinstance(self.action_space, spaces.Box):
            return self._for_each(indices, self.action_masks)
        value = getattr(self.envs, attr_name)
        if attr_name.rpartition(".")[2] in DECLARED and np.ndim(value):  # each world has its own
            return [value[slot // self._slots.members].item() for slot in self._get_indices(indices)]
        return self._for_each(indices, value)

    def set_attr(self, attr_name: str, value: Any, indices: Indices = None) -> None:
        """Assign on the vector environment. For a number of one of our wrappers, `indices` may pick whole worlds."""
        chosen = np.zeros((self.envs.num_envs, self._slots.members), bool)
        chosen.flat[list(self._get_indices(indices))] = True
        is_of_worlds = attr_name.rpartition(".")[2] in DECLARED and hasattr(self.envs, attr_name)
        if is_of_worlds and isinstance(value, numbers.Real) and not chosen.all() and (chosen == chosen[:, :1]).all():
            value = np.where(chosen[:, 0], float(value), getattr(self.envs, attr_name))
        else:
            self._require_all(indices, "set_attr")
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *args: object, indices: Indices = None, **kwargs: object) -> list:
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        self._require_all(indices, "env_method")
        return self._for_each(indices, getattr(self.envs, method_name)(*args, **kwargs))

    def env_is_wrapped(self, wrapper_class: type, indices: Indices = None) -> list[bool]:
        return self._for_each(indices, False)

    def _for_each(self, indices: Indices, value: object) -> list:
        return [value for _ in self._get_indices(indices)]

    def _require_all(self, indices: Indices, method: str) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise MateError(f"{method} acts on all worlds at once, so it can't take indices={indices!r}")
