"""Residual channels (IN, 3I0). One that sums the phases inherits their errors and has no core of its own."""

from dataclasses import replace

import numpy as np

from desat.core.correction.assessment import Assessment, worst_of
from desat.core.correction.replace.decisions import decisions_of
from desat.core.correction.replace.segments import assembled
from desat.core.correction.results import Correction, FitWindow, Segment
from desat.core.numerics import Floats, runs
from desat.core.records.edits import ChannelEdits

_SLIGHT = 1 / 3
"""An error left in one phase is let pass below this share of what the others' corrections remove."""


def inherits_errors(residual: Floats, gain: float, phases: list[Floats], corrections: list[Correction]) -> bool:
    """A neutral CT of its own agrees with the corrected sum instead, and is right as it is."""
    recorded, corrected = np.sum(phases, axis=0), np.sum([correction.values for correction in corrections], axis=0)
    before, after = (np.nansum((residual - gain * total) ** 2) for total in (recorded, corrected))
    return bool(before <= after)


def _possible_error(segment: Segment, recorded: Floats) -> Floats:
    """Of a phase that was left as recorded, over its whole fit window. Unbounded if it was rejected, or not fitted."""
    window = segment.fit_window
    if segment.status != "review" or window is None or not len(window.fitted):
        return np.array([np.inf])
    return np.abs(window.rebuilt - recorded[window.samples]) + window.band


def recomputed(
    time_s: Floats,
    residual: Floats,
    gain: float,
    phases: list[Floats],
    corrections: list[Correction],
    edits: ChannelEdits,
) -> Correction:
    doubtful, shaded = np.zeros((2, len(time_s)), bool)
    variance, rebuilt = np.zeros(len(time_s)), residual.copy()
    fit_windows = [window for correction in corrections for window in correction.fit_windows]
    for recorded, correction in zip(phases, corrections, strict=True):
        for segment in correction.corrected_segments:
            shaded[segment.samples] = True
            rebuilt[segment.samples] += gain * (correction.values - recorded)[segment.samples]
            variance[segment.samples] += (gain * segment.band) ** 2
    for recorded, correction in zip(phases, corrections, strict=True):
        for segment in correction.segments:
            if segment.assessment.is_estimated:
                continue
            # The phases' errors largely cancel in their sum, so removing only some of them can make it worse.
            left = segment.fit_window.samples if segment.fit_window and segment.status == "review" else segment.samples
            possible = abs(gain) * _possible_error(segment, recorded)
            if np.linalg.norm(possible) < _SLIGHT * np.linalg.norm((rebuilt - residual)[left]):
                variance[left] = np.maximum(variance[left], possible**2)
            else:
                doubtful[left] = shaded[segment.samples] = True
    if not fit_windows:
        return Correction("clean", "", residual)
    decisions = decisions_of(edits.spans, time_s)
    shaded &= np.isfinite(rebuilt) & ~decisions.deleted
    nothing, cause = np.zeros(0), fit_windows[0].cause
    references = tuple(dict.fromkeys(name for window in fit_windows for name in window.references))
    window = FitWindow(
        slice(0, len(time_s)),
        nothing,
        rebuilt,
        np.sqrt(variance),
        nothing,
        np.zeros(0, bool),
        (),
        cause,
        references=references,
        basis="sum",
    )

    def segment_of(run: slice, assessment: Assessment) -> Segment:
        times = (float(time_s[run.start]), float(time_s[run.stop - 1]))
        accepted = decisions.meets(decisions.accepted, run)
        if decisions.covers(decisions.rejected, run):
            assessment = Assessment(None, "rejected")
        return Segment(*times, run, assessment, cause, accepted, window)

    def inherited(run: slice) -> Assessment:
        """The worst of the estimates that go into it. A phase whose slight error was let pass is in the band."""
        rebuilt_phases = (s for phase in corrections for s in phase.corrected_segments)
        return worst_of(
            s.assessment for s in rebuilt_phases if s.samples.start < run.stop and run.start < s.samples.stop
        )

    segments = [segment_of(run, inherited(run)) for run in decisions.spans_of(shaded & ~doubtful)]
    segments += [segment_of(run, Assessment(None, "inherited")) for run in runs(shaded & doubtful)]
    result = assembled(residual, segments)
    grounds = (segment.reason for segment in result.corrected_segments if not segment.assessment.is_forced)
    return replace(result, reason=f"{next(grounds, '')} {result.reason}".strip())
