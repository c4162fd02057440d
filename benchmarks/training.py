"""How well `mate train` does with its defaults, scored by `mate evaluate` on fresh episodes.

All rows with three seeds take 63 minutes of training. Runs are timed by the clock, so keep the machine quiet.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    team: str
    minutes: float
    metric: str
    episode_flags: tuple[str, ...] = ()


ROWS = {
    "cameras-1": Row("camera", 1, "coverage_rate", ("--max-episode-steps", "1000")),
    "cameras-10": Row("camera", 10, "coverage_rate", ("--max-episode-steps", "1000")),
    "targets-10": Row("target", 10, "normalized_target_reward"),
}
EVALUATION_SEED = 1000


def mate(*arguments: object) -> str:
    command = [sys.executable, "-m", "mate", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def score(row: Row, agent: object, episodes: int) -> float:
    flags = (f"--{row.team}-agent", agent, "--episodes", episodes, "--seed", EVALUATION_SEED, *row.episode_flags)
    return json.loads(mate("evaluate", *flags, "--json"))[row.metric]["mean"]


def measure(name: str, folder: Path, args: argparse.Namespace) -> str:
    row, scores, steps = ROWS[name], [], []
    minutes, threads = row.minutes * args.time_scale, ("--threads", args.threads) if args.threads else ()
    for seed in args.seeds:
        agent = folder / f"{name}-seed-{seed}.npz"
        mate("train", "--team", row.team, "--minutes", minutes, "--seed", seed, "--out", agent, *threads)
        scores.append(score(row, agent, args.episodes))
        steps.append(np.loadtxt(agent.with_suffix(".csv"), delimiter=",", skiprows=1, ndmin=2)[-1, 0])
        print(f"{name}, seed {seed}: {scores[-1]:.4f} after {steps[-1]:,.0f} steps", file=sys.stderr)
        if args.curve and name == "cameras-1" and seed == args.seeds[0]:
            shutil.copyfile(agent.with_suffix(".png"), args.curve)
    cells = (
        *(f"{row.team}s", f"{minutes:g}", f"{statistics.mean(steps) / 1e6:.1f} M", f"`{row.metric}`"),
        *(f"{statistics.mean(scores):.3f}", ", ".join(f"{each:.3f}" for each in scores)),
        f"{score(row, 'greedy', args.episodes):.3f}",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--threads", type=int, help="for training (default: that of mate train)")
    parser.add_argument("--episodes", type=int, default=200, help="to score each agent on")
    parser.add_argument("--time-scale", type=float, default=1.0, help="multiplies each row's minutes")
    parser.add_argument("--curve", default="training-curve.png", help="where the first one-minute run's curve goes")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the agents and their curves there")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as temporary:
        folder = args.keep or Path(temporary)
        for needed in (folder, Path(args.curve).parent):
            needed.mkdir(parents=True, exist_ok=True)
        print("| team | minutes | steps | metric | mean | each seed | greedy |\n|---|---|---|---|---|---|---|")
        for name in args.rows:
            print(measure(name, folder, args), flush=True)


if __name__ == "__main__":
    main()
