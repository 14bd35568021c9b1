"""A CT that passes almost nothing, or saturates on load: never clean, and never a sure figure that is wrong."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.correction.correct_set import correct_current
from desat.core.findings.sentences import summary_words
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.scripting.records import faults
from desat.core.scripting.replays import overcurrent
from desat.models.simulation.primary import STEPS_PER_CYCLE
from tests.stations import cts, line_fault, recorded


@pytest.mark.parametrize("ohm", [40, 80, 150])
def test_extreme_saturation_is_rebuilt_or_bounded(ohm):
    end = line_fault("AG", 0.02).local
    true = analyse(recorded(end)[0]).timeline.main.size
    analysis = analyse(recorded(end, cts(ohm), per_cycle=32)[0])
    current = faults(analysis)["faults"][0]["current"]
    assert analysis.channels[0].status != "clean"
    assert analysis.timeline.main.type == "AG"
    assert current["doubtful"] or current["corrected"] == pytest.approx(true, rel=0.15)
    assert current["range"][0] <= 1.05 * true


def test_a_figure_that_rests_on_samples_left_as_recorded_is_doubtful_wherever_it_shows():
    record = recorded(line_fault("AG", 0.02).local, cts(20))[0]
    analysis = analyse(record, Edits().with_channel(0, ChannelEdits().with_span("reject", 0, 1)))
    assert "A-G fault, ≥ " in summary_words(analysis)
    assert faults(analysis)["faults"][0]["current"]["range"][1] is None
    assert "left as recorded" in overcurrent(analysis, 0, 5)["verdict"]


def test_a_loose_joint_is_found_in_a_long_record_of_steady_load():
    end = line_fault(cycles=14).local
    currents, voltages = (np.tile(own[:, :STEPS_PER_CYCLE], 40) for own in (end.currents, end.voltages))
    load = replace(end, currents=currents * 700 / np.abs(currents).max(), voltages=voltages)
    joints = np.outer([0, 250, 0], np.ones(currents.shape[1]))
    analysis = analyse(recorded(load, replace(cts(1, remanences=(0, 0, 0)), joints_ohm=joints))[0])
    assert [own.status == "clean" for own in analysis.channels[:3]] == [True, False, True]
    assert [(own.kind, own.channels) for own in analysis.timeline.defects] == [("ct saturates on load", (1,))]


def test_a_ct_that_hides_a_fault_altogether_is_not_said_to_carry_load():
    analysis = analyse(recorded(line_fault("AG", 0.02).local, cts(600), per_cycle=32)[0])
    assert (analysis.channels[0].assessment().grade, analysis.timeline.defects) == ("approximate", ())
    assert summary_words(analysis).startswith("A-G fault, ≥ ")


def test_a_direct_current_that_collapses_is_never_rebuilt():
    cycles = np.arange(720) / 24
    current = 8 * np.exp(-cycles / 25) / (1 + np.exp((cycles - 12) * 1.6)) * np.clip(cycles - 2, 0, 0.1) * 10
    current -= 2 * np.exp(-(cycles - 19)) * (cycles > 19)
    noisy = np.round(current + np.random.default_rng(0).normal(0, 0.01, 720), 3)
    assert np.array_equal(correct_current(noisy, 1200, 50).values, noisy)
