"""Measure a fit for the assessment's learned models: at each sample, and over the fit window as a whole.

Every input has a name. The calibration stores the names, so one that was made for other inputs is refused.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from desat.core.correction.assess.learned import Inputs
from desat.core.correction.assess.unexplained import (
    distortion_beside,
    first_loop,
    misfit_on_kept,
    unseen_dc,
)
from desat.core.correction.fit.windows import FittedWindow
from desat.core.measuring.resampling import running_integral
from desat.core.numerics import Floats

_TINY = 3e-4
"""This share of the peak is added before a logarithm is taken, because no recorder resolves less."""


def _norm(values: Floats) -> float:
    return float(np.sqrt(values @ values)) + 1e-12


def traits_of(fitted: FittedWindow) -> dict[str, float]:
    """Return what kind of fit this is, and what it leaves unexplained. Both learned models take these inputs."""
    detected, fit, evidence = fitted.detected, fitted.fit, fitted.detected.evidence
    opening = first_loop(fitted)
    off_network = fit.current - evidence.current - evidence.missing
    return {
        "is_inrush": float(not fit.stages),
        "is_led": float(fit.led),
        "is_without_curve": float(fit.without_curve),
        "has_references": float(bool(fit.references)),
        "has_neutral": float(evidence.neutral is not None),
        "is_clipping": float(detected.cause == "clipping"),
        "has_lead": float(fitted.lead is not None),
        "lead": fitted.lead or 0.0,
        "sample_step": float(np.log(evidence.cycles[1] - evidence.cycles[0])),
        "flows_from_the_start": float(fitted.flowing[0]),
        "distortion_beside": float(np.log(distortion_beside(detected) + _TINY)),
        "misfit_on_kept": float(np.log(misfit_on_kept(fitted) + _TINY)),
        "first_loop_misfit": float(np.log(misfit_on_kept(fitted, opening) + _TINY)),
        "first_loop_off_network": float(np.log(_norm(off_network[opening]) / np.sqrt(opening.sum() + 1) + _TINY)),
        "first_loop_missing": float(np.abs(evidence.missing[opening]).max(initial=0)),
        "first_loop_peak": float(np.abs(evidence.current[opening]).max(initial=0)),
    }


def sample_signs(fitted: FittedWindow, smoothed: Floats) -> Inputs:
    """Return the signs of a wrong estimate at each sample. `smoothed` is the misfit carried over from sound samples."""
    evidence, fit = fitted.detected.evidence, fitted.fit
    missing, per_cycle = fit.current - evidence.current, 1 / (evidence.cycles[1] - evidence.cycles[0])
    gaps = {
        "fit_to_network": missing - evidence.missing,
        "fit_to_curve": missing - fit.curve,
        "network_to_curve": evidence.missing - fit.curve,
        "fit_to_record": missing,
        "fit_to_waveform": fit.current - fitted.waveform,
    }
    squared_gaps = np.array(list(gaps.values())) ** 2
    squares = dict(zip(gaps, squared_gaps, strict=True))
    for reach, cycles in (("near", 0.25), ("far", 2)):
        means = scipy.ndimage.uniform_filter1d(squared_gaps, int(per_cycle * cycles) | 1, mode="nearest")
        squares |= {f"{name}_{reach}": row for name, row in zip(gaps, means, strict=True)}
    bend = np.zeros(len(missing))
    bend[1:-1] = evidence.missing[2:] - 2 * evidence.missing[1:-1] + evidence.missing[:-2]
    squares |= {
        "lost_dc": (fit.dc_loss * running_integral(evidence.cycles, fit.current)) ** 2,
        "unseen_dc": unseen_dc(evidence.cycles, missing) ** 2,
        "fit_variance": fit.variance,
        "fit_misfit": fit.misfit,
        "stage_residual": fit.residual**2,
        "network_spread": evidence.spread**2,
        "carried_over": smoothed**2,
        "bend": bend**2,
        "current": fit.current**2,
    }
    levels = 0.5 * np.log(np.abs(np.array(list(squares.values()))) + _TINY**2)
    size, product = _norm(fitted.waveform), gaps["fit_to_network"] * gaps["fit_to_curve"]
    return {
        **dict(zip(squares, levels, strict=True)),
        "is_clipped": evidence.clipped.astype(float),
        "fit_lies_outside": np.tanh(product / (np.abs(product) + 1e-5)),
        "is_first_loop": first_loop(fitted).astype(float),
        **traits_of(fitted),
        "noise": np.log(evidence.noise),
        "curve_error": np.log(fit.curve_error),
        "dc_loss": np.log(abs(fit.dc_loss) + 0.003),
        "missing_share": _norm(missing) / size,
        "fit_share": _norm(fit.current) / size,
        "spread_share": np.log(_norm(evidence.spread) / size),
        "recorded_share": np.log(_norm(evidence.current) / size + _TINY),
        "off_waveform": np.log(_norm(gaps["fit_to_waveform"]) / size + _TINY),
        "network_share": np.log(_norm(evidence.current + evidence.missing) / size + _TINY),
    }


@dataclass(frozen=True)
class Measures:
    """What is measured of one fit window. Currents are shares of the true peak."""

    doubt: float
    """One less the detector's highest probability."""
    size: float
    """The largest missing current."""
    share: float
    """The RMS missing current over the RMS true one."""
    unsaturated_cycles: float
    residual: float
    """The fit's misfit around the saturation."""
    noise: float
    network_spread: float
    """The network's own expected error, over the missing current."""
    disagreement: float
    """The gap between the fit and the network, as a share of the missing current."""
    off_extreme: float
    """How far the missing current lies from the flux extreme of its own sign, as a share of that cycle's swing."""
    off_curve: float
    """The share of the missing current that one excitation curve leaves unexplained."""
    rival: float
    """The curve's misfit over that of the best healthy explanation."""
    collapsed_share: float
    """The share of the samples carrying current in which it has collapsed."""
    one_sidedness: float
    """1 if the missing current has one sign, 0 if both alike."""
    flowing_cycles: float
    peak_gain: float
    """The fit's peak over the network's."""
    off_waveform: float
    """How far the fit is from the estimate that has no curve, over that."""
    passed: float
    """The recorded current over that estimate."""
    band: float
    """RMS, over the RMS true current."""
    loop_band: float
    """The same, over its worst half-cycle."""
    stage_count: float
    burden_x_over_r: float
    stops: bool
    """The current is gone by the fit window's end."""

    def inputs(self) -> dict[str, float]:
        """Return the measures by name, on the scales that the learned model takes: sizes as logarithms."""
        inputs = {name: float(np.log(abs(value) + 1e-3)) for name, value in vars(self).items()}
        return inputs | {
            "doubt": float(np.log(self.doubt + 1e-6)),
            "burden_x_over_r": float(np.arcsinh(self.burden_x_over_r)),
            "stops": float(self.stops),
        }


