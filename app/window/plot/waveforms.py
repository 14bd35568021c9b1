"""Stacked lanes on one time axis, in milliseconds from the trigger."""

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QKeyEvent, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGridLayout, QScrollBar, QWidget

from desat.app.window.editor import Editor
from desat.app.window.plot.gestures import GestureBox
from desat.app.window.plot.handles import Handles
from desat.app.window.plot.lane_painter import LanePainter, LaneStack
from desat.app.window.plot.lanes import Lane, Lanes
from desat.app.window.plot.legend import Legend
from desat.app.window.plot.overview import Overview
from desat.app.window.view import Scene, View

_LEAST_LANE_HEIGHT = 42
_STATUS_HEIGHT = 19
_AXIS_WIDTH = 54
_PICTURE_SCALE = 2


def _share(lane: Lane, scene: Scene) -> float:
    """Saturated currents get the room."""
    if any(scene.analysis.channels[index].segments for index in lane.channels):
        return 2.2
    return 1.0 if len(lane.channels) == 1 else 1.6


class Waveforms(QWidget):
    menu_requested = Signal(float, QPoint)
    """Seconds from the first sample, and where on the screen."""

    def __init__(self, view: View, editor: Editor) -> None:
        super().__init__()
        self._view, self._editor, self.builder = view, editor, Lanes(self)
        self._selection: object = None
        self.lanes: list[LanePainter] = []
        self._zoomed: dict[str, tuple[float, float]] = {}
        self._ready = False
        self.box = GestureBox()
        self.canvas = pg.PlotWidget(viewBox=self.box, enableMenu=False)
        self.canvas.hideButtons()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.getAxis("left").setWidth(_AXIS_WIDTH)
        self.canvas.getAxis("left").setStyle(hideOverlappingLabels=True)
        self.canvas.getAxis("bottom").enableAutoSIPrefix(False)
        self._stack, self._legend = LaneStack(self.box), Legend()
        self._ticks: list[tuple[float, str]] | None = None
        self.canvas.getPlotItem().layout.addItem(self._legend, 4, 0, 1, 3)
        self.handles = Handles(self.box, view, editor)
        self.overview, self.scroll_bar = Overview(), QScrollBar(Qt.Orientation.Vertical)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        grid = QGridLayout(self)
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
        self.box.scrolled.connect(lambda pixels: self.scroll_bar.setValue(self.scroll_bar.value() + pixels))
        self.scroll_bar.valueChanged.connect(self._scroll)
        self.overview.window_moved.connect(self.box.setXRange)

    def window_ms(self) -> tuple[float, float]:
        start_ms, end_ms = self.box.viewRange()[0]
        return start_ms, end_ms

    def zoom(self, factor: float) -> None:
        self.box.scaleBy(x=factor)

    def lane_of(self, index: int | None) -> LanePainter | None:
        return next((drawn for drawn in self.lanes if index in drawn.lane.channels), None)

    def _on_view_changed(self) -> None:
        scene, self._ready = self._view.scene, False
        record = scene.analysis.record
        self.canvas.setBackground(scene.colours.ground)
        for side in ("left", "bottom"):
            self.canvas.getAxis(side).setPen(scene.colours.rule)
            self.canvas.getAxis(side).setTextPen(scene.colours.faint)
        span_ms = 1000 * record.duration_s or 1.0
        self.box.setLimits(
            xMin=scene.ms(0), xMax=scene.ms(0) + span_ms, minXRange=min(4 * span_ms / len(record.time_s), 1)
        )
        self._legend.describe(scene)
        self._ready, before = True, {drawn.lane.key for drawn in self.lanes}
        self._lay_out()
        selected = self.lane_of(scene.channel)
        self.overview.show_record(scene, selected.lane if selected else None)
        added = [drawn for drawn in self.lanes if drawn.lane.key not in before]
        selection = (id(record), scene.channel, scene.segment_s)
        if wanted := (selected if selection != self._selection else added[0] if len(added) == 1 else None):
            bottom = round(wanted.top + wanted.height - self.box.height())
            self.scroll_bar.setValue(min(max(self.scroll_bar.value(), bottom), round(wanted.top)))
        self._selection = selection

    def _lay_out(self) -> None:
        if not self._ready:
            return
        scene, height = self._view.scene, self.box.height()
        lanes, self.lanes, top = self.builder.of(scene), [], 0.0
        shares = [0.0 if lane.is_status else _share(lane, scene) for lane in lanes]
        # Status bars take at most a quarter of the height before they scroll.
        unit = max(
            (height - min(shares.count(0) * _STATUS_HEIGHT, height / 4)) / (sum(shares) or 1), _LEAST_LANE_HEIGHT
        )
        for lane, share in zip(lanes, shares, strict=True):
            self.lanes.append(LanePainter(lane, scene, top, int(share * unit) or _STATUS_HEIGHT))
            top += self.lanes[-1].height
        self.scroll_bar.setRange(0, max(round(top - height), 0))
        self.scroll_bar.setPageStep(round(height))
        self.scroll_bar.setSingleStep(_STATUS_HEIGHT)
        self.scroll_bar.setVisible(self.scroll_bar.maximum() > 0)
        self._scroll()
        self.handles.attach(self.lane_of(scene.channel))

    def _scroll(self) -> None:
        self.box.setYRange(self.scroll_bar.value(), self.scroll_bar.value() + max(self.box.height(), 1))
        self._draw()
        self.handles.follow_lane()

    def _draw(self) -> None:
        if not self._ready:
            return
        (start_ms, end_ms), (top, bottom) = self.box.viewRange()
        scene = self._view.scene
        window = scene.seconds(start_ms), scene.seconds(end_ms), max(int(self.box.width()), 50)
        shown = [lane for lane in self.lanes if lane.top < bottom and top < lane.top + lane.height]
        ticks = [tick for lane in shown for tick in lane.prepare(window, self._zoomed.get(lane.lane.key))]
        self._stack.show_lanes(shown)
        if ticks != self._ticks:
            self._ticks = ticks
            self.canvas.getAxis("left").setTicks([ticks])
        self.box.updateMatrix()  # left for the paint, it would ask for a second one
        self.overview.show_window(start_ms, end_ms)

    def _zoom_to(self, start_s: float, end_s: float) -> None:
        self._zoomed.clear()
        self.box.setXRange(self._view.scene.ms(start_s), self._view.scene.ms(end_s))
        self._draw()

    def _lane_at(self, point: QPointF) -> LanePainter | None:
        return next((drawn for drawn in self.lanes if drawn.top <= point.y() < drawn.top + drawn.height), None)

    def _zoom_to_box(self, start: QPointF, end: QPointF) -> None:
        lane = self._lane_at(start)
        if lane and lane is self._lane_at(end) and not lane.lane.is_status and abs(start.y() - end.y()) > 12:
            low, high = sorted(lane.value_at(point.y()) for point in (start, end))
            self._zoomed[lane.lane.key] = low, high
        self.box.setXRange(*sorted((start.x(), end.x())))

    def _channel_at(self, point: QPointF) -> int | None:
        """In an overlaid lane: the selected phase if it has a segment there, else any that has."""
        scene, lane = self._view.scene, self._lane_at(point)
        members = lane.lane.channels if lane else ()
        return max(
            members,
            key=lambda k: (bool(scene.segment_at(k, scene.seconds(point.x()))), k == scene.channel),
            default=None,
        )

    def _select_at(self, point: QPointF) -> None:
        self.setFocus()
        scene = self._view.scene
        if (index := self._channel_at(point)) is not None:
            segment = scene.segment_at(index, scene.seconds(point.x()))
            if (index, segment) != (scene.channel, scene.segment):
                self._view.select(index, segment)

    def _on_menu(self, point: QPointF, screen: QPointF) -> None:
        self._select_at(point)
        self.menu_requested.emit(self._view.scene.seconds(point.x()), screen.toPoint())

    def _add_segment(self, start: QPointF, end: QPointF) -> None:
        scene, lane = self._view.scene, self._lane_at(start)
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
        (start_ms, end_ms), at_ms = self.window_ms(), view.scene.ms(record.time_s[view.cursors[view.active_cursor]])
        if not start_ms <= at_ms <= end_ms:
            self.box.translateBy(x=at_ms - (start_ms + end_ms) / 2)

    def picture(self) -> QImage:
        image = QImage(self.canvas.size() * _PICTURE_SCALE, QImage.Format.Format_RGB32)
        self._render(image)
        return image

    def png(self) -> bytes:
        buffer = QBuffer()
        self.picture().save(buffer, "PNG")  # type: ignore[call-overload]
        return bytes(buffer.data().data())

    def svg(self) -> bytes:
        buffer, generator = QBuffer(), QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setSize(self.canvas.size())
        generator.setViewBox(self.canvas.rect())
        generator.setResolution(self.logicalDpiX())
        self._render(generator)
        return bytes(buffer.data().data())

    def _render(self, device: QImage | QSvgGenerator) -> None:
        with QPainter(device) as painter:
            area = QRectF(0, 0, device.width(), device.height())
            painter.fillRect(area, self._view.colours.ground)
            self.canvas.scene().prepareForPaint()
            self.canvas.scene().render(painter, area, QRectF(self.canvas.rect()))
