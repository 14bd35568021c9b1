"""Read one setting's value as the type that it must be. A value that cannot be read is an error, and never OFF."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from desat.core.errors import DesatError
from desat.core.protection.logic.equations import Term
from desat.core.protection.makers.sel.selogic import parsed
from desat.core.records.formats.sel_settings import RelaySettings, number_and_unit

_OFF = ("OFF", "N", "NA")
AMPERES = dict.fromkeys(("A", "AMP", "AMPS", "A SEC", "A, SEC", "AMPS SEC"), 1.0)
OHMS = dict.fromkeys(("Ω", "OHM", "OHMS", "OHM SEC", "OHMS SEC"), 1.0)
DEGREES = dict.fromkeys(("°", "DEG", "DEGREES"), 1.0)
PER_CENT = {"%": 1.0}
PER_UNIT = dict.fromkeys(("PU", "P.U", "TAP"), 1.0)
"""The units that may follow a number of each kind, with what each is worth."""
_ARITHMETIC = {"+": lambda a, b: a + b, "-": lambda a, b: a - b, "*": lambda a, b: a * b, "/": lambda a, b: a / b}


class SettingError(DesatError):
    """A setting cannot be read, or has a value that it cannot have."""


class NotModelledError(Exception):
    """A setting has a value that the relay may take, but that desat does not model. Its text is the setting."""


@dataclass(frozen=True, eq=False)
class Values:
    """One relay's settings, by type."""

    settings: RelaySettings
    frequency_hz: float

    def __contains__(self, name: str) -> bool:
        return name in self.settings

    def error(self, name: str, problem: str) -> SettingError:
        """Return an error that names the setting and its line."""
        setting = self.settings.entries[name]
        return SettingError(f"{setting.place}: {setting.name} {problem}.")

    def text(self, name: str) -> str:
        """Return a value in capitals; empty if the setting is absent."""
        if name in self.settings and (conflict := self.settings.entries[name].conflict):
            raise self.error(name, f"is given again, with another value, in {conflict}")
        return self.settings.text(name)

    def choice(self, name: str, options: Collection[str], usual: str) -> str:
        """Return one of `options`; `usual` if the setting is absent."""
        if (text := self.text(name) or usual) not in options:
            raise self.error(name, f"must be one of {', '.join(options)}, not '{text}'")
        return text

    def is_on(self, name: str, usual: str = "N") -> bool:
        """Return whether a switch is at Y."""
        return self.choice(name, ("Y", "N"), usual) == "Y"

    def count(self, *switches: str) -> float:
        """Return how many levels the first of these switches enables; without any, all. E21P = 3C enables three."""
        name = next((name for name in switches if self.text(name)), None)
        if name is None or (text := self.text(name)) == "Y":
            return math.inf
        if text not in _OFF and not re.fullmatch(r"\d{1,3}[A-Z]?", text):
            raise self.error(name, f"must be N or a count, not '{text}'")
        return 0 if text in _OFF else int(text.rstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ"))

    def number(
        self, name: str, low: float = -1e6, high: float = 1e6, units: Mapping[str, float] | None = None
    ) -> float | None:
        """Return a number within its limits. None if the setting is absent or off."""
        if name not in self.settings or (text := self.text(name)) in _OFF:
            return None
        if found := number_and_unit(text):
            value, unit = found
            if unit and unit not in (units or {}):
                raise self.error(name, f"needs a number as the relay takes it, not '{text}'")
            if re.match(r"[1-9]\d{0,2},\d{3}(?!\d)", text) and not self._has_decimal_commas:
                raise self.error(name, f"is '{text}', in which the comma may group thousands or mark decimals")
            value *= (units or {}).get(unit, 1.0)
        else:
            value = self._expression(name, text)
        if not low <= value <= high:
            raise self.error(name, f"must lie between {low:g} and {high:g}, not {value:g}")
        return value

    def first(self, *names: str, usual: float, units: Mapping[str, float] | None = None) -> float:
        """Return the first of these settings that has a number; failing any, `usual`."""
        return next((value for name in names if (value := self.number(name, units=units)) is not None), usual)

    def amperes(self, name: str) -> float | None:
        """Return a pick-up in secondary amperes. None if it is absent or off."""
        return self.number(name, 0.001, 10_000, AMPERES)

    def share(self, name: str) -> float | None:
        """Return a setting in per cent as a share. None if it is absent or off."""
        per_cent = self.number(name, 1, 500, PER_CENT)
        return None if per_cent is None else per_cent / 100

    def seconds(self, name: str) -> float | None:
        """Return a delay in seconds. None if absent or off. The 700 series counts seconds, and the rest cycles."""
        cycle_s = 1 / self.frequency_hz
        own_s = 1.0 if self.settings.series == 700 else cycle_s
        in_seconds = {"MS": 1e-3, "S": 1.0, "SEC": 1.0, "CY": cycle_s, "CYC": cycle_s, "CYCLES": cycle_s}
        delay = self.number(name, 0, 1e7, {unit: size / own_s for unit, size in in_seconds.items()})
        return None if delay is None else delay * own_s

    def equation(self, name: str) -> Term:
        """Return a control equation as a tree."""
        text = self.text(name)
        try:
            return parsed(text, in_signs=self.settings.series == 300)
        except DesatError as error:
            raise self.error(name, f"cannot be read, since {error}") from None

    @cached_property
    def _has_decimal_commas(self) -> bool:
        texts = (setting.value for setting in self.settings.entries.values())
        return any(re.fullmatch(r"\d+,\d{1,2}|0,\d+", text) for text in texts)

    def _expression(self, name: str, text: str) -> float:
        """Return the value of arithmetic on constants, which the 400 series allows for some settings."""
        unreadable = self.error(name, f"needs a number, not '{text}'")

        def value_of(term: Term, depth: int) -> float:
            if term.operator == "number":
                return float(term.text)
            if term.operator == "name" and re.fullmatch(r"[PA]MV\d+", term.text) and term.text in self and depth < 4:
                return value_of(self.equation(term.text), depth + 1)
            if term.operator in _ARITHMETIC:
                return _ARITHMETIC[term.operator](*(value_of(operand, depth) for operand in term.operands))
            is_variable = depth or re.search(r"[-+*/]|[PA]MV\d", text)
            raise NotModelledError(f"{name} = {text}") if is_variable else unreadable

        if self.settings.series != 400 or not text:
            raise unreadable
        try:
            return value_of(parsed(text), 0)
        except (ZeroDivisionError, DesatError):
            raise unreadable from None
