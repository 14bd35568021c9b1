"""What one end of a line saw of a fault, as a few phasors. It is plain data, so it can be kept without its record."""

from dataclasses import dataclass, replace

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.circuits.model import PhaseSet, three_rows
from desat.core.correction.assessment import SOUND, Assessment
from desat.core.events.model import Direction, Event
from desat.core.location.line import KM_PER_MILE, LineData
from desat.core.measuring.phasors import Phasors, steady_phasors
from desat.core.numerics import Floats
from desat.core.records.formats.relay_header import relay_summary, stated_line, states_series_capacitor
from desat.core.records.record import Record

_MOST_WINDOWS = 7
_NEEDS_RATIOS = "It needs primary values. Enter the CT and VT ratios under Circuits."
_CASES: tuple[Case, ...] = ("recorded", "corrected", "high", "low")


@dataclass(frozen=True)
class LineEnd:
    """What one end of a line measured of a fault."""

    station: str
    type: str | None
    direction: Direction | None
    problem: str = ""
    """Why it has no phasors."""
    rotation: str | None = None
    numbers: tuple[float, ...] = ()
    """Real and imaginary parts; see `phasors`."""
    is_primary: tuple[bool, bool] = (True, True)
    """The currents, and the voltages."""
    has_zero_sequence: bool = True
    began_before_record: bool = False
    assessment: Assessment = SOUND
    """The assessment of the end's currents, over the cycles that were measured."""
    relay_share: float | None = None
    """The relay's own distance, over its line's length."""
    has_series_capacitor: bool = False

    @property
    def obstacle(self) -> str:
        unknown = "" if self.assessment.is_estimated else "A saturated current was left as recorded."
        return self.problem or unknown or ("" if all(self.is_primary) else _NEEDS_RATIOS)

    @property
    def _table(self) -> Phasors:
        return np.array(self.numbers).view(complex).reshape(len(_CASES), 6, -1)

    def phasors(self, case: Case = "corrected") -> tuple[Phasors, Phasors]:
        """Return three currents, then three voltages: with a column for each cycle in the fault, and from before it.

        Where the record opens in the fault, the last is its first cycle.
        """
        table = self._table[_CASES.index(case)]
        return table[:, 1:], table[:, :1]

    def with_ratios(self, ct: float | None, vt: float | None) -> "LineEnd":
        """Return the end with ratios applied to the values that the record itself could not make primary."""
        if self.problem:
            return self
        factors = [1.0 if known else ratio or 1.0 for known, ratio in zip(self.is_primary, (ct, vt), strict=True)]
        scaled = self._table * np.repeat(factors, 3)[:, None]
        return replace(
            self, numbers=_flat(scaled), is_primary=(self.is_primary[0] or bool(ct), self.is_primary[1] or bool(vt))
        )

    def with_polarity(self, sign: int) -> "LineEnd":
        turned: Direction | None = self.direction and ("ahead" if self.direction == "behind" else "behind")
        return replace(
            self,
            direction=self.direction if sign > 0 else turned,
            numbers=_flat(self._table * np.repeat([sign, 1], 3)[:, None]),
        )


def _flat(table: Phasors) -> tuple[float, ...]:
    return tuple(np.ascontiguousarray(table).view(float).ravel().tolist())


def line_in(record: Record) -> LineData | None:
    """Return the line as the relay's own settings describe it. A length without a unit is taken for kilometres."""
    if not (found := stated_line(str(record.header))) or not found.length:
        return None
    z1, z0 = ((round(z.real, 3), round(z.imag, 3)) for z in (found.z1, found.z0))
    in_miles = found.unit == "mi"
    line = LineData(z1, z0, found.length * (KM_PER_MILE if in_miles else 1), None, in_miles, True)
    return None if line.problem() else line


def _is_primary(analysis: Analysis, group: PhaseSet, voltages: PhaseSet) -> tuple[bool, bool]:
    current, voltage = (analysis.circuits.scale(phases.phases[0]) for phases in (group, voltages))
    # Many old files state no side, but kilovolts can only be primary.
    high = voltage.factor * analysis.record.analog[voltages.phases[0]].peak > 1000
    unstated = not voltage.side and not current.side and high
    return (current.side == "P" or unstated) and current.unit == "A", (
        voltage.side == "P" or unstated
    ) and voltage.unit == "V"


def measuring_problem(analysis: Analysis, group: PhaseSet | None) -> str | None:
    """Return why this set cannot measure all six loops."""
    if group is None or not group.is_whole or group.between_phases:
        return "It needs three phase currents. Make a set of them under Circuits."
    if group.voltages is None or group.voltages.between_phases:
        return "It needs the three voltages to earth. Pair them with the currents under Circuits."
    return None if all(_is_primary(analysis, group, group.voltages)) else _NEEDS_RATIOS


