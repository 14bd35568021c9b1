"""The core's flux and excitation curve: the missing current must be a function of the flux alone.

Flux is in units of burden resistance x current x radian: the running integral of the recorded
current, plus the burden's X/R times that current, plus a slow drift from noise and recorder offset.
"""

from dataclasses import dataclass

import numpy as np

from desat.core.arrays import Floats
from desat.core.saturation.features import running_integral

BURDEN = 0
_KNOT_LEVELS = np.array([0.0007, 0.003, 0.012, 0.04, 0.12, 0.35])
_WALK_CYCLES = 1.5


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
    """A curve that starts out matched to the network's estimate of the missing current."""
    time = time - time[0]
    integral = 2 * np.pi * running_integral(time, current)
    lost_dc = running_integral(time, integral)
    steps = np.minimum(np.maximum(time / _WALK_CYCLES - np.arange(time[-1] // _WALK_CYCLES + 1)[:, None], 0), 1)
    terms = np.concatenate([[current, time, lost_dc], steps])
    term_spread = np.array([1.5, 0.02, 0.01] + [K["walk"] + 1.4 * noise] * len(steps))
    guess = np.zeros(len(terms))
    guess[:3] = _flux_guess(integral, terms[:3], term_spread[:3], missing, spread)
    flux = integral + guess @ terms
    # The curve rises, so the k-th smallest flux goes with the k-th smallest missing current.
    knots: list[float] = []
    sides: list[float] = []
    for side in (1.0, -1.0):
        sizes, fluxes = np.sort(side * missing), np.sort(side * flux)
        if sizes[-1] > 0.008:
            ranks = np.searchsorted(sizes, _KNOT_LEVELS[: int((0.7 * sizes[-1] > _KNOT_LEVELS).sum())])
            ranks[0] = max(ranks[0] - 1, 0)
            places = sorted(set(fluxes[ranks].tolist()))
            knots += [side * place for place in places]
            sides += [side] * len(places)
    knot_column, side_column = np.array(knots).reshape(-1, 1), np.array(sides).reshape(-1, 1)
    pieces = side_column * np.maximum(side_column * (flux - knot_column), 0) ** 2
    size_spread = K["ridge"] / (np.abs(pieces).max(axis=1, initial=0) + 1e-6)
    weighted = pieces / (noise + spread + 0.1 * np.abs(missing)) ** 2
    sizes = np.linalg.solve(weighted @ pieces.T + np.diag(size_spread**-2), weighted @ missing)
    return Excitation(
        integral,
        terms,
        knot_column,
        side_column,
        np.concatenate([guess, sizes]),
        np.concatenate([term_spread, size_spread]),
    )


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


K = dict(walk=0.002, ridge=10.0)
