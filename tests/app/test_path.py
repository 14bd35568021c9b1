"""The steps of the analyst's path: the story, the cure, and what is handed over."""

import csv
import io
import zipfile

import docx
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from desat.app.cli.commands import run
from desat.app.window.controls.widgets import fill_table, read_only_table
from desat.core.records.formats.reader import read
from desat.core.records.formats.spreadsheet import csv_bytes
from desat.core.records.formats.writer import write
from desat.resources import TRANSFORMER_DEMO
from tests.stations import line_fault, recorded, renamed, stamped, three_records


def test_a_clean_record_has_no_review_panel_but_takes_any_ct(new_window, tmp_path):
    write(recorded(line_fault().local)[0], tmp_path / "r.cfg")
    analyst = new_window().open(tmp_path / "r.cfg")
    assert analyst.offered() == ["What happened", "Currents", "Protection", "CT sizing", "Report"]
    assert analyst.window.workbench.side.isHidden()
    page = analyst.page("what_if")
    assert "Enter a class or a knee" in page.verdict.text()
    analyst.type_into(page.form, burden_ohm="4", accuracy_class="C20")
    assert page.verdict.text().startswith("Simulated with a C20 CT, a burden of 4 Ω")
    assert page.plots == [page.plot]


def test_a_mark_leads_to_the_evidence_and_the_event_can_be_renamed(analyst, demo_file, new_window):
    marks, events = analyst.plot.marks, analyst.window.workbench.events
    point = analyst.plot.canvas.mapFromScene(marks.mapToScene(marks.placed()[0][0].center()))
    analyst.click(analyst.plot.canvas.viewport(), point)
    assert events.evidence.text() == f"Evidence: {analyst.scene.analysis.timeline.main.evidence}"
    analyst.pick(events.kind, "disturbance")
    analyst.press("Ctrl+S")
    assert new_window().open(demo_file).summary("Event").startswith("Disturbance")
    events.table.selectRow(0)
    analyst.click(events.dismiss)
    assert not marks.marks
    analyst.press("Ctrl+Z", "Ctrl+Z")
    assert [mark.name for _, _, mark in marks.marks] == ["three-phase fault"]


def test_the_slider_replays_the_protection_and_the_export_is_marked(new_window, tmp_path):
    analyst = new_window().open(TRANSFORMER_DEMO)
    page = analyst.page("what_if")
    assert "SEL-787: trips" in page.verdict.text()
    assert "times the knee voltage" in page.advice.text()
    QTest.keyClick(page.slider, Qt.Key.Key_End)
    assert "SEL-787: does not trip" in analyst.settle().page("what_if").verdict.text()
    analyst.type_into(page.form, margin="-2")
    assert page.verdict.text().startswith("Not applied.")
    analyst.type_into(page.form, margin="2")
    analyst.will_answer(tmp_path / "other.cfg")
    analyst.command("export_what_if")
    assert read(tmp_path / "other_simulated.cfg").station.startswith("SIMULATED")


def test_any_plot_can_be_copied(analyst):
    plot = analyst.side("ct").plot
    QApplication.clipboard().clear()
    at = QPoint(60, 40)
    QApplication.sendEvent(plot.viewport(), QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, plot.mapToGlobal(at)))
    (menu,) = (own for own in analyst.window.findChildren(QMenu) if own.isVisible())
    analyst.click(menu, menu.actionGeometry(menu.actions()[0]).center())
    assert QApplication.clipboard().image().width() == 2 * plot.width()


def word_report(tmp_path, *arguments):
    assert run(["report", *map(str, arguments), "--out", str(tmp_path / "report.docx")]) == 0
    document = docx.Document(tmp_path / "report.docx")
    return document, [(own.style.name, own.text) for own in document.paragraphs]


def test_a_word_report_has_real_headings_tables_and_captions(qapp, tmp_path):
    document, paragraphs = word_report(tmp_path, TRANSFORMER_DEMO)
    assert paragraphs[0][0] == "Title"
    assert {("Heading 2", "Recommended actions"), ("Heading 1", "Protection: SEL-787")} <= set(paragraphs)
    figures = [text for style, text in paragraphs if style == "Caption" and text.startswith("Figure")]
    assert len(figures) == len(document.inline_shapes) > 2
    assert document.tables[0].cell(0, 1).text == TRANSFORMER_DEMO.name


def test_an_incident_is_reported_on_a_template_that_lacks_the_styles(qapp, tmp_path, capsys):
    template, saved = docx.Document(), io.BytesIO()
    template.sections[0].header.paragraphs[0].text = "Our utility"
    for name in ("Caption", "Table Grid", "Heading 2"):
        template.styles[name].delete()
    template.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(tmp_path / "ours.dotx", "w") as target:
        for part in source.namelist():
            target.writestr(part, source.read(part).replace(b"document.main+xml", b"template.main+xml"))
    folder = three_records(tmp_path / "night")
    document, paragraphs = word_report(
        tmp_path, folder / "north.cfg", folder / "south.cfg", "--template", tmp_path / "ours.dotx"
    )
    assert document.sections[0].header.paragraphs[0].text == "Our utility"
    assert {("Title", "Incident report: North and South"), ("Heading 1", "What happened")} <= set(paragraphs)
    assert run(["report", str(folder), "--out", str(tmp_path / "all.pdf")]) == 1
    assert "a report is of one incident, and here are 2" in capsys.readouterr().err


def test_a_file_that_is_no_template_is_named(qapp, tmp_path, capsys):
    (tmp_path / "ours.dotx").write_text("hello")
    arguments = ["--out", str(tmp_path / "r.docx"), "--template", str(tmp_path / "ours.dotx")]
    assert run(["report", str(TRANSFORMER_DEMO), *arguments]) == 1
    assert "ours.dotx: is not a Word document" in capsys.readouterr().err


def test_a_control_character_in_a_name_does_not_stop_a_word_report(qapp, tmp_path):
    write(stamped(renamed(recorded(line_fault().local)[0], ["I\x07A <b>"]), "North"), tmp_path / "r.cfg")
    assert any("A <b>" in text for _, text in word_report(tmp_path, tmp_path / "r.cfg")[1])


@pytest.mark.parametrize("name", ["x;=3+3", "=1", "a\t+1", 'x;"@y'])
def test_a_name_never_becomes_a_formula(qapp, name):
    table = read_only_table(["Name", "ms"])
    fill_table(table, [[name, "-8.4"]])
    table.copy()
    texts = csv_bytes([[name]], False).decode(), QApplication.clipboard().text()
    cells = [
        cell
        for text in texts
        for mark in ",;\t"
        for row in csv.reader(io.StringIO(text), delimiter=mark)
        for cell in row
    ]
    assert [cell for cell in cells if cell.strip('" ')[:1] in tuple("=+-@")] == ["-8.4"]


def test_an_incidents_other_records_do_not_displace_the_relays_own_zone(new_window):
    analyst = new_window().open(TRANSFORMER_DEMO.parent)
    analyst.window.documents.open_incident(analyst.window.folder.findings.accounts[1])
    assert "by 82 % RMS" in analyst.settle().page("account").cross_check_words.text()
    assert "110 kV" in analyst.page("differential").replay.relay.description
