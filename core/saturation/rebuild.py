"""Turn an event's fit into a rebuilt current with an uncertainty band."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from desat.core.arrays import Floats, Mask
from desat.core.saturation.detect.features import interpolate, running_integral
from desat.core.saturation.fit.evidence import Evidence
from desat.core.saturation.fit.search import EventFit, StageModel
from desat.core.saturation.fit.weights import NETWORK_ERROR
from desat.core.saturation.judge.band import NORMAL_90, doubts, half_width

# A correction fades in between these errors, so that its seams leave no step.
_FADE_FROM, _FADE_TO = 0.002, 0.005
_LEAST_MISFIT = 0.0005
_LAPLACE_90 = 2.3
_CROSSING_REACH_CYCLES = 0.12


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """An event on the record's own samples, in units of the evidence's peak."""

    fitted: Floats
    current: Floats
    band: Floats
    missing: Floats
    """Free of the recorder's noise, so that it can place the seams."""
    wrong: Mask
    """The samples to replace."""
    flux: Floats
    stages: tuple[StageModel, ...]


def rebuild(evidence: Evidence, fit: EventFit, cycles: Floats, values: Floats, added: Mask) -> Rebuilt:
    """`cycles` and `values` are the record's own samples; `added` are those that the analyst marked."""
    recorded, models = values / evidence.peak, _meeting_at_crossings(fit.stages)
    edges = [0, *np.searchsorted(cycles, [model.stage.end for model in models[:-1]]).tolist(), len(cycles)]
    fitted = np.concatenate(
        [model.current_at(cycles[a:b]) for model, (a, b) in zip(models, pairwise(edges), strict=True)]
    )

    def on_samples(signal: Floats) -> Floats:
        return np.interp(cycles, evidence.cycles, signal)

    # The fit decides where its model holds, and the network's estimate bridges where it does not.
    network = evidence.current + evidence.missing
    network_variance = (NETWORK_ERROR * evidence.spread) ** 2
    share = network_variance / (network_variance + fit.misfit + _LEAST_MISFIT**2)
    band = on_samples(half_width(doubts(evidence, fit, share)))
    # Seams are placed on an estimate that is free of the recorder's noise: the curve's, as far as the curve fits.
    on_curve = share / (1 + (fit.curve_error / 0.03) ** 2)
    missing = on_samples(evidence.missing + on_curve * (fit.curve - evidence.missing))
    # A collapse is too sharp for the grid, but the true current is not: deep in saturation, interpolate that.
    depth = np.minimum(np.abs(missing) / 0.02, 1)
    bridged = depth * interpolate(cycles, evidence.cycles, network) + (1 - depth) * (
        recorded + on_samples(evidence.missing)
    )
    share = on_samples(share)
    change = bridged + share * (fitted - bridged) - recorded
    missing = np.where(np.abs(change) > np.abs(missing) + 6 * evidence.noise + 0.01, change, missing)
    fade = np.where(added, 1, np.minimum(np.maximum((np.abs(missing) - _FADE_FROM) / (_FADE_TO - _FADE_FROM), 0), 1))
    # A seam keeps part of the error, and a sample that leans on the record keeps its noise.
    noise = evidence.noise * np.sqrt(max(len(cycles) / len(network), 1))
    band = np.sqrt(band**2 + ((1 - fade) * missing) ** 2 + (NORMAL_90 * (1 - fade * share) * noise) ** 2)
    return Rebuilt(fitted, recorded + fade * change, band, missing, fade > 0, on_samples(fit.flux), models)


def network_only(evidence: Evidence, cycles: Floats, values: Floats, added: Mask) -> Rebuilt:
    """For a current that no fault waveform describes: the network's estimate, with no fit."""
    recorded = values / evidence.peak
    missing, spread = (np.interp(cycles, evidence.cycles, signal) for signal in (evidence.missing, evidence.spread))
    wrong = added | (np.abs(missing) > _FADE_FROM)
    return Rebuilt(
        np.zeros(0), recorded + missing, _LAPLACE_90 * spread, missing, wrong, running_integral(cycles, recorded), ()
    )


def _meeting_at_crossings(models: tuple[StageModel, ...]) -> tuple[StageModel, ...]:
    """Current in an inductance cannot jump, so one stage hands over to the next where their waveforms cross."""
    met = []
    for model, following in pairwise(models):
        reach = min(_CROSSING_REACH_CYCLES, *((m.stage.end - m.stage.start) / 2.1 for m in (model, following)))
        near = model.stage.end + np.linspace(-reach, reach, 97)
        distance = np.abs(model.current_at(near) - following.current_at(near)) + 0.1 * np.abs(near - model.stage.end)
        met.append(replace(model, stage=replace(model.stage, end=float(near[distance.argmin()]))))
    return (*met, models[-1])
