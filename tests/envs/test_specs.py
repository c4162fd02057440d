"""The makers take what Gymnasium's do, and an environment's spec makes it again."""

import functools
import pickle
from types import MappingProxyType

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from omegaconf import OmegaConf

import mate
from tests.envs.playing import assert_same

STACK = [mate.RelativeCoordinates, mate.RescaledObservation, mate.WrapperSpec(mate.FrameSkip, 2)]


def first_step(env):
    env.reset(seed=3)
    return env.step(env.action_space.high)[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: mate.RescaledAction(mate.make(wrappers=[mate.MultiCamera, *STACK]), mate.Team.CAMERA),
        lambda: mate.MultiTarget(gym.make("MATE-v0", max_episode_steps=7, wrappers=None), camera_agent="random"),
        lambda: mate.FrameSkip(gym.make("MATE-Spotlight-v0", max_episode_steps=7, wrappers=STACK), 3),
        lambda: gym.make("MATE-Smuggle-v0"),
        lambda: mate.make(wrappers=[{"MultiCamera": None}, functools.partial(mate.FrameSkip, frame_skip=2)]),
        lambda: gym.make("MATE-v0", wrappers=["MultiCamera", 'FrameSkip{"frame_skip": 2}', "tests.wrappers.own:Gusts"]),
    ],
)
def test_a_spec_makes_the_environment_again(make):
    env = make()
    expected = first_step(env)
    for spec in (env.spec, EnvSpec.from_json(env.spec.to_json()), pickle.loads(pickle.dumps(env.spec))):
        assert gym.make(spec).config == env.config
        assert_same(first_step(gym.make(spec)), expected)
    for mode in ("vector_entry_point", "sync"):
        assert_same(first_step(gym.make_vec(env.spec, 2, mode))[0], expected)


def test_any_list_of_wrappers_takes_text_as_the_command_line_does():
    texts = ["RelativeCoordinates", 'mate:RescaledObservation {"team": "camera"}', {"FrameSkip": {"frame_skip": 2}}]
    envs = mate.make_vec(wrappers=OmegaConf.create(["MultiCamera", *texts]))
    assert_same(first_step(envs), first_step(mate.make_vec(wrappers=[mate.MultiCamera, *STACK])))
    policy = mate.Policy(lambda seen: np.zeros(seen.shape[:2], int), ['DiscreteCamera{"levels": 3}'])
    assert mate.run_match("2v4-0", policy, episodes=1, max_episode_steps=2).length.mean == 2
    with pytest.raises(mate.MateError, match="did you mean 'FrameSkip'"):
        mate.parallel_env(wrappers=["Frameskip"])


def test_hydras_lists_serve_as_states_addresses_and_conditions():
    env = mate.make()
    env.reset(seed=0)
    env.set_states(OmegaConf.create([{"cameras": {"camera_0": {"viewing_angle": 40}}}]))
    assert env.get_states().cameras.viewing_angle[0, 0] == 40
    env.send_messages(mate.Message(0, 1, "hello", mate.Team.CAMERA))
    assert len(env.receive_messages(OmegaConf.create(["camera", 1]))) == 1
    conditions = OmegaConf.create("{open: null, silent: {wrappers: [{NoCommunication: {team: camera}}]}}")
    results = mate.run_tournament(["greedy"], ["greedy"], conditions, episodes=2, max_episode_steps=2)
    assert [record["condition"] for record in results.to_records()] == ["open", "silent"]


def test_the_spec_of_a_batch_keeps_its_size_and_shares_its_policy():
    class Policy:
        calls = 0

        def __call__(self, observations):
            self.calls += 1
            return observations[..., :2]

    policy = Policy()
    assert len(first_step(gym.make_vec(mate.MultiCamera(mate.make_vec(num_envs=3), policy).spec))) == 3
    assert policy.calls == 1


def test_our_makers_take_the_arguments_of_gymnasiums():
    assert mate.make(disable_env_checker=True, max_episode_steps=None).config == mate.Config()
    assert isinstance(mate.make(disable_env_checker=False), gym.wrappers.PassiveEnvChecker)
    native = mate.make_vec("MATE-v0", 2, "vector_entry_point", wrappers=iter([mate.MultiCamera, *STACK]))
    synced = mate.make_vec("MATE-v0", 2, "sync", {"copy": False}, wrappers=[mate.MultiCamera, *STACK])
    assert isinstance(synced, gym.vector.SyncVectorEnv)
    assert_same(first_step(synced), first_step(native))
    with pytest.raises(mate.MateError, match="did you mean 'async'"):
        mate.make_vec(vectorization_mode="asynch")


@pytest.mark.parametrize("make", [mate.make, mate.make_vec, mate.parallel_env])
def test_a_mapping_that_allows_no_copies_makes_an_environment_that_does(make):
    box = MappingProxyType({"low": (0, 0), "high": (9, 9)})
    config = MappingProxyType({"target": MappingProxyType({"location_random_range": (box,)})})
    env = pickle.loads(pickle.dumps(make(config=config, camera=MappingProxyType({"location": [(300, 0)]}))))
    assert (env.config.target.ranges, env.config.camera.location) == (((0, 9, 0, 9),), ((300, 0),))


@pytest.mark.parametrize("make", [mate.make, mate.make_vec])
def test_a_spec_does_not_follow_later_edits_of_the_callers_mapping(make):
    config = {"target": {"location": [[0, 0]]}}
    env = make(config=config)
    config["target"]["location"][0][0] = 50
    assert gym.make_vec(env.spec).config == env.config


@pytest.mark.parametrize("make", [mate.make, gym.make, mate.make_vec, gym.make_vec])
def test_a_spec_is_a_plain_private_copy_of_any_arguments(make):
    settings = OmegaConf.create({"obstacle": {"radius_random_range": [30, 40]}, "terms": {"coverage_rate": 2.0}})
    env = make("MATE-v0", config=mate.Config("2v4-9"), dtype=np.float32, obstacle=settings.obstacle)
    env = mate.FrameSkip(mate.AuxiliaryCameraRewards(env, settings.terms), np.int64(2))
    text = env.spec.to_json()
    settings.obstacle.radius_random_range[0], settings.terms.coverage_rate = 1, 0.0
    assert env.spec.to_json() == text
    again = (gym.make_vec if "vec" in make.__name__ else gym.make)(EnvSpec.from_json(text))
    action = env.action_space.sample()
    np.testing.assert_equal((again.reset(seed=0), again.step(action)), (env.reset(seed=0), env.step(action)))
    assert again.observation_space == env.observation_space


class Table(mate.Wrapper):
    gains = None


@pytest.mark.parametrize(
    ("wrapper", "name"),
    [
        (mate.WrapperSpec(Table, gains={1: 0.5}), "the key 1 in .*Table.*gains"),
        (mate.WrapperSpec(mate.MultiCamera, target_agent=mate.GreedyTargetAgent()), "MultiCamera.*target_agent"),
        (mate.WrapperSpec(mate.MessageFilter, filter=max), "MessageFilter.*filter"),
    ],
)
def test_a_spec_refuses_by_name_what_json_would_not_give_back(wrapper, name):
    with pytest.raises(mate.MateError, match=name) as caught:
        mate.make(wrappers=[wrapper]).spec.to_json()
    assert isinstance(caught.value, TypeError)
