"""The protocol that HARL's and MAPPO's runners rely on."""

import numpy as np
import pytest
from gymnasium import spaces

import mate
from mate.integrations.harl import ShareVecEnv, make_eval_env, make_render_env, make_train_env
from tests.integrations import scenes


@pytest.mark.parametrize("make", scenes.ONE_TEAM.values(), ids=scenes.ONE_TEAM)
def test_plays_as_the_vector_environment_does(make):
    first, account = scenes.account_of(make)
    env = ShareVecEnv(make(), seed=scenes.SEED, own_rewards=True)
    leading = env.num_envs, env.n_agents
    obs, share_obs, _ = env.reset()
    np.testing.assert_array_equal(scenes.flat(obs, 2), first, strict=True)
    for step in account:
        obs, share_obs, rewards, dones, infos, _ = env.step(np.float32(step.actions).reshape(*leading, -1))
        assert obs.shape == (*leading, *env.observation_space[-1].shape)
        assert share_obs.shape == (*leading, *env.share_observation_space[-1].shape)
        np.testing.assert_array_equal(scenes.flat(obs, 2), step.observations, strict=True)
        np.testing.assert_array_equal(rewards, step.rewards.reshape(*leading, 1), strict=True)
        np.testing.assert_array_equal(dones, (step.terminated | step.truncated).reshape(leading), strict=True)
        timeouts = [info["bad_transition"] for world in infos for info in world]
        assert timeouts == (step.truncated & ~step.terminated).tolist()
        assert ["original_obs" in world[0] for world in infos] == dones[:, 0].tolist()
        for world in np.flatnonzero(dones[:, 0]):
            last = step.last_observations.reshape(*leading, -1)[world]
            np.testing.assert_array_equal(infos[world][0]["original_obs"], last)
            assert not np.array_equal(infos[world][0]["original_state"], share_obs[world])


def test_every_agent_shares_the_scaled_global_state():
    env = ShareVecEnv(scenes.cameras(), seed=0)
    _, share_obs, available = env.reset()
    scaled = env.envs.state() / np.maximum(env.envs.state_space.high, 1)
    np.testing.assert_array_equal(share_obs, np.float32([scaled, scaled]).swapaxes(0, 1))
    assert available.tolist() == [None] * scenes.WORLDS
    obs, with_own, _ = ShareVecEnv(scenes.cameras(), seed=0, own_rewards=True).reset()
    np.testing.assert_array_equal(with_own, np.concatenate([share_obs, obs], axis=2))


def test_available_actions_are_those_of_the_episode_that_is_shown():
    env = ShareVecEnv(mate.TargetSelection(scenes.cameras(max_episode_steps=2), multi_selection=False), seed=3)
    assert env.action_space == [spaces.Discrete(5)] * 2
    env.reset()
    masks = []
    for _ in range(8):
        masks.append(env.step(np.zeros((3, 2, 1)))[5])
        np.testing.assert_array_equal(masks[-1][..., :4], env.envs.get_states().extras["camera_target_view_mask"])
    assert 0 < np.mean(masks, axis=(0, 1, 2))[:4].mean() < 1


def test_a_users_wrapper_can_give_the_mask():
    available = ShareVecEnv(mate.FrameSkip(scenes.EvenOnly(mate.DiscreteCamera(scenes.cameras())), 2)).reset()[2]
    assert available.tolist() == [[[1, 0] * 12 + [1]] * 2] * scenes.WORLDS


def test_an_action_is_an_index_or_one_hot():
    indices, results = np.arange(6).reshape(3, 2) * 4, []
    for actions in (indices, indices[..., None].astype(np.float32), np.eye(25)[indices]):
        env = ShareVecEnv(mate.DiscreteCamera(scenes.cameras()), seed=0)
        env.reset()
        env.step_async(actions)
        results.append(env.step_wait()[0])
    np.testing.assert_array_equal(results[1:], results[:2])


def test_an_info_has_the_mean_coverage_of_the_episode_and_a_members_own_terms():
    def make():
        return mate.AuxiliaryCameraRewards(scenes.cameras(max_episode_steps=50), {"num_tracked": 1.0})

    env, plain = ShareVecEnv(mate.FrameSkip(make(), 7), seed=1, own_rewards=True), make()
    env.reset(), plain.reset(seed=scenes.seeds_of(env.envs))
    expected = np.mean([plain.step(np.ones((3, 2, 2)))[4]["coverage_rate"] for _ in range(50)], axis=0)
    *_, rewards, dones, infos, _ = [env.step(np.ones((3, 2, 2))) for _ in range(8)][-1]
    assert dones.all()
    assert expected.any()
    np.testing.assert_allclose([world[1]["episode_coverage_rate"] for world in infos], expected)
    assert [[info["auxiliary_reward_num_tracked"] for info in world] for world in infos] == rewards[..., 0].tolist()


def test_all_agents_get_the_teams_reward_unless_harl_reads_each_ones():
    def rewards(**env_args):
        env = make_train_env("gym", 0, 8, {"scenario": "2v4-0", "reward": {"num_tracked": 1}} | env_args)
        env.reset()
        return env.step(np.zeros((8, 2, 1)))[2]

    own = rewards(state_type="FP")
    assert own.std(axis=1).any()
    np.testing.assert_allclose(rewards(), own.mean(axis=1, keepdims=True).repeat(2, axis=1))


def test_runs_and_their_evaluations_share_no_world():
    envs = [make("gym", seed, 3, {"scenario": "2v4-0"}) for make in (make_train_env, make_eval_env) for seed in (1, 2)]
    assert len({state.tobytes() for env in envs for state in env.reset()[1]}) == 12


def test_the_environment_for_rendering_has_the_arrays_of_training():
    env_args = {"scenario": "2v4-0", "render_mode": "rgb_array"}
    env, _, expands_dims, _, count = make_render_env("gym", 0, env_args)
    assert not expands_dims
    assert env.reset()[0].shape == make_train_env("gym", 0, count, env_args).reset()[0].shape
    assert env.render().shape == (800, 800, 3)


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda env: ShareVecEnv(scenes.both_teams()), "trains one team"),
        (lambda env: ShareVecEnv(scenes.cameras(), seed=-1), "seed"),
        (lambda env: env.step(np.zeros((3, 2, 1))), "call reset"),
        (lambda env: env.step(np.zeros((6, 1))), r"shape \(3, 2, 1\)"),
        (lambda env: env.step(np.full((3, 2, 1), 0.5)), "whole numbers"),
        (lambda env: env.step(np.full((3, 2, 1), np.nan)), "finite"),
        (lambda env: env.render("rgb_array"), "render_mode='rgb_array'"),
    ],
)
def test_misuse_is_named(misuse, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        misuse(ShareVecEnv(mate.DiscreteCamera(scenes.cameras())))


def test_probabilities_are_not_taken_for_an_action_mask():
    class Chances(mate.Wrapper):
        def info(self, states):
            return {"action_mask": np.full((len(states), 2, 25), 0.04)}

    envs = mate.make_vec("MATE-2v4-0-v0", 2, wrappers=[mate.MultiCamera, mate.DiscreteCamera, Chances])
    with pytest.raises(mate.MateError, match=r"action_mask is a mask .* holds 0\.04"):
        ShareVecEnv(envs).reset()
