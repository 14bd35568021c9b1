"""The open folder: its records' summaries, the analyst's decisions on them, and the incidents that follow."""

from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from desat.app.window.jobs import Worker
from desat.app.window.session import Session
from desat.core.ct_sizing.fleet import CtRow, fleet_of
from desat.core.errors import DesatError, Progress
from desat.core.incident.account import Account
from desat.core.incident.decisions import Decisions, decisions_file, load_decisions, save_decisions
from desat.core.incident.grouping import incidents_of
from desat.core.incident.survey import Survey, survey


@dataclass(frozen=True)
class Findings:
    survey: Survey
    accounts: list[Account]
    """The worst first."""
    fleet: list[CtRow]


class Folder(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, session: Session) -> None:
        super().__init__(parent)
        self.worker, self._session = Worker(self), session
        self.path: Path | None = None
        self.decisions = Decisions()
        self.findings: Findings | None = None
        session.setup_changed.connect(self._regroup)

    def open(self, path: Path) -> None:
        self.path, self.findings, self.decisions = path, None, Decisions()
        try:
            self.decisions = load_decisions(decisions_file(path))
        except DesatError as error:
            self.worker.failed.emit(DesatError(f"{error}\n\nThe file was kept, and the folder opened without it."))
        self._start(None)
        self.changed.emit()

    def decide(self, decisions: Decisions) -> None:
        """Saved at once. A folder that cannot be written to keeps them until it is closed."""
        if self.path is None or decisions == self.decisions:
            return
        self.decisions = decisions
        try:
            save_decisions(decisions, decisions_file(self.path))
        except DesatError as error:
            self.worker.failed.emit(DesatError(f"{error}\n\nThe change holds until another folder is opened."))
        self._regroup()

    def _regroup(self) -> None:
        if self.findings:
            self._start(self.findings.survey)

    def _start(self, known: Survey | None) -> None:
        path, decisions, lines, miles = self.path, self.decisions, self._session.lines, self._session.miles
        assert path is not None

        def work(progress: Progress) -> Findings:
            found = known or survey([path], progress=progress)
            accounts = [Account(incident, lines, miles=miles) for incident in incidents_of(found.summaries, decisions)]
            for account in accounts:
                progress(1)
                _ = account.sentence  # locating the fault is too slow for the GUI thread
            return Findings(found, sorted(accounts, key=lambda account: account.gravity), fleet_of(found.summaries))

        self.worker.start(f"Analysing {path.name}", work, self._on_done)

    def _on_done(self, findings: Findings) -> None:
        self.findings = findings
        self.changed.emit()
