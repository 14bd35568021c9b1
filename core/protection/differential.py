"""A percentage differential element: the paper's equations 14 and 15."""

from dataclasses import dataclass

import numpy as np

from desat.core.analysis import Analysis
from desat.core.arrays import Floats, Mask
from desat.core.circuits.channels import amperes_per_unit
from desat.core.errors import DesatError
from desat.core.measuring.phasors import Meter, Phasors
from desat.core.protection.outcome import Outcome, checked_channel, review_caution
from desat.core.protection.settings import DifferentialSettings
from desat.core.record import AnalogChannel

CAVEAT = (
    "A generic percentage differential element on one-cycle phasors. It has no vector-group compensation "
    "and none of a vendor's blocking logic, so the installed relay may act otherwise."
)


@dataclass(frozen=True, eq=False)
class DifferentialOutcome(Outcome):
    operating: Floats
    restraining: Floats


@dataclass(frozen=True, eq=False)
class DifferentialReplay:
    settings: DifferentialSettings
    pickup: float
    remote_factor: float
    recorded: DifferentialOutcome
    corrected: DifferentialOutcome
    description: str
    verdict: str
    cautions: tuple[str, ...]

    def characteristic(self) -> tuple[Floats, Floats]:
        """The corners of the line above which the element trips: restraining, and operating."""
        knee = self.pickup / self.settings.slope
        end = 1.1 * max(knee, *(float(np.nanmax(outcome.restraining)) for outcome in (self.recorded, self.corrected)))
        return np.array([0, knee, end]), np.array([self.pickup, self.pickup, end * self.settings.slope])


def differential_element(
    time_s: Floats, local: Phasors, remote: Phasors, pickup: float, slope: float
) -> DifferentialOutcome:
    """Both currents count into the zone."""
    operating, restraining = np.abs(local + remote), np.abs(local - remote)
    trip: Mask = (operating >= pickup) & (operating >= slope * restraining)
    return DifferentialOutcome(trip, float(time_s[trip.argmax()]) if trip.any() else None, operating, restraining)


def replay_differential(
    near: Analysis, settings: DifferentialSettings, far: Analysis | None = None
) -> DifferentialReplay:
    """`far` holds the remote end where that is in another record."""
    far = far or near
    record, local, remote = near.record, checked_channel(near, settings.local), checked_channel(far, settings.remote)
    _check(near, far, settings)
    factor = settings.remote_factor or _matching_factor(local, remote)
    lead_s = far.record.start.seconds_since(record.start) + settings.shift_ms / 1000
    near_meter, far_meter = Meter.of(record, near.frequency_hz), Meter.of(far.record, near.frequency_hz)
    turn = (-factor if settings.invert_remote else factor) * np.exp(-2j * np.pi * near.frequency_hz * lead_s)

    def ends(near_values: Floats, far_values: Floats) -> tuple[Phasors, Phasors]:
        phasors = far_meter.phasors(far_values, remote.skew_us)
        if far is not near or lead_s:
            phasors = np.interp(record.time_s, far.record.time_s + lead_s, phasors, np.nan, np.nan)
        return near_meter.phasors(near_values, local.skew_us), turn * phasors

    pairs = (
        ends(local.values, remote.values),
        ends(near.channels[settings.local].values, far.channels[settings.remote].values),
    )
    if np.isnan(pairs[0][0] + pairs[0][1]).all():
        apart = f" The remote record starts {lead_s:.3f} s after the local one; set a shift." if far is not near else ""
        raise DesatError(f"{record.name}: the two ends share no whole cycle of data.{apart}")
    pickup = settings.pickup or _default_pickup(local, pairs[1])
    recorded, corrected = (differential_element(record.time_s, *pair, pickup, settings.slope) for pair in pairs)
    before, after = (outcome.trip_ms(record.trigger_s) for outcome in (recorded, corrected))
    verdict = (f"Trips as recorded at {before}" if before else "Restrains as recorded") + (
        f"; trips when corrected at {after}." if after else "; restrains when corrected."
    )
    description = (
        f"{record.label(settings.local)} against {far.record.label(settings.remote)}"
        + (f" of {far.record.name}, shifted {settings.shift_ms:g} ms" if far is not near or lead_s else "")
        + f" (× {factor:.4g}{', inverted' if settings.invert_remote else ''}); "
        + f"pick-up {pickup:.4g} {local.unit}, slope {settings.slope:g}."
    )
    cautions = (*review_caution(near, settings.local), *review_caution(far, settings.remote), *_load_caution(corrected))
    return DifferentialReplay(settings, pickup, factor, recorded, corrected, description, verdict, cautions)


def likely_remote(analysis: Analysis, local: int) -> int:
    """A first suggestion: the same phase of another set of currents, or else any other current."""
    own = analysis.set_of(local)
    others = [index for index in range(len(analysis.channels)) if index != local]

    def likeness(index: int) -> tuple[bool, bool]:
        group = analysis.set_of(index)
        same_phase = bool(own and group and group.phase_of(index) == own.phase_of(local))
        return analysis.channels[index].status != "skipped", same_phase

    return max(others, key=likeness, default=local)


def _check(near: Analysis, far: Analysis, settings: DifferentialSettings) -> None:
    name = near.record.name
    if far is near and settings.local == settings.remote:
        raise DesatError(f"{name}: the two ends must be different channels.")
    if not 0 < settings.slope <= 1:
        raise DesatError(f"{name}: the slope must lie above 0 and at most 1, not {settings.slope:g}.")
    if any(value is not None and not 0 < value < np.inf for value in (settings.pickup, settings.remote_factor)):
        raise DesatError(f"{name}: the pick-up and the ratio must be positive.")
    if abs(near.frequency_hz / far.frequency_hz - 1) > 0.02:
        raise DesatError(
            f"{name}: is a {near.frequency_hz:g} Hz record, and {far.record.name} a {far.frequency_hz:g} Hz one."
        )


def _matching_factor(local: AnalogChannel, remote: AnalogChannel) -> float:
    ratios = remote.factor_to("P") / local.factor_to("P") if local.has_ratio and remote.has_ratio else 1.0
    return ratios * amperes_per_unit(remote) / amperes_per_unit(local)


def _default_pickup(local: AnalogChannel, ends: tuple[Phasors, Phasors]) -> float:
    if local.has_ratio and local.secondary in (1, 5) and local.primary > local.secondary:
        return 0.3 * (local.primary if local.side == "P" else local.secondary) / amperes_per_unit(local)
    return 0.1 * float(np.nanmax(np.abs(ends))) or 1.0


def _load_caution(outcome: DifferentialOutcome) -> list[str]:
    first = int(np.isfinite(outcome.operating).argmax())
    if outcome.operating[first] > max(2 * outcome.restraining[first], 0.02 * np.nanmax(outcome.operating)):
        return ["The two ends add up instead of cancelling in the first cycle. If that is load, check the polarity."]
    if outcome.trip[first]:
        return ["It trips from the first cycle on. If that is load, check the ratio and the pick-up."]
    return []
