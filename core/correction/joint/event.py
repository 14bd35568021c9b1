"""Choose the events that are fitted jointly, and gather their samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from desat.core.correction.detect.network import threshold
from desat.core.correction.relations.model import (
    FIRST_LOOP,
    CurrentSet,
    Relation,
    content_of,
    envelope,
    noise_of,
    over_a_cycle,
    poles_opening,
    real_current,
)
from desat.core.correction.results import SATURATED_ERROR
from desat.core.measuring.resampling import running_integral
from desat.core.measuring.waves import CYCLE, Waves, harmonic_of
from desat.core.numerics import Floats, Mask, runs

_SHORTEST = 8 * CYCLE
"""A shorter event is a fault that protection cleared, which the staged fit follows more closely."""
_LONGEST = 110 * CYCLE
"""The fit's time grows with the cube of its length, so it stops here."""
_LEAD = CYCLE // 3
"""Samples before the onset that the fit takes in."""
_TRAIL = 4 * CYCLE
"""Samples after the last saturation that the fit takes in."""
_FIRST_CYCLES = 4 * CYCLE
"""The event's peak is taken from its first samples, so that it does not depend on where the record ends."""
_INRUSH_HARMONIC = 0.2
"""The second harmonic, over the fundamental, from which an event is inrush if even its plainest phase has so much."""
_LARGEST_UNBALANCE = 0.25
"""The negative sequence over the positive, beyond which a current is not that of a balanced load."""
_LEAST_PULSES = 0.5
"""A sum comes in pulses if its harmonics reach this share of the level at which it counts as broken."""
_GONE = 0.02
"""The share of the peak under which the alternating current has been interrupted."""
_LEAST_NOISE = 0.002
"""The share of the peak that no sample is trusted beyond."""
_ENOUGH_PER_CYCLE = 24
"""Samples in a cycle. A faster record is thinned to about so many."""
_LARGEST_SLIP = 0.05
"""The share by which the frequency may differ from the line frequency."""


@dataclass(frozen=True, eq=False)
class LongEvent:
    """The CTs of one three-wire circuit during one event. Signals have a row for each CT and are thinned."""

    relations: tuple[Relation, ...]
    """The three wires of the first set, and any other relation that the fit rests on."""
    sets: tuple[CurrentSet, ...]
    samples: slice
    """The event's samples, counted from the start of the stretch."""
    onset: float
    """When the event begins, in cycles from the record's start."""
    time: Floats
    """Each sample's time, in cycles from the onset."""
    units: Floats
    """The value in each channel's own unit that a current of 1 stands for. It is negative for a reversed CT."""
    recorded: Floats
    integrals: Floats
    """The recorded currents integrated over radians, before they were thinned."""
    missing: Floats
    """The network's estimate of each CT's error, from which the fit starts."""
    spread: Floats
    """The expected error of `missing`."""
    broken: Mask
    """Where a relation is broken as saturation breaks it."""
    real: Mask
    """Where a relation's sum is plainly a real current."""
    opening: Mask
    """Where the poles open, so that the relations may not hold."""
    noise: float
    speed: float
    """The frequency over the line frequency. It is negative where the phases rotate A, C, B."""
    is_inrush: bool
    is_broken: bool
    """A relation is broken somewhere in the event, even after these samples. If not, only the network has doubts."""
    interrupted: float
    """The time at which the breaker opened, or infinity."""

    @property
    def per_cycle(self) -> int:
        return round(1 / (self.time[1] - self.time[0]))

    @property
    def mixing(self) -> Floats:
        """The matrix that turns the space vector's two components into each CT's current."""
        angles = 2 * np.pi * np.arange(len(self.recorded)) / 3
        return np.array([np.cos(angles), np.sin(angles)]).T

    @property
    def forbidden(self) -> Floats:
        """The projection on the part of the CTs' currents that breaks the relations."""
        return np.eye(len(self.recorded)) - self.mixing @ np.linalg.pinv(self.mixing)

    @property
    def sample_time(self) -> Floats:
        """The time of each of the record's own samples, in cycles from the onset."""
        return self.sets[0].stretch.cycles[self.samples] - self.onset

    @property
    def is_cut_short(self) -> bool:
        """The record ends while the event still needs a fit."""
        return self.samples.stop == len(self.sets[0].stretch.cycles)

    def on_samples(self, mask: Mask) -> Mask:
        """Return a mask of the thinned samples on all of the record's own."""
        return np.interp(self.sample_time, self.time, mask) > 0.5

    def until(self, cycles: float) -> "LongEvent":
        """Return the event's first cycles. Only the thinned signals are cut."""
        kept = self.time < cycles
        signals = ("time", "recorded", "integrals", "missing", "spread", "broken", "real", "opening")
        cut: dict[str, Any] = {name: getattr(self, name)[..., kept] for name in signals}
        return replace(self, **cut)

    def averaged(self, signal: Floats, cycles: float = 1.0) -> Floats:
        """Return the mean of a signal over so many cycles around each sample."""
        means: Floats = scipy.ndimage.uniform_filter1d(signal, int(self.per_cycle * cycles) | 1, mode="nearest")
        return means

    def highest(self, signal: Floats, cycles: float = 1.0) -> Floats:
        """Return the maximum of a signal over so many cycles around each sample."""
        peaks: Floats = scipy.ndimage.maximum_filter1d(signal, int(self.per_cycle * cycles) | 1, mode="nearest")
        return peaks


