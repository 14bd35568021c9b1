"""The report's opening: what happened, where, what the protection did, and what must change."""

import datetime
from collections.abc import Iterator
from typing import Any

from desat.app.colours import Colours
from desat.app.line_sketch import line_sketch
from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Table, paragraphs
from desat.app.report.relay import relay_action, relay_finding
from desat.app.wave_charts import WaveCharts
from desat.core.analysis import Analysis
from desat.core.correction.assessment import worst_of
from desat.core.findings.focus import story_span
from desat.core.findings.relay_check import relay_check_words
from desat.core.findings.sentences import (
    Happening,
    capitalised,
    current_words,
    key_sequence,
    kind_words,
    listed,
    summary_words,
)
from desat.core.findings.terms import doubt_words, ratio_words
from desat.core.incident.account import DEVICE_HEADINGS, SEQUENCE_HEADINGS, Account
from desat.core.investigation import Investigation
from desat.core.location.locate import location_words
from desat.core.measuring.quantities import quantity
from desat.core.protection.elements import ELEMENTS
from desat.core.protection.replay import Replay

_ESTIMATES = {
    "approximate": "the record is surely wrong, and a rough estimate stands in its place",
    "forced": "the analyst put the estimate in place although a check failed",
}
_MOST_EVENTS, _MOST_IN_AN_INCIDENT = 11, 60

Replays = dict[str, Replay[Any] | str]
"""By element: its replay, or why there is none."""


def opening(investigation: Investigation, replays: Replays) -> Iterator[Block]:
    analysis = investigation.analysis
    record = investigation.analysis.record
    account = investigation.account if investigation.is_incident else None
    title = "Incident report" if account else "Disturbance report"
    yield Heading(": ".join(filter(None, [title, record.station]))[:70], 1)
    instant = str(record.trigger if record.has_trigger else record.start)
    facts = [
        ("Record", record.name, "Author", investigation.review.author or "not given"),
        (record.origin.capitalize(), instant, "Date", datetime.date.today().isoformat()),
    ]
    yield Table((), facts, (11, 55, 9, 25))
    yield Paragraph(lead=account.sentence if account else summary_words(analysis))
    yield from paragraphs(investigation.dropped, "Left out of this report:")
    yield from _main_event(analysis)
    yield from paragraphs([relay_check_words(analysis)])
    for name, meaning in _ESTIMATES.items():
        if indexes := analysis.having(name):
            bound = doubt_words(
                worst_of(s.assessment for k in indexes for s in analysis.channels[k].corrected_segments)
            )
            yield Paragraph(
                f"{listed(analysis, indexes)}: {meaning}{f', {bound}' * bool(bound)}.", f"{name.capitalize()}."
            )
    if found := investigation.location():
        yield Paragraph(f"{location_words(found)} {investigation.line_source}", "Location.")
    elif investigation.line_source and investigation.can_locate:
        yield Paragraph(investigation.line_source, "No location.")
    yield from relay_finding(investigation)
    for name, replay in replays.items():
        defaults = ", with desat's default settings, not the relay's" * (not getattr(investigation.review, name))
        yield Paragraph(replay if isinstance(replay, str) else replay.verdict, f"{ELEMENTS[name].title}{defaults}.")
    if notes := " ".join(analysis.edits.notes.split()):
        yield Paragraph(
            notes if len(notes) < 420 else f"{notes[:400]}… (whole in the appendix)", "Analyst's conclusion."
        )
    pictures = WaveCharts(analysis, Colours(), story_span(analysis))
    if charts := pictures.overview():
        yield Figure(charts, f"What {record.name} shows.")
    if not account and (events := key_sequence(analysis, _MOST_EVENTS)):
        yield Heading("Sequence of events", 3)
        yield event_table(analysis, events)
    if advice := relay_action(investigation) + investigation.corrective_action():
        yield Heading("Corrective action", 3)
        yield from paragraphs(advice)
    yield Paragraph("Signed: ______________________________")
    if account:
        yield from _incident(investigation, account, pictures)
    if found and found.estimates:
        yield Heading("Location")
        sketch = line_sketch(found, Colours())
        yield Figure([(sketch, 60 + 20 * len(sketch.y_ticks))], "Each estimate on the line, with its ±.")


def _main_event(analysis: Analysis) -> Iterator[Block]:
    if (main := analysis.timeline.main) is None:
        return
    words = []
    if main.kind == "fault" and main.current:
        recorded = quantity(main.current.recorded, main.scale.unit)
        other = f"; {recorded} as recorded" * (recorded != quantity(main.size, main.scale.unit))
        ratio = ratio_words(analysis, main.channels[0])
        what = "At its highest" if main.stages[1:] else capitalised(kind_words(main))
        words.append(f"{what}, {current_words(main.current, main.scale)}{other}. CT ratio: {ratio}.")
    for name, at_s in (
        ("The relay tripped", None if analysis.trip else main.trip_s),
        ("The breaker's signal changed", main.breaker_s),
    ):
        if at_s is not None and not main.began_before_record:
            words.append(f"{name} {1000 * (at_s - main.start_s):.0f} ms after it began.")
    yield Paragraph(" ".join([*words, main.evidence]), f"{main.name}.")


def _incident(investigation: Investigation, account: Account, pictures: WaveCharts) -> Iterator[Block]:
    yield Heading("The incident", opens_page=True)
    yield Table(DEVICE_HEADINGS, account.device_rows(), (18, 30, 11, 11, 30), "What each device saw and did.")
    if charts := pictures.side_by_side(investigation.others):
        yield Figure(charts, "Each record's currents on one time axis.")
    rows = account.sequence_rows(investigation.analysis.record.trigger_s)
    more = f", the first {_MOST_IN_AN_INCIDENT} of {len(rows)}" * (len(rows) > _MOST_IN_AN_INCIDENT)
    caption = f"The sequence of events across the devices{more}."
    yield Table(SEQUENCE_HEADINGS, rows[:_MOST_IN_AN_INCIDENT], (13, 25, 27, 35), caption)


def event_table(analysis: Analysis, events: list[Happening]) -> Table:
    record = analysis.record
    rows = [
        (f"{record.ms(event.time_s):.1f}", record.start.later(event.time_s).clock(4), event.source, event.text)
        for event in events
    ]
    return Table((f"ms from {record.origin}", "Time", "Signal", "Event"), rows, (15, 15, 32, 38))
