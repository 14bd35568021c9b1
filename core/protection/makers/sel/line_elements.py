"""The directional and distance elements of SEL's relays, under the names of their bits. Values are secondary."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from desat.core.measuring.loops import LOOPS, loop_of, loop_quantities, residual_compensation
from desat.core.numerics import Floats, Mask
from desat.core.protection.elements.directional import (
    LoadRegion,
    SequenceDirection,
    Ways,
    balanced_ways,
    is_unbalanced,
    sequence_ways,
)
from desat.core.protection.elements.distance import DistanceZone, Impedances, Supervisor, zone_pickup
from desat.core.protection.elements.phasors import BayPhasors
from desat.core.protection.logic.equations import Term
from desat.core.protection.logic.rules import UNKNOWN
from desat.core.protection.logic.scheme import measured
from desat.core.protection.makers.sel.builder import Builder, all_of, named
from desat.core.protection.makers.sel.values import AMPERES, DEGREES, OHMS, Values
from desat.core.protection.relay import Hold
from desat.core.records.formats.sel_settings import RelaySettings

_FORWARD_A, _REVERSE_A, _RESTRAINT, _LEAST_LOOP_A = 0.5, 0.25, 0.1, 0.1
"""The factory's values of 50FP, 50RP and a2, and the least current in a loop, where a listing hides them."""
_DIRECTION_BITS = tuple(f"32{letter}{way}" for letter in "QGP" for way in "FR")
_ZONE_SETTINGS = r"P|MP|MG|[PG]?D|[MX][PG]TC|[FR]|[RTS]?T?(MAG|ANG)|RBD|XPU|XD|GTSP|EXT[DMPG]"
"""What may follow Z1 and so on. The rest are the line's data, and settings of the direction and the schemes."""


@dataclass(frozen=True)
class RelayZone:
    """One characteristic of one zone."""

    bit: str
    bare_bit: str
    number: int
    settings: DistanceZone


@dataclass(frozen=True)
class LineElements:
    """The settings of a relay's directional and distance elements."""

    line: complex
    negative: SequenceDirection
    zero: SequenceDirection
    order: str
    """The ground elements go by the first of these that decides: Q for the negative sequence, V for the zero."""
    on_lost_potential: str
    """Y enables the forward elements, Y1 blocks them, and N does neither."""
    least_phase_a: float
    load: LoadRegion | None
    blocks_swings: bool
    zones: list[RelayZone] = field(default_factory=list)


def has_direction(settings: RelaySettings) -> bool:
    """Return whether the directional element is on. A line relay has it unless it is switched off."""
    switch = settings.text("EDIR" if settings.series == 700 else "E32")
    return switch != "N" if switch else "Z1ANG" in settings and not settings.model.startswith(("351", "7"))


def phase_zone_bit(settings: RelaySettings, number: int) -> str:
    """Return the bit of a phase zone. Newer relays name the reach Z1MP, which frees Z1P for the bit."""
    return f"Z{number}P" if "Z1MP" in settings else f"M{number}P"


def _turn(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))


def _sequence_direction(values: Values, sequence: int, letter: str) -> SequenceDirection:
    line = "Z1" if sequence else "Z0"
    forward = values.first(f"Z{sequence}F", usual=values.first(f"{line}MAG", usual=0, units=OHMS) / 2, units=OHMS)
    return SequenceDirection(
        _turn(values.first(f"{line}ANG", usual=80, units=DEGREES)),
        forward,
        values.first(f"Z{sequence}R", usual=forward + 0.1, units=OHMS),
        values.first("50FP", f"50{letter}FP", usual=_FORWARD_A, units=AMPERES),
        values.first("50RP", f"50{letter}RP", usual=_REVERSE_A, units=AMPERES),
        values.first(f"A{sequence}", usual=_RESTRAINT),
    )


def _load_region(values: Values) -> LoadRegion | None:
    if values.text("ELOAD") != "Y" or "ZLF" not in values:
        return None
    usual = {"NLAF": -30, "PLAF": 30, "PLAR": 150, "NLAR": 210}
    low, high, reverse_low, reverse_high = (values.first(k, usual=deg, units=DEGREES) for k, deg in usual.items())
    forward, reverse = (values.first(name, "ZLF", usual=0, units=OHMS) for name in ("ZLF", "ZLR"))
    return LoadRegion(forward, reverse, (low, high), (reverse_low, reverse_high))


