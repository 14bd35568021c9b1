"""Put the records that saw one incident together, on one time axis."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import PurePath

from desat.core.heap.decisions import Decisions
from desat.core.heap.digest import Digest
from desat.core.heap.matching import FARTHEST_ZONE_S, LEAST_ODDS, LONGEST_DRIFT_S, ZONE_STEP_S, Match, Sureness, match
from desat.core.timeline.model import PRECEDENCE

_MOST_ASKED = 4
"""Of each group's records, when two groups are weighed."""
_TWIN_CURRENTS = 0.2


def kinship_words(duplicate_of: str | None, twin_of: str | None) -> str:
    if duplicate_of:
        return f"A copy of {PurePath(duplicate_of).name}."
    return f"The filtered twin of {PurePath(twin_of).name}." if twin_of else ""


@dataclass(frozen=True)
class Member:
    digest: Digest
    offset_s: float = 0.0
    """When its first sample falls on the incident's axis."""
    basis: str = ""
    """What it was aligned by. Empty for the record that the axis is taken from."""
    sureness: Sureness = "sure"
    uncertainty_s: float = 0.0
    duplicate_of: str | None = None
    twin_of: str | None = None
    """The raw record that it is the filtered form of."""

    @property
    def adds_nothing(self) -> bool:
        return bool(self.duplicate_of or self.twin_of)

    @property
    def kinship(self) -> str:
        return kinship_words(self.duplicate_of, self.twin_of)

    @property
    def aligned_by(self) -> str:
        within = f", to ± {1000 * self.uncertainty_s:.1f} ms" * bool(self.uncertainty_s)
        first, mark, rest = self.basis.partition(";")
        return first + within + mark + rest + "; likely, not sure" * (self.sureness == "likely")

    @property
    def alignment(self) -> str:
        return f"Aligned by {self.aligned_by}." if self.basis else "The time axis is this record's."


@dataclass(frozen=True)
class Incident:
    members: tuple[Member, ...]
    """The most telling first."""
    conclusion: str = ""

    @property
    def leader(self) -> Digest:
        return self.members[0].digest


def _telling(digest: Digest) -> tuple[object, ...]:
    """A raw record of the gravest kind: one whose CTs need a look, or else the one nearest the fault."""
    main = digest.sightings[0] if digest.sightings else None
    behind = bool(main and main.end and main.end.direction == "behind")
    return (
        PRECEDENCE.index(main.kind) if main else len(PRECEDENCE),
        digest.is_filtered,
        digest.status not in ("corrected", "review"),
        behind,
        -((main and main.amperes) or 0),
        digest.input,
    )


def incidents_of(digests: Sequence[Digest], decisions: Decisions | None = None) -> list[Incident]:
    """In time order. The records that failed are left out."""
    decisions, originals, copies = decisions or Decisions(), dict[str, Digest](), defaultdict[str, list[Digest]](list)
    for own in sorted((own for own in digests if not own.error), key=lambda own: (len(own.input), own.input)):
        first = originals.get(own.sha256) or (originals.get(own.likeness) if own.clock_s is not None else None)
        if first:
            copies[first.input].append(own)
        else:
            originals[own.sha256] = originals[own.likeness] = own
    records = sorted({own.input: own for own in originals.values()}.values(), key=_telling)
    groups = _grouped([own for own in records if decisions.of(own.sha256).beside is None])
    homes = {own.sha256: group for group in groups for own in group}
    for own in (own for own in records if own.sha256 not in homes):
        home = homes.get(decisions.of(own.sha256).beside or "")
        homes[own.sha256] = home if home is not None else []
        groups += [] if home is not None else [homes[own.sha256]]
        homes[own.sha256].append(own)
    found = [_aligned(sorted(group, key=_telling), copies, decisions) for group in groups]
    return sorted(found, key=lambda own: (own.leader.clock_s or 0, own.leader.input))


