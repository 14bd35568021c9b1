"""Work through one unbroken stretch of current, event by event."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from desat.core.arrays import Floats, Mask, runs, shifted
from desat.core.edits import ChannelEdits
from desat.core.errors import Progress
from desat.core.saturation.detect import clipping
from desat.core.saturation.detect.episodes import find_events, seed_level
from desat.core.saturation.detect.network import Detection
from desat.core.saturation.fit.evidence import evidence_of
from desat.core.saturation.fit.search import fit_event
from desat.core.saturation.fit.stages import find_boundaries, stages_within
from desat.core.saturation.fit.terms import stage_fit
from desat.core.saturation.judge import checks
from desat.core.saturation.marks import REJECTED, Marks, marks_of
from desat.core.saturation.published_recipe import rebuild_as_published
from desat.core.saturation.rebuild import Rebuilt, network_only, rebuild
from desat.core.saturation.results import Event, Method, Segment

_LEAST_ERROR = 0.025
"""Of the channel's peak. An event that stays under it is not saturation worth the name."""
_LEAST_SEGMENT_ERROR = 0.008
_TRUSTED_BELOW = 0.01
_DOUBT_MARGIN = 0.2
"""An event that fails a check is shown only if it would also be found at this much less sensitivity."""
_AS_PUBLISHED = "Replaced by the published recipe, which makes no flux check."


@dataclass(frozen=True, eq=False)
class Current:
    time_s: Floats
    values: Floats
    frequency_hz: float
    sections: list[slice]
    """Evenly sampled, and fast enough to hold a waveform."""
    doubt: str | None = None
    """A reason, from outside this channel, to leave any saturation in it for review."""

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.values[np.isfinite(self.values)]).max())


