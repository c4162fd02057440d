import numpy as np
import pytest

pytest.importorskip("torchrl")

import torch
from torchrl import collectors
from torchrl.envs import GymEnv, RewardSum, StepCounter, check_env_specs
from torchrl.modules import QValueModule

import mate
from mate.integrations.torchrl import TorchRLEnv
from tests.integrations import scenes


@pytest.mark.parametrize("make", scenes.ONE_TEAM.values(), ids=scenes.ONE_TEAM)
def test_plays_as_the_vector_environment_does_and_keeps_to_its_specs(make):
    first, account = scenes.account_of(make)
    env = TorchRLEnv(make(), seed=scenes.SEED, global_state=True)
    ((team, names),) = env.group_map.items()
    now = env.reset()
    np.testing.assert_array_equal(scenes.flat(now[team, "observation"], 2), first, strict=True)
    for step in account:
        now[team, "action"] = torch.as_tensor(step.actions).unflatten(0, (-1, len(names)))
        played, now = env.step_and_maybe_reset(now)
        after = played["next"]
        np.testing.assert_array_equal(scenes.flat(now[team, "observation"], 2), step.observations)
        np.testing.assert_array_equal(scenes.flat(after[team, "observation"], 2), step.last_observations)
        np.testing.assert_array_equal(after[team, "reward"].ravel(), step.rewards)
        np.testing.assert_array_equal(after["terminated"].repeat_interleave(len(names)), step.terminated)
        np.testing.assert_array_equal(after["truncated"].repeat_interleave(len(names)), step.truncated)
    check_env_specs(env, break_when_any_done=False)


def test_both_teams_are_groups_with_their_own_rewards_and_infos():
    envs = mate.MoreTrainingInformation(mate.DiscreteTarget(scenes.both_teams(max_episode_steps=30)))
    env = TorchRLEnv(envs, seed=0)
    check_env_specs(env)
    assert env.group_map == {"camera": ["camera_0", "camera_1"], "target": [f"target_{n}" for n in range(4)]}
    after = env.rollout(30)["next"]
    assert after["camera", "reward"].any()
    assert (after["camera", "reward"][:, :, :1] == -after["target", "reward"]).all()
    assert (after["target", "info", "is_tracked"].mean(dim=2) == after["info", "coverage_rate"]).all()


def test_a_team_with_no_members_has_no_group():
    env = TorchRLEnv(mate.make_vec("MATE-Navigation-v0", 2), global_state=True)
    check_env_specs(env)
    assert list(env.group_map) == ["target"]


def test_one_member_gets_its_own_reward_and_info():
    envs = mate.AuxiliaryTargetRewards(scenes.both_teams(), {"normalized_goal_distance": 1.0})
    env = TorchRLEnv(mate.SingleTarget(mate.MoreTrainingInformation(envs)), seed=1)
    after = env.rollout(1)["next", "target"]
    assert env.envs.index.any()
    location, goal = after["observation"][..., 13:15], after["info", "goal"].long()
    corners = after["observation"][..., 4:12].unflatten(-1, (4, 2))
    distance = (corners.take_along_dim(goal[..., None], dim=-2)[..., 0, :] - location).norm(dim=-1, keepdim=True)
    torch.testing.assert_close(after["reward"], (distance - 75) / 2000)


def test_a_time_limit_reaches_a_collector_as_truncation_with_the_last_observation():
    env = TorchRLEnv(scenes.cameras(copy=False, dtype="float32"), seed=5)
    env = env.append_transform(RewardSum(reset_keys=["_reset"])).append_transform(StepCounter())
    collector = collectors.Collector(env, env.rand_action, frames_per_batch=6 * scenes.WORLDS)
    collector.set_seed(5)
    collector.reset()
    batch = next(iter(collector))
    collector.shutdown()

    envs = scenes.cameras(dtype="float32")
    envs.reset(seed=scenes.seeds_of(env.envs))
    seen = [envs.step(batch["camera", "action"][:, step].numpy())[0] for step in range(4)]
    np.testing.assert_array_equal(batch["next", "camera", "observation"][:, :4], np.stack(seen, axis=1))
    assert batch["next", "truncated"].float().mean(dim=(0, 2)).tolist() == [0, 0, 0, 1, 0, 0]
    assert not batch["next", "terminated"].any()


