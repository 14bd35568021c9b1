"""The line frequency of a record."""

import numpy as np

from desat.core.circuits.channels import kind_of
from desat.core.records.record import Record
from desat.core.records.sections import even_sections, waveform_sections

_LINE_FREQUENCIES_HZ = np.array([16.7, 25, 50, 60, 400])


def line_frequency(record: Record) -> tuple[float, str | None]:
    """The stated frequency; or one inferred from the spectrum, with a note that says so."""
    if 10 <= record.frequency_hz <= 1000:
        return record.frequency_hz, None
    section = max(
        waveform_sections(record.time_s, 16.7) or even_sections(record.time_s), key=lambda s: s.stop - s.start
    )
    time_s, votes = record.time_s[section][:50_000], np.zeros(len(_LINE_FREQUENCIES_HZ))
    if len(time_s) > 16 and time_s[-1] > time_s[0]:
        size = max(4 * len(time_s), 4096)
        frequencies = np.fft.rfftfreq(size, float(np.mean(np.diff(time_s))))
        for channel in [channel for channel in record.analog if kind_of(channel) != "other"][:24]:
            values = np.nan_to_num(channel.values[section][:50_000])
            # Weighting by frequency keeps a DC offset from winning.
            spectrum = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)), size)) * np.minimum(
                frequencies, 50
            )
            votes += np.abs(frequencies[spectrum.argmax()] / _LINE_FREQUENCIES_HZ - 1) < 0.08
    if not votes.any():
        return 50.0, "The record states no line frequency and its signals show none; 50 Hz was assumed."
    inferred = float(_LINE_FREQUENCIES_HZ[votes.argmax()])
    return inferred, f"The record states no line frequency; {inferred:g} Hz was inferred from its signals."
