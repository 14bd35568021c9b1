"""The record's other currents, as evidence about a saturated one."""

from dataclasses import dataclass

import numpy as np

from desat.core.correction.detect.stretches import Stretch
from desat.core.measuring.resampling import interpolate
from desat.core.numerics import Floats

_MOST_ASKED = 18
_AGREES_WITHIN = 0.15
"""Another current agrees with this one if they differ by less than this share of the suspected error."""


@dataclass(frozen=True, eq=False)
class OtherCurrent:
    """A current of the record that may bear on another's fit."""

    name: str
    stretch: Stretch
    phase: int


class OtherCurrents:
    """Of one fit window: `part` of the grid of `stretch`. Only currents on the same samples can be compared."""

    def __init__(self, others: list[OtherCurrent], stretch: Stretch, part: slice) -> None:
        self._stretch, self._part = stretch, part
        alike = [
            other for other in others if other.stretch.samples == stretch.samples and other.stretch.audible[other.phase]
        ]
        self._others = sorted(alike, key=lambda candidate: -np.ptp(self._current(candidate)))[:_MOST_ASKED]

    def _current(self, other: OtherCurrent) -> Floats:
        return other.stretch.detections[other.phase].current[self._part]

    def sound(self, cycles: Floats) -> dict[str, Floats]:
        """Return the currents that show no error, at the instants of the evidence."""
        grid, found = self._stretch.grid[self._part], {}
        for other in self._others:
            detection, current = other.stretch.detections[other.phase], self._current(other)
            if detection.is_sound(self._part) and not detection.clipped[self._part].any():
                found[other.name] = current if len(cycles) == len(grid) else interpolate(cycles, grid, current)
        return {name: current for name, current in found.items() if current.any()}

    def second_sensor(self, phase: int) -> str | None:
        """Return another input that shows the very distortion that is suspected.

        It may hang on the same CT, or on none.
        """
        detection = self._stretch.detections[phase]
        current, doubt = detection.current[self._part], np.linalg.norm(detection.missing[self._part])
        wrong = np.abs(detection.missing[self._part]) > 0.1 * np.abs(detection.missing[self._part]).max()
        for other in self._others:
            if other.stretch is not self._stretch and (theirs := self._current(other)).any():
                mismatch = current - (current @ theirs) / (theirs @ theirs) * theirs
                if np.linalg.norm(mismatch[wrong]) < _AGREES_WITHIN * doubt:
                    return other.name
        return None

    def phases_balance(self, phase: int) -> bool:
        """Return whether the three recorded phases add up to nothing, and would not once corrected."""
        if (neutral := self._stretch.neutral) is None:
            return False
        missing = np.array([detection.missing[self._part] for detection in self._stretch.detections])
        wrong = np.abs(missing[phase]) > 0.1 * np.abs(missing[phase]).max()
        alone, total = (np.linalg.norm(signal[wrong]) for signal in (missing[phase], missing.sum(0)))
        # Throughout the fit window: a lone phase that collapses to nothing also balances, but only while it does.
        recorded = np.linalg.norm(neutral[self._part])
        # A CT that passes almost nothing leaves a sum that is small only beside what is missing.
        passed = np.linalg.norm(self._stretch.detections[phase].current[self._part])
        return bool(total > 0.6 * alone and recorded < _AGREES_WITHIN * min(total, 3 * passed))
