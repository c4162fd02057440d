"""How well `mate train` does on 4v8-9 with its defaults, beside a built-in agent on the same fresh episodes.

Each run has a fixed number of steps and one thread, so its score doesn't depend on what else the machine does.
All rows take about 40 minutes of CPU time.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mate
from mate.evaluation.results import MatchResult
from mate.train import train


class Row(NamedTuple):
    team: str
    built_in: str  # plays the other team, and in the learner's own is what it is compared with
    steps: int
    metrics: tuple[str, ...]
    config: mate.Config = mate.Config("4v8-9")
    seeds: tuple[int, ...] = (0, 1, 2)
    episodes: int = 200


COVERAGE, REWARD = "coverage_rate", "normalized_target_reward"
ROWS = {
    "cameras": Row("camera", "greedy", 3_100_000, (COVERAGE,), mate.Config("4v8-9", max_episode_steps=1000)),
    "targets": Row("target", "greedy", 20_000_000, (REWARD,)),
    "cameras-against-expert": Row("camera", "expert", 1_500_000, (COVERAGE, REWARD), seeds=(0,), episodes=50),
    "targets-against-expert": Row("target", "expert", 1_200_000, (REWARD,), seeds=(0,), episodes=50),
}
COLUMNS = "team", "opponent", "steps", "CPU minutes", "metric", "each seed", "built-in", "difference", "all delivered"
EVALUATION_SEED = 1000


def play(row: Row, agent: Path | str, episodes: int) -> MatchResult:
    agents = (agent, row.built_in) if row.team == "camera" else (row.built_in, agent)
    return mate.run_match(row.config, *agents, episodes, EVALUATION_SEED, num_threads=1)


def measure(name: str, folder: Path, args: argparse.Namespace) -> None:
    """Prints a line for each metric. The difference has its standard error over episodes."""
    row, results, minutes = ROWS[name], [], []
    steps, episodes = round(row.steps * args.scale), args.episodes or row.episodes
    for seed in args.seeds or row.seeds:
        file, began = folder / f"{name}-seed-{seed}.npz", time.process_time()
        train(file, row.team, row.built_in, "4v8-9", steps=steps, seed=seed, threads=1, progress=True)
        minutes.append((time.process_time() - began) / 60)
        results.append(play(row, file, episodes))
        if args.curve and name == "cameras" and len(results) == 1:
            shutil.copyfile(file.with_suffix(".png"), args.curve)

    built_in, limit = play(row, row.built_in, episodes), row.config.max_episode_steps
    delivered = ", ".join(f"{np.mean(result.length.values < limit):.1%}" for result in results)
    for metric in row.metrics:
        scores, reference = np.array([getattr(each, metric).values for each in results]), getattr(built_in, metric)
        differences = scores.mean(axis=0) - reference.values
        cells = (
            *(f"{row.team}s", row.built_in, f"{steps / 1e6:g} M", f"{np.mean(minutes):.1f}", f"`{metric}`"),
            *(", ".join(f"{score:.3f}" for score in scores.mean(axis=1)), f"{reference.mean:.3f}"),
            f"{differences.mean():+.3f} ± {differences.std(ddof=1) / np.sqrt(episodes):.3f}",
            delivered if row.team == "target" else "",
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", nargs="+", type=int, help="to train with (default: each row's own)")
    parser.add_argument("--episodes", type=int, help="to score each agent on (default: each row's own)")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies each row's steps")
    parser.add_argument("--curve", default="training-curve.png", help="where the first cameras' curve goes")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the agents and their curves there")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as temporary:
        folder = args.keep or Path(temporary)
        for needed in (folder, Path(args.curve).parent):
            needed.mkdir(parents=True, exist_ok=True)
        print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
        for name in args.rows:
            measure(name, folder, args)


if __name__ == "__main__":
    main()
