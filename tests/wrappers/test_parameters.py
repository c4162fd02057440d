"""Assigning to an environment changes a wrapper's number, or is refused."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from omegaconf import OmegaConf

import mate
from tests.wrappers.contract import assert_same, of_world, play, random_actions
from tests.wrappers.own import Jitter, Tables

MAP = "MATE-2v4-9-v0"
NUMBERS = [
    (mate.RandomMessageDropout, "dropout_rate", 0.0, 0.6),
    (mate.RestrictedCommunicationRange, "range_limit", np.inf, 500),
    (mate.PartialObservation, "sight_scale", 1.0, 0.2),
    (mate.PartialObservation, "miss_rate", 0.0, 0.7),
    (mate.PartialObservation, "position_noise", 0.0, 30.0),
]


def future(env, seed=3):
    env.reset(seed=seed)
    return play(env, [(0 * cameras, 0 * targets) for cameras, targets in random_actions(env.action_space, 3)])


@pytest.mark.parametrize(("wrapper", "name", "first", "second"), [*NUMBERS, (Jitter, "noise", 0, 1.5)])
def test_an_assigned_number_plays_as_if_it_had_been_passed(wrapper, name, first, second):
    env = mate.FrameSkip(wrapper(mate.make(MAP), **{name: first}), 2)
    before, earlier_copy = future(env), copy.deepcopy(env)
    setattr(env, name, second)
    assert getattr(env, name) == env.get_wrapper_attr(name) == second
    expected = future(mate.FrameSkip(wrapper(mate.make(MAP), **{name: second}), 2))
    assert_same(future(env), expected)
    assert_same(future(pickle.loads(pickle.dumps(env))), expected)
    assert_same(future(earlier_copy), before)
    with pytest.raises(AssertionError):
        assert_same(before, expected)


@pytest.mark.parametrize(("wrapper", "name", "first", "second"), NUMBERS)
def test_each_world_can_have_its_own(wrapper, name, first, second):
    envs = wrapper(mate.make_vec(MAP, 2), **{name: first})
    envs.set_wrapper_attr(name, OmegaConf.create([first, second]))
    assert getattr(envs, name).tolist() == [first, second]
    for world, value in enumerate([first, second]):
        alone = future(wrapper(mate.make(MAP), **{name: value}), 3 + world)
        np.testing.assert_equal([of_world(step, world) for step in future(envs)], alone)
    with pytest.raises(ValueError, match="read-only"):
        getattr(envs, name)[0] = second


@pytest.mark.parametrize("maker", [mate.make, mate.parallel_env, mate.env])
def test_it_takes_effect_within_an_episode_on_every_kind(maker):
    env = mate.RandomMessageDropout(maker(MAP), 0.0)
    env.reset(seed=0)
    assert env.exchange("camera", np.ones((2, 1)))[1].all()
    env.dropout_rate = 1
    assert not env.exchange("camera", np.ones((2, 1)))[1].any()
    with pytest.raises(mate.MateError, match="max_episode_steps can't be changed"):
        env.max_episode_steps = 5


def test_it_works_through_gymnasiums_wrappers_and_vectors():
    env = gym.wrappers.RecordEpisodeStatistics(Jitter(mate.make(MAP)))
    env.set_wrapper_attr("noise", 0.5)
    assert env.unwrapped.noise == env.get_wrapper_attr("noise") == 0.5
    with pytest.raises(mate.MateError, match="reward_type"):
        env.set_wrapper_attr("reward_type", "sparse")

    envs = mate.make_vec(MAP, 2, "sync", wrappers=[Jitter])
    envs.set_attr("noise", [0.2, 0.4])
    assert envs.get_attr("noise") == (0.2, 0.4)


class Padded(mate.Wrapper):
    extra, mode, is_on = 2, "zeros", True

    def observation(self, states, default):
        return np.pad(default, [(0, 0), (0, 0), (0, self.extra)])

    def observation_space(self, default):
        return spaces.Box(-np.inf, np.inf, (default.shape[0] + self.extra,))


@pytest.mark.parametrize(
    ("name", "value", "complaint"),
    [
        ("dropout_rate", 1.5, "dropout_rate must be a number from 0 to 1, not 1.5"),
        ("dropout_rate", [0.1, np.nan], "dropout_rate must be a number from 0 to 1"),
        ("dropout_rate", "0.5", "dropout_rate must be a number"),
        ("dropout_rate", [0.1] * 3, "one for each of the 2 worlds"),
        ("noise", [0.1, 0.2], "Jitter.noise must be one number for all worlds"),
        ("noise", np.nan, "Jitter.noise must be one number"),
        ("mode", "ones", "Padded.mode can't be changed"),
        ("extra", 3, "Padded.extra can't be changed, as a space depends on it"),
        ("delay", 1, "the delay of ExtraCommunicationDelays can't be changed"),
        ("frame_skip", 1, "the frame_skip of FrameSkip"),
        ("target_agent", "random", "the target_agent of MultiCamera"),
        ("team", "target", "the team of"),
        ("miss_rate", 0.5, "unknown parameter 'miss_rate'"),
        ("nosie", 0.5, "did you mean noise"),
        ("dropout", 0.5, "did you mean dropout_rate"),
        ("Dropout_Rte", [0.5, 0.5], "did you mean dropout_rate"),
        ("frameskip", 3, "did you mean frame_skip"),
        ("max_episode_step", 3, "did you mean max_episode_steps"),
        ("dropout_rate", True, "dropout_rate must be a number from 0 to 1, not True"),
        ("noise", True, "Jitter.noise must be a number, not True"),
        ("is_on", 0.3, "Padded.is_on must be True or False"),
        ("Jitter.nosie", 0.5, "did you mean 'Jitter.noise'"),
        *((key, 1, f"{key} can't be changed") for key in ("bounty_factor", "camera", "transmittance", "dtype")),
    ],
)
def test_all_else_is_refused_and_changes_nothing(name, value, complaint):
    stack = [mate.WrapperSpec(mate.RandomMessageDropout, 0.25), mate.ExtraCommunicationDelays, mate.MultiCamera]
    envs = mate.FrameSkip(mate.make_vec(MAP, 2, wrappers=[*stack, Jitter, Padded]), 2)
    for assign in (setattr, type(envs).set_wrapper_attr):
        with pytest.raises(mate.MateError, match=complaint):
            assign(envs, name, value)
    assert (envs.dropout_rate, envs.noise, envs.extra, envs.mode) == (0.25, 0.1, 2, "zeros")
    assert name not in vars(envs)


def test_a_batchs_autoreset_mode_is_fixed():
    with pytest.raises(mate.MateError, match="autoreset_mode can't be changed"):
        mate.make_vec(MAP, 2).autoreset_mode = "SameStep"


def test_other_attributes_are_the_users_own():
    env = mate.make(MAP)
    env.name, env.version, env.best_score = "mine", 3, 0.5
    assert (env.name, env.version, env.best_score) == ("mine", 3, 0.5)
    assert not env.set_wrapper_attr("novel", 1, force=False)
    assert not env.has_wrapper_attr("novel")


def test_a_name_that_two_wrappers_have_is_addressed_as_the_error_says():
    class Shaky(mate.Wrapper):
        noise = 3.0

    env = Shaky(Jitter(Jitter(mate.make(MAP)), noise=0.2))
    addresses = ["Jitter[0].noise", "Jitter[1].noise", "Shaky.noise"]
    for use in (lambda: env.noise, lambda: setattr(env, "noise", 1.0)):
        with pytest.raises(mate.MateError, match="3 wrappers have noise") as caught:
            use()
        assert all(repr(address) in str(caught.value) for address in addresses)
    env.set_wrapper_attr("Jitter[1].noise", 0.7)
    assert [env.get_wrapper_attr(address) for address in addresses] == [0.1, 0.7, 3.0]
    assert Jitter.noise == 0.1


class Gain(mate.Wrapper):
    gain, bias, table = np.ones(2), [0.0, 0.0], {"near": [1.0]}

    def action(self, states, actions):
        return self.gain * actions + self.bias


def test_a_dict_of_numbers_belongs_to_one_environment_and_its_spec():
    env = Tables(mate.make(MAP), gains={"turn": np.full(2, 4.0), "zoom": 1.0})
    env.mixed["gain"] *= 0.5
    env.gains["turn"] *= 0.5
    env.gains["zoom"] = 3.0
    restored = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    assert restored.gains["turn"].tolist() == [2.0, 2.0]
    assert restored.gains["zoom"] == 3.0
    assert Tables(mate.make(MAP)).mixed["gain"].tolist() == [1.0, 1.0]


def test_a_tensor_belongs_to_one_environment_unless_it_is_being_trained():
    torch = pytest.importorskip("torch")

    class Tensors(mate.Wrapper):
        gain = torch.ones(2)
        weights = torch.ones(2, requires_grad=True)

    env = Tensors(mate.make(MAP))
    env.gain *= 0.5
    assert torch.equal(gym.make(env.spec).gain, torch.full((2,), 0.5))
    assert Tensors.gain.tolist() == [1.0, 1.0]
    assert env.weights is Tensors.weights


@pytest.mark.parametrize("arguments", [{"is_on": 0.3}, {"is_on": "false"}, {"gains": {"zoom": True}}])
def test_an_argument_is_a_flag_only_if_its_default_is(arguments):
    with pytest.raises(mate.MateError, match=r"Tables.* must be (True or False|a number)"):
        Tables(mate.make(MAP), **arguments)


def test_a_slip_for_max_cycles_is_refused():
    with pytest.raises(mate.MateError, match="did you mean max_cycles"):
        mate.parallel_env().max_cycle = 5


def test_a_change_in_place_reaches_no_other_environment():
    changed, other = (Gain(mate.MultiCamera(mate.make(MAP))) for _ in range(2))
    changed.gain *= 0.5
    changed.bias[0] = changed.table["near"][0] = 3.0
    assert (changed.gain.tolist(), changed.bias) == ([0.5, 0.5], [3.0, 0.0])
    for untouched in (other, Gain):
        assert (untouched.gain.tolist(), untouched.bias, untouched.table) == ([1, 1], [0, 0], {"near": [1]})


@pytest.mark.parametrize("worlds", [None, 2])
def test_a_spec_carries_the_parameters_that_were_assigned(worlds):
    stack = [mate.PartialObservation, Gain, mate.PartialObservation]
    env = mate.make_vec(MAP, worlds, wrappers=stack) if worlds else mate.make(MAP, wrappers=stack)
    first = env.spec
    env.set_wrapper_attr("PartialObservation[1].miss_rate", [0.2, 0.9] if worlds else 0.5)
    env.bias[1] = 2.0
    env = mate.PartialObservation(env, position_noise=5.0)
    stored = gym.envs.registration.EnvSpec.from_json(env.spec.to_json())
    again = gym.make_vec(stored, worlds) if worlds else gym.make(stored)
    assert_same(future(again), future(env))
    assert (again.bias, again.spec.kwargs["parameters"]) == ([0.0, 2.0], env.spec.kwargs["parameters"])
    assert "parameters" not in first.kwargs
