"""Recognise current waveforms, three-phase sets and the line frequency."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from desat.core.arrays import Floats, runs
from desat.core.record import AnalogChannel, Record
from desat.core.sections import even_sections, samples_per_cycle, waveform_sections

Kind = Literal["current", "voltage", "other"]
# Cyrillic letters that are typed for the Latin ones they look like.
_LOOKALIKES = str.maketrans("АВСЕКМНОРТХІ", "ABCEKMHOPTXI")
_AMPERES = re.compile(r"(K|M|KILO|MILLI|千|毫)?(A|AMPS?|AMP[EÈ]RES?|AMПEP|安培?)([ /(_.].*|PRIM?|SEC)?")
_VOLTS = re.compile(r"(K|M|KILO|千)?(V|B|VOLTS?|伏特?)([ /(_.].*)?")
_NO_UNIT = ("", "NONE", "ONE", "PU", "P.U.", "-", "O.E.", "N/A")
_CURRENT_NAME = re.compile(r"(^|[^A-Z])3?I(L?[0-4]|[ABCNGEORST])?([^A-Z]|$)|^I(?!D[CNV]|NP|ND|NT)|CURR|TOK|电流|電流")
_VOLTAGE_NAME = re.compile(r"^3?[UV]([ABCN0]|AB|BC|CA|L[123])?[NG]?([^A-Z]|$)|VOLT|电压")
_DERIVED_NAME = re.compile(
    r"RMS|(^|[^A-Z])(MAG|MAGNITUDE|ANG|ANGLE|THD|HARM|FREQ)([^A-Z]|$)|BIAS|RESTR|DIFF|УГOЛ|ДEЙCTB|有效值|幅值|相角"
)
_RESIDUAL_NAME = re.compile(r"3[IUV][0O]|(^|[^A-Z])[IUV]_?[NGE0O]([^A-Z]|$)|RESID|NEUT|零序")
_PHASE_FIELDS = {"A": "A", "L1": "A", "R": "A", "B": "B", "L2": "B", "S": "B", "C": "C", "L3": "C", "T": "C"}
_PHASE_LETTERS = ("ABC", "RST", "RYB", "UVW", "123")
_LINE_FREQUENCIES_HZ = np.array([16.7, 25, 50, 60, 400])


@dataclass(frozen=True)
class PhaseSet:
    name: str
    kind: Kind
    phases: tuple[int, ...]
    """The channels of phases A, B and C; or of A and C where B is not measured."""
    residual: int | None

    @property
    def members(self) -> tuple[int, ...]:
        return self.phases if self.residual is None else (*self.phases, self.residual)

    def phase_of(self, index: int) -> str:
        return "N" if index == self.residual else ("ABC" if len(self.phases) == 3 else "AC")[self.phases.index(index)]


def _plain(text: str) -> str:
    return text.strip().upper().translate(_LOOKALIKES)


def kind_of(channel: AnalogChannel) -> Kind:
    unit, name = _plain(channel.unit).strip("[]()"), _plain(channel.name)
    if _DERIVED_NAME.search(name):
        return "other"
    if _AMPERES.fullmatch(unit):
        return "voltage" if re.fullmatch(r"U([ABCN]|AB|BC|CA)", name) else "current"
    if _VOLTS.fullmatch(unit):
        return "voltage"
    if unit in _NO_UNIT:
        return "voltage" if _VOLTAGE_NAME.search(name) else "current" if _CURRENT_NAME.search(name) else "other"
    return "other"


def amperes_per_unit(channel: AnalogChannel) -> float:
    found = _AMPERES.fullmatch(_plain(channel.unit).strip("[]()"))
    prefix = found[1] if found else None
    return 1.0 if not prefix else 1e3 if prefix in ("K", "KILO", "千") else 1e-3


def is_residual(channel: AnalogChannel) -> bool:
    return _plain(channel.phase) in ("N", "G", "E", "0", "O") or bool(_RESIDUAL_NAME.search(_plain(channel.name)))


def why_not_a_current(channel: AnalogChannel, sections: list[slice], time_s: Floats, frequency_hz: float) -> str | None:
    if (kind := kind_of(channel)) == "voltage":
        return "A voltage, not a current."
    if kind == "other":
        derived = _DERIVED_NAME.search(_plain(channel.name))
        return (
            "A value that the device derived, not a CT's waveform."
            if derived
            else "Neither unit nor name says it is a current."
        )
    if np.isnan(channel.raw).all():
        return "Every sample is missing."
    if sections:
        longest = max(sections, key=lambda section: section.stop - section.start)
        if _is_magnitude(channel.values[longest], round(samples_per_cycle(time_s, longest, frequency_hz))):
            return "It never changes sign or alternates: a magnitude or a direct current, not an AC waveform."
    return None


def _is_magnitude(values: Floats, per_cycle: int) -> bool:
    values = values[np.isfinite(values)]
    if len(values) < 3 * per_cycle or values.min() < 0 < values.max():
        return False
    # Even one-sided inrush comes back to zero in every cycle.
    away = runs(np.abs(values) > 0.1 * np.abs(values).max())
    return any(run.stop - run.start > 1.2 * per_cycle for run in away) and len(np.unique(values[:100_000])) > 12


def phase_sets(record: Record) -> tuple[PhaseSet, ...]:
    kinds = [kind_of(channel) for channel in record.analog]
    found = []
    wanted: tuple[Kind, ...] = ("current", "voltage")
    for kind in wanted:
        queue = [index for index, own in enumerate(kinds) if own == kind]
        while queue:
            order = _phase_order([record.analog[index] for index in queue[:3]])
            phases, queue = tuple(queue[at] for at in order), queue[len(order) or 1 :]
            if phases:
                residual = queue.pop(0) if queue and is_residual(record.analog[queue[0]]) else None
                found.append(PhaseSet(_set_name([record.label(index) for index in phases]), kind, phases, residual))
    return tuple(sorted(found, key=lambda group: min(group.phases)))


def _phase_order(channels: list[AnalogChannel]) -> list[int]:
    """Where phases A, B and C are among these neighbours; empty when they are no set."""
    stated = [_PHASE_FIELDS.get(_plain(channel.phase), "") for channel in channels]
    names = [_plain(channel.name) for channel in channels]
    spellings = [("".join(stated), "ABC")]
    spellings += [("".join(column), letters) for letters in _PHASE_LETTERS for column in zip(*names, strict=False)]
    alike = len({channel.unit for channel in channels}) == 1 and not any(map(is_residual, channels))
    for position, (column, letters) in enumerate(spellings):
        if alike and sorted(column) == sorted(letters) and (not position or len(set(map(len, names))) == 1):
            return [column.index(letter) for letter in letters]
    return [0, 1] if stated[:2] == ["A", "C"] else []


def _set_name(names: list[str]) -> str:
    """'Line IA', 'Line IB' and 'Line IC' give 'Line IA/B/C'."""
    differing = [at for at, column in enumerate(zip(*names, strict=False)) if len(set(column)) > 1]
    if len(differing) != 1:
        return f"{names[0]} … {names[-1]}"
    at = differing[0]
    return names[0][:at] + "/".join(name[at] for name in names) + names[0][at + 1 :]


def line_frequency(record: Record) -> tuple[float, str | None]:
    """The stated frequency; or one inferred from the spectrum, with a note that says so."""
    if 10 <= record.frequency_hz <= 1000:
        return record.frequency_hz, None
    section = max(
        waveform_sections(record.time_s, 16.7) or even_sections(record.time_s), key=lambda s: s.stop - s.start
    )
    time_s, votes = record.time_s[section][:50_000], np.zeros(len(_LINE_FREQUENCIES_HZ))
    if len(time_s) > 16 and time_s[-1] > time_s[0]:
        size = max(4 * len(time_s), 4096)
        frequencies = np.fft.rfftfreq(size, float(np.mean(np.diff(time_s))))
        for channel in [channel for channel in record.analog if kind_of(channel) != "other"][:24]:
            values = np.nan_to_num(channel.values[section][:50_000])
            # Weighting by frequency keeps a DC offset from winning.
            spectrum = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)), size)) * np.minimum(
                frequencies, 50
            )
            votes += np.abs(frequencies[spectrum.argmax()] / _LINE_FREQUENCIES_HZ - 1) < 0.08
    if not votes.any():
        return 50.0, "The record states no line frequency and its signals show none; 50 Hz was assumed."
    inferred = float(_LINE_FREQUENCIES_HZ[votes.argmax()])
    return inferred, f"The record states no line frequency; {inferred:g} Hz was inferred from its signals."
