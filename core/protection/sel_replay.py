"""Replay an SEL relay with its own settings and logic: as recorded, behind a sound CT, and with changed settings."""

import difflib
import re
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from desat.core.analysis import EDGES, Analysis, Case
from desat.core.errors import DesatError
from desat.core.measuring.quantities import and_listed
from desat.core.protection.sel_elements import RelayElements
from desat.core.protection.sel_inputs import RelayInputs
from desat.core.records.formats.sel_settings import RelaySettings, active_group, settings_in
from desat.core.records.record import Record
from desat.core.trip_logic.causes import Trip, trip_of
from desat.core.trip_logic.equations import OFF
from desat.core.trip_logic.evidence import RecordedLogic
from desat.core.trip_logic.logic import Logic, inputs_of
from desat.core.trip_logic.scheme import TRIP_CONDITION, Scheme

MODEL_CAVEAT = "This is desat's model, from SEL's published descriptions. It is not SEL's firmware."
_AGREES_WITHIN_CYCLES = 0.5
_PEAK_DETECTORS = ("351A", "551", "751")


@dataclass(frozen=True)
class SettingsFile:
    name: str
    text: str


@dataclass(frozen=True)
class RelayChoices:
    """The analyst's. The files' text is kept, so that the review stands by itself."""

    files: tuple[SettingsFile, ...] = ()
    changes: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class ElementTimes:
    """When a bit first comes on. None is never."""

    name: str
    is_recorded: bool
    is_replayed: bool
    relay_s: float | None
    recorded_s: float | None = None
    corrected_s: float | None = None


class Decision(NamedTuple):
    trips: bool | None
    trip_s: float | None = None
    why_not: str = ""


def relay_settings(record: Record, choices: RelayChoices) -> RelaySettings:
    """The header's, under those of the files."""
    header = str(record.header)
    in_use = (int(flag.name[2]) for flag in record.status if re.fullmatch(r"SG\d", flag.name) and flag.values[0])
    group = active_group(header) or next(in_use, None)
    stated = settings_in(header, record.name, group)
    # A header that is no SEL relay's has text that only looks like settings.
    stated = stated if stated.model or "TR" in stated else RelaySettings()
    return reduce(RelaySettings.joined, (settings_in(file.text, file.name, group) for file in choices.files), stated)


def _first_s(logic: Logic, name: str) -> float | None:
    ticks = np.flatnonzero(logic.bit(name) == 1)
    return float(logic.time_s[ticks[0]]) if len(ticks) else None


