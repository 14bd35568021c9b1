"""Arranging lanes, and what can be added to them: calculated channels and other records."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialogButtonBox

from desat.core.records.formats.writer import write
from desat.core.review.model import Trace
from desat.core.review.traces import FORMULAS
from tests.app.analyst import LEFT, cells


def on_axis(analyst, channel, depth):
    return QPoint(30, analyst.point(0, channel, depth).y())


def test_a_set_shares_one_scale_whose_labels_do_not_overprint(analyst):
    assert len({(analyst.lane(k).low, analyst.lane(k).high) for k in range(3)}) == 1
    assert min(np.diff([y for y, _ in analyst.plot.ticks])) >= 11
    assert {text.split()[-1] for _, text in analyst.plot.ticks} <= {"0", "kA", "kV"}


def test_dragging_the_axis_moves_merges_and_resizes(analyst, new_window, demo_file):
    analyst.drag(on_axis(analyst, 2, 0.5), on_axis(analyst, 0, 0.1))
    assert analyst.layout[:3] == [[2], [0], [1]]
    analyst.drag(on_axis(analyst, 1, 0.5), on_axis(analyst, 0, 0.5))
    assert analyst.layout[:3] == [[2], [0, 1], [3]]
    analyst.drag(on_axis(analyst, 7, 0.5), on_axis(analyst, 2, 0.5))
    assert [7, 8, 9] in analyst.layout  # volts and amperes never share an axis
    before, foot = analyst.lane(2).height, on_axis(analyst, 2, 1)
    analyst.drag(foot, foot + QPoint(0, 50))
    assert analyst.lane(2).height == pytest.approx(before + 50, abs=2)
    analyst.press("Ctrl+S")
    assert new_window().open(demo_file).scene.lanes == analyst.scene.lanes


def test_the_lane_keys(analyst):
    analyst.press("Ctrl+Down", "M")
    assert analyst.layout[:2] == [[1, 0], [2]]
    analyst.press("Shift+M", "Ctrl+Up")
    assert analyst.layout[:3] == [[0], [1], [2]]
    analyst.press("H")
    assert analyst.layout[0] == [1]


def test_a_calculated_channel_is_drawn_both_ways_and_can_be_removed(analyst):
    refusals = []

    def fill_in(dialog):
        for text in ("IA + IX", "IA + [IA remote]"):
            dialog.text.selectAll()
            QTest.keyClicks(dialog.text, text)
            QTest.mouseClick(dialog.buttons.button(QDialogButtonBox.StandardButton.Ok), LEFT)
            refusals.append(dialog.problem.text())

    analyst.will_answer(fill_in)
    analyst.press("Ctrl+K")
    assert "IX" in refusals[0]
    recorded, corrected = (np.abs(own.data.values).max() for own in analyst.lane(Trace(0, FORMULAS)).lane.curves)
    assert corrected < 0.05 * recorded
    tree, item = analyst.window.workbench.channels.tree, analyst.window.workbench.channels.analog[Trace(0, FORMULAS)]
    analyst.will_answer("Remove")
    analyst.click(tree.viewport(), point := tree.visualItemRect(item).center())
    QTest.mouseDClick(tree.viewport(), LEFT, pos=point)
    assert analyst.settle().window.session.review.formulas == ()


def test_another_record_shares_the_time_axis(analyst, demo, tmp_path, new_window, demo_file):
    late = replace(demo.record, start=demo.record.start.later(0.03), trigger=demo.record.trigger.later(0.03))
    write(replace(late, analog=late.analog[4:]), tmp_path / "far.cfg")
    analyst.will_answer(tmp_path / "far.cfg")
    analyst.press("Ctrl+L")
    (row,) = analyst.window.links.rows
    assert analyst.lane(Trace(0, 1)).lane.curves[0].delay_s == pytest.approx(0.03)
    assert "aligns the inceptions" in row.text.text()
    analyst.click(row.by_inception)
    assert analyst.lane(Trace(0, 1)).lane.curves[0].delay_s == pytest.approx(0, abs=0.001)
    analyst.type_number(row.shift, "-30,0")
    table = analyst.cursor_table()
    rows = {own[0]: own[1:] for own in (cells(table, at) for at in range(table.rowCount()))}
    assert rows["2: IA remote"] == rows["IA remote"]
    analyst.press("Ctrl+S")
    assert new_window().open(demo_file).lane(Trace(0, 1)) is not None
    analyst.click(row.remove)
    assert not any(trace.record for trace in analyst.scene.shown)
