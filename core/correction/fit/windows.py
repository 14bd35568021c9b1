"""Fit every fit window that the detector found in a stretch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from desat.core.correction.detect.grouping import find_windows, seed_level
from desat.core.correction.detect.network import threshold
from desat.core.correction.detect.stretches import Stretch
from desat.core.correction.fit.evidence import Evidence, evidence_of
from desat.core.correction.fit.other_currents import OtherCurrent, OtherCurrents
from desat.core.correction.fit.outcome import PhaseFit
from desat.core.correction.fit.references import (
    References,
    best_layout,
    lead_on_voltages,
    voltage_terms,
    waveform_alone,
)
from desat.core.correction.fit.search import fit_faults, fit_inrush
from desat.core.correction.fit.stages import Stage, faint_boundary, find_boundaries, stages_within
from desat.core.correction.fit.terms import without_curve
from desat.core.correction.results import Cause
from desat.core.measuring.resampling import SAMPLES_PER_CYCLE
from desat.core.numerics import Floats, Mask
from desat.core.records.edits import NORMAL_SENSITIVITY

LEAST_ERROR = 0.025
"""A fit window whose error stays under this share of the channel's peak holds no saturation."""
_LEAST_SET_ERROR = 0.005
_INRUSH_CYCLES = 2.5
_SURE, _GROSS, _SHRUNK = 0.99, 0.5, 0.7
"""A fit is lost where the detector is this sure that this share is missing, and the fit is smaller than this."""


@dataclass(frozen=True, eq=False)
class FitOptions:
    """What the analyst asks of one phase."""

    sensitivity: float = NORMAL_SENSITIVITY
    boundaries: list[float] | None = None
    """The analyst's stage boundaries, in cycles. They replace the ones that are found."""
    added: Mask | None = None
    """If given, only the fit windows that hold these samples are fitted."""
    settled: list[float] | None = None
    """The boundaries that an earlier fit found. No others are looked for."""
    taken: Mask | None = None
    """The samples that the joint fit of a long event accounts for. They start no fit window."""


@dataclass(frozen=True, eq=False)
class DetectedWindow:
    """One phase in one fit window."""

    stretch: Stretch
    phase: int
    part: slice
    samples: slice
    options: FitOptions
    evidence: Evidence
    stages: list[Stage]
    cause: Cause
    probability: float

    @property
    def cycles(self) -> Floats:
        return self.stretch.cycles[self.samples]

    @property
    def recorded(self) -> Floats:
        """In units of the evidence's peak."""
        return self.stretch.values(self.phase)[self.samples] / self.evidence.peak

    def in_units(self, current: Floats) -> Floats:
        """Return a current in units of the evidence's peak as the channel would record it, with its standing offset."""
        return self.evidence.peak * current + self.stretch.currents.offsets[self.phase]

    @property
    def clipped(self) -> Mask:
        clipped: Mask = self.stretch.clipped[self.phase, self.samples]
        return clipped

    @property
    def added(self) -> Mask:
        return np.zeros(len(self.cycles), bool) if self.options.added is None else self.options.added[self.samples]


@dataclass(frozen=True, eq=False)
class FittedWindow:
    """One phase's fit window, with its fit."""

    detected: DetectedWindow
    fit: PhaseFit
    waveform: Floats
    """A second estimate, in which the excitation curve has no part."""
    agreeing: str | None
    """What else in the record shows the current as it was recorded."""
    lead: float | None = None
    """Radians by which the network's estimate leads the current that the voltages imply."""

    @cached_property
    def flowing(self) -> Mask:
        """The samples of the evidence within half a cycle of a sizeable current."""
        width = int(0.8 / (self.fit.cycles[1] - self.fit.cycles[0])) | 1
        flowing: Mask = scipy.ndimage.maximum_filter1d(np.abs(self.fit.current), width, mode="nearest") > 0.1
        return flowing


def boundaries_of(stretch: Stretch, phase: int, options: FitOptions) -> list[float]:
    """Return a phase's stage boundaries: the analyst's, or else those that were found."""
    if (given := options.settled if options.boundaries is None else options.boundaries) is not None:
        return [at for at in sorted(given) if stretch.cycles[0] <= at <= stretch.cycles[-1]]
    detection = stretch.detections[phase]
    return find_boundaries(detection, stretch.voltage_steps if detection.saturated.max() > 0.5 else ())


def detected_windows(
    stretch: Stretch, options_by_phase: Mapping[int, FitOptions], *, referenced: bool
) -> Iterator[list[DetectedWindow]]:
    """Yield the phases that need a fit, window by window. A reference signal needs the cycle before the fault too."""
    seeds = np.zeros((len(stretch.detections), len(stretch.grid)), bool)
    free = np.zeros(len(stretch.grid), bool)
    for phase, options in options_by_phase.items():
        detection = stretch.detections[phase]
        seeds[phase] = (detection.clipped | (detection.saturated > seed_level(options.sensitivity))) & stretch.audible[
            phase
        ]
        own = np.ones(len(free), bool) if options.taken is None else ~stretch.on_grid(options.taken)
        seeds[phase] &= own
        free |= own
        seeds[phase] |= options.added is not None and stretch.on_grid(options.added)
    if not seeds.any():
        return
    boundaries = {
        phase: boundaries_of(stretch, phase, options_by_phase[phase])
        for phase in options_by_phase
        if seeds[phase].any()
    }
    every = sorted(at for of_phase in boundaries.values() for at in of_phase)
    # Poles and phases change a little apart, and a fit window must reach back to the first of them.
    firsts = [at for k, at in enumerate(every) if not k or at - every[k - 1] > 0.5]
    for part in find_windows(stretch.detections, seeds, free, firsts, SAMPLES_PER_CYCLE * referenced):
        found = [
            _detected(stretch, phase, part, options_by_phase[phase], of_phase)
            for phase, of_phase in boundaries.items()
            if seeds[phase, part].any()
        ]
        if found := [detected for detected in found if _is_worth_a_fit(detected)]:
            yield found


