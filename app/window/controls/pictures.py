"""A picture of the plots in front, under a heading that names the record."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from PySide6.QtCore import QBuffer, QPoint, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsView

from desat.app.colours import Colours
from desat.core.records.formats.own_files import MAKER_MARK
from desat.core.version import VERSION

_SHARPNESS, _MARGIN = 2, 6
_TEXT = Qt.TextFlag.TextWordWrap.value


@dataclass(frozen=True)
class Picture:
    heading: str
    plots: Sequence[QGraphicsView]
    colours: Colours

    def _places(self) -> tuple[list[QRect], QSize]:
        """Return the plots' places, as they lie on the screen, and the size of the whole."""
        places = [QRect(plot.mapTo(plot.window(), QPoint()), plot.size()) for plot in self.plots]
        whole = reduce(QRect.united, places)
        text = (
            self.plots[0].fontMetrics().boundingRect(QRect(0, 0, whole.width() - 2 * _MARGIN, 0), _TEXT, self.heading)
        )
        above = text.height() + 2 * _MARGIN
        return [place.translated(QPoint(0, above) - whole.topLeft()) for place in places], whole.size() + QSize(
            0, above
        )

    def image(self) -> QImage:
        image = QImage(self._places()[1] * _SHARPNESS, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_SHARPNESS)
        self._paint(image)
        image.setDevicePixelRatio(1)
        return image

    def png(self) -> bytes:
        buffer, image = QBuffer(), self.image()
        image.setText("Comment", MAKER_MARK + VERSION)
        image.save(buffer, "PNG")  # type: ignore[call-overload]
        return bytes(buffer.data().data())

    def svg(self) -> bytes:
        buffer, generator, size = QBuffer(), QSvgGenerator(), self._places()[1]
        generator.setOutputDevice(buffer)
        generator.setDescription(MAKER_MARK + VERSION)
        generator.setSize(size)
        generator.setViewBox(QRect(QPoint(), size))
        generator.setResolution(self.plots[0].logicalDpiX())
        self._paint(generator)
        return bytes(buffer.data().data())

    def _paint(self, device: QImage | QSvgGenerator) -> None:
        places, size = self._places()
        with QPainter(device) as painter:
            painter.fillRect(QRect(QPoint(), size), self.colours.ground)
            painter.setPen(self.colours.ink)
            painter.drawText(QRect(_MARGIN, _MARGIN, size.width() - 2 * _MARGIN, size.height()), _TEXT, self.heading)
            for plot, place in zip(self.plots, places, strict=True):
                plot.scene().prepareForPaint()  # type: ignore[attr-defined]
                plot.scene().render(painter, QRectF(place), QRectF(plot.rect()))
