"""A replay in sentences. The window, the report and the commands all take their words from here."""

from collections.abc import Iterator

from desat.core.analysis import Analysis, Case
from desat.core.correction.fit.references import VOLTAGES
from desat.core.measuring.quantities import and_listed, capitalised, duration, number
from desat.core.protection.elements.distance import Impedances
from desat.core.protection.logic.causes import Trip, lacking_words
from desat.core.protection.logic.scheme import Scheme
from desat.core.protection.relay import Hold
from desat.core.protection.replay import Doubt, Replay, Verdict

_DOUBTS: dict[Doubt, str] = {
    "unmeasurable": "{lack}",
    "partly unmeasurable": "part of the fault cannot be measured: {lack}",
    "operates on load": "it operates on steady load, so a setting is wrong",
    "still timing": "the record ends while it is timing",
    "unknown bits": "it depends on {bits}",
    "refuted": "{mismatch}",
    "left as recorded": "a doubtful current was left as recorded",
    "within the band": "the answer changes within the band of the corrected current",
}
ZONE_WORDS = {"inside": "internal fault", "outside": "external (through) fault"}
_EFFECTS = {
    "false trip": "false trip",
    "no trip": "failure to trip",
    "delayed": "slow trip",
    "hastened": "early trip",
}
_MOST_NAMED = 5
_LEAST_UNDER_REACH = 0.02
"""Less is within a distance element's own accuracy."""


def when(analysis: Analysis, time_s: float | None) -> str:
    """Return a time as every sentence gives it: from the start of the event that it belongs to, if there is one."""
    if time_s is None:
        return "never"
    timeline = analysis.timeline
    begun = [seen for seen in timeline.views if seen.start_s <= time_s and not seen.began_before_record]
    seen = next((seen for seen in begun if seen is timeline.main), begun[-1] if begun else None)
    if seen is None:
        return f"at {analysis.record.ms(time_s):.1f} ms"
    return f"{duration(round(time_s - seen.start_s, 3))} after the {seen.kind} began"


def trip_words(analysis: Analysis, trip: Trip) -> str:
    """Return when and why the relay tripped."""
    return f"tripped {when(analysis, trip.time_s)}, {trip.cause_words}"


def trip_sentence(replay: Replay) -> str:
    """Return what the relay itself did, by its own bits."""
    if replay.trip:
        return capitalised(trip_words(replay.analysis, replay.trip)) + "."
    if not replay.knows_its_trip or replay.relay.recorded is None:
        return "The record does not show whether this relay tripped."
    lacked = lacking_words(replay.relay.recorded.as_recorded, replay.as_set.relay.scheme)
    return " ".join(["The relay did not trip.", *lacked[:3]])


def mismatch_words(replay: Replay) -> str:
    """Return how the replay of the record as it stands differs from the relay's own trip. Empty if it does not."""
    if replay.mismatch is None:
        return ""
    times_s = (replay.trip.time_s if replay.trip else None, replay.mismatch.trip_s)
    return "the relay tripped {}, and the replay of the same samples {}".format(
        *(when(replay.analysis, time_s) for time_s in times_s)
    )


def _unknown_words(scheme: Scheme, names: tuple[str, ...]) -> str:
    """Return the bits and settings that are not known, each kind with the reason."""
    kinds: dict[str, dict[str, None]] = {}
    for name in names:
        if name in scheme.unknown_settings:
            kinds.setdefault("which desat does not model", {})[f"the setting {scheme.unknown_settings[name]}"] = None
        else:
            why = "which the record does not hold" if scheme.is_independent(name) else "which desat cannot evaluate"
            kinds.setdefault(why, {})[name.rstrip("*")] = None
    parts = [f"{and_listed(list(named)[:_MOST_NAMED])}, {why}" for why, named in kinds.items()]
    return ", and on ".join(parts) or "logic that desat cannot evaluate"


def doubt_words(replay: Replay, verdict: Verdict) -> str:
    """Return why there is no verdict."""
    if len({id(aligned.analysis) for aligned, _ in replay.relay.inputs}) > 1:
        lack = "the records do not share whole cycles of data there, so check the shift between them"
    else:
        lack = "samples are missing, or are fewer than 8 a cycle, so ask for a record with a higher rate"
    bits = _unknown_words(replay.relay.scheme, verdict.hangs_on)
    return _DOUBTS[verdict.doubt].format(lack=lack, bits=bits, mismatch=mismatch_words(replay)) if verdict.doubt else ""


