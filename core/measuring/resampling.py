"""Put a signal on a grid of 32 samples a cycle, whatever its own rate. Time is in cycles."""

import numpy as np
import scipy

from desat.core.numerics import Floats

SAMPLES_PER_CYCLE = 32
_AVERAGE_ABOVE = 1.4 * SAMPLES_PER_CYCLE
_BLOCK = 2**16
"""A long record is averaged so many points of the grid at a time, which keeps the memory small."""


def grid_for(cycles: Floats) -> Floats:
    """Return the even grid that spans a record's cycles."""
    count = int((cycles[-1] - cycles[0]) * SAMPLES_PER_CYCLE + 1e-6) + 1
    return cycles[0] + np.arange(count) / SAMPLES_PER_CYCLE


def running_integral(cycles: Floats, values: Floats) -> Floats:
    """Return the integral up to each sample, by the trapezoidal rule."""
    integral = np.zeros(len(values))
    integral[1:] = ((values[1:] + values[:-1]) * (cycles[1:] - cycles[:-1])).cumsum() / 2
    return integral


def interpolate(at: Floats, cycles: Floats, values: Floats) -> Floats:
    """Return values by cubic interpolation, continued past the ends along the slope there."""
    margin = 4
    step = (cycles[-1] - cycles[0]) / (len(cycles) - 1)
    inside = np.minimum(np.maximum(at, cycles[0]), cycles[-1])
    position = np.interp(at, cycles, np.arange(len(cycles))) + (at - inside) / step
    reach = np.arange(1, margin + 1)
    before = values[0] - (values[1] - values[0]) * reach[::-1]
    after = values[-1] + (values[-1] - values[-2]) * reach
    extended = np.concatenate([before, values, after])
    return scipy.ndimage.map_coordinates(extended, (position + margin)[None], order=3, mode="mirror")


def resample(grid: Floats, cycles: Floats, values: Floats) -> Floats:
    """Return values on the grid: a fast record is averaged over each step, and a slow one interpolated."""
    if len(cycles) - 1 < _AVERAGE_ABOVE * (cycles[-1] - cycles[0]):
        return interpolate(grid, cycles, values)
    if len(grid) <= _BLOCK:
        return _averaged(grid, cycles, values)
    averages = np.empty(len(grid))
    for start in range(0, len(grid), _BLOCK):
        part = grid[start : start + _BLOCK]
        first, stop = np.searchsorted(cycles, [part[0] - 1, part[-1] + 1])
        near = slice(max(first - 1, 0), stop + 1)
        averages[start : start + _BLOCK] = _averaged(part, cycles[near], values[near])
    return averages


def _averaged(grid: Floats, cycles: Floats, values: Floats) -> Floats:
    half = np.minimum(np.minimum(grid - cycles[0], cycles[-1] - grid), 0.5 / SAMPLES_PER_CYCLE)
    integral = running_integral(cycles, values)
    area = np.interp(grid + half, cycles, integral) - np.interp(grid - half, cycles, integral)
    whole = half > 0.499 / SAMPLES_PER_CYCLE
    return np.where(whole, area * SAMPLES_PER_CYCLE, np.interp(grid, cycles, values))


def along_sinusoid(grid: Floats, cycles: Floats, values: Floats) -> Floats:
    """Return values by an interpolation that is exact for the line frequency, however few the samples."""
    after = np.clip(np.searchsorted(cycles, grid), 1, len(cycles) - 1)
    since, until = 2 * np.pi * (grid - cycles[after - 1]), 2 * np.pi * (cycles[after] - grid)
    return (values[after - 1] * np.sin(until) + values[after] * np.sin(since)) / np.sin(since + until)
