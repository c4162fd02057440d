"""Ways to play any environment, and to compare what comes back."""

import numpy as np


def action_for(observations):
    """A lively action that depends on nothing but the observation, so it suits any batch and any copy."""
    if isinstance(observations, tuple):
        return tuple(map(action_for, observations))
    if isinstance(observations, dict):
        return {name: action_for(row) for name, row in observations.items()}
    return 30 * (observations[..., 13:15] + observations[..., 16:18]) % 50 - 25


def play(env, observations, steps):
    """What each step returned."""
    results = []
    for _ in range(steps):
        results.append(env.step(action_for(observations)))
        observations = results[-1][0]
    return results


def of_world(value, world):
    """One world's part of anything that a vector environment returns."""
    if isinstance(value, tuple):
        return tuple(of_world(part, world) for part in value)
    if isinstance(value, dict):
        return {key: of_world(part, world) for key, part in value.items() if not key.startswith("_")}
    return value[world]


def assert_same(ours, theirs):
    """`np.testing.assert_equal`, which goes through tuples, lists and dicts. It is slow, so bytes go first."""
    if not _is_plainly_same(ours, theirs):
        np.testing.assert_equal(ours, theirs)


def _is_plainly_same(ours, theirs):
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return ours.keys() == theirs.keys() and all(_is_plainly_same(ours[key], theirs[key]) for key in ours)
    if isinstance(ours, list | tuple) and isinstance(theirs, list | tuple):
        return len(ours) == len(theirs) and all(map(_is_plainly_same, ours, theirs))
    if not all(isinstance(each, np.ndarray | np.generic | int | float) for each in (ours, theirs)):
        return False
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    return (ours.dtype, ours.shape, ours.tobytes()) == (theirs.dtype, theirs.shape, theirs.tobytes())
