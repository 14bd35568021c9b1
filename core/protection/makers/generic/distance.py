"""A distance element: six loops against mho or quadrilateral zones, in primary ohms."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.errors import DesatError, out_of_range
from desat.core.location.ends import measuring_problem
from desat.core.location.loci import primary_phasors
from desat.core.measuring.loops import LOOPS, loop_impedances, loops_of, residual_compensation
from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats, Mask, in_any_row
from desat.core.protection.elements.distance import SECURITY_CYCLES, Impedances, in_mho, mho_outline
from desat.core.protection.elements.phasors import bridged, lasting
from desat.core.protection.makers.generic.declaration import Element, Setting, Settings, Surroundings, likeliest_sets
from desat.core.protection.makers.generic.single import checked, current_set, one_element, response
from desat.core.protection.relay import Cases, Measured, Relay

_CAVEAT = (
    "A generic element on one-cycle phasors, with the offset filtered out at the line's angle. It is self-polarised, "
    "releases only the faulted loops, and has no load blinder or power-swing logic."
)
_DIRECTIONAL_LIMITS = (math.radians(-15), math.radians(115))


Shape = Literal["mho", "quadrilateral"]
ReachUnit = Literal["the line", "secondary ohms"]


@dataclass(frozen=True)
class DistanceZone:
    """One zone's reach and delay."""

    reach: float
    """A share of the line, or secondary ohms. A negative one looks backwards."""
    delay_s: float = 0.0


@dataclass(frozen=True)
class DistanceSettings(Settings):
    """The settings of the generic distance element."""

    channel: int = Setting("Currents", "set", blank="those of the main fault", flag="set").default()
    shape: Shape = Setting("Shape", "choice", choices=get_args(Shape)).default("mho")
    zones: tuple[DistanceZone, ...] = Setting("Zone", "zones", flag="reach").default(
        (DistanceZone(0.8), DistanceZone(1.2, 0.4))
    )
    resistance_ohm: float = Setting(
        "Width, Ω", limits=(0.001, 1e5), flag="resistance", applies=lambda s: s.shape != "mho"
    ).default(20.0)
    """A quadrilateral's resistive reach, in primary ohms."""
    reach_in: ReachUnit = Setting("Reach in", "choice", choices=get_args(ReachUnit)).default("the line")
    k0: float | None = Setting("k0", limits=(0, 20), blank="from the line").default(None)
    k0_angle_deg: float = Setting(
        "k0's angle, °", limits=(-180, 180), flag="k0-angle", applies=lambda s: s.k0 is not None
    ).default(0.0)

    def problem(self) -> str | None:
        reach_unit = ("%", 100) if self.reach_in == "the line" else ("Ω", 1)
        of_zones = (
            out_of_range(*reach_unit, reach=(abs(zone.reach), 0.001, 1000))
            or out_of_range("ms", 1000, delay=(zone.delay_s, 0, 100))
            for zone in self.zones
        )
        return next(filter(None, of_zones), None if self.zones else "it needs a zone.") or super().problem()


def inside(impedance: Phasors, reach: complex, settings: DistanceSettings) -> Mask:
    """Return where an impedance lies in a zone."""
    if settings.shape == "mho":
        return in_mho(impedance, np.ones(1, complex), impedance, reach)
    # A zone that looks backwards is the same shape, turned about the origin.
    impedance, reach = (impedance, reach) if reach.imag > 0 else (-impedance, -reach)
    beside, angle = impedance.real - impedance.imag * reach.real / reach.imag, np.angle(impedance)
    forward = (angle >= _DIRECTIONAL_LIMITS[0]) & (angle <= _DIRECTIONAL_LIMITS[1])
    return forward & (impedance.imag <= reach.imag) & (np.abs(beside) <= settings.resistance_ohm)


def outline(reach: complex, settings: DistanceSettings) -> Phasors:
    """Return a zone's edge, for a plot."""
    if settings.shape == "mho":
        return mho_outline(reach)
    sign = 1 if reach.imag > 0 else -1
    reach, rays = sign * reach, np.exp(1j * np.linspace(*_DIRECTIONAL_LIMITS, 261))
    beside = np.abs(rays.real - rays.imag * reach.real / reach.imag)
    lengths = np.minimum(settings.resistance_ohm / (beside + 1e-12), reach.imag / np.maximum(rays.imag, 1e-12))
    return sign * np.concatenate([[0], lengths * rays, [0]])


def _without_offset(time_s: Floats, values: Floats, line: complex, frequency_hz: float) -> Floats:
    """Return (R i + L di/dt) / |Z|, the current through a replica of the line, in which its own offset cancels."""
    with np.errstate(all="ignore"):
        slope = np.gradient(values, time_s) / (2 * np.pi * frequency_hz)
        gain = np.sinc(2 * frequency_hz * np.gradient(time_s))  # of a central difference
        return (line.real * values + line.imag * slope / gain) / abs(line)


