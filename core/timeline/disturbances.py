"""Find what one set of currents went through, in one unbroken stretch. Positions are samples of the grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from desat.core.arrays import Mask, runs
from desat.core.timeline.fault_types import fault_type, is_earthed
from desat.core.timeline.model import DisturbanceKind
from desat.core.timeline.waves import CYCLE, Waves

_AHEAD = CYCLE + CYCLE // 4
_RISE, _RISE_WITH_DIP = 1.5, 1.1
"""Of the largest phase. A smaller rise counts when the voltage drops with it."""
_DIP, _DEEP_DIP = 0.08, 0.3
_OVER_LOAD, _FADED, _TAIL = 1.25, 0.1, 0.015
_INRUSH_SECOND_HARMONIC = 0.15
_LARGEST_MOTOR = 10
"""Times the CT's rating."""
_LONGEST_FAULT = 30 * CYCLE
"""A balanced current that lasts longer, and leaves the voltage up, is a motor's or a load's."""

Stage = tuple[int, str | None]
"""Its start and its type."""


@dataclass(frozen=True, eq=False)
class Scene:
    currents: Waves
    """As corrected."""
    voltages: Waves | None
    doubtful: Mask
    """Where a current is saturated and was left as recorded."""
    floor: float
    """A smaller amplitude is noise, or too small to matter."""
    rated: float | None
    """The amplitude of the CTs' rated current."""


@dataclass(frozen=True)
class Course:
    start: int | None
    end: int | None
    opened: int | None
    reclosed: int | None


@dataclass(frozen=True)
class Found:
    kind: DisturbanceKind
    start: int
    end: int | None
    began_before: bool
    stages: tuple[Stage, ...]
    courses: tuple[Course, ...]


def find(scene: Scene) -> Iterator[Found]:
    size = scene.currents.sizes.max(0)
    rises, now = _rises(scene), 0
    if _begins_faulted(scene):
        now = _end_of(scene, 0, 0.0)
        yield from _Excursion(scene, None, now).found()
    while len(later := np.flatnonzero(rises[now:])):
        before = now + int(later[0])
        now = _end_of(scene, before + _AHEAD, float(size[before]))
        yield from _Excursion(scene, before, now).found()


def _rises(scene: Scene) -> Mask:
    """Marks each cycle that is quiet beside the one that starts _AHEAD later."""
    sizes = scene.currents.sizes
    before, after = sizes.max(0)[:-_AHEAD], sizes.max(0)[_AHEAD:]
    rises: Mask = after > _RISE * before + scene.floor
    if scene.voltages:
        volts = scene.voltages.sizes
        dips = (volts[:, :-_AHEAD] - volts[:, _AHEAD:]).max(0) > _DIP * volts.max()
        rises |= dips & (after > _RISE_WITH_DIP * before + scene.floor)
    return rises


