"""Cut a bay's table into stages where it steps, and measure each stage against the state before it.

Positions are samples of the grid, and sizes are peak values.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from desat.core.events.bays import LIVE, Bay
from desat.core.events.table import HOP, PER_CYCLE, Table, sequence_sizes
from desat.core.measuring.phasors import Phasors
from desat.core.measuring.waves import CYCLE
from desat.core.numerics import Floats, Mask, runs

CLEAR = 3
"""A current of this many times the bay's floor is surely no noise."""
LAST_WHOLE_CYCLE = CYCLE + 2
"""The cycle that begins so many samples before a stage holds nothing of it."""
_CURRENT_STEP = 0.12
"""A current that steps by this share of itself begins a stage."""
_VOLTAGE_STEP = 0.05
"""A voltage that steps by this share of its nominal value begins a stage."""
_OVER_NOISE = 8.0
"""A step must be this many times those of the record's quietest quarter."""
_ALWAYS_A_STEP = 0.4
"""This share of the record's largest step is one, however restless the record is."""
_NOISE_CYCLES = 12
"""A shorter record has no quiet quarter to go by."""
_OVER_RECENT = 2.5
"""A step must also be this many times those of the cycle before. Otherwise the stage is only ramping."""
_LARGEST_SLIP = 0.7
"""Radians by which a phasor may turn in a cycle, off the nominal frequency."""
_RAMP = 0.5
"""A current that has crept up by this share of itself has begun a ramping stage."""
_RAMP_FOOT = 0.15
"""The share of that rise at which the ramp is taken to begin."""
_RAMP_CYCLES = 60
"""The largest current of a ramping stage is looked for in so many cycles, and that of a step in two."""
_NEAR_LARGEST = 0.93
"""A stage is measured in its first cycle with this share of that largest current."""
_DWARFED = 0.1
"""A step under this share of one that follows within three cycles is that one's forerunner, and no stage."""
_CURRENT_FOOT = 0.02
"""A current's step begins where it has departed from the last cycle by this share of the whole step."""
_VOLTAGE_FOOT = 0.1
"""The same for a voltage, which steps at once."""
_WAS_THERE = 0.3
"""A voltage under this share of the usual one was gone before the stage, and cannot fall in it."""


@dataclass(frozen=True, eq=False)
class State:
    """One cycle's phasors. A bay that lacks currents or voltages has none of them."""

    currents: Phasors
    volts: Phasors
    rotation: str | None

    def __sub__(self, other: "State") -> "State":
        return State(self.currents - other.currents, self.volts - other.volts, self.rotation)

    @cached_property
    def sizes(self) -> Floats:
        return np.abs(self.currents)

    @property
    def largest(self) -> float:
        return float(self.sizes.max(initial=0))

    @cached_property
    def current_sequences(self) -> Floats:
        """The sizes of the zero, the positive and the negative sequence."""
        return sequence_sizes(self.currents, self.rotation)

    @cached_property
    def voltage_sequences(self) -> Floats:
        return sequence_sizes(self.volts, self.rotation)

    @property
    def unbalance(self) -> float:
        """The larger of the currents' zero and negative sequence, over their positive sequence."""
        zero, positive, negative = self.current_sequences
        return float(max(zero, min(negative, positive)) / (max(negative, positive) + 1e-30))


