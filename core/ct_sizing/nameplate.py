"""A protection CT's class, as nameplates spell it, and the class that a larger margin calls for."""

import math
import re
from dataclasses import dataclass, replace

from desat.core.ct_sizing.settings import CtData

_NUMBER = r"(\d+(?:[.,]\d+)?)"
# C400, C-400, T200, K800; and the older 10C400, 2.5L400 and 10H200.
_IEEE = re.compile(r"(?<![A-Z\d.])(?:(?:10|2[.,]5) ?)?([CTKLH])[ -]?(\d{2,4})(?![\d.]| ?V)")
_IEC = re.compile(r"(?<![\d.])(5|10)[ -]?(PR?)(?!X)(?:[ -]?(\d{1,2})(?!\d|(?:\.\d+)? ?VA))?")
_BY_KNEE = re.compile(r"(?<!T)PXR?|TPS|\bPS\b|CL(?:ASS|\.)? ?X\b")
_TRANSIENT = re.compile(r"TP[XYZ]")
_BURDEN = re.compile(rf"{_NUMBER} ?VA")
_VOLTAGE = r"(?P<number>\d{1,2}[ ,.']\d{3}(?![\d.,]| ?KV)|\d+(?:[.,]\d+)?)"
_KNEE = re.compile(rf"\b(?:[EVU]_?(?:K|KP|AL)|KNEE(?: POINT)?) ?[=:≥>]* ?{_VOLTAGE}(?P<kilo> ?KV)?")
_BARE_VOLTS = re.compile(rf"(?P<test>(?:@|\bAT\b) ?)?(?<![\d.,]){_VOLTAGE} ?(?P<kilo>K)?V\b")
_COMPACT_KNEE = re.compile(r"PX(\d+)R")
_WINDING = re.compile(rf"\bR_?(?:CT|S|W)(?: ?\(?75 ?°?C\)?)? ?[=:≤<]* ?{_NUMBER}( ?M(?:Ω|OHM))?|PX\d+R{_NUMBER}")
_KNEE_RANGE_V = (5, 30_000)
_GAPPED = re.compile(r"PR|PXR|TP[YZ]")
_CLOSED_REMANENCE, _GAPPED_REMANENCE = 0.6, 0.1
"""Remanence, as a share of the knee. A closed core may keep the first after an earlier fault; IEC 61869-2 limits the
others to the second."""
_IEC_BURDENS = (5, 10, 15, 30)
_IEEE_VOLTS = (50, 100, 200, 400, 800)
_IEC_FACTORS = (5, 10, 15, 20, 30, 40)
_IEEE_FACTOR, _IEEE_AMPERES = 20, 5.0
KNEE_SHARE = 0.8
"""The knee's share of the EMF at the accuracy limit, as relay application manuals put it."""


@dataclass(frozen=True)
class Nameplate:
    """What a CT's accuracy class says of its core."""

    family: str
    """'C', or such as '5P' or 'PX'."""
    limit_emf_v: float
    """The secondary EMF at the accuracy limit."""
    rating: float | None = None
    """The class's volts, or its accuracy limit factor. None for a class that has no standard steps."""
    winding_v: float = 0.0
    """The part of the EMF that a larger class does not raise."""
    volt_amperes: float | None = None

    @property
    def knee_v(self) -> float:
        return KNEE_SHARE * self.limit_emf_v

    def name(self, rating: float | None = None) -> str:
        return f"{self.family}{rating or self.rating:g}" + (f" {self.volt_amperes:g} VA" if self.volt_amperes else "")

    def enough_for(self, margin: float) -> str | None:
        """Return the least standard class with so many times the knee; None if there is none."""
        if self.rating is None:
            return None
        least = self.rating * (margin * self.limit_emf_v - self.winding_v) / (self.limit_emf_v - self.winding_v)
        return next(
            (self.name(step) for step in (_IEC_FACTORS if self.volt_amperes else _IEEE_VOLTS) if step >= least), None
        )


