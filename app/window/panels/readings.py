"""Measurements at a cursor as text, as recorded and as corrected, against the reference on show."""

import cmath
import math
from collections.abc import Iterable

from desat.app.window.state.scene import Scene
from desat.core.measuring.phasors import Spectrum
from desat.core.measuring.quantities import number, prefixed
from desat.core.review.model import Trace


def spectra(scene: Scene, trace: Trace, time_s: float) -> list[Spectrum | None]:
    """Return a trace's spectra at a time, as recorded and as corrected."""
    return scene.traces.spectra(trace, time_s, None if scene.reference is None else Trace(scene.reference))


def both_ways(texts: Iterable[str]) -> str:
    """Return the recorded and the corrected text, or one if they read alike."""
    return " → ".join(dict.fromkeys(texts))


def sizes(values: list[float], unit: str) -> str:
    """Return sizes as recorded and as corrected, under one prefix."""
    known = [abs(value) for value in values if math.isfinite(value)]
    factor, unit = prefixed(max(known, default=0), unit)
    return f"{both_ways(number(value * factor) for value in values)} {unit if known else ''}".strip()


def degrees(phasor: complex) -> str:
    """Return a phasor's angle in words."""
    return "–" if cmath.isnan(phasor) or not phasor else f"{round(math.degrees(cmath.phase(phasor)), 1) + 0.0:.1f}°"
