"""A folder's incidents, with what needs an engineer on top. Each opens into its records."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QTextBrowser, QTreeView, QVBoxLayout, QWidget

from desat.app.window.controls.fields import NumberField, TextField
from desat.app.window.controls.widgets import add_all, fill_combo, narrow_combo, plain_label, tool_button
from desat.app.window.pages.listing_model import ListingModel
from desat.app.window.state.folder import Folder
from desat.core.errors import DesatError
from desat.core.incident.decisions import Placing
from desat.core.incident.listing import HEADINGS, Listed, listing_csv
from desat.core.measuring.quantities import counted

_MOST_NOTES = 4
_SHARES = {
    "Station": 10,
    "Attention": 12,
    "Event": 25,
    "Protection": 14,
    "Currents": 13,
    "Location": 12,
    "Record": 8,
    "Conclusion": 7,
}
"""The columns after the time, in the order in which they are shown, with each one's share of the width."""


class IncidentsPage(QWidget):
    record_chosen = Signal(Path)
    incident_chosen = Signal(object)
    export_requested = Signal(object)

    def __init__(self, folder: Folder) -> None:
        super().__init__()
        self._folder, self.model, self.tree = folder, ListingModel(), QTreeView()
        self._kept: tuple[Listed | None, int] = (None, 0)
        self._expanded = set[str]()
        self.heading, self.details, self.notes = plain_label(bold=True), QTextBrowser(), plain_label()
        self.filter, self.filtered = (
            QLineEdit(placeholderText="Filter by any words", clearButtonEnabled=True),
            narrow_combo(14),
        )
        self.open_button, self.export = tool_button("Open"), tool_button("Export as CSV…")
        self.conclusion = TextField("Your conclusion on this incident")
        self.shift, self.home = NumberField("The shift", "0"), narrow_combo(28)
        self._lay_out()
        folder.rows_changed.connect(self._list)
        folder.worker.changed.connect(self._describe)
        self.model.modelAboutToBeReset.connect(self._keep_place)
        self.model.modelReset.connect(self._restore_place)
        for signal in (self.filter.textChanged, self.filtered.activated):
            signal.connect(lambda: self.model.filter(self.filter.text(), self.filtered.currentData()))
        self.tree.selectionModel().currentChanged.connect(self._show_current)
        for signal in (self.tree.doubleClicked, self.open_button.clicked):
            signal.connect(self._open)
        self.export.clicked.connect(lambda: self.export_requested.emit({".csv": listing_csv(self.model.shown)}))
        self.conclusion.committed.connect(self._conclude)
        self.shift.committed.connect(self._place)
        self.home.activated.connect(self._place)

    def _lay_out(self) -> None:
        self.tree.setModel(self.model)
        self.tree.setUniformRowHeights(True)
        self.tree.setAlternatingRowColors(True)
        self.tree.setExpandsOnDoubleClick(False)
        self.tree.setSortingEnabled(True)
        self.tree.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.tree.setTextElideMode(Qt.TextElideMode.ElideRight)
        for at, name in enumerate(("Time", *_SHARES)):
            self.tree.header().moveSection(self.tree.header().visualIndex(HEADINGS.index(name)), at)
        self.tree.setTreePosition(HEADINGS.index("Time"))
        self.tree.setIndentation(12)
        fill_combo(
            self.filtered, [("in any column", -1), *((f"in {name}", at) for at, name in enumerate(HEADINGS))], -1
        )
        self.shift.setFixedWidth(80)
        self.filter.setFixedWidth(220)
        self.details.setFixedHeight(5 * self.fontMetrics().height())
        placing = (QLabel("Move the record by, ms"), self.shift, QLabel("It belongs"), self.home)
        tools = add_all(QHBoxLayout(), self.open_button, self.conclusion, *placing)
        top = add_all(QHBoxLayout(), self.heading, self.filter, self.filtered, self.export)
        top.setStretch(0, 1)
        add_all(QVBoxLayout(self), top, self.tree, self.details, tools, self.notes).setStretch(1, 1)

    @property
    def current(self) -> Listed | None:
        return self.model.row_at(self.tree.currentIndex())

    def _describe(self) -> None:
        found, rows = self._folder.findings, self._folder.rows
        words = f"{sum(row.summary.status != 'waiting' for row in rows)} of {len(rows)} records analysed."
        if found:
            counts = ((len(found.accounts), "incident"), (len(found.survey.summaries), "record"))
            words = " in ".join(counted(count, name) for count, name in counts) + "."
        elif not self._folder.worker.busy:
            words += " Open the folder again to go on."
        self.heading.setText(f"{self._folder.path}: {words} Double-click one to open it.")

    def _list(self) -> None:
        self.model.show_rows(self._folder.rows)
        self._describe()
        found, notes = self._folder.findings, list[str]()
        if found:
            lines = found.accounts[0].lines if found.accounts else None
            notes = [*(lines.problems if lines else ()), *(f"Skipped {note}" for note in found.survey.passed_over)]
        more = (
            [f"… and {len(notes) - _MOST_NOTES} more; 'desat incidents' lists them."]
            if len(notes) > _MOST_NOTES
            else []
        )
        self.notes.setText("\n".join([*notes[:_MOST_NOTES], *more]))
        self.notes.setVisible(bool(notes))

    def _keep_place(self) -> None:
        """Remember the selected row.

        The top row is only where the list opens; it is kept once the analyst has chosen.
        """
        self._expanded = {row.summary.input for index, row in self.model.indexes() if self.tree.isExpanded(index)}
        is_chosen = self.tree.currentIndex() != self.model.index(0, 0) or (self.current and self.current.account)
        self._kept = self.current if is_chosen else None, self.tree.verticalScrollBar().value()

    def _restore_place(self) -> None:
        earlier, scrolled = self._kept
        for index, row in self.model.indexes():
            if row.parts and row.summary.input in self._expanded:
                self.tree.expand(index)
        same = [
            (index, row)
            for index, row in self.model.indexes()
            if earlier and row.summary.input == earlier.summary.input
        ]
        alike = (index for index, row in same if earlier and bool(row.parts) == bool(earlier.parts and earlier.account))
        self.tree.setCurrentIndex(next(alike, same[0][0] if same else self.model.index(0, 0)))
        self.tree.verticalScrollBar().setValue(scrolled)
        self._show_current()

    def _fit_columns(self) -> None:
        """Share the table's width among the columns. A text that is cut short stands whole under the table."""
        letter, time = self.fontMetrics().averageCharWidth(), HEADINGS.index("Time")
        for_time = self.fontMetrics().horizontalAdvance("0000-00-00 00:00:00") + 2 * self.tree.indentation() + letter
        room = self.width() - for_time - self.tree.verticalScrollBar().sizeHint().width() - 4 * letter
        for name, share in _SHARES.items():
            self.tree.setColumnWidth(HEADINGS.index(name), int(room * share / sum(_SHARES.values())))
        self.tree.setColumnWidth(time, for_time)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_columns()

    def _show_current(self) -> None:
        row = self.current
        account, member = (row.account, row.member) if row else (None, None)
        self.details.setPlainText(f"{row.cells[1].text}: {row.cells[0].text}. {row.words}" if row else "")
        self.open_button.setText("Open the incident" if row and row.parts else "Open the record")
        self.open_button.setEnabled(row is not None and not row.summary.error)
        self.conclusion.setEnabled(account is not None)
        for widget in (self.shift, self.home):
            widget.setEnabled(member is not None and not member.duplicate_of)
        self.conclusion.show_value(account.incident.conclusion if account else "")
        placing = self._folder.decisions.of(member.summary.sha256) if member else Placing()
        self.shift.show_value(placing.shift_ms or None)
        homes: dict[str | None, str] = {None: "where desat put it"}
        if member:
            leaders = sorted((top.summary for top in self._folder.rows if top.account), key=lambda leader: leader.start)
            homes |= {placing.beside or member.summary.sha256: "where you put it"}
            homes |= {leader.sha256: f"with {Path(leader.input).name}, {leader.start[:19]}" for leader in leaders}
            homes |= {member.summary.sha256: "alone"}
        fill_combo(self.home, [(label, key) for key, label in homes.items()], placing.beside)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.focusWidget() is self.tree:
            self._open()
        else:
            super().keyPressEvent(event)

    def _open(self) -> None:
        if (row := self.current) is None or row.summary.error:
            return
        if row.account and (row.parts or len(row.account.incident.members) == 1):
            self.incident_chosen.emit(row.account)
        else:
            self.record_chosen.emit(Path(row.summary.input))

    def _conclude(self) -> None:
        if (row := self.current) and row.account:
            checksums = [member.summary.sha256 for member in row.account.incident.members]
            self._folder.decide(self._folder.decisions.with_conclusion(checksums, self.conclusion.value()))

    def _place(self) -> None:
        if (row := self.current) is None or row.member is None:
            return
        decisions, key = self._folder.decisions, row.member.summary.sha256
        try:
            shift_ms = min(max(self.shift.value() or 0.0, -1e12), 1e12)
        except DesatError as error:
            self._folder.worker.failed.emit(error)
            return
        placing = replace(decisions.of(key), shift_ms=shift_ms, beside=self.home.currentData())
        self._folder.decide(decisions.with_placing(key, placing))
