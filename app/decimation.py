"""Reduce a trace to what a given number of pixels can show, without losing a peak."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from desat.core.numerics import Floats

_FAN = 4


class Decimator:
    """Keeps the minima and maxima of ever larger blocks, so a redraw costs the same at any zoom."""

    def __init__(self, time_s: Floats, values: Floats) -> None:
        self.time_s, self.values = time_s, values
        self._levels = [(values, values)]

    def _level(self, depth: int) -> tuple[Floats, Floats]:
        while len(self._levels) <= depth:
            lows, highs = self._levels[-1]
            # fmin and fmax pass over missing samples, so one of them does not blank its block.
            self._levels.append((_of_each_block(np.fmin, lows), _of_each_block(np.fmax, highs)))
        return self._levels[depth]

    def visible(self, start_s: float, end_s: float, pixels: int) -> tuple[Floats, Floats]:
        """Return the few points that draw a span as all its samples would.

        Bins are equal in time, not in samples, which suits records with several rates.
        """
        bins = _bins(self.time_s, start_s, end_s, pixels)
        if bins.starts is None:
            return bins.time_s, self.values[bins.samples]
        lows, highs = (level[: -(-bins.samples.stop // _FAN**bins.depth)] for level in self._level(bins.depth))
        extremes = np.column_stack([np.fmin.reduceat(lows, bins.starts), np.fmax.reduceat(highs, bins.starts)])
        # Alternating the order joins each bin to the next without a second stroke across the lane.
        extremes[1::2] = extremes[1::2, ::-1]
        return bins.time_s, extremes.ravel()


def _of_each_block(extreme: np.ufunc, values: Floats) -> Floats:
    found = values[::_FAN].copy()
    for other in (values[at::_FAN] for at in range(1, _FAN)):
        extreme(found[: len(other)], other, out=found[: len(other)])
    return found


@dataclass(frozen=True, eq=False)
class _Bins:
    samples: slice
    time_s: Floats
    depth: int = 0
    starts: NDArray[np.intp] | None = None
    """Where each bin starts, counted in blocks of that depth. None where the samples are few enough to draw."""


_latest: list[tuple[Floats, tuple[float, float, int], _Bins]] = []


def _bins(time_s: Floats, start_s: float, end_s: float, pixels: int) -> _Bins:
    """Return the bins of a span.

    Every trace of a frame asks for the same bins, so the latest are kept.
    """
    for known_s, window, bins in _latest:
        if known_s is time_s and window == (start_s, end_s, pixels):
            return bins
    first, stop = np.searchsorted(time_s, [start_s, end_s], "right").tolist()
    first, stop = max(first - 1, 0), min(stop + 1, len(time_s))
    bins = _Bins(slice(first, stop), time_s[first:stop])
    if stop - first > 2 * pixels:
        edges = np.unique(np.searchsorted(time_s, np.linspace(time_s[first], time_s[stop - 1], pixels, endpoint=False)))
        narrowest = int(np.diff(edges).min(initial=stop - first))
        depth = max(int(np.log(narrowest / 2) / np.log(_FAN)), 0)
        bins = _Bins(bins.samples, np.repeat(time_s[edges], 2), depth, edges // _FAN**depth)
    _latest[:] = [(time_s, (start_s, end_s, pixels), bins)]
    return bins
