"""Follow a rise in current to its end: when each phase joined and left it, and which poles opened and reclosed.

With live voltages a fault is a state of the voltages, and it ends when they recover. That may be before the current
falls, since motors speed up again afterwards, or after it, if the fault outlasts this breaker.
"""

from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
import scipy

from desat.core.events.finding import Course
from desat.core.events.stages import Stage
from desat.core.events.table import HOP, PER_CYCLE, column_of
from desat.core.measuring.waves import CYCLE, Waves
from desat.core.numerics import Floats, runs

_OVER_LOAD = 1.25
"""A current under this many times the earlier load is load again."""
_FADED = 0.1
"""A current under this share of the fault's is load again too."""
_WEAK = 1.5
"""A fault under this many times the load is followed by its unbalance, and not by its size."""
_DROP = 0.45
"""A current that falls to this share within a cycle and a quarter has been switched."""
_DROP_SAMPLES = CYCLE + CYCLE // 4
_LEFT_AFTER_DROP = 0.3
"""If no more than this share of the rise is left then, the fault's current has gone, whatever flows on."""
_TAIL = 0.015
"""A saturated CT passes more than this share of a fault's current. Less is the tail that follows interruption."""
_INRUSH_HARMONIC = 0.25
"""A current that drops to one with this share of second harmonic has given way to inrush."""
_LONGEST_PAUSE = 3 * CYCLE
"""No breaker recloses so soon, so a current that is back by then is the same fault."""
_STRIKES_AGAIN = 0.7
"""The share of the fault's current that must be back for that."""
_SHOWS_IN_VOLTAGE = 0.02
"""A fault that moves the voltages by less than this share of the nominal one is followed by its current alone."""
_RECOVERED = 0.35
"""The voltages have recovered once their departure is under this share of what the fault made it."""
_UNCHANGED = 0.3
"""The fault is still there if the voltages change by less than this share of that departure as the breaker opens."""
_STILL_FED = 0.3
"""A fault is still fed only if one of its voltages keeps this share of its size. A dead line's voltage is as low as a
faulted one's."""
_TAKES_PART = 0.2
"""A phase carries the fault if its current rises by this share of the largest rise."""
_JOINING_FOOT = 0.04
"""The share of its step at which a phase that joins later is taken to begin."""
_ABOVE_WHAT_FOLLOWS = 1.05
"""A phase carries the fault while its current is this many times what flows afterwards."""
_OPEN = 0.2
"""A pole is open when its current is under this share of its load."""
_RECLOSED = 0.4
"""It has reclosed when this share is back for a cycle and a half."""
_RECLOSING_FOOT = 0.05
_FULL_LOOP = 0.5
"""A healthy pole's last loop is this share of its load. A smaller one may be driven by a saturated neighbour."""


