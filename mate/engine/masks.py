"""Stages that share out a team's members or worlds, by (worlds, members) masks."""

import numpy as np
from numpy.typing import ArrayLike

from mate.engine.programs import reshaped
from mate.jit.decorators import kernel
from mate.jit.stages import Stages


@kernel
def _match(
    start: int, stop: int, mask: np.ndarray, of_worlds: np.ndarray, of_members: np.ndarray, equal: bool, out: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(out.shape[1]):
            out[world, member] = mask[world, member] & ((of_worlds[world] == of_members[member]) == equal)


def add_matching(
    stages: Stages, mask: np.ndarray, of_worlds: np.ndarray, of_members: ArrayLike, equal: bool = True
) -> np.ndarray:
    """The part of a mask where the world's number is `equal` to the member's, or is not. The stage fills it."""
    numbers, out = np.full(mask.shape[1], of_members, np.int64), np.zeros_like(mask)
    stages.add(_match, mask, of_worlds, numbers, equal, out)
    return out


@kernel
def _merge(start: int, stop: int, mask: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    for world in range(start, stop):
        for member in range(mask.shape[1]):
            for column in range(target.shape[2] if mask[world, member] else 0):
                target[world, member, column] = source[world, member, column]


def add_merge(stages: Stages, mask: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """Copy the values of a mask's members from one (worlds, members, ...) array to another."""
    stages.add(_merge, mask, *(reshaped(array, mask.shape[1], array[0, 0].size) for array in (source, target)))
