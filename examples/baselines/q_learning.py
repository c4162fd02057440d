"""Value learning for either team: QMIX (Rashid et al., 2018), QPLEX, VDN or IQL, with double Q and λ-returns.

    python examples/baselines/q_learning.py --algorithm qmix --minutes 3 --seed 1 --out runs/qmix.npz

The last line that it prints is the agent, as `mate evaluate` takes it.
"""

import argparse
import copy

import common
import numpy as np
import torch
from networks import LEVELS, MLP, linear
from optimizer import Optimizer
from replay import Replay, follow
from schedule import schedule
from torch import Tensor, nn
from torch.nn import functional
from worlds import Worlds

parser = common.make_parser(__doc__)
parser.set_defaults(steps=8, gamma=0.88, lambda_=0.6, learning_rate=3e-3)
add = parser.add_argument
add("--algorithm", choices=["qmix", "qplex", "vdn", "iql"], default="qmix", help="how the members' values are mixed")
add("--replay", type=common.positive(int), default=4, help="how many rollouts are kept")
add("--gradient-steps", type=common.positive(int), default=4, help="for each rollout")
add("--minibatch", type=common.positive(int), default=64, help="sequences for each gradient step")
add("--epsilon", type=common.fraction, default=0.05, help="the chance of a random action, from a fifth of the run on")
add("--target-rate", type=common.fraction, default=0.5, help="how far the target network follows after each rollout")


class Mixer(nn.Module):
    """QMIX's network. Its weights come from the global state and are never negative, so the best actions stay best."""

    WIDTH = 16

    def __init__(self, members: int, state_size: int) -> None:
        super().__init__()
        self.sizes = [members * self.WIDTH, self.WIDTH, self.WIDTH, 1]
        self.hypernetwork = nn.Sequential(MLP(state_size, 32), linear(32, sum(self.sizes), 0.01))
        # It starts out near VDN's mean.
        first, _, second, _ = self.hypernetwork[-1].bias.detach().split(self.sizes)
        first.fill_(1 / members)
        second.fill_(1 / self.WIDTH)

    def forward(self, values: Tensor, state: Tensor) -> Tensor:
        first, first_bias, second, second_bias = self.hypernetwork(state).split(self.sizes, dim=-1)
        hidden = (values[..., None] * first.abs().unflatten(-1, (-1, self.WIDTH))).sum(dim=-2) + first_bias
        return (functional.elu(hidden) * second.abs()).sum(dim=-1, keepdim=True) + second_bias


class DuplexMixer(nn.Module):
    """QPLEX's network (Wang et al., 2021). It mixes the members' best values apart from their actions' advantages.

    An advantage's weight may depend on all members' actions. It is positive, so the best actions stay best.
    """

    HEADS = 4

    def __init__(self, members: int, state_size: int) -> None:
        super().__init__()
        self.sizes = [members, 1, self.HEADS, self.HEADS * members]
        self.read_state, self.of_state = MLP(state_size, 32), linear(32, sum(self.sizes), 0.01)
        self.read_actions = nn.EmbeddingBag(members * LEVELS**2, 32, mode="mean")
        self.of_actions = linear(32, self.HEADS * members, 0.01)
        self.register_buffer("first_actions", LEVELS**2 * torch.arange(members), False)
        # It starts out near VDN's mean.
        weights, _, keys, _ = self.of_state.bias.detach().split(self.sizes)
        weights.fill_(1 / members)
        keys.fill_(4 / self.HEADS)

    def forward(self, chosen: Tensor, best: Tensor, actions: Tensor, state: Tensor) -> Tensor:
        hidden = self.read_state(state)
        weights, bias, keys, by_state = self.of_state(hidden).split(self.sizes, dim=-1)
        joint_action = self.read_actions((actions + self.first_actions).flatten(end_dim=-2)).view_as(hidden)
        gates = by_state.sigmoid() * self.of_actions((hidden + joint_action).relu()).sigmoid()
        importance = (keys.abs()[..., None] * gates.unflatten(-1, (self.HEADS, -1))).sum(dim=-2)
        values, advantages = weights.abs() * chosen, (weights.abs() * (chosen - best)).detach()
        return (values + (importance - 1) * advantages).sum(dim=-1, keepdim=True) + bias


class Values(nn.Module):
    """The members' action values, as a dueling network whose advantages are the actor's outputs, and their mix."""

    def __init__(self, worlds: Worlds, algorithm: str) -> None:
        super().__init__()
        design = worlds.team.design
        self.algorithm, self.actor, self.baseline = algorithm, worlds.team.actor, linear(design.width, 1)
        mixer = {"qmix": Mixer, "qplex": DuplexMixer}.get(algorithm)
        self.mixer = mixer(design.members, worlds.envs.state().shape[-1]) if mixer else None

    def forward(self, batch: dict[str, Tensor]) -> Tensor:
        advantages, features, _ = self.actor(batch)
        return advantages + (self.baseline(features) - advantages.mean(dim=-1, keepdim=True))

    def mix(self, values: Tensor, actions: Tensor, batch: dict[str, Tensor]) -> Tensor:
        """The value of these actions: each member's own for IQL, and else the team's."""
        chosen = values.gather(-1, actions[..., None])[..., 0]
        if self.algorithm == "qmix":
            return self.mixer(chosen, batch["state"])
        if self.algorithm == "qplex":
            return self.mixer(chosen, values.amax(dim=-1), actions, batch["state"])
        return chosen.mean(dim=-1, keepdim=True) if self.algorithm == "vdn" else chosen


def train(args: argparse.Namespace) -> None:
    worlds = Worlds(args, "grid")
    team = worlds.team
    online = Values(worlds, args.algorithm).to(team.device)
    target = copy.deepcopy(online).requires_grad_(False)
    optimizer = Optimizer(args.learning_rate, online)
    replay, epsilon = Replay(args.replay), 1.0
    state_scale = np.maximum(abs(worlds.envs.state()).max(axis=0), 1)

    def decide() -> dict[str, Tensor]:
        """Play one ε-greedy step in every world."""
        step = worlds.observe()
        advantages, _ = worlds.think(step)
        best = advantages.argmax(dim=-1)
        explores = torch.rand_like(advantages[..., 0]) < epsilon
        step["action"] = torch.where(explores, torch.randint_like(best, advantages.shape[-1]), best)
        if online.mixer is not None:
            step["state"] = team.tensor((worlds.envs.state() / state_scale).astype(np.float32).clip(-2, 2))
        return step | worlds.step(step["action"])

    rollouts = common.rollouts(decide, args.steps)
    for progress in schedule(args, worlds, optimizer, target):
        epsilon = max(1 - 5 * progress, args.epsilon)
        replay.add(next(rollouts))

        for _ in range(args.gradient_steps):
            batch = replay.sample(args.minibatch)
            values = online(batch)
            with torch.no_grad():  # double Q: the online network chooses, and the target network judges
                best_values = target.mix(target(batch), values.argmax(dim=-1), batch)
                rewards = batch["reward"] if args.algorithm == "iql" else batch["reward"].mean(dim=-1, keepdim=True)
                returns = common.lambda_returns(batch, rewards, best_values, args.gamma, args.lambda_)
            errors = online.mix(values, batch["action"], batch)[:, :-1] - returns
            loss = common.mean_of_real(errors.square(), batch)
            optimizer.descend(loss)
        follow(target, online, args.target_rate)
        worlds.note(epsilon=epsilon, value_loss=loss)


if __name__ == "__main__":
    common.main(parser, train)