def distance_relay(analysis: Analysis, settings: DistanceSettings, around: Surroundings) -> Relay:
    """Return a distance element on one set, with the line's data."""
    if (line := around.line) is None:
        raise DesatError(f"{analysis.record.name}: states no line data. Give Z1, Z0 and the length.")
    checked(analysis, settings.problem() or line.problem(), settings.channel)
    record, group, frequency_hz = analysis.record, current_set(analysis, settings.channel), analysis.frequency_hz
    if problem := measuring_problem(analysis, group):
        checked(analysis, f"the distance element cannot be judged. {problem}")
    assert group.voltages is not None
    z1, z0, here, buses = complex(*line.z1), complex(*line.z0), AlignedRecord(analysis), group.voltages.phases
    voltages = bridged(analysis, primary_phasors(analysis, buses, (record.analog[index].values for index in buses)))
    types = [stage.type for seen in analysis.timeline.seen_by(group.phases[0]) for stage in seen.stages] or [None]
    released = tuple(loop for loop in LOOPS if any(loop in loops_of(name) for name in types))
    k0 = (
        residual_compensation(z1, z0)
        if settings.k0 is None
        else cmath.rect(settings.k0, math.radians(settings.k0_angle_deg))
    )
    unit = (
        z1
        if settings.reach_in == "the line"
        else z1 / abs(z1) * _primary_ohms(analysis, group.phases[0], group.voltages.phases[0])
    )
    outlines = tuple(outline(zone.reach * unit, settings) for zone in settings.zones)

    def currents_of(cases: Cases) -> Phasors:
        signals = (analysis.values(index, cases[here, index]) for index in group.phases)
        if analysis.is_filtered:
            return bridged(analysis, primary_phasors(analysis, group.phases, signals))
        replicas = (_without_offset(record.time_s, values, z1, frequency_hz) for values in signals)
        return bridged(analysis, primary_phasors(analysis, group.phases, replicas)) * (abs(z1) / z1)

    def measure(cases: Cases) -> Measured:
        currents = currents_of(cases)
        used = loop_impedances(voltages, currents, k0, released)
        entered = np.array([inside(used, zone.reach * unit, settings).any(0) for zone in settings.zones])
        delays_s = (zone.delay_s + SECURITY_CYCLES / frequency_hz for zone in settings.zones)
        trips = np.array([lasting(record.time_s, row, delay_s) for row, delay_s in zip(entered, delays_s, strict=True)])
        first = int(trips[:, trips.any(0).argmax()].argmax()) + 1 if trips.any() else None
        is_still_timing = bool(entered[:, -2:].any())
        measurable = ~in_any_row(np.isnan(voltages) | np.isnan(currents))
        readings = Impedances(lambda: loop_impedances(voltages, currents_of(cases), k0), released, outlines, z1, first)
        return response(in_any_row(trips), in_any_row(entered), measurable, readings, is_still_timing=is_still_timing)

    zones = "; ".join(
        f"zone {n} at {100 * zone.reach * abs(unit / z1):.4g} %, {1000 * zone.delay_s:g} ms"
        for n, zone in enumerate(settings.zones, 1)
    )
    width = f", {settings.resistance_ohm:g} Ω wide" if settings.shape == "quadrilateral" else ""
    description = f"{group.name} with {group.voltages.name}: {settings.shape}{width}; {zones}. Line: {line.words()}"
    inputs = [(here, index) for index in group.phases]
    advice = "Check the line data, the ratios and the reaches."
    return one_element(analysis, "Distance", description, _CAVEAT, [inputs], measure, advice=advice)


def _primary_ohms(analysis: Analysis, current: int, voltage: int) -> float:
    """Return the primary ohms in one secondary ohm."""
    ct, vt = (analysis.circuits.ratios[index] for index in (current, voltage))
    if not (ct and vt) or 1 in (ct.primary / ct.secondary, vt.primary / vt.secondary):
        raise DesatError(f"{analysis.record.name}: a reach in secondary ohms needs the CT and VT ratios.")
    return vt.primary / vt.secondary * ct.secondary / ct.primary


def _starting(analysis: Analysis, around: Surroundings) -> DistanceSettings | None:
    return next(
        (DistanceSettings(group.phases[0]) for group in likeliest_sets(analysis) if group.is_whole and group.voltages),
        None,
    )


DISTANCE = Element(
    "distance", "Distance", DistanceSettings, distance_relay, _starting,
    "three phase currents with their voltages. Make a set of them under Circuits",
)  # fmt: skip
