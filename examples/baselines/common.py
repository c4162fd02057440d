"""What the learners share: their flags, a batch of worlds with a team in it, λ-returns, and the log."""

import argparse
import contextlib
import csv
import dataclasses
import functools
import importlib
import importlib.util
import inspect
import json
import operator
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from agent import Design, Team, as_arrays
from networks import Inputs
from torch import Tensor

import mate

REWARDS = {
    "camera": {"coverage_rate": 1.0},
    # A delivery has to outweigh the distance to the next goal, which comes with it.
    "target": {"sparse_delivery": 150.0, "normalized_goal_distance": -1.0, "is_tracked": -0.5},
}


def make_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=_HelpFormatter)
    add = parser.add_argument
    add("--out", type=Path, required=True, help="the file for the weights; the log goes beside it, as .csv")
    add("--seed", type=int, default=0, help="of the worlds, the weights and the exploration")
    length = parser.add_mutually_exclusive_group().add_argument
    length("--minutes", type=positive(float), default=3.0, help="of CPU time, from the second update on")
    length("--updates", type=positive(int), help="stop after this many rollouts, so that the seed fixes the result")
    add("--device", default="cpu", help="PyTorch's device; the worlds stay on the CPU")

    add("--config", default="MATE-4v8-9", help="a preset, a file, a task's id, or module:ID for a task of your own")
    add("--team", choices=["camera", "target"], default="camera", help="who learns")
    add("--opponent", help="the other team's agent; if None, greedy or a task's own")
    add("--wrapper", action="append", default=[], help="a condition, as for `mate evaluate`; innermost first")
    add("--max-episode-steps", type=positive(int), help="if None, 1000 or a task's own")
    add("--frame-skip", type=positive(int), default=5, help="steps of the game for each decision")
    add("--reward", type=json.loads, help=f"auxiliary reward terms as JSON; if None, a task's own or {REWARDS}")

    add("--network", choices=["entity", "flat"], default="entity", help="how it reads an observation")
    add("--width", type=positive(int), default=64, help="of the hidden layers")
    add("--recurrent", action="store_true", help="add a GRU")
    add("--remember", action="store_true", help="keep each opponent's last place and velocity")

    add("--worlds", type=positive(int), default=256, help="played side by side")
    add("--steps", type=positive(int), default=16, help="decisions in each world for a rollout")
    add("--learning-rate", type=positive(float), default=3e-3, help="Adam's, which falls linearly to 0")
    add("--gamma", type=fraction, default=0.9, help="the discount for each decision")
    add("--lambda", dest="lambda_", type=fraction, default=0.8, help="of GAE, or of the λ-return")
    return parser


class _HelpFormatter(argparse.ArgumentDefaultsHelpFormatter, argparse.RawDescriptionHelpFormatter):
    pass


def positive(kind: type) -> Callable[[str], float]:
    def positive_number(text: str) -> float:
        if not 0 < (value := kind(text)) < float("inf"):
            raise ValueError
        return value

    return positive_number


def fraction(text: str) -> float:
    if not 0 <= (value := float(text)) <= 1:
        raise ValueError
    return value


def main(parser: argparse.ArgumentParser, train: Callable[[argparse.Namespace], None]) -> None:
    """Train, and end with the agent as `--camera-agent` or `--target-agent` takes it."""
    args = parser.parse_args()
    torch.set_num_threads(1)
    try:
        train(args)
    except mate.MateError as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    folder = Path(__file__).resolve().parent
    packages = folder.relative_to(Path.cwd()).parts if folder.is_relative_to(Path.cwd()) else None
    if packages is None or not all(name.isidentifier() for name in packages):
        print(f"To play it from this folder, add {folder} to PYTHONPATH.", file=sys.stderr)
        packages = ()
    print(".".join([*packages, "agent:Agent"]) + json.dumps({"path": str(args.out.resolve())}))


