"""Muon (Jordan et al., 2024) for the matrices of hidden layers, and Adam for all other weights.

PyTorch's own Muon works in bfloat16, which is many times slower on some CPUs.
"""

import torch
from networks import MLP
from torch import Tensor, nn

MUON_RATIO = 5  # of its learning rate to Adam's
MOMENTUM, WEIGHT_DECAY = 0.9, 0.02


class Optimizer:
    """Trains some networks, at `rate` × `share`. The schedule lowers the share as a run goes on."""

    def __init__(self, rate: float, *networks: nn.Module) -> None:
        self.rate, self.share = rate, 1.0
        together = nn.ModuleList(networks)
        hidden = [layer for mlp in together.modules() if isinstance(mlp, MLP) for layer in list(mlp)[::2]]
        self._momenta = {layer.weight: torch.zeros_like(layer.weight) for layer in hidden}
        self._weights = list(together.parameters())
        others = [weights for weights in self._weights if weights not in self._momenta]
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.99), fused=True)

    def descend(self, loss: Tensor) -> None:
        """One step, with the gradient's norm clipped."""
        for weights in self._weights:
            weights.grad = None
        loss.backward(inputs=self._weights)
        nn.utils.clip_grad_norm_(self._weights, 1.0, foreach=True)
        self._adam.param_groups[0]["lr"] = rate = self.rate * self.share
        self._adam.step()
        rate *= MUON_RATIO
        with torch.no_grad():
            for matrix, momentum in self._momenta.items():
                momentum.lerp_(matrix.grad, 1 - MOMENTUM)
                direction = orthogonal(matrix.grad.lerp(momentum, MOMENTUM))
                matrix.mul_(1 - rate * WEIGHT_DECAY).sub_(direction, alpha=rate)


def orthogonal(matrix: Tensor) -> Tensor:
    """The same singular vectors with singular values near 1, by Newton-Schulz iteration."""
    if len(matrix) > len(matrix.T):
        return orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = matrix.addmm(gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix
