"""Fit one event, adding refinements and stages only where the evidence for them is clear."""

from dataclasses import dataclass

import numpy as np

from desat.core.arrays import Floats
from desat.core.saturation.fit import waveform
from desat.core.saturation.fit.evidence import Evidence
from desat.core.saturation.fit.flux import BURDEN
from desat.core.saturation.fit.problem import Problem, State
from desat.core.saturation.fit.solver import Estimate
from desat.core.saturation.fit.splitting import best_split, relocated
from desat.core.saturation.fit.stages import Stage

# Logarithms of the evidence needed: to add a refinement, to try a new stage, and to keep it.
_REFINE_MARGIN, _TRY_MARGIN, _KEEP_MARGIN = 4.0, 8.0, 16.0
_BAD_CURVE_ERROR = 0.1
_MOST_NEW_STAGES = 4
_PROJECTION_NOISE = 0.02
_SHORTEST_TO_REFINE = 0.75


@dataclass(frozen=True, eq=False)
class StageModel:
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
class EventFit:
    stages: tuple[StageModel, ...]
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


class _Candidate:
    """One division into stages, fitted with the basic waveform; refined only if that is asked for."""

    def __init__(self, evidence: Evidence, stages: list[Stage], guide: Floats) -> None:
        self.problem = problem = Problem(evidence, stages, guide)
        self.estimate = problem.reweighed(problem.solve(problem.linearised(problem.start)))

    def score(self) -> float:
        return self.problem.log_evidence(self.estimate)

    def refine(self) -> None:
        for _ in range(2):
            if not _free_supported(self.problem, self.estimate):
                break
            self.estimate = self.problem.reweighed(self.problem.solve(self.estimate))
        self.estimate = self.problem.solve(self.estimate)


def fit_event(evidence: Evidence, stages: list[Stage], *, may_change_stages: bool) -> EventFit:
    best = _searched(evidence, stages) if may_change_stages else _Candidate(evidence, stages, evidence.missing)
    if not may_change_stages:
        best.refine()
    # The curve's knots and weights came from the network. If the curve then fits badly, place them by the fit.
    if best.problem.weights.curve_error > _BAD_CURVE_ERROR:
        guide = best.problem.state(best.estimate.parameters).current - evidence.current
        second = _Candidate(evidence, best.problem.stages, guide)
        second.refine()
        best = max(best, second, key=_Candidate.score)
    return _result(best.problem, best.estimate)


def _searched(evidence: Evidence, stages: list[Stage]) -> _Candidate:
    """Add one boundary at a time, for as long as that explains the data better than refinements do."""
    best = None
    for _ in range(_MOST_NEW_STAGES + 1):
        trial = _settled(_Candidate(evidence, stages, evidence.missing))
        split = None if trial.problem.weights.only_noise_is_left() else best_split(trial.problem, trial.estimate)
        trial.refine()
        if best is not None and not trial.score() > best.score() + _KEEP_MARGIN:
            break
        best = trial
        if split is None or split[0] < _TRY_MARGIN:
            break
        stages = split[1]
    assert best is not None
    return best


def _settled(candidate: _Candidate) -> _Candidate:
    for _ in range(3):
        if (stages := relocated(candidate.problem, candidate.estimate)) is None:
            break
        trial = _Candidate(candidate.problem.evidence, stages, candidate.problem.guide)
        if not trial.score() > candidate.score():
            break
        candidate = trial
    return candidate


def _free_supported(problem: Problem, estimate: Estimate) -> bool:
    """Free each refinement whose evidence clears a margin, strongest first. True if any did."""
    free = problem.free
    candidates = [
        slice(slot.parameters.start + terms.start, slot.parameters.start + terms.stop)
        for slot in problem.slots
        for terms in waveform.REFINEMENTS.values()
        if not free[slot.parameters][terms.start] and slot.stage.end - slot.stage.start > _SHORTEST_TO_REFINE
    ]
    refined = False
    while candidates:
        gains = estimate.gains(free, candidates)
        best = int(np.argmax(gains))
        if not gains[best] > _REFINE_MARGIN:
            break
        free[candidates[best]], refined = True, True
        candidates = [terms for at, terms in enumerate(candidates) if at != best and gains[at] > 0]
    return refined


def _beyond_waveform(problem: Problem, state: State) -> Floats:
    missing, rest = state.current - problem.evidence.current, np.zeros(len(state.current))
    for slot in problem.slots:
        terms = state.slopes[slot.parameters, 0, slot.samples] * waveform.PRIOR_SPREAD[:, None]
        sizes = np.linalg.solve(
            terms @ terms.T + _PROJECTION_NOISE**2 * np.eye(len(terms)), terms @ missing[slot.samples]
        )
        rest[slot.samples] = missing[slot.samples] - sizes @ terms
    return rest


def _result(problem: Problem, estimate: Estimate) -> EventFit:
    parameters, free, state = estimate.parameters, problem.free, problem.state(estimate.parameters)
    covariance = np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = np.linalg.inv(estimate.curvature[free][:, free])
    covariance *= problem.spread * problem.spread[:, None]
    blocks, models = {slot.stage: slot.parameters for slot in problem.slots}, []
    for stage, samples in zip(problem.stages, problem.samples, strict=True):
        block = blocks.get(stage, slice(0, 0))
        refinements = tuple(name for name, terms in waveform.REFINEMENTS.items() if free[block][terms].any())
        residual = float(np.sqrt(problem.weights.stage_variance[samples.start]))
        models.append(StageModel(stage, parameters[block], covariance[block, block], refinements, residual))
    missing = state.current - problem.evidence.current
    waves = slice(0, problem.curve.start)
    slopes = state.slopes[waves, 0]
    return EventFit(
        stages=tuple(models),
        current=state.current,
        variance=(slopes * (covariance[waves, waves] @ slopes)).sum(0),
        residual=np.sqrt(problem.weights.stage_variance),
        misfit=problem.weights.misfit(np.array([missing - problem.evidence.missing, state.errors[1]])),
        flux=problem.excitation.flux(parameters[problem.curve]),
        curve=missing - state.errors[1],
        beyond_waveform=_beyond_waveform(problem, state),
        curve_error=problem.weights.curve_error,
        burden_x_over_r=float(parameters[problem.curve][BURDEN]),
    )
