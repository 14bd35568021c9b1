"""The extended Kalman filter baseline, as we read it.

Its state is a sinusoid's two amplitudes, an offset and that offset's rate of decay. A sample whose innovation is too
large counts as saturated: the filter coasts through it, and its prediction replaces it. It is given the true stage
boundaries, and is tuned for each kind of case.
"""

from itertools import pairwise, product

import numpy as np
from numba import njit

GRID = list(product((2.0, 3.0, 5.0), (0.001, 0.003, 0.01, 0.03), (1e-8, 1e-6, 1e-4), (0.0, 0.01, 0.03)))
"""The gate in standard deviations, the sample's noise, the state's variance gained in a cycle, and the least error."""


@njit(cache=True)
def _tracked(time, values, gate, noise, wander, least):
    state, rebuilt, step = np.array([0.0, 0.0, 0.0, 0.25]), values.copy(), time[1] - time[0]
    covariance = np.diag(np.array([2.0, 2.0, 2.0, 0.04]))
    for n in range(len(time)):
        decay, move = np.exp(-max(state[3], 0.0) * step), np.eye(4)
        move[2, 2], move[2, 3] = decay, -step * decay * state[2]
        state[2] *= decay
        covariance = move @ covariance @ move.T + wander * step * np.eye(4)
        row = np.array([np.cos(2 * np.pi * time[n]), np.sin(2 * np.pi * time[n]), 1.0, 0.0])
        innovation, variance = values[n] - row @ state, row @ covariance @ row + noise**2
        if abs(innovation) > max(gate * np.sqrt(variance), least):
            rebuilt[n] = row @ state
        else:
            gain = covariance @ row / variance
            state += gain * innovation
            covariance -= variance * np.outer(gain, gain)
    return rebuilt


def correct(case, tuning):
    peak = np.abs(case.measured).max()
    values = case.measured / peak
    # Past the recorder's rounding of each change.
    changes = np.searchsorted(case.cycles, np.add(case.primary.boundaries, 2 * case.recorder.delay_cycles))
    for start, stop in pairwise([0, *changes, len(values)]):
        if stop - start >= 8:
            values[start:stop] = _tracked(case.cycles[start:stop], values[start:stop], *tuning)
    return peak * values
