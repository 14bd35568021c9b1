"""The first thing a new user sees."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QHBoxLayout, QLabel, QListWidget, QListWidgetItem, QPushButton, QVBoxLayout, QWidget

from desat.app.window.controls.widgets import add_all, plain_label
from desat.resources import ICON


class Welcome(QWidget):
    chosen = Signal(Path)

    def __init__(self, actions: Sequence[QAction]) -> None:
        super().__init__()
        logo, title = QLabel(), QLabel("<h1>desat</h1>")
        logo.setPixmap(QIcon(str(ICON)).pixmap(64))
        self.buttons = [QPushButton(action.text().replace("&", "")) for action in actions]
        for button, action in zip(self.buttons, actions, strict=True):
            button.setMinimumHeight(36)
            button.clicked.connect(action.trigger)
        self._recent_title, self.recent = QLabel("Recent records"), QListWidget()
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setMaximumHeight(170)
        self.recent.itemClicked.connect(lambda item: self.chosen.emit(Path(item.text())))
        card = QWidget()
        card.setFixedWidth(780)
        heading = add_all(QHBoxLayout(), logo, title)
        heading.addStretch()
        purpose = plain_label(
            "Analyses the fault in a record, corrects the currents of saturated CTs, and replays the protection. "
            "The record itself is never changed.\n\n"
            "Drop a record or a folder here, or:"
        )
        add_all(
            QVBoxLayout(card), heading, purpose, add_all(QHBoxLayout(), *self.buttons), self._recent_title, self.recent
        ).setSpacing(12)
        QVBoxLayout(self).addWidget(card, alignment=Qt.AlignmentFlag.AlignCenter)

    def show_recent(self, paths: Sequence[Path]) -> None:
        self.recent.clear()
        for path in paths:
            self.recent.addItem(QListWidgetItem(str(path)))
        for widget in (self._recent_title, self.recent):
            widget.setVisible(bool(paths))
