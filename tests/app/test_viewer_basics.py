"""Harmonics, the R-X diagram, the Advanced switch, the themes, and what the lanes say of saturation."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QLabel, QTabBar

from desat.app.cli.commands import run
from desat.core.records.formats.writer import write
from desat.resources import MOTOR_DEMO
from tests.app.analyst import cells
from tests.stations import LINE, channels, cts, line_fault, record_with, recorded, waves


def test_the_harmonics_table_has_values_and_the_thd(new_window, tmp_path):
    third = 0.2 * np.sqrt(2) * np.cos(3 * 2 * np.pi * np.arange(800) / 40)
    write(record_with(channels("V{}", waves(1) + third, "V", (100, 1))), tmp_path / "r.cfg")
    analyst = new_window().open(tmp_path / "r.cfg")
    table = analyst.side("harmonics").table
    rows = {cells(table, row)[0]: cells(table, row)[1:3] for row in range(table.rowCount())}
    assert (rows["1"], rows["3"], rows["THD"]) == (["100 V", "100.0"], ["20 V", "20.0"], ["", "20"])


def test_the_correction_lowers_the_thd_in_the_table(analyst):
    analyst.press("N")
    analyst.window.view.move_cursor(0, analyst.scene.segment.samples.stop)
    _, _, recorded_thd, _, corrected_thd = cells(analyst.side("harmonics").table, 0)
    assert float(corrected_thd) < float(recorded_thd) / 2


def test_the_rx_diagram_needs_no_replay_and_follows_the_cursor(new_window, tmp_path):
    write(recorded(line_fault("AG", 0.5, ohm=0.01).local, cts(14))[0], tmp_path / "r.cfg")
    analyst = new_window().open(tmp_path / "r.cfg")
    analyst.window.session.change_review(line=LINE)
    page = analyst.page("impedance")
    assert {loop: box.isChecked() for loop, box in page.boxes.items() if box.isChecked()} == {"AG": True}
    page.slider.setValue(250)
    assert analyst.window.view.cursors[0] == 250
    as_recorded, corrected = (rows[0, page.loci.at(0.125)] for rows in page.loci.cases.values())
    assert corrected.imag == pytest.approx(20, rel=0.1)
    assert abs(as_recorded) > 1.15 * abs(corrected)  # the underreach
    before = page.plot.grab().toImage()
    analyst.tick(page.boxes["AB"])
    assert (page.table.rowCount(), page.plot.grab().toImage() == before) == (6, False)


def test_advanced_controls_are_hidden_until_asked_for_and_the_choice_is_kept(new_window, demo_file):
    analyst = new_window(is_advanced=False).open(demo_file)
    slider = analyst.review_panel().sensitivity
    assert not slider.isVisible()
    analyst.command("advanced")
    assert slider.isVisible()
    assert new_window(is_advanced=False).open(demo_file).review_panel().sensitivity.isVisible()


def test_a_change_of_theme_reaches_every_page(analyst):
    analyst.page("overcurrent")
    for is_dark in (True, False):
        analyst.command("dark")
        widgets = [*analyst.window.pages.findChildren(QLabel), *analyst.window.pages.findChildren(QTabBar)]
        assert {own.palette().color(QPalette.ColorRole.WindowText).lightness() > 128 for own in widgets} == {is_dark}


def test_a_trace_that_leaves_its_lane_is_cut_off_and_marked(analyst):
    def arrowheads():
        return [shape for shape in analyst.lane(0).shapes if shape.smooth and not shape.is_trace]

    assert not arrowheads()
    analyst.click_tool("zoom")
    analyst.drag(analyst.point(0, 0, 0.45), analyst.point(80, 0, 0.7))
    lane = analyst.lane(0)
    assert arrowheads()
    assert min(shape.path.boundingRect().top() for shape in lane.shapes if shape.is_trace) < lane.top - 5


def test_a_segment_drawn_over_healthy_samples_is_the_analysts(analyst):
    analyst.drag(analyst.point(45, 2), analyst.point(58, 2), Qt.KeyboardModifier.ShiftModifier)
    told = analyst.review_panel().details.toPlainText()
    assert "Drawn by the analyst. desat found no saturation here." in told
    assert "The CT saturated" not in told


def test_a_motor_start_has_one_row_for_each_channel(new_window):
    analyst = new_window().open(MOTOR_DEMO)
    tree = analyst.review_panel().tree
    rows = [tree.topLevelItem(at) for at in range(tree.topLevelItemCount())]
    assert len(rows) == len(analyst.scene.analysis.with_status("corrected"))
    assert sum(row.childCount() for row in rows) > 2 * len(rows)
    assert not any(row.isExpanded() for row in rows)


def test_a_reopened_export_says_that_it_is_corrected(new_window, demo_file, tmp_path):
    assert run(["correct", str(demo_file), "--out", str(tmp_path / "out")]) == 0
    assert new_window().open(next((tmp_path / "out").glob("*.cfg"))).summary("Currents") == "Already corrected by desat"
