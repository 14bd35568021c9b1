"""The circuits of a record: the answer to every question about what a channel is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from desat.core.circuits.channels import Role
from desat.core.circuits.scales import Scale, scale_of
from desat.core.circuits.sums import Sum
from desat.core.records.edits import Kind, Ratio, Rotation
from desat.core.records.record import Record


@dataclass(frozen=True)
class PhaseSet:
    """The phases of one circuit's currents or voltages, with any residual."""

    name: str
    kind: Kind
    phases: tuple[int, ...]
    """The channel of each of `letters`."""
    letters: str = "ABC"
    """Two where a phase is not measured."""
    residual: int | None = None
    between_phases: bool = False
    """The channels are A - B, B - C and C - A."""
    rotation: Rotation | None = None
    voltages: "PhaseSet | None" = None

    @property
    def members(self) -> tuple[int, ...]:
        return self.phases if self.residual is None else (*self.phases, self.residual)

    @property
    def is_whole(self) -> bool:
        return len(self.phases) == 3

    def phase_of(self, index: int) -> str:
        return "N" if index == self.residual else self.letters[self.phases.index(index)]


@dataclass(frozen=True, eq=False)
class Circuits:
    """How a record's channels belong together, and how they are scaled."""

    record: Record = field(repr=False)
    roles: tuple[Role, ...]
    sets: tuple[PhaseSet, ...]
    sums: dict[int, Sum]
    """The currents whose signal is the sum of a set's phases, and any phase that is computed from the other two."""
    ratios: tuple[Ratio | None, ...]
    bare_ratios: frozenset[int] = frozenset()
    """Channels whose ratio is given as n:1 whatever the CT's rated secondary current."""
    is_rms_scaled: bool = False
    """The samples' peaks are RMS values, as in a relay's event report."""

    @cached_property
    def _homes(self) -> dict[int, PhaseSet]:
        return {index: group for group in self.sets for index in group.members}

    def set_of(self, index: int) -> PhaseSet | None:
        return self._homes.get(index)

    @property
    def current_sets(self) -> tuple[PhaseSet, ...]:
        return tuple(group for group in self.sets if group.kind == "current")

    def scale(self, index: int, side: str = "P") -> Scale:
        scale = scale_of(self.record.analog[index], self.roles[index].kind, self.ratios[index], side)
        is_wave = self.is_rms_scaled and self.ratios[index]
        return replace(scale, factor=scale.factor * math.sqrt(2)) if is_wave else scale

    def yardsticks(self, sizes: Mapping[int, float]) -> dict[int, float]:
        """Return the largest of some channels' sizes, in the unit of each channel, so that each can tell if it matters.

        The answer must not depend on the side that the values are stored on. So the sizes are compared in primary
        values, and in secondary ones, and each channel gets the smaller result. One with no ratio counts as secondary.
        """
        found = dict.fromkeys(sizes, math.inf)
        for side in "PS":
            scales = {index: self.scale(index, side) for index in sizes}
            factors = {index: scale.factor for index, scale in scales.items() if (scale.side or "S") == side}
            largest = max((sizes[index] * factor for index, factor in factors.items()), default=0.0)
            found |= {index: min(found[index], largest / factor) for index, factor in factors.items()}
        return found

    def residual_factor(self, group: PhaseSet) -> float | None:
        """Return what turns the residual into the phases' unit, in a set of two phases whose third it gives."""
        if len(group.phases) != 2 or group.kind != "current" or group.residual is None:
            return None
        residual, phase = self.scale(group.residual), self.scale(group.phases[0])
        # A core-balance CT has a ratio of its own, and only a stated one shows that.
        if residual.label != phase.label or self.ratios[group.residual] != self.ratios[group.phases[0]]:
            return None
        rows = [np.nan_to_num(self.record.analog[index].values) for index in group.members]
        # Wired the other way, it would leave twice a measured phase's earth current in the third.
        factor, others = residual.factor / phase.factor, rows[0] + rows[1]
        plain, turned = (np.linalg.norm(sign * factor * rows[2] - others) for sign in (1, -1))
        return -factor if turned < plain / 2 else factor

    def recorded_unit(self, index: int) -> str:
        """Return the channel's unit as recorded, with its side where a ratio makes that matter."""
        ratio, unit = self.ratios[index], self.record.analog[index].unit
        return (
            f"{unit} {'primary' if ratio.side == 'P' else 'secondary'}"
            if ratio and ratio.primary != ratio.secondary
            else unit
        )

    def rated_secondary(self, index: int) -> float | None:
        """Return 1 or 5 amperes, where the ratio is a real CT's and says which."""
        ratio = self.ratios[index]
        real = ratio and ratio.secondary in (1, 5) and ratio.primary > ratio.secondary
        return ratio.secondary if ratio and real and index not in self.bare_ratios else None

    def rated(self, index: int) -> float | None:
        """Return the CT's rated current in the channel's own unit."""
        secondary, scale = self.rated_secondary(index), self.scale(index, "S")
        return secondary / scale.factor if secondary and scale.side == "S" else None


def three_rows(rows: Sequence[Any], letters: str, residual: Any = 0) -> NDArray[Any]:
    """Return a row for each of the three phases.

    Where one phase is not measured, it is what the others leave of the residual.
    """
    return np.array(
        [rows[letters.index(letter)] if letter in letters else residual - np.sum(rows, 0) for letter in "ABC"]
    )
