"""The usual wrappers for training cameras, on one world, on many, and under PettingZoo."""

import numpy as np

import mate


def for_training(env):
    env = mate.MultiCamera(env, target_agent="greedy")  # the targets feel nothing of what follows
    env = mate.DiscreteCamera(env, levels=5)
    env = mate.RelativeCoordinates(env)
    env = mate.RescaledObservation(env)
    env = mate.AuxiliaryCameraRewards(env, {"coverage_rate": 1.0, "soft_coverage_score": 0.1}, reduction="mean")
    return mate.FrameSkip(env, frame_skip=5)


env = for_training(mate.make("MATE-4v8-9-v0", dtype="float32"))
print("one world: ", env.observation_space.shape, env.action_space)

zoo = for_training(mate.parallel_env("MATE-4v8-9-v0", dtype="float32"))
print("PettingZoo:", zoo.possible_agents, zoo.action_space("camera_0"))

envs = for_training(mate.make_vec("MATE-4v8-9-v0", num_envs=256, dtype="float32"))
observations, info = envs.reset(seed=0)
envs.action_space.seed(0)
print("256 worlds:", observations.shape, observations.dtype)

coverage, shaped = [], []
for _ in range(100):
    actions = envs.action_space.sample()  # your policy goes here
    observations, rewards, terminated, truncated, info = envs.step(actions)
    coverage.append(info["coverage_rate"])
    shaped.append(rewards)

print(f"random cameras track {np.mean(coverage):.0%} of the targets, and earn {np.mean(shaped):.2f} an action")
