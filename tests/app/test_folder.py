"""From a folder of records to the report of one incident."""

import csv
import zipfile

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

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
    return [row.text(0) for row in page.rows if not row.isHidden()]


def double_click(analyst, page, row):
    point = page.tree.visualItemRect(row).center()
    analyst.click(page.tree.viewport(), point)
    QTest.mouseDClick(page.tree.viewport(), LEFT, NO_KEYS, point)
    analyst.settle()


def test_the_worst_incident_is_on_top_and_a_failure_says_why(analyst):
    page = analyst.window.pages.incidents
    assert listed(page) == ["2 records: North, South", "north.cfg", "south.cfg", "later.cfg", "bad.cfg"]
    assert "bad.cfg" in page.rows[-1].text(3)
    assert "notes.txt" in page.notes.text()
    QTest.keyClicks(page.filter, "b-c")
    assert listed(page) == ["later.cfg"]


def test_an_incident_opens_with_its_records_on_one_axis(analyst, tmp_path):
    (tmp_path / "lines.csv").write_text(TABLE)
    analyst.will_answer(tmp_path / "lines.csv")
    analyst.command("lines")
    page = analyst.window.pages.incidents
    assert " km from North" in page.rows[0].text(3)
    double_click(analyst, page, page.rows[0])
    assert analyst.lane(Trace(0, 1)).lane.curves[0].delay_s == pytest.approx(0.02, abs=0.002)
    assert not analyst.window.isWindowModified()
    devices = analyst.page("account").devices
    assert [cells(devices, row)[0] for row in range(2)] == ["North", "South"]
    assert "measured from both ends" in analyst.page("location").verdict.text()


def test_a_record_is_moved_and_a_conclusion_kept(analyst, new_window):
    page = analyst.window.pages.incidents
    analyst.type_number(page.conclusion, "A tree")
    page.tree.setCurrentItem(page.rows[2])
    analyst.type_number(page.shift, "4")
    assert "moved 4 ms by the analyst" in page.details.text()
    analyst.pick(page.home, "alone")
    again = new_window().open(analyst.window.folder.path).window.pages.incidents
    assert sorted(listed(again)) == ["bad.cfg", "later.cfg", "north.cfg", "south.cfg"]
    assert again.conclusion.text() == "A tree"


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
    page.tree.setCurrentItem(page.rows[1])
    page.tree.setFocus()
    QTest.keyClick(page.tree, Qt.Key.Key_Return)
    assert analyst.settle().window.session.source.path == tmp_path / "a.zip" / "later.cfg"
