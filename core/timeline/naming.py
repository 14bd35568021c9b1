"""Name each change by the first test that finds evidence for its kind. With none, it is a disturbance."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from desat.core.arrays import runs
from desat.core.timeline.bays import Bay
from desat.core.timeline.changes import Change, State
from desat.core.timeline.faults import Excursion, direction_of
from desat.core.timeline.finding import Course, Finding
from desat.core.timeline.waves import CYCLE

DIP, INTERRUPTION = 0.9, 0.1
"""Of the voltage before, as in IEC 61000-4-30."""
_DEEP_DIP = 0.7
_UNBALANCED = 0.35
_INRUSH_SECOND_HARMONIC = 0.15
_MOTOR_LAG_DEG, _LARGEST_MOTOR, _SHORTEST_START = 55, 10, 15 * CYCLE
_NOTABLE = 0.2
"""Of the current that flows: load varies by less all day."""


def findings_of(bay: Bay, changes: Sequence[Change], trips: Sequence[int]) -> list[Finding]:
    found: list[Finding] = []
    for change in changes:
        last = found[-1] if found else None
        # The last cycle leaves no whole one to measure.
        tests = _tests_for(change, last) if change.start < bay.count - 1.2 * CYCLE else ()
        if (new := next(filter(None, (test(change, trips) for test in tests)), None)) is None:
            continue
        since = new.start - (last.end or bay.count) if last and last.kind == new.kind else np.inf
        if last and since < {"disturbance": 40 * CYCLE, "energisation": 0}.get(new.kind, -np.inf):
            found[-1] = replace(last, end=new.end)
        else:
            found.append(new)
    return found


def _tests_for(change: Change, last: Finding | None) -> Sequence["Test"]:
    """What happens within an event belongs to it, unless it is of a graver kind."""
    if change.began_before:
        return _AT_THE_START
    if last is None or change.start > _settles(last, change.bay.count):
        return _GRADUAL if change.gradual else _SUDDEN
    if last.kind == "fault":
        return () if last.end is None or change.start < last.end + 2 * CYCLE else (_fault,)
    return () if change.gradual else _GRAVER[last.kind]


def _settles(found: Finding, count: int) -> int:
    """The dead time and the reclosure are part of a trip."""
    if found.end is None:
        return count
    opened = [own for own in found.courses if own.opened] if found.kind == "fault" else []
    return max([found.end, *(own.reclosed or count for own in opened)]) + 3 * CYCLE


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _step_words(change: Change, after: State) -> str:
    bay, floor = change.bay, change.bay.floor
    was, now = change.before.largest, after.largest
    if was < floor <= now:
        return f"current starts at {bay.amperes(now)}"
    if now < floor <= was:
        return f"current of {bay.amperes(was)} stops"
    if abs(now - was) < 0.1 * was:
        turn = np.degrees(np.angle(np.vdot(change.before.currents, after.currents)))
        return f"current of {bay.amperes(now)} " + (f"turns by {abs(turn):.0f}°" if abs(turn) > 8 else "is disturbed")
    return f"current {'rises' if now > was else 'falls'} from {bay.amperes(was)} to {bay.amperes(now)}"


def _energisation(change: Change, trips: Sequence[int]) -> Finding | None:
    """A transformer's core saturates once a cycle, which gives a second harmonic that lasts."""
    bay, step = change.bay, change.worst - change.before
    load = change.before.largest
    if bay.currents is None or step.largest < max(3 * bay.floor, 0.3 * load) or change.worst.largest < load:
        return None
    rows = bay.currents.swings[:, change.start : change.start + 12 * CYCLE]
    if not change.began_before:
        rows = rows - np.tile(bay.currents.swings[:, change.quiet : change.quiet + CYCLE], 12)[:, : rows.shape[1]]
    if rows.shape[1] < 2.5 * CYCLE or 0 < change.start < CYCLE + 2 or not _is_at_line_frequency(change):
        return None
    firsts, seconds = (np.abs(bay.currents.harmonic(order, rows))[:, :-CYCLE] for order in (1, 2))
    first = firsts.max(0)
    gone = first < np.where(bay.left[change.start :][: len(first)], 0.015, 0.2) * np.maximum.accumulate(first)
    length = int(gone.argmax()) - CYCLE * 3 // 4 if gone.any() else len(first)
    if length < 1.2 * CYCLE:
        return None
    # Load that comes on with it dilutes the harmonic, and not in every phase alike. The swing doubles it.
    shares = np.median(seconds[:, :length] / (2 * firsts[:, :length] + 1e-30), axis=1)
    share = float(shares[firsts[:, :length].mean(1) > 0.5 * first[:length].mean()].max(initial=0))
    # Saturation makes a second harmonic too. Where it was left as recorded, only the detector can tell the two apart.
    hidden = bay.left[change.start :][:length].mean() > 0.3 and not any(own.on_inrush for own in bay.corrected)
    if (
        share < _INRUSH_SECOND_HARMONIC
        or hidden
        or (change.remaining(change.after(1)) < _DEEP_DIP and length < 9 * CYCLE)
    ):
        return None
    rise = Excursion(change)
    if change.began_before and (change.offset < 0.15 or rise.peaks.max() < 1.3 * change.state(bay.count).largest):
        return None
    evidence = f"The step in current holds {_percent(share)} of second harmonic for cycles on end, as inrush does."
    return Finding("energisation", change.start, rise.end, "", evidence, courses=rise.courses)


