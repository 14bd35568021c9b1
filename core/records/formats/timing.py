"""Work out each sample's time from the rates and timestamps, which often disagree."""

from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from desat.core.errors import file_error
from desat.core.numerics import Floats
from desat.core.records.record import Stamps

Rates = tuple[tuple[float, int], ...]
_STAMP_RANGE = 2.0**32
_COMPARED_STEPS = 2000


@dataclass(frozen=True)
class Timing:
    """A record's time axis, and what it was made from."""

    time_s: Floats
    rates: Rates
    stamps: Stamps | None
    breaks: tuple[int, ...] = ()
    numbers: Floats | None = None
    """Kept where they show that rows are lost."""


def timing_of(declared: Rates, stamps: Stamps, numbers: Floats, path: Path, warnings: list[str]) -> Timing:
    """Return the time axis from the declared rates or the time stamps, whichever can be trusted."""
    rates = _fitted_rates(declared, len(numbers), path, warnings)
    skips = np.flatnonzero(numbers[1:] - numbers[:-1] > 1) + 1
    if len(skips) > len(numbers) // 10:
        warnings.append("The sample numbers are not consecutive, and were ignored.")
        skips = skips[:0]
    elif len(skips):
        warnings.append(
            f"The sample numbers jump at {len(skips)} place(s), first at row {skips[0] + 1}: rows may be lost."
        )
    timing = _timing(rates, _unwrapped(stamps), skips, path, warnings)
    writable = len(skips) and 0 <= numbers.min() <= numbers.max() < _STAMP_RANGE - 1
    return replace(timing, numbers=np.rint(numbers) + (numbers[0] == 0)) if writable else timing


def _timing(rates: Rates, stamps: Stamps, skips: NDArray[np.intp], path: Path, warnings: list[str]) -> Timing:
    if not rates:
        return Timing(_time_from_stamps(stamps, path, warnings), (), stamps)
    time_s = _time_from_rates(rates)
    if not _keeps_pace(stamps, time_s):
        if np.isfinite(stamps.ticks).any() and len(time_s) > 1:
            warnings.append("The timestamps do not match the sample rate; times come from the rate.")
        return Timing(time_s, rates, None, tuple(skips.tolist()))
    joints = np.union1d(skips, [last for _, last in rates[:-1]]).astype(int)
    stamped = (stamps.ticks[joints] - stamps.ticks[joints - 1]) * stamps.tick_s
    longest = np.maximum(time_s[joints] - time_s[joints - 1], np.diff(time_s)[np.minimum(joints, len(time_s) - 2)])
    gaps = joints[(stamped > 1.5 * longest + stamps.tick_s) | (stamped < 0)]
    if len(gaps) and (np.diff(stamps.ticks) > 0).all():
        warnings.append(
            f"The timestamps show {len(gaps)} gap(s) that the sample rates hide; times come from the timestamps."
        )
        return Timing(_time_from_stamps(stamps, path, warnings), () if np.isin(gaps, skips).any() else rates, stamps)
    if len(gaps):
        warnings.append(
            "The timestamps jump between rate segments, also backwards; times come from the rates and hide those jumps."
        )
    return Timing(time_s, rates, stamps, tuple(np.union1d(gaps, skips).tolist()))


def _fitted_rates(declared: Rates, count: int, path: Path, warnings: list[str]) -> Rates:
    """Return the declared segments, made to end at the last real row."""
    ends = [last for _, last in declared]
    if len(ends) > 1 and ends[-1] != count and sum(ends) == count:
        warnings.append("The rate lines were read as giving each segment's length, not its last sample.")
        ends = list(accumulate(ends))
    if ends[-1] != count:
        warnings.append(
            f"The configuration declares {ends[-1]} samples and the data holds {count}; all {count} were kept."
        )
    if not all(rate for rate, _ in declared):
        return ()
    if ends != sorted(ends):
        raise file_error(path, "the last-sample numbers of its rate segments do not increase.")
    ends = [min(end, count) for end in ends[:-1]] + [count]
    starts = [0, *ends[:-1]]
    return tuple((rate, end) for (rate, _), start, end in zip(declared, starts, ends, strict=True) if end > start)


def _time_from_rates(rates: Rates) -> Floats:
    """Return each sample's time from the rates.

    Recorders step into a new segment at the old rate.
    """
    pieces, elapsed, first = [], 0.0, 0
    for rate, last in rates:
        pieces.append(np.arange(last - first) / rate + elapsed)
        elapsed, first = elapsed + (last - first) / rate, last
    return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]


def _unwrapped(stamps: Stamps) -> Stamps:
    """Return time stamps that rise throughout.

    32-bit stamps overflow, and some recorders make them negative before the trigger.
    """
    if (stamps.ticks[1:] - stamps.ticks[:-1] < -_STAMP_RANGE / 2).any():
        return replace(stamps, ticks=np.unwrap(stamps.ticks, period=_STAMP_RANGE))
    return stamps


def _keeps_pace(stamps: Stamps, time_s: Floats) -> bool:
    if len(time_s) < 2 or not np.isfinite(stamps.ticks).all():
        return False
    stamped, rated = np.diff(stamps.ticks[:_COMPARED_STEPS]) * stamps.tick_s, np.diff(time_s[:_COMPARED_STEPS])
    usual = np.abs(stamped - rated) <= 0.02 * rated + stamps.tick_s
    return bool(usual.mean() > 0.6 and abs(stamped[usual].sum() / rated[usual].sum() - 1) < 0.05)


def _time_from_stamps(stamps: Stamps, path: Path, warnings: list[str]) -> Floats:
    steps = np.diff(stamps.ticks)
    if (absent := np.flatnonzero(~np.isfinite(stamps.ticks))).size:
        raise file_error(path, f"gives no sample rate, and row {absent[0] + 1} has no timestamp.")
    if (backwards := np.flatnonzero(steps < 0)).size:
        raise file_error(path, f"gives no sample rate, and the timestamp of row {backwards[0] + 2} goes backwards.")
    if len(steps) and not steps.any():
        raise file_error(path, "gives no sample rate, and its timestamps are all the same.")
    if not steps.all():
        warnings.append("Some samples share a timestamp.")
    time_s: Floats = (stamps.ticks - stamps.ticks[0]) * stamps.tick_s
    return time_s
