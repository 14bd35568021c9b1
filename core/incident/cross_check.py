"""Another record's healthy CT that carried the same current as a saturated one: a check that the fit had no part in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.correction.results import SATURATED_ERROR
from desat.core.numerics import Floats

_AGREES_WITHIN = 0.08
"""Two currents are the same if their unsaturated samples differ by less than this share of the RMS."""
_SLIPS_S = np.linspace(-0.002, 0.002, 41)
"""Two recorders' filters delay a current differently."""
_FEWEST_CYCLES = 0.4


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """A healthy CT's copy of a saturated current, and how far the record and the correction are from it."""

    channel: int
    name: str
    values: Floats = field(repr=False)
    """The healthy current on the saturated channel's samples, in that channel's unit and polarity."""
    recorded_error: float
    corrected_error: float
    """RMS differences from the cross-check over the fit window, as shares of its RMS."""

    def words(self, analysis: Analysis) -> str:
        return (
            f"{self.name} carried the same current as {analysis.record.label(self.channel)}, through a healthy CT. "
            f"The record differs from it by {100 * self.recorded_error:.0f} % RMS, "
            f"and the correction by {100 * self.corrected_error:.1f} %."
        )


def cross_checks_of(analysis: Analysis, others: Sequence[AlignedRecord]) -> list[CrossCheck]:
    """Return the best cross-check that the other records offer for each saturated channel."""
    found = (
        min(_candidates(analysis, index, others), key=lambda candidate: candidate[0], default=None)
        for index in analysis.with_status("corrected", "review")
        if analysis.channels[index].detections
    )
    return [best[1] for best in found if best]


def _candidates(analysis: Analysis, index: int, others: Sequence[AlignedRecord]) -> Iterator[tuple[float, CrossCheck]]:
    """Yield each healthy current that agrees with a channel, with its misfit.

    They are chosen on the unsaturated samples alone, and in primary amperes, so the correction cannot pick them.
    """
    correction, scale = analysis.channels[index], analysis.circuits.scale(index)
    worst = max(correction.segments, key=lambda segment: segment.error_share)
    if worst.fit_window is None or worst.error_share < SATURATED_ERROR or scale.side != "P":
        return
    samples, time_s = worst.fit_window.samples, analysis.record.time_s
    recorded, corrected = analysis.record.analog[index].values[samples], correction.values[samples]
    sound = np.abs(worst.fit_window.rebuilt - recorded) < 0.02 * np.abs(worst.fit_window.rebuilt).max()
    strong = sound & (np.abs(recorded) > 0.1 * np.nanmax(np.abs(recorded)))
    if np.diff(time_s[samples]).mean() * analysis.frequency_hz * strong.sum() < _FEWEST_CYCLES:
        return
    for aligned in others:
        far = aligned.analysis
        for k in far.with_status("clean") if far is not analysis else ():
            gain, theirs = far.circuits.scale(k).factor / scale.factor, far.record.analog[k]
            if far.circuits.scale(k).label != scale.label or gain * theirs.peak < 0.8 * np.nanmax(np.abs(recorded)):
                continue
            far_s = far.record.time_s + aligned.lead_s
            trials = gain * np.interp(time_s[samples][sound] + _SLIPS_S[:, None], far_s, theirs.values, np.nan, np.nan)
            misfits = np.linalg.norm([trials - recorded[sound], trials + recorded[sound]], axis=2) / np.linalg.norm(
                recorded[sound]
            )
            if np.nan_to_num(misfits, nan=1).min() < _AGREES_WITHIN:
                flipped, at = np.unravel_index(np.nanargmin(misfits), misfits.shape)
                values = (-gain if flipped else gain) * np.interp(
                    time_s + _SLIPS_S[at], far_s, theirs.values, np.nan, np.nan
                )
                before, after = (
                    float(np.sqrt(np.nansum((current - values[samples]) ** 2) / np.nansum(values[samples] ** 2)))
                    for current in (recorded, corrected)
                )
                name = f"{far.record.label(k)} of {far.record.station or far.record.name}"
                yield float(misfits[flipped, at]), CrossCheck(index, name, values, before, after)
