"""Which records belong together, and which CTs are weak, from summaries that are written by hand."""

from dataclasses import replace

import pytest

from desat.core.circuits.scales import Scale
from desat.core.ct_sizing.stress import CtStress
from desat.core.incident.account import Account
from desat.core.incident.fleet import fleet_of
from desat.core.incident.glance import glance_of
from desat.core.incident.grouping import incidents_of
from desat.core.incident.matching import match
from desat.core.incident.summary import EventSummary, RecordSummary, Wave
from desat.core.records.clocks import Clock

DAY, NOON_S = 739_000, 43_200


def summary(station, at_s=0.0, *, start_s=0.1, lasts_s=0.08, kind="fault", type="AG", wave=None, amperes=1000, **more):
    """A record of one second that starts `at_s` after noon."""
    end_s = lasts_s and start_s + lasts_s
    event = EventSummary(kind, type, kind, "", start_s, end_s, start_s == 0, amperes, None, None, wave, None, kind)
    name = more.pop("name", station)
    known = {"sha256": name, "likeness": name, "station": station, "device_key": station, "status": "clean"}
    return RecordSummary(name, clock=Clock(DAY, NOON_S + at_s, 1.0), frequency_hz=50, events=(event,), **known | more)


def groups(*summaries):
    return sorted("".join(sorted(member.summary.input for member in one.members)) for one in incidents_of(summaries))


@pytest.mark.parametrize(
    ("at_s", "more", "together"),
    [
        (0.0, {}, True),
        (1.5, {}, True),
        (60, {}, False),
        (3600, {}, True),
        (-3600, {}, True),
        (16 * 3600, {}, False),
        (1.5, {"type": "BC"}, False),
        (0.0, {"type": "BC"}, True),
        (0.0, {"kind": "dip", "type": None}, True),
        (0.0, {"kind": "switching", "type": None}, False),
    ],
)
def test_the_clocks_and_the_events_together_decide(at_s, more, together):
    assert groups(summary("A"), summary("B", at_s, **more)) == (["AB"] if together else ["A", "B"])


@pytest.mark.parametrize(
    ("theirs", "together"),
    [(Wave(50.010, 0.001, 45), True), (Wave(50.04, 0.001, 45), False), (Wave(50.010, 0.001, 200), False)],
)
def test_the_frequency_and_the_point_on_the_wave_join_clocks_that_are_a_minute_out(theirs, together):
    found = groups(summary("A", wave=Wave(50.011, 0.001, 40)), summary("B", 60, wave=theirs))
    assert found == (["AB"] if together else ["A", "B"])


@pytest.mark.parametrize(
    ("at_s", "lead_s", "basis"),
    [
        (-0.2005, -0.2005, "the clocks, which"),
        (-0.19, -0.2, "the event's inception"),
        (7200 - 0.2, -0.2, "the clocks, 2 h"),
    ],
)
def test_the_clocks_align_two_records_only_if_the_events_bear_them_out(at_s, lead_s, basis):
    found = match(summary("A"), summary("B", at_s, start_s=0.3))
    assert (found.lead_s, found.basis[: len(basis)], found.sureness) == (pytest.approx(lead_s, abs=1e-5), basis, "sure")


@pytest.mark.parametrize(("at_s", "together"), [(10.5, True), (11.5, False), (-10.5, True), (-11.5, False)])
def test_one_devices_next_record_belongs_if_it_follows_within_seconds(at_s, together):
    assert groups(summary("A"), summary("A", at_s, name="B")) == (["AB"] if together else ["A", "B"])


def test_a_heap_of_records_at_one_time_is_one_incident_and_the_largest_current_leads():
    (incident,) = incidents_of([summary(f"S{n}", amperes=1000 + n) for n in range(120)])
    assert (len(incident.members), incident.leader.station) == (120, "S119")


@pytest.mark.parametrize(("amperes", "twin_of"), [(1100, "raw"), (1400, None)])
def test_a_filtered_record_is_the_twin_of_a_raw_one_with_its_current(amperes, twin_of):
    (incident,) = incidents_of([summary("A", name="raw"), summary("B", amperes=amperes, is_filtered=True)])
    assert [member.twin_of for member in incident.members] == [None, twin_of]


@pytest.mark.parametrize(("gap_s", "event"), [(0.5, "Fault, cleared in 1.70 s"), (1.5, "Fault")])
def test_a_fault_is_followed_into_the_next_record_only_across_a_short_gap(gap_s, event):
    (incident,) = incidents_of(
        [summary("A", lasts_s=None), summary("A", 1 + gap_s, start_s=0, lasts_s=0.3, name="next")]
    )
    account = Account(incident)
    assert glance_of(account, account.operation).event == event


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({}, "No saturation found"),
        ({"status": "skipped"}, "Not judged"),
        ({"status": "skipped", "is_filtered": True}, "Filtered, cannot be judged"),
        ({"status": "corrected", "worst_error": 0.4}, "CT error of 40 %, corrected"),
    ],
)
def test_the_currents_at_a_glance(more, words):
    account = Account(incidents_of([summary("A", **more)])[0])
    assert glance_of(account, account.operation).currents == words


def stress(channel, knee=None, both_ways=True):
    return CtStress("Bay", channel, Scale(1, "A", "P"), 4000, knee or 4000, bool(knee), knee, both_ways and bool(knee))


@pytest.mark.parametrize(("knee", "both_ways", "weak"), [(1900, True, True), (2100, True, False), (1900, False, False)])
def test_a_ct_is_weak_at_half_its_sisters_current_unless_remanence_could_explain_it(knee, both_ways, weak):
    rows = fleet_of([summary("A", cts=(stress("IA"), stress("IB", knee, both_ways), stress("IC")))])
    assert [(row.channel, row.weak, row.saturations) for row in rows] == [
        ("IB", weak, 1),
        ("IA", False, 0),
        ("IC", False, 0),
    ]
    assert (rows[0].margin, rows[1].margin, rows[1].margin_at_least) == (knee / 4000, None, 1)


@pytest.mark.parametrize(("count", "trend"), [(4, None), (6, -0.1)])
def test_a_trend_needs_five_events(count, trend):
    first = summary("A")
    years = (
        replace(first, likeness=str(n), clock=Clock(DAY, n * 365.25 * 86400), cts=(stress("IA", 3000 * 0.9**n),))
        for n in range(count)
    )
    assert fleet_of(list(years))[0].trend_per_year == (trend and pytest.approx(trend))
