"""Everything that an analyst decides about one record."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import msgspec

from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.errors import out_of_range
from desat.core.location.line import LineData
from desat.core.protection.makers.generic import ELEMENTS
from desat.core.protection.makers.generic.declaration import Settings
from desat.core.protection.makers.generic.distance import DistanceSettings
from desat.core.protection.makers.generic.earth_fault import EarthFaultSettings
from desat.core.protection.makers.generic.overcurrent import OvercurrentSettings
from desat.core.protection.makers.generic.zone import DifferentialSettings
from desat.core.protection.relay import RelayChoices
from desat.core.records.edits import Edits
from desat.core.records.record import Record

OperationAssessment = Literal["as set", "false trip", "failed to trip"]
_MOST_WHAT_IFS = 20
_OWN_FIELDS = ("differential", "overcurrent", "earth_fault", "distance")
"""The elements that the earlier formats gave a field of their own."""


@dataclass(frozen=True)
class ExportOptions:
    """How a record is exported."""

    container: Literal["cfg", "cff", "csv"] = "cfg"
    revision: str | None = None
    data_type: str | None = None
    originals: bool = False
    markers: bool = False
    span_ms: tuple[float, float] | None = None
    """The span to export, in milliseconds from the trigger. Here and below, None keeps the record as it is."""
    channels: tuple[str, ...] | None = None
    status_channels: tuple[str, ...] | None = None
    """Each by its name or its index."""
    side: Literal["P", "S"] | None = None
    sample_rate: float | None = None
    pre_fault_cycles: float | None = None

    def problem(self) -> str | None:
        if self.span_ms and not self.span_ms[0] < self.span_ms[1]:
            return "the span must end after it starts."
        if self.channels == ():
            return "choose at least one analog channel."
        return out_of_range(sample_rate=(self.sample_rate, 10, 1e7), pre_fault_cycles=(self.pre_fault_cycles, 0, 3000))


@dataclass(frozen=True)
class OtherRecord:
    """A record that is linked to the open one, and how it is aligned."""

    path: str
    """The linked record's path. In a review file it is relative to that file, so that a case's folder can be moved.
    Empty for the record itself."""
    shift_ms: float = 0.0
    """Moves it later."""
    lead_s: float | None = None
    """How long after this record's first sample its own is, as an incident has it. None goes by the clocks."""
    aligned_by: str = ""


@dataclass(frozen=True)
class Formula:
    """A channel that the analyst calculates from others."""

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
    """The traces of one lane of the plot."""

    traces: tuple[Trace, ...]
    height: int | None = None
    """The lane's height in pixels. With None, the lanes share out the room."""


@dataclass(frozen=True)
class Display:
    """How the analyst has arranged the plot."""

    lanes: tuple[LaneChoice, ...] = ()
    status: tuple[Trace, ...] = ()
    side: Literal["P", "S"] = "P"


@dataclass(frozen=True)
class SavedView:
    """A view of the window that the analyst has added to the report."""

    caption: str
    png: bytes = field(repr=False)


