"""Split a current into stages: at inception, evolution, clearing and reclosing."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from desat.core.arrays import runs
from desat.core.saturation.detector import Detection, threshold

_SHORTEST_CYCLES = 0.2
_LONGEST_CYCLES = 16.0


@dataclass(frozen=True)
class Stage:
    """A span, in cycles, in which one waveform holds."""

    start: float
    end: float
    is_open: bool
    """The breaker is open, so the true current is zero."""
    follows_change: bool


def find_boundaries(detection: Detection) -> list[float]:
    found = []
    level = threshold("boundary")
    for bump in runs(detection.boundary > level / 3):
        weight = detection.boundary[bump] ** 2
        if weight.max() > level**2 or detection.boundary[bump].sum() > 4 * level:
            found.append(float(weight @ detection.cycles[bump] / weight.sum()))
    # An open breaker is plain even where the instant of opening is not.
    for span in runs(detection.open > threshold("open")):
        if span.stop - span.start > 24:
            edges = [
                float(detection.cycles[edge]) for edge in (span.start, span.stop) if 0 < edge < len(detection.cycles)
            ]
            found += [edge for edge in edges if all(abs(edge - other) > 0.5 for other in found)]
    return sorted(found)


def stages_within(detection: Detection, part: slice, boundaries: list[float]) -> list[Stage]:
    first, last = float(detection.cycles[part.start]), float(detection.cycles[part.stop - 1])
    edges = [first]
    for boundary in boundaries:
        if edges[-1] + _SHORTEST_CYCLES < boundary < last - _SHORTEST_CYCLES:
            edges.append(boundary)
    stages = []
    for start, end in pairwise([*edges, last]):
        low, high = np.searchsorted(detection.cycles, [start, end])
        is_open = bool(detection.open[low : high + 1].mean() > threshold("open"))
        # No real current keeps one amplitude and frequency for ever.
        cuts = np.linspace(start, end, int((end - start) / _LONGEST_CYCLES) + 2).tolist()
        changed = any(abs(start - boundary) <= _SHORTEST_CYCLES for boundary in boundaries)
        stages += [Stage(a, b, is_open, changed and a == start) for a, b in pairwise(cuts)]
    return stages
