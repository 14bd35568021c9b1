"""Where on the line a fault is, from one end or from two.

One end, after Takagi: in the faulted loop V = m Z1 I + Rf If. The change that the fault makes in the
current is nearly in phase with If, so m = Im(V conj(dI)) / Im(Z1 I conj(dI)).

Two ends: the negative-sequence voltage at the fault is the same from either, |Va - m Z1 Ia| =
|Vb - (1 - m) Z1 Ib|. Only magnitudes are compared, so the clocks need not agree. A three-phase fault
has no negative sequence, and uses the change in the positive one.
"""

from dataclasses import dataclass, replace

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.arrays import Floats
from desat.core.circuits.model import PhaseSet
from desat.core.files.relay_settings import stated_line
from desat.core.measuring.loops import loop_of, loop_quantities
from desat.core.measuring.phasors import Phasors, sequence_components, steady_phasors
from desat.core.record import Record
from desat.core.settings import LineData
from desat.core.timeline.model import Event

# What is not known exactly, at 90 %: the instrument transformers, Z0, and the angle of the fault's current.
_MEASURING_ERROR, _ZERO_SEQUENCE_ERROR, _ANGLE_ERROR = 0.02, 0.1, np.radians(4)
_MOST_WINDOWS = 9


@dataclass(frozen=True)
class Location:
    """Kilometres from this end. None where it cannot be told; `note` then says why."""

    recorded_km: float | None = None
    corrected_km: float | None = None
    uncertainty_km: float | None = None
    method: str = ""
    note: str = ""


class _Unlocatable(Exception):
    pass


def line_in(record: Record) -> LineData | None:
    """The line as the relay's own settings describe it."""
    if not (found := stated_line(str(record.header))) or not found.length:
        return None
    z1, z0 = ((round(z.real, 3), round(z.imag, 3)) for z in (found.z1, found.z0))
    line = LineData(z1, z0, found.length)
    return None if line.problem() else line


def measuring_problem(analysis: Analysis, group: PhaseSet | None) -> str | None:
    """Why no impedance can be measured with this set."""
    if group is None or not group.is_whole or group.between_phases:
        return "It needs three phase currents. Make a set of them under Circuits."
    if group.voltages is None or group.voltages.between_phases:
        return "It needs the three voltages to earth. Pair them with the currents under Circuits."
    current, voltage = (analysis.circuits.scale(own.phases[0]) for own in (group, group.voltages))
    # Many old files state no side, but kilovolts can only be primary.
    unstated = (
        not voltage.side
        and not current.side
        and voltage.factor * analysis.record.analog[group.voltages.phases[0]].peak > 1000
    )
    if (current.unit, voltage.unit) != ("A", "V") or not (unstated or current.side == voltage.side == "P"):
        return "It needs primary values. Enter the CT and VT ratios under Circuits."
    return None


def locate(analysis: Analysis, fault: Event, line: LineData, far: Analysis | None = None) -> Location:
    """From this end; and from both if `far` holds the other one, of which the more certain is given."""
    try:
        near_end = _End(analysis, fault)
        alone = _located(near_end, line, None)
    except _Unlocatable as problem:
        return Location(note=str(problem))
    if far is None:
        return alone
    try:
        both = _located(near_end, line, _End(far, far.timeline.main))
    except _Unlocatable as problem:
        return replace(alone, note=f"{alone.note} The far end was not used. {problem}".strip())
    best, other = sorted((both, alone), key=lambda own: own.uncertainty_km or 0.0)
    words = f"From {other.method} it is {other.corrected_km:.1f} ± {other.uncertainty_km:.1f} km."
    return replace(best, note=f"{words} {best.note}".strip())


class _End:
    """One end's primary phasors before the fault, and in windows of a cycle while its first stage lasts."""

    def __init__(self, analysis: Analysis, fault: Event | None) -> None:
        if fault is None or fault.kind != "fault":
            raise _Unlocatable("It shows no fault.")
        group = analysis.set_of(fault.channels[0])
        if problem := measuring_problem(analysis, group):
            raise _Unlocatable(problem)
        assert group and group.voltages
        self.analysis, self.fault, self.group, self.channels = (
            analysis,
            fault,
            group,
            group.phases + group.voltages.phases,
        )
        cycle_s = self.cycle_s = 1 / analysis.frequency_hz
        changes = [stage.start_s for stage in fault.stages[1:]] + [
            at for p in fault.poles for at in (p.end_s, p.opened_s) if at
        ]
        end_s = min([*changes, analysis.record.duration_s, fault.start_s + 8 * cycle_s]) - 0.1 * cycle_s
        # A filtered record takes a cycle longer to settle, and the first half-cycle rings in any.
        settled_s = fault.start_s + (1.3 if analysis.corrector and analysis.corrector.warning else 0.15) * cycle_s
        if fault.type is None or end_s - cycle_s < settled_s:
            raise _Unlocatable(
                "The fault's type cannot be told." if fault.type is None else "The fault is shorter than a cycle."
            )
        self.starts_s = np.linspace(min(settled_s + 0.6 * cycle_s, end_s - cycle_s), end_s - cycle_s, _MOST_WINDOWS)
        self.quiet_s = fault.start_s - 1.3 * cycle_s

    def phasors(self, case: Case) -> tuple[Phasors, Phasors]:
        """Rows: three currents, then three voltages. A column for each window; and one from before the fault."""
        rows = np.array([self.analysis.values(k, case) * self.analysis.circuits.scale(k).factor for k in self.channels])
        during = np.array([self._window(rows, at) for at in self.starts_s]).T
        return during, self._window(rows, self.quiet_s)[:, None] if self.quiet_s >= 0 else np.zeros((6, 1), complex)

    def _window(self, rows: Floats, start_s: float) -> Phasors:
        record, frequency_hz = self.analysis.record, self.analysis.frequency_hz
        own = slice(*np.searchsorted(record.time_s, [start_s, start_s + 1.02 * self.cycle_s]))
        known = np.isfinite(rows[:, own]).all(0)
        if known.sum() < 7:
            raise _Unlocatable("Too few samples of the fault are there.")
        skews = np.array([record.analog[index].skew_us for index in self.channels])
        phasors = steady_phasors(record.time_s[own][known], rows[:, own][:, known], frequency_hz)
        return phasors * np.exp(-2e-6j * np.pi * frequency_hz * skews)


