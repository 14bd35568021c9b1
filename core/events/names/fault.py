"""The tests for a fault.

With live voltages, a fault is a dip or an unbalance in them that a rise in current explains. Without any, the current
alone must be one that no load or motor draws. A trip signal or an interrupted current is no evidence, because a false
trip has both.
"""

from dataclasses import replace

import numpy as np

from desat.core.events.course import Rise, ended_by_the_voltages
from desat.core.events.fault_stages import direction_of, faulted_courses, typed_stages
from desat.core.events.finding import Finding
from desat.core.events.names import signs
from desat.core.events.names.signs import DEEP_DIP, DIP, NOTABLE, SHORTEST_START, UNBALANCED, percent
from desat.core.events.stages import CLEAR, Stage
from desat.core.measuring.waves import CYCLE

_LEAST_RISE = 0.05
"""A current that rises by less than this share of the load has only turned."""
_RAISED = 1.5
"""A load gains less than this many times its current in a dip."""
_LARGE = 2
"""A step of load leaves the current under this many times what it was."""
_LEAP = 3
"""Motors feed less than this many times their load back into a fault elsewhere."""
_FEEDBACK_CYCLES = 2
"""Motors feed a fault elsewhere for at most so many cycles."""
_SLIGHT_EARTH = 0.3
"""An unbalanced dip drives less than this share of the load to earth, through earthed loads."""
_FAULT_DIP = 0.85
"""A balanced current of `_LEAP` times the load is a fault if it pulls the voltage under this share, unless a start."""
_STEADY = 0.02
"""The voltage must have moved by less than this share in the three cycles before."""
_VOLTAGE_UNBALANCE = 0.025
"""An unbalanced current shows as a fault if it adds this share of zero or negative sequence to the voltages."""
_FULLY_UNBALANCED = 0.7
"""A current with this unbalance flows in one loop, as no three-phase load's does."""
_MEASURABLE = 0.0005
"""Such a current is a fault on a strong bus too, if it adds this share of unbalance, which shows that it is primary."""
_SAGGED = 0.95
"""A fall to this share of the voltage is worth telling."""
_BRIEF_CYCLES = 2.5
"""An unbalance that is over so soon must be violent to be a fault."""
_LASTING_CYCLES = 1.7
"""Poles that close in turn unbalance a current for less."""
_STILL_FLOWS = 0.3
"""The share of an unbalanced step that must flow a cycle later, for it to last."""
_LONGEST_FAULT_CYCLES = 30
"""Protection leaves no heavy fault on for longer, so a current that lasts needs other evidence."""
_CLEAN_BUS = 0.05
"""A bus with less than this share of zero and negative sequence has no fault on it."""
_RINGING = 0.5
"""The voltage of an open line changes by more than this share of itself from one cycle to the next."""
_RINGING_VOLTAGE = 0.2
"""The share of the nominal voltage that such a line is taken to have, at least."""
_RINGING_CURRENT = 0.3
"""Its reactors draw less than this share of the current that was interrupted."""
_OFFSET = 0.15
"""A load's current sets out with less than this share of offset."""
_STANDING_SHARE = 0.3
"""A fault in which the record opens has this share of the record's largest current, at least."""
_STANDING_UNBALANCE = 0.08
"""Its negative-sequence voltage over the positive sequence, if that is all the evidence there is."""
_HEALTHY_PHASE = 0.4
"""A healthy phase then carries less than this share of the largest current."""
_CHARRING_CYCLES = 5
_CHARRING_GROWTH = 1.6
"""An earth current that grows by this factor, over `_CHARRING_CYCLES` or more, rises steadily and does not step."""
_JUMP = (0.25, 0.1)
"""It steps if it changes in a cycle by these shares of itself and of the load, added."""
_ONE_PHASE = 0.3
"""The other phases grow by less than this share of the faulted one's growth."""
_GONE = 0.2
"""The share of itself under which that earth current has ended."""


def short_circuit(stage: Stage) -> Finding | None:
    """Return a fault, where the current rises at the line frequency and the stage passes the test for one."""
    bay = stage.bay
    rises = (stage.worst.sizes - stage.before.sizes).max(initial=0) >= _LEAST_RISE * stage.load
    if bay.currents is None or stage.step.largest < CLEAR * bay.floor or not rises:
        return None
    if not signs.is_at_line_frequency(stage) or _line_rings(stage) or signs.is_steadily_rectified(stage):
        return None
    rise = Rise(stage)
    test = _under_way if stage.began_before else _in_the_voltages if stage.was_live else _in_the_currents
    if (grounds := test(stage, rise)) is None:
        return None
    stages = typed_stages(rise, ended_by_the_voltages(rise, rise.courses)[1])
    end, courses = ended_by_the_voltages(rise, faulted_courses(rise, stages))
    load = bay.amperes(stage.load) if stage.load > bay.floor else "almost none"
    evidence = ("" if stage.began_before else f"The current rises from {load}. ") + grounds
    return Finding("fault", stage.start, end, "", evidence, stages, courses, direction_of(stage))


