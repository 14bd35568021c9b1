"""Currents that are not faults, many of which look like saturation to an untrained eye."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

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

_LOAD_ORDERS = (2, 3, 5, 7, 11, 13)


def _onset(rng: Generator, time: Floats) -> int:
    return round(rng.uniform(0.3, min(7, time[-1] / 2)) * STEPS_PER_CYCLE)


def _load(rng: Generator, angle: Floats, size: float) -> Floats:
    return size * (np.cos(angle + any_angle(rng)) + harmonics(rng, angle, log_uniform(rng, 0.005, 0.15), _LOAD_ORDERS))


def _maybe_open(rng: Generator, current: Floats, after: int) -> int:
    """Open the breaker in some cases, at a current zero or by chopping. Returns where."""
    if rng.random() < 0.65:
        return len(current)
    stop = int(rng.integers(after, len(current)))
    stop = next_zero(current, stop) if rng.random() < 0.7 else stop
    current[stop:] = 0
    return stop


def inrush(rng: Generator, cycles: float) -> Primary:
    """Transformer energisation: up to three limbs saturate, and a delta winding mixes them."""
    time = timeline(cycles)
    start = _onset(rng, time)
    angle, since = line_angle(rng, time), time[start:] - time[start]
    knee, softness, life = rng.uniform(1.05, 1.4), log_uniform(rng, 0.01, 0.15), log_uniform(rng, 1.5, 60)
    mixes = ([1, 0, 0], [1, -rng.random(), 0], [2, -1, -1], [1, -0.3, -0.3], [1, 1, 1], rng.normal(size=3))
    pulses = np.zeros(len(since))
    for limb, weight in enumerate(mixes[rng.integers(len(mixes))]):
        offset = rng.uniform(0.45, 1.9) * (1 if limb == 0 else -rng.uniform(0.3, 1))
        swing = np.cos(angle[start:] + 2 * np.pi * limb / 3)
        flux = swing + offset * (0.3 + 0.7 / (1 + since / life))
        pulse = np.sign(flux) * softness * np.logaddexp(0, (np.abs(flux) - knee) / softness)
        pulse[: np.argmax(np.abs(flux) < knee - 0.1)] = 0
        pulses += weight * pulse
    pulses *= rng.choice([-2, 2]) / max(np.abs(pulses).max(), 1e-3)
    current = _load(rng, angle, log_uniform(rng, 0.01, 0.6) * (rng.random() < 0.5))
    if rng.random() < 0.4:
        pulses += _load(rng, angle[start:], log_uniform(rng, 0.02, 0.7)) * (1 - np.exp(-since / 0.05))
    stop = len(time)
    if rng.random() < 0.25:
        trip = min(round(rng.uniform(1.5, 8) * STEPS_PER_CYCLE), len(pulses) - 1)
        cut = trip + int(np.argmin(np.abs(pulses[trip : trip + STEPS_PER_CYCLE])))
        pulses[cut:], stop = 0, start + cut
    current[start:] += pulses
    if rng.random() < 0.4:
        current += ringing(rng, time, time[start], log_uniform(rng, 0.02, 0.5))
    return Primary(current, inrush_span=(time[start], stop / STEPS_PER_CYCLE + 3))


def rectifier(rng: Generator, cycles: float) -> Primary:
    """Bridge, capacitor-input, phase-controlled and half-wave loads, with a step in power."""
    time = timeline(cycles)
    angle = line_angle(rng, time)
    sine = np.sin(angle)
    block = np.sign(sine) * (np.abs(sine) > rng.choice([0.5, rng.uniform(0, 0.8)]))
    shapes: tuple[Callable[[], Floats], ...] = (
        lambda: block,
        lambda: block * (1 + rng.uniform(0, 0.8) * np.cos(6 * angle + any_angle(rng))),
        lambda: sum((rng.choice([1, -1]) * np.sin(k * angle) / k for k in (5, 7, 11, 13)), sine),
        lambda: sum(
            (np.cos(k * np.pi / 6) * np.sin(k * angle) / k for k in range(1, rng.integers(8, 30), 2)), 0 * sine
        ),
        lambda: np.sign(sine) * np.maximum(np.abs(sine) - rng.uniform(0.3, 0.9), 0),
        lambda: sine * (angle % np.pi > rng.uniform(0.3, 2.2)),
        lambda: np.maximum(sine, -rng.uniform(0, 0.6)),
    )
    shape = shapes[rng.integers(len(shapes))]()
    current = shape / np.abs(shape).max() + _load(rng, angle, rng.uniform(0, 1.5) * (rng.random() < 0.4))
    start = _onset(rng, time)
    current[:start] *= log_uniform(rng, 0.1, 3)
    current = uniform_filter1d(current, int(rng.integers(1, 23)))
    _maybe_open(rng, current, start)
    return Primary(current)


def arcing(rng: Generator, cycles: float) -> Primary:
    """An arc that goes out near each current zero and does not always strike again."""
    time = timeline(cycles)
    angle = line_angle(rng, time)
    sine, half = np.sin(angle), (angle // np.pi).astype(int)
    count = half.max() + 1
    strike = rng.uniform(0.05, 0.7) * (1 + rng.uniform(0, 0.35) * np.sign(sine))
    burns = (rng.random(count) < rng.uniform(0.3, 1.2)) * (1 + rng.uniform(0, 0.3) * rng.normal(size=count))
    arc = np.sign(sine) * np.maximum(np.abs(sine) - strike, 0) / (1 - strike.min())
    if rng.random() < 0.3:
        arc = sine * ((np.abs(sine) > strike) | (angle % np.pi > np.pi / 2) & (rng.random() < 0.6))
    arc *= burns[half]
    start = _onset(rng, time)
    arc[: next_zero(arc, start)] = 0
    current = arc + _load(rng, angle, log_uniform(rng, 0.01, 0.8))
    _maybe_open(rng, current, start)
    return Primary(current)


def spikes(rng: Generator, cycles: float) -> Primary:
    """Intermittent earth faults and breaker restrikes."""
    time = timeline(cycles)
    current = _load(rng, line_angle(rng, time), log_uniform(rng, 0.005, 1))
    _maybe_open(rng, current, 0)
    width, spacing = log_uniform(rng, 0.01, 0.25), rng.choice([0.5, 1, rng.uniform(1, 8)])
    regular, sign = rng.random() < 0.5, 1.0
    for at in np.arange(rng.uniform(0.2, 3), time[-1] * rng.uniform(0.3, 1), spacing):
        sign = -sign if regular else rng.choice([-1, 1])
        span = slice(*np.searchsorted(time, [at, at + 10 * width]))
        since = (time[span] - at) / width
        current[span] += sign * rng.uniform(1, 3) * since * np.exp(-since) * np.cos(since * rng.uniform(0, 3))
    return Primary(current)


def inverter(rng: Generator, cycles: float) -> Primary:
    """A short burst, then a current that the controller limits."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), _onset(rng, time)
    since = np.maximum(time - time[start], 0)
    moved = (1 - np.exp(-since / log_uniform(rng, 0.005, 1.5))) * (time >= time[start])
    limited = np.cos(angle + rng.uniform(-1.7, 1.7))
    if rng.random() < 0.3:
        limited = np.tanh(rng.uniform(1, 4) * limited)
    current = (1 - moved) * rng.uniform(0.2, 1) * np.cos(angle) + moved * limited
    current += rng.uniform(-1.2, 1.2) * np.exp(-since / log_uniform(rng, 0.05, 0.5)) * (since > 0)
    current += ringing(rng, time, time[start], rng.uniform(0, 0.9))
    current += log_uniform(rng, 0.001, 0.06) * np.cos(rng.uniform(15, 80) * angle)
    _maybe_open(rng, current, start)
    return Primary(current)


