"""A protection CT's class, as nameplates spell it, and the class that a larger margin calls for."""

import re
from dataclasses import dataclass

from desat.core.ct_sizing.settings import CtData

# C400, C-400, T200, K800; and the older 10C400, 2.5L400 and 10H200.
_IEEE = re.compile(r"(?:(?:10|2[.,]5) ?)?([CTKLH])[ -]?(\d{2,4})")
_IEC = re.compile(r"(?<![\d.])(5|10)[ -]?(PR?)(?:[ -]?(\d{1,2})(?!\d|(?:\.\d+)? ?VA))?")
_BURDEN = re.compile(r"(\d+(?:[.,]\d+)?) ?VA")
_IEEE_VOLTS = (50, 100, 200, 400, 800)
_IEC_FACTORS = (5, 10, 15, 20, 30, 40)
_IEEE_FACTOR, _IEEE_AMPERES = 20, 5.0


@dataclass(frozen=True)
class Nameplate:
    family: str
    """'C', or such as '5P'."""
    rating: float
    """The class's volts, or its accuracy limit factor."""
    rated_a: float
    winding_ohm: float
    volt_amperes: float | None = None

    def _emf(self, rating: float) -> float:
        if self.volt_amperes is None:
            return rating + _IEEE_FACTOR * self.rated_a * self.winding_ohm
        return rating * (self.rated_a * self.winding_ohm + self.volt_amperes / self.rated_a)

    @property
    def knee_v(self) -> float:
        """The EMF at the accuracy limit."""
        return self._emf(self.rating)

    def name(self, rating: float | None = None) -> str:
        return f"{self.family}{rating or self.rating:g}" + (f" {self.volt_amperes:g} VA" if self.volt_amperes else "")

    def enough_for(self, margin: float) -> str | None:
        """The least standard class with so many times the knee; None if there is none."""
        ratings = _IEC_FACTORS if self.volt_amperes else _IEEE_VOLTS
        return next((self.name(rating) for rating in ratings if self._emf(rating) >= margin * self.knee_v), None)


def nameplate_of(data: CtData, rated_a: float | None) -> Nameplate | str:
    """Or what is missing. `rated_a` is the record's own rated secondary current, if it gives one."""
    text, rated_a = data.accuracy_class.strip().upper(), data.rated_a or rated_a
    if found := _IEEE.fullmatch(text):
        return Nameplate("T" if found[1] in "TH" else "C", float(found[2]), rated_a or _IEEE_AMPERES, data.winding_ohm)
    if not (found := _IEC.search(text)):
        return f"'{data.accuracy_class}' is no class such as C400 or 5P20 30 VA. For class PX or TP, enter the knee."
    burden = _BURDEN.search(f"{text[: found.start()]} {text[found.end() :]}")
    volt_amperes = float(burden[1].replace(",", ".")) if burden else 0.0
    needs = {
        "the accuracy limit factor (the 20 of 5P20)": found[3] and int(found[3]),
        "the rated burden in VA": volt_amperes,
        "the rated secondary current, 1 or 5 A": rated_a,
    }
    if missing := [name for name, value in needs.items() if not value]:
        return f"The class '{data.accuracy_class}' also needs {' and '.join(missing)}."
    assert rated_a is not None
    return Nameplate(found[1] + found[2], float(found[3]), rated_a, data.winding_ohm, volt_amperes)
