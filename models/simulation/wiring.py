"""CTs that share a burden: in star with a neutral lead, in delta, and in parallel.

d(flux)/dt = R i2 + L di2/dt, where R and L are matrices over the cores, stepped with implicit Euler.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numba import njit
from numpy.random import Generator

from desat.core.numerics import Floats
from desat.models.simulation.cores import AREA_M2, KNEE_T, PATH_M, TURNS
from desat.models.simulation.plant import DELTA
from desat.models.simulation.primary import STEPS_PER_CYCLE, log_uniform

Connection = Literal["star", "delta", "parallel"]
_DENSITIES_T = np.linspace(0, 3, 1501)
_AIR_T_PER_A = 4e-7 * math.pi * TURNS / PATH_M
_LOOP_WIDTH_T = 0.2
_OUTPUTS = {"star": np.eye(3), "delta": DELTA, "parallel": np.hstack([np.eye(3), np.eye(3)])}


@dataclass(frozen=True)
class Wiring:
    connection: Connection
    curve_a: Floats
    """The exciting current at each of _DENSITIES_T."""
    sizes: Floats
    """Each core's cross-section against the nominal one."""
    remanences: Floats
    impedance_ohm: complex
    """What one core drives in a balanced fault."""
    winding_share: float = 0.3
    neutral_share: float = 0.0
    """The neutral lead's resistance against that of `impedance_ohm`."""
    coercive_a: float = 0.0
    joints_ohm: Floats | None = None
    """Resistance in each core's own lead, at each step: a loose terminal."""

    def gapped(self, time_constant_s: float) -> "Wiring":
        """With an air gap (classes PR, TPY, TPZ), which adds a linear exciting current and holds little remanence."""
        per_tesla = TURNS * AREA_M2 / (time_constant_s * self.impedance_ohm.real)
        return replace(self, curve_a=self.curve_a + per_tesla * _DENSITIES_T, remanences=self.remanences / 9)

    def unsaturable(self) -> "Wiring":
        """With the curve's first slope throughout."""
        return replace(self, curve_a=self.curve_a[250] / _DENSITIES_T[250] * _DENSITIES_T)

    @property
    def outputs(self) -> Floats:
        """Turns the cores' currents into those that the recorder sees."""
        return _OUTPUTS[self.connection]

    def secondary(self, primaries: Floats, frequency_hz: float) -> Floats:
        outputs, resistance = self.outputs, self.impedance_ohm.real
        shared = outputs.T @ outputs / (3 if self.connection == "delta" else 1)
        neutral = self.neutral_share * resistance * outputs.T @ np.ones((3, 3)) @ outputs
        resistances = resistance * (self.winding_share * np.eye(len(shared)) + (1 - self.winding_share) * shared)
        inductances = self.impedance_ohm.imag / (2 * np.pi * frequency_hz) * shared
        per_step = (resistances + neutral) / (frequency_hz * STEPS_PER_CYCLE) + inductances
        linkages, densities = TURNS * AREA_M2 * self.sizes, KNEE_T * self.remanences
        joints = 0 * primaries if self.joints_ohm is None else self.joints_ohm / (frequency_hz * STEPS_PER_CYCLE)
        return outputs @ _integrate(
            primaries, self.curve_a, linkages, densities, per_step, joints, inductances, self.coercive_a
        )


def any_curve(rng: Generator, *, soft: bool = False) -> Floats:
    """From soft cores to nearly rectangular ones. All end on the slope of the air-cored winding."""
    density, shape = _DENSITIES_T, rng.random()
    if soft:
        current = 28 * (density / (1.12 * KNEE_T)) ** rng.uniform(4, 12) + 2e-3 * density
    elif shape < 0.2:
        current = 2.111e-3 * density + 2.099e-3 * density**6.575 + 6.296e-11 * density**35.48
    elif shape < 0.4:
        field = np.geomspace(0.1, 1e6, 400)
        iron = 2.16 * (2730 * field + field**2) / (20294 + 3209 * field + field**2)
        current = np.interp(density, iron, field * PATH_M / TURNS)
    elif shape < 0.75:
        exponent = log_uniform(rng, 14, 60) if rng.random() < 0.8 else rng.uniform(5, 14)
        current = 28 * (density / (1.12 * KNEE_T)) ** exponent + 2e-3 * density
    else:
        rounding = log_uniform(rng, 0.003, 0.04)
        current = 0.01 * density + 2000 * rounding * np.logaddexp(0, (density - 1.1 * KNEE_T) / rounding)
    return np.interp(density, density + log_uniform(rng, 0.3, 4) * _AIR_T_PER_A * current, current)


