"""The analyses of the records that are linked to the open one."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QObject, Signal

from desat.app.window.state.jobs import Worker
from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.errors import DesatError, Progress
from desat.core.incident.alignment import align, analyse_other
from desat.core.review.model import OtherRecord


class Links(QObject):
    loaded = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self.known: dict[str, Analysis | DesatError] = {}

    def load(self, others: Sequence[OtherRecord], near: Analysis, then: Callable[[], None] = lambda: None) -> None:
        wanted = [other for other in others if other.path and not isinstance(self.known.get(other.path), Analysis)]

        def work(progress: Progress) -> dict[str, Analysis | DesatError]:
            return {other.path: _analysed(other, near, progress) for other in wanted}

        def finish(found: dict[str, Analysis | DesatError]) -> None:
            self.known |= found
            then()
            self.loaded.emit()

        self.worker.start("Analysing the linked record", work, finish) if wanted else then()

    def to(self, near: Analysis, others: Sequence[OtherRecord]) -> tuple[AlignedRecord, ...]:
        """Return the linked records up to the first that is not there, so that each keeps its number."""
        links = []
        for other in others:
            if not isinstance(far := self.known.get(other.path) if other.path else near, Analysis):
                break
            links.append(align(near, far, other))
        return tuple(links)


def _analysed(other: OtherRecord, near: Analysis, progress: Progress) -> Analysis | DesatError:
    try:
        return analyse_other(other, near, progress)
    except DesatError as error:
        return error
