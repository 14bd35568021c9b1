"""The phasors that elements work on, and two timers that they share."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Literal, TypeVar

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis, Case
from desat.core.measuring.phasors import Phasors, phase_turns, sequence_components
from desat.core.measuring.resampling import SAMPLES_PER_CYCLE, along_sinusoid, grid_for, interpolate, resample
from desat.core.numerics import Floats, Mask, runs

Input = tuple[AlignedRecord, int]
"""A record and one of its channels."""
Quantity = Literal["P", "G", "N", "Q", "A", "B", "C", "1"]
"""The largest phase, 3I0, the neutral input, 3I2, one phase, or I1."""

Rows = TypeVar("Rows", Floats, Phasors)
_LONGEST_HOLD_CYCLES = 2.2
"""A missing sample blinds a one-cycle filter for a cycle, and two near each other for two."""
_INPUT_DELAY_CYCLES = 0.125
"""A relay's low-pass filters delay its inputs by so many cycles."""
_MEMORY_CYCLES = 4.0
"""The time constant of the polarising voltage's memory. The manuals give none, so this is desat's."""


@dataclass(frozen=True, eq=False)
class BayPhasors:
    """One bay's secondary RMS phasors, at each of a relay's processing ticks."""

    time_s: Floats
    currents: Phasors
    neutral: Phasors | None
    voltages: Phasors | None
    rotation: str | None
    frequency_hz: float

    @cached_property
    def current_sequences(self) -> tuple[Phasors, Phasors, Phasors]:
        """The zero, positive and negative sequence."""
        return sequence_components(self.currents, self.rotation)

    @cached_property
    def voltage_sequences(self) -> tuple[Phasors, Phasors, Phasors]:
        """The zero, positive and negative sequence."""
        return sequence_components(self.voltages, self.rotation)

    @cached_property
    def turns(self) -> Phasors:
        """What turns phase A's positive sequence into each phase's, as a column."""
        return phase_turns(self.rotation)[:, None]

    @cached_property
    def memory(self) -> Phasors:
        """The positive-sequence voltage, remembered, for each phase."""
        share = (self.time_s[1] - self.time_s[0]) * self.frequency_hz / _MEMORY_CYCLES
        positive = self.voltage_sequences[1].tolist()
        return self.turns * np.array(list(accumulate(positive, lambda kept, new: kept + share * (new - kept))))

    def magnitude(self, quantity: Quantity) -> Floats | None:
        """Return the size of an operating quantity. None for a neutral input that the record lacks."""
        if quantity == "N":
            return None if self.neutral is None else np.abs(self.neutral)
        zero, positive, negative = np.abs(self.current_sequences)
        sizes = np.abs(self.currents)
        of_phases = dict(zip("ABC", sizes, strict=True))
        return {"P": sizes.max(0), "G": 3 * zero, "Q": 3 * negative, "1": positive, **of_phases}[quantity]

    def lasting(self, condition: Mask, cycles: float) -> Mask:
        """Return where a condition has held for so many cycles."""
        return lasting(self.time_s, condition, cycles / self.frequency_hz)


def phasors_of(near: Analysis, source: Input, case: Case, order: int = 1) -> Phasors:
    """Return a channel's one-cycle phasors on the open record's samples, against that record's first sample."""
    aligned, index = source
    record = aligned.analysis.record
    meter = aligned.analysis.meter
    meter = meter if meter.frequency_hz == near.frequency_hz else replace(meter, frequency_hz=near.frequency_hz)
    phasors = meter.phasors(aligned.analysis.values(index, case), record.analog[index].skew_us, order)
    if aligned.analysis is near and not aligned.lead_s:
        return phasors
    moved: Phasors = np.interp(near.record.time_s, record.time_s + aligned.lead_s, phasors, np.nan, np.nan)
    return moved * np.exp(-2j * np.pi * order * near.frequency_hz * aligned.lead_s)


def cosine_phasors(analysis: Analysis, values: Floats, time_s: Floats, order: int = 1) -> Phasors:
    """Return the phasors of a full-cycle cosine filter: its output now, and a quarter of a period earlier.

    A relay's filtered report is taken as it is.
    """
    cycles, at = analysis.record.time_s * analysis.frequency_hz, time_s * analysis.frequency_hz
    known, lags = np.isfinite(values), (0, 0.25 / order)
    if known.sum() < 8 or (analysis.is_filtered and order > 1):
        return np.zeros(len(at), complex)
    if analysis.is_filtered:
        at = np.maximum(at, cycles[0] + 0.25)
        now, before = (along_sinusoid(at - lag, cycles[known], values[known]) for lag in lags)
    else:
        grid = grid_for(cycles)
        kernel = np.cos(2 * np.pi * order * np.arange(SAMPLES_PER_CYCLE) / SAMPLES_PER_CYCLE) * 2 / SAMPLES_PER_CYCLE
        filtered = np.convolve(resample(grid, cycles[known], values[known]), kernel)[: len(grid)]
        # The first cycle and a quarter hold no whole window, and take the first that there is.
        at = np.maximum(at - _INPUT_DELAY_CYCLES, grid[0] + 1.25)
        now, before = (interpolate(at - lag, grid, filtered) for lag in lags)
    phasors: Phasors = (now + 1j * before) * np.exp(-2j * np.pi * order * at) / np.sqrt(2)
    return phasors


def bridged(analysis: Analysis, rows: Rows) -> Rows:
    """Hold each row's last value through a short gap. A relay would not reset for one missing sample."""
    time_s, rows = analysis.record.time_s, rows.copy()
    for row in np.atleast_2d(rows):
        for gap in (gap for gap in runs(np.isnan(row)) if gap.start and gap.stop < len(row)):
            if (time_s[gap.stop] - time_s[gap.start]) * analysis.frequency_hz < _LONGEST_HOLD_CYCLES:
                row[gap] = row[gap.start - 1]
    return rows


def lasting(time_s: Floats, condition: Mask, delay_s: float) -> Mask:
    """Return where `condition` has held for `delay_s` without a break."""
    timed = np.zeros(len(time_s), bool)
    for run in runs(condition):
        timed[run] = time_s[run] >= time_s[run.start] + delay_s - 1e-9
    return timed
