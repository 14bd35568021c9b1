"""Analyse every channel of a record."""

from dataclasses import dataclass, field

from desat.core.circuits.channels import PhaseSet, is_residual, line_frequency, phase_sets, why_not_a_current
from desat.core.edits import Edits
from desat.core.errors import DesatError, Progress, ignore_progress
from desat.core.files.statement import earlier_corrections
from desat.core.record import Record
from desat.core.saturation import residuals
from desat.core.saturation.channel import correct
from desat.core.saturation.results import Correction, Method
from desat.core.saturation.stretch import Current
from desat.core.sections import waveform_sections

_NO_EDITS = Edits()
_UNMATCHED_RESIDUAL = "A residual of saturated phases that is not their sum: its distortion may be theirs, not its own."


@dataclass(frozen=True, eq=False)
class Analysis:
    record: Record = field(repr=False)
    channels: tuple[Correction, ...]
    """One for each analog channel, in the record's order."""
    edits: Edits
    method: Method
    frequency_hz: float
    phase_sets: tuple[PhaseSet, ...]
    warnings: tuple[str, ...]
    """The record's, and what the analysis had to assume."""

    def with_status(self, *statuses: str) -> list[int]:
        return [index for index, channel in enumerate(self.channels) if channel.status in statuses]

    def set_of(self, index: int) -> PhaseSet | None:
        return next((group for group in self.phase_sets if index in group.members), None)


def analyse(
    record: Record,
    edits: Edits = _NO_EDITS,
    *,
    method: Method = "desat",
    previous: Analysis | None = None,
    progress: Progress = ignore_progress,
) -> Analysis:
    """Detect and correct CT saturation. `previous`, of the same record, saves redoing what the edits leave alone."""
    _check_edits(record, edits)
    frequency_hz, note = (edits.frequency_hz, None) if edits.frequency_hz else line_frequency(record)
    if previous and (
        previous.record is not record or (previous.frequency_hz, previous.method) != (frequency_hz, method)
    ):
        previous = None
    groups = previous.phase_sets if previous else phase_sets(record)
    sections = waveform_sections(record.time_s, frequency_hz, record.breaks)
    sources = _residual_sources(record, groups)
    settled = _corrected_before(record)
    results: dict[int, Correction] = {}

    def analysed(index: int) -> Correction:
        channel, own, sets = record.analog[index], edits.of(index), sources.get(index, [])
        if previous and all(edits.of(k) == previous.edits.of(k) for k in (index, *(k for s in sets for k in s.phases))):
            return previous.channels[index]
        reason = settled.get(index) or ("Excluded by the analyst." if own.include is False else None)
        if reason or (
            not own.include and (reason := why_not_a_current(channel, sections, record.time_s, frequency_hz))
        ):
            return Correction("skipped", reason, channel.values)
        doubt = None
        for group in (group for group in sets if all(results[k].status != "skipped" for k in group.phases)):
            phases, corrections = [record.analog[k].values for k in group.phases], [results[k] for k in group.phases]
            if gain := residuals.sum_gain(channel.values, phases, corrections):
                return residuals.recomputed(record.time_s, channel.values, gain, phases, corrections, own)
            if group.residual == index and any(correction.segments for correction in corrections):
                doubt = _UNMATCHED_RESIDUAL
        current = Current(record.time_s, channel.values, frequency_hz, sections, doubt)
        known = previous.channels[index].detections if previous else ()
        return correct(current, own, method, known, lambda share: progress((len(results) + share) / len(record.analog)))

    for index in sorted(range(len(record.analog)), key=lambda index: index in sources):
        progress(len(results) / len(record.analog))
        results[index] = analysed(index)
    channels = tuple(results[index] for index in range(len(record.analog)))
    return Analysis(record, channels, edits, method, frequency_hz, groups, (*record.warnings, *filter(None, [note])))


def unanalysed(record: Record) -> Analysis:
    """A stand-in that lets a record be viewed while its analysis runs."""
    channels = tuple(Correction("skipped", "Not analysed yet.", channel.values) for channel in record.analog)
    return Analysis(
        record, channels, _NO_EDITS, "desat", line_frequency(record)[0], phase_sets(record), record.warnings
    )


def _check_edits(record: Record, edits: Edits) -> None:
    if edits.frequency_hz is not None and not 10 <= edits.frequency_hz <= 1000:
        raise DesatError(f"{record.name}: a line frequency of {edits.frequency_hz:g} Hz is outside 10 to 1000 Hz.")
    for index, own in edits.channels:
        if not 0 <= index < len(record.analog):
            raise DesatError(f"{record.name}: has no analog channel {index}.")
        if not 0 <= own.sensitivity <= 1:
            raise DesatError(f"{record.name}: the sensitivity of channel {index} must lie between 0 and 1.")


def _residual_sources(record: Record, groups: tuple[PhaseSet, ...]) -> dict[int, list[PhaseSet]]:
    """The sets that each residual channel may be the sum of: its own, or any if it stands apart."""
    whole = [group for group in groups if group.kind == "current" and len(group.phases) == 3]
    grouped = {index for group in groups for index in group.members}
    apart = {
        index: whole for index, channel in enumerate(record.analog) if index not in grouped and is_residual(channel)
    }
    return apart | {group.residual: [group] for group in whole if group.residual is not None}


def _corrected_before(record: Record) -> dict[int, str]:
    reasons = {}
    for earlier in earlier_corrections(record.header):
        reasons[earlier.channel] = "Already corrected by desat; it is not corrected twice."
        if earlier.original_channel is not None:
            reasons[earlier.original_channel] = "The as-recorded copy of a channel that desat corrected."
    return reasons
