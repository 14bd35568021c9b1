"""Distance elements: the mho and the quadrilateral, with the phase selection that supervises them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from desat.core.measuring.loops import LOOPS, loop_quantities
from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Mask
from desat.core.protection.elements.phasors import BayPhasors

SECURITY_CYCLES = 0.25
"""A loop must stay in a zone for so many cycles. The manuals give no figure, so this is desat's."""
_SELECTED_WITHIN = np.radians(60)
"""A phase is selected while its I2 lies within this angle of I0. The three phases' sectors are then 120° wide, and
meet."""
_SETTLED = 1.3
"""An impedance over this many times its least is still on its way in from the load."""
_FAULTED_SHARE = 0.3
"""A loop that carries less than this share of the largest current is not the fault's."""
_PLAINLY_INSIDE_CYCLES = 0.75
"""An impedance that only crosses a zone while the filters settle stays for less."""


@dataclass(frozen=True, eq=False)
class Impedances:
    """What a distance element measured, with its zones, for a plot."""

    measure_loops: Callable[[], Phasors]
    """Most runs of a replay are never drawn, so their loops are measured only when they are asked for."""
    released: tuple[str, ...]
    outlines: tuple[Phasors, ...]
    """Points on the edge of each zone."""
    line: complex
    zone: int | None
    """The one that trips first, from 1."""
    names: tuple[str, ...] = ()
    """The name of each zone, where the relay has names for them."""
    side: str = "primary"

    @cached_property
    def loops(self) -> Phasors:
        """A row for each of LOOPS; NaN where too little current flows."""
        return self.measure_loops()


@dataclass(frozen=True)
class DistanceZone:
    """One zone's mho or its quadrilateral, for the three phase loops or the three ground loops. Ohms are secondary."""

    is_ground: bool
    is_reverse: bool
    angle: complex
    """The line's, as a unit phasor."""
    reach: float
    resistance: float | None = None
    """A quadrilateral's resistive reach. None for a mho."""
    k0: complex = 0
    tilt: complex = 1
    is_polarised_by_i0: bool = False
    least_loop_a: float = 0.1
    least_residual_a: float = 0.0
    """The fault detectors: the least current in the loop's phase, or between its phases; and the least 3I0."""
    beyond_capacitor: complex | None = None
    """The impedance to a fault beyond a series capacitor. The zone waits while the voltage is over that fault's."""

    def outline(self) -> Phasors:
        """Return the zone's edge as it is set. Memory widens a mho during a fault."""
        top, width = self.reach * self.angle, self.resistance
        shape = mho_outline(top) if width is None else np.array([width, top + width, top - width, -width, width])
        return -shape if self.is_reverse else shape


class Supervisor(NamedTuple):
    """A condition that a zone needs, and the words for its absence."""

    permits: Mask
    """One row, or one for each loop."""
    words: str


def in_mho(voltage: Phasors, current: Phasors, polarising: Phasors, reach: complex) -> Mask:
    """Return where a loop is inside a mho. Polarised by its own voltage, that is the circle through 0 and `reach`."""
    return ((reach * current - voltage) * np.conj(polarising)).real >= 0


def mho_outline(reach: complex) -> Phasors:
    """Return points on the circle through the origin and `reach`."""
    return reach / 2 * (1 + np.exp(1j * np.linspace(0, 2 * np.pi, 121)))


