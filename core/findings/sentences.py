"""An analysis in an engineer's words."""

from dataclasses import dataclass, replace

from desat.core.analysis import Analysis
from desat.core.circuits.scales import Scale
from desat.core.events.model import FAULT_KINDS, PRECEDENCE, Current, Defect, Event, FaultStage, StatusChange
from desat.core.findings.figures import first_to_saturate, worst_error
from desat.core.findings.focus import telling_changes
from desat.core.measuring.quantities import about, and_listed, capitalised, counted, duration, quantity
from desat.core.protection.makers import recorded_trip
from desat.core.records.formats.statement import earlier_corrections

_CAUSES = {
    "saturation": "CT saturation",
    "inrush": "CT saturation on inrush",
    "clipping": "recorder clipping",
    "unexplained": "distortion",
}
_KINDS = {
    "energisation": "transformer energisation",
    "dip": "voltage dip",
    "swing": "power swing",
    "swell": "voltage swell",
}
_DEFECTS = {
    "vt lost": "the VT signal is lost in {}",
    "vt reversed": "a VT is reversed: {}",
    "ct reversed": "a CT is reversed: {}",
    "phases swapped": "two phases are swapped among {}",
    "restrike": "the breaker restrikes in {}",
    "stuck pole": "a breaker pole sticks in {}",
    "ct saturates on load": "the CT of {} saturates on load",
    "current lost": "the current of {} is lost",
    "ct shorted": "the CT of {} is shorted",
    "ct ratio": "the CT of {} has a wrong ratio",
    "vt ratio": "the VT of {} has a ratio error",
    "phases mismatched": "the currents and the voltages are of different phases: {}",
    "residual mismatch": "the residual current {} is not the sum of its phases",
    "failed input": "the input of {} has failed",
}
_DOUBTS = {
    "failed check": "the CTs failed their check",
    "left as recorded": "part of it is left as recorded",
    "saturated on load": "its CT was saturated before the fault",
    "filtered": "a filtered report under-reads so short a fault",
}
_MOST_TOLD = 3
_RELAY = "The relay"


def type_words(fault_type: str | None) -> str:
    """Return a fault's type as it is written: 'ABG' gives 'A-B-G'."""
    return "three-phase" if fault_type == "ABC" else "-".join(fault_type or "")


def kind_words(seen: Event) -> str:
    """Return an event's kind in words."""
    if seen.kind == "earth fault":
        return f"earth fault on phase {seen.type[0]}" if seen.type else seen.kind
    if seen.kind == "fault":
        return f"{stage_words(seen.stages[0]) if seen.stages else ''} fault".strip()
    return _KINDS.get(seen.kind, seen.kind)


def stage_words(stage: FaultStage) -> str:
    """Return a stage's type in words."""
    if stage.phases and not stage.type:
        return f"{type_words(stage.phases)} or {type_words(stage.phases + 'G')}"
    return type_words(stage.type)


def current_words(current: Current, scale: Scale, *, with_side: bool = True) -> str:
    """Return a current in words.

    Primary amperes go without saying. A doubtful figure never shows without its doubt.
    """
    side = {"P": "", "S": " secondary"}.get(scale.side, " (no CT ratio)") if with_side else ""
    if current.doubt is None:
        return quantity(current.corrected, scale.unit) + side
    if current.doubt == "failed check":
        return f"size unknown ({_DOUBTS[current.doubt]})"
    if current.high is None:
        return f"≥ {quantity(current.low, scale.unit)}{side} ({_DOUBTS[current.doubt]})"
    if current.doubt == "left as recorded":
        ends = (quantity(end, scale.unit) for end in (current.low, current.high))
        return f"{' to '.join(ends)}{side} ({_DOUBTS[current.doubt]})"
    return about(current.corrected, current.low, current.high, scale.unit) + side


def _stage_with_current(stage: FaultStage, scale: Scale, *, with_side: bool = True) -> str:
    size = f", {current_words(stage.current, scale, with_side=with_side)}" if stage.current else ""
    return stage_words(stage) + size


