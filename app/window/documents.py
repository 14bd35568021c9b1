"""Opening and saving: records, reviews, exports, reports and pictures."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from desat.app.window import dialogs
from desat.app.window.export_dialog import CONTAINERS, ExportDialog
from desat.app.window.jobs import Worker
from desat.app.window.plot.waveforms import Waveforms
from desat.app.window.preferences import Preferences
from desat.app.window.session import Session
from desat.core.batch.discovery import OUTPUT_MARK
from desat.core.errors import DesatError, OutputExistsError, Progress
from desat.core.export import corrected_record
from desat.core.files.atomic import write_files
from desat.core.files.writer import write
from desat.core.review.stored import SUFFIX, review_path
from desat.resources import DEMO_RECORD

_REVIEW_FILTER = "desat reviews (*.json)"


class Documents(QObject):
    saved = Signal(str)

    def __init__(self, window: QWidget, session: Session, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self.writing = Worker(self)
        self.writing.failed.connect(session.failed)

    def last_folder(self) -> Path:
        return next(
            (path.parent for path in self._preferences.recent() if path.parent != DEMO_RECORD.parent), Path.home()
        )

    def open(self, path: Path) -> None:
        if self.may_leave():
            self._session.open(path)

    def choose_record(self) -> None:
        if path := dialogs.choose_to_open(self._window, "Open a record", self.last_folder()):
            self.open(path)

    def may_leave(self) -> bool:
        if not self._session.has_unsaved_work:
            return True
        answer = dialogs.ask_to_save(self._window, self._session.record.name)
        return self.save_review() if answer == dialogs.Button.Save else answer == dialogs.Button.Discard

    def choose_review(self) -> None:
        path = dialogs.choose_to_open(self._window, "Open a review", self.last_folder(), _REVIEW_FILTER)
        if path and self.may_leave():
            self._reported(lambda: self._session.load_review(path))

    def save_review(self) -> bool:
        """Beside the record, unless a file there is not this review's or the folder is the program's own."""
        known, beside = self._session.review_file, review_path(self._session.source.path)
        if known is None and (beside.exists() or self._is_demo()):
            return self.save_review_as()
        try:
            self._session.save_review(known or beside, overwrite=known is not None)
        except DesatError as error:
            return dialogs.confirm(self._window, str(error), "Save elsewhere…") and self.save_review_as()
        self.saved.emit(f"Saved {known or beside}")
        return True

    def save_review_as(self) -> bool:
        suggestion = self._suggestion(SUFFIX)
        path = dialogs.choose_to_save(
            self._window,
            "Save the review",
            self._suggestion(f"-2{SUFFIX}") if suggestion.exists() else suggestion,
            _REVIEW_FILTER,
        )
        if path is None or (path.exists() and not self._may_replace(path)):
            return False
        return self._reported(lambda: self._session.save_review(path, overwrite=True))

    def export(self) -> None:
        session = self._session
        dialog = ExportDialog(self._window, session.record, session.review.export)
        accepted, options = dialog.exec(), dialog.options()
        dialog.deleteLater()
        if not accepted:
            return
        session.update_review(replace(session.review, export=options))
        analysis, kinds = session.analysis_with_notes(), f"{CONTAINERS[options.container]} (*.{options.container})"

        def save(path: Path, overwrite: bool, progress: Progress) -> tuple[str, ...]:
            record = corrected_record(analysis, originals=options.originals, markers=options.markers)
            return write(
                record,
                path,
                revision=options.revision,
                data_type=options.data_type,
                overwrite=overwrite,
                progress=progress,
            )

        self._write_chosen("Export", f"{OUTPUT_MARK}.{options.container}", kinds, save)

    def report(self) -> None:
        from desat.app.report.pdf import write_report

        analysis, review = self._session.analysis_with_notes(), self._session.review

        def save(path: Path, overwrite: bool, progress: Progress) -> tuple[str, ...]:
            write_report(analysis, review, path, overwrite=overwrite, progress=progress)
            return ()

        self._write_chosen("Save the report", "_report.pdf", "PDF (*.pdf)", save)

    def save_picture(self, plot: Waveforms) -> None:
        pictures, sources = {".png": plot.png(), ".svg": plot.svg()}, self._session.source.files

        def save(path: Path, overwrite: bool, progress: Progress) -> tuple[str, ...]:
            write_files({path: [pictures[path.suffix.lower()]]}, overwrite=overwrite, protected=sources)
            return ()

        self._write_chosen("Save the plot", ".png", "PNG (*.png);;SVG (*.svg)", save)

    def _write_chosen(
        self, title: str, ending: str, kinds: str, save: Callable[[Path, bool, Progress], tuple[str, ...]]
    ) -> None:
        path = dialogs.choose_to_save(self._window, title, self._suggestion(ending), kinds)
        if path is None:
            return

        def start(overwrite: bool) -> None:
            def work(progress: Progress) -> tuple[str, ...] | None:
                try:
                    return save(path, overwrite, progress)
                except OutputExistsError:
                    return None

            self.writing.start(f"Writing {path.name}", work, finish)

        def finish(notes: tuple[str, ...] | None) -> None:
            if notes is not None:
                self.saved.emit(" ".join([f"Saved {path}.", *notes]))
            elif self._may_replace(path):
                start(True)

        start(False)

    def _may_replace(self, path: Path) -> bool:
        return dialogs.confirm(self._window, f"{path.name}, or a file that belongs with it, already exists.", "Replace")

    def _is_demo(self) -> bool:
        return self._session.source.path.parent == DEMO_RECORD.parent

    def _suggestion(self, ending: str) -> Path:
        source = self._session.source.path
        return (Path.home() if self._is_demo() else source.parent) / (source.stem + ending)

    def _reported(self, work: Callable[[], None]) -> bool:
        try:
            work()
        except DesatError as error:
            dialogs.show_error(self._window, error)
            return False
        return True