def zone_pickup(
    phasors: BayPhasors, zone: DistanceZone, has_ground: Mask, is_unbalanced: Mask, supervisors: list[Supervisor]
) -> tuple[Mask, str]:
    """Return where a zone picks up; and, if a faulted loop lay well inside it and it never did, what held it."""
    assert phasors.voltages is not None
    sign, loops = -1 if zone.is_reverse else 1, LOOPS[:3] if zone.is_ground else LOOPS[3:]
    pairs = np.array([loop_quantities(loop, phasors.voltages, sign * phasors.currents, zone.k0) for loop in loops])
    voltage, current = pairs[:, 0], pairs[:, 1]
    if zone.resistance is None:
        polarising = np.array([loop_quantities(loop, phasors.memory, phasors.currents, 0)[0] for loop in loops])
        inside = in_mho(voltage, current, polarising, zone.reach * zone.angle)
    else:
        inside = _in_quadrilateral(phasors, zone, voltage, current, is_unbalanced)
    inside &= _selected(phasors, zone, voltage, current, has_ground)
    is_detected = np.abs(phasors.currents if zone.is_ground else current) > zone.least_loop_a
    is_detected &= 3 * np.abs(phasors.current_sequences[0]) >= zone.least_residual_a
    own = [Supervisor(is_detected, "its fault detector did not pick up")]
    if zone.beyond_capacitor is not None:
        words = "the series-capacitor logic blocked it, since the voltage was over that of a fault beyond the capacitor"
        own.append(Supervisor(np.abs(voltage) < np.abs(current * zone.beyond_capacitor), words))
    # A dead line has neither voltage nor current, and its impedance may lie anywhere.
    is_faulted = np.abs(current) > _FAULTED_SHARE * np.nanmax(np.abs(phasors.currents), initial=0)
    held, was_inside = "", phasors.lasting(np.asarray((inside & is_faulted).any(0)), _PLAINLY_INSIDE_CYCLES).any()
    for permits, words in (*own, *supervisors):
        inside = inside & permits
        picked_up = phasors.lasting(np.asarray(inside.any(0)), SECURITY_CYCLES)
        held = held or (words if was_inside and not picked_up.any() else "")
    return picked_up, held


def _selected(phasors: BayPhasors, zone: DistanceZone, voltage: Phasors, current: Phasors, has_ground: Mask) -> Mask:
    """Return the loops that phase selection releases, with a row for each."""
    assert phasors.voltages is not None
    zero, _, negative = phasors.current_sequences
    # A phase's I2 lies with I0 in a fault of that phase to ground, and in one of the other two.
    is_alone = np.abs(np.angle(negative * phasors.turns.conj() * zero.conj())) < _SELECTED_WITHIN
    if not zone.is_ground:
        return is_alone[[2, 0, 1]] | ~has_ground
    # Of those two faults, it is the one whose loop has the lower impedance.
    rivals = np.array([loop_quantities(loop, phasors.voltages, phasors.currents, 0) for loop in ("BC", "CA", "AB")])
    return is_alone & (np.abs(voltage * rivals[:, 1]) < np.abs(rivals[:, 0] * current))


def _in_quadrilateral(
    phasors: BayPhasors, zone: DistanceZone, voltage: Phasors, current: Phasors, is_unbalanced: Mask
) -> Mask:
    """Return where each loop is inside. Both lines are polarised by what the fault adds, so load does not tilt them."""
    zero, _, negative = (-sequence if zone.is_reverse else sequence for sequence in phasors.current_sequences)
    negative, drop = negative * phasors.turns.conj(), zone.angle * current
    fault = 1.5 * (negative + zero) if zone.is_ground else current
    polarising = (zero if zone.is_polarised_by_i0 else negative) if zone.is_ground else negative - negative[[1, 2, 0]]
    polarising = np.where(is_unbalanced, polarising, current) * zone.tilt
    with np.errstate(all="ignore"):
        reactance = (voltage * polarising.conj()).imag / (drop * polarising.conj()).imag
        resistance = (voltage * drop.conj()).imag / (fault * drop.conj()).imag
    return (reactance < zone.reach) & (np.abs(resistance) < (zone.resistance or 0))


def under_reach(recorded: Impedances, corrected: Impedances, in_a_zone: Mask) -> float:
    """Return the largest share by which saturation lengthened the impedance of a loop that was truly in a zone."""
    rows = [LOOPS.index(loop) for loop in corrected.released]
    seen, true = (np.abs(readings.loops[:, in_a_zone][rows]) for readings in (recorded, corrected))
    settled = true <= _SETTLED * np.nanmin(true, initial=np.inf)
    return float(np.nanmax(seen[settled] / true[settled] - 1, initial=0))