def outcome_words(replay: Replay, case: Case) -> str:
    """Return what the relay does on the currents as recorded, or as corrected."""
    verdict = replay.recorded if case == "recorded" else replay.corrected
    if verdict.trips is None:
        return f"cannot be judged ({doubt_words(replay, verdict)})"
    if not verdict.trips:
        hold = next((hold for hold in replay.run(case).measured.holds if not hold.element), None)
        return f"does not trip, because of {hold.cause}" if hold else "does not trip"
    trip, readings = replay.replayed_trip(case), replay.readings(case)
    cause = f", {trip.cause_words}" if trip and trip.by and replay.relay.recorded else ""
    cause = f", in zone {readings.zone}" if isinstance(readings, Impedances) and readings.zone else cause
    return f"trips {when(replay.analysis, verdict.trip_s)}{cause}"


def blamed_names(replay: Replay) -> list[str]:
    """Return the names of the channels whose CTs are to blame."""
    return [aligned.analysis.record.label(index) for aligned, index in replay.blamed]


def effect_words(replay: Replay) -> str:
    """Return what saturation did to the relay, and in which CTs. Empty if nothing that matters, or nothing sure."""
    if replay.effect is None:
        return ""
    moved = duration(abs(replay.delay_s or 0))
    did = {
        "false trip": "caused the trip",
        "no trip": "prevented the trip",
        "delayed": f"delayed the trip by {moved}",
        "hastened": f"advanced the trip by {moved}",
    }[replay.effect]
    names = blamed_names(replay)
    return f"saturation of the {'CT' if len(names) == 1 else 'CTs'} of {and_listed(names)} {did}"


def misfit_words(replay: Replay) -> str:
    """Return the compensation that the load contradicts, with the one that it confirms. Empty if there is none."""
    if not (misfit := replay.zone and replay.zone.misfit):
        return ""
    given, confirmed, names = misfit.as_set, misfit.confirmed, replay.relay.compensation_names
    matrix, factor = names[misfit.at] if names else (f"the clock number of {given.name}", "")
    parts = []
    if confirmed.matrix != given.matrix:
        was, right = (terminal.matrix if names else terminal.matrix % 12 for terminal in (given, confirmed))
        parts.append(f"{matrix} is {was} where the load confirms {right}")
    if confirmed.factor != given.factor:
        times = number(given.factor / confirmed.factor if factor else confirmed.factor / given.factor, 3)
        parts.append(f"the load confirms {times} times {factor or f'the ratio of {given.name}'}")
    return ", and ".join(parts)


def _result_words(replay: Replay) -> str:
    """Return what saturation did, and to what kind of fault, as far as either is known."""
    side = replay.zone.fault_is if replay.zone else None
    if replay.effect is None:
        return ZONE_WORDS[side] if side else ""
    return _EFFECTS[replay.effect] + (f" on an {ZONE_WORDS[side]}" if side else "")


def answer(replay: Replay) -> str:
    """Return the whole answer in short sentences: the result, what the relay does, and the cause."""
    recorded, corrected = outcome_words(replay, "recorded"), outcome_words(replay, "corrected")
    changes = ", ".join(f"{name} = {value}" for name, value in replay.relay.changes)
    parts, subject = [_result_words(replay)], f"with {changes}, the relay" if changes else "the relay"
    if replay.recorded.trips is None and recorded == corrected:
        parts.append(f"{subject} cannot be judged: {doubt_words(replay, replay.recorded)}")
    elif replay.analysis.is_filtered and recorded == corrected:
        parts.append(f"{subject} {recorded}, on this filtered record")
    elif recorded == corrected and replay.has_corrections:
        parts.append(f"with or without saturation, {subject} {recorded}")
    elif recorded == corrected:
        parts += [f"{subject} {recorded}", "no current needed correction"]
    else:
        parts += [f"as recorded, {subject} {recorded}", f"without saturation it {corrected}"]
    if reversal := replay.zone and replay.zone.reversal:
        parts.append(
            f"reversing {reversal}, which carried no load, cancels the differential current: check its polarity"
        )
    if misfit := misfit_words(replay):
        is_at_fault = replay.corrected.trips and replay.zone and replay.zone.fault_is == "outside"
        parts.append(f"the cause is in the settings: {misfit}" if is_at_fault else f"check the settings: {misfit}")
    parts.append(effect_words(replay))
    delays = [hold for hold in replay.run("recorded").measured.holds if hold.delay_s and not hold.element]
    parts += [f"{hold.cause} delayed it by {duration(hold.delay_s or 0)}" for hold in delays if replay.recorded.trips]
    if replay.relay.saturation_logic and _could_have_been_held(replay):
        parts.append(f"{replay.relay.saturation_logic}, which desat does not model, could change that")
    return " ".join(f"{capitalised(part)}." for part in parts if part)


