"""Find the voltages that go with each set of currents.

The names and the signals decide. The channels' order counts last, and only where sets of currents and of voltages
alternate, as they do in a recorder that lists one bay after another.
"""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import groupby

import numpy as np

from desat.core.circuits.channels import plain
from desat.core.circuits.model import PhaseSet
from desat.core.numerics import Floats
from desat.core.records.record import Record

_MOST_CANDIDATES = 40
"""Sets of voltages. No station has more, and the limit keeps a record of thousands of channels quick."""
_LIVE_STEPS = 100
"""An input that swings by fewer steps of its converter is not connected."""
_ALIKE_NAMES = 0.25
"""The share of pairs of letters that two names must have in common for it to count."""
_WEAKEST_PHASE = 0.3
"""A set whose weakest phase never reaches this share of its strongest holds synchronising voltages, and no bus."""
_RESPONSE = 0.02
"""A voltage responds to a step in current if it changes by this share of itself within two cycles of it."""


class Pairing:
    """Chooses among a record's sets of voltages. `waveform` is the stretch of samples that is looked at."""

    def __init__(self, record: Record, sets: Sequence[PhaseSet], waveform: slice, per_cycle: int) -> None:
        self._record, self._waveform, self._per_cycle = record, waveform, max(per_cycle, 1)
        self.voltages = [one for one in sets if one.kind == "voltage" and (one.is_whole or one.between_phases)]
        kinds = (one.kind for one in sorted(sets, key=lambda one: min(one.phases)))
        self._is_listed_by_bay = len(list(groupby(kinds))) > 2
        self._levels, self._is_live = cache(self._levels_of), cache(self._is_connected)

    def voltages_of(self, currents: PhaseSet) -> PhaseSet | None:
        """Return the set of voltages with the most evidence for it."""
        if len(self.voltages) < 2:
            return next(iter(self.voltages), None)
        nearest = sorted(self.voltages, key=lambda one: abs(one.phases[0] - currents.phases[0]))[:_MOST_CANDIDATES]
        by_name = sorted(nearest, key=lambda one: one.name)
        return max(by_name, key=lambda voltages: self._evidence(currents, voltages))

    def _evidence(self, currents: PhaseSet, voltages: PhaseSet) -> tuple[float, ...]:
        """Return what speaks for these voltages, the weightiest first."""
        ours, theirs = (self._record.analog[one.phases[0]] for one in (currents, voltages))
        letters, their_letters = _pairs_of_letters(currents.name), _pairs_of_letters(voltages.name)
        shared = len(letters & their_letters) / (len(letters | their_letters) or 1)
        peaks = [self._record.analog[index].peak for index in voltages.phases]
        gap = voltages.phases[0] - currents.phases[0]
        # A bay's voltages usually come before its currents.
        distance = abs(gap) - 0.5 * (gap < 0)
        return (
            self._is_live(voltages.phases),
            bool(ours.circuit) and ours.circuit == theirs.circuit,
            round(shared, 2) if shared > _ALIKE_NAMES else 0,
            min(peaks) > _WEAKEST_PHASE * max(peaks),
            self._responds(voltages, currents),
            not voltages.between_phases,
            -distance if self._is_listed_by_bay else 0,
        )

    def _is_connected(self, phases: tuple[int, ...]) -> bool:
        channels = [self._record.analog[index] for index in phases]
        if min(channel.peak / (abs(channel.multiplier) or 1) for channel in channels) > _LIVE_STEPS:
            return True
        return not all(np.array_equal(channel.raw, np.rint(channel.raw), equal_nan=True) for channel in channels)

    def _levels_of(self, phases: tuple[int, ...]) -> Floats:
        """Return each phase's RMS value in each cycle, as a share of the set's largest."""
        rows = []
        for index in phases:
            values = np.nan_to_num(self._record.analog[index].values[self._waveform])
            rows.append(values[: len(values) - len(values) % self._per_cycle].reshape(-1, self._per_cycle).std(1))
        return np.array(rows) / (np.max(rows, initial=0) or 1)

    def _responds(self, voltages: PhaseSet, currents: PhaseSet) -> bool:
        """Return whether the voltages change when the currents take their largest step."""
        steps = np.abs(np.diff(self._levels(currents.phases))).max(0)
        if not steps.size:
            return False
        at = int(steps.argmax())
        return bool(np.ptp(self._levels(voltages.phases)[:, max(at - 1, 0) : at + 3], axis=1).max() > _RESPONSE)


@lru_cache(maxsize=1024)
def _pairs_of_letters(name: str) -> frozenset[str]:
    words = re.sub(r"(?<![A-Z])[IUV]_?[ABC]/[ABC/]+|[ABC]/B/C|电[流压]", " ", plain(name))
    return frozenset(word[at : at + 2] for word in re.findall(r"[^\W_]+", words) for at in range(max(len(word) - 1, 1)))
