"""The answer comes first: the summary, the room for the waveforms, and the report's first page."""

import pytest
from pypdf import PdfReader

from desat.app.cli.commands import run
from desat.core import incidents, read
from desat.core.review.stored import load_review, review_path
from desat.core.version import VERSION
from desat.resources import RELAY_DEMO, TRANSFORMER_DEMO
from tests.stations import TABLE, three_records

HEADINGS = ("Event", "Protection", "Currents", "Location")


def squeezed(text):
    return "".join(text.split())


def pages_of(tmp_path, *arguments):
    assert run(["report", *map(str, arguments), "--out", str(tmp_path / "r.pdf"), "--overwrite"]) == 0
    return [squeezed(page.extract_text()) for page in PdfReader(tmp_path / "r.pdf").pages]


def test_the_window_the_folder_and_the_report_give_the_same_four_values(new_window, tmp_path):
    analyst = new_window().open(RELAY_DEMO)
    values = [analyst.summary(heading) for heading in HEADINGS]
    assert values == list(incidents(RELAY_DEMO)[0]["glance"].values())
    assert all(0 < len(value.split()) <= 10 for value in values)
    first_page = pages_of(tmp_path, RELAY_DEMO)[0]
    assert all(squeezed(value) in first_page for value in values)


def test_each_part_leads_to_its_evidence(new_window):
    analyst = new_window().open(TRANSFORMER_DEMO)
    pages, bench = analyst.window.pages, analyst.window.workbench
    for heading, evidence in zip(HEADINGS, (bench.events, pages.relay, bench.review, pages.location), strict=True):
        assert not evidence.isVisible()
        analyst.click(analyst.window.banner.parts[heading])
        assert evidence.isVisible()


def test_the_transformer_demo_ends_with_one_sentence_from_its_relays_settings(new_window):
    analyst = new_window().open(TRANSFORMER_DEMO)
    assert analyst.summary("Protection").startswith("False trip")
    page = analyst.page("relay")
    assert page.verdict.text() == (
        "False trip on an external (through) fault. As recorded, the relay trips 40 ms after the fault began, by 87R. "
        "Without saturation it does not trip. Saturation of the CT of IA 20 kV caused the trip."
    )
    assert page.plots == [page.lanes, page.harmonics, page.plane]


def test_the_waveforms_get_most_of_a_small_window_and_every_lane_has_a_scale(new_window, demo_file):
    analyst = new_window()
    analyst.window.resize(1366, 768)
    plot = analyst.open(demo_file).plot
    assert plot.width() * plot.height() >= 0.6 * 1366 * 768
    for lane in plot.stack.lanes:
        assert {text for _, text in lane.prepare((lane.low, lane.high))} - {"0"}


def test_the_analyst_overrules_the_assessment_beside_a_preview(analyst, demo_file):
    page = analyst.page("hand_over")
    assert not page.preview.pixmap().isNull()
    analyst.pick(page.form.fields["assessment"], "failure to trip")
    assert analyst.summary("Protection").startswith("Failure to trip")
    analyst.press("Ctrl+S")
    assert load_review(review_path(demo_file)).review.assessment == "failed to trip"


def test_another_makes_form_shows_its_own_names(new_window):
    analyst = new_window().open(TRANSFORMER_DEMO)
    page = analyst.page("transformer")
    analyst.pick(page.form.fields["make"], "ABB RET670")
    analyst.type_into(page.form, mva="40", kv="20 110", vector_group="Dyn11")
    assert (page.form.fields["pickup"].placeholderText(), "IdMin 0.3" in page.notes.text()) == ("0.3", True)
    assert page.verdict.text().startswith("False trip on an external (through) fault")


def test_a_plot_cannot_be_saved_from_a_page_with_an_invalid_value(analyst):
    analyst.type_into(analyst.page("overcurrent").form, pickup="x")
    analyst.window.menus.actions["picture"].setEnabled(True)
    analyst.window.documents.save_picture(analyst.window.pages.pictured)
    assert "no plot to save" in analyst.dismiss_message()


@pytest.mark.parametrize("has_appendix", [False, True])
def test_page_1_is_a_managers_and_the_appendix_is_asked_for(qapp, tmp_path, has_appendix):
    folder, table = three_records(tmp_path / "night"), tmp_path / "lines.csv"
    table.write_text(TABLE)
    more = ["--appendix"] if has_appendix else []
    pages = pages_of(tmp_path, folder / "north.cfg", folder / "south.cfg", "--lines", table, *more)
    assert all(
        words in pages[0] for words in ("report:L1", "Trippedafter", "kmfromNorth", "Recommendedactions", "Signed:")
    )
    assert all(read(folder / "north.cfg").source.sha256 in page and f"desat{VERSION}" in page for page in pages)
    assert (any("Methodandlimits" in page for page in pages), len(pages) > 4) == (has_appendix, has_appendix)
