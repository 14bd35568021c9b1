"""The overcurrent elements of SEL's relays, under the names of their bits. Values are secondary."""

import re
from dataclasses import dataclass
from itertools import product

from desat.core.protection.elements.overcurrent import INVERSE_CURVES, InverseCurve, InverseTime
from desat.core.protection.elements.phasors import Quantity
from desat.core.protection.logic.equations import Term
from desat.core.protection.logic.rules import Timer
from desat.core.protection.logic.scheme import measured
from desat.core.protection.makers.sel.builder import Builder, all_of, any_of, named
from desat.core.protection.makers.sel.line_elements import has_direction
from desat.core.protection.makers.sel.transformer import is_transformer_relay
from desat.core.protection.makers.sel.values import NotModelledError

_LETTERS: dict[str, Quantity] = {"P": "P", "G": "G", "N": "N", "Q": "Q", "A": "A", "B": "B", "C": "C"}
_SOURCES: tuple[tuple[str, Quantity], ...] = (
    ("3I0L|LIGFIM", "G"), ("3I2L|L3I2FIM", "Q"), ("IMAXL|LIMAXM", "P"), ("IAL|LIAFM", "A"), ("IBL|LIBFM", "B"),
    ("ICL|LICFM", "C"), ("I1L|LI1FIM", "1"),
)  # fmt: skip
"""The operating quantities that a 400-series element can be given. A breaker's own currents are not modelled."""
_CURVES = dict(zip(("C1", "C2", "C3", "C4", "C5"), INVERSE_CURVES.values(), strict=False)) | {
    name: INVERSE_CURVES[name] for name in ("U1", "U2", "U3", "U4", "U5")
}
_U4_OF_THE_400_SERIES = InverseCurve(5.64, 2, 0.02434, 5.64)


@dataclass(frozen=True)
class Level:
    """A comparison of one current with a pick-up."""

    bit: str
    quantity: Quantity
    pickup: float
    winding: int = 0
    """The winding of a transformer relay that the element measures, from 1. It is 0 in other relays."""
    timing: InverseTime | None = None
    timed_bit: str = ""
    is_high_set: bool = False
    """It is a phase element with no curve, which some relays switch to a peak detector."""


def add_overcurrents(builder: Builder) -> list[Level]:
    """Add the rules of every overcurrent element that the settings list, and return what must be measured."""
    levels: list[Level] = []
    is_transformer = is_transformer_relay(builder.settings)
    for name in builder.settings.entries:
        if not is_transformer and (found := re.fullmatch(r"50([PGNQ])(\d)P", name)):
            levels += _definite(builder, found[1], found[2])
        elif is_transformer and (found := re.fullmatch(r"50([PGNQ])(\d)(\d?)([PH])", name)):
            levels += _winding_level(builder, name, found[1], int(found[2]))
        elif found := re.fullmatch(r"51P(\d\d)", name):
            if not is_transformer:
                levels += _inverse(builder, f"51{{}}{found[1]}", f"51S{found[1]}", f"51T{found[1]}", "S", found[1])
        elif found := re.fullmatch(r"(51([SPGNQABC])(\d?))P", name):
            bit = name if builder.settings.series == 700 or builder.settings.model == "587" else found[1]
            levels += _inverse(builder, found[1] + "{}", bit, found[1] + "T", found[2], found[3])
    if not is_transformer:
        _switch_off_unlisted(builder)
    if builder.settings.series == 700:
        _add_groups(builder)
    return levels


def _bits_of(stem: str) -> list[str]:
    """Return every bit that a definite-time level may have, in any series. `stem` is such as 'P1'."""
    phases = [f"50{letter}{stem[1]}" for letter in "ABC"] if stem[0] == "P" else []
    return [f"50{stem}", f"50{stem}T", f"67{stem}", f"67{stem}P", f"67{stem}T", f"67{stem}S", *phases]


def _switch_off_unlisted(builder: Builder) -> None:
    """Switch off the levels that the enable settings leave out.

    A listing hides the settings of the levels that its switches leave out.
    """
    for letter, level in product("PGNQ", range(1, 7)):
        with builder.reading():
            if level > builder.values.count(f"E50{letter}"):
                builder.switch_off(*_bits_of(f"{letter}{level}"))
    for letter, curve in product("PGNQ", ("", "1", "2")):
        with builder.reading():
            if int(curve or 1) > builder.values.count(f"E51{letter}"):
                builder.switch_off(f"51{letter}{curve}", f"51{letter}{curve}T")


