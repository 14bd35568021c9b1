"""From a folder of records to the report of one incident."""

import csv
import threading
import zipfile

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from desat.core import survey as surveying
from desat.core.incident.listing import HEADINGS
from desat.core.review.model import Trace
from tests.app.analyst import LEFT, NO_KEYS, cells
from tests.builders import files
from tests.stations import TABLE, three_records


@pytest.fixture
def analyst(new_window, tmp_path):
    folder = three_records(tmp_path / "night")
    files(folder, "broken", stem="bad")
    (folder / "notes.txt").write_text("")
    return new_window().open(folder)


def listed(page):
    return [row.cells[1].text for _, row in page.model.indexes()]


def index_of(page, name):
    return next(index for index, row in page.model.indexes() if row.cells[1].text == name)


def cell(page, name, heading):
    return page.model.row_at(index_of(page, name)).cells[HEADINGS.index(heading)].text


def double_click(analyst, page, name):
    point = page.tree.visualRect(index_of(page, name)).center()
    analyst.click(page.tree.viewport(), point)
    QTest.mouseDClick(page.tree.viewport(), LEFT, NO_KEYS, point)


def test_the_worst_incident_is_on_top_and_a_failure_says_why(analyst):
    page = analyst.window.pages.incidents
    assert listed(page) == ["2 records", "north.cfg", "south.cfg", "later.cfg", "bad.cfg"]
    assert cell(page, "2 records", "Attention") == "CT saturation"
    assert cell(page, "2 records", "Currents").startswith("CT error of ")
    page.tree.setCurrentIndex(index_of(page, "bad.cfg"))
    assert "bad.cfg: " in page.details.toPlainText()
    assert "notes.txt" in page.notes.text()


def test_the_table_sorts_filters_and_exports_what_it_shows(analyst, tmp_path):
    page = analyst.window.pages.incidents
    page.tree.sortByColumn(HEADINGS.index("Event"), Qt.SortOrder.AscendingOrder)
    assert listed(page)[:2] == ["later.cfg", "2 records"]
    QTest.keyClicks(page.filter, "b-c")
    assert listed(page) == ["later.cfg"]
    analyst.will_answer(tmp_path / "night.csv")
    analyst.click(page.export)
    (row,) = csv.DictReader((tmp_path / "night.csv").read_text("utf-8-sig").splitlines())
    assert (row["Record"], row["Event"][:9], row["Station"]) == ("later.cfg", "B-C fault", "North")
    analyst.pick(page.filtered, "in Station")
    assert listed(page) == []


def test_a_record_opens_while_the_others_are_still_analysed(new_window, tmp_path, monkeypatch):
    release, analyse = threading.Event(), surveying.analyse
    monkeypatch.setattr(surveying, "analyse", lambda *arguments: release.wait(30) and analyse(*arguments))
    analyst = new_window()
    page = analyst.window.pages.incidents
    analyst.window.open_path(three_records(tmp_path / "night"))
    try:
        analyst.qtbot.waitUntil(lambda: len(listed(page)) == 3 and cell(page, "south.cfg", "Station") == "South")
        assert cell(page, "south.cfg", "Attention") == "Not analysed yet"
        page.tree.setCurrentIndex(index_of(page, "south.cfg"))
        QTest.mouseClick(page.open_button, LEFT)
        analyst.qtbot.waitUntil(lambda: analyst.window.session.analysis is not None)
    finally:
        release.set()
    assert analyst.settle().window.session.record.station == "South"
    assert listed(page)[0] == "2 records"


def test_an_incident_opens_with_its_records_on_one_axis(analyst, tmp_path):
    (tmp_path / "lines.csv").write_text(TABLE)
    analyst.will_answer(tmp_path / "lines.csv")
    analyst.command("lines")
    page = analyst.window.pages.incidents
    assert cell(page, "2 records", "Location").endswith(" km from North")
    double_click(analyst, page, "2 records")
    assert analyst.settle().lane(Trace(0, 1)).lane.curves[0].delay_s == pytest.approx(0.02, abs=0.002)
    assert not analyst.window.isWindowModified()
    devices = analyst.page("account").devices
    assert [cells(devices, row)[0] for row in range(2)] == ["North", "South"]
    assert "measured from both ends" in analyst.page("location").verdict.text()


def test_a_record_is_moved_and_a_conclusion_kept(analyst, new_window):
    page = analyst.window.pages.incidents
    analyst.type_number(page.conclusion, "A tree")
    page.tree.setCurrentIndex(index_of(page, "south.cfg"))
    analyst.type_number(page.shift, "4")
    assert "moved 4 ms by the analyst" in page.details.toPlainText()
    analyst.pick(page.home, "alone")
    again = new_window().open(analyst.window.folder.path).window.pages.incidents
    assert sorted(listed(again)) == ["bad.cfg", "later.cfg", "north.cfg", "south.cfg"]
    assert cell(again, "north.cfg", "Conclusion") == "A tree"


def test_the_fleet_is_ranked_and_exported(analyst, tmp_path):
    page = analyst.page("fleet")
    assert cells(page.table, 0)[:3] == ["North", "IA", "1 of 2 events"]
    analyst.will_answer(tmp_path / "fleet.csv")
    analyst.click(page.export)
    rows = list(csv.DictReader((tmp_path / "fleet.csv").read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[0]["channel"], rows[0]["saturations"]) == (6, "IA", "1")


def test_an_archive_of_several_records_is_listed(new_window, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in three_records(tmp_path / "night").glob("[nl]*"):
            archive.write(part, part.name)
    analyst = new_window().open(tmp_path / "a.zip")
    page = analyst.window.pages.incidents
    page.tree.setCurrentIndex(index_of(page, "later.cfg"))
    page.tree.setFocus()
    QTest.keyClick(page.tree, Qt.Key.Key_Return)
    assert analyst.settle().window.session.source.path == tmp_path / "a.zip" / "later.cfg"


def test_the_list_can_be_scanned_in_a_small_window(analyst):
    page = analyst.window.pages.incidents
    header = page.tree.header()
    assert [HEADINGS[header.logicalIndex(at)] for at in (0, 1)] == ["Time", "Station"]
    assert not page.tree.isExpanded(index_of(page, "2 records"))
    assert page.tree.horizontalScrollBar().maximum() == 0
    icons = [
        index_of(page, name).data(Qt.ItemDataRole.DecorationRole) for name in ("2 records", "later.cfg", "bad.cfg")
    ]
    assert len({icon.pixmap(32).toImage().pixelColor(16, 16).name() for icon in icons}) == 3


def test_a_row_follows_its_saved_review(analyst, tmp_path):
    page = analyst.window.pages.incidents
    analyst.open(tmp_path / "night/later.cfg")
    analyst.pick(analyst.page("hand_over").form.fields["assessment"], "false trip")
    assert not cell(page, "later.cfg", "Protection").startswith("False trip")
    analyst.press("Ctrl+S")
    assert cell(page, "later.cfg", "Protection").startswith("False trip")
