"""A CT that is known only by its nameplate, and the advice that is checked on it."""

import numpy as np
import pytest

from desat.core import DesatError, analyse, read, what_if
from desat.core.ct_sizing.settings import CtData
from desat.core.investigation import Investigation
from desat.core.protection.makers.generic.overcurrent import OvercurrentSettings
from desat.core.review.model import Review
from desat.resources import RELAY_DEMO
from tests.stations import cts, line_fault, recorded
from tests.waves import Feeder

FEEDER = Feeder()


@pytest.fixture(scope="module")
def healthy():
    """50 A RMS from its zero, so the flux swings one way, by twice its steady peak."""
    return analyse(FEEDER.record(None, FEEDER.earth_fault(0, 50 * np.sqrt(2))[1]))


def error(analysis, **more):
    return what_if(analysis, **{"burden_ohm": 2, **more})["worst_error"]


def test_a_ct_saturates_once_the_flux_passes_its_accuracy_limit(healthy):
    """50 A through 2 ohms is 100 V, and twice that with the flux's swing."""
    assert error(healthy, new_class="C400") < 0.001 < 0.4 < error(healthy, new_class="C100")
    assert error(healthy, new_knee_v=0.8 * 220) < 0.05 < error(healthy, new_knee_v=0.8 * 180)


@pytest.mark.parametrize(
    ("more", "saturates"),
    [
        ({}, False),
        ({"new_winding_ohm": 1}, True),
        ({"burden_ohm": 3}, True),
        ({"remanence": 0.5}, True),
        ({"remanence": -0.5}, False),
        ({"ratio_times": 0.7}, True),
        ({"margin": 0.7}, True),
        ({"burden_ohm": 3, "ratio_times": 1.5}, False),
    ],
)
def test_what_brings_it_nearer(healthy, more, saturates):
    assert (error(healthy, new_knee_v=190, **more) > 0.05) is saturates


def test_the_other_phases_and_the_load_stay_as_they_were(healthy, tmp_path):
    simulated = read(what_if(healthy, burden_ohm=2, new_class="C100", output=tmp_path / "a.cfg")["output"])
    changes = np.array(
        [new.values - old.values for new, old in zip(simulated.analog, healthy.record.analog, strict=True)]
    )
    assert np.abs(changes[1:]).max() + np.abs(changes[0, :320]).max() < 0.02
    assert changes[0, 320:352].min() < -20


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"new_class": "C100"}, "needs its burden"),
        ({"new_class": "C100", "new_knee_v": 9, "burden_ohm": 1}, "not both"),
        ({"new_winding_ohm": 1}, "needs a new class or knee"),
        ({"new_class": "big", "burden_ohm": 1}, "big"),
        ({"new_knee_v": 90, "burden_ohm": 1, "remanence": 1.2}, "between -95 and 95 %, not 120 %"),
    ],
)
def test_what_is_missing_is_named(healthy, more, message):
    with pytest.raises(DesatError, match=message):
        what_if(healthy, **more)


@pytest.mark.parametrize("seed", range(4))
def test_the_advised_ct_passes_its_own_what_if_and_a_smaller_one_does_not(seed):
    rng = np.random.default_rng(seed)
    ohm, fault = rng.uniform(3, 8), line_fault(rng.choice(["AG", "BC", "ABC"]), 0.05, angle=rng.uniform(-3, 3))
    analysis, ct = analyse(recorded(fault.local, cts(ohm))[0]), {"burden_ohm": ohm, "winding_ohm": 0.4}
    knee_v = what_if(analysis, ct=ct)["knee_needed_v"]
    errors = [what_if(analysis, ct=ct, new_knee_v=share * knee_v)["worst_error"] for share in (1, 0.7)]
    assert errors[0] <= 0.05 < errors[1]


@pytest.fixture(scope="module")
def saturated():
    return analyse(recorded(line_fault("AG", 0.02).local, cts(8))[0])


def advice(analysis, **review):
    return " ".join(Investigation(analysis, Review(**review)).corrective_action())


@pytest.mark.parametrize(("knee_v", "is_enough"), [(300, False), (9000, True)])
def test_a_stated_knee_that_should_have_done_points_elsewhere(saturated, knee_v, is_enough):
    assert ("should have been enough" in advice(saturated, cts=((0, CtData(knee_v, "", 8)),))) is is_enough


def test_a_lower_burden_is_advised_only_where_the_winding_leaves_room(saturated):
    times = what_if(saturated)["margin_needed"]
    assert f"at most {np.floor(100 * (8 / times - 0.1)) / 100:g} Ω" in advice(
        saturated, cts=((0, CtData(None, "", 7.9, 0.1)),)
    )
    assert "no lower burden is sufficient" in advice(saturated, cts=((0, CtData(None, "", 4, 4)),))


def test_no_action_is_advised_where_none_is_needed(healthy, saturated):
    assert advice(healthy) == ""
    assert "times the knee voltage" in advice(saturated)
    assert "The CTs need no action" in advice(saturated, overcurrent=OvercurrentSettings(0, 8, "Instantaneous"))
    assert "times the knee voltage" in advice(analyse(read(RELAY_DEMO)))


def test_the_relay_is_replayed_behind_the_new_ct():
    analysis = analyse(read(RELAY_DEMO))
    small, large = (what_if(analysis, burden_ohm=2, new_class=name)["replays"]["relay"] for name in ("C20", "C800"))
    assert large["trip_s"] < analysis.timeline.main.start_s + 0.03
    assert not small["trips"] or small["trip_s"] > large["trip_s"] + 0.1
