"""Which traces share a lane, and in what order."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

from desat.core.analysis import Analysis
from desat.core.findings.focus import telling_changes
from desat.core.records.formats.statement import earlier_corrections
from desat.core.review.model import Display, LaneChoice, Trace
from desat.core.review.traces import Traces

Lanes = tuple[LaneChoice, ...]
_MOST_APART, _MOST_SETS, _MOST_LONE, _STATUS_BARS = 6, 4, 6, 6
_SPARE_SHARE = 0.01


def first_display(records: Sequence[Analysis]) -> Display:
    """Return the first arrangement of the open record, and of those that are linked to it."""
    lanes = (first_lanes(aligned, number, crowded=len(records) > 1) for number, aligned in enumerate(records))
    status = (first_status(aligned, number, crowded=len(records) > 1) for number, aligned in enumerate(records))
    return Display(tuple(chain(*lanes)), tuple(chain(*status)))


def first_lanes(analysis: Analysis, record: int = 0, *, crowded: bool = False) -> Lanes:
    """Return the sets that saturated or saw the fault, a phase to a lane while there is room; then their voltages."""
    circuits, main = analysis.circuits, analysis.timeline.main if analysis.corrector else None
    flagged = [k for k, correction in enumerate(analysis.channels) if correction.segments]
    flagged.sort(key=lambda k: -max(segment.error_share for segment in analysis.channels[k].segments))
    flagged += [e.channel for e in earlier_corrections(analysis.record.header) if 0 <= e.channel < len(circuits.roles)]
    currents = [k for k, role in enumerate(circuits.roles) if not role.why_not_a_current]
    currents.sort(key=lambda k: (not circuits.set_of(k), -circuits.scale(k).factor * analysis.record.analog[k].peak))
    leading = [*flagged, *(main.channels if main else currents[:1])]
    leading += [defect.channels[0] for defect in analysis.timeline.defects] if analysis.corrector else []
    if len(circuits.current_sets) == 2 and not (record or crowded):
        # Two sets are likely a zone's ends, unless one is a spare input.
        peaks = [
            max(circuits.scale(k).factor * analysis.record.analog[k].peak for k in group.phases)
            for group in circuits.current_sets
        ]
        leading += [group.phases[0] for group in circuits.current_sets if min(peaks) > _SPARE_SHARE * max(peaks)]
    sets = list(dict.fromkeys(filter(None, map(circuits.set_of, leading))))[:_MOST_SETS]
    lanes: list[tuple[int, ...]] = []
    for group in sets:
        members = [k for k in group.members if k != group.residual or k in flagged]
        apart = not (record or crowded) and len(lanes) + 3 <= _MOST_APART and (not lanes or set(members) & set(flagged))
        lanes += [(k,) for k in members] if apart else [tuple(members)]
    lone = (
        [k for k in leading if not circuits.set_of(k)]
        if sets
        else [*leading, *(currents or range(len(circuits.roles)))]
    )
    lanes += [(k,) for k in list(dict.fromkeys(lone))[:_MOST_LONE] if not circuits.set_of(k) or not sets]
    voltages = [group.voltages for group in sets if group.voltages] or [g for g in circuits.sets if g.kind == "voltage"]
    lanes += [group.phases for group in voltages[:1] if (group.phases[0],) not in lanes]
    return tuple(LaneChoice(tuple(Trace(k, record) for k in lane)) for lane in lanes)


def first_status(analysis: Analysis, record: int = 0, *, crowded: bool = False) -> tuple[Trace, ...]:
    """Return the status channels that are shown at first."""
    changes = [change for change in telling_changes(analysis) if change.signal or not record]
    return tuple(Trace(change.channel, record) for change in changes[: _STATUS_BARS // (2 if record or crowded else 1)])


def without(lanes: Lanes, gone: Iterable[Trace]) -> Lanes:
    """Return the lanes without some traces."""
    gone = set(gone)
    kept = (replace(lane, traces=tuple(trace for trace in lane.traces if trace not in gone)) for lane in lanes)
    return tuple(lane for lane in kept if lane.traces)


def with_trace(lanes: Lanes, new: Trace, traces: Traces) -> Lanes:
    """Return the lanes with a new trace among its own set's, in phase order."""
    if any(new in lane.traces for lane in lanes):
        return lanes
    series = traces[new]
    kin = [
        (at, traces[trace].letter)
        for at, lane in enumerate(lanes)
        for trace in lane.traces
        if series.group and trace.record == new.record and trace.channel in series.group.members
    ]
    at = next((at for at, letter in kin if letter > series.letter), kin[-1][0] + 1 if kin else len(lanes))
    return (*lanes[:at], LaneChoice((new,)), *lanes[at:])


def moved(lanes: Lanes, source: int, before: int) -> Lanes:
    """Return the lanes with one moved before another."""
    rest, at = [*lanes[:source], *lanes[source + 1 :]], max(before - (before > source), 0)
    return (*rest[:at], lanes[source], *rest[at:])


def can_share(lanes: Iterable[LaneChoice], traces: Traces) -> bool:
    """Return whether some lanes can be merged.

    One axis has one unit.
    """
    return len({traces[trace].scale.unit for lane in lanes for trace in lane.traces if traces.has(trace)}) == 1


def merged(lanes: Lanes, source: int, target: int) -> Lanes:
    """Return the lanes with one merged into another."""
    joined = replace(lanes[target], traces=(*lanes[target].traces, *lanes[source].traces))
    return tuple(joined if at == target else lane for at, lane in enumerate(lanes) if at != source)


def split(lanes: Lanes, source: int) -> Lanes:
    """Return the lanes with each trace of one in a lane of its own."""
    return (*lanes[:source], *(LaneChoice((trace,)) for trace in lanes[source].traces), *lanes[source + 1 :])


def resized(lanes: Lanes, source: int, height: int | None) -> Lanes:
    """Return the lanes with a new height for one."""
    return (*lanes[:source], replace(lanes[source], height=height), *lanes[source + 1 :])


def by_set(lanes: Lanes, traces: Traces) -> Lanes:
    """Return the lanes with each set in one."""
    groups: dict[object, list[Trace]] = {}
    for trace in (trace for lane in lanes for trace in lane.traces if traces.has(trace)):
        groups.setdefault((trace.record, traces[trace].group or trace), []).append(trace)
    return tuple(
        LaneChoice(tuple(sorted(members, key=lambda trace: traces[trace].letter))) for members in groups.values()
    )


def apart(lanes: Lanes) -> Lanes:
    """Return a lane for each trace."""
    return tuple(LaneChoice((trace,)) for lane in lanes for trace in lane.traces)


def is_by_set(lanes: Lanes, traces: Traces) -> bool:
    """Return whether the lanes are arranged by set."""
    return len(by_set(lanes, traces)) >= len(lanes) and any(len(lane.traces) > 1 for lane in lanes)
