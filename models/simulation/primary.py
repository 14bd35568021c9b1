"""A simulated primary current, and the ingredients that all kinds share. Time is in cycles."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from desat.core.numerics import Floats, runs

STEPS_PER_CYCLE = 320
PHASE_LAGS = 2 * np.pi * np.arange(3)[:, None] / 3


@dataclass(frozen=True)
class Primary:
    current: Floats
    """In units of the event's symmetrical peak."""
    boundaries: tuple[float, ...] = ()
    open_spans: tuple[tuple[float, float], ...] = ()
    inrush_span: tuple[float, float] | None = None


@dataclass(frozen=True)
class ThreePhase:
    """A row for each phase."""

    currents: Floats
    voltages: Floats | None = None
    switchings: tuple[tuple[float, NDArray[np.complex128]], ...] = ()
    """Each change of the circuit, with the step that it makes in each phase's phasor."""
    inrush_span: tuple[float, float] | None = None

    def mixed(self, matrix: Floats) -> "ThreePhase":
        """The currents as a winding or a connection combines them."""
        switchings = tuple((at, matrix @ step) for at, step in self.switchings)
        return replace(self, currents=matrix @ self.currents, switchings=switchings)

    def phase(self, index: int) -> Primary:
        current = self.currents[index]
        peak = np.abs(current).max()
        boundaries = tuple(at for at, step in self.switchings if abs(step[index]) > 0.04 * peak)
        dead = [run for run in runs(np.abs(current) < 1e-9 * peak) if run.start and run.stop - run.start > 20]
        spans = tuple((run.start / STEPS_PER_CYCLE, run.stop / STEPS_PER_CYCLE) for run in dead)
        return Primary(current, boundaries, () if self.inrush_span else spans, self.inrush_span)


def timeline(cycles: float) -> Floats:
    return np.arange(round(cycles * STEPS_PER_CYCLE)) / STEPS_PER_CYCLE


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def any_angle(rng: Generator) -> float:
    return float(rng.uniform(0, 2 * np.pi))


def line_angle(rng: Generator, time: Floats) -> Floats:
    """The system's phase, usually near nominal frequency."""
    drift = rng.normal(0, 0.012 if rng.random() < 0.15 else 0.003)
    return 2 * np.pi * (1 + drift) * time + any_angle(rng)


def harmonics(rng: Generator, angle: Floats, level: float, orders: tuple[int, ...] = (2, 3, 5, 7)) -> Floats:
    total = np.zeros(len(angle))
    for order in orders:
        size = level * rng.random() * min(1, 5 / order) * (0.5 if order % 2 == 0 else 1)
        total += size * np.cos((order * angle + any_angle(rng)).astype(np.float32))
    return total


def wander(rng: Generator, time: Floats, period: float) -> Floats:
    """Smooth random movement of unit size."""
    knots = rng.normal(size=int(time[-1] / period) + 3)
    position = time / period + rng.random()
    index = position.astype(int)
    share = position - index
    return knots[index] + (knots[index + 1] - knots[index]) * share * share * (3 - 2 * share)


def ringing(rng: Generator, time: Floats, start: float, size: float) -> Floats:
    """Damped line or capacitor oscillations after a switching event."""
    total = np.zeros(len(time))
    for _ in range(rng.integers(1, 4)):
        life = log_uniform(rng, 0.08, 1.5)
        span = slice(*np.searchsorted(time, [start, start + 7 * life]))
        since = time[span] - start
        turns = 2 * np.pi * log_uniform(rng, 2.5, 50) * since
        total[span] += size * rng.uniform(-1, 1) * np.exp(-since / life) * np.sin(turns)
    return total


def next_zero(current: Floats, index: int) -> int:
    """Where a breaker told to open at `index` interrupts; the end if the current has no zero."""
    crossings = np.flatnonzero(current[index:-1] * current[index + 1 :] <= 0)
    return index + int(crossings[0]) + 1 if len(crossings) else len(current)
