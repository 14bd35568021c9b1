"""Array types, and runs of true values."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
AnyArray = TypeVar("AnyArray", bound=NDArray[Any])

NORMAL_90 = 1.645
"""Standard deviations in each half of a 90 % band."""


def runs(mask: Mask) -> list[slice]:
    """The stretches in which `mask` is true."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def shifted(samples: slice, by: int) -> slice:
    return slice(samples.start + by, samples.stop + by)


def read_only(array: AnyArray) -> AnyArray:
    array.flags.writeable = False
    return array


def quantisation_step(values: Floats) -> float:
    """The smallest difference between two of the values."""
    values = np.sort(values[:: len(values) // 20_000 + 1])
    values = values[np.isfinite(values)]
    gaps = np.diff(values)
    gaps = gaps[gaps > 1e-9 * np.abs(values).max(initial=0)]
    return float(gaps.min()) if len(gaps) else 0.0


def in_any_row(mask: Mask) -> Mask:
    return np.asarray(mask.any(0))
