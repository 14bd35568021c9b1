"""Choose which channels are drawn."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem

from desat.app.colours import STATUS_MARKS
from desat.app.window.theme import visible_boxes
from desat.app.window.view import View
from desat.app.window.widgets import Panel, add_all, plain_tooltip
from desat.core.record import Record


class ChannelTree(Panel):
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
        self.analog: dict[int, QTreeWidgetItem] = {}
        self.status: dict[int, QTreeWidgetItem] = {}
        self._record: Record | None = None
        self._ticked = False
        add_all(self.column, self.search, self.tree)
        self.search.textChanged.connect(self._filter)
        # Ticking a group reports each member; queueing lets them settle first.
        self.tree.itemChanged.connect(self._on_ticked, Qt.ConnectionType.QueuedConnection)
        self.tree.itemChanged.connect(lambda: setattr(self, "_ticked", True))
        self.tree.itemClicked.connect(self._on_clicked)

    def refresh(self) -> None:
        scene = self.view.scene
        self.tree.blockSignals(True)
        if scene.analysis.record is not self._record:
            self._build()
        for items, shown in ((self.analog, scene.analog), (self.status, scene.status)):
            for index, item in items.items():
                item.setCheckState(0, Qt.CheckState.Checked if index in shown else Qt.CheckState.Unchecked)
        for index, item in self.analog.items():
            correction = scene.analysis.channels[index]
            doubtful = any(segment.status == "review" for segment in correction.segments)
            status = "review" if doubtful else correction.status
            label = "partly" if doubtful and correction.status == "corrected" else status
            item.setText(1, "" if status == "skipped" else f"{STATUS_MARKS[status]} {label}")
            item.setFirstColumnSpanned(status == "skipped")
            item.setForeground(1, QColor(scene.colours.status(status)))
            for column in (0, 1):
                item.setToolTip(
                    column, plain_tooltip(f"{index}: {item.text(0)} ({correction.status}). {correction.reason}")
                )
            if index in scene.analog and (group := item.parent()):
                group.setExpanded(True)
        self.tree.resizeColumnToContents(1)
        if (outline := visible_boxes(scene.colours)) != self.tree.styleSheet():
            self.tree.setStyleSheet(outline)
        if scene.channel is not None:
            self.tree.setCurrentItem(self.analog[scene.channel])
        self.tree.blockSignals(False)

    def _build(self) -> None:
        analysis = self.view.scene.analysis
        record = self._record = analysis.record
        self.tree.clear()
        self.search.clear()
        self.analog, self.status = {}, {}
        for group in sorted(analysis.phase_sets, key=lambda group: group.kind):
            self.analog |= self._group(group.name, {index: record.label(index) for index in group.members})
        others = {index: record.label(index) for index in range(len(record.analog)) if index not in self.analog}
        self.analog |= self._group("Other analog" if self.analog else "Analog", others)
        for title, changes in (("Status, changing", True), ("Status, constant", False)):
            names = {
                index: flag.name or f"Status {index}"
                for index, flag in enumerate(record.status)
                if flag.changes == changes
            }
            self.status |= self._group(f"{title} ({len(names)})", names, expanded=changes)
        for item in self.status.values():
            item.setFirstColumnSpanned(True)

    def _group(self, title: str, names: dict[int, str], *, expanded: bool = False) -> dict[int, QTreeWidgetItem]:
        if not names:
            return {}
        parent = QTreeWidgetItem(self.tree, [title])
        parent.setFlags(parent.flags() | Qt.ItemFlag.ItemIsAutoTristate)
        parent.setFirstColumnSpanned(True)
        parent.setToolTip(0, plain_tooltip(title))
        items = {index: QTreeWidgetItem(parent, [name]) for index, name in names.items()}
        for item in items.values():
            item.setToolTip(0, plain_tooltip(item.text(0)))
        parent.setExpanded(expanded)
        return items

    def _filter(self, text: str) -> None:
        for group in filter(None, map(self.tree.topLevelItem, range(self.tree.topLevelItemCount()))):
            members = list(filter(None, map(group.child, range(group.childCount()))))
            for item in members:
                item.setHidden(text.casefold() not in f"{item.text(0)} {item.text(1)}".casefold())
            group.setHidden(all(item.isHidden() for item in members))
            group.setExpanded(bool(text) or any(item.checkState(0) == Qt.CheckState.Checked for item in members))

    def _on_ticked(self) -> None:
        if not self._ticked:
            return
        self._ticked, scene = False, self.view.scene

        def ticked(items: dict[int, QTreeWidgetItem], shown: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(k for k in dict.fromkeys([*shown, *items]) if items[k].checkState(0) == Qt.CheckState.Checked)

        self.view.change(analog=ticked(self.analog, scene.analog), status=ticked(self.status, scene.status))

    def _on_clicked(self, item: QTreeWidgetItem) -> None:
        index = next((index for index, own in self.analog.items() if own is item), None)
        if index is not None and not self._ticked:
            self.view.select(index)
