"""Faults, replays and location as plain data, for scripts. The commands print the same."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from desat.core.analysis import Analysis
from desat.core.errors import DesatError, Outline
from desat.core.findings.sentences import headline, sequence_of_events, summary
from desat.core.linked import Linked, link
from desat.core.location.ends import line_in
from desat.core.location.locate import Location, location_words
from desat.core.location.table import read_lines
from desat.core.protection.differential import Balance, replay_differential
from desat.core.protection.distance import replay_distance, under_reach
from desat.core.protection.earth_fault import replay_earth_fault
from desat.core.protection.overcurrent import replay_overcurrent
from desat.core.protection.proposal import matched_to_load, propose_zone, with_nameplate
from desat.core.protection.replay import Replay, current_set
from desat.core.review.model import Review
from desat.core.review.request import channel_index
from desat.core.settings import (
    CURVES,
    DifferentialSettings,
    DistanceSettings,
    DistanceZone,
    EarthFaultSettings,
    End,
    LineData,
    OvercurrentSettings,
    curve_flag,
)
from desat.core.studies import Studies
from desat.core.timeline.model import FAULT_KINDS, Event

Channel = int | str
"""An index from 0, or a name."""


def _index(analysis: Analysis, channel: Channel) -> int:
    return channel_index(analysis.record, str(channel))


def _line(
    analysis: Analysis, z1: complex | None, z0: complex | None, length_km: float | None, b1_us: float | None = None
) -> LineData | None:
    if z1 is None and z0 is None and length_km is None and b1_us is None:
        return None
    if z1 is None or z0 is None or length_km is None:
        raise DesatError(f"{analysis.record.name}: line data need Z1, Z0 and the length together.")
    line = LineData((z1.real, z1.imag), (z0.real, z0.imag), length_km, b1_us)
    if problem := line.problem():
        raise DesatError(f"{analysis.record.name}: {problem}")
    return line


def outline_of_location(found: Location | None) -> Outline:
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
        "estimates": [asdict(own) for own in found.estimates],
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
) -> Outline:
    """The record's timeline, with each fault located if there are line data. `channel` keeps to one set."""
    timeline, table = analysis.timeline, read_lines(Path(lines)) if lines else None
    others = [link(analysis, remote)] if remote else []
    studies = Studies(analysis, Review(line=_line(analysis, z1, z0, length_km, b1_us)), others, table, miles)
    index = None if channel is None else _index(analysis, channel)
    group = None if index is None else analysis.set_of(index)
    seen = timeline.views if index is None else timeline.seen_by(group.phases[0] if group else index)
    notes = list(
        filter(None, [studies.line_source, *(own.advice for own in others), *(table.problems if table else ())])
    )
    numbers = {id(view): number for number, event in enumerate(timeline.events) for view in event}

    def described(view: Event) -> Outline:
        return _described(view) | {"event": numbers[id(view)]}

    def located(fault: Event) -> Outline:
        return described(fault) | outline_of_location(studies.location_of(fault) if fault.kind == "fault" else None)

    return {
        "summary": summary(analysis),
        "trigger_s": analysis.record.trigger_s,
        "faults": [located(own) for own in seen if own.kind in FAULT_KINDS],
        "other_events": [described(own) for own in seen if own.kind not in FAULT_KINDS],
        "defects": [asdict(own) | {"channels": list(own.channels)} for own in timeline.defects],
        "events": [
            {"time_s": e.time_s, "name": e.name, "state": e.state, "signal": e.signal} for e in timeline.changes
        ],
        "sequence": [{"time_s": e.time_s, "source": e.source, "text": e.text} for e in sequence_of_events(analysis)],
        "notes": [*notes, *analysis.warnings],
    }


def _described(seen: Event) -> Outline:
    current = seen.current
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
        "stages": [asdict(stage) for stage in seen.stages],
        "poles": [asdict(pole) for pole in seen.poles],
        "current": {
            "recorded": current and current.recorded,
            "corrected": current and current.corrected,
            "range": current and [current.low, current.high],
            "unit": seen.scale.label,
            "doubtful": bool(current and current.doubt),
            "at_least": current.low if current and current.high is None else None,
        },
        "trip_s": seen.trip_s,
        "breaker_s": seen.breaker_s,
    }


