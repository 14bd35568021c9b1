"""The selected CT: its excitation curve as the fit saw it, and its duty in this fault."""

from dataclasses import asdict

import pyqtgraph as pg
from PySide6.QtWidgets import QTextBrowser

from desat.app.window.controls.fields import Form, TextField
from desat.app.window.controls.widgets import Panel, add_all, restart_plot, small_plot, text_block
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.ct_sizing.duty import duty_terms
from desat.core.ct_sizing.settings import CtData
from desat.core.errors import DesatError
from desat.core.measuring.quantities import prefixed
from desat.core.review.model import Trace


class CtPanel(Panel):
    def __init__(self, view: View, session: Session) -> None:
        super().__init__(view)
        self._session, self.plot, self.text, self.form = session, small_plot(), QTextBrowser(), Form()
        self.plot.setToolTip(
            "A saturating core traces one curve with a knee. Loops or scatter speak against the correction."
        )
        self.form.add("Class", accuracy_class=TextField("such as C400 or 5P20 30 VA"))
        self.form.number("knee_v", "or knee, V", "not known")
        self.form.number("burden_ohm", "Burden, Ω", "not known")
        self.form.number("winding_ohm", "Winding, Ω")
        self.form.number("rated_a", "Rated secondary, A", "from the ratio")
        add_all(self.column, self.plot, self.form, self.text)
        self.column.setStretchFactor(self.plot, 2)
        self.column.setStretchFactor(self.text, 3)
        self.form.edited.connect(self._store)
        session.review_changed.connect(self.invalidate)

    def refresh(self) -> None:
        scene, index = self.view.scene, self.view.scene.channel
        self.form.setEnabled(index is not None and scene.analysis.circuits.roles[index].kind == "current")
        restart_plot(self.plot, scene.colours)
        if index is None or not self.form.isEnabled():
            self.text.setPlainText("Select a current of this record.")
            return
        investigation, name = self._session.investigation, scene.analysis.record.label(index)
        self.form.show_values(**asdict(investigation.ct_data(index)))
        if isinstance(duty := investigation.duty(index), str):
            self.text.setHtml(text_block(scene.colours, name, duty))
        else:
            advice = (
                ""
                if duty.measured_knee_v
                else "Enter the burden, and the CT's ratio under Circuits, for knee voltages."
            )
            self.text.setHtml(text_block(scene.colours, name, advice, duty_terms(duty, scene.scale(index))))
        self._draw_curve(index)

    def _draw_curve(self, index: int) -> None:
        scene, segment, scale = self.view.scene, self.view.scene.segment, self.view.scene.scale(index)
        fit_windows = (
            [segment.fit_window] if segment and segment.fit_window else scene.analysis.channels[index].fit_windows
        )
        if (window := next((window for window in fit_windows if len(window.flux)), None)) is None:
            return
        missing = (window.rebuilt - scene.analysis.record.analog[index].values[window.samples]) * scale.factor
        factor, unit = prefixed(float(abs(missing).max()), scale.unit)
        restart_plot(self.plot, scene.colours, f"Excitation current ({unit})", "Flux (pu of peak)")
        self.plot.addItem(
            pg.PlotCurveItem(
                factor * missing, window.flux, pen=scene.colour(Trace(index)), antialias=len(missing) < 2000
            )
        )
        if segment and segment.fit_window:
            part = segment.within_window
            self.plot.addItem(
                pg.ScatterPlotItem(factor * missing[part], window.flux[part], size=4, pen=None, brush=scene.colours.ink)
            )
        self.plot.enableAutoRange()

    def _store(self) -> None:
        try:
            data = CtData(**self.form.values())
            if problem := data.problem():
                raise DesatError(problem.capitalize())
        except DesatError as error:
            self.refresh()
            self.text.setPlainText(f"Not applied. {error}")
            return
        cts = dict(self._session.review.cts) | {self._session.investigation.ct_key(self.view.scene.channel or 0): data}
        self._session.change_review(cts=tuple(pair for pair in sorted(cts.items()) if pair[1] != CtData()))
