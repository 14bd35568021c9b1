"""The differential elements of the SEL-387, 587, 787 and 487E, from their settings and under their bits' names."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats, Mask, in_any_row, runs
from desat.core.protection.elements.differential import (
    Across,
    Balance,
    Characteristic,
    Differential,
    Harmonic,
    balance_of,
    external_fault,
)
from desat.core.protection.logic.equations import Term
from desat.core.protection.logic.rules import UNKNOWN
from desat.core.protection.logic.scheme import measured
from desat.core.protection.makers.sel.builder import Builder, any_of, named
from desat.core.protection.makers.sel.values import AMPERES, PER_UNIT, NotModelledError, Values
from desat.core.records.formats.sel_settings import RelaySettings

_MODELS = ("387", "587", "787", "487E")
_KNOWN = (
    r"[OU]87P2?|SLP\d\d?|SLPQ\d|IRS1|PCT[245]|TH5\w*|HRSTR|HBLK|IHBL|DCRB|E87(W\d|H[BR]|U|Q|UNB|CORE|T[STUWXY])?|"
    r"87(A[PD]|Q[PD]|AP2|AD2|CORE)|DIOPR|DIRTR|O87A[PD]"
)
"""The differential's settings that are modelled; or are harmless, as alarms and the 87Q element's are to it."""
_IDLE_WHEN_OFF = {
    "E87Z2": r"E87Z2|E87[A-Z]+2|E87T[STUWXY]2|[OU]87P2|SLPQ?\d2|87[A-Z]+2|PCT\d2",
    "E87Q": r"87Q\w*|SLPQ\w*",
}
"""The settings that a zone or an option makes idle when it is switched off. The relay keeps their values."""
_SHIFTS = {"Y": 0, "DAB": 1, "DAC": -1}
"""How many times 30° a connection advances the currents."""
_EXTERNAL_CYCLES, _HIGH_SECURITY_S = 0.125, 1.0
"""The 487E declares an external fault after about 2 ms, and keeps its second slope for up to a second."""
_LEAST_DC_RATIO = 0.1
"""DC ratio blocking holds the element while a cycle's smaller area is under this share of its larger."""
_TAP_AGREES = 0.02
"""A relay rounds the taps that it works out to two decimals."""


@dataclass(frozen=True)
class Winding:
    """One winding's settings."""

    name: str
    """'1' to '4', or a terminal's letter."""
    tap: float
    matrix: int
    matrix_setting: str


@dataclass(frozen=True)
class Transformer:
    """The settings of a transformer relay's differential."""

    windings: tuple[Winding, ...]
    elements: dict[str, Differential]
    """The restrained elements by their bits. One that blocks and one that restrains may run side by side."""
    blocks_on_dc: bool = False
    external_fault: tuple[float, float] | None = None
    """The 487E's DIRTR and DIOPR."""


def is_transformer_relay(settings: RelaySettings) -> bool:
    """Return whether these are the settings of a transformer relay that desat models."""
    return settings.model.startswith(_MODELS) and settings.model != "587Z"


def winding_names(settings: RelaySettings) -> list[str]:
    """Return the windings that the differential includes."""
    if settings.model == "487E":
        return re.findall(r"\b[STUWXY]\b", settings.text("E87"))
    if any(re.fullmatch(r"E87W\d", name) for name in settings.entries):
        return [n for n in "1234" if settings.text(f"E87W{n}") not in ("", "N")]
    return [] if settings.text("E87") == "N" else [n for n in "1234" if f"CTR{n}" in settings or f"TAP{n}" in settings]


def _connections(values: Values, name: str) -> tuple[str, str]:
    """Return the two connections that a 587's TRCON or CTCON names."""
    if not (found := re.fullmatch("(Y|DA[BC])(Y|DA[BC])", text := values.text(name) or "YY")):
        if text == "OTHER":
            raise NotModelledError(f"{name} = OTHER")
        raise values.error(name, f"names no two connections, such as DACY, but is '{text}'")
    return found[1], found[2]


def _matrix(values: Values, name: str) -> tuple[int, str]:
    """Return a winding's compensation matrix, and the setting that gives it."""
    if values.settings.model == "587":
        pairs = list(zip(_connections(values, "TRCON"), _connections(values, "CTCON"), strict=True))
        own, other = pairs if name == "1" else pairs[::-1]
        shift = sum(_SHIFTS[k] for k in other) - sum(_SHIFTS[k] for k in own)
        # Only a winding whose currents have passed through no delta is turned, or loses its zero sequence.
        is_wye = own == ("Y", "Y")
        return (shift % 12 or 12 * values.is_on("RZS") if is_wye else 0), "the matrix of TRCON and CTCON"
    setting = f"W{name}CTC" if name.isdigit() else f"T{name}CTC"
    if not values.is_on("ICOM", "Y" if setting in values else "N"):
        return 0, f"{setting} (with ICOM = N)"
    matrix = values.number(setting, 0, 13)
    if matrix is None or matrix == 13:
        raise NotModelledError(f"{setting} = {values.text(setting) or 'missing'}")
    if matrix != int(matrix):
        raise values.error(setting, "must be a whole number")
    return int(matrix), setting


