"""What the assessment knows of a fit: for each sample, and for the fit window as a whole."""

from dataclasses import dataclass

import numpy as np
import scipy

from desat.core.correction.assess.unexplained import unseen_dc
from desat.core.correction.fit.windows import FittedWindow
from desat.core.measuring.resampling import running_integral
from desat.core.numerics import Floats

_TINY = 3e-4


def _norm(values: Floats) -> float:
    return float(np.sqrt(values @ values)) + 1e-12


def traits_of(fitted: FittedWindow) -> list[float]:
    detected, fit = fitted.detected, fitted.fit
    flags = (
        not fit.stages,
        fit.led,
        fit.without_curve,
        bool(fit.references),
        detected.evidence.neutral is not None,
        detected.cause == "clipping",
        fitted.lead is not None,
    )
    step = detected.evidence.cycles[1] - detected.evidence.cycles[0]
    return [*map(float, flags), fitted.lead or 0.0, float(np.log(step))]


def sample_signs(fitted: FittedWindow, smoothed: Floats) -> Floats:
    """A row for each sign of a wrong estimate. `smoothed` is the misfit carried over from the sound samples."""
    evidence, fit = fitted.detected.evidence, fitted.fit
    missing, per_cycle = fit.current - evidence.current, 1 / (evidence.cycles[1] - evidence.cycles[0])
    gaps = np.array(
        [
            missing - evidence.missing,
            missing - fit.curve,
            evidence.missing - fit.curve,
            missing,
            fit.current - fitted.waveform,
        ]
    )
    bend = np.zeros(len(missing))
    bend[1:-1] = evidence.missing[2:] - 2 * evidence.missing[1:-1] + evidence.missing[:-2]
    near, far = (
        scipy.ndimage.uniform_filter1d(gaps**2, int(per_cycle * cycles) | 1, mode="nearest") for cycles in (0.25, 2)
    )
    lost_dc = fit.dc_loss * running_integral(evidence.cycles, fit.current)
    squares = [
        lost_dc**2,
        unseen_dc(evidence.cycles, missing) ** 2,
        fit.variance,
        fit.misfit,
        fit.residual**2,
        evidence.spread**2,
        smoothed**2,
        bend**2,
        fit.current**2,
    ]
    levels = 0.5 * np.log(np.abs(np.concatenate([gaps**2, near, far, squares])) + _TINY**2)
    constants = [*traits_of(fitted), np.log(evidence.noise), np.log(fit.curve_error), np.log(abs(fit.dc_loss) + 0.003)]
    size = _norm(fitted.waveform)
    constants += [_norm(missing) / size, _norm(fit.current) / size, np.log(_norm(evidence.spread) / size)]
    constants += [np.log(_norm(evidence.current) / size + _TINY), np.log(_norm(gaps[-1]) / size + _TINY)]
    constants += [np.log(_norm(evidence.current + evidence.missing) / size + _TINY)]
    between = np.tanh(gaps[0] * gaps[1] / (np.abs(gaps[0] * gaps[1]) + 1e-5))
    return np.concatenate(
        [levels, [evidence.clipped, between], np.repeat([[c] for c in constants], len(missing), axis=1)]
    )


@dataclass(frozen=True)
class Measures:
    """Currents are shares of the true peak."""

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
    """Between the fit and the network, over the missing current."""
    off_extreme: float
    """How far the missing current lies from the flux extreme of its own sign, as a share of that cycle's swing."""
    off_curve: float
    """The share of the missing current that one excitation curve leaves unexplained."""
    rival: float
    """The curve's misfit over that of the best healthy explanation."""
    collapsed_share: float
    """Of the samples that carry current."""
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
    stage_count: float
    burden_x_over_r: float
    stops: bool
    """The current is gone by the fit window's end."""

    def inputs(self, traits: list[float]) -> Floats:
        *sizes, burden, stops = vars(self).values()
        floors = np.array([1e-6, *[1e-3] * (len(sizes) - 1)])
        return np.array([*np.log(np.abs(sizes) + floors), np.arcsinh(burden), stops, *traits])


def measures_of(fitted: FittedWindow, band: Floats) -> Measures:
    """`band` is on the samples of the evidence."""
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
        stage_count=max(len(fit.stages), 1),
        burden_x_over_r=fit.burden_x_over_r,
        stops=not flowing[-1],
    )
