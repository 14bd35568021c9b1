"""Cut and convert a record to what a test set needs. Each step returns the record, and says what it did."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from desat.core.circuits.scales import Scale
from desat.core.errors import DesatError
from desat.core.measuring.resampling import along_sinusoid
from desat.core.numerics import Floats
from desat.core.records.edits import Ratio
from desat.core.records.record import AnalogChannel, Record, StatusChannel
from desat.core.records.sections import even_sections, samples_per_cycle, unbroken_spans
from desat.core.review.model import ExportOptions

_STEADY_CYCLES, _FEWEST_STEADY_CYCLES = 3, 1.5
_STEADY_WITHIN = 0.05
"""A channel's first cycles must repeat within this share of its peak in the record."""
_CUTOFF, _FILTER_REACH = 0.85, 20
"""The low-pass filter's cut-off, as a share of half the new rate; and its reach to either side, in new samples."""
_MOST_HARMONICS = 25
_MOST_VALUES = 100_000_000
"""Samples times channels. Making them takes some gigabytes."""
_FREQUENCY_HARMONICS = 7
_SLIGHT = 0.1
"""A small channel's steadiness is judged against this share of the largest peak in the same unit."""
_STANDS_OUT = 3.0
"""A channel holds a wave where the line frequency is so many times its misfit. The rest are idle."""


def check_size(record: Record, options: ExportOptions, frequency_hz: float) -> None:
    """Raise `DesatError` for an export that resampling or added cycles would make too large."""
    if not (options.sample_rate or options.pre_fault_cycles):
        return
    first_ms, last_ms = options.span_ms or (-math.inf, math.inf)
    kept_s = (min(last_ms, record.ms(record.duration_s)) - max(first_ms, record.ms(0))) / 1000
    rate = options.sample_rate or max(
        (rate for rate, _ in record.rates), default=len(record.time_s) / (record.duration_s or 1)
    )
    added = rate * (options.pre_fault_cycles or 0) / frequency_hz
    # The added cycles are made from a table of harmonics, which takes room as so many more channels would.
    if (rate * kept_s + added) * (len(record.analog) + 4) + added * 2 * _MOST_HARMONICS > _MOST_VALUES:
        raise DesatError(
            f"{record.name}: the export would have {rate * kept_s + added:,.0f} samples of {len(record.analog)} "
            "channels, which is too large to make. Choose a lower rate, a shorter span, or fewer cycles or channels."
        )


def _with_time(record: Record, time_s: Floats, rates: tuple[tuple[float, int], ...], **more: Any) -> Record:
    """Return the record on new times, which count from its present first sample."""
    start = record.start.later(round(float(time_s[0]), 6))
    more = {"numbers": None, "breaks": (), **more}
    return replace(record, time_s=time_s - time_s[0], start=start, rates=rates, stamps=None, **more)


def cut(record: Record, span_ms: tuple[float, float]) -> tuple[Record, float, str]:
    """Return a span of the record, when its first sample was in the source's seconds, and a note for the header."""
    start_s, end_s = (record.trigger_s + ms / 1000 for ms in span_ms)
    first, stop = np.searchsorted(record.time_s, [start_s - 1e-9, end_s + 1e-9]).tolist()
    if stop - first < 2:
        whole = f"{record.ms(0):.1f} to {record.ms(record.duration_s):.1f} ms"
        raise DesatError(
            f"{record.name}: holds no samples from {span_ms[0]:g} to {span_ms[1]:g} ms. It runs from {whole}."
        )
    ends = [0, *(last for _, last in record.rates)]
    rates = tuple(
        (rate, min(last, stop) - first)
        for (rate, last), before in zip(record.rates, ends, strict=False)
        if last > first and before < stop
    )
    time_s, numbers = record.time_s[first:stop], record.numbers
    shorter = _with_time(
        record,
        time_s,
        rates,
        analog=tuple(replace(channel, raw=channel.raw[first:stop]) for channel in record.analog),
        status=tuple(replace(flag, values=flag.values[first:stop]) for flag in record.status),
        breaks=tuple(at - first for at in record.breaks if first < at < stop),
        numbers=None if numbers is None else numbers[first:stop] - numbers[first] + 1,
    )
    return shorter, float(time_s[0]), f"Cut to {record.ms(time_s[0]):.1f} to {record.ms(time_s[-1]):.1f} ms."


