"""A folder as a table, ranked by what needs an engineer."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from desat.core.correction.results import SATURATED_ERROR
from desat.core.events.model import FAULT_KINDS
from desat.core.incident.account import Account
from desat.core.incident.glance import GLANCE_HEADINGS, clearing_s, glance_of
from desat.core.incident.grouping import Incident, Member
from desat.core.incident.operation import assessment_words
from desat.core.incident.summary import RecordSummary
from desat.core.measuring.quantities import capitalised, duration
from desat.core.records.formats.spreadsheet import csv_bytes

_SLOW_S = 0.25
"""Longer than any first-zone clearing with its breaker; so backup protection, or a time-graded one, acted."""
_STANDING_S = 0.125
"""A fault that is seen for less before its record ends may well have been cleared in good time."""
HEADINGS = ("Attention", "Record", *GLANCE_HEADINGS, "Time", "Station", "Conclusion")


class Need(IntEnum):
    """Why an incident needs an engineer, the most urgent first. Any fault or trip is above a record with neither."""

    MISOPERATION, NOT_CLEARED, SLOW, RECLOSED_ONTO_FAULT, DEFECT, SATURATION, TRIP, FAULT = range(8)
    OTHER_DEFECT, OTHER_SATURATION, OTHER_EVENT, NOTHING, WAITING, FAILED = range(8, 14)


class Cell(NamedTuple):
    """One entry of the table."""

    text: str
    order: float | None = None
    """What a figure sorts by."""


@dataclass(frozen=True, eq=False)
class Listed:
    """An incident, or one of its records."""

    rank: tuple[Need, float]
    cells: tuple[Cell, ...]
    words: str
    """All that was found."""
    summary: RecordSummary
    """The record's; or the leading one's."""
    account: Account | None = None
    member: Member | None = None
    """The row's record. None for an incident of several records, which are then its `parts`."""
    parts: tuple["Listed", ...] = ()


def _needs(account: Account) -> Iterator[tuple[Need, str]]:
    """Yield each reason for attention. Its figures are the summary's, so that a row has one of each."""
    summaries, operation, main = [member.summary for member in account.devices], account.operation, account.main
    kinds = {event.kind for summary in summaries for event in summary.events[:1]}
    is_grave = not kinds.isdisjoint(FAULT_KINDS) or bool(operation.tripped)
    if operation.assessment in ("false trip", "failed to trip"):
        yield Need.MISOPERATION, capitalised(assessment_words(operation.assessment))
    if operation.timing:
        yield Need.MISOPERATION, f"{capitalised(operation.timing)} trip"
    if operation.problems:
        yield Need.DEFECT, "Error in the relay's settings"
    yield from _slowness(account)
    if operation.recloses_onto_fault:
        yield Need.RECLOSED_ONTO_FAULT, "Reclosed onto a fault"
    for defect in (defect for summary in summaries for defect in summary.defects):
        yield Need.DEFECT if is_grave else Need.OTHER_DEFECT, capitalised(defect)
    is_sure = any(summary.worst_error >= SATURATED_ERROR for summary in summaries)
    if is_sure or any(summary.status == "review" for summary in summaries):
        yield (
            Need.SATURATION if is_grave else Need.OTHER_SATURATION,
            "CT saturation" if is_sure else "A current needs review",
        )
    if operation.tripped:
        yield Need.TRIP, "Tripped"
    if not kinds.isdisjoint(FAULT_KINDS):
        yield Need.FAULT, "Fault" if "fault" in kinds else "Earth fault"
    if main:
        yield Need.OTHER_EVENT, capitalised(main.kind_words)
    else:
        # A record has no story only where it held nothing to look for an event in.
        yield Need.NOTHING, "No event" if account.incident.leader.story else "Cannot be judged"


def _slowness(account: Account) -> Iterator[tuple[Need, str]]:
    main = account.main
    if main is None or main.kind != "fault":
        return
    if account.cleared_s is None:
        if (seen_s := account.fed_until_s - account.start_s) > _STANDING_S:
            yield Need.NOT_CLEARED, f"Not cleared in the {duration(seen_s)} recorded"
    elif account.cleared_s - account.start_s > _SLOW_S:
        yield Need.SLOW, "Slow clearing"


