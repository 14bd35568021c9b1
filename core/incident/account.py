"""One account of an incident: a sentence, the fault's place, each device's times, and one sequence of events."""

import os
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from desat.core.events.model import FAULT_KINDS
from desat.core.incident.grouping import Incident, Member
from desat.core.incident.operation import Operation, combined
from desat.core.incident.placing import ChosenLine, choose_line, listed_line, place_fault
from desat.core.incident.summary import EventSummary, RecordSummary
from desat.core.location.ends import LineEnd
from desat.core.location.locate import Location, location_words
from desat.core.location.table import Lines
from desat.core.measuring.quantities import capitalised, duration
from desat.core.review.model import OtherRecord

_LONGEST_GAP_S = 1.0
"""A fault on both sides of a gap this short, between two records of one device, is taken to have lasted."""
DEVICE_HEADINGS = ("Device", "Event", "Relay operating time", "Breaker interrupting time", "Time alignment")
SEQUENCE_HEADINGS = ("ms into the event", "Device", "Signal", "Event")


@dataclass(frozen=True)
class DeviceTimes:
    """How one device's relay and breaker answered the main event."""

    relay_s: float | None
    """The relay operating time, from inception to the trip signal."""
    breaker_s: float | None
    """The breaker interrupting time, from the trip signal until the last pole's current stopped."""
    clearing_s: float | None
    """The total clearing time, from inception until the last pole's current stopped."""


def _names(summary: RecordSummary) -> tuple[str, str, str]:
    return summary.station, summary.name, PurePath(summary.input).name


