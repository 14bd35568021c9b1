"""Stretches of evenly sampled data. Nothing is filtered or fitted across their ends."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from desat.core.numerics import Floats, runs

FEWEST_SAMPLES_PER_CYCLE = 7.5
FEWEST_IF_FILTERED = 3.8
"""A signal that holds only the line frequency needs no more."""
_STEP_CHANGE = 1.3


def even_sections(time_s: Floats, breaks: Iterable[int] = ()) -> list[slice]:
    """Cut at gaps, at changes of rate and at `breaks`."""
    steps = time_s[1:] - time_s[:-1]
    # Stamps rounded to whole microseconds jitter by one.
    smaller, larger = np.minimum(steps[1:], steps[:-1]), np.maximum(steps[1:], steps[:-1])
    changes = (larger > _STEP_CHANGE * smaller + 1.01e-6).nonzero()[0] + 1
    # The sample between two unlike steps goes with the shorter one.
    cuts = changes + (steps[changes] > steps[changes - 1])
    edges = sorted({0, len(time_s), *cuts.tolist(), *breaks, *((steps <= 0).nonzero()[0] + 1).tolist()})
    return [slice(start, stop) for start, stop in pairwise(edges)]


def samples_per_cycle(time_s: Floats, section: slice, frequency_hz: float) -> float:
    count: int = section.stop - section.start
    return (count - 1) / (float(time_s[section.stop - 1] - time_s[section.start]) * frequency_hz) if count > 1 else 0.0


def waveform_sections(
    time_s: Floats, frequency_hz: float, breaks: Iterable[int] = (), *, filtered: bool = False
) -> list[slice]:
    """The even sections that are sampled fast enough to hold a waveform."""
    fewest = FEWEST_IF_FILTERED if filtered else FEWEST_SAMPLES_PER_CYCLE
    return [s for s in even_sections(time_s, breaks) if samples_per_cycle(time_s, s, frequency_hz) >= fewest]


def without_missing(sections: Iterable[slice], values: Floats) -> list[slice]:
    return [
        slice(section.start + run.start, section.start + run.stop)
        for section in sections
        for run in runs(np.isfinite(values[section]))
    ]


def unbroken_spans(
    time_s: Floats, frequency_hz: float, breaks: Iterable[int] = (), *, filtered: bool = False
) -> list[slice]:
    """The waveform sections, joined where only the rate changes between them."""
    spans: list[slice] = []
    cuts = set(breaks)
    for section in waveform_sections(time_s, frequency_hz, cuts, filtered=filtered):
        follows = bool(spans) and spans[-1].stop == section.start and section.start not in cuts
        if (
            follows
            and (time_s[section.start] - time_s[section.start - 1]) * frequency_hz < 1 / FEWEST_SAMPLES_PER_CYCLE
        ):
            spans[-1] = slice(spans[-1].start, section.stop)
        else:
            spans.append(section)
    return spans
