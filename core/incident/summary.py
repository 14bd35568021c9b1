"""What is kept of one record when there are a thousand: enough to group, locate and rank without reading it again."""

import hashlib
from dataclasses import dataclass, replace
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from desat.core.analysis import Analysis
from desat.core.circuits.model import PhaseSet
from desat.core.correction.assessment import SOUND, Assessment
from desat.core.ct_sizing.stress import CtStress, stresses_of
from desat.core.events.model import PRECEDENCE, Event
from desat.core.findings.figures import worst_error
from desat.core.findings.sentences import (
    defect_words,
    ending_words,
    headline_parts,
    key_sequence,
    kind_words,
    size_words,
    story,
    summary_words,
)
from desat.core.incident.operation import Operation, operation_seen
from desat.core.location.ends import LineEnd, line_end, line_in
from desat.core.location.line import LineData
from desat.core.measuring.phasors import phase_turns
from desat.core.measuring.resampling import running_integral
from desat.core.protection.makers import recorded_trip
from desat.core.records.clocks import Clock, clock_of
from desat.core.records.edits import EventKind
from desat.core.records.formats.relay_header import stated_line
from desat.core.records.formats.statement import earlier_corrections
from desat.core.review.ownership import device_key

LineSource = Literal["typed", "table", "relay", "relay, without a unit"]
_CLOCK_NOT_SET = "Its clock was never set, so it is not grouped with other records."
_MOST_EVENTS = 6
_MOST_CYCLES_BEFORE = 10


@dataclass(frozen=True)
class Wave:
    """The voltage just before an event."""

    frequency_hz: float
    error_hz: float
    angle_deg: float
    """The angle of phase A's voltage at the event's start."""


@dataclass(frozen=True)
class EventSummary:
    """One event, as one record saw it. Times are from that record's first sample."""

    kind: EventKind
    type: str | None
    name: str
    course: str
    """The two parts of its headline: what it was, and how it went."""
    start_s: float
    end_s: float | None
    began_before_record: bool
    amperes: float | None
    """Primary; None without a ratio."""
    trip_s: float | None
    opened_s: float | None
    wave: Wave | None
    end: LineEnd | None
    kind_words: str = ""
    size_words: str = ""
    ending: str = ""
    evolves: bool = False

    @property
    def headline(self) -> str:
        return ", ".join(filter(None, [self.name, self.course]))


@dataclass(frozen=True)
class RecordSummary:
    """What an incident needs to know of one record, without its samples."""

    input: str
    error: str = ""
    sha256: str = ""
    likeness: str = ""
    """The same for copies in other formats."""
    station: str = ""
    device: str = ""
    device_key: str = ""
    start: str = ""
    clock: Clock = Clock()
    frequency_hz: float = 0.0
    is_filtered: bool = False
    status: Literal["review", "corrected", "clean", "skipped", "waiting", "error"] = "error"
    sentence: str = ""
    story: str = ""
    worst_error: float = 0.0
    events: tuple[EventSummary, ...] = ()
    """The main one first."""
    defects: tuple[str, ...] = ()
    sequence: tuple[tuple[float, str, str], ...] = ()
    cts: tuple[CtStress, ...] = ()
    line: LineData | None = None
    line_source: LineSource = "relay"
    set_names: str = ""
    warnings: tuple[str, ...] = ()
    assessment: Assessment = SOUND
    """The worst of its currents'."""
    trip_cause: str = ""
    operation: Operation = Operation()
    """It has an assessment only once an investigation has replayed the relay."""
    conclusion: str = ""
    """The notes in its review."""
    is_corrected_export: bool = False
    """Its header says that desat has already corrected some of its currents."""
    has_links: bool = False
    """Its review links other records. They may change unseen, so this summary is not cached."""

    def with_line(self, typed: LineData | None) -> "RecordSummary":
        return replace(self, line=typed, line_source="typed") if typed else self

    @property
    def name(self) -> str:
        return " ".join(filter(None, [self.station, "" if self.device.startswith("FID=") else self.device]))


_known: WeakKeyDictionary[Analysis, RecordSummary] = WeakKeyDictionary()


def summary_of(analysis: Analysis) -> RecordSummary:
    """Return a record's summary, which is made once for each analysis."""
    if analysis not in _known:
        _known[analysis] = _summarised(analysis)
    return _known[analysis]


