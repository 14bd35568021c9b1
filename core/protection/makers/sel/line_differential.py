"""The line differential (87L) of the SEL-311L and 411L, from their settings and under their bits' names."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.circuits.model import PhaseSet
from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats
from desat.core.protection.elements.alpha_plane import AlphaPlane, Restraint, alpha_plane
from desat.core.protection.elements.phasors import Input, cosine_phasors, lasting
from desat.core.protection.logic.scheme import measured
from desat.core.protection.makers.generic.declaration import likeliest_sets
from desat.core.protection.makers.sel.builder import Builder, any_of, named
from desat.core.protection.makers.sel.values import AMPERES, DEGREES, PER_UNIT, NotModelledError, Values
from desat.core.protection.relay import Cases
from desat.core.records.formats.sel_settings import RelaySettings

EXTERNAL_FAULT_LOGIC = "the 411L's external-fault detector with its secure settings"
_BITS = {
    "311L": {"A": "87LA", "B": "87LB", "C": "87LC", "Q": "87L2", "G": "87LG"},
    "411L": {"A": "87LA", "B": "87LB", "C": "87LC", "Q": "87LQ", "G": "87LG"},
}
_OWN_CHANNELS = {"311L": ("IAL", "IAX"), "411L": ("IAL", "IAR1")}
"""Phase A of the local and of the remote currents, as the relay aligned them."""
_NEUTRAL = {
    "E87L": ("2", "Y", "2E", "2SS", "2SD"), "ETAP|EHSDTT|E87LCC|E87XFMR|E87OCTL": ("N",), "87LPU": ("OFF",),
    "87CTP[WX]L": ("P",), "PCHAN": ("X",),
}  # fmt: skip
"""The values at which these settings leave a plain line with two ends."""
_SECURITY_CYCLES = {"A": 0.125, "B": 0.125, "C": 0.125, "Q": 0.5, "G": 0.5}
"""For how long each element must operate. The manuals give no figure, so these are desat's own."""


@dataclass(frozen=True)
class End:
    """One end's three currents, and what turns them into the element's unit."""

    aligned: AlignedRecord
    group: PhaseSet
    factor: float

    @property
    def inputs(self) -> tuple[Input, ...]:
        """Its currents as the replay names them."""
        return tuple((self.aligned, index) for index in self.group.phases)

    def phasors(self, cases: Cases, time_s: Floats) -> Phasors:
        """Return its phasors at the open record's ticks, against that record's first sample."""
        analysis, lead_s = self.aligned.analysis, self.aligned.lead_s
        rows = [
            cosine_phasors(analysis, analysis.values(k, cases[self.aligned, k]), time_s - lead_s)
            for _, k in self.inputs
        ]
        is_recorded = (time_s >= lead_s) & (time_s <= lead_s + analysis.record.duration_s + 1 / analysis.frequency_hz)
        turn = np.exp(-2j * np.pi * analysis.frequency_hz * lead_s)
        return np.where(is_recorded, self.factor * turn * np.array(rows), np.nan)


def line_ends(here: AlignedRecord, settings: RelaySettings, others: Sequence[AlignedRecord]) -> tuple[End, End] | None:
    """Return the local and the remote end: the record's own channels, or else a linked record's. None without both."""
    if settings.model not in _BITS or settings.text("E87L") in ("", "N"):
        return None
    names = {channel.name.upper(): k for k, channel in enumerate(here.analysis.record.analog)}
    local, remote = (here.analysis.circuits.set_of(names.get(name, -1)) for name in _OWN_CHANNELS[settings.model])
    far = here
    if remote is None and (linked := [one for one in others if one.analysis is not here.analysis]):
        far, remote = linked[0], _faulted_set(linked[0].analysis)
    local = local or _faulted_set(here.analysis)
    if not (local and remote and local.is_whole and remote.is_whole) or (far is here and local is remote):
        return None
    factors = _factor(here.analysis, local, settings), _factor(far.analysis, remote, settings)
    return (End(here, local, factors[0]), End(far, remote, factors[1])) if factors[0] and factors[1] else None


