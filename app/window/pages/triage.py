"""A folder's or an archive's records in a sortable table that fills as they are analysed."""

from contextlib import closing
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QPlainTextEdit, QTableWidgetItem, QVBoxLayout, QWidget

from desat.app.colours import STATUS_MARKS
from desat.app.window.jobs import Worker
from desat.app.window.widgets import add_all, plain_label, plain_tooltip, read_only_table
from desat.core.batch.discovery import Contents, contents_of
from desat.core.batch.outline import crashed, triage
from desat.core.batch.pool import in_parallel, workers_for
from desat.core.errors import Outline, Progress
from desat.core.measuring.quantities import quantity

_COLUMNS = {
    "Record": 220,
    "Station": 130,
    "Time": 175,
    "Type": 90,
    "Current": 150,
    "Duration, ms": 100,
    "Status": 100,
    "Worst error, %": 110,
    "Saturates in, ms": 120,
    "Finding": 300,
}


class Triage(QWidget):
    chosen = Signal(Path)
    _found = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self)
        self.heading, self.table = plain_label(), read_only_table(list(_COLUMNS))
        for column, width in enumerate(_COLUMNS.values()):
            self.table.setColumnWidth(column, width)
        self.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.passed_over = QPlainTextEdit(readOnly=True)
        self.passed_over.setMaximumHeight(90)
        add_all(QVBoxLayout(self), self.heading, self.table, self.passed_over)
        self._run, self._folder = object(), Path()
        self._found.connect(self._add, Qt.ConnectionType.QueuedConnection)
        self.table.itemDoubleClicked.connect(self._choose)
        self.table.itemActivated.connect(lambda item: None if self.table.underMouse() else self._choose(item))

    def open(self, folder: Path) -> None:
        run = self._run = object()
        self._folder = folder
        self.table.setRowCount(0)
        self.heading.setText(str(folder))

        self.passed_over.hide()

        def work(progress: Progress) -> Contents:
            contents = contents_of(folder)
            for path, message in contents.problems:
                self._found.emit(run, {"input": path, "error": message})
            paths = list(map(str, contents.records))
            with closing(in_parallel(triage, paths, workers_for(len(paths)), crashed)) as outlines:
                for done, outline in enumerate(outlines, 1):
                    self._found.emit(run, outline)
                    progress(done / len(paths))
            return contents

        self.worker.start(f"Analysing {folder.name}", work, self._on_done)

    def _on_done(self, contents: Contents) -> None:
        count = len(contents.records)
        advice = f"{count} record(s). Double-click one to open it." if count else "no record was found."
        self.heading.setText(f"{self._folder}: {advice}")
        self.passed_over.setPlainText("\n".join(f"Passed over {line}" for line in contents.passed_over))
        self.passed_over.setVisible(bool(contents.passed_over))

    def _add(self, run: object, outline: Outline) -> None:
        if run is not self._run:
            return

        def scaled(key: str, factor: float) -> _Cell:
            value = outline.get(key)
            return _Cell("") if value is None else _Cell(f"{factor * value:.1f}", value)

        status, current = outline.get("status", "error"), outline.get("fault_current")
        unit, _, side = (outline.get("fault_current_unit") or "").partition(" ")
        cells = (
            _Cell(str(Path(outline["input"]).relative_to(self._folder))),
            _Cell(outline.get("station", "")),
            _Cell(outline.get("start", "")[:23]),
            _Cell(outline.get("fault_type") or ""),
            _Cell("") if current is None else _Cell(f"{quantity(current, unit)} {side}", current),
            scaled("fault_duration_s", 1000),
            _Cell(f"{STATUS_MARKS[status]} {status}".strip()),
            scaled("worst_error", 100),
            scaled("time_to_saturate_s", 1000),
            _Cell(outline.get("error") or outline["summary"]),
        )
        self.table.setSortingEnabled(False)
        self.table.insertRow(0)
        for column, item in enumerate(cells):
            item.setData(Qt.ItemDataRole.UserRole, outline["input"])
            self.table.setItem(0, column, item)
        self.table.setSortingEnabled(True)

    def _choose(self, item: QTableWidgetItem) -> None:
        self.chosen.emit(Path(item.data(Qt.ItemDataRole.UserRole)))


class _Cell(QTableWidgetItem):
    """Numbers sort as numbers, with blanks below them all."""

    def __init__(self, text: str, value: float = float("-inf")) -> None:
        super().__init__(text)
        self.order = value, text.casefold()
        self.setToolTip(plain_tooltip(text) if len(text) > 14 else "")

    def __lt__(self, other: QTableWidgetItem) -> bool:
        return isinstance(other, _Cell) and self.order < other.order
