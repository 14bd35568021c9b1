"""The setting that would have held a relay, if the relay can be set so, and the sensitivity that it costs."""

from dataclasses import replace

import numpy as np

from desat.core.measuring.quantities import number
from desat.core.protection.elements.differential import Balance
from desat.core.protection.elements.overcurrent import Timing
from desat.core.protection.replay import Replay

_STEEPEST_PER_CENT = 90
"""Where the slope's range ends in common transformer relays.

Little more would restrain an internal fault fed from one end.
"""
_LARGEST_PICKUP_PU = 1.0
"""Where the pick-up's range ends in common transformer relays. A higher one would miss a fault of the rated current."""
_PER_UNIT = ("pu", "multiples of tap")
_LARGEST_RISE = 3
"""Where no rating is known, a pick-up is not advised above this many times the present one."""


def setting_advice(replay: Replay) -> str | None:
    """Return the least setting that would have held an element that only the CTs' error made trip."""
    readings, title = replay.readings("recorded"), replay.relay.title
    if replay.effect != "false trip":
        return None
    if isinstance(readings, Timing):
        least = float(np.nanmax(readings.magnitude))
        options = (
            [_pickup_words(least, readings.pickup, readings.unit)] if least <= _LARGEST_RISE * readings.pickup else []
        )
    elif isinstance(readings, Balance) and readings.trip.any():
        options = _restraints(readings)
    else:
        return None
    if not options:
        return f"{title}: no usable setting would have prevented the trip. The remedy is in the CTs or their burden."
    return f"{title}: the trip would have been prevented by {'; or by '.join(options)}."


def _pickup_words(needed: float, present: float, unit: str) -> str:
    times = number(needed / present, 2)
    return (
        f"a pick-up of {number(needed * 1.005, 3)} {unit}, which needs {times} times the current to see a light fault"
    )


def _restraints(balance: Balance) -> list[str]:
    """Return each change of the slope or the pick-up that holds the element and lies within its range."""
    limits = balance.characteristic

    def trips(pickup: float = limits.pickup, slope: float = limits.slope) -> bool:
        changed = replace(limits, pickup=pickup, slope=slope, second_slope=max(limits.second_slope, slope))
        return bool(replace(balance, element=replace(balance.element, characteristic=changed)).trip.any())

    options, slopes = [], range(int(100 * limits.slope) + 1, _STEEPEST_PER_CENT + 1)
    if per_cent := next((per_cent for per_cent in slopes if not trips(slope=per_cent / 100)), None):
        times = number(per_cent / 100 / (limits.slope or 0.01), 2)
        options.append(f"a slope of {per_cent} %, which needs {times} times the current to see a fault under load")
    low, high = limits.pickup, _LARGEST_PICKUP_PU if balance.unit in _PER_UNIT else _LARGEST_RISE * limits.pickup
    if not trips(pickup=(high := high / 1.005)):
        for _ in range(10):
            low, high = ((low + high) / 2, high) if trips(pickup=(low + high) / 2) else (low, (low + high) / 2)
        options.append(_pickup_words(high, limits.pickup, balance.unit))
    return options
