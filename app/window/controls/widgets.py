"""Small widgets that the panels share."""

import html
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QAction, QGuiApplication, QKeyEvent, QKeySequence, QShowEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QScrollArea,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from desat.app.colours import Colours
from desat.app.window.state.view import View
from desat.core.records.formats.spreadsheet import inert

_SIGNED_NUMBER = re.compile(r"[+-][\d.]+( → -?[\d.]+)?[ \w°%]*( → -?[\d.]+°)?")
_SETTINGS_WIDTH = 345


class Panel(QWidget):
    """Redraws from the view when that changes, and only while it can be seen."""

    def __init__(self, view: View, *, follows_cursors: bool = False) -> None:
        super().__init__()
        self.view, self._stale = view, True
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(4, 4, 4, 4)
        self.column.setSpacing(4)
        view.changed.connect(self.invalidate)
        if follows_cursors:
            view.cursors_moved.connect(self.invalidate)

    def invalidate(self) -> None:
        self._stale = not self.isVisible()
        if not self._stale:
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if self._stale and self.view.has_scene:
            self._stale = False
            self.refresh()

    def refresh(self) -> None:
        raise NotImplementedError


Built = TypeVar("Built", bound=QWidget)


class Lazy(QWidget, Generic[Built]):
    """Builds its content when it is first seen, which keeps the window quick to start."""

    def __init__(self, build: Callable[[], Built]) -> None:
        super().__init__()
        self._build = build
        self.built: Built | None = None
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)

    @property
    def content(self) -> Built:
        if self.built is None:
            self.built = self._build()
            self._column.addWidget(self.built)
        return self.built

    def showEvent(self, event: QShowEvent) -> None:
        self.content.show()


class Table(QTableWidget):
    """Copies whole, with its headings, as a spreadsheet takes it."""

    def __init__(self, headings: Sequence[str]) -> None:
        super().__init__(0, len(headings))
        self.setHorizontalHeaderLabels(headings)
        self.caption = ""
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction("Copy the table").triggered.connect(self.copy)

    def copy(self) -> None:
        columns = range(self.columnCount())
        rows = [[self.horizontalHeaderItem(column) for column in columns]]
        rows += [[self.item(row, column) for column in columns] for row in range(self.rowCount())]
        lines = ["\t".join(_pasteable(cell.text()) if cell else "" for cell in row) for row in rows]
        QGuiApplication.clipboard().setText("\n".join(filter(None, [_pasteable(self.caption), *lines])) + "\n")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.copy() if event.matches(QKeySequence.StandardKey.Copy) else super().keyPressEvent(event)


def _pasteable(text: str) -> str:
    return text if _SIGNED_NUMBER.fullmatch(text) else inert(" ".join(text.split()))


def plain_label(text: str = "", *, bold: bool = False) -> QLabel:
    """Return a label that shows its text as it is.

    Qt would take a channel named '<b>' for markup.
    """
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(True)
    font = label.font()
    font.setBold(bold)
    label.setFont(font)
    return label


def tool_button(text: str) -> QToolButton:
    """Return a small button."""
    button = QToolButton()
    button.setText(text)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return button


def action_button(action: QAction) -> QToolButton:
    """Return a small button for an action."""
    button = QToolButton()
    button.setDefaultAction(action)
    button.setText(action.text().replace("&", ""))
    action.changed.connect(lambda: button.setText(action.text().replace("&", "")))
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
    button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return button


class _SettingsColumn(QScrollArea):
    """A column that scrolls up and down, and widens where its form would otherwise be clipped."""

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize) and (form := self.widget()):
            needed = (
                form.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width() + 2 * self.frameWidth()
            )
            self.setFixedWidth(max(_SETTINGS_WIDTH, needed))
        return super().viewportEvent(event)


def beside_settings(results: QLayout, *settings: QWidget | QLayout) -> QBoxLayout:
    """Return a page's layout: a column of settings that scrolls, and its results."""
    side, scroller = QWidget(), _SettingsColumn(widgetResizable=True)
    add_all(QVBoxLayout(side), *settings).addStretch()
    scroller.setWidget(side)
    scroller.setFixedWidth(_SETTINGS_WIDTH)
    scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    (right := QWidget()).setLayout(results)
    row = add_all(QHBoxLayout(), scroller, right)
    row.setStretch(1, 1)
    return row


def plain_tooltip(text: str) -> str:
    """Return a tooltip that shows its text as it is."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def text_block(colours: Colours, title: str, text: str = "", terms: dict[str, str] | None = None) -> str:
    """Return a heading, a sentence and a table of terms, as HTML."""
    label = f'<td style="color:{colours.faint}; padding-right:8px">'
    rows = "".join(f"<tr>{label}{key}</td><td>{html.escape(value)}</td></tr>" for key, value in (terms or {}).items())
    heading = f'<p style="margin:6px 0 0 0"><b>{html.escape(title)}</b>{"<br>" if text else ""}{html.escape(text)}</p>'
    return heading + (f"<table>{rows}</table>" if rows else "")


def add_all(layout: QBoxLayout, *parts: QWidget | QLayout) -> QBoxLayout:
    """Add widgets and layouts to a layout, and return it."""
    for part in parts:
        if isinstance(part, QWidget):
            layout.addWidget(part)
        else:
            layout.addLayout(part)
    return layout


def narrow_combo(letters: int = 10) -> QComboBox:
    """Return a combo box that long channel names do not widen."""
    box = QComboBox()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(letters)
    return box


def fill_combo(box: QComboBox, entries: Iterable[tuple[str, object]], current: object) -> None:
    """Fill a combo box, and select the current entry."""
    box.clear()
    for label, value in entries:
        box.addItem(label, value)
    box.setCurrentIndex(max(box.findData(current), 0))


def read_only_table(headings: Sequence[str]) -> Table:
    """Return an empty table that cannot be edited."""
    table = Table(headings)
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.setAlternatingRowColors(True)
    table.setTabKeyNavigation(False)
    table.verticalHeader().hide()
    table.verticalHeader().setMinimumSectionSize(1)
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 2)
    table.horizontalHeader().setHighlightSections(False)
    table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
    table.horizontalHeader().setStretchLastSection(True)
    return table


def fill_table(table: QTableWidget, rows: Sequence[Sequence[str]], widest: int = 170, padding: int = 4) -> None:
    """Fill a table, and fit its columns."""
    table.setRowCount(len(rows))
    for row, texts in enumerate(rows):
        for column, text in enumerate(texts):
            item = QTableWidgetItem(text)
            item.setToolTip(plain_tooltip(text) if len(text) > 14 else "")
            table.setItem(row, column, item)
    for column in range(table.columnCount() - 1):
        table.resizeColumnToContents(column)
        table.setColumnWidth(column, min(table.columnWidth(column) + padding, widest))


def small_plot() -> pg.PlotWidget:
    """Return an empty plot for a page."""
    plot = pg.PlotWidget(enableMenu=False)
    plot.hideButtons()
    for side in ("left", "bottom"):
        plot.getAxis(side).enableAutoSIPrefix(False)
    return plot


def restart_plot(plot: pg.PlotWidget, colours: Colours, across: str = "", up: str = "") -> None:
    """Clear a plot, and label its axes."""
    plot.clear()
    plot.setBackground(colours.ground)
    for side, label in (("bottom", across), ("left", up)):
        axis = plot.getAxis(side)
        axis.setPen(colours.rule)
        axis.setTextPen(colours.faint)
        axis.setLabel(html.escape(label) or None)
