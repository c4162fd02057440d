"""Train and score the baselines, and write their tables and curves.

Each run has a process of its own, and goes into results.json as it ends. A second call trains only what is missing. A
run that was cut off starts again, so that its seed fixes its result.
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import report
from rows import EPISODES, ROWS, SEEDS

VERSION = 2  # of results.json
DOCS = Path(__file__).resolve().parents[2] / "docs"
PUBLISHED = DOCS / "_static" / "baselines"
PAGES = DOCS / "baselines.md", DOCS / "talk-tasks.md"

Runs = dict[tuple[str, int], dict]  # by row and seed


def at_least(least: int) -> object:
    def whole_number(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"it must be at least {least}")
        return int(text)

    return whole_number


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
add = parser.add_argument
add("--out", type=Path, default=PUBLISHED, help="for results.json, the tables and the curves; by default the manual's")
add("--rows", nargs="*", choices=ROWS, default=list(ROWS), metavar="ROW", help=f"any of {', '.join(ROWS)}")
add("--seeds", nargs="+", type=at_least(1), default=SEEDS, help="by default 1 to 5")
add("--jobs", type=at_least(1), default=1, help="how many runs go at once, each on one core")
add("--device", default="cpu", help="PyTorch's device for training")
add("--merge", nargs="+", type=Path, default=[], metavar="FILE", help="results.json of other machines, to add first")
add("--weights", type=Path, help="a folder in which to keep each run's weights and log")
add("--game-steps", type=at_least(1), help="of each run, in place of the protocol's")
add("--episodes", type=at_least(2), default=EPISODES, help="of each score, in place of the protocol's")


def read(path: Path, args: argparse.Namespace) -> Runs:
    """The runs in a file. They have to be those that this command would make."""
    try:
        results = json.loads(path.read_bytes())
        if results["version"] != VERSION:
            raise ValueError(f"it has version {results['version']}, and not {VERSION}")
        for run in results["runs"]:
            if run["row"] not in ROWS or run["recipe"] != ROWS[run["row"]].recipe(args.game_steps):
                raise ValueError(f"its row {run['row']} is from another command, {run['recipe']}")
            if len(run["scores"]) != args.episodes:
                raise ValueError(f"its scores are of {len(run['scores'])} episodes")
        return {(run["row"], run["seed"]): run for run in results["runs"]}
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        parser.error(f"cannot add to the runs of {path}: {error!s:.200}")


def add_to_results(new: Runs, args: argparse.Namespace) -> Runs:
    """The file is read each time, as another call may be adding to it too. A run that it has already stays."""
    path = args.out / "results.json"
    runs = new | (read(path, args) if path.exists() else {})
    order = sorted(runs, key=lambda key: (list(ROWS).index(key[0]), key[1]))
    lines = ",\n".join(json.dumps(runs[key], separators=(",", ":")) for key in order)
    args.out.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_text(f'{{"version": {VERSION}, "runs": [\n{lines}\n]}}\n', encoding="utf-8")
    partial.replace(path)
    return runs


def wanted(args: argparse.Namespace) -> list[tuple[str, int]]:
    """Rows and seeds, with all rows of one seed before the next. An agent that isn't trained has the seed 0."""
    keys = [(name, seed) for name in args.rows for seed in (args.seeds if ROWS[name].command else [0])]
    return sorted(dict.fromkeys(keys), key=lambda key: (key[1], -ROWS[key[0]].benchmark.game_steps))


def launch(name: str, seed: int, args: argparse.Namespace) -> subprocess.CompletedProcess:
    options = {"device": args.device, "episodes": args.episodes, "game-steps": args.game_steps, "weights": args.weights}
    flags = [f"--{flag}={value}" for flag, value in options.items() if value is not None]
    command = [sys.executable, Path(__file__).with_name("run_row.py"), name, str(seed), *flags]
    return subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)


def main(args: argparse.Namespace) -> int:
    """Returns how many runs failed."""
    if args.out.resolve() == PUBLISHED and (args.game_steps or args.episodes != EPISODES):
        parser.error("the manual's tables follow the protocol; choose another --out for --game-steps or --episodes")
    merged = {key: run for path in args.merge for key, run in read(path, args).items()}
    runs, failures = add_to_results(merged, args), 0
    pool = ThreadPoolExecutor(args.jobs)
    try:
        jobs = {pool.submit(launch, *key, args): key for key in wanted(args) if key not in runs}
        for number, job in enumerate(as_completed(jobs), 1):
            process, (name, seed) = job.result(), jobs[job]
            if process.returncode:
                failures += 1
                outcome = "failed\n" + "\n".join(process.stderr.splitlines()[-10:])
            else:
                run = json.loads(process.stdout.splitlines()[-1])
                runs = add_to_results({(name, seed): run}, args)
                outcome = f"{sum(run['scores']) / len(run['scores']):.3f}"
            print(f"{number}/{len(jobs)} {name}, seed {seed}: {outcome}", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)

    tables = report.tables(list(runs.values()))
    if args.out.resolve() == PUBLISHED:
        for page in PAGES:
            report.put_in_page(tables, page)
    else:
        (args.out / "tables.md").write_text("\n".join(tables.values()), encoding="utf-8")
    print("\n".join(tables.values()))
    for name, figure in report.figures(list(runs.values())).items():
        figure.savefig(args.out / f"{name}.png", dpi=110)
    return failures


if __name__ == "__main__":
    sys.exit(1 if main(parser.parse_args()) else 0)
