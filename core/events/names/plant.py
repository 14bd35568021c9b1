"""The tests for what plant does without a fault, and for a stage that has no name."""

import numpy as np

from desat.core.events.course import Rise
from desat.core.events.finding import Course, Finding
from desat.core.events.names import signs
from desat.core.events.names.signs import (
    DEEP_DIP,
    DIP,
    INTERRUPTION,
    NOTABLE,
    SHORTEST_START,
    UNBALANCED,
    percent,
)
from desat.core.events.stages import CLEAR, LAST_WHOLE_CYCLE, Stage, State
from desat.core.events.table import HOP, column_of
from desat.core.measuring.waves import CYCLE, harmonic_of

_SECOND_HARMONIC = 0.15
"""The second harmonic, over the fundamental, at which relays block for inrush."""
_LEAST_INRUSH = 0.3
"""A step under this share of the load is lost in the load's own harmonics."""
_INRUSH_CYCLES = 2.0
"""Pulses of inrush come again for so long. One or two are as likely an arc."""
_INRUSH_LOOKED_AT = 12
"""Cycles in which the second harmonic is measured."""
_INRUSH_FADED = (0.2, 0.015)
"""The share of itself at which the current is over; and the same behind a CT that is left saturated."""
_MOSTLY_HIDDEN = 0.3
"""If this share of the samples is not accurate, the harmonic may be the CT's."""
_STANDING_INRUSH = (0.15, 1.3)
"""Inrush in which the record opens has this offset, and is this many times what it fades to."""
_FAULT_CYCLES = 9
"""A fault that causes a deep dip is cleared by then."""
_LOST = 0.25
"""An open phase keeps less than this share of its current."""
_STILL_LOADED = (0.4, 2.5)
"""The other two stay between these shares of theirs."""
_ANSWER = 0.03
"""They change by this share, unless only a CT's lead is open."""
_MOTOR_UNBALANCE = 0.2
"""A motor's starting current has less unbalance."""
_MOTOR_OFFSET = 0.1
"""It sets out with at least this share of offset."""
_MOTOR_STEP = 0.5
"""It adds at least this share to the load."""
_MOTOR_HOLDS = 0.6
"""It keeps this share of itself for `SHORTEST_START`."""
_MOTOR_LAG_DEG = 55
"""A stalled rotor's current lags by more, and a load's by less."""
_REACTOR_LAG_DEG = (86, 95)
"""A reactor's lags by more: without, and with, a run-up to bear a motor out."""
_MOTOR_SAG = (0.015, 0.002)
"""The least share by which a motor sags the voltage, in the same two cases."""
_RUNNING_UP = (0.7, 0.45)
"""As a motor runs up, its current takes more than a cycle to fall from one of these shares to the other."""
_LONG_START_CYCLES = 40
"""A balanced current that lasts so long is no fault."""
_OFFSET_GONE = 0.35
"""A motor's offset is under this share of itself after `_OFFSET_CYCLES`. A reactor's lasts far longer."""
_OFFSET_CYCLES = 7
_FAULT_OFFSET = 0.5
"""A load sets out with less than this share of offset."""
_GONE = 0.1
"""A current under this share of what flowed has stopped."""
_STAYS = 0.3
"""A step stays if this share of it is there three cycles later."""
_LOAD_LEAP = 3
"""A current that rises so many times, with no voltage to vouch for it, is load only within the rating of its CT."""
_FLOWED = 0.7
"""A lone current was load if this share of it flowed twelve cycles earlier."""
_SAME_SIZE = 0.1
"""A current that changes by less than this share has only turned."""
_LEAST_TURN_DEG = 8
_UNEXPLAINED = 0.5
"""A step with no name is told if it is this share of the load."""
_LEAST_RATED_SHARE = 0.05
"""It must also be this share of the CT's rating."""
_RAISED = 1.5
"""A current of this many times the load is followed to its end."""


