"""Hold the corrections to a relation: fit again what makes it worse, and send to review what it shows was missed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy

from desat.core.correction.assess.windows import AssessedWindow, left_for_review
from desat.core.correction.relations.model import Relation, over_a_cycle, poles_opening, real_current
from desat.core.measuring.resampling import resample
from desat.core.measuring.waves import CYCLE
from desat.core.numerics import Floats, Mask, in_any_row, runs, shifted

Windows = Mapping[int, list[AssessedWindow]]
"""Each channel's assessed windows."""

_WORSE = 0.03
"""A correction makes a relation worse if it adds this share of the peak current to the sum's RMS over a cycle."""
_HEAVY = 0.3
"""The share of the peak from which a sample at which the relation holds is evidence for it."""
_LEAST_EVIDENCE = 0.12
"""The share of a cycle that must be such evidence, before the relation is believed in that cycle's saturated part."""
_MOST_CONTRADICTION = 0.03
"""The share of a cycle in which unsaturated samples may break the relation meanwhile."""
_PROVEN_AFTER = 25 * CYCLE
"""Sums that hold through so long an event are believed even beside a CT that is left for review. In a shorter one
they may be those of CTs in delta, which add up to nothing however they saturate."""
_MOST_UNDONE = 0.6
"""If the relation would undo more than this share of a correction, the two disagree, and the analyst must decide."""
_MISSED_PULSE = 0.1
"""The share of the event's peak from which a pulse in a sum shows saturation that was not found."""
_SHORTEST_EVENT = 3 * CYCLE
"""In a shorter event, such as a breaker's restrike, single poles conduct, and their pulses are real."""
_OTHER_SIDE = 0.25
"""The share of such a pulse that the sum may swing the other way in the same cycle."""
_AT_THE_KNEE = 0.9
"""The share of its highest flux so far that a CT must have at the pulse."""


class _State:
    """A relation's channels as they are now corrected, on the stretch's own samples. Each has a row."""

    def __init__(self, relation: Relation, windows: Windows) -> None:
        self.stretches = [(m.stretch, phase) for m in relation.sets for phase in range(len(m.channels))]
        stretch, shape = relation.stretch, (len(relation.channels), len(relation.stretch.cycles))
        self.changes, self.bands = np.zeros((2, *shape))
        self.shaded, self.in_review = np.zeros((2, *shape), bool)
        for row, index in enumerate(relation.channels):
            member, phase = self.stretches[row]
            for assessed in windows.get(index, ()):
                window = assessed.fit_window
                if stretch.samples.start <= window.samples.start < stretch.samples.stop:
                    at = np.arange(window.samples.start, window.samples.stop)[assessed.shaded]
                    own = at - stretch.samples.start
                    self.shaded[row, own], self.in_review[row, own] = True, not assessed.assessment.is_estimated
                    if assessed.assessment.is_estimated:
                        self.changes[row, own] = window.rebuilt[assessed.shaded] - member.currents.values[phase][at]
                        self.bands[row, own] = window.band[assessed.shaded]
        added = relation.weights @ self.changes
        self.sums = relation.sums + np.array([resample(stretch.grid, stretch.cycles, row) for row in added])
        """The sums after the correction, on the grid."""


def held_to(relation: Relation, windows: Windows) -> dict[int, list[AssessedWindow]]:
    """Return each channel's windows, changed where they do not agree with a relation."""
    result, during = {index: list(found) for index, found in windows.items()}, np.zeros(len(relation.flow), bool)
    for event in relation.events:
        during[event] = True
    if not any(windows.get(index) for index in relation.channels) and relation.holds(relation.sums)[during].all():
        return result
    state, stretch = _State(relation, windows), relation.stretch
    during &= ~real_current(relation.sums, relation.flow) & ~real_current(state.sums, relation.flow)
    during &= ~poles_opening(relation.terms)
    is_proven = during.sum() > _PROVEN_AFTER and relation.holds(relation.sums)[during].all()
    if not is_proven:
        # A CT that is left for review may make up the difference.
        during &= ~_within_a_cycle(stretch.on_grid(in_any_row(state.in_review)))
    worse = np.interp(stretch.cycles, stretch.grid, during & _made_worse(relation, state)) > 0.5
    if worse.any():
        shifts = _shifts(relation, state, worse)
        for row, index in ((row, index) for row, index in enumerate(relation.channels) if index in result):
            partners = relation.partners_of(index)
            refitted = (
                _refitted(one, stretch.samples, shifts[row], state.changes[row], partners) for one in result[index]
            )
            result[index] = [part for parts in refitted for part in parts]
    for row, span in _missed(relation, state, during):
        if (index := relation.channels[row]) in result:
            samples = shifted(stretch.samples_of(span), stretch.samples.start)
            result[index].append(left_for_review(*state.stretches[row], samples, "saturation", "unbalanced"))
    return result


def _within_a_cycle(mask: Mask) -> Mask:
    widened: Mask = scipy.ndimage.maximum_filter1d(mask, CYCLE + 1)
    return widened


