"""Find the inputs that have failed: those that rest at a level which no instrument transformer can hold."""

import numpy as np

from desat.core.circuits.channels import kind_of
from desat.core.circuits.model import Circuits
from desat.core.events.model import Defect
from desat.core.measuring.quantities import quantity
from desat.core.numerics import Floats, runs

_SHORTEST_CYCLES = 3
"""An input must rest for so long. A saturated converter's rail comes and goes within a cycle."""
_RESTING = 0.002
"""It rests while it moves by less than this share of its level."""
_AT_THE_RAIL = 0.95
"""That level must be this share of the largest that the input ever shows."""
_OVER_OFFSETS = 4
"""It must also be this many times the level at which the inputs of its set begin, which is their offset."""
_FEWEST_STEPS = 100
"""That level must also be so many steps of its converter, so that an idle input's constant is no rail."""


def failed_inputs(circuits: Circuits, frequency_hz: float, span: slice) -> list[Defect]:
    """Return each current or phase voltage that is stuck at its rail in a span of waveform."""
    record, found = circuits.record, []
    time_s = record.time_s[span]
    per_cycle = int(np.searchsorted(time_s, time_s[0] + 1 / frequency_hz))
    for group in circuits.sets if per_cycle > 3 else ():
        members = group.members if group.kind == "current" else group.phases
        rows = {index: np.nan_to_num(record.analog[index].values[span]) for index in members}
        if not any(np.ptp(rows[index]) for index in group.phases):
            continue  # a device fills the inputs that it does not use with a constant
        usual = float(
            np.median([abs(np.nan_to_num(record.analog[index].values[:per_cycle]).mean()) for index in members])
        )
        # A stuck phase does not alternate, so it was left out of its set.
        for index in (
            range(max(min(members) - 1, 0), max(members)) if group.kind == "current" and not group.is_whole else ()
        ):
            if kind_of(record.analog[index]) == "current" and circuits.set_of(index) is None:
                rows[index] = np.nan_to_num(record.analog[index].values[span])
        for index, row in sorted(rows.items()):
            channel, level = record.analog[index], float(np.abs(row).max())
            is_high = level > max(_FEWEST_STEPS * abs(channel.multiplier), _OVER_OFFSETS * usual)
            if is_high and (first := _stuck_from(row, per_cycle)) is not None:
                rests = f"{record.label(index)} rests at {quantity(level, channel.unit)} for several cycles"
                evidence = f"{rests}, which no instrument transformer can hold."
                found.append(Defect("failed input", (index,), float(time_s[first]), evidence))
    return found


def _stuck_from(values: Floats, per_cycle: int) -> int | None:
    """Return the first sample at an input's rail, if it rests there for long enough at any time."""
    rail = values[np.abs(values).argmax()]
    is_there = values * np.sign(rail) > _AT_THE_RAIL * abs(rail)
    for run in runs(is_there):
        middle = values[run][per_cycle // 2 : -per_cycle // 2]
        if run.stop - run.start > _SHORTEST_CYCLES * per_cycle and middle.std() < _RESTING * abs(rail):
            return int(is_there.argmax())
    return None
