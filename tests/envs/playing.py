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


assert_same = np.testing.assert_equal  # goes through tuples, lists and dicts, and wants every bit
