"""A strip above the lanes that names each event and defect. It is part of the scene, so saved pictures carry it."""

from itertools import pairwise
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QPainter

from desat.app.colours import Colours
from desat.app.window.plot import looks
from desat.app.window.state.scene import Scene
from desat.core.events.model import Defect
from desat.core.findings.sentences import Mark, marks_of
from desat.core.measuring.quantities import capitalised

_HEIGHT, _LEAST_WIDTH = 17, 3


class Marks(pg.GraphicsWidget):
    chosen = Signal(object)
    """The event or the defect."""

    def __init__(self, box: pg.ViewBox) -> None:
        super().__init__()
        self._box, self._colours = box, Colours()
        self.marks: list[tuple[float, float, Mark]] = []
        self.setToolTip("Click an event for its evidence, or to rename or dismiss it")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFixedHeight(0)
        box.sigXRangeChanged.connect(lambda: self.update())

    def describe(self, scene: Scene) -> None:
        found = marks_of(scene.analysis) if scene.analysis.corrector else []
        self.marks = [(scene.ms(mark.start_s), scene.ms(mark.end_s), mark) for mark in found]
        self._colours = scene.colours
        self.setFixedHeight(_HEIGHT if found else 0)
        self.update()

    def placed(self) -> list[tuple[QRectF, float, Mark]]:
        """Return, for the marks in view, the room for each one's name and where its span ends.

        Names make way for each other.
        """
        (first_ms, last_ms), width = self._box.viewRange()[0], self.width()
        scale, spans = width / (last_ms - first_ms), list[tuple[float, float, Mark]]()
        for start_ms, end_ms, mark in self.marks:
            if start_ms <= last_ms and first_ms <= end_ms:
                left = max((start_ms - first_ms) * scale, 0)
                crowded = spans and left < spans[-1][0] + _LEAST_WIDTH
                left = spans[-1][0] + 7 * len(spans[-1][2].name) + 10 if crowded else left
                spans.append((left, min((end_ms - first_ms) * scale, width), mark))
        edges = pairwise([*(left for left, _, _ in spans), width])
        return [
            (QRectF(left, 0, max(following - left, _LEAST_WIDTH), _HEIGHT - 1), right, mark)
            for (left, following), (_, right, mark) in zip(edges, spans, strict=True)
        ]

    def paint(self, painter: QPainter, *unused: Any) -> None:
        for room, right, mark in self.placed():
            colour = self._colours.status("review") if isinstance(mark.about, Defect) else self._colours.ink
            span = QRectF(room.left(), 0, max(right - room.left(), 0), room.height())
            painter.fillRect(span, looks.translucent(colour, 28))
            painter.fillRect(QRectF(room.left(), 0, 2, room.height()), colour)
            painter.setPen(colour)
            name = painter.fontMetrics().elidedText(
                capitalised(mark.name), Qt.TextElideMode.ElideRight, int(room.width()) - 6
            )
            painter.drawText(room.adjusted(5, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, name)

    def mouseClickEvent(self, event: Any) -> None:
        if placed := self.placed():
            x = event.pos().x()
            self.chosen.emit(next((mark for room, _, mark in placed[::-1] if room.left() <= x + 3), placed[0][2]).about)
            event.accept()
