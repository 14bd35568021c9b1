"""A fit window, judged and put in the record's units: what segments are cut from."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from desat.core.correction.assess import grading
from desat.core.correction.assess.learned import rough_band_factor
from desat.core.correction.assess.measures import measures_of
from desat.core.correction.assess.rebuild import Rebuilt, rebuild
from desat.core.correction.assess.unexplained import unseen_error
from desat.core.correction.assess.voltage_check import contradictions
from desat.core.correction.assessment import Assessment, Reason
from desat.core.correction.detect import Stretch
from desat.core.correction.detect.grouping import pulsing, seed_level
from desat.core.correction.fit.terms import core_fit, stage_fits
from desat.core.correction.fit.windows import LEAST_ERROR, DetectedWindow, FittedWindow
from desat.core.correction.results import SATURATED_ERROR, Cause, FitWindow
from desat.core.measuring.resampling import resample
from desat.core.numerics import Floats, Mask, runs, shifted

_LEAST_SEGMENT_ERROR = 0.008
_PLAIN_ERROR = 0.15
_UNREMARKABLE_SHARE = 0.05
_UNEXPLAINED_BANDS, _EXPLAINED_SHARE = 2.0, 0.33
"""An error that the excitation curve does not explain must stand out this much further."""
_TRUSTED_BELOW = 0.01
_MINOR_PHASE = 0.2
"""A phase whose peak is under this share of its set's is a minor one."""


@dataclass(frozen=True, eq=False)
class AssessedWindow:
    """A fit window with its assessment, and the samples that are wrong in it."""

    fit_window: FitWindow
    wrong: Mask
    """Within the fit window: the samples that the estimate would replace."""
    flagged: Mask
    """The samples that are shown for review, if the estimate is not put in place."""
    assessment: Assessment
    boundaries_s: tuple[float, ...] | None = None
    """The fit's, where they are better than the detector's."""

    @property
    def shaded(self) -> Mask:
        return self.wrong if self.assessment.is_estimated else self.flagged

    def outside(self, taken: Mask, first: int) -> "AssessedWindow":
        """Return the window without the samples that another fit has `taken`, in a mask that begins at `first`."""
        free = ~taken[shifted(self.fit_window.samples, -first)]
        return replace(self, wrong=self.wrong & free, flagged=self.flagged & free)

    def objected_to(self, reason: Reason) -> "AssessedWindow":
        return replace(self, assessment=replace(self.assessment, grade=None, reason=reason))


def assess_window(fitted: FittedWindow) -> list[AssessedWindow]:
    """Return the assessed parts of a fit window: none where there is nothing to show, and two where only its start is
    accurate.
    """
    detected, fit, frequency_hz = fitted.detected, fitted.fit, fitted.detected.stretch.currents.frequency_hz
    rebuilt, band = rebuild(fitted)
    found, peak = measures_of(fitted, band), detected.evidence.peak
    prediction, agreeing = (
        grading.predicted(fitted, found),
        "" if detected.cause == "clipping" else fitted.agreeing or "",
    )
    assessment = grading.assessment_of(prediction, found.share, grading.veto_of(fitted, found), agreeing)
    odds = grading.healthy_odds(prediction, agreeing)
    dismissed = grading.is_probably_healthy(odds, found.share, detected.options.sensitivity) and not fit.without_curve
    wrong = standing_out(rebuilt, detected)
    if not assessment.is_estimated:
        slight = found.share < _UNREMARKABLE_SHARE and not wrong.any()
    else:
        slight = found.size * peak < LEAST_ERROR * detected.stretch.currents.peaks[detected.phase]
    # A sound phase beside a large fault holds tails and ringing that are no CT's, and bears on no finding.
    largest = max(detected.stretch.currents.peaks)
    is_minor = peak < _MINOR_PHASE * largest and found.size * peak < SATURATED_ERROR * largest
    slight = slight or (is_minor and not assessment.is_accurate)
    if (dismissed or (slight and not detected.clipped.any())) and not detected.added.any():
        return []
    widening = 1.0 if assessment.is_accurate else rough_band_factor()
    window = FitWindow(
        shifted(detected.samples, detected.stretch.samples.start),
        fitted=detected.in_units(rebuilt.fitted),
        rebuilt=detected.in_units(rebuilt.current),
        band=peak * np.hypot(widening * rebuilt.band, unseen_error(fitted, rebuilt.current)),
        flux=np.interp(detected.cycles, fit.cycles, fit.flux / (np.abs(fit.flux).max() or 1)),
        trusted=(np.abs(rebuilt.missing) < _TRUSTED_BELOW) & ~detected.added,
        fits=stage_fits(detected.evidence, fit, detected.stages, band, frequency_hz),
        cause="inrush" if not fit.stages else "clipping" if detected.cause == "clipping" else "saturation",
        expected_error=prediction.expected_error,
        references=fit.references,
        core=None if detected.cause == "clipping" else core_fit(detected.evidence, fit),
    )
    changes = tuple(model.stage.start / frequency_hz for model in fit.stages[1:] if model.stage.follows_change)
    has_stages = assessment.is_accurate and fit.stages and not fit.led
    whole = AssessedWindow(window, wrong, flagged_samples(detected), assessment, changes if has_stages else None)
    if assessment.grade == "approximate" or assessment.reason == "no better":
        return _with_accurate_start(whole, rebuilt, detected)
    return [whole]


