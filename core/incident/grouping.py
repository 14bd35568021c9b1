"""Put the records that saw one incident together, on one time axis."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import PurePath

from desat.core.events.model import PRECEDENCE
from desat.core.incident.decisions import Decisions
from desat.core.incident.matching import (
    FARTHEST_ZONE_S,
    LEAST_ODDS,
    LONGEST_DRIFT_S,
    Sureness,
    lead_by_force,
    match,
)
from desat.core.incident.summary import EventSummary, RecordSummary

_MOST_ASKED = 4
"""When two groups are weighed, so many records of each are compared."""
_NEAREST = 24
"""The records on either side in time that each is tried against. A larger incident joins up through them."""
_ZONE_STEP_S = 900.0
"""Records may state zones of quarter hours, though the matching guesses only half hours."""
_SAME_EVENT_S = 0.1
_TWIN_CURRENTS, _MOST_TWINS = 0.2, 50
"""How closely twins' currents agree; and among how many raw records of an incident a twin is sought."""


def kinship_words(duplicate_of: str | None, twin_of: str | None) -> str:
    """Return whose copy or twin a record is, in words."""
    if duplicate_of:
        return f"A copy of {PurePath(duplicate_of).name}."
    return f"The filtered report of {PurePath(twin_of).name}." if twin_of else ""


@dataclass(frozen=True)
class Member:
    """One record of an incident, with its place on the incident's time axis."""

    summary: RecordSummary
    offset_s: float = 0.0
    """When its first sample falls on the incident's axis."""
    basis: str = ""
    """What it was aligned by. Empty for the record that the axis is taken from."""
    sureness: Sureness = "sure"
    uncertainty_s: float = 0.0
    remark: str = ""
    duplicate_of: str | None = None
    twin_of: str | None = None
    """The raw record that it is the filtered form of."""

    def event_at(self, start_s: float) -> EventSummary | None:
        """Return what the record saw of the event that begins at `start_s`, on the incident's axis."""
        near = (event for event in self.summary.events if abs(self.offset_s + event.start_s - start_s) < _SAME_EVENT_S)
        return next(near, None)

    @property
    def adds_nothing(self) -> bool:
        return bool(self.duplicate_of or self.twin_of)

    @property
    def kinship(self) -> str:
        return kinship_words(self.duplicate_of, self.twin_of)

    @property
    def aligned_by(self) -> str:
        within = f", to ± {1000 * self.uncertainty_s:.1f} ms" if self.uncertainty_s else ""
        return "; ".join(
            filter(None, [self.basis + within, self.remark, ("likely, not sure" if self.sureness == "likely" else "")])
        )

    @property
    def alignment(self) -> str:
        return f"Aligned by {self.aligned_by}." if self.basis else "The time axis is this record's."


@dataclass(frozen=True)
class Incident:
    """The records that show one event, with the leading one first."""

    members: tuple[Member, ...]
    """The most telling first."""
    conclusion: str = ""

    @property
    def leader(self) -> RecordSummary:
        return self.members[0].summary


def _telling(summary: RecordSummary) -> tuple[object, ...]:
    """Return a record's rank as a leader: a raw record of the gravest kind whose CTs need a look, or else the one
    nearest the fault.
    """
    main = summary.events[0] if summary.events else None
    behind = bool(main and main.end and main.end.direction == "behind")
    return (
        PRECEDENCE.index(main.kind) if main else len(PRECEDENCE),
        summary.is_filtered,
        bool(main and main.began_before_record),
        summary.status not in ("corrected", "review"),
        behind,
        summary.line is None,
        -((main and main.amperes) or 0),
        summary.input,
    )


def incidents_of(summaries: Sequence[RecordSummary], decisions: Decisions | None = None) -> list[Incident]:
    """Return the records' incidents in time order. The records that failed are left out."""
    decisions = decisions or Decisions()
    originals = dict[str, RecordSummary]()
    copies = defaultdict[str, list[RecordSummary]](list)
    for candidate in sorted(
        (summary for summary in summaries if not summary.error), key=lambda summary: (len(summary.input), summary.input)
    ):
        first = originals.get(candidate.sha256) or (
            originals.get(candidate.likeness) if candidate.clock.is_set else None
        )
        if first:
            copies[first.input].append(candidate)
        else:
            originals[candidate.sha256] = originals[candidate.likeness] = candidate
    records = sorted({summary.input: summary for summary in originals.values()}.values(), key=_telling)
    groups = _grouped([record for record in records if decisions.of(record.sha256).beside is None])
    homes = {summary.sha256: group for group in groups for summary in group}
    for candidate in (record for record in records if record.sha256 not in homes):
        home = homes.get(decisions.of(candidate.sha256).beside or "")
        homes[candidate.sha256] = home if home is not None else []
        groups += [] if home is not None else [homes[candidate.sha256]]
        homes[candidate.sha256].append(candidate)
    found = [_aligned(sorted(group, key=_telling), copies, decisions) for group in groups]
    return sorted(found, key=lambda incident: (incident.leader.clock.start_s or 0, incident.leader.input))


