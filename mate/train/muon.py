"""Muon (Keller Jordan and others, 2024): momentum, made orthogonal, for the matrices of hidden layers.

PyTorch's own works in bfloat16, which is many times slower on some CPUs.
"""

import torch
from torch import Tensor

_MOMENTUM = 0.9
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)


class Muon:
    def __init__(self, matrices: list[Tensor]) -> None:
        self._matrices = matrices
        self._momenta = [torch.zeros_like(matrix) for matrix in matrices]

    @torch.no_grad()
    def step(self, rate: float, weight_decay: float) -> None:
        for matrix, momentum in zip(self._matrices, self._momenta, strict=True):
            if matrix.grad is not None:
                momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
                matrix.mul_(1 - rate * weight_decay).sub_(
                    _orthogonal(matrix.grad.lerp(momentum, _MOMENTUM)), alpha=rate
                )


def _orthogonal(matrix: Tensor) -> Tensor:
    """The same singular vectors, with all singular values near 1."""
    if len(matrix) > len(matrix.T):
        return _orthogonal(matrix.T).T
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = matrix.addmm(gram.addmm(gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear)
    return matrix
