"""Run an SEL relay's measuring elements on one version of a record's currents."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from desat.core.numerics import Floats, Mask
from desat.core.protection.elements.differential import Balance, Terminal, matched
from desat.core.protection.elements.overcurrent import InverseTime
from desat.core.protection.elements.phasors import BayPhasors, Quantity
from desat.core.protection.logic.evidence import RecordedLogic
from desat.core.protection.logic.rules import UNKNOWN
from desat.core.protection.makers.sel.inputs import RelayInputs
from desat.core.protection.makers.sel.line_differential import End, measure_line_differential
from desat.core.protection.makers.sel.line_elements import Supervision, impedances_of, measure_line
from desat.core.protection.makers.sel.overcurrent import Level
from desat.core.protection.makers.sel.scheme import Model
from desat.core.protection.makers.sel.transformer import Transformer, measure_differential
from desat.core.protection.relay import Cases, Hold, Measured
from desat.core.records.sections import waveform_sections

_ANALOG_QUANTITIES: dict[str, Quantity] = {
    "LIAFM": "A", "LIBFM": "B", "LICFM": "C", "LIMAXM": "P", "LIGFIM": "G", "L3I2FIM": "Q",
}  # fmt: skip
"""The analog quantities that equations compare most often, in secondary amperes."""
_PEAK_DETECTORS, _PEAK_DETECTOR_ABOVE = ("351A", "551", "751"), 8
"""These relays may switch a phase element to a peak detector, if it is set over so many times the rated current."""


def _times_out(timing: InverseTime, time_s: Floats, multiple: Floats, picked_up: Mask) -> Mask:
    return timing.travel(time_s, multiple, picked_up) >= 1


class Measuring:
    """One relay's elements, wired to one record."""

    def __init__(
        self,
        model: Model,
        inputs: RelayInputs,
        recorded: RecordedLogic,
        ends: tuple[End, End] | None,
        *,
        has_changes: bool,
    ) -> None:
        self.ends = ends
        self.model, self.inputs, self.recorded, self.has_changes = model, inputs, recorded, has_changes
        self.analysis, self.time_s = inputs.analysis, inputs.time_s

    @cached_property
    def zone(self) -> tuple[Terminal, ...]:
        """The differential's terminals, in multiples of tap. Empty without a differential."""
        windings, inputs = self.model.transformer.windings if self.model.transformer else (), self.inputs
        return tuple(
            Terminal(
                f"winding {w.name}", inputs.of(inputs.sets[w.name]), inputs.current_factor(w.name) / w.tap, w.matrix
            )
            for w in windings
        )

    def __call__(self, cases: Cases) -> Measured:
        """Return the bare bits of every element that the record can feed."""
        if not self.inputs.sets:
            return Measured({})
        bits: dict[str, Floats] = {}
        curves: dict[str, Callable[[Mask], Mask]] = {}
        wanted = {str(level.winding or "") for level in self.model.levels} & {"", *self.inputs.sets}
        bays = {name: self.inputs.bay(cases, name) for name in (wanted if self.inputs.is_transformer else [""])}
        for level in self.model.levels:
            bay = bays.get(str(level.winding or ""))
            if bay and (size := bay.magnitude(level.quantity)) is not None:
                bits[level.bit] = np.maximum(size > level.pickup, UNKNOWN * self._peak_detected(level, cases))
                if level.timing:
                    curves[level.timed_bit] = partial(_times_out, level.timing, self.time_s, size / level.pickup)
        if transformer := self.model.transformer:
            of_differential, balance = self._differential(transformer, cases)
            cause, delay_s = balance.held()
            holds = (Hold("", cause, delay_s),) if cause else ()
            return Measured(bits | of_differential, balance, holds, curves, measurable=self._measurable)
        if self.inputs.is_transformer:
            return Measured(bits, curves=curves, measurable=self._measurable)
        return self._with_line_differential(self._with_line(bays[""], bits, curves, cases), cases)

    def _with_line_differential(self, found: Measured, cases: Cases) -> Measured:
        if not (self.ends and (elements := self.model.line_differential)):
            return found
        bits, plane = measure_line_differential(elements, self.ends, self.model.settings, cases, self.time_s)
        return replace(
            found,
            bits={**found.bits, **bits},
            readings=plane,
            measurable=self._measurable & np.isfinite(plane.remote).all(0),
            picked_up=np.any([plane.operates(row) for row in elements], axis=0),
        )

    def _with_line(
        self, bay: BayPhasors, bits: dict[str, Floats], curves: dict[str, Callable[[Mask], Mask]], cases: Cases
    ) -> Measured:
        line, main, holds, readings = self.model.line, self.analysis.timeline.main, list[Hold](), None
        if line and bay.voltages is not None:
            is_as_recorded = not self.has_changes and set(cases.values()) == {"recorded"}
            has_swing = any(seen.kind == "swing" for seen in self.analysis.timeline.views)
            supervision = Supervision(self.recorded.bits, self._lost_potential, is_as_recorded, has_swing)
            of_line, holds = measure_line(line, bay, supervision)
            bits, readings = bits | of_line, impedances_of(line, bay, main.type if main else None)
        sizes = {name: bay.magnitude(quantity) for name, quantity in _ANALOG_QUANTITIES.items()}
        quantities = {name: size for name, size in sizes.items() if size is not None}
        return Measured(bits, readings, tuple(holds), curves, quantities, self._measurable)

    def _differential(self, transformer: Transformer, cases: Cases) -> tuple[dict[str, Floats], Balance]:
        names, inputs, zone = [winding.name for winding in transformer.windings], self.inputs, self.zone

        def samples() -> tuple[Floats, Floats]:
            every = [inputs.samples(name, cases) for name in names]
            return every[0][0], matched(zone, [rows for _, rows in every]).real  # type: ignore[misc]

        return measure_differential(
            transformer,
            self.model.settings,
            lambda order: matched(zone, [inputs.rows(name, cases, order) for name in names]),
            samples,
            self.time_s,
            self.analysis.frequency_hz,
            is_filtered=self.analysis.is_filtered,
        )

    @cached_property
    def _measurable(self) -> Mask:
        """The ticks at which the record holds a waveform of every current."""
        analysis, record = self.analysis, self.analysis.record
        holds = np.zeros(len(record.time_s), bool)
        for section in waveform_sections(record.time_s, analysis.frequency_hz, filtered=analysis.is_filtered):
            holds[section] = True
        for group in self.inputs.sets.values():
            holds &= np.isfinite(np.sum([analysis.channels[k].values for k in group.phases], axis=0))
        return np.interp(self.time_s, record.time_s, holds) > 0

    @cached_property
    def _lost_potential(self) -> Mask:
        """By the relay's own bit; failing that, from when the record shows a voltage to be lost."""
        if own := [self.recorded.bits[name] for name in ("LOP", "ILOP") if name in self.recorded.bits]:
            return np.asarray(np.any(own, axis=0))
        losses = (defect.start_s for defect in self.analysis.timeline.defects if defect.kind == "vt lost")
        return self.time_s >= min(losses, default=np.inf)

    def _peak_detected(self, level: Level, cases: Cases) -> Mask:
        """Return where a peak detector would see a saturated current over the pick-up. Whether it acted is unknown."""
        found, inputs = np.zeros(len(self.time_s), bool), self.inputs
        name, group = next(iter(inputs.sets.items()))
        rated = self.analysis.circuits.rated_secondary(group.phases[0]) or 5
        has_one = self.model.settings.model.startswith(_PEAK_DETECTORS) and level.is_high_set
        if not has_one or level.pickup <= _PEAK_DETECTOR_ABOVE * rated:
            return found
        time_s, cycle_s = self.analysis.record.time_s, 1 / self.analysis.frequency_hz
        for index in (k for k in group.phases if cases[inputs.here, k] == "recorded"):
            values = self.analysis.values(index, "recorded") * inputs.current_factor(name)
            for segment in self.analysis.channels[index].segments:
                last_cycle = slice(int(np.searchsorted(time_s, segment.end_s - cycle_s)), segment.samples.stop)
                if np.ptp(np.nan_to_num(values[last_cycle])) / (2 * np.sqrt(2)) > level.pickup:
                    found |= (self.time_s >= segment.start_s) & (self.time_s <= segment.end_s)
        return found
