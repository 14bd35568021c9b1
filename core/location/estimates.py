"""A fault's distance as a share m of the line, from one end or from two, each with its 90 % margin.

One end, after Takagi: at the fault the loop's voltage is Rf If, and the change that the fault makes in the current
is nearly in phase with If. So m is where Im(V(m) conj(dI(m))) = 0.

Two ends: the negative-sequence voltage at the fault is the same from either, |Va(m)| = |Vb(1 - m)|. Only sizes are
compared, so the clocks need not agree. A three-phase fault has none, and uses the change in the positive sequence.

V(m) and I(m) follow the long-line equations where the susceptance is known.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from desat.core.analysis import Case
from desat.core.location.ends import LineEnd
from desat.core.location.line import LineData
from desat.core.measuring.loops import loop_of, loop_quantities, residual_compensation
from desat.core.measuring.phasors import Phasors, phase_turns, sequence_components
from desat.core.numerics import NORMAL_90, Floats

# What is not known exactly, at 90 %: a CT and VT together, Z1, Z0, and the angle of the fault's current.
_MEASURING_ERROR, _Z1_ERROR, _Z0_ERROR, _ANGLE_ERROR = 0.025, 0.03, 0.15, np.radians(4)
_LEAST_MARGIN = 0.005
_ZERO_SUSCEPTANCE_SHARE = 0.6
_RADIANS_PER_KM = 0.00125
"""The phase constant of an overhead line at 60 Hz."""


@dataclass(frozen=True)
class Share:
    """A distance as a share of the line, with its margin."""

    recorded: float
    corrected: float
    margin: float


def along(
    volts: Phasors, amperes: Phasors, share: Floats | float, z: complex, b_us: float | None
) -> tuple[Phasors, Phasors]:
    """Return one sequence's voltage and current at a share of the line."""
    admittance = 1e-6j * (b_us or 1e-9)
    angle = np.sqrt(z * admittance)
    cosh, reach = np.cosh(angle * share), np.sinh(angle * share) / angle
    return volts * cosh - z * reach * amperes, amperes * cosh - admittance * reach * volts


def _phases_along(table: Phasors, share: Floats, z1: complex, z0: complex, b1_us: float | None) -> Phasors:
    volts, amperes = table[3:], table[:3]
    rest = along(volts - volts.mean(0), amperes - amperes.mean(0), share, z1, b1_us)
    zero = along(volts.mean(0), amperes.mean(0), share, z0, b1_us and _ZERO_SUSCEPTANCE_SHARE * b1_us)
    return np.concatenate([rest[1] + zero[1], rest[0] + zero[0]])


def from_one_end(end: LineEnd, line: LineData) -> Share | None:
    """Return the distance that one end's measurements give, or None."""
    loop = loop_of(str(end.type))
    if loop.endswith("G") and not end.has_zero_sequence:
        return None

    def shares(case: Case, gain: float = 1.0, one: float = 1.0, zero: float = 1.0, turn: float = 0.0) -> Floats:
        (during, before), z1, z0 = end.phasors(case), one * complex(*line.z1), zero * complex(*line.z0)
        during, before = (table * np.repeat([gain, 1], 3)[:, None] for table in (during, before))
        # Where the record opens in the fault, all that is known to be the fault's own is what is unbalanced.
        changes = during - (
            _balanced(during, end.rotation) * (end.type != "ABC") if end.began_before_record else before
        )
        share = np.zeros(during.shape[1])
        for _ in range(3 if line.b1_us else 1):
            there, step = (_phases_along(table, share, z1, z0, line.b1_us) for table in (during, changes))
            voltage, current = loop_quantities(loop, there[3:], there[:3], residual_compensation(z1, z0))
            # Without the zero sequence, whose angle differs most between the two ends.
            polarising = loop_quantities(loop, step[3:], step[:3] - step[:3].mean(0), 0)[1].conj() * np.exp(1j * turn)
            with np.errstate(all="ignore"):
                share = np.clip(share + (voltage * polarising).imag / (z1 * current * polarising).imag, -9, 9)
        return share

    trials = ({"gain": 1 + _MEASURING_ERROR}, {"one": 1 + _Z1_ERROR}, {"zero": 1 + _Z0_ERROR}, {"turn": _ANGLE_ERROR})
    return _with_margin(shares, [shares("corrected", **trial) for trial in trials], line)


def _balanced(table: Phasors, rotation: str | None) -> Phasors:
    turns = phase_turns(rotation)[:, None]
    return np.concatenate([turns * (rows * turns.conj()).mean(0) for rows in np.split(table, 2)])


