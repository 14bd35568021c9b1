"""The settings that an SEL relay appends to its event reports and COMTRADE headers."""

import cmath
import math
import re
from dataclasses import dataclass

_SETTING = re.compile(r'(?<![\w.])"?([A-Z][A-Z0-9_]*)"? *(?::?=|,) *"?(-?\d+(?:\.\d+)?)(?![\w.])')
_GROUP_HEADING = re.compile(r"(?m)^\[S(\d)\]")
_ACTIVE_GROUP = re.compile(r"(?i)\bGroup: *(\d)")
_LENGTH_UNIT = re.compile(r'(?i)\bLLUNIT"? *(?::?=|,) *"?(mi|km)')
_LOCATION = re.compile(r"(?i)\bLOCATION *[:=] *(-?\d{1,4}(?:\.\d+)?)(?![\w.])")


@dataclass(frozen=True)
class StatedLine:
    """Impedances are the whole line's, in primary ohms."""

    z1: complex
    z0: complex
    length: float | None
    unit: str
    """'km' or 'mi'; empty where the relay does not state it."""


def settings_in(text: str) -> dict[str, float]:
    """The numeric ones. Where a header lists several groups, those of the group that was active."""
    active = _ACTIVE_GROUP.search(text)
    start = next(
        (heading.start() for heading in _GROUP_HEADING.finditer(text) if active and heading[1] == active[1]), 0
    )
    found: dict[str, float] = {}
    for name, value in _SETTING.findall(text[start:] + "\n" + text[:start]):
        found.setdefault(name, float(value))
    return found


def first_of(settings: dict[str, float], *names: str) -> float | None:
    return next((settings[name] for name in names if 1e-6 < settings.get(name, 0) < 1e9), None)


def stated_line(text: str) -> StatedLine | None:
    settings = settings_in(text)
    ct, vt = first_of(settings, "CTRW", "CTR", "CTR1"), first_of(settings, "PTRY", "PTR")
    z1, z0, length = (first_of(settings, name) for name in ("Z1MAG", "Z0MAG", "LL"))
    if not (ct and vt and z1 and z0 and {"Z1ANG", "Z0ANG"} <= settings.keys()):
        return None
    positive, zero = (
        cmath.rect(size * vt / ct, math.radians(settings[angle] % 360))
        for size, angle in ((z1, "Z1ANG"), (z0, "Z0ANG"))
    )
    unit = _LENGTH_UNIT.search(text)
    return StatedLine(positive, zero, length, unit[1].lower() if unit else "")


def stated_location(text: str) -> float | None:
    """The relay's own distance to the fault, in the unit of its line's length."""
    return float(found[1]) if (found := _LOCATION.search(text)) else None
