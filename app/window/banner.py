"""The summary above the pages: the answer in four short parts, each of which leads to its evidence."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from desat.app.window.controls.widgets import add_all, plain_label, plain_tooltip
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.core.errors import Progress
from desat.core.incident.glance import GLANCE_HEADINGS
from desat.core.location.locate import location_words
from desat.core.measuring.quantities import counted

_LEAST_LETTERS = 18
"""A short part is given the room of so many, so that its heading is never squeezed."""


class SummaryPart(QFrame):
    """One heading with its few words. A click asks for their evidence."""

    clicked = Signal()

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.value, title = plain_label(bold=True), plain_label(f"{heading} ›")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName(heading)
        column = add_all(QVBoxLayout(self), title, self.value)
        column.setContentsMargins(0, 0, 12, 0)
        column.setSpacing(0)
        column.addStretch()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """Take the release of a button for a click."""
        self.clicked.emit()


class Banner(QWidget):
    """The summary, with what the analyst should know before trusting it."""

    evidence_wanted = Signal(str)
    """The analyst has clicked a part of the summary. The signal carries one of GLANCE_HEADINGS."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.worker = session, Worker(self)
        self.parts = {heading: SummaryPart(heading) for heading in GLANCE_HEADINGS}
        self.carry_over, self.warnings, self.review_in_use = QToolButton(), QToolButton(), plain_label()
        """The last is for the status bar."""
        self.review_in_use.setWordWrap(False)
        self._basis: object = None
        self._row = add_all(QHBoxLayout(self), *self.parts.values(), self.carry_over, self.warnings)
        self._row.setContentsMargins(8, 2, 8, 0)
        for heading, part in self.parts.items():
            part.clicked.connect(lambda heading=heading: self.evidence_wanted.emit(heading))

    def refresh(self, earlier_record: str | None) -> None:
        """Bring everything up to date. `earlier_record` is one of the same device whose settings could be applied."""
        session, warnings = self._session, self._session.analysis.warnings if self._session.analysis else ()
        self.warnings.setVisible(bool(warnings))
        self.warnings.setText(f"▲ {counted(len(warnings), 'warning')}")
        self.carry_over.setVisible(earlier_record is not None)
        self.carry_over.setText("Apply this device's earlier settings")
        self.carry_over.setToolTip(plain_tooltip(f"Those of {earlier_record}"))
        self.review_in_use.setText(self._review_words() if session.analysis else "")
        self.review_in_use.setToolTip(str(session.review_file or session.borrowed_from or ""))
        if session.is_current:
            self._summarise()
        elif session.analysis and not session.analysing.busy:
            self._say("The analysis did not finish. Press F5 to run it again.")
        elif not session.undo_stack.count():
            self._say("Analysing…" if session.analysis else "")

    def _say(self, words: str) -> None:
        self._basis = None
        self.worker.cancel()
        self._show([(words, ""), ("", ""), ("", ""), ("", "")])

    def _summarise(self) -> None:
        investigation, finding = self._session.investigation, self._session.finding
        review = replace(investigation.review, display=None, what_if=None, what_ifs_tried=(), figures=())
        review = replace(review, author="", checker="", title="", edits=investigation.analysis.edits)
        basis = investigation.analysis, review, len(investigation.others), id(investigation.lines), investigation.miles

        def work(progress: Progress) -> list[tuple[str, str]]:
            located = investigation.location()
            place = location_words(located) if located else investigation.line_source
            whole = (investigation.account.sentence, investigation.operation.sentence, finding, place)
            return list(zip(investigation.glance, whole, strict=True))

        if basis != self._basis:
            self._basis = basis
            self.worker.start("Summarising", work, self._show)

    def _show(self, texts: list[tuple[str, str]]) -> None:
        """Show each part's few words, with its whole sentence as a tooltip. Longer parts get more room."""
        for at, (part, (words, sentence)) in enumerate(zip(self.parts.values(), texts, strict=True)):
            part.value.setText(words)
            part.setToolTip(plain_tooltip(sentence))
            part.setVisible(bool(words))
            self._row.setStretch(at, max(len(words), _LEAST_LETTERS))

    def _review_words(self) -> str:
        review_file, borrowed = self._session.review_file, self._session.borrowed_from
        if borrowed:
            return f"▲ Uses a copy's review, {borrowed.parent.name}/{borrowed.name}; saving makes this record its own"
        return f"Review: {review_file.name}" if review_file else "No review saved"
