"""Recorder clipping: the input's range ran out. It says nothing about the CT."""

import numpy as np

from desat.core.arrays import Floats, runs

REASON = "The recorder clipped: the current is flat at the end of the input's range. This is not CT saturation."


def clipped_runs(values: Floats, step: float) -> list[slice]:
    """Flat runs at an extreme, entered too steeply to be a rounded crest. `step` is the quantisation step.

    The limits that a CFG declares are too often placeholders to be used for this.
    """
    low, high = float(values.min()), float(values.max())
    found = []
    for extreme in (low, high):
        if abs(extreme) < 0.6 * max(high, -low) or (flat := values == extreme).sum() < 3:
            continue
        plateaus = [
            run for run in runs(flat) if run.stop - run.start > 1 and run.start > 1 and run.stop < len(values) - 1
        ]
        shoulders = [min(abs(values[run.start - 2] - extreme), abs(values[run.stop + 1] - extreme)) for run in plateaus]
        # Two equal samples straddle any crest that is sampled symmetrically; three never do.
        if any(run.stop - run.start > 2 and drop > 40 * step for run, drop in zip(plateaus, shoulders, strict=True)):
            found += plateaus
    return sorted(found, key=lambda run: run.start)


def quantisation_step(values: Floats) -> float:
    """The smallest difference between two recorded values."""
    gaps = np.diff(np.sort(values[:: len(values) // 20_000 + 1]))
    gaps = gaps[gaps > 1e-9 * np.abs(values).max()]
    return float(gaps.min()) if len(gaps) else 0.0