class RelayReplay:
    def __init__(self, analysis: Analysis, choices: RelayChoices) -> None:
        self.analysis, self.changes, record = analysis, choices.changes, analysis.record
        self.settings = relay_settings(record, choices)
        if "TR" not in self.settings:
            held = (
                "the settings hold no trip equation, TR" if self.settings.entries else "holds no SEL relay's settings"
            )
            raise DesatError(
                f"{record.name}: {held}. Give its settings files. {' '.join(self.settings.problems[:3])}".strip()
            )
        self.as_set = self.scheme = Scheme(self.settings, analysis.frequency_hz)
        if self.changes:
            self.scheme = Scheme(self.settings.changed(self.changes), analysis.frequency_hz)
            self._check_changes()
        self.recorded = RecordedLogic(record, self.as_set)
        self.inputs = RelayInputs(analysis, self.scheme.settings, self.recorded.time_s)
        self._runs: dict[tuple[Case, Scheme], Logic] = {}
        self._measured: set[str] = set()

    def _check_changes(self) -> None:
        bits = {name for rule in self.as_set.rules.values() for name in inputs_of(rule)}
        for name, value in self.changes:
            is_number = self.settings.number(name.upper()) is not None and name.upper() not in self.as_set.rules
            if name.upper() not in self.settings and not (name.upper() in bits and value in ("0", "1")):
                near = and_listed(difflib.get_close_matches(name.upper(), self.settings.entries), "or")
                problem = f"has no setting named {name}." + f" Is it {near}?" * bool(near)
            elif is_number and value.upper() not in ("OFF", "N") and self.scheme.settings.number(name.upper()) is None:
                problem = f"{name} needs a number, not '{value}'."
            else:
                problem = next((text for text in self.scheme.problems if text.startswith("changed")), "")
            if problem:
                raise DesatError(f"{self.analysis.record.name}: {problem}")

    def elements_of(self, case: Case, scheme: Scheme | None = None) -> RelayElements | None:
        return (
            RelayElements(scheme or self.scheme, self.inputs.phasors(case), self.recorded.bits)
            if self.inputs.sets
            else None
        )

    def run(self, case: Case, scheme: Scheme | None = None) -> Logic:
        """Whatever depends on a measurement or on a change is worked out; all else is as the record has it."""
        scheme = scheme or self.scheme
        case = case if any(self.analysis.channels[k].corrected_segments for k in self._currents) else "recorded"
        if (case, scheme) not in self._runs:
            elements, recorded = self.elements_of(case, scheme), self.recorded
            bits = elements.bits() if elements else {}
            self._measured |= bits.keys()
            changed = {name for name, rule in scheme.rules.items() if rule != self.as_set.rules.get(name)}
            live = bits.keys() | changed | {TRIP_CONDITION}
            known = recorded.bits | recorded.latches | recorded.steady_inputs
            given = {name: bit for name, bit in known.items() if live.isdisjoint(scheme.feeding(name))} | bits
            more = {"curves": elements.curves(), "quantities": elements.quantities()} if elements else {}
            self._runs[case, scheme] = recorded.logic(given, scheme, **more)
        return self._runs[case, scheme]

    @property
    def _currents(self) -> list[int]:
        return [*self.inputs.channels, *filter(None, [self.inputs.neutral])]

    @cached_property
    def trip(self) -> Trip | None:
        """The relay's own."""
        trip_s = self.recorded.trip_s
        return None if trip_s is None else trip_of(self.recorded.as_recorded, self.as_set, trip_s)

    def replayed_trip(self, case: Case) -> Trip | None:
        trip_s = _first_s(self.run(case), TRIP_CONDITION)
        return None if trip_s is None else trip_of(self.run(case), self.scheme, trip_s)

    def _times(self, name: str, scheme: Scheme) -> ElementTimes:
        recorded, corrected = self.run("recorded", scheme), self.run("corrected", scheme)
        is_replayed = not self._measured.isdisjoint(scheme.feeding(name)) or scheme.rules.get(name) == OFF
        times = (_first_s(logic, name) if is_replayed else None for logic in (recorded, corrected))
        return ElementTimes(name, name in self.recorded.bits, is_replayed, self.recorded.first_s(name), *times)

    @cached_property
    def elements(self) -> list[ElementTimes]:
        """The enabled ones; then those on the way to the trip that desat does not model."""
        names = dict.fromkeys([*self.as_set.elements, *self.scheme.elements])
        others = (
            name
            for name in self.from_the_record
            if re.match(r"\d\d|TRIP\d", name) and not name.startswith(("32", "52"))
        )
        return [self._times(name, self.scheme) for name in (*names, *(name for name in others if name not in names))]

    @cached_property
    def from_the_record(self) -> list[str]:
        """The inputs of the trip logic that are taken as they were recorded."""
        logic, found = self.run("recorded"), [TRIP_CONDITION]
        for name in found:
            found += (
                []
                if name in logic.given
                else [k for k in dict.fromkeys(inputs_of(self.scheme.rules.get(name, OFF))) if k not in found]
            )
        return [
            name
            for name in found
            if name in logic.given
            and name in self.recorded.bits
            and name not in self._measured
            and self.scheme.rules.get(name) != OFF
        ]

    @cached_property
    def disagreements(self) -> dict[str, str]:
        """Between the relay's bits and the replay of the record as it stands, with the settings as they were."""
        words = {}
        for times in (self._times(name, self.as_set) for name in self.as_set.elements):
            if times.is_recorded and times.is_replayed and not self._agree(times.relay_s, times.recorded_s):
                relay, ours = (self.when(at) for at in (times.relay_s, times.recorded_s))
                words[times.name] = f"{times.name}: in the relay {relay}, in the replay {ours}."
        return words

    def when(self, time_s: float | None) -> str:
        return "never" if time_s is None else f"at {self.analysis.record.ms(time_s):.1f} ms"

    def _agree(self, one_s: float | None, other_s: float | None) -> bool:
        if one_s is None or other_s is None:
            return one_s is other_s
        return abs(one_s - other_s) * self.analysis.frequency_hz < _AGREES_WITHIN_CYCLES

    def _decision(self, case: Case, scheme: Scheme | None = None) -> Decision:
        logic = self.run(case, scheme)
        if (trip_s := _first_s(logic, TRIP_CONDITION)) is not None or not logic.bit(TRIP_CONDITION).any():
            return Decision(trip_s is not None, trip_s)
        tick = int((logic.bit(TRIP_CONDITION) > 0).argmax())
        hangs_on = (
            and_listed(trip_of(logic, scheme or self.scheme, float(logic.time_s[tick])).unrecorded[:5])
            or "an equation that could not be read"
        )
        return Decision(None, None, f"it hangs on {hangs_on}, which the record does not hold")

    @cached_property
    def mismatch(self) -> str:
        """How the replay of the record as it stands fails to match the relay's own trip. Empty if it matches."""
        ours, relay_s = self._decision("recorded", self.as_set), self.recorded.trip_s
        if "TRIP" not in self.recorded.bits or ours.trips is None or self._agree(relay_s, ours.trip_s):
            return ""
        return f"the relay tripped {self.when(relay_s)}, and the replay of the same samples {self.when(ours.trip_s)}"

    @property
    def is_refuted(self) -> bool:
        """The replay does not even trip when the relay did, or the other way about."""
        return bool(self.mismatch) and (self.recorded.trip_s is None) == self._decision("recorded", self.as_set).trips

    @cached_property
    def as_recorded(self) -> Decision:
        return Decision(None, None, self.mismatch) if self.changes and self.is_refuted else self._decision("recorded")

    @cached_property
    def corrected(self) -> Decision:
        middle, trust = self._decision("corrected"), self.analysis.assessment(self._currents)
        if self.is_refuted:
            return Decision(None, None, self.mismatch)
        if not trust.is_estimated and not middle.trips:
            return Decision(None, None, "a current that may be saturated was left as recorded")
        if middle.trips is not None and any(edge.trips != middle.trips for edge in self.edges):
            return Decision(None, None, "the answer changes within the band of the corrected current")
        return middle

    @cached_property
    def edges(self) -> list[Decision]:
        return [self._decision(case) for case in EDGES]

    @cached_property
    def cautions(self) -> list[str]:
        self.run("recorded")
        recorded, notes = self.recorded, [*self.settings.problems, *self.as_set.problems, *self.inputs.cautions]
        if not self.inputs.sets:
            notes.append("The record has no three phase currents, so no element was replayed.")
        if not recorded.is_the_relays:
            notes.append("The record holds none of this relay's bits, so the replay could not be checked against it.")
        if self.analysis.is_filtered:
            notes.append("The record is filtered, so saturation cannot be seen or corrected in it.")
        if self.from_the_record:
            notes.append(f"Taken from the record, as they were: {', '.join(self.from_the_record)}.")
        if inferred := recorded.latches | recorded.steady_inputs:
            states = ", ".join(f"{name} {'on' if bit[0] else 'off'}" for name, bit in inferred.items())
            notes.append(f"Not recorded, and taken to stay as the bits that they feed show: {states}.")
        if self.settings.model.startswith(_PEAK_DETECTORS) and self.as_recorded.trips is False and self.corrected.trips:
            notes.append("This model may switch a high-set phase element to a peak detector, which is blinded less.")
        return notes
