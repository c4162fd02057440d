"""The course of a run: its length, its learning rates, its log, and the file from which it can be resumed."""

import argparse
import contextlib
import csv
import dataclasses
import importlib.util
import json
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from agent import TRAINING, read_arrays
from optimizer import Optimizer
from torch import nn
from worlds import Worlds

import mate

SAVES = 50  # in a run
MAY_CHANGE = {"out", "resume", "overwrite", "minutes", "updates", "game_steps", "device", "tensorboard", "on_save"}


@dataclasses.dataclass
class Run:
    """What a run has done so far."""

    settings: dict[str, object]  # the flags that a resumed run has to repeat
    updates: int = 0
    minutes: float = 0.0
    game_steps: int = 0
    log: list[dict[str, float]] = dataclasses.field(default_factory=list)

    def progress(self, args: argparse.Namespace, rollout_steps: int) -> float:
        """The share of the run that is over. A budget of steps is spent once it has no room for another rollout."""
        if args.game_steps:
            share = self.game_steps / max(args.game_steps - rollout_steps + 1, 1)
        else:
            share = self.updates / args.updates if args.updates else self.minutes / args.minutes
        return min(share, 1)


def schedule(args: argparse.Namespace, worlds: Worlds, *modules: nn.Module) -> Iterator[float]:
    """Before each update, set the learning rates and yield the share of the run that is over.

    At even intervals it saves the weights and writes the log. The clock starts after the first update, which
    may have to compile the game.

    Args:
        modules: The optimizers, and any networks outside them that a resumed run needs.
    """
    learner, rollout_steps = nn.ModuleList(modules), args.worlds * args.steps * worlds.team.design.frame_skip
    if args.game_steps and args.game_steps < (least := worlds.game_steps + rollout_steps + rollout_steps // args.steps):
        raise mate.MateError(f"--game-steps must be at least {least} for one update, or pass fewer --worlds")
    run = begin(args, worlds, learner)
    progress, clock = run.progress(args, rollout_steps), None
    saved_at = progress
    with tensorboard(args, run) as board:
        while progress < 1:
            for module in modules:
                if isinstance(module, Optimizer):
                    module.share = 1 - progress
            yield progress
            run.updates, run.game_steps, now = run.updates + 1, worlds.game_steps, time.process_time()
            run.minutes, clock = run.minutes + (now - (clock or now)) / 60, now
            progress = run.progress(args, rollout_steps)
            if int(SAVES * progress) == int(SAVES * saved_at):
                continue

            means = {name: round(float(np.mean(values)), 5) for name, values in worlds.averages.items()}
            worlds.averages.clear()
            run.log.append({"minutes": round(run.minutes, 4), "game_steps": run.game_steps} | means)
            save(args, run, worlds, learner)
            saved_at = progress
            print("  ".join(f"{name} {value:.4g}" for name, value in run.log[-1].items()), file=sys.stderr)
            for name, value in means.items() if board else ():
                board.add_scalar(name, value, run.game_steps)
            args.on_save(run)


def begin(args: argparse.Namespace, worlds: Worlds, learner: nn.Module) -> Run:
    """A new run, or with `--resume` the one at `--out`. Nothing is written over unless `--overwrite` says so."""
    log = args.out.with_suffix(".csv") if args.out.name else args.out
    if args.out.suffix.lower() == ".csv" or args.out.is_dir():
        raise mate.MateError(f"--out is the file for the weights, such as run.npz, and can't be {args.out}")
    settings = {name: value for name, value in vars(args).items() if name not in MAY_CHANGE}
    if args.resume and args.out.exists():
        return resume(args.out, settings, worlds, learner)
    for path in (args.out, log):
        if path.exists() and not args.overwrite:
            advice = "--resume to go on with that run, " if args.out.exists() else ""
            raise mate.MateError(f"{path} exists; pass {advice}--overwrite to replace it, or another --out")
    try:
        args.out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise mate.MateError(f"cannot write {args.out}: {error}") from None
    return Run(settings)


def resume(path: Path, settings: dict[str, object], worlds: Worlds, learner: nn.Module) -> Run:
    """Load the networks and the optimizers. Episodes and a replay buffer start afresh."""
    arrays = read_arrays(path)

    def tensors(prefix: str, module: nn.Module) -> dict[str, torch.Tensor]:
        return {name: torch.from_numpy(arrays[prefix + name]) for name in module.state_dict()}

    try:
        run = Run(**json.loads(arrays[f"{TRAINING}.run"].item()))
        if changed := [name for name in run.settings | settings if run.settings.get(name) != settings.get(name)]:
            flag, before = changed[0].strip("_").replace("_", "-"), run.settings.get(changed[0])
            raise mate.MateError(f"its --{flag} was {before!r}; repeat its command, or choose another --out")
        worlds.team.networks.load_state_dict(tensors("", worlds.team.networks))
        learner.load_state_dict(tensors(f"{TRAINING}.", learner))
        worlds.game_steps, worlds.moments[:] = run.game_steps, arrays[f"{TRAINING}.moments"]
    except KeyError:
        raise mate.MateError(f"cannot resume {path}: it doesn't hold the state of this learner") from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise mate.MateError(f"cannot resume {path}: {error!s:.200}") from None
    worlds.restart()
    return run


def save(args: argparse.Namespace, run: Run, worlds: Worlds, learner: nn.Module) -> None:
    """Write the weights with the state of training, and beside them the log."""
    state = {name: values.cpu().numpy() for name, values in learner.state_dict().items()}
    path, log = args.out, args.out.with_suffix(".csv")
    try:
        if len(run.log) == 1:
            log.touch(exist_ok=args.overwrite)  # another run may have been started with the same --out
        worlds.team.save(path, state | {"run": json.dumps(vars(run)).encode(), "moments": worlds.moments})
        with log.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({name: None for line in run.log for name in line}))
            writer.writeheader()
            writer.writerows(run.log)
    except OSError as error:
        raise mate.MateError(f"cannot write {path} and its log: {error}") from None


def tensorboard(args: argparse.Namespace, run: Run) -> contextlib.AbstractContextManager:
    """A writer of TensorBoard's log, which drops what an earlier run logged past this point. Or else None."""
    if not args.tensorboard or importlib.util.find_spec("tensorboard") is None:
        return contextlib.nullcontext()
    from torch.utils.tensorboard import SummaryWriter

    return SummaryWriter(os.fspath(args.out.with_name(f"{args.out.stem}-tensorboard")), purge_step=run.game_steps + 1)
