"""A relation, and the measures by which its sum is read. Signals are on the grid of 32 samples a cycle."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import scipy

from desat.core.correction.detect.stretches import Stretch
from desat.core.measuring.waves import CYCLE, Waves
from desat.core.numerics import Floats, Mask, runs

RelationKind = Literal["three wires", "neutral", "series", "bus", "transformer"]

FIRST_LOOP = CYCLE // 4
"""Samples from the onset for which a relation must hold. Few CTs saturate sooner."""
_TOLERANCE = 0.03
"""A relation holds while its sum is under this share of the peak current. Healthy CTs differ by a percent or two."""
_NOISE_REACH = 3.5
"""Standard deviations of noise that a sum may hold besides."""
_HEAVY_OVER_LOAD = 2.5
"""A current is heavy from this many times the load with which the record begins."""
_OVER_AT_LOAD = 1.5
"""An event is over when the current is back under this many times that load."""
_LEAST_EVENT = 0.1
"""The share of the record's largest current that an event must reach."""
_OVER_AT_SHARE = 0.03
"""Without load, an event is over when the current is under this share of the record's largest."""
_INTERRUPTED = 0.4
"""Currents that all fall to this share of themselves within two and a half cycles have been interrupted."""
_STOPPED = 0.05
"""A phase whose current falls to this share of itself has stopped. Saturation alone leaves more."""
_ONSET_SHARE = 0.03
"""An event begins where the current departs from its last cycle by this share of the first loop."""
_LEAST_REAL_CURRENT = 0.03
"""The share of the peak current from which a sinusoid in a sum counts as a real current."""
_MOST_REAL_DISTORTION = 0.2
"""The harmonics of a real current in a sum, over its fundamental. Saturation comes in pulses, which have more."""
_MOST_REAL_OFFSET = 1.2
"""The offset of a real current in a sum, over its amplitude. A CT that saturates on inrush loses more than that."""


def envelope(rows: Floats) -> Floats:
    """Return the peak of the largest row within the cycle around each sample."""
    peaks: Floats = scipy.ndimage.maximum_filter1d(np.abs(rows).max(0), CYCLE + 1, mode="nearest")
    return peaks


def over_a_cycle(rows: Floats) -> Floats:
    """Return the mean over the cycle around each sample."""
    means: Floats = scipy.ndimage.uniform_filter1d(rows, CYCLE, mode="nearest")
    return means


def noise_of(rows: Floats) -> float:
    """Return the standard deviation of the noisiest row's noise, from what its first cycle holds besides a sinusoid."""
    turn = np.exp(2j * np.pi * np.arange(CYCLE) / CYCLE)
    terms, first = np.array([turn.real, turn.imag, np.ones(CYCLE)]).T, rows[:, :CYCLE].T
    return float((first - terms @ np.linalg.lstsq(terms, first)[0]).std(0).max())


def _swings(rows: Floats) -> Floats:
    """Return each row's range within the cycle around each sample. A slow tail has almost none."""
    highest, lowest = (
        extreme(rows, CYCLE + 1, mode="nearest")
        for extreme in (scipy.ndimage.maximum_filter1d, scipy.ndimage.minimum_filter1d)
    )
    return np.asarray(highest - lowest)


