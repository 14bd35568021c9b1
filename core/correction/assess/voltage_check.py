"""Check each fault current against the voltages that drive it.

A source is inductive, so a harmonic that really flows shows at least as strongly in the voltage's change as in the
current's. With I_h and V_h the changes at harmonic h, the current's excess is

    excess = norm over h = 2 to 5 of  max(|I_h| / |I_1| - |V_h| / |V_1|, 0)

A large excess is made in the CT circuit, whatever is wrong there. So is current in a phase whose voltage did not fall.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from desat.core.correction.assessment import Reason
from desat.core.measuring.phasors import Phasors
from desat.core.measuring.waves import CYCLE, Waves, voltage_steps
from desat.core.numerics import Floats, Mask

MOST_EXCESS = 0.10
"""Sound CTs gave at most 5 % in real and simulated faults, and bad CT circuits 12 % or more."""
_LEAST_DIP = 0.08
"""The voltage must fall by this share for the check to run. In a smaller change the voltage's own harmonics are lost in
the recorder's noise."""
_LEAST_RISE = 1.5
"""The current must change by this many times the load. A smaller change in current may come from rectifiers or
capacitors, which are not inductive."""
_FAULTED_SHARE = 0.5
"""A phase with less than this share of the largest change in current is not checked."""
_SOUND_SHARE = 0.25
"""A phase with less than this share of the largest change took no part in the fault."""
_SETTLING, _SHORTEST, _LONGEST = CYCLE // 2, 3 * CYCLE // 2, 4 * CYCLE
"""The first half-cycle rings, so the check takes the samples after it: at least and at most so many."""
_ORDERS = np.arange(1, 6)
_OFFSET_CYCLES = np.array([0.5, 2.0, np.inf])
"""Time constants that together follow any fault's offset."""


@dataclass(frozen=True)
class Contradiction:
    """A span of one phase's current that its voltages do not bear out. Positions are samples of the grid."""

    phase: int
    span: slice
    reason: Reason


