"""What the analysis of one current found. Times are seconds from the first sample."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from desat.core.arrays import Floats, Mask, read_only, shifted
from desat.core.saturation.detect.network import Detection

Status = Literal["clean", "corrected", "review", "skipped"]
SegmentStatus = Literal["corrected", "review", "rejected"]
Method = Literal["desat", "paper"]
METHODS = ("desat", "paper")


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
    """None where the offset is too small or too briefly seen to give one."""
    time_constant_margin_s: float | None
    x_over_r: float | None
    frequency_hz: float
    residual: float
    """RMS misfit on the unsaturated samples, in the channel's unit."""
    refinements: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Event:
    """The workings around one group of segments, on the record's own samples."""

    samples: slice
    fitted: Floats = field(repr=False)
    rebuilt: Floats = field(repr=False)
    """What the current becomes if every segment is replaced."""
    band: Floats = field(repr=False)
    """Half the width of the 90 % band around `rebuilt`."""
    flux: Floats = field(repr=False)
    """As a share of its largest value in the event."""
    trusted: Mask = field(repr=False)
    """The unsaturated samples that the fit rests on."""
    fits: tuple[StageFit, ...]


@dataclass(frozen=True)
class Segment:
    start_s: float
    end_s: float
    samples: slice
    status: SegmentStatus
    reason: str
    error_share: float = 0.0
    """The largest missing current, as a share of the true peak."""
    accepted: bool = False
    event: Event | None = field(default=None, repr=False, compare=False)
    forced: bool = False

    @property
    def within_event(self) -> slice:
        assert self.event is not None
        return shifted(self.samples, -self.event.samples.start)

    @property
    def fits(self) -> tuple[StageFit, ...]:
        """Of the stages that the segment lies in."""
        return tuple(
            f for f in (self.event.fits if self.event else ()) if f.start_s <= self.end_s and self.start_s < f.end_s
        )

    @property
    def rebuilt(self) -> Floats:
        """The estimate of the true current, whether or not it was put in place. Empty where there is none."""
        return self.event.rebuilt[self.within_event] if self.event else np.zeros(0)

    @property
    def band(self) -> Floats:
        """Half the width of the 90 % band around `rebuilt`."""
        return self.event.band[self.within_event] if self.event else np.zeros(0)


@dataclass(frozen=True, eq=False)
class Correction:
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
        return tuple(segment for segment in self.segments if segment.status == "corrected")

    def rebuilt_only(self) -> Floats:
        """For drawing: NaN but for the corrected segments and the sample on either side of each."""
        shown = np.full(len(self.values), np.nan)
        for segment in self.corrected_segments:
            around = slice(max(segment.samples.start - 1, 0), segment.samples.stop + 1)
            shown[around] = self.values[around]
        return shown

    @property
    def events(self) -> tuple[Event, ...]:
        return tuple(dict.fromkeys(segment.event for segment in self.segments if segment.event))

    @property
    def fits(self) -> tuple[StageFit, ...]:
        """Of the stages in which something was corrected."""
        return tuple(dict.fromkeys(fit for segment in self.corrected_segments for fit in segment.fits))