def _begins_faulted(scene: Scene) -> bool:
    sizes, rows = scene.currents.sizes, scene.currents.rows
    first = sizes[:, 0].max()
    if first < 3 * scene.floor or first < 0.3 * sizes.max():
        return False
    if scene.rated and first > 3 * scene.rated:
        return True
    means = rows[:, : rows.shape[1] // CYCLE * CYCLE].reshape(len(rows), -1, CYCLE).mean(2)
    if (
        np.abs(means[:, 0] - means[:, -1]).max() > 0.15 * first < np.abs(means[:, 0]).max()
        or scene.doubtful[:CYCLE].any()
    ):
        return True
    volts = scene.voltages.sizes[:, 0] if scene.voltages else None
    return bool(volts is not None and volts.min() < (1 - _DEEP_DIP) * volts.max() and sizes[:, 0].min() < 0.5 * first)


def _end_of(scene: Scene, start: int, load: float) -> int:
    """The start of the first cycle that carries no more than a load might; the stretch's length if none does."""
    sizes = scene.currents.sizes[:, start:]
    size = sizes.max(0)
    peak = np.maximum.accumulate(size)
    over = size < np.maximum(np.minimum(_OVER_LOAD * load, (load + peak) / 2), _FADED * peak)
    # After a sudden fall a balanced current is load, even if there is more of it than before.
    fell = size[_AHEAD:] < 0.45 * size[:-_AHEAD]
    steady = np.abs(size[_AHEAD:] - np.roll(size, -2 * CYCLE)[_AHEAD:]) < 0.1 * size[_AHEAD:]
    over[_AHEAD:] |= fell & steady & (sizes.min(0) > 0.8 * size)[_AHEAD:] & (size < 0.25 * peak)[_AHEAD:]
    # A saturated CT hides much of a current but never all of it. What is left after that is its tail.
    over &= ~scene.doubtful[start:] | (size < _TAIL * peak)
    over[:CYCLE] = False  # these cycles still reach back to the inception
    return start + (int(over.argmax()) if over.any() else len(size))


class _Excursion:
    """From the quiet cycle that starts at `before`, if there is one, to the quiet one that starts at `after`."""

    def __init__(self, scene: Scene, before: int | None, after: int) -> None:
        self.scene, self.currents, self.after = scene, scene.currents, after
        self.count, self.began_before = scene.currents.rows.shape[1], before is None
        self.start = 0 if before is None else min(self._inception(before), after - 1)
        self.quiet = max(self.start - CYCLE - 2, 0)
        self.loads = self.currents.sizes[:, self.quiet] * (before is not None)
        self.inside = slice(self.start, max(after - CYCLE, self.start + 1))
        self.peaks = self.currents.sizes[:, max(self.start - CYCLE // 2, 0) : after].max(1)

    def _inception(self, before: int) -> int:
        first, stop = before + CYCLE - CYCLE // 4, before + 2 * _AHEAD + CYCLE // 4
        start = self.currents.onset(first, stop, 0.02) or before + _AHEAD
        if self.scene.voltages and self._dip(before, slice(start, start + CYCLE)) > 0.02:
            # A current with a full offset sets out level; the voltage steps.
            start = min(start, self.scene.voltages.onset(start - CYCLE // 4, start + CYCLE // 2, 0.1) or start)
        return max(start - 1, 0)

    def _dip(self, quiet: int, during: slice) -> float:
        if not self.scene.voltages or not self.scene.voltages.sizes.any():
            return 0.0
        volts = self.scene.voltages.sizes
        return float((volts[:, quiet, None] - volts[:, during]).max() / volts.max())

    def found(self) -> Iterator[Found]:
        courses = tuple(self._course(phase) for phase in range(len(self.peaks)))
        ends = [course.end for course in courses if course.start is not None]
        stages = self._stages(sorted(at or self.count for at in ends) or [self.count])
        courses = self._faulted_only(courses, stages)
        ends = [course.end for course in courses if course.start is not None]
        end = None if None in ends else max((at for at in ends if at is not None), default=None)
        if ends and (kind := self._kind(stages[0][1], end)):
            yield Found(kind, self.start, end, self.began_before, stages if kind == "fault" else (), courses)

    def _faulted_only(self, courses: tuple[Course, ...], stages: tuple[Stage, ...]) -> tuple[Course, ...]:
        """A sound phase may carry more than its load too, and opens at its own time."""
        if not all(found for _, found in stages):
            return courses
        named = "".join(str(found) for _, found in stages)
        return tuple(
            own if letter in named or peak > 0.6 * self.peaks.max() else replace(own, start=None, end=None)
            for letter, own, peak in zip("ABC", courses, self.peaks, strict=True)
        )

    def _course(self, phase: int) -> Course:
        sizes, load, peak = self.currents.sizes[phase], self.loads[phase], self.peaks[phase]
        start = end = None
        rise = self.peaks - self.loads
        if rise[phase] >= 0.2 * rise.max():
            level = max(min(_OVER_LOAD * self.loads.max(), (load + peak) / 2), _FADED * peak)
            lead = max(self.start - CYCLE, 0)
            joined = lead + int((sizes[lead:] > load + 0.2 * (peak - load)).argmax())
            late = joined > self.start + CYCLE // 2
            start = (self.currents.onset(joined, joined + 2 * CYCLE, 0.04, phase) or joined) if late else self.start
            if self.after < self.count - CYCLE:
                level = max(level, 1.05 * sizes[self.after])
                last = joined + int(np.flatnonzero(sizes[joined : self.after + 1] > level).max(initial=0))
                end = max(self.currents.settled(phase, last - CYCLE // 2, last + CYCLE + CYCLE // 4), start + 1)
        return Course(start, end, *self._opening(phase, end))

    def _opening(self, phase: int, end: int | None) -> tuple[int | None, int | None]:
        """A pole is open when its current is gone, which only shows if it carried some before."""
        sizes, load = self.currents.sizes[phase], self.loads[phase]
        carried = load if load > self.scene.floor else self.peaks[phase] * 0.1 * (end is not None)
        since = self.start if end is None else max(end - CYCLE, self.start)
        near = sizes[since : self.after + 4 * CYCLE] < 0.2 * carried
        dead = next((run for run in runs(near) if run.stop - run.start >= CYCLE // 2), None)
        if dead is None:
            return None, None
        first = since + dead.start
        opened = (
            end
            if end is not None and first < end + CYCLE
            else self.currents.settled(phase, first - CYCLE, first + CYCLE)
        )
        back = np.flatnonzero(sizes[first + CYCLE :] > 0.4 * carried)
        if not len(back):
            return opened, None
        at = first + CYCLE + int(back[0])
        return opened, self.currents.onset(at - CYCLE // 4, at + 2 * CYCLE, 0.05, phase)

    def _type_at(self, at: int) -> str | None:
        if len(self.peaks) < 3:
            return None
        currents = self._changes(self.currents, at)
        sound = not self.scene.doubtful[at : at + CYCLE].any()
        if voltages := self.scene.voltages:
            volts, full = self._changes(voltages, at), voltages.sizes.max()
            live = self.began_before or voltages.sizes[:, self.quiet].min() > 0.7 * full
            if live and np.abs(volts).max() > (0.05 if sound else 0.015) * full:
                earthed = is_earthed(volts) or (sound and abs(currents.sum()) > 0.2 * np.abs(currents).max())
                found, sizes = fault_type(volts, earthed), np.abs(currents)
                # The voltage may be held down by a fault that this circuit no longer feeds.
                fed = [sizes["ABC".index(letter)] / sizes.max() for letter in (found or "").rstrip("G")]
                if fed and max(fed) > 0.45 and (min(fed) > 0.2 or not sound):
                    return found
        return fault_type(currents, is_earthed(currents)) if sound else None

    def _changes(self, waves: Waves, at: int) -> NDArray[np.complex128]:
        """From before the fault, allowing for a frequency off the nominal one."""
        phasors = waves.phasors
        if self.began_before:
            return phasors[:, at] if waves is self.currents else 0 * phasors[:, at]
        reference = (self.scene.voltages or self.currents).phasors
        earlier = max(self.quiet - 2 * CYCLE, 0)
        turn = np.angle(np.vdot(reference[:, earlier], reference[:, self.quiet])) / max(self.quiet - earlier, CYCLE)
        drift = np.clip(turn, -0.004, 0.004) * (at - self.quiet)
        return phasors[:, at] - phasors[:, self.quiet] * np.exp(1j * drift)

    def _stages(self, ends: list[int]) -> tuple[Stage, ...]:
        """A type must last for more than a cycle to be a stage. Poles opening in turn are no new one."""
        last = (ends[0] if ends[-1] - ends[0] < 2 * CYCLE else ends[-1] - CYCLE) - CYCLE - 2
        places = list(range(self.start + 4, max(min(last, self.start + _LONGEST_FAULT), self.start + 5), CYCLE // 4))
        places = [min(at, self.count - 1) for at in places]
        lasting = [(list(own), found) for found, own in groupby(places, self._type_at)]
        kept = [run for run in lasting if run[1] and len(run[0]) > 4]
        kept = kept or [max(lasting, key=lambda run: (bool(run[1]), len(run[0])))]
        stages: list[Stage] = [(self.start, kept[0][1])]
        for (earlier, _), (own, found) in pairwise(kept):
            if found != stages[-1][1]:
                waves = self.scene.voltages or self.currents
                at = waves.onset(earlier[-1], own[0] + CYCLE, 0.12) or own[0]
                if at - stages[-1][0] < CYCLE // 2:
                    at = stages.pop()[0]
                stages += [] if stages and stages[-1][1] == found else [(at, found)]
        return tuple(stages)

    def _kind(self, first_type: str | None, end: int | None) -> DisturbanceKind | None:
        """None for spikes, and for a load that was switched on."""
        largest, dip = int(self.peaks.argmax()), self._dip(self.quiet, self.inside)
        peak, length, rated = self.peaks[largest], (end or self.count) - self.start, self.scene.rated
        sizes, row = self.currents.sizes[largest], self.currents.rows[largest, self.start : self.start + length]
        if peak < 0.1 * np.ptp(row):
            return None
        if self._is_inrush(largest, length, dip):
            return "energisation"
        if dip > _DEEP_DIP:
            return "fault"
        balanced = len(self.peaks) > 1 and self.peaks.min() > 0.75 * self.peaks.max() and first_type in (None, "ABC")
        fades = end is None or sizes[max(end - 2 * CYCLE, self.start)] < 0.5 * peak
        if balanced and length > _LONGEST_FAULT and fades and not (rated and peak > _LARGEST_MOTOR * rated):
            # A motor at rest is an inductance, so it starts with an offset; other load does not.
            offset = np.abs(self.currents.rows[:, self.start : self.start + CYCLE].mean(1)).max()
            return "motor start" if offset > 0.15 * peak or sizes[-1] < 0.7 * peak else None
        return None if rated and peak < rated and dip < _DIP and (balanced or end is None) else "fault"

    def _is_inrush(self, phase: int, length: int, dip: float) -> bool:
        if length < 2.5 * CYCLE:
            return False
        swings = self.currents.swings[phase : phase + 1, self.start : self.start + min(length, 12 * CYCLE)]
        first, second = (np.abs(self.currents.harmonic(order, swings))[0, :-CYCLE] for order in (1, 2))
        flowing = first >= _TAIL * first.max()
        share = np.median(second[flowing] / (2 * first[flowing] + 1e-30))  # the swing doubles the second harmonic
        # Saturation makes a second harmonic too, but it fades with the offset.
        suspect = dip > _DEEP_DIP or self.scene.doubtful[self.inside].mean() > 0.3
        return bool(share > _INRUSH_SECOND_HARMONIC and (not suspect or length > 10 * CYCLE))
