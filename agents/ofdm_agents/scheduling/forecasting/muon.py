"""The Muon optimiser, which here reaches a given loss in about half of Adam's steps.

`torch.optim.Muon` needs torch 2.9 and works in bfloat16, which on a CPU takes as long as the rest
of a training step.
"""

import math

import torch
from torch import Tensor, nn

_MOMENTUM, _WEIGHT_DECAY = 0.95, 0.02
_ADAM_RMS = 0.2  # Updates are scaled to this, so that one learning rate serves both optimisers.
_NEWTON_SCHULZ, _ITERATIONS = (3.4445, -4.775, 2.0315), 5


class Muon:
    """Nesterov momentum for matrices, with each update's singular values brought close to 1.

    Adam takes the network's vectors and its `head`. A parameter with no gradient is left alone.
    """

    def __init__(self, network: nn.Module) -> None:
        self._pairs, others = [], []
        for name, values in network.named_parameters():
            if name.endswith("weight") and not name.startswith("head"):
                self._pairs.append((values, torch.zeros_like(values)))
            else:
                others.append(values)
        self._adam = torch.optim.Adam(others, fused=True)

    @torch.no_grad()
    def step(self, learning_rate: float) -> None:
        self._adam.param_groups[0]["lr"] = learning_rate
        self._adam.step()
        for matrix, momentum in self._pairs:
            if matrix.grad is None:
                continue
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
