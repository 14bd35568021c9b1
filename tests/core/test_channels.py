from dataclasses import replace

import numpy as np
import pytest

from desat.core import analyse
from desat.core.circuits.channels import kind_of, line_frequency, phase_sets
from desat.core.edits import ChannelEdits, Edits
from desat.core.record import AnalogChannel
from desat.core.sections import even_sections
from tests.builders import fault, record_of


@pytest.mark.parametrize(
    ("name", "unit", "kind"),
    [
        *(("x", unit, "current") for unit in ("A", "kA", "KA", "mA", "Amps", "ampere", "А", "кА", "A sec")),
        *((name, "", "current") for name in ("IA", "Line IL2", "3I0", "Iв", "Ток фазы", "A相电流")),
        *(("x", unit, "voltage") for unit in ("V", "kV", "кВ", "Volts")),
        ("Ua_bus", "", "voltage"),
        ("UA", "А", "voltage"),
        *((name, "A", "other") for name in ("IARMS", "I_1 Mag", "IA Angle", "I BIAS")),
        ("Frequency", "Hz", "other"),
        ("IA", "deg", "other"),
        ("Tap position", "", "other"),
    ],
)
def test_kinds(name, unit, kind):
    assert kind_of(AnalogChannel(name, unit, np.zeros(1))) == kind


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["IA", "IB", "IC", "IN"], [((0, 1, 2), 3)]),
        (["F1-IA", "F2-IB", "F3-IC", "F4-IG"], [((0, 1, 2), 3)]),
        (["IA", "IC", "IB", "Spare"], [((0, 2, 1), None)]),
        (["IA ВН", "IВ ВН", "IС ВН", "HV IR", "HV IS", "HV IT", "3I0"], [((0, 1, 2), None), ((3, 4, 5), 6)]),
        (["Spare", "IL1", "IL2", "IL3"], [((1, 2, 3), None)]),
        (["IA", "Earth", "Other"], []),
    ],
)
def test_three_phase_sets(names, expected):
    record = record_of(**dict.fromkeys(names, (0, 1)))
    assert [(group.phases, group.residual) for group in phase_sets(record)] == expected


@pytest.mark.parametrize("frequency_hz", [16.7, 50, 60])
def test_an_unstated_frequency_is_inferred(frequency_hz):
    time_s = np.arange(1500) / 2000
    record = record_of(frequency_hz=0, IA=np.cos(2 * np.pi * frequency_hz * time_s) + np.exp(-time_s / 0.2))
    assert line_frequency(record)[0] == frequency_hz
    assert "inferred" in analyse(record).warnings[0]
    assert analyse(record, Edits(frequency_hz=25)).frequency_hz == 25


def test_a_magnitude_is_told_by_its_signal():
    magnitude = np.interp(np.arange(800), [0, 100, 140, 400, 440], [1, 1, 40, 35, 0])
    correction = analyse(record_of(IA=magnitude)).channels[0]
    assert correction.status == "skipped"
    assert "magnitude" in correction.reason


def test_the_analyst_can_include_and_exclude():
    record = record_of(IA=fault().measured)
    record = replace(record, analog=(record.analog[0], replace(record.analog[0], name="Input 2", unit="V")))
    assert [c.status for c in analyse(record).channels] == ["corrected", "skipped"]
    edits = Edits().with_channel(0, ChannelEdits(include=False)).with_channel(1, ChannelEdits(include=True))
    assert [c.status for c in analyse(record, edits).channels] == ["skipped", "corrected"]


def test_sections_end_at_gaps_rate_changes_and_breaks():
    time_s = np.concatenate([np.arange(10), 50 + np.arange(10), 60 + 4 * np.arange(10)]) / 1000
    assert [(s.start, s.stop) for s in even_sections(time_s, [5])] == [(0, 5), (5, 10), (10, 21), (21, 30)]
