"""Where a fault is, from phasors that are worked out here by circuit laws."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.correction.assessment import Assessment
from desat.core.incident.summary import summary_of
from desat.core.location import ends
from desat.core.location.ends import LineEnd
from desat.core.location.estimates import along, fault_resistance, from_one_end
from desat.core.location.line import LineData
from desat.core.location.locate import locate, location_words, resistance_words
from desat.core.location.loci import measured_set, set_impedances
from tests import stations

Z1, Z0, SOURCE, VOLTS = 4 + 40j, 20 + 120j, 10j, 127e3
LINE = LineData((4, 40), (20, 120), 100)
TURNS = np.exp(-2j * np.pi / 3 * np.arange(3))


def end_of(amperes, volts, kind, station="North", load=0.0, **more):
    """`amperes` is what the fault adds. The same phasors stand for every case and for two cycles."""
    before, during = np.r_[load * TURNS, VOLTS * TURNS], np.r_[amperes + load * TURNS, volts]
    table = np.tile(np.array([before, during, during]).T, (4, 1, 1))
    return LineEnd(station, kind, **{"direction": "ahead", **more}, numbers=tuple(table.ravel().view(float)))


def three_phase(share, **more):
    amperes = VOLTS * TURNS / (SOURCE + share * Z1)
    return end_of(amperes, share * Z1 * amperes, "ABC", **more)


def to_earth(share, **more):
    amperes = np.array([3 * VOLTS / (3 * SOURCE + share * (2 * Z1 + Z0)), 0, 0])
    return end_of(amperes, VOLTS * TURNS - SOURCE * amperes, "AG", **more)


def test_an_open_lines_voltage_rises_and_its_charging_current_ends_at_nothing():
    """With X B = 0.04, the far voltage is 1 / cos 0.2 times the near one."""
    charging = 1j * np.sqrt(1e-3 / 40) * np.tan(0.2)
    volts, amperes = along(np.array(1.0), np.array(charging), 1.0, 40j, 1000)
    assert (volts, amperes) == (pytest.approx(1 / np.cos(0.2)), pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize("fault", [three_phase, to_earth])
@pytest.mark.parametrize("share", [0.1, 0.6])
def test_one_end_gives_the_distance(fault, share):
    found = locate(fault(share), LINE)
    assert (found.where, found.corrected_km) == ("on", pytest.approx(100 * share, abs=0.01))
    assert 0.03 * 100 * share < found.uncertainty_km < 0.12 * 100 * share + 0.5


@pytest.mark.parametrize(
    ("share", "where", "has_distance"),
    [(0.94, "on", True), (0.98, None, True), (1.02, None, True), (1.07, "beyond", False)],
)
def test_a_fault_is_on_the_line_or_beyond_it_only_by_more_than_its_margin(share, where, has_distance):
    """The margin is about 4 % there: 2.5 % for the measurement and 3 % for Z1."""
    found = locate(three_phase(share), LINE)
    assert (found.where, found.corrected_km is not None) == (where, has_distance)
    assert ("One end cannot tell" in found.note) == (where is None)


@pytest.mark.parametrize(("share", "has_distance"), [(-0.002, True), (-0.05, False)])
def test_a_reactance_that_points_backwards_gives_no_distance(share, has_distance):
    assert (locate(three_phase(share), LINE).corrected_km is not None) is has_distance


@pytest.mark.parametrize(("share", "where"), [(0.002, None), (0.05, "on")])
def test_without_a_direction_a_close_fault_may_be_on_the_bus(share, where):
    assert locate(three_phase(share, direction=None), LINE).where == where


@pytest.mark.parametrize(("relay_share", "disagrees"), [(0.46, False), (0.54, False), (0.44, True), (0.56, True)])
def test_the_relays_own_distance_disagrees_beyond_both_margins(relay_share, disagrees):
    assert ("DISAGREES" in locate(three_phase(0.5, relay_share=relay_share), LINE).note) is disagrees


@pytest.mark.parametrize(("relay_share", "where"), [(0.85, None), (0.95, "beyond"), (-0.2, "beyond")])
def test_one_end_does_not_overrule_a_relay_that_is_sure(relay_share, where):
    assert locate(three_phase(1.3, relay_share=relay_share), LINE).where == where


def test_a_relays_line_settings_widen_the_margin():
    plain, from_relay = (locate(three_phase(0.5), replace(LINE, from_relay=own)) for own in (False, True))
    assert from_relay.uncertainty_km == pytest.approx(np.hypot(plain.uncertainty_km, 8))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"assessment": Assessment(None, "rejected")}, "left as recorded"),
        ({"is_primary": (True, False)}, "primary values"),
        ({"has_zero_sequence": False}, "three voltages to earth"),
    ],
)
def test_what_stands_in_the_way_is_named(more, words):
    found = locate(to_earth(0.5, **more), LINE)
    assert (found.corrected_km, words in found.note) == (None, True)


@pytest.mark.parametrize(("grade", "is_noted"), [("accurate", False), ("approximate", True)])
def test_an_approximate_current_is_named(grade, is_noted):
    assert ("approximate" in locate(three_phase(0.5, assessment=Assessment(grade)), LINE).note) is is_noted


def test_two_ends_agree_and_each_relay_counts_from_its_own():
    found = locate(three_phase(0.3, relay_share=0.31), LINE, [three_phase(0.7, station="South", relay_share=0.72)])
    assert (found.method, found.corrected_km, found.recorded_km) == ("both ends", *[pytest.approx(30, abs=0.1)] * 2)
    assert [one.km for one in found.estimates] == pytest.approx([30, 30, 30, 31, 28], abs=0.1)
    assert location_words(found).startswith("The fault is 30.0 ± ")


def test_ends_that_disagree_widen_the_margin():
    close, apart = (locate(three_phase(0.3), LINE, [three_phase(far, station="South")]) for far in (0.7, 0.6))
    assert apart.uncertainty_km > close.uncertainty_km + 3


def through(share):
    """North feeds a fault beyond South, whose CTs see the same current leave the line."""
    amperes = VOLTS * TURNS / (SOURCE + share * Z1)
    return three_phase(share), end_of(-amperes, (share - 1) * Z1 * amperes, "ABC", "South", direction="behind")


def test_a_current_that_passes_through_is_beyond_one_end_and_behind_the_other():
    north, south = through(1.02)
    assert [locate(one, LINE, [other]).where for one, other in ((north, south), (south, north))] == ["beyond", "behind"]
    undirected = replace(north, direction=None), replace(south, direction=None)
    assert [locate(undirected[0], LINE, [south]).where, locate(undirected[1], LINE, [north]).where] == [
        "beyond",
        "behind",
    ]
    assert locate(undirected[0], LINE, [undirected[1]]).where is None


def test_two_far_ends_that_contradict_each_other_settle_nothing():
    north, south = through(1.02)
    found = locate(north, LINE, [south, three_phase(0.0001, station="East")])
    assert (found.where, "disagree" in found.note) == (None, True)


def test_an_estimate_counts_for_more_the_narrower_its_margin():
    found = locate(three_phase(0.1), LINE, [three_phase(0.87, station="South")])
    places_km, margins_km = np.array([(one.km, one.uncertainty_km) for one in found.estimates]).T
    assert np.ptp(places_km) > 2
    assert found.corrected_km == pytest.approx(np.average(places_km, weights=margins_km**-2))


@pytest.mark.parametrize(("kind", "ohm"), [("AG", 2.0), ("AG", 25.0), ("BC", 0.1)])
def test_both_ends_give_the_fault_resistance_and_one_end_does_not(kind, ohm):
    fault = stations.line_fault(kind, 0.3, ohm=ohm - 0.05)  # each arc adds 0.05 ohm
    near, far = (
        summary_of(analyse(stations.stamped(stations.recorded(end)[0], name))).events[0].end
        for end, name in ((fault.local, "North"), (fault.remote, "South"))
    )
    found, margin = locate(near, stations.LINE, [far]).resistance_ohm
    assert abs(found - ohm) < margin < 0.25 * ohm + 1
    assert "not determined" in resistance_words(locate(near, stations.LINE))


@pytest.mark.parametrize("edge", ["low", "high"])
def test_the_band_of_a_corrected_current_widens_the_margin(edge):
    exact = three_phase(0.5)
    tables = np.array(exact.numbers).view(complex).reshape(4, 6, -1).copy()
    tables[ends._CASES.index(edge), :3] *= 1.25
    banded = replace(exact, numbers=tuple(tables.ravel().view(float)))
    narrow, wide = (from_one_end(end, LINE) for end in (exact, banded))
    assert (wide.corrected, wide.margin) == pytest.approx((0.5, np.hypot(narrow.margin, 0.1)), abs=0.002)


@pytest.mark.parametrize("opens_in_the_fault", [None, 0, 1])
def test_a_three_phase_faults_resistance_needs_the_voltages_before_it_at_both_ends(opens_in_the_fault):
    fault = stations.line_fault("ABC", 0.3)
    pair = [summary_of(analyse(stations.recorded(end)[0])).events[0].end for end in (fault.local, fault.remote)]
    share = from_one_end(pair[0], stations.LINE)
    if opens_in_the_fault is not None:
        pair[opens_in_the_fault] = replace(pair[opens_in_the_fault], began_before_record=True)
    found = fault_resistance(*pair, stations.LINE, share)
    assert found[0] == pytest.approx(0.05, abs=0.1) if opens_in_the_fault is None else found is None


def test_the_rx_diagram_takes_the_set_that_saw_the_fault_and_has_phase_voltages():
    record = stations.recorded(stations.line_fault("AG", 0.5, ohm=0.01).local)[0]
    idle = stations.channels("I{} spare", stations.balanced(1, count=len(record.time_s)))
    analysis = analyse(replace(record, analog=idle + record.analog))
    group = measured_set(analysis)
    assert (group.phases, set_impedances(analysis, group, stations.LINE, "recorded")[0, 300]) == (
        (3, 4, 5),
        pytest.approx(1.5 + 20j, abs=1.5),
    )
    between = stations.renamed(record, ["IA", "IB", "IC", "VAB", "VBC", "VCA"])
    for lacking in (replace(record, analog=record.analog[:3]), replace(record, analog=record.analog[1:]), between):
        assert measured_set(analyse(lacking)) is None