def make_envs(args: argparse.Namespace, design: Design) -> gym.vector.VectorEnv:
    """The conditions, the opponent, the team's own wrappers, its reward and its frame skip, from the inside out."""
    sys.path.append(str(Path.cwd()))  # for users' tasks and wrappers
    module, _, name = args.config.rpartition(":")
    if module and not Path(args.config).is_file():
        _import(module)
    is_task = name in gym.registry and "task" in gym.spec(name).kwargs
    settings = {"id": name} if name in gym.registry else {"config": args.config}
    if args.max_episode_steps or not is_task:
        settings["max_episode_steps"] = args.max_episode_steps or 1000
    if is_task and args.opponent:
        settings["opponent"] = None
    conditions = [parse_wrapper(text) for text in args.wrapper]
    envs = mate.make_vec(num_envs=args.worlds, dtype="float32", num_threads=1, wrappers=conditions, **settings)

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


def parse_wrapper(text: str) -> mate.WrapperSpec:
    """`Name{"argument": 1}` for one of MATE's, or `module:Name{...}`."""
    name, brace, rest = text.partition("{")
    module, _, attribute = name.strip().rpartition(":")
    try:
        wrapper = operator.attrgetter(attribute)(_import(module or "mate"))
        arguments = json.loads(brace + rest or "{}")
        inspect.signature(wrapper).bind(None, **arguments)
    except (AttributeError, TypeError, json.JSONDecodeError) as error:
        raise mate.MateError(f"cannot read the wrapper {text!r}: {error}") from None
    return mate.WrapperSpec(wrapper, **arguments)


def _import(module: str) -> object:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise mate.MateError(f"cannot import {module}: {error}") from None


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
        self.members = np.arange(members)
        self.memory = {
            name: np.full((args.worlds, members, *value.shape), value) for name, value in self.team.memory.items()
        }
        self.averages: dict[str, list[float]] = {}  # for the log
        self._gamma, self._has_ended = args.gamma, np.zeros(args.worlds, bool)
        self._state_scale = np.maximum(abs(self.envs.state()).max(axis=0), 1)
        self._returns, self._moments = np.zeros((args.worlds, members)), np.zeros(3)

    def observe(self) -> Inputs:
        """Call it once for each step, as it talks and remembers."""
        talk = functools.partial(self.envs.exchange, self.team.design.team)
        return self.team.perceive(self._observations, self.memory, self.members, talk)

    def state(self) -> Tensor:
        """The global state, for centralised critics: (worlds, 1, values), near [-1, 1]."""
        return self.tensor((self.envs.state() / self._state_scale).astype(np.float32).clip(-2, 2))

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


def rollouts(decide: Callable[[], dict[str, Tensor]], steps: int) -> Iterator[dict[str, Tensor]]:
    """Call `decide` again and again, and join its results into tensors of (worlds, steps + 1, ...).

    The last step is there to bootstrap from, and is also the first of the next rollout.
    """
    played: list[dict[str, Tensor]] = []
    while True:
        with torch.no_grad():
            played = played[-1:] + [decide() for _ in range(steps + (not played))]
        yield {key: torch.cat([step[key] for step in played], dim=1) for key in played[0]}


def lambda_returns(batch: dict[str, Tensor], rewards: Tensor, values: Tensor, gamma: float, lambda_: float) -> Tensor:
    """For each step but the last. Less the values, they are the advantages of GAE.

    At a time limit the next value is that of the episode's last observation, so it is bootstrapped from.
    """
    discounts, traces = gamma * ~batch["terminated"], lambda_ * ~batch["ended"]
    returns = values.clone()
    for step in reversed(range(values.shape[1] - 1)):
        future = torch.lerp(values[:, step + 1], returns[:, step + 1], traces[:, step])
        returns[:, step] = rewards[:, step] + discounts[:, step] * future
    return returns[:, :-1]


