"""One table for each bay: its phasors, offset and distortion, measured every half-cycle.

A column holds the cycle that begins at its sample of the grid. Signals have a row for each phase.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from desat.core.measuring.phasors import Phasors, sequence_components
from desat.core.measuring.waves import CYCLE, Waves
from desat.core.numerics import Floats

HOP = CYCLE // 2
"""Samples of the grid from one column to the next."""
PER_CYCLE = CYCLE // HOP


@dataclass(frozen=True, eq=False)
class Table:
    """The measures of three voltages, or of a set's currents. Sizes are peak values."""

    waves: Waves
    rotation: str | None

    @cached_property
    def _cycles(self) -> Floats:
        return np.lib.stride_tricks.sliding_window_view(self.waves.rows, CYCLE, axis=1)[:, ::HOP]

    @cached_property
    def phasors(self) -> Phasors:
        return self.waves.phasors[:, ::HOP][:, : self._cycles.shape[1]].astype(complex)

    @cached_property
    def sizes(self) -> Floats:
        return np.abs(self.phasors)

    @cached_property
    def sequences(self) -> Floats:
        """The sizes of the zero, the positive and the negative sequence. A lone current is all positive."""
        return sequence_sizes(self.phasors, self.rotation)

    @cached_property
    def offset(self) -> Floats:
        """The mean over the cycle."""
        return self._cycles.mean(2, dtype=float)

    @cached_property
    def distortion(self) -> Floats:
        """The size of all that is neither the offset nor the line frequency. A relay's filter leaves none to see."""
        turn = 2 * np.pi * np.arange(CYCLE) / CYCLE
        fundamental = np.abs(np.einsum("phn,n->ph", self._cycles, np.exp(1j * turn))) * (2 / CYCLE)
        power = np.einsum("phn,phn->ph", self._cycles, self._cycles, dtype=float) / CYCLE - self.offset**2
        return np.sqrt(np.maximum(2 * power - fundamental**2, 0)) * (not self.waves.filtered)


def sequence_sizes(phasors: Phasors, rotation: str | None) -> Floats:
    """Return the sizes of the zero, the positive and the negative sequence of three phasors, or of a lone one."""
    if len(phasors) == 3:
        return np.abs(sequence_components(phasors, rotation))
    size = np.abs(phasors).max(0, initial=0)
    return np.array([0 * size, size, 0 * size])


def column_of(sample: int) -> int:
    """Return the first column whose cycle begins at a sample of the grid, or after it."""
    return -(-sample // HOP)
