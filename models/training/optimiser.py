"""Muon: momentum whose update is orthogonalised. PyTorch's own takes no convolution kernels."""

import torch
from torch import Tensor


class Muon:
    def __init__(self, kernels: list[Tensor], weight_decay: float) -> None:
        self.kernels = kernels
        self.weight_decay = weight_decay
        self.momenta = [torch.zeros_like(kernel) for kernel in kernels]

    def step(self, rate: float) -> None:
        with torch.no_grad():
            for kernel, momentum in zip(self.kernels, self.momenta, strict=True):
                assert kernel.grad is not None
                momentum.lerp_(kernel.grad, 0.05)
                update = _orthogonalised(kernel.grad.lerp(momentum, 0.95).reshape(len(kernel), -1))
                kernel.mul_(1 - rate * self.weight_decay).sub_(update.reshape(kernel.shape), alpha=rate)


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Newton-Schulz iteration towards the nearest semi-orthogonal matrix."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (-4.775 * gram + 2.0315 * gram @ gram) @ matrix
    return matrix
