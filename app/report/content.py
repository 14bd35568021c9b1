"""What the report says: the finding, then its grounds, then an appendix of the detail."""

from collections.abc import Iterator

from desat.app.colours import Colours
from desat.app.replay_charts import charts_of
from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Table, paragraphs
from desat.app.report.finding import Replays, event_table, opening
from desat.app.report.relay import relay_section
from desat.app.wave_charts import WaveCharts
from desat.core.analysis import Analysis
from desat.core.ct_sizing.duty import duty_terms
from desat.core.errors import DesatError
from desat.core.export.corrected import versions
from desat.core.findings.figures import ChannelFault, channel_faults, figures_of
from desat.core.findings.focus import saturated_span
from desat.core.findings.sentences import capitalised, listed, marks_of, sequence_of_events
from desat.core.findings.terms import edit_lines, figure_terms, fit_terms, identity_terms, ratio_words
from desat.core.investigation import Investigation
from desat.core.measuring.quantities import number, prefixed, quantity
from desat.core.protection.elements import ELEMENTS

_MOST_EVENTS = 120
_LIMITS = (
    "A corrected current is an estimate, not a measurement. A neural network trained on simulated CTs finds the "
    "saturated samples; a least-squares fit to the other samples, held to the cores' flux, replaces them. The method "
    "follows Yang, Zhang, Hao, Lin and Zhang.",
    "Bands are 90 % ones. They and the errors' bounds are calibrated on simulated faults; a fit's ± is three standard "
    "errors. Trust the result least where the CT never leaves saturation, where the fault changes during saturation, "
    "and where the record starts with the CT already saturated.",
    "Errors under about 5 % of the peak may go unnoticed: 'clean' is no proof that a CT was accurate.",
    "A fault's current is the largest phase's line-frequency RMS over one cycle, at its highest. True RMS includes the "
    "offset, from when the phase began to carry fault current to when it stopped.",
)


def blocks(investigation: Investigation) -> Iterator[Block]:
    analysis = investigation.analysis
    replays: Replays = {}
    for name in investigation.reported():
        try:
            replays[name] = investigation.replay(name)
        except DesatError as error:
            replays[name] = str(error)
    yield from opening(investigation, replays)
    yield Heading("Currents", opens_page=not investigation.is_incident and not investigation.location())
    yield from _currents(investigation)
    yield from relay_section(investigation)
    yield from _elements(analysis, replays)
    yield Heading("Appendix")
    yield from _appendix(investigation)


def _ms(analysis: Analysis, time_s: float) -> str:
    return f"{analysis.record.ms(time_s):.1f}"


def _currents(investigation: Investigation) -> Iterator[Block]:
    analysis = investigation.analysis
    if found := channel_faults(analysis):
        headings = (
            "Channel",
            "In",
            "Status",
            "Time to saturate",
            "Largest error",
            "Peak",
            "True RMS",
            "Estimate's error",
        )
        caption = (
            "Recorded → corrected, in primary values where the CT ratio is known. "
            "The largest error is of the peak. The estimate's RMS error is under its figure 9 times in 10."
        )
        yield Table(
            headings, [_fault_row(analysis, fault) for fault in found], (12, 15, 13, 10, 10, 14, 14, 12), caption
        )
    if clean := analysis.with_status("clean"):
        yield from paragraphs([f"No saturation was found in: {', '.join(map(analysis.record.label, clean))}."])
    if not found and not clean:
        yield from paragraphs(["No current could be analysed."])
    for index in analysis.with_status("corrected", "review"):
        correction = analysis.channels[index]
        if correction.detections and any(segment.is_notable for segment in correction.segments):
            check = next((check for check in investigation.cross_checks if check.channel == index), None)
            chart = WaveCharts(analysis, Colours(), saturated_span(analysis, index)).overlay(index, check)
            yield Figure([(chart, 150)], f"{analysis.record.label(index)}, where it is not what flowed.")
            grounds = correction.reason or max(correction.segments, key=lambda segment: segment.error_share).reason
            yield from paragraphs([grounds, check.words(analysis) if check else ""])
            if not isinstance(duty := investigation.duty(index), str):
                terms = duty_terms(duty, analysis.circuits.scale(index))
                yield Paragraph(" ".join(f"{name}: {text}." for name, text in terms.items()), "The CT's duty.")


def _fault_row(analysis: Analysis, fault: ChannelFault) -> list[str]:
    seen, bound, found = fault.event, fault.assessment.error_bound, figures_of(analysis, fault)
    terms = figure_terms(found, analysis.circuits.scale(fault.channel))
    return [
        analysis.record.label(fault.channel),
        f"{seen.kind} at {_ms(analysis, seen.start_s)} ms" if seen else f"{_ms(analysis, fault.worst.start_s)} ms",
        ", ".join(filter(None, [fault.assessment.name, fault.marks, "clipped" * (fault.cause == "clipping")])),
        terms["Time to saturate"],
        f"{100 * fault.worst.error_share:.0f} %",
        terms["Peak"],
        terms["True RMS in the fault"],
        f"{number(100 * bound, 2)} %" if bound else "",
    ]


