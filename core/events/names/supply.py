"""The tests for what comes from the supply: an interruption, a dip, a swell, a swing or its frequency."""

from collections.abc import Sequence

import numpy as np

from desat.core.events.bays import Bay
from desat.core.events.fault_stages import direction_of
from desat.core.events.finding import Finding
from desat.core.events.names import signs
from desat.core.events.names.signs import DEEP_DIP, DIP, INTERRUPTION, percent
from desat.core.events.stages import CLEAR, LAST_WHOLE_CYCLE, Stage
from desat.core.events.table import HOP, PER_CYCLE
from desat.core.measuring.waves import CYCLE
from desat.core.numerics import runs

_STILL_FED = 0.3
"""A circuit that keeps this share of its load still has a supply."""
_RUNDOWN_CYCLES = 50
"""Motors may hold a dead bus up for so long."""
_NEVER_LEFT = 0.97
"""A bus that is back at this share of its voltage meanwhile was not interrupted then."""
_SWELL = 1.1
"""A voltage over this share of what it was has swelled."""
_HYSTERESIS = 0.02
"""The share of the voltage by which a dip must be over."""
_WAS_THERE = 0.3
"""A voltage under this share of the nominal one was gone before the dip."""
_OWN_CURRENT = 3
"""A current that rises to this many times the load is the cause of a dip, and no answer to it."""
_STANDING_DIP = 0.8
"""A record opens in a dip if a voltage is under this share of the level at which it then settles."""
_SETTLED_CYCLES = 5
"""It must hold that level for so long."""
_OPENING_COLUMNS = 4
"""The dip is measured in the first two and a half cycles."""
_RATED_SECONDARY_V = (52, 73)
"""A VT's rated voltage to earth lies between these, with a tenth to spare."""
_UNBALANCED_BUS = 0.06
"""A healthy bus has less than this share of negative sequence."""
_RUNAWAY = 0.01
"""A frequency that moves by this share is beyond any healthy grid's."""
_OFF_NOMINAL = 0.02
"""A frequency that stands off its nominal value by this share is an event."""
_FREQUENCY_CYCLES = 5
"""It is measured over so many cycles, so that a jump in phase is no change of frequency."""
_SWING_CYCLES = (10, 150)
"""The fewest cycles in which a swing can show, and the most that are looked at."""
_SMOOTH = 0.12
"""A current that bends by this share of its range in half a cycle has stepped."""
_SWING_BALANCE = 0.2
"""In a swing the phase currents differ by less than this share of the largest."""
_SWING_REACH = 0.4
"""The current moves by at least this share of its largest."""
_SWING_VOLTAGE = 0.03
"""The voltage moves by at least this share of the nominal one."""
_SWING_RETURN = 0.3
"""The current both rises and falls by this share of its range."""
_OPPOSED = -0.7
"""The correlation of the current and the voltage is under this."""
_STILL_SWINGING = 0.02
"""The swing lasts while the current moves by this share of its range in two cycles."""
_UNDER_WAY = 0.05
"""A swing is under way as the record opens if the current moves by this share in three cycles."""


