"""Steps per second on MATE-4v8-9, beside JaxMARL, VMAS and mpe2 if --peers names a Python that has them.

All cases take turns on the same core, round after round, and ratios are taken within each round.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cases
import numpy as np
from tqdm import tqdm

import mate

CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
PEERS = {"JaxMARL": (64, 256), "VMAS": (4096,), "mpe2": (1,)}
BOTH, STACK, THREADED = "both teams, float64", "the paper's stack", "the paper's stack, two threads"
SOFT = "the same with soft coverage"
RECOMMENDED, SHARING = "training_envs", "training_envs with shared tracks"
STACK_SIZES = (64, 256, 512, 1024, 4096, 16384)

# What is compared, whose rate goes on top, and whose below. A name without a size means its best size.
RATIOS = [
    ("the paper's stack ÷ JaxMARL", STACK, "JaxMARL"),
    *((f"its {worlds:,} worlds ÷ its best size", (STACK, worlds), STACK) for worlds in STACK_SIZES),
    ("two threads ÷ one, each at its best size", THREADED, STACK),
    ("with soft coverage ÷ without, 512 worlds", SOFT, (STACK, 512)),
    *((f"{name} ÷ the paper's stack, 512 worlds", name, (STACK, 512)) for name in (RECOMMENDED, SHARING)),
    ("both teams ÷ JaxMARL", BOTH, "JaxMARL"),
    ("both teams ÷ VMAS", BOTH, "VMAS"),
    ("run_match ÷ JaxMARL", "run_match", "JaxMARL"),
    ("gym.make ÷ mpe2", "gym.make", "mpe2"),
    ("PettingZoo ÷ mpe2", "PettingZoo", "mpe2"),
    ("legacy stack ÷ mpe2", "legacy stack", "mpe2"),
    ("time of a step ÷ of filling arrays, 4,096 worlds", ("filling arrays", 4096), (BOTH, 4096)),
    ("time of a reset ÷ of a step", (BOTH, 1024), ("reset", 1024)),
]
NOT_PLOTTED = ("filling arrays", "reset", "800 × 800 frame", SOFT, SHARING)


@contextlib.contextmanager
def pinned(cores):
    """Keep this thread, and the threads and processes that it starts, on so many cores."""
    if CORES:
        before = os.sched_getaffinity(0)
        os.sched_setaffinity(0, CORES[:cores])
    yield
    if CORES:
        os.sched_setaffinity(0, before)


def on_two_cores(worlds):
    with pinned(2):
        case = cases.training(worlds, num_threads=2)
    return pinned(2)(case)


def our_cases():
    return {
        **{(STACK, worlds): cases.training(worlds) for worlds in STACK_SIZES},
        **{(THREADED, worlds): on_two_cores(worlds) for worlds in (1024, 4096, 16384)},
        (SOFT, 512): cases.training(512, term="soft_coverage_score"),
        (RECOMMENDED, 512): cases.recommended(512, share=False),
        (SHARING, 512): cases.recommended(512, share=True),
        **{(BOTH, worlds): cases.both_teams(worlds) for worlds in (128, 1024, 4096)},
        ("the README's example", 1024): cases.stepping(cases.in_mid_episode(1024, wrappers=[mate.MultiCamera])),
        ("run_match", 1000): cases.match(),
        ("gym.make", 1): cases.single(),
        ("PettingZoo", 1): cases.pettingzoo(),
        ("legacy stack", 1): cases.legacy_stack(),
        ("filling arrays", 4096): cases.filling(4096),
        ("reset", 1024): cases.resetting(1024),
        ("800 × 800 frame", 1): cases.drawing(),
    }


def peer_case(python, name, worlds, cleanup):
    command = [python, Path(__file__).with_name("peers.py"), name.lower(), str(worlds)]
    worker = cleanup.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
    greeting = worker.stdout.readline().split()
    if greeting[:1] != ["ready"]:
        sys.exit(f"{name} did not start under {python}; see benchmarks/peers-requirements.txt")
    print(f"{name} {greeting[1]}, {worlds} worlds", file=sys.stderr)

    def rate(seconds):
        print(seconds, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    return rate


def start_up_times(rounds):
    """Seconds from starting Python to the end of a short match: with no compiled kernels, and with them."""
    program = "import mate; mate.run_match(episodes=1)"
    times = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(1 + rounds):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", program], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            times.append(time.perf_counter() - start)
    return times[0], np.array(times[1:])


def best(rates, which):
    keys = [key for key in rates if which in (key, key[0])]
    return max(keys, key=lambda key: np.median(rates[key]), default=None)


def with_spread(values, form):
    return f"{np.median(values):{form}} | {values.min():{form}} to {values.max():{form}}"


def print_tables(rates, outside, first_start, later_starts):
    print("| case | worlds | per second | range |\n|---|--:|--:|--:|")
    for (name, worlds), values in rates.items():
        print(f"| {name} | {worlds:,} | {with_spread(values, ',.0f')} |")
    print("\n| ratio | median | range |\n|---|--:|--:|")
    for title, above, below in RATIOS:
        if best(rates, below):
            print(f"| {title} | {with_spread(rates[best(rates, above)] / rates[best(rates, below)], ',.2f')} |")
    print(f"| the stack's time outside the compiled call, 512 worlds | {with_spread(outside, '.1%')} |")
    print(f"\nSeconds for a first match: {first_start:.1f} the first time, {np.median(later_starts):.2f} later.")
    if best(rates, "JaxMARL"):
        print("The peers play simple_tag, a different and smaller game, with 4 + 8 agents and 9 obstacles.")


def plot(rates, path):
    from matplotlib.figure import Figure

    names = {name for name, _ in rates} - set(NOT_PLOTTED)
    keys = sorted((best(rates, name) for name in names), key=lambda key: np.median(rates[key]))
    figure = Figure(figsize=(8, 0.4 * len(keys) + 1.2), layout="constrained")
    axes = figure.subplots()
    for row, (name, worlds) in enumerate(keys):
        values, colour = rates[name, worlds], "#999999" if name in PEERS else "#0072b2"
        axes.plot([values.min(), values.max()], [row, row], color=colour, linewidth=3)
        axes.plot(np.median(values), row, "o", color=colour, markersize=8)
        label = f"{float(f'{np.median(values):.3g}'):,.0f}"
        axes.annotate(label, (values.max(), row), xytext=(9, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(keys)), [f"{name} ({worlds:,} world{'s' * (worlds > 1)})" for name, worlds in keys])
    axes.set(xscale="log", xlabel="steps per second: median and range, on one core unless stated")
    axes.set_title("Blue: MATE-4v8-9. Grey: peers, on the smaller simple_tag.", loc="left", fontsize="medium")
    axes.margins(y=0.08)
    axes.set_xlim(rates[keys[0]].min() / 2, rates[keys[-1]].max() * 12)  # room for the last label
    axes.grid(axis="x", color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON")
    parser.add_argument("--rounds", type=int, default=19)
    parser.add_argument("--seconds", type=float, default=0.2, help="for each case in each round")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    args = parser.parse_args()

    with pinned(1), contextlib.ExitStack() as cleanup:
        everything = our_cases()
        for name, sizes in PEERS.items() if args.peers else ():
            everything |= {(name, worlds): peer_case(args.peers, name, worlds, cleanup) for worlds in sizes}
        rounds = [[case(args.seconds) for case in everything.values()] for _ in tqdm(range(args.rounds), disable=None)]
        outside = [cases.share_outside_the_compiled_call(everything[STACK, 512], args.seconds) for _ in rounds]
        start_up = start_up_times(5)
    rates = dict(zip(everything, np.transpose(rounds), strict=True))
    print_tables(rates, np.array(outside), *start_up)
    if args.plot:
        plot(rates, args.plot)


if __name__ == "__main__":
    main()
