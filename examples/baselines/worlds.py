"""The environment as the learners see it: a batch of worlds, with a team in it."""

import argparse
import dataclasses
import functools
import importlib
import importlib.util
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from agent import Design, Team, as_arrays
from networks import Inputs
from standardizer import flat_deviations
from torch import Tensor

import mate

REWARDS = {
    "camera": {"coverage_rate": 1.0},
    # A delivery has to outweigh the distance to the next goal, which comes with it.
    "target": {"sparse_delivery": 150.0, "normalized_goal_distance": -1.0, "is_tracked": -0.5},
}


def make_envs(args: argparse.Namespace, design: Design) -> gym.vector.VectorEnv:
    """The conditions, the opponent, the team's own wrappers, its reward and its frame skip, from the inside out."""
    sys.path.append(str(Path.cwd()))  # for users' tasks and wrappers
    module, _, name = args.config.rpartition(":")
    if module and not Path(args.config).is_file():
        try:
            importlib.import_module(module)
        except ModuleNotFoundError as error:
            raise mate.MateError(f"cannot import {module}: {error}") from None
    is_task = name in gym.registry and "task" in gym.spec(name).kwargs
    settings = {"id": name} if name in gym.registry else {"config": args.config}
    if args.max_episode_steps or not is_task:
        settings["max_episode_steps"] = args.max_episode_steps or 1000
    if is_task and args.opponent:
        settings["opponent"] = None
    envs = mate.make_vec(num_envs=args.worlds, dtype="float32", num_threads=1, wrappers=args.wrapper, **settings)

    is_camera = args.team == "camera"
    if isinstance(envs.single_action_space, gym.spaces.Tuple):  # else a task has brought its opponent
        opponent = mate.load_agent(args.opponent or "greedy", "target" if is_camera else "camera")
        envs = (mate.MultiCamera if is_camera else mate.MultiTarget)(envs, opponent)
    for wrapper in design.wrappers():
        try:
            envs = wrapper(envs)
        except mate.MateError as error:
            hint = ". Here, pass --network flat" if wrapper is mate.EntityObservation else ""
            raise mate.MateError(f"{error}{hint}") from None
    default = {"raw_reward": 1.0} if is_task else REWARDS[args.team]
    terms = default if args.reward is None else args.reward
    envs = (mate.AuxiliaryCameraRewards if is_camera else mate.AuxiliaryTargetRewards)(envs, terms)
    return mate.FrameSkip(envs, args.frame_skip)


class Worlds:
    """A batch of worlds, and the team that learns in them. Tensors have the axes (worlds, 1 step, members, ...)."""

    def __init__(self, args: argparse.Namespace, actions: str, talk: str = "none") -> None:
        if args.remember and args.network == "flat":
            raise mate.MateError("--remember needs the entity network; a flat one can be --recurrent")
        if not 0 <= args.seed < 2**31:
            raise mate.MateError(f"--seed must be from 0 to 2**31 - 1, not {args.seed}")
        try:
            torch.zeros(1, device=args.device).cpu()
        except (RuntimeError, AssertionError) as error:
            raise mate.MateError(f"cannot use the device {args.device!r}: {error}") from None
        torch.manual_seed(args.seed)
        np.empty(30 << 20, np.uint8)  # once it has freed so large a block, glibc keeps memory for the next tensors
        design = Design(
            args.team, args.network, actions, talk, args.remember, args.recurrent, args.width, args.frame_skip
        )
        self.envs = make_envs(args, design)
        self._observations, self.info = self.envs.reset(seed=args.seed << 32)
        # First episodes are cut short by different amounts, so that each rollout has all phases of an episode.
        states = self.envs.get_states()
        states.episode_step[:] = np.arange(args.worlds) * self.envs.config.max_episode_steps // args.worlds
        self.envs.set_states(states)

        sizes = self.envs.num_cameras, self.envs.num_targets
        members, opponents = sizes if args.team == "camera" else reversed(sizes)
        observed = {key: list(values.shape[2:]) for key, values in as_arrays(self._observations).items()}
        self.team = Team(
            dataclasses.replace(design, members=members, opponents=opponents, observed=observed), args.device
        )
        deviations = flat_deviations(args.team, *sizes, self.envs.num_obstacles)
        if args.network == "flat" and observed["self"] == [len(deviations)]:  # else a task has a layout of its own
            self.team.standardizer.vector_scale[: len(deviations)] = deviations
        self.members = np.arange(members)
        self.memory = {
            name: np.full((args.worlds, members, *value.shape), value) for name, value in self.team.memory.items()
        }
        self.averages: dict[str, list[float]] = {}  # for the log
        self._gamma, self._has_ended = args.gamma, np.zeros(args.worlds, bool)
        self._returns, self._moments = np.zeros((args.worlds, members)), np.zeros(3)

    def observe(self) -> Inputs:
        """Call it once for each step, as it talks and remembers."""
        talk = functools.partial(self.envs.exchange, self.team.design.team)
        return self.team.perceive(self._observations, self.memory, self.members, talk)

    def step(self, actions: Tensor) -> dict[str, Tensor]:
        """The scaled `reward`, and for each world `terminated`, `ended` and `is_real`.

        The step after an episode's last only resets its world, so it isn't real, and is not to be learned from.
        """
        self._observations, _, terminated, truncated, self.info = self.envs.step(actions[:, 0].cpu().numpy())
        is_real, self._has_ended = ~self._has_ended, terminated | truncated
        for name, values in self.memory.items():
            values[~is_real] = self.team.memory[name]
        reward = self.info[self.team.design.team]["reward"]
        if is_real.any():
            self.note(reward=reward[is_real].mean() / self.team.frame_skip)
            self.note(coverage_rate=self.info["coverage_rate"][is_real].mean())

        # Dividing by the deviation of the discounted return lets one learning rate serve every reward.
        self._returns = (self._gamma * self._returns + reward) * is_real[:, None]
        self._moments += 1, self._returns.mean(), np.square(self._returns).mean()
        _, mean, square = self._moments / self._moments[0]
        reward = (reward / (np.sqrt(max(square - mean**2, 0.01 * square)) or 1)).astype(np.float32)
        flags = {"terminated": terminated, "ended": self._has_ended, "is_real": is_real}
        return {"reward": self.tensor(reward)} | {name: self.tensor(flag[:, None]) for name, flag in flags.items()}

    def note(self, **values: float | Tensor) -> None:
        """The log's next line has the mean of each."""
        for name, value in values.items():
            self.averages.setdefault(name, []).append(value.item() if isinstance(value, Tensor) else float(value))

    def tensor(self, values: np.ndarray) -> Tensor:
        return torch.from_numpy(values[:, None]).to(self.team.device)
