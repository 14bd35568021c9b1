"""What an analyst sets beside the edits: relay elements, line data and CT data.

Currents are RMS, in the unit of the (first) channel as recorded. A three-phase set is named by any of its channels.
"""

from dataclasses import dataclass
from typing import Literal

# t = dial * (scale / (multiple ** power - 1) + constant), from IEC 60255-151 and IEEE C37.112.
INVERSE_CURVES = {
    "IEC standard inverse": (0.14, 0.02, 0.0),
    "IEC very inverse": (13.5, 1.0, 0.0),
    "IEC extremely inverse": (80.0, 2.0, 0.0),
    "IEC long-time inverse": (120.0, 1.0, 0.0),
    "IEEE moderately inverse": (0.0515, 0.02, 0.114),
    "IEEE very inverse": (19.61, 2.0, 0.491),
    "IEEE extremely inverse": (28.2, 2.0, 0.1217),
}
KM_PER_MILE = 1.609344
INSTANTANEOUS = "Instantaneous"
DEFINITE_TIME = "Definite time"
CURVES = (INSTANTANEOUS, DEFINITE_TIME, *INVERSE_CURVES)
Restraint = Literal["half the sum", "sum", "largest", "difference"]
RESTRAINTS: tuple[Restraint, ...] = ("half the sum", "sum", "largest", "difference")
Direction = Literal["any", "forward", "reverse"]
Measured = Literal["channel", "phases", "residual"]
Shape = Literal["mho", "quadrilateral"]


def curve_flag(curve: str) -> str:
    """Its name on the command line."""
    return curve.lower().replace(" ", "-").removesuffix("-inverse")


def _out_of_range(**limits: tuple[float | None, float, float]) -> str | None:
    for name, (value, low, high) in limits.items():
        if value is not None and not low <= value <= high:
            return f"the {name.replace('_', ' ')} must lie between {low:g} and {high:g}, not {value:g}."
    return None


@dataclass(frozen=True)
class End:
    """One boundary of a differential zone."""

    channel: int
    record: int = 0
    """0 for the open record; otherwise which of the linked ones, from 1."""
    invert: bool = False
    factor: float | None = None
    """Turns its values into the first end's. None takes it from the units and CT ratios."""
    clock: int = 0
    """How many times 30° it lags the first end."""


@dataclass(frozen=True)
class DifferentialSettings:
    ends: tuple[End, ...]
    whole_sets: bool = True
    """False compares just the channels named."""
    pickup: float | None = None
    """None takes 0.3 of the base: the largest CT's rating, or a third of the largest current where none is stated."""
    slope: float = 0.3
    second_slope: float | None = 0.6
    knee: float = 3.0
    """The restraining current at which the second slope starts, in multiples of the base."""
    unrestrained: float | None = None
    """In multiples of the base."""
    restraint: Restraint = "half the sum"
    remove_zero_sequence: bool = False
    second_harmonic: float | None = None
    fifth_harmonic: float | None = None
    """The shares of the operating current that block."""
    cross_blocking: bool = True
    delay_cycles: float = 0.25

    def problem(self) -> str | None:
        if len(self.ends) < 2 or len({(end.record, end.channel) for end in self.ends}) < len(self.ends):
            return "a zone needs two or more ends, and they must be different channels."
        own = (_out_of_range(ratio=(end.factor, 1e-9, 1e9), clock_number=(end.clock, 0, 11)) for end in self.ends)
        return next(filter(None, own), None) or _out_of_range(
            pickup=(self.pickup, 1e-9, 1e12),
            slope=(self.slope, 0.001, 1),
            second_slope=(self.second_slope, 0.001, 2),
            knee=(self.knee, 0, 1000),
            unrestrained_stage=(self.unrestrained, 0.01, 1000),
            second_harmonic=(self.second_harmonic, 0.001, 1),
            fifth_harmonic=(self.fifth_harmonic, 0.001, 1),
            delay=(self.delay_cycles, 0, 1000),
        )


def two_channels(local: int, remote: End, pickup: float | None = None, slope: float = 0.3) -> DifferentialSettings:
    """The paper's element: |I1 + I2| against one slope of |I1 - I2|, with no delay."""
    return DifferentialSettings(
        (End(local), remote), False, pickup, slope, None, restraint="difference", delay_cycles=0
    )


@dataclass(frozen=True)
class EarthFaultSettings:
    """Restricted earth fault: the sum of a set against the current in the winding's neutral."""

    channel: int
    neutral: int
    invert_neutral: bool = False
    neutral_factor: float | None = None
    pickup: float | None = None
    """None takes a tenth of the base."""
    slope: float = 0.2
    """Of the largest phase or neutral current."""

    def problem(self) -> str | None:
        return _out_of_range(
            ratio=(self.neutral_factor, 1e-9, 1e9), pickup=(self.pickup, 1e-9, 1e12), slope=(self.slope, 0, 1)
        )


