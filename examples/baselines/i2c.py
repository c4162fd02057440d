"""How I2C (Ding et al., 2020) learns whom to ask. `Team.perceive` does the asking and answering.

A joint critic tells how much each teammate's action changes which of a member's own are best. The prior network
learns to predict, from the member's observation alone, whether that influence is above the median.
"""

import torch
from networks import LEVELS, linear
from optimizer import Optimizer
from torch import Tensor, nn
from torch.nn import functional
from worlds import Worlds

import mate

ACTIONS = LEVELS**2
WIDTH = 32
SAMPLES, LABELLED = 1024, 64  # steps of a rollout for the critic, and for the prior, whose labels cost more


class JointCritic(nn.Module):
    """Each member's advantage for each of its own actions, given all members' features and the others' actions."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.own, self.listener, self.speaker = (linear(width, WIDTH) for _ in range(3))
        self.action, self.values = nn.Embedding(ACTIONS, WIDTH), linear(WIDTH, ACTIONS, 0.1)

    def forward(self, features: Tensor, actions: Tensor) -> Tensor:
        """From (samples, members, width) and (samples, members) to (samples, members, actions)."""
        return self.values(self._hidden(features, actions)[0].relu())

    def influence(self, features: Tensor, actions: Tensor) -> Tensor:
        """For each member i and teammate j: the KL divergence of i's softmax policy, given j's action and not."""
        hidden, pairs = self._hidden(features, actions)
        changes = self.action.weight - self.action(actions)[:, :, None]  # (samples, j, j's action, width)
        values = self.values((hidden[:, :, None, None] + pairs[:, :, :, None] * changes[:, None]).relu())
        given = self.values(hidden.relu()).log_softmax(dim=-1)[:, :, None]
        marginal = values.logsumexp(dim=-2).log_softmax(dim=-1)
        return (given.exp() * (given - marginal)).sum(dim=-1)

    def _hidden(self, features: Tensor, actions: Tensor) -> tuple[Tensor, Tensor]:
        others = 1 - torch.eye(features.shape[1], device=features.device)[..., None]
        pairs = (self.listener(features)[:, :, None] + self.speaker(features)[:, None]).sigmoid() * others / len(others)
        return self.own(features) + (pairs * self.action(actions)[:, None]).sum(dim=2), pairs


class RequestLearner:
    """Trains the joint critic and the team's prior, and keeps the share of teammates that are asked at `rate`."""

    def __init__(self, worlds: Worlds, rate: float | None) -> None:
        team = worlds.team
        if team.design.members < 2:
            raise mate.MateError("I2C needs a team of at least two")
        self._worlds, self._rate, self._prior = worlds, 0.45 if rate is None else rate, team.networks["prior"]
        self._critic = JointCritic(team.design.width).to(team.device)
        self.optimizer = Optimizer(1e-3, self._critic, self._prior)
        self._others = ~torch.eye(team.design.members, dtype=torch.bool, device=team.device)

    def learn(self, rollout: dict[str, Tensor]) -> None:
        steps = rollout["is_real"][..., 0].nonzero()
        if not len(steps):
            return
        chosen = tuple(steps[torch.randperm(len(steps))[:SAMPLES]].T)
        features, actions, advantages, summaries = (
            rollout[key][chosen] for key in ("features", "action", "advantage", "summary")
        )
        values = self._critic(features, actions).gather(-1, actions[..., None])[..., 0]
        with torch.no_grad():
            influence = self._critic.influence(features[:LABELLED], actions[:LABELLED])[:, self._others]
        logits = self._prior(summaries)[:, self._others]
        labels = (influence > influence.median()).float()
        prior_loss = functional.binary_cross_entropy_with_logits(logits[:LABELLED], labels)
        self.optimizer.descend(functional.mse_loss(values, advantages) + prior_loss)

        with torch.no_grad():
            self._prior.threshold.copy_(self._prior(summaries)[:, self._others].quantile(1 - self._rate))
        self._worlds.note(prior_loss=prior_loss, request_rate=rollout["asks"][..., self._others].float().mean())
