"""A folder's incidents, the worst on top. Each opens into its records."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from desat.app.colours import STATUS_MARKS
from desat.app.window.fields import NumberField, TextField
from desat.app.window.folder import Findings, Folder
from desat.app.window.widgets import add_all, fill_combo, narrow_combo, plain_label, tool_button
from desat.core.errors import DesatError
from desat.core.incident.account import Account
from desat.core.incident.decisions import Placing
from desat.core.incident.grouping import Member
from desat.core.incident.summary import RecordSummary

_MOST_NOTES = 4


class _Row(QTreeWidgetItem):
    def __init__(self, texts: list[str], words: str, account: Account | None, member: Member | None = None) -> None:
        """`words` say it all, for the filter and for the space under the list."""
        super().__init__(texts)
        self.account, self.member, self.words = account, member, words
        self.searched = " ".join([*texts, words]).casefold()

    @property
    def only_member(self) -> Member | None:
        members = self.account.incident.members if self.account else ()
        return self.member or (members[0] if len(members) == 1 else None)


def _status(summaries: list[RecordSummary]) -> str:
    status = min(
        (summary.status for summary in summaries), key=["error", "review", "corrected", "clean", "skipped"].index
    )
    return {"error": "✕ failed", "skipped": "not judged"}.get(status) or f"{STATUS_MARKS[status]} {status}"


class IncidentsPage(QWidget):
    record_chosen = Signal(Path)
    incident_chosen = Signal(object)

    def __init__(self, folder: Folder) -> None:
        super().__init__()
        self._folder = folder
        self.rows: list[_Row] = []
        self.heading, self.details, self.notes = plain_label(bold=True), plain_label(), plain_label()
        self.filter = QLineEdit(placeholderText="Filter by any words", clearButtonEnabled=True)
        self.tree = QTreeWidget()
        self.tree.setHeaderLabels(["Incident or record", "Its clock", "CTs", "Finding"])
        self.tree.setUniformRowHeights(True)
        self.tree.setAlternatingRowColors(True)
        self.tree.setExpandsOnDoubleClick(False)
        self.open_button, self.conclusion = tool_button("Open"), TextField("Your conclusion on this incident")
        self.shift, self.home = NumberField("The shift", "0"), narrow_combo(28)
        self._lay_out()
        folder.changed.connect(self._list)
        folder.worker.changed.connect(self._describe)
        self.filter.textChanged.connect(self._filter)
        self.tree.currentItemChanged.connect(self._show_current)
        self.tree.itemDoubleClicked.connect(self._open)
        self.open_button.clicked.connect(self._open)
        self.conclusion.committed.connect(self._conclude)
        self.shift.committed.connect(self._place)
        self.home.activated.connect(self._place)

    def _lay_out(self) -> None:
        self.shift.setFixedWidth(80)
        self.filter.setFixedWidth(260)
        self.details.setMinimumHeight(3 * self.fontMetrics().height())
        self.details.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.details.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        placing = (QLabel("Move the record by, ms"), self.shift, QLabel("It belongs"), self.home)
        tools = add_all(QHBoxLayout(), self.open_button, self.conclusion, *placing)
        top = add_all(QHBoxLayout(), self.heading, self.filter)
        add_all(QVBoxLayout(self), top, self.tree, self.details, tools, self.notes).setStretch(1, 1)

    @property
    def current(self) -> _Row | None:
        return row if isinstance(row := self.tree.currentItem(), _Row) else None

    def _describe(self) -> None:
        found, words = self._folder.findings, "analysing…"
        if found:
            counts = ((len(found.accounts), "incident"), (len(found.survey.summaries), "record"))
            words = " in ".join(f"{count} {name}{'s' * (count != 1)}" for count, name in counts)
            words += ". Double-click one to open it."
        elif not self._folder.worker.busy:
            words = "stopped. Open the folder again to go on from there."
        self.heading.setText(f"{self._folder.path}: {words}")

    def _name(self, summary: RecordSummary) -> str:
        path, folder = Path(summary.input), self._folder.path
        return str(path.relative_to(folder)) if folder and folder in path.parents else path.name

    def _list(self) -> None:
        found, chosen = self._folder.findings, self.current
        self.tree.clear()
        self.rows = []
        if found:
            for account in found.accounts:
                self._add_incident(account)
            for failed in (summary for summary in found.survey.summaries if summary.error):
                self._add(_Row([self._name(failed), "", _status([failed]), failed.error], failed.error, None))
        self._describe()
        self._show_notes(found)
        self._filter()
        for column in range(3):
            self.tree.resizeColumnToContents(column)
        self._choose_like(chosen)

    def _add(self, row: _Row, parent: _Row | None = None) -> _Row:
        parent.addChild(row) if parent else self.tree.addTopLevelItem(row)
        self.rows.append(row)
        return row

    def _add_incident(self, account: Account) -> None:
        members, leader = account.incident.members, account.incident.leader
        stations = list(dict.fromkeys(member.summary.station for member in account.devices if member.summary.station))
        name = f"{len(members)} records: {', '.join(stations[:2])}{', …' * bool(stations[2:])}".rstrip(": ")
        status = _status([member.summary for member in account.devices])
        texts = [name if members[1:] else self._name(leader), leader.start[:19], status, account.sentence]
        top = self._add(_Row(texts, account.sentence, account))
        for member in members if members[1:] else ():
            summary = member.summary
            texts = [self._name(summary), summary.start[:23], _status([summary]), member.kinship or summary.sentence]
            words = " ".join(filter(None, [summary.sentence, member.kinship, member.alignment]))
            self._add(_Row(texts, words, account, member), top)
        top.setExpanded(True)

    def _show_notes(self, found: Findings | None) -> None:
        lines = found.accounts[0].lines if found and found.accounts else None
        notes = (
            [*(lines.problems if lines else ()), *(f"Passed over {note}" for note in found.survey.passed_over)]
            if found
            else []
        )
        more = [f"… and {len(notes) - _MOST_NOTES} more; 'desat incidents' lists them."] * (len(notes) > _MOST_NOTES)
        self.notes.setText("\n".join([*notes[:_MOST_NOTES], *more]))
        self.notes.setVisible(bool(notes))

    def _choose_like(self, earlier: _Row | None) -> None:
        def key(row: _Row) -> tuple[str, bool]:
            member = row.only_member or (row.account.incident.members[0] if row.account else None)
            return member.summary.input if member else "", row.only_member is None

        if row := next((row for row in self.rows if earlier and key(row) == key(earlier)), next(iter(self.rows), None)):
            self.tree.setCurrentItem(row)
        self._show_current()

    def _filter(self) -> None:
        """An incident stays whole if any of its rows holds every word."""
        words = self.filter.text().casefold().split()
        kept = {id(row.account or row) for row in self.rows if all(word in row.searched for word in words)}
        for row in self.rows:
            row.setHidden(id(row.account or row) not in kept)

    def _show_current(self) -> None:
        row = self.current
        account, member = (row.account, row.only_member) if row else (None, None)
        self.details.setText(row.words if row else "")
        self.open_button.setText("Open the record" if member else "Open the incident")
        for widget in (self.open_button, self.conclusion):
            widget.setEnabled(account is not None)
        for summary in (self.shift, self.home):
            summary.setEnabled(member is not None and not member.duplicate_of)
        self.conclusion.show_value(account.incident.conclusion if account else "")
        placing = self._folder.decisions.of(member.summary.sha256) if member else Placing()
        self.shift.show_value(placing.shift_ms or None)
        homes: list[tuple[str, object]] = [("where desat put it", None)]
        if member and self._folder.findings:
            leaders = sorted(
                (account.incident.leader for account in self._folder.findings.accounts), key=lambda leader: leader.start
            )
            others = {leader.sha256: f"with {self._name(leader)}, {leader.start[:19]}" for leader in leaders}
            others = (
                {placing.beside or member.summary.sha256: "where you put it"}
                | others
                | {member.summary.sha256: "alone"}
            )
            homes += [(label, key) for key, label in others.items()]
        fill_combo(self.home, homes, placing.beside)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.focusWidget() is self.tree:
            self._open()
        else:
            super().keyPressEvent(event)

    def _open(self) -> None:
        if (row := self.current) and row.member:
            self.record_chosen.emit(Path(row.member.summary.input))
        elif row and row.account:
            self.incident_chosen.emit(row.account)

    def _conclude(self) -> None:
        if (row := self.current) and row.account:
            checksums = [member.summary.sha256 for member in row.account.incident.members]
            self._folder.decide(self._folder.decisions.with_conclusion(checksums, self.conclusion.value()))

    def _place(self) -> None:
        if (row := self.current) is None or (member := row.only_member) is None:
            return
        decisions, key = self._folder.decisions, member.summary.sha256
        try:
            shift_ms = min(max(self.shift.value() or 0.0, -1e12), 1e12)
        except DesatError as error:
            self._folder.worker.failed.emit(error)
            return
        placing = replace(decisions.of(key), shift_ms=shift_ms, beside=self.home.currentData())
        self._folder.decide(decisions.with_placing(key, placing))
