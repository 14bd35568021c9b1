"""What the two replay pages share: a form, a verdict, and traces over time with the trip signal."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from desat.app.decimation import Decimator
from desat.app.window.jobs import Worker
from desat.app.window.session import Session
from desat.app.window.theme import visible_boxes
from desat.app.window.view import View
from desat.app.window.widgets import Panel, add_all, plain_label, restart_plot, small_plot
from desat.core.arrays import Floats
from desat.core.errors import DesatError, Progress
from desat.core.findings.figures import fault_span
from desat.core.protection.outcome import Outcome

_MOST_POINTS = 4000


def spin_box(low: float, high: float, step: float, decimals: int, automatic: str = "") -> QDoubleSpinBox:
    """With `automatic`, the lowest value stands for that word."""
    box = QDoubleSpinBox(decimals=decimals, minimum=low, maximum=high, singleStep=step)
    box.setKeyboardTracking(False)
    box.setSpecialValueText(automatic)
    box.setValue(max(low, 0))
    return box


class ReplayPage(Panel):
    def __init__(self, view: View, session: Session, caveat: str) -> None:
        super().__init__(view)
        self.session, self.worker = session, Worker(self)
        self.replay: Any = None
        self.verdict, self.notes = plain_label(bold=True), plain_label()
        self.in_report = QCheckBox("Include in the report")
        self.form, self.plots = QFormLayout(), QGridLayout()
        self.over_time, self.trips = small_plot(), small_plot()
        self.over_time.addLegend(offset=(-4, 4))
        self.trips.setXLink(self.over_time)
        self.trips.setMouseEnabled(y=False)
        self.trips.setFixedHeight(105)
        self.trips.getAxis("left").setTicks([[(2, "recorded"), (0.5, "corrected")]])
        for plot in (self.over_time, self.trips):
            plot.getAxis("left").setWidth(84)
        self.plots.addWidget(self.over_time, 0, 1)
        self.plots.addWidget(self.trips, 1, 1)
        side = QWidget()
        side.setFixedWidth(290)
        column = QVBoxLayout(side)
        add_all(column, self.form, self.in_report, self.notes).addStretch()
        column.addWidget(plain_label(caveat))
        add_all(self.column, add_all(QHBoxLayout(), side, add_all(QVBoxLayout(), self.verdict, self.plots)))
        self.worker.failed.connect(self._on_failed)
        self._filled = False
        session.opened.connect(self._forget)
        session.analysed.connect(lambda first: self._forget() if first else None)
        self.in_report.clicked.connect(self.store)

    def fill_form(self) -> None:
        raise NotImplementedError

    def prepare(self) -> Callable[[Progress], Any]:
        """Read the form now, and return the work to do off the GUI thread."""
        raise NotImplementedError

    def draw(self) -> None:
        raise NotImplementedError

    def store(self) -> None:
        """Keep the settings in the review, or drop them."""
        raise NotImplementedError

    def on_setting_changed(self) -> None:
        if self._filled:
            self.in_report.setChecked(True)
            self.store()
            self.refresh()

    def _forget(self) -> None:
        self._filled = False
        self.invalidate()

    def refresh(self) -> None:
        if not self.view.scene.analysis.record.analog:
            self._on_failed(DesatError("This record has no analog channel to replay."))
            return
        if not self._filled:
            self.fill_form()
            self._filled = True
        self.worker.start("Replaying", self.prepare(), self._on_replayed)

    def _on_replayed(self, replay: Any) -> None:
        self.replay = replay
        for box in self.findChildren(QCheckBox):
            box.setStyleSheet(visible_boxes(self.view.colours))
        self.verdict.setText(replay.verdict)
        self.notes.setText("\n\n".join([replay.description, *replay.cautions]))
        self.draw()

    def _on_failed(self, error: Exception) -> None:
        if not isinstance(error, DesatError):
            self.session.failed.emit(error)
        self.replay = None
        self.verdict.setText(str(error))
        self.notes.clear()
        for plot in self.findChildren(pg.PlotWidget):
            restart_plot(plot, self.view.colours)

    def pen(self, colour: str, corrected: bool) -> Any:
        return pg.mkPen(
            colour, width=2 if corrected else 1, style=Qt.PenStyle.DashLine if corrected else Qt.PenStyle.SolidLine
        )

    def draw_over_time(
        self, label: str, quantities: dict[str, tuple[Floats, Floats]], outcomes: tuple[Outcome, Outcome]
    ) -> None:
        """Each quantity as recorded and as corrected."""
        scene = self.view.scene
        record = scene.analysis.record
        start_s, end_s = fault_span(scene.analysis)
        trips = [outcome.trip_s for outcome in outcomes if outcome.trip_s is not None]
        start_s, end_s = min([start_s, *trips]), max([end_s, *trips])

        def curve(values: Floats, **style: Any) -> pg.PlotDataItem:
            time_s, shown = Decimator(record.time_s, values).visible(0, record.duration_s, _MOST_POINTS)
            return pg.PlotDataItem(scene.ms(0) + 1000 * time_s, shown, connect="finite", **style)

        restart_plot(self.over_time, scene.colours, up=label)
        restart_plot(self.trips, scene.colours, "ms from trigger", "Trip")
        for (name, pair), phase in zip(quantities.items(), "BA", strict=False):
            for values, case in zip(pair, ("recorded", "corrected"), strict=True):
                self.over_time.addItem(
                    curve(values, pen=self.pen(scene.colours.phase(phase), case == "corrected"), name=f"{name}, {case}")
                )
        for outcome, base in zip(outcomes, (1.5, 0), strict=True):
            self.trips.addItem(
                curve(outcome.trip + float(base), pen=scene.colours.ink, fillLevel=base, brush=scene.colours.phase("B"))
            )
        highest = max(float(np.fmax.reduce(values, initial=0)) for pair in quantities.values() for values in pair)
        self.over_time.setRange(xRange=(scene.ms(start_s), scene.ms(end_s)), yRange=(0, 1.25 * highest or 1))
        self.trips.setYRange(-0.2, 2.7)
