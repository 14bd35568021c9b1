"""One account of the open record and the linked ones: each device's part, one sequence, and the cross-checks."""

from PySide6.QtWidgets import QGraphicsView, QHBoxLayout, QVBoxLayout

from desat.app.charts import Chart
from desat.app.wave_charts import WaveCharts
from desat.app.window.controls.widgets import add_all, fill_table, plain_label, read_only_table, small_plot
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.study import StudyPage
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import Progress
from desat.core.findings.focus import saturated_span
from desat.core.incident.account import DEVICE_HEADINGS, SEQUENCE_HEADINGS
from desat.core.investigation import Investigation

_MOST_DEVICES_SHOWN = 5


class AccountPage(StudyPage):
    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self.devices, self.sequence = read_only_table(DEVICE_HEADINGS), read_only_table(SEQUENCE_HEADINGS)
        self.sentence, self.cross_check_words, self.cross_check = plain_label(), plain_label(), small_plot()
        lower = add_all(QHBoxLayout(), self.sequence, add_all(QVBoxLayout(), self.cross_check_words, self.cross_check))
        add_all(self.column, self.sentence, self.devices, lower).setStretch(2, 1)

    @property
    def plots(self) -> list[QGraphicsView]:
        return [] if self.cross_check.isHidden() else [self.cross_check]

    def study(self, investigation: Investigation) -> None:
        colours, analysis = self.view.colours, investigation.analysis

        def work(progress: Progress) -> Chart | None:
            if not investigation.is_incident or not investigation.account.sentence or not investigation.cross_checks:
                return None
            first = investigation.cross_checks[0]
            return WaveCharts(analysis, colours, saturated_span(analysis, first.channel)).overlay(first.channel, first)

        if analysis.corrector is not None:
            self._worker.start("Comparing the records", work, lambda chart: self._show(investigation, chart))

    def _show(self, investigation: Investigation, chart: Chart | None) -> None:
        account = investigation.account if investigation.is_incident else None
        self.sentence.setText(account.sentence if account else "The other records are still being read.")
        fill_table(self.devices, account.device_rows() if account else [], widest=460, padding=14)
        fill_table(self.sequence, account.sequence_rows() if account else [], widest=300, padding=14)
        rows = min(self.devices.rowCount(), _MOST_DEVICES_SHOWN) + 1
        height = self.devices.horizontalHeader().sizeHint().height() + rows * self.devices.rowHeight(0)
        self.devices.setFixedHeight(height)
        self.cross_check_words.setText(
            "\n".join(check.words(investigation.analysis) for check in investigation.cross_checks[:3])
        )
        for widget in (self.cross_check, self.cross_check_words):
            widget.setVisible(chart is not None)
        if chart:
            draw_chart(self.cross_check, chart, self.view.colours)
