"""Measure the standing offset that an uncalibrated input adds to every sample."""

from collections.abc import Sequence

import numpy as np

from desat.core.measuring.resampling import running_integral
from desat.core.numerics import Floats

_STARTS = np.arange(0, 7.01, 0.4)
"""The cycles at which the means over one cycle begin. At least the first two must be steady."""
_LEAST_OFFSET = 0.015
"""The share of the largest swing's half from which a set's offsets matter. The fit takes up smaller ones itself."""
_STEADY = 0.004
"""The share of the same by which those means may differ."""
_BEFORE_THE_EVENT = 0.5
"""The share of the largest swing that those cycles may have. The offset of a larger current may be its own."""


def standing_offsets(cycles: Floats, rows: Sequence[Floats]) -> list[float]:
    """Return the offset of each of a set's channels: its mean in the steady cycles before an event.

    All are zero if the record does not begin with such cycles, or if none is large enough to matter.
    """
    none = [0.0] * len(rows)
    if len(cycles) < 2 or len(starts := cycles[0] + _STARTS[cycles[0] + _STARTS + 1 < cycles[-1]]) < 2:
        return none
    head, swing = slice(int(np.searchsorted(cycles, starts[-1] + 1)) + 1), max(float(np.ptp(row)) for row in rows)
    integrals = [running_integral(cycles[head], row[head]) for row in rows]
    means = np.array([np.diff(np.interp([starts, starts + 1], cycles[head], row), axis=0)[0] for row in integrals])
    count = int(np.append(np.abs(means - means[:, :1]).max(0) <= _STEADY * swing / 2, False).argmin())
    first = slice(int(np.searchsorted(cycles, starts[1] + 1)))
    if count < 2 or max(np.ptp(row[first]) for row in rows) > _BEFORE_THE_EVENT * swing:
        return none
    # The last of the steady cycles may hold the foot of the event.
    offsets = means[:, : max(count - 1, 1)].mean(1)
    return offsets.tolist() if np.abs(offsets).max() > _LEAST_OFFSET * swing / 2 else none
