"""Residual channels (IN, 3I0). One that sums the phases inherits their errors and has no core of its own."""

from dataclasses import replace

import numpy as np

from desat.core.arrays import Floats, runs
from desat.core.edits import ChannelEdits
from desat.core.saturation.assessment import Assessment, worst_of
from desat.core.saturation.replace.decisions import decisions_of
from desat.core.saturation.replace.segments import assembled
from desat.core.saturation.results import Correction, Episode, Segment

_SLIGHT = 1 / 3
"""An error left in one phase is let pass below this share of what the others' corrections remove."""


def inherits_errors(residual: Floats, gain: float, phases: list[Floats], corrections: list[Correction]) -> bool:
    """A neutral CT of its own agrees with the corrected sum instead, and is right as it is."""
    recorded, corrected = np.sum(phases, axis=0), np.sum([own.values for own in corrections], axis=0)
    before, after = (np.nansum((residual - gain * total) ** 2) for total in (recorded, corrected))
    return bool(before <= after)


def _possible_error(segment: Segment, recorded: Floats) -> Floats:
    """Of a phase that was left as recorded, over its whole episode. Unbounded if it was rejected, or not fitted."""
    episode = segment.episode
    if segment.status != "review" or episode is None or not len(episode.fitted):
        return np.array([np.inf])
    return np.abs(episode.rebuilt - recorded[episode.samples]) + episode.band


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
    episodes = [episode for correction in corrections for episode in correction.episodes]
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
            left = segment.episode.samples if segment.episode and segment.status == "review" else segment.samples
            possible = abs(gain) * _possible_error(segment, recorded)
            if np.linalg.norm(possible) < _SLIGHT * np.linalg.norm((rebuilt - residual)[left]):
                variance[left] = np.maximum(variance[left], possible**2)
            else:
                doubtful[left] = shaded[segment.samples] = True
    if not episodes:
        return Correction("clean", "", residual)
    decisions = decisions_of(edits.spans, time_s)
    shaded &= np.isfinite(rebuilt) & ~decisions.deleted
    nothing, cause = np.zeros(0), episodes[0].cause
    witnesses = tuple(dict.fromkeys(name for own in episodes for name in own.witnesses))
    episode = Episode(
        slice(0, len(time_s)),
        nothing,
        rebuilt,
        np.sqrt(variance),
        nothing,
        np.zeros(0, bool),
        (),
        cause,
        witnesses=witnesses,
        basis="sum",
    )

    def segment_of(run: slice, assessment: Assessment) -> Segment:
        times, accepted = (
            (float(time_s[run.start]), float(time_s[run.stop - 1])),
            decisions.meets(decisions.accepted, run),
        )
        if decisions.covers(decisions.rejected, run):
            assessment = Assessment(None, "rejected")
        return Segment(*times, run, assessment, cause, accepted, episode)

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
