"""What is kept of one record when there are a thousand: enough to group, locate and rank without reading it again."""

import hashlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from desat.core.analysis import Analysis
from desat.core.circuits.model import PhaseSet
from desat.core.edits import EventKind
from desat.core.findings.sentences import defect_words, headline, key_sequence, story, summary
from desat.core.heap.stress import CtStress, stresses_of
from desat.core.location.ends import LineEnd, line_end, line_in
from desat.core.measuring.resampling import running_integral
from desat.core.review.ownership import device_key
from desat.core.settings import LineData
from desat.core.timeline.model import PRECEDENCE, Event

_MOST_EVENTS = 4
_MOST_CYCLES_BEFORE = 10


@dataclass(frozen=True)
class Wave:
    """The voltage just before an event."""

    frequency_hz: float
    error_hz: float
    angle_deg: float
    """Of phase A, at the event's start."""


@dataclass(frozen=True)
class Sighting:
    """One event, as one record saw it. Times are from that record's first sample."""

    kind: EventKind
    type: str | None
    headline: str
    start_s: float
    end_s: float | None
    began_before_record: bool
    amperes: float | None
    """Primary; None without a ratio."""
    trip_s: float | None
    opened_s: float | None
    wave: Wave | None
    end: LineEnd | None


@dataclass(frozen=True)
class Digest:
    input: str
    error: str = ""
    sha256: str = ""
    likeness: str = ""
    """The same for copies in other formats."""
    station: str = ""
    device: str = ""
    device_key: str = ""
    start: str = ""
    clock_s: float | None = None
    """Of the first sample, by the record's own clock, from any fixed day."""
    duration_s: float = 0.0
    frequency_hz: float = 0.0
    is_filtered: bool = False
    status: Literal["review", "corrected", "clean", "skipped", "error"] = "error"
    summary: str = ""
    story: str = ""
    worst_error: float = 0.0
    sightings: tuple[Sighting, ...] = ()
    """The main one first."""
    defects: tuple[str, ...] = ()
    sequence: tuple[tuple[float, str, str], ...] = ()
    cts: tuple[CtStress, ...] = ()
    line: LineData | None = None
    set_names: str = ""

    @property
    def name(self) -> str:
        return " ".join(filter(None, [self.station, "" if self.device.startswith("FID=") else self.device]))


def digest_of(analysis: Analysis, given: str) -> Digest:
    record, timeline = analysis.record, analysis.timeline
    leaders = sorted(
        (own[0] for own in timeline.events), key=lambda own: (own is not timeline.main, PRECEDENCE.index(own.kind))
    )
    outline = [str(record.start)[:23], len(record.time_s), *(f"{own.peak:.2g}" for own in record.analog)]
    date = record.start.date
    return Digest(
        input=given,
        sha256=record.source.sha256 if record.source else "",
        likeness=hashlib.sha256(repr([record.station, record.device, *outline]).encode()).hexdigest()[:16],
        station=record.station,
        device=record.device,
        device_key=device_key(record),
        start=str(record.start),
        clock_s=(date.toordinal() - 730_000) * 86_400 + record.start.nanosecond_of_day / 1e9 if date else None,
        duration_s=record.duration_s,
        frequency_hz=analysis.frequency_hz,
        is_filtered=analysis.is_filtered,
        status=analysis.status,
        summary=summary(analysis),
        story=story(analysis),
        worst_error=max((own.error_share for channel in analysis.channels for own in channel.segments), default=0.0),
        sightings=tuple(_sighting(analysis, own) for own in leaders[:_MOST_EVENTS]),
        defects=tuple(defect_words(analysis, own) for own in timeline.defects),
        sequence=tuple((own.time_s, own.source, own.text) for own in key_sequence(analysis)),
        cts=tuple(own for group in analysis.circuits.current_sets for own in stresses_of(analysis, group)),
        line=line_in(record),
        set_names=" ".join(own.name for own in leaders[:1]),
    )


def _sighting(analysis: Analysis, seen: Event) -> Sighting:
    group = analysis.set_of(seen.channels[0])
    voltages = group and (group if group.kind == "voltage" else group.voltages)
    return Sighting(
        seen.kind,
        seen.type,
        headline(seen),
        seen.start_s,
        seen.end_s,
        seen.began_before_record,
        seen.size if seen.current and (seen.scale.unit, seen.scale.side) == ("A", "P") else None,
        seen.trip_s,
        seen.opened_s,
        _wave(analysis, voltages, seen) if voltages and voltages.is_whole and seen.has_voltage else None,
        line_end(analysis, seen) if seen.kind == "fault" else None,
    )


def _wave(analysis: Analysis, voltages: PhaseSet, seen: Event) -> Wave | None:
    """From the voltages' space vector, which turns at the system's frequency."""
    record, cycle_s = analysis.record, 1 / analysis.frequency_hz
    # In a record that opens within a fault, the opening cycles still give the frequency.
    end_s = 5 * cycle_s if seen.began_before_record else seen.start_s - 0.2 * cycle_s
    cycles = min(int(end_s / cycle_s), _MOST_CYCLES_BEFORE)
    own = slice(*np.searchsorted(record.time_s, [end_s - cycles * cycle_s, end_s]))
    turns = np.exp(2j * np.pi / 3 * np.arange(3) * (-1 if voltages.rotation == "ACB" else 1))
    vector, time_s = turns @ [record.analog[k].values[own] for k in voltages.phases], record.time_s[own] - seen.start_s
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
