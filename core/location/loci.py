"""The impedance that each of the six loops measures, for an R-X diagram that needs no relay's settings."""

from collections.abc import Iterable, Sequence

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.circuits.model import PhaseSet
from desat.core.location.line import LineData
from desat.core.measuring.loops import loop_impedances, residual_compensation
from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats


def measured_set(analysis: Analysis) -> PhaseSet | None:
    """Return the main event's currents, or else the first set, that have three phase voltages."""
    main = analysis.timeline.main
    sets = sorted(analysis.circuits.current_sets, key=lambda group: not (main and group.phases == main.channels))
    usable = (g for g in sets if g.is_whole and g.voltages and g.voltages.is_whole and not g.voltages.between_phases)
    return next(usable, None)


def set_impedances(analysis: Analysis, group: PhaseSet, line: LineData | None, case: Case) -> Phasors:
    """Return a row for each of the six loops, at each sample. Without line data, the ground loops have no k0."""
    assert group.voltages is not None
    currents, voltages = (
        primary_phasors(analysis, phases, (analysis.values(index, case) for index in phases))
        for phases in (group.phases, group.voltages.phases)
    )
    k0 = residual_compensation(complex(*line.z1), complex(*line.z0)) if line else 0
    return loop_impedances(voltages, currents, k0)


def primary_phasors(analysis: Analysis, channels: Sequence[int], signals: Iterable[Floats]) -> Phasors:
    """Return a row of one-cycle phasors for each channel, from its signal, in primary values and single precision."""
    rows: Phasors = np.empty((len(channels), len(analysis.record.time_s)), np.complex64)
    for row, index, values in zip(rows, channels, signals, strict=True):
        phasors = analysis.meter.phasors(values, analysis.record.analog[index].skew_us)
        with np.errstate(over="ignore"):
            np.multiply(phasors, analysis.circuits.scale(index).factor, out=row, casting="same_kind")
    return rows
