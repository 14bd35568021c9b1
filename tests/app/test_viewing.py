import sys
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QLabel, QTableWidget

from desat.app.decimation import Decimator
from desat.app.window.plot.shades import shades_of
from desat.core.analysis import analyse
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.records.record import StatusChannel
from desat.core.review.model import Trace
from desat.core.review.traces import Traces
from desat.resources import DEMO_RECORD
from tests.app.analyst import LEFT, NO_KEYS, cells
from tests.builders import CFG, files, record_of


def test_a_record_opens_on_its_fault_with_saturated_currents_first(analyst):
    start_ms, end_ms = analyst.plot.window_ms()
    assert -60 < start_ms < 0 < 120 < end_ms
    assert analyst.layout == [[0], [1], [2], [3], [4, 5, 6], [7, 8, 9]]
    assert analyst.scene.status == (Trace(0), Trace(1))
    assert analyst.summary("Event").startswith("Three-phase fault")
    picture, rebuilt = analyst.picture(), 400 * analyst.channels[0].values[320 + 124]

    def lightness_near(time_ms, value):
        at = analyst.point(time_ms, 0, 0) + QPoint(0, round(lane.y_of(value) - lane.top))
        return [picture.pixelColor(at + QPoint(x, y)).lightness() for x in range(-3, 4) for y in range(-2, 3)]

    lane = analyst.lane(0)
    assert min(lightness_near(31, rebuilt)) < (110 if sys.platform == "win32" else 80)  # paler under Wine
    assert 200 < np.median(lightness_near(31, rebuilt / 2)) < 250  # shaded
    assert min(lightness_near(-15, rebuilt / 2)) == 255


def test_a_dense_trace_is_drawn(new_window, tmp_path):
    write(record_of(10_000, VA=np.sin(np.arange(100_000) / 30)), tmp_path / "r.cfg")
    analyst = new_window().open(tmp_path / "r.cfg")
    analyst.press("Ctrl+0")
    picture, at = analyst.picture(), analyst.point(7000, 0, 0.3)
    # A cycle is two pixels wide, so one of any two columns holds a stroke.
    assert min(picture.pixelColor(at + QPoint(x, 0)).lightness() for x in (0, 1)) < 200


def test_wheel_pan_box_zoom_and_fit(analyst):
    fault = analyst.plot.window_ms()
    analyst.wheel(analyst.point(50), 3)
    zoomed = analyst.plot.window_ms()
    assert np.ptp(zoomed) == pytest.approx(0.8**3 * np.ptp(fault))
    analyst.drag(analyst.point(65, 2), analyst.point(45, 2))
    assert analyst.plot.window_ms() == pytest.approx(np.add(zoomed, 20), abs=1)
    analyst.click_tool("zoom")
    lane = analyst.lane(1)
    boxed = lane.value_at(0.3 * lane.height) - lane.value_at(0.7 * lane.height)
    analyst.drag(analyst.point(60, 1, 0.3), analyst.point(90, 1, 0.7))
    assert analyst.plot.window_ms() == pytest.approx((60, 90), abs=1)
    assert analyst.lane(1).high - analyst.lane(1).low == pytest.approx(boxed, rel=0.1)
    analyst.press("Ctrl+0")
    assert analyst.plot.window_ms() == pytest.approx((-80, 279.75))
    analyst.press("F")
    assert analyst.plot.window_ms() == pytest.approx(fault)


