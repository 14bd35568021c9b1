"""Limits and checks that the tests for several kinds of event share."""

import numpy as np

from desat.core.measuring.waves import CYCLE
from desat.core.timeline.changes import Change

DIP, INTERRUPTION = 0.9, 0.1
"""Of the voltage before, as in IEC 61000-4-30."""
DEEP_DIP = 0.7
UNBALANCED = 0.35
LARGEST_MOTOR, SHORTEST_START = 10, 15 * CYCLE
NOTABLE = 0.2
"""Of the current that flows: load varies by less all day."""


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def only_shifts_the_neutral(change: Change) -> bool:
    zero, positive, negative = change.state(change.worst_at + CYCLE // 2).voltage_sequences
    return change.was_live and bool(zero > 0.2 * positive and negative < 0.1 * positive)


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


def is_at_line_frequency(change: Change) -> bool:
    """Not a spike, and not a slow wave."""
    assert change.bay.currents is not None
    at, size = change.worst_at, change.worst.largest
    row = change.bay.currents.rows[int(change.worst.sizes.argmax()), at : at + CYCLE]
    return bool(change.bay.left[at : at + CYCLE].any() or size > max(0.2 * np.ptp(row), 0.6 * abs(row.mean())))