def line_end(analysis: Analysis, fault: Event) -> LineEnd:
    """Return what a record measured of a fault, or an end that says why it could not."""
    record, group = analysis.record, analysis.set_of(fault.channels[0])
    stated = relay_summary(str(record.header))
    end = LineEnd(
        "" if record.station.startswith("FID=") else record.station,  # a relay's firmware is no place
        fault.type,
        fault.direction,
        relay_share=stated.share if stated and fault is analysis.timeline.main else None,
        has_series_capacitor=states_series_capacitor(str(record.header)),
    )
    if fault.kind != "fault":
        return replace(end, problem="Too little current flows to measure a distance by.")
    if group is None or group.kind != "current" or fault.channels != group.phases or group.between_phases:
        return replace(end, problem="It needs the phase currents. Make a set of them under Circuits.")
    if defect := fault.failed_check:
        return replace(end, problem=f"The instrument transformers failed their check. {defect.evidence}")
    if group.voltages is None or not fault.has_voltage:
        return replace(end, problem="It needs live voltages. Pair them with the currents under Circuits.")
    if isinstance(windows := _windows(analysis, fault), str):
        return replace(end, problem=windows)
    cases = _CASES if any(analysis.channels[index].segments for index in _measuring(analysis, group)) else _CASES[:1]
    tables = [_measured(analysis, group, group.voltages, case, windows) for case in cases] * (len(_CASES) // len(cases))
    if not np.isfinite(tables).all():
        return replace(end, problem="The record holds too few samples of the fault.")
    return replace(
        end,
        rotation=group.rotation,
        numbers=_flat(np.array(tables)),
        is_primary=_is_primary(analysis, group, group.voltages),
        has_zero_sequence=(group.is_whole or bool(analysis.circuits.residual_factor(group)))
        and not group.voltages.between_phases,
        began_before_record=windows[0] >= fault.start_s,
        assessment=analysis.assessment(
            _measuring(analysis, group), fault.start_s, windows[-1] + 1 / analysis.frequency_hz
        ),
    )


def _windows(analysis: Analysis, fault: Event) -> list[float] | str:
    """Return where each cycle starts: one before the fault, then some while its first stage lasts."""
    cycle_s = 1 / analysis.frequency_hz
    changes = [stage.start_s for stage in fault.stages[1:]]
    changes += [at for pole in fault.poles for at in (pole.end_s, pole.opened_s) if at]
    end_s = min([*changes, analysis.record.duration_s, fault.start_s + 8 * cycle_s]) - 0.1 * cycle_s
    # A filtered record takes a cycle longer to settle, and the first half-cycle rings in any.
    settled_s = fault.start_s + (1.05 if analysis.is_filtered else 0.15) * cycle_s
    if fault.type is None or end_s - cycle_s < settled_s:
        return "The fault type cannot be determined." if fault.type is None else "The fault is too short to measure."
    starts = np.linspace(min(settled_s + 0.6 * cycle_s, end_s - cycle_s), end_s - cycle_s, _MOST_WINDOWS)
    return [fault.start_s - 1.3 * cycle_s if fault.start_s >= 1.3 * cycle_s else settled_s, *starts.tolist()]


def _measuring(analysis: Analysis, currents: PhaseSet) -> tuple[int, ...]:
    return currents.members if analysis.circuits.residual_factor(currents) else currents.phases


def _measured(analysis: Analysis, currents: PhaseSet, voltages: PhaseSet, case: Case, starts_s: list[float]) -> Phasors:
    record, frequency_hz, channels = (
        analysis.record,
        analysis.frequency_hz,
        voltages.phases + _measuring(analysis, currents),
    )
    span = slice(*np.searchsorted(record.time_s, [min(starts_s), max(starts_s) + 1.02 / frequency_hz]))
    time_s = record.time_s[span]
    rows: Floats = np.array([analysis.values(k, case)[span] * analysis.circuits.scale(k).factor for k in channels])
    unskew = np.exp(-2e-6j * np.pi * frequency_hz * np.array([record.analog[k].skew_us for k in channels]))
    columns = []
    for start_s in starts_s:
        samples = slice(*np.searchsorted(time_s, [start_s, start_s + 1.02 / frequency_hz]))
        known = np.isfinite(rows[:, samples]).all(0)
        if known.sum() < (4 if analysis.is_filtered else 7):
            return np.full((6, len(starts_s)), np.nan, complex)
        columns.append(unskew * steady_phasors(time_s[samples][known], rows[:, samples][:, known], frequency_hz))
    volts, amperes, residual = np.split(np.array(columns).T, np.cumsum([len(voltages.phases), len(currents.phases)]))
    residual = np.sign(analysis.circuits.residual_factor(currents) or 0) * residual.sum(0)
    amperes, volts = three_rows(list(amperes), currents.letters, residual), three_rows(list(volts), voltages.letters)
    return np.concatenate([amperes, (volts - volts[[2, 0, 1]]) / 3 if voltages.between_phases else volts])
