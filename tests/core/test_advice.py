"""Nameplates as they are typed, and advice that can be carried out."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from desat.core import analyse, incidents, read, what_if
from desat.core.ct_sizing.nameplate import nameplate_of, remanence_of, standard_classes, with_stated_winding
from desat.core.ct_sizing.setting_advice import setting_advice
from desat.core.ct_sizing.settings import CtData
from desat.core.investigation import Investigation
from desat.core.protection.makers.generic.overcurrent import OvercurrentSettings
from desat.core.protection.relay import RelayChoices, SettingsFile
from desat.core.review.model import Review
from desat.resources import TRANSFORMER_DEMO, TRANSFORMER_DEMO_SETTINGS
from tests.stations import cts, line_fault, recorded


@pytest.fixture(scope="module")
def demo():
    return analyse(read(TRANSFORMER_DEMO))


def plate(text):
    return nameplate_of(CtData(accuracy_class=text), 1)


@pytest.mark.parametrize(
    ("text", "knee_v"),
    [
        *(
            (f"PX {knee}", 1200)
            for knee in ("Vk=1.2kV", "Ek = 1,2 kV", "1,200 V", "Vk>=1 200V", "Uk 1.200 V", "1.200 kV")
        ),
        *((f"PX {knee}", 400) for knee in ("Ie<30mA @ 200V, Vk=400V", "400 V, 30 mA at 200 V", "Vk=400 Rct=5")),
        ("PX Vk=87,5 V", 87.5),
    ],
)
def test_a_knee_as_it_is_typed(text, knee_v):
    assert plate(text).knee_v == pytest.approx(knee_v)


@pytest.mark.parametrize(
    ("text", "why"),
    [("PX Vk=1.2 V", "no protection CT"), ("PX 200 V 400 V", "several"), ("PX 30 mA @ 200 V", "its knee")],
)
def test_a_knee_that_is_in_doubt_is_refused(text, why):
    assert why in plate(text)


@pytest.mark.parametrize(
    ("text", "typed", "ohms"),
    [
        ("PX Rct=2,5", 0, 2.5),
        ("PX Rct <= 800 mΩ", 0, 0.8),
        ("0.05PX300R4", 0, 4),
        ("PX Rct=2", 3, 3),
        ("TPY Rb=4", 0, 0),
    ],
)
def test_the_winding_in_the_class(text, typed, ohms):
    assert with_stated_winding(CtData(accuracy_class=text, winding_ohm=typed)).winding_ohm == ohms


def test_the_what_if_says_what_it_understood(demo):
    notes = what_if(demo, new_class="PX Vk=1.2kV Rct=0.7", burden_ohm=2)["notes"]
    assert "New CT, as understood: knee 1200 V, winding 0.7 Ω, burden 2 Ω." in notes


@pytest.mark.parametrize(
    ("text", "share", "least"),
    [
        ("C200", 0.6, "C50"),
        ("5P20 10 VA", 0.6, "5P10 5 VA"),
        ("PX Vk=300", 0.6, "5P10 5 VA"),
        ("5PR20 10 VA", 0.1, "5PR10 5 VA"),
        ("PXR Vk=300", 0.1, "5PR10 5 VA"),
        ("TPY Vk=300", 0.1, "5PR10 5 VA"),
    ],
)
def test_each_class_has_its_own_remanence_and_steps(text, share, least):
    assert (remanence_of(plate(text)), standard_classes(plate(text), 1)[0]) == (share, least)


def test_the_advice_leads_with_the_least_class_that_holds_the_relay(demo):
    advice = what_if(demo, ct={"accuracy_class": "C50", "burden_ohm": 1})["advice"][0]
    volts = int(re.match(r"Least standard CT .*: C(\d+) with no remanence", advice)[1])
    tried = (what_if(demo, new_class=f"C{own}", burden_ohm=1)["replays"]["relay"] for own in (volts // 2, volts))
    assert [one["trips"] for one in tried] == [True, False]


def test_no_setting_is_advised_beyond_the_relays_range(demo):
    def advice(**changes):
        choices = RelayChoices(changes=tuple(changes.items()))
        return " ".join(Investigation(demo, Review(relay=choices)).corrective_action())

    assert "times the current to see" in advice()
    assert "no usable setting" in advice(U87P="0.5")


def test_an_error_in_the_settings_is_shown(demo):
    text = re.sub(r"(O87P\W+)[\d.]+", r"\g<1>0.3O", TRANSFORMER_DEMO_SETTINGS.read_text("utf-8"))
    found = Investigation(demo, Review(relay=RelayChoices((SettingsFile("typed.txt", text),))))
    assert (found.operation.assessment, "O87P" in found.operation.sentence) == (None, True)
    assert "O87P" in found.corrective_action()[0] and "need no action" not in " ".join(found.corrective_action())


@pytest.mark.parametrize(
    ("place", "is_used"),
    [("a.txt", True), ("A_settings.TXT", True), ("settings/a.txt", True), ("{}/SET_1.TXT", True), ("a-2.txt", False)],
)
def test_settings_beside_a_record_are_used_and_named(tmp_path, demo, place, is_used):
    for suffix in (".cfg", ".dat"):
        shutil.copy(TRANSFORMER_DEMO.with_suffix(suffix), tmp_path / f"a{suffix}")
    (tmp_path / "a-relay.txt").write_text("Notes = none\n")
    assert incidents(tmp_path)[0]["operation"]["assessment"] is None
    target = tmp_path / place.format(demo.record.device)
    target.parent.mkdir(exist_ok=True)
    shutil.copy(TRANSFORMER_DEMO_SETTINGS, target)
    operation = incidents(tmp_path)[0]["operation"]
    assert (operation["assessment"] == "false trip", target.name in operation["sentence"]) == (is_used, is_used)


def test_a_record_that_was_not_read_from_a_file_has_no_settings_beside_it(demo):
    assert not Investigation(replace(demo, record=replace(demo.record, source=None)), Review()).has_relay


def test_an_approximate_current_is_sized_at_the_top_of_its_band(demo):
    def knee_v(grade):
        def widened(segment):
            window = replace(segment.fit_window, band=0.3 * np.abs(segment.fit_window.rebuilt))
            return replace(segment, fit_window=window, assessment=replace(segment.assessment, grade=grade))

        channels = tuple(replace(one, segments=tuple(map(widened, one.segments))) for one in demo.channels)
        review = Review(cts=((3, CtData(burden_ohm=6.4)),))
        return max(sizing.knee_v or 0 for sizing in Investigation(replace(demo, channels=channels), review).sizings)

    assert 1.05 * knee_v("accurate") < knee_v("approximate") < 2 * knee_v("accurate")


@pytest.mark.parametrize(("rated_a", "winding_v"), [(1, 10), (5, 50), (None, 50)])
def test_a_c_class_adds_the_drop_in_its_winding_at_twenty_times_its_rating(rated_a, winding_v):
    assert nameplate_of(CtData(accuracy_class="C400", winding_ohm=0.5), rated_a).limit_emf_v == 400 + winding_v


@pytest.mark.parametrize(("share", "is_advised"), [(0.5, True), (0.25, False)])
def test_a_residual_elements_pick_up_is_advised_only_up_to_three_times_the_present_one(share, is_advised):
    analysis = analyse(recorded(line_fault("ABC", 0.1).local, cts(5))[0])

    def replayed(pickup):
        settings = OvercurrentSettings(0, pickup, measured="residual")
        return Investigation(analysis, Review(overcurrent=settings)).replay("overcurrent")

    spill = np.nanmax(replayed(1000).readings("recorded").magnitude)
    advice = setting_advice(replayed(share * spill))
    assert ("needs 2 times the current" in advice, "no usable setting" in advice) == (is_advised, not is_advised)
    assert setting_advice(replayed(2 * spill)) is None
