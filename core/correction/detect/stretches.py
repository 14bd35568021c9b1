"""A set's currents, cut into unbroken stretches and read by the detector. No edit changes these."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from desat.core.correction.detect.clipping import clipped_samples, flat_tops
from desat.core.correction.detect.network import Detection, detect
from desat.core.measuring.offsets import standing_offsets
from desat.core.measuring.resampling import resample
from desat.core.measuring.waves import Waves, voltage_steps
from desat.core.numerics import Floats, Mask, compact, quantisation_step
from desat.core.records.sections import without_missing

_SHORTEST_CYCLES = 0.35
_FEWEST_SAMPLES = 6
_FEWEST_STEPS = 12
"""A channel that spans fewer quantisation steps holds only noise."""
_AT_REST = 0.05
"""A sample within this share of the peak from the standing offset carries no current."""


@dataclass(frozen=True, eq=False)
class Currents:
    """The phases of a set, or one lone current."""

    time_s: Floats
    values: tuple[Floats, ...]
    frequency_hz: float
    sections: list[slice]
    """Evenly sampled, and fast enough to hold a waveform."""
    voltages: tuple[Floats, ...] = ()
    load_peak: float = 0.0
    """A steady current below this is load, and saturates no CT."""
    is_paired: bool = False
    """The currents and the voltages are both phases A, B and C, so each current can be checked against its voltage."""

    @cached_property
    def offsets(self) -> list[float]:
        """The constant that each input adds. The detector and the fits work without it, and a correction keeps it."""
        first = self.unbroken[0] if self.unbroken else slice(0, 0)
        return standing_offsets(self.time_s[first] * self.frequency_hz, [row[first] for row in self.values])

    @cached_property
    def peaks(self) -> list[float]:
        pairs = zip(self.values, self.offsets, strict=True)
        return [float(np.fmax.reduce(np.abs(row - offset), initial=0)) for row, offset in pairs]

    @cached_property
    def unbroken(self) -> list[slice]:
        return [
            stretch
            for stretch in without_missing(self.sections, sum(self.values[1:], self.values[0]))
            if stretch.stop - stretch.start >= _FEWEST_SAMPLES
            and (self.time_s[stretch.stop - 1] - self.time_s[stretch.start]) * self.frequency_hz >= _SHORTEST_CYCLES
        ]


@dataclass(frozen=True, eq=False)
class Stretch:
    """Unbroken samples, with what the detector found. Its masks and slices count from its first sample."""

    currents: Currents = field(repr=False)
    samples: slice
    cycles: Floats
    clipped: Mask
    detections: tuple[Detection, ...]
    audible: tuple[bool, ...]
    """Whether each phase holds more than noise."""
    flat_topped: tuple[bool, ...]
    """Whether each phase's clipped samples are only nearly level, as a converter's limited current is too."""

    @property
    def grid(self) -> Floats:
        return self.detections[0].cycles

    def values(self, phase: int) -> Floats:
        """Return one phase's samples without its standing offset."""
        values, offset = self.currents.values[phase][self.samples], self.currents.offsets[phase]
        return values - offset if offset else values

    @cached_property
    def neutral(self) -> Floats | None:
        return (
            np.sum([detection.current for detection in self.detections], axis=0) if len(self.detections) == 3 else None
        )

    @cached_property
    def voltages(self) -> Floats | None:
        """On the grid; None unless all are known throughout."""
        rows = [row[self.samples] for row in self.currents.voltages]
        if not rows or not all(np.isfinite(row.sum()) for row in rows):
            return None
        return np.array([compact(resample(self.grid, self.cycles, row)) for row in rows])

    @cached_property
    def voltage_steps(self) -> list[float]:
        return [] if self.voltages is None else self.grid[voltage_steps(Waves(self.voltages))].tolist()

    def on_grid(self, mask: Mask) -> Mask:
        marked: Mask = np.interp(self.grid, self.cycles, mask) >= 0.5
        marked[np.minimum(np.searchsorted(self.grid, self.cycles[mask]), len(marked) - 1)] = True
        return marked

    def samples_of(self, part: slice) -> slice:
        """Return the record's own samples in a part of the grid."""
        limits = [self.grid[part.start], self.grid[part.stop] if part.stop < len(self.grid) else np.inf]
        return slice(*np.searchsorted(self.cycles, limits).tolist())


def detect_saturation(currents: Currents, *, even_noise: bool = False) -> tuple[Stretch, ...]:
    """Return the network's reading of each stretch of a set's currents.

    `even_noise` reads a set that holds nothing else, for an analyst who has marked something in it.
    """
    steps = [quantisation_step(row) for row in currents.values]
    audible = tuple(
        bool(step and np.nanmax(row) - np.nanmin(row) >= _FEWEST_STEPS * step)
        for row, step in zip(currents.values, steps, strict=True)
    )
    stretches = []
    for samples in currents.unbroken if any(audible) or (even_noise and any(steps)) else ():
        cycles = currents.time_s[samples] * currents.frequency_hz
        values = np.array([row[samples] for row in currents.values])
        clipped = np.array([clipped_samples(cycles, row, step) for row, step in zip(values, steps, strict=True)])
        values -= np.array(currents.offsets)[:, None]
        # An input rests at its standing offset between pulses of inrush. That level is no rail.
        clipped &= np.array([np.abs(row) > _AT_REST * np.abs(row).max() for row in values])
        tops = np.array([flat_tops(cycles, row, currents.load_peak) for row in values]) & ~clipped.any(1, keepdims=True)
        clipped |= tops
        detections = detect(cycles, values, clipped, currents.load_peak)
        stretches.append(
            Stretch(currents, samples, cycles, clipped, detections, audible, tuple(bool(row.any()) for row in tops))
        )
    return tuple(stretches)
