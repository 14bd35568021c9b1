"""One lane's graphics. All lanes share a view whose vertical unit is the pixel."""

import html
import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem

from desat.app.decimation import Decimator
from desat.app.window.plot.lanes import Lane
from desat.app.window.view import Scene
from desat.core.arrays import Floats
from desat.core.findings import number

_TITLE_HEIGHT = 12
_BOTTOM_MARGIN = 4
# Wide or smoothed pens take a hundred times longer on dense traces.
_SMOOTH_POINTS = 1500


def translucent(colour: str, alpha: int) -> QColor:
    shade = QColor(colour)
    shade.setAlpha(alpha)
    return shade


def shading(scene: Scene, status: str) -> QBrush:
    """Segments that were left as recorded are hatched, so colour is not the only difference."""
    colour = scene.colours.status(status)
    if status == "corrected":
        return QBrush(translucent(colour, 42))
    return QBrush(
        translucent(colour, 130), Qt.BrushStyle.BDiagPattern if status == "review" else Qt.BrushStyle.Dense6Pattern
    )


class LaneItems:
    def __init__(self, lane: Lane, scene: Scene, top: float, height: float) -> None:
        self.lane, self.top, self.height = lane, top, height
        self.low, self.high = -1.0, 1.0
        self._scene = scene
        self.curves = [pg.PlotCurveItem() for _ in lane.traces]
        self._fill = QGraphicsPathItem()
        self._fill.setPen(Qt.PenStyle.NoPen)
        self._fill.setBrush(translucent(scene.colours.faint, 70 if lane.is_status else 110))
        self._rules = pg.PlotCurveItem(pen=pg.mkPen(scene.colours.rule))
        self._trusted = pg.ScatterPlotItem(size=3.5, pen=None, brush=pg.mkBrush(scene.colours.ink))
        self._fit = pg.PlotCurveItem(
            pen=pg.mkPen(scene.colours.cursor, style=Qt.PenStyle.DotLine, width=1.5), antialias=True
        )
        self._proposed = pg.PlotCurveItem(
            pen=pg.mkPen(scene.colours.status("review"), style=Qt.PenStyle.DashLine), antialias=True
        )
        self._title = pg.TextItem(fill=translucent(scene.colours.ground, 0 if lane.is_status else 190))
        self._title.textItem.document().setDocumentMargin(1)
        weight = "bold" if scene.channel in lane.channels else "normal"
        pieces = (f'<span style="color:{colour}">{html.escape(text[:60])}</span>' for text, colour in lane.title)
        self._title.setHtml(f'<span style="font-weight:{weight}">{"&nbsp; ".join(pieces)}</span>')
        self._selected = scene.segment if scene.channel in lane.channels else None
        self.shades = self._shades()
        self.items: list[QGraphicsItem] = [*self.shades.values(), self._rules, self._fill, *self.curves]
        self.items += [self._fit, self._proposed, self._trusted] if self._selected else []
        self.items.append(self._title)

    def _shades(self) -> dict[str, pg.BarGraphItem]:
        scene, spans = self._scene, dict[str, list[tuple[float, float]]]()
        for index in self.lane.channels:
            for segment in scene.analysis.channels[index].segments:
                spans.setdefault(segment.status, []).append((segment.start_s, segment.end_s))
            for span in scene.earlier.get(index, ()):
                spans.setdefault("corrected", []).append(span)
        bars = {}
        for status, found in spans.items():
            starts, ends = ([scene.ms(at) for at in side] for side in zip(*found, strict=True))
            bars[status] = pg.BarGraphItem(
                x0=starts,
                x1=ends,
                y0=self.top + 1,
                height=self.height - 1,
                brush=shading(scene, status),
                pen=QPen(Qt.PenStyle.NoPen),
            )
        return bars

    def y_of(self, values: Floats | float) -> Floats:
        span = self.height - _TITLE_HEIGHT - _BOTTOM_MARGIN
        share = np.clip((self.high - values) / (self.high - self.low), -_TITLE_HEIGHT / span, 1 + _BOTTOM_MARGIN / span)
        return np.asarray(self.top + _TITLE_HEIGHT + span * share)

    def value_at(self, y: float) -> float:
        return self.high - (y - self.top - _TITLE_HEIGHT) / (self.height - _TITLE_HEIGHT - _BOTTOM_MARGIN) * (
            self.high - self.low
        )

    def draw(
        self, start_ms: float, end_ms: float, pixels: int, limits: tuple[float, float] | None
    ) -> list[tuple[float, str]]:
        """Returns the lane's axis ticks."""
        scene = self._scene
        window = scene.seconds(start_ms), scene.seconds(end_ms), pixels
        points = []
        for trace in self.lane.traces:
            time_s, values = trace.data.visible(*window)
            points.append((1000 * (time_s + trace.skew_s - scene.analysis.record.trigger_s), values * trace.factor))
        bottom = self.top + self.height
        if self.lane.is_status:
            self._title.setPos(start_ms, self.top)
            self._draw_status(*points[0], start_ms, end_ms)
            return []
        workings = self._workings(window)
        self.low, self.high = limits or self.lane.limits or _limits([values for _, values in points + workings[:1]])
        for curve, trace, (time_ms, values) in zip(self.curves, self.lane.traces, points, strict=True):
            smooth, corrected = (
                np.count_nonzero(values == values) < _SMOOTH_POINTS and len(values) != 2 * pixels,
                trace.style == "corrected",
            )
            pen = pg.mkPen(trace.colour, width=1.4 if smooth else 1)
            if corrected and smooth:
                pen.setDashPattern([3.0, 1.8])
            curve.setData(time_ms, self.y_of(values), pen=pen, antialias=smooth, connect="finite")
        if workings:
            self._draw_workings(workings)
        ticks = _ticks(self.low, self.high, self.height)
        levels = [bottom, *([float(self.y_of(0.0))] if self.low < 0 < self.high else [])]
        self._rules.setData(np.tile([start_ms, end_ms], len(levels)), np.repeat(levels, 2), connect="pairs")
        self._title.setPos(start_ms, self.top + 1)
        return [(float(self.y_of(tick)), number(tick)) for tick in ticks]

    def _draw_status(self, time_ms: Floats, values: Floats, start_ms: float, end_ms: float) -> None:
        """A bar where the signal is 1."""
        base, path = self.top + self.height - 2, QPainterPath()
        edges = np.flatnonzero(np.diff(values, prepend=0, append=0)).reshape(-1, 2)
        least = (end_ms - start_ms) / 1000
        for rise, fall in time_ms[np.minimum(edges, len(time_ms) - 1)].tolist():
            path.addRect(rise, self.top + 2, max(fall - rise, least), self.height - 4)
        self._fill.setPath(path)
        self.curves[0].setData(time_ms[[0, -1]], np.array([base, base]), pen=pg.mkPen(self.lane.traces[0].colour))

    def _workings(self, window: tuple[float, float, int]) -> list[tuple[Floats, Floats]]:
        """The selected segment's estimate and band edges; then its fit and the samples that the fit rests on."""
        scene, segment = self._scene, self._selected
        if segment is None or segment.event is None or scene.channel is None:
            return []
        event, channel, time_s = (
            segment.event,
            scene.analysis.record.analog[scene.channel],
            scene.analysis.record.time_s,
        )
        signals = [(segment.samples, segment.rebuilt + side * segment.band) for side in (0, -1, 1)]
        if len(event.fitted):
            signals += [
                (event.samples, event.fitted),
                (event.samples, np.where(event.trusted, channel.values[event.samples], np.nan)),
            ]
        origin_s, factor = scene.analysis.record.trigger_s - channel.skew_us * 1e-6, scene.factor(scene.channel)
        reduced = (Decimator(time_s[samples], values).visible(*window) for samples, values in signals)
        return [(1000 * (at - origin_s), values * factor) for at, values in reduced]

    def _draw_workings(self, workings: list[tuple[Floats, Floats]]) -> None:
        (time_ms, estimate), (_, lower), (_, upper), *fit = workings
        outline = np.concatenate([time_ms, time_ms[::-1]]), self.y_of(np.concatenate([lower, upper[::-1]]))
        self._fill.setPath(pg.arrayToQPath(*outline))
        if self._selected and self._selected.status != "corrected":
            self._proposed.setData(time_ms, self.y_of(estimate))
        if fit:
            self._fit.setData(fit[0][0], self.y_of(fit[0][1]))
            known = np.flatnonzero(np.isfinite(fit[1][1]))
            known = known[:: len(known) // 300 + 1]
            self._trusted.setData(fit[1][0][known], self.y_of(fit[1][1][known]))


def _limits(signals: list[Floats]) -> tuple[float, float]:
    low = min(float(np.fmin.reduce(values, initial=np.inf)) for values in signals)
    high = max(float(np.fmax.reduce(values, initial=-np.inf)) for values in signals)
    if not low < high:
        return (low - abs(low) - 1, high + abs(high) + 1) if low == high else (-1.0, 1.0)
    return low, high


def _ticks(low: float, high: float, height: float) -> list[float]:
    rough = (high - low) / max(height / 19, 2.6)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * size for size in (1, 2, 2.5, 4, 5, 10) if power * size >= rough)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