@dataclass(frozen=True)
class Review:
    """All the analyst's work on one record."""

    edits: Edits = field(default_factory=Edits)
    export: ExportOptions = ExportOptions()
    encoding: str | None = None
    differential: DifferentialSettings | None = None
    overcurrent: OvercurrentSettings | None = None
    earth_fault: EarthFaultSettings | None = None
    distance: DistanceSettings | None = None
    line: LineData | None = None
    cts: tuple[tuple[int, CtData], ...] = ()
    """The data of each set of CTs, by the channel of its first phase."""
    others: tuple[OtherRecord, ...] = ()
    formulas: tuple[Formula, ...] = ()
    left_out: tuple[str, ...] = ()
    """The names of the elements above that the report omits."""
    author: str = ""
    display: Display | None = None
    what_if: WhatIf | None = None
    relay: RelayChoices = RelayChoices()
    located_set: int | None = None
    """A channel of the currents that the fault is located by. None for those with the largest fault current."""
    other_elements: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The settings of the elements that have no field above, by name and as plain data."""
    assessment: OperationAssessment | Literal["not judged"] | None = None
    """The analyst's word on how the protection acted. None leaves it to desat."""
    title: str = ""
    """The report's title. Empty for the one that desat proposes."""
    checker: str = ""
    """Who checks the report, and signs it after the author."""
    figures: tuple[SavedView, ...] = ()
    what_ifs_tried: tuple[WhatIf, ...] = ()
    """The earlier what-ifs, which the report lists."""

    def trying(self, change: WhatIf | None) -> "Review":
        """Return the review with another what-if. The last one is remembered, unless only its margin has moved."""
        last, tried = self.what_if, self.what_ifs_tried
        if last and (change is None or replace(last, margin=change.margin) != change):
            tried = tuple(dict.fromkeys([*tried, last]))[-_MOST_WHAT_IFS:]
        return replace(self, what_if=change, what_ifs_tried=tried)

    def settings_of(self, name: str) -> Any:
        """Return an element's settings as the analyst entered them. None if they entered none."""
        if name in _OWN_FIELDS:
            return getattr(self, name)
        stored = self.other_elements.get(name)
        return None if stored is None else msgspec.convert(stored, ELEMENTS[name].settings)

    def with_settings(self, name: str, settings: Any) -> "Review":
        """Return the review with one element's settings replaced; with None, removed."""
        if name in _OWN_FIELDS:
            return replace(self, **{name: settings})
        others = {key: stored for key, stored in self.other_elements.items() if key != name}
        return replace(self, other_elements=others | ({name: msgspec.to_builtins(settings)} if settings else {}))

    def problem(self, record: Record) -> str | None:
        """Return why this cannot be a review of `record`, or None if it can."""
        try:
            elements: list[Settings] = [settings for name in ELEMENTS if (settings := self.settings_of(name))]
        except msgspec.ValidationError as error:
            return f"an element's settings cannot be read ({error})."
        checked = (*elements, self.export, self.line, self.what_if, *self.what_ifs_tried, *dict(self.cts).values())
        problems = [self.edits.problem(len(record.analog)), *(part.problem() for part in checked if part)]
        if any(not 0 <= index < len(record.analog) for settings in elements for index in settings.channels()):
            problems.append("an element names a channel that the record lacks.")
        if self.differential and any(not 0 <= end.record <= len(self.others) for end in self.differential.ends):
            problems.append("the differential zone names a record that is not linked.")
        if any("\0" in other.path or not abs(other.shift_ms) + abs(other.lead_s or 0) < 1e13 for other in self.others):
            problems.append("a linked record's path or shift is not valid.")
        return next(filter(None, problems), None)

    def in_incident(self, others: tuple[OtherRecord, ...], conclusion: str) -> "Review":
        """Return the review with an incident's other records. Those that it links already keep their numbers."""
        placed, notes = {other.path: other for other in others}, self.edits.notes
        kept = [other if other.shift_ms else placed.get(other.path, other) for other in self.others]
        new = [other for other in others if all(other.path != old.path for old in self.others)]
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
        """Return `later` with what holds for a device's every record: channel choices, ratios and relay settings."""
        edits = replace(later.edits, circuits=self.edits.circuits, frequency_hz=self.edits.frequency_hz)
        for index, chosen in self.edits.channels:
            edits = edits.with_channel(index, replace(edits.of(index), include=chosen.include))
        kept: dict[str, Any] = {
            name: getattr(self, name)
            for name in (*_OWN_FIELDS, "other_elements", "line", "cts", "formulas", "located_set")
        }
        if self.differential and any(end.record for end in self.differential.ends):
            del kept["differential"]
        kept = {name: value for name, value in kept.items() if value}
        kept |= {"relay": replace(self.relay, changes=())} if self.relay.files else {}
        return replace(
            later, edits=edits, left_out=self.left_out, author=later.author or self.author, display=self.display, **kept
        )