def add_line_elements(builder: Builder) -> LineElements | None:
    """Add the rules of the zones, and return what must be measured. None where the line's angle is not known."""
    values, settings, found = builder.values, builder.settings, None
    builder.scheme.supervision += _DIRECTION_BITS[:2] if has_direction(settings) else []
    bare_zones = [measured(bit) for n in range(1, 6) for bit in (phase_zone_bit(settings, n), f"Z{n}G")]
    with builder.reading(*_DIRECTION_BITS, *bare_zones, *(measured(bit) for bit in bare_zones)):
        if "Z1ANG" in settings:
            builder.allow_only("$^", "", {"E32IV|EDIRIV": ("1",)} if "V" in values.text("ORDER") else None)
            angle = _turn(values.number("Z1ANG", 1, 90, DEGREES) or 85)
            found = LineElements(
                values.first("Z1MAG", usual=1, units=OHMS) * angle,
                _sequence_direction(values, 2, "Q"),
                _sequence_direction(values, 0, "G"),
                values.text("ORDER") or "QV",
                values.choice("ELOP", ("Y", "Y1", "N"), "Y1"),
                values.first("50P32P", "50PDIRP", usual=0, units=AMPERES),
                _load_region(values),
                values.text("EOOS") not in ("", "N"),
            )
    if any(name in settings for name in ("Z1P", "Z1MP", "Z1MG", "XG1", "Z2P", "Z2MP")):
        for number in range(1, 6):
            _add_zone(builder, number, found)
    return found


def _add_zone(builder: Builder, n: int, line: LineElements | None) -> None:
    phase_bit = phase_zone_bit(builder.settings, n)
    phase_reach = f"Z{n}MP" if phase_bit[0] == "Z" else f"Z{n}P"
    for bit, letter, mho, switches in (
        (phase_bit, "P", phase_reach, ("E21MP", "E21P")),
        (f"Z{n}G", "G", f"Z{n}MG", ("E21MG",)),
    ):
        shapes = (
            (measured(bit), mho, switches, None, f"Z{n}M{letter}TC"),
            (measured(measured(bit)), f"X{letter}{n}", (f"E21X{letter}",), f"R{letter}{n}", f"Z{n}X{letter}TC"),
        )
        terms = []
        for bare_bit, reach_name, enabling, width_name, control in shapes:
            with builder.reading(bare_bit):
                is_enabled = n <= builder.values.count(*enabling)
                if not (reach := builder.values.number(reach_name, 0.001, 1e4, OHMS) if is_enabled else None):
                    continue
                builder.allow_only(rf"Z{n}[A-Z]+", rf"Z{n}({_ZONE_SETTINGS})", {"EZ1EXT": ("N",)} if n == 1 else None)
                if line:
                    width = builder.values.first(width_name, usual=0, units=OHMS) if width_name else None
                    line.zones.append(RelayZone(bit, bare_bit, n, _zone(builder.values, line, n, letter, reach, width)))
            terms.append(all_of(named(bare_bit), builder.term(control, "1")))
        if terms:
            builder.add_element(bit, Term("OR", tuple(terms)))
        else:
            builder.switch_off(bit)
    builder.add_timed(f"{phase_bit}T", (phase_bit,), f"Z{n}PD")
    builder.add_timed(f"Z{n}GT", (f"Z{n}G",), f"Z{n}GD")
    builder.add_timed(f"Z{n}T", (phase_bit, f"Z{n}G"), f"Z{n}D")


def _zone(values: Values, line: LineElements, n: int, letter: str, reach: float, width: float | None) -> DistanceZone:
    is_ground, is_reverse = letter == "G", n > 2 and values.choice(f"DIR{n}", ("F", "R"), "F") == "R"
    suffix = "1" if n == 1 else "R" if is_reverse else ""
    zero = values.first("Z0MAG", usual=abs(line.line), units=OHMS) * line.zero.angle
    by_line = residual_compensation(line.line, zero)
    size = (
        values.first(f"K0M{suffix}", "K0M", "K0M1", usual=abs(by_line))
        if values.text("K0M1") != "AUTO"
        else abs(by_line)
    )
    angle = values.first(f"K0A{suffix}", "K0A", "K0A1", usual=math.degrees(cmath.phase(by_line)), units=DEGREES)
    capacitor = values.number("XC", 0, 1e4, OHMS) if n == 1 and values.text("ESERCMP") == "Y" else None
    detectors = (f"50L{n}",) if is_ground else (f"50PP{n}", f"Z50P{n}")
    return DistanceZone(
        is_ground,
        is_reverse,
        line.line / abs(line.line),
        reach,
        width,
        k0=size * _turn(angle),
        tilt=_turn(values.first(f"TANG{letter}", "TANG", "T", usual=0, units=DEGREES)),
        is_polarised_by_i0=values.text("XGPOL") == "IG",
        least_loop_a=values.first(*detectors, usual=_LEAST_LOOP_A, units=AMPERES),
        least_residual_a=values.first(f"50GZ{n}", f"Z50G{n}", usual=0, units=AMPERES) if is_ground else 0.0,
        beyond_capacitor=line.line - 1j * capacitor if capacitor else None,
    )


@dataclass(frozen=True, eq=False)
class Supervision:
    """The supervision that is not modelled, as the record has it."""

    recorded: Mapping[str, Floats]
    lost_potential: Mask
    is_as_recorded: bool
    """The samples and the settings are those that the relay had, so its blocking bits hold as they are."""
    has_swing: bool

    def on(self, *names: str) -> Mask:
        """Return where any of these recorded bits is on."""
        bits = (self.recorded[name] for name in names if name in self.recorded)
        return np.asarray(np.any([np.zeros(len(self.lost_potential)), *bits], axis=0))


