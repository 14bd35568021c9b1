"""Put a whole record on another's time axis, by the same clocks and events that an incident goes by."""

from collections.abc import Iterable
from pathlib import Path

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis, analyse
from desat.core.errors import Progress, ignore_progress
from desat.core.incident.grouping import Member
from desat.core.incident.matching import lead_by_events, lead_by_force
from desat.core.incident.summary import summary_of
from desat.core.records.clocks import Lead, lead_of
from desat.core.review.model import OtherRecord
from desat.core.review.request import Request


def align(near: Analysis, far: Analysis, other: OtherRecord | None = None) -> AlignedRecord:
    """Return another record as its incident placed it, or else by the clocks; and then as the analyst shifted it."""
    other, here, there = other or OtherRecord(""), summary_of(near), summary_of(far)
    lead = lead_of(here.clock, there.clock) if other.lead_s is None else Lead(other.lead_s, other.aligned_by)
    by_events = lead_by_events(here, there)
    proposal = None if by_events is None else round(1000 * (by_events - lead.seconds), 3)
    lead_s = lead.seconds + other.shift_ms / 1000
    return AlignedRecord(far, lead_s, other.shift_ms, lead.basis, proposal, unasked=other.lead_s is not None)


def as_member(aligned: AlignedRecord, near: Analysis) -> Member:
    """Return a linked record as a member of the open record's incident.

    The analyst linked it, so its main event is taken for the open record's, whatever the clocks say.
    """
    summary = summary_of(aligned.analysis)
    basis = f"the analyst's shift of {aligned.shift_ms:g} ms" if aligned.shift_ms else aligned.basis
    member, here = Member(summary, aligned.lead_s, basis), summary_of(near)
    if not (aligned.unasked or any(member.event_at(event.start_s) for event in here.events)):
        by_events = lead_by_force(here, summary)
        return Member(summary, by_events.lead_s, by_events.basis)
    return member


def analyse_other(other: OtherRecord, near: Analysis, progress: Progress = ignore_progress) -> Analysis:
    """Return a linked record, with the edits of the review that lies beside it."""
    if not other.path:
        return near
    path = Path(other.path)
    record, review = Request().with_review_beside(path).open(path)
    return analyse(record, review.edits, method=near.method, accurate_only=near.edits.accurate_only, progress=progress)


def open_others(others: Iterable[OtherRecord], near: Analysis) -> list[AlignedRecord]:
    """Return the linked records, analysed and aligned."""
    return [align(near, analyse_other(other, near), other) for other in others]
