"""What the fault asked of a CT, and what the CT could give.

The fit gives flux as the integral of current over radians, in amperes: the core's flux linkage times
omega, over the burden's resistance R. A symmetrical current of RMS I makes sqrt(2) I |1 + jX/R| of it,
and a knee voltage Vk allows sqrt(2) Vk / R. R is that of the fault's loop, so it includes whatever share
of the neutral lead this fault's current returns through.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from desat.core.analysis import Analysis
from desat.core.circuits.scales import Scale
from desat.core.correction.results import CoreFit, FitWindow, Segment
from desat.core.ct_sizing.nameplate import Nameplate, nameplate_of
from desat.core.ct_sizing.settings import CtData
from desat.core.findings.figures import ChannelFault, channel_faults, figures_of
from desat.core.measuring.quantities import duration, number, quantity
from desat.core.measuring.resampling import running_integral
from desat.core.numerics import Floats

_LOOSEST_CURVE, _LEAST_LOOP = 0.25, 0.2
_MOST_CYCLES = 10
"""The recorder's offset would add up over more."""
_PLAIN_ERROR = 0.2
_NO_CURVE = "No one excitation curve fits this current, as with CTs in delta or in parallel, or a fault that evolves."


@dataclass(frozen=True)
class Duty:
    """Currents are RMS, in the channel's unit. Voltages are RMS, on the secondary side."""

    fault_current: float
    time_to_saturate_s: float
    saturating_current: float
    """The symmetrical current at which this CT and burden saturate."""
    remanence: float | None
    """A share of the knee's flux. None if the CT saturated one way only: `saturating_current` then includes it."""
    oversizing: float
    """How many times more flux this fault needed than the CT had to give."""
    burden_x_over_r: float
    measured_knee_v: float | None = None
    needed_knee_v: float | None = None
    """The knee-point voltage that would carry this very fault unsaturated, from no remanence."""
    winding_ohm: float = 0.0
    stated_knee_v: float | None = None
    full_offset_knee_v: float | None = None
    """(1 + X/R) I Z, which covers a full offset."""
    standard_time_s: float | None = None
    """The time to reach the stated knee with a full offset and no remanence; infinite if never."""
    lacking: str = ""
    """Why the class gives no knee."""


def standard_time_s(factor: float, x_over_r: float, frequency_hz: float) -> float:
    """Return the time to saturate for a full offset.

    `factor` is the knee voltage over that of the symmetrical current.

    The flux is X/R (1 - exp(-wt / (X/R))) - sin wt. From its first crest on, its envelope is taken, with
    the sine at -1. Before that the envelope would give far too short a time.
    """
    angles = np.linspace(0, 1.5 * np.pi, 541)
    flux = np.maximum.accumulate(x_over_r * (1 - np.exp(-angles / x_over_r)) - np.sin(angles))
    if factor <= flux[-1]:
        return float(np.interp(factor, flux, angles)) / (2 * math.pi * frequency_hz)
    if factor - 1 >= x_over_r:
        return math.inf
    return -x_over_r / (2 * math.pi * frequency_hz) * math.log(1 - (factor - 1) / x_over_r)


def curve_obstacle(segment: Segment) -> str | None:
    """Return why a segment does not show its CT's excitation curve."""
    core = segment.fit_window.core if segment.fit_window else None
    if not segment.assessment.is_estimated:
        return "It was left as recorded, so neither its current nor its curve is known."
    if not segment.assessment.is_accurate:
        return "Its current is only approximate, so its curve cannot be determined."
    fits = core and core.curve_error <= _LOOSEST_CURVE and (core.curve_up is not None or core.curve_down is not None)
    return None if fits else _NO_CURVE


def saturating_current(analysis: Analysis, index: int) -> tuple[float | None, bool]:
    """Return the symmetrical RMS current that saturates a CT, and whether it saturated both ways.

    One that did swung from knee to knee, so the recorded flux gives the figure where no curve or estimate can.
    """
    if not isinstance(duty := duty_of(analysis, index), str):
        return duty.saturating_current, duty.remanence is not None
    time_s, cycle_s = analysis.record.time_s, 1 / analysis.frequency_hz
    for window in dict.fromkeys(s.fit_window for s in analysis.channels[index].corrected_segments if s.fit_window):
        missing = window.rebuilt - analysis.record.analog[index].values[window.samples]
        level = np.maximum(_PLAIN_ERROR * np.abs(window.rebuilt).max(), window.band)
        times = time_s[window.samples]
        up, down = times[missing > level], times[missing < -level]
        if window.cause == "saturation" and len(up) and len(down) and (first_s := max(up[0], down[0])) < times[-1]:
            return carried_current(analysis, index, first_s - cycle_s, first_s + cycle_s / 2), True
    return None, False


def carried_current(analysis: Analysis, index: int, start_s: float, end_s: float | None) -> float:
    """Return the symmetrical RMS current whose flux swings as far as the recorded current's does."""
    time_s, hertz = analysis.record.time_s, analysis.frequency_hz
    samples = slice(*np.searchsorted(time_s, [start_s, min(end_s or np.inf, start_s + _MOST_CYCLES / hertz)]))
    flux = running_integral(time_s[samples], np.nan_to_num(analysis.record.analog[index].values[samples]))
    return float(np.pi / np.sqrt(2) * hertz * np.ptp(flux)) if len(flux) else 0.0