def _line_rings(stage: Stage) -> bool:
    """Return whether an open line and its reactors only ring, at a frequency of their own."""
    bus, currents = stage.bay.bus, stage.bay.currents
    if bus is None or currents is None or stage.began_before or stage.quiet < CYCLE:
        return False
    was, ago = (bus.waves.phasors[:, at] for at in (stage.quiet, stage.quiet - CYCLE))
    is_unsteady = np.abs(was - ago).max() > _RINGING * max(np.abs(was).max(), _RINGING_VOLTAGE * bus.nominal)
    return bool(is_unsteady and stage.peak < _RINGING_CURRENT * currents.sizes[:, : stage.worst_at].max())


def _in_the_voltages(stage: Stage, rise: Rise) -> str | None:
    """Return the grounds for a fault on a live bus, or None if its voltages show none that this current feeds."""
    if _is_the_loads_answer(stage, rise):
        return None
    sag = f"The voltage falls to {percent(stage.voltage)}." if stage.voltage < _SAGGED else ""
    if unbalance := _unbalance(stage, rise):
        zero, _, negative = stage.step.voltage_sequences / stage.before.voltage_sequences[1]
        is_in_one_loop = stage.step.unbalance > _FULLY_UNBALANCED and (_is_to_earth(stage) or _is_large(stage))
        shows = max(zero, negative) > (_MEASURABLE if is_in_one_loop else _VOLTAGE_UNBALANCE)
        return f"{unbalance} {sag}".strip() if shows or signs.is_beyond_a_motor(stage) else None
    if not _comes_at_once(stage):
        return None
    # A swinging bus dips so far by itself, so a shallow dip counts only from a steady voltage.
    earlier = stage.state(max(stage.quiet - 3 * CYCLE, 0)).voltage_sequences[1]
    was_steady = abs(earlier / stage.before.voltage_sequences[1] - 1) < _STEADY
    is_shallow = was_steady and stage.voltage < _FAULT_DIP and stage.peak > _LEAP * stage.load
    if is_shallow or (stage.voltage < DEEP_DIP and stage.peak > _RAISED * stage.load):
        return sag
    return f"{_times_the_rating(stage)} {sag}".strip() if signs.is_beyond_a_motor(stage) else None


def _in_the_currents(stage: Stage, rise: Rise) -> str | None:
    """Return the grounds for a fault without voltages, or None if a load or a motor could draw the current."""
    bay = stage.bay
    zero, positive, negative = stage.after(1).voltage_sequences
    if bay.bus and positive > DIP * bay.bus.nominal and max(zero, negative) < _CLEAN_BUS * positive:
        return None  # the bus comes on, and is healthy
    is_short, was_loaded = rise.cycles < _LONGEST_FAULT_CYCLES, stage.load > bay.floor
    if unbalance := _unbalance(stage, rise):
        # Plant that is switched on may draw an unequal current for good. Only its CT's rating would tell.
        may_be_plant = not (is_short or was_loaded or (bay.rated and _is_large(stage)))
        return unbalance if (_is_large(stage) or _is_to_earth(stage)) and not may_be_plant else None
    if not _comes_at_once(stage):
        return None
    if signs.is_beyond_a_motor(stage):
        return _times_the_rating(stage)
    # A motor starts from nothing, so a circuit that is loaded and then draws many times more has none of its own.
    if (
        was_loaded
        and is_short
        and rise.end
        and rise.cycles > 1
        and _is_large(stage)
        and stage.peak > _LEAP * stage.load
    ):
        return f"That is {stage.peak / stage.load:.0f} times the load, and too short for a motor start."
    # A lone current cannot show an unbalance.
    is_strained = bay.saturated[stage.start : rise.end].any() or (stage.offset > _OFFSET and rise.end is not None)
    if not bay.is_three_phase and rise.cycles * CYCLE < SHORTEST_START and _is_large(stage) and is_strained:
        return "It starts with a DC offset, or saturates the CT."
    return None


def _is_the_loads_answer(stage: Stage, rise: Rise) -> bool:
    """Return whether the current is only the load's answer to a dip from elsewhere, or to a shifted neutral."""
    load, drawn = stage.load, stage.step.largest
    in_a_dip = stage.voltage < DIP and direction_of(stage) != "ahead" and stage.earth < _SLIGHT_EARTH * load
    load_answers = stage.peak < _RAISED * load and drawn < load
    motors_feed_back = stage.peak < _LEAP * load and rise.cycles < _FEEDBACK_CYCLES
    is_capacitive = signs.only_shifts_the_neutral(stage) and drawn < max(stage.bay.rated or 0, _LARGE * load)
    return (in_a_dip and (load_answers or motors_feed_back)) or is_capacitive


