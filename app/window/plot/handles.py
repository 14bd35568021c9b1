"""The things that can be dragged: cursors, the selected segment's edges, and stage boundaries."""

import pyqtgraph as pg
from PySide6.QtCore import Qt

from desat.app.window.plot.lane_painter import TITLE_HEIGHT, LanePainter
from desat.app.window.plot.looks import translucent
from desat.app.window.plot.stack import LaneStack
from desat.app.window.state.editor import Editor
from desat.app.window.state.scene import Scene
from desat.app.window.state.view import View

_MOST_BOUNDARIES = 60


def _make_movable(line: pg.InfiniteLine, movable: bool) -> None:
    """Let a line be dragged only with the Edit tool, so that panning cannot change a result."""
    line.setMovable(movable)
    line.setCursor(Qt.CursorShape.SizeHorCursor) if movable else line.unsetCursor()


class Handles:
    def __init__(self, box: pg.ViewBox, stack: LaneStack, view: View, editor: Editor) -> None:
        self._box, self._stack, self._view, self._editor = box, stack, view, editor
        self._lane: LanePainter | None = None
        self.boundaries: list[pg.InfiniteLine] = []
        self.trigger = self._line(pg.InfiniteLine(0), 5)
        self.cursors = [
            self._line(
                pg.InfiniteLine(movable=True, label=name, labelOpts={"position": 1.0, "anchors": [(0, 1), (0, 1)]}), 30
            )
            for name in ("1", "2")
        ]
        self.window = self._line(pg.PlotCurveItem(), 5)
        self.region = self._line(pg.LinearRegionItem(brush=pg.mkBrush(None), hoverBrush=pg.mkBrush(None)), 40)
        # Only the edges move, so a drag inside the segment still pans.
        self.region.movable = False
        self.region.hide()
        self.region.sigRegionChangeFinished.connect(self._on_resized)
        for which, cursor in enumerate(self.cursors):
            cursor.sigDragged.connect(lambda line, which=which: self.place_cursor(which, line.value()))
        for line in self.cursors:
            line.setCursor(Qt.CursorShape.SizeHorCursor)
        view.cursors_moved.connect(self._show_cursors)

    def _line(self, item: pg.GraphicsObject, depth: int) -> pg.GraphicsObject:
        item.setZValue(depth)
        self._box.addItem(item, ignoreBounds=True)
        return item

    def place_cursor(self, which: int, time_ms: float) -> None:
        scene = self._view.scene
        self._view.move_cursor(which, scene.analysis.record.nearest_sample(scene.seconds(time_ms)))

    def attach(self, lane: LanePainter | None) -> None:
        """Put the handles in the lane that shows the selected channel."""
        scene, self._lane = self._view.scene, lane
        colours, segment = scene.colours, scene.segment
        self.trigger.setPen(pg.mkPen(colours.faint, style=Qt.PenStyle.DashDotLine))
        for line in self.boundaries:
            self._box.removeItem(line)
        self.boundaries = []
        # A sound channel's stages matter only to one who edits them.
        if lane and scene.channel is not None and (scene.tool == "edit" or _is_worked_on(scene, scene.channel)):
            for at in scene.analysis.channels[scene.channel].boundaries_s[: _MOST_BOUNDARIES * scene.is_advanced]:
                self.boundaries.append(self._boundary(scene.channel, at))
        self.trigger.setVisible(scene.analysis.record.has_trigger)
        self.region.setVisible(bool(lane and segment))
        if segment:
            self.region.blockSignals(True)
            self.region.setRegion((scene.ms(segment.start_s), scene.ms(segment.end_s)))
            self.region.blockSignals(False)
            for edge in self.region.lines:
                edge.setPen(pg.mkPen(colours.status(segment.status), width=2))
                edge.setHoverPen(pg.mkPen(colours.ink, width=3))
                _make_movable(edge, scene.tool == "edit")
        self.follow_lane()

    def _boundary(self, index: int, at_s: float) -> pg.InfiniteLine:
        scene = self._view.scene
        pen, hover = pg.mkPen(scene.colours.ink, style=Qt.PenStyle.DotLine), pg.mkPen(scene.colours.ink, width=3)
        line = self._line(pg.InfiniteLine(scene.ms(at_s), pen=pen, hoverPen=hover), 20)
        line.addMarker("o", 0.06, 6)
        _make_movable(line, scene.tool == "edit")
        line.setToolTip("Stage boundary. Drag it with the Edit tool; right-click to remove it.")
        line.sigPositionChangeFinished.connect(
            lambda moved: self._editor.move_boundary(index, at_s, scene.seconds(moved.value()))
        )
        return line

    def follow_lane(self) -> None:
        """Fit the handles to their lane.

        Lines take their extent as a share of the view, which scrolling changes.
        """
        top, bottom = self._box.viewRange()[1]
        if self._lane:
            span = [
                min(max(y - top, 0), self._stack.room) / (bottom - top)
                for y in (self._lane.top + TITLE_HEIGHT, self._lane.top + self._lane.height)
            ]
            for item in (self.region, *self.boundaries):
                item.setSpan(*span)
            for line in (*self.region.lines, *self.boundaries):
                line.viewTransformChanged()  # a line does not notice a new span by itself
        self._show_cursors()

    def _show_cursors(self) -> None:
        scene = self._view.scene
        times_ms = [scene.ms(float(scene.analysis.record.time_s[sample])) for sample in self._view.cursors]
        for which, (cursor, time_ms) in enumerate(zip(self.cursors, times_ms, strict=True)):
            style = Qt.PenStyle.SolidLine if which == self._view.active_cursor else Qt.PenStyle.DashLine
            cursor.setPen(pg.mkPen(scene.colours.cursor, style=style))
            cursor.setHoverPen(pg.mkPen(scene.colours.cursor, width=3))
            cursor.label.setColor(scene.colours.cursor)
            cursor.setValue(time_ms)
        # The cycle that phasors and RMS are taken over.
        end_ms, y = times_ms[self._view.active_cursor], self._box.viewRange()[1][0] + 1
        pen = pg.mkPen(translucent(scene.colours.cursor, 150), width=3)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        self.window.setData([end_ms - 1000 / scene.analysis.frequency_hz, end_ms], [y, y], pen=pen)

    def _on_resized(self) -> None:
        self._editor.resize_segment(*map(self._view.scene.seconds, self.region.getRegion()))


def _is_worked_on(scene: Scene, index: int) -> bool:
    return bool(scene.analysis.channels[index].segments) or scene.analysis.edits.of(index).boundaries_s is not None
