"""Build a record's timeline from its circuits and its corrected currents."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from desat.core.circuits.model import Circuits
from desat.core.correction.results import Correction
from desat.core.events import defects, instruments
from desat.core.events.bays import Bay, Doubts, Grid, bays_of
from desat.core.events.bursts import bursts
from desat.core.events.fault_types import EARTH_UNKNOWN, faulted_phases
from desat.core.events.finding import Course, Finding
from desat.core.events.inputs import failed_inputs
from desat.core.events.joining import edited, joined, undismissed
from desat.core.events.model import Check, Current, Defect, Doubt, Event, FaultStage, Pole, StatusChange, Timeline
from desat.core.events.names.earth_fault import with_earth_faults
from desat.core.events.names.order import findings_of
from desat.core.events.names.supply import frequency_excursion
from desat.core.events.signals import status_changes, trip_among
from desat.core.events.stages import stages_of
from desat.core.events.unaccounted import unaccounted
from desat.core.measuring.waves import CYCLE, Waves
from desat.core.records.edits import EventEdit
from desat.core.records.sections import unbroken_spans

_QUICKEST_OPENING_CYCLES, _BREAKER_CYCLES = 1.5, 10
_QUICKEST_RECLOSURE_CYCLES = 5
"""A fault that returns sooner is a restrike."""
_RECOVERED, _RECOVERY_CYCLES = 0.8, 10
"""Once a fault is gone, every voltage is back at this share of the nominal one within so many cycles."""
_MOSTLY = 0.9
"""This share of a record must hold a waveform for all of it to be called quiet."""
_SHORTEST_CYCLES = 2.1
"""A shorter span of waveform holds no two cycles to compare."""
_MOST_SWING = 2.2
"""A saturated CT's output swings by at most this many times the true amplitude."""
_MOSTLY_LEFT = 0.5
"""If this share of a fault's first two cycles is left for review with no range, it gives no direction."""
_WIDE_BAND = 0.1
"""A current whose range reaches farther than this share of it is doubtful."""


def build_timeline(
    circuits: Circuits,
    frequency_hz: float,
    corrected: Mapping[int, Correction],
    edits: Sequence[EventEdit] = (),
    *,
    filtered: bool = False,
) -> Timeline:
    """Return a record's events, defects and status changes. `corrected` holds every current."""
    record, signals, cycle_s = circuits.record, status_changes(circuits.record), 1 / frequency_hz
    failed, views, stirred, watched_s = list[Defect](), list[Event](), list[bool](), 0.0
    found_defects, checks = list[Defect](), list[Check]()
    for span in unbroken_spans(record.time_s, frequency_hz, record.cuts, filtered=filtered):
        if (length_s := record.time_s[span.stop - 1] - record.time_s[span.start]) * frequency_hz > _SHORTEST_CYCLES:
            watched_s += length_s
            grid = Grid(circuits, frequency_hz, span, filtered)
            stuck = failed_inputs(circuits, frequency_hz, span)
            failed, found_defects = failed + stuck, found_defects + stuck
            for bay in bays_of(grid, corrected):
                told = _told(bay, signals, stuck)
                views, checks, found_defects = views + told.views, checks + told.checks, found_defects + told.defects
                stirred.append(told.is_stirred)
            is_told = views or any(defect.kind != "residual mismatch" for defect in found_defects)
            views += [] if is_told else bursts(grid, list(corrected))
    views = [_with_reclosure(seen, views, cycle_s) for seen in views]
    events = edited(joined([*views, *_freezes(circuits)], cycle_s), edits, cycle_s)
    is_whole, kept = watched_s > _MOSTLY * record.duration_s, undismissed(found_defects, edits, cycle_s)
    checks = [*_input_checks(circuits, failed), *_worst_checks(checks)]
    return Timeline(events, signals, kept, bool(stirred), any(stirred), is_whole, tuple(checks))


class _Told(NamedTuple):
    """What one bay shows."""

    views: list[Event]
    checks: list[Check]
    defects: list[Defect]
    is_stirred: bool


def _told(bay: Bay, signals: Sequence[StatusChange], failed: Sequence[Defect]) -> _Told:
    """Check a bay's instrument transformers, cut it into stages and name those."""
    grid, inputs = bay.grid, {*bay.group.phases, *(bay.bus.group.phases if bay.bus else ())}
    # Nothing is read from an input once it has failed.
    trusted = min(
        (grid.position(one.start_s) - CYCLE for one in failed if one.channels[0] in inputs), default=bay.count
    )
    bay, checks = instruments.rewired(bay)
    stages = [stage for stage in stages_of(bay) if stage.start < trusted]
    bay, further = instruments.checked(bay, stages)
    stages, checks = [replace(stage, bay=bay) for stage in stages], checks + further
    findings = with_earth_faults(bay, findings_of(stages))
    findings = [finding for finding in findings + frequency_excursion(bay, findings) if finding.start < trusted]
    trips = [grid.position(signal.time_s) for signal in signals if signal.signal == "trip" and signal.state]
    of_bay = [one for one in defects.defects_of(bay, stages, findings, trips) if grid.position(one.start_s) < trusted]
    explained_from = min([trusted, *(grid.position(defect.start_s) for defect in of_bay)])
    findings = _but_defects(findings, of_bay, grid) + unaccounted(
        bay, findings, explained_from if explained_from < bay.count else None
    )
    wrong = [check.defect for check in checks if check.defect]
    # A residual has no part in a short circuit's figures, and a miswiring that was put right has none either.
    doubted = next((one for one in wrong if one.kind != "residual mismatch"), None)
    views = [_with_signals(_event(bay, finding, doubted), signals, 1 / grid.frequency_hz) for finding in findings]
    return _Told(views, checks, wrong + of_bay, len(stages) > 1)


