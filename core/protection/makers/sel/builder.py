"""Collect an SEL relay's rules while its settings are read, and keep the world closed while doing so."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from desat.core.protection.logic.equations import OFF, Term
from desat.core.protection.logic.rules import Rule, Timer
from desat.core.protection.logic.scheme import Scheme
from desat.core.protection.makers.sel.selogic import parsed
from desat.core.protection.makers.sel.values import NotModelledError, SettingError, Values


def named(bit: str) -> Term:
    """Return the term that is just one bit."""
    return Term("name", text=bit)


def all_of(*terms: Term) -> Term:
    """Return the AND of some terms."""
    return Term("AND", terms)


def any_of(*bits: str) -> Term:
    """Return the OR of some bits; off if there are none."""
    return Term("OR", tuple(map(named, bits))) if bits else OFF


class Builder:
    """A scheme under construction."""

    def __init__(self, values: Values) -> None:
        self.values, self.settings = values, values.settings
        cycle_s = 1 / values.frequency_hz
        self.scheme = Scheme(interval_s=cycle_s / (8 if values.settings.series == 400 else 4))
        self.rules = self.scheme.rules
        self.errors: dict[str, SettingError] = {}
        """The errors in the settings, by the bit that each leaves unknown. One on the way to the trip stops the
        replay."""

    @contextmanager
    def reading(self, *bits: str) -> Iterator[None]:
        """Read the settings of some bits. If one is bad or is not modelled, those bits are left unknown."""
        try:
            yield
        except SettingError as error:
            self.errors |= dict.fromkeys(bits, error)
        except NotModelledError as setting:
            self.scheme.unknown_settings |= dict.fromkeys(bits, str(setting))

    def allow_only(self, family: str, known: str, neutral: Mapping[str, tuple[str, ...]] | None = None) -> None:
        """Raise `NotModelledError` for a setting of an element that is neither known nor at a neutral value.

        `family` is a pattern for all of the element's settings, and `known` for those that are modelled or harmless.
        """
        for name, setting in self.settings.entries.items():
            values = next((values for pattern, values in (neutral or {}).items() if re.fullmatch(pattern, name)), None)
            if values is None and (not re.fullmatch(family, name) or re.fullmatch(known, name)):
                continue
            number = self.settings.number(name)
            if (setting.value.upper() if number is None else f"{number:g}") not in (values or ()):
                raise NotModelledError(f"{setting.name} = {setting.value}")

    def term(self, name: str, usual: str = "0") -> Term:
        """Return an equation that may be absent."""
        return named(name) if name in self.settings else parsed(usual)

    def add_element(self, bit: str, rule: Rule) -> None:
        """Add the rule of a bit that an engineer would name as a protection element."""
        self.rules[bit] = rule
        self.scheme.elements.append(bit)

    def switch_off(self, *bits: str) -> None:
        """Hold these bits off."""
        self.rules |= dict.fromkeys(bits, OFF)

    def add_timed(self, bit: str, sources: tuple[str, ...], delay: str) -> None:
        """Add a bit that follows others after the time of the setting `delay`. Without that setting it is unknown."""
        with self.reading(bit):
            if self.values.text(delay) == "OFF" or all(self.rules.get(source) == OFF for source in sources):
                self.switch_off(bit)
            elif (delay_s := self.values.seconds(delay)) is not None:
                self.add_element(bit, Timer(named(sources[0]) if len(sources) == 1 else any_of(*sources), delay_s))
