"""CT cores on an R-L burden, referred to the secondary and stepped with implicit Euler.

i2 = i1 - ie        d(flux)/dt = R i2 + L di2/dt
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numba import njit

from desat.core.numerics import Floats

# A 2000:5 core.
TURNS, AREA_M2, PATH_M = 400, 2.6e-3, 0.64
KNEE_T = 1.8
KNEE_WB = TURNS * AREA_M2 * KNEE_T
_MU0 = 4e-7 * math.pi
# Jiles-Atherton constants that give a plausible grain-oriented steel; not those of any one product.
_MS, _ALPHA, _REVERSIBLE, _A1, _A2, _A3 = 1.72e6, 1.32e-5, 0.1, 2730.0, 3209.0, 20294.0


class Core(IntEnum):
    JILES_ATHERTON = 0
    LUCAS = 1
    POWER_LAW = 2


@dataclass(frozen=True)
class Transformer:
    core: Core
    resistance_ohm: float
    inductance_h: float
    remanence: float = 0.0
    """Initial flux as a share of the knee."""
    exponent: float = 20.0
    """The power law's S; low values saturate softly."""
    pinning_a_per_m: float = 19.0
    loss_siemens: float = 0.0

    def secondary(self, primary: Floats, step_s: float) -> Floats:
        angle = np.linspace(0, np.pi, 200, endpoint=False)
        rms_of_power = float(np.sqrt(np.mean(np.sin(angle) ** (2 * self.exponent))))
        shape = self.pinning_a_per_m if self.core == Core.JILES_ATHERTON else self.exponent
        circuit = (self.resistance_ohm * step_s, self.inductance_h, self.loss_siemens / step_s)
        return _integrate(primary, int(self.core), shape, 10 / rms_of_power, self.remanence * KNEE_T, circuit)


@njit(cache=True)
def _state(core: int, drive: float, last: float, held: float, shape: float, gain: float) -> tuple[float, float, float]:
    """Flux density, exciting current and irreversible magnetisation.

    `drive` is the effective field for Jiles-Atherton, in which flux is monotonic, and else the flux density.
    """
    size, sign = abs(drive), math.copysign(1.0, drive)
    if core == 1:
        return drive, sign * (2.111e-3 * size + 2.099e-3 * size**6.575 + 6.296e-11 * size**35.48), 0.0
    if core == 2:
        return drive, sign * gain * (size / (1.15 * KNEE_T)) ** shape, 0.0
    anhysteretic = sign * _MS * (_A1 * size + size * size) / (_A3 + _A2 * size + size * size)
    if (anhysteretic - held) * (drive - last) > 0:
        travel = abs(drive - last) / shape
        held = (held + anhysteretic * travel) / (1 + travel)
    magnetisation = (1 - _REVERSIBLE) * held + _REVERSIBLE * anhysteretic
    field = drive - _ALPHA * magnetisation
    return _MU0 * (field + magnetisation), field * PATH_M / TURNS, held


@njit(cache=True)
def _integrate(
    primary: Floats, core: int, shape: float, gain: float, density: float, circuit: tuple[float, float, float]
) -> Floats:
    resistive, inductive, loss = circuit
    linkage = TURNS * AREA_M2
    held = density / _MU0 / (1 - _REVERSIBLE) if core == 0 else 0.0
    drive = 0.0 if core == 0 else density
    density, exciting, held = _state(core, drive, drive, held, shape, gain)
    secondary = np.empty(len(primary))
    secondary[0] = primary[0] - exciting
    stride = 0.0
    for n in range(1, len(primary)):
        # Newton's method, kept inside a bracket because the curve is stiff.
        low, high = (-1e8, 1e8) if core == 0 else (-8.0, 8.0)
        trial = drive + stride
        before, error_before, slope = trial, 0.0, 0.0
        for attempt in range(100):
            new_density, exciting, new_held = _state(core, trial, drive, held, shape, gain)
            rise = linkage * (new_density - density)
            current = primary[n] - exciting - loss * rise
            error = rise - resistive * current - inductive * (current - secondary[n - 1])
            if abs(error) < 1e-8:
                break
            low, high = (low, trial) if error > 0 else (trial, high)
            if attempt and trial != before:
                slope = (error - error_before) / (trial - before)
            before, error_before = trial, error
            trial -= error / slope if slope > 0 else math.copysign(1e-6 * (1 + abs(trial)), error)
            if not low < trial < high:
                trial = (low + high) / 2
        stride, drive, density, held = trial - drive, trial, new_density, new_held
        secondary[n] = current
    return secondary
