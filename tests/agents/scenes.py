"""Observations that are written by hand, and ways to play whole episodes."""

import numpy as np

import mate
from tests.core.plain_rules import WAREHOUSES

MAX_SIGHT, MIN_ANGLE, CAMERA_LIMITS, SPEED = 1500.0, 30.0, np.array([5.0, 2.5]), 20.0
BUILT_IN = [
    getattr(mate, f"{kind}{team}Agent")
    for kind in ("Random", "Naive", "Greedy", "Heuristic", "Expert")
    for team in ("Camera", "Target")
] + [mate.WaypointTargetAgent]


def polar(length, angle):
    return length * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])


def camera_row(place=(0, 0), heading=0.0, angle=60.0, min_angle=MIN_ANGLE):
    return [*place, 40, *polar(MAX_SIGHT * np.sqrt(min_angle / angle), heading), angle]


def _header(cameras, targets, index):
    return [cameras, targets, 0, index, *WAREHOUSES.ravel(), 75]


def camera_view(targets=(None,), index=0, cameras=1, limits=CAMERA_LIMITS, loaded=True, **own):
    """`targets` has a place for each one that is seen, and None for the others."""
    slots = [[0] * 5 if place is None else [*place, 500, loaded, 1] for place in targets]
    parts = [_header(cameras, len(targets), index), camera_row(**own), [MAX_SIGHT, *limits], *slots, [0] * 7 * cameras]
    return np.concatenate(parts, dtype=float)


def target_view(place=(0, 0), goal=None, empty=(), cameras=(), index=0, targets=1):
    own = [*place, 500, goal is not None, SPEED, 1, *(np.arange(4) == goal), *np.isin(range(4), empty)]
    parts = [_header(len(cameras), targets, index), own, *([*row, 1] for row in cameras), [0] * 5 * targets]
    return np.concatenate(parts, dtype=float)


def begun(agent, observation):
    agent.reset(observation)
    return agent


def actions_for(agent, observation, steps):
    agent.reset(observation)
    return np.array([agent.act(observation) for _ in range(steps)])


def against(agent, team=None, num_envs=None, config="4v8-9", wrappers=(), **settings):
    """An environment in which `agent` plays its team, and the user the other."""
    role = (mate.MultiTarget, mate.MultiCamera)[agent.TEAM if team is None else team]
    settings |= {"config": config, "wrappers": wrappers}
    env = mate.make("MATE-v0", **settings) if num_envs is None else mate.make_vec("MATE-v0", num_envs, **settings)
    return role(env, agent)


def play(env, steps, seed=0):
    """The states that follow while the user stands still. With no seed, the episode goes on."""
    if seed is not None:
        env.reset(seed=seed)
    states = []
    for _ in range(steps):
        env.step(np.zeros(env.action_space.shape, env.action_space.dtype))
        states.append(env.state())
    return np.array(states)
