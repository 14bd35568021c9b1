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
from desat.core.saturation.attempts import Brief, Suspect, attempts, boundaries_of, suspects
from desat.core.saturation.bystanders import Bystander
from desat.core.saturation.judged import Judged, judged, unfollowed
from desat.core.saturation.marks import Marks, marks_of
from desat.core.saturation.published_recipe import as_published
from desat.core.saturation.reading import Currents, Reading, read_currents
from desat.core.saturation.results import METHODS, Correction, Method, Segment
from desat.core.saturation.segments import assembled, overlapping, segments_of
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
        return SetCorrector(currents, read_currents(currents), method).corrected(0, ChannelEdits())


def _unseen(marked: Mask, wrong: Mask) -> Mask:
    unseen = marked.copy()
    for run in runs(marked):
        unseen[run] = not wrong[run].any()
    return unseen


@dataclass(eq=False)
class SetCorrector:
    """Keeps the automatic result, so that an edit refits no more than it touches."""

    currents: Currents
    readings: tuple[Reading, ...]
    method: Method
    others: Sequence[Bystander] = ()
    doubt: str | None = None
    """A reason, from outside these channels, to leave any saturation in them for review."""
    progress: Progress = ignore_progress

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise DesatError(f"Unknown method '{self.method}'. Choose from {', '.join(METHODS)}.")

    @cached_property
    def _automatic(self) -> list[tuple[int, Judged]]:
        briefs = dict.fromkeys(range(len(self.currents.values)), Brief())
        return [found for reading in self.readings for found in self._examined(reading, briefs)]

    def _examined(self, reading: Reading, briefs: dict[int, Brief]) -> list[tuple[int, Judged]]:
        if self.method == "paper":
            every = (own for found in suspects(reading, briefs, witnessed=False) for own in found)
            return [(suspect.phase, as_published(suspect)) for suspect in every]
        results: list[tuple[Suspect, Judged]] = []
        for attempt in attempts(reading, briefs, self.others):
            self.progress(attempt.suspect.part.stop / len(reading.grid))
            if found := judged(attempt):
                if self.doubt and found.episode.cause != "clipping":
                    found = replace(found, objection=self.doubt)
                results.append((attempt.suspect, found))
        for suspect, found in results[:]:
            starts = (own.episode.samples.start for other, own in results if other.phase == suspect.phase)
            later = [start for start in starts if start >= found.episode.samples.stop]
            if rest := unfollowed(found, suspect, min(later, default=reading.samples.stop)):
                results.append((suspect, rest))
        return [(suspect.phase, found) for suspect, found in results]

    def corrected(self, phase: int, edits: ChannelEdits, original: Floats | None = None) -> Correction:
        """`original` is the channel as read, if the currents have samples filled in that it lacks."""
        time_s, values, frequency_hz = self.currents.time_s, self.currents.values[phase], self.currents.frequency_hz
        if not self.currents.stretches:
            return Correction("skipped", _NO_WAVEFORM, values if original is None else original)
        readings = self.readings or (read_currents(self.currents, even_noise=True) if edits.spans else ())
        chosen = None if edits.boundaries_s is None else [at * frequency_hz for at in edits.boundaries_s]
        brief = Brief(edits.sensitivity, chosen)
        if chosen is None and edits.sensitivity == NORMAL_SENSITIVITY:
            found = [own for at, own in self._automatic if at == phase]
        else:
            found = [own for reading in readings for _, own in self._examined(reading, {phase: brief})]
        boundaries_s = self._boundaries_s(readings, phase, brief, found)
        brief = replace(brief, settled=[at * frequency_hz for at in boundaries_s] if found else None)
        segments = self._segments(readings, phase, brief, found, marks_of(edits.spans, time_s))
        return replace(
            assembled(values, segments, original),
            boundaries_s=boundaries_s,
            detections=tuple(reading.detections[phase] for reading in readings),
        )

    def _segments(
        self, readings: tuple[Reading, ...], phase: int, brief: Brief, found: list[Judged], marks: Marks
    ) -> list[Segment]:
        time_s = self.currents.time_s
        wrong, clipped = np.zeros((2, len(time_s)), bool)
        for own in found:
            wrong[own.episode.samples] |= own.wrong
        # A span that was forced or accepted under an earlier detector holds even if this one does not see it.
        added: Mask = marks.added | _unseen(marks.insisted, wrong)
        touched, segments = overlapping(wrong, added) if added.any() else added, list[Segment]()
        for reading in readings:
            clipped[reading.samples] = reading.clipped[phase]
            if added[reading.samples].any():
                for _, own in self._examined(reading, {phase: replace(brief, added=added[reading.samples])}):
                    segments += segments_of(own, touched[own.episode.samples], marks, time_s, clipped)
                    touched[own.episode.samples] = False
        taken = np.zeros(len(time_s), bool)
        for segment in segments:
            taken[segment.samples] = True
        for own in found:
            segments += segments_of(own, own.wrong & ~taken[own.episode.samples], marks, time_s, clipped)
        return segments

    def _boundaries_s(
        self, readings: tuple[Reading, ...], phase: int, brief: Brief, found: list[Judged]
    ) -> tuple[float, ...]:
        """Within an episode, the fit's boundaries are better than the detector's."""
        time_s, frequency_hz = self.currents.time_s, self.currents.frequency_hz
        known = [at / frequency_hz for reading in readings for at in boundaries_of(reading, phase, brief)]
        for own in found:
            if own.boundaries_s is not None and brief.boundaries is None:
                first, last = time_s[own.episode.samples][[0, -1]] + np.array([0.2, -0.2]) / frequency_hz
                known = [*own.boundaries_s, *(at for at in known if not first < at < last)]
        return tuple(sorted(known))
