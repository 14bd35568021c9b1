"""Print the weights for core/saturation/band.py: python -m tests.benchmarks.calibrate_band

They minimise the quantile loss of the error's logarithm, on seeds that the validation page does not use.
"""

import numpy as np
from scipy.optimize import minimize

from desat.core.saturation.judge import band
from tests.benchmarks import trials

CASES_PER_GROUP, SAMPLES_PER_CASE, QUANTILE = 50, 60, 0.91


def samples_of(case, rng):
    """Squares of: the error, the part of the band that has no weight, and each doubt at unit weight."""
    bands = []
    for weights in (np.zeros(len(band.WEIGHTS)), *np.eye(len(band.WEIGHTS))):
        band.WEIGHTS = weights * 1e-3  # too narrow to change which segments are kept
        segments = trials.corrected(case).corrected_segments
        bands.append([width for segment in segments for width in segment.band])
    errors = [error for s in segments for error in s.rebuilt - case.true[s.samples]]
    if not errors or len(set(map(len, bands))) > 1:
        return np.zeros((len(bands) + 1, 0))
    squares = np.square([errors, *bands])
    squares[2:] = np.maximum(squares[2:] - squares[1], 0) * 1e6
    return squares[:, rng.integers(len(errors), size=SAMPLES_PER_CASE)]


def main():
    rng, start = np.random.default_rng(30_000), band.WEIGHTS
    draws = [draw for draw in trials.SATURATED_GROUPS.values() for _ in range(CASES_PER_GROUP)]
    error, fixed, *doubts = np.hstack([samples_of(trials.saturated_case(rng, draw), rng) for draw in draws])

    def excess(log_weights):
        return np.log((error + 1e-30) / (fixed + np.exp(2 * log_weights) @ doubts)) / 2

    def loss(log_weights):
        over = excess(log_weights)
        return np.mean(np.maximum(QUANTILE * over, (QUANTILE - 1) * over))

    found = minimize(loss, np.log(start + 1e-4), method="Powell").x
    print([float(f"{weight:.2g}") for weight in np.exp(found)], f"cover {np.mean(excess(found) <= 0):.1%}")


if __name__ == "__main__":
    main()
