"""The waveform page: channels on the left, the plot over the cursors and events, and the side panels."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QTabWidget

from desat.app.window.editor import Editor
from desat.app.window.panels.channel_tree import ChannelTree
from desat.app.window.panels.ct import CtPanel
from desat.app.window.panels.cursor_table import CursorTable
from desat.app.window.panels.events import Events
from desat.app.window.panels.phasors import Phasors
from desat.app.window.panels.record_details import RecordDetails
from desat.app.window.panels.review import ReviewPanel
from desat.app.window.plot.waveforms import Waveforms
from desat.app.window.preferences import Preferences
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import Lazy


class Workbench(QSplitter):
    panels_changed = Signal()

    def __init__(
        self, session: Session, view: View, editor: Editor, preferences: Preferences, decisions: Sequence[QAction]
    ) -> None:
        super().__init__()
        self._preferences = preferences
        self.channels, self.plot = ChannelTree(view), Waveforms(view, editor)
        self.cursors, self.events, self.review = CursorTable(view), Events(view), ReviewPanel(view, editor, decisions)
        self.ct, self.phasors = Lazy(lambda: CtPanel(view, session)), Lazy(lambda: Phasors(view))
        self.details = Lazy(lambda: RecordDetails(view, session, editor, preferences))
        self.side, self.readings = QTabWidget(), QTabWidget(tabPosition=QTabWidget.TabPosition.West)
        for panel, title in (
            (self.review, "Review"),
            (self.ct, "CT"),
            (self.phasors, "Phasors"),
            (self.details, "Record"),
        ):
            self.side.addTab(panel, title)
        self.readings.addTab(self.cursors, "Cursors")
        self.readings.addTab(self.events, "Events")
        self.panels = {"show_channels": self.channels, "show_readings": self.readings, "show_side": self.side}
        """By the commands that fold them away."""
        self._middle = QSplitter(Qt.Orientation.Vertical)
        self._middle.addWidget(self.plot)
        self._middle.addWidget(self.readings)
        self._middle.setStretchFactor(0, 4)
        self._middle.setStretchFactor(1, 1)
        for part in (self.channels, self._middle, self.side):
            self.addWidget(part)
        self.setStretchFactor(1, 1)
        self.events.chosen.connect(self.plot.reveal_cursor)
        self.reset_layout()
        self._restore_layout()

    def show_panel(self, name: str, shown: bool) -> None:
        self.panels[name].setVisible(shown)
        self.panels_changed.emit()

    def reset_layout(self) -> None:
        self.setSizes([215, 830, 315])
        self._middle.setSizes([450, 165])
        for name in self.panels:
            self.show_panel(name, True)

    def _restore_layout(self) -> None:
        self.restoreState(self._preferences.layout("columns"))
        self._middle.restoreState(self._preferences.layout("rows"))
        for splitter in (self, self._middle):
            splitter.setChildrenCollapsible(False)
        for name in self.panels:
            self.show_panel(name, name not in self._preferences.text("folded").split())

    def save_layout(self) -> None:
        self._preferences.set("columns", self.saveState())
        self._preferences.set("rows", self._middle.saveState())
        self._preferences.set("folded", " ".join(name for name, panel in self.panels.items() if panel.isHidden()))
