"""Share the plot's height among the lanes. Status bars stay at the foot while the analog lanes scroll."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from desat.app.window.plot import looks
from desat.app.window.plot.lane_painter import LanePainter, Window, joined_limits
from desat.app.window.plot.lanes import Lane
from desat.app.window.state.scene import Scene

LEAST_LANE_HEIGHT = 54
"""Pixels: a title, and room for two ticks."""
_BAR_HEIGHT, _BARS_SHARE = 21, 0.3


def _share(lane: Lane, scene: Scene) -> float:
    """Return a lane's share of the height. Saturated currents get the room."""
    if any((correction := scene.traces[trace].correction) and correction.segments for trace in lane.traces):
        return 1.7
    return 1.0 if len(lane.traces) <= 1 else 1.25


class LaneStack(pg.GraphicsObject):
    """Fills a view box whose vertical unit is the pixel."""

    def __init__(self, box: pg.ViewBox) -> None:
        super().__init__(box)
        self._box = box
        self.lanes: list[LanePainter] = []
        self.bars: list[LanePainter] = []
        self.room = 0.0
        """The height in which the analog lanes scroll."""
        self.first_bar = 0
        self.marked: tuple[float, float] | None = None
        """The top and height of where a dragged lane would land."""
        self._shown: list[LanePainter] = []
        self._bar_count, self._rule = 0, looks.stroke("#000")
        self.setZValue(-1)

    @property
    def height(self) -> float:
        return sum(lane.height for lane in self.lanes)

    @property
    def hidden_height(self) -> float:
        """How much taller the box must be for every lane and bar to be whole."""
        bars = _BAR_HEIGHT * len(self.bars)
        return max(self.height + bars, bars / _BARS_SHARE + 1, self._box.height()) - float(self._box.height())

    @property
    def shown_bars(self) -> list[LanePainter]:
        return self.bars[self.first_bar : self.first_bar + self._bar_count]

    def lay_out(self, scene: Scene, lanes: list[Lane], bars: list[Lane]) -> None:
        height, self._rule = self._box.height(), looks.stroke(scene.colours.faint, 1)
        self._bar_count = min(len(bars), int(height * (_BARS_SHARE if lanes else 1) / _BAR_HEIGHT))
        self.room = height - self._bar_count * _BAR_HEIGHT
        self.bars = [LanePainter(bar, scene, 0, _BAR_HEIGHT) for bar in bars]
        self.scroll_bars(0)
        heights = {
            lane: chosen_height
            for lane in lanes
            if lane.choice is not None and (chosen_height := scene.lanes[lane.choice].height)
        }
        shares = {lane: _share(lane, scene) for lane in lanes if lane not in heights}
        for lane in sorted(shares, key=shares.__getitem__):
            free = self.room - sum(heights.values())
            rest = sum(share for k, share in shares.items() if k not in heights)
            heights[lane] = int(free * shares[lane] / rest)
            heights[lane] = max(heights[lane], LEAST_LANE_HEIGHT)
        self.lanes, top = [], 0
        for lane in lanes:
            self.lanes.append(LanePainter(lane, scene, top, min(max(heights[lane], LEAST_LANE_HEIGHT), 4000)))
            top += int(self.lanes[-1].height)

    def scroll_bars(self, step: int) -> None:
        self.first_bar = min(max(self.first_bar + step, 0), len(self.bars) - self._bar_count)

    def lane_at(self, y: float) -> LanePainter | None:
        is_in_view = y < self._box.viewRange()[1][0] + self.room
        return next((lane for lane in self.lanes if lane.top <= y < lane.top + lane.height and is_in_view), None)

    def prepare(self, window: Window, zoomed: dict[str, tuple[float, float]]) -> list[tuple[float, str]]:
        """Work out what is in view. Returns the axis ticks."""
        self.prepareGeometryChange()
        top = self._box.viewRange()[1][0]
        self._shown = [lane for lane in self.lanes if lane.top < top + self.room and top < lane.top + lane.height]
        families: dict[object, list[tuple[float, float]]] = {
            painter.lane.family or painter: [] for painter in self._shown
        }
        for painter in self.lanes:
            if (family := painter.lane.family or painter) in families:
                families[family].append(painter.measure(window))
        ticks = []
        for painter in self._shown:
            ticks += painter.prepare(
                zoomed.get(painter.lane.key)
                or painter.lane.limits
                or joined_limits(families[painter.lane.family or painter])
            )
        for at, bar in enumerate(self.shown_bars):
            bar.top = top + self.room + at * _BAR_HEIGHT
            bar.prepare_bar(window)
        self.update()
        ticks = [(y, text) for y, text in ticks if top + 5 < y < top + self.room - 2]
        more = len(self.bars) - self._bar_count
        return ticks + ([(top + self.room + _BAR_HEIGHT, f"↕ {more} more")] if more else [])

    def boundingRect(self) -> QRectF:
        return self._box.rect()

    def paint(self, painter: QPainter, *unused: Any) -> None:
        top, width = self._box.viewRange()[1][0], self._box.width()
        painter.translate(0, -top)
        for bar in self.shown_bars:
            bar.paint(painter)
        painter.setPen(self._rule)
        if self.bars:
            painter.drawLine(0, round(top + self.room), round(width), round(top + self.room))
        painter.setClipRect(QRectF(0, top, width, self.room))
        for lane in self._shown:
            lane.paint(painter)
        if self.marked:
            painter.fillRect(
                QRectF(0, self.marked[0], width, self.marked[1]), looks.translucent(self._rule.color().name(), 110)
            )

    def paint_titles(self, painter: QPainter) -> None:
        top = self._box.viewRange()[1][0]
        painter.translate(0, -top)
        for bar in self.shown_bars:
            bar.paint_title(painter)
        painter.setClipRect(QRectF(0, top, self._box.width(), self.room))
        for lane in self._shown:
            lane.paint_title(painter)


class LaneTitles(pg.GraphicsObject):
    """The lanes' names, in front of the cursors."""

    def __init__(self, box: pg.ViewBox, stack: LaneStack) -> None:
        super().__init__(box)
        self._stack = stack
        self.setZValue(1)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def boundingRect(self) -> QRectF:
        return self._stack.boundingRect()

    def paint(self, painter: QPainter, *unused: Any) -> None:
        self._stack.paint_titles(painter)
