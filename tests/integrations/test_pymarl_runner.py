"""`BatchRunner` against the parts of PyMARL that it talks to. PyMARL isn't on PyPI, so these state its protocol."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("torch")

import torch

import mate
from mate.integrations.pymarl import BatchRunner, PyMARLEnv
from tests.integrations import scenes  # noqa: F401  # it registers a task

WORLDS = 8
SHAPED = mate.WrapperSpec(mate.AuxiliaryCameraRewards, {"soft_coverage_score": 1.0})
TASK = {"config": "StaggeredEnds-v0", "wrappers": [mate.DiscreteCamera, SHAPED]}


class EpisodeBatch(dict):
    """A tensor of (episodes, time, ...) for each key. `scheme` has each one's remaining shape and its type."""

    def __init__(self, scheme, groups, batch_size, max_seq_length, preprocess, device):
        for key, (shape, dtype) in (scheme | {"filled": ((1,), torch.long)}).items():
            self[key] = torch.zeros(batch_size, max_seq_length, *shape, dtype=dtype, device=device)

    def update(self, data, bs, ts, mark_filled):
        assert not mark_filled
        for key, values in data.items():
            assert values.dtype == self[key].dtype
            self[key][bs, ts] = values.view_as(self[key][bs, ts])


class Controller:
    action_selector = SimpleNamespace(epsilon=0.5)

    def init_hidden(self, batch_size):
        self.calls = 0

    def select_actions(self, batch, t_ep, t_env, bs, test_mode):
        assert self.calls == t_ep
        self.calls += 1
        return (batch["obs"][bs, t_ep].abs().sum(-1) * 10).long() % 25


@pytest.fixture
def make_runner(monkeypatch):
    monkeypatch.setitem(sys.modules, "components.episode_buffer", SimpleNamespace(EpisodeBatch=EpisodeBatch))

    def make(seed=0, **settings):
        log = {}
        args = SimpleNamespace(batch_size_run=WORLDS, env_args=TASK | {"seed": seed}, device="cpu", **settings)
        args.test_nepisode, args.runner_log_interval = 2 * WORLDS, 1000
        runner = BatchRunner(args, SimpleNamespace(log_stat=lambda key, value, t: log.update({key: value})))
        sizes = runner.get_env_info()
        scheme = {
            "state": ((sizes["state_shape"],), torch.float32),
            "obs": ((2, sizes["obs_shape"]), torch.float32),
            "actions": ((2, 1), torch.long),
            "avail_actions": ((2, sizes["n_actions"]), torch.int),
            "reward": ((1 if settings.get("common_reward", True) else 2,), torch.float32),
            "terminated": ((1,), torch.uint8),
        }
        runner.setup(scheme=scheme, groups={"agents": 2}, preprocess={"actions": None, "state": None}, mac=Controller())
        return runner, log

    return make


@pytest.mark.parametrize("settings", [{}, {"common_reward": False}, {"reward_scalarisation": "sum"}])
def test_each_episode_is_stored_as_one_environment_plays_it(make_runner, settings):
    runner, log = make_runner(**settings)
    batch = runner.run()
    lengths = batch["filled"].sum(dim=(1, 2)) - 1
    assert len(set(lengths.tolist())) > 1
    assert 0 < batch["terminated"].sum() < WORLDS
    for world, seed in enumerate(runner.envs.get_states().random["seed"].tolist()):
        env = PyMARLEnv(seed=seed, **TASK, **settings)
        env.reset()
        for t in range(lengths[world] + 1):
            np.testing.assert_array_equal(batch["obs"][world, t], env.get_obs())
            np.testing.assert_array_equal(batch["state"][world, t], env.get_state())
            assert batch["avail_actions"][world, t].tolist() == env.get_avail_actions()
            actions = batch["actions"][world, t, :, 0]
            assert torch.equal(actions, (batch["obs"][world, t].abs().sum(-1) * 10).long() % 25)
            if t < lengths[world]:
                reward, done, info = env.step(actions)
                np.testing.assert_allclose(batch["reward"][world, t], reward)
                assert done == (t + 1 == lengths[world])
                assert batch["terminated"][world, t] == (done and not info["episode_limit"])
        assert not batch["reward"][world, lengths[world] :].any()
    assert runner.t_env == lengths.sum()
    assert log["ep_length_mean"] == lengths.double().mean()
    assert log["is_success_mean"] == batch["terminated"].sum() / WORLDS == 1 - log["episode_limit_mean"]
    total = log["total_return_mean" if "common_reward" in settings else "return_mean"]
    assert (total, log["epsilon"]) == (pytest.approx(batch["reward"].sum().item() / WORLDS, rel=1e-5), 0.5)


def test_tests_are_logged_once_all_are_played_and_count_as_no_steps(make_runner):
    runner, log = make_runner()
    first = runner.run(test_mode=True)
    assert not log
    second = runner.run(test_mode=True)
    returns = torch.cat([first["reward"], second["reward"]]).sum(dim=(1, 2)).numpy()
    np.testing.assert_allclose([log["test_return_mean"], log["test_return_std"]], [returns.mean(), returns.std()], 1e-5)
    assert runner.t_env == 0


def test_neighbouring_seeds_and_tests_share_no_start(make_runner):
    def starts(seed):
        runner = make_runner(seed)[0]
        return {tuple(row) for mode in (False, True) for row in runner.run(mode)["state"][:, 0].tolist()}

    assert starts(0) == starts(0)
    assert len(starts(0) | starts(1)) == 4 * WORLDS


def test_outside_pymarl_it_says_where_it_belongs(make_runner, monkeypatch):
    monkeypatch.delitem(sys.modules, "components.episode_buffer")
    with pytest.raises(mate.MateError, match="inside PyMARL"):
        make_runner()
