"""An induction motor that starts direct on line, simulated by its own equations.

Currents and fluxes are space vectors in the stator's frame, in per unit, and time is in radians of the supply:

    d(stator flux)/dt = v - Rs is                          stator flux = Xs is + Xm (is + ir)
    d(rotor flux)/dt  = j speed (rotor flux) - Rr ir       rotor flux  = Xr ir + Xm (is + ir)
    2 H d(speed)/dt   = torque - load speed^2              torque      = Im(conj(stator flux) is)

The rotor carries the offset of the main flux round with it, so the offset of the current wanders from phase to phase.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.random import Generator
from numpy.typing import NDArray

from desat.core.numerics import Floats
from desat.models.simulation.primary import (
    PHASE_LAGS,
    STEPS_PER_CYCLE,
    ThreePhase,
    any_angle,
    line_angle,
    log_uniform,
    next_zero,
    timeline,
)

_STEP = 2 * math.pi / STEPS_PER_CYCLE


@dataclass(frozen=True)
class Motor:
    """A motor with its supply and its load, in per unit of its rating."""

    stator_resistance: float = 0.016
    """It includes the supply's."""
    rotor_resistance: float = 0.02
    leakage_reactance: float = 0.19
    """Of the supply, the stator and the rotor together."""
    magnetising_reactance: float = 3.5
    inertia_cycles: float = 60.0
    """The inertia constant H."""
    load_torque: float = 0.5
    """At full speed. It grows with the square of the speed, as a fan's does."""
    leakage_saturation: float = 0.0
    """The share of the leakage reactance that is lost at twice the locked-rotor current."""

    def started(self, voltage: NDArray[np.complex128], first_poles: int, last_pole: int) -> Floats:
        """Return the phase currents. Poles B and C close at step `first_poles`, and A at step `last_pole`."""
        circuit = (self.stator_resistance, self.rotor_resistance, self.leakage_reactance, self.magnetising_reactance)
        shaft = (2 * math.pi * self.inertia_cycles, self.load_torque)
        vector = _run_up(voltage, first_poles, last_pole, circuit, shaft, self.leakage_saturation)
        return (vector * np.exp(-1j * PHASE_LAGS)).real


@njit(cache=True)
def _run_up(
    voltage: NDArray[np.complex128],
    first_poles: int,
    last_pole: int,
    circuit: tuple[float, float, float, float],
    shaft: tuple[float, float],
    saturation: float,
) -> NDArray[np.complex128]:
    stator_r, rotor_r, leakage, magnetising = circuit
    inertia, load = shaft
    currents = np.zeros(len(voltage), np.complex128)
    stator_flux, rotor_flux, current, speed = 0j, 0j, 0j, 0.0
    for n in range(first_poles, len(voltage)):
        # All of the leakage is referred to the stator's side, so the rotor's flux is the main flux.
        rotor_current = rotor_flux / magnetising - current
        stator_flux += _STEP * (voltage[n] - stator_r * current)
        rotor_flux = (rotor_flux - _STEP * rotor_r * rotor_current) * np.exp(1j * speed * _STEP)
        if n < last_pole:
            stator_flux = complex(rotor_flux.real, stator_flux.imag)
        current = (stator_flux - rotor_flux) / (leakage * (1 - saturation * min(abs(current) * leakage / 2, 1) ** 2))
        torque = (stator_flux.conjugate() * current).imag
        speed += _STEP * (torque - load * speed * speed) / (2 * inertia)
        currents[n] = current
    return currents


def motor_start(rng: Generator, cycles: float) -> ThreePhase:
    """Return the start of any motor, on a supply with some unbalance and distortion. One start in six is tripped."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), round(rng.uniform(1.5, 4) * STEPS_PER_CYCLE)
    voltage = np.exp(1j * angle)
    for order, most in ((-1, 0.02), (-5, 0.04), (7, 0.03)):
        voltage += most * rng.random() * np.exp(1j * (order * angle + any_angle(rng)))
    motor = Motor(
        stator_resistance=log_uniform(rng, 0.005, 0.04),
        rotor_resistance=log_uniform(rng, 0.006, 0.04),
        leakage_reactance=rng.uniform(0.14, 0.3),
        magnetising_reactance=rng.uniform(2, 5),
        inertia_cycles=log_uniform(rng, 8, 200),
        load_torque=rng.uniform(0.1, 0.8),
        leakage_saturation=rng.uniform(0, 0.2) * (rng.random() < 0.6),
    )
    scatter = round(rng.uniform(0, 0.25) * STEPS_PER_CYCLE * (rng.random() < 0.6))
    currents = np.roll(motor.started(voltage, start, start + scatter), rng.integers(3), axis=0)
    switchings = [(float(time[start]), np.ones(3, complex))]
    if rng.random() < 1 / 6:
        switchings.append((_open(currents, round(rng.uniform(0.3, 0.9) * len(time))), np.ones(3, complex)))
    return ThreePhase(currents, None, tuple(switchings))


def _open(currents: Floats, parting: int) -> float:
    """Interrupt three wires in place, and return when: one pole at its current zero, then the other two together."""
    first = min(range(3), key=lambda phase: next_zero(currents[phase], parting))
    at, others = next_zero(currents[first], parting), [(first + 1) % 3, (first + 2) % 3]
    currents[others, at:] += currents[first, at:] / 2
    currents[first, at:] = 0
    currents[:, next_zero(currents[others[0]], at) :] = 0
    return at / STEPS_PER_CYCLE
