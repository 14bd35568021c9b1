"""A record is quiet only if nothing in it stirs, the residuals and the lone voltages included."""

import numpy as np
from numpy.typing import NDArray

from desat.core.events.bays import Grid
from desat.core.events.model import Event
from desat.core.measuring.waves import CYCLE, Waves
from desat.core.numerics import Floats

_OVER_USUAL = 4.0
"""A burst swings this many times as far as the channel usually does."""
_LEAST_STEPS = 20
"""A burst must swing by at least this many steps of its converter."""
_SUSTAINED = 0.75
"""Half of its cycles reach this share of that level."""
_AT_LINE_FREQUENCY = 0.05
"""Their line-frequency amplitude is this share of their swing."""
_LEAST_SHARE = 0.1
"""A burst must reach this share of the largest channel of its kind."""


def bursts(grid: Grid, currents: list[int]) -> list[Event]:
    """Return a disturbance for the one channel whose swing most exceeds its usual one, if any does by much."""
    circuits, cycles, found = grid.circuits, len(grid.cycles) // CYCLE, []
    voltages = [index for index, role in enumerate(circuits.roles) if role.kind == "voltage"]
    for indexes in (currents, voltages) if cycles > 3 else ():
        swings = {k: np.ptp(grid.recorded(k)[: cycles * CYCLE].reshape(cycles, -1), axis=1)[1:] for k in indexes}
        largest = circuits.yardsticks({k: float(swing.max()) for k, swing in swings.items()})
        for index, swing in swings.items():
            usual = max(
                float(np.percentile(swing, 25)), _LEAST_STEPS * circuits.record.analog[index].step / _OVER_USUAL
            )
            if swing.max() > _OVER_USUAL * usual > 0 and swing.max() > _LEAST_SHARE * largest[index]:
                active = np.flatnonzero(swing > _OVER_USUAL * usual / 2) + 1
                if np.median(swing[active - 1]) > _SUSTAINED * _OVER_USUAL * usual and _alternates(
                    grid, index, active, swing
                ):
                    found.append((float(swing.max() / usual), index, active))
    if not found:
        return []
    times, index, active = max(found, key=lambda burst: burst[0])
    name, span = circuits.record.label(index), (grid.seconds(int(at) * CYCLE) for at in (active[0], active[-1] + 1))
    evidence = f"{name} swings up to {times:.0f} times its usual amplitude. The record does not show why."
    detail, scale = f"activity in {name}", circuits.scale(index)
    return [Event("disturbance", name, (index,), next(span), next(span), False, (), (), None, scale, detail, evidence)]


def _alternates(grid: Grid, index: int, active: NDArray[np.intp], swings: Floats) -> bool:
    """Return whether a burst alternates at the line frequency.

    A direct current that steps, or noise, is no event on the power system.
    """
    sizes = Waves(grid.recorded(index)[None]).sizes[0, active * CYCLE]
    return bool(np.count_nonzero(sizes > _AT_LINE_FREQUENCY * swings[active - 1]) > max(len(active) / 2, 2))
