"""Self-play, fictitious self-play and PSRO: one loop, with three ways to choose whom to train against.

Each team has a population, which begins with the greedy agent. In each round a method mixes each population,
a new agent is trained against the other team's mixture, and both join. What the two newcomers gain over
the mixtures is a lower bound on how far those are from an equilibrium.

It needs the train extra, and SciPy.
"""

import argparse
import functools
import itertools
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import linprog

import mate
from mate.train import train

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--config", default="2v4-0", help="a preset or a file (default: %(default)s)")
parser.add_argument("--rounds", type=int, default=4, help="for each method (default: %(default)s)")
parser.add_argument("--steps", type=int, default=400_000, help="of training for each agent (default: %(default)s)")
parser.add_argument("--episodes", type=int, default=100, help="in each match (default: %(default)s)")
parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="one run for each (default: %(default)s)")
parser.add_argument("--out", type=Path, default="self-play", help="a folder for the agents and the plot")
parser.add_argument("--overwrite", action="store_true", help="replace the agents of an earlier run in that folder")
args = parser.parse_args()
config = mate.Config(args.config, max_episode_steps=1000)
file_numbers = itertools.count(1)


def mixture(agents, weights):
    """Pairs of an agent and its weight. Methods that come to the same mixture share its matches and training."""
    return tuple((agent, weight) for agent, weight in zip(agents, weights, strict=True) if weight > 0)


def alone(agent):
    return mixture([agent], [1.0])


def player(team, pairs):
    kind = mate.MixtureCameraAgent if team == "camera" else mate.MixtureTargetAgent
    return kind(*zip(*pairs, strict=True))


@functools.cache
def payoff(cameras, targets, seed):
    """What the targets win, and so the cameras lose."""
    result = mate.run_match(config, player("camera", cameras), player("target", targets), args.episodes, seed)
    return result.normalized_target_reward.mean


@functools.cache
def best_response(team, opponents, seed):
    file = args.out / f"{next(file_numbers)}-{team}s.npz"
    opponent = player("target" if team == "camera" else "camera", opponents)
    return train(file, team, opponent, config, steps=args.steps, seed=seed, threads=1, overwrite=args.overwrite)


def newest(cameras, targets, seed):
    return alone(cameras[-1]), alone(targets[-1])


def uniform(cameras, targets, seed):
    return tuple(mixture(agents, np.ones(len(agents)) / len(agents)) for agents in (cameras, targets))


def nash(cameras, targets, seed):
    table = np.array([[payoff(alone(camera), alone(target), seed) for target in targets] for camera in cameras])
    return mixture(cameras, maximin(-table)), mixture(targets, maximin(table.T))


def maximin(table):
    """The mixture of rows whose worst column is best. With payoffs above 0, it is this linear program, rescaled."""
    rows, columns = table.shape
    weights = linprog(np.ones(rows), A_ub=-(table - table.min() + 1).T, b_ub=-np.ones(columns)).x.clip(0)
    return weights / weights.sum()


def play_rounds(name, mix, run_seed):
    """Yields, for each round, the mixtures' payoff, and what the new cameras and the new targets gain."""
    cameras, targets = ["greedy"], ["greedy"]
    # The table has episodes of its own, as the Nash weights are fitted to their luck.
    table_seed, *seeds = np.random.default_rng(run_seed).integers(2**31, size=1 + args.rounds).tolist()
    for number, seed in enumerate(seeds, 1):
        old_cameras, old_targets = mix(cameras, targets, table_seed)
        cameras.append(best_response("camera", old_targets, seed))
        targets.append(best_response("target", old_cameras, seed))

        before = payoff(old_cameras, old_targets, seed)
        by_cameras = before - payoff(alone(cameras[-1]), old_targets, seed)
        by_targets = payoff(old_cameras, alone(targets[-1]), seed) - before
        print(
            f"{name}, seed {run_seed}, round {number}: the mixtures score {before:.3f}; "
            f"{cameras[-1].name} gains {by_cameras:+.3f}, and {targets[-1].name} {by_targets:+.3f}",
            flush=True,
        )
        yield before, by_cameras, by_targets


args.out.mkdir(parents=True, exist_ok=True)
figure = Figure(figsize=(9, 3.4), dpi=130, layout="constrained")
titles = ("the mixtures' payoff", "what new cameras gain", "what new targets gain")
panels, rounds = figure.subplots(1, 3), np.arange(1, args.rounds + 1)

for name, mix in {"self-play": newest, "fictitious self-play": uniform, "PSRO": nash}.items():
    runs = np.array([list(play_rounds(name, mix, seed)) for seed in args.seeds])  # (seeds, rounds, panels)
    for axes, values in zip(panels, runs.T, strict=True):
        axes.plot(rounds, values.mean(axis=1), marker="o", markersize=4, label=name)
        axes.fill_between(rounds, values.min(axis=1), values.max(axis=1), alpha=0.2)

for axes, title in zip(panels, titles, strict=True):
    axes.axhline(0, color="grey", linewidth=0.6)
    axes.set(title=title, xlabel="round", xticks=rounds)
panels[0].set_ylabel("normalized reward")
panels[0].legend(frameon=False)
figure.suptitle(f"Fresh best responses on {config.name}: the mean and the range over seeds")
figure.savefig(args.out / "gains.png")
print(f"The agents and gains.png are in {args.out}")
