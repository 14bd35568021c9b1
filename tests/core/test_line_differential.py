"""The alpha plane, and the line differential of the SEL-311L and 411L."""

from dataclasses import replace

import numpy as np
import pytest

from desat.app.colours import Colours
from desat.app.replay_charts import charts_of
from desat.core import analyse, relay
from desat.core.aligned import AlignedRecord
from desat.core.investigation import OWN_RELAY, Investigation
from desat.core.protection import words
from desat.core.protection.elements.alpha_plane import Restraint
from desat.core.review.model import Review
from tests.waves import Feeder

FEEDER = Feeder()
NAMES = [f"I{phase}{end}" for end in "LX" for phase in "ABC"]
SEL_311L = """FID=SEL-311L
CTR = 120  CTR_X = 120
E87L = 2
87LPP = 6  87L2P = OFF  87LGP = OFF  87LR = 6  87LANG = 195
TR = TRIP87
"""
SEL_411L = "FID=SEL-411L\nCTRW := 120\nE87L := Y\n87CTP1R := 600\n87LPP := 1.2\n87LPR := 6\n87LPA := 195\nTR := NA\n"


def ends(share, phase=0, peak=30):
    """The voltages, and the two ends' currents. The remote end's fault current is `share` times the local one."""
    (volts, local), load = FEEDER.earth_fault(phase, peak), FEEDER.load()[1]
    return volts, local, share * (local - load) - load


def in_one_record(share, phase=0, peak=30, header=SEL_311L):
    volts, *currents = ends(share, phase, peak)
    return analyse(FEEDER.record(volts, np.vstack(currents), header=header, names=NAMES))


@pytest.mark.parametrize(
    ("size", "degrees", "holds"),
    [
        (1, 180, True),
        (5.9, 180, True),
        (6.1, 180, False),
        (0.17, 180, True),
        (0.16, 180, False),
        (1, 83, True),
        (1, -82, False),
    ],
)
def test_the_restraint_region(size, degrees, holds):
    assert Restraint(1, 6, 195).holds(size * np.exp(1j * np.radians(degrees))) == holds


@pytest.mark.parametrize("phase", [0, 1, 2])
@pytest.mark.parametrize(
    ("share", "peak", "trips"), [(-1, 30, False), (-0.5, 30, False), (1, 30, True), (0, 30, True), (1, 3.5, False)]
)
def test_it_trips_for_a_fault_on_the_line_that_passes_the_pickup(phase, share, peak, trips):
    assert relay(in_one_record(share, phase, peak))["recorded"]["trips"] is trips


def test_the_sequence_elements_see_what_the_phase_elements_are_set_above():
    analysis = in_one_record(1, peak=3.5)
    assert [relay(analysis, changes={name: 1})["recorded"]["trips"] for name in ("87L2P", "87LGP")] == [True, True]
    off = relay(in_one_record(1), changes={"87LPP": "OFF"})
    assert (off["recorded"]["trips"], {one["name"]: one["recorded_s"] for one in off["elements"]}["TRIP87"]) == (
        False,
        None,
    )


@pytest.mark.parametrize("setting", ["E87L = 3", "E87L = 2\nETAP = Y"])
def test_a_line_with_more_ends_is_not_judged(setting):
    reply = relay(in_one_record(1, header=SEL_311L.replace("E87L = 2", setting)))
    assert (reply["recorded"]["trips"], setting.split("\n")[-1] in reply["answer"]) == (None, True)


@pytest.mark.parametrize(("share", "trips"), [(-1, False), (1, True)])
def test_the_411l_takes_the_remote_currents_from_a_linked_record(share, trips):
    volts, local, remote = ends(share)
    near, far = analyse(FEEDER.record(volts, local, header=SEL_411L)), FEEDER.record(volts, remote)
    late = 48  # the far record starts three quarters of a cycle later
    cut = tuple(replace(channel, raw=channel.raw[late:]) for channel in far.analog)
    far = replace(far, time_s=far.time_s[:-late], analog=cut, rates=((FEEDER.rate, len(far.time_s) - late),))
    replay = Investigation(near, Review(), [AlignedRecord(analyse(far), late / FEEDER.rate)]).replay(OWN_RELAY)
    assert (replay.recorded.trips, "external-fault detector" in words.answer(replay)) == (trips, trips)
    assert [line.label for line in charts_of(replay, Colours()).plane.lines] == ["restrains inside", "recorded"]


def test_ends_that_do_not_balance_on_load_give_no_verdict():
    volts, local, _ = ends(1)
    record = FEEDER.record(
        volts, np.vstack([local, local]), header=SEL_311L.replace("87LPP = 6", "87LPP = 1"), names=NAMES
    )
    assert "operates on steady load" in relay(analyse(record))["answer"]
