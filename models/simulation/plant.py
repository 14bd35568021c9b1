"""Three-phase currents of the plant around a line: feeders, generators and transformers being energised."""

import math
from dataclasses import replace

import numpy as np
from numba import njit
from numpy.random import Generator

from desat.core.numerics import Floats
from desat.models.simulation.loads import LOADS
from desat.models.simulation.primary import (
    PHASE_LAGS,
    STEPS_PER_CYCLE,
    ThreePhase,
    any_angle,
    harmonics,
    line_angle,
    log_uniform,
    next_zero,
    ringing,
    timeline,
    wander,
)

DELTA = np.eye(3) - np.roll(np.eye(3), 1, axis=1)
"""Line currents of a delta: A - B, B - C, C - A."""
_COMMON = np.full((3, 3), 1 / 3)


def _balanced_load(rng: Generator, angle: Floats, size: float, distortion: float = 0.0) -> Floats:
    angles = angle + any_angle(rng) - PHASE_LAGS
    load = np.cos(angles)
    for order in (3, 5, 7) if distortion else ():
        load += distortion * rng.random() * np.cos(order * angles + any_angle(rng))
    return size * load * (1 + rng.normal(0, 0.03, (3, 1)))


def infeed(rng: Generator, fault: ThreePhase, speed: float, share: float = 1.0) -> ThreePhase:
    """A sound feeder's part in a fault elsewhere, on top of a load that flows on."""
    fed = fault.mixed(share * (np.eye(3) + (rng.choice([0, 1, log_uniform(rng, 0.2, 5)]) - 1) * _COMMON))
    angle = 2 * np.pi * speed * np.arange(fed.currents.shape[1]) / STEPS_PER_CYCLE
    size = np.abs(fed.currents).max() * log_uniform(rng, 0.01, 0.8 if rng.random() < 0.4 else 0.15)
    return replace(fed, currents=fed.currents + _balanced_load(rng, angle, size))


def roughened(rng: Generator, fault: ThreePhase) -> ThreePhase:
    """What real faults add: an arc that builds up or wanders, harmonics, and the ringing of the line."""
    time = np.arange(fault.currents.shape[1]) / STEPS_PER_CYCLE
    closed, peak = np.abs(fault.currents) > 1e-9, np.abs(fault.currents).max()
    times = [at for at, step in fault.switchings if np.abs(step).max() > 0.05 * peak] or [time[-1] / 2]
    since, angle = np.maximum(time - times[0], 0), line_angle(rng, time)
    during = np.clip(4 * since, 0, 1) * np.clip(4 * (times[-1] - time), 0, 1)
    size = log_uniform(rng, 0.01, 0.15) * wander(rng, time, log_uniform(rng, 0.4, 4))
    size -= rng.uniform(0, 0.6) * (rng.random() < 0.35) * np.exp(-since / log_uniform(rng, 0.1, 2))
    currents = fault.currents * (1 + during * size)
    sizes = np.abs(currents).max(1, keepdims=True)
    currents += sizes * during * harmonics(rng, angle, log_uniform(rng, 0.003, 0.08)) * rng.choice([-1, 1], (3, 1))
    for at in times[:1] + [at for at in times[1:] if rng.random() < 0.4]:
        pattern = sizes * rng.choice([-1, 1], (3, 1)) + 0.3 * peak * rng.normal(size=(3, 1))
        currents += pattern * ringing(rng, time, at, log_uniform(rng, 0.01, 0.35 if at == times[0] else 0.1))
    if rng.random() < 0.2:
        # The line's capacitance discharges into the fault, so the current jumps to where it is heading.
        ahead = fault.currents[:, min(round((times[0] + 0.2) * STEPS_PER_CYCLE), len(time) - 1), None]
        surge = np.clip(40 * since, 0, 1) * np.exp(-since / log_uniform(rng, 0.05, 0.3))
        currents += rng.uniform(0.3, 1) * ahead * surge * (1 + ringing(rng, time, times[0], rng.uniform(0.1, 0.7)))
    return replace(fault, currents=currents * closed)


