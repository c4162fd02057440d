"""What the Gymnasium, vector and PettingZoo environments have in common."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import mate
from tests.envs.playing import action_for, assert_same, play

MAKERS = [mate.make, mate.make_vec, mate.parallel_env]
DUPLICATES = [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("wrappers", [[], [mate.MultiCamera], [mate.SingleTarget]], ids=["bare", "team", "member"])
@pytest.mark.parametrize("duplicate", DUPLICATES, ids=["copy", "pickle"])
def test_a_copy_continues_identically_and_on_its_own(make, wrappers, duplicate):
    env = make(wrappers=wrappers)
    observations = play(env, env.reset(seed=0)[0], 10)[-1][0]
    futures = [(play(twin, observations, 15), twin.reset(), twin.state()) for twin in (duplicate(env), env)]
    assert_same(*futures)


@pytest.mark.parametrize("make", MAKERS)
def test_a_seed_fixes_all_later_episodes_and_without_one_they_differ(make):
    env = make()
    unseeded = [copy.deepcopy(env).reset()[0] for _ in range(2)]
    first, again = ([env.reset(seed=seed)[0] for seed in (3, None, None)] for _ in range(2))
    assert_same(first, again)
    assert len({pickle.dumps(observations) for observations in unseeded + first}) == 5


def test_pettingzoo_shows_the_same_game_by_name():
    env, zoo, turns = (make("MATE-2v4-9-v0", max_episode_steps=30) for make in (mate.make, mate.parallel_env, mate.env))
    assert zoo.possible_agents == ["camera_0", "camera_1", "target_0", "target_1", "target_2", "target_3"]
    results, named = (play(each, each.reset(seed=1)[0], 30) for each in (env, zoo))
    for (teams, reward, _, truncated, info), (rows, rewards, _, truncations, infos) in zip(results, named, strict=True):
        assert_same(list(rows.values()), [*teams[0], *teams[1]])
        assert list(rewards.values()) == 2 * [reward] + 4 * [-reward]
        assert set(truncations.values()) == {truncated}
        assert infos["target_1"] == info | {"raw_reward": -reward, "normalized_raw_reward": -reward / (200 * 8 * 4)}
    assert any(reward for _, reward, *_ in results)
    assert zoo.agents == []

    turns.reset(seed=1)
    for _ in turns.agent_iter():
        observation, _, terminated, truncated, _ = turns.last()
        turns.step(None if terminated or truncated else action_for(observation))
    assert_same(turns.state(), env.state())


def test_float32_rounds_the_observations_and_not_the_world():
    exact, rounded = mate.make(), mate.make(dtype="float32")
    observations, _ = exact.reset(seed=0)
    rounded.reset(seed=0)
    for _ in range(20):
        actions = action_for(observations)
        observations, small = exact.step(actions)[0], rounded.step(actions)[0]
        assert_same(small, tuple(team.astype(np.float32) for team in observations))
        assert small in rounded.observation_space
    assert_same(exact.state(), rounded.state())


@pytest.mark.parametrize(
    ("make", "length"),
    [
        (lambda: mate.make(max_episode_steps=10), 10),
        (lambda: gym.make("MATE-v0", max_episode_steps=10), 10),
        (lambda: gym.make("MATE-v0", max_episode_steps=10, config=mate.Config(None, max_episode_steps=6)), 6),
        (lambda: mate.MultiCamera(gym.make("MATE-v0", max_episode_steps=10)), 10),
        (lambda: mate.MultiCamera(gym.wrappers.TimeLimit(mate.make(max_episode_steps=6), 10)), 6),
        (lambda: gym.make(mate.MultiCamera(gym.make("MATE-v0", max_episode_steps=10)).spec), 10),
        (lambda: mate.FrameSkip(gym.make("MATE-v0", max_episode_steps=10), 4), 3),
    ],
)
def test_a_time_limit_truncates_on_its_very_step(make, length):
    env = make()
    endings = [result[2:4] for result in play(env, env.reset(seed=0)[0], length)]
    assert endings == [(False, False)] * (length - 1) + [(False, True)]


def test_other_wrappers_of_gymnasium_go_outside_ours():
    with pytest.raises(mate.MateError, match="put RecordEpisodeStatistics outside MultiCamera"):
        mate.MultiCamera(gym.wrappers.RecordEpisodeStatistics(mate.make()))


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (mate.make, {"id": "MATE-4v8-9-v1"}, "did you mean 'MATE-4v8-9-v0'"),
        (mate.make, {"max_episode_step": 5}, "did you mean 'max_episode_steps'"),
        (mate.make, {"dtype": np.float16}, "float64 or float32"),
        (mate.make, {"wrappers": mate.MultiCamera}, "list of callables"),
        (mate.make_vec, {"num_envs": 0}, "num_envs"),
        (mate.make_vec, {"num_envs": 10**12}, "GiB"),
        (mate.make_vec, {"num_threads": 0}, "num_threads"),
        (mate.make_vec, {"autoreset_mode": "never"}, "autoreset_mode"),
        (mate.parallel_env, {"max_cycles": 5, "max_episode_steps": 6}, "only one"),
    ],
)
def test_bad_arguments_are_refused_by_name(make, arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        make(**arguments)
