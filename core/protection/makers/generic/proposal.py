"""Propose a differential zone from the load before the fault, which must balance around any true zone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations, product

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.errors import DesatError
from desat.core.measuring.phasors import Phasors, compensation
from desat.core.protection.elements.differential import matched
from desat.core.protection.makers.generic.zone import DifferentialSettings, End, Zone
from desat.core.protection.zone_check import BALANCED, UNBALANCED, load_of, mismatch_of

_EXACTLY_BALANCED = 0.03
"""The load that is left over, as a share of half the sum of the ends'."""
_MOST_SETS = 8
_VECTOR_GROUP = re.compile(r"(D|YN?|ZN?)((?:(?:d|yn?|zn?|a)\d{1,2})+)", re.IGNORECASE)


@dataclass(frozen=True)
class Proposal:
    """Settings for a zone, and how well the load bears them out."""

    settings: DifferentialSettings
    words: str
    mismatch: float | None
    """The share of the load that is left as differential current. None where there is no load to judge by."""

    @property
    def is_confirmed(self) -> bool:
        return self.mismatch is not None and self.mismatch < UNBALANCED


def for_transformer(settings: DifferentialSettings) -> DifferentialSettings:
    """Return the settings with the zero-sequence removal and harmonic blocking that a transformer needs."""
    return replace(settings, remove_zero_sequence=True, second_harmonic=0.15, fifth_harmonic=0.35, unrestrained=20.0)


def windings_of(vector_group: str, count: int) -> list[tuple[str, int]]:
    """Return each winding's connection (D, Y or Z) and clock number, from the highest voltage down."""
    found = _VECTOR_GROUP.fullmatch(vector_group.strip())
    rest = re.findall(r"([A-Z])N?(\d+)", found[2].upper()) if found else []
    if not found or len(rest) != count - 1 or max(int(clock) for _, clock in rest) > 11:
        raise DesatError(f"'{vector_group}' is not a vector group for {count} windings, such as Dyn11 or YNyn0d1.")
    return [(found[1][0].upper(), 0), *(("Y" if letter == "A" else letter, int(clock)) for letter, clock in rest)]


def with_nameplate(
    near: Analysis,
    settings: DifferentialSettings,
    others: Sequence[AlignedRecord],
    vector_group: str | None,
    kv: Sequence[float],
) -> DifferentialSettings:
    """Return the zone with a transformer's clock numbers and ratio. The load tells which end is which winding.

    Where it cannot, the voltages are taken in the order of the ends.
    """
    count = len(settings.ends)
    clocks = [clock for _, clock in windings_of(vector_group, count)] if vector_group else []
    if kv and (len(kv) != count or not all(0 < volts < 1e4 for volts in kv)):
        raise DesatError(f"Give a voltage above 0 for each of the zone's {count} ends.")
    factors = Zone(near, settings, others).factors
    by_voltage = sorted(range(count), key=lambda at: -kv[at]) if kv else list(range(count))
    as_typed = tuple(by_voltage.index(at) for at in range(count))

    def zone_of(windings: tuple[int, ...]) -> DifferentialSettings:
        """`windings` gives each end's place in the vector group."""
        ends = list(settings.ends)
        for at, winding in list(enumerate(windings))[1:]:
            if clocks:
                ends[at] = replace(ends[at], clock=(clocks[winding] - clocks[windings[0]]) % 12)
            if kv:
                ends[at] = replace(ends[at], factor=factors[at] * kv[by_voltage[winding]] / kv[by_voltage[windings[0]]])
        return for_transformer(replace(settings, ends=tuple(ends)))

    trials = (zone_of(windings) for windings in (as_typed, *permutations(range(count))))
    confirmed = (trial for trial in trials if matched_to_load(near, trial, others, polarity_only=True).is_confirmed)
    return next(confirmed, zone_of(as_typed))


def _mismatch(zone: Zone, loads: list[Phasors]) -> float:
    return mismatch_of(zone.terminals, loads)


def _balance_words(mismatch: float | None) -> str:
    if mismatch is None:
        return "There is no load before the fault to check the ends against."
    if mismatch < UNBALANCED:
        return f"The load before the fault balances to {100 * mismatch:.1f} %."
    return f"The load before the fault does not balance: {100 * mismatch:.0f} % of differential current remains."


def load_words(near: Analysis, settings: DifferentialSettings, others: Sequence[AlignedRecord]) -> str:
    """Return how well the load bears the settings out. Empty where they make no zone."""
    try:
        zone = Zone(near, settings, others)
    except DesatError:
        return ""
    loads = load_of(near, zone.terminals)
    return _balance_words(None if loads is None else _mismatch(zone, loads))


