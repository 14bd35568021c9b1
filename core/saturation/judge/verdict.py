"""The verdict on one phase in one episode: a calibrated estimate of its error, and physical vetoes."""

from dataclasses import dataclass

import numpy as np
import scipy

from desat.core.arrays import Floats
from desat.core.saturation.fit.episodes import FittedEpisode
from desat.core.saturation.judge.learned import largest_error, learned
from desat.core.saturation.judge.measures import Measures, traits_of
from desat.core.saturation.judge.rebuild import Rebuilt

NO_KNEE = "The distortion does not lie at the core's flux extremes, so it may be in the primary current."
SWITCHED = "The current stops within a cycle and a half, so a fuse or a test set may have forced it down."
DIRECT = "The current hardly alternates here, so no fit can tell what flowed."
AMBIGUOUS = "A healthy current of another shape could explain the record too."
LOST = "The CT is saturated for most of each half-cycle, and too little is left to rebuild the current."
AGREED = "The same distortion shows in {}, so it may be in the primary current."
INACCURATE = (
    "The current is wrong here, but its estimate could be off by {:.0f} % RMS, which is too much to replace it."
)

# The odds that the current is healthy. Above the first it is left for review; above the second nothing is shown.
_REVIEW_ODDS, _DISMISS_ODDS = 0.01, 1.0
_SLIGHT_SHARE = 0.1
"""An RMS error below this must be that much likelier to be worth a review."""
_AGREEMENT_ODDS = 100.0
"""How much likelier a current is to be healthy when another sensor agrees with it."""
_SURE, _GROSS = 0.99, 0.5
"""The detector's probability, and the share of the current that it finds missing."""
_PART_OF_THE_LIMIT = 0.85
"""At this share of the limit, simulated episodes' starts are wrong as often as whole episodes at the limit."""
_LEAST_SWING = 0.3
_LEAST_GAIN = 0.7
"""The estimate's bound must be under this share of the error that it removes."""


@dataclass(frozen=True)
class Verdict:
    objection: str | None
    """Why the samples should stay as recorded; None when they may be replaced."""
    dismissed: bool
    """The current is probably healthy, so there is nothing to show."""
    expected_error: float
    """The median RMS error of estimates like this one, over the RMS current."""
    too_wide: float | None = None
    """The 90 % bound of that error, where it is the only objection."""


def verdict_on(fitted: FittedEpisode, found: Measures) -> Verdict:
    if _is_lost(fitted, found):
        return Verdict(LOST, False, 1.0)
    log_odds, median, bound = learned("episodes")(found.inputs(traits_of(fitted))[:, None])[:, 0].tolist()
    odds, expected, bound = np.exp(min(log_odds, 30)), np.exp(min(median, 3)), np.exp(min(bound, 3))
    objection = _veto(fitted, found)
    if objection is None and odds > _REVIEW_ODDS:
        objection = AMBIGUOUS
    if fitted.agreeing and fitted.detected.cause != "clipping":
        odds *= _AGREEMENT_ODDS
        objection = AGREED.format(fitted.agreeing) if odds > _REVIEW_ODDS else objection
    too_wide = objection is None and bound > min(largest_error(), _LEAST_GAIN * found.share)
    objection = INACCURATE.format(100 * bound) if too_wide else objection
    # More sensitivity shows fainter findings; it never lets one be corrected.
    shown_below = _DISMISS_ODDS * min(found.share / _SLIGHT_SHARE, 1)
    dismissed = odds > shown_below * 1000 ** (2 * fitted.detected.options.sensitivity - 1)
    return Verdict(objection, bool(dismissed), float(expected), float(bound) if too_wide else None)


def sound_start(rebuilt: Rebuilt, recorded: Floats, bound: float) -> int:
    """How many of an inaccurate episode's first samples would pass by themselves. Errors grow as saturation lasts."""
    sizes = np.cumsum(rebuilt.current**2) + 1e-12
    bounds = np.sqrt(np.cumsum((rebuilt.band * rebuilt.wrong) ** 2) / sizes)
    bounds *= bound / (bounds[-1] + 1e-12)
    shares = np.sqrt(np.cumsum((rebuilt.current - recorded) ** 2) / sizes)
    passing = np.flatnonzero(bounds < np.minimum(_PART_OF_THE_LIMIT * largest_error(), _LEAST_GAIN * shares))
    return int(passing[-1]) if len(passing) else 0


def _is_lost(fitted: FittedEpisode, found: Measures) -> bool:
    """The detector is sure that most of the current is gone, and the fit has found no current at all."""
    evidence = fitted.detected.evidence
    gross = np.linalg.norm(evidence.missing) > _GROSS * np.linalg.norm(evidence.current + evidence.missing)
    return bool(gross and fitted.detected.probability > _SURE and found.peak_gain < 0.3)


def _veto(fitted: FittedEpisode, found: Measures) -> str | None:
    if fitted.detected.cause == "clipping":
        return None
    if _is_direct(fitted):
        return DIRECT
    # On inrush the core stays saturated between the pulses too, and over seconds its flux cannot be followed.
    if found.off_extreme > 0.4 and fitted.fit.stages and not fitted.fit.led:
        return NO_KNEE
    # No breaker clears so soon. A current that is switched off near its peak collapses just as a CT's does.
    return SWITCHED if found.stops and found.flowing_cycles < 2.0 else None


def _is_direct(fitted: FittedEpisode) -> bool:
    current, width = fitted.fit.current, int(1 / (fitted.fit.cycles[1] - fitted.fit.cycles[0])) | 1
    high, low = (own(current, width) for own in (scipy.ndimage.maximum_filter1d, scipy.ndimage.minimum_filter1d))
    steady = (high - low < _LEAST_SWING * np.abs(current))[fitted.flowing]
    return bool(len(steady) > 2 * width and steady.mean() > 0.5)
