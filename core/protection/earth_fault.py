"""Restricted earth fault: the sum of a winding's phase currents against the current in its neutral."""

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.linked import Linked
from desat.core.measuring.quantities import number
from desat.core.protection.differential import Balance, Characteristic, respond
from desat.core.protection.replay import Element, Replay, Response, checked, current_set, held, phasors_of, replayed
from desat.core.protection.zone import base_current, matching_factor
from desat.core.settings import EarthFaultSettings

_CAVEAT = (
    "A generic low-impedance element. Load carries no neutral current, so it cannot confirm the neutral CT's polarity: "
    "both currents must count into the winding."
)
_DELAY_CYCLES = 0.25


def replay_earth_fault(analysis: Analysis, settings: EarthFaultSettings) -> Replay[Balance]:
    checked(analysis, settings.problem(), settings.neutral)
    record, group, here = analysis.record, current_set(analysis, settings.channel), Linked(analysis)
    if not group.is_whole or settings.neutral in group.phases:
        checked(analysis, "restricted earth fault needs three phase currents, and a neutral current beside them.")
    inputs = [(here, index) for index in (*group.phases, settings.neutral)]
    factor, unit = (
        settings.neutral_factor or matching_factor(inputs[0], inputs[3]),
        analysis.circuits.own_unit(group.phases[0]),
    )
    pickup = settings.pickup or 0.1 * base_current(inputs[:3], [1, 1, 1])
    limits = Characteristic(pickup, settings.slope, settings.slope, 0.0)

    def balance(case: Case) -> Response[Balance]:
        currents = np.array([phasors_of(analysis, source, case) for source in inputs])
        currents[3] *= -factor if settings.invert_neutral else factor
        operating, restraining = (
            held(analysis, row[None]) for row in (np.abs(currents.sum(0)), np.abs(currents).max(0))
        )
        found = Balance("N", operating, restraining, np.zeros(operating.shape, bool), limits, unit, (1.0, factor))
        return respond(record.time_s, found, _DELAY_CYCLES / analysis.frequency_hz)

    name, total = record.label(settings.neutral), analysis.circuits.sums.get(settings.neutral)
    copied = (
        f"{name} follows the sum of the phases. If it is wired or calculated from them, this replay proves nothing."
    )
    description = (
        f"{group.name} against {name} (× {factor:.4g}{', inverted' * settings.invert_neutral}). "
        f"Pick-up {number(pickup, 3)} {unit}, slope {settings.slope:g} of the largest current."
    )
    cautions = (copied,) if total and total.phases == group.phases else ()
    advice = "Check the neutral's channel, its ratio and the pick-up."
    return replayed(
        analysis,
        Element("Restricted earth fault", description, _CAVEAT, balance, inputs, "restrains", advice, cautions),
    )