def _fault(change: Change, trips: Sequence[int]) -> Finding | None:
    bay, before, worst = change.bay, change.before, change.worst
    step = worst - before
    if (
        bay.currents is None
        or step.largest < 3 * bay.floor
        or (worst.sizes - before.sizes).max() < 0.05 * before.largest
    ):
        return None
    if not _is_at_line_frequency(change) or _rings(change):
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


def _is_at_line_frequency(change: Change) -> bool:
    """Not a spike, and not a slow wave."""
    assert change.bay.currents is not None
    at, size = change.worst_at, change.worst.largest
    row = change.bay.currents.rows[int(change.worst.sizes.argmax()), at : at + CYCLE]
    return bool(change.bay.left[at : at + CYCLE].any() or size > max(0.2 * np.ptp(row), 0.6 * abs(row.mean())))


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
    if _only_shifts_the_neutral(change) and drawn < max(bay.rated or 0, 2 * load):
        return None
    dips = f" The voltage falls to {_percent(remaining)}." * (remaining < 0.95)
    if bay.is_three_phase:
        later = change.state(change.worst_at + CYCLE) - before
        lasting = length > 1.7 * CYCLE and later.unbalance > _UNBALANCED and later.largest > 0.3 * drawn
        grows = max(worst.current_sequences[::2]) > 2 * max(before.current_sequences[::2])
        brief = length <= 2.5 * CYCLE and ((large and peak > 3 * load) or (remaining < DIP and peak > 1.5 * load))
        if step.unbalance > _UNBALANCED and grows and (brief or (lasting and drawn > _NOTABLE * load)):
            borne_out = large or tripped or remaining < 0.95 or earth > 0.5 * drawn or rise.end is not None
            sequence = "zero" if earth > 0.5 * drawn else "negative"
            return f"It is unbalanced, with a step in {sequence}-sequence current.{dips}" if borne_out else None
    if change.gradual or (change.after(0.2) - before).largest < 0.5 * drawn:
        return None  # a short circuit comes at once
    if remaining < _DEEP_DIP and peak > 1.5 * load:
        return dips.strip()
    if bay.rated and peak > _LARGEST_MOTOR * bay.rated:
        return f"That is {peak / bay.rated:.0f} times the CT's rating.{dips}"
    cut_off = rise.end is not None and bay.currents is not None and _ends_abruptly(rise)
    saturates = bay.saturated[change.start : change.start + length].any()
    plain = (
        (bay.is_three_phase or change.offset > 0.1 or load > bay.floor)
        and peak > 3 * load
        and length < 2 * _SHORTEST_START
        and not (change.was_live and remaining > 0.98)
    )
    if large and cut_off and length > CYCLE and (tripped or remaining < DIP or saturates or plain):
        return f"It is cut off after {length / CYCLE:.0f} cycles.{dips}"
    if large and not bay.is_three_phase and length < _SHORTEST_START and (remaining < DIP or saturates):
        return dips.strip() or "It saturates the CT."
    return None


def _ends_abruptly(rise: Excursion) -> bool:
    """A breaker cuts a current off; a motor or a transient fades."""
    assert rise.end is not None
    last = rise.currents.sizes[:, max(rise.end - 2 * CYCLE, rise.start)].max()
    return bool(
        last > 0.4 * rise.peaks.max() and last > 1.5 * rise.currents.sizes[:, min(rise.after, rise.count - 1)].max()
    )


