"""Account for every cycle of a bay, so that a record is never called quiet only because no test was passed.

A cycle is accounted for if it lies in an event, or is a steady sinusoid at the level that was last told.
The rest become plain disturbances that say what is seen.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from desat.core.events.bays import LIVE, Bay
from desat.core.events.finding import Finding
from desat.core.events.names.signs import percent
from desat.core.events.table import PER_CYCLE, Table
from desat.core.measuring.waves import CYCLE
from desat.core.numerics import Floats, Mask, runs

_VOLTAGE_MOVES = 0.12
"""A voltage that moves by this share of the nominal one is a disturbance. A healthy bus stays within a tenth of it."""
_NO_BUS = 1.5
"""Voltages that are all this many times their positive sequence are one signal on three inputs."""
_VOLTAGE_DISTORTED = 0.2
"""A voltage is distorted if this share of the nominal one is not at the line frequency. A supply may hold 8 %."""
_CURRENT_MOVES = 0.6
"""A current that moves by this share of the larger value is a disturbance. Load varies by less within a record."""
_CURRENT_DISTORTED = 0.4
"""A current is distorted if its harmonics reach this share of its fundamental. A six-pulse rectifier draws about 30
%."""
_CURRENT_WANDERS = 0.15
"""A current wanders if its offset moves by this share of its fundamental. No steady load draws anything below the line
frequency."""
_LEAST_RATED_SHARE, _LEAST_FLOORS = 0.05, 6
"""A current under this share of the CT's rating, or this many times the noise, is too small to tell of."""
_STILL_RAISED = 0.5
"""If this share of an event's current flows afterwards, and far more than before, it is not the load that is back."""
_SETTLING_CYCLES = 3
"""After an event, before the new level is read."""
_SHORTEST_CYCLES = 2
"""A single odd cycle is a change, which the tests have weighed already."""
_BRIDGED_CYCLES = 10
"""Two unaccounted spans so near each other are one disturbance."""


