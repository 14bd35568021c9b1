"""Everything that an analyst decides about one record."""

from dataclasses import dataclass, field, replace
from typing import Literal

from desat.core.edits import Edits
from desat.core.record import Record
from desat.core.settings import (
    CtData,
    DifferentialSettings,
    DistanceSettings,
    EarthFaultSettings,
    LineData,
    OvercurrentSettings,
    WhatIf,
)


@dataclass(frozen=True)
class ExportOptions:
    container: Literal["cfg", "cff", "csv"] = "cfg"
    revision: str | None = None
    data_type: str | None = None
    originals: bool = False
    markers: bool = False


@dataclass(frozen=True)
class OtherRecord:
    path: str
    """In a file it is relative to the review, so that a case's folder can be moved. Empty for the record itself."""
    shift_ms: float = 0.0
    """Moves it later."""
    lead_s: float | None = None
    """How long after this record's first sample its own is, as an incident has it. None goes by the clocks."""
    aligned_by: str = ""


@dataclass(frozen=True)
class Formula:
    name: str
    text: str


@dataclass(frozen=True, order=True)
class Trace:
    """Something that can be drawn in a lane."""

    channel: int
    record: int = 0
    """0 for the open record, from 1 for the linked ones, and -1 where `channel` counts the formulas."""


@dataclass(frozen=True)
class LaneChoice:
    traces: tuple[Trace, ...]
    height: int | None = None
    """In pixels; None shares out the room."""


@dataclass(frozen=True)
class Display:
    lanes: tuple[LaneChoice, ...] = ()
    status: tuple[Trace, ...] = ()
    side: Literal["P", "S"] = "P"


@dataclass(frozen=True)
class Review:
    edits: Edits = field(default_factory=Edits)
    export: ExportOptions = ExportOptions()
    encoding: str | None = None
    differential: DifferentialSettings | None = None
    overcurrent: OvercurrentSettings | None = None
    earth_fault: EarthFaultSettings | None = None
    distance: DistanceSettings | None = None
    line: LineData | None = None
    cts: tuple[tuple[int, CtData], ...] = ()
    """By the first phase of each set."""
    others: tuple[OtherRecord, ...] = ()
    formulas: tuple[Formula, ...] = ()
    left_out: tuple[str, ...] = ()
    """The names of the elements above that the report omits."""
    author: str = ""
    display: Display | None = None
    what_if: WhatIf | None = None

    def problem(self, record: Record) -> str | None:
        """Why it cannot be a review of `record`."""
        settings = (
            self.differential,
            self.overcurrent,
            self.earth_fault,
            self.distance,
            self.line,
            self.what_if,
            *dict(self.cts).values(),
        )
        problems = [self.edits.problem(len(record.analog)), *(own.problem() for own in settings if own)]
        ends = self.differential.ends if self.differential else ()
        channels = [own.channel for own in (self.overcurrent, self.earth_fault, self.distance) if own]
        channels += [end.channel for end in ends if not end.record] + [
            self.earth_fault.neutral if self.earth_fault else 0
        ]
        if any(index and not 0 <= index < len(record.analog) for index in channels):
            problems.append("an element names a channel that the record lacks.")
        if any(not 0 <= end.record <= len(self.others) for end in ends):
            problems.append("the differential zone names a record that is not linked.")
        if any("\0" in own.path or not abs(own.shift_ms) + abs(own.lead_s or 0) < 1e13 for own in self.others):
            problems.append("a linked record's path or shift is not a possible one.")
        return next(filter(None, problems), None)

    def in_incident(self, others: tuple[OtherRecord, ...], conclusion: str) -> "Review":
        """With an incident's other records. Those that it links already keep their numbers."""
        placed, notes = {own.path: own for own in others}, self.edits.notes
        kept = [own if own.shift_ms else placed.get(own.path, own) for own in self.others]
        new = [own for own in others if all(own.path != old.path for old in self.others)]
        notes = notes if conclusion in notes else f"{conclusion}\n{notes}".strip()
        return replace(self, others=(*kept, *new), edits=replace(self.edits, notes=notes))

    def without_other(self, number: int) -> "Review":
        """Unlink a record, by its number from 1. A zone that reached into it, or past it, no longer holds."""
        zone = self.differential
        return replace(
            self,
            others=self.others[: number - 1] + self.others[number:],
            differential=zone if zone and all(end.record < number for end in zone.ends) else None,
        )

    def carried_to(self, later: "Review") -> "Review":
        """`later`, with what holds for any record of the same device: channel choices, ratios and relay settings."""
        edits = replace(later.edits, circuits=self.edits.circuits, frequency_hz=self.edits.frequency_hz)
        for index, own in self.edits.channels:
            edits = edits.with_channel(index, replace(edits.of(index), include=own.include))
        zone = (
            self.differential if self.differential and not any(end.record for end in self.differential.ends) else None
        )
        return replace(
            later,
            edits=edits,
            differential=zone or later.differential,
            overcurrent=self.overcurrent or later.overcurrent,
            earth_fault=self.earth_fault or later.earth_fault,
            distance=self.distance or later.distance,
            line=self.line or later.line,
            cts=self.cts or later.cts,
            formulas=self.formulas or later.formulas,
            left_out=self.left_out,
            author=later.author or self.author,
            display=self.display,
        )
