"""The published recipe, for comparison: fit four parameters to the unlabelled samples, and replace the rest."""

import numpy as np

from desat.core.correction.assess.learned import largest_error
from desat.core.correction.assess.windows import AssessedWindow, flagged_samples
from desat.core.correction.assessment import Assessment, Grade
from desat.core.correction.detect.grouping import seed_level
from desat.core.correction.fit import waveform
from desat.core.correction.fit.stages import samples_of
from desat.core.correction.fit.terms import basic_fit, stage_fit
from desat.core.correction.fit.windows import DetectedWindow
from desat.core.correction.results import FitWindow
from desat.core.numerics import NORMAL_90, shifted

_RUNAWAY = 5.0
"""A fit has run away if it passes this many times the network's estimate of the true peak."""


def as_published(detected: DetectedWindow) -> AssessedWindow:
    """Return a window as the paper's recipe would rebuild it.

    A stage with too few unlabelled samples to hold a fit is left as recorded.
    """
    cycles, recorded, peak = detected.cycles, detected.recorded, detected.evidence.peak
    detection, frequency_hz = detected.stretch.detections[detected.phase], detected.stretch.currents.frequency_hz
    level = seed_level(detected.options.sensitivity, 0.5)
    labelled = (np.interp(cycles, detection.cycles, detection.saturated) > level) | detected.added
    fitted, band, fits = recorded.copy(), np.zeros(len(cycles)), []
    for stage, in_stage in zip(detected.stages, samples_of(detected.stages, cycles), strict=True):
        time, sound = cycles[in_stage] - stage.start, ~labelled[in_stage]
        if stage.is_open:
            fitted[in_stage] = 0
        elif sound.sum() > waveform.BASIC_COUNT and not sound.all():
            model = basic_fit(stage, time[sound], recorded[in_stage][sound])
            wave, slopes = waveform.evaluate_basic(model.parameters, time)
            if np.abs(wave).max() < _RUNAWAY:
                fits.append(stage_fit(model, peak, frequency_hz))
                fitted[in_stage] = wave
                band[in_stage] = NORMAL_90 * np.sqrt(np.abs((slopes * (model.covariance @ slopes)).sum(0)))
    samples, rebuilt = shifted(detected.samples, detected.stretch.samples.start), np.where(labelled, fitted, recorded)
    window = FitWindow(
        samples,
        detected.in_units(fitted),
        detected.in_units(rebuilt),
        peak * band,
        np.zeros(0),
        ~labelled,
        tuple(fits),
        detected.cause,
        basis="paper",
    )
    # The recipe has no verdict, so its grade goes by the fit's own band.
    bound = float(np.linalg.norm(band * labelled) / (np.linalg.norm(rebuilt) + 1e-12))
    grade: Grade = "accurate" if bound <= largest_error() else "approximate"
    assessment = Assessment(grade, None, bound, (1 / (1 + bound), 1 + bound))
    assessed = AssessedWindow(window, labelled & (fitted != recorded), flagged_samples(detected), assessment)
    return assessed if detected.cause == "saturation" else assessed.objected_to("no sinusoid")
