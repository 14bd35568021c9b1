"""The bits of a relay's own logic: the path to its trip, and when each element came on."""

from typing import Literal

import numpy as np

from desat.app.charts import Chart
from desat.app.colours import Colours
from desat.app.replay_charts import replay_axis
from desat.core.measuring.quantities import capitalised
from desat.core.numerics import Floats
from desat.core.protection.logic.causes import Step
from desat.core.protection.logic.rules import Logic
from desat.core.protection.logic.scheme import TRIP_CONDITION
from desat.core.protection.replay import ElementTimes, Replay

BitSource = Literal["relay", "recorded", "corrected"]
BIT_SOURCES: dict[BitSource, str] = {
    "relay": "the relay's own bits",
    "recorded": "the replay, as recorded",
    "corrected": "the replay, without saturation",
}
ELEMENT_HEADINGS = ("First on, ms", "The relay", "As recorded", "Corrected")
_MOST_LANES = 10


def has_own_bits(replay: Replay) -> bool:
    """Return whether the record holds this relay's bits."""
    return replay.relay.recorded is not None and replay.relay.recorded.is_the_relays


def logic_and_path(replay: Replay, source: BitSource) -> tuple[Logic, Step | None]:
    """Return one source's bits, and its path to the trip. Where it does not trip, the path is another source's."""
    trips = {"relay": replay.trip, **{case: replay.replayed_trip(case) for case in ("corrected", "recorded")}}
    trip, recorded = next(filter(None, (trips[source], *trips.values())), None), replay.relay.recorded
    if source == "relay" and recorded:
        return recorded.as_recorded, trip.path if trip else None
    return replay.run("corrected" if source == "corrected" else "recorded").logic, trip.path if trip else None


def state_of(logic: Logic, name: str) -> Floats:
    """Return a bit. The trip's own is sealed in by logic that is not all modelled, so a replay shows what starts it."""
    return logic.bit(name if name != "TRIP" or name in logic.given else TRIP_CONDITION)


def path_lanes(replay: Replay, source: BitSource, colours: Colours) -> Chart:
    """Return a chart of the bits on the path to the trip. A bit that is not known is drawn at half height."""
    (logic, path), scheme = logic_and_path(replay, source), replay.relay.scheme
    named = [step.name for step in path.walk() if step.name] if path else ["TRIP"]
    feeding = scheme.feeding(TRIP_CONDITION)
    picked_up = [name for name in feeding if name in scheme.elements and logic.bit(name).max() == 1]
    names = list(dict.fromkeys([*named, *picked_up]))[:_MOST_LANES]
    bits = {name: state_of(logic, name) for name in names}
    return replay_axis(replay, colours).bars(capitalised(BIT_SOURCES[source]), bits)


def element_rows(replay: Replay) -> list[tuple[str, ...]]:
    """Return a row for each element, under ELEMENT_HEADINGS. Those that came on anywhere come first."""

    def ms(time_s: float | None, is_known: bool, why_not: str) -> str:
        return why_not if not is_known else "never" if time_s is None else f"{replay.analysis.origin.ms(time_s):.0f}"

    def first_s(times: ElementTimes) -> float:
        every = (times.relay_s, times.recorded_s, times.corrected_s)
        return min((at for at in every if at is not None), default=np.inf)

    differing = {times.name for times in replay.disagreements}
    return [
        (
            f"{times.name} ▲" if times.name in differing else times.name,
            ms(times.relay_s, times.is_recorded, "not recorded"),
            *(ms(at, times.is_replayed, "not known") for at in (times.recorded_s, times.corrected_s)),
        )
        for times in sorted(replay.elements, key=first_s)
    ]