def _step_words(stage: Stage, after: State) -> str:
    bay, floor = stage.bay, stage.bay.floor
    was, now = stage.load, after.largest
    if was < floor <= now:
        return f"current starts at {bay.amperes(now)}"
    if now < floor <= was:
        return f"current of {bay.amperes(was)} stops"
    if abs(now - was) < _SAME_SIZE * was:
        turn = np.degrees(np.angle(np.vdot(stage.before.currents, after.currents)))
        return f"current of {bay.amperes(now)} " + (
            f"turns by {abs(turn):.0f}°" if abs(turn) > _LEAST_TURN_DEG else "is disturbed"
        )
    return f"current {'rises' if now > was else 'falls'} from {bay.amperes(was)} to {bay.amperes(now)}"


def energisation(stage: Stage) -> Finding | None:
    """Return an energisation, if the stage is one.

    A transformer's core saturates once a cycle, which gives a second harmonic that lasts.
    """
    bay, step, load = stage.bay, stage.step, stage.load
    if bay.currents is None or step.largest < max(CLEAR * bay.floor, _LEAST_INRUSH * load) or stage.peak < load:
        return None
    rows = bay.currents.swings(stage.start, stage.start + _INRUSH_LOOKED_AT * CYCLE)
    if not stage.began_before:
        rows = (
            rows - np.tile(bay.currents.swings(stage.quiet, stage.quiet + CYCLE), _INRUSH_LOOKED_AT)[:, : rows.shape[1]]
        )
    if (
        rows.shape[1] < _INRUSH_CYCLES * CYCLE + HOP
        or 0 < stage.start < LAST_WHOLE_CYCLE
        or not signs.is_at_line_frequency(stage)
    ):
        return None
    firsts, seconds = (np.abs(harmonic_of(rows, order))[:, :-CYCLE] for order in (1, 2))
    first = firsts.max(0)
    gone = first < np.where(bay.left[stage.start :][: len(first)], *_INRUSH_FADED[::-1]) * np.maximum.accumulate(first)
    length = int(gone.argmax()) - CYCLE * 3 // 4 if gone.any() else len(first)
    if length < _INRUSH_CYCLES * CYCLE:
        return None
    # Load that comes on with it dilutes the harmonic, and not in every phase alike. The swing doubles it.
    shares = np.median(seconds[:, :length] / (2 * firsts[:, :length] + 1e-30), axis=1)
    share = float(shares[firsts[:, :length].mean(1) > first[:length].mean() / 2].max(initial=0))
    # Saturation makes a second harmonic too. Unless it is rebuilt accurately, only the detector can tell them apart.
    on_inrush = bay.where(lambda segment: segment.cause == "inrush").any()
    hidden = bay.rough[stage.start :][:length].mean() > _MOSTLY_HIDDEN and not on_inrush
    if (
        share < _SECOND_HARMONIC
        or hidden
        or (stage.remaining(stage.after(1)) < DEEP_DIP and length < _FAULT_CYCLES * CYCLE)
    ):
        return None
    rise = Rise(stage)
    if stage.began_before and (
        stage.offset < _STANDING_INRUSH[0] or rise.peaks.max() < _STANDING_INRUSH[1] * stage.state(bay.count).largest
    ):
        return None
    if signs.is_steadily_rectified(stage):
        return None
    evidence = f"The step in current holds {percent(share)} of second harmonic for several cycles, as inrush does."
    return Finding("energisation", stage.start, rise.end, "", evidence, courses=rise.courses)


def lost_phase(stage: Stage) -> int | None:
    """Return the one phase whose current stops while the other two carry on."""
    bay, before = stage.bay, stage.before
    if not bay.is_three_phase or before.sizes.min() < CLEAR * bay.floor or stage.start + 3.5 * CYCLE > bay.count:
        return None
    shares = np.array([stage.after(cycles).sizes / before.sizes for cycles in (1.2, 2.5)])
    lost = (shares < _LOST).all(0)
    others_carry_on = ((shares[:, ~lost] > _STILL_LOADED[0]) & (shares[:, ~lost] < _STILL_LOADED[1])).all()
    return int(lost.argmax()) if lost.sum() == 1 and others_carry_on else None