def on_side(channel: AnalogChannel, scale: Scale, ratio: Ratio | None, side: str) -> AnalogChannel | None:
    """Return a channel in primary or secondary values, or None without a ratio.

    Only the multiplier changes, so no sample is rounded.
    """
    if ratio is None or scale.side != side:
        return None
    converted = {"multiplier": channel.multiplier * scale.factor, "offset": channel.offset * scale.factor}
    return replace(channel, unit=scale.unit, primary=ratio.primary, secondary=ratio.secondary, side=side, **converted)  # type: ignore[arg-type]


def _like_recorded(channel: AnalogChannel, raw: Floats) -> AnalogChannel:
    is_whole = (
        np.array_equal(channel.raw, np.rint(channel.raw), equal_nan=True) and np.nanmax(np.abs(raw), initial=0) > 0
    )
    return replace(channel, raw=np.rint(raw) if is_whole else raw.astype(np.float32).astype(float))


def resampled(record: Record, rate: float, frequency_hz: float, *, filtered: bool) -> tuple[Record, str]:
    """Return the record at an even rate, and a note for the header."""
    time_s, count = record.time_s, int(record.duration_s * rate + 1e-6) + 1
    if rate < 4 * frequency_hz:
        raise DesatError(f"{record.name}: a rate of {rate:g} Hz gives under 4 samples a cycle.")
    if unbroken_spans(time_s, frequency_hz, record.breaks, filtered=True) != [slice(0, len(time_s))]:
        raise DesatError(
            f"{record.name}: has a gap, or a part that holds no waveform, so it can have no even rate. Choose a span."
        )
    fastest = 1 / np.percentile(np.diff(time_s), 5)
    # To a whole multiple of the new rate first, at which the low-pass filter then works.
    times, new_s = math.ceil(fastest / rate - 1e-3), np.arange(count) / rate
    fine_s = np.minimum(np.arange((count - 1) * times + 1) / (rate * times), time_s[-1])

    def analog(channel: AnalogChannel) -> AnalogChannel:
        if (known := np.isfinite(channel.raw)).sum() < 4:
            return replace(channel, raw=np.full(count, np.nan))
        if filtered and channel.raw[known].min() < 0 < channel.raw[known].max() and not channel.offset:
            fine = along_sinusoid(fine_s * frequency_hz, time_s[known] * frequency_hz, channel.raw[known])
        else:
            fine = scipy.interpolate.CubicSpline(time_s[known], channel.raw[known])(fine_s)
        if times > 1:
            # Mirrored about its end samples, so that the filter meets no step there.
            padded = np.pad(fine, _FILTER_REACH * times, "reflect", reflect_type="odd")
            taps = scipy.signal.firwin(2 * _FILTER_REACH * times + 1, _CUTOFF / times, window=("kaiser", 8))
            fine = scipy.signal.fftconvolve(padded, taps, "valid")[::times]
        return _like_recorded(channel, np.where(np.interp(new_s, time_s, ~known) > 0, np.nan, fine))

    latest = np.searchsorted(time_s, new_s + 1e-9, "right") - 1

    def status(flag: StatusChannel) -> StatusChannel:
        """A pulse between two new samples is kept."""
        rises = np.cumsum(flag.values & ~np.concatenate([flag.values[:1], flag.values[:-1]]))[latest]
        return replace(flag, values=flag.values[latest] | (np.diff(rises, prepend=0) > 0))

    even = _with_time(
        record,
        new_s,
        ((rate, count),),
        analog=tuple(map(analog, record.analog)),
        status=tuple(map(status, record.status)),
    )
    how = (
        f"behind a low-pass filter at {_CUTOFF * rate / 2:g} Hz that has no delay" if times > 1 else "by interpolation"
    )
    return even, f"Resampled to {rate:g} Hz, {how}. Every sample is new."


