"""Try other CTs on the recorded fault, and see what the protection would have done."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGraphicsView, QSlider, QVBoxLayout

from desat.app.charts import Chart
from desat.app.colours import Colours
from desat.app.wave_charts import WaveCharts
from desat.app.window.fields import Form
from desat.app.window.jobs import Worker
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.study import StudyPage
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import action_button, add_all, beside_settings, plain_label, small_plot
from desat.core.ct_sizing.advice import error_words
from desat.core.ct_sizing.settings import WhatIf
from desat.core.ct_sizing.what_if import FittedCts
from desat.core.errors import DesatError, Progress
from desat.core.findings.focus import fault_span, saturated_span
from desat.core.findings.sentences import capitalised
from desat.core.investigation import Investigation
from desat.core.protection.elements import ELEMENTS

_STEPS_PER_DOUBLING, _LEAST_STEP, _MOST_STEP = 8, -16, 48


@dataclass(frozen=True)
class Trial:
    verdict: str
    cautions: tuple[str, ...] = ()
    chart: Chart | None = None


class Bench:
    """All that does not change as the slider moves."""

    def __init__(self, investigation: Investigation) -> None:
        self.investigation, self.cts = investigation, FittedCts(investigation.analysis)
        self.advice, self.elements = investigation.corrective_action(self.cts), investigation.reported()

    def trial(self, change: WhatIf, index: int | None, colours: Colours) -> Trial:
        investigation, analysis = self.investigation, self.investigation.analysis
        if not self.cts.sets:
            return Trial("No CT's curve is known, so no other CT can be tried.")
        try:
            simulated = self.cts.simulate(change, dict(investigation.review.cts))
        except DesatError as error:
            return Trial(str(error))
        other = investigation.what_if(simulated)
        words = [f"Simulated with {change.words()}: {error_words(simulated.worst_error)}."]
        for name in self.elements:
            with suppress(DesatError):
                words.append(f"{ELEMENTS[name].title}: {other.outcome_words(name)}.")
        index = self.cts.weakest()[0] if index is None or index not in simulated.true else index
        span_s = saturated_span(analysis, index) if analysis.channels[index].segments else fault_span(analysis)
        chart = WaveCharts(analysis, colours, span_s).what_if(index, simulated)
        unset = ("Set an element up under Protection to replay it here.",) * (not self.elements)
        return Trial("\n".join(words), simulated.cautions + unset, chart)


class WhatIfPage(StudyPage):
    title = "What if"

    def __init__(self, view: View, session: Session, worker: Worker, actions: Sequence[QAction]) -> None:
        super().__init__(view, session, worker)
        self.form, self.slider, self.plot = Form(), QSlider(Qt.Orientation.Horizontal), small_plot()
        self.advice, self.verdict, self.cautions = plain_label(), plain_label(bold=True), plain_label()
        self._bench: Bench | None = None
        self._bench_basis: object = None
        self.slider.setRange(_LEAST_STEP, _MOST_STEP)
        self.slider.setPageStep(_STEPS_PER_DOUBLING)
        self.slider.setAccessibleName("Margin")
        self.form.number("margin", "Margin, times")
        self.form.rows.addRow(self.slider)
        self.form.number("burden_ohm", "Burden, Ω", "as it was")
        self.form.number("ratio_times", "Ratio, times")
        self.form.number("remanence", "Remanence, %", "as it was", 100)
        self.form.tick("worst_inception", "At the worst inception angle")
        self.form.choice("channel", "Show")
        self.advice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        results = add_all(QVBoxLayout(), self.verdict, self.plot, self.cautions)
        results.setStretch(1, 10)
        results.addStretch()
        self.plot.hide()
        sizing = (plain_label("Corrective action", bold=True), self.advice)
        self.column.addLayout(beside_settings(results, self.form, *map(action_button, actions), *sizing))
        self.form.edited.connect(self.store)
        self.slider.valueChanged.connect(self._slide)

    @property
    def plots(self) -> list[QGraphicsView]:
        return [self.plot] * (not self.plot.isHidden())

    def _slide(self, step: int) -> None:
        self.form.show_values(margin=float(f"{2 ** (step / _STEPS_PER_DOUBLING):.3g}"))
        self.store()

    def store(self) -> None:
        self._basis = None
        try:
            change = WhatIf(**{name: self.form[name] for name in asdict(WhatIf())})
            self.problem = capitalised(change.problem() or "")
        except DesatError as error:
            self.problem = str(error)
        if self.problem:
            self._worker.cancel()
            self._show(Trial(f"Not applied. {self.problem}"))
        else:
            self.session.change_review(what_if=None if change == WhatIf() else change)

    def study(self, investigation: Investigation) -> None:
        analysis, change, colours = investigation.analysis, investigation.review.what_if or WhatIf(), self.view.colours
        basis = analysis, {**vars(investigation.review), "what_if": None, "display": None}, len(investigation.others)
        known, index = (self._bench, self.form["channel"]) if basis == self._bench_basis else (None, None)
        self.form.show_values(**asdict(change))
        self.slider.blockSignals(True)
        self.slider.setValue(round(_STEPS_PER_DOUBLING * math.log2(change.margin)))
        self.slider.blockSignals(False)

        def work(progress: Progress) -> tuple[Bench, Trial]:
            bench = known or Bench(investigation)
            return bench, bench.trial(change, index, colours)

        def finish(result: tuple[Bench, Trial]) -> None:
            if result[0] is not self._bench:
                self._bench, self._bench_basis = result[0], basis
                self._describe(result[0])
            self._show(result[1])

        if analysis.corrector is not None:
            self._worker.start("Simulating", work, finish)

    def _describe(self, bench: Bench) -> None:
        label, sets = bench.investigation.analysis.record.label, bench.cts.sets
        self.form.offer("channel", [(label(k), k) for k in dict.fromkeys(k for group in sets for k in group.channels)])
        self.form.show_values(channel=bench.cts.weakest()[0] if sets else None)
        self.form.setEnabled(bool(sets))
        self.advice.setText("\n\n".join(bench.advice) or "The record shows nothing that must change.")

    def _show(self, trial: Trial) -> None:
        self.verdict.setText(trial.verdict)
        self.cautions.setText("\n".join(trial.cautions))
        self.plot.setVisible(trial.chart is not None)
        if trial.chart:
            draw_chart(self.plot, trial.chart, self.view.colours)