def _input_checks(circuits: Circuits, failed: Sequence[Defect]) -> list[Check]:
    label = circuits.record.label
    checks = [Check("inputs", label(one.channels[0]), one.channels, "failed", one.evidence, one) for one in failed]
    return checks or [Check("inputs", "All sets", (), "passed", "No input is stuck at its rail.")] * bool(circuits.sets)


def _worst_checks(checks: Sequence[Check]) -> list[Check]:
    """Return each check of each set once. Several bays may share voltages, and a record may have several spans."""
    order = ("failed", "passed", "not testable")
    ranked = sorted(checks, key=lambda check: -order.index(check.outcome))
    worst = {(check.name, check.channels): check for check in ranked}
    return sorted(worst.values(), key=lambda check: check.channels)


def _but_defects(findings: list[Finding], of_bay: list[Defect], grid: Grid) -> list[Finding]:
    """Drop each plain disturbance that a defect of the same instant explains."""
    starts = [grid.position(defect.start_s) for defect in of_bay]
    return [
        finding
        for finding in findings
        if finding.kind != "disturbance" or all(abs(finding.start - start) > CYCLE for start in starts)
    ]


def _freezes(circuits: Circuits) -> Iterator[Event]:
    time_s, evidence = circuits.record.time_s, "Every channel holds one value, without noise, which no network does."
    for run in circuits.record.frozen:
        span = float(time_s[run.start]), float(time_s[run.stop - 1])
        yield Event(
            "disturbance",
            "The recorder",
            (0,),
            *span,
            False,
            (),
            (),
            None,
            circuits.scale(0),
            "the recorder froze",
            evidence,
        )


def _event(bay: Bay, found: Finding, failed_check: Defect | None) -> Event:
    grid, group = bay.grid, bay.group

    def seconds(at: int | None) -> float | None:
        return None if at is None else grid.seconds(at)

    courses = [found.courses[row] if found.courses else Course() for row in bay.rows] if bay.currents else []
    poles = (
        Pole(index, letter.strip(), *map(seconds, (pole.start, pole.end, pole.opened, pole.reclosed)))
        for index, letter, pole in zip(bay.channels, bay.letters, courses, strict=False)
    )
    # A current that may be wrong by an unknown amount may point either way.
    unbounded = bay.where(lambda segment: not segment.assessment.is_bounded) if found.direction else bay.left
    is_left = bool(unbounded[found.start : found.start + 2 * CYCLE].mean() > _MOSTLY_LEFT)
    return Event(
        kind=found.kind,
        name=group.name,
        channels=group.phases,
        start_s=grid.seconds(found.start),
        end_s=seconds(found.end),
        began_before_record=found.start == 0,
        stages=tuple(_stages(bay, found)),
        poles=tuple(poles),
        current=_current(bay, found) if bay.currents else None,
        scale=grid.circuits.scale(group.phases[0]),
        detail=found.detail,
        evidence=found.evidence,
        direction=None if bay.doubts != Doubts() or is_left else found.direction,
        failed_check=failed_check,
        has_voltage=bay.bus is not None,
        voltage_stays_low=found.kind == "fault" and _voltage_stays_low(bay, found),
    )


def _voltage_stays_low(bay: Bay, fault: Finding) -> bool:
    """Return whether the circuit stays in service after the fault current, on a voltage that has not come back."""
    if bay.bus is None or bay.currents is None or fault.end is None or any(pole.opened for pole in fault.courses):
        return False
    after = slice(fault.end + CYCLE, min(fault.end + _RECOVERY_CYCLES * CYCLE, bay.count - CYCLE))
    if after.stop - after.start < 2 * CYCLE or bay.currents.sizes[:, after.start].min() < bay.floor:
        return False
    return bool(bay.bus.waves.sizes[:, after].min(0).max() < _RECOVERED * bay.bus.nominal)


def _stages(bay: Bay, found: Finding) -> Iterator[FaultStage]:
    for (start, name), end in zip(found.stages, [*(at for at, _ in found.stages[1:]), found.end], strict=False):
        phases = faulted_phases(name)
        current = _current(bay, replace(found, start=start, end=end)) if bay.currents else None
        yield FaultStage(bay.grid.seconds(start), None if name == phases + EARTH_UNKNOWN else name, phases, current)


