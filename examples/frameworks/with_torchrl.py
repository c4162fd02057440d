"""Collect a batch of play under TorchRL, and score the untrained network. Needs the extra `torchrl`."""

import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl.envs import check_env_specs
from torchrl.modules import MLP, QValueModule

import mate
from mate.integrations.torchrl import TorchRLEnv

envs = mate.training_envs("camera", "MATE-4v8-9", num_envs=16, max_episode_steps=100)
env = TorchRLEnv(envs, seed=0, global_state=True)
check_env_specs(env)

network = MLP(env.observation_spec["camera", "observation"].shape[-1], 25, num_cells=[64, 64])
values, action, chosen_value = (("camera", key) for key in ("action_value", "action", "chosen_action_value"))
actor = TensorDictSequential(
    TensorDictModule(network, in_keys=[("camera", "observation")], out_keys=[values]),
    QValueModule("categorical", action_value_key=values, out_keys=[action, values, chosen_value]),
)
batch = env.rollout(50, actor, break_when_any_done=False)
print("worlds, steps, cameras, values:", *batch["camera", "observation"].shape)
print("episodes cut short by the time limit:", batch["next", "truncated"].sum().item())

policy = mate.Policy(lambda observations: network(torch.as_tensor(observations)).argmax(dim=-1), like=envs)
print(mate.run_match("MATE-4v8-9", policy, episodes=10, max_episode_steps=1000))
