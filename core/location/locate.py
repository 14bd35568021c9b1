"""Say whether a fault is on the line and, if it is, where: one figure whose ± covers what the estimates leave open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from desat.core.correction.assessment import worst_of
from desat.core.location.ends import LineEnd
from desat.core.location.estimates import Share, fault_resistance, from_both_ends, from_one_end
from desat.core.location.line import LineData
from desat.core.location.sides import Comparison, compared, is_same_station
from desat.core.measuring.quantities import number

Where = Literal["on", "behind", "beyond"]
_FARTHEST = 0.5
"""A ± wider than this share of the line tells a crew nothing."""
_SETTINGS_MARGIN = 0.16
"""Line data from a relay's settings add this share of the distance to the ±. A relay's line settings are often a tenth
off the line's own constants."""
_SURELY_ON_THE_LINE, _RELAY_MARGIN = 0.9, 0.03
"""A relay's own distance is surely on the line under the first share of it, and is as sure as the second."""
_SERIES_CAPACITOR = (
    "The relay is set for a series capacitor, which desat does not model: the error may exceed the stated ±."
)
_BOTH_REVERSED = (
    "Both ends see a reverse fault, which is impossible. Their CT polarity is reversed, and was allowed for."
)
_THIS_END_REVERSED = "This end sees a reverse fault, yet feeds it. Its CT polarity is reversed, and was allowed for."
_TOO_WIDE = "The fault draws too little current, or has too much resistance, to give a distance."
_SCATTER_MARGIN = 2.92
"""Student's t at 90 %, for three estimates."""


@dataclass(frozen=True)
class Estimate:
    """One method's distance to the fault."""

    source: str
    km: float
    uncertainty_km: float | None
    """The estimate's ±, at 90 % confidence. None for a relay's own, which states none."""


@dataclass(frozen=True)
class Location:
    """Kilometres from this end. None where it cannot be determined, or is not on the line; `note` then says why."""

    line: LineData
    where: Where | None = None
    recorded_km: float | None = None
    corrected_km: float | None = None
    uncertainty_km: float | None = None
    method: str = ""
    note: str = ""
    estimates: tuple[Estimate, ...] = ()
    ends: tuple[str, str] = ("", "")
    """The names of the stations at the two ends."""
    resistance_ohm: tuple[float, float] | None = None
    """The fault resistance and its margin, where both ends' records give it."""


def locate(near: LineEnd, line: LineData, others: Sequence[LineEnd] = ()) -> Location:
    """Return where a fault is on the line, seen from `near`.

    `others` are what other records saw of the same fault. Those that prove to be the far end are used.
    """
    found = _located(near, line, others)
    if any(end.has_series_capacitor for end in (near, *others)):
        found = _noted(found, _SERIES_CAPACITOR)
    return _beside_the_relays(found, near)


def _located(near: LineEnd, line: LineData, others: Sequence[LineEnd]) -> Location:
    alone = Location(line, "behind" if near.direction == "behind" else None, ends=(near.station, ""))
    if near.obstacle:
        return replace(alone, note=near.obstacle)
    reasons, trials = [], []
    for far in others:
        if isinstance(comparison := far.obstacle or compared(near, far, line), Comparison):
            # A second device at this end can pass for a far end whose CTs are reversed, so that counts for less.
            doubt = is_same_station(near.station, far.station), comparison.polarity < 0, comparison.is_inside is None
            trials.append(
                (doubt, _from_two_records(replace(alone, ends=(near.station, far.station)), near, far, comparison))
            )
        else:
            reasons.append(f"{far.station or 'The other record'} was not used as the remote end. {comparison}")
    if not trials:
        return _from_one_record(replace(alone, note=" ".join(reasons[:1])), near)
    (least, best), *rest = sorted(trials, key=lambda trial: trial[0])
    for doubt, other in rest:
        if other.where and best.where and other.where != best.where and not doubt[0]:
            name = other.ends[1] or "Another record"
            if doubt == least:
                return replace(
                    alone,
                    where=None,
                    note=f"The records of {best.ends[1]} and {name} disagree on whether it is on the line.",
                )
            best = _noted(best, f"Taken as the remote end, {name} would say otherwise, but it fits the line less well.")
    return best


