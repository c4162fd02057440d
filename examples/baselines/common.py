"""What the learners share: their flags, rollouts and λ-returns."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import torch
from torch import Tensor
from worlds import REWARDS

import mate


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
    add("--learning-rate", type=positive(float), default=5e-3, help="Adam's, and a fifth of Muon's; it falls to 0")
    add("--gamma", type=fraction, default=0.9, help="the discount for each decision")
    add("--lambda", dest="lambda_", type=fraction, default=0.7, help="of GAE, or of the λ-return")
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
