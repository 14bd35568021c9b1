"""Replay any relay, and give a verdict only where the record supports one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.numerics import Floats
from desat.core.protection.elements.distance import Impedances, under_reach
from desat.core.protection.elements.phasors import Input
from desat.core.protection.logic.causes import Trip, trip_of, unknown_causes
from desat.core.protection.logic.equations import OFF
from desat.core.protection.logic.rules import Logic, inputs_of
from desat.core.protection.logic.scheme import TRIP_CONDITION
from desat.core.protection.relay import Measured, Readings, Relay
from desat.core.protection.zone_check import ZoneCheck, check_zone

Doubt = Literal[
    "unmeasurable", "partly unmeasurable", "operates on load", "still timing", "unknown bits", "refuted",
    "left as recorded", "within the band",
]  # fmt: skip
"""Why there is no verdict. `words` has the sentence for each."""
Effect = Literal["false trip", "no trip", "delayed", "hastened"]
"""What CT saturation did to the relay."""
Version = tuple[Case, ...]
"""The case that a run takes for each of the relay's inputs."""

CASES: tuple[Case, Case] = ("recorded", "corrected")
"""The two versions that every verdict and chart is given for."""

_EDGES: tuple[Case, Case] = ("low", "high")
_LEAST_COVER = 0.9
"""If less than this share of the fault's time can be measured, a trip may have been missed."""
_AGREES_WITHIN_CYCLES = 0.5
"""Two processing intervals, and the filters' small differences."""
_MATTERS_CYCLES = 1.0
"""A trip that saturation moves by less is not held against a CT."""


@dataclass(frozen=True)
class Verdict:
    """Whether the relay trips on one version of the currents."""

    trips: bool | None
    """Whether the relay trips. None where the record cannot decide it."""
    trip_s: float | None = None
    doubt: Doubt | None = None
    hangs_on: tuple[str, ...] = ()
    """The bits that are not known, where they are the doubt."""


@dataclass(frozen=True)
class ElementTimes:
    """When a bit first comes on, in the relay and in the replay. None is never."""

    name: str
    is_recorded: bool
    is_replayed: bool
    relay_s: float | None
    recorded_s: float | None = None
    corrected_s: float | None = None


class Run(NamedTuple):
    """One pass of the currents through the elements and the logic."""

    measured: Measured
    logic: Logic


def _first_s(logic: Logic, name: str) -> float | None:
    ticks = np.flatnonzero(logic.bit(name) == 1)
    return float(logic.time_s[ticks[0]]) if len(ticks) else None


