"""Self-play, fictitious self-play and PSRO: one loop, with three ways to choose whom to train against.

Each team has a population, which begins with the greedy agent. In each round a method mixes each population,
a new agent is trained against the other team's mixture, and both join. What the two newcomers gain over
the mixtures is a lower bound on how far those are from an equilibrium.

It needs the train extra, and SciPy.
"""

import argparse
import functools
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import linprog

import mate
from mate.train import train

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--config", default="2v4-0", help="a preset or a file (default: %(default)s)")
parser.add_argument("--rounds", type=int, default=5, help="for each method (default: %(default)s)")
parser.add_argument("--steps", type=int, default=600_000, help="of training for each agent (default: %(default)s)")
parser.add_argument("--episodes", type=int, default=200, help="in each match (default: %(default)s)")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--out", type=Path, default="self-play", help="a folder for the agents and the plot")
args = parser.parse_args()
config = mate.Config(args.config, max_episode_steps=1000)


@functools.cache
def payoffs(cameras, targets, seed):
    """What the targets win, and so the cameras lose, in each episode of a match."""
    return mate.run_match(config, cameras, targets, args.episodes, seed).normalized_target_reward.values


def newest(cameras, targets):
    return np.eye(len(cameras))[-1], np.eye(len(targets))[-1]


def uniform(cameras, targets):
    return np.ones(len(cameras)) / len(cameras), np.ones(len(targets)) / len(targets)


def nash(cameras, targets):
    table = np.array([[payoffs(camera, target, args.seed).mean() for target in targets] for camera in cameras])
    return maximin(-table), maximin(table.T)


def maximin(table):
    """The mixture of rows whose worst column is best. With payoffs above 0, it is this linear program, rescaled."""
    rows, columns = table.shape
    weights = linprog(np.ones(rows), A_ub=-(table - table.min() + 1).T, b_ub=-np.ones(columns)).x.clip(0)
    return weights / weights.sum()


def play_rounds(name, mix):
    """Yields, for each round, what the new cameras and the new targets gain in each episode."""
    cameras, targets = ["greedy"], ["greedy"]
    for number in range(1, args.rounds + 1):
        camera_weights, target_weights = mix(cameras, targets)
        old_cameras = mate.MixtureCameraAgent(cameras, camera_weights)
        old_targets = mate.MixtureTargetAgent(targets, target_weights)

        seed = args.seed + number  # not that of the table, whose luck the Nash weights are fitted to
        for team, population, opponent in (("camera", cameras, old_targets), ("target", targets, old_cameras)):
            file = args.out / f"{name.replace(' ', '-')}-{team}s-{number}.npz"
            population.append(train(file, team, opponent, config, steps=args.steps, seed=seed, threads=1))

        before = payoffs(old_cameras, old_targets, seed)
        gains = before - payoffs(cameras[-1], old_targets, seed), payoffs(old_cameras, targets[-1], seed) - before
        print(
            f"{name}, round {number}: the mixtures score {before.mean():.3f}; new cameras gain {gains[0].mean():+.3f}, "
            f"new targets {gains[1].mean():+.3f}; weights {camera_weights.round(2)} and {target_weights.round(2)}",
            flush=True,
        )
        yield gains


args.out.mkdir(parents=True, exist_ok=True)
figure = Figure(figsize=(9, 3.4), dpi=130, layout="constrained")
panels = dict(zip(("both together", "new cameras", "new targets"), figure.subplots(1, 3, sharey=True), strict=True))
rounds = np.arange(1, args.rounds + 1)

for name, mix in {"self-play": newest, "fictitious self-play": uniform, "PSRO": nash}.items():
    by_cameras, by_targets = np.stack(list(play_rounds(name, mix)), axis=1)  # each (rounds, episodes)
    for axes, gains in zip(panels.values(), (by_cameras + by_targets, by_cameras, by_targets), strict=True):
        errors = gains.std(axis=1, ddof=1) / np.sqrt(args.episodes)
        axes.errorbar(rounds, gains.mean(axis=1), errors, marker="o", markersize=4, capsize=2, label=name)

for title, axes in panels.items():
    axes.axhline(0, color="grey", linewidth=0.6)
    axes.set(title=title, xlabel="round", xticks=rounds)
panels["both together"].set_ylabel("gain in normalized reward")
panels["both together"].legend(frameon=False)
figure.suptitle(f"What a fresh best response gains on {config.name}, with standard errors")
figure.savefig(args.out / "gains.png")
print(f"The agents and gains.png are in {args.out}")