def _tap(builder: Builder, name: str) -> float:
    """Return a winding's tap. The relay works it out unless MVA is off, so it follows a change to the rating."""
    values, setting = builder.values, f"TAP{name}"
    rating = ("MVA", f"VWDG{name}" if name.isdigit() else f"VTERM{name}", f"CTR{name}")
    mva, kv, turns = (values.number(one, 0.01, 1e5, {"MVA": 1, "KV": 1}) for one in rating)
    connection = values.text(f"W{name}CT") or values.text(f"CTCON{name}")
    connection = _connections(values, "CTCON")[int(name) - 1] if values.settings.model == "587" else connection
    by_rating = mva and kv and turns and 1000 * mva / (kv * turns) / (1 if connection[:1] == "D" else math.sqrt(3))
    stated, changed = values.number(setting, 0.01, 1000, AMPERES), _changed(values.settings)
    if by_rating and (stated is None or (setting not in changed and changed & set(rating))):
        return by_rating
    if stated is None:
        raise NotModelledError(f"{setting} (it is missing)")
    if by_rating and abs(by_rating / stated - 1) > _TAP_AGREES and setting not in changed:
        builder.scheme.notes.append(f"{setting} is {stated:g}, and was used, but MVA gives {by_rating:.2f}.")
    return stated


def _changed(settings: RelaySettings) -> set[str]:
    return {name for name, setting in settings.entries.items() if setting.place == "changed"}


def _characteristic(values: Values) -> Characteristic:
    pickup, slope = values.number("O87P", 0.01, 20, PER_UNIT), values.share("SLP1")
    if pickup is None or slope is None:
        raise NotModelledError(f"{'O87P' if pickup is None else 'SLP1'} (it is missing)")
    second, is_487 = values.share("SLP2"), values.settings.model == "487E"
    knee = values.number("IRS1", 0.1, 100, PER_UNIT) if second and not is_487 else None
    if second and not is_487 and knee is None:
        raise NotModelledError("IRS1 (it is missing)")
    unrestrained = values.number("U87P", 0.1, 100, PER_UNIT) if values.text("E87U") not in ("N", "OFF") else None
    # The 487E has one line at a time, so its knee is never reached.
    return Characteristic(pickup, slope, second or slope, knee or 1e9, unrestrained or np.inf)


def _restrained_elements(values: Values) -> dict[str, Differential]:
    model, limits = values.settings.model, {order: values.share(f"PCT{order}") for order in (2, 4, 5)}
    plain = Differential(_characteristic(values), "half the sum" if model[0] in "35" else "sum")

    def harmonics(across: Across, *orders: int) -> tuple[Harmonic, ...]:
        return tuple(Harmonic(order, limit, across) for order in orders if (limit := limits[order]))

    if model[0] in "35":
        if values.is_on("HRSTR"):
            own: Across = "its own phase"
            return {"87R": replace(plain, blocking=harmonics(own, 5), restraining=harmonics(own, 2, 4))}
        across: Across = "its own phase" if values.is_on("IHBL") else "all phases"
        return {"87R": replace(plain, blocking=harmonics(across, 2, 4, 5))}
    restrains, blocks = ("E87HR", "E87HB") if model == "487E" else ("HRSTR", "HBLK")
    fifth, found = harmonics("its own phase", 5), {}
    if values.is_on(blocks):
        found["87HB"] = replace(plain, blocking=(*harmonics("all phases", 2, 4), *fifth))
    if values.is_on(restrains):
        found["87HR"] = replace(plain, blocking=fifth, restraining=harmonics("its own phase", 2, 4))
    return found or {"87R": plain}


def _phase_names(settings: RelaySettings) -> str:
    return "ABC" if settings.model == "487E" else "123"


