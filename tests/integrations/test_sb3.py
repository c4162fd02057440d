import numpy as np
import pytest

pytest.importorskip("stable_baselines3")

import gymnasium as gym
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import mate
from mate.integrations.sb3 import SB3VecEnv
from tests.integrations import scenes


@pytest.mark.parametrize("make", scenes.ONE_TEAM.values(), ids=scenes.ONE_TEAM)
def test_plays_as_the_vector_environment_does(make):
    env = SB3VecEnv(make())
    env.seed(scenes.SEED)
    first, account = scenes.account_of(make)
    np.testing.assert_array_equal(scenes.flat(env.reset(), 1), first, strict=True)
    for step in account:
        observations, rewards, dones, infos = env.step(step.actions)
        np.testing.assert_array_equal(scenes.flat(observations, 1), step.observations, strict=True)
        np.testing.assert_array_equal(rewards, step.rewards, strict=True)
        np.testing.assert_array_equal(dones, step.terminated | step.truncated, strict=True)
        assert [bool(info) for info in infos] == dones.tolist()
        for slot in np.flatnonzero(dones):
            last = infos[slot]["terminal_observation"]
            assert env.observation_space.contains(last)
            np.testing.assert_array_equal(scenes.flat(last, 0)[0], step.last_observations[slot])
            assert infos[slot]["TimeLimit.truncated"] == (not step.terminated[slot])
            assert infos[slot].get("is_success", False) == step.terminated[slot]


def test_the_task_ends_in_every_way():
    """Otherwise the comparisons with it would show less than they seem to."""
    account = scenes.account_of(scenes.staggered)[1]
    assert len({ends for step in account for ends in zip(step.terminated, step.truncated, strict=True)}) == 4


@pytest.mark.parametrize("arguments", [{}, {"copy": False, "dtype": "float32"}, {"autoreset_mode": "same_step"}])
def test_a_time_limit_reaches_the_replay_buffer_with_the_last_observation(arguments):
    model = DQN("MlpPolicy", SB3VecEnv(mate.DiscreteCamera(scenes.cameras(**arguments))), buffer_size=60, seed=5)
    buffer = model.learn(6 * model.n_envs).replay_buffer

    envs = mate.DiscreteCamera(scenes.cameras(dtype="float32"))
    seen = [
        envs.reset(seed=scenes.seeds_of(model.env.envs))[0],
        *(envs.step(actions.reshape(-1, 2))[0] for actions in buffer.actions[:4]),
    ]
    seen = np.reshape(seen, (5, model.n_envs, -1))
    np.testing.assert_array_equal(buffer.observations[:4], seen[:4])
    np.testing.assert_array_equal(buffer.next_observations[:4], seen[1:])
    assert buffer.timeouts[:6].mean(axis=1).tolist() == [0, 0, 0, 1, 0, 0]
    assert not buffer.sample(100).dones.any()


@pytest.mark.parametrize(
    ("algorithm", "policy", "make", "settings"),
    [
        (PPO, "MultiInputPolicy", scenes.staggered, {"n_steps": 4, "n_epochs": 1}),
        (PPO, "MlpPolicy", lambda: mate.TargetSelection(scenes.cameras()), {"n_steps": 4, "batch_size": 24}),
        (SAC, "MlpPolicy", lambda: mate.SingleTarget(scenes.both_teams()), {"learning_starts": 9, "buffer_size": 99}),
    ],
)
def test_algorithms_learn_and_are_evaluated_through_its_own_wrappers(algorithm, policy, make, settings):
    env = VecNormalize(VecMonitor(SB3VecEnv(make())))
    model = algorithm(policy, env, seed=0, device="cpu", **settings)
    before = model.policy.parameters_to_vector()
    model.learn(4 * env.num_envs)
    assert np.abs(model.policy.parameters_to_vector() - before).max() > 0
    lengths = evaluate_policy(model, env, 5, return_episode_rewards=True)[1]
    assert len(lengths) == 5
    assert max(lengths) <= 4


def test_a_seed_and_options_serve_one_reset():
    env = SB3VecEnv(scenes.cameras())
    seeds = env.seed(3)
    first = env.reset()
    assert seeds == np.repeat(scenes.seeds_of(env.envs), 2).tolist()
    env.set_options({"state": env.envs.get_states()})
    env.step(np.ones((6, 2)))
    np.testing.assert_array_equal(env.reset(), first)
    assert not np.array_equal(env.reset(), first)


def test_reset_infos_are_those_of_the_start_of_each_slots_episode():
    env = SB3VecEnv(mate.TargetSelection(scenes.staggered()))
    env.seed(0)
    env.reset()
    expected, dones = np.zeros((env.num_envs, 4)), np.ones(env.num_envs, bool)
    for _ in range(5):
        expected[dones] = env.envs.get_states().extras["camera_target_view_mask"].reshape(-1, 4)[dones]
        np.testing.assert_array_equal([info["action_mask"] for info in env.reset_infos], expected)
        dones = env.step(np.zeros((env.num_envs, 4), int))[2]
    assert expected.any()


