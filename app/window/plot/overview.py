"""The whole record in a strip, with the part on screen marked and draggable."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPen

from desat.app.window.plot.lanes import Lane
from desat.app.window.plot.looks import shading, translucent
from desat.app.window.state.scene import Scene

_PIXELS = 900


class Overview(pg.PlotWidget):
    window_moved = Signal(float, float)

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.setFixedHeight(24)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setToolTip("The whole record. Drag the frame, or click to go there.")
        self.region = pg.LinearRegionItem()
        self.region.sigRegionChanged.connect(lambda: self.window_moved.emit(*self.region.getRegion()))
        self.scene().sigMouseClicked.connect(self._on_click)

    def show_record(self, scene: Scene, lane: Lane | None) -> None:
        self.clear()
        self.setBackground(scene.colours.ground)
        duration_s = scene.analysis.record.duration_s
        for status in ("corrected", "approximate", "forced", "review"):
            if spans := [
                (scene.ms(s.start_s), scene.ms(s.end_s))
                for _, s in scene.all_segments()
                if s.assessment.name == status and s.is_notable
            ]:
                starts, ends = zip(*spans, strict=True)
                self.addItem(
                    pg.BarGraphItem(
                        x0=starts,
                        x1=ends,
                        y0=-1,
                        height=2,
                        brush=shading(scene.colours, status),
                        pen=QPen(Qt.PenStyle.NoPen),
                    )
                )
        if lane:
            time_s, values = lane.curves[0].data.visible(0, duration_s, _PIXELS)
            size = np.fmax.reduce(np.abs(values), initial=0) or 1
            curve = pg.PlotCurveItem(
                scene.ms(lane.curves[0].delay_s) + 1000 * time_s,
                values / size,
                pen=scene.colours.faint,
                connect="finite",
            )
            curve.setCacheMode(curve.CacheMode.DeviceCoordinateCache)
            self.addItem(curve)
        self.region.setBrush(translucent(scene.colours.faint, 35))
        self.region.setHoverBrush(translucent(scene.colours.faint, 60))
        for edge in self.region.lines:
            edge.setPen(pg.mkPen(scene.colours.ink, width=2))
        self.addItem(self.region)
        self.setRange(xRange=tuple(map(scene.ms, scene.traces.span_s)), yRange=(-1, 1), padding=0.005)

    def show_window(self, start_ms: float, end_ms: float) -> None:
        self.blockSignals(True)
        self.region.setRegion((start_ms, end_ms))
        self.blockSignals(False)

    def _on_click(self, event: Any) -> None:
        start_ms, end_ms = self.region.getRegion()
        middle = self.getViewBox().mapSceneToView(event.scenePos()).x()
        self.window_moved.emit(middle - (end_ms - start_ms) / 2, middle + (end_ms - start_ms) / 2)
