"""`training_envs`: what it stacks, what it pays, and that one network plays every map."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec
from tests.wrappers.contract import assert_same, random_actions

NOISY = Spec(mate.PartialObservation, position_noise=10.0)


class Salary(mate.Wrapper):
    def reward(self, states, default):
        return np.full_like(default, 2.0)


def first_step(envs):
    envs.reset(seed=0)
    return envs.step(*random_actions(envs.action_space, 1))


def follow_the_pulls(observations):
    """A linear network: it sums the columns that say which way to turn and to zoom."""
    pulls = observations[..., 11:].reshape(*observations.shape[:2], 6, -1)[..., -4:-1].sum(axis=2)
    turn, zoom = (np.rint(2 + 8 * pull).clip(0, 4) for pull in (pulls[..., 0] + pulls[..., 1], pulls[..., 2]))
    is_idle = abs(pulls).sum(axis=-1) < 0.02
    return np.where(is_idle, 4, turn + 5 * zoom).astype(int)


def test_it_is_a_stack_of_public_wrappers():
    envs = mate.make_vec("MATE-4v8-9-v0", 3, max_episode_steps=1000, dtype="float32", wrappers=[NOISY])
    envs = mate.DiscreteCamera(mate.MultiCamera(envs, "heuristic"))
    envs = mate.FlatEntities(mate.OpponentTracks(mate.EntityObservation(envs), share=True))
    envs = mate.FrameSkip(mate.AuxiliaryCameraRewards(envs, {"coverage_rate": 1.0}), 5)
    ours = mate.training_envs(opponent="heuristic", num_envs=3, wrappers=[NOISY], share=True)
    assert_same(first_step(ours), first_step(envs))
    assert ours.config.max_episode_steps == 1000


@pytest.mark.parametrize(
    ("arguments", "members", "steps", "limit"),
    [
        ({"team": "target", "config": "2v4-0"}, 4, 10, 1000),
        ({"config": "MATE-Smuggle-v0"}, 1, 10, 500),
        ({"config": "MATE-Spotlight-v0", "wrappers": [NOISY], "max_episode_steps": 70}, 4, 5, 70),
        ({"config": "MATE-Spotlight-v0", "team": "target", "frame_skip": 3}, 8, 3, 300),
    ],
)
def test_the_team_the_frame_skip_and_the_limit(arguments, members, steps, limit):
    envs = mate.training_envs(num_envs=2, **arguments)
    observations, *_ = first_step(envs)
    assert (observations.shape[:2], observations.dtype) == ((2, members), np.float32)
    assert (envs.get_states().episode_step.max(), envs.config.max_episode_steps) == (steps, limit)


def test_a_reward_that_is_given_comes_first_and_then_that_of_a_wrapper_or_a_task():
    def rewards(**arguments):
        return first_step(mate.training_envs(num_envs=16, **arguments))[1]

    assert (rewards(wrappers=[Salary], reward={"baseline": 3.0}) == 15).all()
    assert (rewards(wrappers=[Salary]) == 10).all()
    _, paid, _, _, info = first_step(mate.training_envs(config="MATE-Spotlight-v0", num_envs=16))
    np.testing.assert_array_equal(paid, info["reward_in_view"])
    assert paid.any()


def test_progress_is_the_way_gained_and_does_not_jump_at_a_warehouse():
    envs = mate.MultiTarget(mate.make_vec("MATE-2v4-0-v0", 4))
    envs = mate.MoreTrainingInformation(mate.AuxiliaryTargetRewards(envs, {"progress": 1.0}))
    info, changes = envs.reset(seed=0)[1]["target"], 0
    corners = 925.0 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    for _ in range(160):
        targets, goals, before = envs.get_states().targets, info["goal"], info["goal_distance"]
        info = envs.step(corners[goals] - targets.location)[4]["target"]
        after = np.take_along_axis(info["warehouse_distances"], goals[..., None], axis=-1)[..., 0]
        np.testing.assert_allclose(info["reward"], (before - after) / targets.step_size, atol=1e-9)
        changes += (info["goal"] != goals).sum()
    assert changes > 8


@pytest.mark.parametrize("config", ["4v8-9", "8v8-9", "2v4-0"])
def test_a_network_for_one_map_plays_the_others(config):
    policy = mate.Policy(follow_the_pulls, like=mate.training_envs("camera", "4v8-9", num_envs=1, share=True))
    ours, random = (mate.run_match(config, agent, episodes=4, max_episode_steps=200) for agent in (policy, "random"))
    assert ours.coverage_rate.mean > 1.3 * random.coverage_rate.mean
    assert ours.camera_bytes_per_step.mean > 0


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"wrappers": [Spec(mate.FrameSkip, 2)]}, "set frame_skip"),
        ({"wrappers": [mate.EntityObservation]}, "EntityObservation changes too.*interface"),
        ({"wrappers": [mate.DiscreteCamera], "config": "MATE-Spotlight-v0"}, "DiscreteCamera changes too"),
        ({"wrappers": [mate.MultiCamera]}, "adds the opponent itself"),
        ({"interface": [], "share": True}, "leave them out"),
        ({"reward": {"progress": 1.0}}, "camera reward term"),
        ({"config": "Navigation"}, "no cameras"),
        ({"team": "both"}, "team"),
    ],
)
def test_what_makes_no_sense_is_refused(arguments, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        mate.training_envs(num_envs=2, **arguments)