def _located(near: _End, line: LineData, far: _End | None) -> Location:
    z1, z0 = complex(*line.z1), complex(*line.z0)

    def shares(case: Case, zero: float = 1.0, turn: float = 0.0) -> Floats:
        return _two_ended(near, far, case, z1) if far else _one_ended(near, case, z1, zero * z0, turn)

    recorded, corrected = shares("recorded"), shares("corrected")
    share = float(np.median(corrected))
    if not np.isfinite(share + np.median(recorded)):
        raise _Unlocatable("The currents and voltages give no answer.")
    doubts = [np.median(shares("high")), share * (1 + _MEASURING_ERROR), share + 1.645 * np.std(corrected)]
    if far is None:
        doubts += [np.median(shares("corrected", *own)) for own in ((1 + _ZERO_SEQUENCE_ERROR, 0), (1, _ANGLE_ERROR))]
    margin = float(np.hypot(np.linalg.norm(np.array(doubts) - share), 0.003))
    notes = [*_cautions(near, share, margin), *(_cautions(far, 0.5, 0) if far else ())]
    method = "both ends" if far else "this end"
    before_km, after_km, margin_km = (float(own) * line.length_km for own in (np.median(recorded), share, margin))
    return Location(before_km, after_km, margin_km, method, " ".join(notes))


def _cautions(end: _End, share: float, margin: float) -> list[str]:
    cautions = ["The fault is behind this end, not on the line."] if share < -margin else []
    cautions += ["The fault is beyond the line's far end."] if share > 1 + margin else []
    if any(end.analysis.left_as_recorded(index).any() for index in end.group.phases):
        cautions.append(f"{end.group.name} has segments left as recorded, so the distance may be too long.")
    return cautions


def _one_ended(end: _End, case: Case, z1: complex, z0: complex, turn: float) -> Floats:
    (during, before), loop = end.phasors(case), loop_of(str(end.fault.type))
    voltage, current = loop_quantities(loop, during[3:], during[:3], z1, z0)
    changes = during[:3] - before[:3]
    # Without the zero sequence, whose angle differs most between the two ends.
    polarising = loop_quantities(loop, during[3:], changes - changes.mean(0), z1, z0)[1].conj() * np.exp(1j * turn)
    with np.errstate(all="ignore"):
        return (voltage * polarising).imag / (z1 * current * polarising).imag


def _two_ended(near: _End, far: _End, case: Case, z1: complex) -> Floats:
    order, shares = 1 if near.fault.type == "ABC" else 2, np.linspace(-0.2, 1.2, 2801)[:, None]
    sizes = []
    for end, reach in ((near, shares), (far, 1 - shares)):
        during, before = end.phasors(case)
        current, voltage = (
            sequence_components(rows[0], rows[1], rows[2], end.group.rotation)[order]
            for rows in np.split(during - before, 2)
        )
        sizes.append(np.abs(voltage - reach * z1 * current))
    gaps = np.abs(sizes[0] - sizes[1]) / (sizes[0] + sizes[1] + 1e-30)
    if case == "corrected" and np.median(gaps.min(0)) > 0.02:
        raise _Unlocatable("The two ends agree nowhere on the line: check the sets, the polarity and the line data.")
    return shares[gaps.argmin(0), 0]


def location_words(found: Location) -> str:
    if found.corrected_km is None or found.recorded_km is None:
        return f"The fault cannot be located. {found.note}"
    words = f"{found.corrected_km:.1f} ± {found.uncertainty_km:.1f} km from this end, measured from {found.method}"
    if abs(found.recorded_km - found.corrected_km) >= 0.05:
        words += f"; {found.recorded_km:.1f} km on the currents as recorded"
    return f"{words}. {found.note}".strip()
