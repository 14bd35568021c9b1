"""A folder's records in a sortable table that fills as they are analysed."""

from contextlib import closing
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QTableWidgetItem, QVBoxLayout, QWidget

from desat.app.colours import STATUS_MARKS
from desat.app.window.jobs import Worker
from desat.app.window.widgets import add_all, plain_label, plain_tooltip, read_only_table
from desat.core.batch.discovery import records_in
from desat.core.batch.outline import crashed, triage
from desat.core.batch.pool import in_parallel, workers_for
from desat.core.errors import Outline, Progress

_COLUMNS = {
    "Record": 260,
    "Station": 190,
    "Time": 190,
    "Status": 100,
    "Worst error, %": 120,
    "Time to saturate, ms": 155,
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
        add_all(QVBoxLayout(self), self.heading, self.table)
        self._run, self._folder = object(), Path()
        self._found.connect(self._add, Qt.ConnectionType.QueuedConnection)
        self.table.itemDoubleClicked.connect(self._choose)
        self.table.itemActivated.connect(lambda item: None if self.table.underMouse() else self._choose(item))

    def open(self, folder: Path) -> None:
        run = self._run = object()
        self._folder = folder
        self.table.setRowCount(0)
        self.heading.setText(str(folder))

        def work(progress: Progress) -> int:
            paths, unreadable = [], list[OSError]()
            for path in records_in(folder, unreadable.append):
                paths.append(str(path))
                progress(0)
            for error in unreadable:
                self._found.emit(
                    run, {"input": error.filename, "error": f"The folder cannot be read ({error.strerror})."}
                )
            with closing(in_parallel(triage, paths, workers_for(len(paths)), crashed)) as outlines:
                for done, outline in enumerate(outlines, 1):
                    self._found.emit(run, outline)
                    progress(done / len(paths))
            return len(paths)

        self.worker.start(f"Analysing {folder.name}", work, self._on_done)

    def _on_done(self, count: int) -> None:
        advice = f"{count} record(s). Double-click one to open it." if count else "no COMTRADE record was found."
        self.heading.setText(f"{self._folder}: {advice}")

    def _add(self, run: object, outline: Outline) -> None:
        if run is not self._run:
            return
        status, worst, quickest = (
            outline.get("status", "error"),
            outline.get("worst_error"),
            outline.get("time_to_saturate_s"),
        )
        cells = (
            str(Path(outline["input"]).relative_to(self._folder)),
            outline.get("station", ""),
            outline.get("start", "")[:23],
            f"{STATUS_MARKS[status]} {status}".strip(),
            None if worst is None else round(100 * worst, 1),
            None if quickest is None else round(1000 * quickest, 1),
            outline.get("error") or outline["summary"],
        )
        self.table.setSortingEnabled(False)
        self.table.insertRow(0)
        for column, value in enumerate(cells):
            item = _Cell(value)
            item.setData(Qt.ItemDataRole.UserRole, outline["input"])
            self.table.setItem(0, column, item)
        self.table.setSortingEnabled(True)

    def _choose(self, item: QTableWidgetItem) -> None:
        self.chosen.emit(Path(item.data(Qt.ItemDataRole.UserRole)))


class _Cell(QTableWidgetItem):
    """Numbers sort as numbers, with blanks below them all."""

    def __init__(self, value: str | float | None) -> None:
        super().__init__("" if value is None else str(value))
        self.order = (
            (0.0, value.casefold()) if isinstance(value, str) else (float("-inf") if value is None else value, "")
        )
        self.setToolTip(plain_tooltip(value) if isinstance(value, str) else "")

    def __lt__(self, other: QTableWidgetItem) -> bool:
        return isinstance(other, _Cell) and self.order < other.order
