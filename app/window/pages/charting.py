"""Draw a chart on the screen."""

import html

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from desat.app.charts import Chart
from desat.app.colours import Colours
from desat.app.window.widgets import restart_plot


def draw_chart(plot: pg.PlotWidget, chart: Chart, colours: Colours) -> None:
    plot.addLegend(offset=(4, 2), verSpacing=-6, brush=pg.mkBrush(colours.ground + "c0"))
    restart_plot(plot, colours, chart.across, "" if chart.y_ticks else chart.up)
    plot.setTitle(html.escape(chart.up) if chart.y_ticks else None, color=colours.faint, size="9pt")
    plot.getAxis("left").setTicks([list(chart.y_ticks)] if chart.y_ticks else None)
    plot.setAspectLocked(chart.square)
    for line in chart.lines:
        style = Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine
        pen = None if line.filled else pg.mkPen(line.colour, width=2 if line.dashed else 1, style=style)
        fill = {"fillLevel": "enclosed", "brush": line.colour} if line.filled else {}
        if np.isfinite(line.y).any():
            name = html.escape(line.label) or None
            plot.addItem(pg.PlotCurveItem(line.x, line.y, pen=pen, connect="finite", name=name, **fill))
    highest = max((float(np.fmax.reduce(line.y, initial=0)) for line in chart.lines), default=0)
    plot.setRange(xRange=chart.x_limits, yRange=chart.y_limits or (0, 1.15 * highest or 1), padding=0.02)
