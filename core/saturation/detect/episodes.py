"""Group the detector's findings into events, each short enough to fit as one."""

import numpy as np

from desat.core.arrays import Mask, runs
from desat.core.saturation.detect.features import SAMPLES_PER_CYCLE
from desat.core.saturation.detect.network import Detection, threshold

_GAP = 3 * SAMPLES_PER_CYCLE
_LEAD = 6 * SAMPLES_PER_CYCLE
_TRAIL = 2 * SAMPLES_PER_CYCLE
_LONGEST = 40 * SAMPLES_PER_CYCLE


def seed_level(sensitivity: float) -> float:
    """The probability that counts as saturation: the model's own at 0.5, and 50 times the odds at either end."""
    odds = threshold("saturated") / (1 - threshold("saturated")) * 50 ** (1 - 2 * sensitivity)
    return float(odds / (1 + odds))


def find_events(detection: Detection, seeds: Mask, boundaries: list[float]) -> list[slice]:
    """Spans of the grid that hold a seed, the lesser errors that go with it, and sound samples to fit on."""
    if not seeds.any():
        return []
    groups: list[list[int]] = []
    faint = np.abs(detection.missing) > np.maximum(0.003 * detection.envelope, 2 * detection.spread)
    for run in runs(seeds | faint | (detection.disturbed > threshold("disturbed"))):
        if groups and run.start - groups[-1][1] < _GAP:
            groups[-1][1] = run.stop
        else:
            groups.append([run.start, run.stop])
    groups = [group for group in groups if seeds[group[0] : group[1]].any()]
    changes = np.searchsorted(detection.cycles, boundaries).tolist()
    events: list[slice] = []
    for (first, last), following in zip(groups, [*groups[1:], [len(seeds)]], strict=True):
        # An earlier stage tells nothing about this one's waveform.
        inception = max((change for change in changes if change < first - 8), default=0)
        start = max(first - _LEAD, inception, events[-1].stop if events else 0)
        stop = min(last + _TRAIL, following[0] if following[0] == len(seeds) else (last + following[0]) // 2)
        while stop - start > _LONGEST:
            late = [change for change in changes if start + _LONGEST // 3 < change < start + _LONGEST - _GAP]
            events.append(slice(start, max(late, default=start + _LONGEST - _GAP)))
            start = events[-1].stop
        events.append(slice(start, stop))
    return events
