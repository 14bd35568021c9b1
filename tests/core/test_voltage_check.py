"""A fault current must not hold harmonics that its voltage lacks. Each limit has an input on either side of it."""

import numpy as np
import pytest

from desat.core.correction.assess.voltage_check import contradictions
from desat.core.measuring.waves import CYCLE

CYCLES = np.arange(16 * CYCLE) / CYCLE
TURNS = np.exp(-2j * np.pi * np.arange(3) / 3)


def wave(phasors, order=1):
    return (np.array(phasors)[:, None] * np.exp(2j * np.pi * order * CYCLES)).real


def found(
    dip=0.5, order=3, share=0.3, in_the_voltage=0.0, amperes=(10, 0, 0), highest_order=12, ends=11, falls=(1, 0, 0)
):
    """Return what is contradicted in a fault from cycle 4 on a load of 1, whose current holds a harmonic."""
    during, added, fall = (CYCLES >= 4) & (ends > CYCLES), -1j * TURNS * amperes, dip * TURNS * falls
    currents = wave(TURNS) + during * (wave(added) + wave(share * added, order))
    voltages = wave(TURNS) - during * (wave(fall) + wave(in_the_voltage * fall, order))
    return [(one.phase, one.reason, one.span) for one in contradictions(currents, voltages, highest_order)]


def phases(**fault):
    return [phase for phase, _, _ in found(**fault)]


def test_a_contradiction_names_its_phase_and_spans_the_dip():
    ((phase, reason, span),) = found()
    assert (phase, reason) == (0, "contradicted")
    assert (span.start / CYCLE, span.stop / CYCLE) == pytest.approx((4, 11), abs=0.1)


@pytest.mark.parametrize(("dip", "is_checked"), [(0.07, False), (0.1, True), (0.2, True)])
def test_a_dip_of_8_per_cent_is_deep_enough(dip, is_checked):
    assert phases(dip=dip) == [0] * is_checked


@pytest.mark.parametrize(
    ("order", "highest_order", "counts"), [(2, 12, True), (4, 12, True), (5, 12, True), (5, 4, False), (7, 12, False)]
)
def test_harmonics_count_up_to_the_fifth_and_within_the_sample_rate(order, highest_order, counts):
    assert phases(order=order, highest_order=highest_order) == [0] * counts


@pytest.mark.parametrize(
    ("share", "in_the_voltage", "is_excess"), [(0.09, 0, False), (0.11, 0, True), (0.3, 0.25, False)]
)
def test_only_the_excess_over_the_voltages_harmonic_counts(share, in_the_voltage, is_excess):
    assert phases(share=share, in_the_voltage=in_the_voltage) == [0] * is_excess


@pytest.mark.parametrize(("amperes", "is_checked"), [(1.0, False), (2.0, True)])
def test_a_current_near_the_load_is_not_checked(amperes, is_checked):
    assert phases(amperes=(amperes, 0, 0)) == [0] * is_checked


@pytest.mark.parametrize(("ends", "is_checked"), [(6.1, False), (6.4, True)])
def test_the_fault_must_last_for_a_cycle_and_a_half_after_it_has_settled(ends, is_checked):
    assert phases(ends=ends) == [0] * is_checked


@pytest.mark.parametrize(("second", "expected"), [(4, [0]), (6, [0, 1])])
def test_a_phase_with_under_half_the_fault_current_is_not_checked(second, expected):
    assert phases(amperes=(10, second, 0), falls=(1, 1, 0)) == expected


@pytest.mark.parametrize("falling", range(3))
@pytest.mark.parametrize("rising", range(3))
def test_the_current_must_rise_in_the_phase_whose_voltage_falls(rising, falling):
    told = found(share=0, amperes=10 * np.eye(3)[rising], falls=np.eye(3)[falling])
    assert [one[:2] for one in told] == [(rising, "other phase")] * (rising != falling)


@pytest.mark.parametrize(("second", "is_named"), [(2, True), (3, False)])
def test_a_current_in_the_wrong_phase_is_named_only_if_it_flows_in_that_phase_alone(second, is_named):
    told = found(share=0, amperes=(10, second, 0), falls=(0, 0, 1))
    assert [one[:2] for one in told] == [(0, "other phase")] * is_named


def test_a_fault_between_two_phases_is_not_taken_for_one_to_earth():
    assert found(share=0, amperes=(10, 0, 0), falls=(0, 1, 1)) == []
