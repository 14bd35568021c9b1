"""The curves and comparators that the generic elements and the model of SEL's relays share."""

from typing import NamedTuple

import numpy as np

from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats, Mask, runs


class InverseCurve(NamedTuple):
    """It operates in dial (B + A / (M^p - 1)) seconds, and resets in dial R / (1 - M^q)."""

    a: float
    p: float
    b: float = 0.0
    r: float = 0.0
    q: float = 2.0


# From IEC 60255-151, IEEE C37.112 and SEL's instruction manuals.
INVERSE_CURVES = {
    "IEC standard inverse": InverseCurve(0.14, 0.02, 0, 13.5),
    "IEC very inverse": InverseCurve(13.5, 1, 0, 47.3),
    "IEC extremely inverse": InverseCurve(80, 2, 0, 80),
    "IEC long-time inverse": InverseCurve(120, 1, 0, 120, 1),
    "IEC short-time inverse": InverseCurve(0.05, 0.04, 0, 4.85),
    "IEEE moderately inverse": InverseCurve(0.0515, 0.02, 0.114),
    "IEEE very inverse": InverseCurve(19.61, 2, 0.491),
    "IEEE extremely inverse": InverseCurve(28.2, 2, 0.1217),
    "U1": InverseCurve(0.0104, 0.02, 0.0226, 1.08),
    "U2": InverseCurve(5.95, 2, 0.18, 5.95),
    "U3": InverseCurve(3.88, 2, 0.0963, 3.88),
    "U4": InverseCurve(5.67, 2, 0.0352, 5.67),
    "U5": InverseCurve(0.00342, 0.02, 0.00262, 0.323),
}
_U4_OF_THE_400_SERIES = InverseCurve(5.64, 2, 0.02434, 5.64)


def sel_curve(name: str, series: int) -> InverseCurve:
    """C1 to C5 are the IEC curves, in the table's order."""
    if name[0] == "C":
        return list(INVERSE_CURVES.values())[int(name[1]) - 1]
    return _U4_OF_THE_400_SERIES if (name, series) == ("U4", 400) else INVERSE_CURVES[name]


def inverse_travel(
    time_s: Floats, multiple: Floats, picked_up: Mask, curve: InverseCurve, dial: float, *, resets_slowly: bool = False
) -> Floats:
    """The share of the way to operating. It resets at once, or as an induction disc does."""
    travel, steps_s, left = np.zeros(len(time_s)), np.diff(time_s, prepend=time_s[0]), 0.0
    spans = runs(picked_up)
    for run, until in zip(spans, [*(later.start for later in spans[1:]), len(time_s)], strict=False):
        excess = np.maximum(multiple[run], 1) ** curve.p - 1
        moved = excess / (curve.a + curve.b * excess) / dial * steps_s[run]
        travel[run] = np.minimum(left + np.cumsum(moved) - moved[0], 1)
        if resets_slowly and curve.r:
            idle = slice(run.stop, until)
            back = (1 - np.minimum(np.nan_to_num(multiple[idle]), 1) ** curve.q) / (dial * curve.r) * steps_s[idle]
            travel[idle] = np.clip(travel[run.stop - 1] - np.cumsum(back), 0, 1 - 1e-9)
            left = float(travel[until - 1])
    return travel


def in_mho(voltage: Phasors, current: Phasors, polarising: Phasors, reach: complex) -> Mask:
    """Polarised by its own voltage, this is the circle through the origin and `reach`."""
    return ((reach * current - voltage) * np.conj(polarising)).real >= 0


def mho_outline(reach: complex) -> Phasors:
    return reach / 2 * (1 + np.exp(1j * np.linspace(0, 2 * np.pi, 121)))


def sequence_impedance(voltage: Phasors, current: Phasors, angle: complex) -> Floats:
    """Along the line's `angle`, a unit phasor. It is minus the source's for a fault ahead."""
    return (voltage * np.conj(current * angle)).real / (np.abs(current) ** 2 + 1e-30)
