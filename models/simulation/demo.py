"""Write the demo record: python -m desat.models.simulation.demo resources/simulated-demo.cfg

A three-phase fault just beyond a line's far end. The local CTs saturate and the remote ones do not.
"""

import datetime
import sys

import numpy as np

from desat.core.numerics import Floats
from desat.core.records.formats.writer import write
from desat.core.records.record import AnalogChannel, Instant, Record, StatusChannel, Text
from desat.models.simulation.cores import Core, Transformer
from desat.models.simulation.primary import STEPS_PER_CYCLE, next_zero, timeline
from desat.models.simulation.recorder import Recorder

_FREQUENCY_HZ, _SAMPLES_PER_CYCLE = 50, 80
_INCEPTION, _TRIP, _CONTACTS_PART, _LENGTH = 4.0, 6.6, 9.4, 18.0  # in cycles
_LOAD_A, _FAULT_A, _VOLTAGE_V = 2.4, 56.0, 89.8  # secondary peaks
_DECAY_CYCLES = 3.0
_REMANENCES = (0.3, -0.45, 0.1)


def demo_record() -> tuple[Record, Floats]:
    """The record, and the true local phase currents."""
    rng, time = np.random.default_rng(7), timeline(_LENGTH)
    recorder = Recorder(_SAMPLES_PER_CYCLE, cutoff_share=0.4, snr_db=60)
    start, phases = round(_INCEPTION * STEPS_PER_CYCLE), []
    for number, remanence in enumerate(_REMANENCES):
        angle = 2 * np.pi * (time - number / 3) - 1.95
        current, fault = _LOAD_A * np.cos(angle - 0.3), _FAULT_A * np.cos(angle - 1.52)
        current[start:] = fault[start:] + (current[start] - fault[start]) * np.exp(
            (_INCEPTION - time[start:]) / _DECAY_CYCLES
        )
        stop = next_zero(current, round(_CONTACTS_PART * STEPS_PER_CYCLE))
        current[stop:] = 0
        voltage = _VOLTAGE_V * np.cos(angle)
        voltage[start:stop] *= 0.42
        ct = Transformer(Core.JILES_ATHERTON, resistance_ohm=1.9, inductance_h=1.2e-3, remanence=remanence)
        cycles, rows = recorder.sample(np.array([current, ct.secondary(current, time[1] / _FREQUENCY_HZ), voltage]))
        phases.append(rows)
    true, local, voltages = np.array(phases).transpose(1, 0, 2)

    def channel(name: str, values: Floats, unit: str) -> AnalogChannel:
        step, ratio = (0.004, (2000, 5)) if unit == "A" else (0.005, (220_000, 110))
        raw = np.rint(values / step)
        return AnalogChannel(name, unit, raw, step, 0, name[1], "", 0, (-32767, 32767), *ratio, "S")

    def three(pattern: str, signals: Floats, unit: str) -> list[AnalogChannel]:
        return [
            channel(pattern.format(p), recorder.digitise(rng, row), unit) for p, row in zip("ABC", signals, strict=True)
        ]

    currents = three("I{}", local, "A")
    residual = channel("IN", np.sum([phase.values for phase in currents], axis=0), "A")
    noon = 12 * 3600 * 10**9
    record = Record(
        time_s=cycles / _FREQUENCY_HZ,
        analog=(*currents, residual, *three("I{} remote", -true, "A"), *three("V{}", voltages, "V")),
        status=(
            StatusChannel("Trip", (cycles >= _TRIP) & (cycles < _CONTACTS_PART + 3)),
            StatusChannel("Breaker closed", cycles < _CONTACTS_PART + 0.7, normal=1),
            StatusChannel("Reclose", np.zeros(len(cycles), bool)),
        ),
        station="Simulated 220 kV line",
        device="desat simulator",
        frequency_hz=_FREQUENCY_HZ,
        start=Instant(datetime.date(2026, 1, 1), noon),
        trigger=Instant(datetime.date(2026, 1, 1), noon + round(1e9 * _INCEPTION / _FREQUENCY_HZ)),
        rates=((_FREQUENCY_HZ * _SAMPLES_PER_CYCLE, len(cycles)),),
        header=Text(b"SIMULATED DATA: a three-phase fault just outside a line's differential zone.\r\n"),
    )
    return record, true


if __name__ == "__main__":
    write(demo_record()[0], sys.argv[1], overwrite=True)