def motor(rng: Generator, cycles: float) -> Primary:
    """A motor start or bus transfer: an offset, a slow run-up and a slip-frequency beat."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), _onset(rng, time)
    since = time[start:] - time[start]
    wave = _load(rng, angle[start:], 1) * (0.2 + 0.8 / (1 + (since / log_uniform(rng, 3, 60)) ** rng.uniform(1, 6)))
    slip = rng.choice([rng.uniform(0, 0.15), rng.uniform(0.7, 1)])
    offset = np.exp(-since / log_uniform(rng, 0.4, 8)) * np.cos(2 * np.pi * slip * since)
    current = _load(rng, angle, rng.uniform(0, 1.5) * (rng.random() < 0.5))
    current[start:] += wave - wave[0] * offset
    _maybe_open(rng, current, start)
    return Primary(current)


def disturbed(rng: Generator, cycles: float) -> Primary:
    """Distorted load, or a sound phase beside a fault: steps, ringing and resonance."""
    time = timeline(cycles)
    angle = line_angle(rng, time)
    current = np.cos(angle) + harmonics(rng, angle, log_uniform(rng, 0.01, 0.5), (*_LOAD_ORDERS, 4, 9))
    current *= 1 + log_uniform(rng, 0.005, 0.3) * wander(rng, time, log_uniform(rng, 0.5, 6))
    at = time[_onset(rng, time)]
    for _ in range(rng.integers(0, 5)):
        since = np.maximum(time - at, 0)
        step = _load(rng, angle, log_uniform(rng, 0.1, 1.5))
        current += (step - np.interp(at, time, step) * np.exp(-since / log_uniform(rng, 0.03, 3))) * (since > 0)
        current += ringing(rng, time, at, log_uniform(rng, 0.03, 1.5))
        at += log_uniform(rng, 0.3, 5)
    stop = _maybe_open(rng, current, 0)
    since = time[stop:] - stop / STEPS_PER_CYCLE
    # A reactor-compensated line rings on at its own frequency.
    current[stop:] += rng.uniform(-0.6, 0.6) * (rng.random() < 0.4) * np.sin(2 * np.pi * rng.uniform(0.5, 1.2) * since)
    return Primary(current)


def swing(rng: Generator, cycles: float) -> Primary:
    """Power swings, beats, a reactor ringing down, and slow oscillations under the line frequency."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), _onset(rng, time)
    since = np.maximum(time - time[start] * (rng.random() < 0.7), 0)
    current = np.cos(angle) * np.where(since > 0, rng.choice([1, 1, 0, log_uniform(rng, 0.3, 3)]), 1)
    for _ in range(rng.integers(1, 4)):
        speed = rng.choice([1 + rng.normal(0, 0.04), rng.uniform(0.55, 1.45), log_uniform(rng, 0.02, 0.6)])
        wave = (
            log_uniform(rng, 0.2, 2)
            * np.cos(speed * angle + any_angle(rng))
            * np.exp(-since / log_uniform(rng, 2, 100))
        )
        current += wave * (since > 0)
    jump = current[start + 1] - current[start]
    current -= jump * np.exp(-since / log_uniform(rng, 0.05, 8)) * (time > time[start])
    if rng.random() < 0.15:
        current = np.arcsin(0.999 * current / np.abs(current).max())
    _maybe_open(rng, current, start)
    return Primary(current)


