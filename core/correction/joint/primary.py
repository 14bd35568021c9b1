"""Two models of the primary current's space vector through a long event. Each is linear in its parameters."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from desat.core.correction.joint.event import LongEvent
from desat.core.numerics import Floats, Mask

_LONGEST_KNOT_CYCLES = 3.0
"""The splines' knots begin a cycle apart, and spread to this. A starting motor's offset turns in about fifteen."""
_PHASOR_WANDER = 0.015
"""The share of the peak by which the phasor is expected to move in a cycle, once the first transient is over."""
_OFFSET_WANDER = 0.015
"""The same for the offset."""
_TRANSIENT_CYCLES = 3.0
"""The time constant of the first transient, in which both move several times as fast."""
_TRANSIENT_GAIN = 4.0
_LASTING_ORDERS = {-1: 0.015, -5: 0.005, 7: 0.005}
"""The supply's unbalance and harmonics, as orders of the space vector with the sizes to expect."""
_FADING_ORDERS = {-1: 0.01, 2: 0.005, -2: 0.005, 3: 0.005}
"""The same for what saturation of a motor's leakage paths adds to the first loops."""
_FADING_CYCLES = 1.5
_SWITCHING_MISFIT = 0.1
"""The share of the peak by which the waveform may miss while the poles close, or open, one after another."""
_CLOSING_CYCLES = 0.15
_LOAD_BESIDE_INRUSH = 0.05
"""The share of the peak that a transformer's load is expected to have."""
_DWELL_SLOPE = 0.075
"""Between pulses of inrush, a current changes by less than this share of its amplitude in a radian."""
_DWELL_LEVEL = 0.4
"""The share of the amplitude beyond which a level stretch is the top of a pulse, and not the gap between two."""
_DWELL_MISFIT = 0.03
"""The share of the amplitude that a transformer may draw between pulses, besides its load."""


@dataclass(frozen=True, eq=False)
class Waveform:
    """A linear model of the space vector: z = basis @ parameters."""

    basis: Floats
    """Its axes are the vector's two components, the samples and the parameters."""
    precision: Floats
    """The inverse covariance of the parameters' prior."""
    misfit: Floats
    """The variance that the model is known to leave at each sample."""


def waveform_of(event: LongEvent) -> Waveform:
    """Return the model of an event: a balanced current with an offset, or only the load that flows beside inrush."""
    time = event.time
    turn, live = np.exp(2j * np.pi * event.speed * time), (time >= 0) & (time < event.interrupted)
    if event.is_inrush:
        return _as_real((turn * live)[:, None], np.array([[_LOAD_BESIDE_INRUSH**-2]]), np.zeros(len(time)))
    splines, centres = _splines(time)
    fade = np.exp(-np.maximum(time, 0) / _FADING_CYCLES)
    lesser = [*(turn**order for order in _LASTING_ORDERS), *(fade * turn**order for order in _FADING_ORDERS)]
    precision = scipy.linalg.block_diag(
        _smoothness(centres, _PHASOR_WANDER),
        _smoothness(centres, _OFFSET_WANDER),
        np.diag(np.array([*_LASTING_ORDERS.values(), *_FADING_ORDERS.values()]) ** -2),
    )
    is_switching = (time < 0) | (np.abs(time - event.interrupted) < 1)
    misfit = _SWITCHING_MISFIT**2 * np.exp(-np.maximum(time, 0) / _CLOSING_CYCLES) + is_switching
    return _as_real(np.column_stack([splines * turn[:, None], splines, *lesser]) * live[:, None], precision, misfit)


def _as_real(columns: NDArray[np.complex128], precision: Floats, misfit: Floats) -> Waveform:
    """Return the model in which each complex column has a real and an imaginary parameter."""
    both = np.hstack([columns, 1j * columns])
    return Waveform(np.array([both.real, both.imag]), scipy.linalg.block_diag(precision, precision), misfit)


def _splines(time: Floats) -> tuple[Floats, Floats]:
    """Return cubic B-splines as columns, and the time around which each lies.

    The knots count from the onset, so they do not depend on where the record ends.
    """
    knots = [0.0]
    while knots[-1] < time[-1]:
        knots.append(knots[-1] + min(1 + knots[-1] / 2, _LONGEST_KNOT_CYCLES))
    padded = np.pad(knots, 3, mode="edge")
    columns = scipy.interpolate.BSpline.design_matrix(np.maximum(time, 0), padded, 3).toarray()
    return columns, (padded[1:-3] + padded[2:-2] + padded[3:-1]) / 3


def _smoothness(centres: Floats, wander: float) -> Floats:
    """Return the precision of spline coefficients that follow a random walk."""
    steps = wander * np.sqrt(np.diff(centres)) * (1 + _TRANSIENT_GAIN * np.exp(-centres[:-1] / _TRANSIENT_CYCLES))
    differences = np.diff(np.eye(len(centres)), axis=0) / steps[:, None]
    return differences.T @ differences + np.eye(len(centres))


def dwells(event: LongEvent, pulses: Floats) -> Mask:
    """Return where each phase of an inrush lies level between two pulses. `pulses` are the currents less the load."""
    width = max(round(0.1 * event.per_cycle) | 1, 3) + 2
    amplitude, smooth = _amplitude(event), event.averaged(pulses, 0.05)
    change = scipy.ndimage.maximum_filter1d(smooth, width) - scipy.ndimage.minimum_filter1d(smooth, width)
    is_level = change < _DWELL_SLOPE * amplitude * 2 * np.pi * (width - 1) / event.per_cycle + 2 * event.noise
    found: Mask = is_level & (event.time > 1) & (np.abs(pulses) < _DWELL_LEVEL * amplitude)
    return found


def _amplitude(event: LongEvent) -> Floats:
    return event.highest(np.abs(event.recorded).max(0), 2)


def between_pulses(event: LongEvent, pulses: Floats, *, is_settled: bool) -> Floats:
    """Return the covariance of an inrush's space vector at each sample.

    A pulse may have any shape. Between its pulses a phase carries only load, and that gives the offset which a
    saturated CT has lost. Once the fit `is_settled`, a level stretch that is still far from zero is doubted.
    """
    variance = (_DWELL_MISFIT * _amplitude(event)) ** 2 + event.noise**2 + is_settled * (pulses / 2) ** 2
    trust = dwells(event, pulses) / variance
    return np.linalg.inv(np.einsum("kn,ki,kj->nij", trust, event.mixing, event.mixing) + np.eye(2))
