"""Draw a chart on the screen."""

import html

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from desat.app.charts import Chart, Line
from desat.app.colours import Colours
from desat.app.window.controls.widgets import restart_plot

_KEY_ROW = 3


def _key_entry(line: Line) -> str:
    sign = "●" if line.dots else "■" if line.filled else "- -" if line.dashed else "—"
    return f'<b style="color:{line.colour}">{sign}</b> {html.escape(line.label)}'


def draw_chart(plot: pg.PlotWidget, chart: Chart, colours: Colours) -> None:
    """Draw a chart in a plot of the window."""
    key = {line.label: line for line in chart.lines if line.label and np.isfinite(line.y).any()}
    restart_plot(plot, colours, chart.across, "" if chart.y_ticks else chart.up)
    # The key goes above the data, never over it.
    title = [html.escape(chart.up)] if chart.y_ticks else [_key_entry(line) for line in key.values()]
    # A plot's title has room for two rows.
    per_row = max(_KEY_ROW, (len(title) + 1) // 2)
    rows = ["&nbsp;&nbsp; ".join(title[at : at + per_row]) for at in range(0, len(title), per_row)]
    plot.setTitle("<br>".join(rows) or None, color=colours.ink, size="9pt")
    plot.getPlotItem().titleLabel.setMinimumWidth(0)
    plot.getAxis("left").setTicks([list(chart.y_ticks)] if chart.y_ticks else None)
    plot.setAspectLocked(chart.square)
    for line in chart.lines:
        style = Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine
        pen = None if line.filled else pg.mkPen(line.colour, width=2 if line.dashed else 1, style=style)
        fill = {"fillLevel": "enclosed", "brush": line.colour} if line.filled else {}
        if line.dots:
            plot.addItem(pg.ScatterPlotItem(line.x, line.y, size=9, pen=None, brush=line.colour))
        elif np.isfinite(line.y).any():
            plot.addItem(pg.PlotCurveItem(line.x, line.y, pen=pen, connect="finite", **fill))
    for x, y, text in chart.labels:
        plot.addItem(label := pg.TextItem(text, colours.faint, anchor=(0, 0.5)), ignoreBounds=True)
        label.setPos(x, y)
    lowest = min((float(np.fmin.reduce(line.y, initial=0)) for line in chart.lines), default=0)
    highest = max((float(np.fmax.reduce(line.y, initial=0)) for line in chart.lines), default=0)
    plot.setRange(xRange=chart.x_limits, yRange=chart.y_limits or (1.05 * lowest, 1.05 * highest or 1), padding=0.02)