@dataclass(frozen=True, eq=False)
class Stage:
    """A part of a record from one step of a bay's currents or voltages, or from the foot of a ramp."""

    bay: Bay
    start: int
    ramps_until: int | None = None
    """Where the next stage begins, if this one begins with no step."""

    @property
    def is_ramp(self) -> bool:
        return self.ramps_until is not None

    @property
    def began_before(self) -> bool:
        """The record opens in this stage."""
        return self.start == 0

    @property
    def quiet(self) -> int:
        """Where the last whole cycle before the stage begins."""
        return max(self.start - LAST_WHOLE_CYCLE, 0)

    @cached_property
    def _turn(self) -> float:
        """Radians a sample by which the phasors turn off the nominal frequency."""
        bay, earlier = self.bay, max(self.quiet - 2 * CYCLE, 0)
        live = bay.bus and bay.bus.waves.sizes[:, earlier].max() > LIVE * bay.bus.nominal
        waves = bay.bus.waves if bay.bus and live else bay.currents
        if waves is None or (not live and waves.sizes[:, earlier].max() < CLEAR * bay.floor):
            return 0.0
        turn = np.angle(np.vdot(waves.phasors[:, earlier], waves.phasors[:, self.quiet]))
        return float(np.clip(turn / max(self.quiet - earlier, HOP), -_LARGEST_SLIP / CYCLE, _LARGEST_SLIP / CYCLE))

    def state(self, at: int) -> State:
        """Return the state of the cycle from `at`, turned back to the frequency before the stage."""
        bay, at = self.bay, min(at, self.bay.count - CYCLE)
        back, nothing = np.exp(-1j * self._turn * (at - self.quiet)), np.zeros(0, complex)
        currents = bay.currents.phasors[:, at] * back if bay.currents else nothing
        return State(currents, bay.bus.waves.phasors[:, at] * back if bay.bus else nothing, bay.rotation)

    @cached_property
    def before(self) -> State:
        """The state before the stage. If the record opens in it, no current is taken to have flowed."""
        state = self.state(self.quiet)
        return State(0 * state.currents, state.volts, state.rotation) if self.began_before else state

    def after(self, cycles: float) -> State:
        """Return the state so many cycles into the stage."""
        return self.state(self.start + round(cycles * CYCLE))

    @cached_property
    def worst_at(self) -> int:
        """Where the early cycle with the largest current begins."""
        if self.bay.currents is None:
            return self.start + 3
        first = min(self.start + 1, self.bay.count - 1)
        stop = max(min((self.ramps_until or 0) - CYCLE, self.start + _RAMP_CYCLES * CYCLE), self.start + 2 * CYCLE)
        sizes = self.bay.currents.sizes[:, first:stop].max(0)
        return first + int((sizes >= _NEAR_LARGEST * sizes.max()).argmax())

    @cached_property
    def worst(self) -> State:
        return self.state(self.worst_at)

    @cached_property
    def step(self) -> State:
        """What the stage adds, from before it to its worst cycle."""
        return self.worst - self.before

    @property
    def load(self) -> float:
        """The largest phase current before the stage."""
        return self.before.largest

    @property
    def peak(self) -> float:
        """The largest phase current in the worst cycle."""
        return self.worst.largest

    @property
    def earth(self) -> float:
        """The step in the residual current."""
        return float(3 * self.step.current_sequences[0])

    @property
    def was_live(self) -> bool:
        """The bay has voltages, and they were there before the stage."""
        return self.bay.bus is not None and self.before.voltage_sequences[1] > LIVE * self.bay.bus.nominal

    def remaining(self, state: State) -> float:
        """Return the lowest voltage, to earth or between lines, as a share of what it was."""
        if not (self.bay.bus and self.was_live):
            return 1.0
        now, then = (np.abs([cycle.volts, cycle.volts - cycle.volts[[1, 2, 0]]]) for cycle in (state, self.before))
        if self.began_before:
            return float(now[0].min() / max(now[0].max(), self.bay.bus.nominal))
        # A phase that an earth fault had lifted only falls back.
        usual = self.before.voltage_sequences[1] * np.array([[1], [np.sqrt(3)]])
        return float((now / (np.minimum(then, usual) + 1e-30))[then > _WAS_THERE * usual].min(initial=1))

    @cached_property
    def voltage(self) -> float:
        """The lowest voltage in the first cycles, as a share of what it was."""
        return min(self.remaining(self.worst), self.remaining(self.state(self.start + 3)))

    @cached_property
    def offset(self) -> float:
        """The first cycle's mean current, over the size of the step."""
        if self.bay.currents is None:
            return 0.0
        rows = self.bay.currents.rows
        usual = rows[:, -CYCLE:] if self.began_before else rows[:, self.quiet : self.quiet + CYCLE]
        means = rows[:, self.start : self.start + CYCLE].mean(1)
        shift = np.minimum(np.abs(means - usual.mean(1)), np.abs(means) if self.began_before else np.inf).max()
        return float(shift / (self.step.largest + 1e-30))


