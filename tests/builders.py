"""Small inputs for tests."""

import numpy as np

from desat.core.records.record import AnalogChannel, Record
from desat.models.simulation.cases import record_case
from desat.models.simulation.cores import Core, Transformer
from desat.models.simulation.primary import STEPS_PER_CYCLE, Primary, next_zero, timeline
from desat.models.simulation.recorder import Recorder

CFG = """Station,Relay,1999
3,2A,1D
1,IA,A,Line,A,0.5,1,0,-32767,32767,1000,5,S
2,VA,A,Line,kV,2,0,0,-32767,32767,220,0.1,P
1,Trip,,,0
50
1
1000,4
03/02/2021,10:20:30.100000
03/02/2021,10:20:30.102000
ASCII
1
"""
DAT = "1,0,10,1,0\n2,1000,20,2,0\n3,2000,-30,3,1\n4,3000,40,4,1\n"
CURRENT = [6, 11, -14, 21]


def files(folder, cfg=CFG, dat=DAT, stem="r", **others):
    for suffix, content in {"cfg": cfg, "dat": dat, **others}.items():
        (folder / f"{stem}.{suffix}").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / f"{stem}.cfg"


def binary_rows(values, kind="<i2", stamps=None):
    rows = np.zeros(len(values), [("number", "<u4"), ("stamp", "<u4"), ("analog", kind, 2), ("status", "<u2")])
    rows["number"] = np.arange(len(values)) + 1
    rows["stamp"] = np.arange(len(values)) * 1000 if stamps is None else stamps
    rows["analog"][:, 0] = values
    return rows.tobytes()


def record_of(rate=2000, frequency_hz=50, **currents):
    channels = tuple(AnalogChannel(name, "A", np.array(values, float)) for name, values in currents.items())
    count = len(channels[0].raw)
    return Record(
        np.arange(count) / rate,
        channels,
        frequency_hz=frequency_hz,
        rates=((rate, count),),
        revision="2013",
        data_type="FLOAT32",
    )


def fault(
    *,
    resistance=2.0,
    core=Core.JILES_ATHERTON,
    samples_per_cycle=40,
    second_stage=None,
    harmonic=0.0,
    fade=0.0,
    speed=1.0,
    snr_db=55,
    cycles=16,
):
    """Load, then from cycle 3 a 60 A fault with full offset and a 60 ms time constant, cleared after cycle 10."""
    time = timeline(cycles)
    current, angle = 2 * np.sin(2 * np.pi * time), 2 * np.pi * speed * (time - 3)
    stages = [(3.0, 60.0)] + ([second_stage] if second_stage else [])
    for start, size in stages:
        at = round(start * STEPS_PER_CYCLE)
        since = time[at:] - start
        wave = -size * (1 - fade + fade * np.exp(-since / 3)) * (np.cos(angle[at:]) + harmonic * np.cos(3 * angle[at:]))
        current[at:] = wave + (current[at] - wave[0]) * np.exp(-since / 3)
    stop = next_zero(current, 10 * STEPS_PER_CYCLE)
    current[stop:] = 0
    ct = Transformer(core, resistance, 1e-3, remanence=0.2, exponent=10) if resistance else None
    recorder = Recorder(samples_per_cycle, cutoff_share=0.45, snr_db=snr_db)
    return record_case(np.random.default_rng(0), Primary(current), 1.0, ct, recorder, 50)


def rms_error(values, true):
    return np.linalg.norm(values - true) / np.linalg.norm(true)


_SPLINTERS = b',|\n|-|0|999999999999|1e308|1e-320|nan|inf|\xff|\0| |:|/|.|"'.split(b"|")


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, reach = rng.integers(len(data) + 1), rng.choice([0, 1, 1, 3, 20])
        options = [b"", _SPLINTERS[rng.integers(len(_SPLINTERS))], rng.bytes(1)]
        data[at : at + reach] = options[rng.choice(3, p=[0.2, 0.6, 0.2])]
    return bytes(data)


def inrush(cycles=16, decay_cycles=40):
    """From cycle 3, through a CT that saturates on it."""
    time = timeline(cycles)
    pulses = np.maximum(np.exp(-time / decay_cycles) - np.cos(2 * np.pi * time) - 1.0, 0) * (time > 3)
    ct = Transformer(Core.JILES_ATHERTON, 6.0, 2e-3)
    return record_case(np.random.default_rng(0), Primary(pulses), 30, ct, Recorder(40, 0.4, snr_db=55), 50)