def duty_of(analysis: Analysis, index: int, data: CtData | None = None) -> Duty | str:
    """Return a CT's duty in the first fault in which it saturated, or why that cannot be determined."""
    fitted = [
        fault
        for fault in channel_faults(analysis, index)
        if fault.worst.fit_window and fault.worst.fit_window.fitted.size and fault.cause != "clipping"
    ]
    if not fitted:
        return "No saturation of its own was fitted, so the record shows nothing of this CT's knee."
    channel_fault, window = fitted[0], fitted[0].worst.fit_window
    if obstacle := curve_obstacle(channel_fault.worst):
        return obstacle
    assert window and window.core
    flux, core = _demanded_flux(analysis, channel_fault, window, window.core)
    knees = [knee for knee in (core.knee_up, core.knee_down) if knee is not None]
    if not knees or sum(knees) <= 0:
        return _NO_CURVE
    impedance = math.hypot(1, core.burden_x_over_r)
    knee = sum(knees) / len(knees)
    available = [(flux.max(), core.knee_up), (-flux.min(), core.knee_down)]
    found = Duty(
        fault_current=max((fit.amplitude for fit in window.fits), default=float(np.ptp(window.rebuilt)) / 2)
        / math.sqrt(2),
        time_to_saturate_s=figures_of(analysis, channel_fault).time_to_saturate_s,
        saturating_current=knee / (math.sqrt(2) * impedance),
        remanence=(knees[1] - knees[0]) / sum(knees) if len(knees) == 2 else None,
        oversizing=max(float(needed) / max(had, 0.05 * knee) for needed, had in available if had is not None),
        burden_x_over_r=max(core.burden_x_over_r, 0.0),
    )
    return _in_volts(found, analysis, index, window, float(np.abs(flux).max()), data) if data else found


def _demanded_flux(analysis: Analysis, fault: ChannelFault, window: FitWindow, core: CoreFit) -> tuple[Floats, CoreFit]:
    """Return what a perfect CT's flux would have been, and the core; both over the loop's resistance, not a phase's."""
    group, samples = analysis.set_of(fault.channel), window.samples
    cycles, current = analysis.record.time_s[samples] * analysis.frequency_hz, window.rebuilt
    driving = current
    if group and group.is_whole and fault.channel in group.phases:
        driving = current + core.neutral_share * np.sum(
            [analysis.channels[k].values[samples] for k in group.phases], axis=0
        )
    loop = max(float(driving @ current / (current @ current)), _LEAST_LOOP)
    driving = driving + core.dc_loss * running_integral(cycles, driving)
    flux = 2 * np.pi * running_integral(cycles, driving) + core.burden_x_over_r * current
    up, down = (knee and knee / loop for knee in (core.knee_up, core.knee_down))
    return flux / loop, replace(core, knee_up=up, knee_down=down, burden_x_over_r=core.burden_x_over_r / loop)


def _in_volts(found: Duty, analysis: Analysis, index: int, window: FitWindow, flux: float, data: CtData) -> Duty:
    scale, plate = analysis.circuits.scale(index, "S"), nameplate_of(data, analysis.circuits.rated_secondary(index))
    stated = data.knee_v or (plate.knee_v if isinstance(plate, Nameplate) else None)
    found = replace(
        found,
        stated_knee_v=stated,
        winding_ohm=data.winding_ohm,
        lacking=plate if not stated and isinstance(plate, str) and data.accuracy_class else "",
    )
    resistance = (data.burden_ohm or 0) + data.winding_ohm
    if not data.burden_ohm or scale.side == "P" or scale.unit != "A":
        return found
    volts = scale.factor * resistance * math.hypot(1, found.burden_x_over_r)
    x_over_r = next(
        (fit.x_over_r for fit in sorted(window.fits, key=lambda fit: -abs(fit.dc_offset)) if fit.x_over_r), None
    )
    standard_s = None
    if stated and x_over_r:
        standard_s = standard_time_s(stated / (volts * found.fault_current), x_over_r, analysis.frequency_hz)
    return replace(
        found,
        measured_knee_v=volts * found.saturating_current,
        needed_knee_v=scale.factor * resistance * flux / math.sqrt(2),
        full_offset_knee_v=(1 + x_over_r) * volts * found.fault_current if x_over_r else None,
        standard_time_s=standard_s,
    )


def duty_terms(found: Duty, scale: Scale) -> dict[str, str]:
    """Return a duty's figures in words, by their names."""

    def current(value: float) -> str:
        return f"{quantity(scale.factor * value, scale.unit)} RMS"

    one_way = " with the remanence that it had" if found.remanence is None else ""
    terms = {
        "Fitted symmetrical current": current(found.fault_current),
        "Saturates at": f"{current(found.saturating_current)}, symmetrical{one_way}",
        "Remanence": "cannot be determined from the knee: it saturated one way only"
        if found.remanence is None
        else f"{100 * found.remanence:+.0f} % of the knee",
        "Required knee-point voltage": f"{number(found.oversizing, 2)} × the present one",
        "Time to saturate": duration(found.time_to_saturate_s),
    }
    if found.standard_time_s is not None:
        formula = "never" if math.isinf(found.standard_time_s) else duration(found.standard_time_s)
        terms["By the stated knee"] = f"{formula}, for a full offset and no remanence"
    volts = {
        "Knee, stated": (found.stated_knee_v, ""),
        "Knee, measured": (found.measured_knee_v, one_way),
        "Knee-point voltage for this fault": (found.needed_knee_v, ", to hold its peak flux with no remanence"),
        "Knee-point voltage for a full DC offset": (found.full_offset_knee_v, ", by (1 + X/R) I Z"),
    }
    terms |= {"Knee, stated": f"unknown. {found.lacking}"} if found.lacking else {}
    terms |= {"Winding, stated": f"{found.winding_ohm:g} Ω"} if found.stated_knee_v else {}
    return terms | {name: f"{number(value, 3)} V{rest}" for name, (value, rest) in volts.items() if value}
