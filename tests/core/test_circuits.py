from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.circuits.channels import kind_of
from desat.core.circuits.frequency import line_frequency
from desat.core.circuits.recognise import recognise
from desat.core.findings.sentences import summary_words
from desat.core.records.edits import ChannelEdits, CircuitEdits, Edits, Ratio, SetEdit
from desat.core.records.record import AnalogChannel
from desat.core.records.sections import even_sections
from tests.builders import fault, record_of
from tests.stations import balanced, channels, cts, line_fault, record_with, recorded, renamed


@pytest.mark.parametrize(
    ("name", "unit", "kind"),
    [
        *(("x", unit, "current") for unit in ("A", "kA", "KA", "mA", "Amps", "ampere", "А", "кА", "A sec")),
        *((name, "", "current") for name in ("IA", "Line IL2", "3I0", "Iв", "Ток фазы", "A相电流")),
        *(("x", unit, "voltage") for unit in ("V", "kV", "кВ", "Volts")),
        ("Ua_bus", "", "voltage"),
        ("UA", "А", "voltage"),
        *((name, "A", "current") for name in ("WIND FARMS IA", "CARDIFF IA", "MAGNOLIA IB", "TRIANGLE IC")),
        ("IL1", "xIn", "current"),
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
        *(([f"I{own}" for own in letters], [((0, 1, 2), None)]) for letters in ("RYB", "RWB", "UVW", "123")),
        (["Blue current", "Red current", "Yellow current"], [((1, 2, 0), None)]),
        (["IA 1", "IA 2", "IB 1", "IB 2", "IC 1", "IC 2"], [((0, 2, 4), None), ((1, 3, 5), None)]),
        (["IA", "Earth", "Other"], []),
    ],
)
def test_three_phase_sets(names, expected):
    record = record_of(**dict(zip(names, np.random.default_rng(0).normal(size=(len(names), 60)), strict=True)))
    assert [(group.phases, group.residual) for group in recognise(record, 50, Edits()).sets] == expected


@pytest.mark.parametrize("frequency_hz", [16.7, 50, 60])
def test_an_unstated_frequency_is_inferred(frequency_hz):
    time_s = np.arange(1500) / 2000
    record = record_of(frequency_hz=0, IA=np.cos(2 * np.pi * frequency_hz * time_s) + np.exp(-time_s / 0.2))
    assert line_frequency(record).hz == frequency_hz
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


def test_the_phase_field_makes_a_set():
    analog = [
        replace(own, name=name, phase=phase)
        for own, name, phase in zip(channels("", balanced(1)), ("One", "Two", "Six"), "TRS", strict=True)
    ]
    assert [own.phases for own in recognise(record_with(tuple(analog)), 50, Edits()).sets] == [(1, 2, 0)]


def test_a_current_passed_over_by_name_is_mentioned():
    assert "I DIFF was excluded by name" in summary_words(
        analyse(record_of(**{"IA": balanced(1)[0], "I DIFF": balanced(3)[1]}))
    )


@pytest.mark.parametrize("name", ["IGW", "I N", "Input 7"])
def test_a_residual_is_known_by_its_signal(name):
    record, true = recorded(line_fault("AG", 0.05).local, cts(3.0), residual=True)
    analysis = analyse(replace(record, analog=(*record.analog[:6], replace(record.analog[6], name=name))))
    assert analysis.set_of(0).residual == 6
    assert np.abs(analysis.channels[6].values - true.sum(0)).max() < 0.03 * np.abs(true).max()


def test_each_set_gets_its_own_voltages_and_rotation():
    rows = {
        "North V{}": balanced(60),
        "South V{}": balanced(60)[[0, 2, 1]],
        "South I{}": balanced(1)[[0, 2, 1]],
        "North I{}": balanced(1),
    }
    analog = tuple(own for name, signal in rows.items() for own in channels(name, signal, "V" if "V" in name else "A"))
    sets = recognise(record_with(analog), 50, Edits()).current_sets
    assert [(own.voltages.phases[0], own.rotation) for own in sets] == [(3, "ACB"), (0, "ABC")]


def test_multiples_of_the_rating_become_amperes():
    record = renamed(recorded(line_fault().local)[0], ["IA", "IB", "IC"], unit="xIn")
    assert recognise(record, 50, Edits()).scale(0).factor == 1000


def test_the_analyst_can_correct_kinds_sets_and_ratios():
    record = renamed(recorded(line_fault("BG").local)[0], ["Left", "Middle", "Right"], unit="", primary=1, secondary=1)
    assert analyse(record).timeline.main.kind == "dip"
    circuits = CircuitEdits(tuple((k, "current") for k in range(3))).with_set(SetEdit((0, 1, 2), voltage=4))
    main = analyse(record, Edits(circuits=circuits.with_ratio(range(3), Ratio(1000, 5)))).timeline.main
    assert (main.type, main.scale.factor, main.scale.label) == ("BG", 200, "A primary")


def test_a_one_cycle_filters_output_cannot_be_judged():
    kernel = np.cos(2 * np.pi * (np.arange(16) + 0.5) / 16) / 8
    filtered = np.convolve(fault(samples_per_cycle=16, snr_db=70).measured, kernel, "valid")
    assert "cannot be judged" in summary_words(analyse(record_of(800, IA=filtered)))


def test_a_phase_that_rides_on_the_recorders_offset_stays_in_its_set():
    rows = balanced(0.1) + np.array([[0], [0.2], [0]]) + np.random.default_rng(0).normal(0, 0.001, (3, 800))
    assert [own.phases for own in recognise(record_with(channels("I{}", rows)), 50, Edits()).sets] == [(0, 1, 2)]


def test_inrush_that_pulses_one_way_twice_a_cycle_stays_in_its_set():
    rows = balanced(1.0)
    rows[1] = np.maximum(np.abs(rows[1]) - 0.7 * np.abs(rows[1]).max(), 0)
    assert [own.phases for own in recognise(record_with(channels("I{}", rows)), 50, Edits()).sets] == [(0, 1, 2)]
