"""The physical checks that stand between a detection and a changed sample."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from desat.core.arrays import Floats
from desat.core.saturation.detect.network import Detection, threshold
from desat.core.saturation.fit.evidence import Evidence
from desat.core.saturation.fit.search import EventFit

PASSED = "The missing current follows the core's flux, and the fit matches the unsaturated samples."
INRUSH = "The CT seems to saturate on transformer inrush. Inrush is no sinusoid, so no fit can rebuild it."
FEW_SAMPLES = "Too few samples are unsaturated to fit the true current."
POOR_FIT = "A fault current does not fit the unsaturated samples well enough to rebuild the rest."
NO_KNEE = "The distortion does not follow the core's flux, so it may be in the primary current."
AMBIGUOUS = "A healthy current of another shape would explain the record almost as well."
UNSURE = "The detector and the fit do not agree well enough on the true current."


@dataclass(frozen=True)
class Measures:
    """Currents are shares of the true peak."""

    probability: float
    size: float
    """The largest missing current."""
    unsaturated_cycles: float
    residual: float
    """The fit's misfit around the saturation, over `size`."""
    disagreement: float
    """Between the fit and the network, over the missing current."""
    off_extreme: float
    """How far the missing current lies from the flux extreme of its own sign, as a share of that cycle's swing."""
    off_curve: float
    """The share of the missing current that one excitation curve leaves unexplained."""
    rival: float
    """The curve's misfit over that of the best healthy explanation."""
    burden_x_over_r: float
    amplitude: float
    """Of the line-frequency wave in the stages that saturate."""
    collapsed_share: float
    """Of the samples that carry current."""
    cycles_to_opening: float
    """How long the current flows, if it then stops for good; otherwise infinite."""


def is_inrush(detection: Detection, part: slice) -> bool:
    weight = np.abs(detection.missing[part]) + 1e-300
    return bool(weight @ detection.inrush[part] > threshold("inrush") * weight.sum())


def measures_of(evidence: Evidence, fit: EventFit, probability: float) -> Measures:
    def norm(values: Floats) -> float:
        return float(np.sqrt(values @ values)) + 1e-12

    step = float(evidence.cycles[1] - evidence.cycles[0])
    flowing = fit.current != 0
    missing = (fit.current - evidence.current) * flowing
    size, weight = float(np.abs(missing).max()), missing**2 + 1e-24
    strong, unexplained = np.abs(missing) > 0.25 * size, (missing - fit.curve) * flowing
    high, low = (
        extreme(fit.flux, int(1.1 / step) | 1, mode="nearest") for extreme in (maximum_filter1d, minimum_filter1d)
    )
    distance = np.where(missing > 0, high - fit.flux, fit.flux - low) / (high - low + 1e-12)
    amplitudes = np.array([norm(model.parameters[:2]) for model in fit.stages])
    stage_of = np.searchsorted([model.stage.start for model in fit.stages[1:]], evidence.cycles, "right")
    return Measures(
        probability=probability,
        size=size,
        unsaturated_cycles=step * np.count_nonzero(flowing & (np.abs(missing) < 0.02 + 2 * evidence.noise)),
        residual=float(weight @ fit.residual / weight.sum()) / (size + 1e-12),
        disagreement=norm(missing - evidence.missing * flowing) / norm(missing),
        off_extreme=float(weight @ distance / weight.sum()),
        off_curve=norm(unexplained[strong]) / norm(missing[strong]),
        rival=np.sqrt(max(norm(unexplained) ** 2 - flowing.sum() * evidence.noise**2, 0)) / norm(fit.beyond_waveform),
        burden_x_over_r=fit.burden_x_over_r,
        amplitude=float(weight @ amplitudes[stage_of] / weight.sum()),
        collapsed_share=strong.sum() / max(flowing.sum(), 1),
        cycles_to_opening=np.inf if flowing[-1] else step * flowing.sum(),
    )


def objection(found: Measures) -> str | None:
    """Why the samples should stay as recorded; None when they may be replaced."""
    if found.unsaturated_cycles < 0.08:
        return FEW_SAMPLES
    if found.residual > 0.125 or found.amplitude < 0.1:
        return POOR_FIT
    if found.off_extreme > 0.35 or not -0.3 < found.burden_x_over_r < 4:
        return NO_KNEE
    if _could_be_switched(found):
        return AMBIGUOUS
    if _is_plain_collapse(found):
        return None
    if found.off_curve > 0.25:
        return NO_KNEE
    # The less sure the detector is, the more clearly the curve must beat every healthy explanation.
    sure = found.probability > 0.98
    if found.rival > (0.6 if sure else 0.3):
        return AMBIGUOUS
    return UNSURE if found.disagreement > 0.7 and not (sure and found.rival < 0.4) else None


def _could_be_switched(found: Measures) -> bool:
    """A primary current that is switched off near its peak collapses just as a saturating CT's does."""
    # No breaker clears so soon, but a fuse or a test set forces the current down.
    if found.cycles_to_opening < 1.4:
        return True
    # A phase-controlled load collapses in every half-cycle, with no DC offset. The detector then reads it otherwise.
    symmetrical = found.amplitude > 0.85 and found.collapsed_share > 0.2 and found.size > 0.2
    return symmetrical and found.unsaturated_cycles > 0.5 and found.disagreement > 0.2


def _is_plain_collapse(found: Measures) -> bool:
    """A deep collapse at the flux extremes, between samples that fit closely, needs no excitation curve.

    A burden shared with other phases moves the knee from cycle to cycle, so that no one curve fits.
    """
    if found.size < 0.2 or found.off_extreme > 0.17:
        return False
    if found.probability > 0.9999:
        return found.residual < 0.06 and found.disagreement < 0.55
    return found.probability > 0.9985 and found.residual < 0.04 and found.disagreement < 0.5
