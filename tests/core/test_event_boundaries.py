"""The finer decisions about an event: what joins it, what ends it, and what is a defect instead."""

import re
from dataclasses import replace

import numpy as np
import pytest

from desat.core import analyse
from desat.core.events.bays import Grid, bays_of
from desat.core.events.finding import Finding
from desat.core.events.joining import joined
from desat.core.events.model import Pole
from desat.core.events.unaccounted import unaccounted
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
from tests.stations import channels, record_with

FAULT = drawing(FAULTS["AG"]).main


def view(kind, start_s, end_s=None, share=1.0, first=0, **more):
    """Another set's view of an event, with that share of the fault's current."""
    current = replace(FAULT.current, recorded=share * FAULT.size, corrected=share * FAULT.size)
    known = {"kind": kind, "start_s": start_s, "end_s": end_s, "current": current, "poles": ()}
    return replace(FAULT, channels=(first, first + 1, first + 2), **known | more)


OPENED = view("fault", 0.2, 0.3, poles=(Pole(0, "A", 0.2, 0.3, 0.3, 0.8),))


@pytest.mark.parametrize(
    ("leader", "other", "told"),
    [
        (view("fault", 0.2, 0.3), ("fault", 0.24, 0.3, 0.5), [2]),
        (view("fault", 0.2, 0.3), ("fault", 0.26, 0.3, 0.5), [1, 1]),
        (view("fault", 0.2, 0.3), ("fault", 0.14, 0.3, 0.5), [1, 1]),
        (view("fault", 0.2, 0.23), ("fault", 0.215, 0.3, 0.5), [2]),
        (view("fault", 0.2, 0.23), ("fault", 0.225, 0.3, 0.5), [1, 1]),
        (view("fault", 0.2, 0.3), ("energisation", 0.21, 0.5, 0.5), [1]),
        (view("fault", 0.2, 0.3), ("energisation", 0.23, 0.5, 0.5), [1, 1]),
        (view("fault", 0.2, 0.3), ("switching", 0.23, 0.23, 0.5), [1]),
        (view("fault", 0.2, 0.3), ("fault", 0.31, 0.4, 0.4), [1]),
        (view("fault", 0.2, 0.3), ("fault", 0.31, 0.4, 0.5), [1, 1]),
        (view("fault", 0.2, 0.3), ("fault", 0.38, 0.5, 0.1), [1]),
        (view("fault", 0.2, 0.3), ("fault", 0.38, 0.5, 0.2), [1, 1]),
        (view("fault", 0.2, 0.3), ("dip", 0.39, 0.5, 0.1), [1]),
        (view("fault", 0.2, 0.3), ("dip", 0.41, 0.5, 0.1), [1, 1]),
        (view("fault", 0.2), ("dip", 0.9, 1.0, 0.1), [1]),
        (OPENED, ("dip", 0.6, 0.7, 0.1), [1]),
        (OPENED, ("dip", 0.9, 1.0, 0.1), [1, 1]),
        (OPENED, ("switching", 0.6, 0.6, 0.1), [1, 1]),
        (OPENED, ("switching", 0.82, 0.82, 0.1), [1]),
        (view("swing", 0.2, 0.7), ("dip", 0.6, 0.65, 0.1), [1]),
        (view("swing", 0.2, 0.7), ("dip", 0.8, 0.9, 0.1), [1, 1]),
        (view("swing", 0.2, 0.7), ("switching", 0.6, 0.6, 0.1), [1, 1]),
        (view("interruption", 0.2, 0.5), ("dip", 0.4, 0.5, 0.1), [1]),
        (view("interruption", 0.2, 0.5), ("switching", 0.4, 0.4, 0.1), [1, 1]),
        (view("earth fault", 0.0, 0.5, began_before_record=True), ("switching", 0.02, 0.02, 0.1), [1, 1]),
        (view("earth fault", 0.01, 0.5), ("switching", 0.02, 0.02, 0.1), [1]),
    ],
)
def test_what_another_set_sees_joins_an_event_or_is_its_aftermath_or_stands_alone(leader, other, told):
    assert [len(event) for event in joined([leader, view(*other, first=6)], 0.02)] == told


