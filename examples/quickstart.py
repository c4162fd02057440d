"""Play the cameras in 256 worlds at once, against greedy targets."""

import gymnasium as gym
import numpy as np

import mate

envs = gym.make_vec("MultiAgentTracking-v0", num_envs=256, config="MATE-4v8-9")
envs = mate.MultiCamera(envs, target_agent="greedy")

observations, info = envs.reset(seed=0)
print("observations:", observations.shape)  # worlds, cameras, values

keep_turning = np.tile([5.0, 0.0], (envs.num_envs, envs.num_cameras, 1))
coverage = []
for _ in range(500):
    observations, rewards, terminated, truncated, info = envs.step(keep_turning)
    coverage.append(info["coverage_rate"])

print(f"cameras that just keep turning track {np.mean(coverage):.0%} of the targets")
