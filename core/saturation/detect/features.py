"""What the network sees. Training and inference share these functions."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates, maximum_filter1d, minimum_filter1d, uniform_filter1d

from desat.core.arrays import Floats

SAMPLES_PER_CYCLE = 32
LENGTH_MULTIPLE = 16
ENVELOPE_CYCLES = 7
FEATURE_COUNT = 12
ENVELOPE_FLOOR = 0.04
# The network gives asinh(missing current / (MISSING_UNIT * envelope)): fine near zero, wide in range.
MISSING_UNIT = 0.1
PREPROCESSING = {
    "samples_per_cycle": SAMPLES_PER_CYCLE,
    "length_multiple": LENGTH_MULTIPLE,
    "envelope_cycles": ENVELOPE_CYCLES,
    "envelope_floor": ENVELOPE_FLOOR,
    "feature_count": FEATURE_COUNT,
    "missing_unit": MISSING_UNIT,
}
_AVERAGE_ABOVE = 1.4 * SAMPLES_PER_CYCLE


@dataclass(frozen=True)
class Features:
    rows: Floats
    """FEATURE_COUNT rows, zero-padded to a multiple of LENGTH_MULTIPLE."""
    envelope: Floats


def grid_for(cycles: Floats) -> Floats:
    """The network's sampling instants, in cycles of the line frequency."""
    count = int((cycles[-1] - cycles[0]) * SAMPLES_PER_CYCLE + 1e-6) + 1
    return cycles[0] + np.arange(count) / SAMPLES_PER_CYCLE


def running_integral(cycles: Floats, values: Floats) -> Floats:
    integral = np.zeros(len(values))
    np.cumsum((values[1:] + values[:-1]) * (cycles[1:] - cycles[:-1]) / 2, out=integral[1:])
    return integral


def interpolate(at: Floats, cycles: Floats, values: Floats) -> Floats:
    """Cubic interpolation, continued past the ends along the slope there."""
    margin = 4
    step = (cycles[-1] - cycles[0]) / (len(cycles) - 1)
    inside = np.minimum(np.maximum(at, cycles[0]), cycles[-1])
    position = np.interp(at, cycles, np.arange(len(cycles))) + (at - inside) / step
    reach = np.arange(1, margin + 1)
    before = values[0] - (values[1] - values[0]) * reach[::-1]
    after = values[-1] + (values[-1] - values[-2]) * reach
    extended = np.concatenate([before, values, after])
    return map_coordinates(extended, (position + margin)[None], order=3, mode="mirror")


def resample(grid: Floats, cycles: Floats, values: Floats) -> Floats:
    """Average a fast record over each grid step; interpolate a slow one."""
    if len(cycles) - 1 < _AVERAGE_ABOVE * (cycles[-1] - cycles[0]):
        return interpolate(grid, cycles, values)
    half = np.minimum(np.minimum(grid - cycles[0], cycles[-1] - grid), 0.5 / SAMPLES_PER_CYCLE)
    integral = running_integral(cycles, values)
    area = np.interp(grid + half, cycles, integral) - np.interp(grid - half, cycles, integral)
    whole = half > 0.499 / SAMPLES_PER_CYCLE
    return np.where(whole, area * SAMPLES_PER_CYCLE, np.interp(grid, cycles, values))


def envelope_of(current: Floats) -> Floats:
    """The peak nearby, so that a small event is still seen in a record with a large one."""
    magnitude = np.abs(current)
    reach = ENVELOPE_CYCLES * SAMPLES_PER_CYCLE
    peak = float(magnitude.max()) or 1.0
    if len(current) <= reach:
        return np.full(len(current), peak)
    nearby = maximum_filter1d(magnitude, 2 * reach + 1, mode="nearest")
    return np.maximum(uniform_filter1d(nearby, 2 * SAMPLES_PER_CYCLE + 1, mode="nearest"), ENVELOPE_FLOOR * peak)


def features_of(current: Floats) -> Features:
    """Normalise a current that is already on the grid."""
    count = len(current)
    envelope = envelope_of(current)
    rows = np.zeros((FEATURE_COUNT, -(-count // LENGTH_MULTIPLE) * LENGTH_MULTIPLE), np.float32)
    filled = rows[:, :count]
    cycle = SAMPLES_PER_CYCLE
    filled[2, 1:] = 8 * (current[1:] - current[:-1])
    # Three samples cancel any line-frequency wave and leave the DC, which in a sound fault only drifts.
    for row, stride, gain in ((3, 1, 2), (4, 3, 10)):
        twice_cosine = 2 * np.cos(2 * np.pi * stride / cycle)
        direct = (current[2 * stride :] + current[: -2 * stride] - twice_cosine * current[stride:-stride]) / (
            2 - twice_cosine
        )
        filled[row, stride + 1 : count - stride] = gain * (direct[1:] - direct[:-1])
    filled[5, 3 : count - 3] = 3 * direct
    filled[6, cycle:] = filled[7, : max(count - cycle, 0)] = 15 * (current[cycle:] - current[:-cycle])
    # A core saturates at its flux extremes, so give the distance from those, near and far.
    flux = (np.cumsum(current) - current / 2) * (3 * 2 * np.pi / cycle)
    for row, width in ((8, 2 * cycle + 9), (10, 10 * cycle + 1)):
        filled[row] = maximum_filter1d(flux, width, mode="nearest") - flux
        filled[row + 1] = flux - minimum_filter1d(flux, width, mode="nearest")
    filled[2:] = np.arcsinh(filled[2:] / envelope) / 2
    filled[1] = 2 * current / envelope
    filled[0] = 1  # tells samples from padding
    return Features(rows, envelope)
