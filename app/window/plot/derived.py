"""The optional traces of a channel: the method's workings, and measurements as recorded and as corrected."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from desat.app.window.state.scene import Scene
from desat.core.circuits.model import PhaseSet
from desat.core.measuring.phasors import HIGHEST_HARMONIC, Phasors, sequence_components
from desat.core.numerics import Floats


@dataclass(frozen=True)
class Derived:
    compute: Callable[[Scene, int, bool], Floats]
    """Works the trace out from the scene, the channel, and whether the corrected current is meant."""
    unit: str | None = None
    """The trace's unit, or None if it has the channel's own."""
    limits: tuple[float, float] | None = None
    both_ways: bool = True


def _values(scene: Scene, index: int, corrected: bool) -> Floats:
    return (scene.analysis.channels if corrected else scene.analysis.record.analog)[index].values


def _phasors(scene: Scene, index: int, corrected: bool, order: int = 1) -> Phasors:
    return scene.meter.phasors(_values(scene, index, corrected), scene.analysis.record.analog[index].skew_us, order)


def _magnitude(order: int) -> Derived:
    return Derived(lambda scene, index, corrected: np.abs(_phasors(scene, index, corrected, order)))


def _angle(scene: Scene, index: int, corrected: bool) -> Floats:
    reference = 1 if scene.reference is None else _phasors(scene, scene.reference, True).conj()
    return np.degrees(np.angle(_phasors(scene, index, corrected) * reference))


def sequence_magnitude(scene: Scene, group: PhaseSet, corrected: bool, order: int) -> Floats:
    """Return the size of one sequence of a set, at each sample."""
    a, b, c = (_phasors(scene, index, corrected) for index in group.phases)
    return np.abs(sequence_components((a, b, c), group.rotation)[order])


def _probability(scene: Scene, index: int, corrected: bool) -> Floats:
    cycles = scene.analysis.record.time_s * scene.analysis.frequency_hz
    probability = np.full(len(cycles), np.nan)
    for detection in scene.analysis.channels[index].detections:
        inside = slice(*np.searchsorted(cycles, [detection.cycles[0], detection.cycles[-1]]))
        probability[inside] = np.interp(cycles[inside], detection.cycles, detection.saturated)
    return probability


def _missing(scene: Scene, index: int, corrected: bool) -> Floats:
    recorded = scene.analysis.record.analog[index].values
    missing = recorded * 0
    for segment in scene.analysis.channels[index].segments:
        if segment.fit_window:
            missing[segment.samples] = segment.rebuilt - recorded[segment.samples]
    return missing


def _flux(scene: Scene, index: int, corrected: bool) -> Floats:
    flux = np.full(len(scene.analysis.record.time_s), np.nan)
    for window in scene.analysis.channels[index].fit_windows:
        if len(window.flux):
            flux[window.samples] = window.flux
    return flux


PROBABILITY = "Saturation probability"
DERIVED = {
    PROBABILITY: Derived(_probability, "", (0.0, 1.0), both_ways=False),
    "CT error": Derived(_missing, both_ways=False),
    "Estimated flux": Derived(_flux, "", both_ways=False),
    "True RMS": Derived(lambda scene, index, corrected: scene.meter.rms(_values(scene, index, corrected))),
    "Phasor magnitude": _magnitude(1),
    "Phasor angle": Derived(_angle, "°", (-180.0, 180.0)),
    "Frequency": Derived(lambda scene, index, corrected: scene.meter.frequency(_values(scene, index, corrected)), "Hz"),
    "THD": Derived(
        lambda scene, index, corrected: 100 * scene.meter.thd(_values(scene, index, corrected)), "%", (0.0, 100.0)
    ),
}
SEQUENCE = "Sequence components"
TRACES = (*DERIVED, SEQUENCE)
HARMONICS = {f"Harmonic {order}": _magnitude(order) for order in range(2, HIGHEST_HARMONIC + 1)}
DERIVED |= HARMONICS