def _amperes(builder: Builder, name: str, letter: str) -> float | None:
    """Return a pick-up. A motor relay counts in full-load currents, and its neutral in primary amperes."""
    pickup, settings = builder.values.amperes(name), builder.settings
    full_load, turns = settings.positive("FLA1", "FLA"), settings.positive("CTR1", "CTR")
    if pickup and full_load and turns:
        return pickup / (settings.positive("CTRN") or 1) if letter == "N" else pickup * full_load / turns
    return pickup


def _direction(builder: Builder, letter: str, level: str) -> list[Term]:
    """Return the directional bit that supervises a level, if any does."""
    is_feeder = builder.settings.model.startswith(("351", "751"))
    if not has_direction(builder.settings) or (letter in "PABC" and not is_feeder):
        return []
    looks = builder.values.choice(f"DIR{level}", ("F", "R", "N"), "F")
    if looks == "N" or (letter in "GN" and builder.values.text("ORDER") == "OFF"):
        return []
    return [named(f"32{'P' if letter in 'PABC' else 'Q' if letter == 'Q' else 'G'}{looks}")]


def _definite(builder: Builder, letter: str, level: str) -> list[Level]:
    """Add an instantaneous level, with its directional and timed bits."""
    stem, is_700 = letter + level, builder.settings.series == 700
    is_directional = is_700 and has_direction(builder.settings)
    # With its directional element on, a 751 uses the 67 bits in place of the 50 ones.
    bit = f"{'67' if is_directional else '50'}{stem}P" if is_700 else f"50{stem}"
    found, direction, is_off = list[Level](), list[Term](), False
    with builder.reading(measured(bit)):
        is_enabled = int(level) <= builder.values.count(f"E50{letter}")
        pickup = _amperes(builder, f"50{stem}P", letter) if is_enabled else None
        is_off = pickup is None
        if pickup:
            direction = _direction(builder, letter, level)
            builder.allow_only(rf"(50|67){stem}[A-Z]+", rf"50{stem}(P|D|TC)|67{stem}(D|TC|SD)")
            found.append(Level(measured(bit), _LETTERS[letter], pickup, is_high_set=letter == "P"))
            found += [Level(f"50{phase}{level}", _LETTERS[phase], pickup) for phase in "ABC" if letter == "P"]
    if is_off or is_700:
        builder.switch_off(*(name for name in _bits_of(stem) if is_off or name.startswith(("67", f"50{stem}T"))))
    if is_700:
        builder.switch_off(f"50{stem}P")
    if is_off:
        return []
    if is_700:
        builder.add_element(bit, all_of(named(measured(bit)), *direction, builder.term(f"50{stem}TC", "1")))
        del builder.rules[bit[:-1] + "T"]
        builder.add_timed(bit[:-1] + "T", (bit,), f"50{stem}D")
    else:
        builder.add_element(bit, named(measured(bit)))
        builder.add_element(f"67{stem}", all_of(named(bit), *direction, builder.term(f"67{stem}TC", "1")))
        builder.add_timed(f"67{stem}T", (f"67{stem}",), f"67{stem}D")
        builder.add_timed(f"67{stem}S", (f"67{stem}",), f"67{stem}SD")
    return found


def _winding_quantity(builder: Builder, letter: str, name: str) -> Quantity:
    """Return what a transformer relay's element measures. N is a winding's residual, but the 787's neutral input."""
    if letter == "N" and builder.settings.series == 700:
        raise NotModelledError(name)
    return "G" if letter == "N" else _LETTERS[letter]


def _winding_level(builder: Builder, name: str, letter: str, winding: int) -> list[Level]:
    """Add a definite-time level of one winding, such as 50P11P."""
    stem, found = name[:-1], list[Level]()
    bit = stem if builder.settings.model.startswith("387") else name
    with builder.reading(measured(bit)):
        if not builder.values.count(f"EOC{winding}") or not (pickup := builder.values.amperes(name)):
            builder.switch_off(bit, *([stem + "T"] if name.endswith("P") else []))
            return []
        builder.allow_only(rf"{stem}[A-Z]+", rf"{stem}(P|H|D|TC|[PH]TC)")
        found.append(Level(measured(bit), _winding_quantity(builder, letter, name), pickup, winding))
    control = name + "TC" if name + "TC" in builder.settings else stem + "TC"
    builder.add_element(bit, all_of(named(measured(bit)), builder.term(control, "1")))
    if name.endswith("P"):
        builder.add_timed(stem + "T", (bit,), stem + "D")
    return found