def test_the_feeder_that_has_an_earth_fault_leads_however_small_its_current():
    sound, faulted = view("earth fault", 0.2, direction="behind"), view("earth fault", 0.2, share=0.1, first=6)
    assert [seen.direction for seen in joined([sound, faulted], 0.02)[0]] == ["ahead", "behind"]


def test_a_lone_current_leads_only_where_no_set_shows_the_fault():
    lone = replace(view("fault", 0.2, 0.3, 2.0), channels=(9,))
    leaders = [joined([lone, view(kind, 0.2, 0.3)], 0.02)[0][0].channels for kind in ("fault", "dip")]
    assert leaders == [(0, 1, 2), (9,)]


@pytest.mark.parametrize(
    ("source_ohm", "more", "is_fault"),
    [(0.1j, {}, False), (0.1j, {"trip_s": 0.25}, False), (4j, {}, True)],
)
def test_a_lasting_load_between_two_phases_is_a_fault_only_if_it_unbalances_the_bus(source_ohm, more, is_fault):
    assert ("fault" in kinds(drawing(0.06 * FAULTS["BC"], source_ohm, 9, **more))) is is_fault


def test_one_phase_clears_before_the_other():
    amperes = wave(LOAD) + switched(FAULTS["AG"], 0.2, 0.3) + switched(FAULTS["BG"], 0.2, 0.4)
    volts = (
        wave(VOLTS) - wave(0.6j * FAULTS["AG"]) * during(0.2, 0.305) - wave(0.6j * FAULTS["BG"]) * during(0.2, 0.405)
    )
    for main in (timeline(amperes, volts).main, timeline(amperes).main):
        assert [stage.type for stage in main.stages] == ["ABG", "BG"]
        assert [pole.end_s for pole in main.poles] == [
            pytest.approx(0.305, abs=0.006),
            pytest.approx(0.405, abs=0.006),
            None,
        ]


@pytest.mark.parametrize("has_volts", [True, False])
def test_a_phase_that_joins_has_its_own_start(has_volts):
    amperes = wave(LOAD) + switched(FAULTS["AG"], 0.2, 0.4) + switched(FAULTS["CG"], 0.28, 0.4)
    volts = (
        wave(VOLTS) - wave(0.6j * FAULTS["AG"]) * during(0.2, 0.405) - wave(0.6j * FAULTS["CG"]) * during(0.28, 0.405)
    )
    main = timeline(amperes, volts if has_volts else None).main
    assert [pole.start_s for pole in main.poles] == [
        pytest.approx(0.2, abs=0.002),
        None,
        pytest.approx(0.28, abs=0.002),
    ]


def test_a_fault_ends_although_the_sound_phases_then_carry_more_than_before():
    after = wave(LOAD * [0, 1.2, 1.2] + LOAD * [1.5, 0, 0]) * during(0.305)
    main = timeline(wave(LOAD) + switched(0.8 * FAULTS["AG"], 0.2, 0.3) + after).main
    assert main.end_s == pytest.approx(0.305, abs=0.01)


def test_a_voltage_that_another_fault_holds_down_does_not_name_this_circuits():
    volts = wave(VOLTS) - wave(0.6j * FAULTS["ABG"]) * during(0.2, 0.305)
    assert timeline(wave(LOAD) + switched(FAULTS["AG"], end_s=0.3), volts).main.type == "AG"


@pytest.mark.parametrize(("end_s", "stays_low"), [(1.0, True), (1.13, False)])
def test_a_voltage_is_said_to_stay_low_only_if_the_record_shows_cycles_of_it(end_s, stays_low):
    volts = wave(VOLTS) - wave(0.6j * FAULTS["ABC"]) * during(0.9)
    assert timeline(wave(LOAD) + switched(FAULTS["ABC"], 0.9, end_s), volts).main.voltage_stays_low is stays_low


