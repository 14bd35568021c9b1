"""Simulated records for timing."""

import datetime
from dataclasses import replace

import numpy as np

from desat.core import read
from desat.core.record import AnalogChannel, Instant, Record
from desat.resources import DEMO_RECORD


def large_record(samples=1_000_000, channels=16):
    rng, time_s = np.random.default_rng(0), np.arange(samples) / 10_000
    analog = (
        AnalogChannel(
            f"V{k}", "V", np.rint(20_000 * np.sin(100 * np.pi * time_s + k) + rng.normal(0, 30, samples)), 0.01
        )
        for k in range(channels)
    )
    start = Instant(datetime.date(2026, 1, 1))
    return Record(time_s, tuple(analog), frequency_hz=50, start=start, trigger=start, rates=((10_000, samples),))


def typical_record(repeats=1, copies=1):
    """2 s at 4 kHz with 8 currents, 3 of them saturated: the demo's, with load before and noise after."""
    demo, rng, analog = read(DEMO_RECORD), np.random.default_rng(0), []
    for number, index in enumerate([0, 1, 0, 2, 4, 5, 6, 2] * copies):
        raw = demo.analog[index].raw
        longer = np.concatenate([np.tile(raw[160:240], 25), raw, np.zeros(8000 - 2000 - len(raw))])
        noisy = np.tile(longer, repeats) + np.rint(rng.normal(0, 10, 8000 * repeats))
        analog.append(replace(demo.analog[index], name=f"Feeder {number}", phase="", raw=np.clip(noisy, -32767, 32767)))
    return Record(np.arange(8000 * repeats) / 4000, tuple(analog), frequency_hz=50, rates=((4000, 8000 * repeats),))
