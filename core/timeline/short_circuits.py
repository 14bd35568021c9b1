"""The evidence that a change is a fault."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from desat.core.measuring.waves import CYCLE
from desat.core.timeline.changes import Change
from desat.core.timeline.faults import Excursion, direction_of
from desat.core.timeline.finding import Finding
from desat.core.timeline.grounds import (
    DEEP_DIP,
    DIP,
    LARGEST_MOTOR,
    NOTABLE,
    SHORTEST_START,
    UNBALANCED,
    is_at_line_frequency,
    only_shifts_the_neutral,
    percent,
)


def as_fault(change: Change, trips: Sequence[int]) -> Finding | None:
    bay, before, worst = change.bay, change.before, change.worst
    step = worst - before
    if (
        bay.currents is None
        or step.largest < 3 * bay.floor
        or (worst.sizes - before.sizes).max() < 0.05 * before.largest
    ):
        return None
    if not is_at_line_frequency(change) or _rings(change):
        return None
    rise = Excursion(change)
    tripped = any(change.start <= at <= (rise.end or bay.count) + CYCLE for at in trips)
    direction = direction_of(change)
    test = _standing_fault_grounds if change.began_before else _fault_grounds
    if not (grounds := test(change, rise, tripped, direction)):
        return None
    stages, courses = rise.staged()
    rise.courses = courses
    evidence = f"The current reaches {bay.amperes(float(rise.peaks.max()))}"
    evidence += f" from {bay.amperes(before.largest)}" * (before.largest > bay.floor) + f". {grounds}"
    evidence += " A trip signal follows." * tripped
    return Finding("fault", change.start, rise.end, "", evidence, stages, courses, direction)


def _rings(change: Change) -> bool:
    """An open line and its reactors ring at a frequency of their own, which no source holds up."""
    bus, at = change.bay.bus, change.worst_at
    if bus is None or change.began_before or change.quiet < CYCLE:
        return False
    was, ago = (bus.waves.phasors[:, own] for own in (change.quiet, change.quiet - CYCLE))
    unsteady = np.abs(was - ago).max() > 0.5 * max(np.abs(was).max(), 0.2 * bus.nominal)
    assert change.bay.currents is not None
    return bool(unsteady and change.bay.currents.sizes[:, at].max() < 0.3 * change.bay.currents.sizes[:, :at].max())


def _fault_grounds(change: Change, rise: Excursion, tripped: bool, direction: str | None) -> str | None:
    bay, before, worst = change.bay, change.before, change.worst
    step, load, peak = worst - before, before.largest, worst.largest
    remaining = min(change.remaining(worst), change.remaining(change.after(0.1)))
    length = (rise.end or bay.count) - change.start
    large = peak > 2 * load and not (bay.rated and peak < bay.rated)
    earth, drawn = 3 * step.current_sequences[0], step.largest
    if remaining < DIP and direction != "ahead" and peak < 1.5 * load and drawn < load and earth < 0.3 * load:
        return None  # load answers a dip so
    if remaining < DIP and direction != "ahead" and peak < 3 * load and length < 2 * CYCLE and earth < 0.3 * load:
        return None  # and motors feed back for a cycle
    zero, positive, negative = change.after(1).voltage_sequences
    if bay.bus and not change.was_live and positive > DIP * bay.bus.nominal and max(zero, negative) < 0.05 * positive:
        return None  # a dead line is charged, and rings
    if only_shifts_the_neutral(change) and drawn < max(bay.rated or 0, 2 * load):
        return None
    dips = f" The voltage falls to {percent(remaining)}." * (remaining < 0.95)
    if bay.is_three_phase:
        later = change.state(change.worst_at + CYCLE) - before
        lasting = length > 1.7 * CYCLE and later.unbalance > UNBALANCED and later.largest > 0.3 * drawn
        grows = max(worst.current_sequences[::2]) > 2 * max(before.current_sequences[::2])
        brief = length <= 2.5 * CYCLE and ((large and peak > 3 * load) or (remaining < DIP and peak > 1.5 * load))
        if step.unbalance > UNBALANCED and grows and (brief or (lasting and drawn > NOTABLE * load)):
            borne_out = large or tripped or remaining < 0.95 or earth > 0.5 * drawn or rise.end is not None
            sequence = "zero" if earth > 0.5 * drawn else "negative"
            return f"It is unbalanced, with a step in {sequence}-sequence current.{dips}" if borne_out else None
    if change.gradual or (change.after(0.2) - before).largest < 0.5 * drawn:
        return None  # a short circuit comes at once
    if remaining < DEEP_DIP and peak > 1.5 * load:
        return dips.strip()
    if bay.rated and peak > LARGEST_MOTOR * bay.rated:
        return f"That is {peak / bay.rated:.0f} times the CT's rating.{dips}"
    cut_off = rise.end is not None and bay.currents is not None and _ends_abruptly(rise)
    saturates = bay.saturated[change.start : change.start + length].any()
    plain = (
        (bay.is_three_phase or change.offset > 0.1 or load > bay.floor)
        and peak > 3 * load
        and length < 2 * SHORTEST_START
        and not (change.was_live and remaining > 0.98)
    )
    if large and cut_off and length > CYCLE and (tripped or remaining < DIP or saturates or plain):
        return f"It is cut off after {length / CYCLE:.0f} cycles.{dips}"
    if large and not bay.is_three_phase and length < SHORTEST_START and (remaining < DIP or saturates):
        return dips.strip() or "It saturates the CT."
    return None


def _ends_abruptly(rise: Excursion) -> bool:
    """A breaker cuts a current off; a motor or a transient fades."""
    assert rise.end is not None
    last = rise.currents.sizes[:, max(rise.end - 2 * CYCLE, rise.start)].max()
    return bool(
        last > 0.4 * rise.peaks.max() and last > 1.5 * rise.currents.sizes[:, min(rise.after, rise.count - 1)].max()
    )


def _standing_fault_grounds(change: Change, rise: Excursion, tripped: bool, direction: str | None) -> str | None:
    """With no state before it, a fault must be plain from its own."""
    bay, state = change.bay, change.after(0)
    assert bay.currents is not None
    if state.largest < 0.3 * bay.currents.sizes.max():
        return None
    if (
        bay.rated
        and state.largest > 3 * bay.rated
        and ((rise.end or np.inf) < 2 * SHORTEST_START or state.unbalance > UNBALANCED)
    ):
        return f"That is {state.largest / bay.rated:.0f} times the CT's rating."
    if change.offset > 0.15 and (rise.end is not None or bay.saturated[: 4 * CYCLE].any() or bay.count < 8 * CYCLE):
        return "It carries a decaying offset."
    _, positive, negative = state.voltage_sequences
    if bay.is_three_phase and negative > 0.08 * positive > 0 and state.sizes.min() < 0.4 * state.largest and direction:
        return "Both the currents and the voltages are unbalanced."
    return None


def as_creeping_fault(change: Change, trips: Sequence[int]) -> Finding | None:
    """A tree or a dry pole passes more earth current as it chars, in one phase, and with no step."""
    bay = change.bay
    if bay.currents is None or not bay.group.is_whole:
        return None
    residual = np.abs(bay.currents.phasors[:, change.start :].sum(0))
    jumps = np.abs(residual[CYCLE:] - residual[:-CYCLE]) > 0.25 * residual[:-CYCLE] + 0.1 * change.after(0).largest
    length = int(jumps.argmax()) - CYCLE // 2 if jumps.any() else len(residual) - CYCLE
    if length < 5 * CYCLE or residual[length] < max(1.6 * residual[0], 0.2 * change.after(0).largest, 4 * bay.floor):
        return None
    grown = np.abs(change.state(change.start + length).sizes - change.after(0).sizes)
    if np.sort(grown)[1] > 0.3 * grown.max() or bay.saturated[change.start :][:length].any():
        return None
    phase, gone = int(grown.argmax()), np.flatnonzero(residual[length:] < 0.2 * residual[length])
    rise = Excursion(change)
    end = rise.courses[phase].end or (change.start + length + int(gone[0]) if len(gone) else None)
    courses = tuple(
        replace(own, start=change.start if k == phase else None, end=end if k == phase else None)
        for k, own in enumerate(rise.courses)
    )
    evidence = (
        f"The earth current grows steadily from {bay.amperes(residual[0])} to {bay.amperes(residual[length])}, "
        f"in phase {'ABC'[phase]} alone, as it does through a high resistance."
    )
    return Finding("fault", change.start, end, "", evidence, ((change.start, "ABC"[phase] + "G"),), courses)
