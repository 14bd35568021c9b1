"""What each command does."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QGuiApplication

from desat.app.colours import Colours
from desat.app.window import arranging, dialogs
from desat.app.window.commands import DECISIONS, LANE_COMMANDS, TOOLS
from desat.app.window.formula_dialog import edit_formula
from desat.app.window.help import show_about, show_shortcuts
from desat.resources import DEMO_RECORD, TRANSFORMER_DEMO

if TYPE_CHECKING:
    from desat.app.window.main_window import MainWindow


def handlers_of(window: "MainWindow") -> dict[str, Callable[[], object]]:
    session, view, editor, documents = window.session, window.view, window.editor, window.documents
    workbench, plot = window.workbench, window.workbench.plot

    def checked(name: str) -> bool:
        return window.menus.actions[name].isChecked()

    def choose_folder() -> None:
        if folder := dialogs.choose_folder(window, documents.last_folder()):
            window.open_path(folder)

    def use_cursor(which: int) -> None:
        view.move_cursor(which, view.cursors[which])
        plot.setFocus()

    def copy_plot() -> None:
        with window.pages.pictured() as picture:
            QGuiApplication.clipboard().setImage(picture.image())

    def overlay() -> None:
        lanes, traces = view.scene.lanes, view.scene.traces
        view.change(lanes=arranging.by_set(lanes, traces) if checked("overlay") else arranging.apart(lanes))

    def search() -> None:
        workbench.show_panel("show_channels", True)
        workbench.channels.search.setFocus()

    def fold(name: str) -> None:
        workbench.show_panel(name, checked(name))

    return {
        "open": partial(documents.choose_record, "Open a record", window.open_path),
        "link": partial(documents.choose_record, "Add a record on the same time axis", window.links.add),
        "folder": choose_folder,
        "demo": partial(window.open_path, DEMO_RECORD),
        "transformer_demo": partial(window.open_path, TRANSFORMER_DEMO),
        "carry_over": window.carry_over.apply,
        "open_review": documents.choose_review,
        "save": documents.save_review,
        "save_as": partial(documents.save_review, elsewhere=True),
        "export": documents.export,
        "report": documents.report,
        "picture": partial(documents.save_picture, window.pages.pictured),
        "quit": window.close,
        "undo": session.undo_stack.undo,
        "redo": session.undo_stack.redo,
        "copy": copy_plot,
        "formula": partial(edit_formula, window, session, view),
        **{name: partial(editor.decide, name) for name in DECISIONS},
        "add_segment": editor.add_segment_between_cursors,
        "add_boundary": editor.add_boundary_at_cursor,
        "remove_boundary": editor.remove_nearest_boundary,
        "include": lambda: editor.set_included(checked("include")),
        "reset": editor.reset_channel,
        "analyse": session.reanalyse,
        "fault": view.zoom_to_fault,
        "all": view.fit_all,
        "zoom_in": partial(plot.zoom, 2 / 3),
        "zoom_out": partial(plot.zoom, 1.5),
        "previous": partial(view.step_segment, -1),
        "next": partial(view.step_segment, 1),
        "next_review": view.next_for_review,
        "cursor_1": partial(use_cursor, 0),
        "cursor_2": partial(use_cursor, 1),
        "search": search,
        **{tool: partial(view.change, tool=tool) for tool in TOOLS},
        "primary": lambda: view.set_side("P" if checked("primary") else "S"),
        "dark": lambda: window.set_colours(Colours(checked("dark"), view.colours.scheme), chosen=True),
        **{name: partial(fold, name) for name in workbench.panels},
        "layout": workbench.reset_layout,
        "overlay": overlay,
        **{name: partial(plot.mover.run, name) for name in LANE_COMMANDS},
        "shortcuts": partial(show_shortcuts, window),
        "about": partial(show_about, window),
    }
