"""One-cycle phasors, true RMS, harmonics and sequence components.

The window ends at the sample in question, as a relay's does. Phasors are RMS, against a cosine at
the record's first sample. DC and harmonics are fitted by least squares: that is the DFT when a
cycle holds a whole number of samples, and stays exact when it does not.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from desat.core.numerics import Floats, runs
from desat.core.records.record import Record
from desat.core.records.sections import samples_per_cycle, waveform_sections, without_missing

Phasors = NDArray[np.complex128]
HIGHEST_HARMONIC = 50
_BLOCK = 2**18
"""A long record is measured so many samples at a time. Blocks overlap by an eighth, which is more than a cycle at any
rate that records a fault."""
_LEAST_FOR_FREQUENCY, _STEADY_FOR_FREQUENCY = 0.02, 0.05
_LONG_KERNEL = 128
_TURN = np.exp(2j * np.pi / 3)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One cycle's RMS, DC and harmonics."""

    rms: float
    dc: float
    harmonics: Phasors
    """Orders 1, 2, 3 and so on."""

    @property
    def fundamental(self) -> complex:
        return complex(self.harmonics[0])

    @property
    def thd(self) -> float:
        return float(np.linalg.norm(self.harmonics[1:])) / abs(self.fundamental) if self.fundamental else np.nan


