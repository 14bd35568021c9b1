"""Choose which channels are drawn."""

from functools import reduce

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem

from desat.app.colours import STATUS_MARKS
from desat.app.window.controls.widgets import Panel, add_all, plain_tooltip
from desat.app.window.state import arranging
from desat.app.window.state.view import View
from desat.core.analysis import Analysis
from desat.core.review.model import Trace
from desat.core.review.traces import FORMULAS

_WHOLE_NAME = Qt.ItemDataRole.UserRole


class ChannelTree(Panel):
    formula_chosen = Signal(int)

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.search = QLineEdit(placeholderText="Search channels", clearButtonEnabled=True)
        self.tree = QTreeWidget()
        self.tree.setColumnCount(2)
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(11)
        self.tree.setUniformRowHeights(True)
        self.tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setMinimumSectionSize(0)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.analog: dict[Trace, QTreeWidgetItem] = {}
        self.status: dict[Trace, QTreeWidgetItem] = {}
        self._basis: object = None
        self._marked: object = None
        self._ticked = False
        add_all(self.column, self.search, self.tree)
        self.search.textChanged.connect(self._filter)
        # Ticking a group reports each member; queueing lets them settle first.
        self.tree.itemChanged.connect(self._on_ticked, Qt.ConnectionType.QueuedConnection)
        self.tree.itemChanged.connect(lambda: setattr(self, "_ticked", True))
        self.tree.itemClicked.connect(self._on_clicked)
        self.tree.itemDoubleClicked.connect(self._on_double_clicked)

    def refresh(self) -> None:
        scene, traces = self.view.scene, self.view.scene.traces
        self.tree.blockSignals(True)
        basis = [(record.analysis.record, record.analysis.circuits.sets) for record in traces.records], traces.formulas
        if basis != self._basis:
            self._basis, self._marked = basis, None
            self._build()
        for items, shown in ((self.analog, set(scene.shown)), (self.status, set(scene.status))):
            for trace, item in items.items():
                state = Qt.CheckState.Checked if trace in shown else Qt.CheckState.Unchecked
                if item.checkState(0) != state:
                    item.setCheckState(0, state)
                    if trace in shown and (group := item.parent()):
                        group.setExpanded(True)
        if self._marked != (traces, scene.colours):
            self._marked = traces, scene.colours
            self._mark()
        if scene.selected:
            self.tree.setCurrentItem(self.analog[scene.selected])
        self.tree.blockSignals(False)

    def _mark(self) -> None:
        scene = self.view.scene
        for trace, item in self.analog.items():
            if trace.record == FORMULAS or (correction := scene.traces[trace].correction) is None:
                continue
            status = correction.assessment().name if correction.segments else correction.status
            label = (
                "partly" if not correction.assessment().is_estimated and correction.status == "corrected" else status
            )
            item.setText(1, "" if status == "skipped" else f"{STATUS_MARKS[status]} {label}")
            item.setFirstColumnSpanned(status == "skipped")
            item.setForeground(1, QColor(scene.colours.status(status)))
            for column in (0, 1):
                item.setToolTip(
                    column, plain_tooltip(f"{item.data(0, _WHOLE_NAME)} ({correction.status}). {correction.reason}")
                )
        self.tree.resizeColumnToContents(1)

    def _build(self) -> None:
        traces = self.view.scene.traces
        self.tree.clear()
        self.search.clear()
        self.analog, self.status = {}, {}
        for number, aligned in enumerate(traces.records):
            self._add_record(aligned.analysis, number)
        self.analog |= self._group(
            "Calculated", {Trace(k, FORMULAS): formula.name for k, formula in enumerate(traces.formulas)}
        )

    def _add_record(self, analysis: Analysis, number: int) -> None:
        record, prefix = analysis.record, (f"{number + 1}: " if number else "")
        for group in sorted(analysis.circuits.sets, key=lambda group: group.kind):
            self.analog |= self._group(prefix + group.name, {Trace(k, number): record.label(k) for k in group.members})
        others = {Trace(k, number): record.label(k) for k in range(len(record.analog)) if not analysis.set_of(k)}
        self.analog |= self._group(prefix + ("Other analog" if analysis.circuits.sets else "Analog"), others)
        for title, changes in (("Status, changing", True), ("Status, constant", False)):
            names = {
                Trace(k, number): flag.name or f"Status {k}"
                for k, flag in enumerate(record.status)
                if flag.changes == changes
            }
            self.status |= self._group(f"{prefix}{title} ({len(names)})", names)

    def _group(self, title: str, names: dict[Trace, str]) -> dict[Trace, QTreeWidgetItem]:
        if not names:
            return {}
        parent = QTreeWidgetItem(self.tree, [title])
        parent.setFlags(parent.flags() | Qt.ItemFlag.ItemIsAutoTristate)
        items = {trace: QTreeWidgetItem(parent, [name]) for trace, name in names.items()}
        for item in items.values():
            item.setCheckState(0, Qt.CheckState.Unchecked)
        for item, name in zip((parent, *items.values()), (title, *names.values()), strict=True):
            item.setFirstColumnSpanned(True)
            item.setToolTip(0, plain_tooltip(name))
            item.setData(0, _WHOLE_NAME, name)
        return items

    def _filter(self, text: str) -> None:
        for group in filter(None, map(self.tree.topLevelItem, range(self.tree.topLevelItemCount()))):
            members = list(filter(None, map(group.child, range(group.childCount()))))
            for item in members:
                item.setHidden(text.casefold() not in f"{item.data(0, _WHOLE_NAME)} {item.text(1)}".casefold())
            group.setHidden(all(item.isHidden() for item in members))
            group.setExpanded(bool(text) or any(item.checkState(0) == Qt.CheckState.Checked for item in members))

    def _on_ticked(self) -> None:
        if not self._ticked:
            return
        self._ticked, scene = False, self.view.scene
        analog, status = (
            [k for k, item in items.items() if item.checkState(0) == Qt.CheckState.Checked]
            for items in (self.analog, self.status)
        )
        lanes = arranging.without(scene.lanes, self.analog.keys() - analog)
        self.view.change(
            lanes=reduce(lambda so_far, trace: arranging.with_trace(so_far, trace, scene.traces), analog, lanes),
            status=tuple(flag for flag in dict.fromkeys([*scene.status, *status]) if flag in status),
        )

    def _trace_of(self, item: QTreeWidgetItem) -> Trace | None:
        return next((trace for trace, row in self.analog.items() if row is item), None)

    def _on_clicked(self, item: QTreeWidgetItem) -> None:
        if (trace := self._trace_of(item)) and not self._ticked:
            self.view.select(trace)

    def _on_double_clicked(self, item: QTreeWidgetItem) -> None:
        if (trace := self._trace_of(item)) and trace.record == FORMULAS:
            self.formula_chosen.emit(trace.channel)
