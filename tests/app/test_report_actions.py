"""What the analyst adds to a report, and printing."""

import pytest
from pypdf import PdfReader
from PySide6.QtPrintSupport import QPrinter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from desat.app.window import printing
from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.review.stored import load_review, review_path
from desat.resources import TRANSFORMER_DEMO
from tests.app.test_summary import pages_of, squeezed
from tests.stations import TABLE, three_records


def saved_report(analyst, path):
    analyst.will_answer(path)
    analyst.click_tool("report")
    return PdfReader(path).pages


def text_of(pages):
    return squeezed("".join(page.extract_text() for page in pages))


def captioned(text):
    def reply(dialog):
        QTest.keyClicks(dialog.findChild(QLineEdit), text)
        dialog.accept()

    return reply


def printing_to(path):
    def reply(dialog):
        printer = dialog.printer()
        dialog.done(1)
        printer.setOutputFormat(QPrinter.OutputFormat.PdfFormat)
        printer.setOutputFileName(str(path))

    return reply


def test_the_title_and_the_checker_are_printed_and_saved(analyst, demo_file, tmp_path):
    assert "Checkedby" not in text_of(saved_report(analyst, tmp_path / "plain.pdf"))
    page = analyst.page("hand_over")
    QTest.keyClicks(page.title_field, "Trip of line 7")
    QTest.keyClicks(page.checker, "The checker")
    first = text_of(saved_report(analyst, tmp_path / "r.pdf")[:1])
    assert first.startswith("Tripofline7")
    assert first.index("Signed:") < first.index("CheckedbyThechecker:")
    analyst.press("Ctrl+S")
    review = load_review(review_path(demo_file)).review
    assert (review.title, review.checker) == ("Trip of line 7", "The checker")


def test_a_view_becomes_a_figure_and_can_be_removed(analyst, tmp_path):
    before = sum(len(page.images) for page in saved_report(analyst, tmp_path / "plain.pdf"))
    analyst.will_answer(captioned("The early cycles"))
    analyst.command("add_figure")
    pages = saved_report(analyst, tmp_path / "r.pdf")
    assert (".Theearlycycles" in text_of(pages), sum(len(page.images) for page in pages)) == (True, before + 1)
    analyst.click(analyst.page("hand_over").remove_figure)
    assert analyst.window.session.review.figures == ()


def test_a_figure_whose_caption_is_cancelled_is_not_added(analyst):
    analyst.will_answer("Cancel")
    analyst.command("add_figure")
    assert analyst.window.session.review.figures == ()


@pytest.mark.parametrize("command", ["print_report", "print_view"])
def test_printing_with_no_printer_says_so(analyst, monkeypatch, command):
    monkeypatch.setattr(printing, "HAS_NATIVE_DIALOG", True)
    monkeypatch.setattr(printing.QPrinterInfo, "availablePrinterNames", list)
    analyst.command(command)
    assert "No printer is installed" in analyst.dismiss_message()


@pytest.mark.skipif(printing.HAS_NATIVE_DIALOG, reason="a test cannot answer the system's own print dialog")
@pytest.mark.parametrize(("command", "is_report"), [("print_report", True), ("print_view", False)])
def test_the_report_and_the_view_are_printed(analyst, tmp_path, command, is_report):
    analyst.will_answer(printing_to(tmp_path / "paper.pdf"))
    analyst.command(command)
    pages = PdfReader(tmp_path / "paper.pdf").pages
    assert (len(pages) > 1, "Signed:" in text_of(pages), bool(pages[0].images)) == (is_report, is_report, True)


def test_the_report_lists_every_input_in_five_pages(new_window, tmp_path):
    analyst = new_window().open(TRANSFORMER_DEMO)
    session = analyst.window.session
    tried = session.review.trying(WhatIf(accuracy_class="C200", burden_ohm=2)).trying(WhatIf(3))
    session.change_review(
        cts=((3, CtData(burden_ohm=6.4)),), what_if=tried.what_if, what_ifs_tried=tried.what_ifs_tried
    )
    analyst.press("N", "R")
    pages = saved_report(analyst, tmp_path / "r.pdf")
    inputs = text_of(pages).rpartition("Inputs")[2]
    for words in (session.source.sha256, "burden6.4Ω", "SLP1=", "reject", "C200", "3timesthekneevoltage"):
        assert words.casefold() in inputs.casefold()
    assert len(pages) <= 5


def test_a_line_faults_report_has_both_ends_and_the_fault_resistance(qapp, tmp_path):
    folder, table = three_records(tmp_path / "night"), tmp_path / "lines.csv"
    table.write_text(TABLE)
    text = "".join(pages_of(tmp_path, folder / "north.cfg", folder / "south.cfg", "--lines", table))
    assert all(words in text for words in ("Faultresistance:", "Linkedrecordsouth.cfg", "Linedata"))
