"""Train four cameras that share a policy with RSL-RL's PPO, and score them. Needs the extra `rsl-rl`."""

import argparse

import torch
from rsl_rl.runners import OnPolicyRunner
from tensordict import TensorDict

import mate
from mate.integrations.rsl_rl import RslRlVecEnv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=3_000_000, help="steps of the game to train for")
parser.add_argument("--episodes", type=int, default=200, help="episodes to score")
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()
torch.set_num_threads(1)
torch.manual_seed(flags.seed)

# RSL-RL's policies are Gaussians, so its actions are continuous ones.
interface = [mate.RescaledAction, mate.EntityObservation, mate.OpponentTracks, mate.FlatEntities]
reward = {"exclusive_coverage_rate": 0.75, "coverage_rate": 0.25}  # mostly what each camera adds to the team's view
envs = mate.training_envs("camera", "MATE-4v8-9", num_envs=64, interface=interface, reward=reward, num_threads=1)
network = {"class_name": "MLPModel", "hidden_dims": [64, 64], "obs_normalization": True}
ppo = {"num_learning_epochs": 3, "num_mini_batches": 4, "gamma": 0.9, "lam": 0.8, "entropy_coef": 0.0}
settings = {
    "obs_groups": {"actor": ["policy"], "critic": ["policy"]},
    "actor": network | {"distribution_cfg": {"class_name": "GaussianDistribution"}},
    "critic": network,
    "algorithm": {"class_name": "PPO", **ppo},
    "num_steps_per_env": 16,
}
runner = OnPolicyRunner(RslRlVecEnv(envs, seed=flags.seed), settings)
runner.learn(max(1, flags.steps // (64 * 16 * 5)), init_at_random_ep_len=True)  # an action lasts 5 steps
actor = runner.get_inference_policy()


@torch.no_grad()
def act(observations):
    return actor(TensorDict({"policy": torch.as_tensor(observations)}, observations.shape[:2])).clamp(-1, 1)


policy = mate.Policy(act, like=envs)
print(mate.run_match("MATE-4v8-9", policy, episodes=flags.episodes, seed=1_000_000, max_episode_steps=1000))
