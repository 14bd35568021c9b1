"""Directional elements that go by the sequence impedances. Values are secondary ohms and amperes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats, Mask
from desat.core.protection.elements.phasors import BayPhasors

_SECURITY_CYCLES = 0.5
"""A direction must hold for so many cycles. The manuals give no figure, so this is desat's."""


class Ways(NamedTuple):
    """Where a fault is declared to be in each direction. Where neither is on, there is no decision."""

    forward: Mask
    reverse: Mask


@dataclass(frozen=True)
class SequenceDirection:
    """The settings of the negative-sequence element, or of the zero-sequence one."""

    angle: complex
    """The line's, as a unit phasor."""
    forward_ohm: float
    reverse_ohm: float
    forward_a: float
    reverse_a: float
    """The least 3I2, or 3I0, for each decision."""
    restraint: float
    """The least share of the positive-sequence current."""


@dataclass(frozen=True)
class LoadRegion:
    """Impedances that are load, and must not be taken for a three-phase fault."""

    forward_ohm: float
    reverse_ohm: float
    forward_deg: tuple[float, float]
    reverse_deg: tuple[float, float]

    def holds(self, phasors: BayPhasors) -> Mask:
        """Return where the positive-sequence impedance lies in the region."""
        impedance = phasors.voltage_sequences[1] / (phasors.current_sequences[1] + 1e-12)
        size, angle = np.abs(impedance), np.degrees(np.angle(impedance))
        outward = (size >= self.forward_ohm) & (angle >= self.forward_deg[0]) & (angle <= self.forward_deg[1])
        inward = (
            (size >= self.reverse_ohm) & (angle % 360 >= self.reverse_deg[0]) & (angle % 360 <= self.reverse_deg[1])
        )
        return outward | inward


def sequence_impedance(voltage: Phasors, current: Phasors, angle: complex) -> Floats:
    """Return the impedance along the line's `angle`, a unit phasor. It is minus the source's for a fault ahead."""
    return (voltage * np.conj(current * angle)).real / (np.abs(current) ** 2 + 1e-30)


def is_unbalanced(phasors: BayPhasors, restraint: float) -> Mask:
    """Return where the negative-sequence current is over `restraint` times the positive."""
    _, positive, negative = np.abs(phasors.current_sequences)
    return negative > restraint * positive


def sequence_ways(phasors: BayPhasors, sequence: int, settings: SequenceDirection) -> Ways:
    """Return the direction by the negative sequence (2) or the zero sequence (0)."""
    current, voltage = phasors.current_sequences[sequence], phasors.voltage_sequences[sequence]
    impedance = sequence_impedance(voltage, current, settings.angle)
    # Both thresholds move away from zero with the impedance's size, which keeps a wrong angle from deciding.
    margin = 0.25 * np.abs(voltage) / (np.abs(current) + 1e-30)
    ahead = impedance < (1.25 if settings.forward_ohm > 0 else 0.75) * settings.forward_ohm - margin
    behind = impedance > (1.25 if settings.reverse_ohm < 0 else 0.75) * settings.reverse_ohm + margin
    is_enough = np.abs(current) > settings.restraint * np.abs(phasors.current_sequences[1])
    return Ways(
        phasors.lasting(ahead & is_enough & (3 * np.abs(current) > settings.forward_a), _SECURITY_CYCLES),
        phasors.lasting(behind & is_enough & (3 * np.abs(current) > settings.reverse_a), _SECURITY_CYCLES),
    )


def balanced_ways(phasors: BayPhasors, angle: complex, is_allowed: Mask) -> Ways:
    """Return the direction of a three-phase fault, by the remembered positive-sequence voltage."""
    torque = sequence_impedance(phasors.memory[0], phasors.current_sequences[1], angle)
    return Ways(*(phasors.lasting(is_allowed & (sign * torque > 0), _SECURITY_CYCLES) for sign in (1, -1)))
