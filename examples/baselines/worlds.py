"""The environment as the learners see it: a batch of worlds, with a team in it."""

import argparse
import dataclasses
import functools
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from agent import Design, Inputs, Team, as_arrays
from standardizer import DEVIATIONS, flat_deviations
from torch import Tensor

import mate

FRAME_SKIPS = {"camera": 5, "target": 10}
WARM_UP = 16  # random decisions, to which the standardizer is fit


def make_envs(args: argparse.Namespace, design: Design) -> gym.vector.VectorEnv:
    sys.path.append(str(Path.cwd()))  # for tasks and wrappers that are named as module:Name
    try:
        return mate.training_envs(
            args.team,
            args.config,
            args.opponent,
            args.worlds,
            args.wrapper,
            reward=args.reward,
            interface=design.wrappers(),
            frame_skip=design.frame_skip,
            max_episode_steps=args.max_episode_steps,
            num_threads=1,
        )
    except mate.MateError as error:
        if "EntityObservation" in str(error):
            raise mate.MateError(f"{error}. Here, pass --network flat, without --remember") from None
        raise


class Worlds:
    """A batch of worlds, and the team that learns in them. Tensors have the axes (worlds, 1 step, members, ...)."""

    def __init__(self, args: argparse.Namespace, actions: str, talk: str = "none", message_bytes: int = 0) -> None:
        if not 0 <= args.seed < 2**31:
            raise mate.MateError(f"--seed must be from 0 to 2**31 - 1, not {args.seed}")
        try:
            torch.zeros(1, device=args.device).cpu()
        except (RuntimeError, AssertionError) as error:
            raise mate.MateError(f"cannot use the device {args.device!r}: {error}") from None
        np.empty(30 << 20, np.uint8)  # once it has freed so large a block, glibc keeps memory for the next tensors
        skip = args.frame_skip or FRAME_SKIPS[args.team]
        design = Design(
            args.team, args.network, actions, talk, args.remember, args.recurrent, args.width, skip, message_bytes
        )
        self.envs = make_envs(args, design)
        self._talk = functools.partial(self.envs.exchange, args.team)

        sizes = self.envs.num_cameras, self.envs.num_targets
        members, opponents = sizes if args.team == "camera" else reversed(sizes)
        arrays = as_arrays(self.envs.reset(seed=0)[0])
        observed = {key: list(values.shape[2:]) for key, values in arrays.items()}
        torch.manual_seed(args.seed)
        self.team = Team(
            dataclasses.replace(design, members=members, opponents=opponents, observed=observed), args.device
        )
        self.members = np.arange(members)
        self.game_steps = 0
        self.moments = np.zeros(3)  # of the discounted return: a count, a sum and a sum of squares
        self.averages: dict[str, list[float]] = {}  # for the log
        self._seed, self._gamma = args.seed, args.gamma
        self.restart()
        self._warm_up()

    def restart(self) -> None:
        """Begin new episodes. Their seed depends on `game_steps`, so a resumed run doesn't play the same ones again."""
        worlds, seed = self.envs.num_envs, int(np.random.default_rng([self._seed, self.game_steps]).integers(2**62))
        torch.manual_seed(seed)
        self.envs.action_space.seed(seed)
        self._observations, self.info = self.envs.reset(seed=seed)
        # First episodes are cut short by different amounts, so that each rollout has all phases of an episode.
        states = self.envs.get_states()
        states.episode_step[:] = np.arange(worlds) * self.envs.config.max_episode_steps // worlds
        self._observations = self.envs.set_states(states)
        shape = worlds, len(self.members)
        self.memory = {name: np.full((*shape, *value.shape), value) for name, value in self.team.memory.items()}
        self._has_ended, self._returns = np.zeros(worlds, bool), np.zeros(shape)

    @torch.no_grad()
    def _warm_up(self) -> None:
        """Fit the standardizer to what the team observes while it acts at random."""
        seen = []
        for _ in range(WARM_UP):
            seen.append(self.observe())
            self.step(torch.from_numpy(self.envs.action_space.sample()[:, None]))
        self.averages.clear()
        deviations, design, envs = dict(DEVIATIONS), self.team.design, self.envs
        of_plain_vector = flat_deviations(design.team, envs.num_cameras, envs.num_targets, envs.num_obstacles)
        if design.network == "flat" and not design.remember and design.observed["self"] == [len(of_plain_vector)]:
            copies = self.team.shapes["vector"][-1] // len(of_plain_vector)  # teammates may report their vectors
            deviations["vector"] = of_plain_vector.repeat(copies)
        self.team.standardizer.fit({key: torch.cat([step[key] for step in seen]) for key in seen[0]}, deviations)

    def observe(self) -> Inputs:
        """The actor's inputs. Call it once for each step, as members may talk in it."""
        return self.team.perceive(self._observations, self.memory, self.members, self._talk)

    def think(self, inputs: Inputs) -> tuple[Tensor, Tensor]:
        """The actor's outputs and features. Call it once for each step too."""
        return self.team.think(inputs, self.memory, self.members, self._talk)

    def step(self, actions: Tensor) -> dict[str, Tensor]:
        """The scaled `reward`, and for each world `terminated`, `ended` and `is_real`.

        The step after an episode's last only resets its world, so it isn't real, and is not to be learned from.
        """
        design = self.team.design
        self._observations, shared, terminated, truncated, self.info = self.envs.step(actions[:, 0].cpu().numpy())
        self.game_steps += len(shared) * design.frame_skip
        is_real, self._has_ended = ~self._has_ended, terminated | truncated
        for name, values in self.memory.items():
            values[~is_real] = self.team.memory[name]
        reward = self.info.get(design.team, {}).get("reward", shared[:, None].repeat(len(self.members), axis=1))
        if is_real.any():
            self.note(reward=shared[is_real].mean() / design.frame_skip)
            self.note(coverage_rate=self.info["coverage_rate"][is_real].mean())

        # Dividing by the deviation of the discounted return lets one learning rate serve every reward.
        self._returns = (self._gamma * self._returns + reward) * is_real[:, None]
        self.moments += 1, self._returns.mean(), np.square(self._returns).mean()
        _, mean, square = self.moments / self.moments[0]
        reward = (reward / (np.sqrt(max(square - mean**2, 0.01 * square)) or 1)).astype(np.float32)
        flags = {"terminated": terminated[:, None], "ended": self._has_ended[:, None], "is_real": is_real[:, None]}
        return {name: self.team.tensor(values) for name, values in ({"reward": reward} | flags).items()}

    def note(self, **values: float | Tensor) -> None:
        """The log's next line has the mean of each."""
        for name, value in values.items():
            self.averages.setdefault(name, []).append(value.item() if isinstance(value, Tensor) else float(value))
