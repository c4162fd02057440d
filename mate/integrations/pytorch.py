"""A team's channel as a differentiable PyTorch operation."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mate.constants import Team
from mate.engine.messaging.exchange import Arrivals, Round
from mate.envs.base import game_of
from mate.envs.environment.messaging import play_round
from mate.envs.wrappers import base_env_of
from mate.errors import MateError, needing
from mate.layout import as_team

with needing("torch", "train"):
    import torch

__all__ = ["Channel"]


class _Sent(NamedTuple):
    """One call's payload, and when each world sent it."""

    payload: torch.Tensor | None  # (worlds, senders, size), or None if it needs no gradient
    round: int
    episodes: np.ndarray
    steps: np.ndarray


class _Delivery(torch.autograd.Function):
    """Gives the inbox as it is. Each payload gets the gradient of the entries that its mask marks as its copies."""

    @staticmethod
    def forward(ctx: Any, inbox: torch.Tensor, masks: list[torch.Tensor], *payloads: torch.Tensor) -> torch.Tensor:
        ctx.masks = masks
        return inbox.clone()

    @staticmethod
    def backward(ctx: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        return None, None, *(torch.where(mask[..., None], gradients[0], 0).sum(dim=1) for mask in ctx.masks)


class Channel:
    """An environment's ``exchange`` for tensors. A sender's vector gets the gradient, however late it arrives.

    What is lost gets no gradient, and a filter's edit of a vector passes it on unchanged.

    Args:
        envs: Any of our environments. A single one has no axis over worlds.
        team: Who talks.
    """

    def __init__(self, envs: object, team: Team | str) -> None:
        self._env, self._team = base_env_of(getattr(envs, "unwrapped", envs), "Channel"), as_team(team)
        self._history: list[_Sent] = []

    def __call__(
        self, payload: torch.Tensor, to: torch.Tensor | np.ndarray | None = None
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Play one round of ``exchange``.

        Args:
            payload: ``(worlds, senders, size)``.
            to: A ``(worlds, senders, recipients)`` mask. By default each sends to all, itself included.

        Returns:
            On the payload's device: the ``(worlds, recipients, senders, size)`` inbox, in its type; and
            ``delivered`` and ``age``, which are ``(worlds, recipients, senders)``.
        """
        if not isinstance(payload, torch.Tensor):
            raise MateError(f"a Channel takes a tensor, not {type(payload).__name__}; for arrays, use exchange")
        talk, arrivals = play_round(self._env, self._team, payload, to)
        is_batched, device = payload.ndim == 3, payload.device
        episodes = game_of(self._env).worlds["key"].copy()

        if not talk.channel.rules:  # nothing is ever delayed
            self._history.clear()
        needs_gradient = payload.requires_grad and torch.is_grad_enabled()
        if needs_gradient or self._history:
            sent = (payload if is_batched else payload[None]) if needs_gradient else None
            self._history.append(_Sent(sent, talk.number, episodes, talk.steps))

        inbox, delivered, age = (torch.from_numpy(values).to(device) for values in arrivals)
        inbox = inbox.to(payload.dtype)
        if sources := self._sources(talk, arrivals, episodes):
            masks = [torch.from_numpy(mask).to(device) for _, mask in sources]
            inbox = _Delivery.apply(inbox, masks, *(sent for sent, _ in sources))
        return (inbox, delivered, age) if is_batched else (inbox[0], delivered[0], age[0])

    def detach(self) -> None:
        """Forget the graphs of all that was sent. What is under way still arrives, as a constant.

        Call it after each ``backward``, as you would detach a recurrent state.
        """
        self._history.clear()

    def _sources(self, talk: Round, arrivals: Arrivals, episodes: np.ndarray) -> list[tuple[torch.Tensor, np.ndarray]]:
        """The payloads that some of the inbox came from, each with the mask of that part."""
        sent_at = talk.steps[:, None, None] - arrivals.age
        untraced, sources = arrivals.delivered.copy(), []
        for sent in reversed(self._history):  # from the latest, as a seed or a saved state may be played twice
            if sent.round != talk.number:
                continue
            mask = untraced & (sent_at == np.where(sent.episodes == episodes, sent.steps, -1)[:, None, None])
            # Without a mask too, the present payload joins the graph, so that a loss on an empty inbox has one.
            is_used = mask.any() or sent is self._history[-1]
            if sent.payload is not None and is_used and sent.payload.shape[-1] == arrivals.inbox.shape[-1]:
                sources.append((sent.payload, mask))
            untraced &= ~mask
            if not untraced.any():
                break
        return sources