def _neighbours(records: Sequence[Digest]) -> Iterator[tuple[int, int]]:
    """The pairs whose clocks could agree, without trying every pair."""
    slots, shelves = int(ZONE_STEP_S // (2 * LONGEST_DRIFT_S)), defaultdict[tuple[int, int], list[int]](list)
    for at, own in enumerate(records):
        if own.clock_s is not None and own.sightings:
            day, slot = int(own.clock_s // FARTHEST_ZONE_S), int(own.clock_s % ZONE_STEP_S / ZONE_STEP_S * slots)
            for key in product((day - 1, day, day + 1), {(slot + step) % slots for step in (-1, 0, 1)}):
                yield from ((other, at) for other in shelves.get(key, ()) if _could_agree(records[other], own))
            shelves[day, slot].append(at)


def _could_agree(first: Digest, second: Digest) -> bool:
    apart_s = (second.clock_s or 0) - (first.clock_s or 0)
    return (
        abs((apart_s + ZONE_STEP_S / 2) % ZONE_STEP_S - ZONE_STEP_S / 2)
        < LONGEST_DRIFT_S + first.duration_s + second.duration_s
    )


def _grouped(records: Sequence[Digest]) -> list[list[Digest]]:
    """The surest pairs first. Two groups join only if their other records do not speak against it."""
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
        if sum(own.odds - LEAST_ODDS / 2 if own else 0 for own in across) > 0:
            one += other
            for at in other:
                homes[at] = one
    return [[records[at] for at in group] for group in {id(own): own for own in homes}.values()]


def _aligned(group: list[Digest], copies: dict[str, list[Digest]], decisions: Decisions) -> Incident:
    members, waiting = [Member(group[0])], group[1:]
    while waiting:
        # Through whichever placed record it matches best: a neighbour may have seen only the reclosure.
        tried = (
            (own, placed, match(placed.digest, own))
            for own in waiting[:_MOST_ASKED]
            for placed in members[: 2 * _MOST_ASKED]
        )
        own, placed, found = max(tried, key=lambda trial: min(trial[2].odds, 3 * LEAST_ODDS) if trial[2] else -99)
        waiting.remove(own)
        moved = decisions.of(own.sha256).beside is not None
        if found is None or (moved and found.odds < LEAST_ODDS):
            found = _by_force(placed.digest, own)
        sureness: Sureness = "the analyst's" if moved else found.sureness
        basis = found.basis + ", since the analyst put it here" * moved
        members.append(
            Member(
                own, placed.offset_s + found.lead_s, basis, sureness, found.uncertainty_s, twin_of=_raw_twin(own, group)
            )
        )
    members = [_shifted(own, decisions.of(own.digest.sha256).shift_ms) for own in members]
    members += [
        Member(copy, own.offset_s, "being a copy", duplicate_of=own.digest.input)
        for own in members
        for copy in copies.get(own.digest.input, ())
    ]
    first_s = min(own.offset_s for own in members)
    conclusion = "\n".join(filter(None, (decisions.conclusions.get(own.sha256) for own in group)))
    return Incident(tuple(replace(own, offset_s=own.offset_s - first_s) for own in members), conclusion)


def _by_force(placed: Digest, own: Digest) -> Match:
    if placed.sightings and own.sightings:
        return Match(0, placed.sightings[0].start_s - own.sightings[0].start_s, "the events' starts", 0.0)
    return Match(0, 0.0, "the first samples", 0.0)


def _shifted(member: Member, shift_ms: float) -> Member:
    basis = f"{member.basis or 'its own clock'}, then moved {shift_ms:g} ms by the analyst"
    return (
        replace(member, offset_s=member.offset_s + shift_ms / 1000, basis=basis, sureness="the analyst's")
        if shift_ms
        else member
    )


def _raw_twin(filtered: Digest, group: list[Digest]) -> str | None:
    """A relay names itself otherwise in each form, so the twin is known by its clock and its current."""
    if not filtered.is_filtered or not filtered.sightings or not (size := filtered.sightings[0].amperes):
        return None
    began_s = (filtered.clock_s or 0) + filtered.sightings[0].start_s
    gaps = {
        raw.input: abs(size / amperes - 1)
        for raw in group
        if not raw.is_filtered and raw.sightings and (amperes := raw.sightings[0].amperes)
        if abs((raw.clock_s or 0) + raw.sightings[0].start_s - began_s) < 1 / raw.frequency_hz
    }
    return min((name for name, gap in gaps.items() if gap < _TWIN_CURRENTS), key=gaps.__getitem__, default=None)
