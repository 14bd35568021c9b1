"""The main window, which wires the parts together."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QCloseEvent, QContextMenuEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon
from PySide6.QtWidgets import QGraphicsView, QMainWindow, QMenu, QStackedWidget, QVBoxLayout, QWidget

from desat.app.colours import DEFAULT_SCHEME, Colours
from desat.app.window.activity import Activity
from desat.app.window.banner import Banner
from desat.app.window.carry_over import CarryOver
from desat.app.window.commands import DECISIONS, LANE_COMMANDS
from desat.app.window.controls.widgets import add_all
from desat.app.window.documents import Documents
from desat.app.window.formula_dialog import edit_formula
from desat.app.window.handlers import Handlers, document_handlers, record_handlers
from desat.app.window.help import show_about, show_shortcuts
from desat.app.window.menus import Menus
from desat.app.window.pages.tabs import FOLDER, Tabs
from desat.app.window.pages.welcome import Welcome
from desat.app.window.pages.workbench import Workbench
from desat.app.window.plot.derived import PROBABILITY
from desat.app.window.state import dialogs
from desat.app.window.state.editor import Editor
from desat.app.window.state.folder import Folder
from desat.app.window.state.preferences import Preferences
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.app.window.theme import apply_theme
from desat.core.errors import DesatError
from desat.core.records.formats.places import records_at
from desat.resources import DEMO_RECORD, ICON, MOTOR_DEMO, RELAY_DEMO, TRANSFORMER_DEMO


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences()
        session = self.session = Session(self, self.preferences)
        view = self.view = View(self, session, self._remembered_colours())
        self.editor, self.menus = Editor(self, session, view), Menus(self)
        self.carry_over, self.banner = CarryOver(session, view, self.preferences), Banner(session)
        actions = self.menus.actions
        self.welcome = Welcome(
            [actions[name] for name in ("open", "folder", "demo", "transformer_demo", "relay_demo", "motor_demo")]
        )
        self.workbench = Workbench(session, view, self.editor, self.preferences, [actions[name] for name in DECISIONS])
        self.folder, self.links, self._stack = Folder(self, session), self.workbench.links, QStackedWidget()
        self.pages = Tabs(session, view, self.folder, self.workbench, self.preferences, actions)
        self.documents = Documents(
            self, session, self.preferences, self.pages.unapplied, lambda: [view.cursor_s(0), view.cursor_s(1)]
        )
        self._viewers = (self.workbench.plot.builder.worker, self.pages.worker, self.folder.worker, self.banner.worker)
        self.activity = Activity(
            [session.reading, session.analysing, session.links.worker, self.documents.writing, *self._viewers]
        )
        self._lay_out()
        self._connect()
        self.set_colours(view.colours)
        self.set_advanced(self.preferences.text("advanced") == "yes")
        self._show_recent()
        self._update()

    def _lay_out(self) -> None:
        self.setWindowIcon(QIcon(str(ICON)))
        self.setAcceptDrops(True)
        work = QWidget()
        column = add_all(QVBoxLayout(work), self.banner, self.pages)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.setStretch(1, 1)
        self._stack.addWidget(self.welcome)
        self._stack.addWidget(work)
        self.setCentralWidget(self._stack)
        self.statusBar().addPermanentWidget(self.activity)
        self.statusBar().addPermanentWidget(self.banner.review_in_use)
        if not self.restoreGeometry(self.preferences.layout("window")):
            self.resize(QSize(1600, 950).boundedTo(self.screen().availableSize() - QSize(10, 40)))

    def _connect(self) -> None:
        session, view, menus = self.session, self.view, self.menus
        handlers = record_handlers(session, view, self.editor, self.workbench, menus.actions)
        menus.bind(handlers | document_handlers(self.documents) | self._own_handlers())
        session.review_saved.connect(self.folder.refresh)
        self.pages.incidents.incident_chosen.connect(self.documents.open_incident)
        self.pages.incidents.export_requested.connect(
            partial(self.documents.save_one_of, "Export the table", ending="_incidents")
        )
        self.pages.fleet_export_requested.connect(
            partial(self.documents.save_one_of, "Export the fleet", ending="_fleet")
        )
        for signal in (self.welcome.chosen, menus.recent_chosen, self.pages.incidents.record_chosen):
            signal.connect(self.open_path)
        changes = (view.changed, session.review_changed, session.analysing.changed, session.undo_stack.indexChanged)
        for signal in (*changes, self.pages.changed, self.workbench.panels_changed):
            signal.connect(self._update)
        for signal in (session.failed, *(worker.failed for worker in self._viewers)):
            signal.connect(self.show_error)
        for signal in (self.documents.saved, self.carry_over.applied):
            signal.connect(self.statusBar().showMessage)
        self.documents.relay_loaded.connect(lambda: self._show_page(self.pages.relay))
        session.opened.connect(self._on_opened)
        self.workbench.plot.menu_requested.connect(self._show_plot_menu)
        self.workbench.channels.formula_chosen.connect(partial(edit_formula, self, session, view))
        self.banner.evidence_wanted.connect(self.pages.show_evidence)
        self.banner.warnings.clicked.connect(self._show_warnings)
        self.banner.carry_over.clicked.connect(self.carry_over.apply)
        for action in menus.traces.values():
            action.triggered.connect(
                lambda: view.change(derived=frozenset(n for n, a in menus.traces.items() if a.isChecked()))
            )
        for name, action in menus.schemes.items():
            action.triggered.connect(
                lambda checked=False, name=name: self.set_colours(Colours(view.colours.dark, name))
            )

    def _own_handlers(self) -> Handlers:
        documents, dark = self.documents, self.menus.actions["dark"]
        return {
            "open": partial(documents.choose_record, "Open a record", self.open_path),
            "link": partial(documents.choose_record, "Add a record on the same time axis", self.links.add),
            "folder": self._choose_folder,
            "demo": partial(self.open_path, DEMO_RECORD),
            "transformer_demo": partial(self.open_path, TRANSFORMER_DEMO),
            "relay_demo": partial(self.open_path, RELAY_DEMO),
            "motor_demo": partial(self.open_path, MOTOR_DEMO),
            "carry_over": self.carry_over.apply,
            "appendix": lambda: setattr(documents, "with_appendix", self.menus.actions["appendix"].isChecked()),
            "copy": self._copy_plots,
            "picture": partial(documents.save_picture, self.pages.pictured),
            "add_figure": partial(documents.add_figure, self.pages.pictured),
            "print_report": documents.print_report,
            "print_view": partial(documents.print_view, self.pages.pictured),
            "advanced": lambda: self.set_advanced(self.menus.actions["advanced"].isChecked()),
            "dark": lambda: self.set_colours(Colours(dark.isChecked(), self.view.colours.scheme), chosen=True),
            "shortcuts": partial(show_shortcuts, self),
            "about": partial(show_about, self),
            "quit": self.close,
        }

    def _choose_folder(self) -> None:
        if folder := dialogs.choose_folder(self, "Open a folder of records", self.documents.last_folder()):
            self.open_path(folder)

    def _copy_plots(self, plots: Sequence[QGraphicsView] = ()) -> None:
        try:
            with self.pages.pictured(plots) as picture:
                QGuiApplication.clipboard().setImage(picture.image())
        except DesatError as error:
            self.show_error(error)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """Offer to copy or save the small plot under the pointer. The lanes have a menu of their own."""
        under = self.childAt(event.pos())
        plot = under.parentWidget() if under else None
        if isinstance(plot, QGraphicsView) and not self.workbench.plot.isAncestorOf(plot):
            menu, pictured = QMenu(self), partial(self.pages.pictured, [plot])
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.addAction("Copy this plot", partial(self._copy_plots, [plot]))
            menu.addAction("Save this plot as PNG or SVG…", partial(self.documents.save_picture, pictured))
            menu.popup(event.globalPos())

    def open_path(self, path: Path) -> None:
        """Open a record; or list a folder, or an archive of several records."""
        try:
            is_listed = path.is_dir() or len(records_at(path)) > 1
        except (DesatError, OSError) as error:
            self.show_error(error)
            return
        if is_listed:
            self.folder.open(path)
            self._show_page(self.pages.incidents)
        else:
            self.documents.open(path)

    def show_error(self, error: BaseException) -> None:
        dialogs.show_error(self, error)

    def _show_page(self, page: QWidget) -> None:
        self.pages.bring_forward(page)
        self._stack.setCurrentIndex(1)

    def _on_opened(self) -> None:
        self._show_page(self.workbench)
        self.workbench.plot.setFocus()
        self.statusBar().clearMessage()
        self._show_recent()

    def _show_recent(self) -> None:
        self.welcome.show_recent(self.preferences.recent())
        self.menus.show_recent(self.preferences.recent())

    def _show_warnings(self) -> None:
        self._show_page(self.workbench)
        self.workbench.show_panel("show_side", True)
        self.workbench.side.setCurrentWidget(self.workbench.details)

    def _update(self) -> None:
        analysis, offer, front = self.session.analysis, self.carry_over.offer, self.pages.front
        lane_changes = self.workbench.plot.mover.options() if front == "waveforms" else {}
        possible = [name for name, change in lane_changes.items() if change] + (["carry_over"] if offer else [])
        self.menus.update(self.session, self.view, front, possible)
        for name, panel in self.workbench.panels.items():
            self.menus.actions[name].setChecked(not panel.isHidden())
        self.banner.refresh(offer[0] if offer and not self.session.review_file else None)
        self.banner.setVisible(self.pages.step != FOLDER)
        names = [f"{analysis.record.name}[*]", analysis.record.station] if analysis else []
        self.setWindowTitle(" – ".join(filter(None, [*names, "desat"])))
        self.setWindowModified(self.session.has_unsaved_work)

    def _show_plot_menu(self, time_s: float, position: QPoint) -> None:
        menu, scene, actions = QMenu(self), self.view.scene, self.menus.actions
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions([actions[name] for name in DECISIONS])
        menu.addSeparator()
        for which in (0, 1):
            place = partial(self.workbench.plot.handles.place_cursor, which, scene.ms(time_s))
            menu.addAction(f"Place cursor {which + 1} here", place)
        if scene.channel is not None and scene.is_advanced:
            menu.addAction("Add stage boundary here", partial(self.editor.move_boundary, scene.channel, None, time_s))
            menu.addAction("Remove nearest stage boundary", partial(self.editor.remove_nearest_boundary, time_s))
        menu.addSeparator()
        menu.addMenu("Lane").addActions([actions[name] for name in LANE_COMMANDS])
        menu.addActions([actions[name] for name in ("include", "fault", "all", "copy", "picture", "add_figure")])
        menu.popup(position)

    def _remembered_colours(self) -> Colours:
        system = "dark" if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else "light"
        theme, scheme = self.preferences.text("theme", system), self.preferences.text("phase_colours", DEFAULT_SCHEME)
        return Colours(theme == "dark", scheme)

    def set_colours(self, colours: Colours, *, chosen: bool = False) -> None:
        """Set the theme.

        The theme follows the system's until the analyst chooses one.
        """
        if chosen:
            self.preferences.set("theme", "dark" if colours.dark else "light")
        self.preferences.set("phase_colours", colours.scheme)
        self.menus.actions["dark"].setChecked(colours.dark)
        self.menus.schemes.get(colours.scheme, self.menus.schemes[DEFAULT_SCHEME]).setChecked(True)
        self.menus.show_icons(colours)
        apply_theme(colours)
        self.view.change(colours=colours)

    def set_advanced(self, is_advanced: bool) -> None:
        """Offer, or hide, the sensitivity, the saturation probability and the stage boundaries."""
        self.preferences.set("advanced", "yes" if is_advanced else "no")
        self.menus.show_advanced(is_advanced)
        if not is_advanced and self.menus.traces[PROBABILITY].isChecked():
            self.menus.traces[PROBABILITY].setChecked(False)
            self.view.change(derived=self.view.scene.derived - {PROBABILITY})
        self.view.change(is_advanced=is_advanced)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_path(next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        writing = self.documents.writing
        interrupts = writing.busy and not dialogs.confirm(self, f"{writing.label} has not finished.", "Quit anyway")
        if interrupts or not self.documents.may_leave():
            event.ignore()
            return
        for worker in self.activity.workers:
            worker.shut_down()
        self.session.undo_stack.blockSignals(True)
        self.preferences.set("window", self.saveGeometry())
        if self.session.analysis:
            self.workbench.save_layout()
