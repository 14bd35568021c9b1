"""A differential zone's ends, brought to the first one's terms: ratio, polarity and vector group."""

from collections.abc import Sequence

import numpy as np

from desat.core.analysis import Analysis
from desat.core.arrays import Floats
from desat.core.errors import DesatError
from desat.core.linked import Linked
from desat.core.measuring.phasors import Phasors
from desat.core.protection.replay import Input, checked, current_set
from desat.core.settings import DifferentialSettings


def clock_matrix(clock: int) -> Floats:
    """Undoes a winding's lag of `clock` times 30°, and removes the zero sequence."""
    rows, columns = np.indices((3, 3))
    return 2 / 3 * np.cos(np.radians(30 * clock + 120 * (columns - rows)))


def matching_factor(first: Input, other: Input) -> float:
    """What turns the other's values into the first's, by their units and CT ratios."""
    scales = [linked.analysis.circuits.scale(index) for linked, index in (first, other)]
    if scales[0].side != scales[1].side:
        scales = [linked.analysis.circuits.scale(index, "") for linked, index in (first, other)]
    return scales[1].factor / scales[0].factor


def base_current(inputs: Sequence[Input], factors: Sequence[float]) -> float:
    """The largest CT's rating; where none is stated, a third of the largest current's RMS."""
    pairs = list(zip(inputs, factors, strict=True))
    ratings = [factor * rated for (linked, index), factor in pairs if (rated := linked.analysis.circuits.rated(index))]
    swings = (
        factor * np.ptp(np.nan_to_num(linked.analysis.channels[index].values)) for (linked, index), factor in pairs
    )
    return max(ratings, default=0.0) or float(max(swings)) / (6 * np.sqrt(2)) or 1.0


class Zone:
    def __init__(self, near: Analysis, settings: DifferentialSettings, others: Sequence[Linked]) -> None:
        checked(near, settings.problem())
        every = [Linked(near), *others]
        if any(not 0 <= end.record < len(every) for end in settings.ends):
            raise DesatError(f"{near.record.name}: the zone's other record is not open.")
        self.settings, self.records = settings, [every[end.record] for end in settings.ends]
        places = list(zip(self.records, (end.channel for end in settings.ends), strict=True))
        for linked, index in places:
            checked(linked.analysis, None, index)
        if settings.whole_sets:
            sets = [current_set(linked.analysis, index) for linked, index in places]
            self.letters = "".join(letter for letter in "ABC" if all(letter in own.letters for own in sets))
            self.names = [own.name for own in sets]
            channels = [[own.phases[own.letters.index(letter)] for letter in self.letters] for own in sets]
        else:
            self.letters, self.names = " ", [linked.analysis.record.label(index) for linked, index in places]
            channels = [[index] for _, index in places]
        self.inputs = [[(linked, index) for index in own] for linked, own in zip(self.records, channels, strict=True)]
        self._check(near)
        first = self.inputs[0][0]
        self.factors = tuple(
            end.factor or matching_factor(first, own[0]) for end, own in zip(settings.ends, self.inputs, strict=True)
        )
        self.unit = first[0].analysis.circuits.own_unit(first[1])

    def _check(self, near: Analysis) -> None:
        firsts = {(id(end[0][0]), end[0][1]) for end in self.inputs if end}
        turned = self.settings.remove_zero_sequence or any(end.clock % 6 for end in self.settings.ends)
        if len(firsts) < len(self.inputs):
            checked(near, "a zone's ends must be different sets, with a phase in common.")
        if turned and len(self.letters) < 3:
            checked(near, "a vector group, or removing the zero sequence, needs all three phases at every end.")

    def base(self) -> float:
        inputs = [(source, factor) for end, factor in zip(self.inputs, self.factors, strict=True) for source in end]
        return base_current(*zip(*inputs, strict=True))

    def matched(self, ends: Sequence[Phasors]) -> Phasors:
        """Each end has a row for each phase."""
        matched = []
        for end, factor, rows in zip(self.settings.ends, self.factors, ends, strict=True):
            if end.clock % 6 or self.settings.remove_zero_sequence:
                rows = clock_matrix(end.clock) @ rows
            elif end.clock:
                rows = -rows
            matched.append((-factor if end.invert else factor) * rows)
        return np.array(matched)

    def describe(self) -> str:
        words = []
        for end, linked, name, factor in zip(self.settings.ends, self.records, self.names, self.factors, strict=True):
            details = (
                [f"× {factor:.4g}"] * (factor != 1)
                + ["inverted"] * end.invert
                + [f"clock {end.clock}"] * bool(end.clock)
            )
            details += [f"in {linked.analysis.record.name}"] * bool(end.record) + [
                f"shifted {linked.shift_ms:g} ms"
            ] * bool(linked.shift_ms)
            words.append(f"{name} ({', '.join(details)})" if details else name)
        return f"{words[0]} against {', '.join(words[1:])}"

    def cautions(self) -> tuple[str, ...]:
        whole = not self.settings.whole_sets or len(self.letters) == 3
        cautions = [f"Only phases {' and '.join(self.letters)} are measured at every end."] * (not whole)
        rated = any(linked.analysis.circuits.rated(index) for end in self.inputs for linked, index in end)
        if not rated and not self.settings.pickup:
            cautions.append(
                "The CTs' rated current is unknown, so the pick-up is only a tenth of the largest current. "
                "Enter the ratio with its secondary rating, such as 400:5, under Circuits."
            )
        return tuple(cautions)
