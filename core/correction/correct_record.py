"""Correct every current of a record: read all sets first, so that each can be a reference signal for the others."""

from itertools import product

from desat.core.circuits.filtering import filtered_warning
from desat.core.circuits.frequency import LineFrequency
from desat.core.circuits.model import Circuits
from desat.core.correction.correct_set import SetCorrector
from desat.core.correction.detect import Currents, detect_saturation
from desat.core.correction.detect.clipping import with_negative_rail
from desat.core.correction.fit import OtherCurrent
from desat.core.correction.joint import fit_jointly
from desat.core.correction.relations import CurrentSet, Relation, find_relations
from desat.core.correction.relations.enforce import held_to
from desat.core.correction.replace import residuals
from desat.core.correction.results import Correction, Method
from desat.core.errors import Progress, ignore_progress
from desat.core.numerics import Floats
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.records.formats.statement import earlier_corrections
from desat.core.records.record import Record
from desat.core.records.sections import waveform_sections

_FILTERED = "The record is filtered, so saturation cannot be judged."
_READING_SHARE = 0.3
"""The share of the whole work that the detector takes, for the progress shown."""
_RELATIONS_SHARE = 0.4
"""The share that the fits of the sets with a relation take."""
_NEARBY_CHANNELS = 64


class RecordCorrector:
    """Keeps its results, and works out again only the channels whose edits have changed."""

    def __init__(
        self, circuits: Circuits, frequency: LineFrequency, edits: Edits, method: Method, progress: Progress
    ) -> None:
        self._circuits, self._record, self._method = circuits, circuits.record, method
        self.frequency, frequency_hz = frequency, frequency.hz
        self._frequency_hz, self._accurate_only = frequency_hz, edits.accurate_only
        self._sections = waveform_sections(self._record.time_s, frequency_hz, self._record.cuts)
        self.warning = filtered_warning(circuits, frequency_hz)
        self._skipped = self._reasons_to_skip(edits)
        self._homes: dict[int, tuple[SetCorrector, int]] = {}
        self._known: dict[int, tuple[object, Correction]] = {}
        self._sums = {k: total for k, total in circuits.sums.items() if not self._skipped.keys() & {k, *total.phases}}
        without_ct = self._skipped.keys() | self._sums.keys()
        groups = [tuple(k for k in group.phases if k not in without_ct) for group in circuits.current_sets]
        grouped = {index for group in groups for index in group} | without_ct
        groups += [(k,) for k in range(len(self._record.analog)) if k not in grouped]
        for count, group in enumerate(groups):
            progress(_READING_SHARE * count / len(groups))
            self._read(group)
        self.relations = self._relations()
        if method != "paper":
            self._fit_to_relations(lambda share: progress(_READING_SHARE + _RELATIONS_SHARE * share))

    def _relations(self) -> list[Relation]:
        """Return the relations among the whole sets of CTs, and between each and a neutral CT of its own."""

        def members(name: str, channels: tuple[int, ...]) -> list[CurrentSet]:
            if not all(index in self._homes for index in channels):
                return []
            labels, amperes = tuple(map(self._record.label, channels)), self._circuits.scale(channels[0]).factor
            stretches = self._homes[channels[0]][0].stretches
            return [CurrentSet(name, channels, labels, stretch, amperes) for stretch in stretches]

        sets, neutrals = list[CurrentSet](), dict[CurrentSet, CurrentSet]()
        for group in (group for group in self._circuits.current_sets if group.is_whole):
            sets += (found := members(group.name, group.phases))
            if group.residual is not None:
                for phases, neutral in product(found, members(self._record.label(group.residual), (group.residual,))):
                    neutrals |= {phases: neutral} if phases.stretch.samples == neutral.stretch.samples else {}
        return find_relations(sets, neutrals)

    def _fit_to_relations(self, progress: Progress) -> None:
        """Fit the long events jointly and the rest in stages, and then hold every correction to every relation."""

        def staged(member: CurrentSet) -> Floats:
            return self._prepared(member.channels[0], ignore_progress)[0].changes(member.stretch)

        joint = fit_jointly(self.relations, staged, lambda share: progress(share / 2))
        phases = sorted({k for one in self.relations for m in one.sets if len(m.channels) == 3 for k in m.channels})
        windows = {}
        for count, index in enumerate(phases):
            progress(0.5 + count / len(phases) / 2)
            corrector, phase = self._prepared(index, ignore_progress)
            corrector.rest_on(joint)
            windows[index] = [assessed for at, assessed in corrector.automatic if at == phase]
        for relation in self.relations:
            windows = held_to(relation, windows)
        for corrector in {self._homes[index][0] for index in phases}:
            own = [index for index in phases if self._homes[index][0] is corrector]
            corrector.automatic = [(self._homes[index][1], assessed) for index in own for assessed in windows[index]]

    def _prepared(self, index: int, progress: Progress) -> tuple[SetCorrector, int]:
        """Return a channel's corrector, ready to fit, and the channel's phase in it."""
        corrector, phase = self._homes[index]
        corrector.progress = progress
        if corrector.stretches and not corrector.others:
            corrector.others = self._other_currents(index)
        return corrector, phase

    def _reasons_to_skip(self, edits: Edits) -> dict[int, str]:
        reasons = {k: role.why_not_a_current for k, role in enumerate(self._circuits.roles) if role.why_not_a_current}
        if self.warning or not self.frequency.is_usable:
            why = _FILTERED if self.warning else str(self.frequency.note)
            insisted = {index for index, chosen in edits.channels if chosen.include}
            reasons = {k: why for k in range(len(self._record.analog)) if k not in insisted} | reasons
        excluded = {index: "Excluded by the analyst." for index, chosen in edits.channels if chosen.include is False}
        return reasons | excluded | _corrected_before(self._record)

    def _values(self, index: int) -> Floats:
        return with_negative_rail(self._record.analog[index], self._record.data_type)

    def _read(self, group: tuple[int, ...]) -> None:
        if not group:
            return
        record, home = self._record, self._circuits.set_of(group[0])
        voltages = tuple(record.analog[k].values for k in home.voltages.phases) if home and home.voltages else ()
        load_peak = 1.5 * (self._circuits.rated(group[0]) or 0)
        values = tuple(map(self._values, group))
        is_paired = bool(home and home.voltages and len(group) == len(voltages) == 3)
        is_paired = is_paired and not (
            home and (home.between_phases or (home.voltages and home.voltages.between_phases))
        )
        currents = Currents(record.time_s, values, self._frequency_hz, self._sections, voltages, load_peak, is_paired)
        corrector = SetCorrector(currents, detect_saturation(currents), self._method, accurate_only=self._accurate_only)
        self._homes |= {index: (corrector, phase) for phase, index in enumerate(group)}

    def _other_currents(self, index: int) -> list[OtherCurrent]:
        nearby = (k for k in range(index - _NEARBY_CHANNELS, index + _NEARBY_CHANNELS) if k in self._homes)
        return [
            OtherCurrent(self._record.label(k), stretch, self._homes[k][1])
            for k in nearby
            if k not in self._sums
            for stretch in self._homes[k][0].stretches
        ]

    def corrected(self, edits: Edits, progress: Progress) -> tuple[Correction, ...]:
        record, by_channel, results = self._record, dict(edits.channels), dict[int, Correction]()
        followers = {
            group.residual: group.phases for group in self._circuits.current_sets if group.residual is not None
        }
        followers |= {index: group.phases for index, group in self._sums.items()}

        def advance(share: float) -> None:
            before = _READING_SHARE + _RELATIONS_SHARE
            progress(before + (1 - before) * (len(results) + share) / len(record.analog))

        for index in sorted(range(len(record.analog)), key=lambda index: len(followers.get(index, ()))):
            advance(0)
            sources = followers.get(index, ())
            key = [by_channel.get(k) for k in (index, *sources)]
            if (known := self._known.get(index)) is None or known[0] != key:
                phases = [results[k] for k in sources]
                known = self._known[index] = (
                    key,
                    self._channel(index, by_channel.get(index, ChannelEdits()), phases, advance),
                )
            results[index] = known[1]
        return tuple(results[index] for index in range(len(record.analog)))

    def _channel(self, index: int, edits: ChannelEdits, phases: list[Correction], progress: Progress) -> Correction:
        """Return one channel's correction.

        `phases` are those of the set that the channel is a residual of.
        """
        values = self._record.analog[index].values
        if index in self._skipped:
            return Correction("skipped", self._skipped[index], values)
        follows_saturation = any(phase.segments for phase in phases)
        if total := self._sums.get(index):
            recorded = [self._values(k) for k in total.phases]
            if not follows_saturation or residuals.inherits_errors(values, total.gain, recorded, phases):
                return residuals.recomputed(self._record.time_s, values, total.gain, recorded, phases, edits)
            if index not in self._homes:
                self._read((index,))
        corrector, phase = self._prepared(index, progress)
        corrector.is_residual = follows_saturation
        return corrector.corrected(phase, edits, values)


def _corrected_before(record: Record) -> dict[int, str]:
    reasons = {}
    for earlier in earlier_corrections(record.header):
        reasons[earlier.channel] = "Already corrected by desat; it is not corrected twice."
        if earlier.original_channel is not None:
            reasons[earlier.original_channel] = "The as-recorded copy of a channel that desat corrected."
    return {index: reason for index, reason in reasons.items() if 0 <= index < len(record.analog)}
