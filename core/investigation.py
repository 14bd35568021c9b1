"""All that follows from a record and its review. The window, the report and the commands ask here, so they agree."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.correction.results import Correction
from desat.core.ct_sizing.advice import Sizing, sizing_of
from desat.core.ct_sizing.duty import Duty, duty_of
from desat.core.ct_sizing.least_ct import least_ct_words
from desat.core.ct_sizing.nameplate import Nameplate, nameplate_of, with_stated_winding
from desat.core.ct_sizing.new_ct import rated_amperes, with_new_cts
from desat.core.ct_sizing.setting_advice import setting_advice
from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.ct_sizing.what_if import FittedCts, Simulated, as_analysis
from desat.core.errors import DesatError
from desat.core.events.bays import saturates
from desat.core.events.model import Event
from desat.core.findings.sentences import defect_words
from desat.core.incident.account import Account
from desat.core.incident.alignment import as_member, open_others
from desat.core.incident.cross_check import CrossCheck, cross_checks_of
from desat.core.incident.glance import Glance, glance_of
from desat.core.incident.grouping import Incident, Member
from desat.core.incident.operation import Operation, assessed, combined
from desat.core.incident.summary import summary_of
from desat.core.location.ends import line_end
from desat.core.location.line import LineData
from desat.core.location.locate import Location
from desat.core.location.table import Lines
from desat.core.measuring.quantities import and_listed, capitalised
from desat.core.protection.makers import has_relay, own_relay, settings_beside
from desat.core.protection.makers.generic import ELEMENTS
from desat.core.protection.makers.generic.declaration import Surroundings
from desat.core.protection.makers.generic.proposal import Proposal, propose_zone
from desat.core.protection.relay import Relay, RelayChoices
from desat.core.protection.replay import Replay, Verdict
from desat.core.protection.words import misfit_words, outcome_words
from desat.core.review.model import Review
from desat.core.review.stored import load_review, review_path

OWN_RELAY = "relay"
"""The name, beside those of the generic elements, of the relay with its own settings and logic."""
_NOT_SET = "These are default values, not the relay's settings. Enter the relay's."


class Outcome(NamedTuple):
    """What a relay does behind other CTs."""

    trips: bool | None
    trip_s: float | None
    words: str


@dataclass(frozen=True, eq=False)
class Investigation:
    """A record with its review and its linked records. Each answer is worked out when it is first asked for."""

    analysis: Analysis
    review: Review
    others: Sequence[AlignedRecord] = ()
    lines: Lines | None = None
    miles: bool = False
    """The analyst works in miles."""
    dropped: tuple[str, ...] = ()
    """Why each record that was asked for, and is not here, could not be read."""
    is_simulated: bool = False
    """The record's currents are those of a what-if."""

    @cached_property
    def account(self) -> Account:
        """Of the open record together with any linked ones."""
        members = [Member(summary_of(self.analysis).with_line(self.review.line))]
        members += [as_member(other, self.analysis) for other in self.others if other.analysis is not self.analysis]
        fault = self._located_fault
        return Account(
            Incident(tuple(members)), self.lines, self.miles, line_end(self.analysis, fault) if fault else None
        )

    @cached_property
    def own_operation(self) -> Operation:
        """What the open record's protection did, and whether that was right."""
        found = () if self.review.relay.files else self.relay_choices.files
        seen = replace(
            summary_of(self.analysis).operation, problems=self.replay_errors, sources=tuple(file.name for file in found)
        )
        return assessed(seen, self.set_up_replays(), self.review)

    @cached_property
    def operation(self) -> Operation:
        """The same over all the records. A linked one is judged with its own review and settings."""
        linked = (other.analysis for other in self.others if other.analysis is not self.analysis)
        return combined([self.own_operation, *(_with_its_review(other).own_operation for other in linked)])

    @property
    def glance(self) -> Glance:
        """The answer in four short parts."""
        return glance_of(self.account, self.operation)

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
        """Return the analyst's settings of an element, or else some to begin from.

        None where the record offers nothing to set it up with.
        """
        return self.review.settings_of(name) or ELEMENTS[name].starting(self.analysis, Surroundings(self.others))

    def can_replay(self, name: str) -> bool:
        """Return whether the record holds what the element needs. Proposing a zone would take too long to ask."""
        sets = self.analysis.circuits.current_sets
        if name == "differential":
            return bool(self.review.differential or len(sets) > 1 or (sets and self.review.others))
        return self.settings_of(name) is not None

    @property
    def can_locate(self) -> bool:
        return any(fault.has_voltage for fault in self.analysis.timeline.faults)

    @property
    def has_ct_sizing(self) -> bool:
        """Whether the record holds a current that another CT could be tried on."""
        return bool(self.analysis.with_status("corrected", "review", "clean"))

    @cached_property
    def has_relay(self) -> bool:
        """Whether there is a relay to replay with its own settings."""
        return has_relay(self.analysis.record, self.relay_choices)

    @cached_property
    def relay_choices(self) -> RelayChoices:
        """The analyst's choices for the relay. Where they name no files, any that lie beside the record are used."""
        chosen = self.review.relay
        return chosen if chosen.files else replace(chosen, files=settings_beside(self.analysis.record))

    @cached_property
    def proposal(self) -> Proposal | None:
        """The differential zone that the load suggests."""
        return propose_zone(self.analysis, self.others)

    @cached_property
    def _replays(self) -> dict[str, Replay]:
        return {}

    def replay(self, name: str) -> Replay:
        """Return the replay of `OWN_RELAY`, or of a generic element, with desat's settings where the analyst gave none.

        Raises `DesatError` where there are no settings, or they cannot be used.
        """
        if name not in self._replays:
            relay = self._own_relay() if name == OWN_RELAY else self._generic_relay(name)
            self._replays[name] = Replay(self.analysis, relay, is_simulated=self.is_simulated)
        return self._replays[name]

    def _own_relay(self) -> Relay:
        relay = own_relay(self.analysis, self.relay_choices, self.others)
        found = [] if self.review.relay.files else [file.name for file in self.relay_choices.files]
        notes = [f"The settings are those of {and_listed(found)}, found beside the record."] if found else []
        return replace(relay, cautions=(*notes, *relay.cautions))

    def _generic_relay(self, name: str) -> Relay:
        if (settings := self.settings_of(name)) is None:
            raise DesatError(f"Cannot be judged: it needs {ELEMENTS[name].needs}.")
        relay = ELEMENTS[name].relay(self.analysis, settings, Surroundings(self.others, self.line))
        if self.is_set_up(name):
            return relay
        proposal = self.proposal if name == "differential" else None
        origin = f"This zone was set up by desat, with typical settings. {proposal.words}" if proposal else _NOT_SET
        return replace(relay, cautions=(origin, *relay.cautions), advice="These are default values. Enter the relay's.")

    def is_set_up(self, name: str) -> bool:
        """Return whether a replay rests on the relay's own settings or the analyst's, and not on desat's."""
        return self.has_relay if name == OWN_RELAY else self.review.settings_of(name) is not None

    def reported(self) -> list[str]:
        """Return the replays that a report shows: those that are set up, or else a zone that the load confirms."""
        names = [name for name in (OWN_RELAY, *ELEMENTS) if self.is_set_up(name)]
        if not self.review.differential and self.has_likely_zone:
            names.insert(0, "differential")
        return [name for name in names if name not in self.review.left_out]

    def set_up_replays(self) -> list[Replay]:
        """Return the replays that rest on real settings and can be run, the relay's own first."""
        return [found for found in self._set_up if isinstance(found, Replay)]

    @property
    def replay_errors(self) -> tuple[str, ...]:
        """Why each relay that is set up, and cannot be replayed, cannot."""
        return tuple(str(found) for found in self._set_up if isinstance(found, DesatError))

    @cached_property
    def _set_up(self) -> list[Replay | DesatError]:
        found: list[Replay | DesatError] = []
        for name in (name for name in (OWN_RELAY, *ELEMENTS) if self.is_set_up(name)):
            try:
                found.append(self.replay(name))
            except DesatError as error:
                found.append(error)
        return found

    @cached_property
    def has_likely_zone(self) -> bool:
        """Whether the load confirms a zone, in a record whose real relay is not known."""
        if self.has_relay or self.is_set_up("transformer") or not (self.proposal and self.proposal.is_confirmed):
            return False
        return self.replay("differential").recorded.doubt != "operates on load"

    @property
    def _located_fault(self) -> Event | None:
        """The main fault, as the analyst's set saw it, or the distance element's."""
        timeline, distance, chosen = self.analysis.timeline, self.review.distance, self.review.located_set
        chosen = distance.channel if chosen is None and distance else chosen
        group = None if chosen is None else self.analysis.set_of(chosen)
        seen = next((fault for fault in timeline.faults if group and fault.channels == group.phases), timeline.main)
        return seen if seen and seen.kind == "fault" else None

    def location(self) -> Location | None:
        """Return the main fault's location. None without a fault or line data."""
        return self.account.location if self.account.seen_from else None

    def location_of(self, fault: Event) -> Location | None:
        return self.account.located(line_end(self.analysis, fault), fault.start_s) if self.line else None

    @cached_property
    def cross_checks(self) -> list[CrossCheck]:
        return cross_checks_of(self.analysis, self.others)

    @cached_property
    def fitted_cts(self) -> FittedCts:
        """All that the record shows of its CTs' cores."""
        return FittedCts(self.analysis)

    def simulate(self, change: WhatIf) -> Simulated:
        """Return the currents behind other CTs: new ones from a nameplate, or the fitted ones changed."""
        if change.names_a_new_ct:
            return with_new_cts(self.analysis, change, self.ct_data)
        return self.fitted_cts.simulate(change, {key: self.ct_data(key) for key, _ in self.review.cts})

    def what_if(self, simulated: Simulated) -> "Investigation":
        """Return the investigation in whose replays the simulated currents stand for the recorded ones."""
        zone = self.review.differential or (self.proposal.settings if self.proposal else None)
        review = replace(self.review, differential=zone)
        other = replace(self, analysis=as_analysis(self.analysis, simulated), review=review, is_simulated=True)
        vars(other).update(account=self.account, relay_choices=self.relay_choices)  # the same line, fault and relay
        return other

    def outcomes_behind(self, simulated: Simulated) -> dict[str, Outcome]:
        """Return what each reported relay does behind the simulated CTs, by its name."""
        other, outcomes = self.what_if(simulated), {}
        names = self.reported()
        # Settings that were only found beside the record add their relay, and take the proposed zone from nobody.
        if self.relay_choices != self.review.relay and self.proposal and self.proposal.is_confirmed:
            names = list(dict.fromkeys(["differential", *names]))
        for name in names:
            with suppress(DesatError):
                replay = other.replay(name)
                verdict = replay.recorded if simulated.is_reliable else Verdict(None)
                words = outcome_words(replay, "recorded") if simulated.is_reliable else "cannot be judged"
                outcomes[name] = Outcome(verdict.trips, verdict.trip_s, f"{replay.relay.title}: {words}.")
        return outcomes

    @cached_property
    def sizings(self) -> list[Sizing]:
        """What would have been enough, for each set whose CTs surely saturated."""
        analysis = self.analysis
        saturated = (k for k in analysis.with_status("corrected", "review") if _surely_saturated(analysis.channels[k]))
        found = (
            sizing_of(self.fitted_cts, key, self.ct_data(key)) for key in dict.fromkeys(map(self.ct_key, saturated))
        )
        return [sizing for sizing in found if sizing]

    def sizing_words(self) -> list[str]:
        """Return the sentences of the sizings. A caveat that they share stands once, after them."""
        words = [sentence for sizing in self.sizings for sentence in sizing.sentences]
        return list(dict.fromkeys(words[::-1]))[::-1]

    @cached_property
    def least_ct_words(self) -> str:
        """The least CT behind which each relay that saturation misled would have operated correctly."""
        set_up = self.set_up_replays()
        misled = {name: replay for name, replay in self._replays.items() if replay in set_up and replay.effect}
        own = [index for one in misled.values() for aligned, index in one.blamed if aligned.analysis is self.analysis]
        if not own:
            return ""

        def suffices(change: WhatIf) -> bool:
            try:
                simulated = self.simulate(change)
            except DesatError:
                return False
            other = self.what_if(simulated)
            return simulated.is_reliable and all(
                replay.agrees_with_sound_cts(other.replay(name).recorded) for name, replay in misled.items()
            )

        data, rated_a = self.ct_data(own[0]), rated_amperes(self.analysis, own[0], self.ct_data(own[0]))
        plate = nameplate_of(data, rated_a)
        return least_ct_words(data, plate if isinstance(plate, Nameplate) else None, rated_a, suffices)

    def corrective_action(self) -> list[str]:
        """Return what must change, in sentences. Settings are advised only for a relay whose own were given."""
        analysis, replays = self.analysis, self.set_up_replays()
        words = [f"A relay could not be replayed. {error}" for error in self.replay_errors]
        words += [f"Check the settings: {misfit}." for replay in replays if (misfit := misfit_words(replay))]
        if (operation := self.own_operation).timing and not any(replay.effect for replay in replays):
            words.append(f"Check the relay and the settings in force: {operation.grounds}.")
        is_harmless = not self.replay_errors and all(
            replay.corrected.trips is not None and replay.recorded.trips is not None and not replay.effect
            for replay in replays
        )
        if self.sizings and replays and is_harmless:
            words.append("The CTs need no action for this event: their saturation did not change what the relay did.")
        else:
            words += [*filter(None, [self.least_ct_words]), *self.sizing_words()]
        words += filter(None, map(setting_advice, replays))
        defects = analysis.timeline.defects
        return words + [f"{capitalised(defect_words(analysis, defect))}. {defect.evidence}" for defect in defects]

    def ct_key(self, index: int) -> int:
        """Return the channel under which a CT's data are kept.

        A set's CTs are alike, and share their data.
        """
        group = self.analysis.set_of(index)
        return group.phases[0] if group and index in group.phases else index

    def ct_data(self, index: int) -> CtData:
        return with_stated_winding(dict(self.review.cts).get(self.ct_key(index), CtData()))

    def duty(self, index: int) -> Duty | str:
        return duty_of(self.analysis, index, self.ct_data(index))


def _with_its_review(analysis: Analysis) -> Investigation:
    """Return a linked record's investigation, with the review that lies beside it and that review's own links."""
    source, review = analysis.record.source, Review()
    if source and (file := review_path(source.path)).is_file():
        with suppress(DesatError):  # linking the record has reported a bad review already
            review = load_review(file).review_for(analysis.record, file)
    return investigation_of(analysis, review)


def investigation_of(analysis: Analysis, review: Review) -> Investigation:
    """Return a record's investigation, with the records that its review links, as far as they can be read."""
    try:
        return Investigation(analysis, review, open_others(review.others, analysis))
    except DesatError as error:
        return Investigation(analysis, review, dropped=(str(error),))


def _surely_saturated(correction: Correction) -> bool:
    """Return whether a channel's own CT surely saturated. A current that may be healthy calls for no new CT."""
    return bool(correction.detections) and any(s.assessment.is_sure and saturates(s) for s in correction.segments)