def generator_fault(rng: Generator, cycles: float) -> ThreePhase:
    """Near a machine the AC decays, and a salient rotor adds a second harmonic, or a third if the fault is uneven."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), round(rng.uniform(1.5, cycles - 4) * STEPS_PER_CYCLE)
    lasting, fast = rng.uniform(0.04, 1), log_uniform(rng, 0.25, 8)
    offset_life = log_uniform(rng, 0.03, 0.4) if rng.random() < 0.4 else log_uniform(rng, 0.3, 12)
    saliency, rotor = rng.uniform(0, 0.35), rng.normal(0, 0.4) if rng.random() < 0.7 else any_angle(rng)
    load_size = log_uniform(rng, 0.04, 1.5) * (rng.random() < 0.75)
    currents = _balanced_load(rng, angle, load_size, log_uniform(rng, 0.005, 0.08))
    third, onsets = log_uniform(rng, 0.01, 0.2) * (rng.random() < 0.6), []

    def add(weights: Floats, lag: float, at: int, uneven: bool) -> None:
        since, phase_angle = time[at:] - time[at], angle[at:] - lag
        size = (lasting + (1 - lasting) * np.exp(-since / fast)) * np.exp(-since / 40)
        wave = size * (np.cos(phase_angle) + third * np.cos(3 * phase_angle + rotor))
        decay = np.exp(-since / offset_life)
        if uneven:
            wave = (wave - wave[0] * decay) / (1 - saliency * np.cos(2 * phase_angle + rotor))
        else:
            wave -= decay * saliency * np.cos(phase_angle + angle[at:] - angle[at] + rotor)
            wave -= wave[0] * decay
        currents[:, at:] += weights[:, None] * wave
        onsets.append((float(time[at]), weights.astype(complex)))

    patterns = ([1, 0, 0], [1, -1, 0], [1, -0.5, -0.5], [1, -rng.random(), 0], rng.normal(0, 0.6, 3))
    late = start + round(rng.uniform(0, 0.6) * STEPS_PER_CYCLE * (rng.random() < 0.5))
    if rng.random() < 0.25:
        for phase in range(3):
            add(np.eye(3)[phase], PHASE_LAGS[phase, 0], start, False)
    elif rng.random() < 0.3:
        add(np.array([0, 0.87, -0.87]), np.pi / 2, start, False)
        add(np.array([1, -0.5, -0.5]), 0, late, False)
    else:
        add(np.array(patterns[rng.integers(5)], float), 0, start, rng.random() < 0.7)
        if rng.random() < 0.3:
            add(rng.normal(0, 0.4, 3), any_angle(rng), late, True)
    # The sound phases swing as the rotor does.
    drift = np.clip((time - time[start]) / log_uniform(rng, 0.3, 6), 0, 1)
    currents += drift * _balanced_load(rng, angle, rng.uniform(0, 1) * min(load_size, 0.4), 0.1)
    if rng.random() < 0.4:
        parting = min(start + round(rng.uniform(2, 8) * STEPS_PER_CYCLE), len(time) - 2)
        for phase, row in enumerate(currents):
            row[(stop := next_zero(row, parting)) :] = 0
            onsets.append((stop / STEPS_PER_CYCLE, np.eye(3, dtype=complex)[phase]))
    return ThreePhase(currents, None, tuple(onsets))


def large_generator_fault(rng: Generator, cycles: float) -> ThreePhase:
    """At a large machine's terminals the offset outlasts the subtransient AC, so a phase may miss its zeros."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), round(rng.uniform(1.5, 5) * STEPS_PER_CYCLE)
    since, angles = time[start:] - time[start], angle[start:] - PHASE_LAGS
    transient, steady = rng.uniform(0.5, 0.85), rng.uniform(0.08, 0.25)
    size = (1 - transient) * np.exp(-since / log_uniform(rng, 0.8, 4)) + steady
    size += (transient - steady) * np.exp(-since / log_uniform(rng, 20, 90))
    offset, saliency = np.exp(-since / log_uniform(rng, 4, 25)), rng.uniform(0, 0.15)
    wave = size * np.cos(angles) - offset * (
        (1 - saliency) * np.cos(angles[:, :1]) + saliency * np.cos(2 * angles - angles[:, :1])
    )
    fed = np.eye(3) if rng.random() < 0.65 else np.outer(rng.permutation([0.87, -0.87, 0]), [1, 0, 0])
    currents = _balanced_load(rng, angle, log_uniform(rng, 0.03, 0.25))
    currents[:, start:] += fed @ wave
    switchings = [(float(time[start]), fed.any(1).astype(complex))]
    parting = start + round(rng.uniform(4, 17) * STEPS_PER_CYCLE)
    for phase, row in enumerate(currents):
        row[(stop := next_zero(row, parting)) :] = 0
        switchings.append((stop / STEPS_PER_CYCLE, np.eye(3, dtype=complex)[phase]))
    return ThreePhase(currents, None, tuple(switchings))