def _could_have_been_held(replay: Replay) -> bool:
    """Return whether a maker's logic for saturated CTs bears on the verdict: a trip for no sure internal fault."""
    is_inside = replay.zone is not None and replay.zone.fault_is == "inside"
    is_held = any(replay.run(case).measured.holds for case in ("recorded", "corrected"))
    return is_held if is_inside else bool(replay.recorded.trips or replay.corrected.trips)


def _hold_words(hold: Hold) -> str:
    return f"The fault lay inside {hold.element}, but {hold.cause}."


def explanations(replay: Replay) -> list[str]:
    """Return why elements that saw the fault did not trip, and how far the replay's times can be relied on."""
    found, logic = replay.run("corrected")
    words = [_hold_words(hold) for hold in found.holds if hold.element]
    if replay.relay.recorded and replay.corrected.trips is False:
        words += lacking_words(logic, replay.relay.scheme)[:3]
        words += ["The record shows the fault only until it was cleared."] if replay.trip else []
    if replay.corrected.trips:
        first_s, *_, last_s = sorted(edge.trip_s or 0 for edge in (replay.corrected, *replay.band_edges) if edge.trips)
        if last_s - first_s > 0.25 / replay.analysis.frequency_hz:
            words.append(f"Within the band, the corrected trip moves by {duration(last_s - first_s)}.")
    if replay.corrected.trips is not None and any(e.trips != replay.corrected.trips for e in replay.band_edges):
        words.append("It is not certain: the answer changes at the edge of the corrected currents' 90 % band.")
    if (share := replay.under_reach or 0) > _LEAST_UNDER_REACH:
        words.append(f"Underreach from saturation: up to {100 * share:.0f} %.")
    if replay.mismatch and not replay.is_refuted:
        words.append(f"Its times are not to be relied on: {mismatch_words(replay)}.")
    if replay.recorded.doubt == "operates on load":
        words.append(replay.relay.advice)
    return words


def verdict_words(replay: Replay) -> str:
    """Return the answer, followed by its explanations."""
    return " ".join([answer(replay), *explanations(replay)])


def disagreement_words(replay: Replay) -> list[str]:
    """Return each element whose bit in the relay differs from the replay's."""
    return [
        f"{times.name}: in the relay {when(replay.analysis, times.relay_s)}, "
        f"in the replay {when(replay.analysis, times.recorded_s)}."
        for times in replay.disagreements
    ]


def cautions(replay: Replay) -> list[str]:
    """Return what the analyst should know of the replay's inputs, and last what the model leaves out."""
    relay, recorded = replay.relay, replay.relay.recorded
    notes = [*relay.cautions, *relay.scheme.notes, *_input_cautions(replay)]
    if recorded and not recorded.is_the_relays:
        notes.append("The record holds none of this relay's bits, so the replay could not be checked against it.")
    if replay.from_the_record:
        notes.append(f"Taken from the record, as they were: {', '.join(replay.from_the_record)}.")
    if recorded and recorded.inferred:
        states = ", ".join(f"{name} {'on' if bit[0] else 'off'}" for name, bit in recorded.inferred.items())
        notes.append(f"Not recorded, and taken to stay as the bits that they feed show: {states}.")
    return list(dict.fromkeys([*notes, relay.caveat]))


def _input_cautions(replay: Replay) -> Iterator[str]:
    inputs = replay.relay.inputs
    names, dependent = {aligned.analysis.record.label(index) for aligned, index in inputs}, []
    for aligned, index in inputs:
        correction, name = aligned.analysis.channels[index], aligned.analysis.record.label(index)
        yield from filter(None, [aligned.advice])
        if aligned.analysis.is_filtered:
            yield f"{aligned.analysis.record.name} is filtered: harmonics and saturation cannot be seen in it."
        elif correction.status == "skipped":
            yield f"{name} was not analysed. {correction.reason}"
        elif not correction.assessment().is_estimated:
            yield f"{name} has segments that were left as recorded."
        references = {reference for window in correction.fit_windows for reference in window.references} - {VOLTAGES}
        dependent += [name] if references & names else []
    if dependent:
        yield (
            f"The correction of {and_listed(dependent)} uses other currents of this relay, "
            "so their agreement is not an independent check."
        )
