"""What the protection did in an incident: whether it tripped, opened and reclosed, and whether that was right."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from desat.core.analysis import Analysis
from desat.core.events.model import FAULT_KINDS, Event
from desat.core.measuring.phasors import steady_phasors
from desat.core.measuring.quantities import and_listed, capitalised, duration
from desat.core.protection.makers import recorded_trip
from desat.core.protection.replay import Replay
from desat.core.protection.words import doubt_words, effect_words, misfit_words, when
from desat.core.protection.zone_check import Side
from desat.core.records.formats.signal_names import signal_of
from desat.core.review.model import OperationAssessment, Review

_BREAKER_CYCLES = 5
"""A breaker opens within so many cycles of its trip, so a record that ends sooner cannot show that it stayed closed."""
_RELAY_CYCLES = 2
"""An output contact follows its element within so many cycles, and a model's time is as sure."""
_TIMING_SHARE = 0.1
"""A timed element's operating time is known to this share of itself besides, for its timer and its curve."""
_MOSTLY_A_WAVE = 0.7
"""The line frequency's RMS over that of the whole signal."""
_GRAVEST_FIRST: tuple[OperationAssessment, ...] = ("failed to trip", "false trip")


def assessment_words(assessment: str | None) -> str:
    """Return an assessment in an engineer's words. Its stored value does not change."""
    return {"as set": "correct operation", "failed to trip": "failure to trip"}.get(assessment or "", assessment or "")


@dataclass(frozen=True)
class Operation:
    """Each of the facts is None where the records cannot tell."""

    tripped: bool | None = None
    opened: bool | None = None
    reclosed: bool | None = None
    assessment: OperationAssessment | None = None
    grounds: str = ""
    """The grounds for the assessment, as a phrase."""
    is_the_analysts: bool = False
    """The analyst overruled desat's assessment."""
    trip_after_s: float | None = None
    """The time of the trip, from the start of the main event."""
    recloses_onto_fault: bool = False
    timing: Literal["slow", "early"] | None = None
    """The trip came at another time than its settings call for. That is none of the assessments, so there is none."""
    trip_s: float | None = None
    """The time of the trip, from the first sample of its own record."""
    problems: tuple[str, ...] = ()
    """Why each relay that is set up, and could not be replayed, could not."""
    sources: tuple[str, ...] = ()
    """The files of settings that desat found beside the records, and used."""
    fault_is: Side | None = None
    """Inside the zone of a differential relay that was replayed, or outside it."""

    @property
    def facts(self) -> str:
        """What happened, in a few words. Empty if nothing is known."""
        after = "" if self.trip_after_s is None else f" after {duration(round(self.trip_after_s, 3))}"
        parts = [
            {True: f"tripped{after}", False: "did not trip", None: ""}[self.tripped],
            {True: "opened", False: "stayed closed", None: ""}[self.opened],
        ]
        if self.reclosed:
            parts.append("reclosed onto a fault" if self.recloses_onto_fault else "reclosed")
        return ", ".join(filter(None, parts))

    @property
    def words(self) -> str:
        """The assessment and the facts, as the summary gives them."""
        return capitalised(
            ": ".join(filter(None, [self.timing or assessment_words(self.assessment), self.facts])) or "not recorded"
        )

    @property
    def sentence(self) -> str:
        """The whole operation, with what is not known and why."""
        parts = [capitalised(self.facts) + "."] if self.facts else []
        if self.tripped is None:
            parts.append("The record does not show whether a relay tripped.")
        if self.opened and self.reclosed is None:
            parts.append("The breaker is still open when the record ends.")
        return " ".join(filter(None, [*parts, self.assessment_sentence]))

    @property
    def assessment_sentence(self) -> str:
        """The assessment with its grounds, or why there is none. Empty where there is nothing to assess."""
        used = [f"Settings used: {and_listed(self.sources)}."] if self.sources else []
        return " ".join(filter(None, [self._verdict_sentence, *self.problems, *used]))

    @property
    def _verdict_sentence(self) -> str:
        if self.assessment or self.timing:
            return f"{capitalised(assessment_words(self.assessment) or f'{self.timing} trip')}: {self.grounds}."
        why = self.grounds or "that needs the relay's settings"
        is_open = self.grounds or self.tripped is not None or self.opened
        return f"The operation cannot be judged: {why}." if is_open else ""


def operation_seen(analysis: Analysis) -> Operation:
    """Return what a record's signals and currents show, with no assessment."""
    main, trip_s = analysis.timeline.main, _trip_s(analysis)
    opened = _opened(analysis, main)
    is_back = main is not None and (main.reclosed_s is not None or main.closed_onto is not None)
    start_s = None if main is None or main.began_before_record else main.start_s
    return Operation(
        tripped=True if trip_s is not None else _tripped_unseen(analysis, main),
        opened=opened,
        # A dead time may outlast any record, so only a breaker that stayed closed has surely not reclosed.
        reclosed=False if opened is False else True if opened and is_back else None,
        trip_after_s=trip_s - start_s if trip_s is not None and start_s is not None and trip_s >= start_s else None,
        trip_s=trip_s,
        recloses_onto_fault=main is not None and main.closed_onto is not None,
    )


