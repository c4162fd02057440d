"""Train four cameras with HARL's HAPPO, and score them. Logs go to `results`. Needs HARL, installed from source."""

import argparse

import numpy as np
from harl.utils import envs_tools
from harl.utils.configs_tools import get_defaults_yaml_args, update_args

import mate
from mate.integrations.harl import make_eval_env, make_train_env

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_000_000, help="steps of the game to train for")
parser.add_argument("--episodes", type=int, default=200, help="episodes to score")
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()

envs_tools.make_train_env, envs_tools.make_eval_env = make_train_env, make_eval_env
from harl.runners import RUNNER_REGISTRY  # noqa: E402  # it copies those two names when it is imported

algo_args, _ = get_defaults_yaml_args("happo", "gym")
settings = {
    "seed": flags.seed,
    "num_env_steps": flags.steps // 5,  # an action lasts 5 steps
    "n_rollout_threads": 64,
    "episode_length": 20,
    "ppo_epoch": 3,
    "critic_epoch": 3,
    "critic_num_mini_batch": 4,
    "gamma": 0.9,
    "gae_lambda": 0.8,
    "lr": 2e-3,
    "critic_lr": 2e-3,
    "use_linear_lr_decay": True,
    "share_param": True,
    "use_eval": False,
    "torch_threads": 1,
}
update_args(settings, algo_args)
reward = {"exclusive_coverage_rate": 0.75, "coverage_rate": 0.25}  # mostly what each camera adds to the team's view
env_args = {"scenario": "MATE-4v8-9", "state_type": "FP", "reward": reward, "num_threads": 1}
runner = RUNNER_REGISTRY["happo"]({"algo": "happo", "env": "gym", "exp_name": "mate"}, algo_args, env_args)
runner.run()
runner.close()


def act(observations):
    """Each camera has an actor. These have no recurrent state."""
    unused = np.zeros((len(observations), 1), np.float32)
    actions = [
        actor.act(observations[:, camera], unused, unused, deterministic=True)[0].cpu()
        for camera, actor in enumerate(runner.actor)
    ]
    return np.hstack(actions)


policy = mate.Policy(act, like=runner.envs.envs)
print(mate.run_match("MATE-4v8-9", policy, episodes=flags.episodes, seed=1_000_000, max_episode_steps=1000))
