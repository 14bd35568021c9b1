import threading
import xml.etree.ElementTree as ElementTree

import pytest
from pypdf import PdfReader
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from desat.app.cli.commands import run
from desat.app.window import session
from desat.core import read
from desat.core.review.stored import review_path
from tests.app.analyst import LEFT, NO_KEYS
from tests.builders import files


def test_opening_by_dialog_and_by_dropping(new_window, demo_file, tmp_path):
    analyst = new_window()
    analyst.will_answer(demo_file)
    analyst.press("Ctrl+O")
    assert analyst.channels[0].status == "corrected"
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(str(files(tmp_path).with_suffix(".dat")))])
    details = (Qt.DropAction.CopyAction, dropped, LEFT, NO_KEYS)
    QApplication.sendEvent(analyst.window, QDragEnterEvent(QPointF(5, 5), *details))
    QApplication.sendEvent(analyst.window, QDropEvent(QPointF(5, 5), *details))
    assert analyst.settle().scene.analysis.record.station == "Station"


def test_a_bad_file_gets_a_message_and_the_open_record_stays(analyst, tmp_path):
    analyst.open(files(tmp_path, "nonsense", stem="bad"))
    assert "bad.cfg" in analyst.dismiss_message()
    assert analyst.channels[0].status == "corrected"


def test_the_command_line_repeats_the_windows_export_from_its_review(analyst, demo_file, tmp_path, new_window):
    bench = analyst.window.workbench
    analyst.press("N", "N", "R")
    analyst.show_tab(bench.side, bench.details)
    QTest.keyClicks(bench.details.notes, "Second pulse in doubt")
    analyst.will_answer("Export", tmp_path / "window.cfg")
    analyst.press("Ctrl+E", "Ctrl+S")
    assert "IA (recorded)" in [channel.name for channel in read(tmp_path / "window.cfg").analog]
    assert run(["correct", str(demo_file), "--review", str(review_path(demo_file)), "--out", str(tmp_path)]) == 0
    for suffix in (".cfg", ".dat", ".hdr"):
        assert (tmp_path / f"fault_desat{suffix}").read_bytes() == (tmp_path / f"window{suffix}").read_bytes()
    again = new_window().open(demo_file)
    assert again.channels[0].segments[1].status == "rejected"
    assert again.window.workbench.details.notes.toPlainText() == "Second pulse in doubt"
    assert not again.window.isWindowModified()


def test_an_export_asks_before_replacing_and_never_replaces_the_source(analyst, demo_file, tmp_path):
    (tmp_path / "out.dat").write_text("mine")
    analyst.will_answer("Export", tmp_path / "out.cfg", "Cancel")
    analyst.press("Ctrl+E")
    assert (tmp_path / "out.dat").read_text() == "mine"
    analyst.will_answer("Export", tmp_path / "out.cfg", "Replace")
    analyst.press("Ctrl+E")
    assert len(read(tmp_path / "out.cfg").time_s) == 1440
    analyst.will_answer("Export", demo_file)
    analyst.press("Ctrl+E")
    assert "never overwritten" in analyst.dismiss_message()


def test_closing_with_unsaved_edits_asks_first(analyst, demo_file):
    analyst.press("N", "R")
    analyst.will_answer("Cancel")
    analyst.press("Ctrl+Q")
    assert analyst.window.isVisible()
    analyst.will_answer("Save")
    analyst.press("Ctrl+Q")
    assert not analyst.window.isVisible()
    assert '"reject"' in review_path(demo_file).read_text()


def test_a_damaged_review_is_reported_and_kept(new_window, demo_file, tmp_path):
    review_path(demo_file).write_text("{ half")
    analyst = new_window().open(demo_file)
    assert "damaged" in analyst.dismiss_message()
    analyst.will_answer(tmp_path / "elsewhere.json")
    analyst.press("N", "R", "Ctrl+S")
    assert review_path(demo_file).read_text() == "{ half"
    assert new_window().open(demo_file).channels[0].segments[0].status == "rejected"


@pytest.fixture
def slow(monkeypatch):
    """Holds each analysis, off the GUI thread, until it is released or cancelled."""
    release, real = threading.Event(), session.analyse

    def held(record, edits, *, previous, progress):
        assert threading.current_thread() is not threading.main_thread()
        while not release.wait(0.01):
            progress(0.4)
        return real(record, edits)

    monkeypatch.setattr(session, "analyse", held)
    return release


