"""The report's appendix, for an engineer who checks it: the raw bits, the fits, the checksums and the method."""

from collections.abc import Iterator

from desat.app.colours import Colours
from desat.app.relay_charts import ELEMENT_HEADINGS, BitSource, element_rows, has_own_bits, path_lanes
from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Table, paragraphs
from desat.app.report.tables import event_table, ms_text
from desat.core.analysis import Analysis
from desat.core.ct_sizing.duty import duty_terms
from desat.core.findings.sentences import (
    listed,
    marks_of,
    sequence_of_events,
)
from desat.core.findings.terms import check_rows, fit_terms, identity_terms
from desat.core.incident.account import SEQUENCE_HEADINGS
from desat.core.investigation import Investigation
from desat.core.measuring.quantities import capitalised, prefixed, quantity
from desat.core.protection import words
from desat.core.protection.replay import Replay

_MOST_EVENTS, _MOST_ELEMENTS = 120, 24
_LIMITS = (
    "A corrected current is an estimate, not a measurement. A neural network trained on simulated CTs finds the "
    "saturated samples; a least-squares fit to the other samples, held to the cores' flux, corrects them. The method "
    "follows Yang, Zhang, Hao, Lin and Zhang.",
    "Bands are 90 % confidence intervals. They and the error bounds are calibrated on simulated "
    "faults; a fit's ± is three standard "
    "errors. Trust the result least where the CT never leaves saturation, where the fault changes during saturation, "
    "and where the record starts with the CT already saturated.",
    "Errors under about 5 % of the peak may go unnoticed: 'clean' is no proof that a CT was accurate.",
    "A fault's current is the largest phase's line-frequency RMS over one cycle, at its highest. "
    "The RMS in the fault includes the "
    "offset, from when the phase began to carry fault current to when it stopped.",
)


def appendix(investigation: Investigation, own_relay: Replay | None) -> Iterator[Block]:
    """Yield the appendix. `own_relay` is the replay with the relay's own settings, if there is one."""
    analysis = investigation.analysis
    yield Heading("Appendix", opens_page=True)
    yield from _records(investigation)
    if marks := marks_of(analysis)[:_MOST_EVENTS]:
        yield Heading("Evidence", 3)
        rows = [(ms_text(analysis, mark.start_s), capitalised(mark.name), mark.about.evidence) for mark in marks]
        yield Table((analysis.origin.label, "Event or defect", "What shows it"), rows, (22, 18, 60))
    yield Heading(f"Instrument transformer check: {analysis.timeline.instruments}", 3)
    if checks := check_rows(analysis)[:_MOST_EVENTS]:
        yield Table(("Set", "Check", "Result", "Evidence"), checks, (18, 12, 14, 56))
    yield Heading("Method and limits", 3)
    if analysis.method == "paper":
        yield Paragraph(
            "This report uses the published recipe, for comparison: a four-parameter fit with no flux check."
        )
    yield from paragraphs(_LIMITS)
    yield from _bits(own_relay) if own_relay else ()
    yield from _every_event(investigation)
    for index in analysis.with_status("corrected", "review"):
        yield from _segments(analysis, index)
        if not isinstance(duty := investigation.duty(index), str):
            terms = duty_terms(duty, analysis.circuits.scale(index))
            yield Paragraph(" ".join(f"{name}: {text}." for name, text in terms.items()), "The CT's duty.")


def _records(investigation: Investigation) -> Iterator[Block]:
    yield Heading("Record", 3)
    facts = identity_terms(investigation.analysis)
    yield Table((), [(name, text) for name, text in facts.items() if name not in ("File", "SHA-256")], (16, 84))
    yield Paragraph("A checksum is of the CFG followed by the DAT, or of the CFF or CEV.")


def _bits(replay: Replay) -> Iterator[Block]:
    yield Heading("The relay's bits", 3)
    sources: list[BitSource] = ["relay" if has_own_bits(replay) else "recorded"]
    sources += ["corrected"] if replay.relay.changes or replay.has_corrections else []
    charts = (path_lanes(replay, source, Colours()) for source in sources)
    caption = "The bits on the path to the trip. Half height means not known."
    yield Figure([(chart, 50 + 14 * len(chart.y_ticks)) for chart in charts], caption)
    times = (one for one in replay.elements if (one.relay_s, one.recorded_s, one.corrected_s) != (None, None, None))
    if rows := element_rows(replay)[: min(len(list(times)), _MOST_ELEMENTS)]:
        caption = f"The elements that came on, in {replay.analysis.origin.label}. ▲ marks a disagreement."
        yield Table(ELEMENT_HEADINGS, rows, (25, 25, 25, 25), caption)
    yield from paragraphs(words.cautions(replay))


def _every_event(investigation: Investigation) -> Iterator[Block]:
    if events := sequence_of_events(investigation.analysis):
        is_whole = len(events) <= _MOST_EVENTS
        yield Heading("All events" if is_whole else f"The first {_MOST_EVENTS} of {len(events)} events", 3)
        yield event_table(investigation.analysis, events[:_MOST_EVENTS])
    if investigation.is_incident:
        rows = investigation.account.sequence_rows()[:_MOST_EVENTS]
        yield Table(SEQUENCE_HEADINGS, rows, (16, 24, 26, 34), "The sequence of events across the devices.")


def _segments(analysis: Analysis, index: int) -> Iterator[Block]:
    correction, scale = analysis.channels[index], analysis.circuits.scale(index)
    factor, unit = prefixed(scale.factor * analysis.record.analog[index].peak, scale.unit)
    yield Heading(f"Fits and segments of {listed(analysis, [index])}, {scale.label}", 3)
    fits = [
        {
            "Fit, ms": f"{ms_text(analysis, fit.start_s)} to {ms_text(analysis, fit.end_s)}",
            **fit_terms(fit, unit, factor * scale.factor),
        }
        for fit in correction.fits
    ]
    if fits:
        yield Table(list(fits[0]), [list(fit.values()) for fit in fits], (14, 17, 12, 11, 14, 6, 10, 16))
    slight = [segment for segment in correction.corrected_segments if not segment.is_notable]
    rows = [
        [
            f"{ms_text(analysis, segment.start_s)} to {ms_text(analysis, segment.end_s)}",
            f"{segment.assessment.name}, accepted"
            if segment.accepted and segment.status == "corrected"
            else segment.assessment.name,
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
