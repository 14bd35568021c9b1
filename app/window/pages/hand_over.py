"""The last step: the analyst's conclusion and signature, beside the report's first page as it will be printed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QImage, QPixmap
from PySide6.QtWidgets import QLabel, QLineEdit, QListWidget, QPlainTextEdit, QScrollArea, QVBoxLayout

from desat.app.window.controls.fields import Form
from desat.app.window.controls.widgets import action_button, add_all, beside_settings, plain_label, tool_button
from desat.app.window.pages.study import StudyPage
from desat.app.window.state.jobs import Worker
from desat.app.window.state.preferences import Preferences
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import Progress
from desat.core.findings.sentences import listed
from desat.core.incident.operation import assessment_words
from desat.core.investigation import Investigation
from desat.core.review.model import OperationAssessment

_PAUSE_MS = 350
"""After the last key, before the page is drawn again."""


class HandOverPage(StudyPage):
    """The conclusion, the ways out, and a preview of the report."""

    def __init__(
        self, view: View, session: Session, worker: Worker, preferences: Preferences, actions: Sequence[QAction]
    ) -> None:
        super().__init__(view, session, worker)
        self._preferences, self.form, self.contents = preferences, Form(), plain_label()
        self.author = QLineEdit(placeholderText="Signs the report")
        self.title_field = QLineEdit(placeholderText="desat proposes one")
        self.checker = QLineEdit(placeholderText="Gets a second signature line")
        self.figures, self.remove_figure = QListWidget(), tool_button("Remove the figure")
        self.notes = QPlainTextEdit(placeholderText="Your conclusion. It is printed in the report and the export.")
        self.preview = QLabel(alignment=Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._lay_out(actions)
        self._pause.timeout.connect(self._draw)
        self.notes.textChanged.connect(self._on_notes)
        self.author.textEdited.connect(lambda text: session.change_review(author=text))
        self.author.textEdited.connect(lambda text: preferences.set("author", text))
        self.title_field.textEdited.connect(lambda text: session.change_review(title=text))
        self.checker.textEdited.connect(lambda text: session.change_review(checker=text))
        self.remove_figure.clicked.connect(self._remove_figure)
        self.form.edited.connect(lambda: session.change_review(assessment=self.form["assessment"]))

    def _lay_out(self, actions: Sequence[QAction]) -> None:
        self.notes.setTabChangesFocus(True)
        for label, field in (("Title", self.title_field), ("Author", self.author), ("Checker", self.checker)):
            self.form.rows.addRow(label, field)
        self.figures.setMaximumHeight(4 * self.fontMetrics().height())
        self.form.choice("assessment", "Operation")
        choices = (*get_args(OperationAssessment), "not judged")
        self.form.offer(
            "assessment", [("as desat finds it", None), *((assessment_words(choice), choice) for choice in choices)]
        )
        paper = QScrollArea(widgetResizable=True)
        paper.setWidget(self.preview)
        side = (self.form, self.notes, self.figures, self.remove_figure, *map(action_button, actions), self.contents)
        self.column.addLayout(beside_settings(add_all(QVBoxLayout(), paper), *side))

    def refresh(self) -> None:
        """Show the review's conclusion, and what is still open."""
        analysis, review = self.view.scene.analysis, self.session.review
        for field, text in (
            (self.title_field, review.title),
            (self.author, review.author),
            (self.checker, review.checker),
        ):
            if text != field.text():
                field.setText(text)
        self.figures.clear()
        self.figures.addItems([f"Figure: {figure.caption}" for figure in review.figures])
        self.figures.setCurrentRow(len(review.figures) - 1)
        for widget in (self.figures, self.remove_figure):
            widget.setVisible(bool(review.figures))
        if review.edits.notes != self.notes.toPlainText():
            self.notes.setPlainText(review.edits.notes)
        self.form.show_values(assessment=review.assessment)
        left, rough = analysis.having("review"), analysis.having("approximate", "forced")
        template = self._preferences.path("template")
        lines = [
            f"▲ Still to review, and exported as recorded: {listed(analysis, left)}." if left else "",
            f"◐ Exported as approximate estimates: {listed(analysis, rough)}." if rough else "",
            f"Word reports are written on {template.name}." if template else "",
        ]
        self.contents.setText("\n\n".join(filter(None, lines)))
        super().refresh()

    def study(self, investigation: Investigation) -> None:
        """Draw the first page: at once if there is none, and else once the typing pauses."""
        self._draw() if self.preview.pixmap().isNull() else self._pause.start()

    def _forget(self) -> None:
        super()._forget()
        self.preview.clear()

    def _draw(self) -> None:
        from desat.app.report.finding import first_page
        from desat.app.report.pdf import first_page_image

        if not self.isVisible() or not self.session.is_current:
            self._basis, self._stale = None, True
            return
        investigation, sharpness = self.session.final_investigation(), self.devicePixelRatioF()

        def work(progress: Progress) -> QImage:
            return first_page_image(first_page(investigation(progress)), sharpness)

        self._worker.start("Laying out the report", work, lambda page: self.preview.setPixmap(QPixmap.fromImage(page)))

    def _remove_figure(self) -> None:
        kept = (figure for at, figure in enumerate(self.session.review.figures) if at != self.figures.currentRow())
        self.session.change_review(figures=tuple(kept))

    def _on_notes(self) -> None:
        self.session.change_review(edits=replace(self.session.review.edits, notes=self.notes.toPlainText()))
