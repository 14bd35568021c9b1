"""What the replay pages share: settings on the left, then the verdict and its charts."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGraphicsView, QGridLayout, QVBoxLayout

from desat.app.replay_charts import ReplayCharts, charts_of
from desat.app.window.fields import Form
from desat.app.window.jobs import Worker
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.study import StudyPage
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import add_all, beside_settings, plain_label, small_plot
from desat.core.analysis import Analysis
from desat.core.errors import DesatError, Progress
from desat.core.protection.replay import Replay
from desat.core.studies import ELEMENTS, Studies

_AXIS_WIDTH = 84
_NOT_SET = "These are desat's starting values, not the relay's settings. Enter the relay's."


def set_choices(analysis: Analysis) -> list[tuple[str, int]]:
    return [(group.name, group.phases[0]) for group in analysis.circuits.current_sets]


def first_phase(analysis: Analysis, index: int) -> int:
    """The channel by which the forms know its set."""
    return group.phases[0] if (group := analysis.set_of(index)) else index


class ReplayPage(StudyPage):
    name = ""
    """The element's, in a review."""
    lacking = ""
    """Why the record offers nothing to set it up with."""

    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self.replay: Replay[Any] | None = None
        self.title = ELEMENTS[self.name]
        self.form, self.in_report = Form(), QCheckBox("Include in the report")
        self.verdict, self.remarks, self.notes = plain_label(bold=True), plain_label(), plain_label()
        self.plane, self.over_time, self.trips = small_plot(), small_plot(), small_plot()
        self.side = QVBoxLayout()
        self._lay_out()
        self.form.edited.connect(self.store)
        self.in_report.clicked.connect(self._include)

    def _lay_out(self) -> None:
        self.trips.setXLink(self.over_time)
        self.trips.setMouseEnabled(y=False)
        self.trips.setFixedHeight(145)
        for plot in (self.over_time, self.trips):
            plot.getAxis("left").setWidth(_AXIS_WIDTH)
        for label in (self.verdict, self.remarks):
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        plots = QGridLayout()
        plots.addWidget(self.plane, 0, 0, 2, 1)
        plots.addWidget(self.over_time, 0, 1)
        plots.addWidget(self.trips, 1, 1)
        plots.setRowStretch(0, 1)
        results = add_all(QVBoxLayout(), self.verdict, self.remarks, plots)
        results.setStretch(2, 1000)
        results.addStretch(1)
        self.column.addLayout(beside_settings(results, self.side, self.form, self.in_report, self.notes))

    @property
    def plots(self) -> list[QGraphicsView]:
        return [plot for plot in (self.plane, self.over_time, self.trips) if not plot.isHidden()]

    def show_settings(self, studies: Studies, settings: Any) -> None:
        raise NotImplementedError

    def typed(self) -> dict[str, Any]:
        """The parts of the review as they stand on screen. Raises `DesatError`."""
        raise NotImplementedError

    def findings(self, studies: Studies) -> list[str]:
        """More lines under the verdict. Runs off the GUI thread."""
        return []

    def store(self) -> None:
        try:
            parts = self.typed()
            if problem := next(filter(None, (own.problem() for own in parts.values() if own)), None):
                raise DesatError(problem[0].upper() + problem[1:])
        except DesatError as error:
            self.problem, self._basis = str(error), None
            self._worker.cancel()
            self._show_failure(f"Not applied. {error}")
            return
        self.problem = ""
        self.session.change_review(**parts)

    def _include(self, included: bool) -> None:
        left_out = tuple(name for name in self.session.review.left_out if name != self.name)
        self.session.change_review(left_out=left_out if included else (*left_out, self.name))
        if included:
            self.store()

    def study(self, studies: Studies) -> None:
        settings, colours = studies.settings_of(self.name), self.view.colours
        for part in (self.form, self.in_report):
            part.setEnabled(settings is not None)
        self.in_report.setChecked(self.name in studies.reported())
        self.show_settings(studies, settings)
        if settings is None or studies.analysis.corrector is None:
            self._show_failure(f"Cannot be judged: {self.lacking}" if settings is None else "Analysing…")
            return
        guessed = getattr(studies.review, self.name) is None and self.name != "differential"
        if guessed:
            studies = replace(studies, review=replace(studies.review, **{self.name: settings}))

        def work(progress: Progress) -> tuple[Replay[Any] | str, ReplayCharts | None, list[str]]:
            findings = self.findings(studies)
            try:
                replay = studies.replay(self.name)
            except DesatError as error:
                return str(error), None, findings
            return replay, charts_of(studies.analysis, replay, colours), findings + [_NOT_SET] * guessed

        self._worker.start("Replaying", work, lambda result: self._show(*result))

    def _show(self, replay: Replay[Any] | str, charts: ReplayCharts | None, findings: list[str]) -> None:
        if isinstance(replay, str) or charts is None:
            self._show_failure(str(replay), findings)
            return
        self.replay = replay
        self.verdict.setText(replay.verdict)
        self.remarks.setText("\n".join([*findings, *replay.cautions]))
        self.notes.setText(f"{replay.description}\n\n{replay.caveat}")
        for plot, chart in ((self.plane, charts.plane), (self.over_time, charts.over_time), (self.trips, charts.trips)):
            plot.setVisible(chart is not None)
            if chart:
                draw_chart(plot, chart, self.view.colours)

    def _show_failure(self, message: str, findings: list[str] | None = None) -> None:
        self.replay = None
        self.verdict.setText(message)
        self.remarks.setText("\n".join(findings or ()))
        self.notes.clear()
        for plot in (self.plane, self.over_time, self.trips):
            plot.hide()
