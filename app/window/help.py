"""The Help menu's windows."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QVBoxLayout, QWidget

from desat.app.window.commands import shortcut_rows
from desat.app.window.controls.widgets import fill_table, read_only_table
from desat.app.window.state import dialogs
from desat.core.export.corrected import versions


def show_shortcuts(parent: QWidget) -> None:
    """Show the table of shortcuts."""
    dialog, table = QDialog(parent), read_only_table(["Keys or mouse", "Action"])
    dialog.setWindowTitle("Keys and mouse")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    fill_table(table, shortcut_rows())
    QVBoxLayout(dialog).addWidget(table)
    dialog.resize(600, 620)
    dialog.show()


def show_about(parent: QWidget) -> None:
    """Show the versions and the credits."""
    dialogs.inform(
        parent,
        f"{versions()}\n\nFinds and corrects CT saturation in COMTRADE records, after the method of Yang, Zhang, Hao, "
        "Lin and Zhang.\n\nMIT licence. Uses Qt through PySide6, under the LGPL version 3.",
    )
