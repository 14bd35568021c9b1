"""The odds that two records saw one event, from their clocks and their waveforms; and how they then line up.

Each piece of evidence adds the logarithm of how much likelier it is for one event than for two. The system's
frequency just before a fault is the same everywhere, to a few millihertz, and so is the point on the wave.
"""

import math
from dataclasses import dataclass
from typing import Literal

from desat.core.incident.summary import EventSummary, RecordSummary
from desat.core.records.clocks import lead_of

ZONE_STEP_S, LONGEST_DRIFT_S, FARTHEST_ZONE_S = 1800.0, 150.0, 15 * 3600.0
LEAST_ODDS, _SURE_ODDS = 2.5, 5.0
_FREQUENCY_SPREAD_HZ, _FREQUENCY_FLOOR_HZ = 0.04, 0.002
_ANGLE_ERROR_DEG = 28.0
_SAME_INSTANT_S = 0.0015
_SEQUEL_S = 10.0
_FAULT_LIKE = ("fault", "earth fault", "dip", "interruption", "disturbance")

Sureness = Literal["sure", "likely", "the analyst's"]


@dataclass(frozen=True)
class Match:
    """How likely two records show one event, and how they then lie in time."""

    odds: float
    lead_s: float
    """How long after the first record's first sample the second's is."""
    basis: str
    uncertainty_s: float
    remark: str = ""

    @property
    def sureness(self) -> Sureness:
        return "sure" if self.odds >= _SURE_ODDS else "likely"


def match(first: RecordSummary, second: RecordSummary) -> Match | None:
    """Return the best match over two records' events.

    Its odds are negative where it speaks against them. None if nothing compares.
    """
    if not (first.clock.is_set and second.clock.is_set) or abs(first.frequency_hz / second.frequency_hz - 1) > 0.02:
        return None
    by_clock = lead_of(first.clock, second.clock).seconds
    if first.station and first.device_key == second.device_key:
        # One device has one clock. A record that follows within seconds holds the reclosure.
        close = (
            -second.clock.duration_s - _SEQUEL_S < by_clock < first.clock.duration_s + _SEQUEL_S
            and first.events
            and second.events
        )
        return Match(_SURE_ODDS if close else -20.0, by_clock, "the device's own clock", 0.0)
    found = (_of_events(one, other, by_clock, first.frequency_hz) for one in first.events for other in second.events)
    return max(filter(None, found), key=lambda matched: matched.odds, default=None)


def lead_by_events(first: RecordSummary, second: RecordSummary) -> float | None:
    """Return the lead at which their main events begin together. None unless both records show that beginning."""
    mains = (*first.events[:1], *second.events[:1])
    return (
        mains[0].start_s - mains[1].start_s
        if len(mains) == 2 and not any(main.began_before_record for main in mains)
        else None
    )


def lead_by_force(first: RecordSummary, second: RecordSummary) -> Match:
    """Return a match for records that the analyst put together, although nothing shows that they belong so."""
    if first.events and second.events:
        return Match(0, first.events[0].start_s - second.events[0].start_s, "the events' starts", 0.0)
    return Match(0, 0.0, "the first samples", 0.0)


def _of_events(one: EventSummary, other: EventSummary, by_clock: float, frequency_hz: float) -> Match | None:
    alike = one.kind == other.kind or (one.kind in _FAULT_LIKE and other.kind in _FAULT_LIKE)
    begun = one.began_before_record or other.began_before_record
    here, there = (event.end_s if begun else event.start_s for event in (one, other))
    if not alike or here is None or there is None:
        return None
    apart_s = by_clock + there - here
    zone_s = round(apart_s / ZONE_STEP_S) * ZONE_STEP_S
    # Two ends clear a fault some cycles apart.
    drift_s, exact_s = apart_s - zone_s, (6 if begun else 1) / frequency_hz
    if abs(drift_s) > LONGEST_DRIFT_S or abs(zone_s) > FARTHEST_ZONE_S:
        return None
    odds = (8.0 if abs(drift_s) < exact_s else 3.0 if abs(drift_s) < 2 else 0.0) - (2.0 if zone_s else 0.0)
    odds += _odds_of_waveforms(one, other, frequency_hz, timed=not begun) - 3.0 * (
        one.kind != "fault" and other.kind != "fault"
    )
    zone = f", {abs(zone_s) / 3600:g} h apart" if zone_s else ""
    turn = _turn_deg(one, other)
    # A fault that sets in softly is timed late at one end. The voltages then show that the clocks are right.
    by_phase = (
        turn is not None
        and abs(drift_s) < 0.3 / frequency_hz
        and abs(_wrapped(turn - 360 * frequency_hz * drift_s)) < min(25, abs(turn))
    )
    if abs(drift_s) < (exact_s if begun else _SAME_INSTANT_S) or by_phase:
        basis = f"the clocks{zone}" + ("" if begun else ", which the waveforms confirm")
        return Match(odds, by_clock - zone_s, basis, max(abs(drift_s), 0.0005) if not begun else 0.5 / frequency_hz)
    mark = "the fault's end" if begun else "the event's inception"
    out = f"{abs(drift_s):.3g} s" if abs(drift_s) >= 0.1 else f"{1000 * abs(drift_s):.1f} ms"
    return Match(
        odds,
        here - there,
        mark,
        exact_s / 2 if begun else 0.1 / frequency_hz,
        f"clock offset: {f'{abs(zone_s) / 3600:g} h and ' if zone_s else ''}{out}",
    )


def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180


def _turn_deg(one: EventSummary, other: EventSummary) -> float | None:
    return _wrapped(other.wave.angle_deg - one.wave.angle_deg) if one.wave and other.wave else None


def _odds_of_waveforms(one: EventSummary, other: EventSummary, frequency_hz: float, *, timed: bool) -> float:
    """Return the odds, from the waveforms, that two events are one.

    Each term has a floor: a transformer between two devices changes a fault's type and angle.
    """
    odds = 0.0
    if one.type and other.type:
        odds += 1.5 if one.type.rstrip("G") == other.type.rstrip("G") else -3.0
    if timed and one.end_s is not None and other.end_s is not None and one.kind == other.kind == "fault":
        odds += 0.5 if abs(one.end_s - one.start_s - other.end_s + other.start_s) < 3.5 / frequency_hz else -0.5
    if one.wave and other.wave:
        error = math.hypot(one.wave.error_hz, other.wave.error_hz, _FREQUENCY_FLOOR_HZ)
        apart = (one.wave.frequency_hz - other.wave.frequency_hz) / error
        odds += max(math.log(max(_FREQUENCY_SPREAD_HZ / error, 1)) - apart**2 / 2, -6.0)
    if timed and (turn := _turn_deg(one, other)) is not None:
        odds += max(
            math.log(360 / (_ANGLE_ERROR_DEG * math.sqrt(2 * math.pi))) - (turn / _ANGLE_ERROR_DEG) ** 2 / 2, -3.0
        )
    return odds
