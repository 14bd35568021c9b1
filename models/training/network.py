"""The one-dimensional FCN. A set is an image with a row for each phase, and all rows share the weights."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from desat.core.correction.detect.features import FEATURE_COUNT

OUTPUTS = ("saturated", "disturbed", "boundary", "open", "inrush", "missing", "log_spread")
PROBABILITY_COUNT = 5
_WIDTHS = (32, 48, 64, 96)


def _convolution(inputs: int, outputs: int, size: int = 1, dilation: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, (1, size), padding=(0, dilation * (size // 2)), dilation=(1, dilation))


class Branches(nn.Module):
    """Parallel near and far convolutions, merged by a 1x1 convolution and added to the input.

    One that `confers` also hears the mean of the phases, so neither their number nor their order matters.
    """

    def __init__(self, width: int, near: int, far: int, confers: bool = False) -> None:
        super().__init__()
        self.near = _convolution(width, width // 2, 3, near)
        self.far = _convolution(width, width // 2, 3, far)
        self.merge = _convolution(width, width)
        self.others = _convolution(width, width) if confers else None

    def forward(self, signal: Tensor) -> Tensor:
        heard = torch.cat([self.near(signal), self.far(signal)], 1)
        if self.others:
            heard = heard + self.others(signal.mean(2, keepdim=True))
        merged: Tensor = self.merge(torch.relu(heard))
        return signal + merged


class Network(nn.Module):
    """Halves the rate three times, so that its wide layers see many cycles cheaply, then restores it."""

    def __init__(self) -> None:
        super().__init__()
        steps = list(pairwise(_WIDTHS))
        self.stem = _convolution(FEATURE_COUNT, _WIDTHS[0], 5)
        self.encode = nn.ModuleList(Branches(fine, 1, 2, fine > _WIDTHS[0]) for fine, _ in steps)
        self.down = nn.ModuleList(nn.Conv2d(fine, coarse, (1, 2), (1, 2)) for fine, coarse in steps)
        reaches = ((1, 4, False), (2, 8, True), (4, 12, False), (4, 24, True), (1, 8, False), (1, 4, True))
        self.context = nn.Sequential(*(Branches(_WIDTHS[-1], *reach) for reach in reaches))
        self.up = nn.ModuleList(nn.ConvTranspose2d(coarse, fine, (1, 2), (1, 2)) for fine, coarse in steps)
        self.decode = nn.ModuleList(
            Branches(fine, 1, far, far == 3) for (fine, _), far in zip(steps, (2, 3, 8), strict=True)
        )
        self.head = _convolution(_WIDTHS[0], len(OUTPUTS))

    def forward(self, features: Tensor) -> Tensor:
        signal = self.stem(features.contiguous(memory_format=torch.channels_last))
        skips = []
        for encode, down in zip(self.encode, self.down, strict=True):
            skips.append(encode(signal))
            signal = down(skips[-1])
        signal = self.context(signal)
        for level in reversed(range(len(skips))):
            signal = self.decode[level](self.up[level](signal) + skips[level])
        outputs: Tensor = self.head(signal)
        return outputs
