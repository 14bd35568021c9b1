"""The pens and brushes that the lanes and their legend share."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QPen

from desat.app.colours import Colours

DASHES, DOTS = (3.0, 1.8), (1.0, 2.0)


def translucent(colour: str, alpha: int) -> QColor:
    shade = QColor(colour)
    shade.setAlpha(alpha)
    return shade


@cache
def stroke(colour: str, width: float = 1.4, dashes: tuple[float, ...] = ()) -> QPen:
    pen = QPen(QColor(colour), width, c=Qt.PenCapStyle.FlatCap)
    pen.setDashPattern(list(dashes))
    return pen


def shading(colours: Colours, status: str, error_share: float = 0.0) -> QBrush:
    """Segments that were left as recorded are patterned, so colour is not the only difference."""
    if status == "corrected":
        return QBrush(translucent(colours.status(status), colours.shade_alpha(error_share)))
    pattern = Qt.BrushStyle.BDiagPattern if status == "review" else Qt.BrushStyle.Dense6Pattern
    return QBrush(translucent(colours.status(status), 130), pattern)


def band(colours: Colours) -> QBrush:
    return QBrush(translucent(colours.faint, 110))
