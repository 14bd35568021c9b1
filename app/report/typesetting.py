"""Break the report's text into lines, and draw it. Lengths are in pixels of 1/96 inch.

This runs on worker threads, so it must not use QTextDocument. That class connects a signal while Python's global lock
is held. If the window's thread is destroying a connected QObject just then, each thread waits for the other for ever.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QFont, QPainter, QTextCharFormat, QTextLayout, QTextOption


@dataclass(frozen=True)
class Style:
    """The look of a kind of text."""

    pixels: int
    """The size of the font."""
    colour: str = "black"
    is_bold: bool = False
    is_italic: bool = False
    padding: int = 0
    """The space around the text of each cell."""
    background: str | None = None
    rule: str | None = None
    """The colour of a line that is drawn under the row, if there is one."""

    def font(self) -> QFont:
        font = QFont()
        font.setPixelSize(self.pixels)
        font.setBold(self.is_bold)
        font.setItalic(self.is_italic)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        return font


class Row:
    """Cells of text side by side, each wrapped to its width. A paragraph is a row of one cell."""

    def __init__(self, cells: Sequence[str], widths: Sequence[float], style: Style, lead: str = "") -> None:
        """`lead` stands in bold before the text of each cell."""
        self._style, self._widths = style, widths
        self._layouts = [
            _wrapped(text, lead, width - 2 * style.padding, style) for text, width in zip(cells, widths, strict=True)
        ]
        tallest = max(layout.boundingRect().height() for layout in self._layouts)
        self.height = tallest + 2 * style.padding + (1 if style.rule else 0)

    def draw(self, painter: QPainter) -> None:
        """Draw the row with its top left corner at the painter's origin."""
        style, width = self._style, sum(self._widths)
        if style.background:
            painter.fillRect(QRectF(0, 0, width, self.height), QColor(style.background))
        if style.rule:
            painter.fillRect(QRectF(0, self.height - 1, width, 1), QColor(style.rule))
        painter.setPen(QColor(style.colour))
        left = 0.0
        for layout, cell_width in zip(self._layouts, self._widths, strict=True):
            layout.draw(painter, QPointF(left + style.padding, style.padding))
            left += cell_width


def _wrapped(text: str, lead: str, width: float, style: Style) -> QTextLayout:
    lead = _on_one_line(lead)
    layout = QTextLayout(_on_one_line(f"{lead} {text}"), style.font())
    option = QTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    option.setUseDesignMetrics(True)
    layout.setTextOption(option)
    if lead:
        bold, weight = QTextLayout.FormatRange(), QTextCharFormat()
        weight.setFontWeight(QFont.Weight.Bold)
        # Qt counts a text's length in units of UTF-16.
        bold.start, bold.length, bold.format = 0, len(lead.encode("utf-16-le", "surrogatepass")) // 2, weight
        layout.setFormats([bold])
    top = 0.0
    layout.beginLayout()
    while (line := layout.createLine()).isValid():
        line.setLineWidth(width)
        line.setPosition(QPointF(0, top))
        top += line.height()
    layout.endLayout()
    return layout


def _on_one_line(text: str) -> str:
    """Return the text with single spaces between its words. Non-breaking spaces are kept."""
    return re.sub(r"[ \t\r\n]+", " ", text).strip(" ")
