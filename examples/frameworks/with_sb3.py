"""Train a team that shares a policy with Stable-Baselines3's PPO, and score it. Needs the extra `sb3`."""

import argparse

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule

import mate
from mate.integrations.sb3 import SB3VecEnv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--team", choices=["camera", "target"], default="camera")
parser.add_argument("--config", default="MATE-4v8-9")
parser.add_argument("--share", action="store_true", help="let teammates share their tracks")
parser.add_argument("--steps", type=int, default=2_000_000, help="steps of the game to train for")
parser.add_argument("--episodes", type=int, default=200, help="episodes to score")
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()
torch.set_num_threads(1)

# A camera learns faster if most of its reward is for the targets that only it sees.
reward = {"exclusive_coverage_rate": 0.75, "coverage_rate": 0.25} if flags.team == "camera" else None
envs = mate.training_envs(flags.team, flags.config, num_envs=64, share=flags.share, reward=reward, num_threads=1)
env = SB3VecEnv(envs)
settings = {"n_steps": 16, "batch_size": 512, "n_epochs": 4, "gamma": 0.9, "gae_lambda": 0.8}
model = PPO("MlpPolicy", env, LinearSchedule(2e-3, 0.0, 1.0), seed=flags.seed, device="cpu", **settings)


def act(observations):
    """From (worlds, members, values) to (worlds, members)."""
    actions, _ = model.predict(observations.reshape(-1, observations.shape[-1]), deterministic=True)
    return actions.reshape(observations.shape[:2])


policy = mate.Policy(act, like=envs)
members = env.num_envs // envs.num_envs
model.learn(flags.steps // policy.frame_skip * members)  # SB3 counts each action of each member

agent = {f"{flags.team}_agent": policy}
print(mate.run_match(flags.config, **agent, episodes=flags.episodes, seed=1_000_000, max_episode_steps=1000))
