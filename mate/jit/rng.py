"""A counter-based random number generator, whose state lives in our arrays.

A stream is one 64-bit counter, scrambled by SplitMix64 on each draw. A *key* branches into any
number of independent keys, so each consumer has a stream that no other can disturb.
"""

import functools
import hashlib

import numpy as np

from mate.jit.decorators import inline, kernel
from mate.jit.views import Record

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_INVERSE_INCREMENT = np.uint64(pow(int(_INCREMENT), -1, 2**64))


@functools.lru_cache(maxsize=256)
def label(name: str) -> np.uint64:
    """A number to branch by, for a consumer with this name."""
    return np.uint64(int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]))


def as_key(seed: int) -> int:
    """A seed of any size in 64 bits."""
    return seed if seed < 2**64 else int(label(hex(seed)))


@inline
def _scramble(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inline
def branch(key: np.uint64, number: int | np.uint64) -> np.uint64:
    """The key that branches off `key` under `number`."""
    return _scramble(key + _INCREMENT * (np.uint64(number) + np.uint64(1)))


@inline
def fraction(key: np.uint64) -> float:
    """A key that came from `branch`, as a uniform number in [0, 1)."""
    return np.int64(key >> np.uint64(11)) * 2.0**-53


@inline
def draw(owner: Record) -> float:
    """The next number in [0, 1) from the ``stream`` field of a record."""
    owner.stream += _INCREMENT
    return fraction(_scramble(owner.stream))


@inline
def drawn_since(owner: Record, earlier_stream: np.uint64) -> int:
    """How many numbers a record has drawn since its ``stream`` had this value."""
    return int(np.int64((owner.stream - earlier_stream) * _INVERSE_INCREMENT))


@inline
def uniform(owner: Record, low: float, high: float) -> float:
    return low + (high - low) * draw(owner)


@inline
def below(owner: Record, count: int) -> int:
    """A uniform whole number in [0, count)."""
    return int(draw(owner) * count)


@kernel
def _branch_each(keys: np.ndarray, numbers: np.ndarray) -> None:
    for index in range(len(keys)):
        keys[index] = branch(keys[index], numbers[index])


def branches(keys: np.ndarray | int, *path: np.ndarray | np.uint64 | int) -> np.ndarray:
    """`branch` for NumPy code: by each step of `path` in turn, with broadcasting."""
    result = np.empty(np.broadcast(keys, *path).shape, np.uint64)
    numbers = np.empty_like(result)
    result[...] = keys
    for step in path:
        numbers[...] = step
        _branch_each(result.reshape(-1), numbers.reshape(-1))
    return result


@kernel
def branch_for_members(start: int, stop: int, keys: np.ndarray, number: np.uint64, members: np.ndarray) -> None:
    """`member_keys`, as a stage."""
    for row in range(start, stop):
        for member in range(members.shape[1]):
            members[row, member] = branch(branch(keys[row], number), member)


def member_keys(keys: np.ndarray, number: np.uint64, members: int) -> np.ndarray:
    """For each key, a row of keys that branch off it by `number`, and then by 0, 1, and so on."""
    result = np.empty((len(keys), members), np.uint64)
    branch_for_members(0, len(keys), keys, number, result)
    return result


def fractions(keys: np.ndarray) -> np.ndarray:
    """Keys that came from `branches`, as uniform numbers in [0, 1)."""
    return fraction.py_func(keys)  # type: ignore[attr-defined]
