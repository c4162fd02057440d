"""Simulated tournaments whose true means are known, to count how often each kind of 95% interval covers them.

The tests run a sample of it. This runs all of it, in about a quarter of an hour of CPU time:

python -m tests.evaluation.simulation
"""

import argparse
import itertools
from collections import defaultdict

import numpy as np

from mate import Team
from mate.evaluation.records import Cell
from mate.evaluation.tournament.result import TournamentResult
from mate.evaluation.tournament.standings import Outcome, Round

EPISODES = 20
# The runs of an agent, its rival and its opponent. Every two of them meet in all combinations of 1, 3 and 10.
LATIN_SQUARE = [
    (1, 1, 1),
    (1, 3, 3),
    (1, 10, 10),
    (3, 1, 3),
    (3, 3, 10),
    (3, 10, 1),
    (10, 1, 10),
    (10, 3, 1),
    (10, 10, 3),
]
# The axes of a table that each source of variance varies along: the agent's runs, the opponent's runs, the episodes.
SOURCES = {"runs": (0,), "opponent's runs": (1,), "episodes": (2,), "pairings": (0, 1), "runs × episodes": (0, 2)}
SOURCES |= {"noise": (0, 1, 2)}
OPPONENTS = {"open": ("first", "second"), "silent": ("first",)}
LEVELS = {"ours": {"open": 0.7, "silent": 0.4}, "low": {"open": 0, "silent": 0}, "high": {"open": 1, "silent": 1}}


def simulate(random, runs, dominant, levels=LEVELS, opponents=OPPONENTS, baselines=("low", "high")):
    """Each source has a part that tables with the same runs or seeds share, and a part of each table's own."""
    shared, rounds = {}, {}
    for condition, foes in opponents.items():
        cells = []
        for agents in itertools.product(levels, foes):
            shape = runs[agents[0]], runs["opponent"], EPISODES
            scores = np.full(shape, float(levels[agents[0]][condition]))
            for source, axes in SOURCES.items():
                if len(axes) < 3 and any(shape[axis] == 1 for axis in axes):
                    continue  # a single run is fixed, so its effect is part of the true mean
                size = [length if axis in axes else 1 for axis, length in enumerate(shape)]
                key = source, *(agents[axis] for axis in axes if axis < 2)
                if key not in shared:
                    shared[key] = random.standard_normal(size)
                scores += (0.04 if source == dominant else 0.004) * (shared[key] + random.standard_normal(size))
            matches = list(scores.reshape(-1, EPISODES).view([("score", float)]))
            cells.append(Cell(condition, agents, shape[:2], np.arange(EPISODES), ("score",), matches))
        rounds[condition] = Round(cells, ("score", "score"), Team.CAMERA, frozenset())
    return Outcome([], {}, rounds, {Team.CAMERA: list(rounds)}, baselines)


def of_means(random, runs, dominant):
    """The intervals of one tournament, each with its true value."""
    outcome = simulate(random, runs, dominant)
    results, (side,) = TournamentResult(outcome), outcome.sides
    return {
        "cell": (side.score("ours", side.rows[:1]).estimate(), 0.7),
        "mean over opponents": (side.score("ours", side.rows[:2]).estimate(), 0.7),
        "scaled score": (side.scaled("ours", side.rows).estimate(), 0.55),
        "difference": (results.compare("ours", "high"), -0.45),
        "ablation": (results.compare(("ours", "open"), ("ours", "silent")), 0.3),
    }


def of_aggregates(random, runs, dominant):
    """The conditions are either far apart and lopsided, or all alike, so that their order is mere luck."""
    levels = {"apart": dict(zip("abcde", [0, 1, 2, 5, 9], strict=True)), "alike": dict.fromkeys("abcde", 0.5)}
    outcome = simulate(
        random, runs | dict.fromkeys(levels, runs["ours"]), dominant, levels, dict.fromkeys("abcde", ("first",)), None
    )
    truths = {"iqm": (0.15 * 1 + 0.2 * 2 + 0.15 * 5) / 0.5, "median": 2, "mean": 3.4}
    return {
        f"{statistic}, {label}": (figure, truth if label == "apart" else 0.5)
        for statistic, truth in truths.items()
        for label, figure in TournamentResult(outcome).aggregate(statistic).items()
    }


def designs(counts):
    """For each triple of the runs of an agent, its rival and its opponent, every source that can dominate."""
    for ours, rival, opponent in counts:
        for source, axes in SOURCES.items():
            if len(axes) == 3 or all((ours, opponent, EPISODES)[axis] > 1 for axis in axes):
                yield {"ours": ours, "high": rival, "low": 1, "opponent": opponent}, source


def coverage(intervals_of, runs, dominant, repeats):
    """The share of tournaments in which each kind of interval held the true value."""
    random, hits = np.random.default_rng([*runs.values(), list(SOURCES).index(dominant)]), defaultdict(list)
    for _ in range(repeats):
        for kind, (figure, truth) in intervals_of(random, runs, dominant).items():
            hits[kind].append(figure.interval[0] <= truth <= figure.interval[1])
    return {kind: np.mean(own) for kind, own in hits.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1000)
    parser.add_argument("--only", choices=["means", "aggregates"])
    args = parser.parse_args()
    studies = {
        "means": (of_means, LATIN_SQUARE),
        "aggregates": (of_aggregates, [(2, 1, 1), (3, 1, 3), (3, 1, 1), (10, 1, 1), (10, 1, 10)]),
    }
    for name, (intervals_of, counts) in studies.items():
        shares = defaultdict(list)
        for runs, dominant in designs(counts) if args.only in (None, name) else ():
            found = coverage(intervals_of, runs, dominant, args.repeats)
            print(runs, dominant, *(f"{share:.3f}" for share in found.values()), flush=True)
            for kind, share in found.items():
                shares[kind].append(share)
        for kind, own in shares.items():
            print(f"{kind}: from {min(own):.3f} to {max(own):.3f}", flush=True)


if __name__ == "__main__":
    main()
