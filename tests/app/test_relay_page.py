"""The relay's page, and shaping an export in the dialog."""

import shutil

import docx
import pytest
from PySide6.QtTest import QTest

from desat.app.cli.commands import run
from desat.core.records.formats.reader import read
from desat.resources import RELAY_DEMO
from tests.app.analyst import cells
from tests.app.test_path import word_report
from tests.builders import files


@pytest.fixture
def blinded(tmp_path):
    for part in RELAY_DEMO.parent.glob(f"{RELAY_DEMO.stem}.*"):
        shutil.copy(part, tmp_path / f"feeder{part.suffix}")
    return tmp_path / "feeder.cfg"


def shown_settings(page):
    table = page.settings.table
    return {cells(table, row)[0]: row for row in range(table.rowCount()) if not table.isRowHidden(row)}


def test_protection_opens_on_the_relay_with_its_path_lit_at_the_cursor(new_window, blinded):
    analyst = new_window().open(blinded)
    steps = analyst.window.pages.steps
    analyst.click(steps, steps.tabRect(analyst.offered().index("Protection")).center())
    page = analyst.window.pages.relay.content
    assert page.isVisible()
    assert page.sentences.text().endswith("by 51PT.")
    assert page.diagram.states["51PT"] == 1
    analyst.window.view.move_cursor(0, 300)
    assert (page.diagram.states["51P"], page.diagram.states["51PT"]) == (1, 0)


def test_a_changed_setting_is_replayed_and_saved(new_window, blinded):
    analyst = new_window().open(blinded)
    page = analyst.page("relay")
    QTest.keyClicks(page.settings.search, "50p1")
    assert list(shown_settings(page)) == ["50P1P"]
    page.settings.table.item(shown_settings(page)["50P1P"], 1).setText("20")
    analyst.settle().settle().press("Ctrl+S")
    again = new_window().open(blinded)
    assert "with 50P1P = 20, the relay trips" in again.page("relay").verdict.text()
    again.click(again.page("relay").undo)
    assert again.settle().page("relay").verdict.text().startswith("Slow trip. As recorded, the relay trips")


def test_page_1_has_the_cause_and_what_a_sound_ct_would_have_done(qapp, tmp_path):
    texts = [text for _, text in word_report(tmp_path, RELAY_DEMO)[1]]
    first_page = " ".join(texts[: texts.index("Recommended actions")])
    assert all(words in first_page for words in ("by 51PT", "Without saturation it trips", "delayed the trip by"))


def test_a_report_that_dropped_a_record_says_so_and_fails(qapp, demo_file, tmp_path):
    files(demo_file.parent, "broken", stem="bad")
    assert run(["report", str(demo_file.parent), "--out", str(tmp_path / "r.docx")]) == 1
    document = docx.Document(tmp_path / "r.docx")
    assert any("bad.cfg" in paragraph.text for paragraph in document.paragraphs[:12])
    assert document.core_properties.created.year >= 2026


def test_the_dialog_shapes_an_export(analyst, tmp_path):
    def shape(dialog):
        for name, text in {"first": "-40", "sample_rate": "1200", "pre_fault_cycles": "10"}.items():
            QTest.keyClicks(dialog.shape.fields[name], text)
        dialog.analog.tick(lambda at: at < 3)
        dialog.accept()

    analyst.will_answer(shape, tmp_path / "set.cfg")
    analyst.press("Ctrl+E")
    record = read(tmp_path / "set.cfg")
    assert (record.rates[0][0], record.status[-1].name, record.analog[3].name) == (
        1200,
        "Added cycles",
        "IA (recorded)",
    )


def test_the_switch_for_accurate_estimates_only_is_part_of_the_review(analyst):
    analyst.command("accurate_only")
    assert analyst.window.session.analysis.edits.accurate_only
    analyst.press("Ctrl+Z")
    assert not analyst.window.menus.actions["accurate_only"].isChecked()