def with_pre_fault(record: Record, cycles: float, frequency_hz: float, steady_s: float) -> tuple[Record, float, str]:
    """Return the record with its first cycles' harmonics carried back in time.

    `steady_s` is when the first event begins.

    Also returns the seconds that were added.
    """
    section = even_sections(record.time_s, record.breaks)[0]
    time_s = record.time_s[section]
    time_s = time_s[time_s < min(steady_s - 0.2 / frequency_hz, _STEADY_CYCLES / frequency_hz)]
    per_cycle = samples_per_cycle(record.time_s, section, frequency_hz)
    refusal = f"{record.name}: pre-fault cycles need {_FEWEST_STEADY_CYCLES:g} steady ones at the start to copy"
    if len(time_s) < max(_FEWEST_STEADY_CYCLES * per_cycle, 6) or per_cycle < 3.8:
        raise DesatError(f"{refusal}, and it has fewer.")
    rows = np.nan_to_num(np.array([channel.raw[: len(time_s)] for channel in record.analog], float))
    peaks = np.array([[np.nanmax(np.abs(np.nan_to_num(channel.raw))) or 1] for channel in record.analog])
    orders = np.arange(1, min(max(int((per_cycle - 1) // 2), 1), _MOST_HARMONICS) + 1)

    def basis(at_s: Floats, hertz: float, count: int) -> Floats:
        angles = 2 * np.pi * hertz * np.outer(at_s, orders[:count])
        return np.hstack([np.ones((len(at_s), 1)), np.cos(angles), np.sin(angles)])

    def fitted(hertz: float, count: int) -> tuple[Floats, Floats]:
        sizes = np.linalg.lstsq(basis(time_s, hertz, count), rows.T)[0]
        return sizes, rows - (basis(time_s, hertz, count) @ sizes).T

    def misfits(hertz: float) -> Floats:
        return fitted(hertz, min(_FREQUENCY_HARMONICS, len(orders)))[1].std(1)

    sizes, _ = fitted(frequency_hz, 1)
    amplitudes = np.hypot(sizes[1], sizes[2])
    has_wave = amplitudes > _STANDS_OUT * misfits(frequency_hz) + 1e-9 * peaks[:, 0]
    # Each channel counts by how closely it can be fitted, so a noisy one hardly steers and an idle one not at all.
    best = scipy.optimize.minimize_scalar(
        lambda hertz: np.log(np.hypot(misfits(hertz), 1e-4 * amplitudes)[has_wave]).sum(),
        bounds=(0.9 * frequency_hz, 1.1 * frequency_hz),
    )
    hertz = float(best.x) if has_wave.any() else frequency_hz
    sizes, misfit = fitted(hertz, len(orders))
    # A wave that is slight beside the others in its unit, such as an idle input's hum, need not repeat.
    units = np.array([channel.unit.strip().casefold() for channel in record.analog])
    largest = np.array(
        [
            max(channel.peak for channel, same in zip(record.analog, units == unit, strict=True) if same)
            for unit in units
        ]
    )
    allowed = _STEADY_WITHIN * np.maximum(
        peaks[:, 0], _SLIGHT * largest / [abs(c.multiplier) or 1 for c in record.analog]
    )
    if len(unsteady := np.flatnonzero(has_wave & (misfit.std(1) > allowed))):
        raise DesatError(f"{refusal}, and {record.label(int(unsteady[0]))} is not steady there.")
    step_s = 1 / record.rates[0][0] if record.rates else float(np.diff(time_s).mean())
    added_s = step_s * np.arange(-max(round(cycles / hertz / step_s), 1), 0)
    # The first sample's own misfit fades backwards, so that the seam has no step.
    added = (basis(added_s, hertz, len(orders)) @ sizes).T + misfit[:, :1] * np.exp(8 * hertz * added_s)
    added[[np.isnan(channel.raw[: len(time_s)]).any() for channel in record.analog]] = np.nan
    count = len(added_s)
    flags = (
        replace(flag, values=np.concatenate([np.full(count, flag.values[0]), flag.values])) for flag in record.status
    )
    longer = _with_time(
        record,
        np.concatenate([added_s, record.time_s]),
        tuple((rate, last + count) for rate, last in record.rates),
        analog=tuple(
            replace(c, raw=np.concatenate([_like_recorded(c, row).raw, c.raw]))
            for c, row in zip(record.analog, added, strict=True)
        ),
        status=(*flags, StatusChannel("Added cycles", np.arange(count + len(record.time_s)) < count)),
        breaks=tuple(at + count for at in record.breaks),
        numbers=None if record.numbers is None else np.concatenate([np.arange(1.0, count + 1), record.numbers + count]),
    )
    words = f"The first {count} samples were ADDED, not recorded: {cycles:g} steady cycles at {hertz:.2f} Hz."
    return longer, count * step_s, f"{words} The status channel 'Added cycles' marks them."