@pytest.mark.parametrize(("before", "after", "told"), [(1, 1.1, []), (1, 1.6, ["switching"]), (1, 0.5, ["switching"])])
def test_a_step_of_load_is_sized_without_voltages_too(before, after, told):
    assert kinds(timeline(wave(LOAD, np.where(during(0.205), after, before)))) == told


def test_a_load_that_only_turns_is_no_switching_where_no_voltage_shows_the_angle():
    assert "switching" not in kinds(timeline(wave(LOAD, np.where(during(), np.exp(-0.6j), 1))))


@pytest.mark.parametrize(("stop_s", "end_s"), [(0.75, pytest.approx(0.73, abs=0.04)), (9, None)])
def test_a_swing_ends_when_the_current_stops_moving(stop_s, end_s):
    moved = np.sin(np.pi * (np.clip(TIME_S, 0.15, stop_s) - 0.15) / 0.6) ** 2
    main = timeline(wave(LOAD, 1 + 1.5 * moved), wave(VOLTS, 1 - 0.08 * moved)).main
    assert (main.kind, main.end_s) == ("swing", end_s)


@pytest.mark.parametrize(("hertz", "detail"), [(50.6, None), (51.4, "stands at 51.4 Hz"), (48.6, "stands at 48.6 Hz")])
def test_a_frequency_that_stands_off_its_nominal_is_told(hertz, detail):
    turning = np.exp(2j * np.pi * (hertz - 50) * TIME_S)
    found = timeline(wave(LOAD, turning), wave(VOLTS, turning))
    assert [event[0].detail for event in found.events] == ([detail] if detail else [])


@pytest.mark.parametrize(("hz_per_s", "verb"), [(-2, "falls"), (2, "rises")])
def test_a_frequency_that_runs_away_has_its_start(hz_per_s, verb):
    turning = np.exp(1j * np.pi * hz_per_s * np.maximum(TIME_S - 0.4, 0) ** 2)
    main = timeline(wave(LOAD, turning), wave(VOLTS, turning)).main
    assert (main.detail[:15], main.start_s) == (f"{verb} from 50.0", pytest.approx(0.35, abs=0.11))


@pytest.mark.parametrize(("turn_deg", "direction"), [(88, "behind"), (-90, "ahead"), (130, "ahead"), (10, None)])
def test_an_earth_faults_direction_follows_the_residuals_angle(turn_deg, direction):
    shift = -VOLTS[0]
    residual = wave([0.1 * shift / abs(shift) * np.exp(1j * np.radians(turn_deg))] * 3) * during()
    main = timeline(wave(LOAD) + residual, wave(VOLTS) + wave([shift] * 3) * during()).main
    assert (main.kind, main.direction) == ("earth fault", direction)
    assert f"{'leads' if turn_deg > 0 else 'lags'} the neutral voltage by {abs(turn_deg)}°" in main.evidence


@pytest.mark.parametrize(("again_s", "count"), [(0.5, 1), (0.8, 2)])
def test_an_earth_fault_that_strikes_again_soon_is_one(again_s, count):
    shifted = wave([-VOLTS[1]] * 3) * (during(0.2, 0.35) | during(again_s, 1.0))
    assert kinds(timeline(wave(LOAD), wave(VOLTS) + shifted)) == ["earth fault"] * count


def test_an_earth_fault_may_be_under_way_when_the_record_opens():
    main = timeline(wave(LOAD), wave(VOLTS) - wave([VOLTS[2]] * 3) * during(0, 0.5)).main
    assert (main.type, main.began_before_record, main.end_s) == ("CG", True, pytest.approx(0.5, abs=0.008))


@pytest.mark.parametrize(("size", "count"), [(2.5, 1), (0.0, 0)])
def test_a_pole_that_conducts_again_after_opening_a_load_restrikes(size, count):
    amperes = wave(LOAD) * during(0, 0.2) + wave(LOAD * [0, size, 0]) * during(0.215, 0.222)
    defects = timeline(amperes, wave(VOLTS)).defects
    assert [(one.kind, one.channels, one.start_s) for one in defects] == [
        ("restrike", (1,), pytest.approx(0.215, abs=0.001))
    ] * count
    assert all(re.search("1[45] ms later", one.evidence) for one in defects)


