"""Send the report, or the view in front, to a printer."""

import sys
from collections.abc import Callable

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QImage, QPageLayout, QPainter
from PySide6.QtPrintSupport import QPrintDialog, QPrinter, QPrinterInfo
from PySide6.QtWidgets import QWidget

from desat.core.errors import DesatError

HAS_NATIVE_DIALOG = sys.platform in ("win32", "darwin")
"""The print dialog is the system's own, which does not open at all if no printer is installed."""


def choose_printer(parent: QWidget, *, is_landscape: bool = False) -> QPrinter | None:
    """Return the printer that the analyst chooses, or None. Raises `DesatError` if there is none to choose."""
    if HAS_NATIVE_DIALOG and not QPrinterInfo.availablePrinterNames():
        raise DesatError("No printer is installed. Install one, or save a file instead.")
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setPageOrientation(QPageLayout.Orientation.Landscape if is_landscape else QPageLayout.Orientation.Portrait)
    dialog = QPrintDialog(printer, parent)
    dialog.setOption(QPrintDialog.PrintDialogOption.PrintPageRange, False)
    # Files are written by the commands that save, which never replace a record.
    dialog.setOption(QPrintDialog.PrintDialogOption.PrintToFile, False)
    is_accepted = dialog.exec()
    dialog.deleteLater()
    return printer if is_accepted else None


def print_with(printer: QPrinter, paint: Callable[[QPainter], None]) -> None:
    """Let `paint` draw on the printer. Raises `DesatError` if it cannot be used."""
    painter = QPainter()
    if not painter.begin(printer):
        raise DesatError(f"The printer {printer.printerName()} cannot be used. Nothing was printed.")
    try:
        paint(painter)
    finally:
        painter.end()


def print_image(printer: QPrinter, image: QImage) -> None:
    """Print a picture as large as the page allows."""

    def paint(painter: QPainter) -> None:
        page = painter.viewport()
        painter.drawImage(
            QRect(page.topLeft(), image.size().scaled(page.size(), Qt.AspectRatioMode.KeepAspectRatio)), image
        )

    print_with(printer, paint)
