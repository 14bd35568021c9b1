"""The corrective action: what margin was needed, in the nameplate's terms, and what setting would have held."""

from dataclasses import replace
from typing import Any

import numpy as np

from desat.core.analysis import Analysis
from desat.core.ct_sizing.duty import saturating_current
from desat.core.ct_sizing.nameplate import Nameplate, nameplate_of
from desat.core.ct_sizing.settings import CtData
from desat.core.ct_sizing.what_if import ALLOWED_ERROR, FittedCts
from desat.core.measuring.quantities import number, quantity
from desat.core.protection.differential import Balance, respond
from desat.core.protection.overcurrent import Timing
from desat.core.protection.replay import Replay

_STEEPEST_SLOPE = 1.0


def ct_advice(cts: FittedCts, index: int, data: CtData) -> list[str]:
    """Sentences on the set of channel `index`. None where it has nothing to mend."""
    analysis, group = cts.analysis, cts.analysis.set_of(index)
    name = group.name if group else analysis.record.label(index)
    channels = group.phases if group else (index,)
    if hidden := [k for k in channels if k in cts.unknown]:
        hidden.sort(key=lambda k: -analysis.record.analog[k].peak)  # not a sound phase that the neutral lead drove
        refusal = f"{name} needs a larger CT or less burden; by how much cannot be told. {cts.unknown[hidden[0]]}"
        if knee := saturating_current(analysis, hidden[0])[0]:
            scale = analysis.circuits.scale(hidden[0])
            current = quantity(scale.factor * knee, scale.unit, 2)
            refusal += f" By its recorded flux, {analysis.record.label(hidden[0])} saturates at about {current}."
        return [refusal]
    if (margin := cts.margin_needed(index)) is None or margin <= 1:
        return []
    words = [
        f"{name} needed {number(margin, 2)} times its margin to keep the error under {100 * ALLOWED_ERROR:.0f} % "
        f"in this event: {_ways(analysis, index, margin, data)}."
    ]
    cores = [core for group in cts.sets if index in group.channels for core in group.cores.values()]
    if any(core.curve_up is None or core.curve_down is None for core in cores):
        words.append(
            "Where a CT saturated one way only, the record cannot tell its knee from its remanence. "
            "The figure holds for the same share of remanence; with more, more is needed."
        )
    return words


def _ways(analysis: Analysis, index: int, margin: float, data: CtData) -> str:
    plate, ways = nameplate_of(data, analysis.circuits.rated_secondary(index)), []
    if isinstance(plate, Nameplate) and (enough := plate.enough_for(margin)):
        ways.append(f"a {enough} for this {plate.name()}")
    elif knee_v := data.knee_v or (plate.knee_v if isinstance(plate, Nameplate) else None):
        beyond = ", which is beyond the standard classes" * bool(
            isinstance(plate, Nameplate) and plate.rating and not data.knee_v
        )
        ways.append(f"a knee of {number(margin * knee_v, 3)} V for this {number(knee_v, 3)} V{beyond}")
    else:
        ways.append(f"{number(margin, 2)} times the knee voltage")
    if not data.burden_ohm:
        ways.append(f"{100 / margin:.0f} % of the whole burden, winding included")
    elif (most := (data.burden_ohm + data.winding_ohm) / margin - data.winding_ohm) > 0.01:
        ways.append(f"at most {np.floor(most * 100) / 100:g} Ω of burden")
    else:
        return f"{ways[0]}; no lower burden would do, since the winding alone is too much"
    return ", or ".join(ways)


def setting_advice(analysis: Analysis, replay: Replay[Any], delay_cycles: float = 0.25) -> str | None:
    """The least setting that would have restrained an element that only the CTs' error made trip."""
    readings = replay.recorded.response.readings
    if not replay.recorded.trips or replay.corrected.trips is not False:
        return None
    if isinstance(readings, Timing):
        least = f"a pick-up above {number(float(np.nanmax(readings.magnitude)), 3)} {readings.unit}"
    elif isinstance(readings, Balance):
        least = _least_restraint(analysis, readings, delay_cycles / analysis.frequency_hz)
    else:
        return None
    return f"{replay.title}: {least} would have restrained. Check that it still trips for the least internal fault."


def _least_restraint(analysis: Analysis, balance: Balance, delay_s: float) -> str:
    limits = balance.characteristic

    def trips(**changes: float) -> bool:
        return bool(
            respond(
                analysis.record.time_s, replace(balance, characteristic=replace(limits, **changes)), delay_s
            ).trip.any()
        )

    if (highest := float(np.nanmax(balance.operating))) >= limits.unrestrained:
        return f"an unrestrained stage and a pick-up above {number(highest, 3)} {balance.unit}"
    low, high = limits.pickup, highest * 1.001
    for _ in range(10):
        low, high = ((low + high) / 2, high) if trips(pickup=(low + high) / 2) else (low, (low + high) / 2)
    pickup = f"a pick-up of {number(high * 1.005, 3)} {balance.unit}"
    hundredths = range(int(100 * limits.slope) + 1, int(100 * _STEEPEST_SLOPE) + 1)
    slope = next(
        (n / 100 for n in hundredths if not trips(slope=n / 100, second_slope=max(limits.second_slope, n / 100))), None
    )
    return f"a slope of {slope:g}, or {pickup}," if slope else f"no slope up to {_STEEPEST_SLOPE:g}, but {pickup}"


def error_words(worst_error: float | None) -> str:
    if worst_error is None:
        return "the largest error cannot be told"
    return f"the largest error is {100 * worst_error:.0f} % of the peak"