@dataclass(frozen=True)
class Account:
    """One incident, as its records tell it together."""

    incident: Incident
    lines: Lines | None = None
    miles: bool = False
    seen_from: LineEnd | None = None
    """The end of the open record, from which distances then count."""
    problems: tuple[str, ...] = ()
    """What went wrong in reading the analyst's decisions on the incident's folder."""

    @cached_property
    def devices(self) -> list[Member]:
        return [member for member in self.incident.members if not member.adds_nothing]

    @property
    def main(self) -> EventSummary | None:
        return next(iter(self.incident.leader.events), None)

    @property
    def start_s(self) -> float:
        """Of the main event, on the incident's axis."""
        return self.incident.members[0].offset_s + (self.main.start_s if self.main else 0)

    def event_of(self, member: Member) -> EventSummary | None:
        return member.event_at(self.start_s)

    @cached_property
    def _uses(self) -> Counter[tuple[int, str]]:
        return Counter(pair for member in self.devices for pair in enumerate(_names(member.summary)))

    def name_of(self, member: Member) -> str:
        """Return the shortest name that tells a device from the others."""
        own_use = 0 if member.adds_nothing else 1
        unique = (name for at, name in enumerate(_names(member.summary)) if name and self._uses[at, name] == own_use)
        return next(unique, "/".join(PurePath(member.summary.input).parts[-2:]))

    def times_of(self, member: Member) -> DeviceTimes:
        seen = self.event_of(member)
        if seen is None or seen.kind not in FAULT_KINDS:
            return DeviceTimes(None, None, None)
        start_s = None if seen.began_before_record else seen.start_s
        spans = ((start_s, seen.trip_s), (seen.trip_s, seen.opened_s), (start_s, seen.opened_s))
        return DeviceTimes(
            *(None if first is None or last is None or last < first else last - first for first, last in spans)
        )

    @cached_property
    def operation(self) -> Operation:
        """What the protection did, over all the devices."""
        return combined([member.summary.operation for member in self.devices])

    @cached_property
    def line(self) -> ChosenLine | None:
        return choose_line([member.summary for member in self.devices], self.lines, self.miles)

    @property
    def line_words(self) -> str:
        """Where the line's data are from, or why the table gave none."""
        if self.line:
            return self.line.words()
        return row if isinstance(row := listed_line([m.summary for m in self.devices], self.lines), str) else ""

    @cached_property
    def location(self) -> Location | None:
        return self.located(self.seen_from, self.start_s)

    def located(self, near: LineEnd | None, start_s: float) -> Location | None:
        """Return the location of the fault that begins at `start_s`.

        `near` stands in for what the first device saw of it.
        """
        seen = (member.event_at(start_s) for member in self.devices[bool(near) :])
        return place_fault(self.line, [event.end for event in seen if event and event.end], near) if self.line else None

    @cached_property
    def sentence(self) -> str:
        leader = self.incident.members[0]
        if len(self.devices) == 1 and not self.location:
            return leader.summary.sentence
        parts = [f"At {self.name_of(leader)}, {self._continued_story or leader.summary.story or 'no event'}"]
        for member in self.devices[1:4]:
            if (
                member.summary.device_key == leader.summary.device_key
                and member.summary.station
                and not self.event_of(member)
            ):
                later = [event for event in member.summary.events[:1] if not event.began_before_record]
                parts += [f"in {self.name_of(member)}, {event.headline}" for event in later]
            elif seen := self.event_of(member):
                is_same = self.main and seen.name == self.main.name
                parts.append(f"at {self.name_of(member)}, {seen.course if is_same and seen.course else seen.headline}")
        parts += [
            f"{defect} at {self.name_of(member)}" for member in self.devices[1:] for defect in member.summary.defects
        ]
        for status, words in (
            ("corrected", "CT saturation was corrected at {}"),
            ("review", "currents need review at {}"),
        ):
            if names := [self.name_of(member) for member in self.devices if member.summary.status == status]:
                parts.append(words.format(" and ".join(names)))
        return "; ".join(parts) + "." + (f" {self._place}" if self._place else "")

    @cached_property
    def _feeds(self) -> list[tuple[float, bool]]:
        """Until when each other device sees the main fault, on the incident's axis, and whether it sees it end."""
        seen = ((member, self.event_of(member)) for member in self.devices[1:])
        return [
            (member.offset_s + (event.end_s or member.summary.clock.duration_s), event.end_s is not None)
            for member, event in seen
            if event and self.main and event.kind == self.main.kind == "fault"
        ]

    @property
    def fed_until_s(self) -> float:
        """How far on the incident's axis a fault that is not seen to end is known to last."""
        leader = self.incident.members[0]
        own_s = self._leader_cleared_s or leader.offset_s + leader.summary.clock.duration_s
        return max([own_s, *(until_s for until_s, _ in self._feeds)])

    @cached_property
    def cleared_s(self) -> float | None:
        """When the last end stops feeding the main fault, on the incident's axis. None if that is not recorded."""
        if (own_s := self._leader_cleared_s) is None:
            return None
        last_s, has_ended = max([(own_s, True), *self._feeds])
        return last_s if has_ended else None

    @cached_property
    def _leader_cleared_s(self) -> float | None:
        """When the main fault ends for the leading device: in its own record, or in its next ones."""
        leader, main = self.incident.members[0], self.main
        if main is None or main.end_s is not None:
            return leader.offset_s + (main.end_s or 0) if main else None
        seen_until_s = leader.offset_s + leader.summary.clock.duration_s
        for member in sorted(self.devices[1:], key=lambda member: member.offset_s):
            follows = (
                member.summary.device_key == leader.summary.device_key
                and leader.offset_s < member.offset_s < seen_until_s + _LONGEST_GAP_S
            )
            standing = (e for e in member.summary.events if e.kind == main.kind and e.began_before_record)
            if follows and (event := next((e for e in standing if e.type in (main.type, None) or not main.type), None)):
                if event.end_s is not None:
                    return member.offset_s + event.end_s
                seen_until_s = member.offset_s + member.summary.clock.duration_s
        return None

    @property
    def _continued_story(self) -> str:
        if self.main is None or self.main.end_s is not None or self.cleared_s is None or self.main.began_before_record:
            return ""
        return f"{self.main.name}, cleared in {duration(self.cleared_s - self.start_s)}, as the next record shows"

    @property
    def _place(self) -> str:
        if self.location:
            return location_words(self.location, with_note=False)
        # With no line data, two stations' directions still tell a through-fault.
        ways = {
            member.summary.station: seen.end.direction
            for member in self.devices
            if (seen := self.event_of(member)) and seen.end
        }
        behind = [station for station, way in ways.items() if way == "behind"]
        is_through = len(behind) == 1 and "ahead" in ways.values()
        return f"It is a through fault, reverse from {behind[0]}." if is_through else ""

    def sequence(self) -> list[tuple[float, str, str, str]]:
        """Return each line's time on the incident's axis, its device, its source and its text."""
        is_shared = len(self.devices) > 1
        return sorted(
            (member.offset_s + at_s, self.name_of(member), source, text)
            for member in self.devices
            for at_s, source, text in member.summary.sequence
            or [(self.start_s - member.offset_s, "", "No event")] * is_shared
        )

    def sequence_rows(self) -> list[tuple[str, ...]]:
        """Return the sequence as text, under SEQUENCE_HEADINGS. Times count from the start of the main event."""
        return [(f"{round(1000 * (at_s - self.start_s))}", *rest) for at_s, *rest in self.sequence()]

    def device_rows(self) -> list[tuple[str, ...]]:
        """Return a row for each device, under DEVICE_HEADINGS.

        The relay's time runs from inception to its trip, and the breaker's from then until the current stops.
        """
        rows: list[tuple[str, ...]] = []
        for member in self.devices:
            seen, times = self.event_of(member), self.times_of(member)
            lacking = "no trip signal" if seen and seen.trip_s is None else "–"
            spans = (duration(seconds) if seconds else lacking for seconds in (times.relay_s, times.breaker_s))
            rows.append((self.name_of(member), capitalised(seen.headline) if seen else "–", *spans, member.alignment))
        return rows

    def as_links(self) -> tuple[OtherRecord, ...]:
        """Return the other records, as the leading one's review names them."""
        first, *rest = self.devices
        return tuple(
            OtherRecord(os.path.abspath(member.summary.input), 0.0, member.offset_s - first.offset_s, member.aligned_by)
            for member in rest
        )