def open_phase(stage: Stage) -> Finding | None:
    """Find a phase whose current stops while the other two answer, which an open CT circuit would not make them do."""
    bay, before = stage.bay, stage.before
    if (phase := lost_phase(stage)) is None or bay.currents is None:
        return None
    moved = np.delete((stage.after(1.2) - before).sizes / before.sizes, phase)
    if moved.max() < _ANSWER:
        return None
    back = np.flatnonzero(bay.currents.sizes[phase, stage.start + 2 * CYCLE :] > before.sizes[phase] / 2)
    end = stage.start + 2 * CYCLE + int(back[0]) + CYCLE // 2 if len(back) else None
    letter = "ABC"[phase]
    evidence = f"Phase {letter}'s current stops, and the other two change by {percent(moved.max())} with it."
    return Finding("open phase", stage.start, end, letter, evidence)


def motor_start(stage: Stage) -> Finding | None:
    """Return a motor's start: a balanced, lagging step that sets out with an offset."""
    bay, step = stage.bay, stage.after(2) - stage.before
    if not bay.is_three_phase or step.unbalance > _MOTOR_UNBALANCE or stage.offset < _MOTOR_OFFSET:
        return None
    assert bay.currents is not None
    added = bay.currents.sizes[:, stage.start + 2 * CYCLE : bay.count - CYCLE].mean(0) - stage.before.sizes.mean()
    if len(added) < 4 * CYCLE or added[0] < max(_MOTOR_STEP * stage.load, 2 * CLEAR * bay.floor):
        return None
    if added[:SHORTEST_START].min() < _MOTOR_HOLDS * added[0] or signs.is_beyond_a_motor(stage):
        return None
    # A motor's current holds, then falls over several cycles as it comes up to speed.
    falling, fallen = (int((added < share * added[0]).argmax()) for share in _RUNNING_UP)
    # It never takes load away, and once up to speed it runs steadily.
    running = added[fallen : fallen + 8 * CYCLE] / added[0]
    runs_on = running.min() > -_GONE and (running - np.minimum.accumulate(running)).max() < _GONE
    runs_up = fallen > SHORTEST_START and fallen - falling > CYCLE and bool(runs_on)
    held = added[: _LONG_START_CYCLES * CYCLE]
    is_level = bool(np.ptp(held[2 * CYCLE :]) < NOTABLE * added[0])
    holds_for_long = len(held) < len(added) and is_level and _offset_dies(stage)
    if fallen and not (runs_up or holds_for_long):
        return None
    grounds = ["A balanced step starts with an offset"] + (["falls as a motor runs up"] if runs_up else [])
    if stage.was_live:
        lag = float(np.degrees(np.angle(np.vdot(step.currents, stage.after(2).volts))))
        sag = 1 - stage.after(2).voltage_sequences[1] / stage.before.voltage_sequences[1]
        if not (
            _MOTOR_LAG_DEG < lag < _REACTOR_LAG_DEG[runs_up]
            and _MOTOR_SAG[runs_up or holds_for_long] < sag < 1 - DEEP_DIP
        ):
            return None
        grounds[1:1] = [f"lags by {lag:.0f}°", f"sags the bus by {100 * sag:.1f} %"]
    elif holds_for_long and not runs_up:
        grounds.append(f"holds for over {_LONG_START_CYCLES} cycles, long after that offset has died")
    elif not runs_up:
        return None
    end = stage.start + 2 * CYCLE + fallen if fallen else None
    return Finding("motor start", stage.start, end, "", f"{', '.join(grounds[:-1])} and {grounds[-1]}.")


