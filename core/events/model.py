"""The timeline's types. Times are seconds from the first sample."""

from dataclasses import dataclass
from typing import Literal

from desat.core.circuits.scales import Scale
from desat.core.records.edits import EventKind
from desat.core.records.formats.signal_names import Signal

Direction = Literal["ahead", "behind"]
Doubt = Literal["approximate", "left as recorded", "saturated on load", "filtered", "failed check"]
CheckName = Literal["inputs", "polarity", "CT ratio", "VT ratio", "phasing", "residual"]
Outcome = Literal["passed", "failed", "not testable"]
DefectKind = Literal[
    "vt lost",
    "vt reversed",
    "ct reversed",
    "phases swapped",
    "restrike",
    "stuck pole",
    "ct saturates on load",
    "current lost",
    "ct shorted",
    "ct ratio",
    "vt ratio",
    "phases mismatched",
    "residual mismatch",
    "failed input",
]
_DEFECT_NAMES = {
    "vt lost": "VT lost",
    "vt reversed": "VT reversed",
    "ct reversed": "CT reversed",
    "ct shorted": "CT shorted",
    "ct ratio": "CT ratio error",
    "vt ratio": "VT ratio error",
    "ct saturates on load": "CT saturates on load",
}
FAULT_KINDS = ("fault", "earth fault")
PRECEDENCE: tuple[EventKind, ...] = (
    "fault", "earth fault", "energisation", "open phase", "swing", "interruption", "swell", "switching",
    "motor start", "dip", "frequency", "disturbance",
)  # fmt: skip
"""The kinds of event. Of two that are seen at one time, the one listed first explains the other."""


@dataclass(frozen=True)
class Current:
    """The largest phase's line-frequency RMS over one cycle, at its highest."""

    recorded: float
    corrected: float
    low: float
    high: float | None
    """The true current lies between these 9 times in 10. None where only a bound is known."""
    doubt: Doubt | None = None


@dataclass(frozen=True)
class FaultStage:
    """A part of a fault that has one type."""

    start_s: float
    type: str | None
    """The fault type, such as 'AG'. None where it cannot be determined, or only its phases can."""
    phases: str = ""
    current: Current | None = None


@dataclass(frozen=True)
class Pole:
    """What one phase went through."""

    channel: int
    letter: str
    start_s: float | None
    """When it began to carry fault current; None if it carried none."""
    end_s: float | None
    """When it stopped carrying it; None if the record ends first."""
    opened_s: float | None
    reclosed_s: float | None


@dataclass(frozen=True)
class Event:
    """As one set saw it."""

    kind: EventKind
    name: str
    """The name of the set that saw the event."""
    channels: tuple[int, ...]
    """Its currents; its voltages where it has none."""
    start_s: float
    end_s: float | None
    """When the event ends. A fault does when the voltages recover, or else when its current stops. None if the record
    ends first."""
    began_before_record: bool
    stages: tuple[FaultStage, ...]
    poles: tuple[Pole, ...]
    current: Current | None
    """The event's current, in the unit and on the side that `scale` gives."""
    scale: Scale
    detail: str = ""
    """What changed, in a few words."""
    evidence: str = ""
    direction: Direction | None = None
    has_voltage: bool = False
    """Its set has voltages, and they are connected."""
    trip_s: float | None = None
    breaker_s: float | None = None
    """The first change of a trip signal, and of a breaker's, that belongs to it."""
    found_as: EventKind | None = None
    """desat's own name for it, where the analyst gave another."""
    closed_onto: "Event | None" = None
    """The fault that the same set saw as its breaker closed again."""
    voltage_stays_low: bool = False
    """Whether a fault's current ended without the voltage coming back, so that it cannot be called cleared."""
    failed_check: "Defect | None" = None
    """A defect of the set's CTs or VTs, because of which the event has no sure direction or distance."""

    @property
    def type(self) -> str | None:
        """As it began: AG, BG, CG, AB, BC, CA, ABG, BCG, CAG or ABC; None where that cannot be determined."""
        return self.stages[0].type if self.stages else None

    @property
    def duration_s(self) -> float | None:
        return None if self.end_s is None or self.began_before_record else self.end_s - self.start_s

    @property
    def size(self) -> float:
        return self.current.corrected if self.current else 0.0

    @property
    def opened_s(self) -> float | None:
        return max((pole.opened_s for pole in self.poles if pole.opened_s is not None), default=None)

    @property
    def reclosed_s(self) -> float | None:
        return min((pole.reclosed_s for pole in self.poles if pole.reclosed_s is not None), default=None)

    def pole(self, channel: int) -> Pole | None:
        return next((pole for pole in self.poles if pole.channel == channel), None)


@dataclass(frozen=True)
class Defect:
    """Something that is wrong with the wiring, a CT, a VT or a breaker."""

    kind: DefectKind
    channels: tuple[int, ...]
    start_s: float
    evidence: str

    @property
    def name(self) -> str:
        return _DEFECT_NAMES.get(self.kind, self.kind)


@dataclass(frozen=True)
class Check:
    """The outcome of one check of a set's instrument transformers."""

    name: CheckName
    set: str
    channels: tuple[int, ...]
    outcome: Outcome
    evidence: str
    defect: Defect | None = None
    """What is wrong, if it failed."""


@dataclass(frozen=True)
class StatusChange:
    """One change of a status channel."""

    time_s: float
    name: str
    state: int
    channel: int
    signal: Signal | None


@dataclass(frozen=True)
class Timeline:
    """All that happened in a record."""

    events: tuple[tuple[Event, ...], ...] = ()
    """The events, in time order. Each holds what the sets saw of it, the most telling first."""
    changes: tuple[StatusChange, ...] = ()
    defects: tuple[Defect, ...] = ()
    watched: bool = False
    """Whether there was a line-frequency signal to look at, so that no event means a quiet record."""
    stirred: bool = False
    """Something changed, if only slightly."""
    is_watched_throughout: bool = True
    """Whether all of the record holds a waveform. Nothing can be said of a part that does not."""
    checks: tuple[Check, ...] = ()
    """The checks of the instrument transformers."""

    @property
    def instruments(self) -> Outcome:
        """The outcome of those checks together. They have passed if none failed, and a CT or a VT was tested."""
        outcomes = {check.outcome for check in self.checks if check.name != "inputs" or check.defect}
        return "failed" if "failed" in outcomes else "passed" if "passed" in outcomes else "not testable"

    @property
    def views(self) -> tuple[Event, ...]:
        return tuple(seen for event in self.events for seen in event)

    @property
    def faults(self) -> tuple[Event, ...]:
        return tuple(seen for seen in self.views if seen.kind == "fault")

    @property
    def main(self) -> Event | None:
        """The first of the gravest kind that is not dwarfed by a later one."""
        kind = min((event[0].kind for event in self.events), key=PRECEDENCE.index, default=None)
        leaders = [event[0] for event in self.events if event[0].kind == kind]
        return next((seen for seen in leaders if seen.size >= 0.3 * max(leader.size for leader in leaders)), None)

    def seen_by(self, channel: int) -> tuple[Event, ...]:
        return tuple(seen for seen in self.views if channel in seen.channels)
