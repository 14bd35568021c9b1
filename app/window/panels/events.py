"""The faults and status changes of every record on show, in time order."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit

from desat.app.window.view import View
from desat.app.window.widgets import Panel, add_all, fill_table, plain_label, read_only_table
from desat.core.findings.sentences import Happening

_MOST_ROWS = 2000


class Events(Panel):
    chosen = Signal()

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.filter = QLineEdit(placeholderText="Filter the events", clearButtonEnabled=True)
        self.key_only, self.count = QCheckBox("Only the fault, trips and breakers"), plain_label()
        self.count.setWordWrap(False)
        self.table = read_only_table(["ms", "Interval, ms", "Time", "Source", "Event"])
        self.table.setMinimumHeight(40)
        self.listed: list[Happening] = []
        self._basis: object = None
        add_all(self.column, add_all(QHBoxLayout(), self.filter, self.key_only, self.count), self.table)
        for signal in (self.filter.textChanged, self.key_only.clicked):
            signal.connect(self.refresh)
        self.table.itemSelectionChanged.connect(self._go)
        self.table.itemClicked.connect(self._go)

    def refresh(self) -> None:
        scene, words = self.view.scene, self.filter.text().casefold().split()
        basis, self._basis = self._basis, (scene.traces, words, self.key_only.isChecked())
        if basis == self._basis:
            return
        every = scene.traces.happenings()
        found = [
            own
            for own in every
            if (own.is_key or not self.key_only.isChecked())
            and all(word in f"{own.source} {own.text}".casefold() for word in words)
        ]
        self.listed, record = found[:_MOST_ROWS], scene.analysis.record
        self.count.setText(f"{len(self.listed)} of {len(every)}")
        self.table.caption = f"{record.name}, {record.start.date or 'unknown date'}"
        rows = [
            [
                f"{scene.ms(own.time_s):.1f}",
                f"+{1000 * (own.time_s - before.time_s):.1f}" if before else "",
                record.start.later(own.time_s).clock(4),
                own.source,
                own.text,
            ]
            for before, own in zip([None, *self.listed], self.listed, strict=False)
        ]
        self.table.clearSelection()
        fill_table(self.table, rows, widest=260, padding=14)

    def _go(self) -> None:
        if self.table.selectedItems():
            time_s = self.listed[self.table.currentRow()].time_s
            self.view.move_cursor(self.view.active_cursor, self.view.scene.analysis.record.nearest_sample(time_s))
            self.chosen.emit()
