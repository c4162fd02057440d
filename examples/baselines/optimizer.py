"""Muon (Jordan et al., 2024) for the matrices of hidden layers, and Adam for all other weights.

PyTorch's own Muon works in bfloat16, which is many times slower on some CPUs.
"""

import torch
from networks import MLP
from torch import Tensor, nn

MUON_RATIO = 5  # of its learning rate to Adam's
MOMENTUM, SQUARE_MOMENTUM, WEIGHT_DECAY = 0.9, 0.99, 0.02


class Optimizer(nn.Module):
    """Trains some networks, at `rate` × `share`. The schedule lowers the share as a run goes on.

    It is a module so that its `state_dict` has all that a resumed run needs: the networks, and the gradient's moments.
    """

    def __init__(self, rate: float, *networks: nn.Module) -> None:
        super().__init__()
        self.rate, self.share = rate, 1.0
        self.networks = nn.ModuleList(networks)
        self._weights = list(self.networks.parameters())
        self._sizes = [weights.numel() for weights in self._weights]
        self._hidden = {layer.weight for mlp in self.modules() if isinstance(mlp, MLP) for layer in list(mlp)[::2]}
        self.register_buffer("mean", self._weights[0].new_zeros(sum(self._sizes)))
        self.register_buffer("square", torch.zeros_like(self.mean))
        self.register_buffer("count", torch.tensor(0))

    def descend(self, loss: Tensor) -> None:
        """One step, with the gradient's norm clipped."""
        parts = torch.autograd.grad(loss, self._weights, materialize_grads=True)
        gradient = torch.cat([part.flatten() for part in parts])
        gradient /= gradient.norm().clamp(min=1)
        count = int(self.count.add_(1))
        self.mean.lerp_(gradient, 1 - MOMENTUM)
        self.square.lerp_(gradient.square(), 1 - SQUARE_MOMENTUM)
        adam = self.mean / (1 - MOMENTUM**count) / ((self.square / (1 - SQUARE_MOMENTUM**count)).sqrt() + 1e-8)
        nesterov = gradient.lerp(self.mean, MOMENTUM)

        rate = self.rate * self.share
        with torch.no_grad():
            steps = zip(self._weights, adam.split(self._sizes), nesterov.split(self._sizes), strict=True)
            for weights, by_adam, by_momentum in steps:
                if weights in self._hidden:
                    weights.mul_(1 - MUON_RATIO * rate * WEIGHT_DECAY)
                    weights.sub_(orthogonal(by_momentum.view_as(weights)), alpha=MUON_RATIO * rate)
                else:
                    weights.sub_(by_adam.view_as(weights), alpha=rate)


def orthogonal(matrix: Tensor) -> Tensor:
    """The same singular vectors with singular values near 1, by Newton-Schulz iteration."""
    if len(matrix) > len(matrix.T):
        return orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = matrix.addmm(gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix
