"""Fault currents: the paper's single stage, and whole events with load, clearing and reclosing."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from desat.core.numerics import Floats
from desat.models.simulation.primary import (
    STEPS_PER_CYCLE,
    Primary,
    any_angle,
    harmonics,
    line_angle,
    log_uniform,
    next_zero,
    ringing,
    timeline,
    wander,
)


@dataclass(frozen=True)
class Traits:
    reclose: bool = False
    harmonic: bool = False
    decaying_ac: bool = False
    evolving: bool = False
    rough: bool = False
    """What field records add: ringing, arc wander, a second time constant, subsynchronous swings."""


def paper_fault(cycles: float, angle: float, time_constant_cycles: float) -> Primary:
    """The paper's equation 1: a fault from no load at the first sample."""
    time = timeline(cycles)
    return Primary(np.cos(angle) * np.exp(-time / time_constant_cycles) - np.cos(2 * np.pi * time + angle))


def whole_fault(rng: Generator, cycles: float, traits: Traits) -> Primary:
    time = timeline(cycles)
    angle = line_angle(rng, time)
    load_size = rng.choice([0.0, log_uniform(rng, 0.008, 0.25), rng.uniform(0.1, 0.7)], p=[0.12, 0.8, 0.08])
    load = load_size * (np.cos(angle + any_angle(rng)) + harmonics(rng, angle, 0.05 * traits.rough))
    current = load.copy()
    boundaries: list[int] = []
    open_spans: list[tuple[float, float]] = []
    decay_cycles = log_uniform(rng, (0.04 if rng.random() < 0.3 else 0.4) if traits.rough else 0.6, 18)
    start = round(rng.uniform(0.5, 7) * STEPS_PER_CYCLE)
    for shot in range(1 + traits.reclose):
        if start >= len(time) - STEPS_PER_CYCLE:
            break
        length = rng.uniform(4, 14) if traits.evolving else rng.uniform(2.2, 10)
        if traits.rough and rng.random() < 0.2:
            length = log_uniform(rng, 0.6, 30)
        stop = min(start + round(length * STEPS_PER_CYCLE), len(time) - 1)
        changes = rng.integers(1, 5 if traits.rough else 2) if traits.evolving else 0
        starts = [start, *sorted(round(start + (stop - start) * rng.uniform(0.12, 0.9)) for _ in range(changes))]
        size, shift = (rng.uniform(0.7, 1.3) if shot else 1.0), 0.0
        for begin in starts:
            wave = size * _stage(rng, time[begin:] - time[begin], angle[begin:] + shift, traits)
            current[begin:] = _continue_from(rng, current[begin], wave, decay_cycles, traits.rough)
            size = float(np.clip(size * log_uniform(rng, 0.4, 2.6), 0.2, 2.6))
            shift += rng.normal(0, 0.6)
        stop = next_zero(current, stop)
        boundaries += [*starts, stop]
        start = stop + round(rng.uniform(3, 20) * STEPS_PER_CYCLE)
        if stop < len(time) and rng.random() < 0.25:
            # Another breaker cleared the fault, so load flows on.
            current[stop:] = _continue_from(rng, 0.0, load[stop:] * rng.uniform(0.5, 1.5), 0.2, False)
        else:
            current[stop:] = 0
            open_spans.append((stop / STEPS_PER_CYCLE, start / STEPS_PER_CYCLE if shot < traits.reclose else cycles))
    if traits.rough:
        for boundary in boundaries:
            if rng.random() < 0.5:
                current += ringing(rng, time, boundary / STEPS_PER_CYCLE, log_uniform(rng, 0.01, 0.3))
    return Primary(current, tuple(b / STEPS_PER_CYCLE for b in boundaries if b < len(time)), tuple(open_spans))


def _stage(rng: Generator, since: Floats, angle: Floats, traits: Traits) -> Floats:
    """The alternating part of one stage."""
    envelope = np.ones(len(since))
    if traits.decaying_ac:
        share = rng.uniform(0.15, 0.65)
        fast, slow = np.exp(-since / log_uniform(rng, 0.8, 8)), np.exp(-since / log_uniform(rng, 15, 200))
        envelope = share * fast + (1 - share) * slow
    if traits.rough and rng.random() < 0.6:
        envelope = envelope * (1 + log_uniform(rng, 0.005, 0.1) * wander(rng, since, log_uniform(rng, 1, 6)))
        angle = angle + log_uniform(rng, 0.005, 0.08) * wander(rng, since, log_uniform(rng, 1, 6))
    wave = np.cos(angle)
    if traits.harmonic:
        wave += harmonics(rng, angle, log_uniform(rng, 0.02, 0.12))
    elif traits.rough:
        wave += harmonics(rng, angle, log_uniform(rng, 0.002, 0.03))
    if traits.rough and rng.random() < 0.12:
        swing = np.cos(rng.uniform(0.15, 0.85) * angle + any_angle(rng))
        wave += rng.uniform(0.1, 0.9) * np.exp(-since / log_uniform(rng, 1, 8)) * swing
    return envelope * wave


def _continue_from(rng: Generator, value: float, wave: Floats, decay_cycles: float, rough: bool) -> Floats:
    """Add the DC offset that keeps the current in an inductance continuous."""
    since = np.arange(len(wave)) / STEPS_PER_CYCLE
    decay = np.exp(-since / decay_cycles)
    if rough and rng.random() < 0.4:
        share = rng.uniform(0, 0.5)
        decay = (1 - share) * decay + share * np.exp(-since / log_uniform(rng, 0.03, 2))
    return wave + (value - wave[0]) * decay
