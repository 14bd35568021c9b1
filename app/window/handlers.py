"""What each command does."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtGui import QAction

from desat.app.window.commands import DECISIONS, LANE_COMMANDS, TOOLS
from desat.app.window.documents import Documents
from desat.app.window.formula_dialog import edit_formula
from desat.app.window.pages.workbench import Workbench
from desat.app.window.state import arranging
from desat.app.window.state.editor import Editor
from desat.app.window.state.session import Session
from desat.app.window.state.view import View

Handlers = dict[str, Callable[[], object]]


def document_handlers(documents: Documents) -> Handlers:
    """Return what each command on files does."""
    return {
        "open_review": documents.choose_review,
        "save": documents.save_review,
        "save_as": partial(documents.save_review, elsewhere=True),
        "export": documents.export,
        "export_what_if": documents.export_what_if,
        "report": partial(documents.report, ".pdf"),
        "word": partial(documents.report, ".docx"),
        "relay_settings": documents.choose_relay_settings,
        "relay_folder": documents.choose_relay_folder,
        "lines": documents.choose_lines,
        "template": documents.choose_template,
    }


def record_handlers(
    session: Session, view: View, editor: Editor, workbench: Workbench, actions: Mapping[str, QAction]
) -> Handlers:
    """Return what each command on the open record does."""
    plot = workbench.plot

    def checked(name: str) -> bool:
        return actions[name].isChecked()

    def use_cursor(which: int) -> None:
        view.move_cursor(which, view.cursors[which])
        plot.setFocus()

    def overlay() -> None:
        lanes, traces = view.scene.lanes, view.scene.traces
        view.change(lanes=arranging.by_set(lanes, traces) if checked("overlay") else arranging.apart(lanes))

    def search() -> None:
        workbench.show_panel("show_channels", True)
        workbench.channels.search.setFocus()

    def fold(name: str) -> None:
        workbench.show_panel(name, checked(name))

    return {
        "undo": session.undo_stack.undo,
        "redo": session.undo_stack.redo,
        "formula": partial(edit_formula, workbench, session, view),
        **{name: partial(editor.decide, name) for name in DECISIONS},
        "add_segment": editor.add_segment_between_cursors,
        "add_boundary": editor.add_boundary_at_cursor,
        "remove_boundary": editor.remove_nearest_boundary,
        "include": lambda: editor.set_included(checked("include")),
        "reset": editor.reset_channel,
        "accurate_only": lambda: editor.set_accurate_only(checked("accurate_only")),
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
        "miles": lambda: session.use_miles(checked("miles")),
        **{name: partial(fold, name) for name in workbench.panels},
        "layout": workbench.reset_layout,
        "overlay": overlay,
        **{name: partial(plot.mover.run, name) for name in LANE_COMMANDS},
    }
