"""Find the channels that feed an SEL relay, and turn them into its secondary phasors at its processing ticks."""

from functools import cached_property

import numpy as np

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Case
from desat.core.circuits.model import PhaseSet, three_rows
from desat.core.errors import DesatError
from desat.core.measuring.phasors import Phasors
from desat.core.measuring.quantities import and_listed
from desat.core.measuring.resampling import grid_for, resample
from desat.core.numerics import Floats
from desat.core.protection.elements.phasors import BayPhasors, Input, cosine_phasors
from desat.core.protection.makers.generic.declaration import likeliest_sets
from desat.core.protection.makers.sel.transformer import is_transformer_relay, winding_names
from desat.core.protection.relay import Cases
from desat.core.records.formats.sel_settings import RelaySettings

_LEAST_PRIMARY = 1000
"""Amperes or volts. A record that states no side, and holds more, must be primary."""
_NO_RATIOS = "The record gives no ratios, so its values were taken as the relay's secondary ones."


class RelayInputs:
    """Which channels feed the relay, and what turns each into its secondary amperes or volts."""

    def __init__(self, here: AlignedRecord, settings: RelaySettings, time_s: Floats) -> None:
        analysis = here.analysis
        self.analysis, self.settings, self.time_s, self.cautions = analysis, settings, time_s, list[str]()
        self.here = here
        self._names = {channel.name.upper(): k for k, channel in enumerate(analysis.record.analog)}
        self._known: dict[tuple[int, Case, int], Phasors] = {}
        self.is_transformer = is_transformer_relay(settings)
        self.sets = self._windings() if self.is_transformer else self._terminals()
        """The sets of currents, by winding or by the terminals that are summed."""
        self.neutral = None if self.is_transformer else self._names.get("IN")

    def _named_set(self, name: str) -> PhaseSet | None:
        group = self.analysis.circuits.set_of(self._names.get(name, -1))
        return group if group and group.is_whole else None

    def _terminals(self) -> dict[str, PhaseSet]:
        letters = {"IX": "X", "COMB": "WX"}.get(self.settings.text("LINEI"), "W") if "IAW" in self._names else [""]
        found = {letter: group for letter in letters if (group := self._named_set(f"IA{letter}"))}
        likeliest = next((group for group in likeliest_sets(self.analysis) if group.is_whole), None)
        return found or ({"": likeliest} if likeliest else {})

    def _windings(self) -> dict[str, PhaseSet]:
        wanted = winding_names(self.settings)
        found = {k: group for k in "1234STUWXY" if (group := self._named_set(f"IAW{k}" if k.isdigit() else f"IA{k}"))}
        if set(wanted) <= found.keys():
            return found
        whole = [group for group in self.analysis.circuits.current_sets if group.is_whole]
        if found or len(whole) != len(wanted):
            raise DesatError(
                f"{self.analysis.record.name}: the relay's differential needs the three currents of windings "
                f"{and_listed(wanted)}, and the record has {len(whole)} such sets, whose names do not match them."
            )
        taken = and_listed([f"{group.name} for winding {name}" for name, group in zip(wanted, whole, strict=True)])
        self.cautions.append(f"The channels' names do not say which winding they are. In their order: {taken}.")
        return dict(zip(wanted, whole, strict=True))

    def of(self, group: PhaseSet) -> tuple[Input, ...]:
        """Return a set's currents as the replay names them."""
        return tuple((self.here, index) for index in group.phases)

    @property
    def ends(self) -> tuple[tuple[Input, ...], ...]:
        """All the currents that the relay measures, by set."""
        neutral = () if self.neutral is None else (((self.here, self.neutral),),)
        return (*map(self.of, self.sets.values()), *neutral)

    def factor(self, index: int, *turns: str) -> float:
        """Return what turns a channel into the relay's secondary values. `turns` names the settings of its ratio."""
        circuits = self.analysis.circuits
        primary, secondary, ratio = circuits.scale(index), circuits.scale(index, "S"), self.settings.positive(*turns)
        is_large = primary.factor * circuits.record.analog[index].peak > _LEAST_PRIMARY
        # A transformer relay's report allows for CTs in delta, so there its own ratio is the better one.
        is_own_report = self.is_transformer and circuits.record.revision == "CEV" and secondary.side == "S"
        if ratio and not is_own_report and (primary.side == "P" or (not primary.side and is_large)):
            return primary.factor / ratio
        if secondary.side != "S" and _NO_RATIOS not in self.cautions:
            self.cautions.append(_NO_RATIOS)
        return secondary.factor

    def current_factor(self, name: str) -> float:
        """Return the factor of one winding or terminal."""
        usual = (f"CTR{name}",) if self.is_transformer else ("CTRW", "CTR", "CTR1")
        return self.factor(self.sets[name].phases[0], *usual)

    def _phasors(self, index: int, case: Case, order: int = 1) -> Phasors:
        if (index, case, order) not in self._known:
            values = self.analysis.values(index, case)
            self._known[index, case, order] = cosine_phasors(self.analysis, values, self.time_s, order)
        return self._known[index, case, order]

    def rows(self, name: str, cases: Cases, order: int = 1) -> Phasors:
        """Return one winding's or terminal's phasors in the record's own unit."""
        return np.array([self._phasors(k, cases[self.here, k], order) for k in self.sets[name].phases])

    @cached_property
    def _grid(self) -> Floats:
        return grid_for(self.analysis.record.time_s * self.analysis.frequency_hz)

    def samples(self, name: str, cases: Cases) -> tuple[Floats, Floats]:
        """Return the instants in cycles, and one winding's samples in RMS units of the record."""
        cycles = self.analysis.record.time_s * self.analysis.frequency_hz
        rows = (np.nan_to_num(self.analysis.values(k, cases[self.here, k])) for k in self.sets[name].phases)
        return self._grid, np.array([resample(self._grid, cycles, row) for row in rows]) / np.sqrt(2)

    @cached_property
    def _voltages(self) -> Phasors | None:
        first = next(iter(self.sets.values()))
        if self.is_transformer or (group := self.analysis.set_of(self._names.get("VAY", -1)) or first.voltages) is None:
            return None
        known = [self._phasors(k, "recorded") * self.factor(k, "PTRY", "PTR") for k in group.phases]
        rows = three_rows(known, group.letters)
        return (rows - rows[[2, 0, 1]]) / 3 if group.between_phases else rows

    def bay(self, cases: Cases, winding: str = "") -> BayPhasors:
        """Return the phasors of one winding; or, in other relays, of the terminals' sum."""
        names = [winding] if winding else list(self.sets)
        currents = np.sum([self.rows(name, cases) * self.current_factor(name) for name in names], 0)
        neutral = None
        if self.neutral is not None:
            neutral = self._phasors(self.neutral, cases[self.here, self.neutral]) * self.factor(self.neutral, "CTRN")
        rotation = self.settings.text("PHROT") or self.sets[names[0]].rotation
        return BayPhasors(self.time_s, currents, neutral, self._voltages, rotation, self.analysis.frequency_hz)
