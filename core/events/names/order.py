"""Name each stage by the first test that applies to it and that it passes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from desat.core.events.finding import Finding
from desat.core.events.names import fault, plant, supply
from desat.core.events.stages import Stage
from desat.core.measuring.waves import CYCLE
from desat.core.records.edits import EventKind

Onset = Literal["standing", "ramp", "step"]
"""A standing stage is the one in which the record opens."""
_LASTING = ("swing", "energisation", "motor start", "open phase", "dip", "swell", "disturbance")
_ANY = (*_LASTING, "switching", "interruption")
_SHORTEST_CYCLES = 1.2
"""A stage with less of the record left holds no whole cycle to measure."""
_SETTLING_CYCLES = 3
"""Cycles after an event before another can be told."""
_CLEARING_CYCLES = 2
"""Cycles after a fault before even another fault can be."""
_JOINED_WITHIN = {"disturbance": 40 * CYCLE, "energisation": 0}
"""A second event of these kinds that comes so soon is more of the first."""


@dataclass(frozen=True)
class Test:
    """The test for one name, and the stages to which it applies."""

    finds: Callable[[Stage], Finding | None]
    onsets: tuple[Onset, ...]
    within: tuple[EventKind, ...] | tuple[str, ...] = ()
    """The events under way that it is graver than. What happens within any other belongs to that one."""


TESTS = (
    Test(plant.open_phase, ("step",)),
    Test(plant.energisation, ("standing", "step"), ("energisation", "dip", "disturbance", "switching", "interruption")),
    Test(supply.swing, ("ramp", "step")),
    Test(plant.motor_start, ("step",)),
    Test(fault.high_resistance_fault, ("standing", "ramp")),
    Test(fault.short_circuit, ("standing", "ramp", "step"), (*_ANY, "fault")),
    Test(supply.standing_swing, ("standing",)),
    Test(supply.standing_dip, ("standing",)),
    Test(supply.interruption, ("step",), _LASTING),
    Test(supply.swell, ("step",)),
    Test(supply.dip, ("step",)),
    Test(plant.switching, ("step",), ("swing", "disturbance")),
    Test(plant.disturbance, ("ramp", "step")),
)


def findings_of(stages: Sequence[Stage]) -> list[Finding]:
    """Return what the tests find in a bay's stages, in time order."""
    findings: list[Finding] = []
    for stage in stages:
        last, count = findings[-1] if findings else None, stage.bay.count
        tests = _tests_for(stage, last) if stage.start < count - _SHORTEST_CYCLES * CYCLE else ()
        if (new := next(filter(None, (test.finds(stage) for test in tests)), None)) is None:
            continue
        if last and last.kind == new.kind and new.start - (last.end or count) < _JOINED_WITHIN.get(new.kind, -count):
            findings[-1] = replace(last, end=new.end)
        else:
            findings.append(new)
    return findings


def _tests_for(stage: Stage, last: Finding | None) -> list[Test]:
    onset = "standing" if stage.began_before else "ramp" if stage.is_ramp else "step"
    if last is None or stage.start > _settles(last, stage.bay.count):
        return [test for test in TESTS if onset in test.onsets]
    is_masked = stage.start < (last.end or np.inf) + _CLEARING_CYCLES * CYCLE if last.kind == "fault" else stage.is_ramp
    return [] if is_masked else [test for test in TESTS if last.kind in test.within]


def _settles(finding: Finding, count: int) -> int:
    """Return the sample from which another event can be told.

    The dead time and the reclosure are part of a trip.
    """
    opened = [pole for pole in finding.courses if pole.opened and finding.kind == "fault"]
    return max([finding.end or count, *(pole.reclosed or count for pole in opened)]) + _SETTLING_CYCLES * CYCLE