def test_runs_with_neighbouring_seeds_share_no_world():
    def seeds(run):
        model = PPO("MlpPolicy", SB3VecEnv(scenes.cameras()), seed=run, n_steps=32, device="cpu")
        model.env.reset()
        return scenes.seeds_of(model.env.envs)

    assert seeds(1) == seeds(1)
    assert len({*seeds(0), *seeds(1)}) == 2 * scenes.WORLDS


def test_a_members_own_details_reach_the_monitor():
    envs = mate.AuxiliaryTargetRewards(scenes.both_teams(max_episode_steps=1), {"normalized_goal_distance": 2.0})
    key = "auxiliary_reward_normalized_goal_distance"
    for role in (mate.MultiTarget, mate.SingleTarget):
        env = VecMonitor(SB3VecEnv(role(envs)), info_keywords=(key, "episode_coverage_rate"))
        env.reset()
        _, rewards, _, infos = env.step(np.zeros((env.num_envs, 2)))
        assert rewards.std() > 0
        np.testing.assert_allclose([2 * info["episode"][key] for info in infos], rewards, rtol=1e-6)


@pytest.mark.parametrize("takes_bits", [False, True])
def test_action_masks_are_those_of_the_episode_that_is_shown(takes_bits):
    """They are asked for as sb3-contrib does."""
    env = VecMonitor(SB3VecEnv(mate.TargetSelection(scenes.cameras(max_episode_steps=2), takes_bits)))
    env.seed(3)
    env.reset()
    assert env.has_attr("action_masks")
    for _ in range(6):
        env.step(np.zeros((6, *env.action_space.shape), int))
        masks = np.stack(env.env_method("action_masks"))
        seen = env.envs.get_states().extras["camera_target_view_mask"].reshape(6, 4)
        np.testing.assert_array_equal(masks[:, 1::2] if takes_bits else masks[:, :4], seen)
        assert (masks[:, ::2] if takes_bits else masks[:, 4]).all()


def test_the_advice_for_make_vec_env_can_be_followed():
    with pytest.raises(mate.MateError, match=r'env_kwargs=\{"wrappers": \[mate.SingleCamera\]\}'):
        make_vec_env("MATE-v0", wrapper_class=mate.SingleCamera)
    assert make_vec_env("MATE-v0", 2, env_kwargs={"wrappers": [mate.SingleCamera]}).reset().shape == (2, 126)


def test_set_attr_changes_a_wrappers_number_for_all_worlds_or_some_and_refuses_the_rest():
    env = SB3VecEnv(mate.RandomMessageDropout(scenes.cameras(), 0.0))
    env.reset()
    env.set_attr("dropout_rate", 1.0)
    env.set_attr("dropout_rate", 0.0, indices=[2, 3])
    assert env.get_attr("dropout_rate") == [1, 1, 0, 0, 1, 1]
    assert env.envs.exchange("camera", np.ones((3, 2, 1)))[1].any(axis=(1, 2)).tolist() == [False, True, False]
    with pytest.raises(mate.MateError, match="can't take indices"):
        env.set_attr("dropout_rate", 0.5, indices=0)
    with pytest.raises(mate.MateError, match="max_episode_steps can't be changed"):
        env.set_attr("max_episode_steps", 1)


def test_attributes_methods_and_pictures_are_those_of_the_vector_environment():
    env = SB3VecEnv(scenes.cameras(render_mode="rgb_array"))
    env.reset()
    assert env.get_attr("num_targets", [0, 5]) == [4, 4]
    assert not env.has_attr("action_masks")
    env.set_attr("note", 1)
    assert env.envs.note == 1
    assert env.env_method("set_render_size", 64) == [None] * 6
    assert env.render().shape == (128, 128, 3)


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda env: SB3VecEnv(scenes.both_teams()), "trains one team"),
        (lambda env: SB3VecEnv(mate.MultiCamera(mate.make())), "mate.make_vec"),
        (lambda env: SB3VecEnv(gym.wrappers.vector.ClipReward(scenes.cameras(), 0, 1)), "outside ClipReward"),
        (lambda env: env.step(np.zeros((3, 2, 2))), r"shape \(6, 2\)"),
        (lambda env: env.step(np.zeros((6, 2))), "call reset"),
        (lambda env: env.set_options([{}] * 6), "one dict"),
        (lambda env: env.env_method("reset", indices=0), "all worlds at once"),
    ],
)
def test_misuse_is_named(misuse, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        misuse(SB3VecEnv(scenes.cameras()))


@pytest.mark.parametrize("flags", [[], ["--team", "target", "--config", "2v4-0"]])
def test_the_example_runs(flags, monkeypatch, capsys):
    assert 0.05 < scenes.score_of_example("with_sb3.py", monkeypatch, capsys, *flags) < 0.95


def test_ppo_takes_entities_on_a_map_with_no_obstacles():
    envs = mate.make_vec("MATE-2v4-0-v0", 2, wrappers=[mate.MultiCamera, mate.DiscreteCamera, mate.EntityObservation])
    model = PPO("MultiInputPolicy", SB3VecEnv(envs), n_steps=4, batch_size=16, n_epochs=1).learn(16)
    assert set(model.observation_space) == {"self", "opponents", "opponents_mask", "teammates", "teammates_mask"}
