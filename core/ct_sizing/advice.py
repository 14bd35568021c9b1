"""The knee voltage, or the burden, that would have kept a set's CTs out of saturation."""

import math
from dataclasses import dataclass

from desat.core.analysis import Analysis
from desat.core.ct_sizing.duty import saturating_current
from desat.core.ct_sizing.nameplate import Nameplate, nameplate_of, remanence_of
from desat.core.ct_sizing.new_ct import drive_of, rated_amperes
from desat.core.ct_sizing.settings import CtData
from desat.core.ct_sizing.what_if import ALLOWED_ERROR, FittedCts
from desat.core.errors import DesatError
from desat.core.measuring.quantities import number, quantity

_AIM = f"to keep the error under {100 * ALLOWED_ERROR:.0f} % in this event"
_ASK_FOR_BURDEN = "Enter the burden to get the knee in volts."
_ONE_WAY = (
    "Where a CT saturated one way only, the record cannot tell its knee from its remanence. "
    "The figure holds for the same share of remanence; with more, more is needed."
)


@dataclass(frozen=True)
class Sizing:
    """What would have been enough for one set of CTs."""

    knee_v: float | None
    """The knee-point voltage that is needed with no remanence. It was run through the what-if. None where the burden or
    the current is not known."""
    sentences: tuple[str, ...]


def sizing_of(cts: FittedCts, index: int, data: CtData) -> Sizing | None:
    """Return the sizing of the set of channel `index`. None where it has nothing to mend."""
    analysis, group = cts.analysis, cts.analysis.set_of(index)
    name, channels = (group.name, group.phases) if group else (analysis.record.label(index), (index,))
    hidden, times = [k for k in channels if k in cts.unknown], cts.margin_needed(index)
    if not hidden and (times is None or times <= 1):
        return None
    if knees_v := _knees_needed_v(analysis, channels, data):
        return Sizing(knees_v[0], _by_nameplate(analysis, index, name, knees_v, data, times))
    if times is None:
        return Sizing(None, _without_a_curve(cts, name, hidden, data))
    words = [
        f"{name} needed {number(times, 2)} times the knee voltage, or {100 / times:.0f} % of the whole burden, {_AIM}.",
        _ASK_FOR_BURDEN,
    ]
    cores = [core for fitted in cts.sets if index in fitted.channels for core in fitted.cores.values()]
    words += [_ONE_WAY] if any(core.curve_up is None or core.curve_down is None for core in cores) else []
    return Sizing(None, tuple(words))


def _knees_needed_v(analysis: Analysis, channels: tuple[int, ...], data: CtData) -> tuple[float, float] | None:
    """Return the knee for no remanence, and for a high one. An approximate current is taken at the top of its band."""
    trust = analysis.assessment(channels)
    if not data.burden_ohm or not trust.is_estimated:
        return None
    try:
        drives = [drive_of(analysis, channels, "corrected")]
        drives += [] if trust.is_accurate else [drive_of(analysis, channels, "high")]
    except DesatError:
        return None  # the record gives no ratio
    resistance_ohm, rated_a = data.burden_ohm + data.winding_ohm, rated_amperes(analysis, channels[0], data)
    plate = nameplate_of(data, rated_a)
    plain, remanent = (
        max(drive.least_knee_v(resistance_ohm, rated_a, remanence) for drive in drives)
        for remanence in (0.0, remanence_of(plate if isinstance(plate, Nameplate) else None))
    )
    return plain, remanent


def _by_nameplate(
    analysis: Analysis, index: int, name: str, knees_v: tuple[float, float], data: CtData, times: float | None
) -> tuple[str, ...]:
    (needed_v, remanent_v), plate = knees_v, nameplate_of(data, analysis.circuits.rated_secondary(index))
    stated_v = data.knee_v or (plate.knee_v if isinstance(plate, Nameplate) else None)
    enough = plate.enough_for(needed_v / plate.knee_v) if isinstance(plate, Nameplate) else None
    is_too_small = stated_v is not None and stated_v < needed_v
    as_a_class = f" (a {enough})" if enough and is_too_small else ""
    words = [
        f"{name} needed a knee of {needed_v:g} V{as_a_class} {_AIM}, with no remanence; "
        f"and {remanent_v:g} V with {100 * remanence_of(plate if isinstance(plate, Nameplate) else None):.0f} %."
    ]
    if stated_v and not is_too_small:
        words.append(
            f"Its stated knee of {number(stated_v, 3)} V should have been enough, so look for remanence, "
            "for more burden than is stated, or for a defect."
        )
    if times and data.burden_ohm:
        most_ohm = math.floor(100 * ((data.burden_ohm + data.winding_ohm) / times - data.winding_ohm)) / 100
        lower = f"at most {most_ohm:g} Ω of burden is permissible" if most_ohm > 0 else "no lower burden is sufficient"
        words.append(f"With the present CTs of {name}, {lower}.")
    return tuple(words)


def _without_a_curve(cts: FittedCts, name: str, hidden: list[int], data: CtData) -> tuple[str, ...]:
    analysis = cts.analysis
    # The largest current, and not a sound phase that the neutral lead drove.
    worst = max(hidden, key=lambda k: analysis.record.analog[k].peak)
    can_be_sized = not data.burden_ohm and analysis.assessment(hidden).is_estimated
    words = f"{name} needs a larger CT or less burden."
    words += "" if can_be_sized else f" The amount cannot be determined. {cts.unknown[worst]}"
    if knee := saturating_current(analysis, worst)[0]:
        scale = analysis.circuits.scale(worst)
        current = quantity(scale.factor * knee, scale.unit, 2)
        words += f" By its recorded flux, {analysis.record.label(worst)} saturates at about {current}."
    return (words, _ASK_FOR_BURDEN) if can_be_sized else (words,)


def error_words(worst_error: float | None) -> str:
    """Return a what-if's largest error in words."""
    if worst_error is None:
        return "the largest error cannot be determined"
    return f"the largest error is {100 * worst_error:.0f} % of the peak"
