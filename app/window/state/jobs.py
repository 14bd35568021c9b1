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
    label: str
    on_done: Callable[[Any], None]
    cancelled: threading.Event = field(default_factory=threading.Event)


class Worker(QObject):
    """Runs one job at a time. A new job cancels the one before, whose late result is dropped."""

    changed = Signal()
    finished = Signal()
    """A result has been handed over."""
    failed = Signal(object)
    cancelled = Signal(str)
    """A job that was still awaited has stopped. It carries the job's label."""
    _advanced = Signal(object, float)
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.share = 0.0
        self._jobs: list[_Job] = []
        """The jobs whose end is awaited. The first is the one that runs."""
        self._thread = ThreadPoolExecutor(1)
        self._advanced.connect(self._on_advance, Qt.ConnectionType.QueuedConnection)
        self._ended.connect(self._on_end, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    @property
    def label(self) -> str:
        return self._jobs[0].label if self._jobs else ""

    def start(self, label: str, work: Callable[[Progress], Any], on_done: Callable[[Any], None]) -> None:
        self._drop_all()
        self._add(label, work, on_done)

    def cancel(self) -> None:
        if self._jobs:
            self._drop_all()
            self.changed.emit()

    def shut_down(self) -> None:
        self._drop_all()
        self.changed.emit()
        self._thread.shutdown()

    def _add(self, label: str, work: Callable[[Progress], Any], on_done: Callable[[Any], None]) -> None:
        self._jobs.append(_Job(label, on_done))
        self._thread.submit(self._run, self._jobs[-1], work)
        self.changed.emit()

    def _drop_all(self) -> None:
        for job in self._jobs:
            job.cancelled.set()
        self._jobs, self.share = [], 0.0

    def _run(self, job: _Job, work: Callable[[Progress], Any]) -> None:
        def progress(share: float) -> None:
            if job.cancelled.is_set():
                raise Cancelled
            self._advanced.emit(job, share)

        try:
            progress(0)
            self._ended.emit(job, [work(progress)], None)
        except Cancelled:
            self._ended.emit(job, None, None)
        except Exception as error:
            self._ended.emit(job, None, error)

    def _on_advance(self, job: _Job, share: float) -> None:
        if job in self._jobs:
            self.share = share
            self.changed.emit()

    def _on_end(self, job: _Job, result: list[Any] | None, error: Exception | None) -> None:
        if job not in self._jobs:
            return
        self._jobs.remove(job)
        self.share = 0.0
        self.changed.emit()
        if error:
            self.failed.emit(error)
        elif result is None:
            self.cancelled.emit(job.label)
        else:
            job.on_done(result[0])
            self.finished.emit()


class WriteQueue(Worker):
    """Runs jobs in turn. Each one finishes, fails or is cancelled by the analyst, and says which."""

    def start(self, label: str, work: Callable[[Progress], Any], on_done: Callable[[Any], None]) -> None:
        self._add(label, work, on_done)

    def cancel(self) -> None:
        """Ask the running job to stop. If its file is written already, it still says so."""
        if self._jobs:
            self._jobs[0].cancelled.set()
