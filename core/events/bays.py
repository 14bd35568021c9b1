"""A bay: one set of currents with its voltages, or voltages alone, over one unbroken stretch.

Positions are samples of the grid, and sizes are peak values in each channel's own unit.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from desat.core.circuits.channels import is_named_residual
from desat.core.circuits.model import Circuits, PhaseSet, three_rows
from desat.core.correction.results import Correction, Segment
from desat.core.events.table import Table
from desat.core.measuring.phasors import Phasors, sequence_components
from desat.core.measuring.quantities import quantity
from desat.core.measuring.resampling import along_sinusoid, grid_for, resample
from desat.core.measuring.waves import CYCLE, Waves
from desat.core.numerics import Floats, Mask, compact
from desat.core.records.formats.statement import earlier_corrections

_LEAST_SHARE = 0.02
"""A current under this share of the record's largest is not worth listing."""
_LEAST_VOLTAGE_SHARE = 0.02
"""A set of voltages under this share of the highest, or of 100 V, is only hum on inputs that are not connected."""
LIVE = 0.7
"""A bus is live from this share of its nominal voltage."""
_SECOND_PHASE = 0.3
"""If a set's second largest voltage is under this share of the largest, it is a synchronising voltage and no bus."""
_FEWEST_VOLTAGE_STEPS = 8
"""A voltage of fewer steps of its converter is noise."""
_FLOOR_STEPS = 4
"""A current of fewer steps of its converter than this is noise."""
_FLOOR_SHARE = 0.004
"""A current under this share of its own largest value is too small to matter."""
_STANDS_OUT = (0.2, 1.5, 0.02)
"""A signal alternates if its largest phasor passes these shares of its swing, its roughness and its level."""


def saturates(segment: Segment) -> bool:
    """Return whether a segment shows a CT that saturated, or may have, by more than a touch-up."""
    return segment.cause in ("saturation", "inrush") and segment.is_notable


class Grid:
    """A record's channels at a fixed number of samples a cycle."""

    def __init__(self, circuits: Circuits, frequency_hz: float, span: slice, filtered: bool) -> None:
        self.circuits, self.frequency_hz, self.span, self.filtered = circuits, frequency_hz, span, filtered
        self._time_s = circuits.record.time_s[span]
        self.cycles = grid_for(self._time_s[[0, -1]] * frequency_hz)
        self._recorded: dict[int, Floats] = {}

    def seconds(self, at: int) -> float:
        return float(self.cycles[min(at, len(self.cycles) - 1)]) / self.frequency_hz

    def position(self, time_s: float) -> int:
        return int(np.searchsorted(self.cycles, time_s * self.frequency_hz))

    def row(self, signal: Floats) -> Floats:
        """Return a channel's samples on the grid. Those of a long record are in single precision, to save memory."""
        values, cycles = signal[self.span], self._time_s * self.frequency_hz
        if not (known := np.isfinite(values)).any():
            return np.zeros(len(self.cycles))
        values = values if known.all() else np.interp(cycles, cycles[known], values[known])
        return compact((along_sinusoid if self.filtered else resample)(self.cycles, cycles, values))

    def recorded(self, index: int) -> Floats:
        """Return a channel as recorded, on the grid."""
        if index not in self._recorded:
            self._recorded[index] = self.row(self.circuits.record.analog[index].values)
        return self._recorded[index]

    def around(self, samples: slice) -> slice:
        """Return the points of the grid between the sample before a span of the record and the sample after it."""
        time_s, before, after = self.circuits.record.time_s, samples.start - 1, samples.stop
        if after <= max(self.span.start, samples.start) or samples.start >= self.span.stop:
            return slice(0, 0)
        first = np.searchsorted(self.cycles, time_s[before] * self.frequency_hz, "right") if before >= 0 else 0
        stop = np.searchsorted(self.cycles, time_s[after] * self.frequency_hz) if after < self.span.stop else None
        return slice(first, stop)

    def spread(self, signal: Floats) -> Floats:
        """Return a band on the grid, by linear interpolation so that it cannot ring."""
        return np.interp(self.cycles, self._time_s * self.frequency_hz, signal[self.span])