def long_events(relations: Sequence[Relation]) -> Iterator[LongEvent]:
    """Yield each long event in a three-wire circuit in which a relation or the network points to saturation."""
    taken = set[tuple[CurrentSet, int]]()
    for wires in (relation for relation in relations if relation.kind == "three wires"):
        for span in (span for span in wires.events if span.stop - span.start >= _SHORTEST):
            if any((wires.sets[0], at) in taken for at in range(span.start - CYCLE, span.start + CYCLE)):
                continue
            series = [
                relation
                for relation in relations
                if relation.kind == "series"
                and wires.sets[0] in relation.sets
                and any(abs(other.start - span.start) < CYCLE for other in relation.events)
            ]
            if event := _long_event(wires, series, span):
                taken |= {(member, span.start) for member in event.sets}
                others = (one for one in relations if one.kind == "three wires" and one.sets[0] in event.sets[1:])
                yield replace(event, relations=(*event.relations, *others))


def _long_event(wires: Relation, series: list[Relation], span: slice) -> LongEvent | None:
    first, stretch = wires.sets[0], wires.stretch
    factors = {first: 1.0} | dict(_in_series(relation, first) for relation in series)
    rows = np.vstack([factor * member.rows for member, factor in factors.items()])
    peak, heavy = float(np.abs(rows[:, span][:, :_FIRST_CYCLES]).max()), slice(span.start, span.stop - CYCLE)
    sums = np.vstack([rows.reshape(len(factors), 3, -1).sum(1), rows[3:] - np.tile(rows[:3], (len(series), 1))])
    real, opening = real_current(sums, envelope(rows)), poles_opening(rows)
    broken = _broken_by_saturation(wires, sums, peak, span, real | opening)
    detections = [detection for member in factors for detection in member.stretch.detections]
    suspect = broken | (
        np.max([detection.saturated[span] for detection in detections], axis=0) > threshold("saturated")
    )
    if not suspect.any() or any(member.stretch.clipped.any() for member in factors):
        return None
    is_inrush, speed, unbalance = _character(rows[:3, heavy][:, : 3 * _SHORTEST])
    # Three CTs that are deep in saturation have a second harmonic too. The network tells them apart.
    is_inrush &= max(float(one.inrush[heavy][:_SHORTEST].max()) for one in detections) > threshold("inrush")
    if not broken.any() if is_inrush else unbalance > _LARGEST_UNBALANCE:
        return None

    # A CT stays saturated for as long as inrush lasts, even after the other two have joined it and hide it in the sum.
    last = span.stop if is_inrush else span.start + runs(suspect)[-1].stop
    part = slice(span.start - _LEAD, min(max(last, span.start + _SHORTEST) + _TRAIL, span.start + _LONGEST, len(real)))
    after = rows[:, span.stop + CYCLE // 2 : span.stop + 3 * CYCLE // 2]
    is_interrupted = not is_inrush and after.shape[1] == CYCLE and Waves(after).sizes.max() < _GONE * peak

    samples, onset = stretch.samples_of(part), float(stretch.grid[span.start])
    cycles = stretch.cycles[samples]
    kept = slice(None, None, max(int(1.001 / (cycles[1] - cycles[0]) / _ENOUGH_PER_CYCLE), 1))
    units = peak / np.repeat(list(factors.values()), 3)
    recorded = np.array([m.stretch.values(phase)[samples] for m in factors for phase in range(3)]) / units[:, None]
    integrals = 2 * np.pi * np.array([running_integral(cycles, row) for row in recorded])
    # The trapezoid rule's leading error, which matters at a dozen samples a cycle.
    integrals[:, 1:-1] -= 2 * np.pi * (recorded[:, 2:] - recorded[:, :-2]) * (cycles[1] - cycles[0]) / 24

    def thinned(signals: list[Floats]) -> Floats:
        return np.array([np.interp(cycles[kept], stretch.grid, signal) for signal in signals])

    return LongEvent(
        relations=(wires, *series),
        sets=tuple(factors),
        samples=samples,
        onset=onset,
        time=cycles[kept] - onset,
        units=units,
        recorded=recorded[:, kept],
        integrals=integrals[:, kept],
        missing=thinned([detection.missing for detection in detections]) / units[:, None],
        spread=thinned([detection.spread for detection in detections]) / np.abs(units[:, None]),
        broken=thinned([np.pad(broken, (span.start, len(real) - span.stop)).astype(float)])[0] > 0,
        real=thinned([real.astype(float)])[0] > 0.5,
        opening=thinned([opening.astype(float)])[0] > 0.5,
        noise=max(_sample_noise(list(factors), units), _LEAST_NOISE),
        speed=speed,
        is_inrush=is_inrush,
        is_broken=bool(broken.any()),
        interrupted=(span.stop - span.start - CYCLE / 2) / CYCLE if is_interrupted else np.inf,
    )


def _broken_by_saturation(wires: Relation, sums: Floats, peak: float, span: slice, excused: Mask) -> Mask:
    """Return where the sums depart from zero in an event as saturation makes them, outside the `excused` samples."""
    level = SATURATED_ERROR * peak + 4 * noise_of(sums)
    broken: Mask = (np.abs(sums[:, span]).max(0) > level) & ~excused[span]
    evidence = broken
    if not wires.holds(wires.sums)[span][:FIRST_LOOP].all():
        # A sum that is there before any flux has built up may be a real offset in the neutral. Only pulses count then.
        _, _, harmonics = content_of(sums - over_a_cycle(sums))
        evidence = broken & (harmonics[:, span].max(0) > _LEAST_PULSES * level)
        evidence[:CYCLE] = False  # the step at the onset has harmonics too
    # One pulse could be anything. Saturation comes back each time that the flux does.
    return broken & (evidence.any() and np.ptp(np.flatnonzero(evidence)) > 3 * CYCLE // 4)


def _in_series(relation: Relation, first: CurrentSet) -> tuple[CurrentSet, float]:
    """Return a series relation's other set, with the factor that turns its currents into those of `first`."""
    gain = -float(relation.weights[0, 3])
    return (relation.sets[1], gain) if relation.sets[0] is first else (relation.sets[0], 1 / gain)


def _sample_noise(sets: list[CurrentSet], units: Floats) -> float:
    """Return the noise of the record's own samples, which the grid of a fast record has averaged down."""
    cycles = sets[0].stretch.cycles[:2]
    averaging = np.sqrt(max(1 / (cycles[1] - cycles[0]) / CYCLE, 1))
    return float(averaging * noise_of(np.vstack([member.rows for member in sets]) / units[:, None]))


def _character(phases: Floats) -> tuple[bool, float, float]:
    """Return whether heavy currents are inrush, their signed frequency over the line frequency, and their unbalance."""
    fundamental, second = (harmonic_of(phases, order)[:, CYCLE:-CYCLE:CYCLE] for order in (1, 2))
    sizes = np.abs(fundamental)
    harmonic = np.where(sizes > 0.3 * sizes.max(0), np.abs(second) / (sizes + 1e-300), np.inf).min(0)
    turns = np.exp(2j * np.pi * np.arange(3) / 3)
    forward, backward = (float(np.median(np.abs(way @ fundamental))) for way in (turns, turns.conj()))
    slip = np.median(np.angle((fundamental[:, 1:] * fundamental[:, :-1].conj()).sum(0))) / (2 * np.pi)
    speed = (1 + float(np.clip(slip, -_LARGEST_SLIP, _LARGEST_SLIP))) * (1 if forward >= backward else -1)
    return bool(np.median(harmonic) > _INRUSH_HARMONIC), speed, min(forward, backward) / max(forward, backward)
