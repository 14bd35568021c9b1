"""Flux against missing current, which reads as the CT's excitation curve."""

import pyqtgraph as pg

from desat.app.window.view import View
from desat.app.window.widgets import Panel, add_all, plain_label, restart_plot, small_plot


class Excitation(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.plot, self.caption = small_plot(), plain_label()
        add_all(self.column, self.plot, self.caption)

    def refresh(self) -> None:
        scene, index = self.view.scene, self.view.scene.channel
        events = [] if index is None else [event for event in scene.analysis.channels[index].events if len(event.flux)]
        unit = "" if index is None else scene.unit(index)
        restart_plot(self.plot, scene.colours, f"Missing current ({unit})", "Flux, as a share of its peak")
        if index is None or not events:
            self.caption.setText("Select a channel that has a fit of its own.")
            return
        segment, recorded = scene.segment, scene.analysis.record.analog[index].values
        event = segment.event if segment and segment.event else events[0]
        missing = (event.rebuilt - recorded[event.samples]) * scene.factor(index)
        pen = pg.mkPen(scene.colours.channel(scene.analysis, index))
        self.plot.addItem(pg.PlotCurveItem(missing, event.flux, pen=pen, antialias=len(missing) < 2000))
        if segment and segment.event:
            part = segment.within_event
            self.plot.addItem(
                pg.ScatterPlotItem(missing[part], event.flux[part], size=4, pen=None, brush=scene.colours.ink)
            )
        self.plot.enableAutoRange()
        self.caption.setText(
            f"{scene.analysis.record.label(index)}. A saturating core traces one curve with a knee, cycle after cycle. "
            "Loops or scatter speak against the correction. Flux counts from the event's start; remanence is unknown."
        )