@dataclass(frozen=True, eq=False)
class Bus:
    """Three voltages to earth. From voltages between lines they lack their zero sequence."""

    group: PhaseSet
    waves: Waves
    factor: float
    """The factor that gives volts: secondary ones, where the ratio is known."""

    @cached_property
    def table(self) -> Table:
        return Table(self.waves, self.group.rotation)

    def sequence(self, order: int, span: slice | NDArray[np.intp] = slice(None)) -> Phasors:
        """Return the zero (0), positive (1) or negative (2) sequence over a span of the grid."""
        weights = sequence_components(np.eye(3), self.group.rotation)[order]
        phasors: Phasors = weights.astype(self.waves.phasors.dtype) @ self.waves.phasors[:, span]
        return phasors

    @cached_property
    def nominal(self) -> float:
        """The first cycle's, unless the bus is dead or faulted then."""
        sizes = np.abs(self.sequence(1))
        highest = float(np.percentile(sizes[::8], 97))
        return float(sizes[0]) if sizes[0] > LIVE * highest else highest

    @cached_property
    def between_lines(self) -> Floats:
        """Sizes, scaled to those of the phases."""
        a, b, c = self.waves.phasors
        return np.array([np.abs(one - other) / 3**0.5 for one, other in ((a, b), (b, c), (c, a))])


@dataclass(frozen=True)
class Doubts:
    """Which of a bay's signals have failed the check of the instrument transformers."""

    currents: bool = False
    voltages: bool = False


@dataclass(frozen=True, eq=False)
class Bay:
    """One set of currents with its bus voltages, in which events are looked for."""

    grid: Grid
    group: PhaseSet
    currents: Waves | None
    """The corrected currents: A, B and C, or one lone current. With two CTs the third is what the two return."""
    bus: Bus | None
    corrected: Sequence[Correction] = ()
    floor: float = 0.0
    """A smaller current is noise, or too small to matter."""
    rated: float | None = None
    channels: tuple[int, ...] = ()
    """The channel of each of `corrected`."""
    residual_factor: float | None = None
    """Where the residual gives a phase that is not measured."""
    doubts: Doubts = Doubts()

    @cached_property
    def current_table(self) -> Table | None:
        return Table(self.currents, self.rotation) if self.currents else None

    @property
    def is_whole(self) -> bool:
        """All three phases are known, and so is the earth current."""
        return len(self.channels) == 3

    @property
    def letters(self) -> str:
        return "ABC" if self.is_whole else self.group.letters

    def recorded(self, span: slice = slice(None)) -> Floats:
        """Return the recorded currents in a span of the grid, with a row for each of `channels`."""
        rows = [self.grid.recorded(index)[span] for index in self.group.phases]
        if self.residual_factor is None or self.group.residual is None:
            return np.array(rows)
        return three_rows(
            rows, self.group.letters, self.residual_factor * self.grid.recorded(self.group.residual)[span]
        )

    @property
    def count(self) -> int:
        return len(self.grid.cycles)

    @property
    def rows(self) -> list[int]:
        """Of `currents`, for each of `channels`."""
        return [max("ABC".find(letter), 0) for letter in self.letters]

    @property
    def is_three_phase(self) -> bool:
        return self.currents is not None and len(self.currents.rows) == 3

    @property
    def rotation(self) -> str | None:
        return (self.bus.group.rotation if self.bus else None) or self.group.rotation

    @cached_property
    def left(self) -> Mask:
        """Where a current is saturated and was left as recorded."""
        return self.where(lambda segment: not segment.assessment.is_estimated)

    @cached_property
    def rough(self) -> Mask:
        """There, and where it is only approximate."""
        return self.where(lambda segment: not segment.assessment.is_accurate)

    @cached_property
    def saturated(self) -> Mask:
        return self.where(saturates)

    @cached_property
    def band(self) -> Floats:
        """The sum of the phases' bands."""
        return sum((self.grid.spread(phase.band) for phase in self.corrected if phase.segments), np.zeros(self.count))

    def where(self, wanted: Callable[[Segment], bool], phases: Sequence[Correction] | None = None) -> Mask:
        """Return the points of the grid that touch a wanted segment, in some phases or else in any."""
        mask = np.zeros(self.count, bool)
        for segment in (segment for phase in phases or self.corrected for segment in filter(wanted, phase.segments)):
            mask[self.grid.around(segment.samples)] = True
        return mask

    def amperes(self, peak: float) -> str:
        scale = self.grid.circuits.scale(self.group.phases[0])
        return quantity(scale.factor * peak / np.sqrt(2), scale.unit) + (" secondary" if scale.side == "S" else "")


def bays_of(grid: Grid, corrected: Mapping[int, Correction]) -> list[Bay]:
    """Return the bays that hold a line-frequency signal. `corrected` has every current."""
    circuits = grid.circuits
    buses = {group.phases: bus for group in circuits.sets if group.kind == "voltage" and (bus := _bus(grid, group))}
    highest = max((bus.nominal * bus.factor for bus in buses.values()), default=0.0)
    # Hum on an unconnected input is a line-frequency wave too.
    least_volts = _LEAST_VOLTAGE_SHARE * min(highest, 100)
    buses = {key: bus for key, bus in buses.items() if bus.nominal * bus.factor > least_volts}
    largest = circuits.yardsticks({index: circuits.record.analog[index].peak for index in corrected})
    bays = list[Bay]()
    for group in _groups(circuits, corrected, list(buses.values())):
        least = _LEAST_SHARE * largest[group.phases[0]]
        seen = group.members if circuits.residual_factor(group) else group.phases
        if max(circuits.record.analog[index].peak for index in seen) >= least / 2:
            bus = buses.get(group.voltages.phases) if group.voltages else None
            bays += filter(None, [_bay(grid, group, corrected, bus, least)])
    used = {bay.bus for bay in bays}
    return bays + [Bay(grid, bus.group, None, bus) for bus in buses.values() if bus not in used]


