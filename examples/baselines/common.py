"""What the learners share: their flags, rollouts and λ-returns."""

import argparse
import json
from collections.abc import Callable, Iterator
from pathlib import Path

import torch
from torch import Tensor

import mate


def make_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=_HelpFormatter)
    add = parser.add_argument
    add("--out", type=Path, required=True, help="the file for the weights; the log goes beside it, as .csv")
    earlier = parser.add_mutually_exclusive_group().add_argument
    earlier("--resume", action="store_true", help="go on with the run at --out, if there is one, to the given length")
    earlier("--overwrite", action="store_true", help="replace the run at --out")
    add(
        "--no-tensorboard",
        dest="tensorboard",
        action="store_false",
        help="write no log for it, even if it is installed",
    )
    add("--seed", type=int, default=0, help="of the worlds, the weights and the exploration")
    length = parser.add_mutually_exclusive_group().add_argument
    length("--minutes", type=positive(float), default=3.0, help="of CPU time, from the second update on")
    length("--game-steps", type=positive(float), help="at most, over all worlds; the seed then fixes the result")
    length("--updates", type=positive(int), help="stop after this many rollouts")
    add("--device", default="cpu", help="PyTorch's device; the worlds stay on the CPU")

    add("--config", default="MATE-4v8-9", help="a preset, a file, a task's id, or file.py:ID for a task of your own")
    add("--team", choices=["camera", "target"], default="camera", help="who learns")
    add("--opponent", help="the other team's agent; if None, greedy or a task's own")
    add("--wrapper", action="append", default=[], help="a condition, as for `mate evaluate`; innermost first")
    add("--max-episode-steps", type=positive(int), help="if None, 1000 or a task's own")
    add("--frame-skip", type=positive(int), help="steps of the game for a decision; if None, 5, or 10 for targets")
    add("--reward", type=json.loads, help="auxiliary reward terms as JSON; if None, that of mate.training_envs")

    add("--network", choices=["entity", "flat"], default="entity", help="how it reads an observation")
    add("--width", type=positive(int), default=64, help="of the hidden layers")
    add("--recurrent", action="store_true", help="add a GRU")
    add("--remember", action="store_true", help="observe through mate.OpponentTracks")

    add("--worlds", type=positive(int), default=256, help="played side by side")
    add("--steps", type=positive(int), default=16, help="decisions in each world for a rollout")
    add("--learning-rate", type=positive(float), default=5e-3, help="Adam's, and a fifth of Muon's; it falls to 0")
    add("--gamma", type=fraction, default=0.9, help="the discount for each decision")
    add("--lambda", dest="lambda_", type=fraction, default=0.7, help="of GAE, or of the λ-return")
    parser.set_defaults(on_save=lambda run: None)  # for a program that calls `train`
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
    print(f"{Path(__file__).resolve().with_name('agent.py')}:Agent" + json.dumps({"path": str(args.out.resolve())}))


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
