"""The odds that two records show one event, the fleet's figures, and an operation's words."""

import math
from dataclasses import replace

import pytest

from desat.core.circuits.scales import Scale
from desat.core.ct_sizing.stress import CtStress
from desat.core.incident.fleet import fleet_of
from desat.core.incident.matching import lead_by_events, lead_by_force, match
from desat.core.incident.operation import Operation, combined
from desat.core.incident.summary import Wave
from desat.core.location.line import LineData
from desat.core.location.table import Line, Lines
from desat.core.records.clocks import Clock
from tests.core.test_incident_decisions import summary

ALIKE = 1.5 + 0.5
"""What the same type and the same duration add to the logarithm of the odds."""


@pytest.mark.parametrize(
    ("at_s", "more", "odds"),
    [
        (0.019, {}, 8 + ALIKE),
        (0.021, {}, 3 + ALIKE),
        (-1.9, {}, 3 + ALIKE),
        (2.1, {}, ALIKE),
        (3600, {}, 6 + ALIKE),
        (0, {"lasts_s": 0.14}, 8 + ALIKE),
        (0, {"lasts_s": 0.16}, 7 + ALIKE),
        (0, {"lasts_s": None}, 9.5),
        (0, {"type": "BG"}, 5.5),
        (0, {"type": None}, 8.5),
        (0, {"kind": "dip", "type": None}, 8),
    ],
)
def test_what_each_sign_adds_to_the_odds(at_s, more, odds):
    assert match(summary("A"), summary("B", at_s, **more)).odds == pytest.approx(odds)


def test_two_dips_prove_less_than_a_fault():
    assert match(*(summary(name, kind="dip", type=None) for name in "AB")).odds == 5


@pytest.mark.parametrize(
    ("hertz", "angle_deg", "lost"), [(50, 350, 0), (50.002, 350, 0.5), (50, 18, 0.5), (50, 322, 0.5)]
)
def test_a_standard_error_in_the_frequency_or_the_angle_costs_a_half(hertz, angle_deg, lost):
    found = match(summary("A", wave=Wave(50, 0, 350)), summary("B", 60, wave=Wave(hertz, 0, angle_deg)))
    best = math.log(0.04 / 0.002) + math.log(360 / (28 * math.sqrt(2 * math.pi)))
    assert found.odds == pytest.approx(ALIKE + best - lost)


@pytest.mark.parametrize(("angle_deg", "basis"), [(72, "the clocks"), (0, "the event's"), (-72, "the event's")])
def test_the_point_on_the_wave_can_confirm_the_clocks_where_the_inceptions_differ(angle_deg, basis):
    """4 ms are 72° at 50 Hz."""
    found = match(summary("A", wave=Wave(50, 0, 0)), summary("B", 0.004, wave=Wave(50, 0, angle_deg)))
    assert found.basis.startswith(basis)


@pytest.mark.parametrize(("at_s", "remark"), [(0.05, "clock offset: 50.0 ms"), (3601.5, "clock offset: 1 h and 1.5 s")])
def test_how_far_the_clocks_are_out_is_said(at_s, remark):
    assert match(summary("A"), summary("B", at_s)).remark == remark


@pytest.mark.parametrize(("at_s", "lead_s", "basis"), [(0.2, 0.2, "the clocks"), (1.0, 0.15, "the fault's end")])
def test_a_record_that_opens_within_the_fault_is_aligned_by_its_end(at_s, lead_s, basis):
    found = match(summary("A"), summary("B", at_s, start_s=0, lasts_s=0.03))
    assert (found.lead_s, found.basis) == (pytest.approx(lead_s), basis)


def test_records_of_two_line_frequencies_do_not_compare():
    assert match(summary("A"), replace(summary("B"), frequency_hz=60)) is None


def test_records_that_the_analyst_joins_are_aligned_by_their_events():
    first, later, opened = summary("A"), summary("B", start_s=0.3), summary("C", start_s=0)
    none = replace(first, events=())
    assert [lead_by_events(first, other) for other in (later, opened, none)] == [pytest.approx(-0.2), None, None]
    assert [lead_by_force(first, other).lead_s for other in (later, none)] == pytest.approx([-0.2, 0])


