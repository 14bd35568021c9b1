"""Events that are no plain faults, and defects. Each record is made of phasors that change at sample 400."""

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.findings.sentences import summary_words
from desat.core.records.edits import Edits, EventEdit
from desat.core.records.record import AnalogChannel
from desat.core.scripting.records import faults
from desat.models.simulation import grid
from tests.stations import EVERY_POLE, VT, channels, line_fault, record_with, recorded, renamed, waves

COUNT, CHANGE = 1600, 400
TURNS = np.exp(-2j * np.pi * np.arange(3) / 3)
VOLTS, LOAD = 63.5 * TURNS, 2 * np.exp(-0.4j) * TURNS


def stepping(before, after, end=COUNT):
    during = (np.arange(COUNT) >= CHANGE) & (np.arange(COUNT) < end)
    return np.where(during, waves(*after, count=COUNT), waves(*before, count=COUNT))


def bay(currents, voltages):
    noise = np.random.default_rng(0).normal(0, 1, (2, 3, COUNT))
    return record_with(
        channels("I{}", currents + 0.003 * noise[0]) + channels("V{}", voltages + 0.03 * noise[1], "V", VT)
    )


def changing(amperes=LOAD, volts=VOLTS, end=COUNT):
    return bay(stepping(LOAD, amperes, end), stepping(VOLTS, volts, end))


def swinging():
    angle = np.clip((np.arange(COUNT) - 200) / COUNT, 0, None) * 2 * np.pi + 0.2
    turning = np.sqrt(2) * TURNS[:, None] * np.exp(2j * np.pi * np.arange(COUNT) / 40)
    difference = 1 - np.exp(-1j * angle)
    return bay((-10j * difference * turning).real, (63.5 * (1 - 0.3 * difference) * turning).real)


EVENTS = {
    "dip": lambda: changing(0.7 * LOAD, 0.7 * VOLTS, 700),
    "interruption": lambda: changing(0 * LOAD, 0 * VOLTS),
    "switching": lambda: changing(1.8 * LOAD),
    "open phase": lambda: changing(np.array([0, 1, -1]) * (LOAD[1] - LOAD[2]) / 2),
    "earth fault": lambda: changing(volts=VOLTS - VOLTS[1]),
    "swing": swinging,
}


@pytest.mark.parametrize("kind", EVENTS)
def test_each_event_is_named_once_with_its_evidence(kind):
    timeline = analyse(EVENTS[kind]()).timeline
    assert [event[0].kind for event in timeline.events] == [kind]
    assert timeline.main.evidence.endswith(".")
    assert not timeline.defects


@pytest.mark.parametrize(("sign", "direction"), [(-1, "ahead"), (1, "behind")])
def test_an_earth_fault_on_an_unearthed_network_has_a_phase_and_a_direction(sign, direction):
    """A sound feeder's own capacitance draws a current that leads the neutral's voltage."""
    shift = -VOLTS[1]
    seen = analyse(changing(LOAD + sign * 0.002j * shift, VOLTS + shift)).timeline.main
    assert (seen.kind, seen.type[0], seen.direction) == ("earth fault", "B", direction)


DEFECTS = {
    "vt lost": (lambda: changing(volts=VOLTS * [1, 0, 1]), (4,)),
    "ct reversed": (lambda: bay(stepping(*[LOAD * [1, 1, -1]] * 2), stepping(VOLTS, VOLTS)), (2,)),
    "phases swapped": (lambda: bay(stepping(*[LOAD[[0, 2, 1]]] * 2), stepping(VOLTS, VOLTS)), (1, 2)),
}


@pytest.mark.parametrize("kind", DEFECTS)
def test_a_defect_names_its_channels_and_is_no_event(kind):
    make, named = DEFECTS[kind]
    timeline = analyse(make()).timeline
    assert [own.kind for own in timeline.defects] == [kind]
    assert set(named) <= set(timeline.defects[0].channels)
    assert not timeline.events


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1]], ids=["ABC", "ACB"])
def test_a_quiet_record_says_so_whatever_its_dc_channel_does(order):
    steady = bay(stepping(*[LOAD[order]] * 2), stepping(*[VOLTS[order]] * 2))
    battery = AnalogChannel("I battery", "A", 3 + np.random.default_rng(1).normal(0, 1, COUNT) ** 3)
    analysis = analyse(record_with((*steady.analog, battery)))
    assert summary_words(analysis).startswith("The record is quiet")
    assert not analysis.timeline.defects


def test_a_feeder_whose_name_begins_like_a_relays_quantity_is_still_a_feeder():
    record = renamed(recorded(line_fault("BG").local)[0], [f"Restraint Rd I{phase}" for phase in "ABC"])
    assert analyse(record).timeline.main.type == "BG"


def test_the_analyst_renames_and_dismisses_an_event():
    record = EVENTS["switching"]()
    start_s = analyse(record).timeline.main.start_s
    named, dismissed = (Edits().with_event(EventEdit(start_s, "switching", own)) for own in ("motor start", None))
    assert summary_words(analyse(record, named)).startswith("Motor start")
    assert faults(analyse(record, dismissed))["other_events"] == []
    assert named.with_event(EventEdit(start_s, "switching", "switching")) == Edits()


def test_a_pole_that_carries_on_after_the_others_have_opened_is_stuck():
    later = [grid.Step(9, open=(0, 2, 3, 4, 5))]
    timeline = analyse(recorded(line_fault("BG", later=later, cycles=24).local)[0]).timeline
    assert [(own.kind, own.channels) for own in timeline.defects] == [("stuck pole", (1,))]


def test_a_fault_current_that_returns_within_a_cycle_is_a_restrike():
    later = [grid.Step(9, open=EVERY_POLE), grid.Step(10.2, close=(0,)), grid.Step(11, open=(0,))]
    timeline = analyse(recorded(line_fault("AG", later=later, cycles=18).local)[0]).timeline
    assert [(own.kind, own.channels) for own in timeline.defects] == [("restrike", (0,))]
    assert len(timeline.faults) == 1
