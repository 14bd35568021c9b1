"""A relay's rules: the equations in its settings, and the logic that is built into it."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from desat.core.errors import DesatError
from desat.core.records.formats.sel_settings import RelaySettings
from desat.core.trip_logic.enabled import InverseTime, enabled_by, phase_zone_bit
from desat.core.trip_logic.equations import OFF, Term, parsed
from desat.core.trip_logic.logic import Latch, Rule, Timer, inputs_of

TRIP_CONDITION = "TRIP*"
"""All that starts a trip. No relay has a bit of this name."""
_EQUATION = re.compile(
    r"TR(COMM|SOTF|QUAL)?|DT[ABCT]|E87DTT|REMTRIP|ULTR(IP)?|PT[123ABC]|BT|52A|(5[01]|67)\w*TC\d*|SV\d+|(SET|RST)\d+|"
    r"P[SM]V\d+|PLT\d+[SR]|P[CS]T\d+(IN|R)|OUT\d+|TMB\d[AB]"
)
_RECEIVED_TRIPS = ("DTA", "DTB", "DTC", "DTT", "REMTRIP")


def measured(bit: str) -> str:
    """The name of an element's bare comparison, before its torque control."""
    return bit + "*"


@dataclass(eq=False)
class Scheme:
    settings: RelaySettings
    frequency_hz: float

    def __post_init__(self) -> None:
        self.enabled, self.rules, self.problems = enabled_by(self.settings), dict[str, Rule](), list[str]()
        self.elements: list[str] = []
        """The bits of the enabled elements, timed ones included."""
        self._add_equations()
        self._add_timers_and_latches()
        self._add_overcurrents()
        self._add_zones()
        self._add_trip()
        self.rules |= dict.fromkeys(self.enabled.disabled, OFF)
        self._add_unused()

    @property
    def interval_s(self) -> float:
        return 1 / (8 if self.settings.series == 400 else 4) / self.frequency_hz

    @cached_property
    def order(self) -> dict[str, int]:
        """When each variable, timer and latch is worked out, within one interval."""
        lines = (re.fullmatch(r"(PSV\d+|SV\d+)|(PLT\d+)[SR]|(P[CS]T\d+)IN", name) for name in self.settings.entries)
        return {found[1] or found[2] or found[3] + "Q": at for at, found in enumerate(lines) if found}

    def feeding(self, name: str) -> list[str]:
        """It, and every bit that it depends on."""
        found = [name]
        for bit in found:
            found += [new for new in dict.fromkeys(inputs_of(self.rules.get(bit, OFF))) if new not in found]
        return found

    def seconds(self, *names: str) -> float | None:
        delay = self.settings.number(*names)
        return None if delay is None else max(delay, 0) / (1 if self.settings.series == 700 else self.frequency_hz)

    def _add_equations(self) -> None:
        for name, setting in self.settings.entries.items():
            if _EQUATION.fullmatch(name) or (setting.place == "changed" and setting.value in ("0", "1")):
                try:
                    self.rules[name] = parsed(setting.value, in_signs=self.settings.series == 300)
                except DesatError as error:
                    self.problems.append(f"{setting.place}: {setting.name} is taken as unknown, since {error}.")

    def _term(self, name: str, usual: str = "0") -> Term:
        """An equation that may be absent."""
        return Term("name", text=name) if name in self.settings else parsed(usual)

    def _add_timers_and_latches(self) -> None:
        for name in self.settings.entries:
            term = self._term(name)
            if found := re.fullmatch(r"(PLT\d+)S|SET(\d+)", name):
                self.rules[found[1] or f"LT{found[2]}"] = Latch(
                    term, self._term(f"{found[1]}R" if found[1] else f"RST{found[2]}")
                )
            elif found := re.fullmatch(r"(SV\d+)|(PCT\d+)IN", name):
                stem = found[1] or found[2]
                pickup_s = self.seconds(stem + "PU") if stem + "PU" in self.settings else 0.0
                self.rules[stem + ("T" if found[1] else "Q")] = Timer(term, pickup_s, self.seconds(stem + "DO") or 0.0)
            elif found := re.fullmatch(r"(PST\d+)IN", name):
                self.rules[found[1] + "Q"] = Timer(
                    term, self.seconds(found[1] + "PT"), reset=self._term(found[1] + "R")
                )

    def _add(self, bit: str, rule: Rule) -> None:
        self.rules[bit] = rule
        self.elements.append(bit)

    def _add_timed(self, bit: str, source: str, delay: str) -> None:
        """`delay` names the setting."""
        if self.settings.text(delay) == "OFF" or all(name in self.enabled.disabled for name in parsed(source).names()):
            self.rules[bit] = OFF
        elif (delay_s := self.seconds(delay)) is not None:
            self._add(bit, Timer(parsed(source), delay_s))

    def _add_overcurrents(self) -> None:
        self.elements += ["32QF", "32QR"] * self.enabled.has_direction
        for level in self.enabled.overcurrents:
            bare, stem = Term("name", text=measured(level.bit)), level.bit[2:4]
            if isinstance(level, InverseTime):
                self._add(level.bit, Term("AND", (bare, self._term(level.control, "1"))))
                self._add(level.timed_bit, Timer(parsed(level.bit), None))
            elif self.settings.series == 700:
                self._add(level.bit, Term("AND", (bare, self._term(f"50{stem}TC", "1"))))
                self._add_timed(f"50{stem}T", level.bit, f"50{stem}D")
            else:
                self._add(level.bit, bare)
                self._add(
                    f"67{stem}",
                    Term("AND", (parsed(level.bit), *self._direction(stem), self._term(f"67{stem}TC", "1"))),
                )
                self._add_timed(f"67{stem}T", f"67{stem}", f"67{stem}D")
        for stem in (bit[2:4] for bit in self.enabled.disabled if bit.startswith("50")):
            self.rules |= dict.fromkeys((f"67{stem}", f"67{stem}T", f"50{stem}T"), OFF)

    def _direction(self, stem: str) -> list[Term]:
        """Only a feeder relay gives its phase levels a direction of their own."""
        looks = self.settings.text(f"DIR{stem[1]}") or "F"
        if (
            not self.enabled.has_direction
            or looks == "N"
            or (stem[0] == "P" and not self.settings.model.startswith("351"))
        ):
            return []
        return [parsed(f"32{'G' if stem[0] == 'N' else stem[0]}{'R' if looks == 'R' else 'F'}")]

    def _add_zones(self) -> None:
        self.elements += [zone.bit for zone in self.enabled.zones]
        for n in range(1, 6) if self.enabled.zones else ():
            phase = phase_zone_bit(self.settings, n)
            self._add_timed(f"{phase}T", phase, f"Z{n}PD")
            self._add_timed(f"Z{n}GT", f"Z{n}G", f"Z{n}GD")
            self._add_timed(f"Z{n}T", f"{phase} OR Z{n}G", f"Z{n}D")

    def _add_trip(self) -> None:
        settings, scheme = self.settings, self.settings.text("ECOMM")
        starts = [name for name in ("TR", "TRQUAL", *_RECEIVED_TRIPS) if name in settings]
        starts += ["87DTT"] * ("E87DTT" in settings)
        self.rules |= {"87DTT": parsed("87DTTRX AND E87DTT"), "PT": parsed("PT1"), "PTRX": parsed("PT1")}
        if "TRCOMM" in settings and scheme not in ("", "N"):
            reverse = f"{phase_zone_bit(settings, 3)} OR Z3G OR 67G3 OR 67Q3" if settings.text("DIR3") == "R" else "0"
            known = [name for name in parsed(reverse).names() if name in self.elements]
            self.rules["Z3RB"] = Timer(parsed(" OR ".join(known)), 0.0, self.seconds("Z3RBD") or 0.0)
            self.rules["BTX"] = Timer(parsed("BT"), 0.0, self.seconds("BTXD") or 0.0)
            self.rules["COMPRM"] = parsed("TRCOMM AND NOT BTX" if scheme == "DCB" else "TRCOMM AND PT AND NOT Z3RB")
            self.rules["KEY"] = parsed("TRCOMM AND NOT Z3RB")
            starts.append("COMPRM")
        if "TRSOTF" in settings and settings.text("ESOTF") != "N":
            self.rules["SOTFT"] = parsed("TRSOTF AND SOTFE")
            starts.append("SOTFT")
        self.rules[TRIP_CONDITION] = parsed(" OR ".join(starts))
        start = Term("name", text=TRIP_CONDITION)
        self.rules["TDUR"] = Timer(Term("R_TRIG", (start,)), 0.0, self.seconds("TDURD", "TDUR3D") or 0.0)
        unlatch = self._term("ULTR" if "ULTR" in settings else "ULTRIP", "1")
        self.rules["TRIP"] = Latch(start, Term("AND", (unlatch, Term("NOT", (start,)), parsed("NOT TDUR"))))

    def _add_unused(self) -> None:
        """A variable that no line sets stays off, provided that the lines were loaded."""
        has_lines = any(re.match(r"P(SV|LT|CT|ST)\d", name) for name in self.settings.entries)
        for name in (
            {name for rule in self.rules.values() for name in inputs_of(rule)}
            - self.rules.keys()
            - self.settings.entries.keys()
        ):
            numbered = re.fullmatch(r"(SV|LT)(\d+)T?", name)
            is_beyond = numbered and _count(self.settings, "ESV" if numbered[1] == "SV" else "ELAT") < int(numbered[2])
            if is_beyond or (has_lines and re.fullmatch(r"PSV\d+|P[CS]T\d+Q", name)):
                self.rules[name] = OFF


def _count(settings: RelaySettings, switch: str) -> float:
    return 0 if settings.text(switch) == "N" else settings.number(switch) or math.inf
