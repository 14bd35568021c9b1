"""Many records as plain data: its incidents, and its CTs."""

import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from desat.core.errors import DesatError, Reply
from desat.core.incident.account import Account
from desat.core.incident.decisions import Decisions, decisions_file, load_decisions
from desat.core.incident.fleet import fleet_of, fleet_replies
from desat.core.incident.glance import clearing_s, glance_of
from desat.core.incident.grouping import Member, incidents_of
from desat.core.incident.listing import listed_incident
from desat.core.location.table import Lines, read_lines
from desat.core.scripting.records import location_reply
from desat.core.survey import Survey, survey

Place = str | os.PathLike[str]
_OPERATION_FIELDS = ("tripped", "opened", "reclosed", "assessment", "timing", "sentence")


def _listed(paths: Place | Iterable[Place]) -> list[Place]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def accounts_of(found: Survey, places: Iterable[Place], lines: Lines | None) -> list[Account]:
    """Return the account of each incident, under the decisions that each of the folders holds."""
    reviews, problems = [], []
    for place in (Path(place) for place in places if os.path.isdir(place) or Path(place).suffix.lower() == ".zip"):
        try:
            reviews.append(load_decisions(decisions_file(place)))
        except DesatError as error:
            problems.append(f"{error} The file was kept, and the records are listed without it.")
    records = {key: placing for review in reviews for key, placing in review.records.items()}
    conclusions = {key: conclusion for review in reviews for key, conclusion in review.conclusions.items()}
    return [
        Account(incident, lines, problems=tuple(problems))
        for incident in incidents_of(found.summaries, Decisions(records=records, conclusions=conclusions))
    ]


def incidents(paths: Place | Iterable[Place], *, lines: Place | None = None, jobs: int = 1) -> list[Reply]:
    """Return a reply for each incident among these records and folders, in time order; then one for each record that
    failed.
    """
    places, table = _listed(paths), read_lines(Path(lines)) if lines else None
    found = survey(places, jobs=jobs)
    return [*map(incident_reply, accounts_of(found, places, table)), *failures_of(found)]


def failures_of(found: Survey) -> list[Reply]:
    """Return a reply for each record that failed."""
    return [{"input": summary.input, "error": summary.error} for summary in found.summaries if summary.error]


def incident_reply(account: Account) -> Reply:
    """Return an incident as its JSON reply."""
    main, incident = account.main, account.incident

    def record(member: Member) -> Reply:
        summary = member.summary
        aligned = {name: value for name, value in vars(member).items() if name not in ("summary", "basis", "remark")}
        named = {name: getattr(summary, name) for name in ("input", "station", "device", "status")}
        named |= {"summary": summary.sentence, "warnings": list(summary.warnings)}
        return named | aligned | {"alignment": member.alignment} | asdict(account.times_of(member))

    return {
        "input": incident.leader.input,
        "summary": account.sentence,
        "start": incident.leader.start,
        "kind": main and main.kind,
        "type": main and main.type,
        "start_s": account.start_s if main else None,
        "cleared_s": clearing_s(account),
        "line": account.line and account.line.listed and account.line.listed.name,
        "where": None,
        **location_reply(account.location),
        "attention": listed_incident(account).cells[0].text,
        "operation": {name: getattr(account.operation, name) for name in _OPERATION_FIELDS},
        "glance": glance_of(account, account.operation)._asdict(),
        "conclusion": incident.conclusion,
        "records": [record(member) for member in incident.members],
        "sequence": [dict(zip(("time_s", "device", "source", "text"), row, strict=True)) for row in account.sequence()],
        "notes": [
            *account.problems,
            *filter(None, [account.line_words]),
            *(account.lines.problems if account.lines else ()),
        ],
    }


def fleet(paths: Place | Iterable[Place], *, jobs: int = 1) -> list[Reply]:
    """Return a reply for each CT that carried a fault or saturated, the weakest first; then one for each record that
    failed.
    """
    found = survey(_listed(paths), jobs=jobs)
    return [*fleet_replies(fleet_of(found.summaries)), *failures_of(found)]
