"""What the analysis of one current found. Times are seconds from the first sample."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from desat.core.correction.assessment import Assessment, Grade, worst_of
from desat.core.correction.detect.network import Detection
from desat.core.correction.reasons import reason_words
from desat.core.numerics import Floats, Mask, read_only, shifted

Status = Literal["clean", "corrected", "review", "skipped"]
SegmentStatus = Literal["corrected", "review", "rejected"]
Cause = Literal["saturation", "inrush", "clipping", "unexplained"]
Method = Literal["desat", "paper"]
METHODS = ("desat", "paper")
SATURATED_ERROR = 0.05
"""A sample counts as saturated from an error of this share of the true peak, as in the paper. A smaller error is a
touch-up or a tail."""


@dataclass(frozen=True)
class StageFit:
    """A cos(wt + angle) + offset exp(-t / time constant), with t from `start_s`. Margins are 3 sigma."""

    start_s: float
    end_s: float
    amplitude: float
    amplitude_margin: float
    angle_deg: float
    angle_margin_deg: float
    dc_offset: float
    time_constant_s: float | None
    """The offset's time constant. None where the offset is too small or too briefly seen to give one."""
    time_constant_margin_s: float | None
    x_over_r: float | None
    frequency_hz: float
    residual: float
    """RMS misfit on the unsaturated samples, in the channel's unit."""
    refinements: tuple[str, ...] = ()


@dataclass(frozen=True)
class CoreFit:
    """The CT as the fit saw it. Flux is the integral of the current over radians, in the channel's unit."""

    knee_up: float | None
    knee_down: float | None
    """How far the flux moved each way, from before the fault, until the error was 5 % of the peak."""
    burden_x_over_r: float
    neutral_share: float
    """The neutral lead's resistance over a phase's, where the fault can tell them apart; else 0."""
    dc_loss: float
    """The share of its DC that the recorder's input loses in a cycle."""
    curve_error: float
    reactances: tuple[float, float] = (0.0, 0.0)
    """The reactances of the phase's own burden and of the neutral lead, over a phase's resistance."""
    curve_up: Floats | None = field(default=None, repr=False, compare=False)
    curve_down: Floats | None = field(default=None, repr=False, compare=False)
    """Two rows: how far the flux has moved that way, and the exciting current. None if it did not saturate so."""


@dataclass(frozen=True, eq=False)
class FitWindow:
    """The workings around one group of segments, on the record's own samples."""

    samples: slice
    fitted: Floats = field(repr=False)
    rebuilt: Floats = field(repr=False)
    """What the current becomes if every segment is replaced."""
    band: Floats = field(repr=False)
    """Half the width of the 90 % band around `rebuilt`."""
    flux: Floats = field(repr=False)
    """The core's flux, as a share of its largest value in the fit window."""
    trusted: Mask = field(repr=False)
    """The unsaturated samples that the fit rests on."""
    fits: tuple[StageFit, ...]
    cause: Cause
    expected_error: float | None = None
    """The median RMS error of estimates like this one, over the RMS current."""
    references: tuple[str, ...] = ()
    """The other signals that the fit leans on."""
    core: CoreFit | None = None
    basis: Literal["fit", "relation", "sum", "paper"] = "fit"
    """Its own fit, the joint fit of a circuit's CTs, the sum of a set's phases, or the published recipe."""


