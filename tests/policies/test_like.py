"""``Policy(like=envs)`` takes its settings from the environment that it was trained in."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec

MAP, STEPS = "MATE-4v8-9-v0", 20
SKIP, REWARD = Spec(mate.FrameSkip, 5), Spec(mate.AuxiliaryCameraRewards, {"coverage_rate": 1})


def network(observations):
    """Picks one of 25 actions, by a rule that any change of units or rounding would upset."""
    values = observations["self"] if isinstance(observations, dict) else observations
    return (np.abs(values).sum(axis=-1) * 1000).astype(np.int64) % 25


class Scaled(mate.Wrapper):
    factor = 1.0

    def observation(self, states, default):
        return default * self.factor


class Bonus(mate.Wrapper):
    def reward(self, states, default):
        return default + 1


class Both(Scaled, Bonus):
    pass


def trained_in(*wrappers, **settings):
    return mate.make_vec(MAP, 2, wrappers=wrappers, dtype="float32", max_episode_steps=STEPS, **settings)


def final_state_of_loop(envs):
    observations, _ = envs.reset(seed=0)
    while envs.get_states().episode_step[0] < STEPS:
        observations = envs.step(network(observations))[0]
    return envs.state()


def final_state_as_opponent(policy, *conditions):
    envs = mate.MultiTarget(mate.make_vec(MAP, 2, wrappers=conditions), policy)
    envs.reset(seed=0)
    for _ in range(STEPS):
        envs.step(np.ones((2, 8, 2)))
    return envs.state()


def diagonal(observations):
    return np.ones((*observations.shape[:2], 2))


TEAM = Spec(mate.MultiCamera, diagonal)
RELATIVE, MISSES = Spec(mate.RelativeCoordinates, "camera"), Spec(mate.PartialObservation, miss_rate=0.3)


@pytest.mark.parametrize(
    ("wrappers", "conditions"),
    [
        ([TEAM, mate.DiscreteCamera, mate.EntityObservation, REWARD, Bonus, SKIP, mate.MoreTrainingInformation], []),
        ([MISSES, TEAM, SKIP, mate.DiscreteCamera, mate.RescaledObservation, Spec(mate.FrameSkip, 2)], [MISSES]),
        ([mate.DiscreteCamera, RELATIVE, TEAM, SKIP], []),
        ([mate.DiscreteCamera, RELATIVE, TEAM, SKIP], [mate.DiscreteCamera]),
    ],
)
def test_it_plays_the_episodes_of_the_loop(wrappers, conditions):
    envs = trained_in(*wrappers)
    policy = pickle.loads(pickle.dumps(mate.Policy(network, like=envs)))
    np.testing.assert_array_equal(final_state_as_opponent(policy, *conditions), final_state_of_loop(envs))


def test_it_takes_parameters_as_they_were_last_assigned():
    envs = trained_in(TEAM, mate.DiscreteCamera, Scaled)
    envs.factor = 0.5
    np.testing.assert_array_equal(final_state_as_opponent(mate.Policy(network, like=envs)), final_state_of_loop(envs))


def test_an_entity_network_plays_other_maps():
    policy = mate.Policy(network, like=trained_in(TEAM, mate.DiscreteCamera, mate.EntityObservation))
    assert mate.run_match("2v4-0", policy, episodes=1, max_episode_steps=3).length.mean == 3


@pytest.mark.parametrize(
    ("inside", "match", "remedy"),
    [
        ([mate.WarehouseGoalBits], {}, "trained under WarehouseGoalBits"),
        ([], {"wrappers": [mate.WarehouseGoalBits]}, "leave out WarehouseGoalBits"),
        ([], {"config": "2v4-0"}, "map with 4 cameras, 8 targets and 9 obstacles"),
    ],
)
def test_a_match_with_other_observations_is_refused(inside, match, remedy):
    policy = mate.Policy(network, like=trained_in(*inside, mate.MultiCamera, mate.DiscreteCamera))
    with pytest.raises(mate.MateError, match=remedy):
        mate.run_match(camera_agent=policy, episodes=1, **match)
    assert mate.run_match("4v8-9", policy, wrappers=inside, episodes=1, max_episode_steps=3).length.mean == 3


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: trained_in(), "one team"),
        (lambda: trained_in(TEAM, MISSES), "PartialObservation .* inside MultiCamera"),
        (lambda: trained_in(TEAM, mate.SharedFieldOfView), "SharedFieldOfView"),
        (lambda: trained_in(TEAM, mate.CameraScan), "CameraScan"),
        (lambda: trained_in(TEAM, Both), "Both"),
        (lambda: trained_in(TEAM, SKIP, mate.TargetSelection), "FrameSkip outside TargetSelection"),
        (lambda: gym.wrappers.vector.NormalizeObservation(trained_in(TEAM)), "not a NormalizeObservation"),
    ],
)
def test_an_environment_that_a_policy_cannot_be_like_is_refused_at_once(make, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.Policy(network, like=make())


def test_it_plays_only_the_team_that_it_was_trained_for():
    with pytest.raises(mate.MateError, match="can't play targets"):
        mate.MultiCamera(mate.make(MAP), mate.Policy(diagonal, like=trained_in(TEAM)))
