"""The timeline's types. Times are seconds from the first sample."""

from dataclasses import dataclass
from typing import Literal

from desat.core.circuits.scales import Scale

DisturbanceKind = Literal["fault", "energisation", "motor start"]
Signal = Literal["trip", "breaker", "reclose"]


@dataclass(frozen=True)
class FaultStage:
    start_s: float
    type: str | None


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
class Disturbance:
    """A fault, an energisation or a motor start, as one set of currents saw it."""

    kind: DisturbanceKind
    name: str
    """The set's."""
    channels: tuple[int, ...]
    start_s: float
    end_s: float | None
    """When the last faulted pole stopped carrying fault current; None if the record ends first."""
    began_before_record: bool
    stages: tuple[FaultStage, ...]
    poles: tuple[Pole, ...]
    current_recorded: float
    current_corrected: float
    """The largest phase's line-frequency RMS over one cycle, at its highest, in `scale`."""
    scale: Scale
    trip_s: float | None = None
    breaker_s: float | None = None
    """The first change of a trip signal, and of a breaker's, that belongs to it."""

    @property
    def type(self) -> str | None:
        """As it began: AG, BG, CG, AB, BC, CA, ABG, BCG, CAG or ABC; None where that cannot be told."""
        return self.stages[0].type if self.stages else None

    @property
    def duration_s(self) -> float | None:
        return None if self.end_s is None or self.began_before_record else self.end_s - self.start_s

    def pole(self, channel: int) -> Pole | None:
        return next((pole for pole in self.poles if pole.channel == channel), None)


@dataclass(frozen=True)
class StatusChange:
    time_s: float
    name: str
    state: int
    channel: int
    signal: Signal | None


@dataclass(frozen=True)
class Timeline:
    incidents: tuple[tuple[Disturbance, ...], ...] = ()
    """In time order. Each holds what the sets saw of one happening, the largest current first."""
    events: tuple[StatusChange, ...] = ()

    @property
    def disturbances(self) -> tuple[Disturbance, ...]:
        return tuple(seen for incident in self.incidents for seen in incident)

    @property
    def faults(self) -> tuple[Disturbance, ...]:
        return tuple(seen for seen in self.disturbances if seen.kind == "fault")

    @property
    def main(self) -> Disturbance | None:
        """The first fault that is not dwarfed by a later one; without a fault, the same of the other kinds."""
        leaders = [incident[0] for incident in self.incidents]
        leaders = [seen for seen in leaders if seen.kind == "fault"] or leaders
        largest = max((seen.current_corrected for seen in leaders), default=0.0)
        return next((seen for seen in leaders if seen.current_corrected >= 0.3 * largest), None)

    def seen_by(self, channel: int) -> tuple[Disturbance, ...]:
        return tuple(seen for seen in self.disturbances if channel in seen.channels)