def _summarised(analysis: Analysis) -> RecordSummary:
    record, timeline = analysis.record, analysis.timeline
    leaders = sorted(
        (event[0] for event in timeline.events),
        key=lambda event: (event is not timeline.main, PRECEDENCE.index(event.kind)),
    )
    outline = [str(record.start)[:23], len(record.time_s), *(f"{channel.peak:.2g}" for channel in record.analog)]
    return RecordSummary(
        input=record.name,
        sha256=record.source.sha256 if record.source else "",
        likeness=hashlib.sha256(repr([record.station, record.device, *outline]).encode()).hexdigest()[:16],
        station=record.station,
        device=record.device,
        device_key=device_key(record),
        start=str(record.start),
        clock=clock_of(record),
        frequency_hz=analysis.frequency_hz,
        is_filtered=analysis.is_filtered,
        status=analysis.status,
        sentence=summary_words(analysis),
        story=story(analysis),
        worst_error=worst_error(analysis),
        events=tuple(_event_summary(analysis, leader) for leader in leaders[:_MOST_EVENTS]),
        defects=tuple(defect_words(analysis, defect) for defect in timeline.defects),
        sequence=tuple((line.time_s, line.source, line.text) for line in key_sequence(analysis)),
        cts=tuple(stress for group in analysis.circuits.current_sets for stress in stresses_of(analysis, group)),
        line=line_in(record),
        line_source="relay" if (stated := stated_line(str(record.header))) and stated.unit else "relay, without a unit",
        set_names=" ".join(leader.name for leader in leaders[:1]),
        assessment=analysis.assessment(range(len(analysis.channels))),
        trip_cause=trip.cause_words if (trip := recorded_trip(analysis)) else "",
        operation=operation_seen(analysis),
        conclusion=analysis.edits.notes,
        is_corrected_export=bool(earlier_corrections(record.header)),
        warnings=(*analysis.warnings, *([] if clock_of(record).is_set else [_CLOCK_NOT_SET])),
    )


def _event_summary(analysis: Analysis, seen: Event) -> EventSummary:
    group = analysis.set_of(seen.channels[0])
    voltages = group and (group if group.kind == "voltage" else group.voltages)
    return EventSummary(
        seen.kind,
        seen.type,
        *headline_parts(seen),
        seen.start_s,
        seen.end_s,
        seen.began_before_record,
        seen.size if seen.current and (seen.scale.unit, seen.scale.side) == ("A", "P") else None,
        seen.trip_s,
        seen.opened_s,
        _wave(analysis, voltages, seen) if voltages and voltages.is_whole and seen.has_voltage else None,
        line_end(analysis, seen) if seen.kind == "fault" else None,
        kind_words(seen),
        size_words(seen.current, seen.scale) if seen.current else "",
        ending_words(seen),
        len(seen.stages) > 1,
    )


def _wave(analysis: Analysis, voltages: PhaseSet, seen: Event) -> Wave | None:
    """Return the frequency and the point on the wave, from the voltages' space vector, which turns at the system's
    frequency.
    """
    record, cycle_s = analysis.record, 1 / analysis.frequency_hz
    # In a record that opens within a fault, the opening cycles still give the frequency.
    end_s = 5 * cycle_s if seen.began_before_record else seen.start_s - 0.2 * cycle_s
    cycles = min(int(end_s / cycle_s), _MOST_CYCLES_BEFORE)
    samples = slice(*np.searchsorted(record.time_s, [end_s - cycles * cycle_s, end_s]))
    turns = phase_turns(voltages.rotation).conj()
    vector = turns @ [record.analog[k].values[samples] for k in voltages.phases]
    time_s = record.time_s[samples] - seen.start_s
    if cycles < 2 or len(time_s) < 4 * cycles - 1 or not np.abs(vector).min() > 0.5 * np.abs(vector).max():
        return None
    # A mean over each cycle is free of unbalance and harmonics.
    slow = vector * np.exp(-2j * np.pi * time_s / cycle_s)
    edges = np.linspace(time_s[0], time_s[-1], cycles + 1)
    means = np.diff(np.interp(edges, time_s, running_integral(time_s, np.unwrap(np.angle(slow))))) / np.diff(edges)
    middles = (edges[1:] + edges[:-1]) / 2
    slope, angle = np.polyfit(middles, means, 1)
    scatter = max(
        float(np.std(means - slope * middles)),
        float(np.std(np.abs(slow)) / np.abs(slow).mean() / np.sqrt(len(slow) / cycles) / 3),
    )
    error_hz = scatter / (np.std(middles) * np.sqrt(cycles)) / (2 * np.pi)
    degrees = np.degrees(angle) - 30 * voltages.between_phases * (-1 if voltages.rotation == "ACB" else 1)
    return Wave(1 / cycle_s + float(slope) / (2 * np.pi), float(error_hz), float(degrees % 360))