def _beside_the_relays(found: Location, near: LineEnd) -> Location:
    if near.relay_share is None:
        return found
    km = near.relay_share * found.line.length_km
    theirs = f"The relay DISAGREES: it put the fault at {found.line.shown(km):.3g} {found.line.unit}, on the line."
    if found.where in ("behind", "beyond") and 0 < near.relay_share < _SURELY_ON_THE_LINE:
        # One end knows no more than its relay did; two ends do.
        return _noted(
            found if found.ends[1] else replace(found, where=None),
            theirs if found.ends[1] else f"By desat's measure it is {found.where} the line. {theirs}",
        )
    if (
        found.corrected_km is not None
        and abs(km - found.corrected_km) > (found.uncertainty_km or 0) + _RELAY_MARGIN * found.line.length_km
    ):
        return _noted(found, f"The relay DISAGREES: it gives {found.line.shown(km):.3g} {found.line.unit}.")
    return found


def _from_one_record(found: Location, near: LineEnd) -> Location:
    if found.where == "behind":
        return found
    if (share := from_one_end(near, found.line)) is None:
        return _noted(found, "An earth fault needs the three voltages to earth and the three currents.")
    if share.corrected - share.margin > 1:
        return replace(found, where="beyond")
    if share.corrected + share.margin < 0:
        return _noted(found, "The measured reactance is negative, as it can be with a series capacitor.")
    if share.corrected + share.margin > 1:
        found = _noted(found, "One end cannot tell whether it is on the line or just beyond it.")
    elif near.direction == "ahead" or share.corrected > share.margin:
        found = replace(found, where="on")
    return _weighed(found, {"this end": share}, [near])


def _from_two_records(found: Location, near: LineEnd, far: LineEnd, comparison: Comparison) -> Location:
    if comparison.is_inside and near.direction == "behind" and (far.direction == "behind") == (comparison.polarity > 0):
        # What flows into the line from both ends cannot be behind either of them.
        both = comparison.polarity > 0
        note = _BOTH_REVERSED if both else _THIS_END_REVERSED
        turned = near.with_polarity(-1), far.with_polarity(-1 if both else 1), replace(comparison, polarity=1)
        return _from_two_records(_noted(replace(found, where=None), note), *turned)
    spill = f"the two ends' fault currents sum to {100 * comparison.spill:.0f} % of their sizes."
    if comparison.polarity < 0:
        found = _noted(found, "The load shows that the remote currents are measured out of the line.")
    if comparison.is_inside is None:
        return _from_one_record(_noted(found, f"The remote end is inconclusive: {spill}"), near)
    if not comparison.is_inside:
        toward = far.direction and (far.direction == "ahead") == (comparison.polarity > 0)
        behind = near.direction == "behind" if near.direction else toward
        return _noted(
            replace(found, where=None if behind is None else "behind" if behind else "beyond"),
            f"It is not on the line: {spill}",
        )
    theirs = from_one_end(far.with_polarity(comparison.polarity), found.line)
    shares = {
        "both ends": from_both_ends(near, far, found.line, comparison.polarity),
        "this end": from_one_end(near, found.line),
        "the remote end": theirs and Share(1 - theirs.recorded, 1 - theirs.corrected, theirs.margin),
    }
    found = _weighed(replace(found, where="on"), {name: share for name, share in shares.items() if share}, [near, far])
    if found.corrected_km is None or found.uncertainty_km is None or not shares["both ends"]:
        return found
    place, margin = (km / found.line.length_km for km in (found.corrected_km, found.uncertainty_km))
    resistance = fault_resistance(near, far.with_polarity(comparison.polarity), found.line, Share(place, place, margin))
    return replace(found, resistance_ohm=resistance)


def _noted(found: Location, note: str) -> Location:
    return replace(found, note=f"{found.note} {note}".strip())


