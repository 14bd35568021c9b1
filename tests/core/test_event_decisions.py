"""An event's name, start and end, on phasors that step at 0.2 s. Each rule has an input on either side of it."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import analyse
from desat.core.events.fault_types import fault_type, is_earthed, rough_fault_type
from desat.core.records.record import StatusChannel
from tests.stations import VT, channels, record_with

TIME_S = np.arange(2400) / 2000
TURNS = np.exp(-2j * np.pi * np.arange(3) / 3)
VOLTS, LOAD = 63.5 * TURNS, 2 * np.exp(-0.4j) * TURNS
START_S = 0.2


def during(start_s=START_S, end_s=9):
    return (start_s <= TIME_S) & (end_s > TIME_S)


def wave(phasors, envelope=1.0):
    return np.sqrt(2) * (np.array(phasors)[:, None] * envelope * np.exp(100j * np.pi * TIME_S)).real


def switched(phasors, start_s=START_S, end_s=9, envelope=1.0):
    """A current through an inductance: it starts from nothing with an offset, and stops at its next zero."""
    rows = wave(phasors, envelope)
    rows = (rows - rows[:, [round(2000 * start_s)]] * np.exp(-np.maximum(TIME_S - start_s, 0) / 0.02)) * during(start_s)
    for row in rows if end_s < TIME_S[-1] else ():
        zeros = np.flatnonzero((row[:-1] * row[1:] <= 0) & during(end_s)[:-1])
        row[zeros[0] + 1 :] = 0
    return rows


def timeline(amperes, volts=None, trip_s=None):
    noise = np.random.default_rng(0).normal(0, 1, (2, 3, len(TIME_S)))
    analog = channels("I{}", amperes + 0.003 * noise[0, : len(amperes)])
    analog += () if volts is None else channels("V{}", volts + 0.03 * noise[1], "V", VT)
    status = (StatusChannel("TRIP", during(trip_s)),) if trip_s else ()
    return analyse(record_with(analog, status=status)).timeline


def kinds(found):
    return [event[0].kind for event in found.events]


def drawing(added, source_ohm=0.6j, end_s=0.3, envelope=1.0, start_s=START_S, has_volts=True, **more):
    """`added` flows on top of the load, from a source behind `source_ohm`."""
    volts = wave(VOLTS) - wave(source_ohm * np.array(added), envelope) * during(start_s, end_s + 0.005)
    return timeline(wave(LOAD) + switched(added, start_s, end_s, envelope), volts if has_volts else None, **more)


LAGGING = np.exp(-1.4j) * TURNS
FAULTS = {
    "AG": 30 * LAGGING * [1, 0, 0],
    "BG": 30 * LAGGING * [0, 1, 0],
    "CG": 30 * LAGGING * [0, 0, 1],
    "AB": 17 * (LAGGING[0] - LAGGING[1]) * np.array([1, -1, 0]),
    "BC": 17 * (LAGGING[1] - LAGGING[2]) * np.array([0, 1, -1]),
    "CA": 17 * (LAGGING[2] - LAGGING[0]) * np.array([-1, 0, 1]),
    "ABG": 30 * LAGGING * [1, 1, 0],
    "BCG": 30 * LAGGING * [0, 1, 1],
    "CAG": 30 * LAGGING * [1, 0, 1],
    "ABC": 30 * LAGGING,
}


@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize("has_volts", [True, False])
def test_a_fault_has_its_type_its_times_its_size_and_its_poles(kind, has_volts):
    found = drawing(FAULTS[kind], has_volts=has_volts)
    main = found.main
    assert (kinds(found), main.type, len(main.stages), found.defects) == (["fault"], kind, 1, ())
    assert (main.start_s, main.end_s) == (pytest.approx(0.2, abs=0.002), pytest.approx(0.306, abs=0.007))
    assert main.size == pytest.approx(200 * np.abs(FAULTS[kind] + LOAD).max(), rel=0.1)
    assert {pole.letter for pole in main.poles if pole.start_s} == set(kind) - {"G"}
    assert (main.direction, main.opened_s, main.voltage_stays_low) == ("ahead" if has_volts else None, None, False)
    assert ("The voltage falls to" in main.evidence, "rises from 400 A" in main.evidence) == (has_volts, True)
    if kind != "ABC":
        assert f"step in {'zero' if 'G' in kind else 'negative'}-sequence" in main.evidence


@pytest.mark.parametrize("kind", FAULTS)
def test_the_type_follows_from_the_changes_alone(kind):
    changes = FAULTS[kind]
    assert fault_type(changes, is_earthed(changes)) == rough_fault_type(changes, is_earthed(changes)) == kind


@pytest.mark.parametrize(
    ("residual", "band", "earthed"), [(0.04, 0, False), (0.06, 0, True), (0.14, 0.1, None), (0.17, 0.1, True)]
)
def test_an_earth_needs_a_residual_beyond_the_band(residual, band, earthed):
    assert is_earthed(np.array([1, residual - 1, 0j]), band) is earthed


@pytest.mark.parametrize("kind", ["AG", "BC", "ABC"])
def test_a_fault_that_is_fed_through_the_cts_the_other_way_is_behind(kind):
    assert drawing(-FAULTS[kind], -0.6j).main.direction == "behind"


@pytest.mark.parametrize(
    ("amperes", "source_ohm", "end_s", "more", "is_fault"),
    [
        (8, 2.8j, 9, {}, True),  # the voltage falls to 65 %
        (8, 0.3j, 9, {}, False),
        (55, 0.01j, 9, {}, True),  # over eight times the rating
        (25, 0.01j, 9, {}, False),
        (9, 1.3j, 0.3, {}, True),  # it leaps, and the voltage falls to 82 %
        (9, 0.8j, 0.3, {}, False),  # that it is cut off is no evidence
        (3, 4j, 0.3, {}, False),  # the same dip, which so small a rise does not explain
        (9, 0.01j, 0.3, {}, False),
        (9, 0.01j, 0.3, {"trip_s": 0.25}, False),  # nor is a trip
        (9, 0.01j, 0.3, {"has_volts": False}, True),
        (9, 0.01j, 1.0, {"has_volts": False}, False),
        (3.5, 0.01j, 0.3, {"has_volts": False}, False),
        (9, 0.4j, 1.0, {}, False),  # as long as a motor's start
        (2.5, 0.4j, 0.3, {}, False),
    ],
)
def test_a_balanced_rise_needs_a_sign_that_only_a_fault_gives(amperes, source_ohm, end_s, more, is_fault):
    assert ("fault" in kinds(drawing(amperes * LAGGING, source_ohm, end_s, **more))) is is_fault


@pytest.mark.parametrize(
    ("kind", "share", "end_s", "is_fault"),
    [
        ("BC", 0.05, 9, False),
        ("BC", 0.05, 0.4, False),
        ("BC", 0.3, 9, True),
        ("AG", 0.05, 9, True),
        ("AG", 0.005, 9, False),
    ],
)
def test_a_small_unbalance_is_a_fault_only_if_it_goes_to_earth_or_is_large(kind, share, end_s, is_fault):
    assert ("fault" in kinds(drawing(share * FAULTS[kind], 0.1j, end_s))) is is_fault


@pytest.mark.parametrize(("end_s", "kind"), [(0.3, "fault"), (9, "disturbance")])
def test_a_lone_current_is_a_fault_if_it_is_cut_off(end_s, kind):
    assert timeline(wave(LOAD[:1]) + switched(FAULTS["AG"][:1], end_s=end_s)).main.kind == kind


@pytest.mark.parametrize(
    ("kind", "share", "is_fault"), [("AG", 1, True), ("ABC", 1, True), ("AG", 0.25, True), ("ABC", 0.1, False)]
)
def test_a_record_may_open_within_a_fault(kind, share, is_fault):
    added = share * FAULTS[kind]
    found = timeline(
        wave(LOAD) + wave(added) * during(0, 0.1), wave(VOLTS) - wave(18j / 30 / share * added) * during(0, 0.1)
    )
    faults = [(seen.began_before_record, round(seen.end_s, 1)) for seen in found.faults]
    assert faults == ([(True, 0.1)] if is_fault else [])


@pytest.mark.parametrize(("later", "stages"), [("BG", ["AG", "ABG"]), ("AG", ["AG"])])
def test_a_fault_that_spreads_has_a_second_stage(later, stages):
    second = FAULTS[later] * (1 if later == "BG" else 0.05)
    volts = wave(VOLTS) - wave(0.6j * FAULTS["AG"]) * during(0.2, 0.405) - wave(0.6j * second) * during(0.3, 0.405)
    main = timeline(wave(LOAD) + switched(FAULTS["AG"], 0.2, 0.4) + switched(second, 0.3, 0.4), volts).main
    assert [stage.type for stage in main.stages] == stages
    assert main.stages[-1].start_s == pytest.approx(0.3 if stages[1:] else 0.2, abs=0.004)


@pytest.mark.parametrize("poles", ["B", "ABC"])
@pytest.mark.parametrize("fault_again", [False, True])
def test_the_poles_that_open_and_reclose(poles, fault_again):
    is_closed = ~(during(0.305, 0.7) & np.array([[letter in poles] for letter in "ABC"]))
    again = FAULTS["BG"] * fault_again
    amperes = wave(LOAD) * is_closed + switched(FAULTS["BG"], 0.2, 0.3) + switched(again, 0.7, 0.8)
    volts = wave(VOLTS) - wave(0.6j * FAULTS["BG"]) * during(0.2, 0.305) - wave(0.6j * again) * during(0.7, 0.805)
    found = timeline(amperes, volts, trip_s=0.25)
    main = found.main
    assert {pole.letter for pole in main.poles if pole.opened_s} == set(poles)
    assert (main.trip_s, main.opened_s) == (0.25, pytest.approx(0.306, abs=0.008))
    assert (kinds(found), main.closed_onto is not None, found.defects) == (
        ["fault"] * (1 + fault_again),
        fault_again,
        (),
    )
    assert (main.closed_onto.start_s if fault_again else main.reclosed_s) == pytest.approx(0.7, abs=0.005)


def supply(share, end_s=0.5, amperes=None):
    envelope = np.where(during(end_s=end_s), share, 1.0)
    return timeline(wave(LOAD, envelope if amperes is None else amperes), wave(VOLTS, envelope))


@pytest.mark.parametrize(
    ("share", "kind", "detail"),
    [
        (0.93, None, ""),
        (0.87, "dip", "to 87 %"),
        (0.15, "dip", "to 15 %"),
        (0.05, "interruption", ""),
        (1.07, None, ""),
        (1.14, "swell", "to 114 %"),
    ],
)
@pytest.mark.parametrize("end_s", [0.5, 9])
def test_what_the_supply_does(share, kind, detail, end_s):
    found = supply(share, end_s)
    assert kinds(found)[:1] == ([kind] if kind else [])
    if kind:
        assert (found.main.detail, found.main.start_s) == (detail, pytest.approx(0.2, abs=0.004))
        assert found.main.end_s == (None if end_s > 2 else pytest.approx(0.5, abs=0.008))


@pytest.mark.parametrize("phases", [[0], [2], [0, 1, 2]])
def test_a_voltage_that_falls_while_the_load_takes_no_notice_is_the_vts(phases):
    volts = wave(VOLTS)
    volts[phases] *= np.where(during(), 0.3, 1)
    found = timeline(wave(LOAD), volts)
    (defect,) = found.defects
    assert (kinds(found), defect.kind, defect.channels) == ([], "vt lost", tuple(3 + k for k in phases))
    assert defect.start_s == pytest.approx(0.2, abs=0.004)


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (1, 1.1, None),
        (1, 1.4, "current rises from 400 A to 560 A"),
        (1, 0.6, "current falls from 400 A to 240 A"),
        (1, 0, "current of 400 A stops"),
        (0, 1, "current starts at 400 A"),
        (1, np.exp(-0.6j), "current of 400 A turns by 34°"),
    ],
)
def test_a_step_of_load_is_switching(before, after, words):
    found = timeline(wave(LOAD, np.where(during(), after, before)), wave(VOLTS))
    assert [(event[0].kind, event[0].detail) for event in found.events] == ([("switching", words)] if words else [])
    assert not words or (found.main.opened_s is not None) == (after == 0)


def test_a_bus_that_is_made_live_is_switching():
    found = timeline(wave(LOAD, 0), wave(VOLTS, during()))
    assert (kinds(found), found.main.detail) == (["switching"], "voltage comes on")


@pytest.mark.parametrize(
    ("lag", "runs_up", "is_motor"), [(1.3, True, True), (1.3, False, True), (0.5, True, False), (1.56, False, False)]
)
def test_a_motor_lags_and_runs_up(lag, runs_up, is_motor):
    envelope = np.interp(TIME_S, [0.7, 0.85], [1, 0.15 if runs_up else 1])
    found = drawing(6 * np.exp(-1j * lag) * TURNS, 0.5j, 9, envelope)
    assert (found.main.kind == "motor start") is is_motor
    if is_motor:
        assert found.main.end_s == (pytest.approx(0.8, abs=0.03) if runs_up else None)


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_an_open_phase_ends_when_its_current_is_back(phase):
    two = np.roll([0, 1, -1], phase) * (LOAD[(phase + 1) % 3] - LOAD[(phase + 2) % 3]) / 2
    main = timeline(np.where(during(end_s=0.6), wave(two), wave(LOAD)), wave(VOLTS)).main
    assert (main.kind, main.detail, main.end_s) == ("open phase", "ABC"[phase], pytest.approx(0.6, abs=0.008))


@pytest.mark.parametrize("phase", [0, 1, 2])
@pytest.mark.parametrize(("share", "end_s"), [(1, 0.6), (0.4, 9), (0.15, 9)])
def test_an_earth_fault_needs_the_neutral_to_shift(phase, share, end_s):
    found = timeline(wave(LOAD), wave(VOLTS) - wave([share * VOLTS[phase]] * 3) * during(end_s=end_s))
    earths = [seen for seen in found.views if seen.kind == "earth fault"]
    assert len(earths) == (share > 0.2)
    for seen in earths:
        assert (seen.detail, seen.start_s) == (f"neutral shifted by {100 * share:.0f} %", pytest.approx(0.2, abs=0.004))
        assert seen.end_s == (None if end_s > 2 else pytest.approx(0.6, abs=0.008))
        assert (seen.type, seen.direction, kinds(found)) == ("ABC"[phase] + "G", None, ["earth fault"])


@pytest.mark.parametrize(("growth", "is_fault"), [(3, True), (0.1, False)])
def test_an_earth_current_that_grows_in_one_phase_is_a_fault_through_a_high_resistance(growth, is_fault):
    creeping = wave(LOAD * [0, 1, 0], (0.15 + growth * TIME_S / 2) * during(0, 1.0))
    found = timeline(wave(LOAD) + creeping, wave(VOLTS))
    told = [(seen.type, round(seen.end_s, 1)) for seen in found.faults if "high resistance" in seen.evidence]
    assert told == ([("BG", 1.0)] if is_fault else [])


@pytest.mark.parametrize(("size", "is_quiet"), [(0.1, True), (1.0, False)])
def test_a_current_below_the_line_frequency_is_not_quiet(size, is_quiet):
    slow = size * TIME_S * np.cos(2 * np.pi * (18 * TIME_S - np.arange(3)[:, None] / 3))
    assert (kinds(timeline(wave(LOAD) + slow, wave(VOLTS))) == []) is is_quiet


@pytest.mark.parametrize("phase", [0, 1, 2])
def test_wiring_is_named_by_its_channels_and_a_fault_is_still_told(phase):
    signs, order = np.where(np.arange(3) == phase, -1, 1)[:, None], [(2 * phase - k) % 3 for k in range(3)]
    amperes = wave(LOAD) + switched(FAULTS["BC"], end_s=0.3)
    volts = wave(VOLTS) - wave(0.6j * FAULTS["BC"]) * during(end_s=0.305)
    others = tuple(k for k in range(3) if k != phase)
    for rows, kind, named in ((signs * amperes, "ct reversed", (phase,)), (amperes[order], "phases swapped", others)):
        found = timeline(rows, volts)
        assert [(defect.kind, defect.channels[: len(named)]) for defect in found.defects] == [(kind, named)]
        assert found.main.type == "BC"


@pytest.mark.parametrize(("sign", "defects"), [(1, []), (-1, ["ct reversed"])])
def test_two_cts_that_are_60_degrees_apart_have_one_reversed(sign, defects):
    found = timeline(wave(LOAD[:2] * [1, sign]), wave(VOLTS))
    assert [defect.kind for defect in found.defects] == defects


@pytest.mark.parametrize(("late_s", "defects"), [(0.02, []), (0.09, [("stuck pole", (1,))])])
def test_a_pole_is_stuck_once_it_is_cycles_behind_the_others(late_s, defects):
    total = LOAD + FAULTS["ABC"]
    rows = [switched(total[[k]], 0.2, 0.3 + (late_s if k == 1 else 0))[0] for k in range(3)]
    found = timeline(np.where(during(), rows, wave(LOAD)), trip_s=0.25)
    assert [(defect.kind, defect.channels) for defect in found.defects] == defects


def test_two_sets_that_see_one_fault_tell_one_event_and_a_later_one_another():
    both, later = switched(FAULTS["AG"], end_s=0.3), switched(FAULTS["BC"], 0.8, 0.9)
    analog = channels("I{} 1", wave(LOAD) + 0.5 * both + later) + channels("I{} 2", wave(LOAD) + both)
    noisy = tuple(replace(c, raw=c.raw + np.random.default_rng(k).normal(0, 0.003, 2400)) for k, c in enumerate(analog))
    events = analyse(record_with(noisy)).timeline.events
    assert [[(seen.type, seen.channels[0]) for seen in event] for event in events] == [
        [("AG", 3), ("AG", 0)],
        [("BC", 0)],
    ]
