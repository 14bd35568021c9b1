"""The check of the instrument transformers, and the doubt that follows, with inputs on both sides of each limit."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import analyse, differential, faults, read
from desat.core.records.formats.signal_names import signal_of
from desat.core.records.record import StatusChannel
from tests import builders
from tests.core.test_event_decisions import (
    FAULTS,
    LAGGING,
    LOAD,
    TIME_S,
    TURNS,
    VOLTS,
    drawing,
    during,
    kinds,
    switched,
    timeline,
    wave,
)
from tests.stations import VT, channels, record_with
from tests.waves import noisy

PHASES = pytest.mark.parametrize("phase", [0, 1, 2])
LINE = {"z1": 0.5 + 6j, "z0": 1.5 + 18j, "length_km": 10}


def one(phase, gain):
    return np.where(np.arange(3) == phase, gain, 1)


def faulted(kind, load=LOAD):
    """The currents and the voltages of a fault from 0.2 to 0.3 s."""
    return wave(load) + switched(FAULTS[kind], end_s=0.3), wave(VOLTS) - wave(0.6j * FAULTS[kind]) * during(0.2, 0.305)


def outcome(found, name):
    return next(check.outcome for check in found.checks if check.name == name)


def named(found):
    return [(defect.kind, defect.channels) for defect in found.defects]


def analysed(amperes, volts, *more):
    return analyse(record_with(channels("I{}", noisy(amperes, 1e-4)) + channels("V{}", noisy(volts), "V", VT) + more))


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG"])
def test_sound_instruments_pass(kind):
    found = timeline(*faulted(kind))
    assert {check.name: check.outcome for check in found.checks} == dict.fromkeys(
        ("inputs", "polarity", "VT ratio", "CT ratio", "phasing"), "passed"
    )
    assert (found.instruments, found.defects, found.main.failed_check) == ("passed", (), None)


def test_what_cannot_be_tested_has_not_passed():
    assert timeline(switched(FAULTS["ABC"], end_s=0.3)).instruments == "not testable"
    assert outcome(timeline(*faulted("ABC")), "phasing") == "not testable"
    assert outcome(drawing(0.1 * FAULTS["BC"]), "phasing") == "not testable"
    assert outcome(timeline(wave(LOAD, 1 + 15 * TIME_S)), "CT ratio") == "not testable"
    assert outcome(timeline(wave(LOAD), wave(VOLTS, during())), "VT ratio") == "not testable"


@PHASES
@pytest.mark.parametrize(
    ("gain", "result"),
    [
        (0.85, "passed"),
        (0.3, "not testable"),
        (0.2, "failed"),
        (0.03, "failed"),
        (0, "not testable"),
        (0.2j, "not testable"),
    ],
)
def test_a_ct_that_passes_a_trickle_at_its_right_angle_is_shorted(phase, gain, result):
    found = timeline(wave(LOAD * one(phase, gain)), wave(VOLTS))
    assert outcome(found, "CT ratio") == result
    assert named(found) == [("ct shorted", (phase,))] * (result == "failed")


def test_a_steady_fault_between_two_phases_is_no_shorted_ct():
    assert timeline(wave(FAULTS["AB"] + LOAD)).defects == ()


@PHASES
@pytest.mark.parametrize("gain", [0.5, 1.5, 2])
def test_a_wrong_tap_is_named_only_if_the_fault_agrees(phase, gain):
    kind, gains = ("AB", "BC", "CA")[phase], one(phase, gain)
    amperes, volts = faulted(kind)
    wrong, real = timeline(gains[:, None] * amperes, volts), timeline(*faulted(kind, LOAD * gains))
    assert (named(wrong), wrong.instruments, outcome(wrong, "phasing")) == (
        [("ct ratio", (phase,))],
        "failed",
        "not testable",
    )
    assert (wrong.main.type, wrong.main.direction, wrong.main.current.doubt) == (kind, None, "failed check")
    assert (real.defects, outcome(real, "CT ratio"), real.main.direction) == ((), "not testable", "ahead")


def test_a_wrong_tap_shows_in_a_three_phase_fault_too():
    amperes, volts = faulted("ABC")
    assert named(timeline(one(1, 2)[:, None] * amperes, volts)) == [("ct ratio", (1,))]


@PHASES
@pytest.mark.parametrize(
    ("gain", "load_gain", "result"),
    [
        (0.98, 1, "passed"),
        (0.9, 1, "not testable"),
        (0.84, 1, "failed"),
        (1.2, 1, "failed"),
        (0.84, 0.84, "not testable"),
        (0.84 * np.exp(0.25j), 1, "not testable"),
    ],
)
def test_a_vt_reads_wrongly_if_neither_the_other_phases_nor_the_load_move_with_it(phase, gain, load_gain, result):
    found = timeline(wave(LOAD * one(phase, load_gain)), wave(VOLTS * one(phase, gain)))
    assert outcome(found, "VT ratio") == result
    assert named(found) == [("vt ratio", (3 + phase,))] * (result == "failed")


def test_a_displaced_neutral_is_no_vt_error():
    assert timeline(wave(LOAD), wave(VOLTS - 0.15 * VOLTS[0])).defects == ()


@pytest.mark.parametrize("kind", ["AG", "BC", "ABG"])
@pytest.mark.parametrize(("turn", "letter"), [(1, "C"), (2, "B")])
def test_currents_and_voltages_of_different_phases(kind, turn, letter):
    amperes, volts = faulted(kind)
    found = timeline(np.roll(amperes, turn, 0), volts)
    (defect,) = found.defects
    assert (defect.kind, f"for phase {letter}" in defect.evidence) == ("phases mismatched", True)
    assert (found.main.type, found.main.direction) == (None, None)


@pytest.mark.parametrize(
    ("in_phases", "residual", "name", "result"),
    [
        (1, 1, "IN", "passed"),
        (0, 1, "IN", "failed"),
        (0, 0.02, "IN", "not testable"),
        (0, 1, "Earthing lead I", "not testable"),
        (1, 0, "IN", "not testable"),
    ],
)
def test_a_residual_that_its_phases_do_not_carry(in_phases, residual, name, result):
    earth = wave([2j]) * during(0.3, 0.6)
    extra = channels(name, residual * earth + noisy(wave([0.003]), 0.3))
    found = analysed(wave(LOAD) + in_phases * earth * [[1], [0], [0]], wave(VOLTS), *extra).timeline
    assert outcome(found, "residual") == result
    assert named(found) == [("residual mismatch", (6,))] * (result == "failed")


@pytest.mark.parametrize(("end_s", "is_failed"), [(9, True), (0.6, True), (0.53, False)])
@pytest.mark.parametrize("level", [80, -80])
def test_an_input_that_rests_at_its_rail_has_failed(end_s, is_failed, level):
    amperes = noisy(wave(LOAD))
    amperes[1, during(0.5, end_s)] = level
    analog = tuple(replace(own, raw=100 * own.raw, multiplier=0.01) for own in channels("I{}", amperes))
    found = analyse(record_with(analog)).timeline
    failed = [(defect.channels, defect.start_s) for defect in found.defects if defect.kind == "failed input"]
    assert failed == [((1,), 0.5)] * is_failed
    assert not is_failed or (kinds(found), found.instruments) == ([], "failed")


def test_a_failed_check_gives_no_distance_and_says_why():
    amperes, volts = faulted("AG")
    sound, low = (faults(analysed(amperes, one(0, gain)[:, None] * volts), **LINE) for gain in (1, 0.8))
    assert sound["faults"][0]["where"] in ("on", "beyond") and sound["instrument_check"]["outcome"] == "passed"
    (fault,) = low["faults"]
    assert (fault["where"], fault["distance_km"]["corrected"], fault["type"]) == (None, None, "AG")
    assert "VA reads 80 %" in fault["location"] and "the VT of VA has a ratio error" in low["summary"]
    shorted = faults(analysed(one(0, 0.2)[:, None] * amperes, volts))
    assert shorted["faults"][0]["current"]["doubtful"] and "size unknown" in shorted["summary"]


@pytest.mark.parametrize(("load", "side"), [(0, None), (1, "inside")])
def test_a_zones_balance_does_not_vouch_for_a_set_that_carried_no_load(load, side):
    fault = switched(FAULTS["BC"], end_s=0.3)
    sets = [(1 + load) * wave(LOAD) + fault, -wave(LOAD), fault - load * wave(LOAD)]
    analog = tuple(own for k, rows in enumerate(sets) for own in channels(f"I{{}} {k + 1}", noisy(rows, 1e-4, k)))
    reply = differential(analyse(record_with(analog)), [0, 3, 6], pickup=100)
    assert (reply["fault_is"], "reversing" in reply["answer"].lower()) == (side, side is None)


@pytest.mark.parametrize("kind", ["BC", "ABC"])
def test_a_fault_ends_with_its_voltages_though_motors_then_draw_more(kind):
    amperes, volts = faulted(kind)
    speeding_up = wave(15 * LAGGING, np.interp(TIME_S, [0.6, 0.9], [1, 0])) * during(0.3)
    main = timeline(amperes + speeding_up, volts - wave(0.05 * VOLTS) * during(0.305, 0.8)).main
    assert (main.kind, main.end_s) == ("fault", pytest.approx(0.305, abs=0.006))
    assert {round(pole.end_s, 1) for pole in main.poles if pole.start_s} == {0.3}


@pytest.mark.parametrize(("dip_ends_s", "end_s"), [(0.305, 0.305), (0.5, 0.5), (9, None)])
def test_a_fault_that_outlasts_the_breaker_ends_when_the_voltages_recover(dip_ends_s, end_s):
    amperes = np.where(during(), switched(LOAD + FAULTS["BC"], end_s=0.3), wave(LOAD))
    main = timeline(amperes, wave(VOLTS) - wave(0.6j * FAULTS["BC"]) * during(0.2, dip_ends_s)).main
    assert (main.end_s, main.opened_s) == (end_s and pytest.approx(end_s, abs=0.006), pytest.approx(0.305, abs=0.006))


def test_a_line_that_goes_dead_after_a_bolted_fault_is_cleared():
    amperes = np.where(during(), switched(FAULTS["ABC"], end_s=0.3), wave(LOAD))
    assert timeline(amperes, wave(VOLTS, ~during())).main.end_s == pytest.approx(0.305, abs=0.006)


@pytest.mark.parametrize(("end_s", "direction"), [(0.405, "ahead"), (0.8, None)])
def test_an_earth_fault_that_outlasts_its_feeder_is_not_ahead(end_s, direction):
    shift = wave([-VOLTS[0]]) * during(0.2, end_s)
    amperes = (wave(LOAD) - 0.01 * shift * [[1], [0], [0]]) * during(0, 0.405)
    found = timeline(amperes, wave(VOLTS) + shift)
    assert [seen.direction for seen in found.views if seen.kind == "earth fault"] == [direction]


def test_a_line_that_stays_live_with_one_phase_earthed_has_an_earth_fault_after_the_fault():
    amperes = np.where(during(), switched(LOAD + FAULTS["AG"], end_s=0.3), wave(LOAD))
    volts = np.where(during(0.305), wave(VOLTS - VOLTS[0]), faulted("AG")[1])
    found = timeline(amperes, volts)
    assert (kinds(found), found.main.end_s) == (["fault", "earth fault"], None)


def test_a_record_that_opens_in_a_steady_fault_has_no_vt_error():
    amperes = wave(LOAD) + wave(FAULTS["AG"]) * ~during(0.12)
    found = timeline(amperes, wave(VOLTS) - wave(0.4 * VOLTS * one(0, 2) - 0.4 * VOLTS) * ~during(0.12))
    assert (found.main.type, found.defects) == ("AG", ())


@pytest.mark.parametrize(
    ("first", "then", "is_dip"),
    [
        (0.6 * VOLTS, 1, True),
        (0.85 * VOLTS, 1, False),
        (VOLTS, 1.4, False),
        (0.02 * VOLTS, 1, False),
        (VOLTS * 1.4 * one(1, 0.4), 1.4, True),
    ],
)
def test_a_record_may_open_in_a_dip(first, then, is_dip):
    found = timeline(wave(0 * LOAD), np.where(during(), wave(then * VOLTS), wave(first)))
    dips = [(seen.began_before_record, seen.end_s) for seen in found.views if seen.kind == "dip"]
    assert dips == [(True, pytest.approx(0.2, abs=0.012))] * is_dip


@pytest.mark.parametrize(
    ("decay_s", "end_s", "kind"), [(0.03, 9, "motor start"), (0.5, 9, "disturbance"), (0.03, 0.7, "switching")]
)
def test_a_long_start_needs_no_voltages_and_no_run_up(decay_s, end_s, kind):
    rows = wave(15 * LAGGING)
    rows = (rows - rows[:, [400]] * np.exp(-np.maximum(TIME_S - 0.2, 0) / decay_s)) * during(0.2, end_s)
    assert timeline(rows).main.kind == kind


@pytest.mark.parametrize(("size", "end_s", "is_fault"), [(3, 9, False), (3, 0.3, True), (12, 9, True)])
def test_an_unequal_current_from_nothing_may_be_plant_if_it_lasts(size, end_s, is_fault):
    assert ("fault" in kinds(timeline(switched(size * TURNS * [1, 0.1, 0.2], end_s=end_s)))) is is_fault


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        ("Breaker Failure Initiate Phase A", None),
        ("Breaker Failure Initiation", None),
        ("CB BFI", None),
        ("Breaker closed", "breaker"),
        ("Ground Directional Trip", "trip"),
    ],
)
def test_breaker_failure_initiation_is_not_the_breakers_contact(name, signal):
    assert signal_of(name) == signal


@pytest.mark.parametrize(("output_s", "trip_s"), [(0.25, 0.25), (0.315, 0.215), (9, 0.215)])
def test_the_trip_is_the_signal_that_the_breaker_follows(output_s, trip_s):
    status = (
        StatusChannel("Ground Directional Trip", during(0.215)),
        StatusChannel("Trip 1 Phase A", during(output_s)),
    )
    assert analyse(record_with(channels("I{}", noisy(faulted("AG")[0])), status=status)).timeline.main.trip_s == trip_s


@pytest.mark.parametrize("remnant", [".447000", "30.447000", "447000"])
def test_a_date_line_that_is_cut_short_is_a_warning(tmp_path, remnant):
    cfg = builders.CFG.replace("03/02/2021,10:20:30.100000", remnant).replace("03/02/2021,10:20:30.102000", remnant)
    record = read(builders.files(tmp_path, cfg))
    assert list(record.analog[0].values) == builders.CURRENT
    assert any(remnant in warning for warning in record.warnings)
