"""Wrapping an environment leaves it as it was, though the two share their worlds."""

import copy

import numpy as np
import pytest

import mate
from tests.wrappers.contract import assert_same, play, random_actions
from tests.wrappers.own import Gusts, Misplaced, Stopwatch
from tests.wrappers.table import ROWS, name_of

MAP = "MATE-2v4-9-v0"


def description(env):
    return env.spec, env.metadata, env.config, env.observation_space, env.action_space, env.render_mode


def episode(env):
    return env.reset(seed=5), play(env, random_actions(env.action_space, 3)), env.get_states(mode="dict")


@pytest.mark.parametrize("row", [*ROWS, *map(mate.WrapperSpec, (Gusts, Misplaced, Stopwatch))], ids=name_of)
def test_it_plays_its_own_episodes_before_and_after_the_wrapper_has_played(row, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inner, twin = mate.make(MAP), mate.make(MAP)
    expected, outer = episode(twin), row(inner)
    np.testing.assert_equal(episode(inner), expected)
    episode(outer)
    outer.metadata["render_fps"] = 1
    np.testing.assert_equal(episode(inner), expected)
    assert description(inner) == description(twin)


def test_an_episode_under_way_goes_on_whether_wrapping_works_or_not():
    env = mate.make(MAP, wrappers=[mate.MultiCamera])
    env.reset(seed=0)
    twin, actions = copy.deepcopy(env), random_actions(env.action_space, 3)
    mate.CameraFailure(mate.NoCommunication(env), 1.0)
    with pytest.raises(mate.MateError, match="dropout_rate"):
        mate.RandomMessageDropout(env, 2.0)
    assert_same(play(env, actions), play(twin, actions))


def test_two_wrappers_of_one_environment_keep_to_their_own_rules():
    inner = mate.make(MAP)
    silent, late = mate.NoCommunication(inner), mate.RandomMessageDropout(inner, 0.0)
    for env, is_heard in ((silent, False), (late, True), (silent, False), (inner, True)):
        env.reset(seed=0)
        assert (env.exchange("camera", np.ones((2, 1)))[1] == is_heard).all()
