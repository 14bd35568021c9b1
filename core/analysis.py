"""Analyse a record: its circuits, the correction of each set, then its timeline."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from desat.core.circuits.frequency import LineFrequency, line_frequency
from desat.core.circuits.model import Circuits, PhaseSet
from desat.core.circuits.recognise import recognise
from desat.core.correction.assessment import Assessment, worst_of
from desat.core.correction.correct_record import RecordCorrector
from desat.core.correction.relations.balance import CurrentBalance, balance_of
from desat.core.correction.results import Correction, Method, Status
from desat.core.errors import DesatError, Progress, ignore_progress
from desat.core.events.build import build_timeline
from desat.core.events.model import Timeline
from desat.core.events.signals import status_changes
from desat.core.measuring.phasors import Meter
from desat.core.measuring.quantities import quantity
from desat.core.numerics import Floats, one_thread
from desat.core.records.edits import Edits
from desat.core.records.record import Record

Case = Literal["recorded", "corrected", "low", "high", "every estimate"]
"""A version of a current. Low and high are the edges of the 90 % band: too little correction, and too much.
The last also takes the estimates that were left for review.
"""
_NO_EDITS = Edits()
_LARGEST_PEAK_A = 700e3
"""A fully offset fault of 250 kA, which is more than a large generator's breaker is rated for."""
_RMS_SCALED = "The values are RMS-scaled, as in the relay's report. desat's figures allow for that."


class Origin(NamedTuple):
    """An instant from which time is counted, and the words for an axis that counts from it."""

    time_s: float
    label: str

    def ms(self, time_s: float) -> float:
        """Return a time in milliseconds from this instant."""
        return round(1000 * (time_s - self.time_s), 6) + 0.0


@dataclass(frozen=True, eq=False)
class Analysis:
    """A record with its corrections, its circuits and its events. It never changes once it is made."""

    record: Record = field(repr=False)
    channels: tuple[Correction, ...]
    """One for each analog channel, in the record's order."""
    edits: Edits
    method: Method
    frequency_hz: float
    circuits: Circuits = field(repr=False)
    warnings: tuple[str, ...]
    """The record's, and what the analysis had to assume."""
    corrector: RecordCorrector | None = field(default=None, repr=False)
    """What made the corrections, kept so that an edit refits little. None until the record has been analysed."""

    def with_status(self, *statuses: str) -> list[int]:
        return [index for index, channel in enumerate(self.channels) if channel.status in statuses]

    @property
    def origin(self) -> Origin:
        """What sentences, charts and reports count time from: the main event's start, or else the trigger."""
        main = self.timeline.main
        if main is None or main.began_before_record:
            return Origin(self.record.trigger_s, f"ms from the {self.record.origin}")
        return Origin(main.start_s, f"ms after the {main.kind} began")

    @property
    def status(self) -> Status:
        """The one that most needs attention."""
        if self.having("review", "rejected"):
            return "review"
        return "corrected" if self.with_status("corrected") else "clean" if self.with_status("clean") else "skipped"

    def set_of(self, index: int) -> PhaseSet | None:
        return self.circuits.set_of(index)

    @property
    def is_filtered(self) -> bool:
        """The relay has filtered the samples to the line frequency."""
        return bool(self.corrector and self.corrector.warning)

    @cached_property
    def meter(self) -> Meter:
        return Meter(self.record.time_s, self.frequency_hz, self.record.breaks, self.is_filtered)

    def differs_as(self, index: int, case: Case) -> bool:
        """Return whether one version of a channel can differ from what was recorded."""
        correction = self.channels[index]
        is_left = case == "every estimate" and bool(correction.segments)
        return case != "recorded" and (is_left or correction.values is not self.record.analog[index].values)

    def is_bounded(self, index: int, until_s: float | None = None) -> bool:
        """Return whether every doubtful part of a current, up to some time, has an estimate with a range."""
        segments = self.channels[index].segments
        return all(s.assessment.is_bounded for s in segments if until_s is None or s.start_s <= until_s)

    def values(self, index: int, case: Case) -> Floats:
        """Return one version of a channel's samples."""
        recorded, correction = self.record.analog[index].values, self.channels[index]
        if case == "every estimate":
            return correction.with_every_estimate()
        if case in ("recorded", "corrected") or not correction.corrected_segments:
            return recorded if case == "recorded" else correction.values
        values = correction.values.copy()
        for segment in correction.corrected_segments:
            direction = np.sign(np.nan_to_num(segment.rebuilt - recorded[segment.samples]))
            values[segment.samples] += (
                (1 if case == "high" else -segment.assessment.low_side) * direction * segment.band
            )
        return values

    def assessment(self, indexes: Iterable[int], start_s: float = 0.0, end_s: float | None = None) -> Assessment:
        """Return the worst of some channels, over a span or the whole record."""
        samples = slice(*np.searchsorted(self.record.time_s, [start_s, np.inf if end_s is None else end_s]))
        return worst_of(self.channels[index].assessment(samples) for index in indexes)

    def having(self, *names: str) -> list[int]:
        """Return the channels with a segment whose assessment has one of these names."""
        return [
            k for k, channel in enumerate(self.channels) if any(s.assessment.name in names for s in channel.segments)
        ]

    @cached_property
    def balances(self) -> tuple[CurrentBalance, ...]:
        """Kirchhoff's check of the correction: each relation among saturated CTs, with those between sets first."""
        found = (
            balance_of(relation, self.channels) for relation in (self.corrector.relations if self.corrector else ())
        )
        return tuple(sorted(filter(None, found), key=lambda balance: len(balance.relation.sets) == 1))

    @cached_property
    def timeline(self) -> Timeline:
        currents = [index for index, role in enumerate(self.circuits.roles) if not role.why_not_a_current]
        corrected = {index: self.channels[index] for index in currents}
        if self.corrector is None or not self.corrector.frequency.is_usable:
            return Timeline(changes=status_changes(self.record))
        with one_thread(len(self.record.time_s)):
            return build_timeline(
                self.circuits, self.frequency_hz, corrected, self.edits.events, filtered=self.is_filtered
            )


