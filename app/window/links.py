"""The analyses of the records that are linked to the open one."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QObject, Signal

from desat.app.window.jobs import Worker
from desat.core.analysis import Analysis
from desat.core.errors import DesatError, Progress
from desat.core.linked import Linked
from desat.core.review.model import OtherRecord
from desat.core.review.request import analyse_other, linked_as


class Links(QObject):
    loaded = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self.known: dict[str, Analysis | DesatError] = {}

    def load(self, others: Sequence[OtherRecord], near: Analysis, then: Callable[[], None] = lambda: None) -> None:
        wanted = [own for own in others if own.path and not isinstance(self.known.get(own.path), Analysis)]

        def work(progress: Progress) -> dict[str, Analysis | DesatError]:
            return {own.path: _analysed(own, near, progress) for own in wanted}

        def finish(found: dict[str, Analysis | DesatError]) -> None:
            self.known |= found
            then()
            self.loaded.emit()

        self.worker.start("Analysing the linked record", work, finish) if wanted else then()

    def to(self, near: Analysis, others: Sequence[OtherRecord]) -> tuple[Linked, ...]:
        """Up to the first that is not there, so that each keeps its number."""
        links = []
        for own in others:
            if not isinstance(far := self.known.get(own.path) if own.path else near, Analysis):
                break
            links.append(linked_as(own, near, far))
        return tuple(links)


def _analysed(other: OtherRecord, near: Analysis, progress: Progress) -> Analysis | DesatError:
    try:
        return analyse_other(other, near, progress)
    except DesatError as error:
        return error
