"""Branch one moment into a thousand futures, to find which way a camera should turn."""

import numpy as np

import mate

FUTURES, HORIZON = 1000, 40
TURNS = np.array([-5.0, -1.0, 0.0, 1.0, 5.0])  # degrees a step

env = mate.MultiCamera(mate.make("MATE-1v2-9-v0"), target_agent="greedy")
env.reset(seed=1)
for _ in range(5):
    env.step(np.zeros((1, 2)))
moment = env.get_states()

futures = mate.MultiCamera(mate.make_vec("MATE-1v2-9-v0", FUTURES), target_agent="greedy")
# Each turn meets the same 200 futures, so that luck doesn't decide between them.
choices = np.arange(FUTURES) % len(TURNS)
futures.set_states(moment, seed=np.arange(FUTURES) // len(TURNS))

actions = np.zeros((FUTURES, 1, 2))
actions[:, 0, 0] = TURNS[choices]
coverage = np.mean([futures.step(actions)[4]["coverage_rate"] for _ in range(HORIZON)], axis=0)

print(f"Coverage over the {HORIZON} steps after step {env.episode_step}:")
for choice, turn in enumerate(TURNS):
    outcomes = coverage[choices == choice]
    print(f"  turning {turn:+.0f}° a step: {outcomes.mean():.0%}, from {outcomes.min():.0%} to {outcomes.max():.0%}")
