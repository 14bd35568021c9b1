import shutil
import threading
import xml.etree.ElementTree as ElementTree

import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from desat.app.cli.commands import run
from desat.app.window.state import session
from desat.core.records.formats.reader import read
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
    try:
        entering = QDragEnterEvent(QPointF(5, 5), *details)
    except TypeError:  # older Qt takes whole pixels
        entering = QDragEnterEvent(QPoint(5, 5), *details)
    QApplication.sendEvent(analyst.window, entering)
    QApplication.sendEvent(analyst.window, QDropEvent(QPointF(5, 5), *details))
    assert analyst.settle().scene.analysis.record.station == "Station"


def test_a_bad_file_gets_a_message_and_the_open_record_stays(analyst, tmp_path):
    analyst.open(files(tmp_path, "nonsense", stem="bad"))
    assert "bad.cfg" in analyst.dismiss_message()
    assert analyst.channels[0].status == "corrected"


def test_the_command_line_repeats_the_windows_export_from_its_review(analyst, demo_file, tmp_path, new_window):
    analyst.press("N", "N", "R")
    QTest.keyClicks(analyst.page("hand_over").notes, "Second pulse in doubt")
    analyst.will_answer("Export", tmp_path / "window.cfg")
    analyst.press("Ctrl+E", "Ctrl+S")
    assert "IA (recorded)" in [channel.name for channel in read(tmp_path / "window.cfg").analog]
    assert run(["correct", str(demo_file), "--review", str(review_path(demo_file)), "--out", str(tmp_path)]) == 0
    for suffix in (".cfg", ".dat", ".hdr"):
        assert (tmp_path / f"fault_desat{suffix}").read_bytes() == (tmp_path / f"window{suffix}").read_bytes()
    again = new_window().open(demo_file)
    assert again.channels[0].segments[1].status == "rejected"
    assert again.page("hand_over").notes.toPlainText() == "Second pulse in doubt"
    assert not again.window.isWindowModified()


def test_an_export_asks_before_replacing_and_never_replaces_the_source(analyst, demo_file, tmp_path):
    analyst.will_answer("Export", tmp_path / "out.cfg")
    analyst.press("Ctrl+E")
    first = (tmp_path / "out.dat").read_bytes()
    analyst.will_answer("Export", tmp_path / "out.cfg", "Cancel")
    analyst.press("N", "R", "Ctrl+E")
    assert (tmp_path / "out.dat").read_bytes() == first
    analyst.will_answer("Export", tmp_path / "out.cfg", "Replace")
    analyst.press("Ctrl+E")
    assert (tmp_path / "out.dat").read_bytes() != first
    analyst.will_answer("Export", files(tmp_path))
    analyst.press("Ctrl+E")
    assert "a record that desat did not export" in analyst.dismiss_message()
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
    assert analyst.plot.stack.lanes
    analyst.click(analyst.window.activity.cancel)
    assert "did not finish" in analyst.summary("Event")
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


def test_a_picture_is_of_the_page_in_front_with_every_lane_whole(analyst, tmp_path):
    analyst.window.resize(1366, 560)
    assert analyst.settle().plot.scroll_bar.maximum() > 0
    analyst.press("Ctrl+Shift+C")
    assert QApplication.clipboard().image().height() > 2 * (analyst.plot.stack.height + 60)
    QApplication.clipboard().clear()
    analyst.will_answer(tmp_path / "plot.png")
    analyst.command("picture")
    assert QImage(str(tmp_path / "plot.png")).width() == 2 * analyst.plot.canvas.width()
    analyst.page("differential")
    analyst.will_answer(tmp_path / "plot.svg")
    analyst.command("picture")
    text = "".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    assert ("fault.cfg" in text, "Restraining current" in text) == (True, True)


def test_a_copy_of_a_record_never_writes_to_the_first_ones_review(analyst, new_window, demo_file, tmp_path):
    twin = shutil.copytree(demo_file.parent, tmp_path / "twin") / demo_file.name
    analyst.press("N", "R", "Ctrl+S")
    assert analyst.window.banner.review_in_use.text() == "Review: fault.desat-review.json"
    first, other = review_path(demo_file).read_bytes(), new_window().open(twin)
    assert other.channels[0].segments[0].status == "corrected"
    other.will_answer(review_path(demo_file))
    other.command("open_review")
    assert "a copy's review, evidence/fault" in other.window.banner.review_in_use.text()
    other.press("N", "N", "R", "Ctrl+S")
    other.will_answer(review_path(demo_file), "Replace")
    other.command("save_as")
    assert "never writes to another record's review" in other.dismiss_message()
    assert (review_path(demo_file).read_bytes(), review_path(twin).read_text().count('"reject"')) == (first, 2)
