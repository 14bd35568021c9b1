"""Find the phase currents that a device computed from other channels, by their samples.

Real CTs that obey Kirchhoff's law still differ by their noise, or at least by the rounding of each input. A channel
that agrees with a sum of others more closely than that rounding has no CT of its own.
"""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from desat.core.circuits.model import PhaseSet
from desat.core.circuits.sums import Sum
from desat.core.numerics import Floats, quantisation_step
from desat.core.records.record import Record

_SAMPLES = 4000
"""So many samples, spread over the record, are compared."""
_CLOSER_THAN_ROUNDING = 0.7
"""A computed channel is rounded once, which leaves at most 0.58 of what three separate inputs would."""
_FEWEST_STEPS = 50
"""A channel that spans fewer steps of its input is mostly noise, and too like any other such channel."""
_MOST_STEPS = 2**18
"""A channel that spans more was not rounded by an input, so it is simulated or converted and proves nothing."""
_OFF_THE_STEPS = 0.2
"""Values that lie further from whole steps than this, on average, were not rounded. Chance gives a quarter."""
_MOST_SETS = 8
"""A relay has no more sets of currents. A station's recorder has, but computes none."""
_COMPUTED_PHASE = 1
"""Where only two phases have CTs, they are A and C, and the relay computes B."""


def computed_sets(record: Record, sets: Sequence[PhaseSet]) -> dict[PhaseSet, tuple[PhaseSet, PhaseSet]]:
    """Return each set of currents that is the sum or the difference of two others, with those two.

    Any of the three is the sum of the other two. A device lists what it computes after its inputs.
    """
    whole = sorted((group for group in sets if group.kind == "current" and group.is_whole), key=lambda g: g.phases)
    found: dict[PhaseSet, tuple[PhaseSet, PhaseSet]] = {}
    for first, second, last in combinations(whole if len(whole) <= _MOST_SETS else (), 3):
        phases = zip(first.phases, second.phases, last.phases, strict=True)
        if not {first, second} & found.keys() and all(_cancel(record, channels) for channels in phases):
            found[last] = (first, second)
    return found


def computed_phases(record: Record, sets: Sequence[PhaseSet]) -> dict[int, Sum]:
    """Return each phase that is minus the sum of the other two of its set."""
    return {
        group.phases[_COMPUTED_PHASE]: Sum((group.phases[0], group.phases[2]), -1.0)
        for group in sets
        if group.kind == "current" and group.is_whole and _cancel(record, group.phases, [(1, 1)])
    }


def _cancel(
    record: Record, channels: tuple[int, ...], signs: Sequence[tuple[int, ...]] = tuple(product((1, -1), repeat=2))
) -> bool:
    """Return whether three channels add up to zero, with one of these `signs` on the last two, beyond rounding."""
    stride = len(record.time_s) // _SAMPLES + 1
    rows: Floats = np.array([record.analog[index].values[::stride] for index in channels])
    rows = rows[:, np.isfinite(rows).all(0)]
    if rows.shape[1] < _FEWEST_STEPS:
        return False
    steps, spans = np.array([quantisation_step(row) for row in rows]), np.ptp(rows, axis=1)
    if (spans <= _FEWEST_STEPS * steps).any() or (spans > _MOST_STEPS * steps).any():
        return False
    # Exact waves that were never rounded repeat their values, which looks like a coarse step.
    levels = (rows - rows[:, :1]) / steps[:, None]
    if np.abs(levels - levels.round()).mean() > _OFF_THE_STEPS:
        return False
    left = min(float(np.std(np.array([1, *pair]) @ rows)) for pair in signs)
    # Samples that lie at rest are not rounded differently, so they are no evidence.
    moving = np.mean((np.diff(rows) != 0).all(0))
    return left < _CLOSER_THAN_ROUNDING * float(np.sqrt(moving * (steps @ steps) / 12))