def stressed(name, at_s=0.0, channel="IA", **stress):
    known = {"current": 1000, "carried": 1000, "saturated": "saturating_current" in stress}
    return summary(name[0], at_s, name=name, cts=(CtStress("I", channel, Scale(1, "A", "P"), **known | stress),))


@pytest.mark.parametrize(("carried", "at_least"), [(800, 0.8), (40, None)])
def test_a_ct_that_never_saturated_has_only_a_bound(carried, at_least):
    (row,) = fleet_of([stressed("A", carried=carried)])
    assert (row.margin, row.margin_at_least, row.saturations) == (None, at_least, 0)


def test_the_fleet_ranks_by_defect_then_by_saturation_then_by_margin():
    summaries = [
        stressed("A"),
        stressed("B", saturating_current=900, both_ways=True),
        stressed("C", saturating_current=400, both_ways=True),
        stressed("D", on_load=True),
    ]
    assert [(row.station, row.margin) for row in fleet_of(summaries)] == [
        ("D", None),
        ("C", 0.4),
        ("B", 0.9),
        ("A", None),
    ]


def test_a_row_names_the_latest_record_in_which_its_ct_saturated():
    (row,) = fleet_of(
        [stressed("A1", saturating_current=500), stressed("A2", 9, saturating_current=500), stressed("A3", 99)]
    )
    assert (row.file, row.events, row.saturations, row.saturating_current) == ("A2", 3, 2, 1000)


@pytest.mark.parametrize(
    ("operation", "has", "lacks"),
    [
        (Operation(), "does not show whether a relay tripped", "cannot be judged"),
        (Operation(opened=True), "still open", "Tripped"),
        (Operation(opened=True), "cannot be judged: that needs the relay's settings", "Tripped"),
        (Operation(True, True, True), "Tripped, opened, reclosed.", "still open"),
        (Operation(False, False, False), "Did not trip, stayed closed. The operation cannot be judged", "still open"),
        (Operation(True, timing="slow", grounds="so"), "Slow trip: so.", "cannot be judged"),
        (Operation(True, assessment="as set", grounds="so"), "Correct operation: so.", "cannot be judged"),
    ],
)
def test_an_operations_sentence(operation, has, lacks):
    assert (has in operation.sentence, lacks in operation.sentence) == (True, False)


def test_a_device_that_stayed_closed_does_not_hide_anothers_trip_or_its_reclosure():
    idle, acting = Operation(False, False, False, "as set"), Operation(True, True, None, trip_after_s=0.02)
    found = combined([idle, acting])
    assert (found.tripped, found.reclosed, found.assessment, found.trip_after_s) == (True, None, None, 0.02)


@pytest.mark.parametrize(
    ("others", "hints", "found"),
    [
        (["South"], "", "first"),
        (["East"], "South", "second"),
        ([], "bay South 1", "first"),
        ([], "bay Southampton", None),
        ([], "second", "second"),
        ([], "", None),
    ],
)
def test_a_line_is_found_by_its_far_station_or_by_a_whole_word_of_a_name(others, hints, found):
    data = LineData((4, 40), (20, 120), 100)
    table = Lines((Line("first", ("North", "South"), data), Line("second", ("East", "North"), data)))
    assert getattr(table.between("North", others, hints), "name", None) == found


@pytest.mark.parametrize("unset", [0, 1])
def test_one_clock_that_was_never_set_is_enough_to_compare_nothing(unset):
    pair = [summary("A"), summary("B")]
    pair[unset] = replace(pair[unset], clock=Clock())
    assert match(*pair) is None


@pytest.mark.parametrize("quiet", [None, 0, 1])
def test_a_devices_next_record_is_a_sequel_only_if_both_hold_an_event(quiet):
    pair = [summary("A"), replace(summary("A", 1.0), input="next")]
    if quiet is not None:
        pair[quiet] = replace(pair[quiet], events=())
    assert (match(*pair).odds > 0) == (quiet is None)


def test_a_trip_with_no_opening_still_speaks_for_the_incident():
    unjudged = Operation(True, None, None)
    assert combined([Operation(False, False, False, "as set"), unjudged]).assessment is None