@dataclass(frozen=True)
class OvercurrentSettings:
    channel: int
    pickup: float
    curve: str = INSTANTANEOUS
    dial: float = 0.1
    """The time multiplier; for definite time, the delay in seconds."""
    measured: Measured = "channel"
    """The channel itself, each phase of its set, or their sum."""
    direction: Direction = "any"
    angle_deg: float = 60.0
    """How far a forward fault's current lags its voltage."""

    def problem(self) -> str | None:
        if self.curve not in CURVES:
            return f"unknown curve '{self.curve}'. Choose from: {', '.join(CURVES)}."
        return _out_of_range(
            pickup=(self.pickup, 1e-9, 1e12), time_dial=(self.dial, 1e-9, 1e4), angle=(self.angle_deg, -180, 180)
        )


@dataclass(frozen=True)
class LineData:
    """Resistance and reactance of the whole line, in primary ohms."""

    z1: tuple[float, float]
    z0: tuple[float, float]
    length_km: float
    b1_us: float | None = None
    """The whole line's positive-sequence susceptance, in microsiemens."""
    in_miles: bool = False
    """Distances are shown in miles. They are always kept in kilometres."""
    from_relay: bool = False

    @property
    def unit(self) -> str:
        return "mi" if self.in_miles else "km"

    def shown(self, distance_km: float) -> float:
        return distance_km / (KM_PER_MILE if self.in_miles else 1)

    def words(self) -> str:
        (r1, x1), (r0, x0), susceptance = self.z1, self.z0, f", B1 {self.b1_us:.4g} µS" if self.b1_us else ""
        impedances = f"Z1 {r1:.4g} + j{x1:.4g} Ω, Z0 {r0:.4g} + j{x0:.4g} Ω"
        return f"Line: {self.shown(self.length_km):.5g} {self.unit}, {impedances}{susceptance}, primary."

    def problem(self) -> str | None:
        return _out_of_range(
            R1=(self.z1[0], 0, 1e5), X1=(self.z1[1], 1e-4, 1e5), R0=(self.z0[0], 0, 1e5), X0=(self.z0[1], 1e-4, 1e5),
            length=(self.length_km, 1e-3, 1e4), B1=(self.b1_us, 0, 2e6 / max(self.z1[1], 1)),
        )  # fmt: skip


@dataclass(frozen=True)
class DistanceZone:
    reach: float
    """A share of the line. A negative one looks backwards."""
    delay_s: float = 0.0


@dataclass(frozen=True)
class DistanceSettings:
    channel: int
    shape: Shape = "mho"
    zones: tuple[DistanceZone, ...] = (DistanceZone(0.8), DistanceZone(1.2, 0.4))
    resistance_ohm: float = 20.0
    """A quadrilateral's resistive reach, in primary ohms."""

    def problem(self) -> str | None:
        own = (_out_of_range(reach=(abs(zone.reach), 0.001, 100), delay=(zone.delay_s, 0, 100)) for zone in self.zones)
        return next(filter(None, own), None if self.zones else "it needs a zone.") or _out_of_range(
            resistive_reach=(self.resistance_ohm, 0.001, 1e5)
        )


@dataclass(frozen=True)
class CtData:
    """A CT's nameplate and burden, on the secondary side."""

    knee_v: float | None = None
    accuracy_class: str = ""
    burden_ohm: float | None = None
    """The resistance of the relay and the leads, as the fault's loop sees them."""
    winding_ohm: float = 0.0
    rated_a: float | None = None
    """The rated secondary current, where the ratio does not give it."""

    def problem(self) -> str | None:
        return _out_of_range(
            knee=(self.knee_v, 0.1, 1e5),
            burden=(self.burden_ohm, 1e-4, 1e4),
            winding=(self.winding_ohm, 0, 1e4),
            rated_current=(self.rated_a, 0.01, 100),
        )


@dataclass(frozen=True)
class WhatIf:
    """Another CT, or another moment, for the same fault."""

    margin: float = 1.0
    """Times the knee; or what the whole burden is divided by."""
    burden_ohm: float | None = None
    ratio_times: float = 1.0
    """A tap with so many times the turns: the knee rises by it, and the current falls."""
    remanence: float | None = None
    """A share of the knee, in the direction in which the CT saturated. None keeps what it had."""
    worst_inception: bool = False

    def problem(self) -> str | None:
        return _out_of_range(
            margin=(self.margin, 0.01, 1000),
            burden=(self.burden_ohm, 1e-4, 1e4),
            ratio=(self.ratio_times, 0.05, 20),
            remanence=(self.remanence, -0.95, 0.95),
        )

    def words(self) -> str:
        parts = [f"{self.margin:.3g} times the margin"] * (self.margin != 1 or self == WhatIf())
        parts += [f"a burden of {self.burden_ohm:g} Ω"] if self.burden_ohm else []
        parts += [f"{self.ratio_times:g} times the ratio"] * (self.ratio_times != 1)
        parts += [] if self.remanence is None else [f"{100 * self.remanence:.0f} % remanence"]
        return ", ".join(parts + ["the worst inception angle"] * self.worst_inception)
