"""Draw a chart for the report. pyqtgraph draws only on the GUI thread, and a report is made off it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QBuffer, QPointF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QImage, QPainter, QPen, QPolygonF

from desat.app.charts import Chart, Line
from desat.app.colours import SHADE_PATTERNS, SHADE_WORDS, Colours
from desat.app.ticks import round_ticks
from desat.core.errors import DesatError
from desat.core.measuring.quantities import number
from desat.core.numerics import runs

WIDTH = 670
"""The width of the text on a page, in pixels of 1/96 inch."""
_SHARPNESS = 3
_LEFT, _TOP, _RIGHT, _BOTTOM = 136, 18, 16, 30
_MARK_HEIGHT = 13
_COLOURS = Colours()


def _span_brush(status: str) -> QBrush:
    colour = QColor(_COLOURS.status(status))
    colour.setAlpha(40 if status == "corrected" else 150)
    return QBrush(colour, Qt.BrushStyle[SHADE_PATTERNS[status]])


def _pen(line: Line) -> QPen:
    pen = QPen(QColor(line.colour), 1.1)
    pen.setDashPattern([3.0, 2.0] if line.dashed else [])
    return pen


def render(chart: Chart, width: int, height: int) -> QImage:
    """Return a chart as an image."""
    image = QImage(width * _SHARPNESS, height * _SHARPNESS, QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(_SHARPNESS, _SHARPNESS)
        font = QFont(painter.font())
        font.setPixelSize(10)
        painter.setFont(font)
        bottom = _BOTTOM if chart.across else 3
        top = _TOP + (_MARK_HEIGHT if chart.marks else 0)
        canvas = _Canvas(painter, chart, QRectF(_LEFT, top, width - _LEFT - _RIGHT, height - top - bottom))
        canvas.draw_axes()
        canvas.draw_key()
        canvas.draw_data()
        canvas.draw_marks()
    return image


def picture_of(png: bytes) -> QImage:
    """Return a figure that the analyst added. Raises `DesatError` if the review's copy of it is damaged."""
    if (image := QImage.fromData(png)).isNull():
        raise DesatError("A figure in the review is damaged. Remove it on the Report page.")
    return image


def fitted_size(image: QImage) -> QSize:
    """Return the size at which an added figure fits the text's width, and under half a page."""
    return image.size().scaled(WIDTH, 450, Qt.AspectRatioMode.KeepAspectRatio)


def png_of(charts: Sequence[tuple[Chart, int]]) -> bytes:
    """Return charts as one PNG, one above the other."""
    image = QImage(WIDTH * _SHARPNESS, _SHARPNESS * sum(height for _, height in charts), QImage.Format.Format_RGB32)
    buffer, top = QBuffer(), 0
    with QPainter(image) as painter:
        for chart, height in charts:
            painter.drawImage(0, top, render(chart, WIDTH, height))
            top += _SHARPNESS * height
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


