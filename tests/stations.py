"""Small three-phase inputs for tests."""

import datetime
from dataclasses import replace

import numpy as np

from desat.core.location.line import LineData
from desat.core.records.formats.writer import write
from desat.core.records.record import AnalogChannel, Instant, Record, StatusChannel
from desat.models.simulation import grid
from desat.models.simulation.recorder import Recorder
from desat.models.simulation.wiring import Wiring

LINE = LineData((3.0, 40.0), (25.0, 120.0), 100.0)
TABLE = "name,from,to,length_km,r1,x1,r0,x0\nL1,North,South,100,3,40,25,120\n"
CT, VT = (1000, 5), (220_000, 110)
INCEPTION_S, TRIP_S = 0.08, 0.13
EVERY_POLE = (0, 1, 2, 3, 4, 5)
_DENSITIES = np.linspace(0, 3, 1501)


def line_fault(kind="AG", position=0.2, *, later=None, ohm=0.5, cycles=14, angle=-1.2):
    """From cycle 4; the poles part at cycle 9 unless other steps come `later`."""
    steps = (grid.Step(4, close=grid.arcs_of(kind)), *(later or [grid.Step(9, open=EVERY_POLE)]))
    sources = ((0.3 + 8j, 0.6 + 12j), (1 + 20j, 2 + 30j))
    impedance = complex(*LINE.z1), complex(*LINE.z0)
    return grid.solve(grid.Line(100, impedance, sources, 0.15, kind, position, 0.05, ohm, steps, angle=angle), cycles)


def cts(ohm=2.0, connection="star", neutral_share=0.6, remanences=(0.2, -0.1, 0.1)):
    curve = 28 * (_DENSITIES / 1.9) ** 24 + 2e-3 * _DENSITIES
    return Wiring(connection, curve, np.ones(3), np.array(remanences), ohm * (0.98 + 0.2j), neutral_share=neutral_share)


def channels(pattern, rows, unit="A", ratio=CT):
    named = zip("ABC", rows, strict=False)
    return tuple(
        AnalogChannel(pattern.format(phase), unit, np.array(row, float), primary=ratio[0], secondary=ratio[1], side="S")
        for phase, row in named
    )


def recorded(end, wiring=None, *, residual=False, per_cycle=40):
    """A record of IA, IB, IC, VA, VB, VC and a trip signal; and the true secondary currents."""
    rng, recorder = np.random.default_rng(0), Recorder(per_cycle, 0.4, snr_db=62)
    primary = end.currents * CT[1] / CT[0]
    true = wiring.outputs @ primary if wiring else primary
    secondary = wiring.secondary(primary, 50) if wiring else primary
    cycles, rows = recorder.sample(np.vstack([true, secondary, end.voltages * VT[1] / VT[0]]))
    currents = recorder.digitise(rng, rows[3:6])
    analog = channels("I{}", currents) + channels("V{}", recorder.digitise(rng, rows[6:]), "V", VT)
    analog += channels("IN", [currents.sum(0)]) * residual
    return record_with(analog, 50 * per_cycle, status=(StatusChannel("TRIP", cycles >= 50 * TRIP_S - 1e-9),)), rows[:3]


def record_with(analog, rate=2000, **more):
    count = len(analog[0].raw)
    rates = ((rate, count),)
    return Record(
        np.arange(count) / rate, analog, frequency_hz=50, rates=rates, revision="2013", data_type="FLOAT32", **more
    )


def renamed(record, names, **changes):
    analog = [replace(own, name=name, **changes) for own, name in zip(record.analog, names, strict=False)]
    return replace(record, analog=(*analog, *record.analog[len(analog) :]))


def waves(*phasors, count=800, start=0):
    """A row for each RMS phasor, at 2 kHz and 50 Hz, from sample `start` on."""
    samples = np.arange(count)
    return np.sqrt(2) * (np.array(phasors)[:, None] * np.exp(2j * np.pi * samples / 40)).real * (samples >= start)


def balanced(phasor, **options):
    return waves(*(phasor * np.exp(-2j * np.pi * np.arange(3) / 3)), **options)


def stamped(record, station, hour=10.0, day=1):
    """With a name and a clock."""
    start = Instant(datetime.date(2026, 1, 1) + datetime.timedelta(day), 0).later(3600 * hour)
    return replace(record, station=station, device="Relay", start=start, trigger=start.later(INCEPTION_S))


def from_sample(record, first):
    """As a recorder that started later would have it."""
    analog = tuple(replace(own, raw=own.raw[first:]) for own in record.analog)
    status = tuple(replace(own, values=own.values[first:]) for own in record.status)
    return record_with(analog, record.rates[0][0], status=status)


def three_records(folder):
    """A fault at 20 km from both ends, of which one has a clock three hours out; and another, three minutes later."""
    fault = line_fault("AG", 0.2)
    records = {
        "north": stamped(recorded(fault.local, cts(8))[0], "North"),
        "south": stamped(from_sample(recorded(fault.remote)[0], 40), "South", 13 + 0.02 / 3600),
        "later": stamped(recorded(line_fault("BC", 0.7).local)[0], "North", 10.05),
    }
    for name, record in records.items():
        write(record, folder / f"{name}.cfg")
    return folder