def _what(seen: Event) -> list[str]:
    kind = kind_words(seen)
    if seen.kind == "fault" and seen.stages[1:]:
        later = [_stage_with_current(stage, seen.scale, with_side=False) for stage in seen.stages[1:]]
        later[2:-1] = ["further stages"] if later[2:-1] else []
        first = seen.stages[0].current
        return [kind, *([current_words(first, seen.scale)] if first else []), f"evolving to {', then '.join(later)}"]
    if seen.kind == "earth fault" and seen.direction:
        kind += {"ahead": " of this feeder", "behind": " outside this feeder"}[seen.direction]
    if seen.kind in ("fault", "energisation", "motor start") and seen.current:
        return [kind, current_words(seen.current, seen.scale)]
    if seen.kind in ("dip", "swell", "frequency", "open phase") and not seen.found_as:
        return [f"{kind} {seen.detail}"]
    return [f"{kind} ({seen.detail})" if seen.detail else kind]


def ending_words(seen: Event) -> str:
    """Return how an event ended. Empty for one that has no duration."""
    is_fault = seen.kind == "fault"
    if seen.began_before_record:
        cleared = f", and cleared {duration(seen.end_s - seen.start_s)} into it" if is_fault and seen.end_s else ""
        return "under way when the record starts" + cleared
    if seen.duration_s and seen.voltage_stays_low:
        return f"fault current ends after {duration(seen.duration_s)}, but the voltage stays low"
    if seen.duration_s:
        return f"{'cleared in' if is_fault else 'lasting'} {duration(seen.duration_s)}"
    if seen.end_s is None and seen.kind in (*FAULT_KINDS, "dip", "swell", "interruption", "open phase"):
        return "not cleared within the record" if seen.kind in FAULT_KINDS else "lasting to the record's end"
    return ""


def size_words(current: Current, scale: Scale) -> str:
    """Return a current for a summary: as `current_words`, without the reason for a doubt."""
    return current_words(current, scale).removesuffix(f" ({_DOUBTS.get(current.doubt or '', '')})")


def headline(seen: Event) -> str:
    """Return an event in one line."""
    return ", ".join(filter(None, headline_parts(seen)))


def headline_parts(seen: Event) -> tuple[str, str]:
    """Return what an event was, and how it went."""
    parts, is_fault = [*_what(seen), *filter(None, [ending_words(seen)])], seen.kind == "fault"
    closed_s = seen.closed_onto.start_s if seen.closed_onto else seen.reclosed_s
    if is_fault and seen.opened_s is not None and closed_s is not None and closed_s > seen.opened_s:
        onto = f" onto {'the' if seen.closed_onto.type == seen.type else 'another'} fault" if seen.closed_onto else ""
        parts.append(f"reclosed after {duration(closed_s - seen.opened_s)}{onto}")
    return parts[0], ", ".join(parts[1:])


def defect_words(analysis: Analysis, defect: Defect) -> str:
    """Return a defect in words, with its channels."""
    return _DEFECTS[defect.kind].format(listed(analysis, list(defect.channels)))


def story(analysis: Analysis) -> str:
    """Return the main event with those on either side of it, and any defects.

    Empty where there was nothing to look at.
    """
    timeline = analysis.timeline
    leaders, parts = [event[0] for event in timeline.events], list[str]()
    gravest = sorted(leaders, key=lambda seen: (seen is not timeline.main, PRECEDENCE.index(seen.kind)))
    told = sorted(gravest[:_MOST_TOLD], key=lambda seen: seen.start_s)
    for before, seen in zip([None, *told], told, strict=False):
        if before is None:
            parts.append(headline(seen))
        elif before.closed_onto and before.closed_onto.start_s == seen.start_s:
            parts[-1] += f": {headline(seen)}"
        else:
            parts.append(f"{duration(seen.start_s - before.start_s)} later, {headline(seen)}")
    if more := len(leaders) - len(told):
        parts[-1] += f", and {counted(more, 'more event')}"
    if not parts and timeline.watched:
        quiet = "the record is quiet apart from slight changes" if timeline.stirred else "the record is quiet"
        quiet = quiet if timeline.is_watched_throughout else f"{quiet} where it holds a waveform"
        parts.append("the record shows no event" if timeline.defects or analysis.edits.events else quiet)
    trip = recorded_trip(analysis)
    parts += [f"the relay tripped {trip.cause_words}"] if trip and trip.by else []
    return "; ".join(parts + [defect_words(analysis, defect) for defect in timeline.defects[:_MOST_TOLD]])