def matched_to_load(
    near: Analysis, settings: DifferentialSettings, others: Sequence[AlignedRecord] = (), *, polarity_only: bool = False
) -> Proposal:
    """Return the settings as they are if the load balances with them; otherwise the least change with which it does."""
    zone = Zone(near, settings, others)
    if (loads := load_of(near, zone.terminals)) is None:
        return Proposal(settings, _balance_words(None), None)
    if (given := _mismatch(zone, loads)) < UNBALANCED:
        return Proposal(settings, _balance_words(given), given)
    first, *rest = settings.ends
    flips = product((False, True), repeat=len(rest)) if len(rest) < _MOST_SETS else ()
    trials = [
        replace(
            settings, ends=(first, *(replace(end, invert=inverted) for end, inverted in zip(rest, flip, strict=True)))
        )
        for flip in flips
    ]
    scored = [(_mismatch(Zone(near, trial, others), loads), trial, "The polarity was") for trial in trials]
    best = min(scored, key=lambda scored_trial: scored_trial[0], default=(given, settings, ""))
    if best[0] > BALANCED and len(rest) == 1 and not polarity_only and all(load.any() for load in loads):
        trial = _transformer(zone, loads)
        best = _mismatch(Zone(near, trial, others), loads), trial, "The polarity, ratio and clock number were"
    # With many ends some polarity nearly balances by chance.
    if best[0] > (BALANCED if len(rest) == 1 else _EXACTLY_BALANCED):
        return _above_standing_load(zone, loads, given)
    return Proposal(
        best[1],
        f"{best[2]} taken from the load before the fault, which then balances to {100 * best[0]:.1f} %.",
        best[0],
    )


def _above_standing_load(zone: Zone, loads: list[Phasors], mismatch: float) -> Proposal:
    """Return the proposal with its pick-up above any standing difference.

    A bus often feeds a small load that no CT measures. Its relay's pick-up is set above that.
    """
    settings, standing = zone.settings, float(np.abs(matched(zone.terminals, loads).sum(0)).max())
    if len(settings.ends) < 3 or settings.pickup or not 0.2 < standing / zone.base() < 0.5:
        return Proposal(settings, _balance_words(mismatch), mismatch)
    words = f"{_balance_words(mismatch)} That was taken for an unmeasured load, and the pick-up set above it."
    return Proposal(replace(settings, pickup=float(f"{1.5 * standing:.2g}")), words, mismatch)


def _transformer(zone: Zone, loads: list[Phasors]) -> DifferentialSettings:
    whole, (first, second) = len(zone.letters) == 3, zone.settings.ends
    turned = {clock: compensation(clock) @ loads[1] for clock in range(12)} if whole else {0: loads[1], 6: -loads[1]}
    clock = max(turned, key=lambda hours: -np.vdot(turned[hours], loads[0]).real)
    factor = float(f"{np.linalg.norm(loads[0]) / np.linalg.norm(turned[clock]):.4g}")
    # Load cannot tell a reversed CT from six more hours on the clock. The usual windings are assumed.
    invert = clock in (4, 6, 7, 8)
    settings = replace(
        zone.settings, ends=(first, replace(second, invert=invert, factor=factor, clock=(clock + 6 * invert) % 12))
    )
    return for_transformer(settings) if whole else settings


def propose_zone(near: Analysis, others: Sequence[AlignedRecord] = ()) -> Proposal | None:
    """Return the zone that the load suggests. None where the records hold fewer than two sets of currents."""
    # An incident's other records came unasked, so a zone within the open one is likelier to be its relay's.
    if any(other.unasked for other in others) and (within := propose_zone(near)) and within.is_confirmed:
        return within

    def ends_of(analysis: Analysis, record: int) -> list[End]:
        """The sets that saw the most come first."""
        order = [seen.channels for seen in analysis.timeline.views]
        sets = sorted(
            analysis.circuits.current_sets,
            key=lambda group: order.index(group.phases) if group.phases in order else len(order),
        )
        return [End(group.phases[0], record) for group in sets[:_MOST_SETS]]

    here = ends_of(near, 0)
    far = [end for at, aligned in enumerate(others, 1) for end in ends_of(aligned.analysis, at)[:1]]
    groups = [(here[0], *far)] if here and far else []
    groups += ([tuple(here)] if len(here) > 2 else []) + list(combinations(here[:5], 2))
    found = []
    for group in groups:
        settings = DifferentialSettings(tuple(sorted(group, key=lambda end: (end.record, end.channel))))
        try:
            found.append(matched_to_load(near, settings, others, polarity_only=any(end.record for end in group)))
        except DesatError:
            continue  # two sets with no phase in common

    def rank(proposal: Proposal) -> tuple[bool, ...]:
        ends = proposal.settings.ends
        # Any two balanced loads fit some transformer, so that is believed only where there is no other choice.
        guessed = any(end.factor for end in ends) and len(here) > 2
        return (
            any(end.record for end in ends),
            proposal.is_confirmed and not guessed,
            here[0].channel in {end.channel for end in ends},
        )

    best = max(found, key=rank, default=None)
    if best and len(here) > 2 and any(end.factor for end in best.settings.ends):
        return Proposal(best.settings, f"{best.words} Other sets would fit too: check these.", None)
    return best
