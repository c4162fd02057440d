"""The course of a run: its clock, its learning rates, its log and its saved weights."""

import argparse
import contextlib
import csv
import importlib
import importlib.util
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from optimizer import Optimizer
from worlds import Worlds

import mate


def schedule(args: argparse.Namespace, worlds: Worlds, *optimizers: Optimizer) -> Iterator[float]:
    """Before each update, set the learning rates and yield the share of the run that is over.

    A hundred times in a run, it writes a line of the log and saves the weights. The clock starts after the first
    update, which may have to compile the game.
    """
    log = args.out.with_suffix(".csv")
    if log == args.out or args.out.is_dir():
        raise mate.MateError(f"--out is the file for the weights, such as run.npz, and can't be {args.out}")
    with contextlib.ExitStack() as stack:
        try:
            args.out.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(log.open("w", newline="", encoding="utf-8"))
        except OSError as error:
            raise mate.MateError(f"cannot write {log}: {error}") from None
        board = _tensorboard(args.out.with_name(f"{args.out.stem}-tensorboard"), stack)
        updates, progress, lines, start, writer = 0, 0.0, 0, None, None
        while progress < 1:
            for optimizer in optimizers:
                optimizer.share = 1 - progress
            yield progress
            updates, start = updates + 1, start or time.process_time()
            minutes = (time.process_time() - start) / 60
            progress = min(updates / args.updates if args.updates else minutes / args.minutes, 1)
            if progress < (lines + 1) / 100:
                continue
            lines, steps = int(100 * progress), updates * args.worlds * args.steps * args.frame_skip
            means = {name: round(float(np.mean(values)), 5) for name, values in worlds.averages.items()}
            worlds.averages.clear()
            row = {"minutes": round(minutes, 4), "game_steps": steps} | means
            if writer is None:
                writer = csv.DictWriter(file, list(row))
                writer.writeheader()
            writer.writerow(row)
            file.flush()
            for name, value in means.items() if board else ():
                board.add_scalar(name, value, steps)
            print("  ".join(f"{name} {value:.4g}" for name, value in row.items()), file=sys.stderr)
            worlds.team.save(args.out)


def _tensorboard(folder: Path, stack: contextlib.ExitStack) -> object:
    if importlib.util.find_spec("tensorboard") is None:
        return None
    from torch.utils.tensorboard import SummaryWriter

    return stack.enter_context(SummaryWriter(os.fspath(folder), purge_step=0))