def _groups(circuits: Circuits, corrected: Mapping[int, Correction], buses: list[Bus]) -> Iterator[PhaseSet]:
    # An export's copy of a saturated current is evidence of the correction, and no circuit of its own.
    copies = {earlier.original_channel for earlier in earlier_corrections(circuits.record.header)}
    sets = [group for group in circuits.current_sets if all(k in corrected and k not in copies for k in group.phases)]
    yield from sets
    grouped = {index for group in sets for index in group.members}
    for index in (index for index in corrected if index not in grouped | copies and index not in circuits.sums):
        # A relay with one current and one set of voltages measures one circuit.
        alone = len(buses) == 1 and not sets
        residual = index if is_named_residual(circuits.record.analog[index]) else None
        voltages = buses[0].group if alone else None
        yield PhaseSet(circuits.record.label(index), "current", (index,), " ", residual, voltages=voltages)


def _bus(grid: Grid, group: PhaseSet) -> Bus | None:
    rows = [grid.row(grid.circuits.record.analog[index].values) for index in group.phases]
    if group.between_phases:
        between = three_rows(rows, group.letters)
        waves = Waves((between - between[[2, 0, 1]]) / 3, grid.filtered)
    elif group.is_whole:
        waves = Waves(np.array(rows), grid.filtered)
    else:
        return None
    step = max(grid.circuits.record.analog[index].step for index in group.phases)
    bus = Bus(group, waves, grid.circuits.scale(group.phases[0], "S").factor)
    # One live input of three is a synchronising voltage.
    _, second, first = np.sort(waves.sizes.max(1))
    # A neutral that swings at a frequency of its own hides the line frequency, but not between the lines.
    alternates = _alternates(waves) or _alternates(Waves(waves.rows - waves.rows[[1, 2, 0]], grid.filtered))
    return bus if second > _SECOND_PHASE * first and alternates and bus.nominal > _FEWEST_VOLTAGE_STEPS * step else None


def _bay(grid: Grid, group: PhaseSet, every: Mapping[int, Correction], bus: Bus | None, least: float) -> Bay | None:
    analog, corrected = grid.circuits.record.analog, [every[k] for k in group.phases]
    rows = [
        grid.recorded(index) if correction.values is analog[index].values else grid.row(correction.values)
        for index, correction in zip(group.phases, corrected, strict=True)
    ]
    factor = grid.circuits.residual_factor(group) if group.residual in every else None
    residual = factor * grid.row(every[group.members[-1]].values) if factor else 0
    waves = Waves(three_rows(rows, group.letters, residual) if len(rows) > 1 else np.array(rows), grid.filtered)
    if not _alternates(waves) and not any(saturates(segment) for phase in corrected for segment in phase.segments):
        return None
    noise = float(np.percentile(np.abs(np.diff(waves.rows[:, : 64 * CYCLE], 4)), 25)) / 1.5 * (not grid.filtered)
    floor = max(
        3 * noise, least / 4, _FLOOR_SHARE * float(waves.sizes.max()), _FLOOR_STEPS * analog[group.phases[0]].step
    )
    rated = grid.circuits.rated(group.phases[0])
    # The residual's channel stands for the phase that it gives.
    measured = dict(zip(group.letters, group.phases, strict=True))
    channels = tuple(measured.get(letter, group.members[-1]) for letter in "ABC") if factor else group.phases
    return Bay(
        grid, group, waves, bus, [every[k] for k in channels], floor, rated and np.sqrt(2) * rated, channels, factor
    )


def _alternates(waves: Waves) -> bool:
    """Return whether a signal alternates at the line frequency.

    Where it is largest, the line frequency stands out. In noise and in a direct current it never does.
    """
    row, at = np.unravel_index(waves.sizes.argmax(), waves.sizes.shape)
    size, near = waves.sizes[row, at], waves.rows[row, max(at - CYCLE // 2, 0) : at + 3 * CYCLE // 2]
    rough = np.median(np.abs(np.diff(waves.rows[row, ::CYCLE][:400], 2))) if waves.rows.shape[1] > 8 * CYCLE else 0
    return bool((size > np.array([np.ptp(near), rough, np.abs(near).max()]) * _STANDS_OUT).all())