def nameplate_of(data: CtData, rated_a: float | None) -> Nameplate | str:
    """Return what a CT's data say, or what is missing.

    `rated_a` is the record's own rated secondary current, if it gives one.
    """
    text, rated_a = data.accuracy_class.strip().upper(), data.rated_a or rated_a
    volts, factors = _knee_v(text), dict[str, float | None]()
    if isinstance(volts, str):
        return f"'{data.accuracy_class}' {volts}"
    data = with_stated_winding(data)
    if found := _BY_KNEE.search(text):
        lacks = f"The class '{data.accuracy_class}' also needs its knee, as in PX Ek=300 V."
        return Nameplate(found[0], volts / KNEE_SHARE) if volts else lacks
    if found := _TRANSIENT.search(text):
        if volts:
            return Nameplate(found[0], volts)
        factors = {name: _value(re.search(rf"{name.upper()} ?[=:]? ?{_NUMBER}", text)) for name in ("Kssc", "Ktd")}
    elif found := _IEC.search(text):
        factors = {"the accuracy limit factor (the 20 of 5P20)": float(found[3] or 0)}
    elif found := _IEEE.search(text):
        winding_v = _IEEE_FACTOR * (rated_a or _IEEE_AMPERES) * data.winding_ohm
        return Nameplate("T" if found[1] in "TH" else "C", float(found[2]) + winding_v, float(found[2]), winding_v)
    else:
        return f"'{data.accuracy_class}' is no protection class such as C400, 5P20 30 VA, PX or TPY."
    ohms = _value(re.search(rf"RB ?[=:]? ?{_NUMBER}", text))
    volt_amperes = ohms * rated_a**2 if ohms and rated_a else _burden_of(found, text)
    needs = factors | {"the rated burden in VA": volt_amperes, "the rated secondary current, 1 or 5 A": rated_a}
    if missing := [name for name, value in needs.items() if not value]:
        return f"The class '{data.accuracy_class}' also needs {' and '.join(missing)}."
    assert rated_a and volt_amperes
    factor = math.prod(filter(None, factors.values()))
    emf = factor * (rated_a * data.winding_ohm + volt_amperes / rated_a)
    return (
        Nameplate(found[0], emf) if len(factors) > 1 else Nameplate(found[1] + found[2], emf, factor, 0.0, volt_amperes)
    )


def _knee_v(text: str) -> float | str | None:
    """Return the knee that a text gives, or why it cannot be read. The voltage of a test point is no knee."""
    found = list(_KNEE.finditer(text)) or [one for one in _BARE_VOLTS.finditer(text) if not one["test"]]
    values = {_volts(one["number"], is_kilo=bool(one["kilo"])) for one in found}
    if len(values) > 1:
        return "gives several voltages. Give the one knee, as in PX Vk=400 V."
    volts = values.pop() if values else _value(_COMPACT_KNEE.search(text))
    if volts is not None and not _KNEE_RANGE_V[0] <= volts <= _KNEE_RANGE_V[1]:
        return f"reads as a knee of {volts:g} V, which no protection CT has."
    return volts


def _volts(figure: str, *, is_kilo: bool) -> float:
    # No knee is given to a thousandth of a volt, so three digits after a separator are thousands.
    if not is_kilo and re.fullmatch(r"[1-9]\d?\D\d{3}", figure):
        return float(re.sub(r"\D", "", figure))
    return float(re.sub(r"\D", ".", figure)) * (1000 if is_kilo else 1)


def with_stated_winding(data: CtData) -> CtData:
    """Return a CT's data with the winding resistance that its class's text gives, unless one was entered."""
    found = _WINDING.search(data.accuracy_class.upper())
    if found is None or data.winding_ohm:
        return data
    return replace(data, winding_ohm=float((found[1] or found[3]).replace(",", ".")) / (1000 if found[2] else 1))


def remanence_of(plate: Nameplate | None) -> float:
    """Return the most remanence that a class is taken to keep, as a share of the knee."""
    return _GAPPED_REMANENCE if plate and _GAPPED.search(plate.family) else _CLOSED_REMANENCE


def standard_classes(plate: Nameplate | None, rated_a: float) -> list[str]:
    """Return the standard classes that could replace a CT, the least first. An IEC or 1 A CT gets IEC ones."""
    if plate.family in ("C", "T") if plate else rated_a == _IEEE_AMPERES:
        return [f"C{volts}" for volts in _IEEE_VOLTS]
    family = "5PR" if remanence_of(plate) == _GAPPED_REMANENCE else "5P"
    # Each step raises the factor or the burden and lowers neither, so the knee rises whatever the winding's resistance.
    steps = [(10, burden) for burden in _IEC_BURDENS] + [(factor, _IEC_BURDENS[-1]) for factor in _IEC_FACTORS[2:]]
    return [f"{family}{factor} {burden} VA" for factor, burden in steps]


def _value(found: re.Match[str] | None) -> float | None:
    return float(next(filter(None, found.groups())).replace(",", ".")) if found else None


def _burden_of(rating: re.Match[str], text: str) -> float | None:
    """Return the rated burden that goes with a class.

    A core with two ratings has two burdens: each stands before its class, or each after it.
    """
    before, after = (list(_BURDEN.finditer(part)) for part in (text[: rating.start()], text[rating.end() :]))
    if not (before and after):
        return _value(before[-1] if before else after[0] if after else None)
    gaps = text[before[-1].end() : rating.start()], text[rating.end() :][: after[0].start()]
    apart = [bool(re.search(r"[/;+&|]|\bAND\b|\d", gap)) for gap in gaps]
    leads = bool(_BURDEN.match(text)) if apart[0] == apart[1] else apart[1]
    return _value(before[-1] if leads else after[0])
