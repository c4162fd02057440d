"""The kernels against a plain statement of the rules, and what holds at every step."""

import numpy as np
import pytest

import mate
from mate.config.generator import generate
from tests.core.plain_rules import EMPTY, GOALS, WAREHOUSES, World, norm
from tests.core.scenes import camera, config_for, seen_targets, staged, state_of, target

# Kernels work on eight at a time, so each count falls below, on and above eight and sixteen.
COUNTS = [(0, 1, 0), (1, 1, 1), (0, 9, 17), (3, 7, 0), (8, 8, 8), (9, 2, 7), (2, 17, 9), (17, 3, 16), (7, 16, 3)]


def generated_config(rng, cameras, targets, obstacles, transmittance):
    """Fast targets, so that a short test sees many deliveries. No disc reaches the map's edge."""
    inland = [-800, 800, -800, 800]
    return mate.Config(
        {
            "num_cargoes_per_target": 4,
            "bounty_factor": rng.choice([0.0, 0.3, 1.0, 2.5]),
            "reward_type": str(rng.choice(["dense", "sparse"])),
            "high_capacity_target_split": rng.random(),
            "targets_start_with_cargoes": bool(rng.integers(2)),
            "camera": {
                "location_random_range": cameras * [inland],
                "radius": rng.uniform(0, 30),
                "min_viewing_angle": rng.uniform(10, 120),
                "max_sight_range": rng.uniform(600, 2000),
                "rotation_step": rng.uniform(5, 100),
                "zooming_step": rng.uniform(2, 60),
            },
            "target": {
                "location_random_range": targets * [[-1000, 1000, -1000, 1000]],
                "step_size": rng.uniform(120, 180) if cameras + obstacles > 16 else rng.uniform(200, 300),
                "sight_range": rng.uniform(100, 1200),
            },
            "obstacle": {
                "location_random_range": obstacles * [inland],
                "radius_random_range": [10, 70],
                "transmittance": transmittance,
            },
        }
    )


def haul(world, rng):
    """Head for the goal, or for cargo, with some noise. Most of these moves are too long."""
    goals = [row[GOALS].argmax() if row[GOALS].any() else world.waiting.sum(axis=1).argmax() for row in world.targets]
    return WAREHOUSES[goals] - world.targets[:, :2] + rng.normal(0, 60, (len(goals), 2))


@pytest.mark.parametrize("transmittance", [0, 1])
@pytest.mark.parametrize("counts", COUNTS, ids=str)
def test_the_kernels_agree_with_the_plain_rules(counts, transmittance):
    rng = np.random.default_rng([*counts, transmittance])
    env = mate.make(config=generated_config(rng, *counts, transmittance))
    observations, info = env.reset(seed=0)
    world, reward = World(env.config, env.state()), 0.0
    for step in range(30):
        for rows, observe in zip(observations, (world.camera_observation, world.target_observation), strict=True):
            for index in range(step % 3, len(rows), 3):
                np.testing.assert_allclose(rows[index], observe(index), atol=1e-9, rtol=0)
        assert observations in env.observation_space
        assert info == pytest.approx(world.metrics() | {"camera_team_reward": -reward, "target_team_reward": reward})
        if not world.undelivered:
            break
        actions = rng.normal(0, 60, (counts[0], 2)), haul(world, rng)
        observations, camera_reward, terminated, _, info = env.step(actions)
        reward = world.step(*actions, World(env.config, env.state()))
        np.testing.assert_allclose(env.state(), world.state, atol=1e-6, rtol=0)
        world.state[:] = env.state()  # or each slide along a disc would magnify the rounding of the last
        assert (camera_reward, terminated) == (-reward, not world.undelivered)
    assert world.delivered


@pytest.mark.parametrize("counts", [(3, 7, 0), (9, 2, 7), (17, 9, 3)], ids=str)
def test_they_agree_with_mixed_lenses_and_cameras_that_go_on_and_off(counts):
    rng, cameras = np.random.default_rng(counts), counts[0]
    spans = {
        "min_viewing_angle": (10, 120),
        "max_sight_range": (600, 2000),
        "rotation_step": (5, 100),
        "zooming_step": (2, 60),
    }
    lenses = {key: rng.uniform(*span, cameras) for key, span in spans.items()}
    env = mate.make(config=generated_config(rng, *counts, 0), camera=lenses)
    env.reset(seed=0)
    owners = [lenses["max_sight_range"].tolist().index(row[6]) for row in World(env.config, env.state()).cameras]
    world = World(env.config, env.state(), lenses["min_viewing_angle"][owners])
    for _ in range(6):
        states = env.get_states()
        states.cameras.is_active = world.is_active = rng.random(cameras) < 0.6
        env.set_states(states)
        actions = rng.normal(0, 60, (cameras, 2)), haul(world, rng)
        observations, camera_reward, _, _, info = env.step(actions)
        assert camera_reward == -world.step(*actions, World(env.config, env.state()))
        np.testing.assert_allclose(env.state(), world.state, atol=1e-6, rtol=0)
        world.state[:] = env.state()
        for rows, observe in zip(observations, (world.camera_observation, world.target_observation), strict=True):
            np.testing.assert_allclose(rows, [observe(index) for index in range(len(rows))], atol=1e-9, rtol=0)
        assert observations in env.observation_space
        assert info["coverage_rate"] == world.tracked().mean()


