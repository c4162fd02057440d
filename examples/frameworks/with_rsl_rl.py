"""Train two cameras with RSL-RL's PPO, whose critic sees the global state. Needs the extra `rsl-rl`."""

import argparse

import torch
from rsl_rl.runners import OnPolicyRunner

import mate
from mate.integrations.rsl_rl import RslRlVecEnv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--iterations", type=int, default=200)
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()
torch.set_num_threads(1)
torch.manual_seed(flags.seed)


def make_env(num_envs, seed):
    envs = mate.make_vec("MATE-2v4-0-v0", num_envs, max_episode_steps=200, num_threads=1)
    envs = mate.RescaledAction(mate.MultiCamera(envs, target_agent="greedy"))
    envs = mate.RescaledObservation(mate.RelativeCoordinates(envs))
    envs = mate.AuxiliaryCameraRewards(envs, {"num_tracked": 0.05})
    return RslRlVecEnv(mate.FrameSkip(envs, 5), seed=seed, global_state=True)


@torch.no_grad()
def coverage(act):
    """The mean over 500 fresh episodes."""
    env = make_env(500, seed=1_000_000)
    observations, total = env.get_observations(), 0.0
    for _ in range(env.max_episode_length):
        observations, _, _, extras = env.step(act(observations))
        total += extras["log"]["/coverage_rate"]
    return total / env.max_episode_length


network = {"class_name": "MLPModel", "hidden_dims": [64, 64], "obs_normalization": True}
settings = {
    "obs_groups": {"actor": ["policy"], "critic": ["policy", "state"]},
    "actor": network | {"distribution_cfg": {"class_name": "GaussianDistribution"}},
    "critic": network,
    "algorithm": {"class_name": "PPO", "num_learning_epochs": 4, "num_mini_batches": 8, "gamma": 0.9, "lam": 0.8},
    "num_steps_per_env": 16,
}
runner = OnPolicyRunner(make_env(128, flags.seed), settings)
runner.learn(flags.iterations, init_at_random_ep_len=True)

random = coverage(lambda observations: 2 * torch.rand(len(observations), 2) - 1)
trained = coverage(runner.get_inference_policy())
print(f"coverage: random {random:.3f}, trained {trained:.3f}")
