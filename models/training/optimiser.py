"""Muon: momentum whose update is orthogonalised. PyTorch's own takes no convolution kernels."""

from collections import defaultdict

import torch
from torch import Tensor


class Muon:
    def __init__(self, kernels: list[Tensor], weight_decay: float) -> None:
        self.weight_decay = weight_decay
        alike = defaultdict(list)
        for kernel in kernels:
            alike[kernel.shape].append(kernel)
        # Kernels of one shape take one step together: the matrices are so small that each call's overhead counts.
        self.groups = list(alike.values())
        self.momenta = [torch.zeros(len(group), len(group[0]), group[0][0].numel()) for group in self.groups]

    def step(self, rate: float) -> None:
        with torch.no_grad():
            for group, momentum in zip(self.groups, self.momenta, strict=True):
                gradients = torch.stack([kernel.grad for kernel in group if kernel.grad is not None]).flatten(2)
                momentum.lerp_(gradients, 0.05)
                for kernel, update in zip(group, _orthogonalised(gradients.lerp(momentum, 0.95)), strict=True):
                    kernel.mul_(1 - rate * self.weight_decay).sub_(update.reshape(kernel.shape), alpha=rate)


def _orthogonalised(matrices: Tensor) -> Tensor:
    """Newton-Schulz iteration towards the nearest semi-orthogonal matrices."""
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalised(matrices.mT).mT
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = torch.baddbmm(
            matrices, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrices, beta=3.4445
        )
    return matrices