class Replay:
    """A relay on one record. Each run is made when it is first needed."""

    def __init__(self, analysis: Analysis, relay: Relay, *, is_simulated: bool = False) -> None:
        """Set up a replay of one relay on a record.

        `is_simulated` says that the record's currents are another CT's, which the recorded bits never saw.
        """
        self.analysis, self.relay, self.is_simulated = analysis, relay, is_simulated
        self.as_set = Replay(analysis, relay.as_set, is_simulated=is_simulated) if relay.as_set else self
        self._runs: dict[Version, Run] = {}

    # Runs

    def _version(self, *by_end: Case) -> Version:
        """Return the version in which the relay's sets take these cases in turn."""
        return tuple(
            by_end[at % len(by_end)] if aligned.analysis.differs_as(index, by_end[at % len(by_end)]) else "recorded"
            for at, end in enumerate(self.relay.ends)
            for aligned, index in end
        )

    def run(self, case: Case) -> Run:
        """Return the run in which every input takes one case."""
        return self._run(self._version(case))

    def _run(self, version: Version) -> Run:
        if version not in self._runs:
            relay, scheme = self.relay, self.relay.scheme
            found = relay.measure(dict(zip(relay.inputs, version, strict=True)))
            same_samples = not self.is_simulated and set(version) <= {"recorded"}
            given = dict(self._taken_from_the_record(set(found.bits), same_samples)) | dict(found.bits)
            first_states = relay.recorded.first_states if relay.recorded else {}
            logic = Logic(relay.time_s, scheme.rules, given, first_states, scheme.order, found.quantities, found.curves)
            self._runs[version] = Run(found, logic)
        return self._runs[version]

    def _taken_from_the_record(self, measured: set[str], same_samples: bool) -> Iterator[tuple[str, Floats]]:
        """Yield each recorded bit that neither a measurement nor a change could have altered."""
        recorded, scheme, before = self.relay.recorded, self.relay.scheme, self.as_set.relay.scheme
        changed = {name for name, rule in scheme.rules.items() if rule == OFF or rule != before.rules.get(name)}
        live = measured | changed | {TRIP_CONDITION}
        for name, bit in recorded.known.items() if recorded else ():
            feeding = scheme.feeding(name)
            roots = (root for root in feeding if root not in scheme.rules)
            if live.isdisjoint(feeding) and all(
                scheme.may_be_taken_from_the_record(root, same_samples=same_samples) for root in roots
            ):
                yield name, bit

    @property
    def has_corrections(self) -> bool:
        """Whether any of the relay's currents was rebuilt."""
        return self._version("corrected") != self._version("recorded")

    def readings(self, case: Case) -> Readings | None:
        """Return what the main element measured, for a plot."""
        return self.run(case).measured.readings

    # Verdicts

    def _verdict(self, version: Version) -> Verdict:
        (found, logic), time_s, cycle_s = self._run(version), self.relay.time_s, 1 / self.analysis.frequency_hz
        measurable = np.ones(len(time_s), bool) if found.measurable is None else found.measurable
        if not measurable.any():
            return Verdict(None, doubt="unmeasurable")
        start_s, end_s = self._span_of_interest
        load = measurable & (time_s < start_s - 0.1 * cycle_s)
        if found.picked_up is not None and load.any() and found.picked_up[load].mean() > 0.5:
            return Verdict(None, doubt="operates on load")
        if (trip_s := _first_s(logic, TRIP_CONDITION)) is not None:
            return Verdict(True, trip_s)
        if logic.bit(TRIP_CONDITION).any():
            return Verdict(None, doubt="unknown bits", hangs_on=unknown_causes(logic, self.relay.scheme))
        during = (time_s >= min(start_s + 1.1 * cycle_s, end_s)) & (time_s <= end_s + cycle_s / 2)
        if during.any() and measurable[during].mean() < _LEAST_COVER:
            return Verdict(None, doubt="partly unmeasurable")
        return Verdict(None, doubt="still timing") if found.is_still_timing else Verdict(False)

    @cached_property
    def _span_of_interest(self) -> tuple[float, float]:
        """The first event; failing one, the time for which the current is largest. Before it there is only load."""
        analysis, record, timeline = self.analysis, self.analysis.record, self.analysis.timeline
        indexes = [index for aligned, index in self.relay.inputs if aligned.analysis is analysis]
        if seen := [found for index in indexes for found in timeline.seen_by(index)] or list(timeline.views):
            first = min(seen, key=lambda found: found.start_s)
            return first.start_s, record.duration_s if first.end_s is None else first.end_s
        if not indexes:
            return 0.0, record.duration_s
        size = np.abs(np.nan_to_num(max((record.analog[k] for k in indexes), key=lambda one: one.peak).values))
        strong, cycle_s = record.time_s[size >= 0.7 * size.max()], 1 / analysis.frequency_hz
        if strong[0] < cycle_s and not any(analysis.channels[index].segments for index in indexes):
            return record.duration_s, record.duration_s
        return max(strong[0] - cycle_s / 2, 0), strong[-1]

    @cached_property
    def recorded(self) -> Verdict:
        """The verdict on the samples as they were recorded."""
        is_unfounded = self.is_refuted and self.as_set is not self
        return Verdict(None, doubt="refuted") if is_unfounded else self._verdict(self._version("recorded"))

    def _verdicts(self, *versions: Version) -> list[Verdict]:
        return [self._verdict(version) for version in dict.fromkeys(versions)]

    @cached_property
    def band_edges(self) -> list[Verdict]:
        """The verdicts at the edges of the sets' bands. Two ends' errors add up most where they are opposite."""
        return self._verdicts(*(self._version(*pair) for pair in product(_EDGES, _EDGES)))

    @cached_property
    def edges(self) -> list[Verdict]:
        """The verdicts that must agree with the corrected one.

        A zone sums its ends' errors, and accurate currents seldom lie at their worst edges at every sample together.
        So there a change within the band earns a caution, and does not take the verdict away.
        """
        is_rough = any(aligned.analysis.assessment([k]).grade == "approximate" for aligned, k in self.relay.inputs)
        with_doubtful = self._verdicts(self._version("every estimate"))
        return with_doubtful + (self.band_edges if is_rough or not self.relay.zone else [])

    @cached_property
    def corrected(self) -> Verdict:
        """The verdict behind sound CTs. It must hold throughout the band of the corrected currents."""
        if self.is_refuted:
            return Verdict(None, doubt="refuted")
        middle = self._verdict(self._version("corrected"))
        if middle.trips is None:
            return middle
        for aligned, index in self.relay.inputs:
            until_s = None if middle.trip_s is None else middle.trip_s - aligned.lead_s
            if not aligned.analysis.is_bounded(index, until_s):
                return Verdict(None, doubt="left as recorded")
        if any(edge.trips != middle.trips for edge in self.edges):
            is_left = any(not aligned.analysis.assessment([k]).is_estimated for aligned, k in self.relay.inputs)
            return Verdict(None, doubt="left as recorded" if is_left else "within the band")
        return middle

    @property
    def delay_s(self) -> float | None:
        """How much later it trips as recorded. None unless it trips both ways."""
        before, after = self.recorded.trip_s, self.corrected.trip_s
        return None if before is None or after is None else before - after

    def _effect_between(self, seen: Verdict, sound: Verdict) -> Effect | None:
        if seen.trips is None or sound.trips is None:
            return None
        if seen.trip_s is None or sound.trip_s is None:
            return None if seen.trips == sound.trips else "false trip" if seen.trips else "no trip"
        if abs(seen.trip_s - sound.trip_s) * self.analysis.frequency_hz <= _MATTERS_CYCLES:
            return None
        return "delayed" if seen.trip_s > sound.trip_s else "hastened"

    def agrees_with_sound_cts(self, verdict: Verdict) -> bool:
        """Return whether a verdict, such as one behind another CT, is what the relay does behind sound ones."""
        return verdict.trips is not None and self._effect_between(verdict, self.corrected) is None

    @property
    def effect(self) -> Effect | None:
        """What saturation did to the relay. None if nothing that matters, or nothing sure."""
        effect = self._effect_between(self.recorded, self.corrected)
        # A trip for a fault outside the zone is wrong whenever it comes, so no CT is blamed for its time.
        is_unwanted = effect in ("delayed", "hastened") and self.zone is not None and self.zone.fault_is == "outside"
        return None if is_unwanted else effect

    @cached_property
    def blamed(self) -> list[Input]:
        """The currents whose correction makes the difference, where saturation had an effect."""
        if self.effect is None:
            return []
        sound, seen = self._version("corrected"), self._version("recorded")
        saturated = [
            at
            for at, (aligned, index) in enumerate(self.relay.inputs)
            if sound[at] != "recorded" and any(s.is_notable for s in aligned.analysis.channels[index].segments)
        ]

        def differs(version: Version, at: int, case: Case, otherwise: Verdict) -> bool:
            verdict = self._verdict((*version[:at], case, *version[at + 1 :]))
            return self._effect_between(verdict, otherwise) is not None

        # Each CT whose error alone does the harm; failing any, each whose correction alone undoes it.
        culprits = [at for at in saturated if differs(sound, at, "recorded", self.corrected)]
        culprits = culprits or [at for at in saturated if differs(seen, at, "corrected", self.recorded)]
        return [self.relay.inputs[at] for at in culprits or saturated]

    @property
    def under_reach(self) -> float | None:
        """The share by which saturation made the fault look farther away. None without a distance element."""
        recorded, corrected, in_a_zone = *map(self.readings, CASES), self.run("corrected").measured.picked_up
        if isinstance(recorded, Impedances) and isinstance(corrected, Impedances) and in_a_zone is not None:
            return under_reach(recorded, corrected, in_a_zone)
        return None

    @cached_property
    def zone(self) -> ZoneCheck | None:
        """What the load and the fault say of the relay's differential zone, if it has one."""
        return check_zone(self.analysis, self.relay.zone) if self.relay.zone else None

    # The replay beside the relay's own bits

    @cached_property
    def trip(self) -> Trip | None:
        """The relay's own trip, with its cause, by its recorded bits."""
        return self.relay.recorded.trip() if self.relay.recorded else None

    @property
    def knows_its_trip(self) -> bool:
        """Whether the record holds this relay's own trip bit."""
        return self.relay.recorded is not None and self.relay.recorded.has_trip_bit

    def replayed_trip(self, case: Case) -> Trip | None:
        """Return the replay's trip, with its cause."""
        logic = self.run(case).logic
        trip_s = _first_s(logic, TRIP_CONDITION)
        return None if trip_s is None else trip_of(logic, self.relay.scheme, trip_s)

    def _agree(self, one_s: float | None, other_s: float | None) -> bool:
        if one_s is None or other_s is None:
            return one_s is other_s
        return abs(one_s - other_s) * self.analysis.frequency_hz < _AGREES_WITHIN_CYCLES

    @cached_property
    def mismatch(self) -> Verdict | None:
        """The replay of the record as it stands and as it was set, if that does not match the relay's own trip."""
        if self.as_set is not self:
            return self.as_set.mismatch
        if not self.knows_its_trip or self.is_simulated:
            return None
        ours = self._verdict(self._version("recorded"))
        return None if ours.trips is None or self._agree(self.trip.time_s if self.trip else None, ours.trip_s) else ours

    @property
    def is_refuted(self) -> bool:
        """Whether the replay does not even trip when the relay did, or the other way about."""
        return self.mismatch is not None and self.mismatch.trips != (self.trip is not None)

    def _times(self, name: str) -> ElementTimes:
        runs, scheme, recorded = (self.run("recorded"), self.run("corrected")), self.relay.scheme, self.relay.recorded
        is_replayed = not set(runs[0].measured.bits).isdisjoint(scheme.feeding(name)) or scheme.rules.get(name) == OFF
        # A bit that may have come on is not known, which is not the same as never.
        is_replayed = is_replayed and not any(0 < run.logic.bit(name).max() < 1 for run in runs)
        times = (_first_s(run.logic, name) if is_replayed else None for run in runs)
        is_recorded = recorded is not None and name in recorded.bits
        return ElementTimes(name, is_recorded, is_replayed, recorded.first_s(name) if recorded else None, *times)

    @cached_property
    def elements(self) -> list[ElementTimes]:
        """The elements that are switched on; then the recorded ones on the way to the trip that are not modelled."""
        schemes = (self.as_set.relay.scheme, self.relay.scheme)
        names = [name for scheme in schemes for name in (*scheme.supervision, *scheme.elements)]
        names += [name for name in self.from_the_record if not self.relay.scheme.is_independent(name)]
        return [self._times(name) for name in dict.fromkeys(names)]

    @cached_property
    def disagreements(self) -> list[ElementTimes]:
        """The elements whose bits in the relay differ from the replay of the record as it stands and as it was set."""
        compared = (times for times in self.as_set.elements if times.is_recorded and times.is_replayed)
        return [times for times in compared if not self._agree(times.relay_s, times.recorded_s)]

    @cached_property
    def from_the_record(self) -> list[str]:
        """The inputs of the trip logic that the run as recorded takes from the record."""
        (found, logic), names, recorded = self.run("recorded"), [TRIP_CONDITION], self.relay.recorded
        for name in names:
            inputs = [] if name in logic.given else inputs_of(self.relay.scheme.rules.get(name, OFF))
            names += [new for new in dict.fromkeys(inputs) if new not in names]
        taken = (name for name in names if name in logic.given and name not in found.bits)
        return [name for name in taken if recorded and name in recorded.bits and logic.rules.get(name) != OFF]
