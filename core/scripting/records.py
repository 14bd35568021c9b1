"""Events and their locations as plain data."""

from dataclasses import asdict
from os import PathLike
from pathlib import Path

from desat.core.analysis import Analysis
from desat.core.errors import DesatError, Reply
from desat.core.events.model import FAULT_KINDS, Current, Event
from desat.core.findings.relay_check import relay_check_words
from desat.core.findings.sentences import headline, sequence_of_events, summary_words
from desat.core.incident.alignment import align
from desat.core.investigation import Investigation
from desat.core.location.line import LineData
from desat.core.location.locate import Location, location_words
from desat.core.location.table import read_lines
from desat.core.review.model import Review
from desat.core.review.request import channel_index

Channel = int | str
"""An index from 0, or a name."""


def index_of(analysis: Analysis, channel: Channel) -> int:
    """Return the index of a channel that is given by its name or its index."""
    return channel_index(analysis.record, str(channel))


def typed_line(
    analysis: Analysis, z1: complex | None, z0: complex | None, length_km: float | None, b1_us: float | None = None
) -> LineData | None:
    """Return the line that the arguments describe, or None if they describe none."""
    if z1 is None and z0 is None and length_km is None and b1_us is None:
        return None
    if z1 is None or z0 is None or length_km is None:
        raise DesatError(f"{analysis.record.name}: line data need Z1, Z0 and the length together.")
    line = LineData((z1.real, z1.imag), (z0.real, z0.imag), length_km, b1_us)
    if problem := line.problem():
        raise DesatError(f"{analysis.record.name}: {problem}")
    return line


def location_reply(found: Location | None) -> Reply:
    """Return a location as its JSON reply."""
    if found is None:
        return {"distance_km": None, "location": None, "estimates": []}
    return {
        "where": found.where,
        "distance_km": {
            "recorded": found.recorded_km,
            "corrected": found.corrected_km,
            "uncertainty": found.uncertainty_km,
        },
        "location": location_words(found),
        "estimates": [asdict(estimate) for estimate in found.estimates],
    }


def faults(
    analysis: Analysis,
    *,
    channel: Channel | None = None,
    z1: complex | None = None,
    z0: complex | None = None,
    length_km: float | None = None,
    remote: Analysis | None = None,
    b1_us: float | None = None,
    lines: str | PathLike[str] | None = None,
    miles: bool = False,
) -> Reply:
    """Return the record's timeline, with each fault located if there are line data. `channel` keeps to one set."""
    timeline, table = analysis.timeline, read_lines(Path(lines)) if lines else None
    others = [align(analysis, remote)] if remote else []
    investigation = Investigation(
        analysis, Review(line=typed_line(analysis, z1, z0, length_km, b1_us)), others, table, miles
    )
    index = None if channel is None else index_of(analysis, channel)
    group = None if index is None else analysis.set_of(index)
    seen = timeline.views if index is None else timeline.seen_by(group.phases[0] if group else index)
    notes = list(
        filter(
            None,
            [
                relay_check_words(analysis),
                investigation.line_source,
                *(other.advice for other in others),
                *(table.problems if table else ()),
            ],
        )
    )
    numbers = {id(view): number for number, event in enumerate(timeline.events) for view in event}

    def described(view: Event) -> Reply:
        return _described(view) | {"event": numbers[id(view)]}

    def located(fault: Event) -> Reply:
        return described(fault) | location_reply(investigation.location_of(fault) if fault.kind == "fault" else None)

    return {
        "summary": summary_words(analysis),
        "trigger_s": analysis.record.trigger_s,
        "faults": [located(event) for event in seen if event.kind in FAULT_KINDS],
        "other_events": [described(event) for event in seen if event.kind not in FAULT_KINDS],
        "defects": [asdict(defect) | {"channels": list(defect.channels)} for defect in timeline.defects],
        "instrument_check": {
            "outcome": timeline.instruments,
            "checks": [
                {"name": one.name, "set": one.set, "outcome": one.outcome, "evidence": one.evidence}
                for one in timeline.checks
            ],
        },
        "events": [
            {"time_s": e.time_s, "name": e.name, "state": e.state, "signal": e.signal} for e in timeline.changes
        ],
        "sequence": [{"time_s": e.time_s, "source": e.source, "text": e.text} for e in sequence_of_events(analysis)],
        "notes": [*notes, *analysis.warnings],
    }


def _described(seen: Event) -> Reply:
    return {
        "kind": seen.kind,
        "set": seen.name,
        "channels": list(seen.channels),
        "headline": headline(seen),
        "evidence": seen.evidence,
        "type": seen.type,
        "where": seen.direction,
        "start_s": seen.start_s,
        "end_s": seen.end_s,
        "stages": [asdict(stage) | {"current": _current(stage.current, seen)} for stage in seen.stages],
        "poles": [asdict(pole) for pole in seen.poles],
        "current": _current(seen.current, seen),
        "trip_s": seen.trip_s,
        "breaker_s": seen.breaker_s,
    }


def _current(current: Current | None, seen: Event) -> Reply:
    return {
        "recorded": current and current.recorded,
        "corrected": current and current.corrected,
        "range": current and [current.low, current.high],
        "unit": seen.scale.label,
        "doubtful": bool(current and current.doubt),
        "at_least": current.low if current and current.high is None else None,
    }
