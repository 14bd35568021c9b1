"""A folder's rows for Qt's tree view. It asks only for the cells that it shows, so a long list stays quick."""

from collections.abc import Iterator, Sequence
from functools import cache

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QPersistentModelIndex, QPoint, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap

from desat.app.window.controls.widgets import plain_tooltip
from desat.core.incident.listing import HEADINGS, Listed, Need

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_TEXT_ROLES = (Qt.ItemDataRole.DisplayRole.value, Qt.ItemDataRole.ToolTipRole.value)
_ICON_ROLE = Qt.ItemDataRole.DecorationRole.value
_SEVERITIES = (
    (Need.NOT_CLEARED, "#d62d20", [(8, 0), (16, 8), (8, 16), (0, 8)]),
    (Need.SATURATION, "#e69500", [(8, 1), (16, 15), (0, 15)]),
    (Need.OTHER_SATURATION, "#2f86d6", [(3, 3), (13, 3), (13, 13), (3, 13)]),
    (Need.FAILED, "#8a919b", [(3, 7), (13, 7), (13, 10), (3, 10)]),
)
"""The least urgent need of each severity, with its colour and its shape. The shape tells it without the colour."""


@cache
def _severity_icon(need: Need) -> QIcon:
    _, colour, corners = next(severity for severity in _SEVERITIES if need <= severity[0])
    pixmap = QPixmap(32, 32)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawPolygon([QPoint(2 * x, 2 * y) for x, y in corners])
    return QIcon(pixmap)


class ListingModel(QAbstractItemModel):
    def __init__(self) -> None:
        super().__init__()
        self.shown: list[Listed] = []
        self._rows: Sequence[Listed] = ()
        self._column, self._is_descending, self._words, self._searched = 0, False, list[str](), -1

    def show_rows(self, rows: Sequence[Listed]) -> None:
        """Show rows, which come ranked. An incident stays whole if any of its rows holds every word."""
        self.beginResetModel()
        self._rows, column = rows, self._column
        self.shown = [top for top in rows if any(map(self._matches, (top, *top.parts)))]
        if column:
            filled = [row for row in self.shown if row.cells[column].text]
            filled.sort(
                key=lambda row: (row.cells[column].order or 0, row.cells[column].text.casefold()),
                reverse=self._is_descending,
            )
            self.shown = filled + [row for row in self.shown if not row.cells[column].text]
        elif self._is_descending:
            self.shown.reverse()
        self.endResetModel()

    def _matches(self, row: Listed) -> bool:
        if not self._words:
            return True
        texts = (
            [*(cell.text for cell in row.cells), row.words] if self._searched < 0 else [row.cells[self._searched].text]
        )
        return all(word in " ".join(texts).casefold() for word in self._words)

    def filter(self, text: str, column: int) -> None:
        """Keep the rows that hold a text in a column. A negative column means all."""
        self._words, self._searched = text.casefold().split(), column
        self.show_rows(self._rows)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._column, self._is_descending = column, order == Qt.SortOrder.DescendingOrder
        self.show_rows(self._rows)

    def row_at(self, index: Index) -> Listed | None:
        """Return the row behind an index.

        An index's id is 0 at the top, and its incident's place from 1 below that.
        """
        if not index.isValid():
            return None
        return (self.shown[index.internalId() - 1].parts if index.internalId() else self.shown)[index.row()]

    def indexes(self) -> Iterator[tuple[QModelIndex, Listed]]:
        for at, top in enumerate(self.shown):
            yield self.createIndex(at, 0, 0), top
            yield from ((self.createIndex(k, 0, at + 1), part) for k, part in enumerate(top.parts))

    def index(self, row: int, column: int, parent: Index = _ROOT) -> QModelIndex:
        return self.createIndex(row, column, parent.row() + 1) if 0 <= row < self.rowCount(parent) else QModelIndex()

    def parent(self, index: Index) -> QModelIndex:  # type: ignore[override]
        return self.createIndex(index.internalId() - 1, 0, 0) if index.internalId() else QModelIndex()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.shown if (row := self.row_at(parent)) is None else row.parts)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(HEADINGS)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> str | None:
        return HEADINGS[section] if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | QIcon | None:
        if role not in (*_TEXT_ROLES, _ICON_ROLE) or (row := self.row_at(index)) is None:
            return None
        if role == _ICON_ROLE:
            return None if index.column() else _severity_icon(row.rank[0])
        text = row.cells[index.column()].text
        return plain_tooltip(text) if role == _TEXT_ROLES[1] else text