@dataclass(frozen=True, eq=False)
class Meter:
    """Measures signals that share one time axis."""

    time_s: Floats
    frequency_hz: float
    breaks: tuple[int, ...] = ()
    filtered: bool = False
    """The samples have been through a one-cycle filter already. A second would delay and flatten them again."""
    _recent_kernels: dict[int, tuple[Floats, Phasors]] = field(default_factory=dict, repr=False)
    """A cursor asks every channel about the same sample."""

    @classmethod
    def of(cls, record: Record, frequency_hz: float) -> "Meter":
        return cls(record.time_s, frequency_hz, record.breaks)

    @cached_property
    def _sections(self) -> list[slice]:
        return waveform_sections(self.time_s, self.frequency_hz, self.breaks)

    def _window_length(self, section: slice) -> int:
        return int(np.ceil(samples_per_cycle(self.time_s, section, self.frequency_hz) - 0.02))

    def spectrum(self, values: Floats, sample: int, skew_us: float = 0.0) -> Spectrum | None:
        """Return the spectrum of the cycle that ends at `sample`. None where no whole, unbroken cycle does."""
        section = next((s for s in self._sections if s.start <= sample < s.stop), None)
        if section is None or (first := sample + 1 - self._window_length(section)) < section.start:
            return None
        window = values[first : sample + 1]
        if np.isnan(window).any():
            return None
        if sample not in self._recent_kernels:
            if len(self._recent_kernels) > 3:
                self._recent_kernels.clear()
            self._recent_kernels[sample] = _kernels(self.time_s[first : sample + 1], self.frequency_hz)
        mean, harmonics = self._recent_kernels[sample]
        unskew = np.exp(-2j * np.pi * self.frequency_hz * skew_us * 1e-6 * np.arange(1, len(harmonics) + 1))
        return Spectrum(
            float(np.sqrt(np.maximum(mean @ window**2, 0))), float(mean @ window), unskew * (harmonics @ window)
        )

    def phasors(self, values: Floats, skew_us: float = 0.0, order: int = 1) -> Phasors:
        """Return the one-cycle phasor at every sample; NaN where there is no window, or the rate is too low for the
        order.
        """
        if self.filtered:
            return self._filtered_phasors(values) * (order == 1)
        sliding = self._sliding(
            values, lambda mean, harmonics: harmonics[order - 1] if order <= len(harmonics) else None
        )
        phasors: Phasors = sliding * np.exp(-2j * np.pi * order * self.frequency_hz * (self.time_s + skew_us * 1e-6))
        return phasors

    def largest(self, values: Floats) -> float:
        """Return the largest one-cycle RMS value. A long record is taken a block at a time, to save memory."""
        if len(values) <= _BLOCK:
            return float(np.nanmax(np.abs(self.phasors(values)), initial=0))
        found = []
        for first in range(0, len(values), _BLOCK - _BLOCK // 8):
            part = slice(first, first + _BLOCK)
            breaks = tuple(at - first for at in self.breaks if first < at < min(part.stop, len(values)))
            found.append(Meter(self.time_s[part], self.frequency_hz, breaks, self.filtered).largest(values[part]))
        return max(found)

    def _filtered_phasors(self, values: Floats) -> Phasors:
        """Return phasors from each sample and the one a quarter of a cycle before, as the relay itself makes them."""
        phasors, omega = np.full(len(values), np.nan, complex), 2 * np.pi * self.frequency_hz
        for section in waveform_sections(self.time_s, self.frequency_hz, self.breaks, filtered=True):
            lag = max(round(samples_per_cycle(self.time_s, section, self.frequency_hz) / 4), 1)
            now, then = slice(section.start + lag, section.stop), slice(section.start, section.stop - lag)
            apart = omega * (self.time_s[now] - self.time_s[then])
            quadrature = (values[then] - values[now] * np.cos(apart)) / np.sin(apart)
            phasors[now] = (values[now] + 1j * quadrature) * np.exp(-1j * omega * self.time_s[now]) / np.sqrt(2)
        return phasors

    def mean(self, values: Floats) -> Floats:
        return self._sliding(values, lambda mean, harmonics: mean).real

    def rms(self, values: Floats) -> Floats:
        rms: Floats = np.sqrt(np.maximum(self.mean(values**2), 0))
        return rms

    def frequency(self, values: Floats) -> Floats:
        """Return the frequency, from how far the phasor turned in the last two cycles.

        NaN where it is too small, or its size moves.
        """
        phasors, found = self.phasors(values), np.full(len(values), np.nan)
        for run in runs(np.abs(phasors) > _LEAST_FOR_FREQUENCY * np.nanmax(np.abs(phasors), initial=0)):
            time_s, sizes, angles = self.time_s[run], np.abs(phasors[run]), np.unwrap(np.angle(phasors[run]))
            earlier_s = time_s - 2 / self.frequency_hz
            turned = angles - np.interp(earlier_s, time_s, angles, left=np.nan)
            moved = np.max(
                [np.abs(np.interp(time_s - lag / self.frequency_hz, time_s, sizes) / sizes - 1) for lag in (1, 2)], 0
            )
            found[run] = np.where(moved < _STEADY_FOR_FREQUENCY, self.frequency_hz * (1 + turned / (4 * np.pi)), np.nan)
        return found

    def thd(self, values: Floats) -> Floats:
        """Return the total harmonic distortion, from the power that is neither DC nor fundamental."""
        fundamental = np.abs(self.phasors(values))
        rest = self.rms(values) ** 2 - self.mean(values) ** 2 - fundamental**2
        thd: Floats = np.sqrt(np.maximum(rest, 0)) / np.where(fundamental > 0, fundamental, np.nan)
        return thd

    def _sliding(self, values: Floats, pick: Callable[[Floats, Phasors], NDArray[Any] | None]) -> Phasors:
        result = np.full(len(values), np.nan, complex)
        for section in without_missing(self._sections, values):
            time_s, signal, length = self.time_s[section], values[section], self._window_length(section)
            if len(signal) < max(length, 2):
                continue
            even, step_s = np.linspace(time_s[0], time_s[-1], len(signal), retstep=True)
            kernel = pick(*_even_kernels(self.frequency_hz, float(step_s), length))
            if kernel is None:
                continue
            # Relays that track the frequency sample unevenly.
            uneven = np.abs(even - time_s).max() > 0.01 * step_s + 1e-6 and len(signal) > length + 2
            if uneven:
                from scipy.interpolate import CubicSpline  # slow to import, and most runs never need it

                filtered = _correlated(CubicSpline(time_s, signal)(even), kernel)
                filtered = CubicSpline(even[length - 1 :], filtered, extrapolate=False)(time_s[length - 1 :])
            else:
                filtered = _correlated(signal, kernel)
            result[section.start + length - 1 : section.stop] = filtered
        return result


def _kernels(time_s: Floats, frequency_hz: float) -> tuple[Floats, Phasors]:
    """Return weights that turn a window's samples into its mean and into each harmonic's phasor."""
    per_cycle = (len(time_s) - 1) / ((time_s[-1] - time_s[0]) * frequency_hz)
    # An order close to half the sampling rate cannot be determined from its alias.
    count = min(int((per_cycle - 0.95) // 2), HIGHEST_HARMONIC)
    angles = 2 * np.pi * frequency_hz * np.arange(1, count + 1)[:, None] * time_s
    basis = np.concatenate([np.ones((1, len(time_s))), np.cos(angles), np.sin(angles)])
    weights = np.linalg.solve(basis @ basis.T, basis)
    return weights[0], (weights[1 : count + 1] - 1j * weights[count + 1 :]) / np.sqrt(2)


@lru_cache(maxsize=8)
def _even_kernels(frequency_hz: float, step_s: float, length: int) -> tuple[Floats, Phasors]:
    """Return the kernels of an evenly sampled window.

    Every channel of a record asks for the same.
    """
    return _kernels(step_s * np.arange(1 - length, 1), frequency_hz)


def _correlated(signal: Floats, kernel: NDArray[Any]) -> NDArray[Any]:
    if len(kernel) < _LONG_KERNEL:
        return np.convolve(signal, kernel.real[::-1], "valid") + 1j * np.convolve(signal, kernel.imag[::-1], "valid")
    size = 1 << (len(signal) - 1).bit_length()
    return np.fft.ifft(np.fft.fft(signal, size) * np.fft.fft(kernel[::-1], size))[len(kernel) - 1 : len(signal)]


def steady_phasors(time_s: Floats, rows: Floats, frequency_hz: float) -> Phasors:
    """Return one phasor for each row, over all of `time_s`, fitted beside an offset that may decay."""
    angle, since = 2 * np.pi * frequency_hz * time_s, (time_s - time_s[0]) * frequency_hz
    offsets = [np.ones(len(since)), np.exp(-since / 2), np.exp(-since / 0.6)][
        : 1 + int(since[-1] > 0.8) + (len(since) > 11)
    ]
    sizes = np.linalg.lstsq(np.array([np.cos(angle), np.sin(angle), *offsets]).T, rows.T)[0]
    phasors: Phasors = (sizes[0] - 1j * sizes[1]) / np.sqrt(2)
    return phasors


def phase_turns(rotation: str | None) -> Phasors:
    """Return what turns phase A's positive sequence into each phase's."""
    return np.exp(2j * np.pi / 3 * np.arange(3) * (1 if rotation == "ACB" else -1))


def sequence_components(phases: Any, rotation: str | None = None) -> tuple[Any, Any, Any]:
    """Return the zero, positive and negative sequence of three phasors, or of three arrays of them."""
    a, b, c = phases
    b, c = (c, b) if rotation == "ACB" else (b, c)
    return (a + b + c) / 3, (a + _TURN * b + _TURN**2 * c) / 3, (a + _TURN**2 * b + _TURN * c) / 3


def compensation(matrix: int) -> Floats:
    """Return the matrix that advances an ABC set by `matrix` times 30°, and removes its zero sequence."""
    rows, columns = np.indices((3, 3))
    return 2 / 3 * np.cos(np.radians(30 * matrix + 120 * (columns - rows)))
