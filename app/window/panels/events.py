"""The events and status changes of every record on show, in time order, with the evidence for the selected one."""

from typing import get_args

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit

from desat.app.window.controls.widgets import (
    Panel,
    add_all,
    fill_combo,
    fill_table,
    narrow_combo,
    plain_label,
    read_only_table,
    tool_button,
)
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.events.model import Defect, Event
from desat.core.findings.sentences import Happening
from desat.core.records.edits import EventEdit, EventKind

_MOST_ROWS = 2000


class Events(Panel):
    chosen = Signal()

    def __init__(self, view: View, session: Session) -> None:
        super().__init__(view)
        self._session = session
        self.filter = QLineEdit(placeholderText="Filter the events", clearButtonEnabled=True)
        self.key_only, self.count, self.evidence = QCheckBox("Key events only"), plain_label(), plain_label()
        self.kind, self.dismiss = narrow_combo(12), tool_button("Dismiss")
        self.kind.setToolTip("Give the selected event another name")
        self.count.setWordWrap(False)
        self.table = read_only_table(["From trigger, ms", "Interval, ms", "Clock", "Source", "Event"])
        self.table.setMinimumHeight(40)
        self.listed: list[Happening] = []
        self._basis: object = None
        tools = add_all(QHBoxLayout(), self.filter, self.key_only, self.count, self.kind, self.dismiss)
        add_all(self.column, tools, self.table, self.evidence)
        for signal in (self.filter.textChanged, self.key_only.clicked):
            signal.connect(self.refresh)
        self.table.itemSelectionChanged.connect(self._go)
        self.table.itemClicked.connect(self._go)
        self.kind.activated.connect(lambda: self._edit(self.kind.currentData()))
        self.dismiss.clicked.connect(lambda: self._edit(None))

    def refresh(self) -> None:
        scene, words = self.view.scene, self.filter.text().casefold().split()
        basis, self._basis = self._basis, (scene.traces, words, self.key_only.isChecked())
        if basis == self._basis:
            return
        every = scene.traces.happenings() if scene.analysis.corrector else []
        found = [
            line
            for line in every
            if (line.is_key or not self.key_only.isChecked())
            and all(word in f"{line.source} {line.text}".casefold() for word in words)
        ]
        self.listed, record = found[:_MOST_ROWS], scene.analysis.record
        self.count.setText(f"{len(self.listed)} of {len(every)}")
        self.table.caption = f"{record.name}, {record.start.date or 'unknown date'}"
        self.table.setHorizontalHeaderLabels([f"From {record.origin}, ms"])
        rows = [
            [
                f"{scene.ms(line.time_s):.1f}",
                f"+{1000 * (line.time_s - before.time_s):.1f}" if before else "",
                record.start.later(line.time_s).clock(4),
                line.source,
                line.text,
            ]
            for before, line in zip([None, *self.listed], self.listed, strict=False)
        ]
        self.table.clearSelection()
        fill_table(self.table, rows, widest=260, padding=14)
        self._show_evidence()

    def select(self, about: Event | Defect) -> None:
        self.filter.clear()
        self.refresh()
        if (row := next((at for at, line in enumerate(self.listed) if line.about is about), None)) is not None:
            self.table.selectRow(row)

    @property
    def _selected(self) -> Happening | None:
        return self.listed[self.table.currentRow()] if self.table.selectedItems() else None

    @property
    def _editable(self) -> Event | Defect | None:
        """Another record's events are edited in its own review."""
        about, timeline = self._selected and self._selected.about, self.view.scene.analysis.timeline
        leaders = {id(seen): event[0] for event in timeline.events for seen in event}
        return leaders.get(id(about)) or next((defect for defect in timeline.defects if defect is about), None)

    def _show_evidence(self) -> None:
        about = self._selected and self._selected.about
        editable = self._editable if about else None
        self.evidence.setText(f"Evidence: {about.evidence}" if about else "")
        self.evidence.setVisible(about is not None)
        self.dismiss.setEnabled(editable is not None)
        self.kind.setEnabled(isinstance(editable, Event))
        kinds = [(kind, kind) for kind in get_args(EventKind)] if isinstance(editable, Event) else [("Rename", None)]
        fill_combo(self.kind, kinds, editable and editable.kind)

    def _go(self) -> None:
        self._show_evidence()
        if line := self._selected:
            self.view.move_cursor(self.view.active_cursor, self.view.scene.analysis.record.nearest_sample(line.time_s))
            self.chosen.emit()

    def _edit(self, kind: EventKind | None) -> None:
        if about := self._editable:
            found_as = (about.found_as if isinstance(about, Event) else None) or about.kind
            edits = self._session.review.edits.with_event(EventEdit(about.start_s, found_as, kind))
            self._session.edit("Rename an event" if kind else "Dismiss an event", edits)
