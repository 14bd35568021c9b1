"""Paint the lanes. One graphics item draws them all in pixels: an item for each trace is too slow to pan."""

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPainterPath, QPen

from desat.app.decimation import Decimator
from desat.app.ticks import round_ticks
from desat.app.window.plot import looks
from desat.app.window.plot.lanes import Lane
from desat.app.window.view import Scene
from desat.core.arrays import Floats
from desat.core.findings.figures import number

_TITLE_HEIGHT, _BOTTOM_MARGIN = 13, 4
# Wide or smoothed pens take a hundred times longer on dense traces.
_SMOOTH_POINTS, _SMOOTH_INK_PIXELS = 1500, 6000
_MOST_DOTS = 300
_NO_PEN, _NO_BRUSH = QPen(Qt.PenStyle.NoPen), QBrush()

Points = tuple[Floats, Floats]
"""Seconds from the first sample, and values."""


class Shape(NamedTuple):
    path: QPainterPath
    pen: QPen = _NO_PEN
    brush: QBrush = _NO_BRUSH
    smooth: bool = False


class LanePainter:
    def __init__(self, lane: Lane, scene: Scene, top: float, height: float) -> None:
        self.lane, self.top, self.height = lane, top, height
        self.low, self.high = -1.0, 1.0
        self.shapes: list[Shape] = []
        self._scene, self._window = scene, (0.0, 1.0, 1)
        self._segment = scene.segment if scene.channel in lane.channels else None
        self._spans = [
            (s.start_s, s.end_s, s.status) for k in lane.channels for s in scene.analysis.channels[k].segments
        ]
        self._spans += [(*span, "corrected") for index in lane.channels for span in scene.earlier.get(index, ())]

    def y_of(self, values: Floats | float) -> Floats:
        span = self.height - _TITLE_HEIGHT - _BOTTOM_MARGIN
        y = self.top + _TITLE_HEIGHT + (self.high - values) * (span / (self.high - self.low))
        return np.minimum(np.maximum(y, self.top), self.top + self.height)

    def value_at(self, y: float) -> float:
        share = (y - self.top - _TITLE_HEIGHT) / (self.height - _TITLE_HEIGHT - _BOTTOM_MARGIN)
        return self.high - share * (self.high - self.low)

    def _x_of(self, time_s: Any) -> Any:
        start_s, end_s, pixels = self._window
        return (time_s - start_s) * (pixels / (end_s - start_s))

    def prepare(self, window: tuple[float, float, int], limits: tuple[float, float] | None) -> list[tuple[float, str]]:
        """Work out the shapes for a span of seconds and a width in pixels. Returns the lane's axis ticks."""
        self._window, colours = window, self._scene.colours
        points = []
        for trace in self.lane.traces:
            time_s, values = trace.data.visible(*window)
            points.append((time_s + trace.skew_s, values * trace.factor))
        if self.lane.is_status:
            self.shapes = [self._rule(self.top + self.height - 1), self._status_bars(*points[0])]
            return []
        workings = self._workings()
        self.low, self.high = limits or self.lane.limits or _limits([values for _, values in points + workings[:1]])
        self.shapes = [
            Shape(
                self._boxes([(a, b) for a, b, own in self._spans if own == status], 1),
                brush=looks.shading(colours, status),
            )
            for status in {status for _, _, status in self._spans}
        ]
        self.shapes += [
            self._rule(y) for y in (self.top + self.height, *[float(self.y_of(0.0))] * (self.low < 0 < self.high))
        ]
        self.shapes += self._working_shapes(workings) if workings else []
        for trace, trace_points in zip(self.lane.traces, points, strict=True):
            self.shapes.append(self._curve(trace_points, trace.colour, looks.DASHES if trace.is_corrected else ()))
        return [
            (float(self.y_of(tick)), number(tick))
            for tick in round_ticks(self.low, self.high, max(self.height / 19, 2.6))
        ]

    def _rule(self, y: float) -> Shape:
        path = QPainterPath(QPointF(0, y))
        path.lineTo(self._window[2], y)
        return Shape(path, looks.stroke(self._scene.colours.rule, 0))

    def _boxes(self, spans: list[tuple[float, float]], inset: int) -> QPainterPath:
        path, (start_s, end_s, _) = QPainterPath(), self._window
        path.setFillRule(Qt.FillRule.WindingFill)
        for first_s, last_s in spans:
            if first_s <= end_s and start_s <= last_s:
                left, right = self._x_of(max(first_s, start_s)), self._x_of(min(last_s, end_s))
                path.addRect(left, self.top + inset, max(right - left, 1), self.height - 2 * inset + 1)
        return path

    def _status_bars(self, time_s: Floats, values: Floats) -> Shape:
        edges = np.flatnonzero(np.diff(values, prepend=0, append=0)).reshape(-1, 2)
        bars = self._boxes(time_s[np.minimum(edges, len(time_s) - 1)].tolist(), 2)
        return Shape(bars, brush=QBrush(looks.translucent(self._scene.colours.phase("C"), 120)))

    def _curve(self, points: Points, colour: str, dashes: tuple[float, ...] = ()) -> Shape:
        x, y = self._x_of(points[0]), self.y_of(points[1])
        known = np.isfinite(y)
        count = int(np.count_nonzero(known))
        path = (
            pg.arrayToQPath(x, y, "all" if count == len(y) else "finite", finiteCheck=count < len(y))
            if count
            else QPainterPath()
        )
        smooth = bool(count < _SMOOTH_POINTS and np.abs(np.diff(y[known])).sum() < _SMOOTH_INK_PIXELS)
        return Shape(path, looks.stroke(colour, 1.4 if smooth else 0, dashes), smooth=smooth)

    def _workings(self) -> list[Points]:
        """The selected segment's estimate and band edges; then its fit and the samples that the fit rests on."""
        scene, segment = self._scene, self._segment
        if segment is None or segment.event is None or scene.channel is None:
            return []
        event, record = segment.event, scene.analysis.record
        channel = record.analog[scene.channel]
        signals = [(segment.samples, segment.rebuilt + side * segment.band) for side in (0, -1, 1)]
        if len(event.fitted):
            trusted = np.where(event.trusted, channel.values[event.samples], np.nan)
            signals += [(event.samples, event.fitted), (event.samples, trusted)]
        reduced = (Decimator(record.time_s[samples], values).visible(*self._window) for samples, values in signals)
        return [(time_s + channel.skew_us * 1e-6, values * scene.factor(scene.channel)) for time_s, values in reduced]

    def _working_shapes(self, workings: list[Points]) -> list[Shape]:
        estimate, (time_s, lower), (_, upper), *fit = workings
        colours = self._scene.colours
        outline = self._x_of(np.concatenate([time_s, time_s[::-1]])), self.y_of(np.concatenate([lower, upper[::-1]]))
        shapes = [Shape(pg.arrayToQPath(*outline), brush=looks.band(colours))]
        if self._segment and self._segment.status != "corrected":
            shapes.append(self._curve(estimate, colours.status("review"), looks.DASHES))
        if fit:
            (time_s, trusted), dots = fit[1], QPainterPath()
            dots.setFillRule(Qt.FillRule.WindingFill)
            known = np.flatnonzero(np.isfinite(trusted))
            known = known[:: len(known) // _MOST_DOTS + 1]
            for x, y in zip(self._x_of(time_s[known]).tolist(), self.y_of(trusted[known]).tolist(), strict=True):
                dots.addRect(x - 1.5, y - 1.5, 3, 3)
            shapes += [self._curve(fit[0], colours.cursor, looks.DOTS), Shape(dots, brush=QBrush(colours.ink))]
        return shapes

    def paint(self, painter: QPainter) -> None:
        for shape in self.shapes:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, shape.smooth)
            painter.setPen(shape.pen)
            painter.setBrush(shape.brush)
            painter.drawPath(shape.path)
        font, x = painter.font(), 3.0
        font.setBold(self._scene.channel in self.lane.channels)
        painter.setFont(font)
        for text, colour in self.lane.title:
            box = QRectF(x, self.top + 1, painter.fontMetrics().horizontalAdvance(text) + 7, 16)
            if text and not self.lane.is_status:
                painter.fillRect(box.adjusted(-2, 1, -2, -1), looks.translucent(self._scene.colours.ground, 190))
            painter.setPen(colour)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)
            x = box.right()


class LaneStack(pg.GraphicsObject):
    """Fills a view box whose vertical unit is the pixel."""

    def __init__(self, box: pg.ViewBox) -> None:
        super().__init__(box)
        self._box = box
        self._shown: list[LanePainter] = []
        self.setZValue(-1)

    def show_lanes(self, shown: list[LanePainter]) -> None:
        self.prepareGeometryChange()
        self._shown = shown
        self.update()

    def boundingRect(self) -> QRectF:
        return self._box.rect()

    def paint(self, painter: QPainter, *unused: Any) -> None:
        painter.translate(0, -self._box.viewRange()[1][0])
        for lane in self._shown:
            lane.paint(painter)


def _limits(signals: list[Floats]) -> tuple[float, float]:
    low = min(float(np.fmin.reduce(values, initial=np.inf)) for values in signals)
    high = max(float(np.fmax.reduce(values, initial=-np.inf)) for values in signals)
    if not low < high:
        return (low - abs(low) - 1, high + abs(high) + 1) if low == high else (-1.0, 1.0)
    return low, high