def _current(bay: Bay, found: Finding) -> Current:
    grid, to_rms = bay.grid, bay.grid.circuits.scale(bay.group.phases[0]).factor / np.sqrt(2)
    stop = min(found.start + 3 * CYCLE, bay.count) if found.end == found.start else found.end or bay.count
    # Whole cycles inside the event, since one across its edge overshoots; a short one has none.
    inside = slice(found.start + 3, stop - CYCLE)
    if inside.stop <= inside.start:
        inside = slice(max(min(stop - CYCLE, found.start), 0), found.start + 4)
    near = slice(max(inside.start - 2, 0), inside.stop + CYCLE)
    recorded = Waves(bay.recorded(near))
    assert bay.currents is not None
    before = float(to_rms * recorded.sizes[:, inside.start - near.start : inside.stop - near.start].max())
    sizes = to_rms * bay.currents.sizes[bay.rows, inside].max(1)
    size = float(sizes.max())
    if bay.doubts.currents:
        return Current(before, size, 0.0, None, "failed check")
    if grid.filtered:
        short = found.kind == "fault" and stop - found.start < 3 * CYCLE / 2
        return Current(size, size, size, None if short else size, "filtered" if short else None)
    during = slice(*np.searchsorted(grid.circuits.record.time_s, [grid.seconds(found.start), grid.seconds(stop)]))
    segments = [phase.segments_in(during) for phase in bay.corrected]
    # A phase left as recorded may be the largest, however small it reads.
    if not all(segment.assessment.is_bounded for of_phase in segments for segment in of_phase):
        # A saturated CT never gives more than the true current swings.
        cycles = recorded.rows[:, : recorded.rows.shape[1] // CYCLE * CYCLE].reshape(len(sizes), -1, CYCLE)
        least = max(before, float(to_rms * np.median(np.ptp(cycles, axis=2), axis=1).max()) / _MOST_SWING)
        return Current(before, size, least, None, "left as recorded")
    assessments, highs = [phase.assessment(during) for phase in bay.corrected], sizes.copy()
    lows = sizes * [min((s.assessment.size_range[0] for s in of if s.grade), default=1.0) for of in segments]
    for k, (phase, of_phase) in enumerate(zip(bay.corrected, segments, strict=True)):
        if not assessments[k].is_estimated:
            estimated = Waves(grid.row(phase.with_every_estimate())[None]).sizes[0, inside]
            highs[k] = max(sizes[k], to_rms * estimated.max())
        highs[k] *= max((segment.assessment.size_range[1] for segment in of_phase), default=1.0)
    worst, is_wide = assessments[int(highs.argmax())], highs.max() > (1 + _WIDE_BAND) * size
    on_load = slice(max(found.start - 2 * CYCLE, 0), max(found.start - CYCLE // 2, 0))
    if found.kind == "fault" and worst.grade == "approximate" and (bay.saturated & bay.rough)[on_load].any():
        return Current(before, size, float(lows.max()), None, "saturated on load")  # beyond what was calibrated
    doubt: Doubt | None = None
    if is_wide or worst.grade == "approximate":
        doubt = "approximate" if worst.is_estimated else "left as recorded"
    return Current(before, size, float(lows.max()), float(highs.max()), doubt)


def _with_reclosure(seen: Event, views: Sequence[Event], cycle_s: float) -> Event:
    if seen.kind != "fault" or seen.opened_s is None:
        return seen
    later = (
        view
        for view in views
        if view.kind == "fault" and view.channels == seen.channels and view.start_s > seen.start_s
    )
    following = min(later, key=lambda view: view.start_s, default=None)
    closed_s = seen.reclosed_s or np.inf
    is_onto = (
        following and seen.opened_s + _QUICKEST_RECLOSURE_CYCLES * cycle_s < following.start_s < closed_s + 3 * cycle_s
    )
    return replace(seen, closed_onto=following) if is_onto else seen


def _with_signals(seen: Event, signals: Sequence[StatusChange], cycle_s: float) -> Event:
    """Return an event with its trip, and with the first change of a breaker's contact after that."""
    end_s = np.inf if seen.end_s is None else seen.end_s
    trip_s = trip_among(
        [one for one in signals if seen.start_s <= one.time_s <= end_s + cycle_s], seen.opened_s or end_s
    )
    # A breaker that closes onto a fault signals that first, and its opening only after the trip.
    opens_s = trip_s or seen.start_s + _QUICKEST_OPENING_CYCLES * cycle_s * (seen.kind == "fault")
    contacts = (one.time_s for one in signals if one.signal == "breaker")
    breaker_s = next((at for at in contacts if opens_s <= at <= end_s + _BREAKER_CYCLES * cycle_s), None)
    return replace(seen, trip_s=trip_s, breaker_s=breaker_s)