def _neighbours(records: Sequence[RecordSummary]) -> set[tuple[int, int]]:
    """Return the pairs whose clocks could agree. Each record meets only its nearest few, so the work is linear."""
    shelves = defaultdict[int, list[tuple[float, int]]](list)
    for at, summary in enumerate(records):
        if summary.clock.is_set and summary.clock.start_s is not None and summary.events:
            # Time zones differ by whole steps, so records of one event lie together within the step.
            within_step = (summary.clock.start_s + summary.events[0].start_s) % _ZONE_STEP_S
            day = int(summary.clock.start_s // FARTHEST_ZONE_S)
            for key in (day, day + 1):
                shelves[key].append((within_step, at))
    pairs = set[tuple[int, int]]()
    for shelf in shelves.values():
        ring = [at for _, at in sorted(shelf)]
        for place, step in product(range(len(ring)), range(1, min(_NEAREST + 1, len(ring) // 2 + 1))):
            first, second = sorted((ring[place], ring[(place + step) % len(ring)]))
            pairs.add((first, second))
    return {pair for pair in pairs if _could_agree(*(records[at] for at in pair))}


def _could_agree(first: RecordSummary, second: RecordSummary) -> bool:
    apart_s = (second.clock.start_s or 0) - (first.clock.start_s or 0)
    return (
        abs((apart_s + _ZONE_STEP_S / 2) % _ZONE_STEP_S - _ZONE_STEP_S / 2)
        < LONGEST_DRIFT_S + first.clock.duration_s + second.clock.duration_s
    )


def _grouped(records: Sequence[RecordSummary]) -> list[list[RecordSummary]]:
    """Return the groups, joining the surest pairs first.

    Two groups join only if their other records do not speak against it.
    """
    pairs = [
        (found.odds, *pair)
        for pair in _neighbours(records)
        if (found := match(*(records[k] for k in pair))) and found.odds >= LEAST_ODDS
    ]
    homes = [[at] for at in range(len(records))]
    for _, first, second in sorted(pairs, reverse=True):
        one, other = homes[first], homes[second]
        if one is other:
            continue
        across = (match(records[a], records[b]) for a, b in product(one[:_MOST_ASKED], other[:_MOST_ASKED]))
        if sum(matched.odds - LEAST_ODDS / 2 if matched else 0 for matched in across) > 0:
            # The smaller group moves, so that no record moves often.
            one, other = (one, other) if len(one) >= len(other) else (other, one)
            one += other
            for at in other:
                homes[at] = one
    return [[records[at] for at in group] for group in {id(home): home for home in homes}.values()]


def _aligned(group: list[RecordSummary], copies: dict[str, list[RecordSummary]], decisions: Decisions) -> Incident:
    members, waiting = [Member(group[0])], group[1:]
    raw = [summary for summary in group if not summary.is_filtered][:_MOST_TWINS]
    while waiting:
        # Through whichever placed record it matches best: a neighbour may have seen only the reclosure.
        tried = (
            (joining, placed, match(placed.summary, joining))
            for joining in waiting[:_MOST_ASKED]
            for placed in members[: 2 * _MOST_ASKED]
        )
        joining, placed, found = max(tried, key=lambda trial: min(trial[2].odds, 3 * LEAST_ODDS) if trial[2] else -99)
        waiting.remove(joining)
        moved = decisions.of(joining.sha256).beside is not None
        if found is None or (moved and found.odds < LEAST_ODDS):
            found = lead_by_force(placed.summary, joining)
        sureness: Sureness = "the analyst's" if moved else found.sureness
        basis = found.basis + (", since the analyst put it here" if moved else "")
        members.append(
            Member(
                joining,
                placed.offset_s + found.lead_s,
                basis,
                sureness,
                found.uncertainty_s,
                found.remark,
                twin_of=_raw_twin(joining, raw),
            )
        )
    members = [_shifted(member, decisions.of(member.summary.sha256).shift_ms) for member in members]
    members += [
        Member(copy, member.offset_s, "being a copy", duplicate_of=member.summary.input)
        for member in members
        for copy in copies.get(member.summary.input, ())
    ]
    first_s = min(member.offset_s for member in members)
    conclusion = "\n".join(filter(None, (decisions.conclusions.get(summary.sha256) for summary in group)))
    return Incident(tuple(replace(member, offset_s=member.offset_s - first_s) for member in members), conclusion)


def _shifted(member: Member, shift_ms: float) -> Member:
    basis = f"{member.basis or 'its own clock'}, then moved {shift_ms:g} ms by the analyst"
    return (
        replace(member, offset_s=member.offset_s + shift_ms / 1000, basis=basis, sureness="the analyst's")
        if shift_ms
        else member
    )


def _raw_twin(filtered: RecordSummary, group: list[RecordSummary]) -> str | None:
    """Return the raw record of which a filtered one is the twin, if there is one.

    A relay names itself otherwise in each form, so the twin is known by its clock and its current.
    """
    if not filtered.is_filtered or not filtered.events or not (size := filtered.events[0].amperes):
        return None
    began_s = (filtered.clock.start_s or 0) + filtered.events[0].start_s
    gaps = {
        raw.input: abs(size / amperes - 1)
        for raw in group
        if not raw.is_filtered and raw.events and (amperes := raw.events[0].amperes)
        if abs((raw.clock.start_s or 0) + raw.events[0].start_s - began_s) < 1 / raw.frequency_hz
    }
    return min((name for name, gap in gaps.items() if gap < _TWIN_CURRENTS), key=gaps.__getitem__, default=None)
