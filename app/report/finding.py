"""The report's first page, for a manager: the plant, the operation, the place, what to do, and the signature."""

import datetime
from collections.abc import Iterator

from desat.app.colours import Colours
from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Table, paragraphs
from desat.app.wave_charts import WaveCharts
from desat.core.errors import DesatError
from desat.core.findings.focus import story_span
from desat.core.findings.sentences import (
    listed,
)
from desat.core.incident.glance import GLANCE_HEADINGS
from desat.core.investigation import Investigation
from desat.core.protection import words
from desat.core.protection.replay import Replay

_LONGEST_NOTE = 600
"""The first page holds so many letters of the analyst's conclusion. The rest of the analyst's conclusion follows on a
later page, so that the signature stays on the first."""
_MOST_ACTIONS = 4
_SIGNATURE = "_" * 30

Replays = dict[str, Replay | str]
"""Each reported replay, or why it cannot be run, by the element's name."""


def replays_of(investigation: Investigation) -> Replays:
    """Return the replays that the report tells of."""
    replays: Replays = {}
    for name in investigation.reported():
        try:
            replays[name] = investigation.replay(name)
        except DesatError as error:
            replays[name] = str(error)
    return replays


def _plant(investigation: Investigation) -> str:
    """Return the line's name; or else the stations'; or else the record's."""
    account = investigation.account
    if account.line and account.line.listed:
        return account.line.listed.name
    stations = dict.fromkeys(member.summary.station for member in account.devices if member.summary.station)
    return " and ".join(list(stations)[:2]) or investigation.analysis.record.name


def first_page(investigation: Investigation) -> Iterator[Block]:
    """Yield the answer and the signature, and then the waveforms, which fill the page."""
    analysis, record = investigation.analysis, investigation.analysis.record
    title = "Incident report" if investigation.is_incident else "Disturbance report"
    yield Heading(investigation.review.title.strip()[:200] or f"{title}: {_plant(investigation)}"[:90], 1)
    instant = record.start.later(analysis.origin.time_s)
    began = f"{instant.date or 'unknown date'} {instant.clock(3)}"
    facts = [
        ("Record", record.name, "Author", investigation.review.author or "not given"),
        ("Time", began, "Date", datetime.date.today().isoformat()),
    ]
    yield Table((), facts, (11, 55, 9, 25))
    for heading, text in zip(GLANCE_HEADINGS, investigation.glance, strict=True):
        yield from paragraphs([text and f"{text}."], f"{heading}:")
    if grounds := list(_grounds(investigation)):
        yield from (Heading("Cause", 3), *grounds)
    yield Heading("Recommended actions", 3)
    yield from paragraphs(actions_of(investigation)[:_MOST_ACTIONS])
    if notes := " ".join(analysis.edits.notes.split()):
        shown = notes if len(notes) <= _LONGEST_NOTE else f"{notes[:_LONGEST_NOTE]}… (continued below)"
        yield Paragraph(shown, "Analyst's conclusion.")
    yield Paragraph(f"Signed: {_SIGNATURE}")
    if checker := investigation.review.checker.strip():
        yield Paragraph(f"Checked by {checker}: {_SIGNATURE}")
    if charts := WaveCharts(analysis, Colours(), story_span(analysis)).overview():
        yield Figure(charts, "Waveforms of the main event.")


def _grounds(investigation: Investigation) -> Iterator[Block]:
    operation, replays = investigation.operation, replays_of(investigation)
    answers = [words.answer(replay).casefold() for replay in replays.values() if not isinstance(replay, str)]
    # The summary above has the assessment, and a relay's answer below may have its grounds.
    if not (operation.assessment and any(operation.grounds.casefold() in answer for answer in answers)):
        yield from paragraphs([operation.assessment_sentence])
    for name, replay in replays.items():
        if isinstance(replay, str):
            yield from paragraphs([replay] * (replay not in operation.assessment_sentence), "A relay was not replayed.")
        else:
            whose = "" if investigation.is_set_up(name) else ", with desat's default settings, not the relay's"
            yield Paragraph(words.answer(replay), f"{replay.relay.title}{whose}.")
    yield from paragraphs(investigation.dropped, "Left out of this report:")


def actions_of(investigation: Investigation) -> list[str]:
    """Return what to do. Where the record calls for no change, say so, and what is still open."""
    analysis, operation = investigation.analysis, investigation.operation
    actions = investigation.corrective_action()
    if left := analysis.having("review"):
        actions.append(f"Review {listed(analysis, left)}: part of the current is in doubt, and stays as recorded.")
    if analysis.is_filtered:
        actions.append("Ask for the raw record, since a filtered one cannot show CT saturation.")
    if operation.assessment in ("false trip", "failed to trip") and not actions:
        actions.append("Test the relay and its circuits before relying on it.")
    is_unjudged = operation.assessment is None and (operation.tripped or operation.opened)
    if is_unjudged and not investigation.set_up_replays():
        actions.append("Get the relay's settings, so that the operation can be judged.")
    if is_unjudged or not investigation.account.incident.leader.story:
        return actions or ["The records do not show whether any action is needed."]
    return actions or ["The records show no need for action."]


def overflow(investigation: Investigation) -> Iterator[Block]:
    """Yield what the first page had no room for."""
    if more := actions_of(investigation)[_MOST_ACTIONS:]:
        yield Heading("Further actions", 3)
        yield from paragraphs(more)
    notes = investigation.analysis.edits.notes
    if len(" ".join(notes.split())) > _LONGEST_NOTE:
        yield Heading("The analyst's conclusion in full", 3)
        yield from paragraphs(notes.splitlines())
