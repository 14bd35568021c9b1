"""The least-squares problem of one fit window. The package's docstring has the symbols.

against the network   e0 = x - y - m - bias               x = p + offset - d Int(x)
against the curve     e1 = p + offset - y - d Int(y) - g
cost = sum of (w0 e0)^2 + (w1 e1)^2 over phases and samples, plus the priors'
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from desat.core.correction.fit.evidence import Evidence
from desat.core.correction.fit.flux import BURDEN, DC_LOSS, Excitation
from desat.core.correction.fit.solver import Estimate, levenberg_marquardt
from desat.core.correction.fit.stages import Stage
from desat.core.correction.fit.weights import NETWORK_ERROR, Weights
from desat.core.measuring.resampling import running_integral
from desat.core.numerics import Floats, Mask

_OFFSET_SPREAD = 0.002
_NEVER_NEGATIVE = (BURDEN, DC_LOSS)
"""The parameters that may not be negative, since with a negative inductance the curve could follow any current at all.
Each is held at 0 while it would pass it."""
_BIAS_CYCLES = 1.0
_MOST_BIAS_TERMS = 10

Indexes = NDArray[np.intp]
Slopes = tuple[slice, Indexes, Floats]
"""A run of samples, the parameters that the primary current depends on there, and its derivative by each."""


class Primary(Protocol):
    """A model of the primary currents."""

    start: Floats
    mean: Floats
    spread: Floats
    free: Mask
    ties: Floats
    """Columns whose product with the parameters should be small."""

    def stages(self, track: int) -> list[Stage]: ...

    def refinements(self) -> list[slice]:
        """Return groups of parameters that may be freed."""

    def evaluate(self, parameters: Floats, track: int, wanted: Mask) -> tuple[Floats, list[Slopes]]:
        """Return the current; and its derivatives by the `wanted` parameters, in runs that cover every sample."""


@dataclass(frozen=True, eq=False)
class Block:
    """The current's derivatives in one stage. Those by every other stage's parameters are zero there."""

    samples: slice
    indexes: Indexes
    slopes: Floats


@dataclass(frozen=True, eq=False)
class State:
    """One phase of the model at one set of parameters."""

    current: Floats
    errors: Floats
    """e0 and e1. The blocks' slopes are those of both."""
    blocks: list[Block]
    shared_slopes: Floats
    """The derivatives of e0 and of e1 by the parameters that every stage of the phase depends on."""
    steepness: Floats


