"""Simulated records for timing."""

import datetime
from dataclasses import replace

import numpy as np

from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.records.record import AnalogChannel, Instant, Record, Text
from desat.models.simulation import grid
from desat.resources import DEMO_RECORD
from tests.stations import EVERY_POLE, cts, line_fault, record_with, recorded, stamped

LINE_SETTINGS = b"CTR = 200  PTR = 2000  Z1MAG = 4.01  Z1ANG = 85.7  Z0MAG = 12.3  Z0ANG = 78.2  LL = 100"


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


def long_fault():
    """A fault that spreads, is cleared and is closed onto again: 3 currents and 3 voltages, 0.8 s at 5 kHz."""
    spreading = [grid.Step(12, close=grid.arcs_of("BG")), grid.Step(17, close=grid.arcs_of("CG"))]
    reclosing = [grid.Step(23, open=EVERY_POLE), grid.Step(29, close=(0, 1, 2)), grid.Step(35, open=(0, 1, 2))]
    return recorded(line_fault("AG", 0.1, later=spreading + reclosing, cycles=40).local, cts(2.5), per_cycle=100)[0]


def ten_minutes():
    """A line's three currents and voltages at 4 kHz, with a fault halfway that saturates a CT. Its file has 53 MB."""
    short = recorded(line_fault("AG", 0.2, later=[grid.Step(9, open=EVERY_POLE)]).local, cts(4), per_cycle=80)[0]
    rng, half, analog = np.random.default_rng(0), 15_000, []

    def lengthened(row):
        # Its own second cycle goes on before it, and its last one after it.
        return np.concatenate([np.tile(row[80:160], half), row[160:1040], np.tile(row[960:1040], half - 11)])

    for channel in short.analog:
        step, values = channel.peak / 30_000, lengthened(channel.values)
        analog.append(replace(channel, raw=np.rint(values / step + rng.normal(0, 3, len(values))), multiplier=step))
    status = tuple(replace(flag, values=lengthened(flag.values)) for flag in short.status)
    return replace(record_with(tuple(analog), 4000, status=status), data_type="BINARY", header=Text(LINE_SETTINGS))


def write_folder(folder, count):
    """Both ends of faults a day apart, of which a third saturate a CT."""
    folder.mkdir()
    ends = []
    for number, kind in enumerate(grid.FAULT_TYPES[1:]):
        fault = line_fault(kind, 0.1 + 0.09 * number, cycles=25)
        ends.append((recorded(fault.local, None if number % 3 else cts(4))[0], recorded(fault.remote)[0]))
    for number in range(count):
        record = stamped(
            ends[number // 2 % len(ends)][number % 2], f"Station {number % 40}", 10 + number // 2 / 97, number // 2
        )
        write(record, folder / f"{number}.cfg")
