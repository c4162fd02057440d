"""What the off-policy learners share: a replay buffer, and target networks that follow."""

import torch
from torch import Tensor


class Replay:
    """The latest rollouts, as sequences from which those of single worlds are drawn."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._added, self._tensors = capacity, 0, {}

    def add(self, rollout: dict[str, Tensor]) -> None:
        worlds = len(rollout["reward"])
        first = self._added % self._capacity * worlds
        for key, values in rollout.items():
            if key not in self._tensors:
                self._tensors[key] = values.new_empty(self._capacity * worlds, *values.shape[1:])
            self._tensors[key][first : first + worlds] = values
        self._added += 1
        self._size = min(self._added, self._capacity) * worlds

    def sample(self, sequences: int) -> dict[str, Tensor]:
        rows = torch.randint(self._size, (sequences,)).to(self._tensors["reward"].device)
        return {key: values.index_select(0, rows) for key, values in self._tensors.items()}


@torch.no_grad()
def follow(target: torch.nn.Module, online: torch.nn.Module, rate: float) -> None:
    """Move a target network towards the one that is trained."""
    for old, new in zip(target.parameters(), online.parameters(), strict=True):
        old.lerp_(new, rate)