def _listed(name: str, account: Account, words: str) -> Listed:
    leader, main, summaries = account.incident.leader, account.main, [member.summary for member in account.devices]
    if leader.error or leader.status == "waiting":
        needs = [(Need.FAILED, "Could not be read") if leader.error else (Need.WAITING, "Not analysed yet")]
        glance = [Cell("")] * len(GLANCE_HEADINGS)
    else:
        needs = sorted(_needs(account), key=lambda need: need[0])
        place_km = account.location.corrected_km if account.location else None
        orders = (
            main.amperes if main else None,
            clearing_s(account),
            max(one.worst_error for one in summaries),
            place_km,
        )
        glance = list(map(Cell, glance_of(account, account.operation), orders))
    reasons = dict.fromkeys(why for need, why in needs if need <= Need.SATURATION or need == needs[0][0])
    conclusions = (account.incident.conclusion, *(summary.conclusion for summary in summaries))
    cells = (
        Cell("; ".join(reasons)),
        Cell(name),
        *glance,
        Cell(leader.start[:19] if leader.clock.is_set or leader.status == "waiting" else ""),
        _every((summary.station for summary in summaries), ", "),
        _every((" ".join(text.split()) for text in conclusions), " "),
    )
    return Listed((needs[0][0], -((main and main.amperes) or 0)), cells, words, leader)


def _every(texts: Iterable[str], between: str) -> Cell:
    return Cell(between.join(dict.fromkeys(filter(None, texts))))


def _name(summary: RecordSummary, folder: Path | None) -> str:
    path = Path(summary.input)
    return str(path.relative_to(folder)) if folder and folder in path.parents else path.name


def listed_record(summary: RecordSummary, folder: Path | None) -> Listed:
    """Return a record's row by itself, as it stands before the incidents are known."""
    return _listed(_name(summary, folder), Account(Incident((Member(summary),))), summary.error or summary.sentence)


def listed_incident(account: Account, folder: Path | None = None) -> Listed:
    """Return an incident's row, with its records' rows as its parts if it has several."""

    def words(member: Member) -> str:
        summary = member.summary
        return " ".join(filter(None, [summary.sentence, member.kinship, member.alignment, *summary.warnings]))

    members, leader = account.incident.members, account.incident.leader
    told = f"{account.sentence} {account.operation.sentence}"
    if len(members) == 1:
        alone = _listed(_name(leader, folder), account, " ".join([told, *leader.warnings]))
        return replace(alone, account=account, member=members[0])
    parts = (replace(listed_record(m.summary, folder), words=words(m), account=account, member=m) for m in members)
    whole = replace(_listed(f"{len(members)} records", account, told), account=account, parts=tuple(parts))
    # A record that ends inside a fault is no graver for it, where the incident's other records show the clearing.
    own = (part for part in whole.parts if part.rank[0] != Need.NOT_CLEARED or account.cleared_s is None)
    gravest = min([whole, *own], key=lambda row: row.rank[0])
    return replace(whole, rank=(gravest.rank[0], whole.rank[1]), cells=(gravest.cells[0], *whole.cells[1:]))


def ranked(rows: Iterable[Listed]) -> list[Listed]:
    """Return the rows with the most urgent first."""
    return sorted(rows, key=lambda row: (row.rank, row.summary.input))


def listing_csv(rows: Sequence[Listed]) -> bytes:
    """Return the table as a spreadsheet. An incident's records follow it, under its rank."""
    lines = (
        (
            rank,
            *(cell.text for cell in row.cells),
            row.summary.device.removeprefix("FID="),
            row.summary.trip_cause,
            row.words,
        )
        for rank, top in enumerate(rows, 1)
        for row in (top, *top.parts)
    )
    return csv_bytes([("Rank", *HEADINGS, "Device", "Cause of the trip", "Finding"), *lines])
