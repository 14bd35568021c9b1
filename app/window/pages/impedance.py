"""The R-X diagram of the open record, with the waveforms' cursor."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGraphicsView, QLabel, QSlider, QVBoxLayout

from desat.app.impedance_chart import Loci, impedance_chart, loci_of
from desat.app.window.controls.widgets import (
    add_all,
    beside_settings,
    fill_table,
    plain_label,
    read_only_table,
    small_plot,
)
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.study import StudyPage
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.investigation import Investigation
from desat.core.measuring.loops import LOOPS
from desat.core.measuring.quantities import number


class ImpedancePage(StudyPage):
    """The loci of the chosen loops, and each loop's impedance at the cursor."""

    title = "R-X diagram"

    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self.loci: Loci | None = None
        self.boxes = {loop: QCheckBox(loop) for loop in LOOPS}
        self.plot, self.note, self.heading = small_plot(), plain_label(), QLabel()
        self.slider, self.table = QSlider(Qt.Orientation.Horizontal), read_only_table(["Loop", "Recorded", "Corrected"])
        side = (*self.boxes.values(), self.heading, self.slider, self.table, self.note)
        self.column.addLayout(beside_settings(add_all(QVBoxLayout(), self.plot), *side))
        for box in self.boxes.values():
            box.clicked.connect(self._draw)
        self.slider.valueChanged.connect(self._move_cursor)

    @property
    def plots(self) -> list[QGraphicsView]:
        return [self.plot] if self.loci else []

    def refresh(self) -> None:
        super().refresh()
        self._draw()

    def showEvent(self, event: object) -> None:
        """Draw again, since the cursor may have moved on another page."""
        self._stale = True
        super().showEvent(event)  # type: ignore[arg-type]

    def study(self, investigation: Investigation) -> None:
        self.loci = None
        self._worker.start("Measuring the impedances", lambda progress: loci_of(investigation), self._show)

    def _show(self, loci: Loci | None) -> None:
        self.loci = loci
        self.note.setText(loci.note if loci else "It needs three phase currents with their phase voltages.")
        for loop, box in self.boxes.items():
            box.setChecked(bool(loci and loop in loci.faulted))
        self._draw()

    def _move_cursor(self, sample: int) -> None:
        self.view.move_cursor(self.view.active_cursor, sample)
        self._draw()

    def _draw(self) -> None:
        if (loci := self.loci) is None:
            return
        view, time_s = self.view, self.view.cursor_s()
        self.slider.blockSignals(True)
        self.slider.setMaximum(len(loci.analysis.record.time_s) - 1)
        self.slider.setValue(view.cursors[view.active_cursor])
        self.slider.blockSignals(False)
        self.heading.setText(f"Cursor {view.active_cursor + 1}: {view.scene.ms(time_s):.1f} ms")
        points = (rows[:, loci.at(time_s)] for rows in loci.cases.values())
        fill_table(self.table, [[loop, *map(_ohms, of_loop)] for loop, *of_loop in zip(LOOPS, *points, strict=True)])
        self.table.setColumnHidden(2, len(loci.cases) < 2)
        chosen = [loop for loop, box in self.boxes.items() if box.isChecked()]
        draw_chart(self.plot, impedance_chart(loci, chosen, time_s, view.colours), view.colours)


def _ohms(impedance: complex) -> str:
    if not abs(impedance) < float("inf"):
        return "–"
    return f"{number(impedance.real, 3)} {'−' if impedance.imag < 0 else '+'} j{number(abs(impedance.imag), 3)} Ω"
