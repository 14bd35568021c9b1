"""A transformer's differential relay of another make, from its settings sheet and the transformer's nameplate."""

import math
import re
from dataclasses import dataclass, replace
from itertools import permutations, product
from typing import Any

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.circuits.model import PhaseSet
from desat.core.errors import DesatError
from desat.core.measuring.quantities import and_listed, typed_number
from desat.core.protection.elements.differential import Characteristic, Differential, Harmonic, Terminal
from desat.core.protection.makers.generic.declaration import Element, Setting, Settings, Surroundings
from desat.core.protection.makers.generic.differential import zone_measure
from desat.core.protection.makers.generic.makes import MAKES, Make
from desat.core.protection.makers.generic.proposal import windings_of
from desat.core.protection.makers.generic.single import checked, current_set, one_element
from desat.core.protection.relay import Relay
from desat.core.protection.zone_check import UNBALANCED, load_of, mismatch_of

_CAVEAT = "This is desat's model, from the maker's manual. It is not the relay's firmware."


def _of_the_make(name: str, label: str, kind: Any = "number", high: float = 100) -> Any:
    """Declare a setting that takes its name, and its value where it is left blank, from the chosen make."""

    def named(settings: "TransformerSettings") -> tuple[str, str]:
        makers_name, usual = MAKES[settings.make].settings.get(name, ("Not used", None))
        times, unit = (100, "%") if kind == "per cent" else (1, "pu")
        return f"{makers_name}, {unit}", "off" if usual is None else f"{times * usual:g}"

    def applies(settings: "TransformerSettings") -> bool:
        return name in MAKES[settings.make].settings

    return Setting(label, kind, (0, high), "the make's usual", named=named, applies=applies).default(None)


@dataclass(frozen=True)
class TransformerSettings(Settings):
    """Currents are in per unit, as the make counts it. An unrestrained or harmonic setting of 0 is off."""

    make: str = Setting("Make", "choice", choices=tuple(MAKES)).default(next(iter(MAKES)))
    mva: float | None = Setting("Rating, MVA", limits=(0.01, 1e4), blank="needed").default(None)
    kv: str = Setting("Windings, kV", "text", blank="such as 110 20").default("")
    vector_group: str = Setting("Vector group", "text", blank="such as Dyn11").default("")
    cts: str = Setting("CT ratios", "text", blank="the record's, or 300:5 1500:5").default("")
    sets: str = Setting("Currents", "text", blank="the record's sets, or a channel of each").default("")
    pickup: float | None = _of_the_make("pickup", "Pick-up in pu")
    slope: float | None = _of_the_make("slope", "First slope", "per cent", 2)
    first_knee: float | None = _of_the_make("first_knee", "First break or base point in pu")
    knee: float | None = _of_the_make("knee", "Second break or base point in pu")
    second_slope: float | None = _of_the_make("second_slope", "Second slope", "per cent", 2)
    unrestrained: float | None = _of_the_make("unrestrained", "Unrestrained pick-up in pu")
    second_harmonic: float | None = _of_the_make("second_harmonic", "Second harmonic", "per cent", 1)
    fifth_harmonic: float | None = _of_the_make("fifth_harmonic", "Fifth harmonic", "per cent", 1)

    def value(self, name: str) -> float:
        """Return a setting as it was entered, or else the make's usual one. 0 where it is off or not used."""
        given = getattr(self, name)
        return (MAKES[self.make].settings.get(name, ("", None))[1] or 0.0) if given is None else given

    def problem(self) -> str | None:
        """Return why these settings cannot be used."""
        return super().problem() or (None if self.value("pickup") > 0 else "the pick-up must be above 0.")


@dataclass(frozen=True)
class _Winding:
    kv: float
    connection: str
    clock: int
    is_earthed: bool


