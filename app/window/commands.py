"""Every command with its key, in one table that feeds the menus, the toolbar and the shortcut list."""

from dataclasses import dataclass
from typing import Literal

from desat.app.window.state.scene import Tool
from desat.core.records.edits import Action

Needs = Literal["nothing", "record", "analysis", "plot", "waveforms", "channel", "named"]
"""'named' is for a command whose state the menus work out by its name."""


@dataclass(frozen=True)
class Command:
    """One command of the menus, with its keys."""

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
        Command("link", "Add a record on the same time a&xis…", ("Ctrl+L",), "analysis", short="Add record"),
        SEPARATOR,
        Command("carry_over", "Apply this device's ear&lier settings", (), "named"),
        Command("open_review", "Open a re&view…"),
        Command("save", "&Save review", ("Ctrl+S",), short="Save review"),
        Command("save_as", "Save review &as…", ("Ctrl+Shift+S",)),
        SEPARATOR,
        Command("export", "&Export corrected record…", ("Ctrl+E",), "analysis", short="Export"),
        Command("report", "&Report as PDF…", ("Ctrl+P",), "analysis", short="Report"),
        Command("word", "Report for &Word…", ("Ctrl+Shift+P",), "analysis"),
        Command("appendix", "Add the appendix to reports", (), "nothing", checkable=True),
        Command("add_figure", "Add this view to the report…", ("Ctrl+G",), "plot"),
        Command("print_report", "Pri&nt the report…", (), "analysis"),
        Command("print_view", "Print this view…", (), "plot"),
        Command("export_what_if", "Export the s&imulated record…", (), "named"),
        Command("picture", "Save plot as &PNG or SVG…", (), "plot"),
        SEPARATOR,
        Command("relay_settings", "Load the rela&y's settings…"),
        Command("relay_folder", "Load a settings folder…"),
        Command("lines", "Choose the ta&ble of lines…", (), "nothing"),
        Command("template", "Choose the Word te&mplate…", (), "nothing"),
        SEPARATOR,
        Command("quit", "&Quit", ("Ctrl+Q",), "nothing"),
    ),
    "&Edit": (
        Command("undo", "&Undo", ("Ctrl+Z",), short="Undo"),
        Command("redo", "&Redo", ("Ctrl+Y", "Ctrl+Shift+Z"), short="Redo"),
        Command("copy", "&Copy plot", ("Ctrl+Shift+C",), "plot"),
        Command("formula", "Add a ca&lculated channel…", ("Ctrl+K",), short="Calculate"),
        SEPARATOR,
        Command("accept", "&Accept", ("A",), "named", short="Accept"),
        Command("reject", "Re&ject", ("R",), "named", short="Reject"),
        Command("delete", "&Delete", ("Del",), "named", short="Delete"),
        Command("force", "&Force through…", ("Shift+F",), "named", short="Force…"),
        Command("add_segment", "Add &segment between cursors", ("S",), "channel"),
        SEPARATOR,
        Command("add_boundary", "Add stage &boundary at cursor", ("B",), "channel"),
        Command("remove_boundary", "Re&move stage boundary nearest cursor", ("Shift+B",), "channel"),
        SEPARATOR,
        Command("include", "A&nalyse this channel", ("I",), "channel", checkable=True),
        Command("reset", "Reset this channel's &edits", (), "channel"),
        Command("accurate_only", "Apply &only accurate corrections", (), "record", checkable=True),
        Command("analyse", "Analyse a&gain", ("F5",)),
    ),
    "&View": (
        Command("fault", "Zoom to &fault", ("F",), "waveforms"),
        Command("all", "Fit &all", ("Ctrl+0",), "waveforms"),
        Command("zoom_in", "Zoom &in", ("+", "="), "waveforms"),
        Command("zoom_out", "Zoom &out", ("-",), "waveforms"),
        SEPARATOR,
        Command("previous", "&Previous segment", ("P",), "waveforms"),
        Command("next", "&Next segment", ("N",), "waveforms"),
        Command("next_review", "Next fault that needs revie&w", ("Shift+N",), "named"),
        Command("cursor_1", "Work with cursor &1", ("1",), "waveforms"),
        Command("cursor_2", "Work with cursor &2", ("2",), "waveforms"),
        Command("search", "&Search channels", ("Ctrl+F",), "waveforms"),
        SEPARATOR,
        Command("pan", "Drag to pan", (), "waveforms", checkable=True),
        Command("zoom", "Drag to zoom", (), "waveforms", checkable=True),
        Command("edit", "Drag to add a segment, or to move an edge or stage boundary", (), "waveforms", checkable=True),
        SEPARATOR,
        Command("primary", "P&rimary values", ("U",), "named", checkable=True, short="Primary"),
        Command("miles", "Distances in &miles", (), "nothing", checkable=True),
        Command("advanced", "Advanced tools", (), "nothing", checkable=True),
        Command("dark", "&Dark theme", (), "nothing", checkable=True),
        SEPARATOR,
        Command("show_channels", "Channel &list", ("F6",), "waveforms", checkable=True),
        Command("show_readings", "Cursors and &events", ("F7",), "waveforms", checkable=True),
        Command("show_side", "Side panel", ("F8",), "waveforms", checkable=True),
        Command("layout", "Reset the panels", (), "waveforms"),
    ),
    "&Lanes": (
        Command("overlay", "&Overlay each set's phases", ("O",), "waveforms", checkable=True),
        SEPARATOR,
        Command("lane_up", "Move &up", ("Ctrl+Up",), "named"),
        Command("lane_down", "Move &down", ("Ctrl+Down",), "named"),
        Command("lane_merge", "&Merge with the lane above", ("M",), "named"),
        Command("lane_split", "&Split", ("Shift+M",), "named"),
        Command("lane_hide", "&Hide", ("H",), "named"),
    ),
    "&Help": (
        Command("shortcuts", "&Keys and mouse", ("F1",), "nothing"),
        SEPARATOR,
        Command("demo", "&Demo: a line", (), "nothing"),
        Command("transformer_demo", "Demo: a &transformer", (), "nothing"),
        Command("relay_demo", "Demo: a blinded relay", (), "nothing"),
        Command("motor_demo", "Demo: a motor start", (), "nothing"),
        SEPARATOR,
        Command("about", "&About desat", (), "nothing"),
    ),
}
DECISIONS: tuple[Action, ...] = ("accept", "reject", "delete", "force")
TOOLS: tuple[Tool, ...] = ("pan", "zoom", "edit")
LANE_COMMANDS = tuple(command.name for command in MENUS["&Lanes"] if command.name.startswith("lane_"))
TOOLBAR = (
    *("open", "link", "save", "export", "report", "", "undo", "redo", "", "previous", "next", "next_review", ""),
    *("fault", "all", *TOOLS, "", "overlay", "formula", "primary", "", "show_channels", "show_readings", "show_side"),
)
GESTURES = {
    "Left, Right": "Move the cursor a sample; with Shift, a cycle",
    "Home, End": "Move the cursor to the record's start or end",
    "Double-click": "Place cursor 1; with Shift, cursor 2",
    "Click": "Select a channel or segment; on an event's name, show its evidence",
    "Wheel": "Zoom in time; with Shift, scroll the lanes",
    "Drag": "Pan, or move a cursor",
    "Drag on the value axis": "Move a lane; onto another, merge them; at its foot, resize it",
    "Right-drag, Ctrl+drag": "Zoom to a box",
    "Shift+drag": "Add a segment",
    "Esc": "Cancel the running work",
}


def shortcut_rows() -> list[tuple[str, str]]:
    """Return each shortcut with what it does."""
    commands = (command for menu in MENUS.values() for command in menu if command.keys)
    return [*((", ".join(c.keys), c.text.replace("&", "").removesuffix("…")) for c in commands), *GESTURES.items()]