def _with_accurate_start(whole: AssessedWindow, rebuilt: Rebuilt, detected: DetectedWindow) -> list[AssessedWindow]:
    """Return the window in two parts, cut at the last sound sample at which the record can take over with no step."""
    stop, bound = grading.accurate_start(rebuilt, detected.recorded, whole.assessment.error_bound or 0)
    level = np.flatnonzero(np.abs(rebuilt.current - detected.recorded)[:stop] < LEAST_ERROR)
    early = np.arange(len(whole.wrong)) < (level[-1] if len(level) and not detected.added.any() else 0)
    if not ((whole.wrong & early).any() and (whole.flagged & ~early).any()):
        return [whole]
    start = Assessment("accurate", None, bound, (1 - bound, 1 + bound))
    return [
        AssessedWindow(whole.fit_window, whole.wrong & early, whole.flagged & early, start),
        replace(whole, wrong=whole.wrong & ~early, flagged=whole.flagged & ~early),
    ]


def flagged_samples(detected: DetectedWindow) -> Mask:
    """Return the samples to flag for review.

    Where the fit is in doubt the detector says where the trouble is: one span, not one for each cycle.
    """
    detection, cycles = detected.stretch.detections[detected.phase], detected.cycles
    flagged: Mask = (
        np.interp(cycles, detection.cycles, detection.saturated) > seed_level(detected.options.sensitivity) / 2
    )
    flagged = detected.clipped | (flagged & (detected.cause != "clipping"))
    for before, after in pairwise(runs(flagged)):
        flagged[before.stop : after.start] = cycles[after.start] - cycles[before.stop] < 1
    return flagged | detected.added


def standing_out(rebuilt: Rebuilt, detected: DetectedWindow) -> Mask:
    """Return the samples whose error stands out from its uncertainty.

    A slight error that its own uncertainty could explain may be no error: those samples stay.
    """
    wrong, certain, recorded = rebuilt.wrong.copy(), detected.added | detected.clipped, detected.recorded
    for run in runs(rebuilt.wrong):
        wrong[run] = certain[run].any() or _stands_out(rebuilt, recorded, run)
    return wrong


def _stands_out(rebuilt: Rebuilt, recorded: Floats, run: slice) -> bool:
    missing, worst = rebuilt.missing[run], int(np.abs(rebuilt.missing[run]).argmax())
    error = min(abs(missing[worst]), np.abs(rebuilt.current[run] - recorded[run]).max())
    explained = rebuilt.by_curve[run] @ missing > _EXPLAINED_SHARE * missing @ missing
    band = rebuilt.band[run][worst] * (1 if explained else _UNEXPLAINED_BANDS)
    return bool(error >= _LEAST_SEGMENT_ERROR and error > min(band, _PLAIN_ERROR))


