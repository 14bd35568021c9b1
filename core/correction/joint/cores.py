"""Each CT's flux and excitation curve, as terms that are linear in their parameters.

Flux is the integral of current over radians. Every term is scaled to the size that it is expected to have, so each
parameter has a standard normal prior.
"""

from dataclasses import dataclass

import numpy as np

from desat.core.correction.joint.event import LongEvent
from desat.core.measuring.resampling import running_integral
from desat.core.numerics import Floats

BURDEN_SPREAD = 0.3
"""The burden's X/R that is expected."""
NEUTRAL_SPREAD = 0.4
"""The neutral lead's resistance that is expected, over a phase's."""
SHARED_PER_SET = 2
"""A set's CTs share the burden and the neutral lead. Neither can be negative."""
_DRIFT_SPREAD = 0.01
"""The flux that an error in the input's offset may add in a cycle."""
_WALK_CYCLES = 3.0
_WALK_SPREAD = 0.04
"""The flux that hysteresis and noise may add in each `_WALK_CYCLES`, beyond that drift."""
_OWN_BURDEN_SPREAD = 0.03
"""By how much one CT's X/R may differ from its set's."""
_RATIO_ERROR = 0.003
"""The ratio error of a healthy CT, and its phase error in radians. They are fitted, but not corrected."""
_OFFSET_ERROR = 0.0015
"""The share of the peak that may be left of an input's standing offset."""
_THIRD_HARMONIC = 0.003
"""The share of the peak that a steady third harmonic is expected to have. It returns through the earth."""
_KNOT_DEPTHS = np.array([0, 0.04, 0.1, 0.2, 0.35, 0.55, 0.85, 1.3, 2, 3.2, 5, 8, 13, 20])
"""How far below its highest flux a curve may bend, in amplitudes of the alternating flux."""
_MIDDLE_SLOPE = 0.01
"""About the slope that is expected halfway to the highest flux. Nearer the top it may be far steeper."""
_STEEPEST = 30.0
_LEAST_EXCURSION = 0.2
"""The share of the alternating flux's amplitude by which the flux must move one way to have a curve on that side."""


@dataclass(frozen=True, eq=False)
class CtTerms:
    """What one CT's linear parameters add to its flux and to its current. Each has a column for each parameter."""

    places: np.ndarray
    """Where those parameters lie among all CTs'. The sets' shared ones come first."""
    flux: Floats
    current: Floats


def ct_terms(event: LongEvent, currents: Floats, integrals: Floats) -> list[CtTerms]:
    """Return the terms of each CT of an event."""
    age, found = np.maximum(event.time, 0), []
    walk = np.clip(age[:, None] / _WALK_CYCLES - np.arange(age[-1] // _WALK_CYCLES + 1), 0, 1)
    turn = np.exp(6j * np.pi * event.speed * event.time) * (event.time > 0) * (event.time < event.interrupted)
    third = _THIRD_HARMONIC * np.column_stack([turn.real, turn.imag]) * (not event.is_inrush)
    used = SHARED_PER_SET * len(event.sets)
    for k, current in enumerate(currents):
        neutral = integrals[k - k % 3 :][:3].sum(0)
        shared = [BURDEN_SPREAD * current, NEUTRAL_SPREAD * neutral]
        flux = np.column_stack([*shared, _DRIFT_SPREAD * age, _WALK_SPREAD * walk, _OWN_BURDEN_SPREAD * current])
        slope = np.gradient(current, event.time) / (2 * np.pi)
        errors = np.column_stack([_RATIO_ERROR * current, _RATIO_ERROR * slope, np.full(len(age), _OFFSET_ERROR)])
        errors = np.hstack([errors, third])
        own = np.arange(used, used := used + flux.shape[1] - SHARED_PER_SET + errors.shape[1])
        places = np.concatenate([SHARED_PER_SET * (k // 3) + np.arange(SHARED_PER_SET), own])
        found.append(CtTerms(places, np.hstack([flux, 0 * errors]), np.hstack([0 * flux, errors])))
    return found


def with_lost_dc(event: LongEvent, dc_loss: float) -> tuple[Floats, Floats]:
    """Return the CTs' currents and their integrals, before an input that loses this share of its DC in a cycle."""
    twice = np.array([running_integral(event.time, row) for row in event.integrals])
    return event.recorded + dc_loss * event.integrals / (2 * np.pi), event.integrals + dc_loss * twice


def curve_pieces(flux: Floats, amplitude: float) -> tuple[Floats, Floats]:
    """Return the pieces of which an excitation curve is a sum, and their slopes. Each has a column for each piece.

    A piece is zero up to its knot, bends until the next, and goes straight on. So any sum of them with no negative
    share is zero at the flux from before the event, and rises ever more steeply on both sides of it.
    """
    pieces, slopes = [np.zeros((len(flux), 0))], [np.zeros((len(flux), 0))]
    for sign in (1, -1):
        if (top := float((sign * flux).max())) > _LEAST_EXCURSION * amplitude:
            depths = _KNOT_DEPTHS * amplitude
            depths = np.append(depths[depths < 0.85 * top], top)
            feet, widths = top - depths[1:], np.diff(depths)
            beyond = sign * flux[:, None] - feet
            bent = np.clip(beyond / widths, 0, 1)
            sizes = np.minimum(_MIDDLE_SLOPE * (feet / (1.03 * top - feet) + 0.3) ** 2, _STEEPEST)
            pieces.append(sign * sizes * (widths * bent**2 / 2 + np.maximum(beyond - widths, 0)))
            slopes.append(sizes * bent)
    return np.hstack(pieces), np.hstack(slopes)
