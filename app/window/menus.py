"""Build the menus and the toolbar from the command table, and keep each action's state right."""

from collections.abc import Callable, Container, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSize, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QToolButton

from desat.app.colours import PHASE_SCHEMES, Colours
from desat.app.window.commands import DECISIONS, MENUS, SEPARATOR, TOOLBAR, TOOLS, Command
from desat.app.window.controls.widgets import tool_button
from desat.app.window.icons import STROKES, icon
from desat.app.window.pages.tabs import Front
from desat.app.window.plot.derived import HARMONICS, PROBABILITY, TRACES
from desat.app.window.state import arranging
from desat.app.window.state.editor import open_to
from desat.app.window.state.session import Session
from desat.app.window.state.view import View


class Menus(QObject):
    recent_chosen = Signal(Path)

    def __init__(self, window: QMainWindow) -> None:
        super().__init__(window)
        self._window = window
        self.actions: dict[str, QAction] = {}
        self.recent = QMenu("Recent records", window)
        menus = {title: window.menuBar().addMenu(title) for title in MENUS}
        for title, commands in MENUS.items():
            for command in commands:
                menus[title].addSeparator() if command is SEPARATOR else menus[title].addAction(self._action(command))
        menus["&File"].insertMenu(self.actions["link"], self.recent)
        traces_menu, schemes_menu = QMenu("&Traces of the selected channel", window), QMenu("Phase &colours", window)
        self.traces, self.schemes = _checkable(traces_menu, TRACES), _checkable(schemes_menu, PHASE_SCHEMES)
        self.traces |= _checkable(traces_menu.addMenu("A harmonic"), HARMONICS)
        for menu in (traces_menu, schemes_menu):
            menus["&View"].insertMenu(self.actions["dark"], menu)
        for members in ([self.actions[name] for name in TOOLS], self.schemes.values()):
            group = QActionGroup(self)
            for action in members:
                group.addAction(action)
        self.actions["pan"].setChecked(True)
        self.toolbar = window.addToolBar("Tools")
        self.toolbar.setMovable(False)
        self.toolbar.toggleViewAction().setVisible(False)
        for name in TOOLBAR:
            self.toolbar.addAction(self.actions[name]) if name else self.toolbar.addSeparator()
        self.toolbar.setIconSize(QSize(18, 18))
        for name in ("open", "link", "save", "export", "report"):
            button = self.toolbar.widgetForAction(self.actions[name])
            button.setProperty("toolButtonStyle", Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._traces_button = tool_button("Traces ")
        self._traces_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._traces_button.setMenu(traces_menu)
        self.toolbar.addWidget(self._traces_button)

    def _action(self, command: Command) -> QAction:
        action = self.actions[command.name] = QAction(command.text, self._window, checkable=command.checkable)
        action.setShortcuts([QKeySequence(key) for key in command.keys])
        action.setIconText(command.short or command.text)
        action.setToolTip(command.text.replace("&", "") + "".join(f" ({key})" for key in command.keys[:1]))
        return action

    def bind(self, handlers: dict[str, Callable[[], object]]) -> None:
        for name, action in self.actions.items():
            action.triggered.connect(lambda checked=False, handler=handlers[name]: handler())

    def show_recent(self, paths: list[Path]) -> None:
        self.recent.clear()
        for path in paths:
            self.recent.addAction(str(path).replace("&", "&&"), partial(self.recent_chosen.emit, path))
        self.recent.setEnabled(bool(paths))

    def show_advanced(self, is_advanced: bool) -> None:
        """Offer, or hide, the commands that show the method's workings."""
        self.actions["advanced"].setChecked(is_advanced)
        for action in (self.actions["add_boundary"], self.actions["remove_boundary"], self.traces[PROBABILITY]):
            action.setVisible(is_advanced)

    def show_icons(self, colours: Colours) -> None:
        for name in STROKES:
            self.actions[name].setIcon(icon(name, colours.ink))
            self.actions[name].setIconVisibleInMenu(False)

    def update(self, session: Session, view: View, front: Front, possible: Container[str]) -> None:
        """Enable the commands that apply now.

        A key must never act on what cannot be seen. `possible` names the 'named' commands that others know of.
        """
        scene = view.scene if view.has_scene else None
        seen = scene if front == "waveforms" else None
        met = {
            "nothing": True,
            "record": scene is not None,
            "analysis": session.is_current,
            "plot": front != "other",
            "waveforms": seen is not None,
            "channel": seen is not None and seen.channel is not None,
        }
        by_name = {action: bool(seen and open_to(action, seen.chosen_segments)) for action in DECISIONS} | {
            "next_review": bool(seen and any(segment.status == "review" for _, segment in seen.all_segments())),
            "export_what_if": session.is_current and session.review.what_if is not None,
            "primary": bool(scene and any(scene.analysis.circuits.ratios)),
        }
        for command in (command for commands in MENUS.values() for command in commands if command is not SEPARATOR):
            name = command.name
            self.actions[name].setEnabled(met.get(command.needs, by_name.get(name, name in possible)))
        self._traces_button.setEnabled(met["channel"])
        stack = session.undo_stack
        for name, can, label in (
            ("undo", stack.canUndo(), stack.undoText()),
            ("redo", stack.canRedo(), stack.redoText()),
        ):
            self.actions[name].setEnabled(can)
            self.actions[name].setText(f"&{name.capitalize()} {label.lower()}".strip())
        self.actions["accurate_only"].setChecked(session.review.edits.accurate_only)
        self.actions["miles"].setChecked(session.miles)
        if scene:
            included = scene.channel is not None and scene.analysis.channels[scene.channel].status != "skipped"
            self.actions["primary"].setChecked(scene.traces.side == "P")
            self.actions["include"].setChecked(included)
            self.actions["overlay"].setChecked(arranging.is_by_set(scene.lanes, scene.traces))


def _checkable(menu: QMenu, names: Iterable[str]) -> dict[str, QAction]:
    actions = {name: menu.addAction(name) for name in names}
    for action in actions.values():
        action.setCheckable(True)
    return actions
