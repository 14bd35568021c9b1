"""What an analyst changed. A small immutable value that `analyse` takes beside the record."""

from dataclasses import dataclass, field, replace
from typing import Literal

Action = Literal["add", "delete", "accept", "reject", "force"]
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
    include: bool | None = None
    """None leaves it to recognition whether the channel is a current."""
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
class Edits:
    channels: tuple[tuple[int, ChannelEdits], ...] = field(default=())
    frequency_hz: float | None = None
    notes: str = ""

    def of(self, index: int) -> ChannelEdits:
        return dict(self.channels).get(index, ChannelEdits())

    def with_channel(self, index: int, edits: ChannelEdits) -> "Edits":
        channels = {**dict(self.channels), index: edits}
        return replace(
            self, channels=tuple((k, channels[k]) for k in sorted(channels) if channels[k] != ChannelEdits())
        )