def test_the_overview_moves_the_window(analyst):
    analyst.wheel(analyst.point(20), 8)
    overview, before = analyst.plot.overview, analyst.plot.window_ms()
    analyst.click(overview.viewport(), QPoint(overview.width() * 3 // 4, 15))
    assert np.mean(analyst.plot.window_ms()) == pytest.approx(190, abs=4)
    assert np.ptp(analyst.plot.window_ms()) == pytest.approx(np.ptp(before))


def test_cursors_snap_and_feed_the_table(analyst):
    view, table = analyst.window.view, analyst.cursor_table()
    analyst.drag(analyst.point(analyst.plot.handles.cursors[0].value(), 2), analyst.point(52, 2))
    assert analyst.plot.handles.cursors[0].value() == pytest.approx(view.cursors[0] / 4 - 80)
    assert view.cursors[0] == pytest.approx(528, abs=2)
    at = view.cursors[0] + 81
    analyst.press("1", "Right", "Shift+Right")
    assert view.cursors[0] == at
    recorded, corrected = analyst.scene.analysis.record.analog[0].values, analyst.channels[0].values
    rms = [np.sqrt(np.mean(signal[at - 79 : at + 1] ** 2)) for signal in (recorded, corrected)]
    assert cells(table, 0)[2] == f"{0.4 * rms[0]:.4g} → {0.4 * rms[1]:.4g} kA"
    analyst.press("U")
    assert cells(table, 0)[1:3] == [f"{recorded[at]:.4g} → {corrected[at]:.4g} A", f"{rms[0]:.4g} → {rms[1]:.4g} A"]
    assert cells(table, 10)[:2] == ["Trip", "on"]
    QTest.keySequence(table, QKeySequence("Ctrl+C"))
    copied = QApplication.clipboard().text().splitlines()
    assert ("fault.cfg" in copied[0], "12:00:00.15" in copied[0], copied[2].split("\t")) == (
        True,
        True,
        cells(table, 0),
    )
    analyst.press("2", "End", "1", "Home")
    assert "Δ 359.75 ms = 17.99 cycles" in analyst.window.workbench.cursors.times.text()
    QTest.mouseDClick(analyst.plot.canvas.viewport(), LEFT, NO_KEYS, analyst.point(10, 2))
    QTest.mouseRelease(analyst.plot.canvas.viewport(), LEFT, NO_KEYS, analyst.point(10, 2))
    assert view.cursors[0] == pytest.approx(360, abs=2)


def test_keys_and_clicks_select_segments(analyst):
    segments, panel = analyst.channels[0].segments, analyst.review_panel()
    analyst.press("N", "N")
    assert analyst.scene.segment is segments[1]
    assert analyst.plot.window_ms()[0] == pytest.approx(analyst.scene.ms(segments[1].start_s) - 25)
    for phrase in ("follows the core's flux", "% RMS, at 90 % confidence", "Time to saturate"):
        assert phrase in panel.details.toPlainText()
    assert "X/R" not in panel.details.toPlainText()
    analyst.tick(panel.show_fit)
    assert "X/R" in panel.details.toPlainText()
    analyst.press("P")
    assert analyst.scene.segment is segments[0]
    analyst.click(analyst.plot.canvas.viewport(), analyst.point(22, 1))
    assert analyst.scene.segment is analyst.channels[1].segments[0]
    analyst.click(panel.tree.viewport(), panel.tree.visualItemRect(panel.tree.topLevelItem(0).child(2)).center())
    assert analyst.scene.segment is segments[2]


def test_overlay_and_optional_traces(analyst):
    analyst.press("O")
    assert analyst.layout == [[0, 1, 2, 3], [4, 5, 6], [7, 8, 9]]
    for action in analyst.window.menus.traces.values():
        analyst.choose_in_menu(action.parent(), action)
    shown = {items.lane.title[0][0]: items.lane.curves for items in analyst.plot.stack.lanes}
    recorded = analyst.scene.analysis.record.analog[0].values
    assert shown["IA: CT error"][0].data.values == pytest.approx(analyst.channels[0].values - recorded)
    assert np.nanmax(shown["IA: saturation probability"][0].data.values) > 0.95
    assert np.nanmax(shown["IA: estimated flux"][0].data.values) == pytest.approx(1, abs=0.01)
    assert shown["IA: phasor magnitude"][1].data.values[700] == pytest.approx(56 / np.sqrt(2), rel=0.03)
    assert shown["IA/B/C:"][4].data.values[700] == pytest.approx(56 / np.sqrt(2), rel=0.03)
    analyst.wheel(analyst.point(20), -3, Qt.KeyboardModifier.ShiftModifier)
    assert analyst.plot.scroll_bar.value() > 0
    trip = analyst.plot.stack.shown_bars[0]
    on_bar = analyst.plot.canvas.mapFromScene(analyst.plot.box.mapViewToScene(QPointF(100, trip.top + 16)))
    assert analyst.picture().pixelColor(on_bar).lightness() < 200  # the status bars stay in view


def test_the_ct_panel(analyst):
    panel = analyst.side("ct")
    missing, flux = panel.plot.getPlotItem().items[0].getData()
    assert flux[missing > 8].min() > 0.85
    analyst.type_into(panel.form, accuracy_class="C200", burden_ohm="1,9")
    assert analyst.window.session.investigation.ct_data(1).burden_ohm == 1.9
    assert all(
        phrase in panel.text.toPlainText()
        for phrase in ("160 V", "Knee-point voltage for this fault", "By the stated knee")
    )


def test_phasors_show_currents_with_their_voltages(analyst):
    analyst.window.view.move_cursor(1, 320 + 160)
    panel = analyst.side("phasors")
    rows = {own[0]: own[1:] for own in (cells(panel.table, row) for row in range(panel.table.rowCount()))}
    assert panel.heading.text() == "The cycle before cursor 2, at 40.0 ms"
    assert (rows["VA"][0][-5:], "kA and" in panel.scales.text()) == ("∠0.0°", True)
    analyst.pick(panel.reference, "IA")
    assert cells(panel.table, 0)[2].endswith("∠0.0°")


def test_events_are_filtered_and_move_the_cursor(analyst):
    bench = analyst.window.workbench
    analyst.show_tab(bench.readings, bench.events)
    assert "Three-phase fault, " in cells(bench.events.table, 0)[4]
    QTest.keyClicks(bench.events.filter, "trip")
    assert [cells(bench.events.table, row)[:2] for row in range(2)] == [["52.0", ""], ["168.0", "+116.0"]]
    analyst.click(
        bench.events.table.viewport(), bench.events.table.visualItemRect(bench.events.table.item(1, 0)).center()
    )
    assert analyst.window.view.cursor_s() == pytest.approx(0.248)


def test_a_huge_channel_list_is_searched_and_ticked(new_window, demo, tmp_path):
    record = demo.record
    flags = tuple(StatusChannel(f"Bit {n}", np.arange(1440) > (2000 if n % 100 else 400)) for n in range(750))
    spare = tuple(replace(record.analog[7], name=f"Spare {n}") for n in range(90))
    write(replace(record, analog=record.analog + spare, status=flags), tmp_path / "big.cfg")
    analyst = new_window().open(tmp_path / "big.cfg")
    panel = analyst.window.workbench.channels
    assert {own.channel % 100 for own in analyst.scene.status} == {0}
    assert panel.analog[Trace(0)].text(1).endswith("corrected")
    analyst.press("Ctrl+F")
    QTest.keyClicks(panel.search, "bit 749")
    assert [k for k, item in panel.status.items() if not item.isHidden()] == [Trace(749)]
    box = panel.tree.visualItemRect(panel.status[Trace(749)])
    analyst.click(panel.tree.viewport(), QPoint(2 * panel.tree.indentation() + 10, box.center().y()))
    assert analyst.plot.stack.bars[-1].lane.key == "Bit 749"


def test_warnings_header_and_encoding(new_window, tmp_path):
    analyst = new_window().open(files(tmp_path, CFG.replace("IA", "Prąd").encode("cp1250"), hdr="<b>the header</b>"))
    analyst.click(analyst.window.banner.warnings)
    details = analyst.window.workbench.details.built
    assert "a guess" in details.text.toPlainText()
    assert "<b>the header</b>" in details.text.toPlainText()
    analyst.pick(details.encoding, "cp866")
    assert analyst.scene.analysis.record.analog[0].name == "Pr╣d"
    analyst.pick(details.frequency, "60 Hz")
    assert analyst.scene.analysis.frequency_hz == 60


def test_markup_in_names_stays_text(new_window, demo, tmp_path):
    name = "<img src=x><b>IA"
    write(replace(demo.record, analog=(replace(demo.record.analog[0], name=name),)), tmp_path / "r.cfg")
    analyst = new_window().open(tmp_path / "r.cfg")
    analyst.review_panel()
    analyst.page("what_if")
    labels = [label for label in analyst.window.findChildren(QLabel) if name in label.text()]
    assert labels
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in labels)
    assert name in analyst.window.workbench.review.details.toPlainText()
    assert "<img" not in analyst.window.workbench.channels.analog[Trace(0)].toolTip(0)


def test_a_record_of_status_channels_opens_on_every_page(new_window, demo, tmp_path):
    write(replace(demo.record, analog=()), tmp_path / "r.cfg")
    analyst = new_window().open(tmp_path / "r.cfg")
    window = analyst.window
    assert analyst.summary("Currents") == "Not judged"
    for at in range(window.workbench.side.count()):
        analyst.show_tab(window.workbench.side, window.workbench.side.widget(at))
    assert analyst.page("circuits").table.rowCount() == 0
    assert analyst.offered() == ["What happened", "Currents", "Report"]


def test_theme_layout_and_recent_files_are_remembered(analyst, new_window, demo_file):
    window = analyst.window
    analyst.command("dark")
    assert analyst.picture().pixelColor(1, 1).lightness() < 60
    analyst.press("F8")
    window.workbench.setSizes([330, 700, 330])
    width = window.workbench.sizes()[0]
    wide = analyst.plot.width()
    analyst.press("F8")
    assert analyst.plot.width() > wide + 300
    window.close()
    again = new_window()
    assert QApplication.palette().window().color().lightness() < 60
    recent = again.window.welcome.recent
    again.click(recent.viewport(), recent.visualItemRect(recent.item(0)).center())
    assert again.window.session.source.path == demo_file
    assert again.window.workbench.sizes()[0] == pytest.approx(width, abs=3)
    assert again.window.workbench.side.isHidden()


def test_the_welcome_page_and_the_shortcut_list(new_window):
    analyst = new_window()
    enabled = {name for name, action in analyst.window.menus.actions.items() if action.isEnabled()}
    assert enabled == {
        "open",
        "advanced",
        "folder",
        "motor_demo",
        "demo",
        "transformer_demo",
        "relay_demo",
        "quit",
        "dark",
        "shortcuts",
        "about",
        "lines",
        "miles",
        "template",
        "appendix",
    }
    analyst.click(analyst.window.welcome.buttons[2])
    assert "Simulated" in analyst.window.windowTitle()
    analyst.press("F1")
    table = analyst.window.findChild(QDialog).findChild(QTableWidget)
    keys = [cells(table, row)[0] for row in range(table.rowCount())]
    assert "Ctrl+E" in keys
    assert len(keys) == len(set(keys))


def test_decimation_keeps_every_peak_across_rates_and_gaps():
    rng = np.random.default_rng(0)
    time_s = np.concatenate([np.arange(150_000) / 1e4, 15 + np.arange(50_000) / 1e3])
    values = rng.normal(size=len(time_s))
    spikes = np.arange(1234, len(values), 9973)
    values[spikes], values[spikes + 1] = 100 + np.arange(len(spikes)), np.nan
    for window in ((0, 65), (3, 14), (14, 30)):
        at, shown = Decimator(time_s, values).visible(*window, 800)
        assert len(shown) <= 1600
        for spike in spikes[(time_s[spikes] > window[0]) & (time_s[spikes] < window[1])]:
            assert np.abs(at[shown == values[spike]] - time_s[spike]).min() < 1.5 * np.ptp(window) / 800


def test_a_tail_is_shaded_more_faintly_than_the_saturation_before_it():
    series = Traces(analyse(read(DEMO_RECORD)), (), (), "P")[Trace(0)]
    last = series.correction.segments[-1]
    strength = {span: error for (_, error), span in shades_of(series)}
    (head,), (tail,) = ([own for own in strength if at in own] for at in (last.start_s, last.end_s))
    assert head[1] == tail[0]
    assert strength[head] > 0.1 > 0.03 > strength[tail]