def test_worlds_that_are_over_can_wait_for_the_others():
    env = TorchRLEnv(scenes.staggered(), seed=0)
    batch = env.rollout(10, break_when_any_done=False, break_when_all_done=True)
    assert batch.shape == (16, 3)
    assert set(env.envs.episode_step) == {1, 2, 3}


def test_torchrls_q_module_keeps_to_the_action_mask():
    env = TorchRLEnv(mate.TargetSelection(scenes.cameras(), multi_selection=False), seed=0)
    cameras = env.reset()["camera"]
    seen = env.envs.get_states().extras["camera_target_view_mask"]
    cameras["action_value"] = -torch.arange(5.0).expand(3, 2, 5)
    for key in ("action_mask", ("info", "action_mask")):
        chosen = QValueModule("categorical", action_mask_key=key)(cameras.clone())["action"]
        np.testing.assert_array_equal(chosen, np.where(seen.any(axis=2), seen.argmax(axis=2), 4))


def test_a_users_mask_goes_to_the_team_that_it_fits():
    def both_teams(config):
        return scenes.EvenOnly(mate.make_vec(config=config, wrappers=[mate.DiscreteCamera, mate.DiscreteTarget]))

    data = TorchRLEnv(both_teams("2v4-0")).reset()
    assert data["camera", "action_mask"].sum(-1).unique().tolist() == [13]
    assert data["target", "action_mask"].all()
    with pytest.raises(mate.MateError, match="fits both teams"):
        TorchRLEnv(both_teams("2v2-0"))


def test_a_step_mask_cannot_hold_back_a_world_that_goes_on():
    env = TorchRLEnv(scenes.cameras(), seed=0)
    data = env.rand_action(env.reset()).set("_step", torch.tensor([True, False, True]))
    with pytest.raises(mate.MateError, match="leaves out world 1"):
        env.step(data)
    assert env.envs.episode_step.tolist() == [0, 0, 0]


def test_runs_with_neighbouring_seeds_share_no_world():
    env, seeds = TorchRLEnv(scenes.cameras()), []
    for run in (0, 1, 1):
        env.set_seed(run)
        env.reset()
        seeds += scenes.seeds_of(env.envs)
    assert len(set(seeds)) == 2 * scenes.WORLDS


def test_specs_and_data_are_on_the_device():
    envs = mate.CameraScan(mate.MoreTrainingInformation(mate.TargetSelection(scenes.both_teams())))
    env = TorchRLEnv(envs, global_state=True, device="meta")
    assert {spec.device.type for spec in env.specs.values(True, True)} == {"meta"}
    assert {values.device.type for values in env._reset().values(True, True)} == {"meta"}  # `reset` would read them


def test_torchrls_own_gym_env_makes_our_ids_and_skips_frames_itself():
    env = GymEnv("MATE-v0", wrappers=[mate.SingleCamera], frame_skip=2)
    assert env.rollout(3)["observation"].shape == (3, 126)
    assert env.episode_step == 6


def test_a_bad_seed_or_action_is_named():
    env = TorchRLEnv(scenes.cameras())
    with pytest.raises(mate.MateError, match="seed"):
        env.set_seed(-1)
    with pytest.raises(mate.MateError, match="finite"):
        env.step(env.reset().set(("camera", "action"), torch.full((3, 2, 2), torch.nan)))


def test_the_example_runs(monkeypatch, capsys):
    assert "time limit: 32" in scenes.run_example("with_torchrl.py", monkeypatch, capsys)


def test_entities_keep_to_their_specs_under_a_key_that_torchrl_can_hold():
    env = TorchRLEnv(mate.make_vec("MATE-2v4-0-v0", 2, wrappers=[mate.MultiCamera, mate.EntityObservation]), seed=0)
    check_env_specs(env)
    assert env.reset()["camera", "observation", "own"].shape == (2, 2, 11)


def test_a_seed_and_options_given_to_reset_take_effect():
    env = TorchRLEnv(mate.make_vec("MATE-2v4-0-v0", 2))
    env.set_seed(5)
    first = env.reset()["camera", "observation"]
    assert torch.equal(env.reset(seed=5)["camera", "observation"], first)
    env.reset(options={"state": {"cameras": {"camera_0": {"viewing_angle": 31}}}})
    assert env.envs.get_states().cameras.viewing_angle[:, 0].tolist() == [31, 31]
