"""An analysis in an engineer's words."""

from dataclasses import dataclass

from desat.core.analysis import Analysis
from desat.core.files.statement import earlier_corrections
from desat.core.findings.figures import worst_figures
from desat.core.measuring.quantities import duration, quantity
from desat.core.timeline.model import Disturbance, StatusChange

_CAUSES = {"saturation": "CT saturation", "inrush": "CT saturation on inrush", "clipping": "recorder clipping"}


def type_words(fault_type: str | None) -> str:
    """'ABG' gives 'A-B-G'."""
    return "three-phase" if fault_type == "ABC" else "-".join(fault_type or "")


def kind_words(seen: Disturbance) -> str:
    if seen.kind != "fault":
        return "transformer energisation" if seen.kind == "energisation" else "motor start"
    return f"{type_words(seen.type)} fault".strip()


def current_words(seen: Disturbance, value: float | None = None) -> str:
    """Primary amperes go without saying."""
    side = {"P": "", "S": " secondary"}.get(seen.scale.side, " (no CT ratio)")
    return quantity(seen.current_corrected if value is None else value, seen.scale.unit) + side


def headline(seen: Disturbance) -> str:
    later = list(dict.fromkeys(type_words(stage.type) for stage in seen.stages[1:]))
    parts = [kind_words(seen) + (f" evolving to {' then '.join(later[:2])}" if later else ""), current_words(seen)]
    if seen.began_before_record:
        parts.append("under way when the record starts")
    elif seen.duration_s is not None:
        parts.append(f"{'cleared in' if seen.kind == 'fault' else 'lasting'} {duration(seen.duration_s)}")
    elif seen.kind == "fault":
        parts.append("not cleared within the record")
    return ", ".join(parts)


def listed(analysis: Analysis, indexes: list[int]) -> str:
    names = [analysis.record.label(index) for index in indexes]
    if len(names) > 5:
        names[4:] = [f"{len(names) - 4} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def summary(analysis: Analysis) -> str:
    """What was found, in a sentence: the fault first."""
    timeline, parts = analysis.timeline, []
    if timeline.main:
        others = len(timeline.incidents) - 1
        parts.append(headline(timeline.main) + (f", and {others} more event{'s' * (others > 1)}" if others else ""))
    parts += _saturation_parts(analysis)
    if named := [k for k, role in enumerate(analysis.circuits.roles) if role.by_name]:
        parts.append(f"{listed(analysis, named)} {'was' if len(named) == 1 else 'were'} passed over by name")
    sentence = "; ".join(parts) + "."
    opens_with_name = not timeline.main and not sentence.startswith(("no ", "th", "recorder", "desat"))
    return sentence if opens_with_name or sentence.startswith("desat") else sentence[0].upper() + sentence[1:]


def _saturation_parts(analysis: Analysis) -> list[str]:
    def having(status: str) -> list[int]:
        return [k for k, own in enumerate(analysis.channels) if any(s.status == status for s in own.segments)]

    record, parts, corrected = analysis.record, [], analysis.with_status("corrected")
    if corrected:
        worst, quickest_s, first = worst_figures(analysis)
        segments = [segment for index in corrected for segment in analysis.channels[index].corrected_segments]
        cause = _CAUSES[max(segments, key=lambda segment: segment.error_share).cause]
        parts.append(
            f"{cause} was corrected in {listed(analysis, corrected)}: it began {1000 * quickest_s:.1f} ms after "
            f"{record.label(first) if corrected[1:] else 'the current'} rose, "
            f"and the error reached {100 * worst:.0f} % of the peak"
        )
    if doubtful := having("review"):
        parts.append(
            f"{listed(analysis, doubtful)} need{'s' * (len(doubtful) == 1)} review, with segments left as recorded"
        )
    if rejected := having("rejected"):
        partly = any(index in corrected for index in rejected)
        parts.append(f"the correction of {listed(analysis, rejected)} was {'partly ' * partly}rejected")
    if earlier := [e.channel for e in earlier_corrections(record.header) if 0 <= e.channel < len(record.analog)]:
        parts.append(f"desat has already corrected {listed(analysis, earlier)} in this record")
    if analysis.corrector and analysis.corrector.warning:
        parts.append("the record is filtered, so CT saturation cannot be judged: ask for the raw one")
    if not parts and (clean := analysis.with_status("clean")):
        parts.append(f"no CT saturation was found in {len(clean)} current{'s' * (len(clean) > 1)}")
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


def happening_of(change: StatusChange) -> Happening:
    return Happening(change.time_s, change.name, "on" if change.state else "off", change.signal is not None)


def sequence_of_events(analysis: Analysis) -> list[Happening]:
    timeline = analysis.timeline
    lines = [line for incident in timeline.incidents for seen in incident for line in _story(seen, seen is incident[0])]
    lines += map(happening_of, timeline.events)
    return sorted(dict.fromkeys(lines), key=lambda line: line.time_s)


def _story(seen: Disturbance, leads: bool) -> list[Happening]:
    begins = "is under way" if seen.began_before_record else "begins"
    told: list[tuple[float | None, str]] = [(seen.start_s, f"{kind_words(seen)} {begins}, {current_words(seen)}")]
    told += [(stage.start_s, f"becomes {type_words(stage.type)}") for stage in seen.stages[1:]]
    for pole in seen.poles:
        name = f"pole {pole.letter}".strip()
        told += [(pole.opened_s, f"{name} opens"), (pole.reclosed_s, f"{name} recloses")]
    told.append((seen.end_s, "fault cleared" if seen.kind == "fault" else f"{kind_words(seen)} ends"))
    return [Happening(at, seen.name, text[0].upper() + text[1:], leads) for at, text in told if at is not None]
