"""The replay pages, and how their settings reach the review, the report and the next record."""

from dataclasses import replace

import pytest
from pypdf import PdfReader
from PySide6.QtTest import QTest

from desat.core.protection.makers.generic.zone import End
from desat.core.records.formats.writer import write
from desat.core.review.stored import load_review, review_path
from desat.resources import TRANSFORMER_DEMO
from tests.stations import LINE, cts, line_fault, recorded


def first_page(analyst, path):
    analyst.click_tool("report")
    return "".join(PdfReader(path).pages[0].extract_text().split())


def squeezed(label):
    return "".join(label.text().split())


@pytest.fixture
def on_a_line(new_window, tmp_path):
    write(recorded(line_fault("AG", 0.6).local, cts(6.0), residual=True)[0], tmp_path / "line.cfg")
    return new_window().open(tmp_path / "line.cfg")


def test_a_zone_is_proposed_and_can_be_changed(analyst):
    page = analyst.page("differential")
    assert "This zone was set up by desat" in page.remarks.text()
    assert (page.replay.recorded.trips, page.replay.corrected.trips) == (True, False)
    analyst.type_into(page.form, pickup="90")
    assert page.verdict.text().endswith("With or without saturation, the relay does not trip.")
    analyst.type_into(page.form, pickup="2,5")
    assert analyst.window.session.review.differential.pickup == 2.5
    analyst.tick(page.ends[1].fields["invert"])
    assert "a setting is wrong" in page.verdict.text()
    analyst.click(page.match)
    assert analyst.window.session.review.differential.ends == (End(0), End(4))
    analyst.tick(page.form.fields["whole_sets"])
    analyst.click(page.add_end)
    analyst.pick(page.ends[2].fields["place"], "IN")
    analyst.click(page.ends[0].remove)
    assert analyst.window.session.review.differential.ends == (End(4), End(3))
    analyst.click(page.propose)
    assert not analyst.window.isWindowModified()


def test_the_transformer_demo_shows_a_misoperation(new_window):
    analyst = new_window().open(TRANSFORMER_DEMO)
    page = analyst.page("differential")
    assert page.ends[1]["clock"] == 11
    analyst.type_into(page.nameplate, group="Dyn11", kv="110/20")
    assert page.ends[1]["factor"] == pytest.approx(1250 / 250 * 20 / 110)
    assert (page.replay.recorded.trips, page.replay.corrected.trips) == (True, False)
    assert analyst.scene.analysis.timeline.main.trip_s == pytest.approx(page.replay.recorded.trip_s, abs=0.02)


def test_the_report_takes_a_value_that_was_typed_without_enter(analyst, tmp_path):
    page = analyst.page("overcurrent")
    analyst.pick(page.form.fields["curve"], "IEC extremely inverse")
    analyst.type_into(page.form, pickup="3")
    page.form.fields["dial"].selectAll()
    QTest.keyClicks(page.form.fields["dial"], "0,05")
    analyst.will_answer(tmp_path / "report.pdf")
    text = first_page(analyst, tmp_path / "report.pdf")
    assert "time dial 0.05" in page.notes.text()
    assert squeezed(page.verdict) in text
    assert squeezed(analyst.page("differential").verdict) in text


def test_a_setting_that_is_no_number_is_not_passed_over_in_silence(analyst):
    page = analyst.page("overcurrent")
    analyst.type_into(page.form, pickup="2,5,")
    assert page.verdict.text().startswith("Not applied")
    asked = analyst.will_answer("Cancel")
    analyst.press("Ctrl+P")
    assert "'2,5,' is not a number" in asked[0]


def test_settings_are_saved_even_when_left_out_of_the_report(analyst, demo_file):
    page = analyst.page("overcurrent")
    analyst.type_into(page.form, pickup="7")
    analyst.tick(page.in_report)
    assert "overcurrent" not in analyst.window.session.investigation.reported()
    analyst.will_answer("Save")
    analyst.press("Ctrl+Q")
    assert load_review(review_path(demo_file)).review.overcurrent.pickup == 7


def test_line_data_give_a_location_and_a_distance_verdict(on_a_line, tmp_path):
    page = on_a_line.page("distance")
    assert "Give Z1, Z0 and the length" in page.verdict.text()
    place = on_a_line.page("location")
    on_a_line.type_into(place.form, r1="3", x1="40", r0="25", x0="120", length="100")
    assert on_a_line.window.session.review.line == LINE
    assert float(place.verdict.text().split()[3]) == pytest.approx(60, abs=1.5)
    assert place.plots == [place.sketch]
    on_a_line.command("miles")
    assert (place.form["length"], place.verdict.text().split()[6]) == (pytest.approx(62.137, abs=0.001), "mi")
    on_a_line.page("distance")
    assert page.replay.corrected.trips
    on_a_line.pick(page.form.fields["shape"], "quadrilateral")
    on_a_line.type_into(page.form, reach1="40")
    assert page.replay.corrected.trips is False
    on_a_line.will_answer(tmp_path / "report.pdf")
    assert squeezed(page.verdict) in first_page(on_a_line, tmp_path / "report.pdf")


def test_restricted_earth_fault(on_a_line):
    page = on_a_line.page("earth_fault")
    assert page.replay.recorded.trips
    on_a_line.tick(page.form.fields["invert_neutral"])
    assert (page.replay.recorded.trips, "proves nothing" in page.remarks.text()) == (False, True)


def test_settings_carry_over_to_the_same_devices_next_record_on_request(analyst, demo, tmp_path):
    analyst.press("H")
    analyst.type_into(analyst.page("circuits").channel, primary="3000")
    analyst.type_into(analyst.page("overcurrent").form, pickup="7")
    analyst.press("Ctrl+S")
    write(
        replace(demo.record, start=demo.record.start.later(60), trigger=demo.record.trigger.later(60)),
        tmp_path / "next.cfg",
    )
    session = analyst.open(tmp_path / "next.cfg").window.session
    assert session.review.overcurrent is None
    analyst.click(analyst.window.banner.carry_over)
    assert (session.review.overcurrent.pickup, session.analysis.circuits.ratios[0].primary) == (7, 3000)
    assert [0] not in analyst.layout
    assert analyst.window.banner.carry_over.isHidden()


def test_the_current_balance_of_the_motor_demo(new_window):
    analyst = new_window()
    analyst.command("motor_demo")
    page = analyst.page("balance")
    assert "between I terminals and I star point" in page.verdict.text().replace("A/B/C", "")
    assert len(page.plots) == 2
    analyst.pick(page.choice, page.choice.itemText(1))
    assert "sum of the three phases" in page.verdict.text()
