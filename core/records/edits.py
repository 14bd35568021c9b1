"""What an analyst changed. A small immutable value that `analyse` takes beside the record."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

Kind = Literal["current", "voltage", "other"]
Rotation = Literal["ABC", "ACB"]
Action = Literal["add", "delete", "accept", "reject", "force"]
EventKind = Literal[
    "fault", "earth fault", "switching", "energisation", "motor start", "dip", "interruption", "open phase", "swing",
    "swell", "frequency", "disturbance",
]  # fmt: skip
NORMAL_SENSITIVITY = 0.5
_ACTION_WORDS = {
    "add": "marked as saturated",
    "delete": "marked as not saturated",
    "accept": "accepted",
    "reject": "rejected and left as recorded",
    "force": "forced through despite the failed check",
}


@dataclass(frozen=True)
class SpanEdit:
    """A decision on the samples from `start_s` to `end_s`, both included. Later ones override earlier ones."""

    action: Action
    start_s: float
    end_s: float


@dataclass(frozen=True)
class ChannelEdits:
    """What the analyst has changed in one channel."""

    include: bool | None = None
    """Whether the channel is analysed as a current. None leaves that to desat."""
    sensitivity: float = NORMAL_SENSITIVITY
    spans: tuple[SpanEdit, ...] = ()
    boundaries_s: tuple[float, ...] | None = None
    """Replaces the stage boundaries that the detector finds."""

    def with_span(self, action: Action, start_s: float, end_s: float) -> "ChannelEdits":
        return replace(self, spans=(*self.spans, SpanEdit(action, float(start_s), float(end_s))))

    def describe(self, origin_s: float) -> list[str]:
        def ms(time_s: float) -> str:
            return f"{1000 * (time_s - origin_s):.1f}"

        lines = [] if self.include is None else ["included" if self.include else "excluded"]
        if self.sensitivity != NORMAL_SENSITIVITY:
            lines.append(f"sensitivity set to {self.sensitivity:.2f}")
        if self.boundaries_s is not None:
            lines.append(f"stage boundaries (ms) set to {', '.join(map(ms, self.boundaries_s)) or 'none'}")
        return lines + [
            f"{ms(span.start_s)} to {ms(span.end_s)} ms {_ACTION_WORDS[span.action]}" for span in self.spans
        ]


@dataclass(frozen=True)
class Ratio:
    """A CT's or VT's ratings, and the side that the channel's values are on."""

    primary: float
    secondary: float
    side: Literal["P", "S"] = "S"


@dataclass(frozen=True)
class SetEdit:
    """A set as the analyst made it. It replaces any found set that shares a channel; one lone phase makes none."""

    phases: tuple[int | None, int | None, int | None]
    residual: int | None = None
    voltage: int | None = None
    """Any channel of the voltages that go with it."""
    rotation: Rotation | None = None

    @property
    def members(self) -> tuple[int, ...]:
        return tuple(index for index in (*self.phases, self.residual) if index is not None)


@dataclass(frozen=True)
class CircuitEdits:
    """The analyst's kinds, ratios and sets, which override desat's."""

    kinds: tuple[tuple[int, Kind], ...] = ()
    ratios: tuple[tuple[int, Ratio], ...] = ()
    sets: tuple[SetEdit, ...] = ()

    @property
    def channels(self) -> set[int]:
        named = {index for index, _ in (*self.kinds, *self.ratios)}
        return named | {k for group in self.sets for k in (*group.members, group.voltage) if k is not None}

    def with_set(self, new: SetEdit) -> "CircuitEdits":
        return replace(self, sets=(*(group for group in self.sets if not set(group.members) & set(new.members)), new))

    def with_ratio(self, indexes: Iterable[int], ratio: Ratio | None) -> "CircuitEdits":
        ratios = dict(self.ratios) | dict.fromkeys(indexes, ratio)
        return replace(self, ratios=tuple((index, kept) for index in sorted(ratios) if (kept := ratios[index])))


@dataclass(frozen=True)
class EventEdit:
    """The analyst's word on the event or defect that desat found at `start_s`."""

    start_s: float
    found_as: str
    kind: EventKind | None = None
    """The analyst's name for the event. None dismisses it."""

    def describe(self, origin_s: float) -> str:
        verdict = f"renamed '{self.kind}'" if self.kind else "dismissed"
        return f"The {self.found_as} at {1000 * (self.start_s - origin_s):.1f} ms: {verdict}"


@dataclass(frozen=True)
class Edits:
    """All that the analyst has changed in a record's analysis."""

    channels: tuple[tuple[int, ChannelEdits], ...] = field(default=())
    frequency_hz: float | None = None
    notes: str = ""
    circuits: CircuitEdits = CircuitEdits()
    events: tuple[EventEdit, ...] = ()
    accurate_only: bool = False
    """Approximate estimates are left for review, not put in place."""

    def with_event(self, new: EventEdit) -> "Edits":
        others = (event for event in self.events if (event.start_s, event.found_as) != (new.start_s, new.found_as))
        return replace(self, events=(*others, *([new] if new.kind != new.found_as else [])))

    def problem(self, channel_count: int) -> str | None:
        """Return why these edits cannot apply to a record with so many analog channels."""
        if self.frequency_hz is not None and not 10 <= self.frequency_hz <= 1000:
            return f"a line frequency of {self.frequency_hz:g} Hz is outside 10 to 1000 Hz."
        for index in sorted(self.circuits.channels | {index for index, _ in self.channels}):
            if not 0 <= index < channel_count:
                return f"it has no analog channel {index}."
        for index, chosen in self.channels:
            if not 0 <= chosen.sensitivity <= 1:
                return f"the sensitivity of channel {index} must lie between 0 and 1."
        for index, ratio in self.circuits.ratios:
            if not all(1e-6 < rating < 1e9 for rating in (ratio.primary, ratio.secondary)):
                return f"the ratio of channel {index} is not valid."
        members = [index for group in self.circuits.sets for index in group.members]
        return None if len(set(members)) == len(members) else "a channel can have only one place in one set."

    def of(self, index: int) -> ChannelEdits:
        return dict(self.channels).get(index, ChannelEdits())

    def with_channel(self, index: int, edits: ChannelEdits) -> "Edits":
        channels = {**dict(self.channels), index: edits}
        return replace(
            self, channels=tuple((k, channels[k]) for k in sorted(channels) if channels[k] != ChannelEdits())
        )