def listed(analysis: Analysis, indexes: list[int]) -> str:
    """Return some channels' names as a list in words."""
    names = [analysis.record.label(index) for index in indexes]
    if len(names) > 5:
        names[4:] = [f"{len(names) - 4} more"]
    return and_listed(names)


def summary_words(analysis: Analysis) -> str:
    """Return what was found, in a sentence: the fault first."""
    told = story(analysis)
    parts = [*filter(None, [told]), *_saturation_parts(analysis)]
    if named := [k for k, role in enumerate(analysis.circuits.roles) if role.by_name]:
        parts.append(f"{listed(analysis, named)} {'was' if len(named) == 1 else 'were'} excluded by name")
    sentence = "; ".join(parts) + "."
    # A channel's name, and desat's, keep their spelling.
    opens_with_name = analysis.having("review") or (
        earlier_corrections(analysis.record.header) and not analysis.having("rejected")
    )
    return sentence if opens_with_name and not (told or analysis.with_status("corrected")) else capitalised(sentence)


def _saturation_parts(analysis: Analysis) -> list[str]:
    record, parts, corrected = analysis.record, [], analysis.with_status("corrected")
    drawn = [k for k in corrected if not any(s.is_detected for s in analysis.channels[k].corrected_segments)]
    if drawn:
        parts.append(f"the analyst corrected {listed(analysis, drawn)} by hand, where no saturation was found")
    if corrected := [index for index in corrected if index not in drawn]:
        first, onset = first_to_saturate(analysis)
        segments = [segment for index in corrected for segment in analysis.channels[index].corrected_segments]
        cause = _CAUSES[max(segments, key=lambda segment: segment.error_share).cause]
        parts.append(
            f"{cause} was corrected in {listed(analysis, corrected)}: "
            f"it began {1000 * onset.time_to_saturate_s:.1f} ms after "
            f"{record.label(first) if corrected[1:] else 'the current'} rose, "
            f"and the error reached {100 * worst_error(analysis):.0f} % of the peak"
        )
    if rough := analysis.having("approximate"):
        where = "" if rough == corrected else f" in {listed(analysis, rough)}"
        parts.append(f"the estimate is approximate{where}")
    if forced := analysis.having("forced"):
        parts.append(f"the analyst forced the estimate in {listed(analysis, forced)}")
    if doubtful := analysis.having("review"):
        is_contradicted = any(s.cause == "unexplained" for k in doubtful for s in analysis.channels[k].segments)
        why = "because the voltages contradict the current" if is_contradicted else "with segments left as recorded"
        parts.append(f"{listed(analysis, doubtful)} {'needs' if len(doubtful) == 1 else 'need'} review, {why}")
    if rejected := analysis.having("rejected"):
        partly = any(index in corrected for index in rejected)
        parts.append(f"the correction of {listed(analysis, rejected)} was {'partly ' if partly else ''}rejected")
    if earlier := [e.channel for e in earlier_corrections(record.header) if 0 <= e.channel < len(record.analog)]:
        parts.append(f"desat has already corrected {listed(analysis, earlier)} in this record")
    if analysis.is_filtered:
        parts.append("the record is filtered, so CT saturation cannot be judged: ask for the raw one")
    if not parts and (clean := analysis.with_status("clean")):
        parts.append(f"no CT saturation was found in {counted(len(clean), 'current')}")
    if analysis.corrector and not analysis.corrector.frequency.is_usable:
        parts.append("the signals are not at a line frequency, so nothing can be judged")
    if not parts:
        unusable = any(role.kind == "current" for role in analysis.circuits.roles)
        parts.append("no current could be analysed" if unusable else "this record has no current to analyse")
    return parts