@pytest.mark.parametrize(
    ("config", "steps"),
    [("MATE-4v8-9", 2500), ("MATE-8v8-9", 300), ("MATE-Navigation", 500), ((24, 48, 20), 200)],
    ids=str,
)
def test_what_holds_at_every_step(config, steps):
    config = mate.Config(config) if isinstance(config, str) else generate(*config)
    role = mate.MultiCamera if config.num_cameras else mate.MultiTarget
    env, rng = role(mate.make(config=config)), np.random.default_rng(0)
    env.reset(seed=0)
    area = config.camera.min_viewing_angle * config.camera.max_sight_range**2
    for _ in range(steps):
        before = World(config, env.state())
        action = rng.normal(0, 5, env.action_space.shape) if config.num_cameras else haul(before, rng)
        observations, _, terminated, _, info = env.step(action)
        world = World(config, env.state())
        places = world.targets[:, :2]
        assert world.undelivered + info["num_delivered_cargoes"] == config.num_cargoes_per_target * config.num_targets
        assert abs(places).max() <= 1000
        assert (norm(places[:, None] - world.discs[:, :2]) >= world.discs[:, 2]).all()
        assert (norm(places - before.targets[:, :2]) <= world.targets[:, 4] + 1e-9).all()
        assert np.allclose(world.cameras[:, 5] * norm(world.cameras[:, 3:5]) ** 2, area)
        assert observations in env.observation_space
        assert env.state_space.contains(world.state)
        if terminated:
            break
    assert info["num_delivered_cargoes"]


def test_an_observation_holds_nothing_of_what_its_owner_does_not_see():
    def first_observations(hidden, far, waiting):
        cameras = [camera(), camera(-900, far, heading=far)]
        targets = [target(100, 50), hidden]
        _, (seen_by_cameras, seen_by_targets) = staged(cameras, targets, [[400, -200, 60], [far, -900, 50]], waiting)
        return np.concatenate([seen_by_cameras[0], seen_by_targets[0]])

    behind_an_obstacle, behind_the_camera = target(520, -260), target(-600, 0, goal=1)
    np.testing.assert_array_equal(
        first_observations(behind_an_obstacle, 100, 1), first_observations(behind_the_camera, 300, 0)
    )


def test_hidden_targets_show_through_by_a_fresh_draw_for_each_pair_and_step():
    cameras, targets = [camera(0, -50), camera(0, 50)], [target(500, y) for y in range(9)]
    envs = mate.make_vec(num_envs=2000, config=config_for(2, 9, 1, transmittance=0.3))
    envs.reset(seed=0, options={"state": state_of(cameras, targets, [[250, 0, 100]])})
    still = np.zeros((2000, 2, 2)), np.zeros((2000, 9, 2))
    draws = np.hstack([seen_targets(envs, envs.step(still)[0][0]).reshape(2000, -1) for _ in range(2)]).T
    np.testing.assert_allclose(draws.mean(axis=1), 0.3, atol=0.04)
    np.testing.assert_allclose(np.corrcoef(draws), np.eye(36), atol=0.09)


def test_goals_are_drawn_evenly_among_those_that_cargo_waits_for():
    waiting = np.zeros((4, 4))
    waiting[0] = 0, 1, 0, 3
    envs = mate.make_vec(num_envs=2000, config=config_for(0, 1, 0))
    envs.reset(seed=0, options={"state": state_of([], [target(840, 850)], [], waiting)})
    (_, observations), *_ = envs.step((None, np.tile([10.0, 0.0], (2000, 1, 1))))
    np.testing.assert_allclose(observations[:, 0, 13:][:, GOALS].mean(axis=0), [0, 0.5, 0, 0.5], atol=0.04)


def test_the_last_delivery_ends_the_episode():
    env, _ = staged(targets=[target(830, 900, goal=0)], waiting=0)
    assert env.step((None, [[19.0, 0.0]]))[1:4] == (0, False, False)
    assert env.step((None, [[1.0, 0.0]]))[1:4] == (-200, True, False)
    assert World(env.config, env.state()).targets[0, EMPTY].tolist() == [1, 0, 0, 0]


def test_greedy_targets_take_the_same_paths_whatever_the_cameras_do():
    calm, wild = (mate.MultiCamera(mate.make_vec(num_envs=4)) for _ in range(2))
    rng, rewards = np.random.default_rng(0), np.zeros(2)
    for envs in (calm, wild):
        envs.reset(seed=0)
    for _ in range(1500):
        rewards += calm.step(np.zeros((4, 4, 2)))[1].sum(), wild.step(rng.normal(0, 5, (4, 4, 2)))[1].sum()
        targets = slice(13 + 4 * 9, 13 + 4 * 9 + 8 * 14)
        np.testing.assert_array_equal(calm.state()[:, targets], wild.state()[:, targets])
    assert rewards[0] != rewards[1]
