"""The report's first page: the finding, which can be signed without reading on."""

import datetime
from collections.abc import Iterator
from typing import Any

from desat.app.report.blocks import Block, heading, lead_in, paragraphs, table
from desat.app.report.pictures import Pictures
from desat.core.analysis import Analysis
from desat.core.findings.focus import telling_changes
from desat.core.findings.sentences import Happening, happening_of, sequence_of_events, summary
from desat.core.findings.terms import ratio_words
from desat.core.location.locate import location_words
from desat.core.measuring.quantities import quantity
from desat.core.protection.replay import Replay
from desat.core.studies import ELEMENTS, Studies

_MOST_EVENTS = 11

Replays = dict[str, Replay[Any] | str]
"""By element: its replay, or why there is none."""


def first_page(studies: Studies, replays: Replays, pictures: Pictures) -> Iterator[Block]:
    analysis, record = studies.analysis, studies.analysis.record
    yield heading(": ".join(filter(None, ["Disturbance report", record.station]))[:70], 1)
    facts = [
        ("Record", record.name, "Author", studies.review.author or "not given"),
        (
            record.origin.capitalize(),
            str(record.trigger if record.has_trigger else record.start),
            "Date",
            datetime.date.today().isoformat(),
        ),
    ]
    yield from table((), facts, (11, 55, 9, 25))
    yield lead_in(summary(analysis), "")
    yield from _the_fault(analysis)
    if found := studies.location():
        source = " The line data are the relay's own settings." * (studies.review.line is None)
        yield lead_in("Location.", location_words(found) + source)
    for name, replay in replays.items():
        yield lead_in(f"{ELEMENTS[name]}.", replay if isinstance(replay, str) else replay.verdict)
    if analysis.edits.notes.strip():
        notes = " ".join(analysis.edits.notes.split())
        yield lead_in("Analyst's conclusion.", notes if len(notes) < 420 else f"{notes[:400]}… (whole in the appendix)")
    for chart, height in pictures.overview():
        yield Block(chart=chart, chart_height=height, gap=0)
    if events := _key_events(analysis):
        yield heading("Sequence of events", 3)
        yield from event_table(analysis, events)
    yield from paragraphs(["Signed: ______________________________"])


def _the_fault(analysis: Analysis) -> Iterator[Block]:
    if (main := analysis.timeline.main) is None:
        return
    sizes = (quantity(value, main.scale.unit) for value in (main.current_corrected, main.current_recorded))
    corrected, recorded = sizes
    words = f"{corrected} RMS {main.scale.side_word}".strip() + f", CT ratio {ratio_words(analysis, main.channels[0])}"
    words += f" ({recorded} as recorded)." if recorded != corrected else "."
    for name, at_s in (("The relay tripped", main.trip_s), ("The breaker's signal changed", main.breaker_s)):
        words += f" {name} {1000 * (at_s - main.start_s):.0f} ms after inception." if at_s is not None else ""
    yield lead_in(f"{main.name}.", words)


def _key_events(analysis: Analysis) -> list[Happening]:
    """The main set's story first; then the first change of each signal, trips and breakers before the rest."""
    events, flags = sequence_of_events(analysis), {event.name for event in analysis.timeline.changes}
    story = [event for event in events if event.is_key and event.source not in flags][: _MOST_EVENTS - 3]
    chosen = story + [happening_of(own) for own in telling_changes(analysis)]
    return sorted(chosen[:_MOST_EVENTS], key=lambda event: event.time_s)


def event_table(analysis: Analysis, events: list[Happening]) -> Iterator[Block]:
    record = analysis.record
    rows = [
        (
            f"{1000 * (own.time_s - record.trigger_s):.1f}",
            record.start.later(own.time_s).clock(4),
            own.source[:48],
            own.text,
        )
        for own in events
    ]
    yield from table((f"ms from {record.origin}", "Time", "Signal", "Event"), rows, (15, 15, 36, 34))
