"""A percentage differential zone: a line, a bus, a machine or a transformer. All its currents count into it."""

from dataclasses import dataclass

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.errors import DesatError
from desat.core.measuring.phasors import Phasors
from desat.core.measuring.quantities import number
from desat.core.numerics import Floats, Mask, in_any_row
from desat.core.protection.declaration import Element, Surroundings
from desat.core.protection.proposal import propose_zone
from desat.core.protection.replay import Measurement, Replay, Response, held, lasting, phasors_of, replayed
from desat.core.protection.zone import DifferentialSettings, Zone

_CAVEAT = (
    "A generic element on one-cycle phasors, with no vendor's saturation logic: the installed relay may act otherwise."
)
_ADVICE = "Check the sets, their polarity, the ratio, the clock number and the pick-up."
_OPPOSITE: dict[Case, Case] = {"low": "high", "high": "low"}


@dataclass(frozen=True)
class Characteristic:
    """In the first end's unit."""

    pickup: float
    slope: float
    second_slope: float
    knee: float
    unrestrained: float = np.inf

    def threshold(self, restraining: Floats) -> Floats:
        sloped = self.slope * restraining + (self.second_slope - self.slope) * np.maximum(restraining - self.knee, 0)
        return np.maximum(sloped, self.pickup)


@dataclass(frozen=True, eq=False)
class Balance:
    """A row for each phase."""

    letters: str
    operating: Floats
    restraining: Floats
    blocked: Mask
    characteristic: Characteristic
    unit: str
    factors: tuple[float, ...] = ()


def restraint_of(ends: Phasors, rule: str) -> Floats:
    """The first axis is the ends."""
    sizes = np.abs(ends)
    if rule == "difference":
        # The largest current against all the others, which for two ends is |I1 - I2|.
        largest = np.take_along_axis(ends, np.nan_to_num(sizes).argmax(0)[None], 0)[0]
        return np.abs(2 * largest - ends.sum(0))
    return sizes.max(0) if rule == "largest" else sizes.sum(0) / (2 if rule == "half the sum" else 1)


def respond(time_s: Floats, balance: Balance, delay_s: float) -> Response[Balance]:
    limits = balance.characteristic
    above = balance.operating >= limits.threshold(balance.restraining)
    restrained = np.any([lasting(time_s, row, delay_s) for row in above & ~balance.blocked], axis=0)
    trip = restrained | (balance.operating >= limits.unrestrained).any(0)
    return Response(trip, in_any_row(above), ~in_any_row(np.isnan(balance.operating)), balance)


def replay_differential(near: Analysis, settings: DifferentialSettings, around: Surroundings) -> Replay[Balance]:
    zone = Zone(near, settings, around.others)
    for aligned in zone.records:
        if abs(near.frequency_hz / aligned.analysis.frequency_hz - 1) > 0.02:
            far = aligned.analysis
            raise DesatError(
                f"{near.record.name}: is a {near.frequency_hz:g} Hz record, "
                f"and {far.record.name} a {far.frequency_hz:g} Hz one."
            )
    base = zone.base()
    limits = Characteristic(
        settings.pickup or 0.3 * base,
        settings.slope,
        settings.second_slope or settings.slope,
        settings.knee * base,
        (settings.unrestrained or np.inf) * base,
    )

    def ends(case: Case, order: int = 1) -> Phasors:
        # Opposite errors at two ends are the worst that the bands allow.
        cases = [_OPPOSITE.get(case, case) if at % 2 else case for at in range(len(zone.inputs))]
        rows = [
            np.array([phasors_of(near, source, end_case, order) for source in end])
            for end, end_case in zip(zone.inputs, cases, strict=True)
        ]
        return zone.matched(rows)

    def balance(case: Case) -> Response[Balance]:
        currents = ends(case)
        operating = held(near, np.abs(currents.sum(0)))
        restraining = held(near, restraint_of(currents, settings.restraint))
        blocked, above = np.zeros(operating.shape, bool), operating >= limits.pickup
        for order, share in ((2, settings.second_harmonic), (5, settings.fifth_harmonic)):
            if share:
                blocked |= above & (held(near, np.abs(ends(case, order).sum(0))) >= share * operating)
        blocked |= blocked.any(0) & settings.cross_blocking
        found = Balance(zone.letters, operating, restraining, blocked, limits, zone.unit, zone.factors)
        return respond(near.record.time_s, found, settings.delay_cycles / near.frequency_hz)

    inputs = [source for end in zone.inputs for source in end]
    description = f"{zone.describe()}. {_setting_words(settings, limits, zone.unit)}"
    return replayed(
        near, Measurement("Differential", description, _CAVEAT, balance, inputs, "restrains", _ADVICE, zone.cautions())
    )


def _setting_words(settings: DifferentialSettings, limits: Characteristic, unit: str) -> str:
    words = [
        f"Pick-up {number(limits.pickup, 3)} {unit}",
        f"restraint: {settings.restraint}",
        f"slope {settings.slope:g}",
    ]
    words += [f"{settings.second_slope:g} above {number(limits.knee, 3)} {unit}"] if settings.second_slope else []
    words += [f"unrestrained at {number(limits.unrestrained, 3)} {unit}"] if settings.unrestrained else []
    words += ["zero sequence removed"] * settings.remove_zero_sequence
    harmonics = (("second", settings.second_harmonic), ("fifth", settings.fifth_harmonic))
    return (
        ", ".join(words + [f"blocked by {100 * share:g} % {name} harmonic" for name, share in harmonics if share]) + "."
    )


def _starting(analysis: Analysis, around: Surroundings) -> DifferentialSettings | None:
    return proposal.settings if (proposal := propose_zone(analysis, around.others)) else None


DIFFERENTIAL = Element(
    "differential", "Differential", DifferentialSettings, replay_differential, _starting,
    "two sets of currents. Add the other end's record",
)  # fmt: skip
