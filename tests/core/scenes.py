"""Worlds that are laid out by hand."""

import numpy as np

import mate
from tests.core.plain_rules import WAREHOUSES, unit

ANYWHERE = [-1000, 1000, -1000, 1000]


def camera(x=0, y=0, heading=0, angle=90, radius=40):
    """It sees 600 far at an angle of 90."""
    return [x, y, radius, *600 * np.sqrt(90 / angle) * unit(heading), angle, 600, 5, 2.5]


def target(x, y, speed=20, goal=None):
    return [x, y, 500, goal is not None, speed, 1, *(np.arange(4) == goal), 0, 0, 0, 0]


def state_of(cameras, targets, obstacles, waiting=1):
    header = [len(cameras), len(targets), len(obstacles), 0, *WAREHOUSES.ravel(), 75]
    pay = [100.0 * row[3] for row in targets]
    return np.concatenate([header, *cameras, *targets, *obstacles, pay, pay, (waiting * (1 - np.eye(4))).ravel()])


def config_for(cameras, targets, obstacles, speed=20, transmittance=0):
    """A map with these counts, for any state."""
    return mate.Config(
        {
            "camera": {"location_random_range": cameras * [ANYWHERE], "max_sight_range": 600},
            "target": {"location_random_range": targets * [ANYWHERE], "step_size": speed},
            "obstacle": {"location_random_range": obstacles * [ANYWHERE], "radius": 1, "transmittance": transmittance},
        }
    )


def staged(cameras=(), targets=(), obstacles=(), waiting=1, **settings):
    """An environment that has been reset to these rows, and its first observations."""
    env = mate.make(config=config_for(len(cameras), len(targets), len(obstacles), **settings))
    return env, env.reset(seed=0, options={"state": state_of(cameras, targets, obstacles, waiting)})[0]


def seen_targets(env, camera_observations):
    slices = mate.observation_slices_of("camera", env.num_cameras, env.num_targets, env.num_obstacles)
    return camera_observations[..., slices["opponent_mask"]] == 1
