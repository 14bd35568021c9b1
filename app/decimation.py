"""Reduce a trace to what a given number of pixels can show, without losing a peak."""

import numpy as np

from desat.core.arrays import Floats

_FAN = 8


class Decimator:
    """Keeps the minima and maxima of ever larger blocks, so a redraw costs the same at any zoom."""

    def __init__(self, time_s: Floats, values: Floats) -> None:
        self.time_s, self.values = time_s, values
        self._levels = [(values, values)]

    def _level(self, depth: int) -> tuple[Floats, Floats]:
        while len(self._levels) <= depth:
            lows, highs = self._levels[-1]
            starts = np.arange(0, len(lows), _FAN)
            # fmin and fmax pass over missing samples, so one of them does not blank its block.
            self._levels.append((np.fmin.reduceat(lows, starts), np.fmax.reduceat(highs, starts)))
        return self._levels[depth]

    def visible(self, start_s: float, end_s: float, pixels: int) -> tuple[Floats, Floats]:
        """Bins are equal in time, not in samples, which suits records with several rates."""
        first, stop = np.searchsorted(self.time_s, [start_s, end_s], "right").tolist()
        first, stop = max(first - 1, 0), min(stop + 1, len(self.time_s))
        if stop - first <= 3 * pixels:
            return self.time_s[first:stop], self.values[first:stop]
        edges = np.searchsorted(
            self.time_s, np.linspace(self.time_s[first], self.time_s[stop - 1], pixels, endpoint=False)
        )
        edges = edges[np.append(True, edges[1:] != edges[:-1])]
        narrowest = int(np.diff(edges).min(initial=stop - first))
        depth = max(int(np.log(narrowest / 2) / np.log(_FAN)), 0) if narrowest > 1 else 0
        block = _FAN**depth
        lows, highs = (level[: -(-stop // block)] for level in self._level(depth))
        extremes = np.column_stack([np.fmin.reduceat(lows, edges // block), np.fmax.reduceat(highs, edges // block)])
        # Alternating the order joins each bin to the next without a second stroke across the lane.
        extremes[1::2] = extremes[1::2, ::-1]
        return np.repeat(self.time_s[edges], 2), extremes.ravel()
