"""The folder's CTs, the one most in need of a visit on top."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGraphicsView, QHBoxLayout, QVBoxLayout, QWidget

from desat.app.charts import Chart, Line
from desat.app.colours import Colours
from desat.app.window.controls.widgets import add_all, fill_table, plain_label, read_only_table, small_plot, tool_button
from desat.app.window.pages.charting import draw_chart
from desat.app.window.state.folder import Folder
from desat.app.window.state.view import View
from desat.core.incident.fleet import CtRow, fleet_csv, fleet_replies, margin_words
from desat.core.measuring.quantities import prefixed, quantity

_HEADINGS = (
    "Station",
    "CT",
    "Saturated in",
    "First at",
    "Largest current",
    "Headroom",
    "Trend a year",
    "Record",
    "Remark",
)
_MEANING = (
    "The headroom is the symmetrical current that saturates a CT, over the largest that its set has carried. "
    "A fully offset fault needs 1 + X/R. A CT that never saturated gives only a bound."
)


class FleetPage(QWidget):
    export_requested = Signal(object)
    """The file's bytes, by its suffix."""

    def __init__(self, folder: Folder, view: View) -> None:
        super().__init__()
        self._folder, self._view = folder, view
        self.table, self.margins, self.history = read_only_table(_HEADINGS), small_plot(), small_plot()
        self.export = tool_button("Export as CSV or JSON…")
        top = add_all(QHBoxLayout(), plain_label(_MEANING), self.export)
        top.setStretch(0, 1)
        column = add_all(QVBoxLayout(self), top, self.table, add_all(QHBoxLayout(), self.margins, self.history))
        column.setStretch(1, 3)
        column.setStretch(2, 2)
        folder.changed.connect(self._list)
        view.recoloured.connect(self._draw)
        self.table.itemSelectionChanged.connect(self._draw)
        self.export.clicked.connect(self._export)
        self._list()

    @property
    def rows(self) -> list[CtRow]:
        return self._folder.findings.fleet if self._folder.findings else []

    @property
    def plots(self) -> list[QGraphicsView]:
        return [plot for plot in (self.margins, self.history) if not plot.isHidden()]

    def _list(self) -> None:
        fill_table(self.table, [_cells(row) for row in self.rows], widest=400, padding=14)
        self.table.selectRow(0)
        self._draw()

    def _draw(self) -> None:
        if rows := self.rows:
            chosen = rows[min(max(self.table.currentRow(), 0), len(rows) - 1)]
            draw_chart(self.margins, _margins(rows, self._view.colours), self._view.colours)
            self.history.setVisible(len(chosen.history) > 1)
            if chosen.history:
                draw_chart(self.history, _history(chosen, self._view.colours), self._view.colours)

    def _export(self) -> None:
        as_json = json.dumps(fleet_replies(self.rows), indent=1).encode()
        self.export_requested.emit({".csv": fleet_csv(self.rows), ".json": as_json})


def _cells(row: CtRow) -> list[str]:
    unit, side = row.scale.unit, (" secondary" if row.scale.side == "S" else "")
    return [
        row.station,
        row.channel,
        f"{row.saturations} of {row.events} events",
        quantity(row.lowest_saturated_at, unit) + side if row.lowest_saturated_at else "–",
        quantity(row.largest_current, unit) + side,
        margin_words(row.margin, row.margin_at_least),
        f"{100 * row.trend_per_year:+.0f} %" if row.trend_per_year else "–",
        Path(row.file).name,
        ("▲ " if row.weak else "") + row.remark,
    ]


def _margins(rows: Sequence[CtRow], colours: Colours) -> Chart:
    groups = {
        ("weak", colours.status("review")): [row.weak for row in rows],
        ("saturated", colours.status("corrected")): [not row.weak and row.margin is not None for row in rows],
        ("lower bound", colours.faint): [
            not row.weak and row.margin is None and bool(row.margin_at_least) for row in rows
        ],
    }
    ranks, margins = (
        np.arange(1.0, len(rows) + 1),
        np.array([row.margin or row.margin_at_least or np.nan for row in rows]),
    )
    lines = [Line(name, ranks[kept], margins[kept], colour, dots=True) for (name, colour), kept in groups.items()]
    return Chart("Rank in the table", "Headroom", lines, (0, len(rows) + 1))


def _history(row: CtRow, colours: Colours) -> Chart:
    years, currents = np.array(row.history).T
    factor, unit = prefixed(currents.max(), row.scale.unit)
    line = Line(row.channel, 365.25 * years, factor * currents, colours.status("corrected"), dots=True)
    return Chart("Days from its first event", f"Saturates at ({unit})", [line], (0, max(365.25 * years[-1], 1)))