class _Canvas:
    def __init__(self, painter: QPainter, chart: Chart, area: QRectF) -> None:
        self.painter, self.chart, self.area = painter, chart, area
        low = min(float(np.fmin.reduce(line.y, initial=0)) for line in chart.lines)
        high = max(float(np.fmax.reduce(line.y, initial=0)) for line in chart.lines)
        margin = 0.05 * (high - low) or 1
        self.low, self.high = chart.y_limits or (low - margin, high + margin)
        self.start, self.end = chart.x_limits[0], max(chart.x_limits[1], chart.x_limits[0] + 1e-6)
        if chart.square:
            middle, half = (self.start + self.end) / 2, (self.high - self.low) * area.width() / area.height() / 2
            self.start, self.end = middle - half, middle + half

    def point(self, x: float, y: float) -> QPointF:
        across, up = (x - self.start) / (self.end - self.start), (y - self.low) / (self.high - self.low)
        return QPointF(self.area.left() + across * self.area.width(), self.area.bottom() - up * self.area.height())

    def _text(self, box: QRectF, alignment: Qt.AlignmentFlag, text: str) -> None:
        self.painter.setPen(_COLOURS.ink)
        self.painter.drawText(box, alignment | Qt.AlignmentFlag.AlignVCenter, text)

    def draw_axes(self) -> None:
        area, flag, grid = self.area, Qt.AlignmentFlag, QPen(QColor(_COLOURS.rule), 0.6)
        for x in round_ticks(self.start, self.end, int(area.width() / 55)):
            self.painter.setPen(grid)
            self.painter.drawLine(foot := self.point(x, self.low), self.point(x, self.high))
            if self.chart.across:
                self._text(QRectF(foot.x() - 40, area.bottom() + 1, 80, 13), flag.AlignHCenter, number(x, 6))
        for y, label in self.chart.y_ticks or [
            (y, number(y)) for y in round_ticks(self.low, self.high, max(int(area.height() / 22), 2))
        ]:
            self.painter.setPen(grid)
            self.painter.drawLine(left := self.point(self.start, y), self.point(self.end, y))
            label = self.painter.fontMetrics().elidedText(label, Qt.TextElideMode.ElideMiddle, _LEFT - 4)
            self._text(QRectF(0, left.y() - 7, _LEFT - 3, 14), flag.AlignRight, label)
        self._text(QRectF(area.left(), area.bottom() + 14, area.width(), 14), flag.AlignHCenter, self.chart.across)

    def draw_key(self) -> None:
        """Draw the key from right to left along the top; the title has what is left."""
        looks: dict[str, QPen | QBrush] = {
            line.label: QBrush(line.colour) if line.filled else _pen(line) for line in self.chart.lines if line.label
        }
        looks |= {SHADE_WORDS[status]: _span_brush(status) for _, _, status in self.chart.spans}
        x = self.area.right()
        for label, look in reversed(looks.items()):
            x -= self.painter.fontMetrics().horizontalAdvance(label)
            self._text(QRectF(x, 0, 200, _TOP - 3), Qt.AlignmentFlag.AlignLeft, label)
            if isinstance(look, QBrush):
                self.painter.fillRect(QRectF(x - 19, 3, 16, 9), look)
            else:
                self.painter.setPen(look)
                self.painter.drawLine(QPointF(x - 19, 8), QPointF(x - 3, 8))
            x -= 28
        title = self.painter.fontMetrics().elidedText(self.chart.up, Qt.TextElideMode.ElideMiddle, int(x))
        self._text(QRectF(0, 0, x, _TOP - 3), Qt.AlignmentFlag.AlignLeft, title)

    def draw_data(self) -> None:
        painter = self.painter
        painter.setClipRect(self.area)
        for start, end, status in self.chart.spans:
            painter.fillRect(QRectF(self.point(start, self.high), self.point(end, self.low)), _span_brush(status))
        for line in self.chart.lines:
            painter.setPen(QPen(Qt.PenStyle.NoPen) if line.filled else _pen(line))
            painter.setBrush(QBrush(line.colour) if line.filled else QBrush())
            for run in runs(np.isfinite(line.x + line.y)):
                points = QPolygonF(list(map(self.point, line.x[run].tolist(), line.y[run].tolist())))
                if line.dots:
                    painter.setPen(QPen(QColor(line.colour), 7, c=Qt.PenCapStyle.RoundCap))
                    painter.drawPoints(points)
                else:
                    painter.drawPolygon(points) if line.filled else painter.drawPolyline(points)

        for x, y, text in self.chart.labels:
            self._text(QRectF(self.point(x, y) + QPointF(5, -7), QSizeF(80, 14)), Qt.AlignmentFlag.AlignLeft, text)

    def draw_marks(self) -> None:
        """Draw the marks. Each name has the room up to the next mark."""
        painter, area = self.painter, self.area
        painter.setClipping(False)
        marks = [(self.point(at, 0).x(), name) for at, name in self.chart.marks if self.start <= at <= self.end]
        for (x, name), (following, _) in pairwise([*marks, (area.right() + _RIGHT, "")]):
            painter.setPen(QPen(QColor(_COLOURS.faint), 0.8, Qt.PenStyle.DotLine))
            painter.drawLine(QPointF(x, _TOP), QPointF(x, area.bottom()))
            name = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, int(following - x) - 4)
            self._text(QRectF(x + 2, _TOP - 1, 200, _MARK_HEIGHT), Qt.AlignmentFlag.AlignLeft, name)