def reactor(rng: Generator, cycles: float) -> Primary:
    """A shunt reactor through a fault, then ringing down with the open line on a slow offset."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), _onset(rng, time)
    current, life = np.cos(angle), log_uniform(rng, 4, 60)
    for size, speed in ((rng.uniform(0.1, 1.2), 1.0), (log_uniform(rng, 0.03, 2), rng.uniform(0.5, 1.1))):
        since = time[start:] - time[start]
        wave = size * np.cos(2 * np.pi * speed * since + any_angle(rng)) * np.exp(-since * (speed != 1) / life)
        current[start:] = wave + (current[start] - wave[0]) * np.exp(-((since / life) ** rng.uniform(1, 2.5)))
        start = min(start + round(rng.uniform(1.5, 5) * STEPS_PER_CYCLE), len(time) - 2)
    return Primary(current)


def unsteady(rng: Generator, cycles: float) -> Primary:
    """A fault that builds up, flares or fades through a changing resistance, or a failed commutation."""
    time = timeline(cycles)
    angle, start = line_angle(rng, time), _onset(rng, time)
    since = np.maximum(time - time[start], 0)
    pace = log_uniform(rng, 0.25, 2.5)
    size = np.exp(rng.uniform(0.05, 0.6) * wander(rng, time, pace)) * (1 - np.exp(-since / log_uniform(rng, 0.02, 1.5)))
    wave = size * np.cos(angle + rng.uniform(0, 0.5) * wander(rng, time, pace))
    wave += size * rng.uniform(0, 0.6) * wander(rng, time, log_uniform(rng, 0.3, 3)) * (rng.random() < 0.5)
    end = rng.uniform(1.5, 12)
    if rng.random() < 0.5:
        wave *= np.exp(-np.maximum(since - end, 0) / log_uniform(rng, 0.02, 1))
    else:
        wave[next_zero(wave, min(start + round(end * STEPS_PER_CYCLE), len(time) - 1)) :] = 0
    return Primary(wave + _load(rng, angle, log_uniform(rng, 0.01, 0.5) * (rng.random() < 0.6)))


def idle(rng: Generator, cycles: float) -> Primary:
    """A spare input or a residual: noise, hum, drift, or a signal with no line frequency in it."""
    time = timeline(cycles)
    angle = line_angle(rng, time)
    parts = (
        np.cos(angle),
        harmonics(rng, angle, 1.5, (*_LOAD_ORDERS, 4, 6, 9)),
        wander(rng, time, log_uniform(rng, 0.01, 0.3)),
        wander(rng, time, log_uniform(rng, 0.3, 5)),
        np.round(wander(rng, time, log_uniform(rng, 0.5, 8))),
        np.full(len(time), rng.normal(0, 2)),
    )
    current = sum(part * log_uniform(rng, 0.05, 1) * (rng.random() < 0.45) for part in parts)
    return Primary(current + log_uniform(rng, 0.01, 1) * rng.normal(size=len(time)))


LOADS: dict[str, Callable[[Generator, float], Primary]] = {
    kind.__name__: kind
    for kind in (inrush, rectifier, arcing, spikes, inverter, motor, disturbed, swing, reactor, unsteady, idle)
}
