"""What the report says: the answer on its first page, then its grounds, and an appendix if that is asked for."""

import re
from collections.abc import Iterator
from dataclasses import replace

from desat.app.colours import Colours
from desat.app.line_sketch import line_sketch
from desat.app.relay_charts import has_own_bits
from desat.app.replay_charts import charts_of
from desat.app.report.appendix import appendix
from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Picture, Table, paragraphs
from desat.app.report.finding import first_page, overflow, replays_of
from desat.app.report.inputs import inputs
from desat.app.report.tables import event_table, ms_text
from desat.app.wave_charts import WaveCharts, balance_charts
from desat.core.analysis import Analysis
from desat.core.correction.assessment import worst_of
from desat.core.findings.balances import balance_words
from desat.core.findings.figures import ChannelFault, channel_faults, figures_of
from desat.core.findings.focus import saturated_span, story_span
from desat.core.findings.relay_check import relay_check_words
from desat.core.findings.sentences import (
    current_words,
    key_sequence,
    kind_words,
    listed,
    summary_words,
)
from desat.core.findings.terms import doubt_words, figure_terms, ratio_words
from desat.core.incident.account import DEVICE_HEADINGS, SEQUENCE_HEADINGS
from desat.core.investigation import OWN_RELAY, Investigation
from desat.core.location.locate import location_words, resistance_words
from desat.core.measuring.quantities import capitalised, number, quantity
from desat.core.protection import words
from desat.core.protection.replay import Replay
from desat.core.version import VERSION

_MOST_EVENTS, _MOST_CHANNELS_DRAWN = 11, 4
_ESTIMATES = {
    "approximate": "the record is surely wrong, and the correction is approximate",
    "forced": "the analyst applied the correction although a check failed",
}


def blocks(investigation: Investigation, *, with_appendix: bool) -> Iterator[Block]:
    """Yield the whole report."""
    replays = {name: replay for name, replay in replays_of(investigation).items() if not isinstance(replay, str)}
    yield from first_page(investigation)
    yield from overflow(investigation)
    yield from _what_happened(investigation)
    yield from _location(investigation)
    yield from _currents(investigation)
    for name, replay in replays.items():
        yield from _protection(replay, is_own=name == OWN_RELAY)
    if figures := investigation.review.figures:
        yield Heading("Further figures")
        yield from (Picture(figure.png, figure.caption) for figure in figures)
    yield from inputs(investigation)
    yield from appendix(investigation, replays.get(OWN_RELAY)) if with_appendix else ()


def footer_of(investigation: Investigation) -> str:
    """Return what ties every page to its source and to the program that made it."""
    record = investigation.analysis.record
    checksum = f", SHA-256 {record.source.sha256}" if record.source else ""
    return f"{record.name}{checksum}, desat {VERSION}"


def _what_happened(investigation: Investigation) -> Iterator[Block]:
    analysis, account = investigation.analysis, investigation.account
    yield Heading("What happened")
    yield Paragraph(account.sentence if investigation.is_incident else summary_words(analysis))
    yield from _main_event(analysis)
    yield from paragraphs([relay_check_words(analysis)])
    yield from paragraphs(analysis.warnings, "Warning:")
    if not investigation.is_incident and (events := key_sequence(analysis, _MOST_EVENTS)):
        yield event_table(analysis, events)
    if investigation.is_incident:
        rows = account.sequence_rows()
        caption = "Sequence of events." + (" The appendix has the rest." if rows[2 * _MOST_EVENTS :] else "")
        yield Table(SEQUENCE_HEADINGS, rows[: 2 * _MOST_EVENTS], (16, 22, 26, 36), caption)
        yield Table(DEVICE_HEADINGS, account.device_rows(), (16, 30, 13, 14, 27), "Operating times of each device.")
        if charts := WaveCharts(analysis, Colours(), story_span(analysis)).side_by_side(investigation.others):
            yield Figure(charts, "Currents of all records, on one time axis.")


def _main_event(analysis: Analysis) -> Iterator[Block]:
    if (main := analysis.timeline.main) is None:
        return
    size = ""
    if main.kind == "fault" and main.current:
        recorded = quantity(main.current.recorded, main.scale.unit)
        other = "" if recorded == quantity(main.size, main.scale.unit) else f"; {recorded} as recorded"
        what = "Largest current" if main.stages[1:] else capitalised(kind_words(main))
        size = f"{what}, {current_words(main.current, main.scale)}{other}. "
        size += f"CT ratio: {ratio_words(analysis, main.channels[0])}. "
    yield Paragraph(size + main.evidence, f"{main.name}.")


