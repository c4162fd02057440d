"""Train four cameras with EPyMARL's QMIX, and score them. Needs a checkout of EPyMARL, with its requirements."""

import argparse
import logging
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import torch
import yaml

import mate
from mate.integrations.pymarl import BatchRunner

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("epymarl", type=Path, help="the folder of the checkout")
parser.add_argument("--steps", type=int, default=4_000_000, help="steps of the game to train for")
parser.add_argument("--episodes", type=int, default=200, help="episodes to score")
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()
torch.set_num_threads(1)
torch.manual_seed(flags.seed)
np.random.seed(flags.seed)  # noqa: NPY002  # EPyMARL's buffer samples from it
logging.basicConfig(level=logging.INFO, format="%(message)s")

sys.path.insert(0, str(flags.epymarl / "src"))
from run import run_sequential  # noqa: E402
from runners import REGISTRY  # noqa: E402
from utils.logging import Logger  # noqa: E402

decisions = flags.steps // 5  # an action lasts 5 steps
settings = {}
for file in ("default.yaml", "algs/qmix.yaml"):
    settings |= yaml.safe_load((flags.epymarl / "src/config" / file).read_text())
settings |= {
    "env_args": {"map_name": "MATE-4v8-9", "training_envs": True, "max_episode_steps": 200, "num_threads": 1},
    "seed": flags.seed,
    "runner": "batch",
    "batch_size_run": 8,
    "buffer_size": 2000,
    "t_max": decisions,
    "gamma": 0.8,
    "lr": 2e-3,
    "target_update_interval_or_tau": 20,
    "epsilon_anneal_time": decisions // 4,
    "test_interval": decisions // 8,
    "test_nepisode": 32,
    "log_interval": decisions // 10,
    "use_cuda": False,
    "device": "cpu",
}
args, logger = SimpleNamespace(**settings), Logger(logging.getLogger("epymarl"))
runner = BatchRunner(args, logger)
REGISTRY["batch"] = lambda **_: runner
run_sequential(args, logger)


@torch.no_grad()
def act(observations):
    """The cameras share a network, which is also told each one's number. It has no recurrent state."""
    worlds, cameras, _ = observations.shape
    inputs = torch.cat([torch.as_tensor(observations), torch.eye(cameras).expand(worlds, -1, -1)], dim=-1)
    values, _ = runner.mac.agent(inputs, runner.mac.agent.init_hidden())
    return values.argmax(dim=-1)


policy = mate.Policy(act, like=runner.envs)
print(mate.run_match("MATE-4v8-9", policy, episodes=flags.episodes, seed=1_000_000, max_episode_steps=1000))
