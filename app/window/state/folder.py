"""The open folder: its records' summaries, the analyst's decisions on them, and the incidents that follow."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from desat.app.window.state import dialogs
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.core.errors import DesatError, Progress, file_error
from desat.core.incident.account import Account
from desat.core.incident.decisions import Decisions, decisions_file, load_decisions, save_decisions
from desat.core.incident.fleet import CtRow, fleet_of
from desat.core.incident.grouping import incidents_of
from desat.core.incident.listing import Listed, listed_incident, listed_record, ranked
from desat.core.incident.summary import RecordSummary
from desat.core.review.merging import merged
from desat.core.survey import Survey, survey

_REFRESH_MS = 400


@dataclass(frozen=True)
class Findings:
    survey: Survey
    accounts: list[Account]
    rows: list[Listed]
    fleet: list[CtRow]


class Folder(QObject):
    changed = Signal()
    rows_changed = Signal()

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.worker, self._session, self._window = Worker(self), session, parent
        self.path: Path | None = None
        self.decisions = Decisions()
        self._on_disk = Decisions()
        """What the folder's file held when this window last read or wrote it. A colleague may have saved since."""
        self.findings: Findings | None = None
        self.rows: list[Listed] = []
        """Ranked: the incidents; or, until all are analysed, the records so far."""
        self._found: dict[str, Listed] = {}
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._show_found)
        session.setup_changed.connect(self._regroup)

    def open(self, path: Path) -> None:
        self.path, self.findings, self.decisions, self.rows, self._found = path, None, Decisions(), [], {}
        try:
            self.decisions = load_decisions(decisions_file(path))
        except DesatError as error:
            self.worker.failed.emit(DesatError(f"{error}\n\nThe file was kept, and the folder opened without it."))
        self._on_disk = self.decisions
        self._start(None)
        self._timer.start()
        self.changed.emit()
        self.rows_changed.emit()

    def decide(self, decisions: Decisions) -> None:
        """Take the analyst's decisions, and save them at once.

        A folder that cannot be written to keeps them until it is closed.
        """
        if self.path is None or decisions == self.decisions:
            return
        self.decisions = decisions
        try:
            self._save(decisions_file(self.path))
        except DesatError as error:
            self.worker.failed.emit(DesatError(f"{error}\n\nThe change holds until another folder is opened."))
        self._regroup()

    def _save(self, path: Path) -> None:
        """Merge in what a colleague has saved meanwhile, and write the decisions."""
        ask = partial(dialogs.ask_about_conflicts, self._window, path)
        while path.exists() and (theirs := load_decisions(path)) != self._on_disk:
            if (joined := merged(self._on_disk, self.decisions, theirs, ask)) is None:
                raise file_error(path, "was left as it is.")
            self.decisions, self._on_disk = joined, theirs
        save_decisions(self.decisions, path)
        self._on_disk = self.decisions

    def refresh(self) -> None:
        """List the folder again, as when a review has been saved. Records that have not changed come from the cache."""
        if self.path is not None:
            self._start(None)

    def _regroup(self) -> None:
        if self.findings:
            self._start(self.findings.survey)
        elif self.worker.busy:
            self._start(None)  # what is done already comes from the cache

    def _start(self, known: Survey | None) -> None:
        path, decisions, lines, miles = self.path, self.decisions, self._session.lines, self._session.miles
        assert path is not None

        so_far = self._found

        def note(summary: RecordSummary) -> None:
            so_far[summary.input] = listed_record(summary, path)

        def work(progress: Progress) -> Findings:
            found = known or survey([path], progress=progress, on_found=note)
            accounts = [Account(incident, lines, miles=miles) for incident in incidents_of(found.summaries, decisions)]
            rows = [listed_record(summary, path) for summary in found.summaries if summary.error]
            for account in accounts:
                progress(1)
                rows.append(listed_incident(account, path))
            return Findings(found, accounts, ranked(rows), fleet_of(found.summaries))

        self.worker.start(f"Analysing {path.name}", work, self._on_done)

    def _show_found(self) -> None:
        if not self.worker.busy:
            self._timer.stop()
        if (rows := ranked(self._found.copy().values())) != self.rows:
            self.rows = rows
            self.rows_changed.emit()

    def _on_done(self, findings: Findings) -> None:
        self._timer.stop()
        self.findings, self.rows = findings, findings.rows
        self.changed.emit()
        self.rows_changed.emit()
