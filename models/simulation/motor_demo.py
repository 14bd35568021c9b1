"""Write the motor demo: python -m desat.models.simulation.motor_demo resources/simulated-motor.cfg

A 6 kV motor starts direct on line. It has CTs at its terminals and at its star point, with different burdens, so they
saturate differently and show a differential current that does not flow.
"""

import datetime
import sys

import numpy as np

from desat.core.numerics import Floats
from desat.core.records.formats.writer import write
from desat.core.records.record import AnalogChannel, Instant, Record, StatusChannel, Text
from desat.models.simulation.motor import Motor
from desat.models.simulation.primary import STEPS_PER_CYCLE, timeline
from desat.models.simulation.recorder import Recorder
from desat.models.simulation.wiring import Wiring, any_curve

_FREQUENCY_HZ, _SAMPLES_PER_CYCLE = 50, 24
_CLOSING_CYCLES, _LENGTH_CYCLES = 3.0, 60.0
_RATED_PEAK_A = 4.5
"""The peak of the motor's rated current, in secondary amperes."""
_CT = (300, 5)
_STEP_A = 0.004


def motor_record() -> tuple[Record, Floats]:
    """Return the record, and the true currents at the terminals. Both sets of currents count into the motor."""
    rng, time = np.random.default_rng(21), timeline(_LENGTH_CYCLES)
    closing, recorder = round(_CLOSING_CYCLES * STEPS_PER_CYCLE), Recorder(_SAMPLES_PER_CYCLE, 0.4, snr_db=58)
    true = _RATED_PEAK_A * Motor().started(np.exp(2j * np.pi * time + 1.2j), closing, closing)
    curve = any_curve(rng, soft=True)
    terminals = Wiring("star", curve, np.ones(3), np.array([0.1, -0.1, 0.0]), 3.5 + 0.3j, neutral_share=0.3)
    star_point = Wiring("star", curve, np.ones(3), np.array([-0.1, 0.2, 0.1]), 9.0 + 0.5j, neutral_share=0.6)
    secondaries = [terminals.secondary(true, _FREQUENCY_HZ), star_point.secondary(-true, _FREQUENCY_HZ)]
    cycles, rows = recorder.sample(np.vstack([*secondaries, true]))
    names = [(f"I{phase} {end}", phase) for end in ("terminals", "star point") for phase in "ABC"]
    analog = tuple(
        AnalogChannel(name, "A", np.rint(row / _STEP_A), _STEP_A, 0, phase, "", 0, (-32767, 32767), *_CT, "S")
        for (name, phase), row in zip(names, recorder.digitise(rng, rows[:6]), strict=True)
    )
    start = Instant(datetime.date(2026, 1, 2), 8 * 3600 * 10**9)
    record = Record(
        time_s=cycles / _FREQUENCY_HZ,
        analog=analog,
        status=(StatusChannel("Breaker closed", cycles >= _CLOSING_CYCLES),),
        station="Simulated 6 kV motor",
        device="desat simulator",
        frequency_hz=_FREQUENCY_HZ,
        start=start,
        trigger=start.later(_CLOSING_CYCLES / _FREQUENCY_HZ),
        rates=((_FREQUENCY_HZ * _SAMPLES_PER_CYCLE, len(cycles)),),
        header=Text(b"SIMULATED DATA: a motor's start, with CTs at its terminals and at its star point.\r\n"),
    )
    return record, rows[6:]


if __name__ == "__main__":
    write(motor_record()[0], sys.argv[1], overwrite=True)
