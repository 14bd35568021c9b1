"""A relay's replay in sentences."""

from desat.core.analysis import Case
from desat.core.findings.sentences import capitalised, trip_words
from desat.core.measuring.quantities import duration
from desat.core.protection.sel_replay import Decision, RelayReplay
from desat.core.trip_logic.causes import lacking_words


def trip_sentence(replay: RelayReplay) -> str:
    """What the relay itself did, by its own bits."""
    if replay.trip:
        return capitalised(trip_words(replay.analysis, replay.trip)) + "."
    if "TRIP" not in replay.recorded.bits:
        return "The record does not show whether this relay tripped."
    return " ".join(["The relay did not trip.", *lacking_words(replay.recorded.as_recorded, replay.as_set)[:3]])


def _outcome_words(replay: RelayReplay, case: Case, decision: Decision) -> str:
    if decision.trips is None:
        return f"cannot be judged: {decision.why_not}."
    if trip := replay.replayed_trip(case):
        times_s = sorted(edge.trip_s or 0 for edge in (decision, *replay.edges)) if case == "corrected" else [0.0]
        band = ""
        if times_s[0] < times_s[-1]:
            band = " (within the band, {:.1f} to {:.1f})".format(
                *map(replay.analysis.record.ms, (times_s[0], times_s[-1]))
            )
        return f"trips {replay.when(trip.time_s)}{band}, {trip.cause_words}."
    lacked = lacking_words(replay.run(case), replay.scheme)[:3]
    cut_short = ["The record shows the fault only until it was cleared."] * (replay.trip is not None)
    return " ".join(["does not trip.", *lacked, *cut_short])


def replay_sentences(replay: RelayReplay) -> list[str]:
    changes = ", ".join(f"{name} = {value}" for name, value in replay.changes)
    opening = f"With {changes}, on" if changes else "On"
    sentences = [
        f"{opening} the samples as recorded, the replay {_outcome_words(replay, 'recorded', replay.as_recorded)}"
    ]
    if replay.run("corrected") is not replay.run("recorded") or replay.corrected != replay.as_recorded:
        sentences.append(f"Behind a sound CT, it {_outcome_words(replay, 'corrected', replay.corrected)}")
    elif not replay.analysis.is_filtered:
        sentences.append("No current was corrected, so a sound CT would change nothing.")
    if replay.mismatch and replay.corrected.why_not != replay.mismatch:
        sentences.append(f"Its times are not to be relied on: {replay.mismatch}.")
    return sentences


def saturation_effect(replay: RelayReplay) -> str:
    """What it did to the relay as it was set; empty if nothing that matters, or nothing sure."""
    before, after = replay.as_recorded, replay.corrected
    if replay.changes or before.trips is None or after.trips is None:
        return ""
    if before.trip_s is None or after.trip_s is None:
        return (
            ""
            if before.trips == after.trips
            else "made the relay trip"
            if before.trips
            else "kept the relay from tripping"
        )
    delay_s = before.trip_s - after.trip_s
    return f"delayed the trip by {duration(delay_s)}" * (delay_s * replay.analysis.frequency_hz > 1)