def _windings(settings: TransformerSettings) -> list[_Winding]:
    """Return the windings from the highest voltage down, which is the order in which a vector group names them."""
    kv = [typed_number(word) or 0.0 for word in re.split(r"[\s/;]+", settings.kv.strip())]
    if not settings.mva or len(kv) < 2 or min(kv) <= 0 or not settings.vector_group:
        raise DesatError("Enter the transformer's rating, each winding's voltage, and its vector group.")
    named = windings_of(settings.vector_group, len(kv))
    neutrals = re.findall(r"[DYZ]N?|A", settings.vector_group.upper())
    earthed = [name[-1] in "NA" or (at == 0 and "A" in neutrals) for at, name in enumerate(neutrals)]
    rows = zip(sorted(kv, reverse=True), named, earthed, strict=True)
    return [_Winding(volts, *winding, is_earthed) for volts, winding, is_earthed in rows]


def _typed_cts(settings: TransformerSettings, count: int) -> list[tuple[float, float]]:
    ratios = [[typed_number(part) or 0.0 for part in re.split("[:/]", word)] for word in settings.cts.split()]
    if ratios and (len(ratios) != count or any(len(ratio) != 2 or min(ratio) <= 0 for ratio in ratios)):
        raise DesatError(f"'{settings.cts}' is not {count} CT ratios, such as 300:5 1500:5.")
    return [(primary, secondary) for primary, secondary in ratios]


def _sets(analysis: Analysis, settings: TransformerSettings, count: int) -> list[PhaseSet]:
    record, whole = analysis.record, [group for group in analysis.circuits.current_sets if group.is_whole]
    names = {str(k): k for k in range(len(record.analog))} | {c.name.casefold(): k for k, c in enumerate(record.analog)}
    words = re.split(r"\s*[,;]\s*" if re.search("[,;]", settings.sets) else r"\s+", settings.sets.strip().casefold())
    chosen = [current_set(analysis, names.get(word, -1)) for word in words if word in names] if settings.sets else whole
    if len(set(chosen)) != count or not all(group.is_whole for group in chosen):
        checked(analysis, f"name a channel of each of the {count} windings' three-phase sets, with commas between.")
    return chosen


def _terminals(
    analysis: Analysis,
    settings: TransformerSettings,
    windings: list[_Winding],
    sets: tuple[PhaseSet, ...],
    cts: tuple[tuple[float, float], ...],
) -> list[Terminal]:
    """Return the terminals in per unit, for one assignment of the sets and the typed ratios to the windings."""
    make, circuits, here = MAKES[settings.make], analysis.circuits, AlignedRecord(analysis)
    unrotated = next((winding for winding in windings if winding.connection == make.unrotated), windings[0])
    terminals, ct_ratings = [], []
    for at, (winding, group) in enumerate(zip(windings, sets, strict=True)):
        primary, stated = circuits.scale(group.phases[0]), circuits.ratios[group.phases[0]]
        is_primary = bool(stated and stated.side == "P")
        if cts and not is_primary:
            to_amperes = circuits.scale(group.phases[0], "").factor * cts[at][0] / cts[at][1]
        elif primary.side == "P":
            to_amperes = primary.factor
        else:
            raise DesatError(f"{analysis.record.name}: states no ratio for {group.name}. Enter the CT ratios.")
        rated_a = 1000 * (settings.mva or 0) / (math.sqrt(3) * winding.kv)
        if make.is_in_ct_ratings and not (cts or circuits.rated_secondary(group.phases[0])):
            raise DesatError(f"{analysis.record.name}: the {settings.make} counts in CT ratings. Enter the CT ratios.")
        ct_ratings.append((cts[at][0] if cts else stated.primary if stated else rated_a) / rated_a)
        inputs, matrix = tuple((here, k) for k in group.phases), (winding.clock - unrotated.clock) % 12
        matrix = matrix or 12 * (winding.is_earthed or make.removes_all_zero_sequence)
        terminals.append(Terminal(f"{group.name} ({winding.kv:g} kV)", inputs, to_amperes / rated_a, matrix))
    base = min(ct_ratings) if make.is_in_ct_ratings else 1.0
    return [replace(terminal, factor=terminal.factor / base) for terminal in terminals]


