"""The distance elements and their filters, on steady phasors that are worked out here."""

import numpy as np
import pytest

from desat.core import analyse
from desat.core.protection.elements.distance import DistanceZone, Impedances, under_reach, zone_pickup
from desat.core.protection.elements.phasors import BayPhasors, bridged, cosine_phasors, lasting
from tests.stations import balanced, channels, record_with

TICKS_S = np.arange(80) / 400
TURNS = np.exp(-2j * np.pi / 3 * np.arange(3))
ANGLE = np.exp(1j * np.radians(80))
STEADY = analyse(record_with(channels("I{}", balanced(3 * np.exp(0.5j)))))


def steady(amperes, volts):
    amperes, volts = (np.repeat(np.array(rows)[:, None], len(TICKS_S), 1) for rows in (amperes, volts))
    return BayPhasors(TICKS_S, amperes, None, volts, "ABC", 50)


def fault(kind, ohms, resistance=0.0, phase=0):
    """Fed through 6 Ω of source, with no load. Every sequence has the same impedance, so k0 is nothing."""
    loop = 6 * ANGLE + ohms * ANGLE + resistance
    emf = np.roll(63.5 * TURNS, -phase)
    between = (emf[1] - emf[2]) / (2 * loop)
    amperes = np.roll({"G": [emf[0] / loop, 0, 0], "PP": [0, between, -between], "3": emf / loop}[kind], phase)
    return amperes, 63.5 * TURNS - 6 * ANGLE * amperes


def picks_up(kind, amperes, volts, **zone):
    zone = DistanceZone(**{"is_ground": kind == "G", "is_reverse": False, "angle": ANGLE, "reach": 4} | zone)
    flags = (np.full(len(TICKS_S), flag) for flag in (kind == "G", kind != "3"))
    picked_up, held = zone_pickup(steady(amperes, volts), zone, *flags, [])
    return bool(picked_up[-1]), held


@pytest.mark.parametrize("phase", [0, 1, 2])
@pytest.mark.parametrize("kind", ["G", "PP", "3"])
@pytest.mark.parametrize("resistance", [None, 3])
@pytest.mark.parametrize("is_reverse", [False, True])
def test_a_zone_ends_at_its_reach_and_looks_one_way(kind, phase, resistance, is_reverse):
    sign = -1 if is_reverse else 1
    for ohms, is_inside in ((3.9, True), (4.1, False)):
        amperes, volts = fault(kind, ohms, phase=phase)
        assert picks_up(kind, sign * amperes, volts, resistance=resistance, is_reverse=is_reverse)[0] is is_inside


@pytest.mark.parametrize("kind", ["G", "3"])
@pytest.mark.parametrize("by_i0", [False, True])
@pytest.mark.parametrize(("resistance", "is_inside"), [(2.8, True), (3.2, False)])
def test_a_quadrilateral_ends_at_its_resistive_reach(kind, by_i0, resistance, is_inside):
    assert picks_up(kind, *fault(kind, 1, resistance), resistance=3, is_polarised_by_i0=by_i0)[0] is is_inside


@pytest.mark.parametrize(
    ("zone", "held"),
    [
        ({"least_loop_a": 7.5}, ""),
        ({"least_loop_a": 8.5}, "fault detector"),
        ({"least_residual_a": 7.5}, ""),
        ({"least_residual_a": 8.5}, "fault detector"),
        ({"beyond_capacitor": 2.2 * ANGLE}, ""),
        ({"beyond_capacitor": 1.8 * ANGLE}, "series-capacitor"),
    ],
)
def test_what_holds_a_zone_is_named(zone, held):
    """The fault at 2 Ω draws 7.9 A."""
    picked_up, words = picks_up("G", *fault("G", 2), **zone)
    assert (picked_up, held in words, bool(words)) == (not held, True, bool(held))


def test_the_memory_fades_in_four_cycles():
    volts = 63.5 * TURNS[:, None] * (TICKS_S < 0.001)
    memory = BayPhasors(TICKS_S, 0 * volts, None, volts, "ABC", 50).memory
    assert memory[:, 32] == pytest.approx(63.5 * TURNS / np.e, rel=0.02)


@pytest.mark.parametrize("is_reverse", [False, True])
def test_a_zone_is_drawn_as_it_is_set(is_reverse):
    sign = -1 if is_reverse else 1
    mho, quadrilateral = (sign * DistanceZone(True, is_reverse, 1j, 4, width).outline() for width in (None, 3))
    assert np.abs(mho - 2j) == pytest.approx(2)
    assert quadrilateral == pytest.approx([3, 3 + 4j, -3 + 4j, -3, 3])


def test_under_reach_is_taken_where_the_impedance_has_settled():
    true, seen = (
        [lambda row=row: np.array([row] * 6, complex), ("AG",), (), 1j, None] for row in ([9, 2, 2], [90, 3, 2])
    )
    assert under_reach(Impedances(*seen), Impedances(*true), np.ones(3, bool)) == pytest.approx(0.5)


def test_the_cosine_filter_gives_a_sinusoids_own_phasor():
    phasors = cosine_phasors(STEADY, STEADY.record.analog[0].values, TICKS_S)
    assert phasors == pytest.approx(3 * np.exp(0.5j), abs=0.06)


@pytest.mark.parametrize(
    ("gap", "is_held"),
    [(slice(100, 180), True), (slice(100, 200), False), (slice(0, 9), False), (slice(790, 800), False)],
)
def test_only_a_short_gap_between_two_samples_is_bridged(gap, is_held):
    row = np.arange(800.0)
    row[gap] = np.nan
    assert bridged(STEADY, row)[gap] == pytest.approx(99 if is_held else np.nan, nan_ok=True)


def test_a_timer_starts_again_after_a_break():
    condition = np.array([1, 1, 0, 1, 1, 1, 1], bool)
    assert np.flatnonzero(lasting(np.arange(7.0), condition, 2)).tolist() == [5, 6]