def _made_worse(relation: Relation, state: _State) -> Mask:
    """Return the cycles in which the relation is seen to hold, and the correction adds to its sum.

    Where a real current may flow, a right correction can well add to the sum, so those cycles are not judged.
    """
    holds, unsaturated = relation.holds(relation.sums), ~relation.stretch.on_grid(in_any_row(state.shaded))
    is_evidence = unsaturated & (np.abs(relation.terms).max(0) > _HEAVY * relation.flow)
    agreeing, against, broken = over_a_cycle(np.array([is_evidence & holds, is_evidence & ~holds, ~holds], float))
    is_seen_to_hold = (agreeing > _LEAST_EVIDENCE) & (against < _MOST_CONTRADICTION) | (broken < _MOST_CONTRADICTION)
    before, after = (np.sqrt(np.abs(over_a_cycle(sums**2))) for sums in (relation.sums, state.sums))
    return _within_a_cycle(is_seen_to_hold & (after - before > _WORSE * relation.flow).any(0))


def _shifts(relation: Relation, state: _State, worse: Mask) -> Floats:
    """Return the least changes to the estimates, each counted in its own band, that make the sums zero."""
    chosen = np.zeros(state.shaded.shape, bool)
    for row, shaded in zip(chosen, state.shaded, strict=True):
        for run in runs(shaded):
            row[run] = worse[run].any()
    at, weights = np.flatnonzero(chosen.any(0)), relation.weights
    corrected = np.array([stretch.values(phase)[at] for stretch, phase in state.stretches]) + state.changes[:, at]
    # An estimate that hardly departs from the record is all but known, and must leave no step at its seams.
    variances = (chosen * np.minimum(state.bands, np.abs(state.changes)))[:, at] ** 2
    least = relation.noise + 0.005 * np.interp(relation.stretch.cycles[at], relation.stretch.grid, relation.flow)
    spread = weights @ (variances.T[:, :, None] * weights.T) + least[:, None, None] ** 2 * np.eye(len(weights))
    shifts = np.zeros(state.changes.shape)
    shifts[:, at] = -variances * (np.linalg.solve(spread, (weights @ corrected).T[..., None])[..., 0] @ weights).T
    return shifts


def _refitted(
    assessed: AssessedWindow, stretch: slice, shifts: Floats, changes: Floats, partners: tuple[str, ...]
) -> list[AssessedWindow]:
    """Return a window with its estimate shifted. A segment that the shift would mostly undo is left for review."""
    window = assessed.fit_window
    own = shifted(window.samples, -stretch.start)
    if not (assessed.assessment.is_estimated and stretch.start <= window.samples.start < stretch.stop):
        return [assessed]
    shift, change, undone = shifts[own] * assessed.wrong, changes[own], np.zeros(len(assessed.wrong), bool)
    if not shift.any():
        return [assessed]
    for run in runs(assessed.wrong):
        undone[run] = -shift[run] @ change[run] > _MOST_UNDONE * change[run] @ change[run]
    shift *= ~undone
    window = replace(
        window,
        rebuilt=window.rebuilt + shift,
        band=np.maximum(window.band, np.abs(shift)),
        references=tuple(dict.fromkeys([*window.references, *partners])),
    )
    kept = replace(assessed, fit_window=window, wrong=assessed.wrong & ~undone)
    doubted = replace(assessed, wrong=undone, flagged=undone).objected_to("adds differential")
    return [kept, doubted] if undone.any() else [kept]


def _missed(relation: Relation, state: _State, during: Mask) -> list[tuple[int, slice]]:
    """Return each pulse in a sum at the highest flux of a CT in which nothing was found, with that CT's row."""
    found = []
    near_shading = np.array([_within_a_cycle(relation.stretch.on_grid(row)) for row in state.shaded])
    for event in (event for event in relation.events if event.stop - event.start > _SHORTEST_EVENT):
        level = _MISSED_PULSE * relation.flow[event].max() + 4 * relation.noise
        flux = np.cumsum(relation.rows[:, event], axis=1)
        highest = np.maximum.accumulate(np.abs(flux), axis=1)
        for weights, sums in zip(relation.weights, state.sums[:, event], strict=True):
            for run in runs((np.abs(sums) > level / 2) & during[event]):
                at = run.start + int(np.abs(sums[run]).argmax())
                cycle = sums[max(at - CYCLE // 2, 0) : at + CYCLE // 2] / sums[at]
                if abs(sums[at]) < level or cycle.min() < -_OTHER_SIDE or at < CYCLE // 4:
                    continue
                # A saturated CT passes too little of the sign of its flux.
                leaning = -np.sign(sums[at] * weights) * flux[:, at] * (np.abs(weights) > 0.1 * np.abs(weights).max())
                suspects = np.flatnonzero(leaning > _AT_THE_KNEE * highest[:, min(at + CYCLE // 4, len(sums) - 1)])
                if len(suspects) and not near_shading[suspects, event.start + at].any():
                    row = int(suspects[(np.abs(weights) * leaning)[suspects].argmax()])
                    found.append((row, shifted(run, event.start)))
                    near_shading[row, shifted(run, event.start)] = True
    return found