def measure_line(
    line: LineElements, phasors: BayPhasors, supervision: Supervision
) -> tuple[dict[str, Floats], list[Hold]]:
    """Return the directional bits and the zones' bare bits, and what held any zone that the fault lay in."""
    zero, positive, _ = np.abs(phasors.current_sequences)
    has_ground = (3 * zero > line.zero.reverse_a) & (zero > 0.5 * line.zero.restraint * positive)
    unbalanced = is_unbalanced(phasors, line.negative.restraint)
    lost = supervision.lost_potential & (line.on_lost_potential != "N")
    bits: dict[str, Floats] = _directions(line, phasors, supervision, has_ground, unbalanced, lost)
    holds = list[Hold]()
    for zone in line.zones:
        settings, loops = zone.settings, LOOPS[:3] if zone.settings.is_ground else LOOPS[3:]
        direction = f"32{'G' if settings.is_ground else 'P'}{'R' if settings.is_reverse else 'F'}"
        open_poles = np.array([supervision.on("3PO", *(f"SPO{k}" for k in loop.rstrip("G"))) for loop in loops])
        needs = [
            Supervisor(~lost, "loss of potential blocked it"),
            Supervisor(~open_poles, "a pole was open"),
            Supervisor(bits[direction] == 1, f"the directional bit {direction} stayed off"),
        ]
        blocks = [f"OSB{zone.number}", *(["CVTBL"] if zone.number == 1 else [])]
        blocked = supervision.on(*blocks)
        is_unknown = line.blocks_swings and supervision.has_swing and blocks[0] not in supervision.recorded
        free, held = zone_pickup(phasors, settings, has_ground, unbalanced, needs)
        # What the relay's own blocking would have done on other currents, or with other settings, is not known.
        if_blocked = 0.0 if supervision.is_as_recorded and not is_unknown else UNKNOWN
        bits[zone.bare_bit] = np.where(free, np.where(blocked | is_unknown, if_blocked, 1.0), 0.0)
        if free.any() and not bits[zone.bare_bit].any():
            held = f"{' or '.join(name for name in blocks if supervision.on(name).any())} blocked it"
        holds += [Hold(zone.bit, held)] if held else []
    picked_up = {zone.bit for zone in line.zones if bits[zone.bare_bit].any()}
    return bits, [hold for hold in dict.fromkeys(holds) if hold.element not in picked_up]


def _directions(
    line: LineElements, phasors: BayPhasors, supervision: Supervision, has_ground: Mask, unbalanced: Mask, lost: Mask
) -> dict[str, Floats]:
    """Return the bits 32QF, 32GF and 32PF, and their reverse ones."""
    is_allowed = ~lost & ~supervision.on("SPO", "3PO")
    negative = Ways(*(way & is_allowed for way in sequence_ways(phasors, 2, line.negative)))
    ground = np.zeros((2, len(lost)))
    for letter in "" if line.order == "OFF" else line.order:
        is_open = (ground.max(0) < 1) & has_ground & is_allowed
        if letter in "QV":
            ways = negative if letter == "Q" else sequence_ways(phasors, 0, line.zero)
            ground = np.maximum(ground, np.array(ways) * is_open * np.where(ground.any(0), UNKNOWN, 1))
        else:
            # Current polarisation, and the elements for unearthed networks, are not modelled.
            ground = np.maximum(ground, UNKNOWN * is_open)
    is_fault = np.abs(phasors.currents).min(0) > line.least_phase_a
    is_fault &= ~line.load.holds(phasors) if line.load else True
    balanced = balanced_ways(phasors, line.negative.angle, ~unbalanced & ~lost & is_fault)
    phase = np.array(negative) | np.array(balanced)
    bits = dict(zip(_DIRECTION_BITS, np.concatenate([np.array(negative), ground, phase]).astype(float), strict=True))
    if line.on_lost_potential == "Y":
        bits |= {name: np.maximum(bit, lost) for name, bit in bits.items() if name.endswith("F")}
    return bits


def impedances_of(line: LineElements, phasors: BayPhasors, fault_type: str | None) -> Impedances | None:
    """Return the loops and the zones of the faulted loop, for a plot. None without such zones."""
    loop = loop_of(fault_type) if fault_type else ""
    zones = [zone for zone in line.zones if loop and zone.settings.is_ground == loop.endswith("G")]
    if not zones or phasors.voltages is None:
        return None
    pairs = np.array([loop_quantities(one, phasors.voltages, phasors.currents, zones[0].settings.k0) for one in LOOPS])
    outlines, names = tuple(zone.settings.outline() for zone in zones), tuple(zone.bit for zone in zones)
    return Impedances(
        lambda: pairs[:, 0] / (pairs[:, 1] + 1e-12), (loop,), outlines, line.line, None, names, "secondary"
    )
