"""What a relay itself states in a record's header: its line, and its summary of the event. Only SEL's are known."""

import cmath
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from desat.core.records.edits import Ratio
from desat.core.records.formats.sel_settings import RelaySettings, settings_in
from desat.core.records.record import AnalogChannel, Record

_NUMBER = r"(-?\d{1,6}(?:\.\d+)?)(?![\w.])"
_EVENT = re.compile(r"(?im)^[ \t]*Event *[:=] *([ABC]{1,3}G?)\b")
_LOCATION = re.compile(rf"(?i)(?<![\w-])(?<!Based )(?:TW[_ ])?Location *[:=] *{_NUMBER}")
_BY_IMPEDANCE = re.compile(rf"(?i)Z[-_]Based[_ ]Location *[:=] *{_NUMBER}")
_BY_WAVE = re.compile(rf"(?i)TW[_ ]Location *[:=] *{_NUMBER}")
_TABLED_CURRENTS = re.compile(r"(?m)^Fault:\s*MAG\(A/kV\) +(\d+) +(\d+) +(\d+)")
_LISTED_CURRENT = re.compile(rf"(?m)^I[ABC] = {_NUMBER}")
WAVEFORM = re.compile(r"([IV])([ABCNGP]|AB|BC|CA|S\d?|POL|1MEM)([A-Z]|\d{1,2}|[WR]\d|87|_\w+)?")
FILTERED_MARK = "The relay filtered these samples to the line frequency."
RAW_RECORD_ADVICE = "Ask for the raw (unfiltered) record: from an SEL relay, the HR COMTRADE files or a CEV R report."
INSTANTANEOUS_MARK = "The samples are instantaneous values, not an event report's RMS-scaled ones."
_MULTIPLIED_ABOVE = 1.25
"""Peaks over this many times the summary's current were multiplied by √2. It lies about midway between 1 and √2."""
_TYPES = {"AC": "CA", "ACG": "CAG", "ABCG": "ABC"}


@dataclass(frozen=True)
class StatedLine:
    """Impedances are the whole line's, in primary ohms."""

    z1: complex
    z0: complex
    length: float | None
    unit: str
    """'km' or 'mi'; empty where the relay does not state it."""


@dataclass(frozen=True)
class RelaySummary:
    """What a relay's own summary says of a fault."""

    type: str | None
    amperes: float | None
    """The largest phase's, primary, at an instant that the relay chose."""
    share: float | None
    """The distance to the fault, over the line's length."""


def stated_line(text: str) -> StatedLine | None:
    """Return the line that a relay's settings describe, if they do."""
    settings = settings_in(text)
    ct, vt = settings.positive("CTRW", "CTR", "CTR1"), settings.positive("PTRY", "PTR")
    z1, z0 = settings.positive("Z1MAG"), settings.positive("Z0MAG")
    angle_1, angle_0 = settings.number("Z1ANG"), settings.number("Z0ANG")
    if not (ct and vt and z1 and z0) or angle_1 is None or angle_0 is None:
        return None
    positive, zero = (cmath.rect(size * vt / ct, math.radians(angle)) for size, angle in ((z1, angle_1), (z0, angle_0)))
    # A 411L's LLR is often left at 100, for per cent; its travelling-wave length must be the real one.
    length = settings.positive("LL", *(["TWLL"] if settings.text("ETWFL") != "N" else []), "LLR")
    return StatedLine(positive, zero, length, {"KM": "km", "MI": "mi"}.get(settings.text("LLUNIT")[:2], ""))


def states_series_capacitor(text: str) -> bool:
    """Return whether the relay is set for a line with a series capacitor."""
    return settings_in(text).text("ESERCMP") == "Y"


