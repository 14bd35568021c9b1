"""Tell a fault's type from what it changed in three phasors.

The changes between phases do not depend on the zero sequence, or on the rotation. In an earth fault
of one phase, the change between the other two is nil. In a fault between two phases, the change
between those is the largest, and up to twice the others. In a three-phase fault all are equal.
"""

import numpy as np
from numpy.typing import NDArray

_PAIRS = ("AB", "BC", "CA")
_ONE_PHASE_BELOW, _BALANCED_ABOVE = 0.27, 0.86
_EARTHED_ABOVE = 0.05
"""The change in the sum of the phases, over the largest change in one."""


def is_earthed(changes: NDArray[np.complex128]) -> bool:
    return bool(abs(changes.sum()) > _EARTHED_ABOVE * np.abs(changes).max())


def fault_type(changes: NDArray[np.complex128], earthed: bool) -> str | None:
    between = np.abs(changes - np.roll(changes, -1))
    if between.max() < 0.15 * np.abs(changes).max() or not between.any():
        # All moved together, as the voltages of an unearthed network do. Nothing says which phase is at fault.
        return None
    least = between.min() / between.max()
    if least < _ONE_PHASE_BELOW:
        # With no earth current this is a fault between phases, seen through a delta winding.
        return "CAB"[int(between.argmin())] + "G" if earthed else None
    if least > _BALANCED_ABOVE and abs(changes.sum()) < 0.3 * np.abs(changes).max():
        return "ABC"
    return _PAIRS[int(between.argmax())] + ("G" if earthed else "")
