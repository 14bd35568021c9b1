"""What each CT went through in one record."""

from dataclasses import dataclass

import numpy as np

from desat.core.analysis import Analysis
from desat.core.arrays import Floats
from desat.core.circuits.model import PhaseSet
from desat.core.cure.duty import duty_of
from desat.core.findings.figures import SATURATED_ERROR
from desat.core.measuring.resampling import running_integral
from desat.core.timeline.model import Event

_MOST_CYCLES = 10
"""The recorder's offset would add up over more."""
_PLAIN_ERROR = 0.2


@dataclass(frozen=True)
class CtStress:
    """What one CT went through in one record. Currents are RMS, in `unit`."""

    set: str
    channel: str
    unit: str
    current: float
    carried: float
    """The symmetrical current whose flux it is seen to have carried, whatever its remanence."""
    saturated: bool
    saturating_current: float | None = None
    both_ways: bool = False
    on_load: bool = False


def stresses_of(analysis: Analysis, group: PhaseSet) -> list[CtStress]:
    """Of a set that carried a fault, or saturated."""
    faults = [own for own in analysis.timeline.seen_by(group.phases[0]) if own.kind == "fault"]
    if analysis.is_filtered or not (faults or any(analysis.channels[k].segments for k in group.phases)):
        return []
    return [_stress(analysis, group.name, k, faults) for k in group.phases if analysis.channels[k].status != "skipped"]


def _stress(analysis: Analysis, name: str, index: int, faults: list[Event]) -> CtStress:
    scale, correction = analysis.circuits.scale(index), analysis.channels[index]
    current = scale.factor * float(np.nanmax(np.abs(analysis.meter.phasors(correction.values)), initial=0))
    # A window across a fault's edge overshoots the fault's own figure.
    current = min(current, max((own.size for own in faults), default=0) or current)
    flux = _flux(analysis, index, faults[0].start_s, faults[0].end_s) if faults else np.zeros(0)
    saturated = any(
        own.cause != "clipping" and (own.error_share >= SATURATED_ERROR or own.status == "review")
        for own in correction.segments
    )
    knee, both_ways = _saturating_current(analysis, index) if saturated else (None, False)
    on_load = any(own.kind == "ct saturates on load" and index in own.channels for own in analysis.timeline.defects)
    carried = scale.factor * float(np.ptp(flux)) if len(flux) else 0.0
    label, knee = analysis.record.label(index), knee and scale.factor * knee
    return CtStress(name, label, scale.label, current, carried, saturated, knee, both_ways, on_load)


def _flux(analysis: Analysis, index: int, start_s: float, end_s: float | None) -> Floats:
    """Scaled so that its swing is the RMS of the symmetrical current that has the same."""
    time_s, hertz = analysis.record.time_s, analysis.frequency_hz
    own = slice(*np.searchsorted(time_s, [start_s, min(end_s or np.inf, start_s + _MOST_CYCLES / hertz)]))
    passed = np.nan_to_num(analysis.record.analog[index].values[own])
    return np.pi / np.sqrt(2) * hertz * running_integral(time_s[own], passed)


def _saturating_current(analysis: Analysis, index: int) -> tuple[float | None, bool]:
    """And whether it saturated both ways. One that did swung from knee to knee, so it needs no fitted curve."""
    if not isinstance(duty := duty_of(analysis, index), str):
        return duty.saturating_current, duty.remanence is not None
    time_s, cycle_s = analysis.record.time_s, 1 / analysis.frequency_hz
    for episode in analysis.channels[index].episodes:
        missing = episode.rebuilt - analysis.record.analog[index].values[episode.samples]
        level, times = _PLAIN_ERROR * np.abs(episode.rebuilt).max(), time_s[episode.samples]
        up, down = times[missing > level], times[missing < -level]
        if episode.cause == "saturation" and len(up) and len(down) and (first_s := max(up[0], down[0])) < times[-1]:
            return float(np.ptp(_flux(analysis, index, first_s - cycle_s, first_s + cycle_s / 2))), True
    return None, False
