"""Find the frequency at which a record's signals alternate. The file's own figure is not taken on trust."""

from dataclasses import dataclass

import numpy as np

from desat.core.circuits.channels import kind_of
from desat.core.numerics import Floats
from desat.core.records.record import Record
from desat.core.records.sections import FEWEST_IF_FILTERED, even_sections, samples_per_cycle

LOWEST_HZ, HIGHEST_HZ = 10, 1000
"""The line frequencies that desat can work at."""
_STANDARD_HZ = (16.7, 25.0, 50.0, 60.0, 400.0)
_NEAR = 0.08
"""A measured frequency within this share of a stated one agrees with it. An island strays so far, and the correction
follows it; 50 and 60 Hz are twice as far apart."""
_SNAPS = 0.02
"""A measured frequency within this share of a standard one is taken to be that one."""
_FEWEST_CYCLES = 3.0
"""A shorter signal has too broad a spectrum to tell 50 Hz from 60."""
_TONE_WIDTH, _TONE_SHARE = 0.15, 0.6
"""A signal is a tone if this share of its power lies within this share of one frequency."""
_STEADY_WIDTH = 0.05
"""The same share of the power must lie this close for the tone to have one frequency, and not a changing one."""
_MOST_CHANNELS, _MOST_SAMPLES = 24, 200_000


@dataclass(frozen=True)
class LineFrequency:
    """The frequency to work at, and how far it can be trusted."""

    hz: float
    note: str | None = None
    """A warning, where it is not the file's."""
    is_usable: bool = True
    """Whether the signals alternate at a frequency that desat can work at. If not, nothing can be judged."""


@dataclass(frozen=True)
class _Tone:
    hz: float
    is_steady: bool


def line_frequency(record: Record) -> LineFrequency:
    """Return the file's frequency if any signal bears it out, and otherwise the one that the signals show."""
    stated = record.frequency_hz if LOWEST_HZ <= record.frequency_hz <= HIGHEST_HZ else None
    tone = _prevailing_tone(record, stated)
    if tone is None:
        note = "The record states no line frequency and its signals show none; 50 Hz was assumed."
        return LineFrequency(stated) if stated else LineFrequency(50.0, note)
    within = _SNAPS if stated else _NEAR
    hz = next((one for one in _STANDARD_HZ if abs(tone.hz / one - 1) < within), None)
    if hz is None and not (tone.is_steady and LOWEST_HZ <= tone.hz <= HIGHEST_HZ):
        shown = f"{tone.hz:.3g} Hz" if tone.is_steady else f"a changing frequency, mostly near {tone.hz:.2g} Hz"
        return LineFrequency(
            stated or 50.0, f"The signals alternate at {shown}, so CT saturation cannot be judged.", False
        )
    hz = hz or float(f"{tone.hz:.3g}")
    if stated is None:
        return LineFrequency(hz, f"The record states no line frequency; {hz:g} Hz was inferred from its signals.")
    return LineFrequency(hz, f"The file states {stated:g} Hz, but the signals show {hz:g} Hz, at which desat worked.")


def _prevailing_tone(record: Record, stated_hz: float | None) -> _Tone | None:
    """Return the tone that most channels share. None if they show none, or if any shows the stated frequency."""
    sections = even_sections(record.time_s, record.breaks)
    fast = [s for s in sections if samples_per_cycle(record.time_s, s, stated_hz or 16.7) >= FEWEST_IF_FILTERED]
    if not fast:
        return None
    section = max(fast, key=lambda span: span.stop - span.start)
    time_s = record.time_s[section][:_MOST_SAMPLES]
    if stated_hz and (time_s[-1] - time_s[0]) * stated_hz < _FEWEST_CYCLES:
        return None
    # Voltages come first: they are the least distorted, so the first channel usually settles it.
    channels = sorted((c for c in record.analog if kind_of(c) != "other"), key=lambda c: kind_of(c) != "voltage")
    tones = []
    for channel in channels[:_MOST_CHANNELS]:
        values = np.nan_to_num(channel.values[section][:_MOST_SAMPLES])
        if tone := _tone_of(values, float(time_s[-1] - time_s[0]), stated_hz):
            if stated_hz and abs(tone.hz / stated_hz - 1) < _NEAR:
                return None
            tones.append(tone)
    if not tones:
        return None
    middle = sorted(tones, key=lambda one: one.hz)[(len(tones) - 1) // 2]
    is_shared = 2 * sum(abs(one.hz / middle.hz - 1) < _NEAR for one in tones) > len(tones)
    is_harmonic = stated_hz is not None and 1.5 * stated_hz < middle.hz < 0.9 * _STANDARD_HZ[-1] and stated_hz >= 50
    return middle if is_shared and not is_harmonic else None


def _tone_of(values: Floats, duration_s: float, stated_hz: float | None) -> _Tone | None:
    """Return the frequency at which one signal alternates. None for noise, a direct current or a brief pulse."""
    if len(values) < 16 or values.std() <= abs(values.mean()) / 4:
        return None
    size = 1 << (4 * len(values) - 1).bit_length()
    frequencies = np.fft.rfftfreq(size, duration_s / (len(values) - 1))
    power = np.abs(np.fft.rfft(values - values.mean(), size)) ** 2
    # Weighting the low frequencies down keeps a fault's offset from winning.
    weighted = power * np.minimum(frequencies, stated_hz or 50) ** 2
    if stated_hz:
        near = np.abs(frequencies / stated_hz - 1) < _NEAR
        # The stated frequency needs less evidence than another: a peak beside the strongest is enough.
        peaks = near & (weighted >= np.roll(weighted, 1)) & (weighted >= np.roll(weighted, -1))
        if weighted[peaks].max(initial=0) > 0.25 * weighted.max() or near[weighted.argmax()]:
            return _Tone(stated_hz, True)
    for spectrum in (power, weighted):
        hz, resolution_hz = float(frequencies[spectrum.argmax()]), 1 / duration_s
        wide, narrow = (
            spectrum[np.abs(frequencies - hz) < width * hz + resolution_hz].sum() / spectrum.sum()
            for width in (_TONE_WIDTH, _STEADY_WIDTH)
        )
        is_burst = stated_hz is not None and any(abs(hz / one - 1) < _NEAR for one in _STANDARD_HZ[2:4])
        if hz * duration_s > _FEWEST_CYCLES and wide > (_TONE_SHARE if stated_hz else _TONE_SHARE / 3):
            return _Tone(hz, bool(narrow > _TONE_SHARE or is_burst))
    return _sweep_of(values, duration_s)


def _sweep_of(values: Floats, duration_s: float) -> _Tone | None:
    """Return the usual frequency of a smooth wave whose frequency changes, as a machine's does while it runs up."""
    rises = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    periods = np.diff(rises)
    if len(periods) < 2 * _FEWEST_CYCLES or periods.min() < 8:
        return None
    is_smooth = np.median(np.abs(np.log(periods[1:] / periods[:-1]))) < _TONE_WIDTH
    return _Tone((len(values) - 1) / duration_s / float(np.median(periods)), False) if is_smooth else None
