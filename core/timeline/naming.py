"""Name each change by the first test that finds evidence for its kind. With none, it is a disturbance."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from desat.core.measuring.waves import CYCLE
from desat.core.timeline.bays import Bay
from desat.core.timeline.changes import Change
from desat.core.timeline.finding import Finding
from desat.core.timeline.grounds import (
    is_voltage_alone,
)
from desat.core.timeline.load_events import as_disturbance, as_energisation, as_motor_start, as_open_phase, as_switching
from desat.core.timeline.short_circuits import as_creeping_fault, as_fault
from desat.core.timeline.supply_events import as_dip, as_interruption, as_standing_swing, as_swing

Test = Callable[[Change, Sequence[int]], Finding | None]


def findings_of(bay: Bay, changes: Sequence[Change], trips: Sequence[int]) -> list[Finding]:
    found: list[Finding] = []
    for change in changes:
        last = found[-1] if found else None
        # The last cycle leaves no whole one to measure.
        tests = _tests_for(change, last) if change.start < bay.count - 1.2 * CYCLE else ()
        if (new := next(filter(None, (test(change, trips) for test in tests)), None)) is None:
            continue
        since = new.start - (last.end or bay.count) if last and last.kind == new.kind else np.inf
        if last and since < {"disturbance": 40 * CYCLE, "energisation": 0}.get(new.kind, -np.inf):
            found[-1] = replace(last, end=new.end)
        else:
            found.append(new)
    return found


def _tests_for(change: Change, last: Finding | None) -> Sequence[Test]:
    """What happens within an event belongs to it, unless it is of a graver kind."""
    if change.began_before:
        return _AT_THE_START
    if last is None or change.start > _settles(last, change.bay.count):
        return _GRADUAL if change.gradual else _SUDDEN
    if last.kind == "fault":
        return () if last.end is None or change.start < last.end + 2 * CYCLE else (as_fault,)
    return () if change.gradual else _GRAVER[last.kind]


def _settles(found: Finding, count: int) -> int:
    """The dead time and the reclosure are part of a trip."""
    if found.end is None:
        return count
    opened = [own for own in found.courses if own.opened] if found.kind == "fault" else []
    return max([found.end, *(own.reclosed or count for own in opened)]) + 3 * CYCLE


def _unless_voltage_alone(test: Test) -> Test:
    return lambda change, trips: None if is_voltage_alone(change) else test(change, trips)


_AT_THE_START: tuple[Test, ...] = (as_energisation, as_creeping_fault, as_fault, as_standing_swing)
_GRADUAL: tuple[Test, ...] = (as_swing, as_creeping_fault, as_fault, as_disturbance)
_SUDDEN: tuple[Test, ...] = (
    as_open_phase, as_energisation, as_swing, as_motor_start, as_fault, as_interruption,
    *map(_unless_voltage_alone, (as_dip, as_switching, as_disturbance)),
)  # fmt: skip
_GRAVER: dict[str, tuple[Test, ...]] = {
    "swing": (as_fault, as_interruption, as_switching),
    "energisation": (as_energisation, as_fault, as_interruption),
    "motor start": (as_fault, as_interruption),
    "open phase": (as_fault, as_interruption),
    "dip": (as_energisation, as_fault, as_interruption),
    "disturbance": (as_energisation, as_fault, as_interruption, as_switching),
    "switching": (as_energisation, as_fault),
    "interruption": (as_energisation, as_fault),
}
