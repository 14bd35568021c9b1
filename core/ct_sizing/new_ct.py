"""Drive any CT, known only by its nameplate, with a record's corrected currents.

The core is the power law of the IEEE PSRC's saturation calculator, on a resistive burden and with no hysteresis:

    exciting current = sign(flux) * Ie / RP * |flux / saturation flux|^S        RP = RMS of sin^S

It draws Ie, a tenth of twenty times the rated current, at the EMF of the accuracy limit. That EMF sets the
saturation flux, and the knee lies at KNEE_SHARE of it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.ct_sizing.cores import Burden, Curve, exciting_currents
from desat.core.ct_sizing.inception import at_worst_inception
from desat.core.ct_sizing.nameplate import KNEE_SHARE, Nameplate, nameplate_of, with_stated_winding
from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.ct_sizing.what_if import ALLOWED_ERROR, STEPS_PER_CYCLE, Simulated, with_sums
from desat.core.errors import DesatError
from desat.core.events.bays import saturates
from desat.core.measuring.resampling import interpolate
from desat.core.numerics import Floats

_EXPONENT = 20
"""The exponent S of the excitation curve. Ordinary cores have 15 to 25."""
_RMS_OF_THE_POWER = 0.3541
"""RP for that exponent."""
_EXCITING_AT_THE_LIMIT, _USUAL_RATED_A = 2.0, 5.0
"""The excitation current at the accuracy limit, in multiples of the rated secondary current; and that rated current,
where neither the record nor the analyst gives it."""
_LEAD_CYCLES, _LONGEST_CYCLES = 2, 120
"""Of a long record, only so much is simulated, from just before its main event. An input's offset would add up."""
_LINEAR_BELOW = 0.6
"""Under this share of the saturation flux, the core draws less than a thousandth of an ampere."""
_STEP = 2 * np.pi / STEPS_PER_CYCLE


@dataclass(frozen=True)
class NewCt:
    """A CT and its burden, on the secondary side."""

    knee_v: float
    resistance_ohm: float
    """The resistance of the winding and the burden together."""
    rated_a: float
    remanence: float = 0.0
    """A share of the knee's flux, in the direction of each phase's offset."""

    def exciting_current(self, secondary_a: Floats) -> Floats:
        """Return what the core takes of a current, which is sampled at STEPS_PER_CYCLE and starts in steady load."""
        # Flux is in the unit of `cores`: the integral of amperes over radians.
        limit, burden = math.sqrt(2) * self.knee_v / KNEE_SHARE / self.resistance_ohm, Burden(0, 0, 0)
        demanded = burden.flux(_STEP, secondary_a, 0 * secondary_a)
        of_load = float(demanded[:STEPS_PER_CYCLE].mean())
        way = 1 if demanded.max() - of_load >= of_load - demanded.min() else -1
        first_flux = way * self.remanence * KNEE_SHARE * limit - of_load
        if np.abs(demanded + first_flux).max() < _LINEAR_BELOW * limit:
            return 0 * secondary_a
        shares = np.concatenate([[0], np.linspace(_LINEAR_BELOW, 1.6, 200)])
        at_the_limit_a = _EXCITING_AT_THE_LIMIT * self.rated_a / _RMS_OF_THE_POWER
        branch = np.array([limit * shares, at_the_limit_a * shares**_EXPONENT])
        curve = Curve(branch, branch).shifted(first_flux)
        return exciting_currents(_STEP, secondary_a[None], 0 * secondary_a, [curve], burden)[0]


class Drive:
    """One set's currents, ready to be passed through any number of CTs."""

    def __init__(self, analysis: Analysis, currents: dict[int, Floats], ratio_times: float = 1.0) -> None:
        record, main, first = analysis.record, analysis.timeline.main, next(iter(currents))
        scale, cycles = analysis.circuits.scale(first, "S"), record.time_s * analysis.frequency_hz
        if scale.side != "S" or scale.unit != "A":
            raise DesatError(
                f"{record.name}: a CT needs {record.label(first)} in secondary amperes. Enter its ratio under Circuits."
            )
        event_at = main.start_s * analysis.frequency_hz if main else 0.0
        start = max(event_at - _LEAD_CYCLES, 0) if cycles[-1] > _LONGEST_CYCLES else 0.0
        self.samples = slice(*np.searchsorted(cycles, [start, start + _LONGEST_CYCLES]).tolist())
        self.is_whole = self.samples == slice(0, len(cycles))
        self._cycles, self._factor = cycles[self.samples], scale.factor / ratio_times
        self._grid = np.arange(self._cycles[0], self._cycles[-1] + 1 / STEPS_PER_CYCLE, 1 / STEPS_PER_CYCLE)
        self._rows = {}
        for index, values in currents.items():
            row = self._factor * interpolate(self._grid, self._cycles, np.nan_to_num(values[self.samples]))
            # A steady load has no offset, so any that it shows is the recorder's.
            self._rows[index] = row - (row[:STEPS_PER_CYCLE].mean() if event_at - start >= 1 else 0)
        self._peak = max(float(np.abs(row).max()) for row in self._rows.values()) or 1.0

    def errors(self, ct: NewCt) -> tuple[dict[int, Floats], float]:
        """Return what each CT fails to pass, in the record's unit; and the worst, as a share of the set's peak."""
        drawn = {index: ct.exciting_current(row) for index, row in self._rows.items()}
        errors = {index: np.interp(self._cycles, self._grid, row) / self._factor for index, row in drawn.items()}
        return errors, max(float(np.abs(row).max()) for row in drawn.values()) / self._peak

    def least_knee_v(self, resistance_ohm: float, rated_a: float, remanence: float) -> float:
        """Return a knee, to two digits, that was simulated and kept the error within ALLOWED_ERROR."""
        flux = max(float(np.ptp(Burden(0, 0, 0).flux(_STEP, row, 0 * row))) for row in self._rows.values())
        # At this knee the core never leaves its linear part.
        high = flux * resistance_ohm / math.sqrt(2) * KNEE_SHARE / max(_LINEAR_BELOW - KNEE_SHARE * remanence, 0.05)
        low = high / 32

        def holds(knee_v: float) -> bool:
            return self.errors(NewCt(knee_v, resistance_ohm, rated_a, remanence))[1] <= ALLOWED_ERROR

        for _ in range(8):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if holds(middle) else (middle, high)
        step = 10.0 ** (math.floor(math.log10(high)) - 1)
        knee_v = math.ceil(high / step) * step
        while not holds(knee_v):
            knee_v += step
        return knee_v