def stages_of(bay: Bay) -> list[Stage]:
    """Return a bay's stages in time order, from the one in which the record opens."""
    found = [Stage(bay, 0)]
    if bay.count < 2 * CYCLE + 4:
        return found
    by_current, by_voltage = np.zeros((2, (bay.count - CYCLE) // HOP + 1 - PER_CYCLE), bool)
    if table := bay.current_table:
        by_current = _steps(table, np.maximum(_CURRENT_STEP * table.sizes.max(0)[:-PER_CYCLE], bay.floor))
    if bay.bus:
        by_voltage = _steps(bay.bus.table, np.full(len(by_voltage), _VOLTAGE_STEP * bay.bus.nominal))
    for run in runs(by_current | by_voltage):
        noticed = run.start * HOP + 2 * CYCLE - HOP // 2
        start = _onset(bay, noticed, bool(by_current[run].any()), bool(by_voltage[run].any()))
        if start > found[-1].start + HOP:
            found.append(Stage(bay, start))
    slight = {stage for stage, following in pairwise(found[1:]) if _is_dwarfed(stage, following)}
    found = [stage for stage in found if stage not in slight]
    return sorted(found + _ramps(bay, [stage.start for stage in found]), key=lambda stage: stage.start)


def _is_dwarfed(stage: Stage, following: Stage) -> bool:
    """Return whether a step is so slight, and so near the next, that the next one's current would pass for its own."""
    if not CYCLE < following.start - stage.start < 3 * CYCLE or stage.bay.currents is None:
        return False
    step = max((state - stage.before).largest for state in (stage.after(0), following.before))
    return step < _DWARFED * following.step.largest


def _steps(table: Table, least: Floats) -> Mask:
    """Return, for each column, whether the next cycle departs from it by more than `least`.

    Off the nominal frequency every cycle turns a little, which is allowed for.
    """
    now, following = table.phasors[:, :-PER_CYCLE], table.phasors[:, PER_CYCLE:]
    turns = (now.conj() * following).sum(0)
    turns /= np.abs(turns) + 1e-300
    live = np.minimum(np.abs(now), np.abs(following)).max(0) > least  # a dead line does not turn
    usual = np.exp(1j * np.median(np.angle(turns[live]).clip(-_LARGEST_SLIP, _LARGEST_SLIP))) if live.any() else 1
    steps, later = np.abs(following - usual * now).max(0), slice(PER_CYCLE, None)
    steps[later] = np.minimum(steps[later], np.abs(following[:, later] - turns[:-PER_CYCLE] * now[:, later]).max(0))
    noise = float(np.percentile(steps, 25)) if len(steps) > _NOISE_CYCLES * PER_CYCLE else 0.0
    recent = np.zeros(len(steps))
    recent[later] = scipy.ndimage.maximum_filter1d(steps, PER_CYCLE + 1, origin=1, mode="nearest")[:-PER_CYCLE]
    return steps > np.maximum(
        np.maximum(least, _OVER_RECENT * recent), min(_OVER_NOISE * noise, _ALWAYS_A_STEP * steps.max())
    )


def _onset(bay: Bay, noticed: int, in_currents: bool, in_voltages: bool) -> int:
    """Return the sample at which a stage starts. It is `noticed` within a cycle of that."""
    first, stop = noticed - CYCLE - CYCLE // 4, noticed + 3 * CYCLE // 2
    start = bay.currents.onset(first, stop, _CURRENT_FOOT) if bay.currents and in_currents else None
    if start and bay.currents:
        # The wide look passes over a faint forerunner; this one finds the foot of the rise.
        start = min(bay.currents.onset(start - CYCLE // 2, start + CYCLE // 3, _CURRENT_FOOT) or start, start)
    if bay.bus and in_voltages:
        # A current with a full offset sets out level; the voltage steps.
        earliest = first if start is None else start - CYCLE // 4
        stepped = bay.bus.waves.onset(earliest, stop, _VOLTAGE_FOOT, plain=bool(start))
        start = min(filter(None, (start, stepped)), default=None)
    return max((start or noticed) - 1, 1)


def _ramps(bay: Bay, starts: list[int]) -> list[Stage]:
    """Return the stages that begin with no step at all, as a swing does, or a fault through a tree."""
    if bay.currents is None:
        return []
    # A phasor holds the cycle that follows its sample; a filtered one looks farther ahead.
    found, reach = [], 2 * CYCLE if bay.grid.filtered else LAST_WHOLE_CYCLE
    for first, stop in zip(starts, [*starts[1:], bay.count], strict=True):
        first += 3 * CYCLE if first else 0
        if (sizes := bay.currents.sizes[:, first : max(stop - reach, 0)]).shape[1] > 2 * CYCLE:
            earth = np.abs(bay.currents.phasors[:, first : first + sizes.shape[1]].sum(0))
            rise = np.maximum((sizes - sizes[:, :1]).max(0), 2 * (earth - earth[0]) * bay.is_three_phase)
            level = _RAMP * sizes[:, 0].max() + 2 * bay.floor
            if (rise > level).any():
                near = np.flatnonzero(rise[: (rise > level).argmax()] < _RAMP_FOOT * level)
                found.append(Stage(bay, first + int(near[-1]) + HOP + 1, ramps_until=stop))
    return found
