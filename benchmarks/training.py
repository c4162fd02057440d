"""How well `mate train` does on 4v8-9 with its defaults, beside the greedy agent on the same fresh episodes.

Each run has a fixed number of steps and one thread, so its score doesn't depend on what else the machine does.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mate
from mate.train import train


class Row(NamedTuple):
    steps: int
    metric: str
    max_episode_steps: int


ROWS = {"camera": Row(1_000_000, "coverage_rate", 1000), "target": Row(6_000_000, "normalized_target_reward", 10_000)}
EPISODES, EVALUATION_SEED = 200, 1_000_000


def score(team: str, agent: Path | str) -> str:
    _, metric, limit = ROWS[team]
    settings = {f"{team}_agent": agent, "episodes": EPISODES, "seed": EVALUATION_SEED, "max_episode_steps": limit}
    return f"{mate.run_match('4v8-9', **settings, num_threads=1)[metric].mean:.3f}"


def measure(team: str, folder: Path, seeds: list[int]) -> None:
    scores, minutes = [], []
    for seed in seeds:
        file, began = folder / f"{team}-{seed}.npz", time.process_time()
        train(file, team, "greedy", "4v8-9", steps=ROWS[team].steps, seed=seed, threads=1, progress=True)
        minutes.append((time.process_time() - began) / 60)
        scores.append(score(team, file))
    cells = f"{team}s", f"{ROWS[team].steps:,}", f"{np.median(minutes):.1f}", ", ".join(scores), score(team, "greedy")
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--curve", metavar="FILE", help="where to save the first targets' learning curve")
    args = parser.parse_args()
    print("| team | steps | CPU minutes | score of each seed | greedy |\n|---|--:|--:|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for team in ROWS:
            measure(team, Path(folder), args.seeds)
        if args.curve:
            shutil.copyfile(Path(folder, f"target-{args.seeds[0]}.png"), args.curve)


if __name__ == "__main__":
    main()
