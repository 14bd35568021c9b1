"""The limits and the signs that several of the tests share."""

import numpy as np

from desat.core.events.stages import CLEAR, Stage
from desat.core.events.table import PER_CYCLE, column_of
from desat.core.measuring.waves import CYCLE

DIP = 0.9
"""A voltage under this share of what it was has dipped."""
DEEP_DIP = 0.7
"""No load or motor pulls a bus under this share of its voltage."""
INTERRUPTION = 0.1
"""A bus under this share of its voltage is dead."""
UNBALANCED = 0.35
"""The zero or negative sequence of a fault's current, over its positive sequence. Loads stay well under it."""
NOTABLE = 0.2
"""Load varies all day by less than this share of itself."""
SHORTEST_START = 15 * CYCLE
"""No motor runs up sooner."""
_LARGEST_MOTOR = 8
"""No motor draws this many times the rating of its CT as it starts."""
_OVERLOAD = 2
"""A load of this many times the rating shows that the rating is not the CT's."""
_SHIFTED_NEUTRAL = 0.2
"""The zero-sequence voltage of an earth fault on an unearthed network, over the positive sequence, at least."""
_BALANCED_LINES = 0.1
"""Its negative-sequence voltage, at most."""
VOLTAGE_LOST = 0.8
"""A voltage under this share of itself is a VT's failure, if the load takes no notice."""
_UNMOVED = 0.04
"""A current or a voltage that changes by less than this share of itself has taken no notice."""
_SPIKE = 0.2
"""A current whose phasor is under this share of its swing is a spike, and not at the line frequency."""
_SLOW_WAVE = (0.6, 0.3)
"""Nor is one whose phasor is under these shares of its mean in that cycle, and in the next."""
_ONE_WAY = 0.35
"""A rectified current's mean, over its line-frequency peak, at least. A half-wave has 0.64."""
_RECTIFIED_CYCLES = 8
_UNFADED = 0.03
"""Even a large transformer's inrush fades by more than this share in `_RECTIFIED_CYCLES`."""


def percent(share: float) -> str:
    """Return a share in whole per cent."""
    return f"{100 * share:.0f} %"


def is_beyond_a_motor(stage: Stage) -> bool:
    """Return whether the current is more than the largest motor behind the CT would draw."""
    rated = stage.bay.rated
    return bool(rated and stage.peak > _LARGEST_MOTOR * rated and stage.load < _OVERLOAD * rated)


def only_shifts_the_neutral(stage: Stage) -> bool:
    """Return whether the voltages to earth move together, while those between lines stay."""
    zero, positive, negative = stage.state(stage.worst_at + CYCLE // 2).voltage_sequences
    return stage.was_live and bool(zero > _SHIFTED_NEUTRAL * positive and negative < _BALANCED_LINES * positive)


def is_voltage_alone(stage: Stage) -> bool:
    """Return whether a voltage falls, and the load that it feeds takes no notice."""
    after, floor = stage.after(1), stage.bay.floor
    moved = np.abs(after.sizes - stage.before.sizes).max(initial=0) + max((after - stage.before).current_sequences[::2])
    is_unmoved = stage.load > CLEAR * floor and moved < _UNMOVED * stage.load + floor / 2
    return bool(is_unmoved and stage.remaining(after) < VOLTAGE_LOST)


def is_at_line_frequency(stage: Stage) -> bool:
    """Return whether the current is no spike, whose swing dwarfs its phasor, and no slow wave, whose mean does."""
    assert stage.bay.currents is not None
    rows, cycle = stage.bay.currents.rows, slice(stage.worst_at, stage.worst_at + CYCLE)
    standing = rows[:, stage.quiet : stage.quiet + CYCLE].mean(1, keepdims=True) * (not stage.began_before)
    wave = (rows[:, cycle] - standing)[int(stage.worst.sizes.argmax())]
    following = np.abs((rows[:, cycle.stop : cycle.stop + CYCLE] - standing).sum(1)).max() / CYCLE
    least = max(_SPIKE * np.ptp(wave), _SLOW_WAVE[0] * abs(wave.mean()), _SLOW_WAVE[1] * following)
    return bool(stage.bay.left[cycle].any() or stage.peak > least)


def may_be_the_ct(stage: Stage) -> bool:
    """Return whether a doubtful current is all that changes, so that the step may be the CT's and not the network's."""
    bay = stage.bay
    is_doubtful = bay.rough[max(stage.start - CYCLE, 0) : stage.start + 2 * CYCLE].any()
    moved = np.abs(stage.step.volts).max(initial=0) / bay.bus.nominal if bay.bus else 0.0
    is_sizeable = stage.step.largest > stage.load or stage.after(2).largest < stage.load / 2
    return bool(is_doubtful and moved < _UNMOVED and not is_sizeable)


def is_steadily_rectified(stage: Stage) -> bool:
    """Return whether the current flows one way only, unchanged for many cycles. A fault's offset and inrush fade."""
    table, first = stage.bay.current_table, column_of(stage.start + CYCLE)
    if table is None or table.offset.shape[1] < first + _RECTIFIED_CYCLES * PER_CYCLE:
        return False
    offsets = table.offset[int(stage.step.sizes.argmax())]
    standing = 0 if stage.began_before else offsets[max(first - 3 * PER_CYCLE - 1, 0)]
    means = offsets[first:][: _RECTIFIED_CYCLES * PER_CYCLE - 1] - standing
    return bool(np.abs(means).min() > _ONE_WAY * stage.step.largest and np.ptp(means) < _UNFADED * np.abs(means).max())
