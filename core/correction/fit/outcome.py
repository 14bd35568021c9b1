"""What a finished fit says about each phase."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from desat.core.correction.fit import waveform
from desat.core.correction.fit.flux import BURDEN, DC_LOSS, NEUTRAL, NEUTRAL_BURDEN
from desat.core.correction.fit.problem import Problem
from desat.core.correction.fit.solver import Estimate
from desat.core.correction.fit.staged import Staged
from desat.core.correction.fit.stages import Stage, samples_of
from desat.core.measuring.resampling import interpolate
from desat.core.numerics import Floats

_PROJECTION_NOISE = 0.02
_CROSSING_REACH_CYCLES = 0.12


@dataclass(frozen=True, eq=False)
class StageModel:
    """One stage's fitted waveform."""

    stage: Stage
    parameters: Floats
    covariance: Floats
    refinements: tuple[str, ...]
    residual: float
    """RMS misfit that the network's own error does not explain."""

    def current_at(self, cycles: Floats) -> Floats:
        if self.stage.is_open:
            return np.zeros(len(cycles))
        return waveform.current_at(self.parameters, cycles - self.stage.start)


@dataclass(frozen=True, eq=False)
class PhaseFit:
    """Signals are on the samples of the phase's evidence, in units of its peak."""

    cycles: Floats
    current: Floats
    variance: Floats
    residual: Floats
    """Each sample's stage's."""
    misfit: Floats
    """The variance that the waveform model itself leaves: at changes of stage, and where it does not hold."""
    flux: Floats
    curve: Floats
    """The missing current that the excitation curve gives for each sample's flux."""
    curve_error: float
    beyond_waveform: Floats
    """The part of the missing current that no change to the fitted waveforms could account for."""
    burden_x_over_r: float
    phase_x_over_r: float
    """Without the neutral lead's."""
    neutral_share: float
    phase_share: float
    """What the phase's own integral is multiplied by in `flux`."""
    dc_loss: float
    neutral_x_over_r: float
    branches: dict[int, Floats]
    stages: tuple[StageModel, ...] = ()
    """The fit of each stage. None for inrush, which has no stages."""
    referenced: Floats | None = None
    references: tuple[str, ...] = ()
    led: bool = False
    without_curve: bool = False
    """The curve led the fit astray, so `current` is the waveforms' alone."""

    def current_at(self, cycles: Floats) -> Floats:
        """Return the fitted current at any instants.

        Each stage's waveform is exact between the samples; what is added to it is smooth enough to interpolate.
        """
        if not self.stages:
            return interpolate(cycles, self.cycles, self.current)
        rest = self.current - self._staged(self.stages, self.cycles)
        return self._staged(self._meeting_at_crossings(), cycles) + np.interp(cycles, self.cycles, rest)

    def _stage_at(self, model: StageModel, cycles: Floats) -> Floats:
        if self.referenced is None or model.stage.is_open:
            return model.current_at(cycles)
        return model.current_at(cycles) + interpolate(cycles, self.cycles, self.referenced)

    def _staged(self, models: tuple[StageModel, ...], cycles: Floats) -> Floats:
        edges = [0, *np.searchsorted(cycles, [model.stage.end for model in models[:-1]]).tolist(), len(cycles)]
        return np.concatenate(
            [self._stage_at(m, cycles[a:b]) for m, (a, b) in zip(models, pairwise(edges), strict=True)]
        )

    def _meeting_at_crossings(self) -> tuple[StageModel, ...]:
        """Return the stages, each handing over where its waveform crosses the next one's.

        Current in an inductance cannot jump, so one stage hands over to the next where their waveforms cross.
        """
        met = []
        for model, following in pairwise(self.stages):
            reach = min(
                _CROSSING_REACH_CYCLES * following.stage.follows_change,
                *((m.stage.end - m.stage.start) / 2.1 for m in (model, following)),
            )
            near = model.stage.end + np.linspace(-reach, reach, 97)
            distance = np.abs(self._stage_at(model, near) - self._stage_at(following, near))
            distance += 0.1 * np.abs(near - model.stage.end)
            met.append(replace(model, stage=replace(model.stage, end=float(near[distance.argmin()]))))
        return (*met, self.stages[-1])


