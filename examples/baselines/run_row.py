"""Train and score one run of a row of the tables, and print its record as JSON. `reproduce.py` calls this."""

import argparse
import importlib
import json
import platform
import shlex
import shutil
import tempfile
from pathlib import Path

import numpy as np
import torch
from agent import Agent
from rows import EPISODE_STEPS, EPISODES, MATCH_SEED, ROWS, Benchmark

import mate

CURVE = (0.06, 0.16, 0.3, 0.5, 0.74)  # the shares of a run after which its weights are scored too

parser = argparse.ArgumentParser(description=__doc__)
add = parser.add_argument
add("row", choices=ROWS)
add("seed", type=int)
add("--device", default="cpu", help="for training; scores are played on the CPU")
add("--game-steps", type=int, help="in place of the row's own")
add("--episodes", type=int, default=EPISODES)
add("--weights", type=Path, help="a folder in which to keep the weights and the log")


def play(agent: object, benchmark: Benchmark, episodes: int, muted: bool = False) -> tuple[list[float], float]:
    """Each episode's score, and the bytes that a member sent in a step. A task's score is its reward for a step."""
    result = mate.run_match(
        benchmark.config,
        **{f"{benchmark.team}_agent": agent},
        episodes=episodes,
        seed=MATCH_SEED,
        wrappers=[mate.WrapperSpec(mate.NoCommunication, benchmark.team)] if muted else [],
        max_episode_steps=EPISODE_STEPS,
        num_threads=1,
    )
    scores = result[benchmark.metric].values / (EPISODE_STEPS if benchmark.metric == "task_return" else 1)
    return scores.round(4).tolist(), round(result[f"{benchmark.team}_bytes_per_step"].mean, 3)


def score(agent: object, benchmark: Benchmark, episodes: int) -> dict[str, object]:
    """A team that talks is also scored with all its messages lost."""
    scores, sent = play(agent, benchmark, episodes)
    muted = {"muted": play(agent, benchmark, episodes, muted=True)[0]} if sent else {}
    return {"scores": scores, "bytes": sent} | muted


def train_and_score(args: argparse.Namespace, folder: Path) -> dict[str, object]:
    row, weights = ROWS[args.row], folder / f"{args.row}-{args.seed}.npz"
    script, *flags = shlex.split(row.recipe(args.game_steps))
    learner = importlib.import_module(script.removesuffix(".py"))
    settings = learner.parser.parse_args(
        [*flags, f"--seed={args.seed}", f"--device={args.device}", f"--out={weights}", "--no-tensorboard"]
    )
    snapshots, log = {}, []

    def on_save(run: object) -> None:
        log[:] = run.log
        if len(snapshots) < len(CURVE) and CURVE[len(snapshots)] <= run.game_steps / settings.game_steps:
            snapshots[run.game_steps] = shutil.copy(weights, folder / f"{run.game_steps}.npz")

    settings.on_save = on_save
    learner.train(settings)

    record = score(Agent(str(weights)), row.benchmark, args.episodes)
    curve = {steps: play(Agent(str(path)), row.benchmark, args.episodes)[0] for steps, path in snapshots.items()}
    curve[log[-1]["game_steps"]] = record["scores"]
    if args.weights:
        args.weights.mkdir(parents=True, exist_ok=True)
        for path in (weights, weights.with_suffix(".csv")):
            shutil.copy(path, args.weights)
    return record | {
        "curve": [[steps, round(np.mean(scores), 4)] for steps, scores in curve.items()],
        "cpu_minutes": round(log[-1]["minutes"], 2),
        "machine": machine(args.device),
    }


def machine(device: str) -> str:
    cpus = Path("/proc/cpuinfo")
    lines = cpus.read_text().splitlines() if cpus.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    cpu = names[0] if names else platform.processor() or platform.machine()
    return f"{cpu} with {torch.cuda.get_device_name(device)}" if device.startswith("cuda") else cpu


def main(args: argparse.Namespace) -> dict[str, object]:
    row = ROWS[args.row]
    record = {"row": args.row, "seed": args.seed, "recipe": row.recipe(args.game_steps), "version": mate.__version__}
    if row.command is None:
        agent = str(Path(__file__).with_name(row.agent)) if ".py:" in row.agent else row.agent
        return record | score(agent, row.benchmark, args.episodes)
    if args.weights and (earlier := list(args.weights.glob(f"{args.row}-{args.seed}.*"))):
        raise mate.MateError(f"{earlier[0]} exists; choose another folder for --weights")
    with tempfile.TemporaryDirectory() as folder:
        return record | train_and_score(args, Path(folder))


if __name__ == "__main__":
    torch.set_num_threads(1)
    try:
        print(json.dumps(main(parser.parse_args())))
    except mate.MateError as error:
        parser.exit(2, f"{error}\n")
