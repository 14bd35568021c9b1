"""Paint the lanes. One graphics item draws them all in pixels: an item for each trace is too slow to pan."""

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath, QPen

from desat.app.decimation import Decimator
from desat.app.ticks import round_ticks
from desat.app.window.plot import looks
from desat.app.window.plot.lanes import Lane
from desat.app.window.plot.shades import Shade, shades_of
from desat.app.window.state.scene import Scene
from desat.core.measuring.quantities import number, prefixed
from desat.core.numerics import Floats

TITLE_HEIGHT, _BOTTOM_MARGIN = 15, 3
# Wide or smoothed pens take a hundred times longer on dense traces.
_SMOOTH_POINTS, _SMOOTH_INK_PIXELS = 2500, 9000
_WIDE_POINTS, _WIDE_INK_PIXELS = 400, 1200
_MOST_DOTS, _TICK_PITCH = 300, 14
_FAR_PIXELS = 20_000
_MARK_PITCH, _MARK_SIZE = 12, 4
_NO_PEN, _NO_BRUSH = QPen(Qt.PenStyle.NoPen), QBrush()

Window = tuple[float, float, int]
"""A span of seconds, and its width in pixels."""
Points = tuple[Floats, Floats]
"""Seconds from the first sample, and values."""


class Shape(NamedTuple):
    path: QPainterPath
    pen: QPen = _NO_PEN
    brush: QBrush = _NO_BRUSH
    smooth: bool = False
    is_trace: bool = False
    """It shows values, and is cut off at the edges of its lane."""


