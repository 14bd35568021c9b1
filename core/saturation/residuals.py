"""Residual channels (IN, 3I0). One that sums the phases inherits their errors and has no core of its own."""

from dataclasses import replace

import numpy as np

from desat.core.arrays import Floats, runs
from desat.core.edits import ChannelEdits
from desat.core.saturation.channel import assembled
from desat.core.saturation.marks import REJECTED, marks_of
from desat.core.saturation.results import Correction, Event, Segment, SegmentStatus

_TOLERANCE = 0.1
_RECOMPUTED = "Recomputed from the corrected phases, because it is their sum."


def sum_gain(residual: Floats, phases: list[Floats], corrections: list[Correction]) -> float | None:
    """The factor by which `residual` is the recorded phases' sum; None when it is not."""
    total = np.sum(phases, axis=0)
    known = np.isfinite(total) & np.isfinite(residual)
    if not known.any():
        return None
    missing = np.sum([correction.values for correction in corrections], axis=0)[known] - total[known]
    total, residual = total[known], residual[known]
    strong = (np.abs(total) > 0.1 * np.abs(total).max()) | (np.abs(residual) > 0.1 * np.abs(residual).max())
    if not total[strong].any():
        return None
    gain = float(residual[strong] @ total[strong] / (total[strong] @ total[strong]))
    mismatch = residual - gain * total
    if not np.linalg.norm(mismatch[strong]) < _TOLERANCE * np.linalg.norm(residual[strong]):
        return None
    # A neutral CT of its own agrees with the corrected sum instead, and is right as it is.
    return gain if np.linalg.norm(mismatch) <= np.linalg.norm(mismatch - gain * missing) else None


def recomputed(
    time_s: Floats,
    residual: Floats,
    gain: float,
    phases: list[Floats],
    corrections: list[Correction],
    edits: ChannelEdits,
) -> Correction:
    changed, doubtful = np.zeros((2, len(time_s)), bool)
    variance, rebuilt = np.zeros(len(time_s)), residual.copy()
    for recorded, correction in zip(phases, corrections, strict=True):
        for segment in correction.segments:
            (changed if segment.status == "corrected" else doubtful)[segment.samples] = True
        for segment in correction.corrected_segments:
            rebuilt[segment.samples] += gain * (correction.values - recorded)[segment.samples]
            variance[segment.samples] += (gain * segment.band) ** 2
    marks = marks_of(edits.spans, time_s)
    changed &= np.isfinite(residual) & ~marks.deleted
    if not (changed | doubtful).any():
        return Correction("clean", "", residual)
    nothing = np.zeros(0)
    event = Event(slice(0, len(time_s)), nothing, rebuilt, np.sqrt(variance), nothing, np.zeros(0, bool), ())
    peak = max(float(np.nanmax(np.abs(signal))) for signal in (rebuilt, residual))

    def segment_of(run: slice, status: SegmentStatus, reason: str) -> Segment:
        error = float(np.nan_to_num(np.abs(rebuilt[run] - residual[run])).max()) / peak
        times = float(time_s[run.start]), float(time_s[run.stop - 1])
        return Segment(*times, run, status, reason, error, marks.covers(marks.accepted, run), event)

    segments = [
        segment_of(run, "rejected", REJECTED)
        if marks.covers(marks.rejected, run)
        else segment_of(run, "corrected", _RECOMPUTED)
        for run in marks.spans_of(changed)
    ]
    inherited = "It is the sum of the phases, and one of them was left as recorded here."
    segments += [segment_of(run, "review", inherited) for run in runs(doubtful & ~changed & ~marks.deleted)]
    result = assembled(residual, segments)
    return replace(result, reason=f"{_RECOMPUTED} {result.reason}".strip()) if result.status == "corrected" else result
