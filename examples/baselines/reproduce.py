"""Train and score the baselines, and write their tables and curves.

Each finished run's score and curve are kept in results.json, so a second call trains only what is missing.
"""

import argparse
import csv
import json
import shlex
from pathlib import Path

import common
import maddpg
import numpy as np
import ppo
import q_learning
import torch
from agent import Agent
from matplotlib.figure import Figure

import mate

LEARNERS = {"ppo.py": ppo, "q_learning.py": q_learning, "maddpg.py": maddpg}
OWN_REWARD = """--reward '{"exclusive_coverage_rate": 1, "coverage_rate": 0.25}'"""
TARGETS = "--team target --config 2v4-0 --frame-skip 10"
ROWS = {  # by name: a label and a command
    "flat": ("MAPPO, flat", "ppo.py --network flat --learning-rate 0.002 --gamma 0.85 --lambda 0.6"),
    "selection": ("MAPPO, target selection", "ppo.py --select-targets"),
    "vdn": ("VDN", "q_learning.py --algorithm vdn"),
    "mappo": ("MAPPO", "ppo.py"),
    "tarmac": ("TarMAC", "ppo.py --talk tarmac"),
    "i2c": ("I2C, own rewards", f"ppo.py --talk i2c {OWN_REWARD}"),
    "maddpg": ("MADDPG", "maddpg.py"),
    "memory": ("MAPPO, shared memory, own rewards", f"ppo.py --talk broadcast --remember {OWN_REWARD}"),
    "ippo": ("IPPO", "ppo.py --algorithm ippo"),
    "recurrent": ("MAPPO, recurrent", "ppo.py --recurrent"),
    "qmix": ("QMIX", "q_learning.py"),
    "iql": ("IQL", "q_learning.py --algorithm iql"),
    "target-mappo": ("MAPPO", f"ppo.py {TARGETS}"),
    "target-qmix": ("QMIX", f"q_learning.py {TARGETS}"),
    "target-maddpg": ("MADDPG", f"maddpg.py {TARGETS}"),
}
TABLES = {"camera": ("4v8-9", "coverage_rate"), "target": ("2v4-0", "normalized_target_reward")}
MATCH_SEED = 1000  # no setting was chosen on its episodes

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
add = parser.add_argument
add("--out", type=Path, default=Path("docs/_static/baselines"), help="for results.json, tables.md and curves.png")
add("--weights", type=Path, default=Path("build/baselines"), help="for each run's weights and logs")
add("--rows", nargs="*", choices=ROWS, default=list(ROWS), metavar="ROW", help="which to train")
add("--seeds", nargs="+", type=int, default=[1, 2, 3], help="one run of each row for each")
add("--minutes", type=common.positive(float), default=3.0, help="of CPU time for a run; targets get a third")
add("--episodes", type=common.positive(int), default=200, help="for each score")


def score(agent: object, team: str, episodes: int) -> dict[str, float]:
    """Against greedy opponents. A team that talks is also scored with all its messages lost."""
    config, metric = TABLES[team]
    conditions: dict[str, dict] = {"open": {}}
    if isinstance(agent, Agent) and agent.design.talk != "none":
        conditions["muted"] = {"wrappers": [mate.WrapperSpec(mate.NoCommunication, team)]}
    cameras, targets = ({"ours": agent}, ["greedy"]) if team == "camera" else (["greedy"], {"ours": agent})
    played, *muted = mate.run_tournament(
        cameras, targets, conditions, episodes, MATCH_SEED, config=config, team=team, max_episode_steps=1000
    ).to_records()
    scores = {"score": played[metric], "se": played[f"{metric}_se"], "bytes": played[f"{team}_bytes_per_step"]}
    if muted:
        scores["muted"] = muted[0][metric]
    return {key: round(value, 4) for key, value in scores.items()}


def train_and_score(row: str, seed: int, args: argparse.Namespace) -> dict[str, object]:
    script, *flags = shlex.split(ROWS[row][1])
    weights, learner = args.weights / f"{row}-{seed}.npz", LEARNERS[script]
    minutes = args.minutes / (3 if row.startswith("target-") else 1)
    settings = learner.parser.parse_args([*flags, f"--seed={seed}", f"--minutes={minutes}", f"--out={weights}"])
    learner.train(settings)
    with weights.with_suffix(".csv").open(encoding="utf-8") as file:
        log = list(csv.DictReader(file))
    shown = "coverage_rate" if settings.team == "camera" else "reward"
    return {
        "row": row,
        "seed": seed,
        "team": settings.team,
        "command": ROWS[row][1],
        **score(Agent(str(weights)), settings.team, args.episodes),
        "game_steps": int(log[-1]["game_steps"]),
        "minutes": [round(float(line["minutes"]), 3) for line in log],
        "curve": [round(float(line[shown]), 3) for line in log],
    }


