"""With the old gym imported, its classes take ours for their own. ``tox -e old-gym`` runs this under gym 0.23."""

import copy
import json
import pickle

import gym
import gymnasium
import numpy as np
import pytest

import mate.legacy as mate
from tests.forks import output_of
from tests.legacy.scripts import training_env


@pytest.mark.parametrize("library", [gym, gymnasium])
def test_spaces_are_of_both_libraries(library):
    env, spaces = training_env(), library.spaces
    agent = mate.GreedyCameraAgent()
    agent.reset(env.unwrapped.reset()[0][0])
    boxes = env.observation_space[0], env.state_space, env.cameras[0].action_space, agent.action_space
    assert all(isinstance(space, spaces.Box) for space in (*boxes, mate.TERRAIN_SPACE, agent.observation_space))
    assert env.action_space == spaces.Tuple([spaces.Discrete(25)] * 4) == env.action_space
    assert env.action_space != spaces.Tuple([spaces.Discrete(9)] * 4)
    assert json.dumps(env.action_space[0].n) == "25"
    assert json.loads(json.dumps(sample := env.action_space.sample())) == list(sample)

    nested = spaces.Dict({"view": env.observation_space[0], "others": env.action_space})
    nested.seed(0)
    assert nested.sample() in nested
    assert spaces.flatten(nested, nested.sample()).shape == (126 + 4 * 25,)
    assert pickle.loads(pickle.dumps(env.action_space)) == copy.deepcopy(env.action_space) == env.action_space


def test_its_wrappers_go_around_and_between_ours():
    class Halved(gym.ObservationWrapper, metaclass=mate.WrapperMeta):
        def observation(self, observation):
            return observation / 2

    env = gym.Wrapper(mate.RepeatedRewardIndividualDone(Halved(mate.MultiCamera(mate.make()))))
    assert (env.seed(0), env.reset()[0, 0], env.num_teammates) == ([0], 2, 4)
    observations, _, dones, _ = env.step(env.action_space.sample())
    assert (observations[0, 0], dones) == (2, [False] * 4)
    assert isinstance(env, Halved)
    assert (isinstance(env.env, gym.Wrapper), isinstance(env.unwrapped, gym.Wrapper)) == (True, False)
    assert isinstance(env.unwrapped, gym.Env)


def test_its_registry_has_our_ids():
    mate.make()
    env = gym.make("MATE-4v2-0-v0", wrappers=[mate.MultiTarget], reward_type="sparse")
    assert (len(env.reset()), env.config["reward_type"], env.spec.id) == (2, "sparse", "MATE-4v2-0-v0")
    assert len(env.step(np.zeros((2, 2)))) == 4


def test_it_is_never_imported_for_a_program_and_may_be_imported_late():
    script = """
        import contextlib, io, sys, gymnasium, mate.legacy as mate
        print(type(mate.make().state_space) is type(mate.TERRAIN_SPACE) is gymnasium.spaces.Box, "gym" in sys.modules)
        with contextlib.redirect_stderr(io.StringIO()):  # it says that it is unmaintained
            import gym
        print(all(isinstance(space, gym.spaces.Box) for space in (mate.make().state_space, mate.TERRAIN_SPACE)))
    """
    assert output_of("-c", script).split() == ["True", "False", "True"]