def _trip_s(analysis: Analysis) -> float | None:
    """Return when the relay's own trip bit rose, or else any trip signal."""
    if trip := recorded_trip(analysis):
        return trip.time_s
    main = analysis.timeline.main
    if main and main.trip_s is not None:
        return main.trip_s
    return next((one.time_s for one in analysis.timeline.changes if one.signal == "trip" and one.state), None)


def _tripped_unseen(analysis: Analysis, main: Event | None) -> bool | None:
    """Return False where a trip signal stays off until the event is over. None where there is no such evidence."""
    signals = [flag for flag in analysis.record.status if signal_of(flag.name) == "trip"]
    if not signals or any(flag.values.any() for flag in signals):
        return None
    return None if main is not None and main.kind in FAULT_KINDS and main.end_s is None else False


def _opened(analysis: Analysis, main: Event | None) -> bool | None:
    """Return whether the main event's currents stopped. That they did not needs load to flow on after it."""
    if main is None or not main.poles:
        return None
    if main.opened_s is not None:
        return True
    last_s = max(main.end_s or analysis.record.duration_s, main.trip_s or 0)
    is_watched = (analysis.record.duration_s - last_s) * analysis.frequency_hz >= _BREAKER_CYCLES
    return False if is_watched and all(_flows_at_the_end(analysis, pole.channel) for pole in main.poles) else None


def _flows_at_the_end(analysis: Analysis, index: int) -> bool:
    """Return whether a channel's last cycle is a wave at the line frequency, and not an idle input's noise."""
    time_s, hertz = analysis.record.time_s, analysis.frequency_hz
    last = time_s > time_s[-1] - 2 / hertz
    values = analysis.record.analog[index].values[last]
    if len(values) < 6 or not np.isfinite(values).all():
        return False
    return bool(abs(steady_phasors(time_s[last], values[None], hertz)[0]) > _MOSTLY_A_WAVE * values.std())


def assessed(seen: Operation, replays: Sequence[Replay], review: Review) -> Operation:
    """Return an operation with its assessment. `replays` must rest on the relay's own settings or the analyst's."""
    seen = replace(seen, fault_is=next((replay.zone.fault_is for replay in replays if replay.zone), None))
    if review.assessment:
        chosen = None if review.assessment == "not judged" else review.assessment
        return replace(seen, assessment=chosen, grounds="assessed by the analyst", is_the_analysts=True)
    found = _by_the_replays(seen, [replay.as_set for replay in replays])
    # The relay that could not be replayed may be the one that acted, or that should have.
    if seen.problems and found.assessment in ("as set", None) and not found.timing:
        return replace(seen, grounds="a relay could not be replayed")
    return found


def _by_the_replays(seen: Operation, replays: Sequence[Replay]) -> Operation:
    # With no trip signal, the breaker stands for it only if the replay of the same samples agrees with it.
    replayed = any(replay.recorded.trips for replay in replays)
    tripped = seen.opened if seen.tripped is None and seen.opened == replayed else seen.tripped
    if tripped is None or not replays:
        return seen
    if tripped:
        return _of_a_trip(seen, replays)
    assessment, grounds = _of_no_trip(replays)
    return replace(seen, assessment=assessment, grounds=grounds)


def _lag(seen: Operation, replay: Replay) -> int:
    """Return 1 if the relay tripped later than this replay of the same samples, -1 if sooner, and 0 if they agree."""
    main, cycle_s, replayed_s = replay.analysis.timeline.main, 1 / replay.analysis.frequency_hz, replay.recorded.trip_s
    assert replayed_s is not None
    tolerance_s = _RELAY_CYCLES * cycle_s + _TIMING_SHARE * max(replayed_s - (main.start_s if main else 0), 0)
    if seen.trip_s is not None:
        soonest_s = latest_s = seen.trip_s
    else:
        latest_s = main.opened_s if main and main.opened_s else replayed_s
        soonest_s = latest_s - _BREAKER_CYCLES * cycle_s
    return 1 if soonest_s > replayed_s + tolerance_s else -1 if latest_s < replayed_s - tolerance_s else 0