def fault_sequence(end: LineEnd, order: int, case: Case = "corrected") -> tuple[Phasors, Phasors]:
    """Return the voltage and the current that the fault adds in one sequence, for each cycle."""
    during, before = end.phasors(case)
    changes = during if end.began_before_record else during - before
    amperes, volts = (sequence_components(rows, end.rotation)[order] for rows in np.split(changes, 2))
    return volts, amperes


def from_both_ends(near: LineEnd, far: LineEnd, line: LineData, polarity: int) -> Share | None:
    """Return the distance at which the two ends' voltages meet, or None."""
    order, places = 1 if near.type == "ABC" else 2, np.linspace(-0.2, 1.2, 281)[:, None]

    def shares(case: Case, gains: tuple[float, float] = (1, 1), one: float = 1.0) -> Floats:
        sizes = []
        for end, reach, sign, gain in zip((near, far), (places, 1 - places), (1, polarity), gains, strict=True):
            volts, amperes = fault_sequence(end, order, case)
            sizes.append(np.abs(along(gain * volts, sign * amperes, reach, one * complex(*line.z1), line.b1_us)[0]))
        gaps = sizes[0] - sizes[1]
        crossed = (gaps[:-1] < 0) & (gaps[1:] >= 0)
        at, each = crossed.argmax(0), np.arange(gaps.shape[1])
        below, above = gaps[at, each], gaps[at + 1, each]
        found = places[at, 0] + (places[1, 0] - places[0, 0]) * below / (below - above - 1e-30)
        return found[crossed.any(0)] if crossed.any(0).mean() > 0.5 else np.full(1, np.nan)

    error = 1 + _MEASURING_ERROR / 2
    trials = [shares("corrected", (error, 1)), shares("corrected", (1, error)), shares("corrected", one=1 + _Z1_ERROR)]
    return _with_margin(shares, trials, line)


def fault_resistance(near: LineEnd, far: LineEnd, line: LineData, share: Share) -> tuple[float, float] | None:
    """Return the faulted loop's resistance in primary ohms, with its margin. It needs the current from both ends.

    The ends' clocks need not agree: the far end is turned until the two give the same voltage at the fault.
    """
    if not near.type or (near.type.endswith("G") and len(near.type) > 2):
        return None  # a fault between two phases and earth has two resistances
    loop, z1, z0 = loop_of(near.type), complex(*line.z1), complex(*line.z0)

    def resistance(place: float, z0: complex = z0) -> float:
        ends = []
        for end, reach in ((near, place), (far, 1 - place)):
            during = end.phasors()[0]
            ends.append(_phases_along(during[:, [during.shape[1] // 2]], np.array([reach]), z1, z0, line.b1_us))
        here, there = ends
        # A three-phase fault leaves no voltage to turn by, so its ends are turned by the voltage before it.
        if near.type == "ABC":
            before = ((near, place), (far, 1 - place))
            ends = [_phases_along(end.phasors()[1], np.array([at]), z1, z0, line.b1_us) for end, at in before]
        turn = np.exp(1j * np.angle(np.vdot(ends[1][3:], ends[0][3:])))
        volts, amperes = loop_quantities(loop, here[3:], here[:3] + turn * there[:3], 0)
        # Between two phases, the loop's current is twice that in the fault.
        return float((volts / amperes).real[0]) * (1 if loop[1] == "G" or near.type == "ABC" else 2)

    if near.type == "ABC" and (near.began_before_record or far.began_before_record):
        return None
    ohms = resistance(share.corrected)
    moved = (resistance(share.corrected + share.margin), resistance(share.corrected, z0 * (1 + _Z0_ERROR)))
    return ohms, float(
        np.linalg.norm([*(other - ohms for other in moved), _MEASURING_ERROR * (abs(ohms) + abs(z1) / 2)])
    )


def _with_margin(shares: Callable[[Case], Floats], trials: list[Floats], line: LineData) -> Share | None:
    recorded, corrected = float(np.median(shares("recorded"))), shares("corrected")
    share = float(np.median(corrected))
    doubts = [float(np.median(trial)) - share for trial in trials]
    doubts.append(max(abs(float(np.median(shares(edge))) - share) for edge in ("low", "high")))
    doubts += [NORMAL_90 * float(np.std(corrected)), _LEAST_MARGIN]
    if not line.b1_us:
        doubts.append((_RADIANS_PER_KM * line.length_km) ** 2 / 3 * min(abs(share), 1) ** 3)
    margin = float(np.linalg.norm(doubts))
    return Share(recorded if np.isfinite(recorded) else share, share, margin) if np.isfinite(margin) else None
