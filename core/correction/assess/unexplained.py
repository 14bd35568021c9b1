"""What the record shows that no fit explains. It widens the band where the simulator has nothing like the record."""

import numpy as np

from desat.core.correction.fit.windows import DetectedWindow, FittedWindow
from desat.core.measuring.resampling import SAMPLES_PER_CYCLE, running_integral
from desat.core.numerics import Floats, Mask

_KEPT_BELOW = 0.02
"""A sample whose missing current is under this share of the peak counts as unsaturated."""
_FEWEST_KEPT = 4
"""Fewer unsaturated samples than this give no usable misfit for a whole fit window."""
_LOOP_BEGINS = 0.25
"""The first loop begins at this share of the peak, which is more than the load before a fault that saturates a CT."""
_FIRST_LOOP_CYCLES = (-0.1, 0.5)
"""The first loop's span, in cycles from where it begins. It takes in the foot of the rise and the rest of the loop."""
_LEAST_DC_LOSS, _USUAL_DC_LOSS, _HIGH_DC_LOSS = 0.01, 0.03, 0.05
"""The share of DC that the simulated recorders lose in a cycle, if any: about the least, the median, and what a third
exceed."""
_SHOWS_DC_LOSS = 0.006
"""Three times the spread that a short fit allows, so a fit that finds this much has met a recorder that loses DC."""
HEALTHY_CT_ERROR = 0.01
"""An unsaturated CT's error, as a share of the current. A class 5P core is allowed this much without saturating, and
the simulated cores have none of it."""
_TIME = np.arange(SAMPLES_PER_CYCLE) / SAMPLES_PER_CYCLE
_PLAIN = np.linalg.qr(np.array([np.cos(2 * np.pi * _TIME), np.sin(2 * np.pi * _TIME), _TIME, _TIME**0]).T)[0]
"""A cycle of a sinusoid on a slope."""


def first_loop(fitted: FittedWindow) -> Mask:
    """Return the samples of the evidence in the first loop of the large current."""
    evidence = fitted.detected.evidence
    since = evidence.cycles - evidence.cycles[int((np.abs(evidence.current) > _LOOP_BEGINS).argmax())]
    return (since > _FIRST_LOOP_CYCLES[0]) & (since < _FIRST_LOOP_CYCLES[1])


def misfit_on_kept(fitted: FittedWindow, among: Mask | None = None) -> float:
    """Return the fit's RMS misfit on the unsaturated samples, beyond the noise, as a share of the peak."""
    evidence = fitted.detected.evidence
    kept = fitted.flowing & (np.abs(evidence.missing) < _KEPT_BELOW) & ~evidence.clipped
    misfit = (fitted.fit.current - evidence.current - evidence.missing)[kept if among is None else kept & among]
    if len(misfit) < (_FEWEST_KEPT if among is None else 1):
        return 0.0
    return float(np.sqrt(max(np.mean(misfit**2) - evidence.noise**2, 0)))


def unseen_dc(cycles: Floats, missing: Floats) -> Floats:
    """Return the least of the missing current's DC that a recorder's input would have lost, if it loses any."""
    return _LEAST_DC_LOSS * np.abs(running_integral(cycles, missing))


def unseen_error(fitted: FittedWindow, rebuilt: Floats) -> Floats:
    """Return the part of the 90 % band that no fit can see, on the record's samples.

    One part is a sound CT's own error. The other is the DC that the recorder's input would have lost of the missing
    current. A fit measures that loss, unless it uses a reference signal, whose leaky terms can stand in for it.
    """
    detected = fitted.detected
    loss = _HIGH_DC_LOSS if fitted.fit.dc_loss > _SHOWS_DC_LOSS else _USUAL_DC_LOSS
    lost_dc = loss * running_integral(detected.cycles, rebuilt - detected.recorded)
    return np.hypot(HEALTHY_CT_ERROR * rebuilt, lost_dc if fitted.fit.references else 0.0)


def distortion_beside(detected: DetectedWindow) -> float:
    """Return the size of the sound phases' harmonics. A CT that saturates in every cycle hides its own current's."""
    sisters = (detection for phase, detection in enumerate(detected.stretch.detections) if phase != detected.phase)
    sound = (sister.current[detected.part] for sister in sisters if sister.is_sound(detected.part))
    square = min(map(_distortion, sound), default=0.0) / detected.evidence.peak**2
    return float(np.sqrt(max(square - detected.evidence.noise**2, 0)))


def _distortion(current: Floats) -> float:
    """Return the mean square of a usual cycle's harmonics."""
    cycles = current[: len(current) // SAMPLES_PER_CYCLE * SAMPLES_PER_CYCLE].reshape(-1, SAMPLES_PER_CYCLE)
    return float(np.median(((cycles - cycles @ _PLAIN @ _PLAIN.T) ** 2).mean(1))) if len(cycles) > 2 else 0.0
