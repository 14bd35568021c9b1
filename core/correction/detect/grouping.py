"""Group the detector's findings into fit windows, each short enough to fit as one."""

from collections.abc import Sequence

import numpy as np
import scipy

from desat.core.correction.detect.network import Detection, threshold
from desat.core.measuring.resampling import SAMPLES_PER_CYCLE
from desat.core.numerics import Mask, runs

_GAP = 3 * SAMPLES_PER_CYCLE
_LEAD = 6 * SAMPLES_PER_CYCLE
_TRAIL = 2 * SAMPLES_PER_CYCLE
_LONGEST = 40 * SAMPLES_PER_CYCLE


def seed_level(sensitivity: float, normal: float | None = None) -> float:
    """Return the probability that counts as saturation: the model's own at 0.5, and 50 times the odds at either end."""
    normal = normal or threshold("saturated")
    odds = normal / (1 - normal) * 50 ** (1 - 2 * sensitivity)
    return float(odds / (1 + odds))


def find_windows(
    detections: Sequence[Detection], seeds: Mask, free: Mask, boundaries: list[float], lead: int
) -> list[slice]:
    """Return spans of the grid that hold a seed, the lesser errors that go with it, and sound samples to fit on.

    `seeds` has a row for each phase, and only `free` samples count. A fit window starts `lead` samples before its
    fault does.
    """
    touched = np.zeros(seeds.shape[1], bool)
    for detection, seeded in zip(detections, seeds, strict=True):
        if seeded.any():
            faint = np.abs(detection.missing) > np.maximum(0.003 * detection.envelope, 2 * detection.spread)
            touched |= seeded | faint | (detection.disturbed > threshold("disturbed"))
            # A CT stays saturated for as long as the inrush lasts, whether or not the network still sees it.
            if (on_inrush := seeded & (detection.inrush > threshold("inrush"))).any():
                for run in runs(pulsing(detection)):
                    touched[run] |= np.maximum.accumulate(on_inrush[run])
    groups: list[list[int]] = []
    for run in runs(touched & free | seeds.any(0)):
        if groups and run.start - groups[-1][1] < _GAP:
            groups[-1][1] = run.stop
        else:
            groups.append([run.start, run.stop])
    groups = [group for group in groups if seeds[:, group[0] : group[1]].any()]
    changes = np.searchsorted(detections[0].cycles, boundaries).tolist()
    fit_windows: list[slice] = []
    for at, (first, last) in enumerate(groups):
        # An earlier stage tells nothing about this one's waveform.
        inception = max((change for change in changes if change < first - (-4 if lead else 8)), default=0)
        start = max(first - _LEAD, inception - lead, fit_windows[-1].stop if fit_windows else 0)
        stop = min(last + _TRAIL, (last + groups[at + 1][0]) // 2 if at + 1 < len(groups) else len(touched))
        while stop - start > _LONGEST:
            late = [change for change in changes if start + _LONGEST // 3 < change < start + _LONGEST - _GAP]
            fit_windows.append(slice(start, max(late, default=start + _LONGEST - _GAP)))
            start = fit_windows[-1].stop
        fit_windows.append(slice(start, stop))
    return fit_windows


def pulsing(detection: Detection) -> Mask:
    """Return where the two half-cycles are unlike, as they are in inrush and in no ordinary load."""
    current, half = detection.current, SAMPLES_PER_CYCLE // 2
    even = current + np.roll(current, half)
    swing, size = (
        scipy.ndimage.maximum_filter1d(signal, 3 * half, mode="nearest")
        - scipy.ndimage.minimum_filter1d(signal, 3 * half, mode="nearest")
        for signal in (even, current)
    )
    return (detection.inrush > threshold("inrush")) | (swing > 0.3 * size + 0.002 * np.abs(current).max())
