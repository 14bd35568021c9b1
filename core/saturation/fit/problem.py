"""The least-squares problem of one episode: each phase's primary current, and the excitation curve that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from desat.core.arrays import Floats, Mask
from desat.core.measuring.resampling import running_integral
from desat.core.saturation.fit.evidence import Evidence
from desat.core.saturation.fit.flux import BURDEN, DC_LOSS, Excitation
from desat.core.saturation.fit.solver import Estimate, levenberg_marquardt
from desat.core.saturation.fit.stages import Stage
from desat.core.saturation.fit.weights import NETWORK_ERROR, Weights

_OFFSET_SPREAD = 0.002
_NEVER_NEGATIVE = (BURDEN, DC_LOSS)
"""With a negative inductance the curve could follow any current at all. Each is held at 0 while it would pass it."""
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
        """Groups of parameters that may be freed."""

    def evaluate(self, parameters: Floats, track: int, wanted: Mask) -> tuple[Floats, list[Slopes]]:
        """The current; and its derivatives by the `wanted` parameters, in runs that cover every sample."""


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
    """Against the network, and against the curve. The blocks' slopes are those of both."""
    blocks: list[Block]
    by_curve: Floats
    """The exciting current's derivatives, which only the second error has."""
    steepness: Floats


class Problem:
    """Parameters: the curve's; each phase's offset and the network's bias on it; then the primary's."""

    def __init__(
        self, tracks: Sequence[Evidence], primary: Primary, excitation: Excitation, guides: Sequence[Floats]
    ) -> None:
        """`guides` are the best estimates so far of the missing currents."""
        self.tracks, self.primary, self.excitation, self.guides = tracks, primary, excitation, guides
        self._biases = [_bias_terms(track) for track in tracks]
        own_spread = [
            [_OFFSET_SPREAD + track.noise, *[NETWORK_ERROR] * len(b)]
            for track, b in zip(tracks, self._biases, strict=True)
        ]
        edges = len(excitation.start) + np.cumsum([0, *map(len, own_spread)])
        self._own = [np.arange(edges[k], edges[k + 1]) for k in range(len(tracks))]
        self.waves, zeros = slice(int(edges[-1]), None), np.zeros(edges[-1] - edges[0])
        self.spread = np.concatenate([excitation.spread, *own_spread, primary.spread])
        self.mean = np.concatenate([excitation.mean, zeros, primary.mean])
        self.start = np.concatenate([excitation.start, zeros, primary.start])
        self.free = np.concatenate([np.ones(edges[-1], bool), primary.free])
        self.weights = [
            Weights(track, primary.stages(k), guides[k], excitation.misfit) for k, track in enumerate(tracks)
        ]
        self._shared = [
            np.concatenate([curve, own[1:]]) for curve, own in zip(excitation.indexes, self._own, strict=True)
        ]
        self._ones = np.ones((1, max(len(track.cycles) for track in tracks)))
        self._layouts: dict[tuple[int, ...], tuple[Indexes, Floats]] = {}
        self._tied = np.flatnonzero(primary.ties.any(1))
        self._recorded_sums = [running_integral(track.cycles, track.current) for track in tracks]
        self._true_sums = [
            running_integral(t.cycles, t.current + guide) for t, guide in zip(tracks, guides, strict=True)
        ]
        self._known: tuple[Floats, Mask, list[State]] | None = None

    def resume(self, earlier: "Problem") -> None:
        """Keep what another problem on the same samples has learned of the errors."""
        self._true_sums = list(earlier._true_sums)
        for own, old in zip(self.weights, earlier.weights, strict=True):
            own.resume(old)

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
        track, own, bias = self.tracks[k], self._own[k], self._biases[k]
        primary, runs = self.primary.evaluate(parameters[self.waves], k, wanted[self.waves])
        exciting, by_curve, steepness = self.excitation.evaluate(parameters, k)
        primary, loss = primary + parameters[own[0]], parameters[DC_LOSS]
        current = primary - loss * self._true_sums[k]
        network = current - track.missing - parameters[own[1:]] @ bias
        errors = np.array([network, primary - loss * self._recorded_sums[k] - exciting]) - track.current
        by_curve[DC_LOSS] += self._recorded_sums[k]
        blocks = [
            Block(
                samples,
                np.concatenate([at + self.waves.start, own[:1]]),
                np.concatenate([by_wave, self._ones[:, : by_wave.shape[1]]]),
            )
            for samples, at, by_wave in runs
        ]
        return State(current, errors, blocks, by_curve, steepness)

    def shared_slopes(self, k: int, state: State, weights: Floats) -> tuple[Indexes, Floats]:
        """The parameters that a phase's stages share, and the weighted sum of both errors' derivatives by them."""
        bias = self._biases[k]
        slopes = np.empty((len(state.by_curve) + len(bias), len(state.current)))
        np.multiply(state.by_curve, -weights[1], out=slopes[: -len(bias)])
        np.multiply(bias, -weights[0], out=slopes[-len(bias) :])
        slopes[DC_LOSS] -= self._true_sums[k] * weights[0]
        return self._shared[k], slopes

    def linearised(self, parameters: Floats, wanted: Mask | None = None) -> Estimate:
        """Only the free parameters have derivatives, unless others are `wanted`."""
        count = len(parameters)
        states, parts, gradient = self.states(parameters, wanted), list[Floats](), np.zeros(count)
        cost = sum(self._add_phase(k, state, parts, gradient) for k, state in enumerate(states))
        places, scales = self._places(states)
        sums = np.bincount(places, np.concatenate(parts, axis=None) * scales, count**2)
        curvature = sums.astype(np.float64, copy=False).reshape(count, count)
        gradient *= self.spread
        if (ties := self.primary.ties).size:
            errors, tied = parameters[self.waves] @ ties, self._tied + self.waves.start
            ties = ties[self._tied] * self.spread[tied, None]
            curvature[tied[:, None], tied] += ties @ ties.T
            gradient[tied] += ties @ errors
            cost += float(errors @ errors)
        for at in _NEVER_NEGATIVE:
            if parameters[at] <= 0 and gradient[at] > 0:
                curvature[at], curvature[:, at], gradient[at] = 0, 0, 0
        surprise = (parameters - self.mean) / self.spread
        curvature.ravel()[:: count + 1] += 1
        return Estimate(parameters, cost + float(surprise @ surprise), gradient + surprise, curvature)

    def _add_phase(self, k: int, state: State, parts: list[Floats], gradient: Floats) -> float:
        """Add its parts of the curvature, in the order of `_places`, and its gradient. Returns its cost."""
        weight, weight_slope = self.weights[k].at(state.current - self.tracks[k].current)
        squares, gain = weight**2, 1 + state.errors[1] * weight_slope
        pulls, curve = state.errors * squares, len(state.by_curve)
        shared, weighted = self.shared_slopes(k, state, squares)
        own, lost = np.empty((len(shared), len(shared))), self._true_sums[k]
        own[:curve, :curve] = -weighted[:curve] @ state.by_curve.T
        own[curve:, curve:], own[:curve, curve:] = -weighted[curve:] @ self._biases[k].T, 0
        # The lost DC is the one shared parameter that both errors depend on.
        own[DC_LOSS, :curve] = own[:curve, DC_LOSS]
        own[DC_LOSS, DC_LOSS] = squares[1] @ state.by_curve[DC_LOSS] ** 2 + squares[0] @ lost**2
        own[DC_LOSS, curve:] = -weighted[curve:] @ lost
        own[curve:, :curve] = own[:curve, curve:].T
        parts.append(own)
        gradient[shared[:curve]] -= state.by_curve @ pulls[1]
        gradient[shared[curve:]] -= self._biases[k] @ pulls[0]
        gradient[DC_LOSS] -= lost @ pulls[0]
        weighted[:curve] *= gain
        weighted[DC_LOSS] += lost * squares[0] * (gain - 1)
        pull, root = pulls[0] + gain * pulls[1], np.sqrt(squares[0] + gain**2 * squares[1])
        for block in state.blocks:
            slopes, across = block.slopes * root[block.samples], block.slopes @ weighted[:, block.samples].T
            parts += [slopes @ slopes.T, across, across]
            gradient[block.indexes] += block.slopes @ pull[block.samples]
        return float(np.vdot(pulls, state.errors))

    def _places(self, states: list[State]) -> tuple[Indexes, Floats]:
        """Where each part lies in the flattened curvature, and its scale. Freeing parameters changes these."""
        key = tuple(len(block.indexes) for state in states for block in state.blocks)
        if key not in self._layouts:
            count, places, scales = len(self.spread), [], []
            for shared, state in zip(self._shared, states, strict=True):
                for own in (shared, *(block.indexes for block in state.blocks)):
                    places.append(count * own[:, None] + own)
                    scales.append(self.spread[own, None] * self.spread[own])
                    if own is not shared:
                        places += [count * own[:, None] + shared, own[:, None] + count * shared]
                        scales += [self.spread[own, None] * self.spread[shared]] * 2
            self._layouts[key] = np.concatenate(places, axis=None), np.concatenate(scales, axis=None)
        return self._layouts[key]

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
        """Comparable between problems on the same samples."""
        weights = sum(float(np.log(own.rows).sum()) for own in self.weights)
        return estimate.step(self.free)[1] - estimate.cost / 2 + weights


def _bias_terms(track: Evidence) -> Floats:
    """The network errs the same way for cycles on end. Fitting that keeps it from outvoting the physics."""
    time = track.cycles - track.cycles[0]
    time = time / max(_BIAS_CYCLES, time[-1] / _MOST_BIAS_TERMS)
    hats = np.maximum(1 - np.abs(time - np.arange(int(time[-1]) + 2)[:, None]), 0)
    signed_spread = track.spread * np.tanh(track.missing / track.spread)
    return np.concatenate([[signed_spread], hats * signed_spread])
