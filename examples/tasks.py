"""Play the two built-in tasks: at random, and with a few lines of common sense."""

import sys

import numpy as np

import mate

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
WAREHOUSES = 925.0 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])


def play(name, envs, policy):
    """Print the mean return of each world's first episode."""
    observations, info = envs.reset(seed=0)
    envs.action_space.seed(0)
    returns, wins, playing = np.zeros(EPISODES), np.zeros(EPISODES), np.ones(EPISODES, bool)
    while playing.any():
        actions = policy(observations) if policy else envs.action_space.sample()
        observations, rewards, terminated, truncated, info = envs.step(actions)
        returns += playing * rewards
        wins += playing * info.get("is_success", False)
        playing &= ~(terminated | truncated)
    won = f", won {wins.mean():.0%}" if "is_success" in info else ""
    print(f"{name:24} return {returns.mean():.2f} ± {returns.std() / EPISODES**0.5:.2f}{won}")


def follow_the_mark(observations):
    """Under TargetSelection, a camera aims at its choice, and sweeps until it sees it."""
    return observations[..., -8:]


def go_straight(observations):
    """Under GoalControl, the goal's place is all that it takes."""
    return observations[..., 19:23] @ WAREHOUSES


spotlight = mate.make_vec("MATE-Spotlight-v0", EPISODES)
play("Spotlight, at random", spotlight, None)
play("Spotlight, following", mate.TargetSelection(spotlight), follow_the_mark)

smuggle = mate.make_vec("MATE-Smuggle-v0", EPISODES)
play("Smuggle, at random", smuggle, None)
play("Smuggle, straight", mate.GoalControl(smuggle), go_straight)