def nickel_iron_curve(rng: Generator) -> Floats:
    """A metering core: almost no exciting current below its knee, and a sharp turn there."""
    rounding = log_uniform(rng, 0.002, 0.02)
    current = 1e-3 * _DENSITIES_T + 4000 * rounding * np.logaddexp(0, (_DENSITIES_T - 1.1 * KNEE_T) / rounding)
    return np.interp(_DENSITIES_T, _DENSITIES_T + log_uniform(rng, 0.3, 10) * _AIR_T_PER_A * current, current)


def any_wiring(rng: Generator, connection: Connection, impedance_ohm: float, *, soft: bool = False) -> Wiring:
    power_factor = rng.choice([1, rng.uniform(0.85, 1), rng.uniform(0.5, 1)], p=[0.25, 0.45, 0.3])
    cores, curve = _OUTPUTS[connection].shape[1], any_curve(rng, soft=soft)
    sizes = np.exp(rng.normal(0, rng.choice([0, 0.04, 0.15], p=[0.4, 0.45, 0.15]), cores))
    sizes[3:] *= log_uniform(rng, 0.6, 2.5)
    # A soft core has no hysteresis to hold a high remanence.
    most = min(0.85, float(np.interp(0.06, curve, _DENSITIES_T)) / KNEE_T)
    return Wiring(
        connection,
        curve,
        sizes,
        rng.uniform(-most, most, cores),
        impedance_ohm * complex(power_factor, math.sqrt(1 - power_factor**2)),
        winding_share=rng.uniform(0.1, 0.6),
        neutral_share=rng.uniform(0.1, 0.95) * (rng.random() < 0.85),
        coercive_a=rng.uniform(0.005, 0.04) * (rng.random() < 0.6),
    )


@njit(cache=True)
def _solve_in_place(matrix: Floats, vector: Floats) -> None:
    """Gauss-Jordan elimination; LAPACK's overhead would dominate at this size."""
    for pivot in range(len(vector)):
        for row in range(len(vector)):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                vector[row] -= factor * vector[pivot]
                for column in range(pivot, len(vector)):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(len(vector)):
        vector[row] /= matrix[row, row]


@njit(cache=True)
def _integrate(
    primaries: Floats,
    curve: Floats,
    linkages: Floats,
    densities: Floats,
    per_step: Floats,
    joints: Floats,
    inductances: Floats,
    coercive_a: float,
) -> Floats:
    cores, count = primaries.shape
    secondaries, spacing = np.empty((cores, count)), _DENSITIES_T[1]
    trial, last, now = densities.copy(), primaries[:, 0].copy(), np.zeros(cores)
    loop = -np.sign(densities) * 0.5
    slopes, errors, jacobian = np.zeros(cores), np.zeros(cores), np.zeros((cores, cores))
    for n in range(count):
        for _ in range(60):
            for core in range(cores):
                at = min(int(abs(trial[core]) / spacing), len(curve) - 2)
                slopes[core] = (curve[at + 1] - curve[at]) / spacing
                exciting = math.copysign(curve[at] + slopes[core] * (abs(trial[core]) - at * spacing), trial[core])
                now[core] = primaries[core, n] - exciting - coercive_a * loop[core]
            worst = 0.0
            for core in range(cores):
                errors[core] = linkages[core] * (trial[core] - densities[core]) - joints[core, n] * now[core]
                for other in range(cores):
                    errors[core] += inductances[core, other] * last[other] - per_step[core, other] * now[other]
                    jacobian[core, other] = per_step[core, other] * slopes[other]
                jacobian[core, core] += linkages[core] + joints[core, n] * slopes[core]
                worst = max(worst, abs(errors[core]))
            if worst < 1e-7:
                break
            _solve_in_place(jacobian, errors)
            for core in range(cores):
                trial[core] -= errors[core]
        for core in range(cores):
            rise = trial[core] - densities[core]
            loop[core] += (math.copysign(1.0, rise) - loop[core]) * min(abs(rise) / _LOOP_WIDTH_T, 1.0)
            densities[core], last[core], secondaries[core, n] = trial[core], now[core], now[core]
    return secondaries