def interruption(stage: Stage) -> Finding | None:
    """Return an interruption, where all the voltages and any current stop."""
    bus = stage.bay.bus
    if bus is None or not stage.was_live or stage.after(1.5).largest > max(_STILL_FED * stage.load, stage.bay.floor):
        return None
    highest = bus.between_lines.max(0)[stage.start :] / stage.before.voltage_sequences[1]
    dead = next((run for run in runs(highest < INTERRUPTION) if run.stop - run.start > CYCLE // 2), None)
    if (
        dead is None
        or dead.start > _RUNDOWN_CYCLES * CYCLE
        or highest[2 * CYCLE : dead.start].max(initial=0) > _NEVER_LEFT
    ):
        return None
    back = np.flatnonzero(highest[dead.stop :] > 1 / 2)
    end = stage.start + dead.stop + int(back[0]) + CYCLE // 2 if len(back) else None
    evidence = f"All of {bus.group.name} fall under {percent(INTERRUPTION)}"
    return Finding(
        "interruption",
        stage.start,
        end,
        "",
        evidence + (", and the current stops" if stage.bay.currents else "") + ".",
    )


def dip(stage: Stage) -> Finding | None:
    """Return a dip, where a voltage falls and this circuit carries no fault."""
    bus = stage.bay.bus
    lowest = min(stage.remaining(stage.after(cycles)) for cycles in (0, 0.5, 1.5))
    if (
        bus is None
        or lowest > DIP
        or stage.start < LAST_WHOLE_CYCLE
        or signs.only_shifts_the_neutral(stage)
        or signs.is_voltage_alone(stage)
    ):
        return None
    if stage.peak > _OWN_CURRENT * stage.load and direction_of(stage) == "ahead" and lowest > DEEP_DIP:
        return None  # this circuit's own current makes it, and that is what must be told
    sizes = np.concatenate([bus.waves.sizes, bus.between_lines])
    sizes = sizes[sizes[:, stage.quiet] > _WAS_THERE * bus.nominal]
    shares = (sizes[:, stage.start :] / np.minimum(sizes[:, [stage.quiet]], bus.nominal)).min(0)
    deepest = int(shares[: 2 * CYCLE].argmin())
    back = np.flatnonzero(shares[deepest:-CYCLE] > max(DIP + _HYSTERESIS, (1 + shares[deepest]) / 2))
    end = stage.start + deepest + int(back[0]) + CYCLE // 4 if len(back) else None
    # A window across either edge can read lower than the voltage ever was, so only those within the dip count.
    whole = shares[: None if end is None else end - stage.start]
    within = whole[CYCLE // 4 : max(len(whole) - 3 * CYCLE // 2, 0)]
    lowest = float((within if len(within) else whole).min())
    evidence = f"{bus.group.name} falls to {percent(lowest)} of what it was"
    if stage.bay.currents and stage.bay.left[stage.start : end].any():
        evidence += "; a saturated CT may hide a fault's current"
    elif stage.bay.currents:
        evidence += ", with no fault current in this circuit"
    return Finding("dip", stage.start, end, f"to {percent(lowest)}", evidence + ".")


def standing_dip(stage: Stage) -> Finding | None:
    """Return a dip in which the record opens. It is known by the voltage's return to a level that it then holds."""
    if (bus := stage.bay.bus) is None:
        return None
    lines, (_, positive, negative) = bus.between_lines[:, ::HOP], bus.table.sequences[:, :_OPENING_COLUMNS]
    settled = float(np.median(lines[:, -_SETTLED_CYCLES * PER_CYCLE :].max(0)))
    shares = lines.min(0) / (settled + 1e-30)
    back = next((run for run in runs(shares > DIP) if run.stop - run.start > _SETTLED_CYCLES * PER_CYCLE), None)
    lowest = float(shares[:_OPENING_COLUMNS].min())
    if back is None or shares[0] > DIP or settled < DIP * bus.nominal or not INTERRUPTION < lowest < _STANDING_DIP:
        return None
    # A healthy voltage that then swells looks the same, unless the VT's rating or an unbalance tells.
    is_rated = _RATED_SECONDARY_V[0] < settled * bus.factor / np.sqrt(2) < _RATED_SECONDARY_V[1]
    if not is_rated and (negative < _UNBALANCED_BUS * positive).all():
        return None
    end = int(np.diff(shares[: back.start + 1]).argmax()) * HOP + CYCLE
    evidence = f"{bus.group.name} is at {percent(lowest)} of the level to which it returns."
    return Finding("dip", 0, end, f"to {percent(lowest)}", evidence)


def swell(stage: Stage) -> Finding | None:
    """Return a swell.

    It is measured between lines, so that a shifted neutral is none; and from the usual voltage, so that a dip's end is
    none.
    """
    bus = stage.bay.bus
    if bus is None or stage.start < LAST_WHOLE_CYCLE or bus.between_lines[:, stage.quiet].min() < DIP * bus.nominal:
        return None
    shares = (bus.between_lines[:, stage.start :] / np.maximum(bus.between_lines[:, [stage.quiet]], bus.nominal)).max(0)
    if shares[CYCLE // 2 : CYCLE].min(initial=np.inf) < _SWELL or stage.voltage < DIP:
        return None
    back = np.flatnonzero(shares[CYCLE:-CYCLE] < (1 + shares[CYCLE // 2]) / 2)
    end = stage.start + CYCLE + int(back[0]) + CYCLE // 2 if len(back) else None
    # The voltage may take cycles to rise, so its size is the highest that it holds for two cycles.
    during = shares[: len(shares) if end is None else end - stage.start - CYCLE + 1]
    width = min(2 * CYCLE, len(during))
    highest = percent(float(np.median(np.lib.stride_tricks.sliding_window_view(during, width)[::8], axis=1).max()))
    return Finding("swell", stage.start, end, f"to {highest}", f"{bus.group.name} rises to {highest} of what it was.")


def frequency_excursion(bay: Bay, findings: Sequence[Finding]) -> list[Finding]:
    """Return any excursion of the frequency while the bus is live.

    One that runs down, or rings once its line is open, has no system's frequency.
    """
    step = _FREQUENCY_CYCLES * CYCLE
    ends = [
        found.start
        for found in findings
        if found.kind in ("interruption", "dip") or any(pole.opened for pole in found.courses)
    ]
    if bay.bus is None or (stop := min([bay.count - CYCLE, *ends])) < 4 * step:
        return []
    positive = bay.bus.sequence(1, slice(stop))
    weak = np.flatnonzero(np.abs(positive) < DEEP_DIP * bay.bus.nominal)
    angles = np.unwrap(np.angle(positive[: weak[0] if len(weak) else stop]))[::step]
    if len(angles) < 4:
        return []
    shares = np.median(np.lib.stride_tricks.sliding_window_view(np.diff(angles), 3), axis=1) / (
        2 * np.pi * _FREQUENCY_CYCLES
    )
    moved, hertz = np.abs(shares - shares[0]), bay.grid.frequency_hz * (1 + shares)
    if moved.max() > _RUNAWAY:
        reached = hertz[moved.argmax()]
        detail = f"{'falls' if reached < hertz[0] else 'rises'} from {hertz[0]:.1f} to {reached:.1f} Hz"
        start = step * (1 + int(np.flatnonzero(moved[: (moved > _RUNAWAY).argmax()] < _RUNAWAY / 10)[-1]))
    elif np.abs(shares).min() > _OFF_NOMINAL and not findings:
        detail, start = f"stands at {np.median(hertz):.1f} Hz", 0
    else:
        return []
    return [Finding("frequency", start, None, detail, f"The frequency of {bay.bus.group.name} {detail}.")]


def swing(stage: Stage) -> Finding | None:
    """Return a power swing, if the stage is one.

    The angle between two sources moves, so the balanced current and the voltage rise and fall in opposition.
    """
    bay = stage.bay
    if not (bay.bus and bay.currents and bay.is_three_phase) or bay.count - stage.start < _SWING_CYCLES[0] * CYCLE:
        return None
    span = slice(stage.start + CYCLE, min(stage.start + _SWING_CYCLES[1] * CYCLE, bay.count - CYCLE), CYCLE // 2)
    sizes, volts = bay.currents.sizes[:, span], np.abs(bay.bus.sequence(1, span))
    current = sizes.mean(0)
    rough = np.abs(np.diff(current, 2)) > _SMOOTH * np.ptp(current)
    rough |= np.ptp(sizes, axis=0)[2:] > _SWING_BALANCE * current.max()
    if (count := int(rough.argmax()) - 1 if rough.any() else len(current)) < (_SWING_CYCLES[0] - 1) * PER_CYCLE:
        return None
    current, volts = current[:count], volts[:count]
    reach = np.ptp(current)
    if (
        reach < max(_SWING_REACH * current.max(), 2 * CLEAR * bay.floor)
        or np.ptp(volts) < _SWING_VOLTAGE * bay.bus.nominal
    ):
        return None
    rose, fell = (current - np.minimum.accumulate(current)).max(), (np.maximum.accumulate(current) - current).max()
    if min(rose, fell) < _SWING_RETURN * reach or np.corrcoef(current, volts)[0, 1] > _OPPOSED:
        return None
    detail = f"current between {bay.amperes(current.min())} and {bay.amperes(current.max())}"
    evidence = "The balanced current rises and falls smoothly, and the voltage moves the other way."
    # It goes on for as long as the current keeps moving.
    sizes = bay.currents.sizes[:, stage.start :].mean(0)
    last = stage.start + int(
        np.flatnonzero(np.abs(sizes[2 * CYCLE :] - sizes[: -2 * CYCLE]) > _STILL_SWINGING * reach).max(initial=0)
    )
    return Finding(
        "swing", stage.start, last if last < bay.count - _SWING_CYCLES[0] * CYCLE else None, detail, evidence
    )


def standing_swing(stage: Stage) -> Finding | None:
    """Return a swing that was under way when the record opened."""
    moving = abs(stage.after(3).largest - stage.after(0).largest) > _UNDER_WAY * stage.after(0).largest
    return swing(stage) if moving else None
