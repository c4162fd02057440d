"""The memory of a batch's observations is used again, but never while anybody can still read it."""

import numpy as np
import pytest

import mate

ACTIONS = np.ones((64, 4, 2))
HOLDERS = {
    "array": lambda array: array,
    "view of a view": lambda array: array[3:][::2].T,
    "broadcast": lambda array: np.broadcast_to(array[0], (2, 4, 126)),
    "buffer": memoryview,
    "tensor": lambda array: pytest.importorskip("torch").from_numpy(array)[1:],
    "DLPack": np.from_dlpack,
}


@pytest.fixture
def envs():
    envs = mate.MultiCamera(mate.make_vec(num_envs=64))
    envs.reset(seed=0)
    return envs


@pytest.mark.parametrize("holder", HOLDERS)
def test_what_is_held_stays(envs, holder):
    held = HOLDERS[holder](envs.step(ACTIONS)[0])
    expected = held.tolist()
    for _ in range(10):
        envs.step(ACTIONS)
    assert held.tolist() == expected


def test_what_is_dropped_is_used_again(envs):
    assert len({envs.step(ACTIONS)[0].ctypes.data for _ in range(10)}) == 1
