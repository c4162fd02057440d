"""Gymnasium's and PettingZoo's own checks, and their wrappers around ours."""

import functools
import types

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, max_cycles_test, parallel_api_test, parallel_seed_test, state_test

import mate
from mate.config import PRESET_NAMES
from tests.envs.playing import assert_same, play

# The game fixes these: actions are in degrees and map units, and the two teams observe and do different things.
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*we recommend using a symmetric and normalized space"),
    pytest.mark.filterwarnings("ignore:Agents have different (observation|action) space sizes"),
    pytest.mark.filterwarnings("ignore:Observations are different shapes"),
]


@pytest.mark.parametrize("preset", PRESET_NAMES)
def test_gymnasium_accepts_every_preset(preset):
    check_env(gym.make(f"{preset}-v0"), skip_render_check=True)


@pytest.mark.parametrize("role", [mate.MultiCamera, mate.MultiTarget, mate.SingleCamera, mate.SingleTarget])
def test_gymnasium_accepts_every_role(role):
    check_env(role(gym.make("MATE-v0", dtype=np.float32)), skip_render_check=True)


@pytest.mark.parametrize("preset", PRESET_NAMES)
def test_pettingzoo_accepts_every_preset(preset):
    parallel = functools.partial(mate.parallel_env, config=preset)
    turns = functools.partial(mate.env, config=preset)
    parallel_api_test(parallel(max_cycles=10), num_cycles=15)
    parallel_seed_test(parallel, num_cycles=10)
    api_test(turns(max_cycles=4), num_cycles=6)
    state_test(turns(), parallel(), num_cycles=3)
    max_cycles_test(types.SimpleNamespace(env=turns, parallel_env=parallel))


def test_gymnasium_keeps_episode_statistics():
    env = gym.wrappers.RecordEpisodeStatistics(mate.make(max_episode_steps=30))
    results = play(env, env.reset(seed=0)[0], 30)
    total = sum(reward for _, reward, *_ in results)
    assert total
    assert (results[-1][-1]["episode"]["r"], results[-1][-1]["episode"]["l"]) == (total, 30)


def test_gymnasium_keeps_episode_statistics_of_a_batch():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(mate.make_vec(num_envs=3, max_episode_steps=10))
    results = play(envs, envs.reset(seed=0)[0], 21)
    assert_same(results[-1][-1]["episode"]["r"], sum(rewards for _, rewards, *_ in results[11:]))
    assert results[-1][-1]["episode"]["l"].tolist() == [10, 10, 10]


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_gymnasiums_vector_environments_give_what_ours_does(mode):
    config = mate.Config("2v4-9", max_episode_steps=4)
    theirs = gym.make_vec("MATE-v0", 2, vectorization_mode=mode, config=config)
    ours = gym.make_vec("MATE-v0", 2, config=config)
    try:
        assert (theirs.observation_space, theirs.action_space) == (ours.observation_space, ours.action_space)
        results = [[step[:4] for step in play(envs, envs.reset(seed=3)[0], 12)] for envs in (theirs, ours)]
    finally:
        theirs.close()
    assert_same(*results)
