"""The baselines' tables and curves, from the runs in results.json."""

import math
import re
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rows import CAMERAS, ROWS, SEEDS, TARGETS, TASKS, Benchmark

Runs = list[dict]

COLOURS = {
    "mappo": "tab:blue",
    "flat": "tab:gray",
    "recurrent": "navy",
    "selection": "goldenrod",
    "tracks": "teal",
    "shared": "deeppink",
    "own": "darkred",
    "ippo": "tab:cyan",
    "tarmac": "tab:red",
    "i2c": "tab:pink",
    "dial": "indigo",
    "iql": "tab:olive",
    "vdn": "tab:green",
    "qmix": "tab:orange",
    "qplex": "tab:purple",
    "maddpg": "tab:brown",
}
FORMS_OF_MAPPO = ("mappo", "flat", "recurrent", "selection", "tracks", "shared", "own")


def estimate(scores: np.ndarray) -> tuple[float, float]:
    """The mean of (runs, episodes) scores, and the half-width of its 95% interval.

    All runs play the same episodes, so the luck of the runs and that of the episodes both count. With several runs,
    Student's factor is that for their number, which errs on the wide side. With one, the interval is about that run.
    """
    runs, episodes = scores.shape
    by_run, by_episode = scores.mean(axis=1), scores.mean(axis=0)
    variance = by_episode.var(ddof=1) / episodes
    if runs > 1:
        noise = np.square(scores - by_run[:, None] - by_episode + scores.mean()).sum() / ((runs - 1) * (episodes - 1))
        variance = by_run.var(ddof=1) / runs + max(variance - noise / scores.size, 0)
    return scores.mean(), student_factor((runs if runs > 1 else episodes) - 1) * math.sqrt(variance)


def student_factor(degrees: int) -> float:
    """The t that 95% of Student's distribution stays within."""
    t, step = np.linspace(0, 13, 13_001, retstep=True)
    peak = math.exp(math.lgamma((degrees + 1) / 2) - math.lgamma(degrees / 2)) / math.sqrt(degrees * math.pi)
    density = peak * (1 + (t + step / 2) ** 2 / degrees) ** (-(degrees + 1) / 2)
    return np.interp(0.475, density.cumsum() * step, t + step)


def by_row(runs: Runs, benchmark: Benchmark) -> dict[str, Runs]:
    """A benchmark's runs under their rows' names, the best row first."""
    rows = {name: [run for run in runs if run["row"] == name] for name in ROWS if ROWS[name].benchmark == benchmark}
    rows = {name: sorted(own, key=lambda run: run["seed"]) for name, own in rows.items() if own}
    return dict(sorted(rows.items(), key=lambda row: -scores_of(row[1]).mean()))


def scores_of(runs: Runs, key: str = "scores") -> np.ndarray:
    return np.array([run[key] for run in runs])


def cells(name: str, runs: Runs) -> dict[str, str]:
    """A row of a table, by column."""
    is_trained, talks = ROWS[name].command is not None, all("muted" in run for run in runs)
    return {
        "method": ROWS[name].label if is_trained else f"*{ROWS[name].label}*",
        "score": "{:.3f} ± {:.3f}".format(*estimate(scores_of(runs))),
        "muted": f"{scores_of(runs, 'muted').mean():.3f}" if talks else "",
        "bytes a step": f"{scores_of(runs, 'bytes').mean():.3g}" if talks else "",
        "seeds": str(len(runs)) if is_trained else "",
        "CPU minutes a run": f"{scores_of(runs, 'cpu_minutes').mean():.1f}" if is_trained else "",
    }


def lead(first: Runs, second: Runs) -> str:
    """How far the first row is above the second, episode by episode. Runs of two learners are paired in order."""
    count = min(len(first), len(second)) if first[0]["seed"] and second[0]["seed"] else None
    return "{:+.3f} ± {:.3f}".format(*estimate(scores_of(first[:count]) - scores_of(second[:count])))


def markdown(lines: list[dict[str, str]]) -> str:
    if not lines:
        return ""
    columns = [column for column in lines[0] if any(line[column] for line in lines)]
    table = [columns, ["---"] * len(columns), *([line[column] for column in columns] for line in lines)]
    return "".join(f"| {' | '.join(line)} |\n" for line in table)


