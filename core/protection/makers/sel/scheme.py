"""An SEL relay's whole model: the equations in its settings, its elements, and the logic that is built into it."""

import re
from dataclasses import dataclass
from functools import partial

from desat.core.protection.elements.alpha_plane import Restraint
from desat.core.protection.logic.equations import OFF, Term
from desat.core.protection.logic.rules import Latch, Timer, inputs_of
from desat.core.protection.logic.scheme import TRIP_CONDITION, Scheme
from desat.core.protection.makers.sel import bits
from desat.core.protection.makers.sel.builder import Builder, all_of, any_of, named
from desat.core.protection.makers.sel.line_differential import add_line_differential
from desat.core.protection.makers.sel.line_elements import LineElements, add_line_elements, phase_zone_bit
from desat.core.protection.makers.sel.overcurrent import Level, add_overcurrents
from desat.core.protection.makers.sel.selogic import parsed
from desat.core.protection.makers.sel.transformer import Transformer, add_differential, is_transformer_relay
from desat.core.protection.makers.sel.values import NotModelledError, SettingError, Values
from desat.core.records.formats.sel_settings import RelaySettings

_TRANSFORMER_TRIPS = r"TR[1-5STUWXY]|TRXFMR|MTU[1-3]"
_EQUATION = re.compile(
    rf"TR(COMMD?|SOTF|QUAL)?|{_TRANSFORMER_TRIPS}|DT[ABCT]|E87DTT|REMTRIP|ULTR(IP)?|PT[123ABC]|BT|52A|"
    r"(5[01]|67)\w*TC\d*|Z\d[MX][PG]TC|[SL]V\d+|S\dV\d|(SET|RST)\d+|P[SM]V\d+|PLT\d+[SR]|P[CS]T\d+(IN|R)|OUT\d+|TMB\d[AB]"
)
_RECEIVED_TRIPS = ("DTA", "DTB", "DTC", "DTT", "REMTRIP")
_SIGNALS = {
    "PT": "the permissive signal PT",
    "SOTFE": "the switch-onto-fault logic",
    "87DTT": "the remote differential trip",
    **{name: f"the transfer trip {name}" for name in _RECEIVED_TRIPS},
}
_TRIP_BITS = ("TRIP", "TRP", "3PT")
_TRANSFORMER_TRIP_BITS = ("TRIP", "TRIPXFMR", "TRPXFMR", *(f"{k}{n}" for k in ("TRIP", "TRP") for n in "12345STUWXY"))


@dataclass(frozen=True, eq=False)
class Model:
    """A relay's rules, and the settings of what it measures."""

    settings: RelaySettings
    scheme: Scheme
    levels: list[Level]
    line: LineElements | None
    transformer: Transformer | None
    line_differential: dict[str, Restraint] | None
    errors: dict[str, SettingError]
    """The settings that could not be read, by the bits that they leave unknown."""


def trip_equations(settings: RelaySettings) -> list[str]:
    """Return the equations that trip at once. A transformer relay has one for each breaker."""
    pattern = _TRANSFORMER_TRIPS if is_transformer_relay(settings) else "TR|TRQUAL"
    return [name for name in settings.entries if re.fullmatch(pattern, name)]


def model_of(settings: RelaySettings, frequency_hz: float, *, has_remote_end: bool = False) -> Model:
    """Build the model. A bad setting raises nothing here: it is kept in `errors`.

    A line differential is modelled only where the remote currents are known.
    """
    builder = Builder(Values(settings, frequency_hz))
    _add_equations(builder)
    _add_timers_and_latches(builder)
    is_transformer = is_transformer_relay(settings)
    line = None if is_transformer else add_line_elements(builder)
    transformer = add_differential(builder) if is_transformer else None
    levels = add_overcurrents(builder)
    alpha = add_line_differential(builder) if has_remote_end else None
    _add_trip(builder)
    _switch_off_the_rest(builder)
    scheme, changed = builder.scheme, [name for name, one in settings.entries.items() if one.place == "changed"]
    lines = (re.fullmatch(r"(PSV\d+|[SL]V\d+)|(PLT\d+)[SR]|(P[CS]T\d+)IN", name) for name in settings.entries)
    scheme.order = {found[1] or found[2] or found[3] + "Q": at for at, found in enumerate(lines) if found}
    scheme.signals, scheme.trip_bits = _SIGNALS, _TRANSFORMER_TRIP_BITS if is_transformer else _TRIP_BITS
    scheme.trip_equations = (*trip_equations(settings), "TRCOMM", "TRCOMMD", "TRSOTF")
    scheme.is_independent, scheme.is_touched = bits.is_independent, partial(bits.is_touched, changed=changed)
    return Model(settings, scheme, levels, line, transformer, alpha, builder.errors)


def _add_equations(builder: Builder) -> None:
    for name, setting in builder.settings.entries.items():
        is_forced_bit = setting.place == "changed" and setting.comment == "a bit"
        if _EQUATION.fullmatch(name) or is_forced_bit:
            with builder.reading(name):
                builder.rules[name] = builder.values.equation(name)


