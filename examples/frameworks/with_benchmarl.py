"""Train two cameras with BenchMARL's MAPPO, and log to a new folder here. Needs the extra `benchmarl`."""

import argparse

import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from torchrl.envs import ExplorationType, set_exploration_type

import mate
from mate.integrations.benchmarl import BenchMARLTask

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--iterations", type=int, default=80)
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()
torch.set_num_threads(1)


def for_training(envs):
    envs = mate.MultiCamera(envs, target_agent="greedy")
    envs = mate.RescaledObservation(mate.RelativeCoordinates(envs))
    envs = mate.AuxiliaryCameraRewards(envs, {"num_tracked": 0.05})
    return mate.FrameSkip(envs, 5)


arguments = {"max_episode_steps": 200, "num_threads": 1, "wrappers": [for_training]}
task = BenchMARLTask("MATE-2v4-0-v0", **arguments)

config = ExperimentConfig.get_from_yaml()
config.loggers, config.evaluation = ["csv"], False  # by default it logs to wandb too
config.max_n_iters, config.max_n_frames = flags.iterations, None
config.on_policy_n_envs_per_worker = 128
config.on_policy_collected_frames_per_batch = 128 * 40
config.on_policy_n_minibatch_iters, config.on_policy_minibatch_size = 4, 512
config.lr, config.gamma = 2e-3, 0.9
network = MlpConfig.get_from_yaml()
network.num_cells = [64, 64]
algorithm = MappoConfig.get_from_yaml()
experiment = Experiment(task, algorithm, network, flags.seed, config)
experiment.run()


@torch.no_grad()
@set_exploration_type(ExplorationType.DETERMINISTIC)
def coverage(policy):
    """The mean over 500 fresh episodes. With no policy, actions are random."""
    env = task.get_env_fun(500, continuous_actions=True, seed=1_000_000, device="cpu")()
    return env.rollout(env.max_steps, policy)["next", "info", "coverage_rate"].mean()


print(f"coverage: random {coverage(None):.3f}, trained {coverage(experiment.policy):.3f}")
