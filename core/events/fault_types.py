"""Tell a fault's type from what it changed in three phasors.

The changes between phases do not depend on the zero sequence, or on the rotation. In an earth fault
of one phase, the change between the other two is nil. In a fault between two phases, the change
between those is the largest, and up to twice the others. In a three-phase fault all are equal.
"""

import numpy as np
from numpy.typing import NDArray

_PAIRS = ("AB", "BC", "CA")
_ONE_PHASE_BELOW = 0.27
"""The least change between two phases over the largest, under which one phase alone is faulted."""
_BALANCED_ABOVE = 0.86
"""The same ratio, from which all three are."""
_BALANCED_RESIDUAL = 0.3
"""The residual that a three-phase fault may have, over the largest change."""
_ALL_TOGETHER = 0.15
"""If the changes between phases are under this share of the largest change, only the neutral has shifted."""
_EARTHED_ABOVE = 0.05
"""The change in the sum of the phases, over the largest change in one."""


_FAULTED_ABOVE, _SOUND_BELOW = 0.5, 0.25
"""Where the currents are only approximate, a phase is faulted above the first share of the largest change, and healthy
below the second."""
EARTH_UNKNOWN = "?"
"""Stands in the place of 'G' where the record cannot tell."""


def is_earthed(changes: NDArray[np.complex128], band: float = 0.0) -> bool | None:
    """Return whether a fault goes to earth.

    None where the phases' errors, `band` in all, could make the residual or hide it.
    """
    if abs(changes.sum()) > _EARTHED_ABOVE * np.abs(changes).max() + band:
        return True
    return None if band else False


def faulted_phases(found: str | None) -> str:
    """Return the letters of the phases in a type."""
    return (found or "").rstrip("G" + EARTH_UNKNOWN)


def _earth_mark(earthed: bool | None) -> str:
    return EARTH_UNKNOWN if earthed is None else ("G" if earthed else "")


def rough_fault_type(changes: NDArray[np.complex128], earthed: bool | None) -> str | None:
    """Return a fault's type from approximate currents, which show only which phases carry the fault."""
    shares = np.abs(changes) / np.abs(changes).max()
    if ((shares > _SOUND_BELOW) & (shares < _FAULTED_ABOVE)).any():
        return None
    phases = "".join(letter for letter, share in zip("ABC", shares, strict=True) if share >= _FAULTED_ABOVE)
    if len(phases) == 2:
        return ("CA" if phases == "AC" else phases) + _earth_mark(earthed)
    # What flows out in one phase and returns in no other goes by the earth.
    return phases if len(phases) == 3 else phases + "G"


def fault_type(changes: NDArray[np.complex128], earthed: bool | None) -> str | None:
    """Return a fault's type from the changes in its three phasors, or None if they show none."""
    between = np.abs(changes - np.roll(changes, -1))
    if between.max() < _ALL_TOGETHER * np.abs(changes).max() or not between.any():
        # All moved together, as the voltages of an unearthed network do. Nothing says which phase is at fault.
        return None
    least = between.min() / between.max()
    if least < _ONE_PHASE_BELOW:
        # With no earth current this is a fault between phases, seen through a delta winding.
        return "CAB"[int(between.argmin())] + "G" if earthed is not False else None
    if least > _BALANCED_ABOVE and abs(changes.sum()) < _BALANCED_RESIDUAL * np.abs(changes).max():
        return "ABC"
    return _PAIRS[int(between.argmax())] + _earth_mark(earthed)
