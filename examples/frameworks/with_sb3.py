"""Train two cameras that share a policy, with Stable-Baselines3's PPO. Needs the extra `sb3`."""

import argparse

import numpy as np
import torch
from stable_baselines3 import PPO

import mate
from mate.integrations.sb3 import SB3VecEnv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--iterations", type=int, default=200)
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()
torch.set_num_threads(1)


def make_env(num_envs):
    envs = mate.make_vec("MATE-2v4-0-v0", num_envs, max_episode_steps=200, num_threads=1)
    envs = mate.RescaledAction(mate.MultiCamera(envs, target_agent="greedy"))
    envs = mate.RescaledObservation(mate.RelativeCoordinates(envs))
    envs = mate.AuxiliaryCameraRewards(envs, {"num_tracked": 0.05})
    return SB3VecEnv(mate.FrameSkip(envs, 5))


def coverage(act):
    """The mean over 500 fresh episodes, which take 40 actions each."""
    env = make_env(500)
    env.seed(1_000_000)
    observations, rates = env.reset(), []
    for _ in range(40):
        observations, *_ = env.step(act(observations))
        rates.append(env.info["coverage_rate"])
    return np.mean(rates)


settings = {"n_steps": 16, "batch_size": 512, "n_epochs": 4, "learning_rate": 1e-3, "gamma": 0.9, "gae_lambda": 0.8}
model = PPO("MlpPolicy", make_env(128), seed=flags.seed, device="cpu", **settings)
model.learn(flags.iterations * model.n_steps * model.n_envs)

rng = np.random.default_rng(0)
random = coverage(lambda observations: rng.uniform(-1, 1, (len(observations), 2)))
trained = coverage(lambda observations: model.predict(observations, deterministic=True)[0])
print(f"coverage: random {random:.3f}, trained {trained:.3f}")
