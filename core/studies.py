"""The studies that a review calls for. The window and the report both ask here, so they cannot differ."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from desat.core.analysis import Analysis
from desat.core.cure.advice import ct_advice, setting_advice
from desat.core.cure.duty import Duty, duty_of
from desat.core.cure.what_if import FittedCts, Simulated, as_analysis
from desat.core.errors import DesatError
from desat.core.files.relay_settings import stated_line
from desat.core.findings.sentences import capitalised, defect_words
from desat.core.findings.witness import Witness, witnesses_of
from desat.core.heap.account import Account
from desat.core.heap.digest import digest_of
from desat.core.heap.grouping import Incident, Member
from desat.core.linked import Linked
from desat.core.location.ends import LineEnd, line_end, line_in
from desat.core.location.locate import Location, locate
from desat.core.location.table import Line, Lines
from desat.core.protection.differential import replay_differential
from desat.core.protection.distance import replay_distance
from desat.core.protection.earth_fault import replay_earth_fault
from desat.core.protection.overcurrent import replay_overcurrent
from desat.core.protection.proposal import Proposal, propose_zone
from desat.core.protection.replay import Replay
from desat.core.protection.starting import starting_distance, starting_earth_fault, starting_overcurrent
from desat.core.review.model import Review
from desat.core.settings import CtData, LineData
from desat.core.timeline.model import Event

ELEMENTS = {
    "differential": "Differential",
    "earth_fault": "Restricted earth fault",
    "distance": "Distance",
    "overcurrent": "Overcurrent",
}
"""By their names in a review."""
_STARTING = {"earth_fault": starting_earth_fault, "distance": starting_distance, "overcurrent": starting_overcurrent}


@dataclass(frozen=True, eq=False)
class Studies:
    analysis: Analysis
    review: Review
    others: Sequence[Linked] = ()
    lines: Lines | None = None
    miles: bool = False
    """The analyst works in miles."""

    @cached_property
    def listed_line(self) -> Line | None:
        record, main = self.analysis.record, self.analysis.timeline.main
        stations = [own.analysis.record.station for own in self.others]
        hints = f"{main.name if main else ''} {record.name}"
        return self.lines.between(record.station, stations, hints) if self.lines else None

    @property
    def line(self) -> LineData | None:
        """As typed; failing that, from the table of lines, or as the record's own settings have it."""
        line = (
            self.review.line
            or (self.listed_line and self.listed_line.data)
            or line_in(self.analysis.record, miles=self.miles)
        )
        return line and replace(line, in_miles=line.in_miles or self.miles)

    @property
    def line_source(self) -> str:
        if self.review.line or self.line is None:
            return ""
        if self.listed_line:
            return f"The line data are those of {self.listed_line.name} in the table of lines."
        stated = stated_line(str(self.analysis.record.header))
        unit = "" if stated and stated.unit else f"; its length is taken to be in {'miles' if self.miles else 'km'}"
        return f"The line data are the relay's own settings{unit}."

    def settings_of(self, name: str) -> Any:
        """The analyst's; failing that, some to begin from. None where the record offers nothing to set it up with."""
        if stored := getattr(self.review, name):
            return stored
        if name == "differential":
            return self.proposal and self.proposal.settings
        return _STARTING[name](self.analysis)

    def can_replay(self, name: str) -> bool:
        """Whether the record holds what the element needs."""
        sets = self.analysis.circuits.current_sets
        if name == "differential":
            return bool(self.review.differential or len(sets) > 1 or (sets and self.review.others))
        has_voltages = any(own.voltages for own in sets)
        return bool(getattr(self.review, name) or ((name != "distance" or has_voltages) and self.settings_of(name)))

    @property
    def can_locate(self) -> bool:
        return any(own.has_voltage for own in self.analysis.timeline.faults)

    @property
    def has_a_cure(self) -> bool:
        return bool(self.analysis.with_status("corrected", "review") or self.analysis.timeline.defects)

    @cached_property
    def proposal(self) -> Proposal | None:
        """An incident's other records came unasked, so a zone within the open one is likelier to be its relay's."""
        in_incident = any(own.lead_s is not None for own in self.review.others)
        if in_incident and (own := propose_zone(self.analysis, ())) and own.is_confirmed:
            return own
        return propose_zone(self.analysis, self.others)

    def replay(self, name: str) -> Replay[Any]:
        """Raises `DesatError` where it cannot even be set up."""
        analysis, review = self.analysis, self.review
        if name == "differential":
            return self._differential()
        if name == "earth_fault" and review.earth_fault:
            return replay_earth_fault(analysis, review.earth_fault)
        if name == "overcurrent" and review.overcurrent:
            return replay_overcurrent(analysis, review.overcurrent)
        if name == "distance" and review.distance and self.line:
            return replay_distance(analysis, review.distance, self.line)
        raise DesatError(
            "Cannot be judged: enter the line's data." if name == "distance" else "Cannot be judged: it is not set up."
        )

    def outcome_words(self, name: str) -> str:
        """With the currents as they stand in the record."""
        outcome = self.replay(name).recorded
        if outcome.trip_s is not None:
            return f"trips at {1000 * (outcome.trip_s - self.analysis.record.trigger_s):.1f} ms"
        return "does not trip" if outcome.trips is False else "cannot be judged"

    def _differential(self) -> Replay[Any]:
        if self.review.differential:
            return replay_differential(self.analysis, self.review.differential, self.others)
        if (proposal := self.proposal) is None:
            raise DesatError("Cannot be judged: a zone needs two sets of currents. Add the other end's record.")
        found = replay_differential(self.analysis, proposal.settings, self.others)
        return replace(
            found, cautions=(f"desat proposed this zone, with usual settings. {proposal.words}", *found.cautions)
        )

    def reported(self) -> list[str]:
        """The elements that the analyst set up; and a proposed zone, if the load confirms it."""
        names = [name for name in ELEMENTS if getattr(self.review, name)]
        if not self.review.differential and self.proposal and self.proposal.is_confirmed:
            names.insert(0, "differential")
        return [name for name in names if name not in self.review.left_out]

    def location(self) -> Location | None:
        """Of the main fault, as the distance element's set saw it. None without a fault or line data."""
        timeline, distance = self.analysis.timeline, self.review.distance
        group = self.analysis.set_of(distance.channel) if distance else None
        seen = next((own for own in timeline.faults if group and own.channels == group.phases), timeline.main)
        return self.location_of(seen) if seen and seen.kind == "fault" else None

    def location_of(self, fault: Event) -> Location | None:
        if (line := self.line) is None:
            return None
        others = [self._end(own.analysis, seen) for own in self.others if (seen := self._same_fault(own, fault))]
        return locate(self._end(self.analysis, fault), line, others)

    def _end(self, analysis: Analysis, fault: Event) -> LineEnd:
        end = line_end(analysis, fault)
        return self.listed_line.with_ratios(end) if self.listed_line else end

    def _same_fault(self, linked: Linked, fault: Event) -> Event | None:
        """Whatever the clocks say, the two records' main faults are taken for one, and the others are timed from it."""
        here, there = self.analysis.timeline.main, linked.analysis.timeline.main
        if linked.analysis is self.analysis or here is None or there is None:
            return None
        leaders, near_s = (event[0] for event in linked.analysis.timeline.events), 3 / self.analysis.frequency_hz
        leads = (linked.lead_s, here.start_s - there.start_s)
        faults = [own for own in leaders if own.kind == "fault"]
        return next(
            (own for lead_s in leads for own in faults if abs(own.start_s + lead_s - fault.start_s) < near_s), None
        )

    @cached_property
    def account(self) -> Account | None:
        """Of the open record together with the linked ones; None without any."""
        others = [own for own in self.others if own.analysis is not self.analysis]
        members = (
            [Member(replace(digest_of(self.analysis, self.analysis.record.name), line=self.line))] if others else []
        )
        for own in others:
            basis = own.basis + f", then moved {own.shift_ms:g} ms by the analyst" * bool(own.shift_ms)
            members.append(Member(digest_of(own.analysis, own.analysis.record.name), own.lead_s, basis))
        return Account(Incident(tuple(members)), located=self.location()) if members else None

    @cached_property
    def witnesses(self) -> list[Witness]:
        return witnesses_of(self.analysis, self.others)

    def what_if(self, simulated: Simulated) -> "Studies":
        """In their replays the simulated currents stand for the recorded ones."""
        zone = self.review.differential or (self.proposal and self.proposal.settings)
        review = replace(self.review, differential=zone or None)
        return replace(self, analysis=as_analysis(self.analysis, simulated), review=review)

    def corrective_action(self, cts: FittedCts | None = None) -> list[str]:
        """Sentences; none where the record shows nothing to change."""
        analysis, cts = self.analysis, cts or FittedCts(self.analysis)
        keys = dict.fromkeys(
            self.ct_key(k) for k in analysis.with_status("corrected", "review") if analysis.channels[k].detections
        )
        words = [own for key in keys for own in ct_advice(cts, key, self.ct_data(key))]
        words = list(dict.fromkeys(words[::-1]))[::-1]  # a caveat that they share stands once, after them
        for name in self.reported():
            with suppress(DesatError):
                settings = self.settings_of(name)
                words += filter(
                    None, [setting_advice(analysis, self.replay(name), getattr(settings, "delay_cycles", 0.25))]
                )
        return words + [
            f"{capitalised(defect_words(analysis, own))}. {own.evidence}" for own in analysis.timeline.defects
        ]

    def ct_key(self, index: int) -> int:
        """A set's CTs are alike, and share their data."""
        group = self.analysis.set_of(index)
        return group.phases[0] if group and index in group.phases else index

    def ct_data(self, index: int) -> CtData:
        return dict(self.review.cts).get(self.ct_key(index), CtData())

    def duty(self, index: int) -> Duty | str:
        return duty_of(self.analysis, index, self.ct_data(index))
