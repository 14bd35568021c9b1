"""Recorder clipping: the input's range ran out. It says nothing about the CT."""

import numpy as np

from desat.core.numerics import Floats, Mask, runs
from desat.core.records.record import AnalogChannel

_NEGATIVE_RAILS = {"BINARY": -(2**15), "BINARY32": -(2**31)}
_LEAST_CYCLES = 0.03
"""A crest of the line frequency stays within half a percent of its peak for this long."""
_RIPPLE = 0.012
"""A real input's rail carries this share of itself as noise and ripple, from peak to peak."""
_FLAT_CYCLES = 0.09
"""A crest of the line frequency, even with a full offset, stays within the ripple for under 0.07 cycles."""
_SHOULDER = 0.06
"""A twentieth of a cycle off a flat top, the current is lower by at least this share of the rail."""
_OVER_LOAD = 2.5
"""A flat top must reach this many times the current at the record's start. A rectifier's steady load has a flat top
too."""


def clipped_samples(cycles: Floats, values: Floats, step: float) -> Mask:
    """Return samples stuck at an extreme that is entered too steeply to be a rounded crest.

    `step` is the quantisation step.

    The limits that a CFG declares are too often placeholders to be used for this.
    """
    low, high = float(values.min()), float(values.max())
    rails = [rail for rail in (low, high) if abs(rail) > 0.6 * max(high, -low) and _is_rail(cycles, values, rail, step)]
    # A range that ends on one side ends on the other too, though a sample or two may be all that reach it.
    rails += [rail for rail in (low, high) if rails and abs(high + low) < 1.5 * step]
    return np.isin(values, rails) if rails else np.zeros(len(values), bool)


def _is_rail(cycles: Floats, values: Floats, rail: float, step: float) -> bool:
    if np.count_nonzero(flat := values == rail) < 3:
        return False
    plateaus = [run for run in runs(flat) if run.start > 1 and run.stop < len(values) - 1]
    lengths = {run.stop - run.start for run in plateaus}
    for run in plateaus:
        # Two equal samples straddle any crest that is sampled symmetrically, but then they do so in every cycle.
        count, width = run.stop - run.start, cycles[run.stop] - cycles[run.start]
        shoulder = min(abs(values[run.start - 2] - rail), abs(values[run.stop + 1] - rail))
        stuck = count > 2 or (count == 2 and len(plateaus) > 1 and len(lengths) > 1 and shoulder > 400 * step)
        if stuck and _LEAST_CYCLES < width < 0.95 and shoulder * count > max(60 * step, 0.02 * abs(rail)):
            return True
    return False


def flat_tops(cycles: Floats, values: Floats, load_peak: float) -> Mask:
    """Return the samples on a rail that is not one value, because noise or ripple comes after the input's limit."""
    found, peak = np.zeros(len(values), bool), float(np.abs(values).max())
    load = float(np.abs(values[: np.searchsorted(cycles, cycles[0] + 1)]).max())
    if peak <= max(load_peak, _OVER_LOAD * load):
        return found
    step_cycles = (cycles[-1] - cycles[0]) / (len(cycles) - 1)
    reach = max(round(0.05 / step_cycles), 1)
    for signed in (values, -values):
        if (rail := float(signed.max())) < 0.6 * peak:
            continue
        level = signed > (1 - _RIPPLE) * rail
        plateaus = [
            run
            for run in runs(level)
            if reach <= run.start
            and run.stop + reach <= len(values)
            and run.stop - run.start > 2
            and _FLAT_CYCLES < (run.stop - run.start - 1) * step_cycles < 0.95
            and max(signed[run.start - reach], signed[run.stop - 1 + reach]) < (1 - _SHOULDER) * rail
        ]
        if len(plateaus) > 1:
            found |= level
    return found


def with_negative_rail(channel: AnalogChannel, data_type: str) -> Floats:
    """Return a channel's values with its samples at the negative rail put back.

    The most negative number marks a missing sample, but a recorder out of range stores it too.

    Where the current runs into it from both sides, those samples are given the rail's value.
    """
    rail, raw = _NEGATIVE_RAILS.get(data_type), channel.raw
    if rail is None or not np.isnan(raw.min()):
        return channel.values
    values = channel.values.copy()
    for run in runs(np.isnan(raw)):
        if run.start > 1 and run.stop < len(raw) - 1:
            sides = raw[[run.start - 1, run.stop]]
            if (sides + 1.2 * (sides - raw[[run.start - 2, run.stop + 1]]) < 0.98 * rail).all():
                values[run] = rail * channel.multiplier + channel.offset
    return values
