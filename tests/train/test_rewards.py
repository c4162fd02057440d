"""The targets' shaped reward is the game's own, moved in time."""

import numpy as np
import pytest

pytest.importorskip("torch")

import mate
from mate.engine.game import Start
from mate.envs.base import game_of
from mate.train.rewards import ShapedRewards
from mate.wrappers.roles import AgentControl

WORLDS, FRAME_SKIP = 4, 7
QUICK = mate.Config("2v2-9", num_cargoes_per_target=4, target={"step_size": 100}, max_episode_steps=600)


def play(config, agent):
    """Each choice's shaped reward for the whole team, (choices, worlds), and the episodes' returns in the game."""
    game, rows = game_of(mate.MultiTarget(mate.make_vec(config=config, num_envs=WORLDS))), np.arange(WORLDS)
    played = AgentControl(game, mate.Team.TARGET, agent, "the test")
    rewards, shaped, returns = ShapedRewards(game, FRAME_SKIP), [], np.zeros(WORLDS)
    played.reset(Start(rows, rows.tolist()))
    while game.worlds.running.any():
        rewards.begin_choice()
        for _ in range(FRAME_SKIP):
            running = game.worlds.running
            played.step([None, None])
            rewards.add_step(running)
            returns[running] += game.worlds["target_team_reward"][running]
        paid, terminals = rewards.end_choice()
        assert (terminals != game.worlds.running).all()
        shaped.append(FRAME_SKIP * paid.sum(axis=1))
    return np.array(shaped), returns


@pytest.mark.parametrize("settings", [{}, {"reward_type": "sparse"}, {"max_episode_steps": 45}], ids=str)
def test_shaping_adds_the_same_to_every_policys_return(settings):
    config = mate.Config(QUICK, **settings)
    (shaped, returns), (idle_shaped, idle_returns) = play(config, "greedy"), play(config, "random")
    assert (returns != idle_returns).any()
    np.testing.assert_allclose(shaped.sum(axis=0) - returns, idle_shaped.sum(axis=0) - idle_returns, atol=1e-8)


def test_dense_and_sparse_games_are_shaped_alike():
    dense, sparse = (play(mate.Config(QUICK, reward_type=kind), "greedy")[0] for kind in ("dense", "sparse"))
    np.testing.assert_allclose(dense, sparse, atol=1e-8)


def test_unseen_targets_are_paid_on_the_way_and_not_at_the_door():
    config = mate.Config(QUICK, camera={"location": []}, obstacle={"location_random_range": []})
    shaped, _ = play(config, "greedy")
    assert (shaped[:8] > 0).mean() > 0.8
    assert shaped.max() < (config.freight_scale + config.bounty_scale) / 2
