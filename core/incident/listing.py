"""A folder as a table, ranked by what needs an engineer."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from desat.core.correction.assessment import worst_of
from desat.core.correction.results import SATURATED_ERROR
from desat.core.findings.sentences import capitalised
from desat.core.incident.account import Account
from desat.core.incident.grouping import Member
from desat.core.incident.summary import RecordSummary
from desat.core.location.locate import Location, distance_words
from desat.core.measuring.quantities import duration
from desat.core.records.formats.spreadsheet import csv_bytes

_SLOW_S = 0.25
"""Longer than any first-zone clearing with its breaker; so backup protection, or a time-graded one, acted."""
HEADINGS = (
    "Why it ranks here", "Record", "Time", "Station", "Device", "Event", "Current", "Cause of the trip", "Cleared in",
    "Place", "CTs", "Conclusion",
)  # fmt: skip


class Need(IntEnum):
    MISOPERATION, NOT_CLEARED, SLOW, RECLOSED_ONTO_FAULT, DEFECT, SATURATION = range(6)
    FAULT, OTHER_SATURATION, OTHER_EVENT, NOTHING, WAITING, FAILED = range(6, 12)


class Cell(NamedTuple):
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
    """None for an incident of several records, which are then its `parts`."""
    parts: tuple["Listed", ...] = ()


def _needs(summary: RecordSummary, cleared_s: float | None = None) -> Iterator[tuple[Need, str]]:
    """`cleared_s` is how long the main fault lasted, where a later record shows that."""
    if summary.error or summary.status == "waiting":
        yield (Need.FAILED, "Could not be read") if summary.error else (Need.WAITING, "Not analysed yet")
        return
    if summary.misoperation:
        yield Need.MISOPERATION, summary.misoperation
    faults = [event for event in summary.events if event.kind == "fault"]
    for fault in faults:
        known_s = cleared_s if fault is faults[0] and fault.end_s is None else None
        seen_s = known_s or (summary.clock.duration_s if fault.end_s is None else fault.end_s) - fault.start_s
        if fault.end_s is None and not known_s and seen_s > _SLOW_S / 2:
            yield Need.NOT_CLEARED, f"Not cleared in the {duration(seen_s)} recorded"
        elif seen_s > _SLOW_S:
            yield Need.SLOW, f"Cleared slowly, in {'over ' * fault.began_before_record}{duration(seen_s)}"
        if fault.recloses_onto_fault:
            yield Need.RECLOSED_ONTO_FAULT, "Reclosed onto a fault"
    yield from ((Need.DEFECT, capitalised(defect)) for defect in summary.defects)
    if summary.status in ("corrected", "review") and (
        summary.worst_error >= SATURATED_ERROR or summary.status == "review"
    ):
        what = (
            "A current needs review" if summary.status == "review" else f"CT error of {100 * summary.worst_error:.0f} %"
        )
        yield (Need.SATURATION, f"{what} in a fault") if faults else (Need.OTHER_SATURATION, f"{what}, with no fault")
    yield (
        (Need.FAULT, "A fault")
        if faults
        else (Need.OTHER_EVENT, "No fault")
        if summary.events
        else (Need.NOTHING, "No event")
    )


def _ct_words(summaries: Sequence[RecordSummary]) -> str:
    if judged := [summary.assessment for summary in summaries if summary.status in ("corrected", "review")]:
        return worst_of(judged).name
    return (
        "clean"
        if any(s.status == "clean" for s in summaries)
        else "not judged" * any(s.status == "skipped" for s in summaries)
    )


def _place(location: Location | None) -> Cell:
    if location is None or location.corrected_km is None:
        return Cell(f"{location.where} the line" if location and location.where else "")
    return Cell(f"{distance_words(location)} from {location.ends[0] or 'this end'}", location.corrected_km)


def _listed(name: str, summaries: Sequence[RecordSummary], words: str, account: Account | None = None) -> Listed:
    """With an `account`, it is a whole incident's row."""
    leader = summaries[0]
    main, cleared_s = next(iter(leader.events), None), None
    if main and main.kind == "fault" and not main.began_before_record:
        end_s = account.cleared_s if account else main.end_s
        cleared_s = None if end_s is None else end_s - (account.start_s if account else main.start_s)
    needs = sorted(
        (need for summary in summaries for need in _needs(summary, cleared_s if summary is leader else None)),
        key=lambda need: need[0],
    )
    reasons = dict.fromkeys(why for need, why in needs if need <= Need.SATURATION or need == needs[0][0])

    def every(texts: Iterable[str], between: str = ", ") -> Cell:
        return Cell(between.join(dict.fromkeys(filter(None, texts))))

    cells = (
        Cell("; ".join(reasons)),
        Cell(name),
        Cell(leader.start[:19] if leader.clock.is_set or leader.status == "waiting" else ""),
        every(summary.station for summary in summaries),
        every(summary.device.removeprefix("FID=") for summary in summaries),
        Cell(main.kind_words if main else ""),
        Cell(main.current_words, main.amperes) if main else Cell(""),
        every((summary.trip_cause for summary in summaries), "; "),
        Cell("" if cleared_s is None else duration(cleared_s), cleared_s),
        _place(account.location if account else None),
        Cell(_ct_words(summaries)),
        every(
            (
                " ".join(text.split())
                for text in (account.incident.conclusion if account else "", *(s.conclusion for s in summaries))
            ),
            " ",
        ),
    )
    return Listed((needs[0][0], -((main and main.amperes) or 0)), cells, words, leader, account)


def _name(summary: RecordSummary, folder: Path | None) -> str:
    path = Path(summary.input)
    return str(path.relative_to(folder)) if folder and folder in path.parents else path.name


def listed_record(summary: RecordSummary, folder: Path | None) -> Listed:
    """By itself, before the incidents are known."""
    return _listed(_name(summary, folder), [summary], summary.error or summary.sentence)


def listed_incident(account: Account, folder: Path | None = None) -> Listed:
    def words(member: Member) -> str:
        return " ".join(
            filter(None, [member.summary.sentence, member.kinship, member.alignment, *member.summary.warnings])
        )

    members, summaries = account.incident.members, [member.summary for member in account.devices]
    if len(members) == 1:
        alone = _listed(
            _name(summaries[0], folder), summaries, " ".join([account.sentence, *summaries[0].warnings]), account
        )
        return replace(alone, member=members[0])
    parts = (replace(listed_record(m.summary, folder), words=words(m), account=account, member=m) for m in members)
    return replace(_listed(f"{len(members)} records", summaries, account.sentence, account), parts=tuple(parts))


def ranked(rows: Iterable[Listed]) -> list[Listed]:
    return sorted(rows, key=lambda row: (row.rank, row.summary.input))


def listing_csv(rows: Sequence[Listed]) -> bytes:
    """An incident's records follow it, under its rank."""
    lines = (
        (rank, *(cell.text for cell in row.cells), row.words)
        for rank, top in enumerate(rows, 1)
        for row in (top, *top.parts)
    )
    return csv_bytes([("Rank", *HEADINGS, "Finding"), *lines])
