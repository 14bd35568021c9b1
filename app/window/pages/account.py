"""One account of the open record and the linked ones: each device's part, one sequence, and the witnesses."""

from PySide6.QtWidgets import QGraphicsView, QHBoxLayout, QVBoxLayout

from desat.app.charts import Chart
from desat.app.wave_charts import WaveCharts
from desat.app.window.jobs import Worker
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.study import StudyPage
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import add_all, fill_table, plain_label, read_only_table, small_plot
from desat.core.errors import Progress
from desat.core.findings.focus import saturated_span
from desat.core.heap.account import DEVICE_HEADINGS, SEQUENCE_HEADINGS
from desat.core.studies import Studies

_MOST_DEVICES_SHOWN = 5


class AccountPage(StudyPage):
    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self.devices, self.sequence = read_only_table(DEVICE_HEADINGS), read_only_table(SEQUENCE_HEADINGS)
        self.sentence, self.witness_words, self.witness = plain_label(bold=True), plain_label(), small_plot()
        lower = add_all(QHBoxLayout(), self.sequence, add_all(QVBoxLayout(), self.witness_words, self.witness))
        add_all(self.column, self.sentence, self.devices, lower).setStretch(2, 1)

    @property
    def plots(self) -> list[QGraphicsView]:
        return [self.witness] * (not self.witness.isHidden())

    def study(self, studies: Studies) -> None:
        colours, analysis = self.view.colours, studies.analysis

        def work(progress: Progress) -> Chart | None:
            if (account := studies.account) is None or not account.sentence or not studies.witnesses:
                return None
            first = studies.witnesses[0]
            return WaveCharts(analysis, colours, saturated_span(analysis, first.channel)).overlay(first.channel, first)

        if analysis.corrector is not None:
            self._worker.start("Comparing the records", work, lambda chart: self._show(studies, chart))

    def _show(self, studies: Studies, chart: Chart | None) -> None:
        account, record = studies.account, studies.analysis.record
        self.sentence.setText(account.sentence if account else "The other records are still being read.")
        fill_table(self.devices, account.device_rows() if account else [], widest=460, padding=14)
        fill_table(self.sequence, account.sequence_rows(record.trigger_s) if account else [], widest=300, padding=14)
        rows = min(self.devices.rowCount(), _MOST_DEVICES_SHOWN) + 1
        height = self.devices.horizontalHeader().sizeHint().height() + rows * self.devices.rowHeight(0)
        self.devices.setFixedHeight(height)
        self.witness_words.setText("\n".join(own.words(studies.analysis) for own in studies.witnesses[:3]))
        for widget in (self.witness, self.witness_words):
            widget.setVisible(chart is not None)
        if chart:
            draw_chart(self.witness, chart, self.view.colours)
