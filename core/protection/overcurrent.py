"""An inverse-time or instantaneous overcurrent element on the one-cycle phasor."""

from dataclasses import dataclass

import numpy as np

from desat.core.analysis import Analysis
from desat.core.arrays import Floats, runs
from desat.core.errors import DesatError
from desat.core.measuring.phasors import Meter
from desat.core.protection.outcome import Outcome, checked_channel, review_caution
from desat.core.protection.settings import CURVES, INSTANTANEOUS, INVERSE_CURVES, OvercurrentSettings

CAVEAT = "A generic element on the one-cycle phasor. It resets at once below the pick-up, and has no output delay."


@dataclass(frozen=True, eq=False)
class OvercurrentOutcome(Outcome):
    magnitude: Floats
    travel: Floats
    """The share of the way to operating."""


@dataclass(frozen=True, eq=False)
class OvercurrentReplay:
    settings: OvercurrentSettings
    recorded: OvercurrentOutcome
    corrected: OvercurrentOutcome
    delay_s: float | None
    """How much later the element operates as recorded; None unless it operates both ways."""
    description: str
    verdict: str
    cautions: tuple[str, ...]


def overcurrent_element(time_s: Floats, magnitude: Floats, settings: OvercurrentSettings) -> OvercurrentOutcome:
    picked_up = magnitude > settings.pickup
    travel = picked_up.astype(float)
    if settings.curve != INSTANTANEOUS:
        scale, power, constant = INVERSE_CURVES[settings.curve]
        for run in runs(picked_up):
            excess = (magnitude[run] / settings.pickup) ** power - 1
            speed = excess / (settings.dial * (scale + constant * excess))
            travel[run] = np.cumsum(speed * np.diff(time_s[run], prepend=time_s[run.start]))
    trip = travel >= 1
    return OvercurrentOutcome(
        trip, float(time_s[trip.argmax()]) if trip.any() else None, magnitude, np.minimum(travel, 1)
    )


def replay_overcurrent(analysis: Analysis, settings: OvercurrentSettings) -> OvercurrentReplay:
    record, channel = analysis.record, checked_channel(analysis, settings.channel)
    if settings.curve not in CURVES:
        raise DesatError(f"Unknown curve '{settings.curve}'. Choose from: {', '.join(CURVES)}.")
    if not (0 < settings.pickup < np.inf and 0 < settings.dial < np.inf):
        raise DesatError(f"{record.name}: the pick-up and the time dial must be positive.")
    meter = Meter.of(record, analysis.frequency_hz)
    recorded, corrected = (
        overcurrent_element(record.time_s, np.abs(meter.phasors(values)), settings)
        for values in (channel.values, analysis.channels[settings.channel].values)
    )

    def words(outcome: OvercurrentOutcome, case: str) -> str:
        if outcome.trip_s is not None:
            return f"operates {case} at {outcome.trip_ms(record.trigger_s)}"
        if outcome.travel.any():
            return f"does not operate {case} ({100 * outcome.travel.max():.0f} % of the way)"
        return f"does not pick up {case}"

    verdict = f"{words(recorded, 'as recorded').capitalize()}; {words(corrected, 'when corrected')}."
    delay_s = None if recorded.trip_s is None or corrected.trip_s is None else recorded.trip_s - corrected.trip_s
    if delay_s:
        verdict += f" Saturation {'delayed' if delay_s > 0 else 'hastened'} it by {1000 * abs(delay_s):.1f} ms."
    dial = "" if settings.curve == INSTANTANEOUS else f", time dial {settings.dial:g}"
    description = (
        f"{record.label(settings.channel)}: {settings.curve}, pick-up {settings.pickup:.4g} {channel.unit}{dial}."
    )
    cautions = tuple(review_caution(analysis, settings.channel))
    return OvercurrentReplay(settings, recorded, corrected, delay_s, description, verdict, cautions)
