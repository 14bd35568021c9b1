"""A set's signals on the 32-a-cycle grid, and the instants at which they change."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import scipy
from numpy.typing import NDArray

from desat.core.measuring.resampling import SAMPLES_PER_CYCLE
from desat.core.numerics import Floats, runs

CYCLE = SAMPLES_PER_CYCLE
_STRIDE = 2
_FILTER_TAIL = CYCLE * 5 // 8
"""How long a one-cycle filter's output takes to fall to the level at which a current counts as gone."""
_LEAST_STEP = 0.06
"""A change under this share of the highest voltage is no change of stage."""
_BLOCK = 2048 * CYCLE
"""A long record's phasors are worked out so many samples at a time, which keeps the memory small."""


def harmonic_of(rows: Floats, order: int) -> NDArray[np.complex128]:
    """Return peak phasors of the cycle that starts at each sample; the last whole cycle's are held to the end."""
    turn = np.resize(np.exp(-2j * np.pi * order * np.arange(CYCLE) / CYCLE), rows.shape[1]) * (2 / CYCLE)
    sums = np.cumsum(np.concatenate([np.zeros((len(rows), 1)), rows * turn], axis=1), axis=1)
    phasors = sums[:, CYCLE:] - sums[:, :-CYCLE]
    return np.concatenate([phasors, np.repeat(phasors[:, -1:], CYCLE - 1, axis=1)], axis=1)


@dataclass(frozen=True, eq=False)
class Waves:
    """A set's waveforms on the grid, with their one-cycle phasors."""

    rows: Floats
    """The samples, with a row for each phase."""
    filtered: bool = False
    """They come out of a relay's one-cycle filter, so each sample already stands for the cycle before it."""

    def swings(self, first: int, stop: int) -> Floats:
        """Return a span of the waveforms free of any slow offset, with the line frequency at its own size."""
        # The first samples have none before them, and take the first difference that there is.
        at = np.maximum(np.arange(first, min(stop, self.rows.shape[1])), _STRIDE)
        swings: Floats = (self.rows[:, at] - self.rows[:, at - _STRIDE]) / (2 * np.sin(np.pi * _STRIDE / CYCLE))
        return swings

    def harmonic(self, order: int, first: int = 0) -> NDArray[np.complex128]:
        """Return `harmonic_of` the swings from sample `first` on, in the precision of the rows."""
        count = self.rows.shape[1] - first
        found = np.zeros((len(self.rows), count), np.result_type(self.rows, np.complex64))
        for start in range(0, max(count - CYCLE + 1, 1), _BLOCK):
            block = harmonic_of(self.swings(first + start, first + start + _BLOCK + CYCLE - 1), order)
            found[:, start : start + block.shape[1]] = block
        return found

    @cached_property
    def phasors(self) -> NDArray[np.complex128]:
        if not self.filtered:
            return self.harmonic(1)
        at = np.minimum(np.arange(self.rows.shape[1]) + CYCLE + CYCLE // 8, self.rows.shape[1] - 1)
        quick = (self.rows[:, at] + 1j * self.rows[:, at - CYCLE // 4]) * np.exp(-2j * np.pi * at / CYCLE)
        # What the filter leaves of an offset makes these ripple.
        smooth: NDArray[np.complex128] = scipy.ndimage.uniform_filter1d(quick, CYCLE // 2 + 1, mode="nearest")
        return smooth

    @cached_property
    def sizes(self) -> Floats:
        return np.abs(self.phasors)

    def _repeats(self, rows: Floats, first: int, stop: int, lag: int) -> Floats:
        """Return how far each sample is from the one `lag` away."""
        at = np.arange(max(first, 0), min(stop, rows.shape[1]))
        return np.abs(rows[:, at] - rows[:, np.clip(at + lag, 0, rows.shape[1] - 1)])

    def onset(
        self, first: int, stop: int, share: float, phase: int | None = None, *, plain: bool = False
    ) -> int | None:
        """Return the first sample that breaks with the cycle before it, by `share` of the largest such break.

        With `plain`, None unless that break stands well clear of the usual ones.
        """
        first = max(first, CYCLE)
        rows = self.rows if phase is None else self.rows[phase : phase + 1]
        breaks = self._repeats(rows, first, stop, -CYCLE).max(0)
        if not breaks.any():
            return None
        usual = self._repeats(rows, max(first - CYCLE, CYCLE), first + CYCLE // 6, -CYCLE).max()
        if plain and breaks.max() < 5 * usual:
            return None
        clear = int((breaks >= min(max(3 * share * breaks.max(), 3 * usual), 0.6 * breaks.max())).argmax())
        while clear and max(share * breaks.max(), 1.5 * usual) < breaks[clear - 1]:
            clear -= 1
        return first + clear

    def settled(self, phase: int, first: int, stop: int) -> int:
        """Return the sample after the last one that differs from the cycle that follows it."""
        first = max(first, 0)
        stop = min(stop, max(self.rows.shape[1] - CYCLE, first + 1))
        breaks = self._repeats(self.swings(first, stop + CYCLE)[phase : phase + 1], 0, stop - first, CYCLE)[0]
        # An amplitude, and not the largest break, which may be a spike.
        level = 0.3 * np.sqrt(2) * np.sqrt(np.mean(np.sort(breaks)[-CYCLE:] ** 2))
        return first + len(breaks) - int((breaks[::-1] >= level).argmax()) - _STRIDE // 2 - _FILTER_TAIL * self.filtered


def voltage_steps(voltages: Waves) -> list[int]:
    """Return the samples at which the voltages change: inception, evolution, clearing.

    A saturated CT cannot hide these.
    """
    phasors, count = voltages.phasors, voltages.rows.shape[1]
    if count < 3 * CYCLE:
        return []
    steps = reduce(np.maximum, (np.abs(row[CYCLE : count - CYCLE] - row[: count - 2 * CYCLE]) for row in phasors))
    # Off the nominal frequency every cycle differs from the last by the same amount.
    level = _LEAST_STEP * voltages.sizes.max() + np.median(steps)
    found = []
    for run in runs(steps > level):
        at = CYCLE + run.start + int(steps[run].argmax())
        onset = voltages.onset(min(at - CYCLE // 2, CYCLE + run.start + CYCLE // 4), at + CYCLE // 2, 0.12)
        found += [] if onset is None else [onset]
    return found
