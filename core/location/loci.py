"""The impedance that each of the six loops measures, for an R-X diagram that needs no relay's settings."""

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.circuits.model import PhaseSet
from desat.core.location.line import LineData
from desat.core.measuring.loops import LOOPS, loop_quantities, residual_compensation
from desat.core.measuring.phasors import Phasors

_LEAST_CURRENT = 0.02
"""A loop with less than this share of the record's largest loop current measures only noise."""


def measured_set(analysis: Analysis) -> PhaseSet | None:
    """Return the main event's currents, or else the first set, that have three phase voltages."""
    main = analysis.timeline.main
    sets = sorted(analysis.circuits.current_sets, key=lambda group: not (main and group.phases == main.channels))
    usable = (g for g in sets if g.is_whole and g.voltages and g.voltages.is_whole and not g.voltages.between_phases)
    return next(usable, None)


def loop_impedances(analysis: Analysis, group: PhaseSet, line: LineData | None, case: Case) -> Phasors:
    """Return a row for each of `LOOPS`, at each sample. Without line data, the ground loops have no k0."""
    assert group.voltages is not None
    analog, scale = analysis.record.analog, analysis.circuits.scale
    currents, voltages = (
        np.array(
            [scale(k).factor * analysis.meter.phasors(analysis.values(k, case), analog[k].skew_us) for k in phases]
        )
        for phases in (group.phases, group.voltages.phases)
    )
    k0 = residual_compensation(complex(*line.z1), complex(*line.z0)) if line else 0
    pairs = np.array([loop_quantities(loop, voltages, currents, k0) for loop in LOOPS])
    sizes = np.nan_to_num(np.abs(pairs[:, 1]))
    with np.errstate(all="ignore"):
        return np.where(sizes > _LEAST_CURRENT * sizes.max(), pairs[:, 0] / pairs[:, 1], complex(np.nan, np.nan))
