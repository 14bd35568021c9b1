"""Light and dark looks for the widgets."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from desat.app.colours import Colours


def apply_theme(colours: Colours) -> None:
    role = QPalette.ColorRole
    panel = QColor("#272b32" if colours.dark else "#f1f3f5")
    palette = QPalette(panel.lighter(125) if colours.dark else panel, panel)
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), colours.ink),
        ((role.Base, role.ToolTipBase), colours.ground),
        ((role.AlternateBase,), panel.name()),
        ((role.PlaceholderText,), colours.faint),
        ((role.Link,), colours.status("corrected")),
        ((role.Highlight,), "#2f5f8f" if colours.dark else "#bcdcf5"),
        ((role.HighlightedText,), colours.ink),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#6d747e" if colours.dark else "#a3a9b1"))
    QApplication.setPalette(palette)


def visible_boxes(colours: Colours) -> str:
    """A style sheet. Fusion draws an empty check box dark on dark."""
    box = f"border: 1px solid {colours.faint}; width: 10px; height: 10px; margin: 1px"
    return f"*::indicator:unchecked {{ {box} }}" if colours.dark else ""
