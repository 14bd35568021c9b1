"""Another record's healthy CT checks a correction only if it carried the same current."""

import numpy as np
import pytest

from desat.core import analyse
from desat.core.aligned import AlignedRecord
from desat.core.ct_sizing.duty import duty_of, duty_terms
from desat.core.ct_sizing.settings import CtData
from desat.core.ct_sizing.stress import stresses_of
from desat.core.incident.cross_check import cross_checks_of
from desat.core.location.ends import measuring_problem
from tests.stations import channels, cts, line_fault, record_with, recorded

RECORD, TRUE = recorded(line_fault("AG", 0.02).local, cts(8))


@pytest.fixture(scope="module")
def saturated():
    return analyse(RECORD)


def other(gain, first=0):
    return analyse(record_with(channels("I{} far", gain * TRUE[:, first:])))


@pytest.mark.parametrize(("gain", "lead_s"), [(1, 0.02), (-1, 0.02), (1, 0.0215), (1, 0.0185)])
def test_the_same_current_checks_it_in_either_polarity_and_despite_a_slip(saturated, gain, lead_s):
    (check,) = cross_checks_of(saturated, [AlignedRecord(other(gain, 40), lead_s)])
    assert check.values[60:-20] == pytest.approx(TRUE[0, 60:-20], abs=0.03 * np.abs(TRUE).max())
    assert (check.channel, check.corrected_error < 0.05, check.recorded_error > 0.15) == (0, True, True)


@pytest.mark.parametrize(("gain", "lead_s"), [(1.2, 0.0), (0.85, 0.0), (1, 0.005)])
def test_another_current_checks_nothing(saturated, gain, lead_s):
    assert cross_checks_of(saturated, [AlignedRecord(other(gain), lead_s)]) == []


def test_a_sets_stress_is_told_for_a_fault_and_not_for_load(saturated):
    stresses = stresses_of(saturated, saturated.set_of(0))
    assert [(one.saturated, one.on_load) for one in stresses] == [(True, False), (False, False), (False, False)]
    assert 0 < stresses[1].carried < 0.2 * stresses[0].carried
    load = analyse(record_with(channels("I{}", np.tile(TRUE[:, 40:80], 10))))
    assert stresses_of(load, load.set_of(0)) == []


def test_a_set_without_voltages_says_what_it_lacks(saturated):
    assert measuring_problem(saturated, saturated.set_of(0)) is None
    alone = other(1)
    assert "three voltages" in measuring_problem(alone, alone.set_of(0))
    assert "three phase currents" in measuring_problem(alone, None)


@pytest.mark.parametrize(("rating", "is_stated"), [("C100", True), ("", False)])
def test_a_stated_knee_is_shown_only_with_a_class(saturated, rating, is_stated):
    duty = duty_of(saturated, 0, CtData(accuracy_class=rating, burden_ohm=8))
    terms = duty_terms(duty, saturated.circuits.scale(0))
    assert ("By the stated knee" in terms, terms.get("Knee, stated", "").endswith(" V")) == (is_stated, is_stated)
    assert terms["Remanence"].startswith("cannot be determined") == (duty.remanence is None)
