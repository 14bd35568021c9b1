"""Fit every suspect episode of a reading: the path from detection to a fit that the judge can weigh."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from desat.core.arrays import Floats, Mask
from desat.core.edits import NORMAL_SENSITIVITY
from desat.core.measuring.resampling import SAMPLES_PER_CYCLE
from desat.core.saturation.bystanders import Bystander, Bystanders
from desat.core.saturation.detect.episodes import find_episodes, seed_level
from desat.core.saturation.detect.network import threshold
from desat.core.saturation.fit.evidence import Evidence, evidence_of
from desat.core.saturation.fit.outcome import PhaseFit
from desat.core.saturation.fit.search import fit_faults, fit_inrush
from desat.core.saturation.fit.stages import Stage, faint_boundary, find_boundaries, stages_within
from desat.core.saturation.fit.witnesses import Witnesses, best_layout, voltage_terms
from desat.core.saturation.reading import Reading
from desat.core.saturation.results import Cause

LEAST_ERROR = 0.025
"""Of the channel's peak. An episode that stays under it is not saturation worth the name."""
_LEAST_SET_ERROR = 0.005
_INRUSH_CYCLES = 2.5


@dataclass(frozen=True, eq=False)
class Brief:
    """What the analyst asks of one phase."""

    sensitivity: float = NORMAL_SENSITIVITY
    boundaries: list[float] | None = None
    """In cycles; these replace the ones that are found."""
    added: Mask | None = None
    """If given, only the episodes that hold these samples are fitted."""
    settled: list[float] | None = None
    """The boundaries that an earlier fit found. No others are looked for."""


@dataclass(frozen=True, eq=False)
class Suspect:
    """One phase in one episode."""

    reading: Reading
    phase: int
    part: slice
    samples: slice
    brief: Brief
    evidence: Evidence
    stages: list[Stage]
    cause: Cause
    probability: float

    @property
    def cycles(self) -> Floats:
        return self.reading.cycles[self.samples]

    @property
    def recorded(self) -> Floats:
        """In units of the evidence's peak."""
        return self.reading.values(self.phase)[self.samples] / self.evidence.peak

    @property
    def clipped(self) -> Mask:
        clipped: Mask = self.reading.clipped[self.phase, self.samples]
        return clipped

    @property
    def added(self) -> Mask:
        return np.zeros(len(self.cycles), bool) if self.brief.added is None else self.brief.added[self.samples]


@dataclass(frozen=True, eq=False)
class Attempt:
    suspect: Suspect
    fit: PhaseFit
    agreeing: str | None
    """What else in the record shows the current as it was recorded."""

    @cached_property
    def flowing(self) -> Mask:
        """The samples of the evidence within half a cycle of a sizeable current."""
        width = int(0.8 / (self.fit.cycles[1] - self.fit.cycles[0])) | 1
        flowing: Mask = scipy.ndimage.maximum_filter1d(np.abs(self.fit.current), width, mode="nearest") > 0.1
        return flowing


def boundaries_of(reading: Reading, phase: int, brief: Brief) -> list[float]:
    if (given := brief.settled if brief.boundaries is None else brief.boundaries) is not None:
        return [at for at in sorted(given) if reading.cycles[0] <= at <= reading.cycles[-1]]
    detection = reading.detections[phase]
    return find_boundaries(detection, reading.voltage_steps if detection.saturated.max() > 0.5 else ())


def suspects(reading: Reading, briefs: Mapping[int, Brief], *, witnessed: bool) -> Iterator[list[Suspect]]:
    """The briefed phases that need a fit, episode by episode. A witness needs the cycle before the fault too."""
    seeds = np.zeros((len(reading.detections), len(reading.grid)), bool)
    for phase, brief in briefs.items():
        detection = reading.detections[phase]
        seeds[phase] = (detection.clipped | (detection.saturated > seed_level(brief.sensitivity))) & reading.audible[
            phase
        ]
        seeds[phase] |= brief.added is not None and reading.on_grid(brief.added)
    if not seeds.any():
        return
    boundaries = {phase: boundaries_of(reading, phase, briefs[phase]) for phase in briefs if seeds[phase].any()}
    every = sorted(at for own in boundaries.values() for at in own)
    # Poles and phases change a little apart, and an episode must reach back to the first of them.
    firsts = [at for k, at in enumerate(every) if not k or at - every[k - 1] > 0.5]
    for part in find_episodes(reading.detections, seeds, firsts, SAMPLES_PER_CYCLE * witnessed):
        found = [
            _suspect(reading, phase, part, briefs[phase], own)
            for phase, own in boundaries.items()
            if seeds[phase, part].any()
        ]
        if found := [suspect for suspect in found if _is_worth_a_fit(suspect)]:
            yield found


