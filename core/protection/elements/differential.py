"""The percentage differential element. Every maker's is this one, with its own restraint, shape and harmonic rules.

Id is the size of the sum of the terminals' currents, all counted into the zone. Ir is the restraint.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from desat.core.measuring.phasors import Phasors, compensation
from desat.core.numerics import Floats, Mask, in_any_row
from desat.core.protection.elements.phasors import Input, lasting

Restraint = Literal["half the sum", "sum", "largest", "difference"]
Shape = Literal["joined", "through the origin", "base points", "sections"]
Across = Literal["its own phase", "all phases", "two phases of three"]

HARMONIC_NAMES = {2: "second", 4: "fourth", 5: "fifth"}
_FILTER_CYCLES = 1.5
"""Any sudden current shows harmonics while it fills the filters, so only a longer hold is a delay worth telling."""
_PLAINLY_ABOVE_CYCLES = 0.25
"""A trace that is in the trip region for less only brushes it."""


@dataclass(frozen=True)
class Terminal:
    """One boundary of a zone, and what brings its currents to the zone's common terms."""

    name: str
    inputs: tuple[Input, ...]
    factor: float
    """It is negative where the CTs count out of the zone."""
    matrix: int = 0
    """1 to 12 advance the currents by so many times 30°, and remove their zero sequence. 0 leaves them."""


def matched(terminals: Sequence[Terminal], currents: Sequence[Phasors]) -> Phasors:
    """Return each terminal's currents in the zone's common terms. Each has a row for each phase."""
    pairs = zip(terminals, currents, strict=True)
    return np.array([end.factor * (compensation(end.matrix) @ rows if end.matrix else rows) for end, rows in pairs])


@dataclass(frozen=True)
class Characteristic:
    """The operating current above which the element trips, for each restraint. Slopes are shares."""

    pickup: float
    slope: float
    second_slope: float
    knee: float
    """Where the second slope begins; for base points, where its line meets the axis."""
    unrestrained: float = np.inf
    shape: Shape = "joined"
    first_knee: float = 0.0
    """Where the first slope begins, or meets the axis; for lines through the origin, where it ends."""

    def sloped(self, restraining: Floats) -> Floats:
        """Return the threshold without the floor that the pick-up puts under it."""
        first, second, beyond = self.slope, self.second_slope, np.maximum(restraining - self.knee, 0)
        if self.shape == "through the origin":
            lines = np.where(restraining < self.knee, first, second) * restraining
            if self.knee <= self.first_knee:
                return lines
            # Between the breaks, a cubic meets both lines in value and in slope.
            span = self.knee - self.first_knee
            along = (restraining - self.first_knee) / span
            cubic = first * restraining + (second - first) * along**2 * (
                self.knee * (3 - 2 * along) + span * (along - 1)
            )
            return np.where((along > 0) & (along < 1), cubic, lines)
        if self.shape == "base points":
            return np.maximum(first * (restraining - self.first_knee), second * beyond)
        if self.shape == "sections":
            return self.pickup + first * np.maximum(restraining - self.first_knee, 0) + (second - first) * beyond
        return first * restraining + (second - first) * beyond

    def threshold(self, restraining: Floats) -> Floats:
        """Return the operating current at which the restrained element picks up."""
        return np.maximum(self.sloped(restraining), self.pickup)


@dataclass(frozen=True)
class Harmonic:
    """A limit on one harmonic of the operating current, as a share of its fundamental."""

    order: int
    limit: float
    across: Across = "its own phase"
    """What it blocks, or how many phases it takes to block them all."""
    across_cycles: float = np.inf
    """For how many cycles the harmonic in one phase blocks the others."""
    released_above: float = np.inf
    """The operating current from which it blocks nothing."""


@dataclass(frozen=True)
class Differential:
    """A differential element's settings."""

    characteristic: Characteristic
    restraint: Restraint
    blocking: tuple[Harmonic, ...] = ()
    restraining: tuple[Harmonic, ...] = ()
    """Harmonics that raise the threshold, each by its own size over its limit, instead of blocking."""
    has_common_restraint: bool = False
    """The largest phase's restraint serves all three."""
    delay_cycles: float = 0.25


