"""Correct the phases of a set: the automatic result first, then each phase's own edits on top of it.

An edit stays local. It never changes another phase, and a span that is added changes only the segments it touches.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from desat.core.arrays import Floats, Mask, runs
from desat.core.edits import NORMAL_SENSITIVITY, ChannelEdits
from desat.core.errors import DesatError, Progress, ignore_progress
from desat.core.saturation.detect import Currents, Stretch, detect_saturation
from desat.core.saturation.fit import OtherCurrent
from desat.core.saturation.fit.episodes import (
    DetectedEpisode,
    FitOptions,
    boundaries_of,
    detected_episodes,
    fit_episodes,
)
from desat.core.saturation.judge import JudgedEpisode, judge_episode, unfollowed
from desat.core.saturation.published_recipe import as_published
from desat.core.saturation.replace import Decisions, assembled, decisions_of, overlapping, segments_of
from desat.core.saturation.results import METHODS, Correction, Method, Segment
from desat.core.sections import waveform_sections
from desat.core.threads import one_thread

_NO_WAVEFORM = "No stretch is sampled fast and long enough to hold a waveform."


def correct_current(values: ArrayLike, sample_rate: float, frequency: float, *, method: Method = "desat") -> Correction:
    """Correct an evenly sampled current. Rates are in hertz; NaN marks a missing sample."""
    samples = np.array(values, dtype=np.float64)
    if samples.ndim != 1 or not len(samples):
        raise DesatError(f"The current must be a one-dimensional array with samples, not one of shape {samples.shape}.")
    if not (0 < sample_rate < np.inf and 0 < frequency < np.inf):
        raise DesatError(f"The sample rate ({sample_rate}) and the frequency ({frequency}) must be positive.")
    time_s = np.arange(len(samples)) / sample_rate
    currents = Currents(time_s, (samples,), frequency, waveform_sections(time_s, frequency))
    with one_thread(len(samples)):
        return SetCorrector(currents, detect_saturation(currents), method).corrected(0, ChannelEdits())


def _unseen(marked: Mask, wrong: Mask) -> Mask:
    unseen = marked.copy()
    for run in runs(marked):
        unseen[run] = not wrong[run].any()
    return unseen


@dataclass(eq=False)
class SetCorrector:
    """Keeps the automatic result, so that an edit refits no more than it touches."""

    currents: Currents
    stretches: tuple[Stretch, ...]
    method: Method
    others: Sequence[OtherCurrent] = ()
    is_residual: bool = False
    """It follows saturated phases without being their sum, so any saturation in it is left for review."""
    accurate_only: bool = False
    progress: Progress = ignore_progress

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise DesatError(f"Unknown method '{self.method}'. Choose from {', '.join(METHODS)}.")

    @cached_property
    def _automatic(self) -> list[tuple[int, JudgedEpisode]]:
        options_by_phase = dict.fromkeys(range(len(self.currents.values)), FitOptions())
        return [found for stretch in self.stretches for found in self._examined(stretch, options_by_phase)]

    def _examined(self, stretch: Stretch, options_by_phase: dict[int, FitOptions]) -> list[tuple[int, JudgedEpisode]]:
        if self.method == "paper":
            every = (own for found in detected_episodes(stretch, options_by_phase, witnessed=False) for own in found)
            return [(detected.phase, self._permitted(as_published(detected))) for detected in every]
        results: list[tuple[DetectedEpisode, JudgedEpisode]] = []
        for fitted in fit_episodes(stretch, options_by_phase, self.others):
            self.progress(fitted.detected.part.stop / len(stretch.grid))
            for found in judge_episode(fitted):
                results.append((fitted.detected, self._permitted(found)))
        for detected, found in dict(results).items():  # each episode's last part
            starts = (own.episode.samples.start for other, own in results if other.phase == detected.phase)
            later = [start for start in starts if start >= found.episode.samples.stop]
            if rest := unfollowed(found, detected, min(later, default=stretch.samples.stop)):
                results.append((detected, rest))
        return [(detected.phase, found) for detected, found in results]

    def _permitted(self, judged: JudgedEpisode) -> JudgedEpisode:
        if self.is_residual and judged.episode.cause != "clipping":
            return judged.objected_to("residual")
        return (
            judged.objected_to("withheld")
            if self.accurate_only and judged.assessment.grade == "approximate"
            else judged
        )

    def corrected(self, phase: int, edits: ChannelEdits, original: Floats | None = None) -> Correction:
        """`original` is the channel as read, if the currents have samples filled in that it lacks."""
        time_s, values, frequency_hz = self.currents.time_s, self.currents.values[phase], self.currents.frequency_hz
        if not self.currents.unbroken:
            return Correction("skipped", _NO_WAVEFORM, values if original is None else original)
        stretches = self.stretches or (detect_saturation(self.currents, even_noise=True) if edits.spans else ())
        chosen = None if edits.boundaries_s is None else [at * frequency_hz for at in edits.boundaries_s]
        options = FitOptions(edits.sensitivity, chosen)
        if chosen is None and edits.sensitivity == NORMAL_SENSITIVITY:
            found = [own for at, own in self._automatic if at == phase]
        else:
            found = [own for stretch in stretches for _, own in self._examined(stretch, {phase: options})]
        boundaries_s = self._boundaries_s(stretches, phase, options, found)
        options = replace(options, settled=[at * frequency_hz for at in boundaries_s] if found else None)
        segments = self._segments(stretches, phase, options, found, decisions_of(edits.spans, time_s))
        return replace(
            assembled(values, segments, original),
            boundaries_s=boundaries_s,
            detections=tuple(stretch.detections[phase] for stretch in stretches),
        )

    def _segments(
        self,
        stretches: tuple[Stretch, ...],
        phase: int,
        options: FitOptions,
        found: list[JudgedEpisode],
        decisions: Decisions,
    ) -> list[Segment]:
        time_s = self.currents.time_s
        wrong, clipped = np.zeros((2, len(time_s)), bool)
        for own in found:
            wrong[own.episode.samples] |= own.shaded
        # A span that was forced or accepted under an earlier detector holds even if this one does not see it.
        added: Mask = decisions.added | _unseen(decisions.insisted, wrong)
        touched, segments = overlapping(wrong, added) if added.any() else added, list[Segment]()
        for stretch in stretches:
            clipped[stretch.samples] = stretch.clipped[phase]
            if added[stretch.samples].any():
                for _, own in self._examined(stretch, {phase: replace(options, added=added[stretch.samples])}):
                    segments += segments_of(own, touched[own.episode.samples], decisions, time_s, clipped)
                    touched[own.episode.samples] = False
        taken = np.zeros(len(time_s), bool)
        for segment in segments:
            taken[segment.samples] = True
        for own in found:
            segments += segments_of(own, own.shaded & ~taken[own.episode.samples], decisions, time_s, clipped)
        return segments

    def _boundaries_s(
        self, stretches: tuple[Stretch, ...], phase: int, options: FitOptions, found: list[JudgedEpisode]
    ) -> tuple[float, ...]:
        """Within an episode, the fit's boundaries are better than the detector's."""
        time_s, frequency_hz = self.currents.time_s, self.currents.frequency_hz
        known = [at / frequency_hz for stretch in stretches for at in boundaries_of(stretch, phase, options)]
        for own in found:
            if own.boundaries_s is not None and options.boundaries is None:
                first, last = time_s[own.episode.samples][[0, -1]] + np.array([0.2, -0.2]) / frequency_hz
                known = [*own.boundaries_s, *(at for at in known if not first < at < last)]
        return tuple(sorted(known))
