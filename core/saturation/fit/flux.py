"""The core's flux and excitation curve: the missing current must be a function of the flux alone.

Flux is in units of burden resistance x current x radian: the running integral of the recorded
current, plus the burden's X/R times that current, plus a slow drift from noise and recorder offset.
"""

from dataclasses import dataclass

import numpy as np

from desat.core.arrays import Floats
from desat.core.saturation.detect.features import running_integral

BURDEN = 0
_KNOT_LEVELS = np.array([0.0007, 0.003, 0.012, 0.04, 0.12, 0.35])
_WALK_SPREAD = 0.001
_PIECE_SPREAD = 10.0
_GOOD_START = 0.3
_TOE_REACH = 0.7
_WALK_CYCLES = 1.5
# If the curve fits badly, try again with less room for drift, then with a resistive burden too.
_DRIFT_CAUTIONS = np.array([[1, 1, 1], [1, 0.03, 0.01], [0.003, 0.03, 0.01]])


@dataclass(frozen=True, eq=False)
class Excitation:
    """Parameters: one for each row of `flux_terms`, then one for each knot of a quadratic spline."""

    integral: Floats
    flux_terms: Floats
    knots: Floats
    sides: Floats
    start: Floats
    prior_spread: Floats

    def flux(self, parameters: Floats) -> Floats:
        flux: Floats = self.integral + parameters[: len(self.flux_terms)] @ self.flux_terms
        return flux

    def evaluate(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """The missing current, its derivative by each parameter, and by the flux."""
        beyond = np.maximum(self.sides * (self.flux(parameters) - self.knots), 0)
        pieces, sizes = self.sides * beyond * beyond, parameters[len(self.flux_terms) :]
        steepness = 2 * sizes @ beyond
        return sizes @ pieces, np.concatenate([self.flux_terms * steepness, pieces]), steepness


def excitation_for(time: Floats, current: Floats, missing: Floats, spread: Floats, noise: float) -> Excitation:
    """A curve that starts out matched to an estimate of the missing current."""
    time = time - time[0]
    integral = 2 * np.pi * running_integral(time, current)
    lost_dc = running_integral(time, integral)
    steps = np.minimum(np.maximum(time / _WALK_CYCLES - np.arange(time[-1] // _WALK_CYCLES + 1)[:, None], 0), 1)
    terms = np.concatenate([[current, time, lost_dc], steps])
    term_spread = np.array([1.5, 0.02, 0.01] + [_WALK_SPREAD + 1.4 * noise] * len(steps))
    # Long after the last saturation the integral has drifted too far to say anything.
    part = slice(int(np.searchsorted(time, last_saturation(time, missing) + 1.5)))
    weight = 1 / (noise + spread[part] + 0.1 * np.abs(missing[part]))
    best, least = None, np.inf
    for caution in _DRIFT_CAUTIONS:
        guess = np.zeros(len(terms))
        guess[:3] = _flux_guess(integral[part], terms[:3, part], term_spread[:3] * caution, missing[part], spread[part])
        flux = (integral + guess @ terms)[part]
        knots, sides = _knots(flux, missing[part])
        pieces = sides * np.maximum(sides * (flux - knots), 0) ** 2
        size_spread = _PIECE_SPREAD / (np.abs(pieces).max(axis=1, initial=0) + 1e-6)
        pieces, target = pieces * weight, missing[part] * weight
        sizes = np.linalg.solve(pieces @ pieces.T + np.diag(size_spread**-2), pieces @ target)
        misfit = float(np.linalg.norm(target - sizes @ pieces) / (np.linalg.norm(target) + 1e-12))
        if best is None or misfit < least:
            start, prior = np.concatenate([guess, sizes]), np.concatenate([term_spread, size_spread])
            best, least = Excitation(integral, terms, knots, sides, start, prior), misfit
        if least < _GOOD_START:
            break
    assert best is not None
    return best


def last_saturation(time: Floats, missing: Floats) -> float:
    size = np.abs(missing)
    return float(time[len(size) - 1 - int((size[::-1] >= 0.1 * size.max()).argmax())])


def _knots(flux: Floats, missing: Floats) -> tuple[Floats, Floats]:
    """Columns of knots and their signs. The curve rises, so the k-th least flux goes with the k-th least current."""
    knots: list[float] = []
    sides: list[float] = []
    for side in (1.0, -1.0):
        if (side * missing).max() > 0.008:
            sizes, fluxes = np.sort(side * missing), np.sort(side * flux)
            ranks = np.searchsorted(sizes, _KNOT_LEVELS[0.7 * sizes[-1] > _KNOT_LEVELS])
            ranks[0] = max(ranks[0] - 1, 0)
            places = set(fluxes[ranks].tolist())
            # One more below the knee, for what the estimate is too coarse to show.
            places.add(max(min(places) - _TOE_REACH * (fluxes[-1] - min(places)), min(fluxes[0], min(places))))
            knots += [side * place for place in sorted(places)]
            sides += [side] * len(places)
    return np.array(knots).reshape(-1, 1), np.array(sides).reshape(-1, 1)


def _flux_guess(integral: Floats, terms: Floats, term_spread: Floats, missing: Floats, spread: Floats) -> Floats:
    """Past the knee, flux is nearly linear in the missing current and its logarithm: one linear solve."""
    size = np.abs(missing) + 1e-9
    weight = (size > 0.004) / (0.02 + 0.2 * spread / size)
    shape = np.array([np.ones(len(size)), np.log(size), np.sqrt(size), size])
    rows = np.concatenate([-terms, shape * (missing > 0), shape * (missing < 0)]) * weight
    prior = np.concatenate([term_spread, [100, 1, 1, 1] * 2]) ** -2
    guess: Floats = np.linalg.solve(rows @ rows.T + np.diag(prior), rows @ (integral * weight))[:3]
    guess[BURDEN] = max(guess[BURDEN], 0)
    return guess
