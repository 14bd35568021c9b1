"""Turn the mouse into requests. The plot decides what they mean."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal

from desat.app.window.state.scene import Tool

_ZOOM_PER_NOTCH = 0.8


class GestureBox(pg.ViewBox):
    clicked = Signal(QPointF)
    cursor_placed = Signal(int, QPointF)
    menu_requested = Signal(QPointF, QPointF)
    box_drawn = Signal(QPointF, QPointF)
    span_drawn = Signal(QPointF, QPointF)
    scrolled = Signal(int, float)
    axis_dragged = Signal(float, float, bool)

    def __init__(self) -> None:
        super().__init__(enableMenu=False, invertY=True, defaultPadding=0)
        self.tool: Tool = "pan"
        self.disableAutoRange()

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        if axis == 1 or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.scrolled.emit(-event.delta() // 3, self.mapSceneToView(event.scenePos()).y())
        else:
            self.scaleBy(x=_ZOOM_PER_NOTCH ** (event.delta() / 120), center=self.mapSceneToView(event.scenePos()))

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        point = self.mapSceneToView(event.scenePos())
        if event.button() == Qt.MouseButton.RightButton:
            self.menu_requested.emit(point, event.screenPos())
        elif event.double():
            self.cursor_placed.emit(int(bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)), point)
        else:
            self.clicked.emit(point)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        if event.isStart():
            self._dragging = self._tool_for(event)
        start, now = self.mapSceneToView(event.buttonDownScenePos()), self.mapSceneToView(event.scenePos())
        if axis == 1:
            self.axis_dragged.emit(start.y(), now.y(), event.isFinish())
        elif self._dragging == "pan":
            self.translateBy(x=self.mapSceneToView(event.lastScenePos()).x() - now.x())
        elif event.isFinish():
            self.rbScaleBox.hide()
            (self.box_drawn if self._dragging == "zoom" else self.span_drawn).emit(start, now)
        else:
            self.updateScaleBox(self.mapFromView(start), self.mapFromView(now))

    def _tool_for(self, event: Any) -> Tool:
        if event.button() == Qt.MouseButton.RightButton or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return "zoom"
        return "edit" if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else self.tool

    def keyPressEvent(self, event: Any) -> None:
        event.ignore()
