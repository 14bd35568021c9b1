"""Work that runs off the GUI thread."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from desat.core.errors import Cancelled, Progress


@dataclass(eq=False)
class _Job:
    on_done: Callable[[Any], None]
    cancelled: threading.Event = field(default_factory=threading.Event)


class Worker(QObject):
    """Runs one job at a time. A new job cancels the one before, whose late result is dropped."""

    changed = Signal()
    finished = Signal()
    """A result has been handed over."""
    failed = Signal(object)
    _advanced = Signal(object, float)
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.label, self.share = "", 0.0
        self._job: _Job | None = None
        self._thread = ThreadPoolExecutor(1)
        self._advanced.connect(self._on_advance, Qt.ConnectionType.QueuedConnection)
        self._ended.connect(self._on_end, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(self, label: str, work: Callable[[Progress], Any], on_done: Callable[[Any], None]) -> None:
        if self._job:
            self._job.cancelled.set()
        self._job, self.label, self.share = _Job(on_done), label, 0.0
        self._thread.submit(self._run, self._job, work)
        self.changed.emit()

    def cancel(self) -> None:
        if self._job:
            self._job.cancelled.set()
            self._job = None
            self.changed.emit()

    def shut_down(self) -> None:
        self.cancel()
        self._thread.shutdown()

    def _run(self, job: _Job, work: Callable[[Progress], Any]) -> None:
        def progress(share: float) -> None:
            if job.cancelled.is_set():
                raise Cancelled
            self._advanced.emit(job, share)

        try:
            progress(0)
            self._ended.emit(job, [work(progress)], None)
        except Cancelled:
            pass
        except Exception as error:
            self._ended.emit(job, None, error)

    def _on_advance(self, job: _Job, share: float) -> None:
        if job is self._job:
            self.share = share
            self.changed.emit()

    def _on_end(self, job: _Job, result: list[Any], error: Exception | None) -> None:
        if job is self._job:
            self._job = None
            self.changed.emit()
            if error:
                self.failed.emit(error)
            else:
                job.on_done(result[0])
                self.finished.emit()
