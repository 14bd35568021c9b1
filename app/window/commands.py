"""Every command with its key, in one table that feeds the menus, the toolbar and the shortcut list."""

from dataclasses import dataclass
from typing import Literal

Needs = Literal["nothing", "record", "analysis", "channel", "segment", "doubt"]


@dataclass(frozen=True)
class Command:
    name: str
    text: str
    keys: tuple[str, ...] = ()
    needs: Needs = "record"
    checkable: bool = False
    short: str = ""
    """The text on a button."""


SEPARATOR = Command("", "")
MENUS = {
    "&File": (
        Command("open", "&Open a record…", ("Ctrl+O",), "nothing", short="Open"),
        Command("folder", "Open a &folder…", ("Ctrl+Shift+O",), "nothing"),
        Command("demo", "Open the simulated &demo", (), "nothing"),
        SEPARATOR,
        Command("open_review", "Open a re&view…"),
        Command("save", "&Save review", ("Ctrl+S",), short="Save review"),
        Command("save_as", "Save review &as…", ("Ctrl+Shift+S",)),
        SEPARATOR,
        Command("export", "&Export corrected record…", ("Ctrl+E",), "analysis", short="Export"),
        Command("report", "&Report as PDF…", ("Ctrl+P",), "analysis", short="Report"),
        Command("picture", "Save plot as &PNG or SVG…"),
        SEPARATOR,
        Command("quit", "&Quit", ("Ctrl+Q",), "nothing"),
    ),
    "&Edit": (
        Command("undo", "&Undo", ("Ctrl+Z",), short="Undo"),
        Command("redo", "&Redo", ("Ctrl+Y", "Ctrl+Shift+Z"), short="Redo"),
        Command("copy", "&Copy plot", ("Ctrl+Shift+C",)),
        SEPARATOR,
        Command("accept", "&Accept segment", ("A",), "segment", short="Accept"),
        Command("reject", "Re&ject segment", ("R",), "segment", short="Reject"),
        Command("delete", "&Delete segment", ("Del",), "segment", short="Delete"),
        Command("force", "&Force segment through…", ("Shift+F",), "doubt", short="Force…"),
        Command("add_segment", "Add &segment between cursors", ("S",), "channel"),
        SEPARATOR,
        Command("add_boundary", "Add stage &boundary at cursor", ("B",), "channel"),
        Command("remove_boundary", "Re&move stage boundary nearest cursor", ("Shift+B",), "channel"),
        SEPARATOR,
        Command("include", "A&nalyse this channel", ("I",), "channel", checkable=True),
        Command("reset", "Reset this channel's &edits", (), "channel"),
        Command("analyse", "Analyse a&gain", ("F5",)),
    ),
    "&View": (
        Command("fault", "Zoom to &fault", ("F",), short="Fault"),
        Command("all", "Fit &all", ("Ctrl+0",), short="Fit all"),
        Command("zoom_in", "Zoom &in", ("+", "=")),
        Command("zoom_out", "Zoom &out", ("-",)),
        SEPARATOR,
        Command("previous", "&Previous segment", ("P",), short="◀ Segment"),
        Command("next", "&Next segment", ("N",), short="Segment ▶"),
        Command("cursor_1", "Work with cursor &1", ("1",)),
        Command("cursor_2", "Work with cursor &2", ("2",)),
        Command("search", "&Search channels", ("Ctrl+F",)),
        SEPARATOR,
        Command("pan", "Drag to pan", (), checkable=True, short="Pan"),
        Command("zoom", "Drag to zoom", (), checkable=True, short="Box zoom"),
        Command("segment", "Drag to add a segment", (), checkable=True, short="Add segment"),
        SEPARATOR,
        Command("overlay", "O&verlay phases", ("O",), checkable=True, short="Overlay"),
        Command("primary", "P&rimary values", ("U",), checkable=True, short="Primary"),
        Command("dark", "&Dark theme", (), "nothing", checkable=True),
        Command("layout", "Reset &layout"),
    ),
    "&Help": (
        Command("shortcuts", "&Keys and mouse", ("F1",), "nothing"),
        Command("about", "&About desat", (), "nothing"),
    ),
}
TOOLBAR = (
    *("open", "save", "export", "report", "", "undo", "redo", "", "previous", "next", "", "fault", "all", ""),
    *("pan", "zoom", "segment", "", "overlay", "primary"),
)
GESTURES = {
    "Left, Right": "Move the cursor a sample; with Shift, a cycle",
    "Home, End": "Move the cursor to the record's start or end",
    "Double-click": "Place cursor 1; with Shift, cursor 2",
    "Click": "Select a channel or segment",
    "Wheel": "Zoom in time; with Shift, scroll the lanes",
    "Drag": "Pan, or move a cursor, segment edge or stage boundary",
    "Right-drag, Ctrl+drag": "Zoom to a box",
    "Shift+drag": "Add a segment",
    "Esc": "Cancel the running work",
}


def shortcut_rows() -> list[tuple[str, str]]:
    commands = (command for menu in MENUS.values() for command in menu if command.keys)
    return [*((", ".join(c.keys), c.text.replace("&", "").removesuffix("…")) for c in commands), *GESTURES.items()]
