from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.findings.figures import figures
from desat.core.findings.sentences import summary_words
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.records.record import StatusChannel
from desat.core.scripting.records import faults
from desat.models.simulation import grid
from tests.stations import EVERY_POLE, INCEPTION_S, TRIP_S, balanced, channels, cts, line_fault, record_with, recorded


@pytest.mark.parametrize("kind", grid.FAULT_TYPES)
@pytest.mark.parametrize("wiring", [None, cts(3.0)], ids=["sound", "saturated"])
def test_type_and_times(kind, wiring):
    fault = line_fault(kind)
    (seen,) = analyse(recorded(fault.local, wiring)[0]).timeline.faults
    assert (seen.type, len(seen.stages), seen.trip_s) == (kind, 1, pytest.approx(TRIP_S))
    assert seen.start_s == pytest.approx(INCEPTION_S, abs=0.002)
    assert seen.end_s == pytest.approx(fault.cleared / 50, abs=0.004)


def test_the_headline_tells_the_fault_first_in_primary_amperes():
    fault = line_fault("AG")
    analysis = analyse(recorded(fault.local)[0])
    steady = abs(fault.local.switchings[0][1][0]) / np.sqrt(2)
    assert analysis.timeline.main.size == pytest.approx(steady, rel=0.08)
    assert summary_words(analysis).startswith("A-G fault, 5.")
    assert summary_words(analysis).endswith("ms; no CT saturation was found in 3 currents.")


def test_a_phase_that_joins_late_has_its_own_start_and_figures():
    fault = line_fault(
        "BCG", 0.05, later=[grid.Step(8, close=grid.arcs_of("AG")), grid.Step(13, open=EVERY_POLE)], cycles=22
    )
    record, true = recorded(fault.local, cts(3.0))
    analysis = analyse(record)
    seen, found = analysis.timeline.main, figures(analysis, 0)
    assert [(stage.type, round(stage.start_s, 2)) for stage in seen.stages] == [("BCG", 0.08), ("ABC", 0.16)]
    assert found.fault_start_s == seen.pole(0).start_s == pytest.approx(0.16, abs=0.003)
    flowing = (record.time_s >= 0.16) & (record.time_s <= seen.pole(0).end_s)
    assert found.rms_corrected == pytest.approx(np.sqrt(np.mean(true[0][flowing] ** 2)), rel=0.03)


def test_a_single_pole_opens_and_recloses():
    later = [grid.Step(8, open=(0, 3)), grid.Step(10, open=grid.arcs_of("AG")), grid.Step(16, close=(0, 3))]
    (seen,) = faults(analyse(recorded(line_fault("AG", later=later, cycles=24).local)[0]))["faults"]
    opened, reclosed = ([pole[key] for pole in seen["poles"]] for key in ("opened_s", "reclosed_s"))
    assert opened == [pytest.approx(0.17, abs=0.011), None, None]
    assert reclosed == [pytest.approx(0.32, abs=0.004), None, None]


def test_energising_and_starting_a_motor_are_no_faults():
    time = np.arange(4000) / 40
    pulses = np.maximum(np.exp(-time / 90) - 1.1 - np.cos(2 * np.pi * time), 0) * (time > 3)
    inrush = analyse(record_with(channels("I{}", 20 * np.outer([1, -0.5, -0.5], pulses))))
    running = np.interp(time, [5, 60, 75], [25, 22, 4]) * balanced(1, count=4000, start=200)
    motor = analyse(
        record_with(channels("I{}", running - running[:, 200:201] * np.exp(-np.abs(time - 5) / 0.7) * (time >= 5)))
    )
    assert [own.timeline.main.kind for own in (inrush, motor)] == ["energisation", "motor start"]
    assert not inrush.timeline.faults + motor.timeline.faults


def test_steady_load_is_no_event():
    assert analyse(record_with(channels("I{}", balanced(3)))).timeline.main is None


def test_status_changes_come_in_time_order_with_their_meaning():
    record, at = recorded(line_fault().local)[0], np.arange(560)
    flags = {"52A": at < 390, "Pickup": (at >= 170) & (at < 400), "Trip circuit healthy": at < 500, "Trip": at >= 200}
    timeline = analyse(replace(record, status=tuple(StatusChannel(*own) for own in flags.items()))).timeline
    assert [(e.name, e.state, e.signal) for e in timeline.changes] == [
        ("Pickup", 1, None),
        ("Trip", 1, "trip"),
        ("52A", 0, "breaker"),
        ("Pickup", 0, None),
        ("Trip circuit healthy", 0, None),
    ]
    assert (timeline.main.trip_s, timeline.main.breaker_s) == pytest.approx((0.1, 0.195))


@pytest.mark.parametrize("phase", [0, 1])
def test_a_fault_stays_a_fault_when_its_correction_and_long_tail_are_rejected(demo, phase):
    seen = analyse(demo.record, Edits().with_channel(phase, ChannelEdits().with_span("reject", 0, 1))).timeline.main
    assert (seen.kind, seen.type) == ("fault", "ABC")
    assert seen.end_s == pytest.approx(demo.timeline.main.end_s, abs=0.01)