def analyse(
    record: Record,
    edits: Edits = _NO_EDITS,
    *,
    method: Method = "desat",
    accurate_only: bool = False,
    previous: Analysis | None = None,
    progress: Progress = ignore_progress,
) -> Analysis:
    """Detect and correct CT saturation. `previous`, of the same record, saves redoing what the edits leave alone."""
    if problem := edits.problem(len(record.analog)):
        raise DesatError(f"{record.name}: {problem}")
    edits = replace(edits, accurate_only=True) if accurate_only else edits
    frequency = LineFrequency(edits.frequency_hz) if edits.frequency_hz else line_frequency(record)
    frequency_hz = frequency.hz
    with one_thread(len(record.time_s)):
        if previous and previous.corrector and _same_groundwork(previous, record, edits, method):
            circuits, corrector = previous.circuits, previous.corrector
        else:
            circuits = recognise(record, frequency_hz, edits)
            corrector = RecordCorrector(circuits, frequency, edits, method, progress)
        channels = corrector.corrected(edits, progress)
    scaled = _RMS_SCALED if circuits.is_rms_scaled else None
    warnings = (
        *record.warnings,
        *filter(None, [frequency.note, corrector.warning, scaled, _impossible_ratio(circuits)]),
    )
    return Analysis(record, channels, edits, method, frequency_hz, circuits, warnings, corrector)


def _impossible_ratio(circuits: Circuits) -> str | None:
    """Return a question about a ratio that makes a current larger than any network gives."""
    for index, (channel, ratio) in enumerate(zip(circuits.record.analog, circuits.ratios, strict=True)):
        scale = circuits.scale(index)
        if ratio and ratio.side == "S" and scale.unit == "A" and channel.peak * scale.factor > _LARGEST_PEAK_A:
            return (
                f"The ratio {ratio.primary:g}:{ratio.secondary:g} makes {circuits.record.label(index)} reach "
                f"{quantity(channel.peak * scale.factor, 'A')}, which no network gives. Were the values primary "
                "already? If so, set their side to primary under Circuits."
            )
    return None


def _same_groundwork(previous: Analysis, record: Record, edits: Edits, method: Method) -> bool:
    def groundwork(given: Edits) -> object:
        return (
            given.frequency_hz,
            given.circuits,
            given.accurate_only,
            [(k, c.include) for k, c in given.channels if c.include is not None],
        )

    return previous.record is record and previous.method == method and groundwork(previous.edits) == groundwork(edits)


def unanalysed(record: Record, edits: Edits = _NO_EDITS) -> Analysis:
    """Return a stand-in that lets a record be viewed while its analysis runs."""
    channels = tuple(Correction("skipped", "Not analysed yet.", channel.values) for channel in record.analog)
    frequency_hz = edits.frequency_hz or line_frequency(record).hz
    return Analysis(
        record, channels, edits, "desat", frequency_hz, recognise(record, frequency_hz, edits), record.warnings
    )
