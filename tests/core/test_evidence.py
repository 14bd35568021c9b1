"""A reassuring answer needs evidence: clean, quiet, cleared and accurate, each on both sides of its limit."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import analyse, faults
from desat.core.circuits.frequency import line_frequency
from desat.core.correction.assess.voltage_check import excess_harmonics
from desat.core.correction.detect.clipping import flat_tops
from desat.core.ct_sizing.stress import stresses_of
from desat.core.records.edits import ChannelEdits, Edits
from tests.waves import TURNS, Feeder, noisy


def summary(record):
    return faults(analyse(record))["summary"]


def reasons(analysis, index):
    return {segment.assessment.reason for segment in analysis.channels[index].segments}


def second_earth(falls, rises):
    feeder = Feeder()
    (volts, fault), amperes = feeder.earth_fault(falls), feeder.load()[1]
    amperes[rises] += 0.3 * fault.sum(0)
    return feeder.record(volts, amperes)


def test_only_harmonics_that_the_voltage_lacks_are_an_excess():
    assert excess_harmonics(np.array([10, 3, 0, 4j, 0]), np.array([2, 0, 0, 0, 0])) == pytest.approx(0.5)
    assert excess_harmonics(np.array([10, 3, 0, 0, 0]), np.array([2, 1.2, 1, 0, 0])) == 0


@pytest.mark.parametrize("phase", [0, 1, 2])
@pytest.mark.parametrize(("third", "status"), [(0.07, "clean"), (0.13, "review")])
def test_a_fault_current_whose_voltage_is_a_sinusoid_may_hold_only_a_little_distortion(phase, third, status):
    feeder = Feeder()
    volts, amperes = feeder.earth_fault(phase)
    amperes[phase] += third * 30 * np.cos(3 * feeder.angle) * feeder.during(0.1 + phase / 150, 0.2 + phase / 150)
    analysis = analyse(record := feeder.record(volts, amperes))
    assert analysis.channels[3 + phase].status == status
    np.testing.assert_array_equal(analysis.channels[3 + phase].values, record.analog[3 + phase].values)
    (fault,) = faults(analysis, z1=0.3 + 4j, z0=0.9 + 12j, length_km=10)["faults"]
    assert fault["current"]["doubtful"] == (fault["distance_km"]["corrected"] is None) == (status == "review")
    assert not any(stress.saturated for stress in stresses_of(analysis, analysis.set_of(3)))


def test_distortion_that_the_voltage_shows_too_is_clean():
    feeder = Feeder()
    volts, amperes = feeder.earth_fault(0)
    third = 0.13 * np.cos(3 * feeder.angle) * feeder.during(0.1, 0.2)
    amperes[0] += 30 * third
    volts[0] += 3 * 30 * third
    assert analyse(feeder.record(volts, amperes)).channels[3].status == "clean"


@pytest.mark.parametrize(("falls", "rises"), [(0, 2), (1, 0), (2, 1)])
def test_current_in_one_phase_with_the_dip_in_another_is_doubted(falls, rises):
    analysis = analyse(second_earth(falls, rises))
    assert reasons(analysis, 3 + rises) == {"other phase"}
    assert (analysis.timeline.main.type, [one.kind for one in analysis.timeline.defects]) == (
        None,
        ["phases mismatched"],
    )


def test_the_analyst_can_call_a_contradicted_current_sound():
    record = second_earth(0, 1)
    assert analyse(record, Edits().with_channel(4, ChannelEdits().with_span("delete", 0, 1))).status == "clean"


@pytest.mark.parametrize(("rail", "is_flat"), [(0.6, True), (0.9, True), (1.1, False)])
def test_a_rail_with_noise_on_it_is_a_flat_top_and_a_crest_is_not(rail, is_flat):
    cycles = np.arange(640) / 64
    current = np.clip(np.where(cycles > 2, 1, 0.05) * np.sin(2 * np.pi * cycles), -rail, rail)
    assert flat_tops(cycles, noisy(current), 0).any() == is_flat


@pytest.mark.parametrize(("peak", "status"), [(12, "review"), (60, "corrected")])
def test_a_flat_top_is_rebuilt_only_where_no_converter_could_give_it(peak, status):
    feeder = Feeder()
    amperes = np.clip(feeder.earth_fault(0, 1.5 * peak)[1], -peak, peak)
    assert analyse(feeder.record(None, amperes)).channels[0].status == status


@pytest.mark.parametrize(
    ("stated", "real", "used"), [(50, 60, 60), (60, 50, 50), (50, 47, 50), (50, 12, 12), (60, 25, 25), (50, 400, 400)]
)
def test_the_line_frequency_is_measured(stated, real, used):
    feeder = Feeder(hz=real, rate=6400, seconds=0.8)
    found = line_frequency(replace(feeder.record(*feeder.load()), frequency_hz=stated))
    assert (found.hz, found.is_usable, found.note is None) == (pytest.approx(used, rel=0.02), True, used == stated)


def test_a_machine_that_runs_up_cannot_be_judged():
    feeder = Feeder(seconds=3)
    wave = (TURNS * np.exp(2j * np.pi * (4 * feeder.time_s + 4 * feeder.time_s**2))).real
    analysis = analyse(feeder.record(60 * wave, 5 * wave))
    assert analysis.status == "skipped"
    assert "cannot be judged" in analysis.warnings[0]
    assert "quiet" not in faults(analysis)["summary"]


@pytest.mark.parametrize(("times", "is_quiet"), [(1.3, True), (3, False), (1 / 3, False)])
def test_a_current_that_creeps_far_is_not_quiet(times, is_quiet):
    feeder = Feeder(seconds=5, rate=800)
    volts, amperes = feeder.load(3)
    assert ("quiet" in summary(feeder.record(volts, amperes * times ** (feeder.time_s / 5)))) == is_quiet


@pytest.mark.parametrize(("share", "is_quiet"), [(0.04, True), (0.8, False)])
def test_a_neutral_that_swings_at_half_the_frequency_is_a_disturbance(share, is_quiet):
    feeder = Feeder(seconds=0.8)
    volts, amperes = feeder.load()
    reply = faults(analyse(feeder.record(volts + 90 * share * np.cos(feeder.angle / 2), amperes)))
    assert not reply["faults"]
    assert [event["kind"] for event in reply["other_events"]] == ([] if is_quiet else ["disturbance"])


def test_a_half_wave_load_is_neither_a_fault_nor_inrush():
    feeder = Feeder(seconds=0.6)
    volts, amperes = feeder.load()
    amperes[1] += 12 * np.maximum(volts[1] / 90, 0) * (feeder.time_s > 0.1)
    assert {event.kind for event in analyse(feeder.record(volts, amperes)).timeline.views} == {"disturbance"}


@pytest.mark.parametrize(("pulses", "is_inrush"), [(2, False), (12, True)])
def test_energisation_needs_pulses_that_come_again_and_again(pulses, is_inrush):
    feeder = Feeder(seconds=0.6)
    since = feeder.time_s - 0.1
    fading = np.exp(-since / 0.2) * feeder.during(0.1, 0.1 + pulses / 50)
    current = 20 * np.maximum(-np.cos(feeder.angle) - 0.2, 0) * fading
    assert ("energisation" in summary(feeder.record(None, current[None]))) == is_inrush


@pytest.mark.parametrize(("level", "is_cleared"), [(0.9, True), (0.6, False)])
def test_a_fault_is_cleared_only_if_the_voltage_comes_back(level, is_cleared):
    feeder = Feeder(seconds=0.6)
    volts, amperes = feeder.earth_fault(0, 50)
    volts[0] *= np.where(feeder.time_s > 0.2, level, 1)
    assert ("cleared in" in summary(feeder.record(volts, amperes))) == is_cleared


@pytest.mark.parametrize(("pause_s", "count"), [(0.04, 1), (0.3, 2)])
def test_a_fault_that_pauses_for_a_moment_is_one_fault(pause_s, count):
    feeder = Feeder(seconds=0.8)
    first, second = feeder.earth_fault(0), feeder.earth_fault(0, start_s=0.2 + pause_s, end_s=0.3 + pause_s)
    amperes = first[1] + second[1] - feeder.load()[1]
    found = analyse(feeder.record(None, amperes)).timeline.faults
    assert (len(found), found[-1].end_s) == (count, pytest.approx(0.3 + pause_s, abs=0.01))


def test_samples_that_are_padded_in_every_channel_are_the_recorders():
    feeder = Feeder(seconds=1)
    record = feeder.record(*feeder.load(4))
    padded = (replace(c, raw=np.where(feeder.during(0.2, 0.9), 0.002, c.raw)) for c in record.analog)
    (event,) = analyse(replace(record, analog=tuple(padded))).timeline.views
    assert (event.kind, event.name) == ("disturbance", "The recorder")


def test_a_swell_is_sized_once_it_has_settled():
    feeder = Feeder(seconds=0.6)
    level = 1 + 0.4 * (1 - np.exp(-np.maximum(feeder.time_s - 0.1, 0) / 0.03))
    assert "swell to 140 %" in summary(feeder.record(*(level * rows for rows in feeder.load())))


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_a_current_that_stops_alone_is_named(phase):
    feeder = Feeder()
    volts, amperes = feeder.load(4)
    amperes[phase] *= feeder.time_s < 0.11
    timeline = analyse(feeder.record(volts, amperes)).timeline
    assert [(defect.kind, defect.channels) for defect in timeline.defects] == [("current lost", (3 + phase,))]
    assert not timeline.events


def test_a_shortened_segment_states_a_larger_error_and_says_why(demo):
    record, analysis = demo.record, demo
    index = analysis.with_status("corrected")[0]
    whole = max(analysis.channels[index].segments, key=lambda segment: segment.error_share)
    middle_s = (whole.start_s + whole.end_s) / 2
    edits = Edits().with_channel(index, ChannelEdits().with_span("delete", middle_s, whole.end_s))
    (cut,) = analyse(record, edits).channels[index].segments_in(whole.samples)
    assert cut.assessment.error_bound > 2 * whole.assessment.error_bound
    assert "left a step" in cut.reason
    assert "left a step" not in whole.reason
