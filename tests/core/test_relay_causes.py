"""Why a relay tripped or did not, and what a differential zone needs."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import DesatError, analyse, differential, relay
from desat.core.aligned import AlignedRecord
from desat.core.protection.elements.directional import LoadRegion, SequenceDirection, sequence_ways
from desat.core.protection.logic.causes import Step, lacking_words, trip_of, unknown_causes
from desat.core.protection.logic.rules import Logic, Timer
from desat.core.protection.logic.scheme import TRIP_CONDITION, Scheme
from desat.core.protection.makers.generic.zone import DifferentialSettings, End, Zone
from desat.core.protection.makers.sel.selogic import parsed
from desat.core.scripting.replays import distance
from tests.core.test_distance_elements import ANGLE, TURNS, steady
from tests.core.test_transformer_relays import SEL, TRIPS, zone
from tests.stations import line_fault, recorded
from tests.waves import settings_file

TIME_S = np.arange(100) / 1000
THROUGH = zone(4, 4)


def logic_of(equation, **spans):
    """E1 and E2 are elements, and ET is E1 after 30 ms. Each bit is on for a span of ticks."""
    rules = {TRIP_CONDITION: parsed(equation), "ET": Timer(parsed("E1"), 0.03, 0)}
    scheme = Scheme(rules, elements=["E1", "E2"])
    ticks = np.arange(100)
    given = {name: ((ticks >= first) & (ticks < stop)) * 1.0 for name, (first, stop) in spans.items()}
    return Logic(TIME_S, scheme.rules, given), scheme


@pytest.mark.parametrize(
    ("equation", "at_s", "by", "gate"),
    [
        ("E1 AND E2", 0.02, ("E1", "E2"), "AND"),
        ("E1 OR E2", 0.02, ("E1", "E2"), "OR"),
        ("E1 OR E2", 0.01, ("E1",), ""),
        ("E1 AND IN101", 0.01, ("E1",), "AND"),
        ("E1 AND IN102", 0.03, ("E1", "IN102"), "AND"),
        ("E1 AND NOT IN102", 0.01, ("E1",), "AND"),
        ("R_TRIG E2", 0.02, ("E2",), ""),
        ("ET", 0.04, ("E1",), ""),
        ("E2", 0.019, ("E2",), ""),
        ("E2", 0.015, (), ""),
    ],
)
def test_a_trips_causes_are_the_elements_and_the_signals_that_rose(equation, at_s, by, gate):
    trip = trip_of(*logic_of(equation, E1=(10, 90), E2=(20, 90), IN101=(0, 100), IN102=(30, 90)), at_s)
    assert (trip.by, trip.path.gate) == (by, gate)
    assert (Step("IN102", is_inverted=True) in trip.path.inputs) == ("NOT" in equation)
    assert ("IN102" in trip.path.bits) == ("IN102" in by)


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ("E1 AND IN101", ["E1 picked up, but IN101 was off."]),
        ("E1 AND NOT IN102", ["E1 picked up, but IN102 was on."]),
        ("E1 AND IN103", ["E1 picked up, but IN103 is not known."]),
        ("E1 AND IN102 AND IN101 OR IN101", ["E1 picked up, but IN101 was off."]),
        ("ET", ["E1 picked up, but ET had not timed out."]),
        ("E2 AND IN101", []),
    ],
)
def test_what_an_element_lacked(equation, words):
    assert lacking_words(*logic_of(equation, E1=(10, 30), E2=(0, 0), IN101=(0, 0), IN102=(5, 40))) == words


def test_only_the_unknown_bits_are_named_as_what_a_verdict_hangs_on():
    assert unknown_causes(*logic_of("E1 AND IN103 OR E2", E1=(10, 30), E2=(0, 0))) == ("IN103",)


@pytest.mark.parametrize(
    ("ohms", "angle_deg", "is_load"),
    [
        (11, 20, True),
        (9, 20, False),
        (11, 40, False),
        (11, -40, False),
        (21, 170, True),
        (19, 170, False),
        (21, 220, False),
        (21, 140, False),
    ],
)
def test_the_load_region(ohms, angle_deg, is_load):
    phasors = steady(TURNS, ohms * np.exp(1j * np.radians(angle_deg)) * TURNS)
    assert LoadRegion(10, 20, (-30, 30), (150, 210)).holds(phasors)[-1] == is_load


@pytest.mark.parametrize(
    ("ohms", "amperes", "ways"),
    [
        (1.9, 1, (True, False)),
        (2.1, 1, (False, False)),
        (2.9, 1, (False, False)),
        (3.1, 1, (False, True)),
        (-5, 0.15, (False, False)),
        (9, 0.15, (False, True)),
        (9, 0.05, (False, False)),
    ],
)
def test_the_negative_sequence_direction_turns_at_its_thresholds(ohms, amperes, ways):
    negative = amperes * TURNS.conj()
    found = sequence_ways(steady(negative, ohms * ANGLE * negative), 2, SequenceDirection(ANGLE, 2, 3, 0.5, 0.25, 0.1))
    assert (found.forward[-1], found.reverse[-1]) == ways


@pytest.mark.parametrize(
    ("end", "removes", "sign", "matrix"),
    [
        (End(3), False, 1, 0),
        (End(3), True, 1, 12),
        (End(3, invert=True), False, -1, 0),
        (End(3, clock=6), False, -1, 0),
        (End(3, clock=6, invert=True), False, 1, 0),
        (End(3, clock=6), True, 1, 6),
        (End(3, clock=11), False, 1, 11),
    ],
)
def test_an_ends_polarity_and_clock_give_its_sign_and_matrix(end, removes, sign, matrix):
    terminal = Zone(THROUGH, DifferentialSettings((End(0), end), remove_zero_sequence=removes), []).terminals[1]
    assert (terminal.factor, terminal.matrix) == (sign, matrix)


@pytest.mark.parametrize(
    ("ends", "more", "message"),
    [
        ((End(0),), {}, "two or more ends"),
        ((End(0), End(0)), {}, "different channels"),
        ((End(0), End(1)), {}, "different sets"),
        ((End(0), End(3, record=1)), {}, "not open"),
        ((End(0), End(3, clock=11)), {"whole_sets": False}, "all three phases"),
        ((End(0), End(3)), {"whole_sets": False, "remove_zero_sequence": True}, "all three phases"),
    ],
)
def test_ends_that_make_no_zone_are_refused(ends, more, message):
    with pytest.raises(DesatError, match=message):
        Zone(THROUGH, DifferentialSettings(ends, **more), [])


def test_a_zone_names_its_own_records_channels_and_what_was_done_to_the_others():
    settings = DifferentialSettings((End(0), End(3, record=1, invert=True, factor=2)))
    words = Zone(THROUGH, settings, [AlignedRecord(THROUGH)]).describe()
    assert (settings.channels(), words.count("("), "(× 2, inverted, in " in words) == ([0], 1, True)


@pytest.mark.parametrize(
    ("into", "out", "side"), [(4, 4, "outside"), (9, 0.5, "inside"), (6, -6, "inside"), (9, 5, None)]
)
def test_a_fault_is_placed_only_where_the_added_currents_are_plain(into, out, side):
    analysis = zone(4 * into - 1.5, 4 * out - 1.5)
    assert differential(analysis, ["IAW1", "IAW2"])["fault_is"] == side


@pytest.mark.parametrize(
    ("changes", "trips"),
    [({}, False), ({"MVA": "60"}, False), ({"VWDG2": "200"}, True), ({"VWDG2": "200", "TAP2": "5"}, False)],
)
def test_a_tap_follows_a_changed_rating_unless_it_is_changed_too(changes, trips, tmp_path):
    path = settings_file(tmp_path, "387", f"{SEL};{TRIPS['387']};MVA=104;VWDG1=100;VWDG2=100")
    assert relay(THROUGH, settings=path, changes=changes)["recorded"]["trips"] is trips


@pytest.mark.parametrize(("shape", "says_its_width"), [("mho", False), ("quadrilateral", True)])
def test_a_distance_element_says_how_it_is_set_and_which_zone_trips(shape, says_its_width):
    analysis = analyse(replace(recorded(line_fault("AG", 0.5).local)[0], status=()))
    reply = distance(analysis, "IA", z1=4 + 40j, z0=20 + 120j, length_km=100, zones=[(0.1, 0), (2, 0.03)], shape=shape)
    assert ("Ω wide" in reply["description"], "in zone 2" in reply["answer"]) == (says_its_width, True)


def test_a_zone_on_rated_cts_needs_no_caution():
    assert Zone(THROUGH, DifferentialSettings((End(0), End(3))), []).cautions() == ()
