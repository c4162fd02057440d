"""Run by ``tox -e rllib``. Starting Ray reaches out to the network, so nothing here may start it."""

import numpy as np
import pytest
import ray
from ray.rllib.env.multi_agent_episode import MultiAgentEpisode
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

import mate
from tests.integrations import scenes
from tests.wrappers.table import ROWS, name_of


@pytest.fixture(autouse=True)
def _ray_stays_off():
    yield
    assert not ray.is_initialized()


def zoo(*wrappers):
    return mate.parallel_env("MATE-2v4-0-v0", max_episode_steps=4, dtype="float32", wrappers=wrappers)


@pytest.mark.parametrize("row", ROWS, ids=name_of)
def test_its_checker_passes_each_wrapper(row):
    env = ParallelPettingZooEnv(zoo(row))
    check_multiagent_environments(env)
    assert env.observation_space.contains(env.reset(seed=0)[0])


def test_a_time_limit_reaches_its_episodes_as_truncation_with_the_last_observation():
    env, plain = ParallelPettingZooEnv(zoo()), zoo()
    plain.reset(seed=3)
    observations, infos = env.reset(seed=3)
    episode = MultiAgentEpisode()
    episode.add_env_reset(observations=observations, infos=infos)
    env.action_space.seed(0)
    for _ in range(4):
        assert not episode.is_done
        actions = env.action_space.sample()
        observations, rewards, terminated, truncated, infos = env.step(actions)
        episode.add_env_step(observations, actions, rewards, infos, terminateds=terminated, truncateds=truncated)
        last = plain.step(actions)[0]

    assert episode.is_truncated
    assert not episode.is_terminated
    np.testing.assert_equal(episode.get_observations(-1), last)


def test_the_example_runs(monkeypatch, capsys):
    output = scenes.run_example("with_rllib.py", monkeypatch, capsys)
    assert output.endswith("4 cameras reach the time limit after 200 steps\n")