def winding_fault(rng: Generator, cycles: float) -> ThreePhase:
    """Shorted turns drive a current rich in odd harmonics around a machine's parallel branches."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), round(rng.uniform(1.5, cycles - 4) * STEPS_PER_CYCLE)
    currents = _balanced_load(rng, angle, log_uniform(rng, 0.02, 1) * (rng.random() < 0.5), 0.05)
    since, sizes = time[start:] - time[start], {1: 1, 3: rng.uniform(0.1, 0.6), 5: rng.uniform(0, 0.25), 7: 0.05}
    for row, gain in zip(currents, rng.permutation([1, *rng.normal(0, 0.5, 2)]), strict=True):
        wave = sum((size * np.cos(order * angle[start:] + any_angle(rng)) for order, size in sizes.items()), 0 * since)
        wave *= 1 + rng.uniform(0, 0.5) * np.exp(-since / log_uniform(rng, 0.5, 6))
        row[start:] += gain * (wave - wave[0] * np.exp(-since / log_uniform(rng, 0.03, 1)))
    return ThreePhase(currents, None, ((float(time[start]), np.ones(3, complex)),))


@njit(cache=True)
def _magnetise(emf: Floats, flux: Floats, knee: float, softness: float, damping: Floats) -> Floats:
    """Each limb's current. Its own drop in the windings' resistance wears its flux offset away."""
    currents = np.zeros(emf.shape)
    for n in range(1, emf.shape[1]):
        for limb in range(3):
            drop = damping[limb, 0] * currents[0, n - 1] + damping[limb, 1] * currents[1, n - 1]
            drop += damping[limb, 2] * currents[2, n - 1]
            flux[limb] += (emf[limb, n] - drop) * 2 * math.pi / STEPS_PER_CYCLE
            beyond = (abs(flux[limb]) - knee) / softness
            size = softness * (beyond if beyond > 30 else math.log1p(math.exp(beyond)))
            currents[limb, n] = math.copysign(size, flux[limb]) * (emf[limb, n] != 0)
    return currents


def energisation(rng: Generator, cycles: float) -> ThreePhase:
    """Inrush. Each limb draws the top of a sinusoid, and the winding mixes the three."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), rng.uniform(1, 5)
    closed = time >= start + rng.uniform(0, 0.3, (3, 1)) * (rng.random() < 0.4)
    residual = rng.uniform(-0.75, 0.75, 3)
    coupling = rng.choice([0, 1, rng.uniform(0.3, 1)])
    winding = np.eye(3) - coupling * _COMMON if rng.random() < 0.6 else DELTA / np.sqrt(3)
    damping = log_uniform(rng, 0.004, 0.12) * (winding.T @ winding if rng.random() < 0.5 else np.eye(3))
    emf, flux = np.cos(angle - PHASE_LAGS) * closed, residual - residual.mean() * (rng.random() < 0.6)
    limbs = _magnetise(emf, flux, rng.uniform(1.05, 1.35), log_uniform(rng, 0.004, 0.1), damping)
    currents = winding @ (limbs * (1 + rng.normal(0, 0.08, (3, 1))))
    currents *= 2 / max(np.abs(currents).max(), 1e-3)
    if rng.random() < 0.3:
        currents += _balanced_load(rng, angle, log_uniform(rng, 0.02, 0.5), 0.05) * np.clip(20 * (time - start), 0, 1)
    if rng.random() < 0.35:
        # The closing can leave an offset in the neutral, which all phases carry.
        fading = np.exp(-np.maximum(time - start, 0) / log_uniform(rng, 1, 8))
        currents += rng.normal(0, 0.45) * np.clip(25 * (time - start), 0, 1) * fading
    stop = cycles
    if rng.random() < 0.25:
        stop = start + log_uniform(rng, 2, 9)
        for row in currents:
            first = round(stop * STEPS_PER_CYCLE)
            row[first + int(np.abs(row[first : first + STEPS_PER_CYCLE // 2]).argmin()) :] = 0
    if rng.random() < (0.35 if stop == cycles else 0.65):
        currents += _balanced_load(rng, angle, log_uniform(rng, 0.02, 0.4), log_uniform(rng, 0.01, 0.15))
    if rng.random() < 0.3:
        currents += rng.normal(size=(3, 1)) * ringing(rng, time, start, log_uniform(rng, 0.02, 0.3))
    return ThreePhase(currents, inrush_span=(start, stop + 3))


def three_wire_energisation(rng: Generator, cycles: float) -> ThreePhase:
    """Return a long inrush through a delta or an unearthed star, whose line currents add up to nothing."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), rng.uniform(1.5, 4)
    winding = np.eye(3) - _COMMON if rng.random() < 0.4 else DELTA / np.sqrt(3)
    emf, residual = np.cos(angle - PHASE_LAGS) * (time >= start), rng.uniform(-0.7, 0.7, 3)
    damping = log_uniform(rng, 0.003, 0.04) * winding.T @ winding
    limbs = _magnetise(emf, residual - residual.mean(), rng.uniform(1.05, 1.3), log_uniform(rng, 0.01, 0.1), damping)
    currents = winding @ (limbs * (1 + rng.normal(0, 0.08, (3, 1))))
    currents *= 2 / max(np.abs(currents).max(), 1e-3)
    load = _balanced_load(rng, angle, log_uniform(rng, 0.02, 0.3) * (rng.random() < 0.3))
    currents += (load - load.mean(0)) * np.clip(20 * (time - start), 0, 1)
    return ThreePhase(currents, inrush_span=(start, cycles + 3))


def steady_load(rng: Generator, cycles: float) -> ThreePhase:
    """Three phases, more or less alike, which may step once."""
    time = timeline(cycles)
    angle, distortion = line_angle(rng, time), log_uniform(rng, 0.002, 0.08) * (rng.random() < 0.7)
    currents = _balanced_load(rng, angle, 1.0, distortion)
    currents += log_uniform(rng, 0.003, 0.2) * np.cos(angle + rng.uniform(0, 2 * np.pi, (3, 1)))
    if rng.random() < 0.2:
        currents *= 1 + log_uniform(rng, 0.01, 0.1) * wander(rng, time, log_uniform(rng, 2, 10))
    if rng.random() < 0.75:
        return ThreePhase(currents)
    at = round(rng.uniform(0.4, 0.8) * len(time))
    more = _balanced_load(rng, angle[at:], log_uniform(rng, 0.2, 2), distortion)
    currents[:, at:] += more - more[:, :1] * np.exp((time[at] - time[at:]) / log_uniform(rng, 0.05, 1))
    return ThreePhase(currents, None, ((float(time[at]), np.ones(3, complex)),))


def inductive_closing(rng: Generator, cycles: float) -> ThreePhase:
    """A motor, a shunt reactor or a distant fault: a modest current whose offset lasts for many cycles."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), round(rng.uniform(1, 4) * STEPS_PER_CYCLE)
    currents = _balanced_load(rng, angle, log_uniform(rng, 0.03, 0.6) * (rng.random() < 0.5))
    since = time[start:] - time[start]
    wave = _balanced_load(rng, angle[start:], 1.0, log_uniform(rng, 0.002, 0.03))
    if rng.random() < 0.5:
        wave *= 0.2 + 0.8 / (1 + (since / log_uniform(rng, 12, 120)) ** rng.uniform(2, 8))
    if rng.random() < 0.3:
        wave *= 1 + rng.uniform(0, 0.4) * np.exp(-since / log_uniform(rng, 0.5, 3))
    fed = np.ones(3) if rng.random() < 0.7 else rng.permutation([1, int(rng.integers(2)), 0])
    currents[:, start:] += fed[:, None] * (wave - wave[:, :1] * np.exp(-since / log_uniform(rng, 1.2, 40)))
    switchings = [(float(time[start]), fed.astype(complex))]
    if rng.random() < 0.3:
        parting = round(rng.uniform(0.5, 0.9) * len(time))
        for phase, row in enumerate(currents):
            row[(stop := next_zero(row, parting)) :] = 0
            switchings.append((stop / STEPS_PER_CYCLE, np.eye(3, dtype=complex)[phase]))
    return ThreePhase(currents, None, tuple(switchings))


def capacitor_closing(rng: Generator, cycles: float) -> ThreePhase:
    """A bank rings at several times its steady current, and draws the network's harmonics afterwards."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), rng.uniform(1, 5)
    closings = start + rng.uniform(0, 0.4, 3)
    currents = _balanced_load(rng, angle, 1.0, log_uniform(rng, 0.01, 0.3)) * (time >= closings[:, None])
    currents += np.array([ringing(rng, time, at, log_uniform(rng, 1, 8)) for at in closings])
    return ThreePhase(currents + _balanced_load(rng, angle, log_uniform(rng, 0.1, 2) * (rng.random() < 0.5)))


def three_loads(rng: Generator, cycles: float) -> ThreePhase:
    """A healthy look-alike in every phase, a third of a cycle apart, or an unrelated one in each."""
    kinds, count = list(LOADS), round(cycles * STEPS_PER_CYCLE)
    if rng.random() < 0.3:
        rows = [LOADS[kind](rng, cycles).current for kind in rng.choice([k for k in kinds if k != "inrush"], 3)]
        return ThreePhase(np.array([row / (np.abs(row).max() + 1e-9) * log_uniform(rng, 0.1, 1) for row in rows]))
    load = LOADS[str(rng.choice(kinds))](rng, cycles + 1)
    rows = [load.current[phase * STEPS_PER_CYCLE // 3 :][:count] for phase in range(3)]
    currents = np.array(rows) * np.exp(rng.normal(0, rng.choice([0.02, 0.6]), (3, 1)))
    return ThreePhase(currents - currents.mean(0) * (rng.random() < 0.3), inrush_span=load.inrush_span)
