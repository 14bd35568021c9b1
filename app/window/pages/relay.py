"""A relay with its own settings: why it tripped, and what it would have done otherwise."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractItemView,
    QGraphicsView,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from desat.app.relay_charts import (
    BIT_SOURCES,
    ELEMENT_HEADINGS,
    element_rows,
    has_own_bits,
    logic_and_path,
    path_lanes,
    state_of,
)
from desat.app.replay_charts import ReplayCharts, charts_of
from desat.app.window.controls.widgets import (
    action_button,
    add_all,
    fill_combo,
    fill_table,
    narrow_combo,
    plain_label,
    read_only_table,
    small_plot,
    tool_button,
)
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.logic_diagram import LogicDiagram
from desat.app.window.pages.study import StudyPage
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import DesatError, Progress
from desat.core.investigation import OWN_RELAY, Investigation
from desat.core.protection import words
from desat.core.protection.makers import listed_settings
from desat.core.protection.relay import SettingRow
from desat.core.protection.replay import Replay

_SETTINGS_WIDTH = 330
_GROUPS = range(1, 7)


@dataclass(frozen=True, eq=False)
class _Shown:
    replay: Replay
    answer: str
    sentences: list[str]
    notes: list[str]
    rows: list[tuple[str, ...]]
    charts: ReplayCharts


class SettingsTable(QWidget):
    """Searchable. A value that is typed over becomes a change."""

    changed = Signal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self.search = QLineEdit(placeholderText="Search the settings", clearButtonEnabled=True)
        self.table = read_only_table(["Setting", "Value", "Comment"])
        self.table.setEditTriggers(
            QAbstractItemView.EditTrigger.DoubleClicked | QAbstractItemView.EditTrigger.EditKeyPressed
        )
        self.table.setToolTip("Double-click a value to try another")
        add_all(QVBoxLayout(self), self.search, self.table).setContentsMargins(0, 0, 0, 0)
        self.search.textChanged.connect(self._filter)
        self.table.itemChanged.connect(lambda item: self.changed.emit(self._cell(item.row(), 0), item.text().strip()))

    def _cell(self, row: int, column: int) -> str:
        return item.text() if (item := self.table.item(row, column)) else ""

    def show_settings(self, settings: Sequence[SettingRow], changes: Mapping[str, str]) -> None:
        """List the settings, the changed ones first. `changes` are by name, in capitals."""
        rows = [
            (row.name, changes[name], f"changed from {row.value}")
            if (name := row.name.upper()) in changes
            else astuple(row)
            for row in sorted(settings, key=lambda row: row.name.upper() not in changes)
        ]
        self.table.blockSignals(True)
        fill_table(self.table, rows, widest=130, padding=8)
        self.table.setColumnHidden(2, not any(row[2] for row in rows))
        for row, column in product(range(len(rows)), (0, 2)):
            if item := self.table.item(row, column):
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        self.table.blockSignals(False)
        self._filter()

    def _filter(self) -> None:
        words = self.search.text().casefold().split()
        for row in range(self.table.rowCount()):
            text = " ".join(self._cell(row, column) for column in range(3)).casefold()
            self.table.setRowHidden(row, not all(word in text for word in words))


class RelayPage(StudyPage):
    title = "The relay"

    def __init__(self, view: View, session: Session, worker: Worker, actions: Sequence[QAction]) -> None:
        super().__init__(view, session, worker)
        self.settings, self.undo, self.source = SettingsTable(), tool_button("Undo the changes"), narrow_combo(26)
        self.verdict, self.sentences, self.notes, self.instant = (
            plain_label(bold=True),
            plain_label(),
            QTextBrowser(),
            QLabel(),
        )
        self.diagram, self.lanes, self.plane, self.harmonics = LogicDiagram(), small_plot(), small_plot(), small_plot()
        self.group = narrow_combo(22)
        fill_combo(self.group, [("The group that the record shows", None), *((f"Group {n}", n) for n in _GROUPS)], None)
        self.group.setToolTip("The settings group to use where the record does not show which was active")
        self.group.activated.connect(lambda: self._choose(group=self.group.currentData()))
        self.elements, self.cursor_line = read_only_table(ELEMENT_HEADINGS), pg.InfiniteLine(movable=True)
        self.shown: _Shown | None = None
        fill_combo(self.source, [(words, source) for source, words in BIT_SOURCES.items()], "relay")
        self._lay_out(actions)
        self.settings.changed.connect(self._change, Qt.ConnectionType.QueuedConnection)
        self.undo.clicked.connect(lambda: self._choose(changes=()))
        self.source.activated.connect(self._draw)
        self.cursor_line.sigDragged.connect(self._move_cursor)
        view.cursors_moved.connect(self._light)

    def _lay_out(self, actions: Sequence[QAction]) -> None:
        self.settings.setFixedWidth(_SETTINGS_WIDTH)
        self.lanes.setMouseEnabled(y=False)
        self.harmonics.setXLink(self.lanes)
        self.harmonics.setMinimumHeight(150)
        loading, choosing = (
            add_all(QHBoxLayout(), *map(action_button, actions)),
            add_all(QHBoxLayout(), self.group, self.undo),
        )
        left = add_all(QVBoxLayout(), self.settings, loading, choosing)
        choice = add_all(QHBoxLayout(), QLabel("The path to the trip, by"), self.source, self.instant)
        choice.addStretch()
        path, lower = (
            add_all(QVBoxLayout(), self.diagram, self.lanes, self.harmonics),
            add_all(QHBoxLayout(), self.elements, self.notes),
        )
        plots = add_all(QHBoxLayout(), path, self.plane)
        results = add_all(QVBoxLayout(), self.verdict, self.sentences, choice, plots, lower)
        for part in (self.elements, self.notes):
            part.setMaximumHeight(110)
        for layout, at, share in ((results, 3, 1), (plots, 0, 4), (plots, 1, 3), (path, 1, 1), (path, 2, 1)):
            layout.setStretch(at, share)
        row = add_all(QHBoxLayout(), left, results)
        row.setStretch(1, 1)
        self.column.addLayout(row)

    @property
    def plots(self) -> list[QGraphicsView]:
        return [plot for plot in (self.lanes, self.harmonics, self.plane) if self.shown and not plot.isHidden()]

    def study(self, investigation: Investigation) -> None:
        choices, colours = investigation.review.relay, self.view.colours
        listed = listed_settings(investigation.analysis.record, choices)
        self.settings.show_settings(listed, {name.upper(): value for name, value in choices.changes})
        self.group.setCurrentIndex(max(self.group.findData(choices.group), 0))
        self.undo.setEnabled(bool(choices.changes))

        def work(progress: Progress) -> _Shown | str:
            try:
                replay = investigation.replay(OWN_RELAY)
            except DesatError as error:
                return str(error)
            sentences = [f"Recorded relay bits: {words.trip_sentence(replay)}"] if has_own_bits(replay) else []
            notes = [*(f"▲ {differing}" for differing in words.disagreement_words(replay)), *words.cautions(replay)]
            told = words.answer(replay), sentences + words.explanations(replay), notes
            return _Shown(replay, *told, element_rows(replay), charts_of(replay, colours))

        if investigation.analysis.corrector is not None:
            self._worker.start("Replaying the relay", work, self._show)

    def _show(self, shown: _Shown | str) -> None:
        if isinstance(shown, str):
            self.shown = None
            self.verdict.setText(shown)
            for part in (self.sentences, self.notes, self.lanes, self.plane, self.harmonics):
                part.clear()
            self.elements.setRowCount(0)
            self.diagram.hide()
            return
        is_new, replay = (
            self.shown is None or self.shown.replay.analysis.record is not shown.replay.analysis.record,
            shown.replay,
        )
        self.shown = shown
        self.verdict.setText(shown.answer)
        self.sentences.setText(" ".join(shown.sentences))
        self.notes.setPlainText("\n".join(shown.notes))
        fill_table(self.elements, shown.rows, padding=14)
        for plot, chart in ((self.plane, shown.charts.plane), (self.harmonics, shown.charts.harmonics)):
            plot.setVisible(chart is not None)
            if chart:
                draw_chart(plot, chart, self.view.colours)
        if is_new:
            self.source.setCurrentIndex(self.source.findData("relay" if has_own_bits(replay) else "recorded"))
            if trip := replay.trip or replay.replayed_trip("corrected"):
                self.view.move_cursor(0, int(np.searchsorted(replay.analysis.record.time_s, trip.time_s - 1e-9)))
        self._draw()

    def _draw(self) -> None:
        if self.shown:
            draw_chart(
                self.lanes,
                path_lanes(self.shown.replay, self.source.currentData(), self.view.colours),
                self.view.colours,
            )
            self.cursor_line.setPen(pg.mkPen(self.view.colours.cursor, width=2))
            self.lanes.addItem(self.cursor_line, ignoreBounds=True)
            self._light()

    def _light(self) -> None:
        if self.shown and self.isVisible():
            (logic, path), time_s = logic_and_path(self.shown.replay, self.source.currentData()), self.view.cursor_s()
            tick = logic.ticks_at(time_s)
            states = {
                step.name: float(state_of(logic, step.name)[tick])
                for step in (path.walk() if path else ())
                if step.name
            }
            self.diagram.show_path(path, states, self.view.colours)
            origin = self.shown.replay.analysis.origin
            self.cursor_line.setValue(origin.ms(time_s))
            self.instant.setText(f"at the cursor, {origin.ms(time_s):.0f} {origin.label}")

    def _move_cursor(self) -> None:
        analysis = self.view.scene.analysis
        time_s = analysis.origin.time_s + self.cursor_line.value() / 1000
        self.view.move_cursor(self.view.active_cursor, analysis.record.nearest_sample(time_s))

    def _change(self, name: str, value: str) -> None:
        choices = self.session.review.relay
        as_set = (row.value.upper() for row in listed_settings(self.session.record, choices) if row.name == name)
        others = tuple(change for change in choices.changes if change[0].upper() != name.upper())
        self._basis = None
        self._choose(changes=others if value.upper() in ("", *as_set) else (*others, (name, value)))

    def _choose(self, **choices: Any) -> None:
        self.session.change_review(relay=replace(self.session.review.relay, **choices))
