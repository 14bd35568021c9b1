"""The waveform page: channels on the left, the plot over the cursors and events, and the side panels."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QTabWidget, QVBoxLayout, QWidget

from desat.app.window.controls.widgets import Lazy, add_all
from desat.app.window.panels.channel_tree import ChannelTree
from desat.app.window.panels.ct import CtPanel
from desat.app.window.panels.cursor_table import CursorTable
from desat.app.window.panels.events import Events
from desat.app.window.panels.harmonics import Harmonics
from desat.app.window.panels.link_bar import LinkBar
from desat.app.window.panels.phasors import Phasors
from desat.app.window.panels.record_details import RecordDetails
from desat.app.window.panels.review import ReviewPanel
from desat.app.window.plot.waveforms import Waveforms
from desat.app.window.state.editor import Editor
from desat.app.window.state.preferences import Preferences
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.events.model import Defect, Event

_ROOM_FOR_READINGS = 950
"""Pixels of window. In a lower one the table of events would leave the waveforms under 60 % of it."""


class Workbench(QSplitter):
    panels_changed = Signal()

    def __init__(
        self, session: Session, view: View, editor: Editor, preferences: Preferences, decisions: Sequence[QAction]
    ) -> None:
        super().__init__()
        self._preferences, self._session = preferences, session
        self._folded = set(preferences.text("folded").split())
        self._unfolded = set[str]()
        """The panels that the analyst has opened. Those that are in neither set show where there is room and a use for
        them."""
        self.channels, self.plot = ChannelTree(view), Waveforms(view, editor)
        self.cursors = CursorTable(view)
        self.events = Events(view, session)
        self.review = ReviewPanel(view, editor, decisions)
        self.ct, self.phasors = Lazy(lambda: CtPanel(view, session)), Lazy(lambda: Phasors(view))
        self.harmonics = Lazy(lambda: Harmonics(view))
        self.details = Lazy(lambda: RecordDetails(view, session, editor))
        self.side, self.readings = QTabWidget(), QTabWidget(tabPosition=QTabWidget.TabPosition.West)
        for panel, title in (
            (self.review, "Review"),
            (self.ct, "CT"),
            (self.phasors, "Phasors"),
            (self.harmonics, "Harmonics"),
            (self.details, "Record"),
        ):
            self.side.addTab(panel, title)
        self.readings.addTab(self.events, "Events")
        self.readings.addTab(self.cursors, "Cursors")
        self.panels = {"show_channels": self.channels, "show_readings": self.readings, "show_side": self.side}
        """The panels, by the names of the commands that fold them away."""
        self._middle = QSplitter(Qt.Orientation.Vertical)
        self.links, upper = LinkBar(session, view), QWidget()
        add_all(QVBoxLayout(upper), self.links, self.plot).setContentsMargins(0, 0, 0, 0)
        self._middle.addWidget(upper)
        self._middle.addWidget(self.readings)
        self._middle.setStretchFactor(0, 4)
        self._middle.setStretchFactor(1, 1)
        for part in (self.channels, self._middle, self.side):
            self.addWidget(part)
        self.setStretchFactor(1, 1)
        self.events.chosen.connect(self.plot.reveal_cursor)
        self.plot.marks.chosen.connect(self._show_evidence)
        session.analysed.connect(lambda first: self.turn_to(review=False) if first else None)
        self._set_sizes()
        self._restore_layout()

    def show_panel(self, name: str, shown: bool) -> None:
        self._folded = self._folded - {name} if shown else self._folded | {name}
        self._unfolded = self._unfolded | {name} if shown else self._unfolded - {name}
        self.panels[name].setVisible(shown)
        self.panels_changed.emit()

    def turn_to(self, *, review: bool) -> None:
        """Lay the page out for the story, where the waveforms get the room, or for the review of the currents."""
        analysis = self._session.analysis
        has_segments = analysis is not None and any(correction.segments for correction in analysis.channels)
        self.side.setVisible(review or "show_side" in self._unfolded)
        self.side.setTabVisible(0, review or has_segments)
        if review or has_segments:
            self.side.setCurrentWidget(self.review)
        has_room = self.window().height() >= _ROOM_FOR_READINGS or review
        self.readings.setVisible(
            "show_readings" in self._unfolded or (has_room and "show_readings" not in self._folded)
        )
        self.readings.setCurrentWidget(self.cursors if review else self.events)
        self.panels_changed.emit()

    def show_events(self) -> None:
        """Open the list of events under the plot."""
        self.show_panel("show_readings", True)
        self.readings.setCurrentWidget(self.events)

    def _show_evidence(self, about: Event | Defect) -> None:
        self.show_events()
        self.events.select(about)

    def _set_sizes(self) -> None:
        self.setSizes([235, 770, 355])
        self._middle.setSizes([450, 165])

    def reset_layout(self) -> None:
        self._set_sizes()
        for name in self.panels:
            self.show_panel(name, True)

    def _restore_layout(self) -> None:
        self.restoreState(self._preferences.layout("columns"))
        self._middle.restoreState(self._preferences.layout("rows"))
        for splitter in (self, self._middle):
            splitter.setChildrenCollapsible(False)
        for name, panel in self.panels.items():
            panel.setVisible(name not in self._folded)

    def save_layout(self) -> None:
        self._preferences.set("columns", self.saveState())
        self._preferences.set("rows", self._middle.saveState())
        self._preferences.set("folded", " ".join(sorted(self._folded)))
