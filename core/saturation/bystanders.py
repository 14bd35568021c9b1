"""The record's other currents, as evidence about a suspect one."""

from dataclasses import dataclass

import numpy as np

from desat.core.arrays import Floats
from desat.core.measuring.resampling import interpolate
from desat.core.saturation.reading import Reading

_MOST_ASKED = 18
_SOUND_BELOW = 0.2
"""The detector's probability of even a slight error."""
_AGREES_WITHIN = 0.15
"""Of the suspected error."""


@dataclass(frozen=True, eq=False)
class Bystander:
    name: str
    reading: Reading
    phase: int


class Bystanders:
    """Of one episode: `part` of the grid of `reading`. Only currents on the same samples can be compared."""

    def __init__(self, others: list[Bystander], reading: Reading, part: slice) -> None:
        self._reading, self._part = reading, part
        alike = [own for own in others if own.reading.samples == reading.samples and own.reading.audible[own.phase]]
        self._others = sorted(alike, key=lambda own: -np.ptp(self._current(own)))[:_MOST_ASKED]

    def _current(self, other: Bystander) -> Floats:
        return other.reading.detections[other.phase].current[self._part]

    def sound(self, cycles: Floats) -> dict[str, Floats]:
        """The currents that show no error, at the instants of the evidence."""
        grid, found = self._reading.grid[self._part], {}
        for other in self._others:
            detection, current = other.reading.detections[other.phase], self._current(other)
            if detection.disturbed[self._part].max() < _SOUND_BELOW and not detection.clipped[self._part].any():
                found[other.name] = current if len(cycles) == len(grid) else interpolate(cycles, grid, current)
        return {name: current for name, current in found.items() if current.any()}

    def second_sensor(self, phase: int) -> str | None:
        """Another input that shows the very distortion that is suspected. It may hang on the same CT, or on none."""
        own = self._reading.detections[phase]
        current, doubt = own.current[self._part], np.linalg.norm(own.missing[self._part])
        suspect = np.abs(own.missing[self._part]) > 0.1 * np.abs(own.missing[self._part]).max()
        for other in self._others:
            if other.reading is not self._reading and (theirs := self._current(other)).any():
                mismatch = current - (current @ theirs) / (theirs @ theirs) * theirs
                if np.linalg.norm(mismatch[suspect]) < _AGREES_WITHIN * doubt:
                    return other.name
        return None

    def phases_balance(self, phase: int) -> bool:
        """The three recorded phases add up to nothing, and would not once corrected."""
        if (neutral := self._reading.neutral) is None:
            return False
        missing = np.array([own.missing[self._part] for own in self._reading.detections])
        suspect = np.abs(missing[phase]) > 0.1 * np.abs(missing[phase]).max()
        own, total = (np.linalg.norm(signal[suspect]) for signal in (missing[phase], missing.sum(0)))
        # Throughout the episode: a lone phase that collapses to nothing also balances, but only while it does.
        recorded = np.linalg.norm(neutral[self._part])
        return bool(total > 0.6 * own and recorded < _AGREES_WITHIN * total)
