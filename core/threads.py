"""The fit's matrices are small: more BLAS threads only slow it down."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

_WORTH_LIMITING = 400
"""Samples. Below this BLAS uses one thread anyway, and setting the limit would cost more than it saves."""


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread(samples: int) -> AbstractContextManager[Any]:
    """Puts the caller's own setting back afterwards."""
    if samples < _WORTH_LIMITING or os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return nullcontext()
    limiter: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limiter