def drive_of(analysis: Analysis, channels: tuple[int, ...], case: Case) -> Drive:
    """Return the drive of one set's currents, in one version."""
    return Drive(analysis, {index: analysis.values(index, case) for index in channels})


def rated_amperes(analysis: Analysis, index: int, data: CtData) -> float:
    """Return a CT's rated secondary current: the analyst's, the record's, or the usual one."""
    return data.rated_a or analysis.circuits.rated_secondary(index) or _USUAL_RATED_A


def _new_ct(analysis: Analysis, index: int, change: WhatIf, present: CtData) -> NewCt:
    """Return the CT that a what-if names. What it does not give is the present CT's."""
    name, rated_a = analysis.record.name, rated_amperes(analysis, index, present)
    stated_ohm = with_stated_winding(CtData(accuracy_class=change.accuracy_class)).winding_ohm
    winding_ohm = (stated_ohm or present.winding_ohm) if change.winding_ohm is None else change.winding_ohm
    if not (burden_ohm := change.burden_ohm or present.burden_ohm):
        raise DesatError(f"{name}: a new CT needs its burden, in ohms.")
    plate = nameplate_of(CtData(None, change.accuracy_class, burden_ohm, winding_ohm), rated_a)
    if not change.knee_v and not isinstance(plate, Nameplate):
        raise DesatError(f"{name}: {plate}")
    knee_v = change.knee_v or (plate.knee_v if isinstance(plate, Nameplate) else 0.0)
    return NewCt(change.margin * knee_v, winding_ohm + burden_ohm, rated_a, change.remanence or 0.0)


def replaced_sets(analysis: Analysis, change: WhatIf) -> list[tuple[int, ...]]:
    """Return the CTs that a new one stands in for: the chosen set's; or those that saturated; or else all."""
    circuits, usable = analysis.circuits, analysis.with_status("clean", "corrected", "review")
    groups = [group.phases for group in circuits.current_sets if set(group.phases) <= set(usable)]
    groups += [(k,) for k in usable if circuits.set_of(k) is None and k not in circuits.sums]
    if change.channel is not None:
        return [group for group in groups if change.channel in group]
    saturated = [group for group in groups if any(saturates(s) for k in group for s in analysis.channels[k].segments)]
    return saturated or groups


def with_new_cts(analysis: Analysis, change: WhatIf, present: Callable[[int], CtData]) -> Simulated:
    """Return the record's currents as a CT of that nameplate would have passed them."""
    record, groups = analysis.record, replaced_sets(analysis, change)
    if problem := change.problem() or (None if groups else "has no such current to pass through another CT."):
        raise DesatError(f"{record.name}: {problem}")
    true = {k: one.values for k, one in enumerate(analysis.channels) if analysis.circuits.roles[k].kind == "current"}
    cautions = ["The new CT is a standard power-law core on a resistive burden, with no neutral lead."]
    if change.worst_inception:
        largest = max((k for group in groups for k in group), key=lambda k: np.nanmax(np.abs(true[k])))
        true = at_worst_inception(analysis, true, largest, 1)
        cautions.append("Only the currents begin at the worst angle; the voltages and signals are as recorded.")
    shown, worst = dict(true) if change.worst_inception else {}, 0.0
    for group in groups:
        drive = Drive(analysis, {index: true[index] for index in group}, change.ratio_times)
        ct = _new_ct(analysis, group[0], change, present(group[0]))
        errors, error = drive.errors(ct)
        burden_ohm = change.burden_ohm or present(group[0]).burden_ohm or 0
        cautions.append(
            f"New CT, as understood: knee {ct.knee_v:.0f} V, winding {ct.resistance_ohm - burden_ohm:.3g} Ω, "
            f"burden {burden_ohm:g} Ω."
        )
        for index, missing in errors.items():
            shown[index] = true[index].copy()
            shown[index][drive.samples] -= missing
        worst = max(worst, error)
        cautions += [] if drive.is_whole else [f"Only {_LONGEST_CYCLES} cycles from the main event were simulated."]
    trust = analysis.assessment(index for group in groups for index in group)
    if not trust.is_estimated:
        cautions.append("A current that drives it was left as recorded, so the result cannot be relied on.")
    elif not trust.is_accurate:
        cautions.append("The current that drives it is only approximate.")
    names = ", ".join(record.label(index) for group in groups for index in group)
    cautions.append(f"It stands in for the CTs of {names}.")
    return Simulated(
        true,
        with_sums(analysis, shown),
        worst if trust.is_estimated else None,
        tuple(dict.fromkeys(cautions)),
        trust.is_estimated,
    )
