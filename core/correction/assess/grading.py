"""Grade one phase in one fit window, from a calibrated estimate of its error and from physical vetoes."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from desat.core.correction.assess.learned import largest_error, largest_loop_error, largest_share, learned
from desat.core.correction.assess.measures import Measures, traits_of
from desat.core.correction.assess.rebuild import Rebuilt
from desat.core.correction.assessment import Assessment, Grade, Reason
from desat.core.correction.fit.windows import FittedWindow
from desat.core.numerics import Floats

_REVIEW_ODDS = 0.01
"""The odds that the current is healthy, above which it is left as recorded. To alter one is the worst harm."""
_DISMISS_ODDS = 1.0
"""The same odds, above which nothing is shown at all: the current is more likely healthy than not."""
_SLIGHT_SHARE = 0.1
"""An error under this share of the RMS current must be that much likelier to be worth a review."""
_AGREEMENT_ODDS = 100.0
"""How much likelier a current is to be healthy when another sensor agrees with it."""
_PART_OF_THE_LIMIT = 0.85
"""At this share of the limit, simulated fit windows' starts are wrong as often as whole fit windows at the limit."""
_LEAST_SWING = 0.3
"""A current that swings by less than this share of its size in a cycle is direct, not alternating."""
_MOST_PASSED = 0.3
"""The largest share of the current that a CT may pass, if a fit without a curve is to be trusted. Of such simulated
fits, 3 in 1000 are healthy currents below it, and 5 in 100 above."""
_FARTHEST_FROM_EXTREME = 0.4
"""The error must lie within this share of the flux's swing from an extreme. A core saturates at its extremes, so an
error nearer the middle is not saturation."""
_LARGEST_CONVERTER = 3.0
"""No converter gives this many times the peak of a full load, so a flat top there is the recorder's."""
_QUICKEST_BREAKER_CYCLES = 2.0
"""No breaker clears sooner, so a current that stops before this was forced down."""


@dataclass(frozen=True)
class Prediction:
    """What the learned model expects of an estimate. Errors are RMS, over the RMS current."""

    healthy_odds: float
    expected_error: float
    """The median, among estimates like this one."""
    error_bound: float
    """It holds 9 times in 10."""
    size_range: tuple[float, float]
    loop_error_bound: float
    """The same for the worst half-cycle, over the largest half-cycle's current."""


def predicted(fitted: FittedWindow, measures: Measures) -> Prediction:
    """Run the learned model on a fit window's measures."""
    outputs = learned("windows")(measures.inputs() | traits_of(fitted))[:, 0]
    odds, expected, bound, below, above, loop_bound = np.exp(np.minimum(outputs, [30, 3, 3, 1, 1, 3])).tolist()
    return Prediction(odds, expected, bound, (math.exp(-below), math.exp(above)), loop_bound)


def healthy_odds(prediction: Prediction, agreeing: str) -> float:
    """Return the odds that the current is healthy. `agreeing` names what else shows the same distortion."""
    return prediction.healthy_odds * (_AGREEMENT_ODDS if agreeing else 1)


def assessment_of(prediction: Prediction, removed_share: float, veto: Reason | None, agreeing: str) -> Assessment:
    """Decide whether an estimate replaces the record, and at which grade.

    `removed_share` is the RMS of the change that it would make, over the RMS current.
    """
    reason = veto
    if healthy_odds(prediction, agreeing) > _REVIEW_ODDS:
        reason = "agreed" if agreeing else veto or "ambiguous"
    if reason is None and prediction.error_bound > largest_share() * removed_share:
        reason = "no better"
    is_close = prediction.error_bound <= largest_error() and prediction.loop_error_bound <= largest_loop_error()
    grade: Grade = "accurate" if is_close else "approximate"
    return Assessment(None if reason else grade, reason, prediction.error_bound, prediction.size_range, agreeing)


def is_probably_healthy(odds: float, removed_share: float, sensitivity: float) -> bool:
    """Return whether a finding is too unlikely to show. More sensitivity shows fainter ones, but corrects no more."""
    shown_below = _DISMISS_ODDS * min(removed_share / _SLIGHT_SHARE, 1)
    return odds > shown_below * 1000 ** (2 * sensitivity - 1)


def accurate_start(rebuilt: Rebuilt, recorded: Floats, bound: float) -> tuple[int, float]:
    """Return how many of a fit window's first samples are accurate by themselves, and their bound.

    Errors grow as saturation lasts, so the first loops may be accurate where the whole is not.
    """
    sizes = np.cumsum(rebuilt.current**2) + 1e-12
    bounds = np.sqrt(np.cumsum((rebuilt.band * rebuilt.wrong) ** 2) / sizes)
    bounds *= bound / (bounds[-1] + 1e-12)
    shares = np.sqrt(np.cumsum((rebuilt.current - recorded) ** 2) / sizes)
    passing = np.flatnonzero(bounds < np.minimum(_PART_OF_THE_LIMIT * largest_error(), largest_share() * shares))
    return (int(passing[-1]), float(bounds[passing[-1]])) if len(passing) else (0, bound)


def veto_of(fitted: FittedWindow, measures: Measures) -> Reason | None:
    """Return the physical reason, if there is one, why the distortion may not be a CT's."""
    fit = fitted.fit
    if fitted.detected.cause == "clipping":
        stretch, phase = fitted.detected.stretch, fitted.detected.phase
        is_beyond_a_converter = stretch.currents.peaks[phase] > _LARGEST_CONVERTER * stretch.currents.load_peak > 0
        return "flat top" if stretch.flat_topped[phase] and not is_beyond_a_converter else None
    if _is_direct(fitted):
        return "direct"
    # With no curve to vouch for it, only a collapse as deep as this is beyond any healthy current.
    if fit.without_curve and measures.passed > _MOST_PASSED:
        return "ambiguous"
    # On inrush the core stays saturated between the pulses too, and over seconds its flux cannot be followed.
    if measures.off_extreme > _FARTHEST_FROM_EXTREME and fit.stages and not (fit.led or fit.without_curve):
        return "no knee"
    # A current that is switched off near its peak collapses just as a CT's does.
    return "switched" if measures.stops and measures.flowing_cycles < _QUICKEST_BREAKER_CYCLES else None


def _is_direct(fitted: FittedWindow) -> bool:
    current, width = fitted.fit.current, int(1 / (fitted.fit.cycles[1] - fitted.fit.cycles[0])) | 1
    high, low = (
        extreme(current, width) for extreme in (scipy.ndimage.maximum_filter1d, scipy.ndimage.minimum_filter1d)
    )
    steady = (high - low < _LEAST_SWING * np.abs(current))[fitted.flowing]
    return bool(len(steady) > 2 * width and steady.mean() > 0.5)