def _faulted_set(analysis: Analysis) -> PhaseSet | None:
    return next((group for group in likeliest_sets(analysis) if group.is_whole), None)


def _factor(analysis: Analysis, group: PhaseSet, settings: RelaySettings) -> float | None:
    """Return what turns a set into the 311L's secondary amperes, or the 411L's per unit. Both are of the largest CT."""
    index = group.phases[0]
    if analysis.record.analog[index].name.upper() in _OWN_CHANNELS["411L"] and settings.model == "411L":
        return 1.0  # the relay records these in per unit
    if settings.model == "311L":
        base = max(settings.positive(name) or 0 for name in ("CTR", "CTR_X"))
    else:
        rated_a = analysis.circuits.rated_secondary(index) or 0
        base = max(settings.positive("87CTP1R") or 0, rated_a * (settings.positive("CTRW") or 0))
    scale = analysis.circuits.scale(index)
    # A relay's own report is in primary amperes, although its converted file may not say so.
    is_primary = scale.side == "P" or (not scale.side and "SEL-" in analysis.record.station + analysis.record.device)
    return scale.factor / base if base and is_primary else None


def _restraint(values: Values, row: str) -> Restraint | None:
    if values.settings.model == "311L":
        pickup = values.number({"Q": "87L2P", "G": "87LGP"}.get(row, "87LPP"), 0.01, 100, AMPERES)
        radius_name, angle_name = "87LR", "87LANG"
    else:
        stem = "87LP" if row in "ABC" else f"87L{row}"
        pickup, radius_name, angle_name = values.number(f"{stem}P", 0.01, 20, PER_UNIT), f"{stem}R", f"{stem}A"
    if pickup is None:
        return None
    radius, angle = values.number(radius_name, 1.01, 100), values.number(angle_name, 1, 359, DEGREES)
    if radius is None or angle is None:
        raise NotModelledError(f"{radius_name if radius is None else angle_name} (it is missing)")
    return Restraint(pickup, radius, angle)


def add_line_differential(builder: Builder) -> dict[str, Restraint] | None:
    """Add the 87L's rules, and return its elements that are on. None where a setting is not understood."""
    bits, elements = _BITS[builder.settings.model], None
    with builder.reading(*map(measured, bits.values())):
        builder.allow_only("(?!)", "", _NEUTRAL)
        elements = {row: found for row in bits if (found := _restraint(builder.values, row))}
    for row, bit in bits.items():
        if elements is None or row in elements:
            builder.add_element(bit, named(measured(bit)))
        else:
            builder.switch_off(bit)
    trip = "TRIP87" if builder.settings.model == "311L" else "87OP"
    builder.rules["87L"] = any_of(*bits.values())
    builder.add_element(trip, named("87L"))
    if elements == {}:
        builder.switch_off("87L", trip)
    builder.scheme.supervision.append("87L")
    builder.scheme.notes.append("The 87L's channel, and its disturbance detector, are taken to permit every trip.")
    return elements


def measure_line_differential(
    elements: dict[str, Restraint], ends: tuple[End, End], settings: RelaySettings, cases: Cases, time_s: Floats
) -> tuple[dict[str, Floats], AlphaPlane]:
    """Return the elements' bits, and the plane."""
    local, remote = (end.phasors(cases, time_s) for end in ends)
    unit = "A secondary" if settings.model == "311L" else "pu"
    plane = alpha_plane(elements, unit, local, remote, settings.text("PHROT") or ends[0].group.rotation or "ABC")
    cycle_s, bits = 1 / ends[0].aligned.analysis.frequency_hz, _BITS[settings.model]
    return {
        measured(bits[row]): 1.0 * lasting(time_s, plane.operates(row), _SECURITY_CYCLES[row] * cycle_s)
        for row in elements
    }, plane
