"""Worlds in mid-play, and the parts of what is observed in them."""

import functools

import numpy as np

import mate

TEAMS = ("camera", "target")
SIZES = {"camera": 4, "target": 8}
WORLDS = 48
MAP = {"config": "4v8-9", "num_cargoes_per_target": 4}  # so little cargo that warehouses run empty


@functools.cache
def busy_states():
    """Global states with loaded and unloaded targets, and warehouses that only some know to be empty."""
    envs = mate.MultiCamera(mate.make_vec(num_envs=WORLDS, **MAP))
    envs.reset(seed=5)
    for _ in range(450):
        envs.step(np.tile([3.0, 0.1], (WORLDS, 4, 1)))
    return envs.state()


def busy(*wrappers, **arguments):
    """A batch in the busy states, its observations by team, and its info."""
    envs = mate.make_vec(num_envs=WORLDS, wrappers=wrappers, **MAP, **arguments)
    observations, info = envs.reset(seed=0, options={"state": busy_states()})
    return envs, dict(zip(TEAMS, observations, strict=True)) if isinstance(observations, tuple) else observations, info


def slots(observations, team, kind):
    """(..., observers, entities, values), for the opponents, obstacles or teammates."""
    parts = mate.observation_slices_of(team, 4, 8, 9)
    part, width = observations[..., parts[f"{kind}_states_with_mask"]], parts[f"{kind}_mask"].step
    return part.reshape(*part.shape[:-1], -1, width)


def seen(observations, team, kind):
    return slots(observations, team, kind)[..., -1] == 1


def own(observations, team):
    return observations[..., mate.observation_slices_of(team, 4, 8, 9)["self_state"]]


def standing_still(envs):
    return tuple(np.zeros(space.shape, space.dtype) for space in envs.action_space)
