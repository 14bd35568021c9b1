"""What every element shares: it gives a verdict only where the record supports one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from desat.core.analysis import EDGES, Analysis, Case
from desat.core.circuits.model import PhaseSet
from desat.core.correction.assessment import worst_of
from desat.core.correction.fit.references import VOLTAGES
from desat.core.errors import DesatError
from desat.core.findings.aligned import AlignedRecord
from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats, Mask, runs

Readings = TypeVar("Readings")
_LONGEST_HOLD_CYCLES = 2.2
_LEAST_COVER = 0.9

Input = tuple[AlignedRecord, int]
"""A record and one of its channels."""


@dataclass(frozen=True, eq=False)
class Response(Generic[Readings]):
    """What an element did with one version of the currents."""

    trip: Mask
    picked_up: Mask
    """Its measuring condition is met, whatever the timers and blocks."""
    measurable: Mask
    readings: Readings
    unfinished: str | None = None
    """Why the end of the record leaves its answer open, if it has not tripped."""


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Readings]):
    trips: bool | None
    """None where the record cannot decide it."""
    trip_s: float | None
    why_not: str
    response: Response[Readings] = field(repr=False)
    operates_on_load: bool = False


@dataclass(frozen=True, eq=False)
class Replay(Generic[Readings]):
    title: str
    description: str
    caveat: str
    recorded: Outcome[Readings]
    corrected: Outcome[Readings]
    verdict: str
    cautions: tuple[str, ...]
    relay_trip_s: float | None
    """When the relay's own trip signal rose."""

    @property
    def delay_s(self) -> float | None:
        """How much later it operates as recorded; None unless it operates both ways."""
        before, after = self.recorded.trip_s, self.corrected.trip_s
        return None if before is None or after is None else before - after


@dataclass(frozen=True)
class Measurement(Generic[Readings]):
    title: str
    description: str
    caveat: str
    respond: Callable[[Case], Response[Readings]]
    inputs: Sequence[Input]
    stays: str = "does not trip"
    """The words for not tripping."""
    advice: str = "Check the settings."
    """What to change if it operates on load."""
    cautions: tuple[str, ...] = ()


def replayed(analysis: Analysis, measurement: Measurement[Readings]) -> Replay[Readings]:
    recorded, corrected = (
        _outcome(analysis, measurement, measurement.respond(case)) for case in ("recorded", "corrected")
    )
    cautions = [
        *measurement.cautions,
        *filter(None, (aligned.advice for aligned, _ in measurement.inputs)),
        *_input_cautions(measurement.inputs),
    ]
    trust, doubt = worst_of(aligned.analysis.assessment([index]) for aligned, index in measurement.inputs), ""
    if corrected.trips is not None and any(
        aligned.analysis.channels[k].corrected_segments for aligned, k in measurement.inputs
    ):
        edges = [_outcome(analysis, measurement, measurement.respond(case)) for case in EDGES]
        if all(edge.trips == corrected.trips for edge in edges):
            times_ms = sorted(analysis.record.ms(o.trip_s) for o in (corrected, *edges) if o.trip_s)
            if times_ms and not trust.is_accurate and times_ms[0] < times_ms[-1]:
                doubt = f" Within the band it trips between {times_ms[0]:.1f} and {times_ms[-1]:.1f} ms."
        elif trust.is_accurate:
            doubt = " The corrected verdict changes within the 90 % band, so it is not certain."
        else:
            why_not = "the current is only approximate, and the answer changes within its band."
            corrected = replace(corrected, trips=None, trip_s=None, why_not=why_not)
    if corrected.trips is not None and not trust.is_estimated:
        doubt += " It rests on segments that were left as recorded."
    verdict = _verdict(analysis, measurement, recorded, corrected) + doubt
    main = analysis.timeline.main
    relay_s = main.trip_s if main else None
    return Replay(
        measurement.title,
        measurement.description,
        measurement.caveat,
        recorded,
        corrected,
        verdict,
        tuple(dict.fromkeys(cautions)),
        relay_s,
    )


def _outcome(analysis: Analysis, measurement: Measurement[Readings], response: Response[Readings]) -> Outcome[Readings]:
    time_s, cycle_s = analysis.record.time_s, 1 / analysis.frequency_hz
    undecided = Outcome(None, None, "", replace(response, trip=np.zeros(len(time_s), bool)))
    if not response.measurable.any():
        return replace(undecided, why_not=_why_unmeasurable(measurement))
    start_s, end_s = _span_of_interest(analysis, measurement.inputs)
    load = response.measurable & (time_s < start_s - 0.1 * cycle_s)
    if load.any() and response.picked_up[load].mean() > 0.5:
        return replace(
            undecided,
            why_not=f"it operates on steady load, so it is set wrongly. {measurement.advice}",
            operates_on_load=True,
        )
    if response.trip.any():
        return Outcome(True, float(time_s[response.trip.argmax()]), "", response)
    during = (time_s >= min(start_s + 1.1 * cycle_s, end_s)) & (time_s <= end_s + cycle_s / 2)
    if during.any() and response.measurable[during].mean() < _LEAST_COVER:
        return replace(undecided, why_not=f"part of the fault cannot be measured: {_why_unmeasurable(measurement)}")
    return (
        replace(undecided, why_not=response.unfinished) if response.unfinished else Outcome(False, None, "", response)
    )


def _why_unmeasurable(measurement: Measurement[Readings]) -> str:
    if len({id(aligned.analysis) for aligned, _ in measurement.inputs}) > 1:
        return "the records do not share whole cycles of data there. Check the shift between them."
    return "samples are missing, or are fewer than 8 a cycle. Ask for a record with a higher rate."


