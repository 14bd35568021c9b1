"""The published recipe, for comparison: fit four parameters to the unlabelled samples, and replace the rest."""

from itertools import pairwise

import numpy as np

from desat.core.arrays import Floats, Mask
from desat.core.saturation.fit import waveform
from desat.core.saturation.fit.search import StageModel
from desat.core.saturation.fit.stages import Stage
from desat.core.saturation.judge.band import NORMAL_90
from desat.core.saturation.rebuild import Rebuilt

_BASIC = slice(waveform.BASIC_COUNT)
_RUNAWAY = 5.0
"""Times the network's estimate of the true peak."""


def rebuild_as_published(stages: list[Stage], cycles: Floats, recorded: Floats, labelled: Mask) -> Rebuilt:
    """A stage with too few unlabelled samples to hold a fit is left as recorded."""
    fitted, band, models = recorded.copy(), np.zeros(len(cycles)), []
    edges = [0, *np.searchsorted(cycles, [stage.start for stage in stages[1:]]).tolist(), len(cycles)]
    for stage, (first, stop) in zip(stages, pairwise(edges), strict=True):
        sound = first + np.flatnonzero(~labelled[first:stop])
        if stage.is_open:
            fitted[first:stop] = 0
        elif len(sound) > waveform.BASIC_COUNT:
            model = _fit(stage, cycles[sound] - stage.start, recorded[sound])
            wave, slopes = waveform.evaluate(model.parameters, cycles[first:stop] - stage.start)
            if np.abs(wave).max() < _RUNAWAY:
                models.append(model)
                fitted[first:stop] = wave
                band[first:stop] = NORMAL_90 * np.sqrt(np.abs((slopes * (model.covariance @ slopes)).sum(0)))
    current = np.where(labelled, fitted, recorded)
    return Rebuilt(
        fitted, current, band, current - recorded, labelled & (fitted != recorded), np.zeros(0), tuple(models)
    )


def _fit(stage: Stage, time: Floats, current: Floats) -> StageModel:
    from scipy.optimize import least_squares  # slow to import, and only this method needs it

    parameters = waveform.first_guess(time, current, np.full(len(time), 1e3))

    def residuals(basic: Floats) -> Floats:
        parameters[_BASIC] = basic
        return waveform.evaluate_basic(parameters, time)[0] - current

    def jacobian(basic: Floats) -> Floats:
        parameters[_BASIC] = basic
        return waveform.evaluate_basic(parameters, time)[1].T

    found = least_squares(residuals, parameters[_BASIC].astype(np.float64), jacobian, method="lm", max_nfev=100)
    slopes, variance = jacobian(found.x), 2 * found.cost / (len(time) - waveform.BASIC_COUNT)
    covariance = np.zeros((len(parameters), len(parameters)))
    covariance[_BASIC, _BASIC] = variance * np.linalg.pinv(slopes.T @ slopes)
    return StageModel(stage, parameters, covariance, (), float(np.sqrt(variance)))