def phase_fits(problem: Problem, estimate: Estimate) -> list[PhaseFit]:
    """Return each phase's part of a solved problem."""
    parameters, free = estimate.parameters, problem.free
    covariance = np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = np.linalg.inv(estimate.curvature[free][:, free])
    covariance *= problem.spread * problem.spread[:, None]
    fits = []
    for k, (track, weights, state) in enumerate(
        zip(problem.tracks, problem.weights, problem.states(parameters), strict=True)
    ):
        missing, variance = state.current - track.current, np.zeros(len(track.cycles))
        for block in state.blocks:
            slopes, indexes = block.slopes, block.indexes
            variance[block.samples] = (slopes * (covariance[indexes[:, None], indexes] @ slopes)).sum(0)
        fit = PhaseFit(
            cycles=track.cycles,
            current=state.current,
            variance=variance,
            residual=np.sqrt(weights.stage_variance),
            misfit=weights.misfit(np.array([missing - track.missing, state.errors[1]])),
            flux=problem.excitation.flux(parameters, k) / problem.excitation.cores[k].scale,
            curve=missing - state.errors[1],
            curve_error=weights.curve_error,
            beyond_waveform=missing,
            burden_x_over_r=float(parameters[BURDEN]),
            phase_x_over_r=float(parameters[BURDEN] - parameters[NEUTRAL_BURDEN] * problem.excitation.phase_share),
            neutral_share=float(parameters[NEUTRAL]),
            phase_share=float(1 - parameters[NEUTRAL] * problem.excitation.phase_share),
            dc_loss=float(parameters[DC_LOSS]),
            neutral_x_over_r=float(parameters[NEUTRAL_BURDEN]),
            branches=problem.excitation.branches(parameters, k),
        )
        if isinstance(problem.primary, Staged):
            fits.append(_with_stages(fit, problem, problem.primary, k, parameters, covariance))
        else:
            fits.append(replace(fit, beyond_waveform=_beyond(missing, slopes * problem.spread[indexes, None])))
    return fits


def _beyond(missing: Floats, terms: Floats) -> Floats:
    sizes = np.linalg.solve(terms @ terms.T + _PROJECTION_NOISE**2 * np.eye(len(terms)), terms @ missing)
    rest: Floats = missing - sizes @ terms
    return rest


def _with_stages(
    fit: PhaseFit, problem: Problem, primary: Staged, k: int, parameters: Floats, covariance: Floats
) -> PhaseFit:
    waves, free, layout = parameters[problem.waves], problem.free[problem.waves], primary.layouts[k]
    covariance, slots = covariance[problem.waves, problem.waves], {slot.stage: slot for slot in primary.slots_of(k)}
    missing, beyond, models = fit.current - problem.tracks[k].current, np.zeros(len(fit.cycles)), []
    for stage, samples in zip(layout.stages, samples_of(layout.stages, fit.cycles), strict=True):
        block = slots[stage].parameters if stage in slots else slice(0, 0)
        refinements = tuple(name for name, terms in waveform.REFINEMENTS.items() if free[block][terms].any())
        residual = float(fit.residual[min(samples.start, len(fit.cycles) - 1)])
        models.append(StageModel(stage, waves[block], covariance[block, block], refinements, residual))
        if stage in slots:
            terms = waveform.evaluate(waves[block], fit.cycles[samples] - stage.start)[1]
            beyond[samples] = _beyond(missing[samples], terms * waveform.PRIOR_SPREAD[:, None])
    referenced = primary.referenced(waves, k) if layout.references else None
    return replace(
        fit,
        stages=tuple(models),
        beyond_waveform=beyond,
        referenced=referenced,
        references=layout.references,
        led=layout.led,
    )