@dataclass(frozen=True)
class Happening:
    """One line of the sequence of events."""

    time_s: float
    source: str
    text: str
    is_key: bool
    """The main set's own story, or a trip, breaker or reclose signal."""
    about: Event | Defect | None = None


def happening_of(change: StatusChange) -> Happening:
    """Return a status change as a line of the sequence of events."""
    return Happening(change.time_s, change.name, "on" if change.state else "off", change.signal is not None)


def sequence_of_events(analysis: Analysis) -> list[Happening]:
    """Return every happening of a record, in time order."""
    timeline = analysis.timeline
    lines = [line for event in timeline.events for seen in event for line in _course(seen, seen is event[0])]
    for defect in timeline.defects:
        source, text = listed(analysis, list(defect.channels)), defect_words(analysis, defect)
        lines.append(Happening(defect.start_s, source, capitalised(text), True, defect))
    lines += map(happening_of, timeline.changes)
    if trip := recorded_trip(analysis):
        lines.append(Happening(trip.time_s, _RELAY, f"Trips {trip.cause_words}", True))
    return sorted(
        {(line.time_s, line.source, line.text): line for line in lines}.values(), key=lambda line: line.time_s
    )


def key_sequence(analysis: Analysis, most: int = 24) -> list[Happening]:
    """Return the main sets' own story first; then the first change of each signal, led by trips and breakers."""
    story = [line for line in sequence_of_events(analysis) if line.is_key and (line.about or line.source == _RELAY)][
        : most * 3 // 4
    ]
    chosen = (
        story
        + [happening_of(change) for change in telling_changes(analysis)][: max(most // 3, min(most, 11) - len(story))]
    )
    return sorted(chosen[:most], key=lambda line: line.time_s)


def _first_stage(seen: Event) -> Event:
    return replace(seen, stages=seen.stages[:1], current=seen.stages[0].current) if seen.stages else seen


def _course(seen: Event, leads: bool) -> list[Happening]:
    told: list[tuple[float | None, str]] = [(seen.start_s, ", ".join(_what(_first_stage(seen))))]
    if seen.began_before_record:
        told = [(seen.start_s, f"{told[0][1]}, already under way")]
    told += [
        (stage.start_s, f"the fault becomes {_stage_with_current(stage, seen.scale)}") for stage in seen.stages[1:]
    ]
    for pole in seen.poles if seen.kind != "switching" else ():
        name = f"pole {pole.letter}" if pole.letter else "the current"
        verbs = ("opens", "recloses") if pole.letter else ("stops", "returns")
        told += [(at, f"{name} {verb}") for at, verb in zip((pole.opened_s, pole.reclosed_s), verbs, strict=True)]
    if seen.end_s != seen.start_s:
        ending = "the fault current ends" if seen.voltage_stays_low else "the fault is cleared"
        told.append((seen.end_s, ending if seen.kind == "fault" else f"the {seen.kind} ends"))
    return [Happening(at, seen.name, capitalised(text), leads, seen) for at, text in told if at is not None]


@dataclass(frozen=True)
class Mark:
    """An event or a defect, as a plot names it."""

    start_s: float
    end_s: float
    name: str
    about: Event | Defect


def marks_of(analysis: Analysis) -> list[Mark]:
    """Return the marks that stand above the plot, in time order."""
    timeline, last_s = analysis.timeline, analysis.record.duration_s
    leaders = (event[0] for event in timeline.events)
    marks = [
        Mark(leader.start_s, last_s if leader.end_s is None else leader.end_s, kind_words(leader), leader)
        for leader in leaders
    ]
    marks += [Mark(defect.start_s, defect.start_s, defect.name, defect) for defect in timeline.defects]
    return sorted(marks, key=lambda mark: mark.start_s)
