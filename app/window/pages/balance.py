"""Kirchhoff's check of the correction: each sum that should be zero, as recorded and as corrected."""

from PySide6.QtWidgets import QGraphicsView

from desat.app.wave_charts import balance_charts
from desat.app.window.controls.widgets import Panel, add_all, fill_combo, narrow_combo, plain_label, small_plot
from desat.app.window.pages.charting import draw_chart
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.findings.balances import balance_words
from desat.core.measuring.quantities import capitalised


class BalancePage(Panel):
    """Plots one relation's sum before and after the correction, to one scale."""

    title = "Current balance"

    def __init__(self, view: View, session: Session) -> None:
        super().__init__(view)
        self._session = session
        self.choice, self.verdict = narrow_combo(40), plain_label(bold=True)
        self.recorded, self.corrected = small_plot(), small_plot()
        self.corrected.setXLink(self.recorded)
        add_all(self.column, self.choice, self.verdict, self.recorded, self.corrected)
        self.choice.activated.connect(self.refresh)

    @property
    def plots(self) -> list[QGraphicsView]:
        return [] if self.recorded.isHidden() else [self.recorded, self.corrected]

    def refresh(self) -> None:
        analysis = self._session.investigation.analysis
        names = [(capitalised(balance.relation.name), at) for at, balance in enumerate(analysis.balances)]
        fill_combo(self.choice, names, self.choice.currentData())
        self.choice.setVisible(len(names) > 1)
        for plot in (self.recorded, self.corrected):
            plot.setVisible(bool(names))
        if not names:
            self.verdict.setText("No saturated CT takes part in a sum that the record shows to be zero.")
            return
        balance = analysis.balances[self.choice.currentData()]
        self.verdict.setText(balance_words(analysis, balance))
        for plot, chart in zip(self.plots, balance_charts(analysis, balance, self.view.colours), strict=True):
            draw_chart(plot, chart, self.view.colours)
