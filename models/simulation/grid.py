"""A faulted line between two sources, solved exactly from one switching to the next.

The six unknowns are the currents from each end to the fault. Open poles and sound phases constrain
them; what is left obeys L dx/dt + R x = e, whose answer is a phasor plus decaying modes. Time is in
cycles, and everything else in primary volts, amperes and ohms.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import block_diag, eigh, null_space

from desat.core.numerics import Floats
from desat.models.simulation.primary import PHASE_LAGS, STEPS_PER_CYCLE, ThreePhase, any_angle, log_uniform, timeline

FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")
LINE_VOLTS = 220e3
_TYPE_SHARES = np.array([3, 3, 3, 2, 2, 2, 2, 2, 2, 6]) / 27
# What each switch carries: the local poles, the remote poles, and each phase's arc.
_SWITCHES = np.vstack([np.eye(6), np.hstack([np.eye(3), np.eye(3)])])
_LOCAL, _REMOTE, _ARCS = (0, 1, 2), (3, 4, 5), (6, 7, 8)

Complexes = NDArray[np.complex128]
Sequences = tuple[complex, complex]
"""Positive- and zero-sequence impedance."""


@dataclass(frozen=True)
class Step:
    """Switches close at once, and open at their next current zero."""

    at: float
    close: tuple[int, ...] = ()
    open: tuple[int, ...] = ()


@dataclass(frozen=True)
class Line:
    length_km: float
    impedance: Sequences
    sources: tuple[Sequences, Sequences]
    load_angle: float
    fault: str
    position: float
    """The fault's distance as a share of the line."""
    arc_ohm: float
    earth_ohm: float
    steps: tuple[Step, ...]
    speed: float = 1.0
    angle: float = 0.0


@dataclass(frozen=True)
class LineFault:
    """Both ends count into the line, and their voltages are those of the buses."""

    line: Line
    local: ThreePhase
    remote: ThreePhase
    cleared: float | None = None
    """When the last faulted pole stopped carrying fault current at the local end."""

    @property
    def inception(self) -> float:
        return self.line.steps[0].at


def arcs_of(fault: str) -> tuple[int, ...]:
    return tuple(_ARCS["ABC".index(letter)] for letter in fault if letter != "G")


def any_line(rng: Generator, *, eventful: bool = False, slow: bool = False) -> Line:
    """`eventful` allows faults that spread, single-pole trips, reclosing, and clearing by another breaker.

    A `slow` one is cleared by time-graded protection.
    """

    def impedances(reactance: float, x_over_r: float, zero_share: float, zero_x_over_r: float) -> Sequences:
        return reactance * (1j + 1 / x_over_r), zero_share * reactance * (1j + 1 / zero_x_over_r)

    def source() -> Sequences:
        x_over_r = log_uniform(rng, 5, 70)
        return impedances(log_uniform(rng, 2, 40), x_over_r, log_uniform(rng, 0.6, 3), x_over_r * rng.uniform(0.4, 1))

    length_km, fault = log_uniform(rng, 15, 200), str(rng.choice(FAULT_TYPES, p=_TYPE_SHARES))
    start, arcs = rng.uniform(2, 5), arcs_of(fault)
    parting = start + (log_uniform(rng, 1.6, 9) if eventful else rng.uniform(2.5, 6))
    parting += rng.uniform(0, 9) if slow else 0
    steps = [Step(start, close=arcs)]
    poles: tuple[int, ...] = _LOCAL + _REMOTE
    story = rng.choice(["plain", "spreads", "one pole", "elsewhere"], p=[0.4, 0.2, 0.15, 0.25]) if eventful else "plain"
    if story == "spreads":
        steps += [Step(rng.uniform(start + 0.2, parting), close=(arc,)) for arc in _ARCS if rng.random() < 0.7]
    if story == "one pole" and len(arcs) == 1:
        poles = (arcs[0] - 6, arcs[0] - 3)
    if story == "elsewhere":
        steps.append(Step(parting, open=arcs))
    else:
        steps.append(Step(parting, open=tuple(pole for pole in poles if pole in _LOCAL)))
        lag = rng.uniform(-1.2, 1.5) if rng.random() < 0.6 else 0.0
        steps.append(Step(parting + lag, open=tuple(pole for pole in poles if pole in _REMOTE)))
        if eventful and rng.random() < 0.15:
            again = parting + rng.uniform(3, 6)
            steps += [Step(again, close=_LOCAL), Step(again + rng.uniform(2, 4), open=_LOCAL)]
    return Line(
        length_km=length_km,
        impedance=impedances(0.4 * length_km, log_uniform(rng, 5, 20), rng.uniform(2.4, 3.6), rng.uniform(3, 6)),
        sources=(source(), source()),
        load_angle=rng.normal(0, 0.15),
        fault=fault,
        position=log_uniform(rng, 0.01, 0.95) if rng.random() < 0.5 else rng.uniform(0.05, 0.95),
        arc_ohm=log_uniform(rng, 0.02, 1.5),
        earth_ohm=log_uniform(rng, 0.02, 25 if eventful else 4),
        steps=tuple(sorted(steps, key=lambda step: step.at)),
        speed=1 + rng.normal(0, 0.008 if rng.random() < 0.15 else 0.002),
        angle=any_angle(rng),
    )