class Problem:
    """Parameters: the curve's; each phase's offset and the network's bias on it; then the primary's."""

    def __init__(
        self, tracks: Sequence[Evidence], primary: Primary, excitation: Excitation, guides: Sequence[Floats]
    ) -> None:
        """Set up the fit of a set.

        `guides` are the best estimates so far of the missing currents.
        """
        self.tracks, self.primary, self.excitation, self.guides = tracks, primary, excitation, guides
        self._biases = [_bias_terms(track) for track in tracks]
        phase_spread = [
            [_OFFSET_SPREAD + track.noise, *[NETWORK_ERROR] * len(b)]
            for track, b in zip(tracks, self._biases, strict=True)
        ]
        edges = len(excitation.start) + np.cumsum([0, *map(len, phase_spread)])
        self._of_phase = [np.arange(edges[k], edges[k + 1]) for k in range(len(tracks))]
        self.waves, zeros = slice(int(edges[-1]), None), np.zeros(edges[-1] - edges[0])
        self.spread = np.concatenate([excitation.spread, *phase_spread, primary.spread])
        self.mean = np.concatenate([excitation.mean, zeros, primary.mean])
        self.start = np.concatenate([excitation.start, zeros, primary.start])
        self.free = np.concatenate([np.ones(edges[-1], bool), primary.free])
        self.weights = [
            Weights(track, primary.stages(k), guides[k], excitation.misfit) for k, track in enumerate(tracks)
        ]
        self.shared = [
            np.concatenate([curve, of_phase[1:]])
            for curve, of_phase in zip(excitation.indexes, self._of_phase, strict=True)
        ]
        """For each phase, the parameters of `State.shared_slopes`."""
        self._recorded_sums = [running_integral(track.cycles, track.current) for track in tracks]
        self._true_sums = [
            running_integral(t.cycles, t.current + guide) for t, guide in zip(tracks, guides, strict=True)
        ]
        self._known: tuple[Floats, Mask, list[State]] | None = None

    def resume(self, earlier: "Problem") -> None:
        """Keep what another problem on the same samples has learned of the errors."""
        self._true_sums = list(earlier._true_sums)
        for weights, old in zip(self.weights, earlier.weights, strict=True):
            weights.resume(old)

    def states(self, parameters: Floats, wanted: Mask | None = None) -> list[State]:
        wanted = self.free if wanted is None else wanted
        if self._known is None or self._known[0] is not parameters or (wanted & ~self._known[1]).any():
            self._known = (
                parameters,
                wanted.copy(),
                [self._state(parameters, k, wanted) for k in range(len(self.tracks))],
            )
        return self._known[2]

    def _state(self, parameters: Floats, k: int, wanted: Mask) -> State:
        track, offset, bias_sizes, bias = self.tracks[k], self._of_phase[k][:1], self._of_phase[k][1:], self._biases[k]
        primary, runs = self.primary.evaluate(parameters[self.waves], k, wanted[self.waves])
        exciting, by_curve, steepness = self.excitation.evaluate(parameters, k)
        primary, loss = primary + parameters[offset], parameters[DC_LOSS]
        current = primary - loss * self._true_sums[k]
        by_network = current - track.missing - parameters[bias_sizes] @ bias
        errors = np.array([by_network, primary - loss * self._recorded_sums[k] - exciting]) - track.current
        slopes = np.zeros((2, len(self.shared[k]), len(current)))
        slopes[0, len(by_curve) :], slopes[1, : len(by_curve)] = -bias, -by_curve
        slopes[:, DC_LOSS] -= self._true_sums[k], self._recorded_sums[k]
        blocks = [
            Block(
                samples,
                np.append(at + self.waves.start, offset),
                np.concatenate([by_wave, np.ones((1, by_wave.shape[1]))]),
            )
            for samples, at, by_wave in runs
        ]
        return State(current, errors, blocks, slopes, steepness)

    def linearised(self, parameters: Floats, wanted: Mask | None = None) -> Estimate:
        """Return the normal equations. Only the free parameters have derivatives, unless others are `wanted`."""
        cost, gradient, curvature = 0.0, np.zeros(len(parameters)), np.zeros((len(parameters), len(parameters)))
        for k, state in enumerate(self.states(parameters, wanted)):
            weights, by_current = self.weights[k].at(state.current - self.tracks[k].current)
            residuals, shared = weights * state.errors, weights[:, None] * state.shared_slopes
            # w1 depends on the current too: d(w1 e1) = w1 (1 + e1 dlog(w1)) dx.
            gains = np.array([weights[0], weights[1] * (1 + state.errors[1] * by_current)])
            cost += float(np.vdot(residuals, residuals))
            for block in state.blocks:
                at, samples = np.concatenate([self.shared[k], block.indexes]), block.samples
                jacobian = np.concatenate([shared[..., samples], gains[:, None, samples] * block.slopes], axis=1)
                curvature[at[:, None], at] += jacobian[0] @ jacobian[0].T + jacobian[1] @ jacobian[1].T
                gradient[at] += jacobian[0] @ residuals[0, samples] + jacobian[1] @ residuals[1, samples]
        if (ties := self.primary.ties).size:
            untied = parameters[self.waves] @ ties
            curvature[self.waves, self.waves] += ties @ ties.T
            gradient[self.waves] += ties @ untied
            cost += float(untied @ untied)
        for held in _NEVER_NEGATIVE:
            if parameters[held] <= 0 and gradient[held] > 0:
                curvature[held], curvature[:, held], gradient[held] = 0, 0, 0
        # From here on each parameter is in units of its prior's spread.
        surprise = (parameters - self.mean) / self.spread
        curvature *= self.spread * self.spread[:, None]
        curvature.ravel()[:: len(parameters) + 1] += 1
        return Estimate(parameters, cost + float(surprise @ surprise), gradient * self.spread + surprise, curvature)

    def solve(self, start: Estimate) -> Estimate:
        return levenberg_marquardt(self.linearised, start, self.spread, self.free, _NEVER_NEGATIVE)

    def reweighed(self, estimate: Estimate, *, everything: bool = False) -> Estimate:
        """Learn from the residuals how well each model fits. `everything` is for comparing refinements."""
        parameters = estimate.parameters
        for k, (track, state) in enumerate(zip(self.tracks, self.states(parameters), strict=True)):
            self.weights[k].learn(state.errors, parameters[BURDEN] * state.steepness)
            self._true_sums[k] = running_integral(track.cycles, state.current)
        self._known = None
        return self.linearised(parameters, np.ones(len(parameters), bool) if everything else None)

    def log_evidence(self, estimate: Estimate) -> float:
        """Return the logarithm of the evidence, which is comparable between problems on the same samples."""
        weights = sum(float(np.log(weights.rows).sum()) for weights in self.weights)
        return estimate.step(self.free)[1] - estimate.cost / 2 + weights


def _bias_terms(track: Evidence) -> Floats:
    """Return the terms that take up the network's slow error.

    The network errs the same way for several cycles. Fitting that keeps it from outvoting the physics.
    """
    time = track.cycles - track.cycles[0]
    time = time / max(_BIAS_CYCLES, time[-1] / _MOST_BIAS_TERMS)
    hats = np.maximum(1 - np.abs(time - np.arange(int(time[-1]) + 2)[:, None]), 0)
    signed_spread = track.spread * np.tanh(track.missing / track.spread)
    return np.concatenate([[signed_spread], hats * signed_spread])