def add_differential(builder: Builder) -> Transformer | None:
    """Add the differential's rules, and return what must be measured. None where it is off or not known."""
    values, phases, found = builder.values, _phase_names(builder.settings), None
    if len(names := winding_names(builder.settings)) < 2:
        builder.switch_off("87R", "87U", *(f"87{kind}{phase}" for kind in "RU" for phase in phases))
        return None
    with builder.reading(measured("87R"), measured("87U")):
        neutral = {f"E87T[{''.join(names)}]": ("1",), r"E87U": ("F", "Y", "N", "OFF"), "E87W\\d": ("Y", "Y1", "N")}
        idle = "".join(f"|{names}" for switch, names in _IDLE_WHEN_OFF.items() if values.text(switch) in ("N", "OFF"))
        builder.allow_only(r"[OUE]?87\w*|SLP\w*|PCT\d|IRS\w*", _KNOWN + idle, neutral)
        detector = values.first("DIRTR", usual=1.2, units=PER_UNIT), values.first("DIOPR", usual=1.2, units=PER_UNIT)
        found = Transformer(
            tuple(Winding(name, _tap(builder, name), *_matrix(values, name)) for name in names),
            _restrained_elements(values),
            values.is_on("DCRB"),
            detector if builder.settings.model == "487E" else None,
        )
    if values.settings.model.startswith("387") and values.text("E87W1") == "Y":
        hidden = [name for name in ("HRSTR", "PCT4", "DCRB") if values.text(name) not in ("", "N", "OFF")]
        builder.scheme.notes += [
            f"{name} was applied, but the relay offers it only with E87W1 = Y1." for name in hidden
        ]
    for bit in ("87R", "87U"):
        builder.add_element(bit, named(measured(bit)))
    builder.rules |= {"87T": any_of("87R", "87U")} if builder.settings.model == "487E" else dict[str, Term]()
    return found


def measure_differential(
    transformer: Transformer,
    settings: RelaySettings,
    currents: Callable[[int], Phasors],
    samples: Callable[[], tuple[Floats, Floats]],
    time_s: Floats,
    frequency_hz: float,
    *,
    is_filtered: bool,
) -> tuple[dict[str, Floats], Balance]:
    """Return the differential's bits, and what its first element to trip measured.

    `currents` gives the matched phasors of one harmonic, and `samples` the instants in cycles with the matched samples.
    """
    elements = transformer.elements
    balances = {
        bit: balance_of(one, currents, time_s, frequency_hz, "multiples of tap") for bit, one in elements.items()
    }
    bits: dict[str, Floats] = {}
    if transformer.external_fault and not is_filtered:
        secure = _high_security(*samples(), transformer.external_fault, time_s, frequency_hz)
        balances = {bit: replace(balance, is_secure=secure) for bit, balance in balances.items()}
        bits["CON"] = in_any_row(secure) * 1.0
    trips = {bit: balance.restrained_trip * 1.0 for bit, balance in balances.items()}
    if is_filtered and any(one.blocking or one.restraining for one in elements.values()):
        trips = {bit: UNKNOWN * rows for bit, rows in trips.items()}  # its harmonics are not in the record
    elif transformer.blocks_on_dc:
        trips = {bit: rows * ~_is_one_sided(*samples(), time_s * frequency_hz) for bit, rows in trips.items()}
    main = min(balances.values(), key=lambda balance: (not balance.trip.any(), balance.trip.argmax()))
    restrained, unrestrained = np.max(list(trips.values()), axis=0), main.unrestrained_trip * 1.0
    bits |= {bit: rows.max(0) for bit, rows in trips.items() if bit != "87R"}
    bits |= {measured("87R"): restrained.max(0), measured("87U"): unrestrained.max(0)}
    # Only the 487E's bits for each phase come after its blocking.
    by_phase = restrained if settings.model == "487E" else (main.above & ~main.is_restrained_by_harmonics) * 1.0
    for at, phase in enumerate(_phase_names(settings)):
        bits |= {f"87R{phase}": by_phase[at], f"87U{phase}": unrestrained[at]}
    return bits, main


def _high_security(cycles: Floats, samples: Floats, limits: tuple[float, float], time_s: Floats, hertz: float) -> Mask:
    """Return where each phase of a 487E is held to its second slope."""
    secure = np.zeros((3, len(time_s)), bool)
    for row, declared in zip(secure, external_fault(cycles, samples, *limits, _EXTERNAL_CYCLES), strict=True):
        for run in runs(declared):
            since_s = time_s - cycles[run.start] / hertz
            row |= (since_s >= 0) & (since_s < _HIGH_SECURITY_S)
    return secure


def _is_one_sided(cycles: Floats, samples: Floats, at_cycles: Floats) -> Mask:
    """Return where the last cycle of each phase's operating current flowed almost wholly one way."""
    operating, areas = samples.sum(0), []
    for half in (np.maximum(operating, 0), np.maximum(-operating, 0)):
        sums = np.cumsum(half, axis=1)
        areas.append([np.interp(at_cycles, cycles, row) - np.interp(at_cycles - 1, cycles, row) for row in sums])
    return np.min(areas, axis=0) < _LEAST_DC_RATIO * np.max(areas, axis=0)