class Section:
    """Masks and slices here count from the stretch's first sample; results count from the record's."""

    def __init__(
        self, current: Current, samples: slice, detection: Detection, edits: ChannelEdits, method: Method
    ) -> None:
        self._current, self._first, self._edits, self._method = current, samples.start, edits, method
        self._time_s, self._values = current.time_s[samples], current.values[samples]
        self._cycles = self._time_s * current.frequency_hz
        self._marks: Marks = marks_of(edits.spans, self._time_s)
        self._detection = detection
        self._clipped: list[slice] = []
        if edits.boundaries_s is None:
            self._boundaries = find_boundaries(detection)
        else:
            chosen = (at * current.frequency_hz for at in sorted(edits.boundaries_s))
            self._boundaries = [at for at in chosen if self._cycles[0] <= at <= self._cycles[-1]]

    @property
    def boundaries_s(self) -> list[float]:
        return [at / self._current.frequency_hz for at in self._boundaries]

    def segments(self, step: float, progress: Progress) -> list[Segment]:
        """`step` is the recorder's quantisation step."""
        self._clipped = [run for run in clipping.clipped_runs(self._values, step) if not self._marks.deleted[run].any()]
        found: list[Segment] = []
        seeds = self._seeds()
        for part in find_events(self._detection, seeds, self._boundaries):
            progress(part.start / len(seeds))
            found += self._event(part)
        covered = np.zeros(len(self._values), bool)
        for segment in found:
            covered[shifted(segment.samples, -self._first)] = True
        return found + [
            self._segment(run, clipping.REASON, None, 0.0) for run in self._clipped if not covered[run].any()
        ]

    def _seeds(self) -> Mask:
        """Where saturation is likely or marked. Samples marked as sound also overrule the network's estimate."""
        detection = self._detection
        seeds = detection.saturated > seed_level(self._edits.sensitivity)
        if self._marks.deleted.any():
            sound = self._on_grid(self._marks.deleted)
            spread = np.where(sound, np.minimum(detection.spread, 0.01 * detection.envelope), detection.spread)
            self._detection = replace(detection, missing=detection.missing * ~sound, spread=spread)
            seeds &= ~sound
        return seeds | self._on_grid(self._marks.added) if self._marks.added.any() else seeds

    def _on_grid(self, mask: Mask) -> Mask:
        grid = self._detection.cycles
        marked: Mask = np.interp(grid, self._cycles, mask) >= 0.5
        marked[np.minimum(np.searchsorted(grid, self._cycles[mask]), len(grid) - 1)] = True
        return marked

    def _event(self, part: slice) -> list[Segment]:
        detection, grid = self._detection, self._detection.cycles
        limits = [grid[part.start], grid[part.stop] if part.stop < len(grid) else np.inf]
        samples = slice(*np.searchsorted(self._cycles, limits).tolist())
        cycles, values, added = self._cycles[samples], self._values[samples], self._marks.added[samples]
        evidence = evidence_of(detection, part, cycles, values, added)
        probability = float(detection.saturated[part].max())
        objection, size = self._known_objection(part, samples), float(np.abs(evidence.missing).max())
        if objection == checks.INRUSH:
            fit, rebuilt = None, network_only(evidence, cycles, values, added)
        else:
            stages = stages_within(detection, part, self._boundaries)
            fit = fit_event(evidence, stages, may_change_stages=self._edits.boundaries_s is None and not objection)
            rebuilt = rebuild(evidence, fit, cycles, values, added)
        if fit and not objection and self._method == "paper":
            labelled = (np.interp(cycles, grid, detection.saturated) > seed_level(self._edits.sensitivity)) | added
            rebuilt = rebuild_as_published(
                [model.stage for model in fit.stages], cycles, values / evidence.peak, labelled
            )
        elif fit and not objection:
            found = checks.measures_of(evidence, fit, probability)
            objection = checks.objection(found) or self._current.doubt
            size = size if objection else found.size
        faint = objection and probability < seed_level(self._edits.sensitivity - _DOUBT_MARGIN)
        if (faint or size * evidence.peak < _LEAST_ERROR * self._current.peak) and not added.any():
            return []
        if objection:
            rebuilt = replace(rebuilt, wrong=added | self._suspect(cycles, seed_level(self._edits.sensitivity) / 2))
        elif fit:
            self._adopt([model.stage.start for model in fit.stages[1:] if model.stage.follows_change], part)
        return self._segments_of(rebuilt, evidence.peak, samples, objection)

    def _suspect(self, cycles: Floats, level: float) -> Mask:
        """Where the fit is in doubt the detector says where the trouble is: one span, not one for each cycle."""
        suspect: Mask = np.interp(cycles, self._detection.cycles, self._detection.saturated) > level
        for before, after in pairwise(runs(suspect)):
            suspect[before.stop : after.start] = cycles[after.start] - cycles[before.stop] < 1
        return suspect

    def _known_objection(self, part: slice, samples: slice) -> str | None:
        if any(run.start < samples.stop and samples.start < run.stop for run in self._clipped):
            return clipping.REASON
        return checks.INRUSH if checks.is_inrush(self._detection, part) else None

    def _adopt(self, fitted: list[float], part: slice) -> None:
        """Within an event, the fit's boundaries are better than the detector's."""
        first, last = self._detection.cycles[[part.start, part.stop - 1]] + (0.2, -0.2)
        if self._edits.boundaries_s is None:
            self._boundaries = sorted([*fitted, *(at for at in self._boundaries if not first < at < last)])

    def _segments_of(self, rebuilt: Rebuilt, peak: float, samples: slice, objection: str | None) -> list[Segment]:
        error, added = np.abs(rebuilt.missing), self._marks.added[samples]
        event = Event(
            shifted(samples, self._first),
            fitted=peak * rebuilt.fitted,
            rebuilt=peak * rebuilt.current,
            band=peak * rebuilt.band,
            flux=rebuilt.flux / (np.abs(rebuilt.flux).max(initial=0) or 1),
            trusted=(error < _TRUSTED_BELOW) & ~added,
            fits=tuple(stage_fit(m, peak, self._current.frequency_hz) for m in rebuilt.stages if not m.stage.is_open),
        )
        return [
            self._segment(shifted(run, samples.start), objection, event, float(error[run].max()))
            for run in self._marks.within(samples).spans_of(rebuilt.wrong)
            if objection or added[run].any() or _stands_out(error[run], rebuilt.band[run])
        ]

    def _segment(self, run: slice, objection: str | None, event: Event | None, error: float) -> Segment:
        marks, times = self._marks, (float(self._time_s[run.start]), float(self._time_s[run.stop - 1]))
        passed = _AS_PUBLISHED if self._method == "paper" else checks.PASSED
        segment = Segment(
            *times, shifted(run, self._first), "corrected", passed, error, marks.covers(marks.accepted, run), event
        )
        if marks.covers(marks.rejected, run):
            return replace(segment, status="rejected", reason=REJECTED)
        if objection and event and marks.covers(marks.forced, run):
            return replace(
                segment, reason=f"Forced through by the analyst despite this check: {objection}", forced=True
            )
        return replace(segment, status="review", reason=objection) if objection else segment


def _stands_out(error: Floats, band: Floats) -> bool:
    """A slight error that its own uncertainty could explain may be no error: those samples stay."""
    worst = int(error.argmax())
    return bool(error[worst] >= _LEAST_SEGMENT_ERROR and (error[worst] > 0.04 or error[worst] > band[worst]))
