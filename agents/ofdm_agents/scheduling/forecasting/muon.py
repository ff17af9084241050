"""The Muon optimiser, which here reaches a given loss in about half of Adam's steps.

`torch.optim.Muon` needs torch 2.9 and works in bfloat16, which on a CPU takes as long as the rest
of a training step.
"""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM, _WEIGHT_DECAY = 0.95, 0.02
_ADAM_RMS = 0.2  # Updates are scaled to this, so that one learning rate serves both optimisers.
_NEWTON_SCHULZ, _ITERATIONS = (3.4445, -4.775, 2.0315), 5


class Muon:
    """Nesterov momentum for matrices, with each update's singular values brought close to 1."""

    def __init__(self, matrices: Iterable[Tensor]) -> None:
        self._pairs = [(matrix, torch.zeros_like(matrix)) for matrix in matrices]

    @torch.no_grad()
    def step(self, learning_rate: float) -> None:
        for matrix, momentum in self._pairs:
            assert matrix.grad is not None
            momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
            update = orthogonalised(matrix.grad.lerp(momentum, _MOMENTUM))
            matrix.mul_(1 - learning_rate * _WEIGHT_DECAY)
            matrix.sub_(update, alpha=learning_rate * _ADAM_RMS * math.sqrt(max(matrix.shape)))


def orthogonalised(matrix: Tensor) -> Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        factor = torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic)
        matrix = torch.addmm(matrix, factor, matrix, beta=linear)
    return matrix
