"""Proximal policy optimisation of one network that a whole team shares."""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor

from mate.train.hyperparameters import Hyperparameters
from mate.train.model import Model
from mate.train.muon import Muon
from mate.train.rollout import Rollout

_CLIP = 0.2


class Learner:
    def __init__(self, model: Model, hyper: Hyperparameters, generator: torch.Generator) -> None:
        self._model, self._hyper, self._generator = model, hyper, generator
        outputs = model.output_layers()
        self._adam = torch.optim.Adam(outputs, betas=(0.9, 0.99), fused=True)
        self._muon = Muon([layer for layer in model.parameters() if not any(layer is output for output in outputs)])

    def learn(self, rollouts: Sequence[Rollout], share_left: float) -> float:
        """Update the model, at rates that fall with the share of the run that is left. Returns the entropy.

        Each batch has a part of every rollout. The rollouts count alike, however large their teams are.
        """
        hyper, entropies = self._hyper, []
        self._adam.param_groups[0]["lr"] = hyper.adam_lr * share_left
        for batch in zip(*(self._minibatches(rollout) for rollout in rollouts), strict=True):
            self._model.zero_grad()
            for part in batch:
                loss, entropy = self._loss(*part)
                ((loss - hyper.entropy_bonus * share_left * entropy) / len(batch)).backward()
                entropies.append(entropy.item())
            self._adam.step()
            self._muon.step(hyper.muon_lr * share_left, hyper.weight_decay)
        return sum(entropies) / len(entropies)

    def _minibatches(self, rollout: Rollout) -> Iterator[list[Tensor]]:
        """The samples in a random order, once for each epoch."""
        hyper, samples = self._hyper, self._samples(rollout)
        orders = [torch.randperm(len(samples[0]), generator=self._generator) for _ in range(hyper.epochs)]
        for rows in torch.cat(orders).tensor_split(hyper.epochs * hyper.batches):
            yield [part.index_select(0, rows) for part in samples]

    @torch.no_grad()
    def _samples(self, rollout: Rollout) -> list[Tensor]:
        """The arguments of `_loss`, with a row for each choice of a whole team."""
        model, hyper = self._model, self._hyper
        tokens, own, hidden, facts, choices, rewards, ends, terminals = map(torch.from_numpy, rollout)
        log_probs = _chosen(model.log_probs(hidden, own), choices)
        hidden[0] = model(tokens[0], own[0])  # it was played before the last update, which the critic has had
        values = model.values(hidden, facts)

        # Values are rates of reward. After a terminal nothing more is earned; any other end keeps the last value.
        advantages = torch.zeros_like(values)
        for time in reversed(range(hyper.rollout)):
            future = values[time + 1] + hyper.gae_lambda * advantages[time + 1]
            future = future.where(~ends[time], values[time]).masked_fill(terminals[time], 0.0)
            advantages[time] = rewards[time].lerp(future, hyper.discount) - values[time]
        returns = values + advantages
        advantages = (advantages - advantages[:-1].mean()) / (advantages[:-1].std() + 1e-8)
        return [part[:-1].flatten(0, 1) for part in (tokens, own, facts, choices, log_probs, advantages, returns)]

    def _loss(
        self,
        tokens: Tensor,
        own: Tensor,
        facts: Tensor,
        choices: Tensor,
        old_log_probs: Tensor,
        advantages: Tensor,
        returns: Tensor,
    ) -> tuple[Tensor, Tensor]:
        """The loss of the policy and the critic together, and the policy's entropy."""
        hidden = self._model(tokens, own)
        log_probs = self._model.log_probs(hidden, own)
        ratios = (_chosen(log_probs, choices) - old_log_probs).exp()
        gain = torch.minimum(ratios * advantages, ratios.clamp(1 - _CLIP, 1 + _CLIP) * advantages).mean()
        error = (self._model.values(hidden, facts) - returns).square().mean()
        return self._hyper.value_weight * error - gain, -(log_probs.exp() * log_probs).sum(-1).mean()


def _chosen(log_probs: Tensor, choices: Tensor) -> Tensor:
    return log_probs.gather(-1, choices[..., None])[..., 0]
