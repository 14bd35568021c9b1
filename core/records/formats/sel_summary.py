"""What an SEL relay itself states in a record's header: its line, and its summary of the event."""

import cmath
import math
import re
from dataclasses import dataclass

from desat.core.records.formats.sel_settings import RelaySettings, settings_in

_NUMBER = r"(-?\d{1,6}(?:\.\d+)?)(?![\w.])"
_EVENT = re.compile(r"(?im)^[ \t]*Event *[:=] *([ABC]{1,3}G?)\b")
_LOCATION = re.compile(rf"(?i)(?<![\w-])(?<!Based )(?:TW[_ ])?Location *[:=] *{_NUMBER}")
_BY_IMPEDANCE = re.compile(rf"(?i)Z[-_]Based[_ ]Location *[:=] *{_NUMBER}")
_BY_WAVE = re.compile(rf"(?i)TW[_ ]Location *[:=] *{_NUMBER}")
_TABLED_CURRENTS = re.compile(r"(?m)^Fault:\s*MAG\(A/kV\) +(\d+) +(\d+) +(\d+)")
_LISTED_CURRENT = re.compile(rf"(?m)^I[ABC] = {_NUMBER}")
WAVEFORM = re.compile(r"([IV])([ABCNGP]|AB|BC|CA|S\d?|POL|1MEM)([A-Z]|\d{1,2}|[WR]\d|87|_\w+)?")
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
    type: str | None
    amperes: float | None
    """The largest phase's, primary, at an instant that the relay chose."""
    share: float | None
    """The distance to the fault, over the line's length."""


def stated_line(text: str) -> StatedLine | None:
    settings = settings_in(text)
    ct, vt = settings.positive("CTRW", "CTR", "CTR1"), settings.positive("PTRY", "PTR")
    z1, z0 = settings.positive("Z1MAG"), settings.positive("Z0MAG")
    angle_1, angle_0 = settings.number("Z1ANG"), settings.number("Z0ANG")
    if not (ct and vt and z1 and z0) or angle_1 is None or angle_0 is None:
        return None
    positive, zero = (cmath.rect(size * vt / ct, math.radians(angle)) for size, angle in ((z1, angle_1), (z0, angle_0)))
    # A 411L's LLR is often left at 100, for per cent; its travelling-wave length must be the real one.
    length = settings.positive("LL", *["TWLL"] * (settings.text("ETWFL") != "N"), "LLR")
    return StatedLine(positive, zero, length, {"KM": "km", "MI": "mi"}.get(settings.text("LLUNIT")[:2], ""))


def relay_summary(text: str) -> RelaySummary | None:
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
    """A COMTRADE file that was made from an event report keeps the report's RMS-scaled, primary values."""
    return bool(re.match(r"\s*Summary Data:", text)) and "SEL-" in text[:400] and "SAM/CYC_A" in text


def stated_turns(settings: RelaySettings, name: str) -> float | None:
    """The ratio of the CT or VT behind one of a report's columns."""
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
