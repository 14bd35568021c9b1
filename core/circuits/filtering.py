"""Tell a record that the relay has filtered to the line frequency. Saturation leaves no trace in one."""

import numpy as np

from desat.core.circuits.model import Circuits
from desat.core.numerics import Floats
from desat.core.records.formats.relay_header import FILTERED_MARK, RAW_RECORD_ADVICE
from desat.core.records.sections import even_sections, samples_per_cycle

_ADVICE = f"so CT saturation cannot be judged. {RAW_RECORD_ADVICE}"
_EARLIER_MARK = "The relay filtered this record, so CT saturation could not be judged."
"""The words by which the exports of releases up to 0.4 say that a record is filtered."""
_RELAY_RATES = (7.5, 65)
"""Samples a cycle."""
_NOTCH = 0.2
_CHANNELS_ASKED = 3


def filtered_warning(circuits: Circuits, frequency_hz: float) -> str | None:
    """Return a warning if the record looks filtered, and None if it looks raw."""
    record = circuits.record
    currents = [record.analog[k] for k, role in enumerate(circuits.roles) if not role.why_not_a_current]
    if not currents:
        return None
    if any(mark in str(record.header) for mark in (FILTERED_MARK, _EARLIER_MARK)):
        return f"The relay filtered this record, {_ADVICE}"
    section = max(even_sections(record.time_s, record.breaks), key=lambda span: span.stop - span.start)
    per_cycle = samples_per_cycle(record.time_s, section, frequency_hz)
    if 3.9 < per_cycle < 4.1 and len(record.rates) < 2:
        return f"With 4 samples a cycle this is a relay's filtered report, {_ADVICE}"
    if _RELAY_RATES[0] < per_cycle < _RELAY_RATES[1]:
        largest = sorted(currents, key=lambda channel: -channel.peak)[:_CHANNELS_ASKED]
        strong = [channel.values[section] for channel in largest if channel.peak > 0.5 * largest[0].peak]
        if all(_looks_filtered(values, per_cycle) for values in strong):
            return f"The currents rise as a one-cycle filter's output does, with no offset or harmonics, {_ADVICE}"
    return None


def _looks_filtered(values: Floats, per_cycle: float) -> bool:
    """Return whether a current has been through a relay's filter.

    A one-cycle filter has a notch at each harmonic, which even the fault's edges do not fill.
    """
    size, cycle = np.abs(np.nan_to_num(values)), round(per_cycle)
    loud = np.flatnonzero(size > 0.4 * size.max())
    if not len(loud) or loud[0] < 2 * cycle or loud[-1] - loud[0] < 1.5 * cycle:
        return False
    first = int(loud[0])
    if size[first - 2 * cycle : first - cycle].max() > 0.35 * size.max():
        return False
    fault = np.nan_to_num(values[first - 2 * cycle : loud[-1] + 3 * cycle])
    second = fault[3 * cycle : 4 * cycle]
    # Without the line frequency, what is left is spread over a cycle. A raw current's kinks are spikes.
    rest = np.convolve(fault, [1, -2 * np.cos(2 * np.pi / per_cycle), 1], "valid")
    onset = np.sort(rest[: 3 * cycle] ** 2)
    if abs(second.mean()) > 0.25 * np.abs(second).max() or onset[-(cycle // 8) :].sum() > 0.75 * onset.sum():
        return False
    orders = np.array([2, 3])[:, None] + np.array([0, -0.5, -0.35, -0.2, 0.2, 0.35, 0.5])
    spectrum = np.abs(np.exp(-2j * np.pi * orders[..., None] * np.arange(len(rest)) / per_cycle) @ rest)
    return bool((spectrum[:, 0] < _NOTCH * np.sqrt((spectrum[:, 1:] ** 2).mean(1))).all())
