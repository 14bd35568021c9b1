"""What an incident's account says, from summaries that are written by hand, and what a summary takes from a record."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import DesatError, analyse
from desat.core.ct_sizing.cores import Burden, Curve
from desat.core.ct_sizing.inception import at_worst_inception
from desat.core.incident.account import Account, DeviceTimes
from desat.core.incident.glance import clearing_s, glance_of
from desat.core.incident.grouping import incidents_of
from desat.core.incident.listing import HEADINGS, listed_record, ranked
from desat.core.incident.summary import summary_of
from desat.core.location.ends import LineEnd, line_end
from desat.core.records.clocks import Clock
from tests.core.test_event_decisions import FAULTS, LOAD, TIME_S, VOLTS, during, switched, wave
from tests.core.test_incident_decisions import summary
from tests.stations import VT, channels, record_with


def seeing(station, at_s=0.0, status="clean", start_s=0.1, **event):
    own = summary(station, at_s, start_s=start_s, status=status, story="fault")
    return replace(own, events=(replace(own.events[0], **event),))


def account_of(*summaries):
    (incident,) = incidents_of(summaries)
    return Account(incident)


@pytest.mark.parametrize(
    ("event", "times"),
    [
        ({"trip_s": 0.12, "opened_s": 0.18}, (0.02, 0.06, 0.08)),
        ({"opened_s": 0.18}, (None, None, 0.08)),
        ({"trip_s": 0.2, "opened_s": 0.18}, (0.1, None, 0.08)),
        ({"trip_s": 0.12, "opened_s": 0.18, "began_before_record": True}, (None, 0.06, None)),
        ({"trip_s": 0.12, "opened_s": 0.18, "kind": "switching"}, (None, None, None)),
    ],
)
def test_a_time_is_given_only_between_two_instants_that_were_seen(event, times):
    account = account_of(seeing("A", **event))
    assert account.times_of(account.devices[0]) == DeviceTimes(*(at and pytest.approx(at) for at in times))


def test_each_device_has_its_row_its_link_and_its_lines_on_one_axis():
    first = replace(seeing("A", trip_s=0.12, opened_s=0.18, amperes=2000), sequence=((0.12, "TRIP", "on"),))
    second = replace(seeing("B", -0.2, start_s=0.3, opened_s=0.39), sequence=((0.39, "52A", "off"),))
    account = account_of(first, second)
    assert [row[2:4] for row in account.device_rows()] == [("20 ms", "60 ms"), ("no trip signal", "no trip signal")]
    assert account.sequence_rows() == [("20", "A", "TRIP", "on"), ("90", "B", "52A", "off")]
    assert [link.lead_s for link in account.as_links()] == [pytest.approx(-0.2)]
    assert clearing_s(account) == pytest.approx(0.08)


@pytest.mark.parametrize(
    ("ways", "is_told"),
    [
        (("behind", "ahead"), True),
        (("ahead", "ahead"), False),
        (("behind", "behind"), False),
        (("behind", None), False),
    ],
)
def test_two_stations_directions_tell_a_through_fault(ways, is_told):
    ends = (seeing(name, end=LineEnd(name, "AG", way)) for name, way in zip("AB", ways, strict=True))
    assert ("It is a through fault, reverse from A." in account_of(*ends).sentence) is is_told


def test_the_sentence_names_the_devices_whose_currents_were_touched():
    sentence = account_of(seeing("A", status="corrected"), seeing("B", status="review"), seeing("C")).sentence
    assert sentence.endswith("CT saturation was corrected at A; currents need review at B.")
    assert sentence.lower().count("at c,") == 1


@pytest.mark.parametrize(
    ("event", "place"),
    [
        ({"end": LineEnd("A", "AG", "ahead")}, "Forward from"),
        ({"end": LineEnd("A", "AG", "behind")}, "Reverse from"),
        ({"end": LineEnd("A", "AG", None)}, "Not located"),
        ({"kind": "dip"}, ""),
    ],
)
def test_the_place_at_a_glance_without_line_data(event, place):
    account = account_of(seeing("A", **event))
    assert glance_of(account, account.operation).place.strip() == place


@pytest.mark.parametrize(("event", "lasted_s"), [({}, 0.08), ({"kind": "dip"}, None), ({"end_s": None}, None)])
def test_only_a_fault_with_both_its_ends_has_a_clearing_time(event, lasted_s):
    assert clearing_s(account_of(seeing("A", **event))) == (lasted_s and pytest.approx(lasted_s))


def faulted(start_s=0.2, end_s=0.4, hertz=50.0, has_volts=True):
    turning = np.exp(2j * np.pi * (hertz - 50) * TIME_S)
    analog = channels("I{}", wave(LOAD, turning) + switched(FAULTS["AG"], start_s, end_s))
    volts = wave(VOLTS, turning) - wave(0.6j * FAULTS["AG"]) * during(start_s, end_s)
    return analyse(record_with(analog + (channels("V{}", volts, "V", VT) if has_volts else ())))


@pytest.mark.parametrize(("start_s", "hertz"), [(0.2, 50.0), (0.205, 50.1), (0.21, 49.9)])
def test_a_summary_holds_the_frequency_and_the_point_on_the_wave(start_s, hertz):
    (event,) = summary_of(faulted(start_s, hertz=hertz)).events
    assert event.wave.frequency_hz == pytest.approx(hertz, abs=0.002)
    assert (event.wave.angle_deg - 360 * hertz * event.start_s + 180) % 360 == pytest.approx(180, abs=1)


def test_a_summary_has_no_wave_without_voltages_or_cycles_before_the_fault():
    assert [summary_of(one).events[0].wave for one in (faulted(has_volts=False), faulted(0.035))] == [None, None]


@pytest.mark.parametrize(("start_s", "end_s"), [(0.035, 0.4), (0.2, 0.215)])
def test_the_worst_inception_needs_cycles_before_the_fault_and_within_it(start_s, end_s):
    analysis = faulted(start_s, end_s)
    with pytest.raises(DesatError, match="the worst inception angle needs"):
        at_worst_inception(analysis, {0: analysis.channels[0].values}, 0, 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_worst_inception_has_the_asked_sign_and_leaves_the_load_on_both_sides(sign):
    analysis = faulted(0.2045)
    recorded = analysis.channels[0].values
    (worst,) = at_worst_inception(analysis, {0: recorded}, 0, sign).values()
    untouched = (TIME_S < 0.18) | (TIME_S > 0.42)
    assert worst[untouched] == pytest.approx(recorded[untouched])
    assert (sign * worst).max() == pytest.approx(1.8 * 30 * np.sqrt(2), rel=0.12)


@pytest.mark.parametrize(
    ("event", "more", "attention"),
    [
        ({}, {}, "Fault"),
        ({"kind": "earth fault"}, {}, "Earth fault"),
        ({"end_s": 0.9}, {}, "Slow clearing"),
        ({"end_s": None}, {}, "Not cleared in the 900 ms recorded"),
        ({"end_s": None, "start_s": 0.9}, {}, "Fault"),
        ({}, {"worst_error": 0.5}, "CT saturation"),
        ({}, {"status": "review"}, "A current needs review"),
        ({}, {"status": "waiting"}, "Not analysed yet"),
        ({}, {"error": "damaged"}, "Could not be read"),
    ],
)
def test_why_a_record_needs_attention(event, more, attention):
    assert listed_record(replace(seeing("A", **event), **more), None).cells[0].text == attention


def test_the_larger_fault_ranks_first_and_a_clock_that_was_never_set_shows_no_time():
    small, large = (replace(seeing(name, amperes=size), start="2020-01-01") for name, size in (("A", 1), ("B", 2)))
    rows = ranked(listed_record(one, None) for one in (replace(small, clock=Clock()), large))
    assert [(row.cells[1].text, row.cells[HEADINGS.index("Time")].text) for row in rows] == [
        ("B", "2020-01-01"),
        ("A", ""),
    ]


@pytest.mark.parametrize(
    ("start_s", "end_s", "problem"), [(0.2, 0.4, ""), (0.2, 0.208, "The fault is too short to measure.")]
)
def test_a_line_end_holds_the_phasors_before_the_fault_and_within_it(start_s, end_s, problem):
    analysis = faulted(start_s, end_s)
    end = line_end(analysis, analysis.timeline.main)
    assert (end.problem or "") == problem
    if not problem:
        during, before = end.phasors("corrected")
        assert before.ravel()[:3] == pytest.approx(200 * LOAD, rel=0.01)
        assert during[0] == pytest.approx(200 * (LOAD[0] + FAULTS["AG"][0]), rel=0.02)


def test_a_curve_moves_with_its_remanence_and_grows_with_its_margin():
    curve = Curve(np.array([[1.0, 2], [0, 5]]), np.array([[3.0, 4], [0, 5]]))
    assert curve.shifted(0.5).table()[0, 1:-1] == pytest.approx([-4.5, -3.5, 0.5, 1.5])
    assert curve.scaled(2).table()[:, 1:-1] == pytest.approx(np.array([[-8, -6, 2, 4], [-5, 0, 0, 5]]))


def test_a_cores_flux_is_the_integral_of_its_burdens_voltage():
    angle = np.linspace(0, 2 * np.pi, 721)
    flux = Burden(0.5, 0.2, 0.1).flux(angle[1], np.cos(angle), 2 * np.cos(angle))
    assert flux == pytest.approx(2 * np.sin(angle) + 0.4 * (np.cos(angle) - 1), abs=1e-4)


def test_an_incidents_axis_starts_with_its_earliest_record():
    account = account_of(seeing("A", amperes=2000), seeing("B", -0.2, start_s=0.3))
    assert [member.offset_s for member in account.devices] == pytest.approx([0.2, 0])


def test_a_ct_that_carried_a_fault_unharmed_counts_in_the_fleet():
    assert [(stress.channel, stress.saturated) for stress in summary_of(faulted()).cts] == [
        (name, False) for name in ("IA", "IB", "IC")
    ]


@pytest.mark.parametrize(("story", "attention"), [("the record is quiet", "No event"), ("", "Cannot be judged")])
def test_no_event_is_said_only_of_a_record_that_was_looked_at(story, attention):
    assert listed_record(replace(summary("A", story=story), events=()), None).cells[0].text == attention
