"""MADDPG (Lowe et al., 2017) for either team, with TD3's twin critics and smoothed targets, and λ-returns.

    python examples/baselines/maddpg.py --minutes 3 --seed 1 --out runs/maddpg.npz

The last line that it prints is the agent, as `mate evaluate` takes it.
"""

import argparse
import copy

import common
import torch
from networks import MLP, Encoder, Shapes, linear
from optimizer import Optimizer
from replay import Replay, follow
from schedule import schedule
from torch import Tensor, nn
from worlds import Worlds

parser = common.make_parser(__doc__)
parser.set_defaults(worlds=128, gamma=0.5, lambda_=0.2, learning_rate=5e-3)
add = parser.add_argument
add("--replay", type=common.positive(int), default=8, help="how many rollouts are kept")
add(
    "--gradient-steps", type=common.positive(int), default=8, help="of the critics for each rollout; the actor has half"
)
add("--minibatch", type=common.positive(int), default=16, help="sequences for each gradient step")
add("--noise", type=common.positive(float), default=0.7, help="the deviation of exploration; actions are in [-1, 1]")
add("--actor-learning-rate", type=common.positive(float), default=3e-3, help="--learning-rate is the critics'")
add("--action-penalty", type=common.fraction, default=0.01, help="on the squares of the actor's outputs")
add("--target-rate", type=common.fraction, default=0.5, help="how far the target networks follow after each rollout")


class Critic(nn.Module):
    """Each member's value, from all members' features and actions."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.features, self.action = linear(width, 32), linear(2, 32, gain=3.0)  # two inputs must not drown in many
        self.own, self.team = linear(32, 1, 0.01), nn.Sequential(MLP(32, 32), linear(32, 1, 0.1))

    def forward(self, features: Tensor, actions: Tensor, own_actions: Tensor | None = None) -> Tensor:
        """With `own_actions`, a member's value is for its own one of those, and the others' `actions`."""
        hidden = self.features(features)
        own = (hidden + self.action(actions)).relu()
        team = own.mean(dim=2, keepdim=True)
        if own_actions is not None:
            played, own = own, (hidden + self.action(own_actions)).relu()
            team = team + (own - played) / own.shape[2]
        return (self.own(own) + self.team(team))[..., 0]


class TwinCritics(nn.Module):
    """Two critics. They share an encoder, which is most of their cost."""

    def __init__(self, shapes: Shapes, width: int) -> None:
        super().__init__()
        self.encoder, self.first, self.second = Encoder(shapes, width), Critic(width), Critic(width)


def noisy(actions: Tensor, deviation: float) -> Tensor:
    return (actions + deviation * torch.randn_like(actions)).clamp(-1, 1)


def train(args: argparse.Namespace) -> None:
    worlds = Worlds(args, "continuous")
    team = worlds.team
    actor, critics = team.actor, TwinCritics(team.shapes, args.width).to(team.device)
    target_actor, target_critics = (copy.deepcopy(network).requires_grad_(False) for network in (actor, critics))
    actor_optimizer = Optimizer(args.actor_learning_rate, actor)
    critic_optimizer = Optimizer(args.learning_rate, critics)
    replay = Replay(args.replay)

    def decide() -> dict[str, Tensor]:
        """Play one noisy step in every world."""
        step = worlds.observe()
        step["action"] = noisy(worlds.think(step)[0].tanh(), args.noise)
        return step | worlds.step(step["action"])

    rollouts = common.rollouts(decide, args.steps)
    for _ in schedule(args, worlds, actor_optimizer, critic_optimizer, target_actor, target_critics):
        replay.add(next(rollouts))

        for number in range(args.gradient_steps):
            batch = replay.sample(args.minibatch)
            with torch.no_grad():
                features, actions = target_critics.encoder(batch), noisy(target_actor(batch)[0].tanh(), 0.1)
                values = torch.minimum(
                    target_critics.first(features, actions), target_critics.second(features, actions)
                )
                returns = common.lambda_returns(batch, batch["reward"], values, args.gamma, args.lambda_)
            features = critics.encoder(batch)
            first, second = (critic(features, batch["action"])[:, :-1] for critic in (critics.first, critics.second))
            value_loss = common.mean_of_real((first - returns).square() + (second - returns).square(), batch)
            critic_optimizer.descend(value_loss)

            if number % 2 == 0:
                outputs = actor(batch)[0]
                values = critics.first(features.detach(), batch["action"], outputs.tanh())
                saturation = outputs.square().mean(dim=-1)  # far out on the tanh, no gradient would be left
                actor_optimizer.descend(common.mean_of_real(args.action_penalty * saturation - values, batch))
        follow(target_actor, actor, args.target_rate)
        follow(target_critics, critics, args.target_rate)
        worlds.note(value_loss=value_loss)


if __name__ == "__main__":
    common.main(parser, train)
