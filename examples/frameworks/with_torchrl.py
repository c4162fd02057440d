"""Collect a batch of both teams' play under TorchRL. Needs the extra `torchrl`."""

from tensordict.nn import TensorDictModule, TensorDictSequential
from torch import nn
from torchrl.envs import check_env_specs

import mate
from mate.integrations.torchrl import TorchRLEnv

envs = mate.make_vec("MATE-2v4-0-v0", num_envs=64, max_episode_steps=100)
envs = mate.RescaledAction(mate.RescaledObservation(mate.RelativeCoordinates(envs)))
env = TorchRLEnv(mate.FrameSkip(envs, 5), seed=0, global_state=True)
check_env_specs(env)


def policy_of(team):
    network = nn.Sequential(nn.Linear(env.observation_spec[team, "observation"].shape[-1], 2), nn.Tanh())
    return TensorDictModule(network, in_keys=[(team, "observation")], out_keys=[(team, "action")])


policy = TensorDictSequential(policy_of("camera"), policy_of("target"))
batch = env.rollout(50, policy, break_when_any_done=False)

print("worlds, steps, targets, values:", *batch["target", "observation"].shape)
print("episodes cut short by the time limit:", batch["next", "truncated"].sum().item())
print(f"coverage of untrained cameras: {batch['next', 'info', 'coverage_rate'].mean():.3f}")
