"""The line above the pages: the finding, and what the analyst should know before trusting it."""

from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from desat.app.window.session import Session
from desat.app.window.widgets import add_all, plain_label, plain_tooltip


class Banner(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.finding, self.carry_over, self.warnings = plain_label(bold=True), QToolButton(), QToolButton()
        self.review_in_use = plain_label()
        """For the status bar."""
        self.review_in_use.setWordWrap(False)
        row = add_all(QHBoxLayout(self), self.finding, self.carry_over, self.warnings)
        row.setContentsMargins(8, 2, 8, 0)
        row.setStretch(0, 1)

    def refresh(self, earlier_record: str | None) -> None:
        session, warnings = self._session, self._session.analysis.warnings if self._session.analysis else ()
        self.warnings.setVisible(bool(warnings))
        self.warnings.setText(f"▲ {len(warnings)} warning{'s' * (len(warnings) > 1)}")
        self.carry_over.setVisible(earlier_record is not None)
        self.carry_over.setText("Apply this device's earlier settings")
        self.carry_over.setToolTip(plain_tooltip(f"Those of {earlier_record}"))
        self.review_in_use.setText(self._review_words() if session.analysis else "")
        self.review_in_use.setToolTip(str(session.review_file or session.borrowed_from or ""))
        if session.is_current:
            self.finding.setText(session.finding)
        elif session.analysis and not session.analysing.busy:
            self.finding.setText("The analysis did not finish. Press F5 to run it again.")
        elif not session.undo_stack.count():
            self.finding.setText("Analysing…" * bool(session.analysis))

    def _review_words(self) -> str:
        review_file, borrowed = self._session.review_file, self._session.borrowed_from
        if borrowed:
            return f"▲ Uses a copy's review, {borrowed.parent.name}/{borrowed.name}; saving makes this record its own"
        return f"Review: {review_file.name}" if review_file else "No review saved"