def _zone(analysis: Analysis, settings: TransformerSettings) -> tuple[list[Terminal], str]:
    """Return the zone, and how it was told which currents and ratios are which winding's."""
    windings = _windings(settings)
    sets, cts = _sets(analysis, settings, len(windings)), _typed_cts(settings, len(windings))

    def rating(group: PhaseSet) -> float:
        ratio = analysis.circuits.ratios[group.phases[0]]
        return ratio.primary / ratio.secondary if ratio else 0.0

    # The first of all is the usual arrangement: the higher the voltage, the smaller the CT's ratio.
    orders = product(permutations(sorted(sets, key=rating)), permutations(sorted(cts, key=lambda ct: ct[0] / ct[1])))
    zones = [_terminals(analysis, settings, windings, *order) for order in orders]
    for zone, signs in product(zones, product((1, -1), repeat=len(windings) - 1)):
        turned = [replace(end, factor=sign * end.factor) for end, sign in zip(zone, (1, *signs), strict=True)]
        if (loads := load_of(analysis, turned)) and mismatch_of(turned, loads) < UNBALANCED:
            names = [end.name for end in turned if end.factor < 0]
            reversed_words = f" It balances only with {and_listed(names)} reversed: check that." if names else ""
            return turned, f"The load confirms the winding assignment.{reversed_words}"
    return zones[0], "The load does not confirm the winding assignment, which follows the CT ratios."


def _element(settings: TransformerSettings, make: Make) -> Differential:
    value = settings.value
    limits = Characteristic(
        value("pickup"),
        value("slope"),
        value("second_slope"),
        value("knee"),
        value("unrestrained") or np.inf,
        make.shape,
        value("first_knee"),
    )
    blocking = (
        Harmonic(2, value("second_harmonic"), make.second_blocks, make.across_cycles),
        Harmonic(5, value("fifth_harmonic"), make.fifth_blocks, released_above=make.fifth_released_above),
    )
    in_use = tuple(harmonic for harmonic in blocking if harmonic.limit)
    return Differential(limits, make.restraint, in_use, has_common_restraint=make.has_common_restraint)


def transformer_relay(analysis: Analysis, settings: TransformerSettings, around: Surroundings) -> Relay:
    """Return the chosen make's differential, in its own per unit."""
    checked(analysis, settings.problem())
    make, (zone, assignment) = MAKES[settings.make], _zone(analysis, settings)
    values = ", ".join(
        f"{name} {100 * settings.value(field):g} %"
        if "slope" in field or "harmonic" in field
        else f"{name} {settings.value(field):g}"
        for field, (name, _) in make.settings.items()
    )
    usual = [name for field, (name, _) in make.settings.items() if getattr(settings, field) is None]
    cautions = [assignment, *([f"Not entered, so at the maker's defaults: {', '.join(usual)}."] if usual else [])]
    return one_element(
        analysis,
        settings.make,
        f"{settings.make} on {and_listed([end.name for end in zone])}. Restraint: {make.restraint}. {values}.",
        _CAVEAT,
        [terminal.inputs for terminal in zone],
        zone_measure(analysis, _element(settings, make), zone, "ABC", "pu"),
        zone=tuple(zone),
        saturation_logic=make.saturation_logic,
        advice="Check the nameplate, the CT ratios and the pick-up.",
        cautions=tuple(cautions),
    )


def _starting(analysis: Analysis, around: Surroundings) -> TransformerSettings | None:
    return TransformerSettings() if sum(group.is_whole for group in analysis.circuits.current_sets) > 1 else None


TRANSFORMER = Element(
    "transformer", "Transformer relay", TransformerSettings, transformer_relay, _starting,
    "the three phase currents of two windings or more",
)  # fmt: skip
