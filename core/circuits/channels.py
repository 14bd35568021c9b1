"""What one channel is, from its unit, its phase field, the whole words of its name, and its signal."""

import re
from dataclasses import dataclass

import numpy as np

from desat.core.numerics import Floats, runs
from desat.core.records.edits import Kind
from desat.core.records.record import AnalogChannel

# Cyrillic letters that are typed for the Latin ones they look like.
_LOOKALIKES = str.maketrans("АВСЕКМНОРТХІ", "ABCEKMHOPTXI")
_AMPERES = re.compile(r"(K|M|KILO|MILLI|千|毫)?(A|AMPS?|AMP[EÈ]RES?|AMПEP|安培?)([ /(_.].*|PRIM?|SEC)?")
_VOLTS = re.compile(r"(K|M|KILO|千)?(V|B|VOLTS?|伏特?)([ /(_.].*)?")
_RATINGS = re.compile(r"(?:[X×*/]|I ?/)? ?(?:(I)|[UV]) ?_?(?:N|NOM|R|RATED|HOM|H)|[X×] ?(CT)")
_RATE_OF_CHANGE = re.compile(r"A ?/ ?[MUΜ]?S(EC)?|.*\bD ?\(?I.{0,12}/ ?DT\b.*|.*\bDI\w{0,3}_?DT.*")
"""A Rogowski coil's own signal, by its unit or its name."""
_NO_UNIT = ("", "NONE", "ONE", "PU", "P.U.", "-", "O.E.", "N/A")
_CURRENT_NAME = re.compile(
    r"(^|[^A-Z])3?I(L?[0-4]|[ABCNGEORSTY])?([^A-Z]|$)|^I(?!D[CNV]|NP|ND|NT)|CURR|(^|[^A-ZА-Я])TOK|电流|電流"
)
_VOLTAGE_NAME = re.compile(r"(^|[^A-Z])3?[UV]([ABCN0]|AB|BC|CA|L[123])[NGE]?([^A-Z]|$)|^3?[UV]([^A-Z]|$)|VOLT|电压")
_RESIDUAL_NAME = re.compile(
    r"3[IUV][0O]|(^|[^A-Z])[IUV][_ ]?[NGE0O][STUWXYZ]?([^A-Z]|$)|RESID|NEUT|GROUND|EARTH|PHASE\W*N$|零序"
)


def _word(words: str, symbols: str) -> re.Pattern[str]:
    """Return a whole word, alone or run together with a quantity's symbol and phase, as in IARMS or IDIFFL1."""
    symbol, phase = r"(3?[IUV](L?[0-3]|[ABCNG]{1,2})?)?", r"(L?[1-3]|[ABC])?"
    return re.compile(rf"(?<![A-ZА-Я]){symbol}({words}){phase}(?![A-ZА-Я])|{symbols}")


_MAGNITUDE_WORD = _word(r"T?RMS|MAG|MAGNITUDE|ANG|ANGLE|THD|HARM\w*|FREQ\w*|УГOЛ|ДEЙCTB\w*", "有效值|幅值|相角")
_RELAY_SYMBOLS = r"(?<![A-Z])(?:(?:I_?CD|D_?I|I_?OP|I_?RT)_?(?:L?[1-3]|[ABC])|I_?D_?L[1-3]|IOP|IRT)(?![A-Z0-9])"
"""Makers' symbols for a differential, operate or restraint current: ICDA, dIA, IDL1, IOP1, IRT1."""
_RELAY_WORD = _word(r"BIAS|RESTR\w*|DIFF|DIFFERENTIAL|DIF|ДИФ\w*|TOPM\w*", f"差流|制动|{_RELAY_SYMBOLS}")
_WHOLE_RELAY_WORD = re.compile(r"BIAS|RESTR(AIN(T|ED|ING)?)?|DIFF?|DIFFERENTIAL|ДИФФ?|ДИФФEPEHЦ\w*|TOPM(OЗ\w*|OЖ\w*)?")


@dataclass(frozen=True)
class Role:
    """What a channel measures, and why it is not taken for a current if it is not."""

    kind: Kind
    why_not_a_current: str | None = None
    by_name: bool = False
    """It has a current's unit and waveform, and only its name says that it is no CT's."""


def plain(text: str) -> str:
    """Return a label in capitals, with look-alike letters made Latin."""
    return text.strip().upper().translate(_LOOKALIKES)


def _unit(channel: AnalogChannel) -> str:
    return plain(channel.unit).strip("[]()")


