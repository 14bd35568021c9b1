"""Settings to begin from, for an element that the analyst has not set up. The relay's own are not in the record."""

import numpy as np

from desat.core.analysis import Analysis
from desat.core.circuits.model import PhaseSet
from desat.core.settings import DistanceSettings, EarthFaultSettings, OvercurrentSettings


def currents_of(analysis: Analysis) -> list[int]:
    return [index for index, role in enumerate(analysis.circuits.roles) if role.kind == "current"]


def _sets(analysis: Analysis) -> list[PhaseSet]:
    """The one that saw the main fault comes first."""
    main = analysis.timeline.main
    return sorted(analysis.circuits.current_sets, key=lambda own: not (main and main.channels == own.phases))


def starting_overcurrent(analysis: Analysis) -> OvercurrentSettings | None:
    sets, main = _sets(analysis), analysis.timeline.main
    channels = main.channels if main else sets[0].phases if sets else currents_of(analysis)[:1]
    if not channels:
        return None
    swing = max(float(np.ptp(np.nan_to_num(analysis.channels[index].values))) for index in channels)
    measured_set = analysis.set_of(channels[0]) is not None
    # About half the largest RMS.
    pickup = float(f"{swing / 6:.2g}") or 1.0
    return OvercurrentSettings(channels[0], pickup, measured="phases" if measured_set else "channel")


def starting_distance(analysis: Analysis) -> DistanceSettings | None:
    return next((DistanceSettings(own.phases[0]) for own in _sets(analysis) if own.is_whole), None)


def starting_earth_fault(analysis: Analysis) -> EarthFaultSettings | None:
    """A current that is not just the sum of the phases is the likelier to be a neutral's."""
    if (group := next((own for own in _sets(analysis) if own.is_whole), None)) is None:
        return None
    phases = {index for own in analysis.circuits.current_sets for index in own.phases}
    free = [index for index in currents_of(analysis) if index not in phases]
    neutral = min(free, key=lambda k: (k in analysis.circuits.sums, abs(k - group.phases[-1])), default=None)
    return None if neutral is None else EarthFaultSettings(group.phases[0], neutral)