def _location(investigation: Investigation) -> Iterator[Block]:
    if found := investigation.location():
        yield Heading("Location")
        yield Paragraph(f"{location_words(found)} {resistance_words(found)}".strip(), leads=bool(found.estimates))
        if found.estimates:
            sketch = line_sketch(found, Colours())
            yield Figure(
                [(sketch, 60 + 20 * len(sketch.y_ticks))], "Fault location estimates, with their uncertainties."
            )
    elif investigation.line_source and investigation.can_locate:
        yield Paragraph(investigation.line_source, "No location.")


def _currents(investigation: Investigation) -> Iterator[Block]:
    analysis = investigation.analysis
    yield Heading("Currents")
    if found := channel_faults(analysis):
        headings = ("Channel", "Event", "Status", "Time to saturate", "CT error", "Peak", "RMS", "Correction's error")
        caption = (
            "Recorded → corrected, in primary values where the CT ratio is known. "
            "The CT error is a share of the peak. The correction's RMS error is a bound at 90 % confidence."
        )
        rows = [_fault_row(analysis, fault) for fault in found]
        yield Table(headings, rows, (12, 15, 13, 10, 10, 14, 14, 12), caption)
    for name, meaning in _ESTIMATES.items():
        if indexes := analysis.having(name):
            worst = worst_of(s.assessment for k in indexes for s in analysis.channels[k].corrected_segments)
            told = ", ".join(filter(None, [meaning, doubt_words(worst)]))
            yield Paragraph(f"{listed(analysis, indexes)}: {told}.", f"{name.capitalize()}.")
    if clean := analysis.with_status("clean"):
        yield Paragraph(f"No saturation was found in: {', '.join(map(analysis.record.label, clean))}.")
    if not found and not clean:
        yield Paragraph("No current could be analysed.")
    told_grounds = set[str]()
    notable = (
        fault.channel for fault in sorted(found, key=lambda fault: -fault.worst.error_share) if fault.worst.is_notable
    )
    for index in sorted([k for k in dict.fromkeys(notable) if analysis.channels[k].detections][:_MOST_CHANNELS_DRAWN]):
        correction = analysis.channels[index]
        check = next((check for check in investigation.cross_checks if check.channel == index), None)
        chart = WaveCharts(analysis, Colours(), saturated_span(analysis, index)).overlay(index, check)
        yield Figure([(chart, 150)], f"{analysis.record.label(index)}, recorded and corrected.")
        grounds = correction.reason or max(correction.segments, key=lambda segment: segment.error_share).reason
        sentences = re.split(r"(?<=\.) ", grounds)
        new = " ".join(sentence for sentence in sentences if sentence not in told_grounds)
        yield from paragraphs([new, check.words(analysis) if check else ""])
        told_grounds.update(sentences)
    for count, balance in enumerate(analysis.balances):
        yield Paragraph(balance_words(analysis, balance), "Current balance.", leads=not count)
        if not count:
            recorded, corrected = balance_charts(analysis, balance, Colours())
            caption = f"{capitalised(balance.relation.name)}, recorded and corrected."
            yield Figure([(replace(recorded, across=""), 110), (corrected, 135)], caption)


def _fault_row(analysis: Analysis, fault: ChannelFault) -> list[str]:
    seen, bound, found = fault.event, fault.assessment.error_bound, figures_of(analysis, fault)
    terms = figure_terms(found, analysis.circuits.scale(fault.channel))
    return [
        analysis.record.label(fault.channel),
        f"{seen.kind} at {ms_text(analysis, seen.start_s)} ms"
        if seen
        else f"{ms_text(analysis, fault.worst.start_s)} ms",
        ", ".join(filter(None, [fault.assessment.name, fault.marks, "clipped" if fault.cause == "clipping" else ""])),
        terms["Time to saturate"],
        f"{100 * fault.worst.error_share:.0f} %",
        terms["Peak"],
        terms["RMS, with DC offset"],
        f"{number(100 * bound, 2)} %" if bound else "",
    ]


def _protection(replay: Replay, *, is_own: bool) -> Iterator[Block]:
    charts = charts_of(replay, Colours())
    yield Heading(f"Protection: {replay.relay.title}")
    told = [f"Recorded relay bits: {words.trip_sentence(replay)}"] if has_own_bits(replay) else []
    yield Paragraph(" ".join([*told, *words.explanations(replay), replay.relay.description]))
    yield from paragraphs(words.disagreement_words(replay)[:3], "The replay differs from the relay.")
    # The relay's own notes name its raw bits, which belong in the appendix.
    yield Paragraph(" ".join([*replay.relay.cautions, replay.relay.caveat] if is_own else words.cautions(replay)))
    if charts.plane:
        yield Figure(
            [(charts.plane, 240 if charts.plane.square else 180)],
            "The operating characteristic, with the recorded and corrected loci.",
        )
    stacked = [(replace(chart, across=""), 95) for chart in (charts.over_time, charts.harmonics) if chart]
    yield Figure([*stacked, (charts.trips, 95)], "Operating quantities and trips.")