def unfollowed(found: AssessedWindow, detected: DetectedWindow, limit: int) -> AssessedWindow | None:
    """Return the saturation that goes on after a fit window, if any does.

    Inrush can outlast a fit window, and its CT stays saturated. That rest, up to sample `limit`, needs review.
    """
    stretch, window, part = detected.stretch, found.fit_window, detected.part
    if window.cause != "inrush" or not found.assessment.is_estimated:
        return None
    missing = (window.rebuilt - detected.in_units(detected.recorded)) / detected.evidence.peak
    if np.abs(missing[detected.cycles > detected.cycles[-1] - 1]).max() < LEAST_ERROR:
        return None
    goes_on = np.append(pulsing(stretch.detections[detected.phase])[part.stop :], False)
    rest = stretch.samples_of(slice(min(part.stop, len(stretch.grid) - 1), part.stop + int(goes_on.argmin())))
    samples = slice(window.samples.stop, min(rest.stop + stretch.samples.start, limit))
    return (
        left_for_review(stretch, detected.phase, samples, "inrush", "unfollowed")
        if samples.stop > samples.start
        else None
    )


def left_for_review(stretch: Stretch, phase: int, samples: slice, cause: Cause, reason: Reason) -> AssessedWindow:
    """Return a window with no estimate, in which all of the record's `samples` need review."""
    recorded, nothing = stretch.currents.values[phase][samples], np.zeros(0)
    wrong = np.ones(len(recorded), bool)
    window = FitWindow(samples, nothing, recorded, 0 * recorded, nothing, ~wrong, (), cause)
    return AssessedWindow(window, wrong, wrong, Assessment(None, reason))


def checked_against_voltages(
    stretch: Stretch, found: list[tuple[int, AssessedWindow]]
) -> list[tuple[int, AssessedWindow]]:
    """Send to review each fault current that its voltages contradict, even as corrected. `found` is by phase."""
    if not stretch.currents.is_paired or stretch.voltages is None:
        return found
    currents = np.array([detection.current for detection in stretch.detections])
    for phase in {phase for phase, _ in found}:
        values = stretch.currents.values[phase].copy()
        for assessed in (assessed for at, assessed in found if at == phase and assessed.assessment.is_estimated):
            values[assessed.fit_window.samples][assessed.wrong] = assessed.fit_window.rebuilt[assessed.wrong]
        currents[phase] = resample(stretch.grid, stretch.cycles, values[stretch.samples])
        currents[phase] -= stretch.currents.offsets[phase]
    per_cycle = (len(stretch.cycles) - 1) / np.ptp(stretch.cycles)
    for contradiction in contradictions(currents, stretch.voltages, int(per_cycle / 2.5)):
        phase, samples = contradiction.phase, shifted(stretch.samples_of(contradiction.span), stretch.samples.start)
        met = [assessed for at, assessed in found if at == phase and _shades(assessed, samples)]
        if all(assessed.assessment.is_estimated for assessed in met):
            found = [(at, _outside(assessed, samples) if assessed in met else assessed) for at, assessed in found]
            found.append((phase, left_for_review(stretch, phase, samples, "unexplained", contradiction.reason)))
    return found


def _within(assessed: AssessedWindow, samples: slice) -> Mask:
    at = np.arange(assessed.fit_window.samples.start, assessed.fit_window.samples.stop)
    return (at >= samples.start) & (at < samples.stop)


def _shades(assessed: AssessedWindow, samples: slice) -> bool:
    return bool((assessed.shaded & _within(assessed, samples)).any())


def _outside(assessed: AssessedWindow, samples: slice) -> AssessedWindow:
    """Return the window without any run of replaced samples that touches `samples`."""
    kept, within = assessed.wrong.copy(), _within(assessed, samples)
    for run in runs(assessed.wrong):
        kept[run] = not within[run].any()
    return replace(assessed, wrong=kept, flagged=assessed.flagged & ~within)
