"""The least-squares problem of one event: every stage's waveform, and the excitation curve that they share.

Each sample is heard twice. The recorded current plus the network's estimate should equal the
waveform, and so should the recorded current plus the curve's. Each is weighted by its expected
error, so unsaturated samples decide most, and the curve counts only as far as it fits.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from desat.core.arrays import Floats
from desat.core.saturation import waveform
from desat.core.saturation.evidence import Evidence
from desat.core.saturation.flux import BURDEN, excitation_for
from desat.core.saturation.solver import Estimate, levenberg_marquardt, linearise
from desat.core.saturation.stages import Stage

K = dict(
    good=1.5,
    mnn=1.5,
    meps=0.02,
    eiv=0.9,
    nn=3.0,
    eps=0.03,
    epsmin=0.01,
    slope=0.3,
    ev=4.0,
    floor=0.0005,
    edge=0.02,
    pinf=1.0,
    bias=1.5,
    hat=1.5,
    hatc=1.0,
    tie=0.5,
    split=10.0,
    scan=8.0,
    f0=0.002,
    steps=12,
    reguide=0.15,
    minst=0.8,
)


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
        self._bias, bias_spread = _bias_terms(evidence)
        self.spread = np.concatenate([*[waveform.PRIOR_SPREAD] * len(live), self.excitation.prior_spread, bias_spread])
        self.mean, self.free = np.zeros(len(self.spread)), np.ones(len(self.spread), bool)
        self._ties = _decay_ties(self.slots, len(self.spread))
        self._expect_errors()
        self.start = np.zeros(len(self.spread))
        self.start[self.curve] = self.excitation.start
        for slot in self.slots:
            target = (evidence.current + guide)[slot.samples]
            self.start[slot.parameters] = waveform.first_guess(
                cycles[slot.samples] - slot.stage.start, target, self.weight[0, slot.samples]
            )
            self.mean[slot.parameters] = waveform.PRIOR_MEAN
            self.free[slot.parameters][waveform.BASIC_COUNT :] = False
        self._state: State | None = None
        self._evaluate = waveform.evaluate_basic

    def _expect_errors(self) -> None:
        evidence = self.evidence
        # The recorder's filter rounds each change of stage, and its instant is not exact.
        self.edge_variance = np.zeros(len(evidence.cycles))
        for stage in self.stages:
            if stage.follows_change:
                self.edge_variance += K["edge"] ** 2 * np.exp(-2 * ((evidence.cycles - stage.start) / 0.09) ** 2)
        # Filtering and the curve do not commute, which shows where the missing current bends.
        bend = np.zeros(len(self.guide))
        bend[1:-1] = np.abs(self.guide[2:] - 2 * self.guide[1:-1] + self.guide[:-2])
        self._knee_variance = (K["slope"] * np.convolve(bend, [0.3, 0.5, 0.3], "same")) ** 2
        self._curve_scale = self.guide**2 + evidence.spread**2
        self.floor = np.full(len(bend), evidence.noise**2 + K["f0"] ** 2)
        self.curve_error = K["eps"]
        self._set_weights(0.0)

    def _set_weights(self, amplified_noise: Floats | float) -> None:
        curve = self._knee_variance + (K["pinf"] * self.curve_error) ** 2 * self._curve_scale + amplified_noise**2
        self._relative_variance = K["eiv"] * curve / self._curve_scale
        self.weight = (
            np.array([(K["nn"] * self.evidence.spread) ** 2, curve]) + (self.floor + self.edge_variance)
        ) ** -0.5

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
        # The curve's error grows with the missing current. Fixed weights would reward shrinking that current.
        missing, weight = state.current - self.evidence.current, self.weight.copy()
        size = missing**2 + self.evidence.spread**2
        weight[1] = (weight[1] ** -2 + self._relative_variance * (size - self._curve_scale)) ** -0.5
        errors, slopes = state.errors * weight, state.slopes * weight
        slopes[: self.curve.start, 1] *= 1 - errors[1] * weight[1] * self._relative_variance * missing
        errors, slopes = errors.ravel(), slopes.reshape(len(parameters), -1)
        if self._ties.size:
            return np.concatenate([errors, parameters @ self._ties]), np.concatenate([slopes, self._ties], axis=1)
        return errors, slopes

    def linearised(self, parameters: Floats) -> Estimate:
        return linearise(self._residuals, parameters, self.mean, self.spread)

    def solve(self, start: Estimate) -> Estimate:
        return levenberg_marquardt(self._residuals, start, self.mean, self.spread, self.free, K["steps"])

    def reweighed(self, estimate: Estimate) -> Estimate:
        """Learn from the residuals how well each stage's waveform and the curve really fit."""
        if self._evaluate is not waveform.evaluate:
            # From here on the refinements' derivatives are wanted too, to weigh the evidence for them.
            self._state, self._evaluate = None, waveform.evaluate
        state, evidence, trust = self.state(estimate.parameters), self.evidence, self.weight**4
        excess = state.errors[0] ** 2 - (0.5 * evidence.spread) ** 2 - self.edge_variance
        for samples in self.samples:
            self.floor[samples] = max(trust[0, samples] @ excess[samples] / trust[0, samples].sum(), evidence.noise**2)
        excess = state.errors[1] ** 2 - self.floor - self._knee_variance - self.edge_variance
        trust = trust[1] * self._curve_scale
        self.curve_error = float(np.sqrt(max(trust @ excess / (trust @ self._curve_scale), K["epsmin"] ** 2)))
        self._set_weights(evidence.noise * estimate.parameters[self.curve][BURDEN] * state.steepness)
        return self.linearised(estimate.parameters)

    def fits_to_the_noise(self) -> bool:
        return self.curve_error <= K["epsmin"] and bool(self.floor.max() <= K["good"] * self.evidence.noise**2)

    def misfit(self, parameters: Floats) -> Floats:
        """The variance, cycle by cycle, by which the waveform misses both the network and the curve."""
        state, evidence = self.state(parameters), self.evidence
        errors = np.array([state.current - evidence.current - evidence.missing, state.errors[1]])
        expected = (
            np.array([(K["mnn"] * evidence.spread) ** 2, self._knee_variance + K["meps"] ** 2 * self._curve_scale])
            + evidence.noise**2
        )
        trust, width = 1 / (expected + 0.004**2), int(1 / (evidence.cycles[1] - evidence.cycles[0])) | 1
        excess, total = uniform_filter1d(np.array([trust * (errors**2 - expected), trust]), width, mode="nearest")
        return np.asarray(np.maximum((excess / total).min(0), 0))

    def log_evidence(self, estimate: Estimate) -> float:
        """Comparable between problems on the same samples."""
        return estimate.step(self.free)[1] - estimate.cost / 2 + float(np.log(self.weight).sum())


def _bias_terms(evidence: Evidence) -> tuple[Floats, Floats]:
    """The network errs the same way for cycles on end. Fitting that keeps it from outvoting the physics."""
    time = (evidence.cycles - evidence.cycles[0]) / K["hatc"]
    hats = np.maximum(1 - np.abs(time - np.arange(int(time[-1]) + 2)[:, None]), 0)
    terms = np.concatenate([np.ones((1, len(time))), hats]) * (
        evidence.spread * np.tanh(evidence.missing / evidence.spread)
    )
    return terms, np.array([K["bias"]] + [K["hat"]] * len(hats))


def _decay_ties(slots: list[Slot], parameter_count: int) -> Floats:
    """Successive stages are fed by much the same network, so their time constants are alike."""
    ties = np.zeros((parameter_count, max(len(slots) - 1, 0)))
    for column, pair in enumerate(pairwise(slots)):
        ties[[slot.parameters.start + waveform.LOG_DECAY for slot in pair], column] = np.array([1, -1]) / K["tie"]
    return ties
