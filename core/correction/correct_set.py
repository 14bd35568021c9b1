"""Correct the phases of a set: the automatic result first, then each phase's own edits on top of it.

An edit stays local. It never changes another phase, and a span that is added changes only the segments it touches.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from desat.core.correction.assess import AssessedWindow, assess_window, checked_against_voltages, unfollowed
from desat.core.correction.detect import Currents, Stretch, detect_saturation
from desat.core.correction.fit import OtherCurrent
from desat.core.correction.fit.windows import (
    DetectedWindow,
    FitOptions,
    boundaries_of,
    detected_windows,
    fitted_windows,
)
from desat.core.correction.joint import JointPart
from desat.core.correction.published_recipe import as_published
from desat.core.correction.replace import Decisions, assembled, decisions_of, overlapping, segments_of
from desat.core.correction.results import METHODS, Correction, Method, Segment
from desat.core.errors import DesatError, Progress, ignore_progress
from desat.core.numerics import Floats, Mask, one_thread, runs
from desat.core.records.edits import NORMAL_SENSITIVITY, ChannelEdits
from desat.core.records.sections import waveform_sections

_NO_WAVEFORM = "The sample rate is too low, or the record too short, to hold a waveform."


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
    joint: dict[Stretch, JointPart] = field(default_factory=dict)
    """What the joint fits of long events have settled. The staged fit takes the rest."""

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise DesatError(f"Unknown method '{self.method}'. Choose from {', '.join(METHODS)}.")

    @cached_property
    def automatic(self) -> list[tuple[int, AssessedWindow]]:
        """Each assessed window with its phase, before any edit. The record's relations may then amend them."""

        def options(stretch: Stretch, phase: int) -> FitOptions:
            """A residual is only shown, so a search for its stages would be wasted."""
            return FitOptions(settled=boundaries_of(stretch, phase, FitOptions()) if self.is_residual else None)

        found = []
        for stretch in self.stretches:
            found += self._checked(stretch, {k: options(stretch, k) for k in range(len(self.currents.values))})
        return found

    def changes(self, stretch: Stretch) -> Floats:
        """Return what the automatic result adds to each phase's samples in a stretch; NaN where it leaves them."""
        changes = np.zeros((len(self.currents.values), len(self.currents.time_s)))
        for phase, assessed in self.automatic:
            window, recorded = assessed.fit_window, self.currents.values[phase]
            change = window.rebuilt - recorded[window.samples] if assessed.assessment.is_estimated else np.nan
            changes[phase, window.samples] += np.where(assessed.shaded, change, 0)
        return changes[:, stretch.samples]

    def rest_on(self, joint: Mapping[Stretch, JointPart]) -> None:
        """Leave to the joint fits what they have settled in this set."""
        if (own := {stretch: joint[stretch] for stretch in self.stretches if stretch in joint}) != self.joint:
            self.joint = own
            vars(self).pop("automatic", None)

    def _checked(self, stretch: Stretch, options_by_phase: dict[int, FitOptions]) -> list[tuple[int, AssessedWindow]]:
        """Return a stretch's windows from the joint and the staged fits, checked against the voltages."""
        if (joint := self.joint.get(stretch)) is None:
            found = self._examined(stretch, options_by_phase)
        else:
            rest = {phase: replace(options, taken=joint.settled[phase]) for phase, options in options_by_phase.items()}
            found = [(phase, self._permitted(one)) for phase, one in joint.completed(self._examined(stretch, rest))]
        return found if self.method == "paper" else checked_against_voltages(stretch, found)

    def _examined(self, stretch: Stretch, options_by_phase: dict[int, FitOptions]) -> list[tuple[int, AssessedWindow]]:
        if self.method == "paper":
            every = (
                window for found in detected_windows(stretch, options_by_phase, referenced=False) for window in found
            )
            return [(detected.phase, self._permitted(as_published(detected))) for detected in every]
        results: list[tuple[DetectedWindow, AssessedWindow]] = []
        for fitted in fitted_windows(stretch, options_by_phase, self.others):
            self.progress(fitted.detected.part.stop / len(stretch.grid))
            for found in assess_window(fitted):
                results.append((fitted.detected, self._permitted(found)))
        for detected, found in dict(results).items():  # each fit window's last part
            starts = (assessed.fit_window.samples.start for other, assessed in results if other.phase == detected.phase)
            later = [start for start in starts if start >= found.fit_window.samples.stop]
            if rest := unfollowed(found, detected, min(later, default=stretch.samples.stop)):
                results.append((detected, rest))
        return [(detected.phase, found) for detected, found in results]

    def _refitted(self, stretch: Stretch, phase: int, options: FitOptions) -> list[AssessedWindow]:
        """Fit one phase again with the analyst's options. It must still agree with its voltages."""
        return [assessed for at, assessed in self._checked(stretch, {phase: options}) if at == phase]

    def _permitted(self, assessed: AssessedWindow) -> AssessedWindow:
        if not assessed.assessment.is_estimated and not len(assessed.fit_window.fitted):
            return assessed
        if self.is_residual and assessed.fit_window.cause != "clipping":
            return assessed.objected_to("residual")
        return (
            assessed.objected_to("withheld")
            if self.accurate_only and assessed.assessment.grade == "approximate"
            else assessed
        )

    def corrected(self, phase: int, edits: ChannelEdits, original: Floats | None = None) -> Correction:
        """Return one phase's correction.

        `original` is the channel as read, if the currents have samples filled in that it lacks.
        """
        time_s, values, frequency_hz = self.currents.time_s, self.currents.values[phase], self.currents.frequency_hz
        if not self.currents.unbroken:
            return Correction("skipped", _NO_WAVEFORM, values if original is None else original)
        stretches = self.stretches or (detect_saturation(self.currents, even_noise=True) if edits.spans else ())
        chosen = None if edits.boundaries_s is None else [at * frequency_hz for at in edits.boundaries_s]
        options = FitOptions(edits.sensitivity, chosen)
        if chosen is None and edits.sensitivity == NORMAL_SENSITIVITY:
            found = [assessed for at, assessed in self.automatic if at == phase]
        else:
            found = [assessed for stretch in stretches for assessed in self._refitted(stretch, phase, options)]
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
        found: list[AssessedWindow],
        decisions: Decisions,
    ) -> list[Segment]:
        time_s, values = self.currents.time_s, self.currents.values[phase]
        wrong, clipped = np.zeros((2, len(time_s)), bool)
        for assessed in found:
            wrong[assessed.fit_window.samples] |= assessed.shaded
        # A span that was forced or accepted under an earlier detector holds even if this one does not see it.
        added: Mask = decisions.added | _unseen(decisions.insisted, wrong)
        # The joint fit already has an estimate for every sample of its window, so a span there needs no other fit.
        widened = {one: added[one.fit_window.samples].copy() for one in found if one.fit_window.basis == "relation"}
        for assessed in widened:
            added[assessed.fit_window.samples] = False
        touched, segments = overlapping(wrong, added) if added.any() else added, list[Segment]()
        for stretch in stretches:
            clipped[stretch.samples] = stretch.clipped[phase]
            if added[stretch.samples].any():
                for _, assessed in self._examined(stretch, {phase: replace(options, added=added[stretch.samples])}):
                    segments += segments_of(
                        assessed, touched[assessed.fit_window.samples], decisions, time_s, clipped, values
                    )
                    touched[assessed.fit_window.samples] = False
        taken = np.zeros(len(time_s), bool)
        for segment in segments:
            taken[segment.samples] = True
        for assessed in found:
            shaded = (assessed.shaded | widened.get(assessed, False)) & ~taken[assessed.fit_window.samples]
            segments += segments_of(assessed, shaded, decisions, time_s, clipped, values)
        return [
            replace(segment, is_drawn=True, is_detected=bool(wrong[segment.samples].any()))
            if decisions.added[segment.samples].any()
            else segment
            for segment in segments
        ]

    def _boundaries_s(
        self, stretches: tuple[Stretch, ...], phase: int, options: FitOptions, found: list[AssessedWindow]
    ) -> tuple[float, ...]:
        """Return the times at which a phase's stages change.

        Within a fit window, the fit's boundaries are better than the detector's.
        """
        time_s, frequency_hz = self.currents.time_s, self.currents.frequency_hz
        known = [at / frequency_hz for stretch in stretches for at in boundaries_of(stretch, phase, options)]
        for assessed in found:
            if assessed.boundaries_s is not None and options.boundaries is None:
                first, last = time_s[assessed.fit_window.samples][[0, -1]] + np.array([0.2, -0.2]) / frequency_hz
                known = [*assessed.boundaries_s, *(at for at in known if not first < at < last)]
        return tuple(sorted(known))