def _only_shifts_the_neutral(change: Change) -> bool:
    zero, positive, negative = change.state(change.worst_at + CYCLE // 2).voltage_sequences
    return change.was_live and bool(zero > 0.2 * positive and negative < 0.1 * positive)


def _standing_fault_grounds(change: Change, rise: Excursion, tripped: bool, direction: str | None) -> str | None:
    """With no state before it, a fault must be plain from its own."""
    bay, state = change.bay, change.after(0)
    assert bay.currents is not None
    if state.largest < 0.3 * bay.currents.sizes.max():
        return None
    if (
        bay.rated
        and state.largest > 3 * bay.rated
        and ((rise.end or np.inf) < 2 * _SHORTEST_START or state.unbalance > _UNBALANCED)
    ):
        return f"That is {state.largest / bay.rated:.0f} times the CT's rating."
    if change.offset > 0.15 and (rise.end is not None or bay.saturated[: 4 * CYCLE].any() or bay.count < 8 * CYCLE):
        return "It carries a decaying offset."
    _, positive, negative = state.voltage_sequences
    if bay.is_three_phase and negative > 0.08 * positive > 0 and state.sizes.min() < 0.4 * state.largest and direction:
        return "Both the currents and the voltages are unbalanced."
    return None


def _creeping_fault(change: Change, trips: Sequence[int]) -> Finding | None:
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


def _open_phase(change: Change, trips: Sequence[int]) -> Finding | None:
    bay, before = change.bay, change.before
    if not bay.is_three_phase or before.sizes.min() < 3 * bay.floor or change.start + 3.5 * CYCLE > bay.count:
        return None
    assert bay.currents is not None
    states = [change.after(cycles) for cycles in (1.2, 2.5)]
    shares = np.array([own.sizes / before.sizes for own in states])
    lost = (shares < 0.25).all(0)
    if lost.sum() != 1 or not ((shares[:, ~lost] > 0.4) & (shares[:, ~lost] < 2.5)).all():
        return None
    phase, moved = int(lost.argmax()), (states[0] - before).sizes[~lost] / before.sizes[~lost]
    if moved.max() < 0.03:
        return None  # an open CT lead looks so too
    back = np.flatnonzero(bay.currents.sizes[phase, change.start + 2 * CYCLE :] > 0.5 * before.sizes[phase])
    end = change.start + 2 * CYCLE + int(back[0]) + CYCLE // 2 if len(back) else None
    letter = "ABC"[phase]
    evidence = f"Phase {letter}'s current stops, and the other two change by {_percent(moved.max())} with it."
    return Finding("open phase", change.start, end, f"phase {letter}", evidence)


def _motor_start(change: Change, trips: Sequence[int]) -> Finding | None:
    bay, step = change.bay, change.after(2) - change.before
    if not bay.is_three_phase or step.unbalance > 0.2 or change.offset < 0.1 or step.largest < 5 * bay.floor:
        return None
    assert bay.currents is not None
    added = bay.currents.sizes[:, change.start + 2 * CYCLE : bay.count - CYCLE].mean(0) - change.before.sizes.mean()
    if (
        len(added) < 4 * CYCLE
        or added[0] < 0.5 * change.before.largest
        or added[:_SHORTEST_START].min() < 0.6 * added[0]
    ):
        return None
    # A motor's current holds, then falls over several cycles as it comes up to speed.
    falling, fallen = (int((added < share * added[0]).argmax()) for share in (0.7, 0.45))
    runs_up = fallen > _SHORTEST_START and fallen - falling > CYCLE
    if fallen and not runs_up:
        return None
    grounds = ["A balanced step starts with an offset"] + ["falls as a motor runs up"] * runs_up
    if change.was_live:
        lag = float(np.degrees(np.angle(np.vdot(step.currents, change.after(2).volts))))
        sag = 1 - change.after(2).voltage_sequences[1] / change.before.voltage_sequences[1]
        # A reactor lags by a full quarter-cycle, and never runs up.
        if not (_MOTOR_LAG_DEG < lag < (95 if runs_up else 86) and (0.002 if runs_up else 0.015) < sag < 0.3):
            return None
        grounds[1:1] = [f"lags by {lag:.0f}°", f"sags the bus by {100 * sag:.1f} %"]
    elif not runs_up:
        return None
    end = change.start + 2 * CYCLE + fallen if runs_up else None
    return Finding("motor start", change.start, end, "", f"{', '.join(grounds[:-1])} and {grounds[-1]}.")


def _interruption(change: Change, trips: Sequence[int]) -> Finding | None:
    bus = change.bay.bus
    if (
        bus is None
        or not change.was_live
        or change.after(1.5).largest > max(0.3 * change.before.largest, change.bay.floor)
    ):
        return None
    highest = bus.between_lines.max(0)[change.start :] / change.before.voltage_sequences[1]
    dead = next((run for run in runs(highest < INTERRUPTION) if run.stop - run.start > CYCLE // 2), None)
    if dead is None or dead.start > 50 * CYCLE or highest[2 * CYCLE : dead.start].max(initial=0) > 0.97:
        return None
    back = np.flatnonzero(highest[dead.stop :] > 0.5)
    end = change.start + dead.stop + int(back[0]) + CYCLE // 2 if len(back) else None
    evidence = f"All of {bus.group.name} fall under {_percent(INTERRUPTION)}"
    return Finding(
        "interruption", change.start, end, "", evidence + ", and the current stops" * bool(change.bay.currents) + "."
    )


def is_voltage_alone(change: Change) -> bool:
    """A voltage falls, and the load that it feeds takes no notice."""
    step, before = change.after(1) - change.before, change.before
    loaded = before.largest > 3 * change.bay.floor
    turned = np.abs(change.after(1).sizes - before.sizes).max(initial=0) + max(step.current_sequences[::2])
    return (
        loaded
        and change.remaining(change.after(1)) < 0.8
        and bool(turned < 0.04 * before.largest + change.bay.floor / 2)
    )


def _dip(change: Change, trips: Sequence[int]) -> Finding | None:
    bus = change.bay.bus
    lowest = min(change.remaining(change.after(cycles)) for cycles in (0, 0.5, 1.5))
    if bus is None or lowest > DIP or change.start < CYCLE + 2 or _only_shifts_the_neutral(change):
        return None
    sizes = np.concatenate([bus.waves.sizes, bus.between_lines])
    sizes = sizes[sizes[:, change.quiet] > 0.3 * bus.nominal]
    shares = (sizes[:, change.start :] / np.minimum(sizes[:, [change.quiet]], bus.nominal)).min(0)
    deepest = int(shares[: 2 * CYCLE].argmin())
    back = np.flatnonzero(shares[deepest:-CYCLE] > max(DIP + 0.02, (1 + shares[deepest]) / 2))
    end = change.start + deepest + int(back[0]) + CYCLE // 4 if len(back) else None
    lowest = float(shares[: None if end is None else end - change.start].min())
    evidence = f"{bus.group.name} falls to {_percent(lowest)} of what it was"
    evidence += ", with no fault current in this circuit." if change.bay.currents else "."
    return Finding("dip", change.start, end, f"to {_percent(lowest)}", evidence)


def _switching(change: Change, trips: Sequence[int]) -> Finding | None:
    """All phases step alike to a state that lasts."""
    bay, before = change.bay, change.before
    was_dead = bay.bus and not change.was_live and before.voltage_sequences[1] < INTERRUPTION * bay.bus.nominal
    if bay.bus and was_dead and change.after(2).voltage_sequences[1] > DIP * bay.bus.nominal:
        return Finding("switching", change.start, change.start, "voltage comes on", f"{bay.bus.group.name} comes on.")
    if bay.currents is None or change.start + 3 * CYCLE > bay.count:
        return None
    settled, later = change.after(2), change.after(5)
    step, flowing = settled - before, max(before.largest, settled.largest)
    starts_or_stops = min(before.largest, settled.largest) < max(0.1 * flowing, bay.floor)
    lasts = (later - before).largest > 0.3 * step.largest
    moved = abs(settled.largest - before.largest) if not change.was_live else step.largest
    if (
        not lasts
        or moved < max(_NOTABLE * flowing, 3 * bay.floor)
        or change.remaining(settled) < _DEEP_DIP * (not starts_or_stops)
    ):
        return None
    # Without a voltage that holds, only a current within the CT's rating is known to be load.
    leaps = settled.largest > 3 * before.largest and not change.was_live
    if settled.largest > (bay.rated or 0) * (1 if leaps else 2) and (bay.rated or leaps):
        return None
    flowed = change.state(max(change.start - 12 * CYCLE, 0)).largest > 0.7 * before.largest
    if not (step.unbalance < _UNBALANCED if bay.is_three_phase else flowed and settled.largest < bay.floor):
        return None
    opens = settled.largest < max(0.1 * flowing, bay.floor)
    courses = tuple(Course(opened=change.start) for _ in before.currents) if opens else ()
    evidence = "All phases step alike, and stay" if bay.is_three_phase else "The current stops"
    evidence += ", while the voltage holds." if change.was_live and change.remaining(settled) > DIP else "."
    return Finding("switching", change.start, change.start, _step_words(change, settled), evidence, courses=courses)


def _swing(change: Change, trips: Sequence[int]) -> Finding | None:
    """The angle between two sources moves, so the balanced current and the voltage rise and fall in opposition."""
    bay = change.bay
    if not (bay.bus and bay.currents and bay.is_three_phase) or bay.count - change.start < 10 * CYCLE:
        return None
    span = slice(change.start + CYCLE, min(change.start + 150 * CYCLE, bay.count - CYCLE), CYCLE // 2)
    sizes, volts = bay.currents.sizes[:, span], np.abs(bay.bus.sequences[1, span])
    current = sizes.mean(0)
    rough = np.abs(np.diff(current, 2)) > 0.12 * np.ptp(current)
    rough |= np.ptp(sizes, axis=0)[2:] > 0.2 * current.max()
    if (count := int(rough.argmax()) - 1 if rough.any() else len(current)) < 18:
        return None
    current, volts = current[:count], volts[:count]
    reach = np.ptp(current)
    if reach < max(0.4 * current.max(), 5 * bay.floor) or np.ptp(volts) < 0.03 * bay.bus.nominal:
        return None
    rose, fell = (current - np.minimum.accumulate(current)).max(), (np.maximum.accumulate(current) - current).max()
    if min(rose, fell) < 0.3 * reach or np.corrcoef(current, volts)[0, 1] > -0.7:
        return None
    detail = f"current between {bay.amperes(current.min())} and {bay.amperes(current.max())}"
    evidence = "The balanced current rises and falls smoothly, and the voltage moves the other way."
    # It goes on for as long as the current keeps moving.
    sizes = bay.currents.sizes[:, change.start :].mean(0)
    last = change.start + int(
        np.flatnonzero(np.abs(sizes[2 * CYCLE :] - sizes[: -2 * CYCLE]) > 0.02 * reach).max(initial=0)
    )
    return Finding("swing", change.start, last if last < bay.count - 10 * CYCLE else None, detail, evidence)


def _standing_swing(change: Change, trips: Sequence[int]) -> Finding | None:
    moving = abs(change.after(3).largest - change.after(0).largest) > 0.05 * change.after(0).largest
    return _swing(change, trips) if moving else None


def _disturbance(change: Change, trips: Sequence[int]) -> Finding | None:
    """Something plainly changed, and the record does not say what it was."""
    bay, before = change.bay, change.before
    states = [change.worst, *(change.after(cycles) for cycles in (0, 1))]
    state = max(states, key=lambda own: (own - before).largest)
    lowest = min(map(change.remaining, states))
    drawn = np.abs(state.sizes - before.sizes).max(initial=0)
    if bay.currents and drawn > max(0.5 * before.largest, 4 * bay.floor, 0.05 * (bay.rated or 0)):
        rise = Excursion(change) if state.largest > 1.5 * before.largest else None
        end, detail = (
            rise.end if rise and rise.end and rise.end > change.start + CYCLE else change.start,
            _step_words(change, state),
        )
    elif bay.bus and lowest < DIP and not _only_shifts_the_neutral(change):
        end, detail = change.start, f"voltage falls to {_percent(lowest)}"
    else:
        return None
    evidence = f"The {detail}{' slowly' * change.gradual}. The record does not show why."
    return Finding("disturbance", change.start, end, detail, evidence)


Test = Callable[[Change, Sequence[int]], Finding | None]


def _unless_voltage_alone(test: Test) -> Test:
    return lambda change, trips: None if is_voltage_alone(change) else test(change, trips)


_AT_THE_START: tuple[Test, ...] = (_energisation, _creeping_fault, _fault, _standing_swing)
_GRADUAL: tuple[Test, ...] = (_swing, _creeping_fault, _fault, _disturbance)
_SUDDEN: tuple[Test, ...] = (
    _open_phase, _energisation, _swing, _motor_start, _fault, _interruption,
    *map(_unless_voltage_alone, (_dip, _switching, _disturbance)),
)  # fmt: skip
_GRAVER: dict[str, tuple[Test, ...]] = {
    "swing": (_fault, _interruption, _switching),
    "energisation": (_energisation, _fault, _interruption),
    "motor start": (_fault, _interruption),
    "open phase": (_fault, _interruption),
    "dip": (_energisation, _fault, _interruption),
    "disturbance": (_energisation, _fault, _interruption, _switching),
    "switching": (_energisation, _fault),
    "interruption": (_energisation, _fault),
}
