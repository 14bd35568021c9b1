"""A heap of records as plain data: its incidents, and its CTs."""

import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from desat.core.errors import Outline
from desat.core.heap.account import Account
from desat.core.heap.decisions import Decisions, decisions_file, load_decisions
from desat.core.heap.fleet import fleet_of, fleet_outlines
from desat.core.heap.grouping import Member, incidents_of
from desat.core.heap.survey import Survey, survey
from desat.core.location.table import Lines, read_lines
from desat.core.scripting.records import outline_of_location

Place = str | os.PathLike[str]


def _listed(paths: Place | Iterable[Place]) -> list[Place]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def accounts_of(found: Survey, places: Iterable[Place], lines: Lines | None) -> list[Account]:
    """Under the review that each of the folders holds."""
    reviews = [
        load_decisions(decisions_file(Path(own)))
        for own in places
        if os.path.isdir(own) or Path(own).suffix.lower() == ".zip"
    ]
    records = {key: own for review in reviews for key, own in review.records.items()}
    conclusions = {key: own for review in reviews for key, own in review.conclusions.items()}
    return [
        Account(own, lines) for own in incidents_of(found.digests, Decisions(records=records, conclusions=conclusions))
    ]


def incidents(paths: Place | Iterable[Place], *, lines: Place | None = None, jobs: int = 1) -> list[Outline]:
    """One for each incident among these records and folders, in time order; then one for each record that failed."""
    places, table = _listed(paths), read_lines(Path(lines)) if lines else None
    found = survey(places, jobs=jobs)
    return [*map(outline_of_incident, accounts_of(found, places, table)), *failures_of(found)]


def failures_of(found: Survey) -> list[Outline]:
    return [{"input": own.input, "error": own.error} for own in found.digests if own.error]


def outline_of_incident(account: Account) -> Outline:
    main, incident = account.main, account.incident

    def record(member: Member) -> Outline:
        digest, aligned = (
            member.digest,
            {name: value for name, value in vars(member).items() if name not in ("digest", "basis")},
        )
        named = {name: getattr(digest, name) for name in ("input", "station", "device", "status", "summary")}
        return named | aligned | {"alignment": member.alignment} | asdict(account.operation_of(member))

    return {
        "input": incident.leader.input,
        "summary": account.sentence,
        "start": incident.leader.start,
        "kind": main and main.kind,
        "type": main and main.type,
        "start_s": account.start_s if main else None,
        "line": account.line and account.line.name,
        "where": None,
        **outline_of_location(account.location),
        "conclusion": incident.conclusion,
        "records": [record(own) for own in incident.members],
        "sequence": [dict(zip(("time_s", "device", "source", "text"), own, strict=True)) for own in account.sequence()],
        "notes": list(account.lines.problems) if account.lines else [],
    }


def fleet(paths: Place | Iterable[Place], *, jobs: int = 1) -> list[Outline]:
    """One for each CT that carried a fault or saturated, the weakest first; then one for each record that failed."""
    found = survey(_listed(paths), jobs=jobs)
    return [*fleet_outlines(fleet_of(found.digests)), *failures_of(found)]