def contradictions(currents: Floats, voltages: Floats, highest_order: int) -> Iterator[Contradiction]:
    """Yield what the voltages contradict. Both have rows A, B and C on the grid; the voltages are to earth.

    `highest_order` is the highest harmonic that the record's sampling rate can hold.
    """
    waves = Waves(voltages)
    steps = [*voltage_steps(waves), voltages.shape[1]]
    dip_ends = 0
    for start, following in pairwise(steps):
        before = slice(start - CYCLE - 2, start - 2)
        if before.start < dip_ends or not _is_a_dip(waves, before.start, start):
            continue
        dip_ends = _dip_end(waves, before.start, start, steps)
        during = slice(start + _SETTLING, min(following - CYCLE // 4, start + _SETTLING + _LONGEST))
        during = slice(during.start, during.start + (during.stop - during.start) // (CYCLE // 2) * (CYCLE // 2))
        if during.stop - during.start < _SHORTEST:
            continue
        added = _added(currents, before, during)
        is_over = np.abs(added) > _LEAST_RISE * np.abs(currents[:, before]).max()
        is_raised = is_over.any(1)
        if is_raised.any():
            amperes, volts = (_harmonics(rows)[:, :highest_order] for rows in (added, _added(voltages, before, during)))
            # An unearthed network's capacitance discharges into an earth fault, and then little current flows.
            if _only_shifts_the_neutral(volts[:, 0]) and not is_over[:, -CYCLE:].any():
                continue
            for phase, reason in _contradicted(amperes, volts, is_raised):
                yield Contradiction(phase, slice(start, dip_ends), reason)


def excess_harmonics(amperes: Phasors, volts: Phasors) -> float:
    """Return how much more harmonic content one phase's change in current has than its change in voltage."""
    current, voltage = (np.abs(change[1:]) / (abs(change[0]) + 1e-300) for change in (amperes, volts))
    return float(np.linalg.norm(np.maximum(current - voltage, 0)))


def _only_shifts_the_neutral(changes: Phasors) -> bool:
    """Return whether the three voltages change alike, so that those between lines stay."""
    return bool(np.abs(changes - np.roll(changes, -1)).max() < _SOUND_SHARE * np.abs(changes).max())


def _contradicted(amperes: Phasors, volts: Phasors, is_raised: Mask) -> Iterator[tuple[int, Reason]]:
    sizes, falls = np.linalg.norm(amperes, axis=1), np.abs(volts[:, 0])
    faulted = [k for k in range(3) if sizes[k] >= _FAULTED_SHARE * sizes.max() and is_raised[k]]
    between = np.abs(volts[:, 0] - np.roll(volts[:, 0], -1))
    # In a fault from one phase to earth, the voltage between the other two does not change.
    is_earth_fault = between.min() < _SOUND_SHARE * between.max()
    is_in_one_phase = len(faulted) == 1 and np.sort(sizes)[1] < _SOUND_SHARE * sizes.max()
    if is_earth_fault and is_in_one_phase and (between.argmin() + 2) % 3 != faulted[0]:
        yield faulted[0], "other phase"
        return
    for phase in faulted:
        # A sound phase's own voltage hardly changes, so the faulted phase's must vouch for it.
        vouching = phase if falls[phase] >= _FAULTED_SHARE * falls.max() else int(falls.argmax())
        if excess_harmonics(amperes[phase], volts[vouching]) > MOST_EXCESS:
            yield phase, "contradicted"


def _levels(waves: Waves, before: int, at: slice) -> Floats:
    """Return the lowest voltage in each cycle, as a share of what it was."""
    return np.asarray((waves.sizes[:, at] / (waves.sizes[:, [before]] + 1e-300)).min(0))


def _is_a_dip(waves: Waves, before: int, start: int) -> bool:
    """Return whether a live, balanced bus falls at `start`, and does not simply go dead."""
    was, after = waves.sizes[:, before], slice(start + 2, start + _SETTLING + 1)
    if (
        was.min() < 0.7 * waves.sizes.max(1).min()
        or was.min() < 0.8 * was.max()
        or start + CYCLE >= waves.rows.shape[1]
    ):
        return False
    return bool(_levels(waves, before, after).max() < 1 - _LEAST_DIP)


def _dip_end(waves: Waves, before: int, start: int, steps: list[int]) -> int:
    """Return the step at which the voltages come back or go dead; failing one, the record's end."""
    depth = 1 - float(_levels(waves, before, slice(start + 2, start + 3))[0])
    for step in (step for step in steps[:-1] if step > start + CYCLE):
        after = min(step + CYCLE // 2, waves.rows.shape[1] - 1)
        level = float(_levels(waves, before, slice(after, after + 1))[0])
        if level > 1 - depth / 2 or level < (1 - depth) / 2:
            return step
    return steps[-1]


def _added(rows: Floats, before: slice, during: slice) -> Floats:
    """Return what the fault added to each row: its samples, less the cycle from before it, repeated."""
    return rows[:, during] - rows[:, before.start + (np.arange(during.start, during.stop) - before.start) % CYCLE]


def _harmonics(added: Floats) -> Phasors:
    """Return each row's phasors, with a column for each harmonic."""
    cycles = np.arange(added.shape[1]) / CYCLE
    turns = np.exp(2j * np.pi * _ORDERS[:, None] * cycles)
    # A fundamental that grows or turns, as it does off the nominal frequency, must not leak into the harmonics.
    ramp = (cycles - cycles.mean()) * turns[0]
    terms = np.vstack([turns.real, turns.imag, ramp.real, ramp.imag, np.exp(-cycles / _OFFSET_CYCLES[:, None])])
    sizes = np.linalg.lstsq(terms.T, added.T)[0].T
    changes: Phasors = sizes[:, : len(_ORDERS)] - 1j * sizes[:, len(_ORDERS) : 2 * len(_ORDERS)]
    return changes