def mean_of_real(values: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """Of (worlds, steps, members) values, over the real steps."""
    is_real = batch["is_real"][:, : values.shape[1]]
    return (values * is_real).sum() / (is_real.sum().clamp(min=1) * values.shape[2])


def descend(optimizer: torch.optim.Optimizer, loss: Tensor) -> None:
    """One step, with the gradient's norm clipped."""
    parameters = optimizer.param_groups[0]["params"]
    optimizer.zero_grad()
    loss.backward(inputs=parameters)
    torch.nn.utils.clip_grad_norm_(parameters, 1.0, foreach=True)
    optimizer.step()


class Replay:
    """The latest rollouts, as sequences from which those of single worlds are drawn."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._added, self._tensors = capacity, 0, {}

    def add(self, rollout: dict[str, Tensor]) -> None:
        worlds = len(rollout["reward"])
        first = self._added % self._capacity * worlds
        for key, values in rollout.items():
            if key not in self._tensors:
                self._tensors[key] = values.new_empty(self._capacity * worlds, *values.shape[1:])
            self._tensors[key][first : first + worlds] = values
        self._added += 1
        self._size = min(self._added, self._capacity) * worlds

    def sample(self, sequences: int) -> dict[str, Tensor]:
        rows = torch.randint(self._size, (sequences,)).to(self._tensors["reward"].device)
        return {key: values.index_select(0, rows) for key, values in self._tensors.items()}


@torch.no_grad()
def follow(target: torch.nn.Module, online: torch.nn.Module, rate: float) -> None:
    """Move a target network towards the one that is trained."""
    for old, new in zip(target.parameters(), online.parameters(), strict=True):
        old.lerp_(new, rate)


def schedule(args: argparse.Namespace, worlds: Worlds, *optimizers: torch.optim.Optimizer) -> Iterator[float]:
    """Before each update, set the learning rates and yield the share of the run that is over.

    A hundred times in a run, it writes a line of the log and saves the weights. The clock starts after the first
    update, which may have to compile the game.
    """
    log = args.out.with_suffix(".csv")
    if log == args.out or args.out.is_dir():
        raise mate.MateError(f"--out is the file for the weights, such as run.npz, and can't be {args.out}")
    rates = [optimizer.param_groups[0]["lr"] for optimizer in optimizers]
    with contextlib.ExitStack() as stack:
        try:
            args.out.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(log.open("w", newline="", encoding="utf-8"))
        except OSError as error:
            raise mate.MateError(f"cannot write {log}: {error}") from None
        board = _tensorboard(args.out.with_name(f"{args.out.stem}-tensorboard"), stack)
        updates, progress, lines, start, writer = 0, 0.0, 0, None, None
        while progress < 1:
            for optimizer, rate in zip(optimizers, rates, strict=True):
                optimizer.param_groups[0]["lr"] = rate * (1 - progress)
            yield progress
            updates, start = updates + 1, start or time.process_time()
            minutes = (time.process_time() - start) / 60
            progress = min(updates / args.updates if args.updates else minutes / args.minutes, 1)
            if progress < (lines + 1) / 100:
                continue
            lines, steps = int(100 * progress), updates * args.worlds * args.steps * args.frame_skip
            means = {name: round(float(np.mean(values)), 5) for name, values in worlds.averages.items()}
            worlds.averages.clear()
            row = {"minutes": round(minutes, 4), "game_steps": steps} | means
            if writer is None:
                writer = csv.DictWriter(file, list(row))
                writer.writeheader()
            writer.writerow(row)
            file.flush()
            for name, value in means.items() if board else ():
                board.add_scalar(name, value, steps)
            print("  ".join(f"{name} {value:.4g}" for name, value in row.items()), file=sys.stderr)
            worlds.team.save(args.out)


def _tensorboard(folder: Path, stack: contextlib.ExitStack) -> object:
    if importlib.util.find_spec("tensorboard") is None:
        return None
    from torch.utils.tensorboard import SummaryWriter

    return stack.enter_context(SummaryWriter(os.fspath(folder), purge_step=0))
