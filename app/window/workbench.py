"""The waveform page: channels on the left, the plot and cursor values, and the side panels."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QTabWidget

from desat.app.window.editor import Editor
from desat.app.window.panels.channel_tree import ChannelTree
from desat.app.window.panels.cursor_table import CursorTable
from desat.app.window.panels.excitation import Excitation
from desat.app.window.panels.phasors import Phasors
from desat.app.window.panels.record_details import RecordDetails
from desat.app.window.panels.segments import Segments
from desat.app.window.plot.waveforms import Waveforms
from desat.app.window.preferences import Preferences
from desat.app.window.session import Session
from desat.app.window.view import View


class Workbench(QSplitter):
    def __init__(self, session: Session, view: View, editor: Editor, decisions: Sequence[QAction]) -> None:
        super().__init__()
        self.channels, self.plot, self.cursors = ChannelTree(view), Waveforms(view, editor), CursorTable(view)
        self.segments, self.excitation, self.phasors = (
            Segments(view, editor, decisions),
            Excitation(view),
            Phasors(view),
        )
        self.details = RecordDetails(view, session, editor)
        self.side = QTabWidget()
        for panel, title in (
            (self.segments, "Segments"),
            (self.excitation, "Flux"),
            (self.phasors, "Phasors"),
            (self.details, "Record"),
        ):
            self.side.addTab(panel, title)
        self._middle = QSplitter(Qt.Orientation.Vertical)
        self._middle.addWidget(self.plot)
        self._middle.addWidget(self.cursors)
        self._middle.setStretchFactor(0, 1)
        self._middle.setCollapsible(0, False)
        for part in (self.channels, self._middle, self.side):
            self.addWidget(part)
        self.setStretchFactor(1, 1)
        self.setCollapsible(1, False)
        self.reset_layout()

    def reset_layout(self) -> None:
        self.setSizes([215, 800, 335])
        self._middle.setSizes([500, 135])

    def restore_layout(self, preferences: Preferences) -> None:
        self.restoreState(preferences.layout("columns"))
        self._middle.restoreState(preferences.layout("rows"))

    def save_layout(self, preferences: Preferences) -> None:
        preferences.set("columns", self.saveState())
        preferences.set("rows", self._middle.saveState())
