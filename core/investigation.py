"""All that follows from a record and its review. The window, the report and the commands ask here, so they agree."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from desat.core.analysis import Analysis
from desat.core.correction.results import Correction
from desat.core.ct_sizing.advice import ct_advice, setting_advice
from desat.core.ct_sizing.duty import Duty, duty_of
from desat.core.ct_sizing.settings import CtData
from desat.core.ct_sizing.what_if import FittedCts, Simulated, as_analysis
from desat.core.errors import DesatError
from desat.core.events.bays import saturates
from desat.core.events.model import Event
from desat.core.findings.aligned import AlignedRecord
from desat.core.findings.sentences import capitalised, defect_words
from desat.core.incident.account import Account
from desat.core.incident.alignment import as_member
from desat.core.incident.cross_check import CrossCheck, cross_checks_of
from desat.core.incident.grouping import Incident, Member
from desat.core.incident.summary import summary_of
from desat.core.location.ends import line_end
from desat.core.location.line import LineData
from desat.core.location.locate import Location
from desat.core.location.table import Lines
from desat.core.protection.declaration import Surroundings
from desat.core.protection.elements import ELEMENTS
from desat.core.protection.proposal import Proposal, propose_zone
from desat.core.protection.replay import Replay
from desat.core.protection.sel_replay import RelayReplay, relay_settings
from desat.core.review.model import Review

_NOT_SET = "These are desat's starting values, not the relay's settings. Enter the relay's."


@dataclass(frozen=True, eq=False)
class Investigation:
    analysis: Analysis
    review: Review
    others: Sequence[AlignedRecord] = ()
    lines: Lines | None = None
    miles: bool = False
    """The analyst works in miles."""
    dropped: tuple[str, ...] = ()
    """Why each record that was asked for, and is not here, could not be read."""

    @cached_property
    def account(self) -> Account:
        """Of the open record together with any linked ones."""
        members = [Member(summary_of(self.analysis).with_line(self.review.line))]
        members += [as_member(other, self.analysis) for other in self.others if other.analysis is not self.analysis]
        fault = self._located_fault
        return Account(
            Incident(tuple(members)), self.lines, self.miles, line_end(self.analysis, fault) if fault else None
        )

    @property
    def is_incident(self) -> bool:
        return len(self.account.devices) > 1

    @property
    def line(self) -> LineData | None:
        return self.account.line.data if self.account.line else None

    @property
    def line_source(self) -> str:
        return self.account.line_words

    def settings_of(self, name: str) -> Any:
        """The analyst's; failing that, some to begin from. None where the record offers nothing to set it up with."""
        return getattr(self.review, name) or ELEMENTS[name].starting(self.analysis, Surroundings(self.others))

    def can_replay(self, name: str) -> bool:
        """Whether the record holds what the element needs. Proposing a zone would take too long to ask."""
        sets = self.analysis.circuits.current_sets
        if name == "differential":
            return bool(self.review.differential or len(sets) > 1 or (sets and self.review.others))
        return bool(self.settings_of(name))

    @property
    def can_locate(self) -> bool:
        return any(fault.has_voltage for fault in self.analysis.timeline.faults)

    @property
    def has_ct_sizing(self) -> bool:
        return bool(self.analysis.with_status("corrected", "review") or self.analysis.timeline.defects)

    @cached_property
    def has_relay(self) -> bool:
        """There are an SEL relay's settings to replay."""
        return "TR" in relay_settings(self.analysis.record, self.review.relay)

    @cached_property
    def relay(self) -> RelayReplay:
        """Raises `DesatError` without settings, or for a change that cannot be made."""
        return RelayReplay(self.analysis, self.review.relay)

    @cached_property
    def proposal(self) -> Proposal | None:
        return propose_zone(self.analysis, self.others)

    def replay(self, name: str) -> Replay[Any]:
        """With desat's starting settings where the analyst gave none. Raises `DesatError` where there are none."""
        if (settings := self.settings_of(name)) is None:
            raise DesatError(f"Cannot be judged: it needs {ELEMENTS[name].needs}.")
        replay = ELEMENTS[name].replay(self.analysis, settings, Surroundings(self.others, self.line))
        if getattr(self.review, name):
            return replay
        if replay.recorded.operates_on_load:
            replay = replace(
                replay, verdict="Cannot be judged: desat's starting values do not suit this circuit. Enter the relay's."
            )
        proposed = (
            f"desat proposed this zone, with usual settings. {self.proposal.words}"
            if name == "differential" and self.proposal
            else _NOT_SET
        )
        return replace(replay, cautions=(proposed, *replay.cautions))

    def outcome_words(self, name: str) -> str:
        """With the currents as they stand in the record."""
        outcome = self.replay(name).recorded
        if outcome.trip_s is not None:
            return f"trips at {self.analysis.record.ms(outcome.trip_s):.1f} ms"
        return "does not trip" if outcome.trips is False else "cannot be judged"

    def reported(self) -> list[str]:
        """The elements that the analyst set up; and a proposed zone, if there is evidence for it."""
        names = [name for name in ELEMENTS if getattr(self.review, name)]
        if not self.review.differential and self.has_likely_zone:
            names.insert(0, "differential")
        return [name for name in names if name not in self.review.left_out]

    @cached_property
    def has_likely_zone(self) -> bool:
        """The load confirms it, and the record is not of a relay whose own settings show no differential."""
        relay = relay_settings(self.analysis.record, self.review.relay)
        if "TR" in relay and "87" not in relay.text("TR") and relay.model[1:3] != "87":
            return False
        if not (self.proposal and self.proposal.is_confirmed):
            return False
        return not self.replay("differential").recorded.operates_on_load

    @property
    def _located_fault(self) -> Event | None:
        """The main fault, as the analyst's set saw it, or the distance element's."""
        timeline, distance, chosen = self.analysis.timeline, self.review.distance, self.review.located_set
        chosen = distance.channel if chosen is None and distance else chosen
        group = None if chosen is None else self.analysis.set_of(chosen)
        seen = next((fault for fault in timeline.faults if group and fault.channels == group.phases), timeline.main)
        return seen if seen and seen.kind == "fault" else None

    def location(self) -> Location | None:
        """None without a fault or line data."""
        return self.account.location if self.account.seen_from else None

    def location_of(self, fault: Event) -> Location | None:
        return self.account.located(line_end(self.analysis, fault), fault.start_s) if self.line else None

    @cached_property
    def cross_checks(self) -> list[CrossCheck]:
        return cross_checks_of(self.analysis, self.others)

    def what_if(self, simulated: Simulated) -> "Investigation":
        """In their replays the simulated currents stand for the recorded ones."""
        zone = self.review.differential or (self.proposal and self.proposal.settings)
        review = replace(self.review, differential=zone or None)
        other = replace(self, analysis=as_analysis(self.analysis, simulated), review=review)
        vars(other)["account"] = self.account  # the same line and the same fault
        return other

    def corrective_action(self, cts: FittedCts | None = None) -> list[str]:
        """Sentences; none where the record shows nothing to change."""
        analysis, cts = self.analysis, cts or FittedCts(self.analysis)
        keys = dict.fromkeys(
            self.ct_key(k)
            for k in analysis.with_status("corrected", "review")
            if _surely_saturated(analysis.channels[k])
        )
        words = [sentence for key in keys for sentence in ct_advice(cts, key, self.ct_data(key))]
        words = list(dict.fromkeys(words[::-1]))[::-1]  # a caveat that they share stands once, after them
        tripped = any(change.signal == "trip" and change.state for change in analysis.timeline.changes)
        # With desat's own settings, a trip of the replay is no problem unless the relay tripped too.
        for name in (name for name in self.reported() if getattr(self.review, name) or tripped):
            with suppress(DesatError):
                settings = self.settings_of(name)
                words += filter(
                    None, [setting_advice(analysis, self.replay(name), getattr(settings, "delay_cycles", 0.25))]
                )
        return words + [
            f"{capitalised(defect_words(analysis, defect))}. {defect.evidence}" for defect in analysis.timeline.defects
        ]

    def ct_key(self, index: int) -> int:
        """A set's CTs are alike, and share their data."""
        group = self.analysis.set_of(index)
        return group.phases[0] if group and index in group.phases else index

    def ct_data(self, index: int) -> CtData:
        return dict(self.review.cts).get(self.ct_key(index), CtData())

    def duty(self, index: int) -> Duty | str:
        return duty_of(self.analysis, index, self.ct_data(index))


def _surely_saturated(correction: Correction) -> bool:
    """And by a core of its own. A current that may be healthy calls for no new CT."""
    return bool(correction.detections) and any(s.assessment.is_sure and saturates(s) for s in correction.segments)
