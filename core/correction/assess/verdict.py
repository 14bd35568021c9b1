"""The verdict on one phase in one fit window: a calibrated estimate of its error, and physical vetoes."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from desat.core.correction.assess.learned import largest_error, largest_share, learned
from desat.core.correction.assess.measures import Measures, traits_of
from desat.core.correction.assess.rebuild import Rebuilt
from desat.core.correction.assessment import Assessment, Reason
from desat.core.correction.fit.windows import FittedWindow
from desat.core.numerics import Floats

# The odds that the current is healthy. Above the first it is left for review; above the second nothing is shown.
_REVIEW_ODDS, _DISMISS_ODDS = 0.01, 1.0
_SLIGHT_SHARE = 0.1
"""An RMS error below this must be that much likelier to be worth a review."""
_AGREEMENT_ODDS = 100.0
"""How much likelier a current is to be healthy when another sensor agrees with it."""
_PART_OF_THE_LIMIT = 0.85
"""At this share of the limit, simulated fit windows' starts are wrong as often as whole fit windows at the limit."""
_LEAST_SWING = 0.3
_MOST_PASSED = 0.3
"""Of simulated fits without a curve, 3 in 1000 are healthy currents below this, and 5 in 100 above."""


@dataclass(frozen=True)
class Verdict:
    assessment: Assessment
    dismissed: bool
    """The current is probably healthy, so there is nothing to show."""
    expected_error: float
    """The median RMS error of estimates like this one, over the RMS current."""


def verdict_on(fitted: FittedWindow, measures: Measures) -> Verdict:
    outputs = learned("windows")(measures.inputs(traits_of(fitted))[:, None])[:, 0]
    odds, expected, bound, below, above = np.exp(np.minimum(outputs, [30, 3, 3, 1, 1])).tolist()
    reason = _veto(fitted, measures) or ("ambiguous" if odds > _REVIEW_ODDS else None)
    if fitted.agreeing and fitted.detected.cause != "clipping":
        odds *= _AGREEMENT_ODDS
        reason = "agreed" if odds > _REVIEW_ODDS else reason
    if reason is None and bound > largest_share() * measures.share:
        reason = "no better"
    assessment = Assessment(
        None if reason else "accurate" if bound <= largest_error() else "approximate",
        reason,
        bound,
        (math.exp(-below), math.exp(above)),
        fitted.agreeing or "",
    )
    # More sensitivity shows fainter findings; it never lets one be corrected.
    shown_below = _DISMISS_ODDS * min(measures.share / _SLIGHT_SHARE, 1)
    dismissed = odds > shown_below * 1000 ** (2 * fitted.detected.options.sensitivity - 1)
    return Verdict(assessment, dismissed and not fitted.fit.without_curve, expected)


def accurate_start(rebuilt: Rebuilt, recorded: Floats, bound: float) -> tuple[int, float]:
    """How many of a fit window's first samples are accurate by themselves, and their bound.

    Errors grow as saturation lasts.
    """
    sizes = np.cumsum(rebuilt.current**2) + 1e-12
    bounds = np.sqrt(np.cumsum((rebuilt.band * rebuilt.wrong) ** 2) / sizes)
    bounds *= bound / (bounds[-1] + 1e-12)
    shares = np.sqrt(np.cumsum((rebuilt.current - recorded) ** 2) / sizes)
    passing = np.flatnonzero(bounds < np.minimum(_PART_OF_THE_LIMIT * largest_error(), largest_share() * shares))
    return (int(passing[-1]), float(bounds[passing[-1]])) if len(passing) else (0, bound)


def _veto(fitted: FittedWindow, measures: Measures) -> Reason | None:
    fit = fitted.fit
    if fitted.detected.cause == "clipping":
        return None
    if _is_direct(fitted):
        return "direct"
    # With no curve to vouch for it, only a collapse as deep as this is beyond any healthy current.
    if fit.without_curve and measures.passed > _MOST_PASSED:
        return "ambiguous"
    # On inrush the core stays saturated between the pulses too, and over seconds its flux cannot be followed.
    if measures.off_extreme > 0.4 and fit.stages and not (fit.led or fit.without_curve):
        return "no knee"
    # No breaker clears so soon. A current that is switched off near its peak collapses just as a CT's does.
    return "switched" if measures.stops and measures.flowing_cycles < 2.0 else None


def _is_direct(fitted: FittedWindow) -> bool:
    current, width = fitted.fit.current, int(1 / (fitted.fit.cycles[1] - fitted.fit.cycles[0])) | 1
    high, low = (
        extreme(current, width) for extreme in (scipy.ndimage.maximum_filter1d, scipy.ndimage.minimum_filter1d)
    )
    steady = (high - low < _LEAST_SWING * np.abs(current))[fitted.flowing]
    return bool(len(steady) > 2 * width and steady.mean() > 0.5)