def outline_of_replay(analysis: Analysis, replay: Replay[Any]) -> Outline:
    outcomes = {"recorded": replay.recorded, "corrected": replay.corrected}
    outline: Outline = {case: {"trips": own.trips, "trip_s": own.trip_s} for case, own in outcomes.items()}
    for case, own in outcomes.items():
        if isinstance(balance := own.response.readings, Balance):
            outline[case]["peak_operating"] = float(np.nanmax(balance.operating, initial=0))
            outline |= {
                "pickup": balance.characteristic.pickup,
                "slope": balance.characteristic.slope,
                "ratio": balance.factors[1],
            }
    return outline | {
        "delay_s": replay.delay_s,
        "relay_trip_s": replay.relay_trip_s,
        "trigger_s": analysis.record.trigger_s,
        "description": replay.description,
        "verdict": replay.verdict,
        "notes": [*replay.cautions, replay.caveat],
    }


def differential(
    analysis: Analysis,
    zone: Sequence[Channel] = (),
    *,
    remote: Analysis | None = None,
    remote_zone: Sequence[Channel] = (),
    shift_ms: float = 0.0,
    vector_group: str | None = None,
    kv: Sequence[float] = (),
    **settings: Any,
) -> Outline:
    """Each of `zone` names a set. Without one, the zone is proposed from the load."""
    others: list[Linked] = [link(analysis, remote, shift_ms)] if remote else []
    ends = [End(_index(analysis, own)) for own in zone]
    if remote:
        main = remote.timeline.main
        ends += [
            End(_index(remote, own), 1) for own in remote_zone or (main.channels[:1] if main and len(zone) == 1 else ())
        ]
    if not ends:
        if (proposal := propose_zone(analysis, others)) is None:
            raise DesatError(f"{analysis.record.name}: a zone needs two sets of currents. Give the other end's record.")
        ends = [End(end.channel, end.record) for end in proposal.settings.ends]
    chosen = DifferentialSettings(tuple(ends))
    if vector_group or kv:
        chosen = with_nameplate(analysis, chosen, others, vector_group, kv)
    matched = matched_to_load(analysis, chosen, others, polarity_only=bool(remote or (vector_group and kv)))
    replay = replay_differential(analysis, replace(matched.settings, **settings), others)
    return outline_of_replay(analysis, replace(replay, cautions=(matched.words, *replay.cautions)))


def earth_fault(analysis: Analysis, channel: Channel, neutral: Channel, **settings: Any) -> Outline:
    chosen = EarthFaultSettings(_index(analysis, channel), _index(analysis, neutral), **settings)
    return outline_of_replay(analysis, replay_earth_fault(analysis, chosen))


def overcurrent(
    analysis: Analysis, channel: Channel, pickup: float, curve: str = "instantaneous", **settings: Any
) -> Outline:
    named = next((own for own in CURVES if curve_flag(own) == curve), curve)
    chosen = OvercurrentSettings(_index(analysis, channel), pickup, named, **settings)
    return outline_of_replay(analysis, replay_overcurrent(analysis, chosen))


def distance(
    analysis: Analysis,
    channel: Channel | None = None,
    *,
    z1: complex | None = None,
    z0: complex | None = None,
    length_km: float | None = None,
    zones: Sequence[tuple[float, float]] = (),
    **settings: Any,
) -> Outline:
    """Each of `zones` is a reach, as a share of the line, and a delay in seconds."""
    line, main = _line(analysis, z1, z0, length_km) or line_in(analysis.record), analysis.timeline.main
    if line is None:
        raise DesatError(f"{analysis.record.name}: states no line data. Give Z1, Z0 and the length.")
    first = main.channels if main else next((own.phases for own in analysis.circuits.current_sets), (0,))
    group = current_set(analysis, first[0] if channel is None else _index(analysis, channel))
    chosen = DistanceSettings(group.phases[0], **settings)
    chosen = replace(chosen, zones=tuple(DistanceZone(*own) for own in zones) or chosen.zones)
    replay = replay_distance(analysis, chosen, line)
    outline: Outline = outline_of_replay(analysis, replay) | {"under_reach": under_reach(replay)}
    for case, outcome in (("recorded", replay.recorded), ("corrected", replay.corrected)):
        outline[case]["zone"] = outcome.response.readings.zone if outcome.trips else None
    return outline