def start_slowly(analyst, path):
    analyst.window.open_path(path)
    analyst.qtbot.waitUntil(lambda: analyst.window.activity.bar.value() == 40)


def test_an_analysis_shows_progress_and_can_be_cancelled_and_repeated(new_window, demo_file, slow):
    analyst = new_window()
    start_slowly(analyst, demo_file)
    assert analyst.plot.lanes
    analyst.click(analyst.window.activity.cancel)
    assert "did not finish" in analyst.window.finding.text()
    assert not analyst.window.menus.actions["export"].isEnabled()
    slow.set()
    analyst.press("F5")
    assert analyst.channels[0].status == "corrected"


def test_opening_or_quitting_in_mid_analysis_is_safe(new_window, demo_file, slow, tmp_path):
    analyst = new_window()
    start_slowly(analyst, demo_file)
    assert analyst.window.close()
    analyst = new_window()
    start_slowly(analyst, demo_file)
    analyst.window.open_path(files(tmp_path))
    slow.set()
    assert len(analyst.settle().channels) == 2


def test_an_unexpected_error_keeps_the_edits(analyst, monkeypatch):
    monkeypatch.setattr(session, "analyse", lambda *arguments, **options: 1 / 0)
    analyst.press("N", "R")
    assert "edits are still here" in analyst.dismiss_message()
    monkeypatch.undo()
    analyst.press("F5")
    assert analyst.channels[0].segments[0].status == "rejected"


def test_copying_and_saving_the_plot(analyst, tmp_path):
    analyst.press("Ctrl+Shift+C")
    assert QApplication.clipboard().image().size() == analyst.plot.canvas.size() * 2
    QApplication.clipboard().clear()
    for name in ("plot.png", "plot.svg"):
        analyst.will_answer(tmp_path / name)
        analyst.choose_in_menu(analyst.window.menuBar().actions()[0].menu(), analyst.window.menus.actions["picture"])
    assert QImage(str(tmp_path / "plot.png")).size() == analyst.plot.canvas.size() * 2
    assert "corrected" in "".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())


def test_the_replays_reach_the_report(analyst, demo_file, tmp_path):
    window, page = analyst.window, analyst.window.differential
    analyst.show_tab(window.pages, page)
    assert (page.remote.currentText(), page.replay.corrected.trip_s) == ("IA remote", None)
    assert page.verdict.text().startswith("Trips as recorded")
    analyst.type_number(page.pickup, "90")
    assert page.verdict.text().startswith("Restrains as recorded")
    analyst.type_number(page.pickup, "2")
    analyst.will_answer(demo_file)
    analyst.pick(page.source, "Another record…")
    analyst.pick(page.remote, "IA remote")
    analyst.click(page.invert, QPoint(6, page.invert.height() // 2))
    assert "trips when corrected" in page.verdict.text()
    analyst.show_tab(window.pages, window.overcurrent)
    analyst.pick(window.overcurrent.curve, "IEC extremely inverse")
    analyst.type_number(window.overcurrent.pickup, "1.5")
    analyst.type_number(window.overcurrent.dial, "0.3")
    assert window.overcurrent.replay.delay_s > 0
    analyst.will_answer(tmp_path / "report.pdf")
    analyst.click_tool("report")
    text = "".join(PdfReader(tmp_path / "report.pdf").pages[0].extract_text().split())
    assert all("".join(p.verdict.text().split()) in text for p in (page, window.overcurrent))


def test_folder_triage_sorts_and_opens(new_window, demo_file):
    files(demo_file.parent, stem="quiet")
    files(demo_file.parent, "broken", stem="bad")
    analyst = new_window().open(demo_file.parent)
    table, header = analyst.window.triage.table, analyst.window.triage.table.horizontalHeader()
    assert [table.item(row, 3).text().split()[-1] for row in range(3)] == ["error", "corrected", "skipped"]
    analyst.click(header.viewport(), QPoint(header.sectionPosition(4) + 20, 8))
    assert table.item(2, 0).text() == "fault.cfg"
    point = table.visualItemRect(table.item(2, 0)).center()
    analyst.click(table.viewport(), point)
    QTest.mouseDClick(table.viewport(), LEFT, NO_KEYS, point)
    assert analyst.settle().window.session.source.path == demo_file