def _of_a_trip(seen: Operation, replays: Sequence[Replay]) -> Operation:
    """Return a trip's assessment. It is that of the elements whose replay trips when the relay did."""
    tripping = sorted((one for one in replays if one.recorded.trips), key=lambda one: one.recorded.trip_s or 0)
    for replay in tripping:
        if replay.zone and replay.zone.fault_is == "outside" and (misfit := misfit_words(replay)):
            return replace(seen, assessment="false trip", grounds=f"the fault is external, and {misfit}")
    causes = [replay for replay in tripping if not _lag(seen, replay)]
    # An element that trips only on a CT's error does not show that the relay was slow.
    overdue = [replay for replay in tripping if _lag(seen, replay) > 0 and not _is_fooled(replay)]
    if overdue or (tripping and not causes and _lag(seen, tripping[-1]) < 0):
        return _mistimed(seen, (overdue or tripping[-1:])[0])
    if delayed := next((replay for replay in causes if replay.effect == "delayed"), None):
        return replace(seen, timing="slow", grounds=effect_words(delayed))
    if sound := next((replay for replay in causes if replay.corrected.trips and not _is_fooled(replay)), None):
        return replace(seen, assessment="as set", grounds=effect_words(sound) or "its settings call for this trip")
    if causes and all(map(_is_fooled, causes)):
        return replace(seen, assessment="false trip", grounds=_fooled_words(causes[0]))
    if any(replay.corrected.trips is None for replay in causes or replays):
        return replace(seen, grounds=_doubt(causes or replays))
    return replace(seen, grounds="the trip came from an element that was not replayed")


def _is_fooled(replay: Replay) -> bool:
    """Return whether the elements that trip as recorded stay out behind sound CTs. A slower one may still trip."""
    if replay.effect != "hastened":
        return replay.effect == "false trip"
    trip, logic = replay.replayed_trip("recorded"), replay.run("corrected").logic
    return bool(trip and trip.by and replay.relay.recorded and not any(logic.bit(name).any() for name in trip.by))


def _fooled_words(replay: Replay) -> str:
    if replay.effect == "false trip" or (trip := replay.replayed_trip("recorded")) is None:
        return effect_words(replay)
    return f"CT saturation made it trip {trip.cause_words}, which does not operate without saturation"


def _mistimed(seen: Operation, replay: Replay) -> Operation:
    """Return a trip that the relay's settings call for at another time, with both times."""
    analysis, main, is_slow = replay.analysis, replay.analysis.timeline.main, _lag(seen, replay) > 0
    did = f"the breaker opened {when(analysis, main.opened_s if main else None)}"
    did = did if seen.trip_s is None else f"the relay tripped {when(analysis, seen.trip_s)}"
    grounds = f"{did}, and its settings call for a trip {when(analysis, replay.recorded.trip_s)}"
    other = "" if is_slow else ", unless an element that was not replayed tripped it"
    return replace(seen, timing="slow" if is_slow else "early", grounds=grounds + other)


def _of_no_trip(replays: Sequence[Replay]) -> tuple[OperationAssessment | None, str]:
    for replay in replays:
        trip_s, analysis = replay.corrected.trip_s, replay.analysis
        if trip_s is not None and (analysis.record.duration_s - trip_s) * analysis.frequency_hz >= _RELAY_CYCLES:
            return "failed to trip", effect_words(replay) or "its settings call for a trip"
    if all(replay.corrected.trips is False for replay in replays):
        return "as set", "its settings call for no trip"
    return None, _doubt(replays)


def _doubt(replays: Sequence[Replay]) -> str:
    doubtful = next((replay for replay in replays if replay.corrected.trips is None), None)
    return doubt_words(doubtful, doubtful.corrected) if doubtful else "the record ends too soon after the replay's trip"


def combined(operations: Sequence[Operation]) -> Operation:
    """Return an incident's operation from its devices', the leading one first."""
    acting = [one for one in operations if one.tripped or one.opened] or list(operations)
    by_analyst = [one for one in operations if one.is_the_analysts]
    wrong = [one for kind in _GRAVEST_FIRST for one in operations if one.assessment == kind]
    wrong += [one for one in operations if one.timing]
    # A neighbour that rightly held says nothing of the device that tripped.
    unjudged = [one for one in acting if one.assessment is None and (one.tripped or one is acting[0])]
    judge = (by_analyst or wrong or unjudged or acting)[0]
    return replace(
        judge,
        tripped=_any(one.tripped for one in operations),
        opened=_any(one.opened for one in operations),
        reclosed=_any(one.reclosed for one in acting),
        trip_after_s=next((one.trip_after_s for one in operations if one.trip_after_s is not None), None),
        fault_is=operations[0].fault_is,
        problems=tuple(dict.fromkeys(problem for one in operations for problem in one.problems)),
        sources=tuple(dict.fromkeys(source for one in operations for source in one.sources)),
        recloses_onto_fault=any(one.recloses_onto_fault for one in operations),
    )


def _any(facts: Iterable[bool | None]) -> bool | None:
    """Return True if any is true, False if all are false, and else None."""
    known = set(facts)
    return True if True in known else None if None in known else False
