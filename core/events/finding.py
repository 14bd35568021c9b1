"""What a test found in one bay, in samples of the grid."""

from dataclasses import dataclass

from desat.core.events.model import Direction
from desat.core.records.edits import EventKind

TypedStage = tuple[int, str | None]
"""The start of a part of a fault, and its type."""


@dataclass(frozen=True)
class Course:
    """When one phase began and ceased to carry an event, and when its pole opened and reclosed."""

    start: int | None = None
    end: int | None = None
    opened: int | None = None
    reclosed: int | None = None


@dataclass(frozen=True)
class Finding:
    """An event as a test found it in one bay, timed in samples of the grid."""

    kind: EventKind
    start: int
    end: int | None
    """Where the event ends on the grid, or None if the record ends first. A step ends where it starts."""
    detail: str
    evidence: str
    stages: tuple[TypedStage, ...] = ()
    courses: tuple[Course, ...] = ()
    direction: Direction | None = None