def _is_large(stage: Stage) -> bool:
    """Return whether the current is well over the load, and over the CT's rating where that is known."""
    return bool(stage.peak > _LARGE * stage.load and stage.peak >= (stage.bay.rated or 0))


def _times_the_rating(stage: Stage) -> str:
    return f"That is {stage.peak / (stage.bay.rated or np.inf):.0f} times the CT's rating."


def _is_to_earth(stage: Stage) -> bool:
    """Return whether the current returns through the earth. A set with an idle CT cannot show it."""
    bay = stage.bay
    assert bay.currents is not None
    is_connected = bay.currents.sizes[bay.rows].max(1) > bay.floor
    return stage.earth > stage.step.largest / 2 and bool(is_connected.all() or _is_large(stage))


def _comes_at_once(stage: Stage) -> bool:
    early = stage.state(stage.start + CYCLE // 5) - stage.before
    return not stage.is_ramp and early.largest >= stage.step.largest / 2


def _unbalance(stage: Stage, rise: Rise) -> str:
    """Return a step's unbalance in words, if it either lasts, or is brief and violent. Otherwise nothing."""
    load, drawn, later = stage.load, stage.step.largest, stage.state(stage.worst_at + CYCLE) - stage.before
    lasts = rise.cycles > _LASTING_CYCLES and later.unbalance > UNBALANCED and later.largest > _STILL_FLOWS * drawn
    grows = max(stage.worst.current_sequences[::2]) > _LARGE * max(stage.before.current_sequences[::2])
    leaps = _is_large(stage) and stage.peak > _LEAP * load
    is_violent = leaps or (stage.voltage < DIP and stage.peak > _RAISED * load)
    shows = (rise.cycles <= _BRIEF_CYCLES and is_violent) or (lasts and drawn > NOTABLE * load)
    if not (stage.bay.is_three_phase and stage.step.unbalance > UNBALANCED and grows and shows):
        return ""
    return f"It is unbalanced, with a step in {'zero' if stage.earth > drawn / 2 else 'negative'}-sequence current."


def _under_way(stage: Stage, rise: Rise) -> str | None:
    """Return the grounds for a fault in which the record opens, which has no earlier state to compare with."""
    bay, state, end = stage.bay, stage.after(0), rise.end
    if state.largest < _STANDING_SHARE * rise.currents.sizes.max():
        return None
    is_no_start = (end or np.inf) < _LONGEST_FAULT_CYCLES * CYCLE or state.unbalance > UNBALANCED
    if bay.rated and state.largest > _LEAP * bay.rated and is_no_start:
        return f"That is {state.largest / bay.rated:.0f} times the CT's rating."
    if stage.offset > _OFFSET and (end is not None or bay.saturated[: 4 * CYCLE].any() or bay.count < 8 * CYCLE):
        return "It carries a decaying offset."
    _, positive, negative = state.voltage_sequences
    has_healthy_phase = bay.is_three_phase and state.sizes.min() < _HEALTHY_PHASE * state.largest
    if has_healthy_phase and negative > _STANDING_UNBALANCE * positive > 0 and direction_of(stage):
        return "Both the currents and the voltages are unbalanced."
    return None


def high_resistance_fault(stage: Stage) -> Finding | None:
    """Return a fault through a tree or a dry pole, which passes more earth current as it chars, in one phase."""
    bay, first = stage.bay, stage.after(0)
    if bay.currents is None or not bay.is_whole:
        return None
    residual = np.abs(bay.currents.phasors[:, stage.start :].sum(0))
    jumps = np.abs(residual[CYCLE:] - residual[:-CYCLE]) > _JUMP[0] * residual[:-CYCLE] + _JUMP[1] * first.largest
    length = int(jumps.argmax()) - CYCLE // 2 if jumps.any() else len(residual) - CYCLE
    least = max(_CHARRING_GROWTH * residual[0], NOTABLE * first.largest, (CLEAR + 1) * bay.floor)
    if length < _CHARRING_CYCLES * CYCLE or residual[length] < least:
        return None
    grown = np.abs(stage.state(stage.start + length).sizes - first.sizes)
    if np.sort(grown)[1] > _ONE_PHASE * grown.max() or bay.saturated[stage.start :][:length].any():
        return None
    phase, gone, rise = int(grown.argmax()), np.flatnonzero(residual[length:] < _GONE * residual[length]), Rise(stage)
    end = rise.courses[phase].end or (stage.start + length + int(gone[0]) if len(gone) else None)
    courses = tuple(
        replace(pole, start=stage.start if k == phase else None, end=end if k == phase else None)
        for k, pole in enumerate(rise.courses)
    )
    evidence = (
        f"The earth current grows steadily from {bay.amperes(residual[0])} to {bay.amperes(residual[length])}, "
        f"in phase {'ABC'[phase]} alone, as it does through a high resistance."
    )
    return Finding("fault", stage.start, end, "", evidence, ((stage.start, "ABC"[phase] + "G"),), courses)