def _is_enabled(builder: Builder, letter: str, number: str) -> bool:
    values = builder.values
    if is_transformer_relay(builder.settings):
        return bool(values.count(f"EOC{number}"))
    if letter in "ABC":
        return values.count("E51P") >= 2  # at 1, a 351 has only the element on the largest phase
    return int(number or 1) <= values.count(*(["E51"] if len(number) == 2 else [f"E51{letter}"]))


def _timing(builder: Builder, spelled: str) -> InverseTime:
    values = builder.values
    for needed in (spelled.format("C"), spelled.format("TD")):
        if needed not in values:
            raise NotModelledError(f"{needed} (it is missing)")
    name, dial = values.choice(spelled.format("C"), _CURVES, ""), values.number(spelled.format("TD"), 0.001, 100)
    if dial is None:
        raise values.error(spelled.format("TD"), "needs a number")
    return InverseTime(
        _U4_OF_THE_400_SERIES if (name, builder.settings.series) == ("U4", 400) else _CURVES[name],
        dial,
        added_s=values.seconds(spelled.format("CT")) or 0.0,
        least_s=values.seconds(spelled.format("MR")) or 0.0,
        reset_s=1 / values.frequency_hz,
        resets_slowly=values.is_on(spelled.format("RS")),
    )


def _operating_quantity(builder: Builder, spelled: str, letter: str) -> Quantity:
    if is_transformer_relay(builder.settings):
        return _winding_quantity(builder, letter, spelled.format("P"))
    if letter != "S":
        return _LETTERS[letter]
    source = builder.values.text(spelled.format("O"))
    if quantity := next((quantity for pattern, quantity in _SOURCES if re.fullmatch(pattern, source)), None):
        return quantity
    raise NotModelledError(f"{spelled.format('O')} = {source}")


def _inverse(builder: Builder, spelled: str, bit: str, timed_bit: str, letter: str, number: str) -> list[Level]:
    """Add an inverse-time element. `spelled` gives its settings' names, as '51P1{}' does."""
    found, direction = list[Level](), list[Term]()
    with builder.reading(measured(bit)):
        pickup = builder.values.amperes(spelled.format("P")) if _is_enabled(builder, letter, number) else None
        if pickup is None:
            builder.switch_off(bit, timed_bit)
            return []
        # In a feeder relay these follow level 1's direction. In the others, only their torque control gives them one.
        direction = _direction(builder, letter, "1") if builder.settings.model.startswith(("351", "751")) else []
        builder.allow_only(spelled.format("[A-Z]+"), spelled.format("(O|P|C|TD|RS|CT|MR|TC)"))
        winding = int(number or 0) if is_transformer_relay(builder.settings) else 0
        quantity, timing = _operating_quantity(builder, spelled, letter), _timing(builder, spelled)
        found.append(Level(measured(bit), quantity, pickup, winding, timing, timed_bit))
    builder.add_element(bit, all_of(named(measured(bit)), *direction, builder.term(spelled.format("TC"), "1")))
    builder.add_element(timed_bit, Timer(named(bit), None))
    return found


def _add_groups(builder: Builder) -> None:
    """Add the 700 series' ORED50T, ORED51T and ORED81T, which are each the OR of its timed bits."""
    is_directional = has_direction(builder.settings)
    for group, pattern in (("ORED50T", r"50([PGNQ]\d\d?)P"), ("ORED51T", r"51([PGNQABC]\d?)P")):
        prefix = "67" if is_directional and group == "ORED50T" else group[4:6]
        stems = [found[1] for name in builder.settings.entries if (found := re.fullmatch(pattern, name))]
        if stems:
            builder.rules[group] = any_of(*(f"{prefix}{stem}T" for stem in stems))
    if frequency := [name[:-1] for name in builder.settings.entries if re.fullmatch(r"81D\dTP", name)]:
        builder.rules["ORED81T"] = any_of(*frequency)
