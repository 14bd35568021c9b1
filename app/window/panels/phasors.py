"""Phasors and sequence components at the active cursor."""

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel

from desat.app.window.controls.widgets import (
    Panel,
    add_all,
    fill_combo,
    fill_table,
    narrow_combo,
    plain_label,
    read_only_table,
    restart_plot,
    small_plot,
)
from desat.app.window.panels.readings import degrees, spectra
from desat.app.window.state.view import View
from desat.core.measuring.phasors import sequence_components
from desat.core.measuring.quantities import quantity
from desat.core.review.model import Trace

_ROUND_RADII = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12])


class Phasors(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view, follows_cursors=True)
        self.reference, self.heading = narrow_combo(), plain_label(bold=True)
        self.scales, self.diagram = plain_label(), small_plot()
        self.table = read_only_table(["RMS", "Recorded", "Corrected"])
        self.diagram.setAspectLocked()
        self.diagram.setMouseEnabled(False, False)
        self.diagram.setMinimumHeight(60)
        for side in ("left", "bottom"):
            self.diagram.hideAxis(side)
        add_all(
            self.column,
            self.heading,
            add_all(QHBoxLayout(), QLabel("Angle reference"), self.reference),
            self.diagram,
            self.scales,
            self.table,
        )
        self.column.setStretchFactor(self.diagram, 6)
        self.column.setStretchFactor(self.table, 5)
        self.reference.activated.connect(lambda: view.change(reference=self.reference.currentData()))

    def refresh(self) -> None:
        scene, time_s = self.view.scene, self.view.cursor_s()
        record = scene.analysis.record
        fill_combo(
            self.reference,
            [("First sample", None), *((record.label(k), k) for k in range(len(record.analog)))],
            scene.reference,
        )
        self.heading.setText(f"The cycle before cursor {self.view.active_cursor + 1}, at {scene.ms(time_s):.1f} ms")
        restart_plot(self.diagram, scene.colours)
        self.scales.clear()
        self.table.setRowCount(0)
        if scene.selected is None:
            return
        sets = scene.traces.circuit_of(scene.selected)
        phasors = [
            np.array([[s.fundamental if s else np.nan for s in spectra(scene, trace, time_s)] for trace in group])
            for group in sets
        ]
        self._draw_diagram(sets, phasors)
        rows = [
            (scene.traces[trace].name, trace, pair)
            for group, pairs in zip(sets, phasors, strict=True)
            for trace, pair in zip(group, pairs, strict=True)
        ]
        for traces, pairs in zip(sets, phasors, strict=True):
            if (group := scene.traces[traces[0]].group) and group.is_whole:
                zero, positive, negative = sequence_components(pairs[:3], group.rotation)
                symbol = "V" if group.kind == "voltage" else "I"
                rows += zip(
                    (f"{symbol}0", f"{symbol}1", f"{symbol}2"), traces, (zero, positive, negative), strict=False
                )
        texts = [
            [name, *(f"{quantity(abs(p), scene.traces[trace].scale.unit)} ∠{degrees(p)}" for p in pair)]
            for name, trace, pair in rows
        ]
        fill_table(self.table, [[name, old, new * (new != old)] for name, old, new in texts], widest=120, padding=0)
        self.table.setColumnWidth(0, min(self.table.columnWidth(0), 70))

    def _draw_diagram(self, sets: list[list[Trace]], phasors: list[NDArray[np.complex128]]) -> None:
        scene, circle, scales = self.view.scene, np.exp(2j * np.pi * np.linspace(0, 1, 73)), []
        for guide in (circle, circle / 2, np.array([-1, 1]), np.array([-1j, 1j])):
            self.diagram.addItem(pg.PlotCurveItem(guide.real, guide.imag, pen=scene.colours.rule, antialias=True))
        for group, pairs in zip(sets, map(np.nan_to_num, phasors), strict=True):
            unit, size = scene.traces[group[0]].scale.unit, float(np.abs(pairs).max()) or 1.0
            radius = next(radius for radius in _ROUND_RADII * 10 ** np.floor(np.log10(size)) if radius >= size)
            scales.append(quantity(radius, unit))
            for trace, pair in zip(group, pairs / radius, strict=True):
                self._draw_arrows(
                    pair,
                    scene.colour(trace),
                    {"A": "I", "V": "V"}.get(unit, "") + scene.traces[trace].letter.lower(),
                    1 if unit == "V" else 2.4,
                )
        self.scales.setText(f"The circle is {' and '.join(scales)}. Dashed: corrected.")
        self.diagram.setRange(xRange=(-1.2, 1.2), yRange=(-1.2, 1.2), padding=0)

    def _draw_arrows(self, pair: NDArray[np.complex128], colour: str, name: str, width: float) -> None:
        for tip, style in zip(dict.fromkeys(pair), (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine), strict=False):
            barb = -0.09 * tip / max(abs(tip), 0.2)
            head = np.array([tip + barb * np.exp(0.4j), tip, tip + barb * np.exp(-0.4j)])
            for line, dashes in ((np.array([0, tip]), style), (head, Qt.PenStyle.SolidLine)):
                self.diagram.addItem(
                    pg.PlotCurveItem(
                        line.real, line.imag, pen=pg.mkPen(colour, width=width, style=dashes), antialias=True
                    )
                )
        if abs(pair[1]) > 0.1:
            label, at = pg.TextItem(name, colour, anchor=(0.5, 0.5)), pair[1] * (1 + 0.13 / abs(pair[1]))
            label.setPos(at.real, at.imag)
            self.diagram.addItem(label)
