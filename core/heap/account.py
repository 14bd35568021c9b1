"""One account of an incident: a sentence, the fault's place, each device's times, and one sequence of events."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

from desat.core.findings.sentences import capitalised
from desat.core.heap.digest import Sighting
from desat.core.heap.grouping import Incident, Member
from desat.core.location.ends import LineEnd
from desat.core.location.locate import Location, locate, location_words
from desat.core.location.table import Line, Lines
from desat.core.measuring.quantities import duration
from desat.core.review.model import OtherRecord
from desat.core.timeline.model import PRECEDENCE

_SAME_EVENT_S = 0.1
_MOST_LINKED = 11
DEVICE_HEADINGS = ("Device", "What it saw", "Relay's time", "Breaker's time", "Time axis")
SEQUENCE_HEADINGS = ("Time, ms", "Device", "Signal", "Event")


@dataclass(frozen=True)
class Operation:
    """How one device's relay and breaker answered the main event."""

    relay_s: float | None
    """From inception to the trip signal."""
    breaker_s: float | None
    """From the trip signal until the last pole's current stopped."""
    clearing_s: float | None
    """From inception until then."""


@dataclass(frozen=True)
class Account:
    incident: Incident
    lines: Lines | None = None
    located: Location | None = None
    """Where the caller has located the fault itself."""
    miles: bool = False

    @cached_property
    def witnesses(self) -> list[Member]:
        return [own for own in self.incident.members if not own.adds_nothing]

    @property
    def main(self) -> Sighting | None:
        return next(iter(self.incident.leader.sightings), None)

    @property
    def start_s(self) -> float:
        """Of the main event, on the incident's axis."""
        return self.incident.members[0].offset_s + (self.main.start_s if self.main else 0)

    def sighting_of(self, member: Member) -> Sighting | None:
        return next(
            (
                own
                for own in member.digest.sightings
                if abs(member.offset_s + own.start_s - self.start_s) < _SAME_EVENT_S
            ),
            None,
        )

    def name_of(self, member: Member) -> str:
        """As short as tells it from the others."""
        digests, own = [other.digest for other in self.witnesses], member.digest
        names = [(one.station, one.name, PurePath(one.input).name) for one in digests if one is not own]
        for at, name in enumerate((own.station, own.name, PurePath(own.input).name)):
            if name and all(other[at] != name for other in names):
                return name
        return "/".join(PurePath(own.input).parts[-2:])

    def operation_of(self, member: Member) -> Operation:
        seen = self.sighting_of(member)
        if seen is None or seen.kind not in ("fault", "earth fault"):
            return Operation(None, None, None)
        start_s = None if seen.began_before_record else seen.start_s
        spans = ((start_s, seen.trip_s), (seen.trip_s, seen.opened_s), (start_s, seen.opened_s))
        return Operation(
            *(None if first is None or last is None or last < first else last - first for first, last in spans)
        )

    @cached_property
    def line(self) -> Line | None:
        stations = [own.digest.station for own in self.witnesses]
        found = (
            (
                self.lines.between(
                    own.digest.station, stations, f"{own.digest.set_names} {PurePath(own.digest.input).name}"
                )
                for own in self.witnesses
            )
            if self.lines
            else ()
        )
        return next(filter(None, found), None)

    @cached_property
    def location(self) -> Location | None:
        """From the line's first station, where the table has it; failing that, with the relay's own line data."""
        if self.located:
            return self.located
        ends: list[LineEnd] = [seen.end for own in self.witnesses if (seen := self.sighting_of(own)) and seen.end]
        if line := self.line:
            ends = [line.with_ratios(own) for own in ends if line.end_of(own.station) is not None]
            ends.sort(key=lambda own: (bool(own.obstacle), line.end_of(own.station)))
        data = line.data if line else self.incident.leader.line
        if not (ends and data):
            return None
        return locate(ends[0], replace(data, in_miles=data.in_miles or self.miles), ends[1:])

    @cached_property
    def sentence(self) -> str:
        leader = self.incident.members[0]
        if len(self.witnesses) == 1 and not self.location:
            return leader.digest.summary
        parts = [f"At {self.name_of(leader)}, {leader.digest.story or 'no event'}"]
        kind = self.main.headline.partition(", ")[0] + ", " if self.main else ""
        for member in self.witnesses[1:4]:
            if seen := self.sighting_of(member):
                parts.append(f"at {self.name_of(member)}, {seen.headline.removeprefix(kind)}")
        parts += [f"{defect} at {self.name_of(own)}" for own in self.witnesses[1:] for defect in own.digest.defects]
        for status, words in (
            ("corrected", "CT saturation was corrected at {}"),
            ("review", "currents need review at {}"),
        ):
            if names := [self.name_of(own) for own in self.witnesses if own.digest.status == status]:
                parts.append(words.format(" and ".join(names)))
        return "; ".join(parts) + "." + (f" {self._place}" if self._place else "")

    @property
    def _place(self) -> str:
        if self.location:
            return location_words(self.location, with_note=False)
        # With no line data, two stations' directions still tell a through-fault.
        ways = {
            own.digest.station: seen.end.direction
            for own in self.witnesses
            if (seen := self.sighting_of(own)) and seen.end
        }
        behind = [station for station, way in ways.items() if way == "behind"]
        return f"The fault is behind the CTs at {behind[0]}." if len(behind) == 1 and "ahead" in ways.values() else ""

    @property
    def gravity(self) -> tuple[int, int, int, float]:
        """Sorts the worst first: defects and doubtful currents, then saturation, then the gravest kind and current."""
        digests = [own.digest for own in self.witnesses]
        doubts = sum(bool(own.defects) + (own.status == "review") for own in digests)
        kind = PRECEDENCE.index(self.main.kind) if self.main else len(PRECEDENCE)
        return (
            -min(doubts, 1),
            -any(own.status == "corrected" for own in digests),
            kind,
            -((self.main and self.main.amperes) or 0),
        )

    def sequence(self) -> list[tuple[float, str, str, str]]:
        """Each line's time on the incident's axis, its device, its source and its text."""
        return sorted(
            (own.offset_s + at_s, self.name_of(own), source, text)
            for own in self.witnesses
            for at_s, source, text in own.digest.sequence
        )

    def sequence_rows(self, origin_s: float) -> list[tuple[str, ...]]:
        return [(f"{1000 * (at_s - origin_s):.1f}", *rest) for at_s, *rest in self.sequence()]

    def device_rows(self) -> list[tuple[str, ...]]:
        """The relay's time runs from inception to its trip, and the breaker's from then until the current stops."""
        rows: list[tuple[str, ...]] = []
        for member in self.witnesses:
            seen, times = self.sighting_of(member), self.operation_of(member)
            lacking = "no trip signal" if seen and seen.trip_s is None else "–"
            spans = (duration(own) if own else lacking for own in (times.relay_s, times.breaker_s))
            rows.append((self.name_of(member), capitalised(seen.headline) if seen else "–", *spans, member.alignment))
        return rows

    def as_links(self) -> tuple[OtherRecord, ...]:
        """The other records, as the leading one's review names them."""
        first, *rest = self.witnesses[: _MOST_LINKED + 1]
        return tuple(
            OtherRecord(os.path.abspath(own.digest.input), 0.0, own.offset_s - first.offset_s, own.aligned_by)
            for own in rest
        )
