"""Make and check an RLlib environment from the PettingZoo one. Needs `ray[rllib]`, and doesn't start Ray."""

from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

import mate


def make_env(env_config):
    """The function to give to ray.tune.register_env."""
    env = mate.parallel_env("MATE-2v4-0-v0", dtype="float32", **env_config)
    env = mate.RescaledAction(mate.MultiCamera(env, target_agent="greedy"))
    env = mate.RescaledObservation(mate.RelativeCoordinates(env))
    return ParallelPettingZooEnv(mate.FrameSkip(env, 5))


env = make_env({"max_episode_steps": 200})
check_multiagent_environments(env)

observations, infos = env.reset(seed=0)
steps, truncated = 0, {"__all__": False}
while not truncated["__all__"]:
    observations, rewards, terminated, truncated, infos = env.step(env.action_space.sample())
    steps += 1
print(f"{' and '.join(observations)} reach the time limit after {steps} steps")
