"""Restricted earth fault: the sum of a winding's phase currents against the current in its neutral."""

from dataclasses import dataclass

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.measuring.quantities import number
from desat.core.protection.elements.differential import Balance, Characteristic, Differential
from desat.core.protection.elements.phasors import bridged, phasors_of
from desat.core.protection.makers.generic.declaration import (
    Element,
    Setting,
    Settings,
    Surroundings,
    currents_of,
    likeliest_sets,
)
from desat.core.protection.makers.generic.differential import differential_response
from desat.core.protection.makers.generic.single import checked, current_set, one_element
from desat.core.protection.makers.generic.zone import base_current, matching_factor
from desat.core.protection.relay import Cases, Measured, Relay

_CAVEAT = (
    "A generic low-impedance element. Load carries no neutral current, so it cannot confirm the neutral CT's polarity: "
    "both currents must count into the winding."
)


@dataclass(frozen=True)
class EarthFaultSettings(Settings):
    """The settings of the restricted earth-fault element."""

    channel: int = Setting("Winding", "set", flag="set").default()
    neutral: int = Setting("Neutral", "channel").default()
    invert_neutral: bool = Setting("Invert the neutral", "tick").default(False)
    neutral_factor: float | None = Setting("Neutral's factor", blank="from the ratios", flag="ratio").default(None)
    pickup: float | None = Setting("Pick-up", "current", blank="0.1 × CT rating").default(None)
    slope: float = Setting("Slope", "per cent", (0, 1)).default(0.2)
    """The slope, as a share of the largest phase or neutral current."""


def earth_fault_relay(analysis: Analysis, settings: EarthFaultSettings, around: Surroundings) -> Relay:
    """Return a restricted earth fault element on one winding and its neutral."""
    checked(analysis, settings.problem(), settings.neutral)
    record, group, here = analysis.record, current_set(analysis, settings.channel), AlignedRecord(analysis)
    if not group.is_whole or settings.neutral in group.phases:
        checked(analysis, "restricted earth fault needs three phase currents, and a neutral current beside them.")
    inputs = [(here, index) for index in (*group.phases, settings.neutral)]
    factor = settings.neutral_factor or matching_factor(inputs[0], inputs[3])
    unit = analysis.circuits.recorded_unit(group.phases[0])
    pickup = settings.pickup or 0.1 * base_current(inputs[:3], [1, 1, 1])
    element = Differential(Characteristic(pickup, settings.slope, settings.slope, 0.0), "largest")

    def balance(cases: Cases) -> Measured:
        currents = np.array([phasors_of(analysis, source, cases[source]) for source in inputs])
        currents[3] *= -factor if settings.invert_neutral else factor
        operating, restraining = (
            bridged(analysis, row[None]) for row in (np.abs(currents.sum(0)), np.abs(currents).max(0))
        )
        found = Balance(
            element, record.time_s, analysis.frequency_hz, "N", unit, operating, restraining, factors=(1.0, factor)
        )
        return differential_response(found)

    name, total = record.label(settings.neutral), analysis.circuits.sums.get(settings.neutral)
    copied = (
        f"{name} follows the sum of the phases. If it is wired or calculated from them, this replay proves nothing."
    )
    description = (
        f"{group.name} against {name} (× {factor:.4g}{', inverted' if settings.invert_neutral else ''}). "
        f"Pick-up {number(pickup, 3)} {unit}, slope {100 * settings.slope:g} % of the largest current."
    )
    cautions = (copied,) if total and total.phases == group.phases else ()
    advice = "Check the neutral's channel, its ratio and the pick-up."
    ends, title = [inputs[:3], inputs[3:]], "Restricted earth fault"
    return one_element(analysis, title, description, _CAVEAT, ends, balance, advice=advice, cautions=cautions)


def _starting(analysis: Analysis, around: Surroundings) -> EarthFaultSettings | None:
    """Return settings to begin from, if the record has a neutral current.

    A current that is not just the sum of the phases is the likelier to be a neutral's.
    """
    if (group := next((group for group in likeliest_sets(analysis) if group.is_whole), None)) is None:
        return None
    phases = {index for other in analysis.circuits.current_sets for index in other.phases}
    free = [index for index in currents_of(analysis) if index not in phases]
    neutral = min(free, key=lambda k: (k in analysis.circuits.sums, abs(k - group.phases[-1])), default=None)
    return None if neutral is None else EarthFaultSettings(group.phases[0], neutral)


EARTH_FAULT = Element(
    "earth_fault", "Restricted earth fault", EarthFaultSettings, earth_fault_relay, _starting,
    "three phase currents, and the current in the winding's neutral",
)  # fmt: skip
