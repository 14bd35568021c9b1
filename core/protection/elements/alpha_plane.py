"""The alpha plane of a line differential (87L): the remote current over the local one, both counted into the line.

Through current lies at -1. The element restrains in a sector of a ring about that point.
"""

from dataclasses import dataclass

import numpy as np

from desat.core.measuring.phasors import Phasors, sequence_components
from desat.core.numerics import Floats, Mask

ROWS = "ABCQG"
"""The three phases, then the negative sequence as 3I2 and the zero sequence as 3I0."""


@dataclass(frozen=True)
class Restraint:
    """The settings of one of the five elements."""

    pickup: float
    radius: float
    angle_deg: float
    """The whole angle of the sector."""

    def holds(self, ratio: Phasors) -> Mask:
        """Return where a ratio lies in the restraint region."""
        size, off_through_deg = np.abs(ratio), np.abs(np.degrees(np.angle(-ratio)))
        return np.asarray((size >= 1 / self.radius) & (size <= self.radius) & (off_through_deg <= self.angle_deg / 2))

    def outline(self) -> Phasors:
        """Return the closed edge of the restraint region."""
        arc = -np.exp(1j * np.radians(np.linspace(-self.angle_deg / 2, self.angle_deg / 2, 61)))
        return np.concatenate([self.radius * arc, arc[::-1] / self.radius, self.radius * arc[:1]])


@dataclass(frozen=True, eq=False)
class AlphaPlane:
    """What a line differential measured, with a row for each of `ROWS`."""

    elements: dict[str, Restraint]
    """The elements that are switched on, by the name of their row."""
    unit: str
    local: Phasors
    remote: Phasors

    def ratio(self, row: str) -> Phasors:
        """Return one element's place on the plane. With no local current it lies far outside."""
        return np.asarray(self.remote[ROWS.index(row)] / (self.local[ROWS.index(row)] + 1e-12))

    def difference(self, row: str) -> Floats:
        """Return one element's differential current."""
        return np.asarray(np.abs(self.local + self.remote)[ROWS.index(row)])

    def operates(self, row: str) -> Mask:
        """Return where an element is outside its restraint region and over its pick-up, before any delay."""
        element = self.elements[row]
        return (self.difference(row) > element.pickup) & ~element.holds(self.ratio(row))


def alpha_plane(
    elements: dict[str, Restraint], unit: str, local: Phasors, remote: Phasors, rotation: str
) -> AlphaPlane:
    """Measure the plane from the three phase currents of each end."""

    def with_sequences(phases: Phasors) -> Phasors:
        zero, _, negative = sequence_components(phases, rotation)
        return np.vstack([phases, 3 * negative, 3 * zero])

    return AlphaPlane(elements, unit, with_sequences(local), with_sequences(remote))