def _elements(analysis: Analysis, replays: Replays) -> Iterator[Block]:
    for name, replay in replays.items():
        if isinstance(replay, str):
            continue
        charts = charts_of(analysis, replay, Colours())
        yield Heading(ELEMENTS[name].title)
        yield Paragraph(replay.description, replay.verdict, leads=True)
        yield from paragraphs([*replay.cautions, replay.caveat])
        if charts.plane:
            yield Figure([(charts.plane, 260 if charts.plane.square else 180)], "The path across the characteristic.")
        yield Figure([(charts.over_time, 150), (charts.trips, 100)], "What the element measured, and when it tripped.")


def _appendix(investigation: Investigation) -> Iterator[Block]:
    analysis, record = investigation.analysis, investigation.analysis.record
    yield Heading("Record", 3)
    facts = identity_terms(analysis) | {"Made with": f"{versions()}, method '{analysis.method}'"}
    for aligned in (other for other in investigation.others if other.analysis.record.source):
        far = aligned.analysis.record
        assert far.source
        facts[f"Also {far.name}"[:40]] = (
            f"Aligned by {aligned.basis}, shifted {aligned.shift_ms:g} ms. SHA-256 {far.source.sha256}"
        )
    facts |= {"Line data": investigation.line.words()} if investigation.line else {}
    facts["Ratios"] = (
        "; ".join(f"{group.name} {ratio_words(analysis, group.phases[0])}" for group in analysis.circuits.sets[:16])
        or "none"
    )
    yield Table((), list(facts.items()), (16, 84))
    yield from paragraphs(["The checksum is of the CFG followed by the DAT, or of the CFF or CEV."])
    yield from paragraphs(analysis.warnings, "Reading warning:")
    if marks := marks_of(analysis)[:_MOST_EVENTS]:
        yield Heading("Evidence", 3)
        rows = [(_ms(analysis, mark.start_s), capitalised(mark.name), mark.about.evidence) for mark in marks]
        yield Table((f"ms from {record.origin}", "Event or defect", "What shows it"), rows, (15, 20, 65))
    yield Heading("Analyst's edits and notes", 3)
    yield from paragraphs(edit_lines(analysis) or ["No edits: the result is the automatic one."])
    yield from paragraphs(analysis.edits.notes.splitlines(), "Note:")
    yield Heading("Method and limits", 3)
    if analysis.method == "paper":
        yield from paragraphs(
            ["This report uses the published recipe, for comparison: a four-parameter fit with no flux check."]
        )
    yield from paragraphs(_LIMITS)
    if events := sequence_of_events(analysis):
        yield Heading(
            "All events" if len(events) <= _MOST_EVENTS else f"The first {_MOST_EVENTS} of {len(events)} events", 3
        )
        yield event_table(analysis, events[:_MOST_EVENTS])
    for index in analysis.with_status("corrected", "review"):
        yield from _segments(analysis, index)


def _segments(analysis: Analysis, index: int) -> Iterator[Block]:
    correction, scale = analysis.channels[index], analysis.circuits.scale(index)
    factor, unit = prefixed(scale.factor * analysis.record.analog[index].peak, scale.unit)
    yield Heading(f"Fits and segments of {listed(analysis, [index])}, {scale.label}", 3)
    fits = [
        {
            "Fit, ms": f"{_ms(analysis, fit.start_s)} to {_ms(analysis, fit.end_s)}",
            **fit_terms(fit, unit, factor * scale.factor),
        }
        for fit in correction.fits
    ]
    if fits:
        yield Table(list(fits[0]), [list(fit.values()) for fit in fits], (14, 17, 12, 11, 14, 6, 10, 16))
    slight = [segment for segment in correction.corrected_segments if not segment.is_notable]
    rows = [
        [
            f"{_ms(analysis, segment.start_s)} to {_ms(analysis, segment.end_s)}",
            segment.assessment.name + ", accepted" * (segment.accepted and segment.status == "corrected"),
            segment.cause,
            f"{100 * segment.error_share:.0f} % of the peak",
            f"± {quantity(scale.factor * float(segment.band.max()), scale.unit, 2)}"
            if segment.status == "corrected"
            else "",
        ]
        for segment in correction.segments
        if segment not in slight
    ]
    if rows:
        yield Table(("Segment, ms", "Status", "Cause", "Largest error", "Widest 90 % band"), rows, (22, 22, 14, 21, 21))
    if slight:
        yield from paragraphs([f"{len(slight)} more segment(s) were corrected by under 5 % of the peak."])
