"""What each CT went through in one record."""

from dataclasses import dataclass, replace

from desat.core.analysis import Analysis
from desat.core.circuits.model import PhaseSet
from desat.core.circuits.scales import Scale
from desat.core.ct_sizing.duty import carried_current, saturating_current
from desat.core.events.bays import saturates
from desat.core.events.model import Event


@dataclass(frozen=True)
class CtStress:
    """What one CT went through in one record. Currents are RMS, in `scale`."""

    set: str
    channel: str
    scale: Scale
    current: float
    carried: float
    """The symmetrical current whose flux it is seen to have carried, whatever its remanence."""
    saturated: bool
    saturating_current: float | None = None
    both_ways: bool = False
    on_load: bool = False


def stresses_of(analysis: Analysis, group: PhaseSet) -> list[CtStress]:
    """Return the stress on each CT of a set that carried a fault, or saturated."""
    faults = [event for event in analysis.timeline.seen_by(group.phases[0]) if event.kind == "fault"]
    if analysis.is_filtered or not (faults or any(analysis.channels[k].segments for k in group.phases)):
        return []
    return [_stress(analysis, group.name, k, faults) for k in group.phases if analysis.channels[k].status != "skipped"]


def _stress(analysis: Analysis, name: str, index: int, faults: list[Event]) -> CtStress:
    scale, correction = analysis.circuits.scale(index), analysis.channels[index]
    current = scale.factor * analysis.meter.largest(correction.values)
    # A window across a fault's edge overshoots the fault's own figure.
    current = min(current, max((fault.size for fault in faults), default=0) or current)
    saturated = any(saturates(segment) and segment.assessment.is_sure for segment in correction.segments)
    knee, both_ways = saturating_current(analysis, index) if saturated else (None, False)
    on_load = any(
        defect.kind == "ct saturates on load" and index in defect.channels for defect in analysis.timeline.defects
    )
    carried = scale.factor * carried_current(analysis, index, faults[0].start_s, faults[0].end_s) if faults else 0.0
    label, knee = analysis.record.label(index), knee and scale.factor * knee
    return CtStress(name, label, replace(scale, factor=1.0), current, carried, saturated, knee, both_ways, on_load)
