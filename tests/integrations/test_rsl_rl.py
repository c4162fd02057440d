import numpy as np
import pytest

pytest.importorskip("rsl_rl")

import torch
from rsl_rl.runners import OnPolicyRunner

import mate
from mate.integrations.rsl_rl import RslRlVecEnv
from tests.integrations import scenes


def as_outputs(actions, width):
    """What a policy would give for these actions."""
    if actions.ndim == 1:
        return torch.eye(width)[actions] - 3.0
    return torch.as_tensor(actions if actions.dtype.kind == "f" else actions - 0.5)


@pytest.mark.parametrize("make", scenes.ONE_TEAM.values(), ids=scenes.ONE_TEAM)
def test_plays_as_the_vector_environment_does(make):
    first, account = scenes.account_of(make)
    env = RslRlVecEnv(make(), seed=scenes.SEED)
    observations = env.get_observations()["policy"].numpy()
    np.testing.assert_array_equal(observations, first, strict=True)
    for step in account:
        observations, rewards, dones, extras = env.step(as_outputs(step.actions, env.num_actions))
        np.testing.assert_array_equal(observations["policy"].numpy(), step.observations, strict=True)
        np.testing.assert_array_equal(extras["final_obs"]["policy"], step.last_observations)
        np.testing.assert_array_equal(rewards.numpy(), step.rewards, strict=True)
        np.testing.assert_array_equal(dones, step.terminated | step.truncated)
        np.testing.assert_array_equal(extras["time_outs"], step.truncated & ~step.terminated)


def test_ppo_bootstraps_at_a_time_limit_and_logs(tmp_path):
    envs = mate.AuxiliaryCameraRewards(scenes.cameras(), {"baseline": 1.0})
    network = {"class_name": "MLPModel", "hidden_dims": [8]}
    settings = {
        "obs_groups": {"actor": ["policy"], "critic": ["state"]},
        "actor": network | {"distribution_cfg": {"class_name": "GaussianDistribution"}},
        "critic": network,
        "algorithm": {"class_name": "PPO", "gamma": 0.5},
        "num_steps_per_env": 6,
        "save_interval": 10,
    }
    runner = OnPolicyRunner(RslRlVecEnv(envs, seed=0, global_state=True), settings, str(tmp_path))
    runner.learn(1)

    storage = runner.alg.storage
    assert storage.dones.float().mean(dim=(1, 2)).tolist() == [0, 0, 0, 1, 0, 0]
    assert storage.values[3].abs().min() > 0
    torch.testing.assert_close(storage.rewards, 1 + 0.5 * storage.values * storage.dones)
    assert b"/coverage_rate" in next(tmp_path.glob("events.*")).read_bytes()


def test_the_state_is_each_worlds_own_and_within_one():
    env = RslRlVecEnv(scenes.cameras(), seed=0, global_state=True)
    state = env.get_observations()["state"].numpy()
    assert np.abs(state).max() <= 1
    np.testing.assert_allclose(state * env.envs.state_space.high, env.envs.state().repeat(2, axis=0), rtol=1e-6)
    assert "state" not in RslRlVecEnv(scenes.cameras()).get_observations()


def test_assigned_episode_lengths_move_the_time_limits():
    env = RslRlVecEnv(mate.FrameSkip(mate.FrameSkip(scenes.cameras(max_episode_steps=20), 2), 3), seed=0)
    assert env.max_episode_length == 4
    env.episode_length_buf = torch.tensor([3, 0, 2, 0, 0, 3])
    assert env.episode_length_buf.tolist() == [3, 3, 2, 2, 0, 0]
    timeouts = [env.step(torch.zeros(6, 2))[3]["time_outs"][::2].tolist() for _ in range(4)]
    assert np.argwhere(timeouts).tolist() == [[0, 0], [1, 1], [3, 2]]
    assert env.episode_length_buf.tolist() == [3, 3, 2, 2, 0, 0]


def test_episode_lengths_can_be_edited_in_place():
    env = RslRlVecEnv(scenes.cameras(), seed=0)
    env.episode_length_buf[:2] = 3
    env.episode_length_buf[4:] = 1
    assert env.step(torch.zeros(6, 2))[2].tolist() == [True] * 2 + [False] * 4
    assert env.episode_length_buf.tolist() == [0, 0, 1, 1, 2, 2]


def test_successes_are_logged_once_for_each_episode():
    env = RslRlVecEnv(scenes.staggered(), seed=0)
    for _ in range(3):
        _, _, dones, extras = env.step(torch.zeros(32, 2))
        assert extras["log"]["final/is_success"].tolist() == (~extras["time_outs"][dones][::2]).tolist()


def test_ppo_learns_with_a_curiosity_bonus():
    network = {"class_name": "MLPModel", "hidden_dims": [8]}
    curiosity = {"weight": 0.5, "num_outputs": 2, "predictor_hidden_dims": [4], "target_hidden_dims": [4]}
    settings = {
        "obs_groups": {"actor": ["policy"], "critic": ["policy"], "rnd_state": ["policy"]},
        "actor": network | {"distribution_cfg": {"class_name": "GaussianDistribution"}},
        "critic": network,
        "algorithm": {"class_name": "PPO", "rnd_cfg": curiosity},
        "num_steps_per_env": 2,
    }
    envs = mate.FrameSkip(mate.AuxiliaryCameraRewards(scenes.cameras(max_episode_steps=9), {"baseline": 0.0}), 2)
    runner = OnPolicyRunner(RslRlVecEnv(envs, seed=0), settings)
    runner.learn(1)
    assert runner.alg.rnd.weight == 1.0
    assert runner.alg.storage.rewards.min() > 0


def test_actions_are_clipped_to_their_space():
    envs = [RslRlVecEnv(mate.RescaledAction(mate.MultiTarget(scenes.both_teams())), seed=0) for _ in range(2)]
    wild = envs[0].step(torch.tensor([[torch.inf, -0.5]] * 12))[0]
    tame = envs[1].step(torch.tensor([[1.0, -0.5]] * 12))[0]
    assert (wild == tame).all()


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda env: RslRlVecEnv(scenes.both_teams()), "trains one team"),
        (lambda env: env.step(torch.zeros(6)), r"shape \(6, 25\)"),
        (lambda env: env.step(torch.full((6, 25), torch.nan)), "nan at index"),
        (lambda env: setattr(env, "episode_length_buf", torch.full((6,), 4)), "6 numbers from 0 to 3"),
    ],
)
def test_misuse_is_named(misuse, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        misuse(RslRlVecEnv(mate.DiscreteCamera(scenes.cameras())))


def test_the_example_runs(monkeypatch, capsys):
    assert 0.05 < scenes.score_of_example("with_rsl_rl.py", monkeypatch, capsys) < 0.95