def poles_opening(rows: Floats) -> Mask:
    """Return the cycles in which the currents, or any one of them, are interrupted.

    The poles open one after another, so in an earthed circuit a real current flows in the sum for a moment.
    """
    swings = np.pad(_swings(rows), [(0, 0), (5 * CYCLE // 4, 5 * CYCLE // 4)], mode="edge")
    before, after = swings[:, : -5 * CYCLE // 2], swings[:, 5 * CYCLE // 2 :]
    one_stops = (after < _STOPPED * before) & (before > _INTERRUPTED * before.max(0))
    return np.asarray((after.max(0) < _INTERRUPTED * before.max(0)) | one_stops.any(0))


def heavy_events(rows: Floats) -> list[slice]:
    """Return the spans in which the currents are well above the load with which they begin, each from its onset."""
    if rows.shape[1] < 2 * CYCLE:
        return []
    swing = _swings(rows).max(0)
    load, top, events = np.ptp(rows[:, :CYCLE], axis=1).max(), swing.max(), []
    for run in runs(swing > max(_OVER_AT_LOAD * load, _OVER_AT_SHARE * top)):
        if swing[run].max() > max(_HEAVY_OVER_LOAD * load, _LEAST_EVENT * top):
            onset = Waves(rows).onset(run.start - CYCLE // 4, run.start + 5 * CYCLE // 4, _ONSET_SHARE)
            if onset is not None and onset < run.stop:
                events.append(slice(onset - 1, run.stop))
    return events


def content_of(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the DC offset, the fundamental's amplitude and that of all harmonics, in the cycle around each sample."""
    turn = np.exp(-2j * np.pi * np.arange(sums.shape[1]) / CYCLE)
    offset = over_a_cycle(sums)
    amplitude = 2 * np.hypot(over_a_cycle(sums * turn.real), over_a_cycle(sums * turn.imag))
    return offset, amplitude, np.sqrt(np.maximum(2 * (over_a_cycle(sums**2) - offset**2) - amplitude**2, 0))


def real_current(sums: Floats, flow: Floats) -> Mask:
    """Return where a relation's sum is a sinusoid, as an earth fault or an internal fault makes it.

    `flow` is the envelope of the currents that are summed.
    """
    offset, amplitude, harmonics = content_of(sums)
    is_sinusoid = (harmonics < _MOST_REAL_DISTORTION * amplitude) & (np.abs(offset) < _MOST_REAL_OFFSET * amplitude)
    is_real = np.asarray((is_sinusoid & (amplitude > _LEAST_REAL_CURRENT * flow)).any(0))
    is_real[: CYCLE // 2] = is_real[-CYCLE // 2 :] = False
    # The cycle around a sample must lie within the sinusoid, so this finds only its middle.
    widened: Mask = scipy.ndimage.maximum_filter1d(is_real, 3 * CYCLE // 2 + 1)
    return widened


@dataclass(frozen=True, eq=False)
class CurrentSet:
    """The currents of a set of CTs, or of a lone CT, in one stretch of a record."""

    name: str
    channels: tuple[int, ...]
    labels: tuple[str, ...]
    """The channels' names."""
    stretch: Stretch = field(repr=False)
    amperes: float = 1.0
    """Primary amperes in one of the channels' units, as far as the record says."""

    @cached_property
    def rows(self) -> Floats:
        """The recorded currents on the grid, without their standing offsets."""
        return np.array([detection.current for detection in self.stretch.detections])


@dataclass(frozen=True, eq=False)
class Relation:
    """Currents whose weighted sum the record shows to be zero under heavy current."""

    kind: RelationKind
    sets: tuple[CurrentSet, ...]
    weights: Floats = field(repr=False)
    """A row for each sum, and a column for each of `channels`. The sums are in the first channel's unit."""
    events: tuple[slice, ...] = ()
    """The spans of heavy current on the grid in which the relation is shown."""

    @property
    def name(self) -> str:
        """What is summed, in words."""
        first, *others = (member.name for member in self.sets)
        return {
            "three wires": f"the sum of the three phases of {first}",
            "neutral": f"the sum of {first} and its neutral, {', '.join(others)}",
            "series": f"the differential current between {first} and {', '.join(others)}",
            "bus": f"the bus differential current of {', '.join([first, *others])}",
            "transformer": f"the transformer differential current between {first} and {', '.join(others)}",
        }[self.kind]

    @property
    def channels(self) -> tuple[int, ...]:
        return tuple(index for member in self.sets for index in member.channels)

    def partners_of(self, index: int) -> tuple[str, ...]:
        """Return the names of the other channels that give one channel's current by this relation."""
        column = self.channels.index(index)
        weights = np.abs(self.weights[np.abs(self.weights[:, column]).argmax()])
        members = [(member, label) for member in self.sets for label in member.labels]
        return tuple(
            label
            for at, (member, label) in enumerate(members)
            if at != column and weights[at] > 1e-9 and (len(self.weights) == 1 or index not in member.channels)
        )

    @property
    def stretch(self) -> Stretch:
        """The first set's stretch, whose samples and grid all of the sets share."""
        return self.sets[0].stretch

    @cached_property
    def rows(self) -> Floats:
        """The recorded currents of `channels`, on the grid."""
        return np.vstack([member.rows for member in self.sets])

    @cached_property
    def terms(self) -> Floats:
        """The recorded currents, each at the size with which it enters the sums."""
        return np.abs(self.weights).max(0)[:, None] * self.rows

    @cached_property
    def flow(self) -> Floats:
        """The envelope of the largest term."""
        return envelope(self.terms)

    @cached_property
    def sums(self) -> Floats:
        """The sums as recorded."""
        return self.weights @ self.rows

    @cached_property
    def noise(self) -> float:
        """The standard deviation of the sums' noise."""
        return noise_of(self.sums)

    def holds(self, sums: Floats) -> Mask:
        """Return where some version of the sums is zero, within the error of healthy CTs."""
        within: Mask = np.abs(sums).max(0) <= _TOLERANCE * self.flow + _NOISE_REACH * self.noise
        return within
