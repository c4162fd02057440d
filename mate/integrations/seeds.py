"""The seeds of a batch's worlds, from the one seed that a framework has for a whole run."""

import numpy as np

from mate.errors import whole_number

_WORLDS, _EVALUATION = range(2)


def world_seeds(run_seed: int, count: int) -> list[int]:
    """The first world has the run's seed, and the others hashes of it.

    Runs are numbered 0, 1, 2, so with ``seed + i`` neighbours would share all their worlds but one.
    """
    run_seed = whole_number("seed", run_seed)
    return [run_seed, *_hashes(run_seed, _WORLDS, count - 1)]


def evaluation_seed(run_seed: int) -> int:
    """A seed whose worlds no run trains on."""
    return _hashes(whole_number("seed", run_seed), _EVALUATION, 1)[0]


def _hashes(seed: int, purpose: int, count: int) -> list[int]:
    return (np.random.SeedSequence(seed, spawn_key=(purpose,)).generate_state(count, np.uint64) >> 1).tolist()
