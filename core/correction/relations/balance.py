"""Measure a relation's sum before and after the correction. It is the analyst's check on the correction."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from desat.core.correction.relations.model import Relation, poles_opening, real_current
from desat.core.correction.results import Correction
from desat.core.measuring.resampling import resample
from desat.core.measuring.waves import CYCLE
from desat.core.numerics import Floats, runs


@dataclass(frozen=True, eq=False)
class CurrentBalance:
    """A relation's sums as recorded and as corrected, over the cycles in which one of its CTs saturated."""

    relation: Relation
    time_s: Floats = field(repr=False)
    recorded: Floats = field(repr=False)
    """A row for each sum, in the unit of the relation's first channel."""
    corrected: Floats = field(repr=False)
    recorded_share: float
    """The RMS of the worst sum over the RMS current, as recorded."""
    corrected_share: float
    is_used: bool
    """A fit leaned on the relation, so a small sum is no independent proof of the correction."""
    real_current_s: tuple[tuple[float, float], ...]
    """The spans in which the sum is a real current. The two shares leave them out."""


def balance_of(relation: Relation, corrections: Sequence[Correction]) -> CurrentBalance | None:
    """Return a relation's balance, or None if nothing was found in its CTs while it held."""
    stretch, members = relation.stretch, [corrections[index] for index in relation.channels]
    shaded = stretch.on_grid(np.any([member.where(lambda _: True)[stretch.samples] for member in members], axis=0))
    counted = np.zeros(len(shaded), bool)
    for event in (event for event in relation.events if shaded[event].any()):
        counted[event.start : min(event.start + runs(shaded[event])[-1].stop + CYCLE, event.stop)] = True
    if not counted.any():
        return None
    sources = [(member.stretch, phase) for member in relation.sets for phase in range(len(member.channels))]
    offsets = np.array([[source.currents.offsets[phase]] for source, phase in sources])
    before = relation.weights @ np.array([source.values(phase) for source, phase in sources])
    after = relation.weights @ (np.array([member.values[stretch.samples] for member in members]) - offsets)
    on_grid = np.array([resample(stretch.grid, stretch.cycles, np.nan_to_num(row)) for row in after])
    real = counted & real_current(on_grid, relation.flow) & real_current(relation.sums, relation.flow)
    if not (judged := counted & ~real & ~poles_opening(relation.terms)).any():
        return None
    current = np.sqrt(np.sort((relation.terms[:, judged] ** 2).mean(1))[-3:].mean())
    shares = [float(np.sqrt((sums[:, judged] ** 2).mean(1)).max() / current) for sums in (relation.sums, on_grid)]
    spans, frequency_hz = runs(counted), stretch.currents.frequency_hz
    shown = stretch.samples_of(slice(max(spans[0].start - CYCLE, 0), spans[-1].stop + CYCLE))
    is_used = any(
        set(window.references) & set(relation.partners_of(index))
        for index, member in zip(relation.channels, members, strict=True)
        for window in member.fit_windows
    )
    real_s = tuple(
        (stretch.grid[run.start] / frequency_hz, stretch.grid[run.stop - 1] / frequency_hz) for run in runs(real)
    )
    time_s = stretch.cycles[shown] / frequency_hz
    return CurrentBalance(relation, time_s, before[:, shown], after[:, shown], shares[0], shares[1], is_used, real_s)
