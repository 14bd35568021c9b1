"""Overcurrent on a channel, a set's phases or a sequence: instantaneous, definite-time or inverse, and directional."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.measuring.phasors import Phasors, sequence_components
from desat.core.numerics import Floats, Mask, in_any_row, runs
from desat.core.protection.elements.overcurrent import INVERSE_CURVES, InverseTime, Timing
from desat.core.protection.elements.phasors import bridged, phasors_of
from desat.core.protection.makers.generic.declaration import (
    Element,
    Setting,
    Settings,
    Surroundings,
    currents_of,
    likeliest_sets,
)
from desat.core.protection.makers.generic.single import checked, current_set, one_element, response
from desat.core.protection.relay import Cases, Measured, Relay

INSTANTANEOUS = "Instantaneous"
DEFINITE_TIME = "Definite time"
CURVES = (INSTANTANEOUS, DEFINITE_TIME, *INVERSE_CURVES)
Looks = Literal["any", "forward", "reverse"]
Quantity = Literal["channel", "phases", "residual", "negative sequence"]
_CAVEAT = "A generic element on the one-cycle phasor. It resets at once below the pick-up, and has no output delay."
_LEAST_POLARISING = 0.01
"""Under this share of the highest voltage, a phase element keeps the direction that it last saw."""


@dataclass(frozen=True)
class OvercurrentSettings(Settings):
    """The settings of the generic overcurrent element."""

    channel: int = Setting("Channel", "channel").default()
    pickup: float = Setting("Pick-up", "current").default()
    curve: str = Setting("Curve", "choice", choices=CURVES).default(INSTANTANEOUS)
    dial: float = Setting("Time dial or delay", limits=(1e-9, 1e4), applies=lambda s: s.curve != INSTANTANEOUS).default(
        0.1
    )
    """The time multiplier; for definite time, the delay in seconds."""
    measured: Quantity = Setting("Measures", "choice", choices=get_args(Quantity), flag="measure").default("channel")
    """The channel itself, each phase of its set, their sum, or 3I2."""
    direction: Looks = Setting("Direction", "choice", choices=get_args(Looks)).default("any")
    angle_deg: float = Setting(
        "Current lags by, °", limits=(-180, 180), flag="angle", applies=lambda s: s.direction != "any"
    ).default(60.0)


def travel_of(time_s: Floats, magnitude: Floats, picked_up: Mask, settings: OvercurrentSettings) -> Floats:
    """Return the share of the way to operating, at each sample."""
    travel: Floats = picked_up.astype(float)
    if settings.curve in INVERSE_CURVES:
        timing = InverseTime(INVERSE_CURVES[settings.curve], settings.dial)
        travel = timing.travel(time_s, magnitude / settings.pickup, picked_up)
    for run in runs(picked_up) if settings.curve == DEFINITE_TIME else ():
        travel[run] = (time_s[run] - time_s[run.start]) / settings.dial
    return np.minimum(travel + 1e-12 * picked_up, 1)


def overcurrent_relay(analysis: Analysis, settings: OvercurrentSettings, around: Surroundings) -> Relay:
    """Return an overcurrent element on one channel, or on the phases or a sequence of its set."""
    checked(analysis, settings.problem(), settings.channel)
    record, here = analysis.record, AlignedRecord(analysis)
    channels: tuple[int, ...] = (settings.channel,)
    letters, name = " ", record.label(settings.channel)
    if settings.measured != "channel":
        group = current_set(analysis, settings.channel)
        checked(
            analysis,
            f"the {settings.measured} needs all three phases."
            if settings.measured != "phases" and not group.is_whole
            else None,
        )
        channels, letters, name = group.phases, group.letters, group.name
    if settings.measured == "residual":
        letters, name = "N", f"The sum of {name}"
    if settings.measured == "negative sequence":
        letters, name = "Q", f"3I2 of {name}"
    inputs, unit = [(here, index) for index in channels], analysis.circuits.recorded_unit(settings.channel)
    polarising = None if settings.direction == "any" else _polarising(analysis, settings, letters)

    def timing(cases: Cases) -> Measured:
        currents = np.array([phasors_of(analysis, source, cases[source]) for source in inputs])
        if letters in ("N", "Q"):
            currents = 3 * sequence_components(currents, group.rotation)[0 if letters == "N" else 2][None]
        magnitude = bridged(analysis, np.abs(currents))
        picked_up = magnitude > settings.pickup
        if polarising is not None:
            torque = bridged(
                analysis, (currents * polarising.conj() * np.exp(1j * np.radians(settings.angle_deg))).real
            )
            picked_up &= torque > 0 if settings.direction == "forward" else torque < 0
            magnitude = np.where(np.isnan(torque), np.nan, magnitude)
        travel = np.array(
            [travel_of(record.time_s, *rows, settings) for rows in zip(magnitude, picked_up, strict=True)]
        )
        measurable = ~in_any_row(np.isnan(magnitude))
        is_still_timing = bool(travel[:, measurable][:, -1:].any())
        readings = Timing(letters, magnitude, travel, settings.pickup, unit)
        return response(
            in_any_row(travel >= 1), in_any_row(picked_up), measurable, readings, is_still_timing=is_still_timing
        )

    delay = {INSTANTANEOUS: "", DEFINITE_TIME: f", {settings.dial:g} s"}.get(
        settings.curve, f", time dial {settings.dial:g}"
    )
    direction = "" if polarising is None else f", {settings.direction} at {settings.angle_deg:g}°"
    description = f"{name}: {settings.curve}, pick-up {settings.pickup:.4g} {unit}{delay}{direction}."
    advice = "Raise the pick-up above the load."
    return one_element(analysis, "Overcurrent", description, _CAVEAT, [inputs], timing, advice=advice)


def _polarising(analysis: Analysis, settings: OvercurrentSettings, letters: str) -> Phasors:
    """Return the polarising voltage: for a phase, that between the other two, turned into line with its own; else -3V0
    or -3V2.
    """
    group = current_set(analysis, settings.channel)
    if group.voltages is None or group.voltages.between_phases:
        checked(
            analysis,
            "a directional element needs the three voltages to earth. Pair them with the currents under Circuits.",
        )
    assert group.voltages is not None
    voltages = np.array(
        [phasors_of(analysis, (AlignedRecord(analysis), index), "recorded") for index in group.voltages.phases]
    )
    letters = group.phase_of(settings.channel) if settings.measured == "channel" else letters
    if letters in ("N", "Q"):
        return -3 * sequence_components(voltages, group.rotation)[0 if letters == "N" else 2][None]
    crossed = (np.roll(voltages, -1, 0) - np.roll(voltages, -2, 0)) * (-1j if group.rotation == "ACB" else 1j)
    rows: Phasors = crossed[["ABC".index(letter) for letter in letters]]
    for row in rows:
        for gap in runs(np.abs(row) < _LEAST_POLARISING * np.nanmax(np.abs(voltages), initial=0)):
            # From before the collapse, which the window takes a cycle to pass.
            earlier = analysis.record.nearest_sample(analysis.record.time_s[gap.start] - 1.2 / analysis.frequency_hz)
            row[gap] = row[earlier]
    return rows


def _starting(analysis: Analysis, around: Surroundings) -> OvercurrentSettings | None:
    sets, main = likeliest_sets(analysis), analysis.timeline.main
    if not (channels := main.channels if main else sets[0].phases if sets else currents_of(analysis)[:1]):
        return None
    swing = max(float(np.ptp(np.nan_to_num(analysis.channels[index].values))) for index in channels)
    pickup = float(f"{swing / 6:.2g}") or 1.0  # about half the largest RMS
    return OvercurrentSettings(channels[0], pickup, measured="phases" if analysis.set_of(channels[0]) else "channel")


OVERCURRENT = Element(
    "overcurrent", "Overcurrent", OvercurrentSettings, overcurrent_relay, _starting,
    "a current. Say which channels are currents under Circuits",
)  # fmt: skip
