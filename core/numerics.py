"""Array types, runs of true values, and BLAS's threads."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
AnyArray = TypeVar("AnyArray", bound=NDArray[Any])

NORMAL_90 = 1.645
"""Standard deviations in each half of a 90 % band."""
_LONG = 500_000
"""A signal of more samples than this is long. That is two minutes at 4 kHz."""
_SINGLE_RANGE = (1e-9, 1e9)
"""The sizes whose squares and products single precision can still hold."""


def runs(mask: Mask) -> list[slice]:
    """Return the stretches in which `mask` is true."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def shifted(samples: slice, by: int) -> slice:
    """Return a span of samples, moved along."""
    return slice(samples.start + by, samples.stop + by)


def read_only(array: AnyArray) -> AnyArray:
    """Return the array, locked against writing."""
    array.flags.writeable = False
    return array


def compact(values: Floats) -> Floats:
    """Return a long record's values in single precision, which is still far finer than any recorder's."""
    if values.shape[-1] <= _LONG:
        return values
    largest = max(np.fmax.reduce(values, None), -np.fmin.reduce(values, None))
    return values.astype(np.float32) if _SINGLE_RANGE[0] < largest < _SINGLE_RANGE[1] else values


def quantisation_step(values: Floats) -> float:
    """Return the smallest difference between two of the values."""
    values = np.sort(values[:: len(values) // 20_000 + 1])
    values = values[np.isfinite(values)]
    gaps = np.diff(values)
    gaps = gaps[gaps > 1e-9 * np.abs(values).max(initial=0)]
    return float(gaps.min()) if len(gaps) else 0.0


def in_any_row(mask: Mask) -> Mask:
    """Return where any row of a mask is true."""
    return np.asarray(mask.any(0))


# The fit's matrices are small: more BLAS threads only slow it down.
_WORTH_LIMITING = 400
"""Below so many samples BLAS uses one thread anyway, and setting the limit would cost more than it saves."""


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread(samples: int) -> AbstractContextManager[Any]:
    """Hold the linear algebra to one thread, and put the caller's own setting back afterwards."""
    if samples < _WORTH_LIMITING or os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return nullcontext()
    limiter: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limiter