def _detected(
    stretch: Stretch, phase: int, part: slice, options: FitOptions, boundaries: list[float]
) -> DetectedWindow:
    detection, samples = stretch.detections[phase], stretch.samples_of(part)
    cycles, neutral = stretch.cycles[samples], None if stretch.neutral is None else stretch.neutral[part]
    added = np.zeros(len(cycles), bool) if options.added is None else options.added[samples]
    evidence = evidence_of(detection, part, cycles, stretch.values(phase)[samples], neutral, added)
    probability, weight = detection.saturated[part], np.abs(detection.missing[part]) + 1e-300
    cause: Cause = "saturation"
    if weight @ detection.inrush[part] > threshold("inrush") * weight.sum() and np.ptp(cycles) > _INRUSH_CYCLES:
        cause = "inrush"
    if detection.clipped[part].any():
        beside = np.convolve(detection.clipped[part], np.ones(5), "same") > 0
        cause = cause if cause == "inrush" or (probability[~beside] > 0.5).sum() > 3 or added.any() else "clipping"
    stages = stages_within(detection, part, boundaries)
    evidence = evidence.on_inrush() if cause == "inrush" else evidence
    return DetectedWindow(stretch, phase, part, samples, options, evidence, stages, cause, float(probability.max()))


def _is_worth_a_fit(detected: DetectedWindow) -> bool:
    if detected.options.added is not None:
        return bool(detected.added.any())
    peaks, size = detected.stretch.currents.peaks, np.abs(detected.evidence.missing).max() * detected.evidence.peak
    return bool(
        detected.clipped.any() or size >= max(LEAST_ERROR * peaks[detected.phase], _LEAST_SET_ERROR * max(peaks))
    )


def fitted_windows(
    stretch: Stretch, options_by_phase: Mapping[int, FitOptions], others: Sequence[OtherCurrent] = ()
) -> Iterator[FittedWindow]:
    """Yield the fit of each phase in each window of a stretch."""
    referenced = bool(stretch.currents.voltages) or len(others) > 1
    for found in detected_windows(stretch, options_by_phase, referenced=referenced):
        others_nearby = OtherCurrents(list(others), stretch, found[0].part)
        inrush = [detected.evidence.peak * (1 if detected.cause == "inrush" else -1) for detected in found]
        cycles = found[0].evidence.cycles
        terms: Floats = np.zeros((0, len(cycles)))
        if stretch.voltages is not None and sum(inrush) <= 0:
            terms = voltage_terms(stretch.grid, stretch.voltages, found[0].part, cycles)
        fits = (
            _inrush_fits(found)
            if sum(inrush) > 0
            else _fault_fits(found, References(terms, others_nearby.sound(cycles)))
        )
        for detected, (fit, waveform) in zip(found, fits, strict=False):
            agreeing = "the other two phases" if others_nearby.phases_balance(detected.phase) else None
            agreeing = agreeing or others_nearby.second_sensor(detected.phase)
            yield FittedWindow(detected, fit, waveform, agreeing, lead_on_voltages(detected.evidence, terms))


def _inrush_fits(found: list[DetectedWindow]) -> list[tuple[PhaseFit, Floats]]:
    """Return each phase's fit as inrush.

    A phase that does not saturate shows the limbs' pulses best, so it joins the fit.
    """
    first, peak = found[0], max(detected.evidence.peak for detected in found)
    sound = set(range(len(first.stretch.detections))) - {detected.phase for detected in found}
    helpers = (_detected(first.stretch, phase, first.part, FitOptions(), []).evidence for phase in sorted(sound))
    fits = fit_inrush(
        [*(detected.evidence for detected in found), *(helper for helper in helpers if helper.peak > 0.1 * peak)]
    )
    return [(fit, fit.current) for fit in fits]


def _fault_fits(found: list[DetectedWindow], references: References) -> list[tuple[PhaseFit, Floats]]:
    stretch = found[0].stretch
    # Boundaries that the analyst set are kept as they are.
    chosen = any(detected.options.boundaries is not None for detected in found)
    layouts = [best_layout(detected.evidence, detected.stages, references, keep_stages=chosen) for detected in found]
    searched = not chosen and all(detected.options.settled is None for detected in found)
    if searched:
        layouts = [
            layout
            if layout.led
            else replace(layout, hint=faint_boundary(stretch.detections[detected.phase], layout.stages))
            for layout, detected in zip(layouts, found, strict=True)
        ]
    fits, pairs = fit_faults([detected.evidence for detected in found], layouts, may_change_stages=searched), []
    for detected, layout, fit in zip(found, layouts, fits, strict=True):
        waveform = waveform_alone(detected.evidence, layout)
        is_lost = _is_lost(detected, fit.current, waveform)
        pairs.append((without_curve(fit, detected.stages, waveform) if is_lost else fit, waveform))
    return pairs


def _is_lost(detected: DetectedWindow, current: Floats, waveform: Floats) -> bool:
    gross = np.linalg.norm(detected.evidence.missing) > _GROSS * np.linalg.norm(waveform)
    return bool(gross and detected.probability > _SURE and current @ waveform < _SHRUNK * waveform @ waveform)
