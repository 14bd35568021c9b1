"""The last step: the analyst's conclusion, what is still open, and the ways out."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QPlainTextEdit, QVBoxLayout

from desat.app.window.preferences import Preferences
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import Panel, action_button, add_all, beside_settings, plain_label
from desat.core.findings.sentences import listed
from desat.core.protection.elements import ELEMENTS


class HandOverPage(Panel):
    def __init__(self, view: View, session: Session, preferences: Preferences, actions: Sequence[QAction]) -> None:
        super().__init__(view)
        self._session, self._preferences = session, preferences
        self.author, self.contents = QLineEdit(placeholderText="Signs the report"), plain_label()
        self.notes = QPlainTextEdit(
            placeholderText="Saved with the review; printed in the report and the export's header."
        )
        self.notes.setTabChangesFocus(True)
        author = add_all(QHBoxLayout(), QLabel("Author"), self.author)
        words = add_all(QVBoxLayout(), author, QLabel("Your conclusion and notes"), self.notes)
        self.column.addLayout(beside_settings(words, *map(action_button, actions), self.contents))
        self.notes.textChanged.connect(self._on_notes)
        self.author.textEdited.connect(lambda text: session.change_review(author=text))
        self.author.textEdited.connect(lambda text: preferences.set("author", text))
        session.review_changed.connect(self.invalidate)

    def refresh(self) -> None:
        analysis, review = self.view.scene.analysis, self._session.review
        if review.author != self.author.text():
            self.author.setText(review.author)
        if review.edits.notes != self.notes.toPlainText():
            self.notes.setPlainText(review.edits.notes)
        left, rough = analysis.having("review"), analysis.having("approximate", "forced")
        replays = [
            element.title for name, element in ELEMENTS.items() if getattr(review, name) and name not in review.left_out
        ]
        template = self._preferences.path("template")
        lines = [
            f"▲ Still to review, and exported as recorded: {listed(analysis, left)}." if left else "",
            f"◐ Exported as approximate estimates: {listed(analysis, rough)}." if rough else "",
            f"Replays that you set up for the report: {', '.join(replays) or 'none'}.",
            f"The report covers {len(review.others) + 1} records." * bool(review.others),
            f"Word reports are written on {template.name}." if template else "",
        ]
        self.contents.setText("\n\n".join(filter(None, lines)))

    def _on_notes(self) -> None:
        self._session.change_review(edits=replace(self._session.review.edits, notes=self.notes.toPlainText()))
