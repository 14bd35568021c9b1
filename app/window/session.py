"""The open record, the analyst's work on it, and the analysis that follows from both."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from desat.app.window.jobs import Worker
from desat.app.window.preferences import Preferences
from desat.core.analysis import Analysis, analyse, unanalysed
from desat.core.edits import ChannelEdits, Edits
from desat.core.errors import DesatError, Progress
from desat.core.files.reader import read
from desat.core.findings.figures import summary
from desat.core.record import Record, Source
from desat.core.review.stored import ExportOptions, Review, load_review, review_path, save_review

_NEW_REVIEW = Review(export=ExportOptions(originals=True, markers=True))


@dataclass(frozen=True)
class _Opened:
    analysis: Analysis
    review: Review = _NEW_REVIEW
    review_file: Path | None = None
    problem: DesatError | None = None


class _Swap(QUndoCommand):
    def __init__(self, label: str, apply: Callable[[Edits], None], before: Edits, after: Edits) -> None:
        super().__init__(label)
        self._apply, self._before, self._after = apply, before, after

    def redo(self) -> None:
        self._apply(self._after)

    def undo(self) -> None:
        self._apply(self._before)


class Session(QObject):
    opened = Signal()
    analysed = Signal(bool)
    """True for a record's first analysis."""
    review_changed = Signal()
    failed = Signal(object)

    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self.analysis: Analysis | None = None
        self.review = self._saved = _NEW_REVIEW
        self.review_file: Path | None = None
        self.is_current = False
        """False while the analysis lags behind the edits."""
        self.finding = ""
        self.undo_stack = QUndoStack(self)
        self.reading, self.analysing = Worker(self), Worker(self)
        self._preferences = preferences
        self._finished: Analysis | None = None
        for worker in (self.reading, self.analysing):
            worker.failed.connect(self.failed)

    @property
    def record(self) -> Record:
        assert self.analysis is not None
        return self.analysis.record

    @property
    def source(self) -> Source:
        assert self.record.source is not None
        return self.record.source

    @property
    def has_unsaved_work(self) -> bool:
        """Export and replay settings count only once there is a review file to keep them in."""
        return self.review != self._saved if self.review_file else self.review.edits != self._saved.edits

    def open(self, path: Path) -> None:
        self.reading.start(f"Reading {path.name}", lambda progress: _open(path, progress), self._on_opened)

    def _on_opened(self, opened: _Opened) -> None:
        self.analysis, self._finished = opened.analysis, None
        self.undo_stack.clear()
        self.review = self._saved = opened.review
        self.review_file = opened.review_file
        self._preferences.add_recent(self.source.path)
        self.is_current = False
        self.opened.emit()
        self.reanalyse()
        if opened.problem:
            self.failed.emit(opened.problem)

    def load_review(self, path: Path) -> None:
        review = load_review(path).review_for(self.record, path)
        self.undo_stack.clear()
        encoding, self._saved, self.review_file = self.review.encoding, review, path
        self._preferences.set_review_file(self.source.sha256, path)
        self.review = replace(review, encoding=encoding)
        self.opened.emit()
        self.reanalyse()
        if review.encoding != encoding:
            self.set_encoding(review.encoding)

    def save_review(self, path: Path, *, overwrite: bool) -> None:
        save_review(self.review, self.record, path, overwrite=overwrite)
        self._saved, self.review_file = self.review, path
        self._preferences.set_review_file(self.source.sha256, path)
        self.review_changed.emit()

    def set_encoding(self, encoding: str | None) -> None:
        source = self.source

        def reread(progress: Progress) -> Analysis:
            record = read(source.path, encoding=encoding, progress=progress)
            if not record.source or record.source.sha256 != source.sha256:
                raise DesatError(f"{source.path}: has changed since it was opened. Open it again.")
            return unanalysed(record)

        def show(analysis: Analysis) -> None:
            self.analysis, self._finished = analysis, None
            self.review = replace(self.review, encoding=encoding)
            self.opened.emit()
            self.reanalyse()

        self.reading.start(f"Reading {source.path.name}", reread, show)

    def edit(self, label: str, edits: Edits) -> None:
        if edits != self.review.edits:
            self.undo_stack.push(_Swap(label, self._apply, self.review.edits, edits))

    def edit_channel(self, label: str, index: int, change: Callable[[ChannelEdits], ChannelEdits]) -> None:
        self.edit(label, self.review.edits.with_channel(index, change(self.review.edits.of(index))))

    def _apply(self, edits: Edits) -> None:
        # Notes have the text box's own undo.
        self.review = replace(self.review, edits=replace(edits, notes=self.review.edits.notes))
        self.reanalyse()

    def update_review(self, review: Review) -> None:
        """For what no fit depends on: notes, export options and replay settings."""
        self.review = review
        self.review_changed.emit()

    def reanalyse(self) -> None:
        record, edits, previous = self.record, self.review.edits, self._finished
        self.is_current = False
        self.analysing.start(
            "Analysing",
            lambda progress: analyse(record, edits, previous=previous, progress=progress),
            self._on_analysed,
        )
        self.review_changed.emit()

    def _on_analysed(self, analysis: Analysis) -> None:
        first = self._finished is None
        self.analysis = self._finished = analysis
        self.is_current, self.finding = True, summary(analysis)
        self.analysed.emit(first)

    def analysis_with_notes(self) -> Analysis:
        assert self.analysis is not None and self.is_current
        return replace(self.analysis, edits=self.review.edits)


def _open(path: Path, progress: Progress) -> _Opened:
    record = read(path, progress=progress)
    assert record.source is not None
    candidates = (Preferences().review_file(record.source.sha256), review_path(record.source.path))
    review_file = next((file for file in candidates if file and file.exists()), None)
    if review_file is None:
        return _Opened(unanalysed(record))
    try:
        review = load_review(review_file).review_for(record, review_file)
        if review.encoding:
            record = read(path, encoding=review.encoding, progress=progress)
    except DesatError as error:
        return _Opened(
            unanalysed(record), problem=DesatError(f"{error}\n\nThe file was kept, and the record opened without it.")
        )
    return _Opened(unanalysed(record), review, review_file)
