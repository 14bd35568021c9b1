"""Correct one current: detect, fit and check each unbroken stretch, and replace what passes."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from desat.core.arrays import Floats
from desat.core.edits import ChannelEdits
from desat.core.errors import DesatError, Progress, ignore_progress
from desat.core.saturation.detect.clipping import quantisation_step
from desat.core.saturation.detect.network import Detection, detect
from desat.core.saturation.results import METHODS, Correction, Method, Segment
from desat.core.saturation.stretch import Current, Section
from desat.core.sections import waveform_sections, without_missing

_SHORTEST_CYCLES = 0.35
_FEWEST_SAMPLES = 6
_FEWEST_STEPS = 12
"""A channel that spans fewer quantisation steps holds only noise."""


def correct_current(values: ArrayLike, sample_rate: float, frequency: float, *, method: Method = "desat") -> Correction:
    """Correct an evenly sampled current. Rates are in hertz; NaN marks a missing sample."""
    samples = np.array(values, dtype=np.float64)
    if samples.ndim != 1 or not len(samples):
        raise DesatError(f"The current must be a one-dimensional array with samples, not one of shape {samples.shape}.")
    if not (0 < sample_rate < np.inf and 0 < frequency < np.inf):
        raise DesatError(f"The sample rate ({sample_rate}) and the frequency ({frequency}) must be positive.")
    time_s = np.arange(len(samples)) / sample_rate
    return correct(Current(time_s, samples, frequency, waveform_sections(time_s, frequency)), ChannelEdits(), method)


def correct(
    current: Current,
    edits: ChannelEdits,
    method: Method,
    known: tuple[Detection, ...] = (),
    progress: Progress = ignore_progress,
) -> Correction:
    """`known` are this current's detections from an earlier call, which edits do not change."""
    if method not in METHODS:
        raise DesatError(f"Unknown method '{method}'. Choose from {', '.join(METHODS)}.")
    time_s, values = current.time_s, current.values
    stretches = [
        stretch
        for stretch in without_missing(current.sections, values)
        if stretch.stop - stretch.start >= _FEWEST_SAMPLES
        and (time_s[stretch.stop - 1] - time_s[stretch.start]) * current.frequency_hz >= _SHORTEST_CYCLES
    ]
    if not stretches:
        return Correction("skipped", "No stretch is sampled fast and long enough to hold a waveform.", values)
    present = np.concatenate([values[stretch] for stretch in stretches])
    step = quantisation_step(present)
    if not step or (not edits.spans and np.ptp(present) < _FEWEST_STEPS * step):
        return Correction("clean", "", values)
    detections = known or tuple(
        detect(time_s[stretch] * current.frequency_hz, values[stretch]) for stretch in stretches
    )
    segments: list[Segment] = []
    boundaries_s: list[float] = []
    for stretch, detection in zip(stretches, detections, strict=True):
        section = Section(current, stretch, detection, edits, method)
        segments += section.segments(step, progress)
        boundaries_s += section.boundaries_s
    return replace(assembled(values, segments), boundaries_s=tuple(boundaries_s), detections=detections)


def assembled(recorded: Floats, segments: list[Segment]) -> Correction:
    """Replace the corrected segments, and nothing else."""
    ordered = tuple(sorted(segments, key=lambda segment: segment.start_s))
    left = [segment for segment in ordered if segment.status != "corrected"]
    reason = " ".join(dict.fromkeys(segment.reason for segment in left))
    if len(left) == len(ordered):
        return Correction("review" if left else "clean", reason, recorded, ordered)
    values = recorded.copy()
    for segment in ordered:
        if segment.status == "corrected":
            values[segment.samples] = segment.rebuilt
    forced = dict.fromkeys(segment.reason for segment in ordered if segment.forced)
    notes = [*forced, *([f"{len(left)} segment(s) left as recorded. {reason}"] if left else [])]
    return Correction("corrected", " ".join(notes), values, ordered)
