"""`check_wrapper` passes sound wrappers, and names what is wrong with others."""

import itertools

import numpy as np
import pytest

import mate
from tests.wrappers.own import Gusts, Jitter, Misplaced, Stopwatch

MAP = "MATE-2v4-9-v0"


@pytest.mark.parametrize(
    ("wrapper", "inside"),
    [(Stopwatch, []), (Gusts, [mate.SingleCamera]), (Misplaced, [mate.MultiCamera]), (mate.WrapperSpec(Jitter), [])],
)
def test_a_sound_wrapper_passes(wrapper, inside):
    assert mate.check_wrapper(wrapper, MAP, steps=5, wrappers=inside) is None


class TooFar(mate.Wrapper):
    def observation(self, states, default):
        return default + 5000


class Unseeded(mate.Wrapper):
    ticks = itertools.count()

    def reward(self, states, default):
        return default + next(self.ticks)


class AcrossWorlds(mate.Wrapper):
    def reward(self, states, default):
        return default + states.cameras.orientation.mean()


class Forgetful(mate.Wrapper):
    def prepare_states(self, states, rng):
        self.has_been_reset = True

    def info(self, states):
        return {"is_ready": np.full(len(states), hasattr(self, "has_been_reset"))}


class RowByRow(mate.Wrapper):
    def update(self, states):
        self.headings = states.cameras.orientation.copy()

    def observation(self, states, default):
        if (ends := states.extras["truncated"]).any():
            default[..., 4] = self.headings[: len(states)] * ends[:, None]
        return default


@pytest.mark.parametrize(
    ("wrapper", "complaint"),
    [
        (TooFar, r"observations\[0\]\[0, 0, 0\] is 5002.0, and its space is from 0.0 to 2.0"),
        (Unseeded, "one seed gives two episodes: they differ in rewards"),
        (AcrossWorlds, "a world plays otherwise alone"),
        (Forgetful, r"a saved state goes on otherwise: they differ in info\['is_ready'\]"),
        (RowByRow, "an episode's last observation changes"),
    ],
)
def test_a_fault_is_named(wrapper, complaint):
    with pytest.raises(mate.MateError, match=f"under {wrapper.__name__}, {complaint}"):
        mate.check_wrapper(wrapper, MAP, steps=5)
