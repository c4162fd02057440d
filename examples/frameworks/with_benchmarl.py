"""Train four cameras with BenchMARL's IPPO, and score them. Logs go to a new folder. Needs the extra `benchmarl`."""

import argparse

import torch
from benchmarl.algorithms import IppoConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from tensordict import TensorDict
from torchrl.envs import ExplorationType, set_exploration_type

import mate
from mate.integrations.benchmarl import BenchMARLTask

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_000_000, help="steps of the game to train for")
parser.add_argument("--episodes", type=int, default=200, help="episodes to score")
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()
torch.set_num_threads(1)

reward = {"exclusive_coverage_rate": 0.75, "coverage_rate": 0.25}  # mostly what each camera adds to the team's view
task = BenchMARLTask("MATE-4v8-9-v0", training_envs=True, reward=reward, global_state=False, num_threads=1)

config = ExperimentConfig.get_from_yaml()
config.loggers, config.evaluation = ["csv"], False  # by default it logs to wandb too
config.on_policy_n_envs_per_worker = 128
config.on_policy_collected_frames_per_batch = 128 * 20
config.max_n_iters, config.max_n_frames = max(1, flags.steps // (128 * 20 * 5)), None  # an action lasts 5 steps
config.on_policy_n_minibatch_iters, config.on_policy_minibatch_size = 4, 256
config.lr, config.gamma = 1e-3, 0.9
network = MlpConfig.get_from_yaml()
network.num_cells = [64, 64]
algorithm = IppoConfig.get_from_yaml()
algorithm.lmbda = 0.8
experiment = Experiment(task, algorithm, network, flags.seed, config)
experiment.run()


@torch.no_grad()
@set_exploration_type(ExplorationType.DETERMINISTIC)
def act(observations):
    cameras = TensorDict({"observation": torch.as_tensor(observations)}, observations.shape[:2])
    return experiment.policy(TensorDict({"camera": cameras}, [len(observations)]))["camera", "action"]


policy = mate.Policy(act, like=experiment.test_env.envs)
print(mate.run_match("MATE-4v8-9", policy, episodes=flags.episodes, seed=1_000_000, max_episode_steps=1000))
