"""Whether a record's protection did not act as its settings, or the corrected currents, say."""

from contextlib import suppress
from dataclasses import replace

from desat.core.analysis import Analysis
from desat.core.errors import DesatError
from desat.core.protection.declaration import Surroundings
from desat.core.protection.differential import replay_differential
from desat.core.protection.proposal import propose_zone
from desat.core.protection.sel_replay import RelayReplay, relay_settings
from desat.core.protection.sel_words import saturation_effect
from desat.core.review.model import Review


def misoperation_of(analysis: Analysis, review: Review) -> str:
    """Empty where it did, or where that cannot be told."""
    with suppress(DesatError):
        if "TR" in relay_settings(analysis.record, review.relay):
            replay = RelayReplay(analysis, replace(review.relay, changes=()))
            effect = saturation_effect(replay)
            return (
                f"CT saturation {effect}"
                if effect
                else f"Not as its settings say: {replay.mismatch}" * replay.is_refuted
            )
        main = analysis.timeline.main
        if main and main.trip_s is not None and analysis.with_status("corrected"):
            proposal = None if review.differential else propose_zone(analysis)
            if zone := review.differential or (proposal.settings if proposal and proposal.is_confirmed else None):
                replayed = replay_differential(analysis, zone, Surroundings())
                is_false = replayed.recorded.trips is True and replayed.corrected.trips is False
                return "Likely a false trip: a differential trips only on the saturated currents" * is_false
    return ""
