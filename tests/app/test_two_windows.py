"""Colleagues share a folder. Nothing that one window has saved is lost by another's save."""

import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from desat.app.report import writing
from desat.core.incident.decisions import FILE_NAME, load_decisions
from desat.core.review.stored import load_review, review_path
from tests.app.test_folder import index_of
from tests.stations import three_records


def note(analyst, text):
    QTest.keyClicks(analyst.page("hand_over").notes, text)


def saved(record):
    return load_review(review_path(record)).review


@pytest.mark.parametrize("was_saved_before", [False, True])
def test_changes_that_do_not_conflict_are_merged(new_window, demo_file, was_saved_before):
    if was_saved_before:
        new_window().open(demo_file).press("Ctrl+S")
    first, second = new_window().open(demo_file), new_window().open(demo_file)
    first.press("N", "R")
    note(first, "Checked")
    first.press("Ctrl+S")
    second.press("N", "N", "R", "Ctrl+S")
    assert (saved(demo_file).edits.notes, len(saved(demo_file).edits.of(0).spans)) == ("Checked", 2)
    assert [segment.status for segment in second.channels[0].segments[:3]] == ["rejected", "rejected", "corrected"]
    assert (second.page("hand_over").notes.toPlainText(), second.window.isWindowModified()) == ("Checked", False)


@pytest.mark.parametrize(
    ("answer", "notes"),
    [("Keep mine", "Second"), ("Keep theirs", "First"), ("Keep both", "First\nSecond"), ("Cancel", "First")],
)
def test_a_conflict_is_put_to_the_analyst(new_window, demo_file, answer, notes):
    first, second = new_window().open(demo_file), new_window().open(demo_file)
    note(first, "First")
    first.press("Ctrl+S")
    note(second, "Second")
    asked = second.will_answer(answer)
    second.press("Ctrl+S")
    assert ("changed the notes" in asked[0], "Theirs: First" in asked[0]) == (True, True)
    assert (saved(demo_file).edits.notes, second.window.isWindowModified()) == (notes, answer == "Cancel")


def test_a_review_that_has_become_a_newer_format_is_kept(analyst, demo_file, tmp_path):
    analyst.press("Ctrl+S")
    newer = review_path(demo_file).read_text().replace('"format_version": 6', '"format_version": 99')
    review_path(demo_file).write_text(newer)
    asked = analyst.will_answer("Save elsewhere", review_path(demo_file), "Replace")
    analyst.press("N", "R", "Ctrl+S")
    assert ("Update desat" in asked[0], "Update desat" in analyst.dismiss_message()) == (True, True)
    assert (review_path(demo_file).read_text(), analyst.window.isWindowModified()) == (newer, True)


def conclude(analyst, name, text):
    page = analyst.window.pages.incidents
    page.tree.setCurrentIndex(index_of(page, name))
    page.conclusion.selectAll()
    QTest.keyClicks(page.conclusion, text)
    QTest.keyClick(page.conclusion, Qt.Key.Key_Return)
    analyst.settle()


def test_two_windows_conclusions_on_a_folder_are_both_kept(new_window, tmp_path):
    folder = three_records(tmp_path / "night")
    first, second = new_window().open(folder), new_window().open(folder)
    conclude(first, "2 records", "Lightning")
    conclude(second, "later.cfg", "A tree")
    assert set(load_decisions(folder / FILE_NAME).conclusions.values()) == {"Lightning", "A tree"}
    first.will_answer("Keep both")
    conclude(first, "later.cfg", "Wind")
    assert set(load_decisions(folder / FILE_NAME).conclusions.values()) == {"Lightning", "A tree Wind"}


@pytest.mark.parametrize("cancels", [False, True])
def test_a_second_report_waits_for_the_first(analyst, tmp_path, monkeypatch, cancels):
    release, real, told = threading.Event(), writing.write_report, []

    def held(*arguments, **options):
        release.wait(30)
        real(*arguments, **options)

    monkeypatch.setattr(writing, "write_report", held)
    analyst.window.documents.saved.connect(told.append)
    for name, action in (("r.pdf", "report"), ("r.docx", "word")):
        analyst.will_answer(tmp_path / name)
        analyst.window.menus.actions[action].trigger()
    if cancels:
        analyst.window.documents.writing.cancel()
    release.set()
    analyst.settle()
    assert ((tmp_path / "r.pdf").exists(), (tmp_path / "r.docx").exists()) == (not cancels, True)
    assert ["cancelled" in message for message in told] == [cancels, False]
