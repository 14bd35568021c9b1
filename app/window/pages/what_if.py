"""Try other CTs on the recorded fault, and see what the protection would have done."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGraphicsView, QSlider, QVBoxLayout

from desat.app.charts import Chart
from desat.app.colours import Colours
from desat.app.wave_charts import WaveCharts
from desat.app.window.controls.fields import Form, TextField
from desat.app.window.controls.widgets import action_button, add_all, beside_settings, plain_label, small_plot
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.replay import set_choices
from desat.app.window.pages.study import StudyPage
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.ct_sizing.advice import error_words
from desat.core.ct_sizing.settings import WhatIf
from desat.core.errors import DesatError, Progress
from desat.core.findings.focus import fault_span, saturated_span
from desat.core.investigation import Investigation
from desat.core.measuring.quantities import capitalised

_STEPS_PER_DOUBLING, _LEAST_STEP, _MOST_STEP = 8, -16, 48


@dataclass(frozen=True)
class Trial:
    verdict: str
    cautions: tuple[str, ...] = ()
    chart: Chart | None = None


def trial_of(investigation: Investigation, change: WhatIf, index: int | None, colours: Colours) -> Trial:
    """Simulate a change, and replay the relays behind it. `index` is the channel to draw, if it is changed."""
    analysis, cts = investigation.analysis, investigation.fitted_cts
    if not cts.sets and not change.names_a_new_ct:
        return Trial(
            "No CT's curve shows in this record. Enter a class or a knee, and the burden, to try any CT on it."
        )
    try:
        simulated = investigation.simulate(change)
    except DesatError as error:
        return Trial(str(error))
    words = [f"Simulated with {change.words()}: {error_words(simulated.worst_error)}."]
    words += [outcome.words for outcome in investigation.outcomes_behind(simulated).values()]
    if index is None or index not in simulated.true:
        index = (
            cts.weakest()[0]
            if cts.sets
            else max(simulated.shown or simulated.true, key=lambda k: analysis.record.analog[k].peak)
        )
    span_s = saturated_span(analysis, index) if analysis.channels[index].segments else fault_span(analysis)
    unset = () if words[1:] else ("Set a relay up under Protection to replay it here.",)
    return Trial(
        "\n".join(words), simulated.cautions + unset, WaveCharts(analysis, colours, span_s).what_if(index, simulated)
    )


class WhatIfPage(StudyPage):
    title = "What if"

    def __init__(self, view: View, session: Session, worker: Worker, actions: Sequence[QAction]) -> None:
        super().__init__(view, session, worker)
        self.form, self.slider, self.plot = Form(), QSlider(Qt.Orientation.Horizontal), small_plot()
        self.advice, self.verdict, self.cautions = plain_label(), plain_label(bold=True), plain_label()
        self._kept: tuple[object, Investigation] | None = None
        """An investigation, with what it rests on. Its fitted cores and its advice outlast the slider's moves."""
        self.slider.setRange(_LEAST_STEP, _MOST_STEP)
        self.slider.setPageStep(_STEPS_PER_DOUBLING)
        self.slider.setAccessibleName("Knee voltage multiplier")
        self.form.choice("channel", "Replace the CTs of")
        self.form.add("New class", accuracy_class=TextField("such as C400 or 5P20 30 VA"))
        self.form.number("knee_v", "or new knee, V", "the fitted curve")
        self.form.number("winding_ohm", "Winding, Ω", "as it was")
        self.form.number("margin", "Knee voltage, times")
        self.form.rows.addRow(self.slider)
        self.form.number("burden_ohm", "Burden, Ω", "as it was")
        self.form.number("ratio_times", "Ratio, times")
        self.form.number("remanence", "Remanence, %", "as it was", 100)
        self.form.tick("worst_inception", "At the worst inception angle")
        self.form.choice("shown", "Show")
        self.advice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        results = add_all(QVBoxLayout(), self.verdict, self.plot, self.cautions)
        results.setStretch(1, 10)
        results.addStretch()
        self.plot.hide()
        sizing = (plain_label("Recommended actions", bold=True), self.advice)
        self.column.addLayout(beside_settings(results, self.form, *map(action_button, actions), *sizing))
        self.form.edited.connect(self.store)
        self.slider.valueChanged.connect(self._slide)

    @property
    def plots(self) -> list[QGraphicsView]:
        return [] if self.plot.isHidden() else [self.plot]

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
            review = self.session.review.trying(None if change == WhatIf() else change)
            self.session.change_review(what_if=review.what_if, what_ifs_tried=review.what_ifs_tried)

    def study(self, investigation: Investigation) -> None:
        analysis, change, colours = investigation.analysis, investigation.review.what_if or WhatIf(), self.view.colours
        basis = (
            analysis,
            replace(investigation.review, what_if=None, what_ifs_tried=(), display=None),
            len(investigation.others),
        )
        if self._kept is None or self._kept[0] != basis:
            self._kept, label = (basis, investigation), analysis.record.label
            currents = analysis.with_status("corrected", "review", "clean")
            self.form.offer("channel", [("those that saturated, or all", None), *set_choices(analysis)])
            self.form.offer("shown", [("the worst", None), *((label(index), index) for index in currents)])
        kept, index = self._kept[1], self.form["shown"]
        self.form.show_values(**asdict(change))
        self.slider.blockSignals(True)
        self.slider.setValue(round(_STEPS_PER_DOUBLING * math.log2(change.margin)))
        self.slider.blockSignals(False)

        def work(progress: Progress) -> tuple[list[str], Trial]:
            return kept.corrective_action(), trial_of(kept, change, index, colours)

        def finish(result: tuple[list[str], Trial]) -> None:
            self.advice.setText("\n\n".join(result[0]) or "This record gives no grounds for advice.")
            self._show(result[1])

        if analysis.corrector is not None:
            self._worker.start("Simulating", work, finish)

    def _show(self, trial: Trial) -> None:
        self.verdict.setText(trial.verdict)
        self.cautions.setText("\n".join(trial.cautions))
        self.plot.setVisible(trial.chart is not None)
        if trial.chart:
            draw_chart(self.plot, trial.chart, self.view.colours)
