"""Find a record's relations: propose sums from the ratios and the load, and keep those that heavy current bears out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from desat.core.correction.relations.model import FIRST_LOOP, CurrentSet, Relation, heavy_events
from desat.core.measuring.phasors import compensation
from desat.core.measuring.waves import CYCLE
from desat.core.numerics import Floats, runs

_MOST_SETS = 8
"""Only so many of a record's sets, the most heavily loaded, are tried against each other."""
_RISEN = 0.4
"""The share of the first loop's peak that the current must reach while the relation holds."""
_SUSTAINED = 2 * CYCLE
"""Samples for which a relation must hold later on, if it did not at the onset."""
_SUSTAINED_SHARE = 0.3
"""The share of the event's peak that the current must have meanwhile."""
_TAKES_PART = 0.15
"""The share of the largest current that a neutral must carry before it proves anything."""
_LEAST_LOAD = 0.01
"""The share of a set's peak below which its load gives no ratio."""
_SAME_RATIO = 0.1
"""Two sets are in series if their primary currents differ by less than this share."""
_NEEDED = 0.01
"""The share of the largest current by which a further feeder must reduce a bus's sum."""


def find_relations(sets: Sequence[CurrentSet], neutrals: Mapping[CurrentSet, CurrentSet]) -> list[Relation]:
    """Return the relations among three-phase sets, and between each and its neutral CT in `neutrals`."""
    events = {member: found for member in sets if (found := heavy_events(member.rows))}
    relations = list(filter(None, (_within(member, neutrals.get(member), events[member]) for member in events)))
    for first in dict.fromkeys(member.stretch.samples.start for member in events):
        together = [member for member in sets if member.stretch.samples.start == first]
        together = [member for member in together if member.rows.shape == together[0].rows.shape]
        together.sort(key=lambda member: -member.amperes * np.ptp(member.rows))
        relations += _between(together[:_MOST_SETS], events)
    return relations


def _within(phases: CurrentSet, neutral: CurrentSet | None, events: list[slice]) -> Relation | None:
    """Return the relation of a set's phases with their measured neutral, or else alone."""
    if neutral and np.ptp(phases.rows.sum(0)) > _TAKES_PART * np.ptp(phases.rows):
        for gain in _nominal_gains(phases, neutral):
            carries = abs(gain) * np.ptp(neutral.rows) > _TAKES_PART * np.ptp(phases.rows)
            trial = Relation("neutral", (phases, neutral), np.array([[1, 1, 1, gain]]))
            if carries and (found := _shown(trial, events)):
                return found
    return _shown(Relation("three wires", (phases,), np.ones((1, 3))), events)


def _nominal_gains(first: CurrentSet, second: CurrentSet) -> list[float]:
    """Return the factors that would turn the second set into the first's unit, with either polarity."""
    return [sign * ratio for ratio in dict.fromkeys([second.amperes / first.amperes, 1.0]) for sign in (1, -1)]


def _between(sets: list[CurrentSet], events: Mapping[CurrentSet, list[slice]]) -> list[Relation]:
    """Return the relations between sets: of each pair in series, and then of a bus or a transformer."""
    heavy = sorted((member for member in sets if member in events), key=lambda member: member.channels)
    relations, paired = list[Relation](), set[CurrentSet]()

    def add_pairs(trials_of: Callable[[CurrentSet, CurrentSet], Iterable[Relation]]) -> None:
        for first, second in combinations(heavy, 2):
            trials = () if second in paired else trials_of(first, second)
            if found := next(filter(None, (_shown(trial, events[first]) for trial in trials)), None):
                relations.append(found)
                paired.add(second)

    add_pairs(_in_series)
    feeders = [member for member in sets if member not in paired]
    trial = _bus(feeders, events[feeders[0]][0]) if len(feeders) > 2 and feeders[0] in events else None
    if bus := trial and _shown(trial, events[feeders[0]]):
        return [*relations, bus]
    # Among several feeders, two may share the load and a fault in one proportion by chance.
    if sum(member not in paired for member in heavy) == 2:
        add_pairs(lambda first, second: _by_the_load(first, second, events[first][0]))
    return relations


def _in_series(first: CurrentSet, second: CurrentSet) -> Iterator[Relation]:
    for gain in _nominal_gains(first, second):
        yield Relation("series", (first, second), np.hstack([np.eye(3), gain * np.eye(3)]))


def _by_the_load(first: CurrentSet, second: CurrentSet, event: slice) -> Iterator[Relation]:
    """Yield two sets with the ratio and the clock number that their load suggests, if they carry any."""
    before = slice(max(event.start - 2 * CYCLE, 0), event.start)
    ours, theirs = (compensation(0) @ member.rows[:, before] for member in (first, second))
    if all(np.ptp(load) > _LEAST_LOAD * np.ptp(member.rows) for load, member in ((ours, first), (theirs, second))):
        clock = max(range(12), key=lambda hours: -np.vdot(compensation(hours) @ theirs, ours))
        gain = float(np.linalg.norm(ours) / np.linalg.norm(theirs))
        if clock % 6 or abs(gain * first.amperes / second.amperes - 1) > _SAME_RATIO:
            yield Relation("transformer", (first, second), np.hstack([compensation(0), gain * compensation(clock)]))
        else:
            yield Relation("series", (first, second), np.hstack([np.eye(3), (-gain if clock else gain) * np.eye(3)]))


def _bus(feeders: list[CurrentSet], event: slice) -> Relation | None:
    """Return the feeders and polarities that best balance the first feeder, from the load into the first loop."""
    span, gains = (
        slice(event.start - CYCLE + 1, event.start + FIRST_LOOP),
        [m.amperes / feeders[0].amperes for m in feeders],
    )
    signals = np.array([gain * member.rows[:, span].ravel() for gain, member in zip(gains, feeders, strict=True)])
    signs = np.array([(1, *others) for others in product((0, 1, -1), repeat=len(feeders) - 1)])
    left = np.sqrt(np.abs(((signs @ (signals @ signals.T)) * signs).sum(1))) / (np.linalg.norm(signals[0]) or 1)
    best = signs[(left + _NEEDED * np.abs(signs).sum(1)).argmin()]
    members = sorted(np.flatnonzero(best).tolist(), key=lambda at: feeders[at].channels)
    if len(members) < 3:
        return None
    weights: Floats = np.hstack([best[at] * gains[at] * np.eye(3) for at in members])
    return Relation("bus", tuple(feeders[at] for at in members), weights / weights[0, 0])


def _shown(relation: Relation, events: list[slice]) -> Relation | None:
    """Return the relation with the events in which it holds under heavy current, or None if there is none."""
    holds, size, shown = relation.holds(relation.sums), np.abs(relation.terms).max(0), []
    for event in events:
        first = slice(event.start, event.start + int(np.append(holds[event], False).argmin()))
        first_peak = size[event][:CYCLE].max()
        at_onset = first.stop - first.start >= FIRST_LOOP and size[first].max() >= _RISEN * first_peak
        is_heavy = relation.flow[event] > _SUSTAINED_SHARE * size[event].max()
        if at_onset or any(run.stop - run.start >= _SUSTAINED for run in runs(holds[event] & is_heavy)):
            shown.append(event)
    return replace(relation, events=tuple(shown)) if shown else None
