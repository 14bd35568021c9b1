"""A one-line key under the time axis. It is part of the scene, so saved pictures carry it."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPen

from desat.app.colours import SHADE_WORDS
from desat.app.window.plot import looks
from desat.app.window.state.scene import Scene
from desat.core.review.model import Trace

_SWATCH = 20


class Legend(pg.GraphicsWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: dict[str, QPen | QBrush] = {}
        self._ink, self._across = "#000", ""
        self.setFixedHeight(18)

    def describe(self, scene: Scene) -> None:
        colours, segment, shown = scene.colours, scene.segment, set(scene.shown)
        statuses = {segment.assessment.name for index, segment in scene.all_segments() if Trace(index) in shown}
        values = f"; {scene.common_side} values" if scene.common_side else ""
        self._ink, self._across = colours.faint, f"ms from {scene.analysis.record.origin}{values}"
        self.entries = {"recorded": looks.stroke(scene.colour(scene.selected) if scene.selected else colours.ink)}
        if statuses - {"review", "rejected"}:
            self.entries["corrected"] = looks.stroke(colours.ink, dashes=looks.DASHES)
        if scene.earlier:
            statuses.add("corrected")
        for status, label in SHADE_WORDS.items():
            if status in statuses:
                self.entries[label] = looks.shading(colours, status)
        if segment and segment.fit_window:
            if segment.status != "corrected":
                self.entries["estimate"] = looks.stroke(colours.status("review"), dashes=looks.DASHES)
            self.entries["90 % band"] = looks.band(colours)
            if len(segment.fit_window.fitted):
                self.entries["fit"] = looks.stroke(colours.cursor, dashes=looks.DOTS)
                self.entries["fitted samples"] = looks.stroke(colours.ink, 3, (1.0, 1.0))
        if scene.analysis.record.has_trigger:
            self.entries["trigger"] = looks.stroke(colours.faint, 1, (4.0, 2.0, 1.0, 2.0))
        self.update()

    def paint(self, painter: QPainter, *unused: Any) -> None:
        metrics, middle, x = painter.fontMetrics(), self.height() / 2, 8.0
        centred = Qt.AlignmentFlag.AlignVCenter
        for label, look in self.entries.items():
            if isinstance(look, QBrush):
                painter.fillRect(QRectF(x, middle - 6, _SWATCH, 12), look)
            else:
                painter.setPen(look)
                painter.drawLine(QPointF(x, middle), QPointF(x + _SWATCH, middle))
            painter.setPen(self._ink)
            painter.drawText(QRectF(x + _SWATCH + 4, 0, 300, self.height()), centred, label)
            x += _SWATCH + 16 + metrics.horizontalAdvance(label)
        across = metrics.elidedText(self._across, Qt.TextElideMode.ElideRight, round(self.width() - x))
        painter.drawText(self.rect().adjusted(0, 0, -4, 0), centred | Qt.AlignmentFlag.AlignRight, across)