def _suspect(reading: Reading, phase: int, part: slice, brief: Brief, boundaries: list[float]) -> Suspect:
    detection, samples = reading.detections[phase], reading.samples_of(part)
    cycles, neutral = reading.cycles[samples], None if reading.neutral is None else reading.neutral[part]
    added = np.zeros(len(cycles), bool) if brief.added is None else brief.added[samples]
    evidence = evidence_of(detection, part, cycles, reading.values(phase)[samples], neutral, added)
    probability, weight = detection.saturated[part], np.abs(detection.missing[part]) + 1e-300
    cause: Cause = "saturation"
    if weight @ detection.inrush[part] > threshold("inrush") * weight.sum() and np.ptp(cycles) > _INRUSH_CYCLES:
        cause = "inrush"
    if detection.clipped[part].any():
        beside = np.convolve(detection.clipped[part], np.ones(5), "same") > 0
        cause = cause if cause == "inrush" or (probability[~beside] > 0.5).sum() > 3 or added.any() else "clipping"
    stages, evidence = (
        stages_within(detection, part, boundaries),
        evidence.on_inrush() if cause == "inrush" else evidence,
    )
    return Suspect(reading, phase, part, samples, brief, evidence, stages, cause, float(probability.max()))


def _is_worth_a_fit(suspect: Suspect) -> bool:
    if suspect.brief.added is not None:
        return bool(suspect.added.any())
    peaks, size = suspect.reading.currents.peaks, np.abs(suspect.evidence.missing).max() * suspect.evidence.peak
    return bool(suspect.clipped.any() or size >= max(LEAST_ERROR * peaks[suspect.phase], _LEAST_SET_ERROR * max(peaks)))


def attempts(reading: Reading, briefs: Mapping[int, Brief], others: Sequence[Bystander] = ()) -> Iterator[Attempt]:
    witnessed = bool(reading.currents.voltages) or len(others) > 1
    for found in suspects(reading, briefs, witnessed=witnessed):
        bystanders = Bystanders(list(others), reading, found[0].part)
        inrush = [suspect.evidence.peak * (1 if suspect.cause == "inrush" else -1) for suspect in found]
        fits = _inrush_fits(found) if sum(inrush) > 0 else _fault_fits(found, bystanders)
        for suspect, fit in zip(found, fits, strict=False):
            agreeing = "the other two phases" if bystanders.phases_balance(suspect.phase) else None
            yield Attempt(suspect, fit, agreeing or bystanders.second_sensor(suspect.phase))


def _inrush_fits(found: list[Suspect]) -> list[PhaseFit]:
    """A phase that does not saturate shows the limbs' pulses best, so it joins the fit."""
    first, peak = found[0], max(suspect.evidence.peak for suspect in found)
    sound = set(range(len(first.reading.detections))) - {suspect.phase for suspect in found}
    helpers = (_suspect(first.reading, phase, first.part, Brief(), []).evidence for phase in sorted(sound))
    return fit_inrush([*(suspect.evidence for suspect in found), *(own for own in helpers if own.peak > 0.1 * peak)])


def _fault_fits(found: list[Suspect], bystanders: Bystanders) -> list[PhaseFit]:
    reading, part, cycles = found[0].reading, found[0].part, found[0].evidence.cycles
    terms: Floats = np.zeros((0, len(cycles)))
    if reading.voltages is not None:
        terms = voltage_terms(reading.grid, reading.voltages, part, cycles)
    witnesses = Witnesses(terms, bystanders.sound(cycles))
    # Boundaries that the analyst set are kept as they are.
    chosen = any(suspect.brief.boundaries is not None for suspect in found)
    layouts = [best_layout(suspect.evidence, suspect.stages, witnesses, keep_stages=chosen) for suspect in found]
    searched = not chosen and all(suspect.brief.settled is None for suspect in found)
    if searched:
        layouts = [
            own if own.led else replace(own, hint=faint_boundary(reading.detections[suspect.phase], own.stages))
            for own, suspect in zip(layouts, found, strict=True)
        ]
    return fit_faults([suspect.evidence for suspect in found], layouts, may_change_stages=searched)
