"""Where the fault was, and what it asked of the CT."""

import math
from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.ct_sizing.duty import duty_of
from desat.core.ct_sizing.settings import CtData
from desat.core.scripting.records import faults
from desat.models.simulation.cores import AREA_M2, TURNS
from tests.stations import LINE, VT, channels, cts, line_fault, recorded, renamed

LINE_DATA = {"z1": complex(*LINE.z1), "z0": complex(*LINE.z0), "length_km": LINE.length_km}


def located(record, **more):
    return faults(analyse(record), **LINE_DATA, **more)["faults"][0]


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
def test_one_end_locates_through_a_saturated_ct(kind):
    found = located(recorded(line_fault(kind, 0.3).local, cts(6.0))[0])["distance_km"]
    assert abs(found["corrected"] - 30) < min(1.0, found["uncertainty"], abs(found["recorded"] - 30))


def test_two_ends_need_no_common_clock_and_ignore_the_faults_resistance():
    fault = line_fault("AG", 0.7, ohm=30)
    near, far = (recorded(end)[0] for end in (fault.local, fault.remote))
    alone, both = located(near), located(near, remote=analyse(far))
    assert both["distance_km"]["corrected"] == pytest.approx(70, abs=0.5)
    assert both["distance_km"]["uncertainty"] < alone["distance_km"]["uncertainty"]
    assert "measured from both ends" in both["location"]


def test_no_distance_without_line_data_or_ratios():
    record = recorded(line_fault().local)[0]
    assert faults(analyse(record))["faults"][0]["distance_km"] is None
    found = located(renamed(record, ["IA", "IB", "IC"], primary=1, secondary=1))
    assert found["distance_km"]["corrected"] is None
    assert "Enter the CT and VT ratios" in found["location"]


def test_a_fault_outside_the_line_is_given_no_place_on_it():
    end = line_fault("AG").local
    through, back = (recorded(end.mixed(sign * np.eye(3)))[0] for sign in (1, -1))
    behind = located(back, remote=analyse(through))
    assert (behind["where"], behind["distance_km"]["corrected"]) == ("behind", None)
    assert located(through)["where"] == "on"


def test_unconnected_voltage_inputs_give_no_distance():
    record = recorded(line_fault().local)[0]
    hiss = channels("V{}", np.random.default_rng(0).normal(0, 0.01, (3, 560)), "V", VT)
    assert located(replace(record, analog=record.analog[:3] + hiss))["distance_km"]["corrected"] is None


@pytest.mark.parametrize("neutral_share", [0, 0.6])
def test_the_knee_and_the_remanence_are_measured(neutral_share):
    wiring = cts(8.0 / (1 + neutral_share), neutral_share=neutral_share, remanences=(0.4, 0, 0))
    record, true = recorded(line_fault("AG", 0.02).local, wiring)
    found = duty_of(analyse(record), 0, CtData(burden_ohm=wiring.impedance_ohm.real * (1 + neutral_share)))
    knee_t = np.interp(0.05 * np.abs(true[0]).max(), wiring.curve_a, np.linspace(0, 3, 1501))
    knee_v = 100 * math.pi * TURNS * AREA_M2 * knee_t / math.sqrt(2)
    assert found.measured_knee_v == pytest.approx(knee_v, rel=0.1)
    assert found.saturating_current == pytest.approx(knee_v / 8, rel=0.1)
    assert found.remanence == pytest.approx(0.4 * 1.8 / knee_t, abs=0.07)
    assert found.needed_knee_v > 3 * knee_v


def test_a_ct_that_never_saturated_shows_no_knee():
    assert "shows nothing" in duty_of(analyse(recorded(line_fault().local)[0]), 0)