def missing(runs: Runs, benchmarks: list[Benchmark]) -> str:
    """A sentence to go under a table that lacks some of the protocol's runs."""
    names = [name for name, row in ROWS.items() if row.command and row.benchmark in benchmarks]
    planned = {(name, seed) for name in names for seed in SEEDS}
    done = planned & {(run["row"], run["seed"]) for run in runs}
    return "" if done == planned else f"\nThis table has {len(done)} of its {len(planned)} runs.\n"


def tables(runs: Runs) -> dict[str, str]:
    """As Markdown, by name."""
    parts = {}
    for benchmark in (CAMERAS, TARGETS):
        lines = [cells(name, own) for name, own in by_row(runs, benchmark).items()]
        parts[f"{benchmark.team}s"] = markdown(lines).replace("method", benchmark.title.lower(), 1) + missing(
            runs, [benchmark]
        )

    lines = []
    for task in TASKS:
        # The protocol, then learned talk, then silence
        rows = sorted(by_row(runs, task).items(), key=lambda row: -list(ROWS).index(row[0]))
        for place, (name, own) in enumerate(rows):
            shown = cells(name, own)
            first = {"task": "" if place else task.title, "method": shown["method"], "score": shown["score"]}
            lines.append(first | {"above the next": lead(own, rows[place + 1][1]) if rows[place + 1 :] else ""} | shown)
    parts["talk"] = markdown(lines) + missing(runs, TASKS)

    trained = [run for run in runs if "cpu_minutes" in run]
    if trained:
        machines, versions = (" and ".join(sorted({run[key] for run in trained})) for key in ("machine", "version"))
        minutes = sum(run["cpu_minutes"] for run in trained)
        parts["cost"] = (
            f"These {len(trained)} runs of version {versions} trained for {minutes:.0f} CPU minutes in all, each on "
            f"one thread of this hardware: {machines}.\n"
        )
    return parts


def put_in_page(parts: dict[str, str], page: Path) -> None:
    """Each part replaces what stands between its two comments."""

    def replace(match: re.Match) -> str:
        return f"<!-- begin {match[1]} -->\n\n{parts.get(match[1], '')}\n<!-- end -->"

    text = re.sub(r"<!-- begin (\w+) -->.*?<!-- end -->", replace, page.read_text(encoding="utf-8"), flags=re.DOTALL)
    page.write_text(text, encoding="utf-8")


def draw(axes: Axes, title: str, rows: dict[str, Runs], metric: str) -> None:
    """Each method's mean over seeds, in a band from the worst to the best, and a line for each untrained agent."""
    for name, runs in rows.items():
        label, method = ROWS[name].label, name.rpartition("-")[2]
        if method in COLOURS:
            steps, scores = scores_of(runs, "curve").T
            millions = steps.mean(axis=1) / 1e6
            axes.plot(millions, scores.mean(axis=1), ".-", color=COLOURS[method], label=label)
            axes.fill_between(millions, scores.min(axis=1), scores.max(axis=1), color=COLOURS[method], alpha=0.15, lw=0)
        elif method != "random":
            axes.axhline(scores_of(runs).mean(), color="black", ls=":" if method == "greedy" else "--", label=label)
    axes.set(title=title, xlabel="million steps of the game", ylabel=metric, xlim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False, fontsize="small", columnspacing=1
    )


def figures(runs: Runs) -> dict[str, Figure]:
    """By name. A panel with no rows is left out."""
    cameras = by_row(runs, CAMERAS)
    forms = {name: own for name, own in cameras.items() if name in (*FORMS_OF_MAPPO, "greedy")}
    others = {name: own for name, own in cameras.items() if name == "tracks" or name not in FORMS_OF_MAPPO}
    layouts = {
        "curves": [
            (f"{CAMERAS.title}: forms of MAPPO", forms, "coverage"),
            (f"{CAMERAS.title}: algorithms, with tracks", others, "coverage"),
            (TARGETS.title, by_row(runs, TARGETS), "normalized reward"),
        ],
        "talk": [(task.title, by_row(runs, task), "reward for a step") for task in TASKS],
    }
    drawn = {}
    for name, panels in layouts.items():
        if panels := [panel for panel in panels if panel[1]]:
            drawn[name] = figure = Figure(figsize=(4.8 * len(panels), 5), layout="constrained")
            for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
                draw(axes, *panel)
                if panel[2] == panels[0][2]:  # one metric has one scale
                    axes.sharey(figure.axes[0])
                    axes.autoscale(axis="y")
    return drawn
