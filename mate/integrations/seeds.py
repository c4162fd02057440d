"""The seeds of a batch's worlds, from the one seed that a framework has for a whole run."""

import multiprocessing
import re

import numpy as np

from mate.errors import whole_number

_WORLDS, _EVALUATION = range(2)
_POOLS = ("concurrent.futures.", "joblib.")  # multiprocessing's own has other names for its workers


def world_seeds(run_seed: int, count: int) -> list[int]:
    """The first world has the run's seed, and the others hashes of it.

    Runs are numbered 0, 1, 2, so with ``seed + i`` neighbours would share all their worlds but one.
    """
    run_seed = whole_number("seed", run_seed)
    return [run_seed, *_hashes(run_seed, _WORLDS, count - 1)]


def worker_seed(run_seed: int) -> int:
    """The seed of one world in a process of its own: the n-th process that a program starts gets that of world n.

    PyMARL's parallel runner gives all its workers the run's seed, and nothing else tells them apart. A pool's worker
    plays whole runs in no fixed order, so there the seed stays as it is.
    """
    process = multiprocessing.current_process()
    number = re.search(r"Process-(?:\d+:)*(\d+)$", process.name)
    work = getattr(process, "_target", None)
    if number is None or getattr(work, "__module__", "").startswith(_POOLS):
        return run_seed
    return world_seeds(run_seed, int(number[1]))[-1]


def evaluation_seed(run_seed: int) -> int:
    """A seed whose worlds no run trains on."""
    return _hashes(whole_number("seed", run_seed), _EVALUATION, 1)[0]


def _hashes(seed: int, purpose: int, count: int) -> list[int]:
    return (np.random.SeedSequence(seed, spawn_key=(purpose,)).generate_state(count, np.uint64) >> 1).tolist()