def unaccounted(bay: Bay, findings: Sequence[Finding], explained_from: int | None = None) -> list[Finding]:
    """Return a disturbance for each span that is neither steady nor in an event.

    A defect explains what follows it, so nothing is told from `explained_from` on.
    """
    count = bay.count // CYCLE
    free = ~_in_events(findings, count)
    free[count if explained_from is None else max(explained_from // CYCLE - 1, 0) :] = False
    found: list[Finding] = []
    for span in runs(free) if count > 2 * _SHORTEST_CYCLES else ():
        found += _disturbances(bay, span) or _goes_on(bay, span, findings)
    return found


def _in_events(findings: Sequence[Finding], count: int) -> Mask:
    """Return the cycles that events cover. The dead time after a trip or an opening is part of it."""
    covered = np.zeros(count, bool)
    for finding in findings:
        ends = [finding.end, *(pole.reclosed for pole in finding.courses if pole.opened)]
        settling = _BRIDGED_CYCLES if finding.kind in ("disturbance", "energisation") else _SETTLING_CYCLES
        last = count if None in ends else max(end or 0 for end in ends) // CYCLE + settling
        covered[max(finding.start // CYCLE - 1, 0) : last + 1] = True
    return covered


def _by_cycle(table: Table, span: slice) -> tuple[Floats, Floats, Floats]:
    """Return each phase's line-frequency size, its distortion and its offset, in each whole cycle of `span`."""
    columns = slice(span.start * PER_CYCLE, span.stop * PER_CYCLE, PER_CYCLE)
    return table.sizes[:, columns], table.distortion[:, columns], table.offset[:, columns]


def _wander(offsets: Floats) -> Floats:
    """Return how far each cycle's offset lies from its neighbours', as in a slow oscillation but not in a decay."""
    bends = np.zeros(offsets.shape[1])
    bends[1:-1] = np.abs(np.diff(offsets, 2)).max(0, initial=0) / 2
    return bends


def _oddities(bay: Bay, span: slice) -> Iterator[tuple[Mask, str]]:
    """Yield the cycles of `span` that are odd in each way, with what is seen in them."""
    if bus := bay.bus:
        sizes, rest, _ = _by_cycle(bus.table, span)
        is_live = bool(sizes[:, 0].max() > LIVE * bus.nominal)  # a dead line rings, and a motor bus runs down
        is_live &= bool(sizes[:, 0].min() < _NO_BUS * bus.nominal)  # one voltage, wired to all three inputs, is no bus
        worst = rest.max(0) / bus.nominal
        yield (worst > _VOLTAGE_DISTORTED) & is_live, f"voltage is distorted by up to {percent(worst.max())}"
        shares = sizes / bus.nominal
        farthest = np.unravel_index(np.abs(shares - shares[:, :1]).argmax(), shares.shape)
        words = f"voltage moves from {percent(shares[farthest[0], 0])} to {percent(shares[farthest])}"
        yield np.asarray(np.abs(shares - shares[:, :1]).max(0) > _VOLTAGE_MOVES) & is_live, words
    if bay.current_table:
        sizes, rest, offsets = _by_cycle(bay.current_table, span)
        least = max(_LEAST_FLOORS * bay.floor, _LEAST_RATED_SHARE * (bay.rated or 0))
        # What a saturated or doubtful CT gives is told with its channel, and is no event of the network.
        is_sound = ~bay.rough[span.start * CYCLE : span.stop * CYCLE].reshape(-1, CYCLE).any(1)
        moved = np.abs(sizes - sizes[:, :1])
        has_moved = (moved > np.maximum(_CURRENT_MOVES * np.maximum(sizes, sizes[:, :1]), least)).any(0)
        phase, at = np.unravel_index(moved.argmax(), moved.shape)
        was, now = sizes[phase, 0], sizes[phase, at]
        verb = "rises" if now > was else "falls"
        yield np.asarray(has_moved & is_sound), f"current {verb} from {bay.amperes(was)} to {bay.amperes(now)}"
        is_distorted = (rest.max(0) > np.maximum(_CURRENT_DISTORTED * sizes.max(0), least)) & is_sound
        share = float(np.median((rest.max(0) / (sizes.max(0) + least))[is_distorted])) if is_distorted.any() else 0.0
        yield is_distorted, f"current is distorted by {percent(share)}"
        wander = _wander(offsets)
        wanders = (wander > np.maximum(_CURRENT_WANDERS * sizes.max(0), least)) & is_sound
        yield wanders, f"current carries up to {bay.amperes(wander.max(initial=0))} below the line frequency"


def _disturbances(bay: Bay, span: slice) -> list[Finding]:
    """Return at most one disturbance for each group of odd cycles, described by the first oddity in it."""
    oddities = [(odd, words) for odd, words in _oddities(bay, span) if odd.sum() >= _SHORTEST_CYCLES]
    if not oddities:
        return []
    groups: list[slice] = []
    for run in runs(np.any([odd for odd, _ in oddities], axis=0)):
        joins = groups and run.start - groups[-1].stop < _BRIDGED_CYCLES
        groups.append(slice(groups.pop().start if joins else run.start, run.stop))
    found = []
    for group in (group for group in groups if group.stop - group.start >= _SHORTEST_CYCLES):
        words = next(words for odd, words in oddities if odd[group].any())
        start, stop = ((span.start + at) * CYCLE for at in (group.start, group.stop))
        end = None if stop > bay.count - 2 * CYCLE else stop
        found.append(Finding("disturbance", start, end, words, f"The {words}. The record does not show why."))
    return found


def _goes_on(bay: Bay, span: slice, findings: Sequence[Finding]) -> list[Finding]:
    """Return a disturbance if a steady span still carries the current of the event that is said to have ended."""
    start = span.start * CYCLE
    last = max((finding for finding in findings if finding.start < start), key=lambda one: one.start, default=None)
    if bay.currents is None or last is None or last.kind not in ("fault", "disturbance") or last.end == last.start:
        return []
    sizes = bay.currents.sizes.max(0)
    was, peak, now = sizes[max(last.start - CYCLE - 2, 0)], sizes[last.start : last.end].max(), sizes[start]
    if now < max(_STILL_RAISED * peak, was / (1 - _CURRENT_MOVES)):
        return []
    words = f"current is back at {bay.amperes(now)}"
    end = None if span.stop >= bay.count // CYCLE - 1 else span.stop * CYCLE
    return [Finding("disturbance", start, end, words, f"The {words}, which is near the size of the event before.")]
