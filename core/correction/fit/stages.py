"""Split a current into stages: at inception, evolution, clearing and reclosing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from desat.core.correction.detect.network import Detection, threshold
from desat.core.measuring.resampling import SAMPLES_PER_CYCLE
from desat.core.numerics import Floats, runs

_SHORTEST_CYCLES = 0.2
_LEAST_LOAD = 0.003
_LAST_LOOP = SAMPLES_PER_CYCLE // 2
_LONGEST_CYCLES = 16.0
_FAINT_BOUNDARY = 0.03
SHORTEST_NEW_STAGE = 0.8
"""A stage that the fit adds lasts at least so many cycles."""


@dataclass(frozen=True)
class Stage:
    """A span, in cycles, in which one waveform holds."""

    start: float
    end: float
    is_open: bool
    """The breaker is open, so the true current is zero."""
    follows_change: bool


def samples_of(stages: list[Stage], cycles: Floats) -> list[slice]:
    """Return the samples of each stage."""
    edges = [0, *np.searchsorted(cycles, [stage.start for stage in stages[1:]]).tolist(), len(cycles)]
    return [slice(*pair) for pair in pairwise(edges)]


def find_boundaries(detection: Detection, voltage_steps: Sequence[float] = ()) -> list[float]:
    """Return the network's boundaries, and the voltages' wherever the CT was too saturated to show a change itself."""
    found = []
    level = threshold("boundary")
    for bump in runs(detection.boundary > level / 3):
        weight = detection.boundary[bump] ** 2
        if weight.max() > level**2 or detection.boundary[bump].sum() > 4 * level:
            found.append(float(weight @ detection.cycles[bump] / weight.sum()))
    # An open breaker is plain even where the instant of opening is not.
    for span in runs(detection.open > threshold("open")):
        if span.stop - span.start > 24:
            edges = [
                float(detection.cycles[edge]) for edge in (span.start, span.stop) if 0 < edge < len(detection.cycles)
            ]
            found += [edge for edge in edges if all(abs(edge - other) > 0.5 for other in found)]
    for step in voltage_steps:
        near = slice(*np.searchsorted(detection.cycles, [step - 0.6, step + 0.6]))
        if all(abs(step - other) > 0.6 for other in found) and detection.saturated[near].max(initial=0) > 0.5:
            found.append(step)
    return sorted(found)


def faint_boundary(detection: Detection, stages: list[Stage]) -> float | None:
    """Return the likeliest change that the network only suspects, well inside a stage."""
    cycles, inside = detection.cycles, np.zeros(len(detection.cycles), bool)
    for stage in stages:
        if not stage.is_open:
            inside |= (cycles >= stage.start + SHORTEST_NEW_STAGE) & (cycles < stage.end - SHORTEST_NEW_STAGE)
    suspicion = detection.boundary * inside
    return float(detection.cycles[suspicion.argmax()]) if suspicion.max() > _FAINT_BOUNDARY else None


def split_at(stages: list[Stage], at: float) -> list[Stage]:
    """Return the stages with a new boundary at `at`."""
    return [
        part
        for stage in stages
        for part in (
            [replace(stage, end=at), replace(stage, start=at, follows_change=True)]
            if stage.start < at < stage.end
            else [stage]
        )
    ]


def stages_within(detection: Detection, part: slice, boundaries: list[float]) -> list[Stage]:
    """Return the stages of a part of the grid, each marked as open or conducting."""
    first, last = float(detection.cycles[part.start]), float(detection.cycles[part.stop - 1])
    edges, boundaries = [first], [_not_before_its_current_ends(detection, at) for at in boundaries]
    for boundary in boundaries:
        if edges[-1] + _SHORTEST_CYCLES < boundary < last - _SHORTEST_CYCLES:
            edges.append(boundary)
    stages = []
    for start, end in pairwise([*edges, last]):
        low, high = np.searchsorted(detection.cycles, [start, end])
        is_open = bool(detection.open[low : high + 1].mean() > threshold("open"))
        is_open = is_open and not _carries_load(detection.current[low:high], float(detection.envelope[low]))
        # No real current keeps one amplitude and frequency for ever.
        cuts = np.linspace(start, end, int((end - start) / _LONGEST_CYCLES) + 2).tolist()
        changed = any(abs(start - boundary) <= _SHORTEST_CYCLES for boundary in boundaries)
        stages += [Stage(a, b, is_open, changed and a == start) for a, b in pairwise(cuts)]
    return stages


def _not_before_its_current_ends(detection: Detection, boundary: float) -> float:
    """Return an opening, moved to where the current ends.

    The network may put an opening a little early, while its own estimate still has current flowing.
    """
    first = int(np.searchsorted(detection.cycles, boundary))
    near = slice(first, first + _LAST_LOOP)
    if detection.open[near.stop : near.stop + SAMPLES_PER_CYCLE].min(initial=1) < threshold("open"):
        return boundary
    flowing = (
        np.abs(detection.current[near] + detection.missing[near])
        > 0.1 * detection.envelope[near] + detection.spread[near]
    )
    ends = np.flatnonzero(flowing)
    return (
        float(detection.cycles[first + ends[-1] + 1])
        if len(ends) and first + _LAST_LOOP < len(detection.cycles)
        else boundary
    )


def _carries_load(current: Floats, peak: float) -> bool:
    """Return whether a stage carries any load.

    A tail can hide a small load from the network, and calling that stage open would erase the load.
    """
    half = SAMPLES_PER_CYCLE // 2
    settled = current[half:]
    # This keeps the line frequency and cancels a slow decay.
    swing = (2 * settled[half:-half] - settled[: -2 * half] - settled[2 * half :]) / 4
    if len(swing) < SAMPLES_PER_CYCLE:
        return False
    amplitude = 2 * abs(np.mean(swing * np.exp(2j * np.pi * np.arange(len(swing)) / SAMPLES_PER_CYCLE)))
    return bool(amplitude > _LEAST_LOAD * peak and amplitude > 0.7 * np.sqrt(np.mean(swing**2)))