class Rise:
    """A rise in current, from the start of its stage to the first cycle that carries no more than a load might."""

    def __init__(self, stage: Stage) -> None:
        assert stage.bay.currents is not None
        self.stage, self.bay, self.currents, self.start = stage, stage.bay, stage.bay.currents, stage.start
        self.loads, self.count = stage.before.sizes, stage.bay.count

    @cached_property
    def after(self) -> int:
        """Where the first cycle begins that holds nothing of the rise. The record's length, if there is none."""
        return self._current_is_over()

    @cached_property
    def peaks(self) -> Floats:
        """Each phase's largest current."""
        return np.asarray(self.currents.sizes[:, max(self.start - HOP, 0) : self.after].max(1))

    @cached_property
    def courses(self) -> tuple[Course, ...]:
        return tuple(self._course(phase) for phase in range(len(self.peaks)))

    @property
    def end(self) -> int | None:
        """When the last phase stopped carrying the rise. None if the record ends first."""
        return last_end(self.courses)

    @property
    def cycles(self) -> float:
        """For how long the current is raised."""
        return ((self.end or self.count) - self.start) / CYCLE

    def _current_is_over(self) -> int:
        first = max(self.stage.worst_at - CYCLE, self.start)
        size, load = self.currents.sizes[:, first:].max(0), float(self.loads.max())
        if self.stage.peak < _WEAK * load and self.bay.is_three_phase:
            phasors = self.currents.phasors[:, first:]
            size, load = np.sqrt(np.abs((phasors**2).sum(0)) + np.abs(phasors.sum(0)) ** 2), 0.0
            level = np.maximum.accumulate(size) / 2
        else:
            highest = np.maximum.accumulate(size)
            level = np.maximum(np.minimum(_OVER_LOAD * load, (load + highest) / 2), _FADED * highest)
        peak, is_over = np.maximum.accumulate(size), size < level
        has_dropped = size[_DROP_SAMPLES:] < _DROP * size[:-_DROP_SAMPLES]
        is_over[_DROP_SAMPLES:] |= (
            has_dropped
            & (size - load < _LEFT_AFTER_DROP * (peak - load))[_DROP_SAMPLES:]
            & self._may_be_load(first)[_DROP_SAMPLES:]
        )
        is_over[_DROP_SAMPLES:] |= has_dropped & self._is_inrush(first)[_DROP_SAMPLES:]
        is_over &= ~self.bay.left[first:] | (size < _TAIL * peak)
        ahead = scipy.ndimage.maximum_filter1d(size, _LONGEST_PAUSE + 1, origin=-_LONGEST_PAUSE // 2, mode="nearest")
        is_over &= (ahead < _STRIKES_AGAIN * peak) | (ahead < _OVER_LOAD * np.maximum(load, size))
        is_over[: max(CYCLE, self.stage.worst_at - first + 1)] = False
        return first + (int(is_over.argmax()) if is_over.any() else len(size))

    def _may_be_load(self, first: int) -> np.ndarray:
        """Return where a current that has dropped has settled, so that it can be taken for what follows the fault."""
        size = self.currents.sizes[:, first:].max(0)
        return np.asarray(size < _OVER_LOAD * np.append(size[HOP:], np.zeros(min(HOP, len(size)))))

    def _is_inrush(self, first: int) -> np.ndarray:
        """Return where two cycles running have the second harmonic of inrush, which a returning voltage may cause."""
        phases = (Waves(row[None]) for row in self.currents.rows)
        second = reduce(np.maximum, (np.abs(phase.harmonic(2, first)[0]) for phase in phases)) / 2
        hidden = self.bay.where(lambda segment: segment.grade == "approximate" or not segment.assessment.is_bounded)
        pulses = (second > _INRUSH_HARMONIC * self.currents.sizes[:, first:].max(0)) & ~hidden[first:]
        return np.asarray(pulses & np.roll(pulses, -CYCLE))

    def _course(self, phase: int) -> Course:
        sizes, load, peak = self.currents.sizes[phase], self.loads[phase], self.peaks[phase]
        start = end = None
        rise = self.peaks - self.loads
        if rise[phase] >= min(_TAKES_PART * rise.max(), rise.max()):
            lead = max(self.start - CYCLE, 0)
            joined = lead + int((sizes[lead:] > load + _TAKES_PART * (peak - load)).argmax())
            leads_a_ramp = self.stage.is_ramp and rise[phase] == rise.max()
            start = self.start
            if joined > self.start + HOP and not leads_a_ramp:
                start = self.currents.onset(joined, joined + 2 * CYCLE, _JOINING_FOOT, phase) or joined
            if self.after < self.count - CYCLE:
                level = max(min(_OVER_LOAD * self.loads.max(), (load + peak) / 2), _FADED * peak)
                above = np.flatnonzero(
                    sizes[joined : self.after + 1] > max(level, _ABOVE_WHAT_FOLLOWS * sizes[self.after])
                )
                last = joined + int(above[-1]) if len(above) else self.after
                end = max(self.currents.settled(phase, last - HOP, last + _DROP_SAMPLES), start + 1)
            # A current that its voltages contradict cannot time the fault, but the dip in which it lies can.
            for dip in runs(self.bay.where(lambda segment: segment.cause == "unexplained")):
                if end is not None and dip.start < end < dip.stop:
                    end = dip.stop if dip.stop < self.count else None
        return Course(start, end, *self._opening(phase, end))

    def _opening(self, phase: int, end: int | None) -> tuple[int | None, int | None]:
        """Return when a pole opens, and when it recloses. That it is open only shows if it carried load before."""
        sizes, carried, floor = self.currents.sizes[phase], self.loads[phase], self.bay.floor
        if carried <= floor / 2:
            return None, None
        since = self.start if end is None else max(end - CYCLE, self.start)
        is_dead = sizes[since : self.after + 4 * CYCLE] < max(_OPEN * carried, min(floor, carried) / 2)
        dead = next((run for run in runs(is_dead) if run.stop - run.start >= HOP), None)
        if dead is None:
            return None, None
        first = since + dead.start
        opened = end if end is not None and first < end + 2 * CYCLE else self._healthy_pole_stops(phase, first)
        back = runs(sizes[first + 2 * CYCLE :] > max(_RECLOSED * carried, floor))
        at = next((first + 2 * CYCLE + run.start for run in back if run.stop - run.start > CYCLE + HOP), None)
        return opened, at and self.currents.onset(at - CYCLE // 4, at + 2 * CYCLE, _RECLOSING_FOOT, phase)

    def _healthy_pole_stops(self, phase: int, dead_from: int) -> int | None:
        """Return when a healthy pole's current stops, or None where a saturated neighbour hides that.

        The neighbour drives a small current through this CT, by way of the neutral lead, until its own pole opens.
        """
        stops = self.currents.settled(phase, dead_from - CYCLE, dead_from + CYCLE)
        if not self.bay.saturated[max(stops - HOP, 0) : stops].any():
            return stops
        last_loop = np.abs(self.currents.rows[phase, max(stops - CYCLE // 4, 0) : stops]).max()
        return stops if last_loop >= _FULL_LOOP * self.loads[phase] else None


def last_end(courses: tuple[Course, ...]) -> int | None:
    """Return when the last phase stopped carrying a rise. None if one never did."""
    ends = [course.end for course in courses if course.start is not None]
    return None if None in ends else max(filter(None, ends), default=None)


def ended_by_the_voltages(rise: Rise, courses: tuple[Course, ...]) -> tuple[int | None, tuple[Course, ...]]:
    """Return a fault's end and its phases' courses, as the voltages give them. Without any, the currents' stand."""
    stage, bus, by_current = rise.stage, rise.bay.bus, last_end(courses)
    if bus is None or not stage.was_live or stage.began_before or (departure := _departure(stage)) is None:
        return by_current, courses
    recovered = _recovery(stage, departure, rise.after)
    if recovered is not None and (by_current is None or recovered < by_current - HOP):
        # A phase that carried the fault no longer does, whatever else it carries.
        return recovered, tuple(
            course if course.start is None else replace(course, end=min(course.end or recovered, recovered))
            for course in courses
        )
    if by_current is not None and _outlasts_the_breaker(stage, courses, by_current):
        return recovered, courses
    return by_current, courses


def _departure(stage: Stage) -> Floats | None:
    """Return how far the voltages are from a healthy state, in each column from the stage's start.

    An unbalanced fault is followed by the unbalance, because the positive sequence recovers slowly behind motors. A
    later stage of it may be balanced, so a positive sequence that falls further still counts. A balanced fault is
    followed by its lowest phase, in case a pole sticks. None if the fault hardly shows.
    """
    assert stage.bay.bus is not None
    zero, positive, negative = stage.bay.bus.table.sequences[:, column_of(stage.start) :]
    was_zero, was_positive, was_negative = stage.before.voltage_sequences
    unbalance, sag = np.maximum(zero - was_zero, negative - was_negative), was_positive - positive
    early = slice(column_of(stage.worst_at - stage.start) + PER_CYCLE)
    if not len(sag) or max(unbalance[early].max(), sag[early].max()) < _SHOWS_IN_VOLTAGE * was_positive:
        return None
    if np.median(unbalance[early]) <= np.median(sag[early]) / 2:
        return np.asarray(sag + np.maximum(zero - was_zero, 0) + np.maximum(negative - was_negative, 0))
    # The sag that goes with an unbalanced fault is as large as its unbalance, and motors may keep up as much.
    return np.maximum(unbalance, sag - np.maximum.accumulate(unbalance))


def _recovery(stage: Stage, departure: Floats, current_is_over: int) -> int | None:
    """Return the sample at which the voltages recover and stay so, or None if they never do."""
    assert stage.bay.bus is not None
    waves, highest = stage.bay.bus.waves, np.maximum.accumulate(departure)
    is_back = (departure < _RECOVERED * highest) & (highest > _SHOWS_IN_VOLTAGE * stage.before.voltage_sequences[1])
    # The line may be opened at once, so a brief recovery counts too if the current agrees.
    agreed = min(column_of(current_is_over) - column_of(stage.start), len(is_back) - 1)
    lasting = (run for run in runs(is_back) if run.stop - run.start > 3 * PER_CYCLE or run.start <= agreed < run.stop)
    back = next(lasting, None)
    if back is None:
        return None
    at = (column_of(stage.start) + back.start) * HOP
    stop = min(at + CYCLE, at + (back.stop - back.start - 1) * HOP)
    steps = np.abs(stage.state(at + HOP).volts - stage.state(max(at - CYCLE - HOP, stage.start)).volts)
    return max(waves.settled(int(steps.argmax()), at - CYCLE, stop), stage.start + 1)


def _outlasts_the_breaker(stage: Stage, courses: tuple[Course, ...], opened: int) -> bool:
    """Return whether every pole opens, and the voltages show the fault as they did before."""
    bay = stage.bay
    if not all(course.opened for course in courses) or not stage.start + 2 * CYCLE < opened < bay.count - 3 * CYCLE:
        return False
    during, afterwards = (np.abs(stage.state(at).volts) for at in (opened - 2 * CYCLE, opened + CYCLE + HOP))
    departure = np.abs(during - np.abs(stage.before.volts)).max()
    is_fed = afterwards.max() > _STILL_FED * np.abs(stage.before.volts).max()
    return bool(is_fed and np.abs(afterwards - during).max() < _UNCHANGED * departure)
