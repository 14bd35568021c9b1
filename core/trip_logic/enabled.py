"""The measuring elements that a relay's settings switch on, under the names of its bits. Values are secondary."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal, get_args

from desat.core.records.formats.sel_settings import RelaySettings

Quantity = Literal["P", "G", "N", "Q", "A", "B", "C", "1"]
"""The largest phase, 3I0, the neutral input, 3I2, one phase, or I1."""
_QUANTITIES: tuple[tuple[str, Quantity], ...] = (
    ("3I0|IG", "G"), ("3I2", "Q"), ("IMAX", "P"), ("IA", "A"), ("IB", "B"), ("IC", "C"), ("I1", "1"),
)  # fmt: skip


@dataclass(frozen=True)
class Level:
    bit: str
    quantity: Quantity
    pickup: float


@dataclass(frozen=True)
class InverseTime(Level):
    timed_bit: str
    control: str
    """The setting that holds its torque control."""
    curve: str
    dial: float
    resets_slowly: bool


@dataclass(frozen=True)
class RelayZone:
    bit: str
    number: int
    is_ground: bool
    is_reverse: bool
    mho: float | None
    reactance: float | None
    resistance: float | None


@dataclass(frozen=True)
class Enabled:
    overcurrents: tuple[Level, ...]
    zones: tuple[RelayZone, ...]
    has_direction: bool
    disabled: tuple[str, ...]
    """The bits of elements that are switched off."""


def enabled_by(settings: RelaySettings) -> Enabled:
    overcurrents, zones = dict([*_levels(settings), *_inverse_times(settings)]), dict(_zones(settings))
    has_direction = "Z1ANG" in settings and settings.text("E32") != "N"
    disabled = tuple(bit for bit, element in (overcurrents | zones).items() if element is None)
    return Enabled(
        tuple(filter(None, overcurrents.values())), tuple(filter(None, zones.values())), has_direction, disabled
    )


def _allows(settings: RelaySettings, level: int, *switches: str) -> bool:
    """Disabled settings keep their values. A switch such as E21P = 3C counts levels."""
    text = settings.text(*switches)
    return text != "N" and (not text[:1].isdigit() or level <= int(re.split(r"\D", text)[0][:3]))


def _amperes(settings: RelaySettings, name: str, quantity: str) -> float | None:
    """A motor relay counts in full-load currents, and its neutral in primary amperes."""
    pickup, full_load, turns = (
        settings.positive(name),
        settings.positive("FLA1", "FLA"),
        settings.positive("CTR1", "CTR"),
    )
    if pickup and full_load and turns and name.startswith("50"):
        return pickup / (settings.positive("CTRN") or 1) if quantity == "N" else pickup * full_load / turns
    return pickup


def _levels(settings: RelaySettings) -> Iterator[tuple[str, Level | None]]:
    for quantity, level in product(get_args(Quantity)[:4], range(1, 7)):
        name = f"50{quantity}{level}P"
        bit, is_allowed = name if settings.series == 700 else name[:-1], _allows(settings, level, f"E50{quantity}")
        if name in settings or not is_allowed:
            pickup = _amperes(settings, name, quantity)
            yield bit, Level(bit, quantity, pickup) if pickup and is_allowed else None


def _inverse_times(settings: RelaySettings) -> Iterator[tuple[str, Level | None]]:
    for name in settings.entries:
        if found := re.fullmatch(r"51P(\d\d)", name):  # the 411L
            spelled, bit, timed_bit = f"51{{}}{found[1]}", f"51S{found[1]}", f"51T{found[1]}"
            is_allowed = _allows(settings, int(found[1]), "E51")
        elif found := re.fullmatch(r"51([SPGNQABC])(\d?)P", name):
            stem = name[:-1]
            spelled, bit, timed_bit = stem + "{}", name if settings.series == 700 else stem, stem + "T"
            is_allowed = _allows(settings, int(found[2] or 1), f"E51{found[1]}")
        else:
            continue
        source = settings.text(spelled.format("O"))
        quantity = next((letter for pattern, letter in _QUANTITIES if re.search(pattern, source)), None)
        quantity = quantity if source else next((letter for letter in get_args(Quantity) if letter == found[1]), None)
        pickup, curve, dial = (
            settings.positive(name),
            settings.text(spelled.format("C")),
            settings.positive(spelled.format("TD")),
        )
        if not (pickup and is_allowed):
            yield from ((bit, None), (timed_bit, None))
        elif quantity and dial and re.fullmatch("[UC][1-5]", curve):
            resets_slowly = settings.text(spelled.format("RS")) == "Y"
            yield bit, InverseTime(bit, quantity, pickup, timed_bit, spelled.format("TC"), curve, dial, resets_slowly)


def phase_zone_bit(settings: RelaySettings, number: int) -> str:
    """Newer relays name the reach Z1MP, which frees Z1P for the bit."""
    return f"Z{number}P" if "Z1MP" in settings else f"M{number}P"


def _zones(settings: RelaySettings) -> Iterator[tuple[str, RelayZone | None]]:
    def reach(name: str, number: int, *switches: str) -> float | None:
        return settings.positive(name) if _allows(settings, number, *switches) else None

    if not any(name in settings for name in ("Z1P", "Z1MP", "Z1MG", "XG1", "Z2P", "Z2MP")):
        return
    for n in range(1, 6):
        is_reverse, bit = n > 2 and settings.text(f"DIR{n}") == "R", phase_zone_bit(settings, n)
        shapes = {
            bit: (
                reach(f"Z{n}MP" if bit[0] == "Z" else f"Z{n}P", n, "E21MP", "E21P"),
                reach(f"XP{n}", n, "E21XP"),
                f"RP{n}",
            ),
            f"Z{n}G": (reach(f"Z{n}MG", n, "E21MG"), reach(f"XG{n}", n, "E21XG"), f"RG{n}"),
        }
        for name, (mho, reactance, width) in shapes.items():
            zone = RelayZone(name, n, name != bit, is_reverse, mho, reactance, settings.positive(width))
            yield name, zone if mho or reactance else None