def relay_summary(text: str) -> RelaySummary | None:
    """Return the relay's own summary in a header, if it holds one."""
    settings, event, tabled = settings_in(text), _EVENT.search(text), _TABLED_CURRENTS.search(text)
    amperes = max(map(float, tabled.groups() if tabled else _LISTED_CURRENT.findall(text)[:3]), default=None)
    lengths = ((_BY_WAVE, "TWLL"), (_BY_IMPEDANCE, "LLR"), (_LOCATION, "LL"))
    shares = (
        float(found[1]) / length
        for pattern, name in lengths
        if (found := pattern.search(text)) and (length := settings.positive(name))
    )
    fault_type, share = event and _TYPES.get(event[1].upper(), event[1].upper()), next(shares, None)
    return RelaySummary(fault_type, amperes or None, share) if fault_type or share is not None else None


def is_converted_report(text: str) -> bool:
    """Return whether a header is that of a converted event report.

    A COMTRADE file that was made from an event report keeps the report's RMS-scaled, primary values.
    """
    return bool(re.match(r"\s*Summary Data:", text)) and "SEL-" in text[:400] and "SAM/CYC_A" in text


def converted_ratio(channel: AnalogChannel, header: str) -> Ratio | None:
    """Return the ratio of a channel of a converted event report, from the settings in its header."""
    turns = stated_turns(settings_in(header), channel.name.partition("(")[0]) if is_converted_report(header) else None
    return Ratio(turns, 1.0, "P") if turns else None


def is_rms_scaled(header: str, phase_peaks_a: Mapping[str, float]) -> bool:
    """Return whether a converted report's peaks are still RMS values. `phase_peaks_a` are primary, by channel name.

    Some converters multiply by √2. If this one did, the peaks lie that far above the summary's current.
    """
    if not is_converted_report(header) or INSTANTANEOUS_MARK in header:
        return False
    summary, peaks = (
        relay_summary(header),
        [phase_peaks_a[name] for name in ("IA", "IB", "IC") if name in phase_peaks_a],
    )
    return not (summary and summary.amperes and peaks) or max(peaks) < _MULTIPLIED_ABOVE * summary.amperes


def gives_bare_ratios(record: Record) -> bool:
    """Return whether a record's maker gives each ratio as n:1, whatever the CT's rated secondary current."""
    return record.revision == "CEV" or "SEL-" in f"{record.device} {str(record.header)[:2000]}"


def exchanged_currents(record: Record) -> tuple[set[int], set[int]]:
    """Return the currents that a line-differential relay exchanges with the other ends; and those that are their sums.

    An SEL-311L reports its own (L), the other ends' (X and Y), and their sum (T).
    """
    if not re.search("SEL-3(11|87)L", f"{record.device} {str(record.header)[:400]}"):
        return set(), set()
    names = {k: channel.name for k, channel in enumerate(record.analog) if re.fullmatch("I[ABC][LXYT]", channel.name)}
    return set(names), {index for index, name in names.items() if name.endswith("T")}


def stated_turns(settings: RelaySettings, name: str) -> float | None:
    """Return the ratio of the CT or VT behind one of a report's columns."""
    if not (found := WAVEFORM.fullmatch(name.upper())):
        return None
    symbol, phase, terminal = found[1], found[2], found[3] or ""
    if symbol == "V":
        keys = ["PTRS", "PTRZ"] if phase.startswith("S") else ["PTR" + terminal, "PTRY", "PTR"]
    elif phase in ("N", "P"):
        keys = ["CTR" + phase + terminal, "CTR" + phase]
    else:
        keys = ["CTR" + terminal.lstrip("W"), "CTR" + terminal, "CTR_" + terminal, "CTRW", "CTR", "CTR1"]
    turns = settings.positive(f"{'CTR' if symbol == 'I' else 'PTR'}_{name.upper()}", *keys)
    # The 787 states the current in the line, which CTs in delta multiply by √3.
    in_delta = symbol == "I" and settings.model == "787" and settings.text(f"{terminal}CT") == "DELTA"
    return turns and turns / (math.sqrt(3) if in_delta else 1)
