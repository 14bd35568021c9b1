"""The least-squares problem of one event: every stage's waveform, and the excitation curve that they share.

Each sample is heard twice. The recorded current plus the network's estimate should equal the
waveform, and so should the recorded current plus the curve's. Each is weighted by its expected
error, so unsaturated samples decide most, and the curve counts only as far as it fits.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from desat.core.arrays import Floats
from desat.core.saturation.fit import waveform
from desat.core.saturation.fit.evidence import Evidence
from desat.core.saturation.fit.flux import BURDEN, excitation_for
from desat.core.saturation.fit.solver import Estimate, levenberg_marquardt, linearise
from desat.core.saturation.fit.stages import Stage
from desat.core.saturation.fit.weights import NETWORK_ERROR, Weights

_DECAY_RATIO_SPREAD = 0.5
_LOAD_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class State:
    """The model at one set of parameters."""

    parameters: Floats
    current: Floats
    errors: Floats
    """Against the network, and against the curve."""
    slopes: Floats
    steepness: Floats


@dataclass(frozen=True)
class Slot:
    stage: Stage
    samples: slice
    parameters: slice


class Problem:
    """Parameters: a block for each stage that carries current, the curve's, then the network's bias."""

    def __init__(self, evidence: Evidence, stages: list[Stage], guide: Floats) -> None:
        """`guide` is the best estimate so far of the missing current."""
        self.evidence, self.stages, self.guide = evidence, stages, guide
        cycles, count = evidence.cycles, waveform.PARAMETER_COUNT
        edges = [0, *np.searchsorted(cycles, [stage.start for stage in stages[1:]]).tolist(), len(cycles)]
        self.samples = [slice(*pair) for pair in pairwise(edges)]
        live = [pair for pair in zip(stages, self.samples, strict=True) if not pair[0].is_open]
        self.slots = [Slot(*pair, slice(k * count, (k + 1) * count)) for k, pair in enumerate(live)]
        self.excitation = excitation_for(cycles, evidence.current, guide, evidence.spread, evidence.noise)
        self.curve = slice(len(live) * count, len(live) * count + len(self.excitation.start))
        self._bias = _bias_terms(evidence)
        bias_spread = np.full(len(self._bias), NETWORK_ERROR)
        self.spread = np.concatenate([*[waveform.PRIOR_SPREAD] * len(live), self.excitation.prior_spread, bias_spread])
        self.mean, self.free = np.zeros(len(self.spread)), np.ones(len(self.spread), bool)
        self.weights = Weights(evidence, stages, guide)
        self.start = np.zeros(len(self.spread))
        self.start[self.curve] = self.excitation.start
        for slot in self.slots:
            target = (evidence.current + guide)[slot.samples]
            self.start[slot.parameters] = waveform.first_guess(
                cycles[slot.samples] - slot.stage.start, target, self.weights.rows[0, slot.samples]
            )
            self.mean[slot.parameters] = waveform.PRIOR_MEAN
            self.free[slot.parameters][waveform.BASIC_COUNT :] = False
        self._ties = _decay_ties(self.slots, self.start)
        self._state: State | None = None
        self._evaluate = waveform.evaluate_basic

    def state(self, parameters: Floats) -> State:
        if self._state is None or self._state.parameters is not parameters:
            evidence = self.evidence
            model, slopes = np.zeros(len(evidence.cycles)), np.zeros((len(parameters), 2, len(evidence.cycles)))
            for slot in self.slots:
                time = evidence.cycles[slot.samples] - slot.stage.start
                model[slot.samples], rows = self._evaluate(parameters[slot.parameters], time)
                slopes[slot.parameters][: len(rows), :, slot.samples] = rows[:, None]
            curve, rows, steepness = self.excitation.evaluate(parameters[self.curve])
            slopes[self.curve, 1], slopes[self.curve.stop :, 0] = -rows, -self._bias
            network = evidence.missing + parameters[self.curve.stop :] @ self._bias
            self._state = State(
                parameters, model, model - evidence.current - np.array([network, curve]), slopes, steepness
            )
        return self._state

    def _residuals(self, parameters: Floats) -> tuple[Floats, Floats]:
        state = self.state(parameters)
        weight, weight_slope = self.weights.at(state.current - self.evidence.current)
        errors, slopes = state.errors * weight, state.slopes * weight
        slopes[: self.curve.start, 1] *= 1 + state.errors[1] * weight_slope
        errors, slopes = errors.ravel(), slopes.reshape(len(parameters), -1)
        if self._ties.size:
            return np.concatenate([errors, parameters @ self._ties]), np.concatenate([slopes, self._ties], axis=1)
        return errors, slopes

    def linearised(self, parameters: Floats) -> Estimate:
        return linearise(self._residuals, parameters, self.mean, self.spread)

    def solve(self, start: Estimate) -> Estimate:
        return levenberg_marquardt(self._residuals, start, self.mean, self.spread, self.free)

    def reweighed(self, estimate: Estimate) -> Estimate:
        if self._evaluate is not waveform.evaluate:
            # From here on the refinements' derivatives are wanted too, to weigh the evidence for them.
            self._state, self._evaluate = None, waveform.evaluate
        state = self.state(estimate.parameters)
        self.weights.learn(state.errors, self.samples, estimate.parameters[self.curve][BURDEN] * state.steepness)
        return self.linearised(estimate.parameters)

    def log_evidence(self, estimate: Estimate) -> float:
        """Comparable between problems on the same samples."""
        return estimate.step(self.free)[1] - estimate.cost / 2 + float(np.log(self.weights.rows).sum())


def _bias_terms(evidence: Evidence) -> Floats:
    """The network errs the same way for cycles on end. Fitting that keeps it from outvoting the physics."""
    time = evidence.cycles - evidence.cycles[0]
    hats = np.maximum(1 - np.abs(time - np.arange(int(time[-1]) + 2)[:, None]), 0)
    signed_spread = evidence.spread * np.tanh(evidence.missing / evidence.spread)
    return np.concatenate([[signed_spread], hats * signed_spread])


def _decay_ties(slots: list[Slot], start: Floats) -> Floats:
    """Successive stages of a fault are fed by much the same network, so their time constants are alike."""
    ties = []
    for pair in pairwise(slots):
        weaker, stronger = sorted(np.hypot(*start[slot.parameters][:2]) for slot in pair)
        if weaker > _LOAD_SHARE * stronger:
            ties.append(np.zeros(len(start)))
            ties[-1][[slot.parameters.start + waveform.LOG_DECAY for slot in pair]] = 1, -1
    return np.reshape(ties, (-1, len(start))).T / _DECAY_RATIO_SPREAD
