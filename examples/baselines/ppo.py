"""PPO for either team: MAPPO (Yu et al., 2022) or IPPO, with target selection, TarMAC, DIAL or I2C.

    python examples/baselines/ppo.py --minutes 3 --seed 1 --out runs/ppo.npz

The last line that it prints is the agent, as `mate evaluate` takes it.
"""

import argparse

import common
import torch
from i2c import RequestLearner
from networks import Exchange, linear
from optimizer import Optimizer
from schedule import schedule
from torch import Tensor, nn
from torch.nn import functional
from worlds import Worlds

import mate

parser = common.make_parser(__doc__)
add = parser.add_argument
add("--algorithm", choices=["mappo", "ippo"], default="mappo", help="whether the critic sees the whole team")
add("--select-targets", action="store_true", help="cameras choose whom to follow, and are aimed for them")
add("--talk", choices=["none", "tarmac", "dial", "i2c", "broadcast"], default="none", help="how the members talk")
add("--message-bytes", type=common.positive(int), help="of each message of DIAL; if None, 2")
add("--request-rate", type=common.fraction, help="the share of teammates that I2C asks; if None, 0.45")
add("--epochs", type=common.positive(int), default=1, help="passes over a rollout; new steps cost less than a second")
add("--minibatch", type=common.positive(int), default=32, help="worlds for each gradient step")
add("--clip", type=common.positive(float), default=0.2, help="how far a probability's ratio may leave 1")
add("--entropy", type=common.fraction, default=0.005, help="the weight of the entropy bonus, which falls to 0")


class Critic(nn.Module):
    """Each member's value, from the actor's features. MAPPO's also has the whole team's, and the true coverage."""

    def __init__(self, width: int, is_central: bool) -> None:
        super().__init__()
        self.own, self.value = linear(width, 32), linear(32, 1)
        self.team = linear(width + 1, 32) if is_central else None

    def forward(self, features: Tensor, coverage: Tensor) -> Tensor:
        hidden = self.own(features)
        if self.team is not None:
            hidden = hidden + self.team(torch.cat([features.mean(dim=2), 8 * coverage - 4], dim=-1))[:, :, None]
        return self.value(hidden.relu())[..., 0]


def sample(logits: Tensor, in_view: Tensor | None) -> Tensor:
    """A point of the grid, or a bit for each target. Those out of view are chosen, in case they come into it."""
    if in_view is not None:
        return (torch.rand_like(logits) < logits.sigmoid()) | ~in_view
    below = logits.softmax(dim=-1).cumsum(dim=-1)[..., :-1]
    return (below < torch.rand_like(logits[..., :1])).sum(dim=-1)


def log_prob_and_entropy(logits: Tensor, actions: Tensor, in_view: Tensor | None) -> tuple[Tensor, Tensor]:
    if in_view is not None:
        log_probs = functional.logsigmoid(torch.where(actions, logits, -logits))
        entropies = functional.softplus(logits) - logits * logits.sigmoid()
        return (log_probs * in_view).sum(dim=-1), (entropies * in_view).sum(dim=-1)
    log_probs = logits.log_softmax(dim=-1)
    return log_probs.gather(-1, actions[..., None])[..., 0], -(log_probs.exp() * log_probs).sum(dim=-1)


def replay_channel(batch: dict[str, Tensor]) -> Exchange:
    """What the channel did in the rollout, for what the members would say now, so that gradients reach the senders.

    Each vector that arrived changes by as much as its sender's has. One from before the rollout stays as it was.
    """

    def exchange(payload: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        worlds, steps, members, size = payload.shape
        inbox, delivered, lag = batch["inbox"], batch["delivered"], batch["lag"]
        sent_at = torch.arange(steps, device=payload.device)[:, None, None] - lag
        first_rows = steps * members * torch.arange(worlds, device=payload.device)[:, None, None, None]
        rows = first_rows + members * sent_at.clamp(min=0) + torch.arange(members, device=payload.device)
        changes = (payload - batch["said"]).view(-1, size).index_select(0, rows.flatten()).view_as(inbox)
        return inbox.addcmul(changes, (delivered & (sent_at >= 0))[..., None].float()), delivered, lag

    return exchange


def train(args: argparse.Namespace) -> None:
    if args.select_targets and (args.team == "target" or args.talk == "i2c"):
        raise mate.MateError("--select-targets is for cameras, and not for I2C, whose critic needs the grid of actions")
    if args.request_rate is not None and args.talk != "i2c":
        raise mate.MateError("--request-rate is for --talk i2c")
    if args.message_bytes is not None and args.talk != "dial":
        raise mate.MateError("--message-bytes is for --talk dial")
    message_bytes = (args.message_bytes or 2) if args.talk == "dial" else 0
    worlds = Worlds(args, "selection" if args.select_targets else "grid", args.talk, message_bytes)
    team = worlds.team
    critic = Critic(args.width, is_central=args.algorithm == "mappo").to(team.device)
    optimizer = Optimizer(args.learning_rate, team.actor, critic)
    requests = RequestLearner(worlds, args.request_rate) if args.talk == "i2c" else None

    def decide() -> dict[str, Tensor]:
        """Play one step in every world."""
        step = worlds.observe()
        logits, features = worlds.think(step)
        step["coverage"] = team.tensor(worlds.info["coverage_rate"][:, None].astype("float32"))
        if args.select_targets:
            step["in_view"] = team.tensor(worlds.info["camera"]["action_mask"] == 1)
        if requests:
            step["features"] = features
        step["value"] = critic(features, step["coverage"])
        step["action"] = sample(logits, step.get("in_view"))
        step["log_prob"], _ = log_prob_and_entropy(logits, step["action"], step.get("in_view"))
        return step | worlds.step(step["action"])

    rollouts = common.rollouts(decide, args.steps)
    for progress in schedule(args, worlds, optimizer, *([requests.optimizer] if requests else [])):
        rollout = next(rollouts)
        returns = common.lambda_returns(rollout, rollout["reward"], rollout["value"], args.gamma, args.lambda_)
        rollout = {key: values[:, :-1] for key, values in rollout.items()}
        advantages = returns - rollout["value"]
        advantages = advantages - common.mean_of_real(advantages, rollout)
        advantages = advantages / (common.mean_of_real(advantages.square(), rollout).sqrt() + 1e-8)
        rollout |= {"return": returns, "advantage": advantages}

        # Worlds are independent, so a minibatch is a slice of them, with whole sequences for the GRU and the channel.
        for first in [*range(0, args.worlds, args.minibatch)] * args.epochs:
            batch = {key: values[first : first + args.minibatch] for key, values in rollout.items()}
            logits, features, _ = team.actor(batch, replay_channel(batch))
            log_prob, entropy = log_prob_and_entropy(logits, batch["action"], batch.get("in_view"))
            ratio = (log_prob - batch["log_prob"]).exp()
            clipped = ratio.clamp(1 - args.clip, 1 + args.clip)
            gain = torch.minimum(ratio * batch["advantage"], clipped * batch["advantage"])
            value_loss = (critic(features, batch["coverage"]) - batch["return"]).square()
            loss = 0.5 * value_loss - gain - args.entropy * (1 - progress) * entropy
            optimizer.descend(common.mean_of_real(loss, batch))
        worlds.note(entropy=entropy.mean(), value_loss=common.mean_of_real(value_loss, batch))
        if requests:
            requests.learn(rollout)


if __name__ == "__main__":
    common.main(parser, train)