@dataclass(frozen=True, eq=False)
class Balance:
    """What a differential element measured and did, with a row for each phase."""

    element: Differential
    time_s: Floats
    frequency_hz: float
    letters: str
    unit: str
    operating: Floats
    restraining: Floats
    harmonics: dict[int, Floats] = field(default_factory=dict)
    """The size of each that the element looks at, in the operating current."""
    is_secure: Mask | bool = False
    """Where an external fault has been detected, so that the second slope holds from the origin."""
    factors: tuple[float, ...] = ()

    @property
    def characteristic(self) -> Characteristic:
        """The element's."""
        return self.element.characteristic

    @property
    def threshold(self) -> Floats:
        """The operating current that the characteristic asks for, before harmonics."""
        limits = self.characteristic
        secure = np.maximum(limits.second_slope * self.restraining, limits.pickup)
        return np.where(self.is_secure, secure, limits.threshold(self.restraining))

    @property
    def above(self) -> Mask:
        """Where each phase lies in the trip region."""
        return self.operating >= self.threshold

    def blocked_by(self, harmonic: Harmonic) -> Mask:
        """Return the phases that one harmonic blocks. A phase under the pick-up blocks nothing."""
        is_rich = self.harmonics[harmonic.order] >= harmonic.limit * self.operating
        is_rich &= (self.operating >= self.characteristic.pickup) & (self.operating < harmonic.released_above)
        needed = {"its own phase": np.inf, "all phases": 1, "two phases of three": 2}[harmonic.across]
        crosses = is_rich.sum(0) >= needed
        return is_rich | (crosses & ~lasting(self.time_s, crosses, harmonic.across_cycles / self.frequency_hz))

    @property
    def blocked(self) -> Mask:
        """Where a harmonic blocks each phase, or restrains one that is in the trip region."""
        blocks = (self.blocked_by(harmonic) for harmonic in self.element.blocking)
        return np.asarray(np.any([self.is_restrained_by_harmonics, *blocks], axis=0))

    @property
    def is_restrained_by_harmonics(self) -> Mask:
        """Where each phase is in the trip region, but under the threshold as the harmonics raise it."""
        raised = sum(self.harmonics[harmonic.order] / harmonic.limit for harmonic in self.element.restraining)
        sloped = np.where(self.is_secure, self.threshold, self.characteristic.sloped(self.restraining))
        return self.above & (self.operating < sloped + raised)

    def _lasting(self, rows: Mask, cycles: float) -> Mask:
        return np.array([lasting(self.time_s, row, cycles / self.frequency_hz) for row in rows])

    @property
    def restrained_trip(self) -> Mask:
        """Where the restrained element of each phase operates."""
        return self._lasting(self.above & ~self.blocked, self.element.delay_cycles)

    @property
    def unrestrained_trip(self) -> Mask:
        """Where the unrestrained element of each phase operates."""
        return self.operating >= self.characteristic.unrestrained

    @property
    def trip(self) -> Mask:
        """Where any phase trips."""
        return in_any_row(self.restrained_trip | self.unrestrained_trip)

    def held(self) -> tuple[str, float | None]:
        """Return what kept a trace in the trip region from tripping; and for how long, if it tripped in the end."""
        entered, trip = in_any_row(self._lasting(self.above, _PLAINLY_ABOVE_CYCLES)), self.trip
        held_s = float(self.time_s[trip.argmax()] - self.time_s[entered.argmax()]) if trip.any() else None
        if not entered.any() or (held_s is not None and held_s * self.frequency_hz < _FILTER_CYCLES):
            return "", None
        waiting = self.above & (np.cumsum(trip) == 0)
        counts = {
            f"{HARMONIC_NAMES[harmonic.order]}-harmonic blocking": int((self.blocked_by(harmonic) & waiting).sum())
            for harmonic in self.element.blocking
        }
        counts["harmonic restraint"] = int((self.is_restrained_by_harmonics & waiting).sum())
        cause = max(counts, key=counts.__getitem__)
        return cause if counts[cause] else "its delay", held_s


def restraint_of(ends: Phasors, rule: Restraint) -> Floats:
    """Return the restraining current. The first axis of `ends` is the terminals."""
    sizes = np.abs(ends)
    if rule == "difference":
        # The largest current against all the others, which for two ends is |I1 - I2|.
        largest = np.take_along_axis(ends, np.nan_to_num(sizes).argmax(0)[None], 0)[0]
        return np.abs(2 * largest - ends.sum(0))
    return sizes.max(0) if rule == "largest" else sizes.sum(0) / (2 if rule == "half the sum" else 1)


def balance_of(
    element: Differential, currents: Callable[[int], Phasors], time_s: Floats, frequency_hz: float, unit: str
) -> Balance:
    """Measure a zone. `currents` gives the terminals' matched phasors of one harmonic."""
    ends = currents(1)
    restraining = restraint_of(ends, element.restraint)
    if element.has_common_restraint:
        restraining = np.broadcast_to(restraining.max(0), restraining.shape)
    orders = {harmonic.order for harmonic in (*element.blocking, *element.restraining)}
    harmonics = {order: np.abs(currents(order).sum(0)) for order in sorted(orders)}
    return Balance(element, time_s, frequency_hz, "ABC", unit, np.abs(ends.sum(0)), restraining, harmonics)


def external_fault(
    cycles: Floats, samples: Floats, least_restraint: float, most_operating: float, security_cycles: float
) -> Mask:
    """Return where an external fault is declared: the restraint leaps, and for a moment the difference does not.

    `samples` are instantaneous matched currents in RMS units, by terminal and phase. A CT takes some milliseconds to
    saturate, so its false difference comes after the restraint. In an internal fault both come together.
    """

    def change(rows: Floats) -> Floats:
        return np.abs(rows - np.array([np.interp(cycles - 1, cycles, row, left=np.nan) for row in rows]))

    restraint, operating = change(np.abs(samples).sum(0)), change(np.abs(samples.sum(0)))
    # Once a difference has been seen, a later lull in it is the CT coming out of saturation, and proves nothing.
    is_through = (restraint > least_restraint) & (np.cumsum(operating >= most_operating, axis=1) == 0)
    return np.array([lasting(cycles, row, security_cycles) for row in is_through])
