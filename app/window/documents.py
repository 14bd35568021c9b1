"""Opening and saving: records, reviews, exports, reports and pictures."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from desat.app.window import printing
from desat.app.window.controls.fields import commit_typing
from desat.app.window.controls.pictures import Picture
from desat.app.window.export_dialog import CONTAINERS, ExportDialog
from desat.app.window.state import dialogs
from desat.app.window.state.jobs import WriteQueue
from desat.app.window.state.preferences import Preferences
from desat.app.window.state.session import Session
from desat.core.ct_sizing.settings import WhatIf
from desat.core.errors import DesatError, OutputExistsError, Progress
from desat.core.export.corrected import exported
from desat.core.export.simulated import marked, name_ending, simulated_record
from desat.core.incident.account import Account
from desat.core.protection.makers import SETTINGS_PATTERNS, settings_files
from desat.core.protection.relay import RelayChoices
from desat.core.records.discovery import OUTPUT_MARK
from desat.core.records.formats.atomic import protecting, write_files
from desat.core.records.formats.writer import draft
from desat.core.review.model import SavedView
from desat.core.review.stored import SUFFIX, beside, load_review, review_path
from desat.resources import DEMO_RECORD

_REVIEW_FILTER = "desat reviews (*.json)"
_KINDS = {suffix: f"{suffix[1:].upper()} (*{suffix})" for suffix in (".pdf", ".docx", ".png", ".svg", ".csv", ".json")}


class Documents(QObject):
    saved = Signal(str)
    relay_loaded = Signal()

    def __init__(
        self,
        window: QWidget,
        session: Session,
        preferences: Preferences,
        unapplied: Callable[[], str],
        cursors_s: Callable[[], list[float]],
    ) -> None:
        """Set up the commands that open and save.

        `unapplied` says which settings on screen are not in the review, and why.
        """
        super().__init__(window)
        self._window, self._session, self._preferences, self._unapplied = window, session, preferences, unapplied
        self._cursors_s, self.writing = cursors_s, WriteQueue(self)
        self.with_appendix = False
        self.writing.failed.connect(session.failed)
        self.writing.cancelled.connect(lambda label: self.saved.emit(f"{label} was cancelled."))

    def last_folder(self) -> Path:
        return next(
            (path.parent for path in self._preferences.recent() if path.parent != DEMO_RECORD.parent), Path.home()
        )

    def open(self, path: Path) -> None:
        if self.may_leave():
            self._session.open(path)

    def open_incident(self, account: Account) -> None:
        if self.may_leave():
            self._session.open(Path(account.incident.leader.input), account.as_links(), account.incident.conclusion)

    def choose_lines(self) -> None:
        kinds = "Tables (*.csv *.txt *.tsv);;All files (*)"
        if path := dialogs.choose_to_open(self._window, "Choose the table of lines", self.last_folder(), kinds):
            self._session.use_lines(path)

    def choose_relay_settings(self) -> None:
        """Ask for the relay's files of settings, and load them."""
        kinds = f"Settings ({SETTINGS_PATTERNS});;All files (*)"
        paths, _ = QFileDialog.getOpenFileNames(
            self._window, "Load the relay's settings", str(self.last_folder()), kinds
        )
        self.load_relay_settings(paths)

    def choose_relay_folder(self) -> None:
        """Ask for a folder of the relay's settings, and load it."""
        folder = dialogs.choose_folder(self._window, "Load a folder of the relay's settings", self.last_folder())
        self.load_relay_settings([folder] if folder else [])

    def load_relay_settings(self, paths: Sequence[str | Path]) -> None:
        """Put these files and folders of settings in place of any that were loaded."""
        session = self._session

        def load() -> None:
            files = settings_files(session.record, paths)
            session.change_review(relay=RelayChoices(files, group=session.review.relay.group))
            self.relay_loaded.emit()

        if paths:
            self._reported(load)

    def choose_template(self) -> None:
        """Let the analyst choose a Word template.

        Cancelling offers to do without the one in use.
        """
        known, kinds = self._preferences.path("template"), "Word (*.docx *.dotx)"
        path = dialogs.choose_to_open(self._window, "Choose the Word template", self.last_folder(), kinds)
        if path or (known and dialogs.confirm(self._window, f"Reports are written on {known}.", "Use no template")):
            self._preferences.set("template", str(path or ""))
            self._session.review_changed.emit()

    def choose_record(self, title: str, then: Callable[[Path], None]) -> None:
        if path := dialogs.choose_to_open(self._window, title, self.last_folder()):
            then(path)

    def _takes_what_is_on_screen(self) -> bool:
        commit_typing()
        problem = self._unapplied()
        return not problem or dialogs.confirm(self._window, problem, "Go on without it")

    def may_leave(self) -> bool:
        if not self._takes_what_is_on_screen():
            return False
        if not self._session.has_unsaved_work:
            return True
        answer = dialogs.ask_to_save(self._window, self._session.record.name)
        return self._save_review() if answer == dialogs.Button.Save else answer == dialogs.Button.Discard

    def choose_review(self) -> None:
        path = dialogs.choose_to_open(self._window, "Open a review", self.last_folder(), _REVIEW_FILTER)
        if path and self.may_leave():
            self._reported(lambda: self._session.load_review(path))

    def save_review(self, *, elsewhere: bool = False) -> None:
        if self._takes_what_is_on_screen():
            self._save_review_as() if elsewhere else self._save_review()

    def _save_review(self) -> bool:
        """Save the review to its file, or else beside the record. A demo's folder is the program's own."""
        path = self._session.review_file or review_path(self._session.source.path)
        if self._session.review_file is None and (self._is_demo() or self._is_taken(path)):
            return self._save_review_as()
        try:
            is_saved = self._session.save_review(path, partial(dialogs.ask_about_conflicts, self._window, path))
        except DesatError as error:
            return dialogs.confirm(self._window, str(error), "Save elsewhere…") and self._save_review_as()
        if is_saved:
            self.saved.emit(f"Saved {path}")
        return is_saved

    def _is_taken(self, path: Path) -> bool:
        """Return whether a file stands there that is no readable review of this record."""
        try:
            return path.exists() and load_review(path).source_sha256 != self._session.source.sha256
        except DesatError:
            return True

    def _save_review_as(self) -> bool:
        suggestion = self._suggestion(SUFFIX)
        path = dialogs.choose_to_save(
            self._window,
            "Save the review",
            self._suggestion(f"-2{SUFFIX}") if suggestion.exists() else suggestion,
            _REVIEW_FILTER,
        )
        if path is None or (path.exists() and not self._may_replace(path)):
            return False
        # Agreeing to replace its own file is no agreement to lose what a colleague has added to it.
        ask = partial(dialogs.ask_about_conflicts, self._window, path) if path == self._session.review_file else None
        try:
            return self._session.save_review(path, ask)
        except DesatError as error:
            dialogs.show_error(self._window, error)
            return False

    def export(self) -> None:
        commit_typing()
        session = self._session
        assert session.analysis is not None
        dialog = ExportDialog(
            self._window, session.analysis, session.review.export, sorted(map(session.record.ms, self._cursors_s()))
        )
        options = dialog.options() if dialog.exec() else None
        dialog.deleteLater()
        if options is None:
            return
        session.change_review(export=options)
        investigation, kinds = session.final_investigation(), f"{CONTAINERS[options.container]} (*.{options.container})"

        def save(path: Path, overwrite: bool, progress: Progress) -> tuple[str, ...]:
            record, steps = exported(investigation(progress).analysis, options)
            return *steps, *draft(record, path, options.revision, options.data_type, progress).commit(overwrite)

        self._write_chosen("Export", f"{OUTPUT_MARK}.{options.container}", kinds, save)

    def export_what_if(self) -> None:
        investigation, change = self._session.investigation, self._session.review.what_if or WhatIf()

        def save(path: Path, overwrite: bool, progress: Progress) -> tuple[str, ...]:
            simulated = investigation.simulate(change)
            return draft(simulated_record(investigation.analysis, change, simulated), path).commit(overwrite)

        self._write_chosen(
            "Export the simulated record", f"{name_ending(change)}.cfg", "COMTRADE (*.cfg)", save, marked
        )

    def report(self, suffix: str) -> None:
        from desat.app.report.writing import ReportOptions, write_report

        if not self._takes_what_is_on_screen():
            return
        investigation, template = self._session.final_investigation(), self._preferences.path("template")
        with_appendix = self.with_appendix

        def save(path: Path, overwrite: bool, progress: Progress) -> tuple[str, ...]:
            options = ReportOptions(template, with_appendix)
            write_report(investigation(progress), path, options, overwrite=overwrite, progress=progress)
            return ()

        self._write_chosen("Save the report", f"_report{suffix}", _KINDS[suffix], save)

    def save_picture(self, pictured: Callable[[], AbstractContextManager[Picture]]) -> None:
        """Ask where to save the plots that `pictured` gives, and save them."""

        def save() -> None:
            with pictured() as picture:
                self.save_one_of("Save the plot", {".png": picture.png(), ".svg": picture.svg()})

        self._reported(save)

    def add_figure(self, pictured: Callable[[], AbstractContextManager[Picture]]) -> None:
        """Ask for a caption, and keep the view in front as a figure of the report."""

        def add() -> None:
            if self._session.analysis is None:
                raise DesatError("Open a record first: the figure is kept in its review.")
            with pictured() as picture:
                png = picture.png()
            if (caption := dialogs.ask_for_text(self._window, "Add this view to the report", "Caption")) is not None:
                self._session.change_review(figures=(*self._session.review.figures, SavedView(caption, png)))

        self._reported(add)

    def print_view(self, pictured: Callable[[], AbstractContextManager[Picture]]) -> None:
        """Print the view in front."""

        def send() -> None:
            with pictured() as picture:
                image = picture.image()
            if printer := printing.choose_printer(self._window, is_landscape=True):
                printing.print_image(printer, image)

        self._reported(send)

    def print_report(self) -> None:
        """Ask for a printer, and print the report on it."""
        self._reported(self._print_report)

    def _print_report(self) -> None:
        from desat.app.report.content import blocks, footer_of
        from desat.app.report.pdf import paint_pages

        if not self._takes_what_is_on_screen() or (printer := printing.choose_printer(self._window)) is None:
            return
        investigation, with_appendix = self._session.final_investigation(), self.with_appendix

        def work(progress: Progress) -> None:
            found = investigation(progress)
            content = list(blocks(found, with_appendix=with_appendix))
            printing.print_with(
                printer, lambda painter: paint_pages(painter, printer, content, footer_of(found), progress)
            )

        self.writing.start(
            "Printing the report", work, lambda _: self.saved.emit("The report was sent to the printer.")
        )

    def save_one_of(self, title: str, contents: dict[str, bytes], ending: str = "") -> None:
        """Save in the format that the analyst chooses. `contents` are by suffix."""
        sources = self._session.source.files if self._session.analysis else ()

        def save(path: Path, overwrite: bool, progress: Progress) -> tuple[str, ...]:
            write_files({path: [contents[path.suffix.lower()]]}, overwrite=overwrite, protected=sources)
            return ()

        self._write_chosen(title, ending + next(iter(contents)), ";;".join(_KINDS[suffix] for suffix in contents), save)

    def _write_chosen(
        self,
        title: str,
        ending: str,
        kinds: str,
        save: Callable[[Path, bool, Progress], tuple[str, ...]],
        named: Callable[[Path], Path] = Path,
    ) -> None:
        if (chosen := dialogs.choose_to_save(self._window, title, self._suggestion(ending), kinds)) is None:
            return
        path, inputs = named(chosen), list(filter(None, map(self._preferences.path, ("lines", "template"))))

        def start(overwrite: bool) -> None:
            def work(progress: Progress) -> tuple[str, ...] | None:
                try:
                    with protecting(inputs):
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
        if self._session.analysis is None:
            return self.last_folder() / f"desat{ending}"
        path = beside(self._session.source.path, ending)
        return Path.home() / path.name if self._is_demo() else path

    def _reported(self, work: Callable[[], None]) -> None:
        try:
            work()
        except DesatError as error:
            dialogs.show_error(self._window, error)