class LanePainter:
    def __init__(self, lane: Lane, scene: Scene, top: float, height: float) -> None:
        self.lane, self.top, self.height = lane, top, height
        self.low, self.high = -1.0, 1.0
        self.shapes: list[Shape] = []
        self._scene, self._window = scene, (0.0, 1.0, 1)
        self._segment = scene.segment if scene.channel in lane.channels else None
        self._points: list[Points] = []
        self._worked: list[Points] = []
        self._spans: dict[Shade, list[tuple[float, float]]] = {}
        for trace in lane.traces:
            for shade, span in shades_of(scene.traces[trace]):
                self._spans.setdefault(shade, []).append(span)
        if earlier := [span for index in lane.channels for span in scene.earlier.get(index, ())]:
            self._spans["corrected", 0] = earlier

    def y_of(self, values: Floats | float) -> Floats:
        span = self.height - TITLE_HEIGHT - _BOTTOM_MARGIN
        y = self.top + TITLE_HEIGHT + (self.high - values) * (span / (self.high - self.low))
        # The painter cuts a trace off at its lane's edge. This limit only keeps far points within Qt's range.
        return np.minimum(np.maximum(y, self.top - _FAR_PIXELS), self.top + _FAR_PIXELS)

    def value_at(self, y: float) -> float:
        share = (y - self.top - TITLE_HEIGHT) / (self.height - TITLE_HEIGHT - _BOTTOM_MARGIN)
        return self.high - share * (self.high - self.low)

    def _x_of(self, time_s: Any) -> Any:
        start_s, end_s, pixels = self._window
        return (time_s - start_s) * (pixels / (end_s - start_s))

    def _visible(self, window: Window) -> list[Points]:
        self._window, (start_s, end_s, pixels) = window, window
        points = []
        for curve in self.lane.curves:
            # Not for a skew of microseconds, so that a record's traces can share their bins.
            shift_s = curve.delay_s if abs(curve.delay_s) > (end_s - start_s) / pixels else 0
            time_s, values = curve.data.visible(start_s - shift_s, end_s - shift_s, pixels)
            points.append((time_s + curve.delay_s, values * curve.factor))
        return points

    def measure(self, window: Window) -> tuple[float, float]:
        """Return the lowest and highest value in view."""
        self._points = self._visible(window)
        self._worked, least = self._workings(), self.lane.least
        signals = [values for _, values in self._points + self._worked[:1]]
        low = min(float(np.fmin.reduce(values, initial=-least or np.inf)) for values in signals)
        return low, max(float(np.fmax.reduce(values, initial=least or -np.inf)) for values in signals)

    def prepare_bar(self, window: Window) -> None:
        self.shapes = [self._status_bars(*self._visible(window)[0]), self._rule(self.top + self.height)]

    def prepare(self, limits: tuple[float, float]) -> list[tuple[float, str]]:
        """Work out the shapes of what was last measured. Returns the lane's axis ticks."""
        (self.low, self.high), colours = limits, self._scene.colours
        self.shapes = [
            Shape(path, brush=looks.shading(colours, *shade))
            for shade, spans in self._spans.items()
            if not (path := self._boxes(spans, 1)).isEmpty()
        ]
        self.shapes += [
            self._rule(y)
            for y in (self.top + self.height, *([float(self.y_of(0.0))] if self.low < 0 < self.high else []))
        ]
        self.shapes += self._working_shapes(self._worked) if self._worked else []
        for curve, points in zip(self.lane.curves, self._points, strict=True):
            self.shapes.append(self._curve(points, curve.colour, looks.DASHES if curve.is_corrected else ()))
            self.shapes += self._overrun_marks(points, curve.colour)
        return self._ticks()

    def _overrun_marks(self, points: Points, colour: str) -> list[Shape]:
        """Return arrowheads along the edges where a trace leaves the lane, so that it cannot be taken for clipped."""
        marks, slack = QPainterPath(), (self.high - self.low) * _BOTTOM_MARGIN / self.height
        edges = (
            (points[1] > self.high + slack, self.top + TITLE_HEIGHT, 1),
            (points[1] < self.low - slack, self.top + self.height - 1, -1),
        )
        for is_beyond, y, inwards in edges:
            for x in (_MARK_PITCH * np.unique(np.round(self._x_of(points[0][is_beyond]) / _MARK_PITCH))).tolist():
                marks.moveTo(x, y)
                marks.lineTo(x - _MARK_SIZE, y + inwards * 1.5 * _MARK_SIZE)
                marks.lineTo(x + _MARK_SIZE, y + inwards * 1.5 * _MARK_SIZE)
        return [] if marks.isEmpty() else [Shape(marks, brush=QBrush(QColor(colour)), smooth=True)]

    def _ticks(self) -> list[tuple[float, str]]:
        span = self.height - TITLE_HEIGHT - _BOTTOM_MARGIN
        values = round_ticks(self.low, self.high, max(span / _TICK_PITCH / 1.3, 2.6))
        if not any(values):
            # A zero alone gives no scale.
            values = [value for value in round_ticks(self.low, self.high, 6) if value]
            values = values[:: max(len(values) - 1, 1)]
        factor, unit = prefixed(max(map(abs, values), default=0), self.lane.unit)
        ticks: list[tuple[float, str]] = []
        # The largest is placed first, so that a crowded lane loses its zero and not its scale.
        for value in sorted(values, key=lambda value: -abs(value)):
            y = float(self.y_of(value))
            if all(abs(y - other) >= _TICK_PITCH for other, _ in ticks):
                ticks.append((y, f"{number(value * factor)} {unit[:5]}".strip() if value else "0"))
        return sorted(ticks)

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
                path.addRect(left, self.top + inset, max(right - left, 1), self.height - inset)
        return path

    def _status_bars(self, time_s: Floats, values: Floats) -> Shape:
        edges = np.flatnonzero(np.diff(values, prepend=0, append=0)).reshape(-1, 2)
        bars = self._boxes(time_s[np.minimum(edges, len(time_s) - 1)].tolist(), TITLE_HEIGHT + 1)
        return Shape(bars, brush=QBrush(looks.translucent(self._scene.colours.phase("C"), 220)))

    def _curve(self, points: Points, colour: str, dashes: tuple[float, ...] = ()) -> Shape:
        x, y = self._x_of(points[0]), self.y_of(points[1])
        known = np.isfinite(y)
        count = int(np.count_nonzero(known))
        path = (
            pg.arrayToQPath(x, y, "all" if count == len(y) else "finite", finiteCheck=count < len(y))
            if count
            else QPainterPath()
        )
        ink = np.abs(np.diff(y[known])).sum() if count < _SMOOTH_POINTS else np.inf
        width = 1.4 if ink < _WIDE_INK_PIXELS and count < _WIDE_POINTS else 0
        # Smoothing would fade thin dashes to grey.
        return Shape(
            path,
            looks.stroke(colour, width, dashes),
            smooth=bool(ink < _SMOOTH_INK_PIXELS and (width or not dashes)),
            is_trace=True,
        )

    def _workings(self) -> list[Points]:
        """Return the selected segment's estimate and band edges; then its fit and the samples that the fit rests on."""
        scene, segment = self._scene, self._segment
        if segment is None or segment.fit_window is None or scene.channel is None:
            return []
        window, record = segment.fit_window, scene.analysis.record
        channel = record.analog[scene.channel]
        signals = [(segment.samples, segment.rebuilt + side * segment.band) for side in (0, -1, 1)]
        if len(window.fitted):
            trusted = np.where(window.trusted, channel.values[window.samples], np.nan)
            signals += [(window.samples, window.fitted), (window.samples, trusted)]
        reduced = (Decimator(record.time_s[samples], values).visible(*self._window) for samples, values in signals)
        return [
            (time_s + channel.skew_us * 1e-6, values * scene.scale(scene.channel).factor) for time_s, values in reduced
        ]

    def _working_shapes(self, workings: list[Points]) -> list[Shape]:
        estimate, (time_s, lower), (_, upper), *fit = workings
        colours = self._scene.colours
        outline = self._x_of(np.concatenate([time_s, time_s[::-1]])), self.y_of(np.concatenate([lower, upper[::-1]]))
        shapes = [Shape(pg.arrayToQPath(*outline), brush=looks.band(colours), is_trace=True)]
        if self._segment and self._segment.status != "corrected":
            shapes.append(self._curve(estimate, colours.status("review"), looks.DASHES))
        if fit:
            (time_s, trusted), dots = fit[1], QPainterPath()
            dots.setFillRule(Qt.FillRule.WindingFill)
            known = np.flatnonzero(np.isfinite(trusted))
            known = known[:: len(known) // _MOST_DOTS + 1]
            for x, y in zip(self._x_of(time_s[known]).tolist(), self.y_of(trusted[known]).tolist(), strict=True):
                dots.addRect(x - 1.5, y - 1.5, 3, 3)
            shapes += [
                self._curve(fit[0], colours.cursor, looks.DOTS),
                Shape(dots, brush=QBrush(colours.ink), is_trace=True),
            ]
        return shapes

    def paint(self, painter: QPainter) -> None:
        for shape in self.shapes:
            painter.save()
            if shape.is_trace:
                inside = QRectF(0, self.top + TITLE_HEIGHT - 1, self._window[2], self.height - TITLE_HEIGHT + 1)
                painter.setClipRect(inside, Qt.ClipOperation.IntersectClip)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, shape.smooth)
            painter.setPen(shape.pen)
            painter.setBrush(shape.brush)
            painter.drawPath(shape.path)
            painter.restore()

    def paint_title(self, painter: QPainter) -> None:
        """Paint the title on the plot's own ground, so that no line runs through a name."""
        font, x = painter.font(), 3.0
        font.setBold(self._scene.selected in self.lane.traces)
        painter.setFont(font)
        for text, colour in self.lane.title:
            box = QRectF(x, self.top, painter.fontMetrics().horizontalAdvance(text) + 7, 15)
            painter.fillRect(box.adjusted(-2, 1, 0, -1) if text else QRectF(), QColor(self._scene.colours.ground))
            painter.setPen(colour)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)
            x = box.right()


def joined_limits(limits: list[tuple[float, float]]) -> tuple[float, float]:
    """Return the limits that hold all of some limits."""
    low, high = min(low for low, _ in limits), max(high for _, high in limits)
    if not low < high:
        return (low - abs(low) - 1, high + abs(high) + 1) if low == high else (-1.0, 1.0)
    return low, high
