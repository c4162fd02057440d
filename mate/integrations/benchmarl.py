"""The adapter for BenchMARL."""

from __future__ import annotations  # the manual is built with stand-ins for these types, which have no `|`

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.envs.base import game_of
from mate.envs.registration import DEFAULT_ID, make_vec
from mate.envs.vector import VectorEnv
from mate.envs.wrappers import on_environments
from mate.errors import MateError, boolean, needing
from mate.integrations.batch import Batch
from mate.integrations.seeds import evaluation_seed
from mate.learning import training_envs
from mate.wrappers.action.controls import DiscreteCamera, DiscreteTarget, RescaledAction
from mate.wrappers.order import Effect

with needing("benchmarl", "benchmarl"):
    from benchmarl.environments.common import TaskClass
    from torchrl.data import Composite
    from torchrl.envs import FlattenObservation, Transform

    from mate.integrations.torchrl import TorchRLEnv

__all__ = ["BenchMARLTask"]

_GRIDS: dict[Team, Callable] = {
    Team.CAMERA: on_environments(DiscreteCamera),
    Team.TARGET: on_environments(DiscreteTarget),
}


class _ExperimentEnv(TorchRLEnv):
    """An environment that can switch to held-out seeds, since BenchMARL seeds training and evaluation alike."""

    def __init__(self, envs: object, run_seed: int | None, global_state: bool, device: str) -> None:
        super().__init__(envs, global_state=global_state, device=device)
        self._is_held_out = False
        self._set_seed(run_seed)

    def hold_out(self) -> None:
        """From now on, play episodes that no training environment does."""
        self._is_held_out = True
        self._set_seed(self._run_seed)

    def _set_seed(self, seed: int | None) -> None:
        self._run_seed = seed
        super()._set_seed(evaluation_seed(seed) if self._is_held_out and seed is not None else seed)


class BenchMARLTask(TaskClass):
    """A task for BenchMARL's ``Experiment``, from the arguments of :func:`mate.make_vec` without ``num_envs``.

    A team whose actions no wrapper has given a form gets the one that the algorithm needs: that of
    :func:`mate.RescaledAction`, or a 5 × 5 grid. Runs with different seeds share no episodes, and none evaluates
    on one that it trained on.

    Args:
        global_state: Whether centralised critics and mixers read the global state, and not the team's
            observations.
        training_envs: With True, the other arguments are those of :func:`mate.training_envs`, which makes the
            environments. `id` is then its ``config``.
    """

    def __init__(
        self, id: str = DEFAULT_ID, *, global_state: bool = True, training_envs: bool = False, **arguments: Any
    ) -> None:
        if "num_envs" in arguments:
            raise MateError("leave num_envs out: BenchMARL takes it from the experiment's *_n_envs_per_worker")
        settings = {"id": id, "global_state": boolean("global_state", global_state)}
        if boolean("training_envs", training_envs):
            if id != DEFAULT_ID and "config" in arguments:
                raise MateError("with training_envs=True, name the map or the task by id or by config, not by both")
            settings["training_envs"] = True
        super().__init__(_name_of(id, arguments.get("config")), settings | arguments)
        if not (self.supports_continuous_actions() or self.supports_discrete_actions()):
            raise MateError(
                "BenchMARL needs actions that are all continuous or all discrete: give both teams the same kind, "
                "and TargetSelection multi_selection=False"
            )

    def _make_envs(self, num_envs: int) -> VectorEnv:
        arguments = {key: value for key, value in self.config.items() if key != "global_state"}
        if not arguments.pop("training_envs", False):
            return make_vec(num_envs=num_envs, **arguments)
        arguments.setdefault("config", arguments.pop("id"))
        return training_envs(num_envs=num_envs, **arguments)

    def _make(self, num_envs: int, continuous_actions: bool) -> Batch:
        batch = Batch(self._make_envs(num_envs), type(self).__name__)
        envs = batch.envs
        formed = {
            team for layer in game_of(envs).layers if Effect.SETS_ACTIONS in layer.effect for team in layer.applies_to
        }
        for team in batch.members:
            if team not in formed:
                envs = on_environments(RescaledAction)(envs, team) if continuous_actions else _GRIDS[team](envs)
        return Batch(envs, type(self).__name__)

    def _can_act_in(self, kind: type[spaces.Space]) -> bool:
        batch = self._make(1, continuous_actions=kind is spaces.Box)
        return all(isinstance(batch.action_space(team), kind) for team in batch.members)

    def supports_continuous_actions(self) -> bool:
        return self._can_act_in(spaces.Box)

    def supports_discrete_actions(self) -> bool:
        return self._can_act_in(spaces.Discrete)

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: str
    ) -> Callable[[], TorchRLEnv]:
        return functools.partial(self._env, num_envs, continuous_actions, seed, device)

    def _env(self, num_envs: int, continuous_actions: bool, seed: int | None, device: str) -> TorchRLEnv:
        envs = self._make(num_envs, continuous_actions).envs
        return _ExperimentEnv(envs, seed, self.config["global_state"], device)

    def get_reward_sum_transform(self, env: _ExperimentEnv) -> Transform:
        """BenchMARL shows a task only its evaluation environment, which is how that is told from the other."""
        env.hold_out()
        return super().get_reward_sum_transform(env)

    def get_env_transforms(self, env: TorchRLEnv) -> list[Transform]:
        """BenchMARL's models take vectors and images. A member's table, such as a scan's colours, is neither."""
        leaves = self.observation_spec(env).items(include_nested=True, leaves_only=True)
        return [FlattenObservation(-2, -1, in_keys=[key]) for key, spec in leaves if spec.ndim == 3]

    @staticmethod
    def env_name() -> str:
        return "mate"

    def max_steps(self, env: TorchRLEnv) -> int:
        return env.max_steps

    def has_render(self, env: TorchRLEnv) -> bool:
        return env.envs.render_mode == "rgb_array"

    def group_map(self, env: TorchRLEnv) -> dict[str, list[str]]:
        return env.group_map

    def observation_spec(self, env: TorchRLEnv) -> Composite:
        return _of_each_group(env, "observation")

    def info_spec(self, env: TorchRLEnv) -> Composite | None:
        return _of_each_group(env, "info") or None

    def state_spec(self, env: TorchRLEnv) -> Composite | None:
        return _only(env.full_observation_spec_unbatched, "state") if self.config["global_state"] else None

    def action_spec(self, env: TorchRLEnv) -> Composite:
        return env.full_action_spec_unbatched

    def action_mask_spec(self, env: TorchRLEnv) -> Composite | None:
        return _of_each_group(env, "action_mask") or None


def _name_of(id: str, config: Any) -> str:
    """A task's name. BenchMARL's plots pool the results of one name, and its folders' names include it."""
    if config is not None:
        id += f"-{Path(config).stem if isinstance(config, str | Path) else Config(config).name}"
    return re.sub(r"[^\w.-]+", "_", id)


def _only(spec: Composite, entry: str) -> Composite:
    return Composite({entry: spec[entry].clone()}, shape=spec.shape)


def _of_each_group(env: TorchRLEnv, entry: str) -> Composite:
    spec = env.full_observation_spec_unbatched
    return Composite({group: _only(spec[group], entry) for group in env.group_map if entry in spec[group]})
