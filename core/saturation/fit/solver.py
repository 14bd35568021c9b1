"""Levenberg-Marquardt with Gaussian priors.

It works on the normal equations. SciPy's MINPACK routine factorises the whole Jacobian at each
step, which alone would take longer than a 60 ms window is allowed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from desat.core.arrays import Floats, Mask

_MOST_STEPS = 15
# A step that promises less than this in chi-square, plus this share of it, is not worth taking.
_LEAST_GAIN, _LEAST_SHARE = 1.0, 0.01

Residuals = Callable[[Floats], tuple[Floats, Floats]]
"""Parameters to weighted residuals and their derivatives, one row a parameter."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Parameters, with the cost's local shape in units of each prior's spread."""

    parameters: Floats
    cost: float
    gradient: Floats
    curvature: Floats

    def step(self, free: Mask, damping: float = 0.0) -> tuple[Floats, float]:
        """The Gauss-Newton step, and the logarithm of the evidence for freeing these parameters."""
        matrix = self.curvature[free][:, free]
        matrix.flat[:: len(matrix) + 1] *= 1 + damping + 1e-12
        factor, step, failed = dposv(matrix, -self.gradient[free])
        if failed:
            return np.zeros(len(matrix)), -np.inf
        return step, float(-0.5 * step @ self.gradient[free] - np.log(factor.diagonal()).sum())

    def gains(self, free: Mask, groups: list[slice]) -> list[float]:
        """The logarithm of the evidence that each group would add if it were freed."""
        rows = self.curvature[free]
        _, through_free, _ = dposv(rows[:, free], rows)
        curvature = self.curvature - rows.T @ through_free
        gradient = self.gradient - self.gradient[free] @ through_free
        gains = []
        for group in groups:
            factor, step, failed = dposv(curvature[group, group], gradient[group])
            gains.append(-np.inf if failed else float(0.5 * step @ gradient[group] - np.log(factor.diagonal()).sum()))
        return gains


def linearise(residuals: Residuals, parameters: Floats, mean: Floats, spread: Floats) -> Estimate:
    errors, slopes = residuals(parameters)
    surprise = (parameters - mean) / spread
    curvature = (slopes @ slopes.T) * (spread * spread[:, None])
    curvature.flat[:: len(spread) + 1] += 1
    cost = float(errors @ errors + surprise @ surprise)
    return Estimate(parameters, cost, spread * (slopes @ errors) + surprise, curvature)


def levenberg_marquardt(residuals: Residuals, start: Estimate, mean: Floats, spread: Floats, free: Mask) -> Estimate:
    best, damping = start, 0.0
    for _ in range(_MOST_STEPS):
        step, _ = best.step(free, damping)
        expected = -step @ best.gradient[free]
        if not expected > _LEAST_GAIN + _LEAST_SHARE * best.cost:
            break
        parameters = best.parameters.copy()
        parameters[free] += step * spread[free]
        trial = linearise(residuals, parameters, mean, spread)
        gain = (best.cost - trial.cost) / expected
        damping = damping / 10 if gain > 0.75 else damping if gain > 0.25 else max(30 * damping, 1e-4)
        if gain > 0:
            best = trial
    return best
