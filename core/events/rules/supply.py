"""The rules for what comes from the supply: an interruption, a dip or a swing."""

import numpy as np

from desat.core.events.finding import Finding
from desat.core.events.rules.features import DIP, INTERRUPTION, Features, percent
from desat.core.measuring.waves import CYCLE
from desat.core.numerics import runs

_STILL_FED = 0.3  # of the load: with more, the circuit has a supply
_RUNDOWN_CYCLES = 50  # motors may hold a dead bus up for so long
_HYSTERESIS = 0.02  # of the voltage, by which a dip must be over
_SWING_CYCLES = 10, 150  # the least in which a swing can show, and the most that are looked at
_SMOOTH = 0.12  # of its reach: a current that bends more in half a cycle has stepped
_SWING_REACH, _SWING_VOLTAGE = 0.4, 0.03  # of the current and of the voltage: the least that they move
_OPPOSED = -0.7  # the correlation of the two


def interruption(change: Features) -> Finding | None:
    bus = change.bay.bus
    if (
        bus is None
        or not change.was_live
        or change.after(1.5).largest > max(_STILL_FED * change.load, change.bay.floor)
    ):
        return None
    highest = bus.between_lines.max(0)[change.start :] / change.before.voltage_sequences[1]
    dead = next((run for run in runs(highest < INTERRUPTION) if run.stop - run.start > CYCLE // 2), None)
    if dead is None or dead.start > _RUNDOWN_CYCLES * CYCLE or highest[2 * CYCLE : dead.start].max(initial=0) > 0.97:
        return None
    back = np.flatnonzero(highest[dead.stop :] > 0.5)
    end = change.start + dead.stop + int(back[0]) + CYCLE // 2 if len(back) else None
    evidence = f"All of {bus.group.name} fall under {percent(INTERRUPTION)}"
    return Finding(
        "interruption", change.start, end, "", evidence + ", and the current stops" * bool(change.bay.currents) + "."
    )


def dip(change: Features) -> Finding | None:
    bus = change.bay.bus
    lowest = min(change.remaining(change.after(cycles)) for cycles in (0, 0.5, 1.5))
    if (
        bus is None
        or lowest > DIP
        or change.start < CYCLE + 2
        or change.only_shifts_the_neutral
        or change.is_voltage_alone
    ):
        return None
    sizes = np.concatenate([bus.waves.sizes, bus.between_lines])
    sizes = sizes[sizes[:, change.quiet] > 0.3 * bus.nominal]
    shares = (sizes[:, change.start :] / np.minimum(sizes[:, [change.quiet]], bus.nominal)).min(0)
    deepest = int(shares[: 2 * CYCLE].argmin())
    back = np.flatnonzero(shares[deepest:-CYCLE] > max(DIP + _HYSTERESIS, (1 + shares[deepest]) / 2))
    end = change.start + deepest + int(back[0]) + CYCLE // 4 if len(back) else None
    lowest = float(shares[: None if end is None else end - change.start].min())
    evidence = f"{bus.group.name} falls to {percent(lowest)} of what it was"
    if change.bay.currents and change.bay.left[change.start : end].any():
        evidence += "; a saturated CT may hide a fault's current"
    elif change.bay.currents:
        evidence += ", with no fault current in this circuit"
    return Finding("dip", change.start, end, f"to {percent(lowest)}", evidence + ".")


def swing(change: Features) -> Finding | None:
    """The angle between two sources moves, so the balanced current and the voltage rise and fall in opposition."""
    bay = change.bay
    if not (bay.bus and bay.currents and bay.is_three_phase) or bay.count - change.start < _SWING_CYCLES[0] * CYCLE:
        return None
    span = slice(change.start + CYCLE, min(change.start + _SWING_CYCLES[1] * CYCLE, bay.count - CYCLE), CYCLE // 2)
    sizes, volts = bay.currents.sizes[:, span], np.abs(bay.bus.sequences[1, span])
    current = sizes.mean(0)
    rough = np.abs(np.diff(current, 2)) > _SMOOTH * np.ptp(current)
    rough |= np.ptp(sizes, axis=0)[2:] > 0.2 * current.max()
    if (count := int(rough.argmax()) - 1 if rough.any() else len(current)) < 18:
        return None
    current, volts = current[:count], volts[:count]
    reach = np.ptp(current)
    if reach < max(_SWING_REACH * current.max(), 5 * bay.floor) or np.ptp(volts) < _SWING_VOLTAGE * bay.bus.nominal:
        return None
    rose, fell = (current - np.minimum.accumulate(current)).max(), (np.maximum.accumulate(current) - current).max()
    if min(rose, fell) < 0.3 * reach or np.corrcoef(current, volts)[0, 1] > _OPPOSED:
        return None
    detail = f"current between {bay.amperes(current.min())} and {bay.amperes(current.max())}"
    evidence = "The balanced current rises and falls smoothly, and the voltage moves the other way."
    # It goes on for as long as the current keeps moving.
    sizes = bay.currents.sizes[:, change.start :].mean(0)
    last = change.start + int(
        np.flatnonzero(np.abs(sizes[2 * CYCLE :] - sizes[: -2 * CYCLE]) > 0.02 * reach).max(initial=0)
    )
    return Finding("swing", change.start, last if last < bay.count - 10 * CYCLE else None, detail, evidence)


def standing_swing(change: Features) -> Finding | None:
    moving = abs(change.after(3).largest - change.after(0).largest) > 0.05 * change.after(0).largest
    return swing(change) if moving else None
