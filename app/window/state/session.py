"""The open record, the analyst's work on it, and the analysis that follows from both."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from desat.app.window.state.jobs import Worker
from desat.app.window.state.links import Links
from desat.app.window.state.preferences import Preferences
from desat.app.window.state.review_files import NEW_REVIEW, Opened, open_with_review, owner_besides
from desat.core.analysis import Analysis, analyse, unanalysed
from desat.core.errors import DesatError, Progress, file_error
from desat.core.findings.sentences import summary_words
from desat.core.incident.alignment import open_others
from desat.core.investigation import Investigation
from desat.core.location.table import Lines, read_lines
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.records.formats.reader import read
from desat.core.records.record import Record, Source
from desat.core.review.merging import Ask, merged
from desat.core.review.model import Display, OtherRecord, Review
from desat.core.review.stored import load_review, save_review


class _Swap(QUndoCommand):
    def __init__(self, label: str, apply: Callable[[Edits], None], before: Edits, after: Edits) -> None:
        super().__init__(label)
        self._apply, self._before, self._after = apply, before, after

    def redo(self) -> None:
        self._apply(self._after)

    def undo(self) -> None:
        self._apply(self._before)


def _remembered_lines(preferences: Preferences) -> Lines | None:
    """Return the table of lines that was last used.

    A table on a drive that is away is no reason to stop: its page says so.
    """
    try:
        return read_lines(path) if (path := preferences.path("lines")) else None
    except DesatError as error:
        return Lines((), (str(error),))


class Session(QObject):
    leaving = Signal()
    """Another record is about to take this one's place."""
    opened = Signal()
    analysed = Signal(bool)
    """An analysis has finished. The signal carries True for a record's first."""
    review_changed = Signal()
    review_saved = Signal(Path)
    setup_changed = Signal()
    """The table of lines, or the unit of length."""
    failed = Signal(object)

    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self.analysis: Analysis | None = None
        self.review = self._saved = NEW_REVIEW
        self._on_disk = NEW_REVIEW
        """What the review file held when this window last read or wrote it. A colleague may have saved since."""
        self.display: Display | None = None
        """Saved with the review, but no reason to ask before closing."""
        self.review_file: Path | None = None
        self.borrowed_from: Path | None = None
        """A review that is in use but may be another record's, and so is never written to."""
        self.is_current = False
        """Whether the analysis takes in every edit so far."""
        self.finding = ""
        self.undo_stack = QUndoStack(self)
        self.reading, self.analysing, self.links = Worker(self), Worker(self), Links(self)
        self._preferences = preferences
        self._finished: Analysis | None = None
        for worker in (self.reading, self.analysing, self.links.worker):
            worker.failed.connect(self.failed)
        self.links.loaded.connect(self.review_changed)
        self.setup_changed.connect(self.review_changed)
        self.miles = preferences.text("length_unit") == "miles"
        self.lines = _remembered_lines(preferences)

    def use_miles(self, miles: bool) -> None:
        self.miles = miles
        self._preferences.set("length_unit", "miles" if miles else "km")
        self.setup_changed.emit()

    def use_lines(self, path: Path) -> None:
        try:
            self.lines = read_lines(path)
        except DesatError as error:
            self.failed.emit(error)
            return
        self._preferences.set("lines", str(path.absolute()))
        self.setup_changed.emit()

    @property
    def record(self) -> Record:
        assert self.analysis is not None
        return self.analysis.record

    @property
    def source(self) -> Source:
        assert self.record.source is not None
        return self.record.source

    @property
    def investigation(self) -> Investigation:
        assert self.analysis is not None
        others = self.links.to(self.analysis, self.review.others)
        return Investigation(self.analysis, self.review, others, self.lines, self.miles)

    @property
    def has_unsaved_work(self) -> bool:
        """The choice of an export's format counts only once there is a review file to keep it in."""
        export = self.review.export if self.review_file else self._saved.export
        return replace(self.review, export=export, display=self._saved.display) != self._saved

    def open(self, path: Path, others: tuple[OtherRecord, ...] = (), conclusion: str = "") -> None:
        """Open a record. `others` and `conclusion` are those of the incident that it leads."""

        def work(progress: Progress) -> Opened:
            return open_with_review(path, progress)

        self.reading.start(f"Reading {path.name}", work, partial(self._on_opened, others, conclusion))

    def _on_opened(self, others: tuple[OtherRecord, ...], conclusion: str, opened: Opened) -> None:
        if self.analysis:
            self.leaving.emit()
        self.analysis, self._finished, self.finding = opened.analysis, None, ""
        self.links.worker.cancel()
        self.links.known.clear()
        self._preferences.add_recent(self.source.path)
        self._on_disk = opened.review if opened.review_file and not opened.is_borrowed else NEW_REVIEW
        review = opened.review.in_incident(others, conclusion)
        self._saved = replace(review, author=review.author or self._preferences.text("author"))
        self._start_from(self._saved, opened.review_file, opened.is_borrowed)
        if opened.problem:
            self.failed.emit(opened.problem)

    def _start_from(self, review: Review, file: Path | None, is_borrowed: bool) -> None:
        assert self.analysis is not None
        self.undo_stack.clear()
        self.review, self.is_current = review, False
        self.review_file, self.borrowed_from = (None, file) if is_borrowed else (file, None)
        self.opened.emit()
        self.reanalyse()
        self.links.load(review.others, self.analysis)

    def load_review(self, path: Path) -> None:
        review, encoding = load_review(path).review_for(self.record, path), self.review.encoding
        is_borrowed = owner_besides(self.source, path, self._preferences) is not None
        if not is_borrowed:
            self._preferences.set_review_file(self.source, path)
        self._saved, self._on_disk = review, NEW_REVIEW if is_borrowed else review
        self._take_up(review, path, encoding, is_borrowed)

    def save_review(self, path: Path, ask: Ask | None) -> bool:
        """Save the review, and return whether that was done.

        What a colleague has saved there meanwhile is merged in, and `ask` settles the conflicts. With None, the analyst
        has agreed to replace the file.
        """
        if owner := owner_besides(self.source, path, self._preferences):
            raise file_error(path, f"is the review of {owner}, and desat never writes to another record's review.")
        mine = replace(self.review, display=self.display)
        review, base = mine, self._on_disk
        # The file may change again while a question is open, so it is read until it stays the same.
        while ask and path.exists() and (theirs := load_review(path).review_for(self.record, path)) != base:
            if (joined := merged(base, review, theirs, ask)) is None:
                return False
            if problem := joined.problem(self.record):
                raise file_error(path, f"was changed by someone else, and the two reviews cannot be merged: {problem}")
            review, base = joined, theirs
        save_review(review, self.record, path, overwrite=True)
        self._saved, self._on_disk, self.review_file, self.borrowed_from = review, review, path, None
        self._preferences.set_review_file(self.source, path)
        self.review = review
        if replace(review, edits=replace(review.edits, notes=mine.edits.notes)) != mine:
            self._take_up(review, path, mine.encoding)
        self.review_saved.emit(path)
        self.review_changed.emit()
        return True

    def _take_up(self, review: Review, path: Path, encoding: str | None, is_borrowed: bool = False) -> None:
        """Go on from a review that was read or merged. `encoding` is the one in which the record was read."""
        self._start_from(replace(review, encoding=encoding), path, is_borrowed)
        if review.encoding != encoding:
            self.set_encoding(review.encoding)

    def set_encoding(self, encoding: str | None) -> None:
        source, edits = self.source, self.review.edits

        def reread(progress: Progress) -> Analysis:
            record = read(source.path, encoding=encoding, progress=progress)
            if not record.source or record.source.sha256 != source.sha256:
                raise DesatError(f"{source.path}: has changed since it was opened. Open it again.")
            return unanalysed(record, edits)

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

    def change_review(self, **parts: Any) -> None:
        """Change what no fit depends on, such as notes and relay settings."""
        self.review = replace(self.review, **parts)
        self.review_changed.emit()

    def reanalyse(self) -> None:
        record, edits, previous = self.record, self.review.edits, self._finished
        self.is_current = False

        def work(progress: Progress) -> tuple[Analysis, str]:
            analysis = analyse(record, edits, previous=previous, progress=progress)
            return analysis, summary_words(analysis)

        self.analysing.start("Analysing", work, self._on_analysed)
        self.review_changed.emit()

    def _on_analysed(self, result: tuple[Analysis, str]) -> None:
        first = self._finished is None
        self.analysis, self.finding = result
        self._finished, self.is_current = self.analysis, True
        self.analysed.emit(first)

    def final_investigation(self) -> Callable[[Progress], Investigation]:
        """Work for another thread, which gives the investigation of the review exactly as it stands now."""
        investigation, review, is_current = self.investigation, self.review, self.is_current

        def work(progress: Progress) -> Investigation:
            if is_current and len(investigation.others) == len(review.others):
                return replace(investigation, analysis=replace(investigation.analysis, edits=review.edits))
            analysis = analyse(investigation.analysis.record, review.edits, progress=progress)
            return replace(investigation, analysis=analysis, others=open_others(review.others, analysis))

        return work
