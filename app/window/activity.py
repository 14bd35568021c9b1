"""Progress and Cancel in the status bar."""

from collections.abc import Sequence

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from desat.app.window.controls.widgets import add_all, plain_label, tool_button
from desat.app.window.state.jobs import Worker


class Activity(QWidget):
    def __init__(self, workers: Sequence[Worker]) -> None:
        super().__init__()
        self.workers = workers
        self._label, self.bar, self.cancel = plain_label(), QProgressBar(), tool_button("Cancel")
        self._label.setWordWrap(False)
        self.bar.setFixedSize(160, 16)
        self.cancel.setShortcut(QKeySequence("Esc"))
        self.cancel.setFixedHeight(18)
        add_all(QHBoxLayout(self), self._label, self.bar, self.cancel).setContentsMargins(0, 0, 0, 0)
        self.cancel.clicked.connect(self._cancel_shown)
        for worker in workers:
            worker.changed.connect(self._show)
        self.hide()

    @property
    def running(self) -> Worker | None:
        return next((worker for worker in self.workers if worker.busy), None)

    def _show(self) -> None:
        if worker := self.running:
            self._label.setText(worker.label[:70])
            self.bar.setValue(round(100 * worker.share))
        self.setVisible(worker is not None)

    def _cancel_shown(self) -> None:
        if worker := self.running:
            worker.cancel()
