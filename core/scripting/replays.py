"""The generic elements' replays as plain data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from desat.core.analysis import Analysis
from desat.core.errors import DesatError, Reply
from desat.core.findings.aligned import AlignedRecord
from desat.core.incident.alignment import align
from desat.core.investigation import Investigation
from desat.core.location.line import LineData
from desat.core.protection.declaration import Surroundings, as_typed, likeliest_sets
from desat.core.protection.differential import Balance, replay_differential
from desat.core.protection.distance import DistanceZone, Impedances, under_reach
from desat.core.protection.elements import ELEMENTS
from desat.core.protection.proposal import matched_to_load, propose_zone, with_nameplate
from desat.core.protection.replay import Replay
from desat.core.protection.zone import DifferentialSettings, End
from desat.core.review.model import OtherRecord, Review
from desat.core.review.request import channel_index
from desat.core.scripting.records import Channel, index_of, typed_line


def replay_reply(analysis: Analysis, replay: Replay[Any]) -> Reply:
    outcomes = {"recorded": replay.recorded, "corrected": replay.corrected}
    reply: Reply = {case: {"trips": outcome.trips, "trip_s": outcome.trip_s} for case, outcome in outcomes.items()}
    for case, outcome in outcomes.items():
        if isinstance(balance := outcome.response.readings, Balance):
            reply[case]["peak_operating"] = float(np.nanmax(balance.operating, initial=0))
            reply |= {
                "pickup": balance.characteristic.pickup,
                "slope": balance.characteristic.slope,
                "ratio": balance.factors[1],
            }
        if isinstance(impedances := outcome.response.readings, Impedances):
            reply[case]["zone"], reply["under_reach"] = impedances.zone if outcome.trips else None, under_reach(replay)
    return reply | {
        "delay_s": replay.delay_s,
        "relay_trip_s": replay.relay_trip_s,
        "trigger_s": analysis.record.trigger_s,
        "origin": analysis.record.origin,
        "description": replay.description,
        "verdict": replay.verdict,
        "notes": [*replay.cautions, replay.caveat],
    }


def replayed(name: str, analysis: Analysis, line: LineData | None = None, **given: Any) -> Reply:
    """Any element whose settings are all declared. Channels may be given by name, and choices as they are typed."""
    element = ELEMENTS[name]
    for key, setting in element.settings.declared().items():
        value = given.pop(key, None)
        if value is None and setting.kind == "set":
            value = next((group.phases[0] for group in likeliest_sets(analysis)), 0)
        if value is not None and setting.kind in ("channel", "set"):
            given[key] = channel_index(analysis.record, str(value))
        elif value and setting.kind == "zones":
            given[key] = tuple(DistanceZone(*zone) for zone in value)
        elif value is not None and setting.kind != "zones":
            given[key] = next((choice for choice in setting.choices if as_typed(choice) == value), value)
    settings: dict[str, Any] = {name: element.settings(**given)}
    return replay_reply(analysis, Investigation(analysis, Review(line=line, **settings)).replay(name))


def differential(
    analysis: Analysis,
    zone: Sequence[Channel] = (),
    *,
    remote: Analysis | None = None,
    remote_zone: Sequence[Channel] = (),
    shift_ms: float = 0.0,
    vector_group: str | None = None,
    kv: Sequence[float] = (),
    **settings: Any,
) -> Reply:
    """Each of `zone` names a set. Without one, the zone is proposed from the load."""
    others: list[AlignedRecord] = [align(analysis, remote, OtherRecord("", shift_ms))] if remote else []
    ends = [End(index_of(analysis, channel)) for channel in zone]
    if remote:
        main = remote.timeline.main
        ends += [
            End(index_of(remote, channel), 1)
            for channel in remote_zone or (main.channels[:1] if main and len(zone) == 1 else ())
        ]
    if not ends:
        if (proposal := propose_zone(analysis, others)) is None:
            raise DesatError(f"{analysis.record.name}: a zone needs two sets of currents. Give the other end's record.")
        ends = [End(end.channel, end.record) for end in proposal.settings.ends]
    chosen = DifferentialSettings(tuple(ends))
    if vector_group or kv:
        chosen = with_nameplate(analysis, chosen, others, vector_group, kv)
    matched = matched_to_load(analysis, chosen, others, polarity_only=bool(remote or (vector_group and kv)))
    replay = replay_differential(analysis, replace(matched.settings, **settings), Surroundings(others))
    return replay_reply(analysis, replace(replay, cautions=(matched.words, *replay.cautions)))


def earth_fault(analysis: Analysis, channel: Channel, neutral: Channel, **settings: Any) -> Reply:
    return replayed("earth_fault", analysis, channel=channel, neutral=neutral, **settings)


def overcurrent(
    analysis: Analysis, channel: Channel, pickup: float, curve: str = "instantaneous", **settings: Any
) -> Reply:
    return replayed("overcurrent", analysis, channel=channel, pickup=pickup, curve=curve, **settings)


def distance(
    analysis: Analysis,
    channel: Channel | None = None,
    *,
    z1: complex | None = None,
    z0: complex | None = None,
    length_km: float | None = None,
    zones: Sequence[tuple[float, float]] = (),
    **settings: Any,
) -> Reply:
    """Each of `zones` is a reach, as a share of the line, and a delay in seconds."""
    return replayed(
        "distance", analysis, typed_line(analysis, z1, z0, length_km), channel=channel, zones=zones, **settings
    )
