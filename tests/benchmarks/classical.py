"""The classical baseline: third-difference detection, then linear least squares.

It is given the true stage boundaries, which the other methods have to find.
"""

from itertools import pairwise

import numpy as np

_LONGEST_SATURATION_CYCLES = 0.75


def saturated_samples(values, per_cycle):
    """A jump in the third difference starts a saturation, and the next one ends it."""
    third = np.abs(np.diff(values, 3, prepend=[values[0]] * 3))
    sound = 2 * np.abs(values).max() * (2 * np.sin(np.pi / per_cycle)) ** 3
    jumps = np.flatnonzero(third[3:] > 1.5 * sound + 5 * np.median(third)) + 3
    mask, free_from = np.zeros(len(values), bool), 0
    for start in jumps:
        if start >= free_from:
            latest = start + int(_LONGEST_SATURATION_CYCLES * per_cycle)
            ends = jumps[(jumps > start + per_cycle / 4) & (jumps <= latest)]
            stop = ends[0] if len(ends) else latest
            mask[start - 1 : stop + 1], free_from = True, stop + max(per_cycle / 10, 3)
    return mask


def correct(case):
    values = case.measured.copy()
    changes = np.searchsorted(case.cycles, np.add(case.primary.boundaries, case.recorder.delay_cycles))
    for start, stop in pairwise([0, *changes, len(values)]):
        if stop - start < 8:
            continue
        stage, time = values[start:stop], case.cycles[start:stop] - case.cycles[start]
        mask = saturated_samples(stage, case.recorder.samples_per_cycle)
        if mask.any() and (~mask).sum() >= 8:
            terms = np.column_stack([np.cos(2 * np.pi * time), np.sin(2 * np.pi * time), np.ones(len(time)), time])
            stage[mask] = terms[mask] @ np.linalg.lstsq(terms[~mask], stage[~mask])[0]
    return values
