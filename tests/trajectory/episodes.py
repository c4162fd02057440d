"""Recorded episodes for the tests."""

from pathlib import Path

import numpy as np

import mate

VERSION_1 = Path(__file__).parent / "data" / "version-1.npz"


def load_all(folder, pattern="*.npz"):
    return [mate.Trajectory.load(path) for path in sorted(folder.glob(pattern))]


def record(folder, steps=20, seed=0, config="2v4-9", **overrides):
    """One episode between greedy teams."""
    env = mate.RecordTrajectory(mate.make(config=config, max_episode_steps=steps, **overrides), folder)
    env = mate.SingleTarget(env)
    env.reset(seed=seed)
    while not any(env.step(np.array([90.0, -30.0]))[2:4]):
        pass
    return load_all(folder)[-1]


def contents(states):
    """All that can be read from states, by name."""
    kinds = states.cameras, states.targets, states.obstacles
    entities = [{name: getattr(kind, name) for name in dir(kind)} for kind in kinds]
    counters = states.episode_step, states.num_delivered_cargoes, states.sparse_return
    return entities, counters, states.warehouses, states.random, dict(states.extras)


def assert_same(ours, theirs):
    assert ours.config == theirs.config
    np.testing.assert_equal(contents(ours.states), contents(theirs.states))
    for name in ("camera_actions", "target_actions", "rewards"):
        np.testing.assert_equal(getattr(ours, name), getattr(theirs, name))
