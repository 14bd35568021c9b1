"""What CT would have been enough, and which CTs are next."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.ct_sizing.duty import standard_time_s
from desat.core.ct_sizing.nameplate import nameplate_of
from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.ct_sizing.what_if import FittedCts
from desat.core.errors import DesatError
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.scripting.ct_sizing import what_if
from desat.core.scripting.folders import fleet
from desat.core.scripting.relay import relay
from desat.resources import TRANSFORMER_DEMO, TRANSFORMER_DEMO_SETTINGS
from tests.builders import rms_error
from tests.stations import cts, line_fault, recorded, renamed, stamped

END = line_fault("AG", 0.02).local


def behind(ohm, remanence=0.2):
    return recorded(END, cts(ohm, remanences=(remanence, -0.1, 0.1)))


@pytest.fixture(scope="module")
def saturated():
    return analyse(behind(8)[0])


def test_the_time_to_saturate_has_no_jump():
    times = [1000 * standard_time_s(factor, 15, 60) for factor in (0.99, 1.01)]
    assert times == pytest.approx([5.4, 5.4], abs=0.15)
    assert standard_time_s(8, 12, 60) == pytest.approx(-12 / (120 * math.pi) * math.log(1 - 7 / 12))
    assert standard_time_s(14, 12, 60) == math.inf


@pytest.mark.parametrize(
    ("spelling", "volts"),
    [
        ("5P20,30VA", 170),
        ("30 VA 5P20", 170),
        ("C400", 450),
        ("C-400", 450),
        ("2.5L400", 450),
        ("15VA 0.5 / 30VA 5P20", 170),
        ("5P20 30VA 0.5 15VA", 170),
        ("0.5 15VA 5P20 30VA", 170),
        ("0.3B1.8 C800", 850),
        ("PX Ek=320 V", 400),
        ("0.05PX160R0.75", 200),
        ("TPY Kssc=20 Ktd=10 Rb=1", 1500),
        ("TPX Eal 900", 900),
    ],
)
def test_classes_as_nameplates_spell_them(spelling, volts):
    assert nameplate_of(CtData(accuracy_class=spelling, winding_ohm=0.5), 5).knee_v == pytest.approx(0.8 * volts)


@pytest.mark.parametrize(
    ("spelling", "rated", "missing"),
    [("10P 15VA", 5, "limit factor"), ("5P20", 5, "rated burden"), ("5P20 30VA", None, "rated secondary current")],
)
def test_what_a_class_lacks_is_named(spelling, rated, missing):
    assert missing in nameplate_of(CtData(accuracy_class=spelling), rated)


def test_a_ratio_of_n_to_1_is_no_rated_current():
    record = renamed(behind(1)[0], ["IA", "IB", "IC"], primary=80, secondary=1)
    assert analyse(replace(record, revision="CEV")).circuits.rated_secondary(0) is None


@pytest.mark.parametrize(
    ("change", "ohm", "remanence"),
    [(WhatIf(), 8, 0.2), (WhatIf(2), 4, 0.2), (WhatIf(0.6), 8 / 0.6, 0.2), (WhatIf(burden_ohm=2), 2, 0.2),
     (WhatIf(ratio_times=1.5), 8 / 2.25, 0.2), (WhatIf(remanence=0.7), 8, 0.7)],
)  # fmt: skip
def test_a_what_if_matches_a_true_rerun(saturated, change, ohm, remanence):
    shown = FittedCts(saturated).simulate(change, {0: CtData(burden_ohm=8)}).shown[0]
    assert rms_error(shown, behind(ohm, remanence)[0].analog[0].values) < 0.08


def test_the_margin_needed_is_just_enough(saturated):
    margin = what_if(saturated)["margin_needed"]
    reruns = (behind(8 / (share * margin)) for share in (0.85, 1.15))
    errors = [np.abs(record.analog[0].values - true[0]).max() / np.abs(true[0]).max() for record, true in reruns]
    assert errors[0] > 0.05 > errors[1]


def test_the_worst_inception_gives_a_full_offset():
    symmetrical = analyse(recorded(line_fault("AG", 0.02, angle=0.1).local, cts(14))[0])
    found = FittedCts(symmetrical)
    before, after = (np.abs(found.simulate(WhatIf(worst_inception=own)).true[0]).max() for own in (False, True))
    amplitude = math.sqrt(2) * symmetrical.timeline.main.size / 200
    assert before / amplitude < 1.3 < 1.6 < after / amplitude < 2.05


def test_the_advice_is_in_the_nameplates_terms():
    advice = what_if(analyse(behind(1.2)[0]), ct={"accuracy_class": "C200", "burden_ohm": 1.2})["advice"][0]
    assert "V (a C800) to keep the error under 5 %" in advice


def test_a_false_trip_ends_with_a_larger_ct():
    analysis = analyse(read(TRANSFORMER_DEMO))
    margin = what_if(analysis)["margin_needed"]
    assert [what_if(analysis, own)["replays"]["differential"]["trips"] for own in (1, margin)] == [True, False]


def test_settings_are_advised_only_for_a_relay_whose_own_were_given():
    analysis = analyse(replace(read(TRANSFORMER_DEMO), source=None))
    assert not any("slope" in words for words in what_if(analysis)["advice"])
    advice = what_if(analysis, settings=TRANSFORMER_DEMO_SETTINGS)["advice"][-1]
    slope = int(re.search(r"a slope of (\d+) %", advice)[1])
    trials = (
        relay(analysis, settings=TRANSFORMER_DEMO_SETTINGS, changes={"SLP1": s, "SLP2": s}) for s in (slope - 2, slope)
    )
    assert [trial["recorded"]["trips"] for trial in trials] == [True, False]
    assert "pick-up" not in advice  # it would lie beyond the range of O87P


def test_a_ct_that_never_saturated_has_no_curve_to_scale():
    found = what_if(analyse(recorded(END)[0]), 0.5)
    assert (found["margin_needed"], "Give a class or a knee" in found["notes"][0]) == (None, True)


@pytest.mark.parametrize("margin", [0, -1, math.nan, "much"])
def test_a_margin_that_is_no_margin_is_refused(saturated, margin):
    with pytest.raises(DesatError, match=r"margin|multiple of the knee"):
        what_if(saturated, margin)


def test_a_simulated_record_says_so(saturated, tmp_path):
    record = read(what_if(saturated, 2, output=tmp_path / "other.cfg")["output"])
    assert record.station.startswith("SIMULATED")
    assert str(record.header).startswith("SIMULATED DATA")
    assert "simulated" in record.name


def test_a_phase_that_is_weaker_than_its_sisters_comes_first(tmp_path):
    end = line_fault("ABC", 0.02).local
    joints = np.outer([0, 14, 0], np.ones(end.currents.shape[1]))
    for name, wiring in (("Sound", cts(1.5)), ("Stressed", cts(4)), ("Loose", replace(cts(1.5), joints_ohm=joints))):
        write(stamped(recorded(end, wiring)[0], name), tmp_path / f"{name}.cfg")
    rows = fleet(tmp_path)
    assert [(own["station"], own["channel"]) for own in rows if own["weak"]] == [("Loose", "IB")]
    assert (rows[0]["weak"], len(rows)) == (True, 9)
