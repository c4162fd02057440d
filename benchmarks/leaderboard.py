"""Remakes the leaderboard: its table, its pictures, and the JSON of its three tournaments."""

import argparse
import json
import re
import warnings
from pathlib import Path

from matplotlib.figure import Figure

import mate

BUDGETS = (0, 4, 16, 64, 256)  # bytes a step, for each camera
BUILT_IN = {name: name for name in ("random", "naive", "greedy", "heuristic", "expert", "learned-v1")}


def play(name, out, **arguments):
    """Saves a tournament's picture and JSON, and returns the latter."""
    results = mate.run_tournament(**arguments)
    results.plot(out / f"{name}.png")
    data = json.loads(results.to_json())
    (out / f"{name}.json").write_text(json.dumps(data, separators=(",", ":")) + "\n", encoding="utf-8")
    return data


def table(columns):
    """Each column is a ranking, and the first orders the rows."""
    cells = [{each["agent"]: f"{each['mean']:.3f} ± {each['se']:.3f}" for each in own} for own in columns.values()]
    rows = [["agent", *columns], ["---", *["--:"] * len(columns)]]
    rows += [[f"`{agent}`", *(column[agent] for column in cells)] for agent in cells[0]]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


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
    parser.add_argument("--docs", type=Path, default=Path("docs"), help="the manual's folder")
    parser.add_argument("--work", type=Path, default=Path("build/leaderboard"), help="keeps the matches")
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    out, page = args.docs / "_static" / "leaderboard", args.docs / "leaderboard.md"
    common = {"checkpoint": args.work, "progress": True}

    pairs = play("pairings", out, camera_agents=BUILT_IN, target_agents=BUILT_IN, **common)
    cameras = play("generalization", out, camera_agents=BUILT_IN, conditions="generalization-2", **common)
    suite = "generalization-targets-2"
    targets = play("generalization-targets", out, target_agents=BUILT_IN, conditions=suite, **common)
    talkers = {name: name for name in ("expert", "learned-v1", "greedy", "heuristic")}
    save_bandwidth_plot(out / "bandwidth.png", talkers, **common)

    columns = {
        "cameras' coverage": pairs["cameras"]["ranking"],
        "cameras' generalization": cameras["scaled"]["ranking"],
        "targets' reward": pairs["targets"]["ranking"],
        "targets' generalization": targets["scaled"]["ranking"],
    }
    text = re.sub(r"^\| agent \|.*\n(\|.*\n)*", table(columns), page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
