"""Write the worked case's two records: python -m desat.models.simulation.transformer_demo FOLDER

A fault on a feeder of a 40 MVA, 110/20 kV Dyn11 transformer. The 20 kV CTs saturate, and the differential relay
trips although the fault is outside its zone.
"""

import datetime
import sys
from pathlib import Path

import numpy as np

from desat.core.numerics import Floats
from desat.core.records.formats.writer import write
from desat.core.records.record import AnalogChannel, Instant, Record, StatusChannel, Text
from desat.models.simulation import grid
from desat.models.simulation.plant import DELTA
from desat.models.simulation.recorder import Recorder
from desat.models.simulation.wiring import Wiring, any_curve

_FREQUENCY_HZ, _SAMPLES_PER_CYCLE = 50, 64
_INCEPTION, _TRIP, _CONTACTS_PART, _LENGTH = 5.0, 7.1, 9.6, 16.0  # in cycles
_HIGH_KV, _LOW_KV = 110, 20
_HIGH_CT, _LOW_CT, _VT = (250, 5), (1250, 5), (20_000, 100)


def _feeder_fault() -> grid.LineFault:
    """The line model is for 220 kV, so its ohms are those at 20 kV times 11, which keeps the amperes."""
    transformer, load = (0.45 + 13.2j, 0.4 + 11.5j), (330 + 60j, 5000 + 5000j)
    steps = (grid.Step(_INCEPTION, close=grid.arcs_of("AG")), grid.Step(_CONTACTS_PART, open=(0, 1, 2, 3, 4, 5)))
    return grid.solve(
        grid.Line(1, (0.3 + 2j, 1 + 6j), (transformer, load), 2.0, "AG", 0.3, 0.02, 0.05, steps, angle=1.6), _LENGTH
    )


def transformer_record() -> tuple[Record, Floats]:
    """The record, and the true 20 kV currents. Both sets of currents count into the transformer."""
    rng, feeder = np.random.default_rng(11), _feeder_fault().local
    assert feeder.voltages is not None
    recorder = Recorder(_SAMPLES_PER_CYCLE, cutoff_share=0.4, snr_db=62)
    low = -feeder.currents * _LOW_CT[1] / _LOW_CT[0]
    high = DELTA.T @ feeder.currents / np.sqrt(3) * _LOW_KV / _HIGH_KV * _HIGH_CT[1] / _HIGH_CT[0]
    cts = Wiring("star", any_curve(rng), np.ones(3), np.array([-0.3, 0.2, 0.1]), 4.0 + 0.4j, neutral_share=0.6)
    volts = feeder.voltages * 1000 * _LOW_KV / grid.LINE_VOLTS * _VT[1] / _VT[0]
    cycles, rows = recorder.sample(np.vstack([high, cts.secondary(low, _FREQUENCY_HZ), volts, low]))
    analog = [
        AnalogChannel(
            pattern.format(phase), unit, np.rint(row / step), step, 0, phase, "", 0, (-32767, 32767), *ratio, "S"
        )
        for pattern, unit, step, ratio, signals in (
            ("I{} 110 kV", "A", 0.005, _HIGH_CT, rows[:3]),
            ("I{} 20 kV", "A", 0.005, _LOW_CT, rows[3:6]),
            ("V{} 20 kV", "V", 0.005, _VT, rows[6:9]),
        )
        for phase, row in zip("ABC", recorder.digitise(rng, signals), strict=True)
    ]
    day, noon = datetime.date(2026, 1, 1), 12 * 3600 * 10**9
    record = Record(
        time_s=cycles / _FREQUENCY_HZ,
        analog=tuple(analog),
        status=(
            StatusChannel("87T trip", (cycles >= _TRIP) & (cycles < _CONTACTS_PART + 3)),
            StatusChannel("Breaker closed", cycles < _CONTACTS_PART + 0.7, normal=1),
        ),
        station="Simulated 110/20 kV transformer",
        device="desat simulator",
        frequency_hz=_FREQUENCY_HZ,
        start=Instant(day, noon),
        trigger=Instant(day, noon + round(1e9 * _INCEPTION / _FREQUENCY_HZ)),
        rates=((_FREQUENCY_HZ * _SAMPLES_PER_CYCLE, len(cycles)),),
        header=Text(b"SIMULATED DATA: an earth fault on a 20 kV feeder of a 40 MVA Dyn11 transformer.\r\n"),
    )
    return record, rows[9:]


def feeder_record() -> Record:
    """The same fault, from the feeder's own recorder. Its CTs are large enough, and its clock is an hour out."""
    rng, feeder = np.random.default_rng(12), _feeder_fault().local
    assert feeder.voltages is not None
    recorder, volts = Recorder(40, cutoff_share=0.4, snr_db=62), feeder.voltages * 1000 * _LOW_KV / grid.LINE_VOLTS
    cycles, rows = recorder.sample(np.vstack([feeder.currents, volts]))
    analog = [
        AnalogChannel(f"{symbol}{phase} feeder", unit, np.rint(row), 1.0, 0, phase, "", 0, (-32767, 32767), *ratio, "P")
        for symbol, unit, ratio, signals in (("I", "A", (600, 1), rows[:3]), ("V", "V", _VT, rows[3:]))
        for phase, row in zip("ABC", recorder.digitise(rng, signals), strict=True)
    ]
    start = Instant(datetime.date(2026, 1, 1), 13 * 3600 * 10**9).later(1.7)
    return Record(
        time_s=cycles / _FREQUENCY_HZ,
        analog=tuple(analog),
        station="Simulated 20 kV feeder",
        device="desat simulator",
        frequency_hz=_FREQUENCY_HZ,
        start=start,
        trigger=start.later(_INCEPTION / _FREQUENCY_HZ),
        rates=((_FREQUENCY_HZ * 40, len(cycles)),),
        header=Text(b"SIMULATED DATA: an earth fault on a 20 kV feeder.\r\n"),
    )


if __name__ == "__main__":
    write(feeder_record(), Path(sys.argv[1], "simulated-feeder.cfg"), overwrite=True)
    write(transformer_record()[0], Path(sys.argv[1], "simulated-transformer.cfg"), overwrite=True)
