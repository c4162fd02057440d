"""How far is each built-in camera agent from the best possible, and what does it cost to find out?

For each kind of target it prints the bound, the schedule and the CPU time for an episode. Then come the cameras'
distances from both, which are differences on the same episodes.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import mate
from mate.evaluation.results import Metric
from mate.utils.figures import new_figure

CAMERAS = ("expert", "greedy", "heuristic", "naive", "random")
TARGETS = ("greedy", "naive", "random", "waypoint")


def measure(args, targets):
    settings = {"seed": args.seed, "max_episode_steps": args.steps}
    mate.hindsight(args.config, targets, 1, **settings | {"max_episode_steps": min(args.steps, 100)})  # compiles
    start = time.process_time()
    best = mate.hindsight(args.config, targets, args.episodes, progress=True, **settings)
    seconds = (time.process_time() - start) / args.episodes
    column = {
        "upper bound": f"{best.upper_bound:.3f}",
        "schedule": f"{best.coverage_rate:.3f}",
        "bound − schedule": f"{Metric(best.upper_bound.values - best.coverage_rate.values):.4f}",
        "CPU seconds an episode": f"{seconds:.1f}",
    }
    for cameras in args.cameras:
        own = mate.run_match(args.config, cameras, targets, args.episodes, **settings).coverage_rate.values
        if (own > best.upper_bound.values).any():
            raise SystemExit(f"{cameras} cameras passed the bound against {targets} targets")
        distances = (Metric(metric.values - own) for metric in (best.coverage_rate, best.upper_bound))
        column[f"{cameras} cameras"] = " / ".join(f"{distance.mean:.3f}" for distance in distances)
    return column


def print_table(columns):
    print(f"| targets | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")


def draw(args, targets):
    """The first episode: both teams at the step with the schedule's greatest lead, and their coverage so far."""
    settings = {"episodes": 1, "seed": args.seed, "max_episode_steps": args.steps}
    best = mate.hindsight(args.config, targets, **settings)
    with tempfile.TemporaryDirectory() as folder:
        recorder = mate.WrapperSpec(mate.RecordTrajectory, folder)
        mate.run_match(args.config, "expert", targets, wrappers=[recorder], **settings)
        expert = mate.Trajectory.load(next(Path(folder).iterdir()))
    plays = {"expert cameras": expert.camera_actions, "the schedule": best.actions[0]}

    env = mate.MultiCamera(
        mate.make(config=args.config, max_episode_steps=args.steps, render_mode="rgb_array"), targets
    )

    def coverage_of(actions):
        env.reset(seed=args.seed)
        return np.array([env.step(action)[-1]["coverage_rate"] for action in actions])

    rates = {name: coverage_of(actions) for name, actions in plays.items()}
    lead = np.convolve(rates["the schedule"] - rates["expert cameras"], np.ones(min(9, args.steps)), "same")
    moment = lead.argmax() + 1

    figure = new_figure((9, 7), dpi=100)
    axes = figure.subplot_mosaic([list(plays), ["curves"] * 2], height_ratios=(2.3, 1))
    curves, steps = axes["curves"], np.arange(1, len(lead) + 1)
    for name, actions in plays.items():
        coverage_of(actions[:moment])
        axes[name].imshow(env.render())
        axes[name].set_title(name.capitalize())
        axes[name].set_axis_off()
        curves.plot(steps, rates[name].cumsum() / steps, label=f"{name}: {rates[name].mean():.3f}")
    bound = best.upper_bound.mean
    curves.plot(steps[-1], bound, "k_", ms=14, mew=2, label=f"bound on the whole episode: {bound:.3f}")
    curves.axvline(moment, color="grey", linestyle=":", label="the step shown")
    curves.set(xlabel="step", ylabel="mean coverage so far", ylim=(max(bound - 0.25, 0), 1))
    curves.legend(loc="lower right", ncols=2, framealpha=1)
    figure.savefig(args.picture)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", default="4v8-9")
    parser.add_argument("--episodes", type=int, default=32)
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cameras", nargs="*", default=CAMERAS, metavar="AGENT")
    parser.add_argument("--targets", nargs="+", default=TARGETS, metavar="AGENT")
    parser.add_argument("--picture", metavar="FILE", help="only draw the expert beside the schedule")
    args = parser.parse_args()
    if args.picture:
        draw(args, args.targets[0])
    else:
        print_table({targets: measure(args, targets) for targets in args.targets})
