"""What the fit of one event has to go on."""

from dataclasses import dataclass

import numpy as np

from desat.core.arrays import Floats, Mask
from desat.core.saturation.detect.features import interpolate
from desat.core.saturation.detect.network import Detection

_LEAST_NOISE = 0.0005
_UNSEEN_BELOW = 0.003


@dataclass(frozen=True, eq=False)
class Evidence:
    """Currents are in units of `peak`, the network's estimate of the true one."""

    cycles: Floats
    current: Floats
    missing: Floats
    spread: Floats
    noise: float
    peak: float


def evidence_of(detection: Detection, part: slice, cycles: Floats, values: Floats, added: Mask) -> Evidence:
    """On the network's grid; or on the record's own samples, `cycles`, where those are fewer."""
    at, current, missing, spread = (
        s[part] for s in (detection.cycles, detection.current, detection.missing, detection.spread)
    )
    if 8 <= len(cycles) < 0.9 * len(at):
        # Interpolated samples would ring around each collapse, and count the same noise twice.
        at, current, missing, spread = cycles, values, interpolate(cycles, at, missing), np.interp(cycles, at, spread)
    peak = float(np.abs(current + missing).max()) or 1.0
    current, missing, spread = current / peak, missing / peak, spread / peak
    if added.any():
        # Where only the analyst sees saturation, the network's estimate of no error must not count.
        spread = np.where((np.interp(at, cycles, added) > 0.2) & (np.abs(missing) < _UNSEEN_BELOW), 0.3, spread)
    return Evidence(at, current, missing, spread, max(_noise_of(at, current), _LEAST_NOISE), peak)


def _noise_of(cycles: Floats, current: Floats) -> float:
    """From what a filter for the line frequency and DC leaves. Its lower third is free of collapses."""
    kernel = np.convolve([1, -2 * np.cos(2 * np.pi * (cycles[1] - cycles[0])), 1], [1, -2, 1])
    rest = np.abs(np.convolve(current, kernel, "valid"))
    return float(np.partition(rest, len(rest) // 3)[len(rest) // 3] / (0.43 * np.sqrt(kernel @ kernel)))
