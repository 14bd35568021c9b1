"""The six loops that a distance relay measures."""

from collections.abc import Sequence

import numpy as np

from desat.core.measuring.phasors import Phasors

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
_LEAST_CURRENT = 0.05
"""A loop with less than this share of the record's largest loop current measures only noise."""


def loop_of(fault_type: str) -> str:
    """Return the loop that measures a fault best. Between phases there is no earth resistance in it."""
    return fault_type[:2]


def loops_of(fault_type: str | None) -> tuple[str, ...]:
    """Return the loops that a phase selector would release."""
    return LOOPS if fault_type is None else LOOPS[3:] if fault_type == "ABC" else (loop_of(fault_type),)


def residual_compensation(z1: complex, z0: complex) -> complex:
    """Return k0, the factor of the residual current in a ground loop."""
    return (z0 - z1) / (3 * z1)


def loop_quantities(loop: str, voltages: Phasors, currents: Phasors, k0: complex) -> tuple[Phasors, Phasors]:
    """Return the voltage and the current whose ratio is the positive-sequence impedance to a bolted fault."""
    first = "ABC".index(loop[0])
    if loop[1] == "G":
        return voltages[first], currents[first] + k0 * currents.sum(0)
    second = "ABC".index(loop[1])
    return voltages[first] - voltages[second], currents[first] - currents[second]


def loop_impedances(voltages: Phasors, currents: Phasors, k0: complex, loops: Sequence[str] = LOOPS) -> Phasors:
    """Return a row of impedances for each of `loops`; NaN where too little current flows.

    They are worked out a loop at a time and kept in single precision, since a long record's are large.
    """
    largest = max(np.nanmax(np.abs(loop_quantities(loop, voltages, currents, k0)[1]), initial=0) for loop in LOOPS)
    impedances: Phasors = np.full((len(loops), currents.shape[1]), complex(np.nan, np.nan), np.complex64)
    for row, loop in zip(impedances, loops, strict=True):
        voltage, current = loop_quantities(loop, voltages, currents, k0)
        with np.errstate(all="ignore"):
            np.divide(voltage, current, out=row, where=np.abs(current) > _LEAST_CURRENT * largest, casting="same_kind")
    return impedances