def _offset_dies(stage: Stage) -> bool:
    """Return whether a step has a large offset that soon dies. A load has none, and a reactor's lasts."""
    assert stage.bay.current_table is not None
    offsets = stage.bay.current_table.offset
    first, later = (
        np.linalg.norm(offsets[:, column_of(stage.start + cycles * CYCLE)] - offsets[:, stage.quiet // HOP])
        for cycles in (0, _OFFSET_CYCLES)
    )
    return bool(stage.offset > _FAULT_OFFSET / 2 and later < _OFFSET_GONE * first)


def switching(stage: Stage) -> Finding | None:
    """Return switching, where all phases step alike to a state that lasts."""
    bay, before = stage.bay, stage.before
    was_dead = bay.bus and not stage.was_live and before.voltage_sequences[1] < INTERRUPTION * bay.bus.nominal
    if bay.bus and was_dead and stage.after(2).voltage_sequences[1] > DIP * bay.bus.nominal:
        return Finding("switching", stage.start, stage.start, "voltage comes on", f"{bay.bus.group.name} comes on.")
    if bay.currents is None or stage.start + 3 * CYCLE > bay.count or signs.is_voltage_alone(stage):
        return None
    if signs.may_be_the_ct(stage):
        return None
    settled, later = stage.after(2), stage.after(5)
    step, flowing = settled - before, max(before.largest, settled.largest)
    starts_or_stops = min(before.largest, settled.largest) < max(_GONE * flowing, bay.floor)
    lasts = (later - before).largest > _STAYS * step.largest
    moved = abs(settled.largest - before.largest) if not stage.was_live else step.largest
    if (
        not lasts
        or moved < max(NOTABLE * flowing, CLEAR * bay.floor)
        or stage.remaining(settled) < (0 if starts_or_stops else DEEP_DIP)
    ):
        return None
    # Without a voltage that holds, only a current within the CT's rating is known to be load.
    leaps = settled.largest > _LOAD_LEAP * before.largest and not stage.was_live
    if settled.largest > (bay.rated or 0) * (1 if leaps else 2) and (bay.rated or leaps):
        return None
    # Nor is one that sets out with a fault's offset, or that was on the move already.
    drift = abs(stage.state(max(stage.quiet - 2 * CYCLE, 0)).largest - before.largest)
    if bay.bus is None and ((stage.offset > _FAULT_OFFSET and not starts_or_stops) or drift > NOTABLE * flowing):
        return None
    flowed = stage.state(max(stage.start - 12 * CYCLE, 0)).largest > _FLOWED * before.largest
    if not (step.unbalance < UNBALANCED if bay.is_three_phase else flowed and settled.largest < bay.floor):
        return None
    opens = settled.largest < max(_GONE * flowing, bay.floor)
    courses = tuple(Course(opened=stage.start) for _ in before.currents) if opens else ()
    evidence = "All phases step equally, and stay" if bay.is_three_phase else "The current stops"
    evidence += ", while the voltage holds." if stage.was_live and stage.remaining(settled) > DIP else "."
    return Finding("switching", stage.start, stage.start, _step_words(stage, settled), evidence, courses=courses)


def disturbance(stage: Stage) -> Finding | None:
    """Return a disturbance, where something plainly changed and the record does not say what it was."""
    bay, before = stage.bay, stage.before
    states = [stage.worst, *(stage.after(cycles) for cycles in (0, 1))]
    state = max(states, key=lambda cycle: (cycle - before).largest)
    lowest = min(map(stage.remaining, states))
    drawn = np.abs(state.sizes - before.sizes).max(initial=0)
    if signs.is_voltage_alone(stage) or signs.may_be_the_ct(stage):
        return None
    courses: tuple[Course, ...] = ()
    if bay.currents and drawn > max(
        _UNEXPLAINED * before.largest, (CLEAR + 1) * bay.floor, _LEAST_RATED_SHARE * (bay.rated or 0)
    ):
        rise = Rise(stage) if state.largest > _RAISED * before.largest else None
        end = rise.end if rise and rise.end and rise.end > stage.start + CYCLE else stage.start
        courses = rise.courses if rise and end > stage.start else ()
        # A jump in offset is in one cycle's phasor only.
        detail = _step_words(stage, state if end > stage.start or stage.offset < 1 else stage.after(1.2))
    elif bay.bus and lowest < DIP and stage.start >= LAST_WHOLE_CYCLE and not signs.only_shifts_the_neutral(stage):
        end, detail = stage.start, f"voltage falls to {percent(lowest)}"
    else:
        return None
    figures = f" The voltage stays at {percent(lowest)} or more." if stage.was_live and "current" in detail else ""
    evidence = f"The {detail}{' slowly' if stage.is_ramp else ''}.{figures} The record does not show why."
    return Finding("disturbance", stage.start, end, detail, evidence, courses=courses)
