"""Stacked lanes on one time axis, in milliseconds from the trigger."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import pyqtgraph as pg
from PySide6.QtCore import QPoint, QPointF, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGraphicsView, QGridLayout, QScrollBar, QWidget

from desat.app.window.plot.gestures import GestureBox
from desat.app.window.plot.handles import Handles
from desat.app.window.plot.lane_mover import LaneMover
from desat.app.window.plot.lane_painter import LanePainter
from desat.app.window.plot.lanes import Lanes
from desat.app.window.plot.legend import Legend
from desat.app.window.plot.marks import Marks
from desat.app.window.plot.overview import Overview
from desat.app.window.plot.stack import LaneStack, LaneTitles
from desat.app.window.state.editor import Editor
from desat.app.window.state.view import View
from desat.core.correction.results import Segment
from desat.core.review.model import Trace

_AXIS_WIDTH, _SCROLL_STEP = 62, 20


class Waveforms(QWidget):
    menu_requested = Signal(float, QPoint)
    """Seconds from the first sample, and where on the screen."""

    def __init__(self, view: View, editor: Editor) -> None:
        super().__init__()
        self._view, self._editor, self.builder = view, editor, Lanes(self)
        self._selection: object = None
        self._zoomed: dict[str, tuple[float, float]] = {}
        self._ready = False
        self.box = GestureBox()
        self.canvas = pg.PlotWidget(viewBox=self.box, enableMenu=False)
        self.canvas.hideButtons()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.getAxis("left").setWidth(_AXIS_WIDTH)
        self.canvas.getAxis("left").setStyle(tickLength=-3)
        self.canvas.getAxis("left").setToolTip(
            "Drag a lane here to move it, onto another to merge them, or by its foot to resize it"
        )
        self.canvas.getAxis("bottom").enableAutoSIPrefix(False)
        self.canvas.getAxis("bottom").setStyle(maxTickLevel=1)
        self.stack, self._legend = LaneStack(self.box), Legend()
        self._titles = LaneTitles(self.box, self.stack)
        self.ticks: list[tuple[float, str]] | None = None
        self.canvas.getPlotItem().layout.addItem(self._legend, 4, 0, 1, 3)
        self.marks, plot = Marks(self.box), self.canvas.getPlotItem()
        plot.layout.removeItem(plot.getAxis("top"))
        plot.layout.addItem(self.marks, 1, 1)
        self.handles, self.mover = Handles(self.box, self.stack, view, editor), LaneMover(view, self.stack)
        self.overview, self.scroll_bar = Overview(), QScrollBar(Qt.Orientation.Vertical)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.scroll_bar.setSingleStep(_SCROLL_STEP)
        grid = self._grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        grid.addWidget(self.canvas, 0, 0)
        grid.addWidget(self.scroll_bar, 0, 1)
        grid.addWidget(self.overview, 1, 0, 1, 2)
        view.changed.connect(self._on_view_changed)
        view.zoom_requested.connect(self._zoom_to)
        self.builder.computed.connect(self._lay_out)
        self.box.sigResized.connect(self._lay_out)
        self.box.sigXRangeChanged.connect(self._draw)
        self.box.clicked.connect(self._select_at)
        self.box.cursor_placed.connect(lambda which, point: self.handles.place_cursor(which, point.x()))
        self.box.menu_requested.connect(self._on_menu)
        self.box.box_drawn.connect(self._zoom_to_box)
        self.box.span_drawn.connect(self._add_segment)
        self.box.scrolled.connect(self._on_scrolled)
        self.box.axis_dragged.connect(self.mover.drag)
        self.scroll_bar.valueChanged.connect(self._scroll)
        self.overview.window_moved.connect(self.box.setXRange)

    def window_ms(self) -> tuple[float, float]:
        start_ms, end_ms = self.box.viewRange()[0]
        return start_ms, end_ms

    def zoom(self, factor: float) -> None:
        self.box.scaleBy(x=factor)

    def lane_of(self, trace: Trace | None) -> LanePainter | None:
        return next((drawn for drawn in self.stack.lanes if trace in drawn.lane.traces), None)

    def _on_view_changed(self) -> None:
        scene, self._ready = self._view.scene, False
        record = scene.analysis.record
        self.canvas.setBackground(scene.colours.ground)
        for side in ("left", "bottom"):
            self.canvas.getAxis(side).setPen(scene.colours.rule)
            self.canvas.getAxis(side).setTextPen(scene.colours.faint)
        start_ms, end_ms = map(scene.ms, scene.traces.span_s)
        span_ms, self.box.tool = end_ms - start_ms or 1.0, scene.tool
        self.box.setLimits(xMin=start_ms, xMax=start_ms + span_ms, minXRange=min(4 * span_ms / len(record.time_s), 1))
        self._legend.describe(scene)
        self.marks.describe(scene)
        self._ready, before = True, {drawn.lane.key for drawn in self.stack.lanes}
        self._lay_out()
        selected = self.lane_of(scene.selected)
        self.overview.show_record(scene, selected.lane if selected else None)
        added = [drawn for drawn in self.stack.lanes if drawn.lane.key not in before]
        selection = (id(record), scene.selected, scene.segment_s)
        if wanted := (selected if selection != self._selection else added[0] if len(added) == 1 else None):
            bottom = round(wanted.top + wanted.height - self.stack.room)
            self.scroll_bar.setValue(min(max(self.scroll_bar.value(), bottom), round(wanted.top)))
        self._selection = selection

    def _lay_out(self) -> None:
        if not self._ready:
            return
        scene, stack = self._view.scene, self.stack
        stack.lay_out(scene, *self.builder.of(scene))
        self.scroll_bar.setRange(0, max(round(stack.height - stack.room), 0))
        self.scroll_bar.setPageStep(round(stack.room))
        self.scroll_bar.setVisible(self.scroll_bar.maximum() > 0)
        self._scroll()
        self.handles.attach(self.lane_of(scene.selected))

    def _on_scrolled(self, pixels: int, y: float) -> None:
        if y > self.scroll_bar.value() + self.stack.room:
            self.stack.scroll_bars(1 if pixels > 0 else -1)
            self._draw()
        else:
            self.scroll_bar.setValue(self.scroll_bar.value() + pixels)

    def _scroll(self) -> None:
        self.box.setYRange(self.scroll_bar.value(), self.scroll_bar.value() + max(self.box.height(), 1))
        self._draw()
        self.handles.follow_lane()

    def _draw(self) -> None:
        if not self._ready:
            return
        (start_ms, end_ms), scene = self.window_ms(), self._view.scene
        window = scene.seconds(start_ms), scene.seconds(end_ms), max(int(self.box.width()), 50)
        if (ticks := self.stack.prepare(window, self._zoomed)) != self.ticks:
            self.ticks = ticks
            self.canvas.getAxis("left").setTicks([ticks])
        self.box.updateMatrix()  # left for the paint, it would ask for a second one
        self.overview.show_window(start_ms, end_ms)

    def _zoom_to(self, start_s: float, end_s: float) -> None:
        self._zoomed.clear()
        self.box.setXRange(self._view.scene.ms(start_s), self._view.scene.ms(end_s))
        self._draw()

    def _zoom_to_box(self, start: QPointF, end: QPointF) -> None:
        lane = self.stack.lane_at(start.y())
        if lane and lane is self.stack.lane_at(end.y()) and abs(start.y() - end.y()) > 12:
            low, high = sorted(lane.value_at(point.y()) for point in (start, end))
            self._zoomed[lane.lane.key] = low, high
        self.box.setXRange(*sorted((start.x(), end.x())))

    def _select_at(self, point: QPointF) -> None:
        """Select the segment at a point.

        In a shared lane that is the selected trace's if it has one there, else any.
        """
        self.setFocus()
        scene, lane = self._view.scene, self.stack.lane_at(point.y())

        def segment_of(trace: Trace) -> Segment | None:
            return None if trace.record else scene.segment_at(trace.channel, scene.seconds(point.x()))

        if lane and lane.lane.traces:
            trace = max(lane.lane.traces, key=lambda trace: (bool(segment_of(trace)), trace == scene.selected))
            if (trace, segment_of(trace), False) != (scene.selected, scene.segment, scene.whole):
                self._view.select(trace, segment_of(trace))

    def _on_menu(self, point: QPointF, screen: QPointF) -> None:
        self._select_at(point)
        self.menu_requested.emit(self._view.scene.seconds(point.x()), screen.toPoint())

    def _add_segment(self, start: QPointF, end: QPointF) -> None:
        scene, lane = self._view.scene, self.stack.lane_at(start.y())
        if lane and lane.lane.channels:
            index = next((k for k in lane.lane.channels if k == scene.channel), lane.lane.channels[0])
            self._editor.add_segment(index, scene.seconds(start.x()), scene.seconds(end.x()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        view, record = self._view, self._view.scene.analysis.record
        sample = view.cursors[view.active_cursor]
        direction = {Qt.Key.Key_Left.value: -1, Qt.Key.Key_Right.value: 1}.get(event.key(), 0)
        if direction and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            sample = record.nearest_sample(record.time_s[sample] + direction / view.scene.analysis.frequency_hz)
        elif event.key() in (Qt.Key.Key_Home, Qt.Key.Key_End):
            sample = 0 if event.key() == Qt.Key.Key_Home else len(record.time_s) - 1
        elif direction:
            sample += direction
        else:
            super().keyPressEvent(event)
            return
        view.move_cursor(view.active_cursor, sample)
        self.reveal_cursor()

    def reveal_cursor(self) -> None:
        (start_ms, end_ms), at_ms = self.window_ms(), self._view.scene.ms(self._view.cursor_s())
        if not start_ms <= at_ms <= end_ms:
            self.box.translateBy(x=at_ms - (start_ms + end_ms) / 2)

    @contextmanager
    def whole(self) -> Iterator[list[QGraphicsView]]:
        """Yield the canvas, made tall enough for a picture of every lane."""
        size, scrolled = self.canvas.size(), self.scroll_bar.value()
        self._grid.setEnabled(False)
        try:
            self._resize_canvas(size + QSize(0, math.ceil(self.stack.hidden_height)))
            yield [self.canvas]
        finally:
            self._resize_canvas(size)
            self._grid.setEnabled(True)
            self.scroll_bar.setValue(scrolled)

    def _resize_canvas(self, size: QSize) -> None:
        self.canvas.resize(size)
        self.canvas.getPlotItem().layout.activate()