@dataclass(frozen=True)
class Segment:
    """A span of one channel that was rebuilt, or that needs review."""

    start_s: float
    end_s: float
    samples: slice
    assessment: Assessment
    cause: Cause = "saturation"
    accepted: bool = False
    fit_window: FitWindow | None = field(default=None, repr=False, compare=False)
    error_share: float = 0.0
    """The largest CT error, as a share of the channel's true peak."""
    is_drawn: bool = False
    """The analyst added it, or widened it."""
    is_detected: bool = True
    """Whether desat found saturation in any of the segment's samples."""

    @property
    def grade(self) -> Grade | None:
        return self.assessment.grade

    @property
    def status(self) -> SegmentStatus:
        return "corrected" if self.grade else "rejected" if self.assessment.reason == "rejected" else "review"

    @property
    def reason(self) -> str:
        basis, references = (self.fit_window.basis, self.fit_window.references) if self.fit_window else ("fit", ())
        words = reason_words(self.assessment, self.cause, basis, references)
        if not self.is_drawn:
            return words
        if self.is_detected:
            return f"Drawn by the analyst. {words}"
        outcome = words if self.assessment.reason else "The fitted current replaces these samples at their request."
        return f"Drawn by the analyst. desat found no saturation here. {outcome}"

    @property
    def is_notable(self) -> bool:
        """More than a touch-up or a tail."""
        return self.error_share >= SATURATED_ERROR or not self.assessment.is_estimated or self.assessment.is_forced

    @property
    def within_window(self) -> slice:
        assert self.fit_window is not None
        return shifted(self.samples, -self.fit_window.samples.start)

    @property
    def fits(self) -> tuple[StageFit, ...]:
        """Of the stages that the segment lies in."""
        return tuple(
            f
            for f in (self.fit_window.fits if self.fit_window else ())
            if f.start_s <= self.end_s and self.start_s < f.end_s
        )

    @property
    def rebuilt(self) -> Floats:
        """The estimate of the true current, whether or not it was put in place. Empty where there is none."""
        return self.fit_window.rebuilt[self.within_window] if self.fit_window else np.zeros(0)

    @property
    def band(self) -> Floats:
        """Half the width of the 90 % band around `rebuilt`."""
        return self.fit_window.band[self.within_window] if self.fit_window else np.zeros(0)


@dataclass(frozen=True, eq=False)
class Correction:
    """One channel's corrected values, with its status and its segments."""

    status: Status
    reason: str
    values: Floats = field(repr=False)
    """The current with its corrected segments replaced; every other sample is as recorded."""
    segments: tuple[Segment, ...] = ()
    boundaries_s: tuple[float, ...] = ()
    detections: tuple[Detection, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        read_only(self.values)

    @property
    def corrected_segments(self) -> tuple[Segment, ...]:
        return tuple(segment for segment in self.segments if segment.assessment.is_estimated)

    def segments_in(self, samples: slice) -> list[Segment]:
        return [s for s in self.segments if s.samples.start < samples.stop and samples.start < s.samples.stop]

    def assessment(self, samples: slice | None = None) -> Assessment:
        """Return the worst assessment within `samples`, or in the whole record."""
        return worst_of(segment.assessment for segment in (self.segments_in(samples) if samples else self.segments))

    def where(self, wanted: Callable[[Segment], bool]) -> Mask:
        """Return the samples of the segments that are wanted."""
        mask = np.zeros(len(self.values), bool)
        for segment in filter(wanted, self.segments):
            mask[segment.samples] = True
        return mask

    @cached_property
    def band(self) -> Floats:
        """Half the width of the 90 % band around `values`; 0 where nothing was replaced."""
        band = np.zeros(len(self.values))
        for segment in self.corrected_segments:
            band[segment.samples] = segment.band
        return band

    def with_every_estimate(self) -> Floats:
        """Return the values as if the segments that are left for review were replaced too."""
        values = self.values.copy()
        for segment in self.segments:
            if segment.fit_window and segment.status == "review":
                values[segment.samples] = segment.rebuilt
        return values

    def rebuilt_only(self) -> Floats:
        """Return values for drawing: NaN but for the corrected segments and the sample on either side of each."""
        shown = np.full(len(self.values), np.nan)
        for segment in self.corrected_segments:
            around = slice(max(segment.samples.start - 1, 0), segment.samples.stop + 1)
            shown[around] = self.values[around]
        return shown

    @property
    def fit_windows(self) -> tuple[FitWindow, ...]:
        return tuple(dict.fromkeys(segment.fit_window for segment in self.segments if segment.fit_window))

    @property
    def fits(self) -> tuple[StageFit, ...]:
        """Of the stages in which something was corrected."""
        return tuple(dict.fromkeys(fit for segment in self.corrected_segments for fit in segment.fits))