def test_a_stuck_pole_has_its_time():
    total = LOAD + FAULTS["ABC"]
    rows = [switched(total[[k]], 0.2, 0.5 if k == 2 else 0.3)[0] for k in range(3)]
    (defect,) = timeline(np.where(during(), rows, wave(LOAD)), trip_s=0.25).defects
    late_ms = float(defect.evidence.split(" for ")[1].split()[0])
    assert (defect.start_s, late_ms) == (pytest.approx(0.305, abs=0.006), pytest.approx(200, abs=10))


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_a_vt_that_was_lost_before_the_record_is_named(phase):
    (defect,) = timeline(wave(LOAD), wave(VOLTS * np.where(np.arange(3) == phase, 0.1, 1))).defects
    assert (defect.kind, defect.channels, defect.start_s) == ("vt lost", (3 + phase,), 0)


@pytest.mark.parametrize(("turn", "named"), [(1, 4), (-1, 6)])
def test_swapped_phases_are_named_only_if_the_one_left_looks_like_load(turn, named):
    (defect,) = timeline(wave(turn * LOAD[[0, 2, 1]]), wave(VOLTS)).defects
    assert (defect.kind, len(defect.channels)) == ("phases swapped", named)


@pytest.mark.parametrize(("share", "words"), [(0.1, None), (0.3, "voltage is distorted by up to 30 %")])
def test_a_distorted_voltage_is_told_with_its_span(share, words):
    fifth = np.sqrt(2) * share * 63.5 * ((TURNS[:, None] * np.exp(100j * np.pi * TIME_S)) ** 5).real
    found = timeline(wave(LOAD), wave(VOLTS) + fifth * during(0.4, 0.8))
    told = [(seen.detail, round(seen.start_s, 1), round(seen.end_s, 1)) for seen in found.views]
    assert told == ([(words, 0.4, 0.8)] if words else [])


def test_a_fault_that_follows_a_motors_start_is_told_too():
    start = switched(6 * np.exp(-1.3j) * TURNS, 0.2) + switched(FAULTS["BC"], 0.8, 0.9)
    volts = wave(VOLTS) - wave(3j * np.exp(-1.3j) * TURNS) * during() - wave(0.6j * FAULTS["BC"]) * during(0.8, 0.905)
    assert kinds(timeline(wave(LOAD) + start, volts)) == ["motor start", "fault"]


def test_two_dips_are_two_events():
    envelope = np.where(during(0.2, 0.3) | during(0.6, 0.7), 0.7, 1)
    found = timeline(wave(LOAD, envelope), wave(VOLTS, envelope))
    assert [(seen.kind, round(seen.start_s, 2), round(seen.end_s, 1)) for seen in found.views] == [
        ("dip", 0.2, 0.3),
        ("dip", 0.6, 0.7),
    ]


@pytest.mark.parametrize(("times", "is_fault"), [(1.3, False), (5, True)])
def test_a_load_that_answers_a_dip_from_elsewhere_is_no_fault(times, is_fault):
    dip = wave(18j / 30 * FAULTS["BC"]) * during(0.2, 0.305)
    answer = switched(-(times - 1) / 15 * FAULTS["BC"], end_s=0.3)
    assert ("fault" in kinds(timeline(wave(LOAD) + answer, wave(VOLTS) - dip))) is is_fault


def test_a_balanced_fault_says_which_sign_it_gave():
    assert "The voltage falls to 77 %." in drawing(9 * LAGGING, 1.45j, 0.29).main.evidence
    assert "times the load, and too short" in drawing(9 * LAGGING, has_volts=False).main.evidence
    assert "11 times the CT's rating" in drawing(55 * LAGGING, 0.01j, 9).main.evidence


@pytest.mark.parametrize(("size", "count"), [(0.02, 0), (3.0, 1)])
def test_activity_in_a_current_outside_the_sets_is_told(size, count):
    noise = np.random.default_rng(0).normal(0, 0.003, (4, len(TIME_S)))
    extra = wave([0.02]) + wave([size]) * during(0.4, 0.6)
    analog = channels("I{}", wave(LOAD) + noise[:3]) + channels("IN", extra + noise[3:])
    found = analyse(record_with(analog)).timeline
    assert [(round(seen.start_s, 1), round(seen.end_s, 1)) for seen in found.views] == [(0.4, 0.6)] * count