def _add_timers_and_latches(builder: Builder) -> None:
    values = builder.values
    for name in builder.settings.entries:
        if found := re.fullmatch(r"(PLT\d+)S|SET(\d+)", name):
            reset = builder.term(f"{found[1]}R" if found[1] else f"RST{found[2]}")
            builder.rules[found[1] or f"LT{found[2]}"] = Latch(named(name), reset)
        elif found := re.fullmatch(r"(SV\d+|S\dV\d)|(PCT\d+)IN", name):
            stem = found[1] or found[2]
            with builder.reading(bit := stem + ("T" if found[1] else "Q")):
                builder.rules[bit] = Timer(
                    named(name), values.seconds(stem + "PU") or 0.0, values.seconds(stem + "DO") or 0.0
                )
        elif found := re.fullmatch(r"(PST\d+)IN", name):
            with builder.reading(bit := found[1] + "Q"):
                builder.rules[bit] = Timer(
                    named(name), values.seconds(found[1] + "PT"), reset=builder.term(found[1] + "R")
                )


def _add_scheme(builder: Builder) -> None:
    """Add the trip by a communications scheme: permissive (POTT), unblocking (DCUB) or blocking (DCB)."""
    settings, values, rules = builder.settings, builder.values, builder.rules
    kind, overreaching = values.text("ECOMM"), any_of(*(k for k in ("TRCOMM", "TRCOMMD") if k in settings))
    reverse = (phase_zone_bit(settings, 3), "Z3G", "67G3", "67Q3") if values.text("DIR3") == "R" else ()
    guards = [name for name in reverse if name in builder.scheme.elements]
    rules["Z3RB"] = Timer(any_of(*guards), 0.0, values.seconds("Z3RBD") or 0.0)
    rules["BTX"] = Timer(named("BT"), 0.0, values.seconds("BTXD") or 0.0)
    rules["KEY"] = all_of(overreaching, parsed("NOT Z3RB"))
    # The overreaching elements of a blocking scheme wait for the far end's signal to arrive.
    for bit, sources, delay in (
        ("Z2PGS", (phase_zone_bit(settings, 2), "Z2G"), "21SD"),
        ("67QG2S", ("67Q2", "67G2"), "67SD"),
    ):
        builder.add_timed(bit, tuple(name for name in sources if name in rules) or sources, delay)
    if kind == "DCB":
        rules["COMPRM"] = all_of(overreaching, parsed("NOT BTX"))
    elif kind.startswith("POTT"):
        rules["COMPRM"] = all_of(overreaching, named("PT"), parsed("NOT Z3RB"))
    elif kind.startswith("DCUB"):
        rules["COMPRM"] = all_of(overreaching, named("PTRX"), parsed("NOT Z3RB"))
    else:
        raise NotModelledError(f"ECOMM = {kind}")


def _add_trip(builder: Builder) -> None:
    settings, rules = builder.settings, builder.rules
    starts = [*trip_equations(settings), *(name for name in _RECEIVED_TRIPS if name in settings)]
    if "87OP" in rules:
        starts.append("87OP")  # the 411L's differential trips without its trip equation
    if "E87DTT" in settings:
        rules["87DTT"] = OFF if settings.text("E87L") == "N" else parsed("87DTTRX AND E87DTT")
        starts.append("87DTT")
    rules["PT"] = named("PT1")
    if not settings.text("ECOMM").startswith("DCUB"):
        rules["PTRX"] = named("PT1")  # unblocking also lets a lost channel permit the trip, which is not modelled
    if ("TRCOMM" in settings or "TRCOMMD" in settings) and settings.text("ECOMM") not in ("", "N"):
        with builder.reading("COMPRM"):
            _add_scheme(builder)
        starts.append("COMPRM")
    if "TRSOTF" in settings and settings.text("ESOTF") != "N":
        rules["SOTFT"] = parsed("TRSOTF AND SOTFE")
        starts.append("SOTFT")
    rules[TRIP_CONDITION] = any_of(*starts)
    with builder.reading("TDUR"):
        least_s = builder.values.seconds("TDURD") or builder.values.seconds("TDUR3D") or 0.0
        rules["TDUR"] = Timer(Term("RISES", (named(TRIP_CONDITION),)), 0.0, least_s)
    unlatch = builder.term("ULTR" if "ULTR" in settings else "ULTRIP", "1")
    is_over = all_of(unlatch, Term("NOT", (named(TRIP_CONDITION),)), parsed("NOT TDUR"))
    rules["TRIP"] = Latch(named(TRIP_CONDITION), is_over)


def _switch_off_the_rest(builder: Builder) -> None:
    """Hold off the variables that are not enabled or never set, and the unmodelled elements that are set off."""
    settings = builder.settings
    has_lines = any(re.match(r"P(SV|LT|CT|ST)\d", name) for name in settings.entries)
    for name in {name for rule in builder.rules.values() for name in inputs_of(rule)}:
        numbered = re.fullmatch(r"(SV|LT)(\d+)T?", name)
        is_unset = name not in builder.rules and name not in settings and name not in builder.errors
        with builder.reading():
            is_beyond = numbered and builder.values.count("ESV" if numbered[1] == "SV" else "ELAT") < int(numbered[2])
            is_unused = is_unset and has_lines and re.fullmatch(r"PSV\d+|P[CS]T\d+Q", name)
            if is_beyond or is_unused or (name not in builder.rules and bits.is_switched_off(name, settings)):
                builder.switch_off(name)
