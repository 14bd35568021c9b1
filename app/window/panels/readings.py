"""Measurements at a cursor, as recorded and as corrected, in the units and against the reference on show."""

import cmath
import math
from collections.abc import Iterable

from desat.app.window.view import Scene
from desat.core.measuring.phasors import Spectrum


def spectra(scene: Scene, index: int, sample: int) -> list[Spectrum | None]:
    record, turn = scene.analysis.record, 1 + 0j
    if scene.reference is not None:
        reference = scene.meter.spectrum(
            scene.analysis.channels[scene.reference].values, sample, record.analog[scene.reference].skew_us
        )
        turn = cmath.exp(-1j * cmath.phase(reference.fundamental)) if reference else turn
    channel, factor, pair = record.analog[index], scene.factor(index), []
    for values in (channel.values, scene.analysis.channels[index].values):
        found = scene.meter.spectrum(values, sample, channel.skew_us)
        pair.append(found and Spectrum(factor * found.rms, factor * found.dc, factor * turn * found.harmonics))
    return pair


def both_ways(texts: Iterable[str]) -> str:
    return " → ".join(dict.fromkeys(texts))


def degrees(phasor: complex) -> str:
    return "–" if cmath.isnan(phasor) or not phasor else f"{round(math.degrees(cmath.phase(phasor)), 1) + 0.0:.1f}°"
