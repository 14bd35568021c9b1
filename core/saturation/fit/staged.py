"""A fault's primary currents: a waveform for each stage of each phase, and the terms of any witnesses."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from desat.core.arrays import Floats, Mask
from desat.core.saturation.fit import waveform
from desat.core.saturation.fit.evidence import Evidence
from desat.core.saturation.fit.problem import Indexes
from desat.core.saturation.fit.stages import Stage, samples_of
from desat.core.saturation.fit.weights import network_weight

_DECAY_RATIO_SPREAD = 0.5
_LOAD_SHARE = 0.25
_LOAD_OFFSET_SPREAD = 0.02
_SHORTEST_TO_REFINE = 0.75
_START_MISFIT = 0.01


@dataclass(frozen=True, eq=False)
class Layout:
    """How one phase is described."""

    stages: list[Stage]
    terms: Floats
    """The witnesses' rows, each scaled to the size that it is expected to have."""
    witnesses: tuple[str, ...] = ()
    led: bool = False
    """The witnesses carry every change, so a stage's own waveform is only the load."""


@dataclass(frozen=True)
class Slot:
    track: int
    stage: Stage
    samples: slice
    parameters: slice


class Staged:
    def __init__(self, tracks: Sequence[Evidence], layouts: Sequence[Layout], guides: Sequence[Floats]) -> None:
        self.tracks, self.layouts = tracks, layouts
        self.slots: list[Slot] = []
        self._term_blocks: list[slice] = []
        used = 0
        for k, (track, layout) in enumerate(zip(tracks, layouts, strict=True)):
            for stage, samples in zip(layout.stages, samples_of(layout.stages, track.cycles), strict=True):
                if not stage.is_open:
                    self.slots.append(Slot(k, stage, samples, slice(used, used := used + waveform.PARAMETER_COUNT)))
            self._term_blocks.append(slice(used, used := used + len(layout.terms)))
        self.start: Floats = np.zeros(used)
        self.mean: Floats = np.zeros(used)
        self.spread: Floats = np.ones(used)
        self.free: Mask = np.ones(used, bool)
        for slot in self.slots:
            track, led = tracks[slot.track], layouts[slot.track].led
            self.mean[slot.parameters], self.spread[slot.parameters] = waveform.PRIOR_MEAN, waveform.PRIOR_SPREAD
            self.free[slot.parameters][waveform.BASIC_COUNT :] = False
            if led:
                self.start[slot.parameters] = waveform.PRIOR_MEAN
                self.spread[slot.parameters][waveform.OFFSET] = _LOAD_OFFSET_SPREAD
            else:
                time, target = track.cycles - slot.stage.start, track.current + guides[slot.track]
                self.start[slot.parameters] = waveform.first_guess(
                    *(signal[slot.samples] for signal in (time, target, network_weight(track)))
                )
        self.ties = self._decay_ties()
        for k, layout in enumerate(layouts):
            if layout.witnesses:
                self._start_witnesses(k, guides[k])

    def stages(self, track: int) -> list[Stage]:
        return self.layouts[track].stages

    def slots_of(self, track: int) -> list[Slot]:
        return [slot for slot in self.slots if slot.track == track]

    def refinements(self) -> list[slice]:
        return [
            slice(slot.parameters.start + terms.start, slot.parameters.start + terms.stop)
            for slot in self.slots
            if slot.stage.end - slot.stage.start > _SHORTEST_TO_REFINE
            for terms in waveform.REFINEMENTS.values()
        ]

    def evaluate(self, parameters: Floats, track: int, wanted: Mask) -> tuple[Floats, Indexes, Floats]:
        cycles, block, slots = self.tracks[track].cycles, self._term_blocks[track], self.slots_of(track)
        first = slots[0].parameters.start if slots else block.start
        indexes = first + np.flatnonzero(wanted[first : block.stop])
        current, slopes, row = np.zeros(len(cycles)), np.zeros((len(indexes), len(cycles))), 0
        terms = self.layouts[track].terms
        for slot in slots:
            own, time = wanted[slot.parameters], cycles[slot.samples] - slot.stage.start
            refined = own[waveform.BASIC_COUNT :].any()
            wave, rows = (waveform.evaluate if refined else waveform.evaluate_basic)(parameters[slot.parameters], time)
            rows = rows[own] if refined else rows
            slopes[row : (row := row + len(rows)), slot.samples] = rows
            current[slot.samples] = wave
            if len(terms):
                slopes[-len(terms) :, slot.samples] = terms[:, slot.samples]
                current[slot.samples] += parameters[block] @ terms[:, slot.samples]
        return current, indexes, slopes

    def witnessed(self, parameters: Floats, track: int) -> Floats:
        """The witnesses' part of the current, as if no pole opened."""
        part: Floats = parameters[self._term_blocks[track]] @ self.layouts[track].terms
        return part

    def _start_witnesses(self, track: int, guide: Floats) -> None:
        """Their gains are linear, so one step finds them."""
        current, own, slopes = self.evaluate(self.start, track, self.free)
        weight = network_weight(self.tracks[track], _START_MISFIT)
        rows = slopes * self.spread[own, None] * weight
        errors = (self.tracks[track].current + guide - current) * weight
        self.start[own] += self.spread[own] * np.linalg.solve(rows @ rows.T + np.eye(len(rows)), rows @ errors)

    def _decay_ties(self) -> Floats:
        """The stages and phases of a fault are fed by much the same network, so their time constants are alike."""
        sizes = {slot.parameters.start: np.hypot(*self.start[slot.parameters][:2]) for slot in self.slots}
        strong = [slot for slot in self.slots if sizes[slot.parameters.start] > _LOAD_SHARE * max(sizes.values())]
        ties = np.zeros((max(len(strong) - 1, 0), len(self.start)))
        for tie, pair in zip(ties, pairwise(strong), strict=True):
            tie[[slot.parameters.start + waveform.LOG_DECAY for slot in pair]] = 1, -1
        return ties.T / _DECAY_RATIO_SPREAD
