"""Whether two records are a line's two ends, and whether the fault is between them."""

import re
from dataclasses import dataclass

import numpy as np

from desat.core.location.ends import LineEnd
from desat.core.location.estimates import along, fault_sequence
from desat.core.location.line import LineData
from desat.core.measuring.phasors import sequence_components

_INSIDE_ABOVE, _OUTSIDE_BELOW = 0.3, 0.2
_LOAD_MISMATCH = 0.35


@dataclass(frozen=True)
class Comparison:
    """How two ends' currents compare."""

    polarity: int
    """-1 if the remote currents are measured out of the line."""
    spill: float
    """The sum of the two ends' fault currents, over the sum of their sizes."""
    band: float = 0.0
    """How much of that an approximate current could make, or hide."""

    @property
    def is_inside(self) -> bool | None:
        return (
            True
            if self.spill - self.band > _INSIDE_ABOVE
            else False
            if self.spill + self.band < _OUTSIDE_BELOW
            else None
        )


def _load(end: LineEnd) -> tuple[complex, complex]:
    amperes, volts = (sequence_components(rows, end.rotation)[1][0] for rows in np.split(end.phasors()[1], 2))
    return complex(volts), complex(amperes)


def compared(near: LineEnd, far: LineEnd, line: LineData) -> Comparison | str:
    """Return how two ends compare, or why the other record cannot be the far end.

    The load before the fault puts both on one angle.
    """
    z1, order = complex(*line.z1), 1 if near.type == "ABC" else 2
    (near_volts, near_load), (far_volts, far_load) = _load(near), _load(far)
    expected_volts, arriving = (
        complex(phasor) for phasor in along(np.array(near_volts), np.array(near_load), 1.0, z1, line.b1_us)
    )
    if not 0.8 < abs(far_volts) / (abs(expected_volts) + 1e-30) < 1.25:
        return "Its voltage does not match this line's."
    turn = expected_volts / far_volts / abs(expected_volts / far_volts)
    # Only the active power: reactors inside the CTs take up the line's charging.
    sent, received = (
        (current * expected_volts.conjugate()).real / abs(expected_volts) for current in (arriving, turn * far_load)
    )
    # The fault's first cycles, before either end's breaker can have opened.
    (near_step, near_current), (far_step, far_current) = (
        (complex(phasors[:2].mean()) for phasors in fault_sequence(end, order)) for end in (near, far)
    )
    slack = _LOAD_MISMATCH * max(abs(sent), abs(received)) + 0.1 * max(abs(near_load), abs(far_load))
    slack += 0.01 * abs(near_current) + (abs(near_current) + abs(far_current)) * near.began_before_record
    polarity = 1 if abs(sent + received) < slack else -1 if abs(sent - received) < slack else 0
    if not polarity:
        return "Its load current does not match this line's."
    through_volts, through = (
        complex(phasor) for phasor in along(np.array(near_step), np.array(near_current), 1.0, z1, line.b1_us)
    )
    far_step, far_current = turn * far_step, polarity * turn * far_current
    sizes, ends = abs(through) + abs(far_current) + 1e-30, ((near.assessment, through), (far.assessment, far_current))
    band = sum((trust.error_bound or 0) * abs(current) for trust, current in ends if not trust.is_accurate)
    found = Comparison(polarity, abs(through + far_current) / sizes, band / sizes)
    # Another device at this same end sees the same current too, but not the line's drop in voltage.
    if polarity < 0 and abs(far_step - near_step) < min(abs(far_step - through_volts), 0.1 * abs(near_step)):
        return "It is at this same end."
    if polarity < 0 and not found.is_inside and abs(far_step - through_volts) > abs(through_volts - near_step) / 2:
        return "It carries the same current, but does not show the line's drop in voltage, so it may be at this end."
    return found


def plain_name(text: str) -> str:
    """Return a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", text).casefold()


def is_same_station(one: str, other: str) -> bool:
    """Return whether two names are one station's."""
    return bool(plain_name(one)) and plain_name(one) == plain_name(other)