def _span_of_interest(analysis: Analysis, inputs: Sequence[Input]) -> tuple[float, float]:
    """The first disturbance; failing one, the time for which the current is largest. Before it there is only load."""
    record, timeline = analysis.record, analysis.timeline
    indexes = [index for aligned, index in inputs if aligned.analysis is analysis]
    seen = [found for index in indexes for found in timeline.seen_by(index)] or list(timeline.views)
    if seen:
        first = min(seen, key=lambda found: found.start_s)
        return first.start_s, record.duration_s if first.end_s is None else first.end_s
    size = np.abs(
        np.nan_to_num(max((record.analog[index] for index in indexes), key=lambda channel: channel.peak).values)
    )
    strong = record.time_s[size >= 0.7 * size.max()]
    steady = strong[0] < 1 / analysis.frequency_hz and not any(analysis.channels[index].segments for index in indexes)
    return (
        (record.duration_s, record.duration_s)
        if steady
        else (max(strong[0] - 0.5 / analysis.frequency_hz, 0), strong[-1])
    )


def _verdict(
    analysis: Analysis, measurement: Measurement[Readings], recorded: Outcome[Readings], corrected: Outcome[Readings]
) -> str:
    def words(outcome: Outcome[Readings], case: str) -> str:
        if outcome.trip_s is not None:
            return f"trips {case} at {analysis.record.ms(outcome.trip_s):.1f} ms"
        return f"{measurement.stays} {case}" if outcome.trips is False else f"cannot be judged {case}"

    if recorded.trips is None and corrected.trips is None:
        return f"Cannot be judged: {corrected.why_not}"
    text = f"{words(recorded, 'as recorded')}; {words(corrected, 'when corrected')}"
    text = text[0].upper() + text[1:] + (f": {why}" if (why := recorded.why_not or corrected.why_not) else ".")
    if recorded.trip_s is not None and corrected.trip_s is not None and recorded.trip_s != corrected.trip_s:
        delay_ms = 1000 * (recorded.trip_s - corrected.trip_s)
        text += f" Saturation {'delayed' if delay_ms > 0 else 'hastened'} it by {abs(delay_ms):.1f} ms."
    return text


def _input_cautions(inputs: Sequence[Input]) -> list[str]:
    cautions = []
    for aligned, index in inputs:
        correction, name = aligned.analysis.channels[index], aligned.analysis.record.label(index)
        references = {reference for window in correction.fit_windows for reference in window.references} - {VOLTAGES}
        if aligned.analysis.is_filtered:
            cautions.append(
                f"{aligned.analysis.record.name} is filtered: harmonics and saturation cannot be seen in it."
            )
        elif correction.status == "skipped":
            cautions.append(f"{name} was not analysed. {correction.reason}")
        elif not correction.assessment().is_estimated:
            cautions.append(
                f"{name} has segments that were left as recorded, so its corrected result may still be wrong."
            )
        if leaned := sorted(references & {other.analysis.record.label(k) for other, k in inputs}):
            cautions.append(f"The correction of {name} leans on {', '.join(leaned)}, so their agreement proves little.")
    return cautions


def checked(analysis: Analysis, problem: str | None, *indexes: int) -> None:
    missing = next((f"has no analog channel {k}." for k in indexes if not 0 <= k < len(analysis.record.analog)), None)
    if problem or missing:
        raise DesatError(f"{analysis.record.name}: {problem or missing}")


def current_set(analysis: Analysis, index: int) -> PhaseSet:
    checked(analysis, None, index)
    group = analysis.set_of(index)
    if group is None or group.kind != "current":
        raise DesatError(f"{analysis.record.name}: {analysis.record.label(index)} is not in a set of phase currents.")
    return group


def phasors_of(near: Analysis, source: Input, case: Case, order: int = 1) -> Phasors:
    """On the open record's samples, against its first."""
    aligned, index = source
    record = aligned.analysis.record
    meter = aligned.analysis.meter
    meter = meter if meter.frequency_hz == near.frequency_hz else replace(meter, frequency_hz=near.frequency_hz)
    phasors = meter.phasors(aligned.analysis.values(index, case), record.analog[index].skew_us, order)
    if aligned.analysis is near and not aligned.lead_s:
        return phasors
    moved: Phasors = np.interp(near.record.time_s, record.time_s + aligned.lead_s, phasors, np.nan, np.nan)
    return moved * np.exp(-2j * np.pi * order * near.frequency_hz * aligned.lead_s)


def held(analysis: Analysis, rows: Floats) -> Floats:
    """A missing sample or a change of rate blinds a one-cycle filter for a cycle. A relay would not reset for that."""
    time_s, rows = analysis.record.time_s, rows.copy()
    for row in np.atleast_2d(rows):
        for gap in runs(np.isnan(row)):
            if (
                gap.start
                and gap.stop < len(row)
                and (time_s[gap.stop] - time_s[gap.start]) * analysis.frequency_hz < _LONGEST_HOLD_CYCLES
            ):
                row[gap] = row[gap.start - 1]
    return rows


def lasting(time_s: Floats, condition: Mask, delay_s: float) -> Mask:
    """Where `condition` has held for `delay_s` without a break."""
    timed = np.zeros(len(time_s), bool)
    for run in runs(condition):
        timed[run] = time_s[run] >= time_s[run.start] + delay_s - 1e-9
    return timed
