"""Stretches of evenly sampled data. Nothing is filtered or fitted across their ends."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from desat.core.numerics import Floats, runs, shifted

FEWEST_SAMPLES_PER_CYCLE = 7.5
FEWEST_IF_FILTERED = 3.8
"""A signal that holds only the line frequency needs no more."""
_STEP_CHANGE = 1.3
_MOST_FROZEN = 0.6
"""A record that repeats more than this share of its samples holds slow values, and has not frozen."""
_JUMP = 1.5
"""A jump is this many times a channel's largest step in the cycle before. No anti-alias filter lets a real change
through so fast."""
_SHORTEST_FREEZE = 0.15  # cycles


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
    """Return a section's sampling rate, in samples a cycle."""
    count: int = section.stop - section.start
    return (count - 1) / (float(time_s[section.stop - 1] - time_s[section.start]) * frequency_hz) if count > 1 else 0.0


def waveform_sections(
    time_s: Floats, frequency_hz: float, breaks: Iterable[int] = (), *, filtered: bool = False
) -> list[slice]:
    """Return the even sections that are sampled fast enough to hold a waveform."""
    fewest = FEWEST_IF_FILTERED if filtered else FEWEST_SAMPLES_PER_CYCLE
    return [s for s in even_sections(time_s, breaks) if samples_per_cycle(time_s, s, frequency_hz) >= fewest]


def without_missing(sections: Iterable[slice], values: Floats) -> list[slice]:
    """Return the sections, cut wherever samples are missing."""
    return [
        slice(section.start + run.start, section.start + run.stop)
        for section in sections
        for run in runs(np.isfinite(values[section]))
    ]


def unbroken_spans(
    time_s: Floats, frequency_hz: float, breaks: Iterable[int] = (), *, filtered: bool = False
) -> list[slice]:
    """Return the waveform sections, joined where only the rate changes between them."""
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


def frozen_runs(time_s: Floats, channels: Sequence[Floats], frequency_hz: float) -> tuple[slice, ...]:
    """Return the spans in which the recorder repeated its samples.

    A dead circuit holds still too, but at zero; and a clipped one at its extreme.
    """
    same = np.ones(len(time_s) - 1, bool)
    for values in channels:
        if not same.any():
            break
        same &= values[1:] == values[:-1]
    if len(channels) < 3 or not same.any():
        return ()

    def is_frozen(run: slice) -> bool:
        first = int(np.searchsorted(time_s, time_s[run.start] - 1 / frequency_hz))
        before = (values[first : run.start + 1] for values in channels)
        swinging = [cycle for cycle in before if cycle.min() < 0 < cycle.max() and len(np.unique(cycle)) > 6]
        held = sum(0.1 < abs(cycle[-1]) / np.abs(cycle).max() < 0.95 for cycle in swinging)
        return len(swinging) > 1 and held > 0 and same.mean() <= _MOST_FROZEN

    def is_padded(run: slice) -> bool:
        """Return whether every live channel drops to one value between two samples."""
        first = int(np.searchsorted(time_s, time_s[run.start] - 1 / frequency_hz))
        live = [values[first : run.start + 1] for values in channels if len(np.unique(values[first : run.start])) > 6]
        jumps = sum(abs(cycle[-1] - cycle[-2]) > _JUMP * np.abs(np.diff(cycle[:-1])).max() for cycle in live)
        return len(live) > 2 and 3 * jumps > len(live)

    long = (
        run
        for run in runs(same)
        if run.stop - run.start > 2 and (time_s[run.stop] - time_s[run.start]) * frequency_hz > _SHORTEST_FREEZE
    )
    return tuple(shifted(run, 1) for run in long if is_frozen(run) or is_padded(run))
