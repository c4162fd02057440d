"""Make and check an RLlib environment from the PettingZoo one. Needs `ray[rllib]`, and doesn't start Ray."""

from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

import mate


def make_env(env_config):
    """The function to give to ray.tune.register_env. `env_config` has arguments of training_envs."""
    arguments = dict(mate.training_envs(num_envs=1, **env_config).spec.kwargs)
    del arguments["num_envs"]
    return ParallelPettingZooEnv(mate.parallel_env(**arguments))


env = make_env({"team": "camera", "config": "MATE-4v8-9"})
check_multiagent_environments(env)

observations, infos = env.reset(seed=0)
steps, truncated = 0, {"__all__": False}
while not truncated["__all__"]:
    observations, rewards, terminated, truncated, infos = env.step(env.action_space.sample())
    steps += 1
print(f"{len(observations)} cameras reach the time limit after {steps} steps")
