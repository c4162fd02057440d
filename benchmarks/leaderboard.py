"""Remakes the leaderboard's generalization suites, and its plot of coverage against bytes a step."""

import argparse
import re
import warnings
from pathlib import Path

from matplotlib.figure import Figure

import mate

BUDGETS = (0, 4, 16, 64, 256)  # bytes a step, for each camera
BUILT_IN = {name: name for name in ("random", "naive", "greedy", "heuristic", "expert", "learned-v1")}


def save_suite(name, out, **arguments):
    results = mate.run_tournament(conditions=f"{name}-2", progress=True, **arguments)
    tables = re.sub(r"^## .*\n\n", "", results.to_markdown(), flags=re.MULTILINE)  # the page has its own headings
    (out / f"{name}.md").write_text(tables, encoding="utf-8")
    results.plot(out / f"{name}.png")


def save_bandwidth_plot(path, cameras, **arguments):
    conditions = {
        f"{budget} bytes": {"wrappers": [mate.WrapperSpec(mate.LimitedBandwidth, budget, team="camera")]}
        for budget in BUDGETS
    }
    conditions["no limit"] = {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the least budgets never pay for a message
        results = mate.run_tournament(cameras, ["greedy"], conditions, 60, max_episode_steps=500, **arguments)

    figure = Figure((6.4, 3.8), dpi=130, layout="constrained")
    axes = figure.subplots()
    for agent in cameras:
        records = [record for record in results.to_records() if record["camera_agent"] == agent]
        keys = ("camera_bytes_per_step", "coverage_rate", "coverage_rate_se")
        sent, coverage, errors = ([record[key] for record in records] for key in keys)
        (line, *_) = axes.errorbar(sent, coverage, errors, marker="o", markersize=4, capsize=2, label=agent)
        axes.plot(sent[-1], coverage[-1], "*", color=line.get_color(), markersize=12)
    axes.plot([], [], "k*", markersize=9, label="with no limit")
    axes.set_xscale("symlog", base=4, linthresh=1, linscale=0.6)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set(xlabel="bytes that a camera sends in a step", ylabel="coverage rate ± standard error", xlim=(-0.2, None))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(cameras) + 1, frameon=False)
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/_static/leaderboard"), help="for tables and plots")
    parser.add_argument("--work", type=Path, default=Path("build/leaderboard"), help="keeps the matches")
    args = parser.parse_args()

    args.out.mkdir(parents=True, exist_ok=True)
    args.work.mkdir(parents=True, exist_ok=True)
    save_suite("generalization", args.out, camera_agents=BUILT_IN, checkpoint=args.work)
    talkers = {name: name for name in ("expert", "learned-v1", "greedy", "heuristic")}
    save_bandwidth_plot(args.out / "bandwidth.png", talkers, checkpoint=args.work, progress=True)
    save_suite("generalization-targets", args.out, target_agents=BUILT_IN, checkpoint=args.work)


if __name__ == "__main__":
    main()