@pytest.mark.parametrize(("amperes", "told"), [(3, ["earth fault"]), (40, ["fault"])])
def test_a_current_with_a_shifted_neutral_is_a_short_circuit_only_beyond_what_capacitance_gives(amperes, told):
    added = switched(FAULTS["AG"] * amperes / 30, end_s=0.6)
    found = timeline(wave(LOAD) + added, wave(VOLTS) - wave([VOLTS[0]] * 3) * during(0.2, 0.6))
    assert kinds(found) == told


@pytest.mark.parametrize(("at_s", "count"), [(0.2, 1), (0.5, 2)])
def test_a_brief_discharge_belongs_to_an_earth_fault_only_as_it_strikes(at_s, count):
    since_s = np.maximum(TIME_S - at_s, 0)
    ringing = np.array([[60], [-15], [-15]]) * np.sin(2 * np.pi * 120 * since_s) * np.exp(-since_s / 0.006)
    found = timeline(wave(LOAD) + ringing, wave(VOLTS) - wave([VOLTS[0]] * 3) * during(0.2, 0.9))
    assert (kinds(found)[0], len(found.events), found.events[0][0].current.doubt) == ("earth fault", count, None)


def test_every_phase_of_a_three_phase_fault_starts_with_the_fault():
    main = drawing(FAULTS["ABC"] * [1, 0.9, 0.8]).main
    assert [pole.start_s for pole in main.poles] == [main.start_s] * 3


@pytest.mark.parametrize("rotation", [[0, 1, 2], [0, 2, 1]])
@pytest.mark.parametrize("has_volts", [True, False])
def test_a_faults_unbalance_and_direction_hold_in_either_rotation(rotation, has_volts):
    volts = wave(VOLTS) - wave(0.6j * FAULTS["BC"]) * during(0, 0.2)
    main = timeline(
        (wave(LOAD) + wave(FAULTS["BC"]) * during(0, 0.2))[rotation], volts[rotation] if has_volts else None
    ).main
    assert (main.type, main.direction) == ("BC", "ahead" if has_volts else None)


@pytest.mark.parametrize("start_s", [0.2, 0.2025, 0.205, 0.2075, 0.21])
@pytest.mark.parametrize("has_volts", [True, False])
def test_a_faults_start_and_each_poles_end_are_timed_to_a_millisecond(start_s, has_volts):
    added = switched(FAULTS["BCG"], start_s, 0.33)
    volts = wave(VOLTS) - wave(0.6j * FAULTS["BCG"]) * (np.abs(added) > 0)
    main = timeline(wave(LOAD) + added, volts if has_volts else None).main
    ends_s = [TIME_S[np.flatnonzero(row)[-1] + 1] for row in added[1:]]
    assert [main.start_s, *(pole.end_s for pole in main.poles[1:])] == pytest.approx([start_s, *ends_s], abs=0.0012)


def test_each_sound_pole_opens_at_its_own_current_zero():
    load = np.vstack([switched(LOAD[[k]], 0, end_s) for k, end_s in enumerate((0.3, 0.31, 0.32))])
    load = wave(LOAD) * (np.abs(load) > 0)
    stops_s = [TIME_S[np.flatnonzero(row)[-1]] for row in load[1:]]
    main = timeline(load + switched(FAULTS["AG"], end_s=0.3), trip_s=0.25).main
    assert [pole.opened_s for pole in main.poles[1:]] == pytest.approx(stops_s, abs=0.0015)


@pytest.mark.parametrize(("share", "leads"), [(0.2, 0.6), (0.4, 0.2)])
def test_the_first_fault_is_the_main_one_unless_a_later_one_dwarfs_it(share, leads):
    amperes = wave(LOAD) + switched(share * FAULTS["AG"], 0.2, 0.3) + switched(FAULTS["BC"] * 1.1, 0.6, 0.7)
    assert timeline(amperes).main.start_s == pytest.approx(leads, abs=0.002)