def grouped(results: dict, team: str) -> dict[str, list[dict]]:
    """The team's finished runs, by their row's label."""
    runs = [run for run in results["runs"] if run["team"] == team]
    return {ROWS[row][0]: own for row in ROWS if (own := [run for run in runs if run["row"] == row])}


def tables(results: dict) -> str:
    """Errors are over seeds if there are several, and else over episodes."""
    lines = []
    for team, (config, metric) in TABLES.items():
        if not (rows := grouped(results, team)):
            continue
        lines += [f"| {team}s on {config} | seeds | `{metric}` | muted | bytes a step |", "|---" * 5 + "|"]
        for label, runs in rows.items():
            scores, muted, sent = ([run.get(key) for run in runs] for key in ("score", "muted", "bytes"))
            error = np.std(scores, ddof=1) / np.sqrt(len(runs)) if len(runs) > 1 else runs[0]["se"]
            talk = "|" if None in muted else f"{np.mean(muted):.3f} | {np.mean(sent):.1f}"
            lines.append(f"| {label} | {len(runs)} | {np.mean(scores):.3f} ± {error:.3f} | {talk} |")
        for name, known in results["built_in"][team].items():
            lines.append(f"| {name} | | {known['score']:.3f} ± {known['se']:.3f} | | {known['bytes']:.1f} |")
        lines.append("")
    return "\n".join(lines)


def curves(results: dict) -> Figure:
    """The mean over seeds, in a band from the worst to the best. Training explores, so it scores less than a match."""
    teams = [team for team in TABLES if grouped(results, team)]
    figure = Figure(figsize=(9, 4 * len(teams)), layout="constrained")
    for team, axes in zip(teams, figure.subplots(len(teams), squeeze=False)[:, 0], strict=True):
        minutes = np.linspace(0, max(run["minutes"][-1] for run in results["runs"] if run["team"] == team), 101)
        for number, (label, runs) in enumerate(grouped(results, team).items()):
            values = np.array([np.interp(minutes, run["minutes"], run["curve"]) for run in runs])
            axes.plot(minutes, values.mean(axis=0), "-" if number < 10 else "-.", color=f"C{number}", label=label)
            axes.fill_between(minutes, values.min(axis=0), values.max(axis=0), color=f"C{number}", alpha=0.2, lw=0)
        if team == "camera":
            axes.axhline(results["built_in"][team]["greedy"]["score"], color="black", ls=":", label="greedy")
        shown = "coverage" if team == "camera" else "shaped reward for a step"
        axes.set(xlabel="CPU minutes", ylabel=f"{shown} in training", title=f"{team.title()}s on {TABLES[team][0]}")
        axes.margins(x=0)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def main(args: argparse.Namespace) -> None:
    path, settings = args.out / "results.json", {"minutes": args.minutes, "episodes": args.episodes}
    results = {"version": 1, "settings": settings, "built_in": {}, "runs": []}
    if path.exists():
        results = json.loads(path.read_text(encoding="utf-8"))
    if results["settings"] != settings:
        parser.error(f"{path} has runs with other settings, {results['settings']}; choose another --out")
    if changed := [run["row"] for run in results["runs"] if ROWS.get(run["row"], ("", ""))[1] != run["command"]]:
        parser.error(f"{path} has the row {changed[0]} from another command; remove it, or choose another --out")
    args.out.mkdir(parents=True, exist_ok=True)

    def publish() -> None:
        if results["runs"]:
            (args.out / "tables.md").write_text(tables(results), encoding="utf-8")
            curves(results).savefig(args.out / "curves.png", dpi=110)

    for seed in args.seeds:
        for row in args.rows:
            if any((run["row"], run["seed"]) == (row, seed) for run in results["runs"]):
                continue
            print(f"{ROWS[row][1]} --seed {seed}", flush=True)
            results["runs"].append(run := train_and_score(row, seed, args))
            if run["team"] not in results["built_in"]:
                known = {name: score(name, run["team"], args.episodes) for name in ("greedy", "random")}
                results["built_in"][run["team"]] = known
            partial = path.with_suffix(".partial")
            partial.write_text(json.dumps(results) + "\n", encoding="utf-8")
            partial.replace(path)
            publish()
    publish()
    print(tables(results))


if __name__ == "__main__":
    torch.set_num_threads(1)
    main(parser.parse_args())
