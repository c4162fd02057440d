"""What Gymnasium's wrappers and other libraries expect of an environment."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import mate
from tests.envs.playing import assert_same

MAKERS = [mate.make, lambda **arguments: mate.make_vec(num_envs=2, **arguments), mate.parallel_env]


def test_numbers_may_come_as_np_load_gives_them():
    envs, twin = mate.make_vec(num_envs=np.array(2), max_episode_steps=np.array(7)), mate.make_vec(num_envs=2)
    assert_same(envs.reset(seed=np.array(3))[0], twin.reset(seed=3)[0])
    assert (envs.np_random_seed, envs.config.max_episode_steps) == (3, 7)


@pytest.mark.parametrize("make", MAKERS)
def test_a_seed_seeds_np_random_and_drawing_from_it_changes_no_episode(make):
    env, twin = make(), make()
    env.reset(seed=5), twin.reset(seed=5)
    assert env.np_random_seed == 5
    assert env.np_random.random() == np.random.default_rng(5).random()
    assert_same(env.reset()[0], twin.reset()[0])


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("is_read_first", [False, True])
def test_np_random_seed_replays_a_run_that_had_no_seed(make, is_read_first):
    env = make()
    seed = env.np_random_seed if is_read_first else None
    first = env.reset()[0]
    assert_same(make().reset(seed=seed or env.np_random_seed)[0], first)


@pytest.mark.parametrize("make", MAKERS)
def test_an_assigned_generator_decides_the_episodes_until_a_seed_is_given(make):
    envs = [make() for _ in range(3)]
    for env, seed in zip(envs, (1, 1, 2), strict=True):
        env.np_random = np.random.default_rng(seed)
        env.reset()
        assert env.np_random_seed == -1
    np.testing.assert_array_equal(envs[0].state(), envs[1].state())
    assert not np.array_equal(envs[0].state(), envs[2].state())
    for env in envs:
        env.reset(seed=0), env.reset()
    np.testing.assert_array_equal(envs[0].state(), envs[2].state())
    with pytest.raises(mate.MateError, match="Generator"):
        envs[0].np_random = 3


@pytest.mark.parametrize("make", [*MAKERS, mate.env])
def test_metadata_is_not_shared(make):
    env = make()
    env.metadata["render_fps"] = 1
    env.metadata["render_modes"].append("ansi")
    assert (make().metadata["render_fps"], make().metadata["render_modes"]) == (60, ["human", "rgb_array"])


@pytest.mark.parametrize("make", [gym.make, mate.make])
def test_the_time_limit_is_visible_in_calls_of_step_and_adds_no_wrapper(make):
    env = mate.FrameSkip(mate.SingleCamera(make("MATE-v0", max_episode_steps=7)), 3)
    assert EnvSpec.from_json(env.spec.to_json()).max_episode_steps is None
    assert env.spec == copy.deepcopy(env.spec)
    for twin in (env, gym.make(env.spec), pickle.loads(pickle.dumps(env))):
        assert twin is twin.unwrapped
        timed = gym.wrappers.TimeAwareObservation(gym.wrappers.ClipAction(twin), normalize_time=True)
        timed.reset(seed=0)
        steps = [timed.step(np.zeros(2)) for _ in range(3)]
        assert [(step[0][-1] == 1, step[3]) for step in steps] == [(False, False), (False, False), (True, True)]
    assert gym.make_vec(env.spec, 2).spec.max_episode_steps == 3


def small(env):
    env.set_render_size(32)
    return env


def test_rgb_array_list_gives_every_frame_since_the_last_call():
    listing = small(mate.FrameSkip(mate.MultiCamera(gym.make("MATE-v0", render_mode="rgb_array_list")), 2))
    plain = small(mate.MultiCamera(mate.make(render_mode="rgb_array")))
    assert listing.render_mode in listing.metadata["render_modes"]
    listing.reset(seed=1), listing.reset(seed=0), plain.reset(seed=0)
    listing.step(np.ones((4, 2)))
    expected = [plain.render()]
    for _ in range(2):
        plain.step(np.ones((4, 2)))
        expected.append(plain.render())
    np.testing.assert_array_equal(listing.render(), expected)
    assert listing.render() == []


def test_rgb_array_list_has_a_list_for_each_world():
    envs = small(mate.make_vec(num_envs=2, render_mode="rgb_array_list"))
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
    envs.reset(options={"reset_mask": np.array([True, False])})
    assert [len(frames) for frames in envs.render()] == [1, 2]


def test_a_large_batch_paints_only_the_worlds_that_are_asked_for(tmp_path):
    envs = mate.MultiCamera(mate.make_vec(num_envs=600, render_mode="rgb_array"))
    filming = gym.wrappers.vector.RecordVideo(envs, str(tmp_path / "films"), record_first_only=True)
    filming.reset(seed=0)
    np.testing.assert_array_equal(filming.recorded_frames, [envs.render(env_index=0)])
    frames = envs.render()
    np.testing.assert_array_equal(frames[-1], envs.render(env_index=599))
    with pytest.raises(mate.MateError, match="over 1 GiB"):
        np.array(frames)
    filming.step(envs.action_space.sample())
    with pytest.raises(mate.MateError, match="has changed since render"):
        frames[0]
    filming.close()
    assert len(list(tmp_path.rglob("*.mp4"))) == 1


def test_painting_one_members_view_of_a_large_batch_is_no_change():
    envs = mate.MultiCamera(mate.make_vec(num_envs=600, render_mode="rgb_array"), "random")
    envs.reset(seed=0)
    envs.set_render_observer("target_0")  # what targets see has not been worked out yet
    frames = envs.render()
    np.testing.assert_array_equal([frames[0], frames[1]], [envs.render(env_index=world) for world in (0, 1)])