def _weighed(found: Location, shares: dict[str, Share], ends: list[LineEnd]) -> Location:
    """Return the location that several estimates give together.

    Each estimate counts by its margin. Their errors are partly shared, so the best margin is the least given.
    """
    length = found.line.length_km
    estimates = [
        Estimate(name, estimate.corrected * length, estimate.margin * length) for name, estimate in shares.items()
    ]
    for name, end, first in zip(("this end's relay", "the remote relay"), ends, (0, 1), strict=False):
        estimates += [] if end.relay_share is None else [Estimate(name, abs(first - end.relay_share) * length, None)]
    found = replace(found, estimates=tuple(estimates))
    weights = {estimate: estimate.margin**-2 for estimate in shares.values()}
    if not weights or min(estimate.margin for estimate in weights) > _FARTHEST:
        return _noted(found, _TOO_WIDE)
    total = sum(weights.values())
    recorded = sum(estimate.recorded * weight for estimate, weight in weights.items()) / total
    share = sum(estimate.corrected * weight for estimate, weight in weights.items()) / total
    # Where estimates differ by more than their margins allow, something is unknown that no margin holds.
    scatter = (sum((estimate.corrected - share) ** 2 * weight for estimate, weight in weights.items()) / total) ** 0.5
    margin = (min(estimate.margin for estimate in weights) ** 2 + (_SCATTER_MARGIN * scatter) ** 2) ** 0.5
    if found.line.from_relay:
        margin = math.hypot(margin, _SETTINGS_MARGIN * share)
    if margin > _FARTHEST:
        return _noted(found, "The estimates differ too much to give a distance.")
    if not worst_of(end.assessment for end in ends).is_accurate:
        found = _noted(found, "It rests on an approximate current, whose band is in the ±.")
    if len(ends) == 2:
        share = min(max(share, 0.0), 1.0)
    method = "both ends" if len(shares) > 1 else next(iter(shares))
    return replace(
        found, recorded_km=recorded * length, corrected_km=share * length, uncertainty_km=margin * length, method=method
    )


def _digits(found: Location) -> int:
    margin = found.line.shown(found.uncertainty_km or 0)
    return 0 if margin >= 5 else 1 if margin >= 0.3 else 2


def distance_words(found: Location) -> str:
    """Return a distance with its margin and unit."""
    km, margin = (
        f"{found.line.shown(size or 0):.{_digits(found)}f}" for size in (found.corrected_km, found.uncertainty_km)
    )
    return f"{km} ± {margin} {found.line.unit}"


def resistance_words(found: Location) -> str:
    """Return the fault resistance in a sentence, or why it is not given. Empty if the fault was not located."""
    if found.corrected_km is None or found.where != "on":
        return ""
    ohms, margin = found.resistance_ohm or (math.nan, math.nan)
    if not ohms + margin > 0:
        return "Fault resistance: not determined. It needs both ends' records, and a fault in one loop."
    if ohms < margin:
        return f"Fault resistance: under {number(ohms + margin, 2)} Ω."
    return f"Fault resistance: {number(ohms, 2)} ± {number(margin, 1)} Ω."


def location_words(found: Location, *, with_note: bool = True) -> str:
    """Return a location in a sentence."""
    line, here = found.line, found.ends[0] or "this end"
    found = found if with_note else replace(found, note="")
    if found.where in ("behind", "beyond"):
        place = f"reverse from {here}" if found.where == "behind" else f"beyond {found.ends[1] or 'the remote end'}"
        return f"The fault is external to the line, {place}. {found.note}".strip()
    if found.corrected_km is None or found.recorded_km is None or found.uncertainty_km is None:
        return (
            f"The fault {'is on the line, but ' if found.where == 'on' else ''}cannot be located. {found.note}".strip()
        )
    basis = "measured from both ends" if found.method == "both ends" else f"from {found.method}'s record alone"
    words = f"The fault is {distance_words(found)} from {here}, {basis}"
    if abs(found.recorded_km - found.corrected_km) >= 0.2 * found.uncertainty_km:
        words += f"; the currents as recorded would give {line.shown(found.recorded_km):.{_digits(found)}f} {line.unit}"
    return f"{words}. {found.note}".strip()