def _stated_kind(channel: AnalogChannel) -> Kind:
    unit, name = _unit(channel), plain(channel.name)
    if _RATE_OF_CHANGE.fullmatch(unit.lstrip("K")) or _RATE_OF_CHANGE.fullmatch(name):
        return "other"
    if _AMPERES.fullmatch(unit):
        return "voltage" if re.fullmatch(r"U([ABCN]|AB|BC|CA)", name) else "current"
    if _VOLTS.fullmatch(unit):
        return "voltage"
    if rating := _RATINGS.fullmatch(unit):
        return "current" if rating[1] or rating[2] else "voltage"
    if unit in _NO_UNIT:
        return "voltage" if _VOLTAGE_NAME.search(name) else "current" if _CURRENT_NAME.search(name) else "other"
    return "other"


def kind_of(channel: AnalogChannel) -> Kind:
    """Return what a channel measures, judged by its labels alone."""
    name = plain(channel.name)
    derived = _RELAY_WORD.search(name) and not only_begins_like_a_relay_word(channel)
    return "other" if _MAGNITUDE_WORD.search(name) or derived else _stated_kind(channel)


def role_of(channel: AnalogChannel, waveform: slice, per_cycle: int) -> Role:
    """Return what a channel measures, judged by its labels and its samples.

    `waveform` is the record's longest stretch that is sampled fast enough, at `per_cycle`.
    """
    kind, name = _stated_kind(channel), plain(channel.name)
    if kind == "other":
        return Role(kind, "Neither unit nor name says it is a current.")
    if _MAGNITUDE_WORD.search(name) and not _alternates(channel.values[waveform], per_cycle):
        return Role("other", "A value that the device derived, not a CT's waveform.")
    if kind == "voltage":
        return Role(kind, "A voltage, not a current.")
    if np.isnan(channel.raw).all():
        return Role(kind, "Every sample is missing.")
    if _is_magnitude(channel.values[waveform], per_cycle):
        return Role(
            "other", "It never changes sign or alternates: a magnitude or a direct current, not an AC waveform."
        )
    if _RELAY_WORD.search(name):
        by_name = _alternates(channel.values[waveform], per_cycle)
        if not (by_name and only_begins_like_a_relay_word(channel)):
            return Role(
                "other", "Its name says that the relay derived it. Include it if it is a CT's current.", by_name
            )
    return Role(kind)


def _alternates(values: Floats, per_cycle: int) -> bool:
    values, half = np.nan_to_num(values[:200_000]), per_cycle // 2
    if not half or len(values) < 2 * per_cycle or not values.min() < 0 < values.max():
        return False
    swing = values[half:] - values[:-half]
    return bool(swing @ swing > 1.5 * (values @ values))


def _is_magnitude(values: Floats, per_cycle: int) -> bool:
    values = values[np.isfinite(values)]
    if len(values) <= 3 * per_cycle or values.min() < 0 < values.max():
        return False
    # A small current, or an idle input's noise, can ride on the recorder's offset. A magnitude changes slowly.
    # Inrush may pulse one way twice a cycle, which a step of half a cycle would not show.
    steps = (max(per_cycle // parts, 1) for parts in (2, 4))
    quick = any(np.var(values[step:] - values[:-step]) > values.var() for step in steps)
    if quick and np.abs(values).min() < 10 * np.ptp(values):
        return False
    # Even one-sided inrush comes back to zero in every cycle.
    away = runs(np.abs(values) > 0.1 * np.abs(values).max())
    return any(run.stop - run.start > 1.2 * per_cycle for run in away) and len(np.unique(values[:100_000])) > 12


def is_in_ratings(channel: AnalogChannel) -> bool:
    """Return whether a channel's values are multiples of the rated current or voltage."""
    return bool(_RATINGS.fullmatch(_unit(channel)))


def base_units(channel: AnalogChannel) -> float | None:
    """Return amperes or volts in one of the channel's units; None where the unit is neither."""
    found = _AMPERES.fullmatch(_unit(channel)) or _VOLTS.fullmatch(_unit(channel))
    if not found:
        return None
    return 1.0 if not found[1] else 1e3 if found[1] in ("K", "KILO", "千") else 1e-3


def only_begins_like_a_relay_word(channel: AnalogChannel) -> bool:
    """Return whether a name merely starts like one of a relay's own quantities."""
    found = _RELAY_WORD.search(plain(channel.name))
    return bool(found and found[3] and not _WHOLE_RELAY_WORD.fullmatch(found[3]))


def is_named_residual(channel: AnalogChannel) -> bool:
    """Return whether a channel's name or phase marks it as a residual or neutral."""
    return plain(channel.phase) in ("N", "G", "E", "0", "O") or bool(_RESIDUAL_NAME.search(plain(channel.name)))