def worst_loop(signal: Floats, current: Floats, step_cycles: float) -> float:
    """Return the RMS of `signal` over its worst half-cycle, as a share of the current's over its largest."""
    width = max(round(0.5 / step_cycles), 1)
    worst, largest = scipy.ndimage.uniform_filter1d(np.array([signal, current]) ** 2, width).max(1)
    return float(np.sqrt(worst / (largest + 1e-12)))


def measures_of(fitted: FittedWindow, band: Floats) -> Measures:
    """Measure a fit window as a whole. `band` is on the samples of the evidence."""
    evidence, fit = fitted.detected.evidence, fitted.fit
    step = float(evidence.cycles[1] - evidence.cycles[0])
    flowing = fitted.flowing
    missing = (fit.current - evidence.current) * flowing
    size, weight = float(np.abs(missing).max()), missing**2 + 1e-24
    strong, unexplained = np.abs(missing) > 0.25 * size, (missing - fit.curve) * flowing * ~evidence.clipped
    high, low = (
        extreme(fit.flux, int(1.1 / step) | 1, mode="nearest")
        for extreme in (scipy.ndimage.maximum_filter1d, scipy.ndimage.minimum_filter1d)
    )
    distance = np.where(missing > 0, high - fit.flux, fit.flux - low) / (high - low + 1e-12)
    beyond_noise = np.sqrt(max(_norm(unexplained) ** 2 - flowing.sum() * evidence.noise**2, 0))
    return Measures(
        doubt=1 - fitted.detected.probability,
        size=size,
        share=_norm(missing) / _norm(fit.current),
        unsaturated_cycles=step * np.count_nonzero(flowing & (np.abs(missing) < 0.02 + 2 * evidence.noise)),
        residual=float(weight @ fit.residual / weight.sum()),
        noise=evidence.noise,
        network_spread=_norm(evidence.spread * flowing) / _norm(evidence.missing),
        disagreement=_norm(missing - evidence.missing * flowing) / _norm(missing),
        off_extreme=float(weight @ distance / weight.sum()),
        off_curve=_norm(unexplained[strong]) / _norm(missing[strong]),
        rival=float(beyond_noise / _norm(fit.beyond_waveform)),
        collapsed_share=float(strong.sum() / max(flowing.sum(), 1)),
        one_sidedness=float(abs(missing.sum()) / (np.abs(missing).sum() + 1e-12)),
        flowing_cycles=float(step * flowing.sum()),
        peak_gain=float(np.abs(fit.current).max()),
        off_waveform=_norm(fit.current - fitted.waveform) / _norm(fitted.waveform),
        passed=_norm(evidence.current) / _norm(fitted.waveform),
        band=_norm(band * flowing) / _norm(fit.current),
        loop_band=worst_loop(band * flowing, fit.current, step),
        stage_count=max(len(fit.stages), 1),
        burden_x_over_r=fit.burden_x_over_r,
        stops=not flowing[-1],
    )