@pytest.mark.parametrize(("share", "told"), [(0.05, []), (0.9, ["disturbance"])])
def test_a_brief_change_with_no_name_is_told_once_it_is_sizeable(share, told):
    found = timeline(wave(LOAD, 1 + share * during(0.205, 0.265)), wave(VOLTS))
    assert [(seen.kind, round(seen.start_s, 2), round(seen.end_s, 1)) for seen in found.views[:1]] == [
        (kind, 0.2, 0.3) for kind in told
    ]


def test_a_bus_that_runs_down_is_an_interruption_until_it_is_back():
    envelope = np.where(during(0.2, 0.9), 0.8 * np.exp(-(TIME_S - 0.2) / 0.1), 1)
    main = timeline(wave(LOAD, ~during(0.2, 0.9)), wave(VOLTS, envelope)).main
    assert (main.kind, main.start_s, main.end_s) == (
        "interruption",
        pytest.approx(0.2, abs=0.003),
        pytest.approx(0.9, abs=0.008),
    )


def test_a_motors_start_gives_its_lag_and_its_sag():
    evidence = drawing(6 * np.exp(-1.3j) * TURNS, 0.5j, 9).main.evidence
    lag, sag = map(float, re.findall(r"[\d.]*\d", evidence))
    assert (lag, sag) == (pytest.approx(np.degrees(1.3), abs=2), pytest.approx(100 * 3 * np.sin(1.3) / 63.5, abs=0.2))


@pytest.mark.parametrize(("load", "kind"), [(0.1, "interruption"), (0.6, "dip")])
def test_a_dead_bus_is_an_interruption_only_if_the_current_stops_too(load, kind):
    assert timeline(wave(LOAD, np.where(during(), load, 1)), wave(VOLTS, np.where(during(), 0.03, 1))).main.kind == kind


@pytest.mark.parametrize(("falls_by", "told"), [(0.1, []), (0.15, ["disturbance"]), (0.3, ["disturbance"])])
def test_a_voltage_that_creeps_by_more_than_12_per_cent_is_not_quiet(falls_by, told):
    found = timeline(wave(LOAD), wave(VOLTS, 1 - falls_by * np.clip(TIME_S - 0.1, 0, 1)))
    assert kinds(found) == told
    assert not told or found.main.detail.startswith("voltage moves from ")


@pytest.mark.parametrize(("afterwards", "told"), [(2, []), (9, []), (11, ["current is back at 2.2 kA"])])
def test_a_fault_current_that_flows_on_after_its_fault_has_ended_is_told(afterwards, told):
    analysis = analyse(
        record_with(channels("I{}", wave(TURNS, 2 + 18 * during(0.2, 0.3) + (afterwards - 2) * during(0.3))))
    )
    grid = Grid(analysis.circuits, 50, slice(0, len(TIME_S)), False)
    (bay,) = bays_of(grid, dict(enumerate(analysis.channels)))
    fault = Finding("fault", grid.position(0.2), grid.position(0.3), "", "")
    assert [found.detail for found in unaccounted(bay, [fault])] == told


@pytest.mark.parametrize(("others", "is_a_fault"), [(0, False), (1, True)])
def test_a_load_on_the_one_connected_ct_is_no_earth_fault(others, is_a_fault):
    added = 2.5 * LAGGING * [1, 0, 0]
    volts = wave(VOLTS) - wave(0.4j * added) * during()
    found = timeline(wave(0.5 * TURNS * [1, others, others]) + switched(added), volts)
    assert ("fault" in kinds(found)) == is_a_fault


@pytest.mark.parametrize(("share", "leader"), [(1.03, "ahead"), (1.07, "behind")])
def test_of_two_sets_in_series_the_one_that_looks_towards_the_fault_leads(share, leader):
    views = [view("fault", 0.2, 0.3, share, first=6, direction="behind"), view("fault", 0.2, 0.3, direction="ahead")]
    assert joined(views, 0.02)[0][0].direction == leader
