"""Phasors, sequence components and harmonics at the active cursor."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel

from desat.app.window.panels.readings import degrees, spectra
from desat.app.window.view import View
from desat.app.window.widgets import (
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
from desat.core.findings.figures import number
from desat.core.measuring.phasors import Spectrum, sequence_components

_HARMONICS_SHOWN = 9


class Phasors(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view, follows_cursors=True)
        self.reference, self.caption = narrow_combo(), plain_label()
        self.diagram, self.bars = small_plot(), small_plot()
        self.table = read_only_table(["RMS", "Recorded ─", "Corrected ╌"])
        self.diagram.setAspectLocked()
        for plot in (self.diagram, self.bars):
            plot.setMouseEnabled(False, False)
            plot.setMinimumHeight(80)
        for side in ("left", "bottom"):
            self.diagram.hideAxis(side)
        self.bars.getAxis("bottom").setTicks([[(0, "DC"), *((n, str(n)) for n in range(1, _HARMONICS_SHOWN + 1))]])
        add_all(
            self.column,
            add_all(QHBoxLayout(), QLabel("Angle reference"), self.reference),
            self.diagram,
            self.table,
            self.caption,
            self.bars,
        )
        self.column.setStretchFactor(self.diagram, 3)
        self.column.setStretchFactor(self.bars, 2)
        self.reference.activated.connect(lambda: view.change(reference=self.reference.currentData()))

    def refresh(self) -> None:
        scene, sample = self.view.scene, self.view.cursors[self.view.active_cursor]
        record = scene.analysis.record
        fill_combo(
            self.reference,
            [("First sample", None), *((record.label(k), k) for k in range(len(record.analog)))],
            scene.reference,
        )
        restart_plot(self.diagram, scene.colours)
        restart_plot(self.bars, scene.colours)
        if scene.channel is None:
            self.table.setRowCount(0)
            self.caption.clear()
            return
        group = scene.analysis.set_of(scene.channel)
        members = group.members if group else (scene.channel,)
        phasors = np.array(
            [[s.fundamental if s else np.nan for s in spectra(scene, index, sample)] for index in members]
        )
        self._draw_diagram(members, phasors)
        rows = list(zip(map(record.label, members), phasors, strict=True))
        if group and len(group.phases) == 3:
            rows += zip(("Zero seq.", "Positive", "Negative"), sequence_components(*phasors[:3]), strict=True)
        fill_table(
            self.table, [[name, *(f"{number(abs(p))} ∠{degrees(p)}" for p in pair)] for name, pair in rows], widest=110
        )
        self.table.setFixedHeight(
            self.table.horizontalHeader().sizeHint().height() + self.table.verticalHeader().length() + 4
        )
        self._draw_harmonics(scene.channel, *spectra(scene, scene.channel, sample))

    def _draw_diagram(self, members: tuple[int, ...], phasors: np.ndarray) -> None:
        scene, circle = self.view.scene, np.exp(2j * np.pi * np.linspace(0, 1, 73))
        for guide in (circle, circle / 2, np.array([-1, 1]), np.array([-1j, 1j])):
            self.diagram.addItem(pg.PlotCurveItem(guide.real, guide.imag, pen=scene.colours.rule, antialias=True))
        for index, pair in zip(
            members, np.nan_to_num(phasors) / (np.abs(np.nan_to_num(phasors)).max() or 1), strict=True
        ):
            colour = scene.colours.channel(scene.analysis, index)
            for tip, style in zip(dict.fromkeys(pair), (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine), strict=False):
                barb = -0.09 * tip / max(abs(tip), 0.2)
                head = np.array([tip + barb * np.exp(0.4j), tip, tip + barb * np.exp(-0.4j)])
                for line, dashes in ((np.array([0, tip]), style), (head, Qt.PenStyle.SolidLine)):
                    self.diagram.addItem(
                        pg.PlotCurveItem(
                            line.real, line.imag, pen=pg.mkPen(colour, width=2, style=dashes), antialias=True
                        )
                    )
            if abs(pair[1]) > 0.1 and (group := scene.analysis.set_of(index)):
                label, at = (
                    pg.TextItem(group.phase_of(index), colour, anchor=(0.5, 0.5)),
                    pair[1] * (1 + 0.13 / abs(pair[1])),
                )
                label.setPos(at.real, at.imag)
                self.diagram.addItem(label)
        self.diagram.setRange(xRange=(-1.25, 1.25), yRange=(-1.25, 1.25), padding=0)

    def _draw_harmonics(self, index: int, recorded: Spectrum | None, corrected: Spectrum | None) -> None:
        scene = self.view.scene
        if not recorded or not corrected:
            self.caption.setText("No whole cycle of data ends at the cursor.")
            return
        colour = scene.colours.channel(scene.analysis, index)
        for spectrum, shift, brush, pen in (
            (recorded, -0.19, colour, colour),
            (corrected, 0.19, None, scene.colours.ink),
        ):
            sizes = np.abs([spectrum.dc, *spectrum.harmonics[:_HARMONICS_SHOWN]])
            self.bars.addItem(
                pg.BarGraphItem(
                    x=np.arange(len(sizes)) + shift, height=sizes, width=0.34, brush=pg.mkBrush(brush), pen=pen
                )
            )
        self.bars.enableAutoRange()
        self.caption.setText(
            f"{scene.analysis.record.label(index)} ({scene.unit(index)}). "
            f"THD ■ {number(100 * recorded.thd, 3)} % recorded, "
            f"□ {number(100 * corrected.thd, 3)} % corrected"
        )
