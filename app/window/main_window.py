"""The main window, which wires the parts together."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon
from PySide6.QtWidgets import (
    QHBoxLayout,
    QMainWindow,
    QMenu,
    QStackedWidget,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from desat.app.colours import DEFAULT_SCHEME, Colours
from desat.app.window import dialogs
from desat.app.window.activity import Activity
from desat.app.window.documents import Documents
from desat.app.window.editor import Editor
from desat.app.window.help import show_about, show_shortcuts
from desat.app.window.menus import Menus
from desat.app.window.panels.differential import DifferentialPage
from desat.app.window.panels.overcurrent import OvercurrentPage
from desat.app.window.panels.triage import Triage
from desat.app.window.panels.welcome import Welcome
from desat.app.window.preferences import Preferences
from desat.app.window.session import Session
from desat.app.window.theme import apply_theme
from desat.app.window.view import View
from desat.app.window.widgets import add_all, plain_label
from desat.app.window.workbench import Workbench
from desat.resources import DEMO_RECORD, ICON

_DECISIONS = ("accept", "reject", "delete", "force")


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences()
        self.session = Session(self, self.preferences)
        self.view = View(self, self.session, self._remembered_colours())
        self.editor = Editor(self, self.session, self.view)
        self.documents = Documents(self, self.session, self.preferences)
        self.menus = Menus(self)
        actions = self.menus.actions
        self.welcome = Welcome([actions[name] for name in ("open", "folder", "demo")])
        self.workbench = Workbench(self.session, self.view, self.editor, [actions[name] for name in _DECISIONS])
        self.differential, self.overcurrent = (
            DifferentialPage(self.view, self.session),
            OvercurrentPage(self.view, self.session),
        )
        self.triage = Triage()
        self.finding, self.warnings = plain_label(bold=True), QToolButton()
        self.pages, self._stack = QTabWidget(documentMode=True), QStackedWidget()
        workers = (
            self.session.reading,
            self.session.analysing,
            self.documents.writing,
            self.workbench.plot.builder.worker,
        )
        self.activity = Activity([*workers, self.differential.worker, self.overcurrent.worker, self.triage.worker])
        self._lay_out()
        self._connect()
        self._set_colours(self.view.colours)
        self._show_recent()
        self._update()

    def _lay_out(self) -> None:
        self.setWindowIcon(QIcon(str(ICON)))
        self.setAcceptDrops(True)
        pages = {
            "Waveforms": self.workbench,
            "Differential": self.differential,
            "Overcurrent": self.overcurrent,
            "Folder": self.triage,
        }
        for title, page in pages.items():
            self.pages.setTabVisible(self.pages.addTab(page, title), False)
        banner = QHBoxLayout()
        banner.setContentsMargins(8, 4, 8, 2)
        banner.addWidget(self.finding, 1)
        banner.addWidget(self.warnings)
        work = QWidget()
        column = QVBoxLayout(work)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        add_all(column, banner, self.pages)
        self._stack.addWidget(self.welcome)
        self._stack.addWidget(work)
        self.setCentralWidget(self._stack)
        self.statusBar().addPermanentWidget(self.activity)
        if not self.restoreGeometry(self.preferences.layout("window")):
            self.resize(QSize(1600, 950).boundedTo(self.screen().availableSize() - QSize(10, 40)))
        self.workbench.restore_layout(self.preferences)

    def _connect(self) -> None:
        session, view = self.session, self.view
        self.menus.bind(self._handlers())
        for signal in (self.welcome.chosen, self.menus.recent_chosen, self.triage.chosen):
            signal.connect(self.open_path)
        for signal in (
            view.changed,
            session.review_changed,
            session.analysing.changed,
            session.undo_stack.indexChanged,
        ):
            signal.connect(self._update)
        for signal in (session.failed, self.triage.worker.failed, self.workbench.plot.builder.worker.failed):
            signal.connect(self.show_error)
        session.opened.connect(self._on_opened)
        self.documents.saved.connect(self.statusBar().showMessage)
        self.workbench.plot.menu_requested.connect(self._show_plot_menu)
        self.warnings.clicked.connect(self._show_warnings)
        for action in self.menus.traces.values():
            action.triggered.connect(
                lambda: view.change(traces=frozenset(n for n, a in self.menus.traces.items() if a.isChecked()))
            )
        for name, action in self.menus.schemes.items():
            action.triggered.connect(
                lambda checked=False, name=name: self._set_colours(Colours(view.colours.dark, name))
            )

    def _handlers(self) -> dict[str, Callable[[], object]]:
        view, editor, documents, plot = self.view, self.editor, self.documents, self.workbench.plot

        def checked(name: str) -> bool:
            return self.menus.actions[name].isChecked()

        def use_cursor(which: int) -> None:
            view.move_cursor(which, view.cursors[which])
            plot.setFocus()

        return {
            "open": documents.choose_record,
            "folder": self._choose_folder,
            "demo": partial(self.open_path, DEMO_RECORD),
            "open_review": documents.choose_review,
            "save": documents.save_review,
            "save_as": documents.save_review_as,
            "export": documents.export,
            "report": documents.report,
            "picture": partial(documents.save_picture, plot),
            "quit": self.close,
            "undo": self.session.undo_stack.undo,
            "redo": self.session.undo_stack.redo,
            "copy": lambda: QGuiApplication.clipboard().setImage(plot.picture()),
            **{name: partial(editor.decide, name) for name in _DECISIONS},  # type: ignore[arg-type]
            "add_segment": editor.add_segment_between_cursors,
            "add_boundary": editor.add_boundary_at_cursor,
            "remove_boundary": editor.remove_nearest_boundary,
            "include": lambda: editor.set_included(checked("include")),
            "reset": editor.reset_channel,
            "analyse": self.session.reanalyse,
            "fault": view.zoom_to_fault,
            "all": view.fit_all,
            "zoom_in": partial(plot.zoom, 2 / 3),
            "zoom_out": partial(plot.zoom, 1.5),
            "previous": partial(view.step_segment, -1),
            "next": partial(view.step_segment, 1),
            "cursor_1": partial(use_cursor, 0),
            "cursor_2": partial(use_cursor, 1),
            "search": self.workbench.channels.search.setFocus,
            **{tool: partial(setattr, plot.box, "tool", tool) for tool in ("pan", "zoom", "segment")},
            "overlay": lambda: view.change(overlaid=checked("overlay")),
            "primary": lambda: view.change(side="P" if checked("primary") else "S"),
            "dark": lambda: self._set_colours(Colours(checked("dark"), view.colours.scheme), chosen=True),
            "layout": self.workbench.reset_layout,
            "shortcuts": partial(show_shortcuts, self),
            "about": partial(show_about, self),
        }

    def open_path(self, path: Path) -> None:
        if path.is_dir():
            self.triage.open(path)
            self._show_page(self.triage)
        else:
            self.documents.open(path)

    def show_error(self, error: BaseException) -> None:
        dialogs.show_error(self, error)

    def _choose_folder(self) -> None:
        if folder := dialogs.choose_folder(self, self.documents.last_folder()):
            self.open_path(folder)

    def _show_page(self, page: QWidget) -> None:
        self.pages.setTabVisible(self.pages.indexOf(page), True)
        self.pages.setCurrentWidget(page)
        self._stack.setCurrentIndex(1)

    def _on_opened(self) -> None:
        for page in (self.differential, self.overcurrent):
            self.pages.setTabVisible(self.pages.indexOf(page), True)
        self._show_page(self.workbench)
        self.workbench.plot.setFocus()
        self._show_recent()

    def _show_recent(self) -> None:
        self.welcome.show_recent(self.preferences.recent())
        self.menus.show_recent(self.preferences.recent())

    def _show_warnings(self) -> None:
        self._show_page(self.workbench)
        self.workbench.side.setCurrentWidget(self.workbench.details)

    def _update(self) -> None:
        session, analysis = self.session, self.session.analysis
        self.menus.update(session, self.view)
        self.warnings.setVisible(bool(analysis and analysis.warnings))
        if analysis is None:
            self.setWindowTitle("desat")
            return
        self.setWindowTitle(" – ".join(filter(None, [f"{analysis.record.name}[*]", analysis.record.station, "desat"])))
        self.setWindowModified(session.has_unsaved_work)
        self.warnings.setText(f"▲ {len(analysis.warnings)} reading warning{'s' * (len(analysis.warnings) > 1)}")
        if session.is_current:
            self.finding.setText(session.finding)
        elif not session.analysing.busy:
            self.finding.setText("The analysis did not finish. Press F5 to run it again.")
        elif not session.undo_stack.count():
            self.finding.setText("Analysing…")

    def _show_plot_menu(self, time_s: float, position: QPoint) -> None:
        menu, scene = QMenu(self), self.view.scene
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions([self.menus.actions[name] for name in _DECISIONS])
        menu.addSeparator()
        for which in (0, 1):
            menu.addAction(
                f"Place cursor {which + 1} here",
                partial(self.workbench.plot.handles.place_cursor, which, scene.ms(time_s)),
            )
        if scene.channel is not None:
            menu.addAction("Add stage boundary here", partial(self.editor.move_boundary, scene.channel, None, time_s))
            menu.addAction("Remove nearest stage boundary", partial(self.editor.remove_nearest_boundary, time_s))
        menu.addSeparator()
        menu.addActions([self.menus.actions[name] for name in ("include", "fault", "all", "copy")])
        menu.popup(position)

    def _remembered_colours(self) -> Colours:
        system = "dark" if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else "light"
        return Colours(
            self.preferences.text("theme", system) == "dark", self.preferences.text("phase_colours", DEFAULT_SCHEME)
        )

    def _set_colours(self, colours: Colours, *, chosen: bool = False) -> None:
        """The theme follows the system's until the analyst chooses one."""
        if chosen:
            self.preferences.set("theme", "dark" if colours.dark else "light")
        self.preferences.set("phase_colours", colours.scheme)
        self.menus.actions["dark"].setChecked(colours.dark)
        self.menus.schemes.get(colours.scheme, self.menus.schemes[DEFAULT_SCHEME]).setChecked(True)
        apply_theme(colours)
        self.view.change(colours=colours)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_path(next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        writing = self.documents.writing
        if (
            writing.busy and not dialogs.confirm(self, f"{writing.label} has not finished.", "Quit anyway")
        ) or not self.documents.may_leave():
            event.ignore()
            return
        for worker in self.activity.workers:
            worker.shut_down()
        self.session.undo_stack.blockSignals(True)
        self.preferences.set("window", self.saveGeometry())
        if self.session.analysis:
            self.workbench.save_layout(self.preferences)
