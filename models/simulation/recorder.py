"""A recorder's input: coupling, anti-alias filter, sampling, noise and quantisation."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.random import Generator
from scipy.signal import bessel, butter, lfilter, lfilter_zi

from desat.core.numerics import Floats
from desat.models.simulation.primary import STEPS_PER_CYCLE, log_uniform

Filter = Literal["butterworth", "bessel", "averaging"]

_FILTER_SHARES = (0.5, 0.25, 0.25)
_USUAL_RATES = (12, 12, 16, 16, 20, 24, 32, 36, 40, 48, 64, 80, 96, 128, 200, 256)


@dataclass(frozen=True)
class Recorder:
    samples_per_cycle: float
    cutoff_share: float | None = None
    """The anti-alias corner as a share of the sampling rate."""
    filter_order: int = 2
    coupling_cycles: float | None = None
    """The time constant with which the input loses DC."""
    snr_db: float | None = None
    levels: float = 30000
    """Quantisation steps up to the peak."""
    offset: float = 0.0
    filter_kind: Filter = "butterworth"

    @property
    def delay_cycles(self) -> float:
        if self.cutoff_share is None:
            return 0.0
        top, bottom = self._filter()
        steps = np.arange(len(top)) @ top / top.sum() - np.arange(len(bottom)) @ bottom / bottom.sum()
        return float(steps / STEPS_PER_CYCLE)

    def _filter(self) -> tuple[Floats, Floats]:
        """The numerator and denominator, at the simulation's own rate."""
        share = self.cutoff_share or 1
        corner = min(share * self.samples_per_cycle, 0.2 * STEPS_PER_CYCLE)
        if self.filter_kind == "averaging":
            # A mean over one sample's time has its corner at 0.44 of the rate.
            width = max(round(0.44 * STEPS_PER_CYCLE / (max(share, 0.3) * self.samples_per_cycle)), 2)
            return np.full(width, 1 / width), np.array([1.0, 0.0])
        top, bottom = (bessel if self.filter_kind == "bessel" else butter)(
            self.filter_order, corner, fs=STEPS_PER_CYCLE
        )
        return top, bottom

    def sample(self, currents: Floats) -> tuple[Floats, Floats]:
        """Instants in cycles, and each row sampled. Filtering all rows keeps the delay out of the labels."""
        if self.cutoff_share is not None:
            top, bottom = self._filter()
            currents = lfilter(top, bottom, currents, zi=lfilter_zi(top, bottom) * currents[:, :1])[0]
        if self.coupling_cycles is not None:
            currents = lfilter([1, -1], [1, -np.exp(-1 / (self.coupling_cycles * STEPS_PER_CYCLE))], currents)
        fine = np.arange(currents.shape[1]) / STEPS_PER_CYCLE
        cycles = np.arange(int(fine[-1] * self.samples_per_cycle) + 1) / self.samples_per_cycle
        sampled = np.array([np.interp(cycles, fine, row) for row in currents])
        return cycles, sampled + self.offset * np.abs(sampled).max()

    def digitise(self, rng: Generator, clean: Floats) -> Floats:
        """Rows share one range, so the largest sets the noise of all."""
        peak = float(np.abs(clean).max()) or 1.0
        if self.snr_db is not None:
            largest = max(np.atleast_2d(clean), key=lambda row: np.abs(row).max())
            event = largest[np.argmax(np.abs(largest) > 0.3 * peak) :][: round(5 * self.samples_per_cycle)]
            clean = clean + rng.normal(0, np.sqrt(np.mean(event**2)) * 10 ** (-self.snr_db / 20), clean.shape)
        step = peak / self.levels
        return np.round(clean / step) * step


def any_recorder(rng: Generator, rough: bool) -> Recorder:
    """`rough` adds the defects of field devices: lost DC, an offset and coarse steps."""
    return Recorder(
        samples_per_cycle=float(rng.choice(_USUAL_RATES)) if rng.random() < 0.8 else log_uniform(rng, 12, 300),
        cutoff_share=rng.uniform(0.2, 0.48) if rng.random() < 0.88 else None,
        filter_order=int(rng.integers(1, 5)),
        coupling_cycles=log_uniform(rng, 6, 200) if rough and rng.random() < 0.45 else None,
        snr_db=float(rng.choice([35, 40, rng.uniform(35, 55), rng.uniform(45, 80)], p=[0.1, 0.1, 0.4, 0.4])),
        levels=log_uniform(rng, 60, 30000) if rough else 30000,
        offset=rng.normal(0, 0.004) * (rough and rng.random() < 0.5),
        filter_kind=get_args(Filter)[rng.choice(3, p=_FILTER_SHARES)],
    )