def _coupled(sequences: Sequences) -> Complexes:
    positive, zero = sequences
    return positive * np.eye(3) + (zero - positive) / 3 * np.ones((3, 3))


class _Circuit:
    def __init__(self, line: Line) -> None:
        self.line, self.turn = line, 2j * np.pi * line.speed
        self.sources = block_diag(*map(_coupled, line.sources))
        series = self.sources + np.kron(np.diag([line.position, 1 - line.position]), _coupled(line.impedance))
        arcs = _SWITCHES[_ARCS[0] :]
        self.resistance = series.real + arcs.T @ (line.arc_ohm * np.eye(3) + line.earth_ohm) @ arcs
        self.inductance = series.imag / (2 * np.pi)
        phases = LINE_VOLTS * np.sqrt(2 / 3) * np.exp(1j * (line.angle - PHASE_LAGS[:, 0]))
        self.emf = np.concatenate([phases, phases * np.exp(-1j * line.load_angle)])

    def run(self, opened: set[int], time: Floats, start: Floats | None) -> tuple[Floats, Complexes]:
        """The currents from `start`, or in the steady state; and their phasors."""
        unearthed = [] if self.line.fault.endswith("G") else [np.ones(6)]
        loops = null_space(np.array([*_SWITCHES[sorted(opened)], *unearthed, np.zeros(6)]))
        if not loops.size:
            return np.zeros((6, len(time))), np.zeros(6, complex)
        rates, modes = eigh(loops.T @ self.resistance @ loops, loops.T @ self.inductance @ loops)
        shapes = loops @ modes
        steady = shapes.T @ self.emf / (rates + self.turn)
        sizes = (steady[:, None] * np.exp(self.turn * time)).real
        if start is not None:
            sizes += (shapes.T @ self.inductance @ start - sizes[:, 0])[:, None] * np.exp(
                -rates[:, None] * (time - time[0])
            )
        return shapes @ sizes, shapes @ steady

    def bus_voltages(self, time: Floats, currents: Floats) -> Floats:
        slopes = np.gradient(currents, time[1], axis=1) / (2 * np.pi)
        emf = (self.emf[:, None] * np.exp(self.turn * time)).real
        return emf - self.sources.real @ currents - self.sources.imag @ slopes


def solve(line: Line, cycles: float) -> LineFault:
    time, circuit = timeline(cycles), _Circuit(line)
    currents, steps = np.zeros((6, len(time))), list(line.steps)
    opened, parting, now, cleared = set(_ARCS), set[int](), 0, None
    history: list[tuple[float, Complexes]] = []
    while now < len(time) - 1:
        while steps and round(steps[0].at * STEPS_PER_CYCLE) <= now:
            step = steps.pop(0)
            opened -= set(step.close)
            parting = (parting - set(step.close)) | (set(step.open) - opened)
        stop = min(round(steps[0].at * STEPS_PER_CYCLE) if steps else len(time), len(time) - 1)
        stop = min(stop, now + STEPS_PER_CYCLE) if parting else stop
        run, phasors = circuit.run(opened, time[now : stop + 1], currents[:, now] if now else None)
        history.append((float(time[now]), phasors))
        carried = _SWITCHES[sorted(parting)] @ run
        zeros = carried[:, :-1] * carried[:, 1:] <= 1e-12
        if zeros.any():
            first = int(zeros.any(0).argmax())
            stop = now + first + 1
            broken = {s for s, zero in zip(sorted(parting), zeros[:, first], strict=True) if zero}
            opened, parting = opened | broken, parting - broken
            if cleared is None and all({arc, arc - 6} & opened for arc in _ARCS):
                cleared = float(time[stop])
        currents[:, now : stop + 1], now = run[:, : stop + 1 - now], stop
    voltages = circuit.bus_voltages(time, currents)
    jumps = [(at, after - before) for (_, before), (at, after) in pairwise(history)]
    local, remote = (
        ThreePhase(currents[end], voltages[end], tuple((at, jump[end]) for at, jump in jumps))
        for end in (slice(0, 3), slice(3, 6))
    )
    return LineFault(line, local, remote, cleared)
