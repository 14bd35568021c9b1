"""Every figure about a saturated current, each defined once. Its times come from the timeline."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from desat.core.analysis import Analysis
from desat.core.correction.assessment import Assessment, worst_of
from desat.core.correction.results import SATURATED_ERROR, Cause, Segment
from desat.core.events.model import Event
from desat.core.numerics import Floats

_SATURATING = ("fault", "energisation", "motor start", "swing")


@dataclass(frozen=True)
class Figures:
    """Of one channel in one fault; the peaks and the worst error are of the whole record."""

    fault_start_s: float
    """When this phase began to carry fault current."""
    fault_end_s: float
    """When it stopped; or the record's end."""
    time_to_saturate_s: float
    """The time from `fault_start_s` to the first error of 5 % of the peak, whether or not that segment was
    corrected."""
    saturated_share: float
    peak_recorded: float
    peak_corrected: float
    rms_recorded: float
    """True RMS, offset included, from `fault_start_s` to `fault_end_s`."""
    rms_corrected: float
    worst_error: float
    """The largest `error_share` of a replaced segment."""


@dataclass(frozen=True, eq=False)
class ChannelFault:
    """What one channel went through in one fault."""

    channel: int
    event: Event | None
    segments: tuple[Segment, ...]

    @property
    def assessment(self) -> Assessment:
        return worst_of(segment.assessment for segment in self.segments)

    @property
    def worst(self) -> Segment:
        return max(self.segments, key=lambda segment: segment.error_share)

    @property
    def cause(self) -> Cause:
        return self.worst.cause

    @property
    def marks(self) -> str:
        """What else its segments are, in a few words."""
        tallies = Counter(s.assessment.name for s in self.segments if s.assessment.name != self.assessment.name)
        tallies["accepted"] = sum(s.accepted and not s.assessment.is_forced for s in self.segments)
        tallies["drawn"] = sum(segment.is_drawn for segment in self.segments)
        count = len(self.segments)
        return ", ".join(word if n == count else f"{n} {word}" for word, n in tallies.items() if n)


def _leaders(analysis: Analysis, index: int) -> tuple[int, ...]:
    """Return the channels whose faults a channel shares.

    A residual has no faults of its own, only those of its phases.
    """
    group, total = analysis.set_of(index), analysis.circuits.sums.get(index)
    return total.phases if total else group.phases if group and index == group.residual else (index,)


def channel_faults(analysis: Analysis, index: int | None = None) -> list[ChannelFault]:
    """Return each fault as a channel saw it, by channel and then in time order."""
    found, early_s = [], 0.5 / analysis.frequency_hz
    for k in range(len(analysis.channels)) if index is None else (index,):
        groups: dict[Event | None, list[Segment]] = {}
        seen = analysis.timeline.seen_by(_leaders(analysis, k)[0]) if analysis.channels[k].segments else ()
        seen = tuple(event for event in seen if event.kind in _SATURATING)
        for segment in analysis.channels[k].segments:
            begun = [event for event in seen if event.start_s <= segment.start_s + early_s] or seen[:1]
            groups.setdefault(begun[-1] if begun else None, []).append(segment)
        found += [ChannelFault(k, event, tuple(segments)) for event, segments in groups.items()]
    return found


def figures(analysis: Analysis, index: int) -> Figures | None:
    """Return the figures of the first fault in which the channel really saturated.

    None unless the channel was corrected.
    """
    if analysis.channels[index].status != "corrected":
        return None
    faults = channel_faults(analysis, index)
    least = min(SATURATED_ERROR, max(fault.worst.error_share for fault in faults))
    return figures_of(analysis, next(fault for fault in faults if fault.worst.error_share >= least))


def figures_of(analysis: Analysis, channel_fault: ChannelFault) -> Figures:
    """Return one fault's figures in one channel, as recorded and as corrected."""
    correction, time_s = analysis.channels[channel_fault.channel], analysis.record.time_s
    recorded, corrected = analysis.record.analog[channel_fault.channel].values, correction.values
    shares = _error_shares(channel_fault, recorded)
    saturated = shares >= min(SATURATED_ERROR, 0.5 * shares.max())
    onset_s = float(time_s[saturated.argmax()])
    start_s, end_s = _span_s(analysis, channel_fault, onset_s)
    fault = slice(int(np.searchsorted(time_s, start_s)), int(np.searchsorted(time_s, end_s, "right")))
    rms_recorded, rms_corrected = (float(np.sqrt(np.nanmean(signal[fault] ** 2))) for signal in (recorded, corrected))
    return Figures(
        fault_start_s=start_s,
        fault_end_s=end_s,
        time_to_saturate_s=onset_s - start_s,
        saturated_share=float(saturated[fault].mean()),
        peak_recorded=float(np.nanmax(np.abs(recorded))),
        peak_corrected=float(np.nanmax(np.abs(corrected))),
        rms_recorded=rms_recorded,
        rms_corrected=rms_corrected,
        worst_error=max((segment.error_share for segment in correction.corrected_segments), default=0.0),
    )


def _error_shares(fault: ChannelFault, recorded: Floats) -> Floats:
    shares = np.zeros(len(recorded))
    for segment in fault.segments:
        # A sample stuck at the negative rail reads as missing.
        error = np.nan_to_num(np.abs(segment.rebuilt - recorded[segment.samples]), nan=1e-30)
        shares[segment.samples] = segment.error_share * error / (error.max() or 1)
    return shares


def _span_s(analysis: Analysis, fault: ChannelFault, onset_s: float) -> tuple[float, float]:
    seen, time_s = fault.event, analysis.record.time_s
    if seen is None:
        samples = fault.worst.fit_window.samples if fault.worst.fit_window else fault.worst.samples
        changes = analysis.channels[_leaders(analysis, fault.channel)[0]].boundaries_s
        return max([float(time_s[samples.start]), *(at for at in changes if at <= onset_s)]), float(
            time_s[samples.stop - 1]
        )
    pole = seen.pole(fault.channel)
    start_s, end_s = (pole.start_s, pole.end_s) if pole and pole.start_s is not None else (seen.start_s, seen.end_s)
    # A neutral lead can saturate a CT before its own phase is faulted.
    start_s = start_s if start_s <= onset_s else min(seen.start_s, onset_s)
    return start_s, max(analysis.record.duration_s if end_s is None else end_s, onset_s)


def _own_figures(analysis: Analysis) -> dict[int, Figures]:
    """Return the figures of the corrected channels that have a fit of their own, and are not just a sum."""
    corrected = analysis.with_status("corrected")
    fitted = [index for index in corrected if analysis.channels[index].detections] or corrected
    return {index: found for index in fitted if (found := figures(analysis, index))}


def worst_error(analysis: Analysis) -> float:
    """Return the largest error that was corrected in any CT, as a share of its peak. 0 if none was."""
    return max((found.worst_error for found in _own_figures(analysis).values()), default=0.0)


def shortest_time_to_saturate_s(analysis: Analysis) -> float | None:
    """Return the least time that any corrected CT took to saturate."""
    return min((found.time_to_saturate_s for found in _own_figures(analysis).values()), default=None)


def first_to_saturate(analysis: Analysis) -> tuple[int, Figures]:
    """Return the channel that saturated earliest in the record, with its figures. At least one must be corrected."""
    return min(_own_figures(analysis).items(), key=lambda one: one[1].fault_start_s + one[1].time_to_saturate_s)
