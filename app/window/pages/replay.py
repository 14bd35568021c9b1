"""What the replay pages share: settings on the left, then the verdict and its charts."""

from itertools import chain, repeat
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGraphicsView, QGridLayout, QVBoxLayout

from desat.app.replay_charts import ReplayCharts, charts_of
from desat.app.window.controls.fields import Form, NumberField, TextField
from desat.app.window.controls.widgets import add_all, beside_settings, plain_label, small_plot
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.study import StudyPage
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.analysis import Analysis
from desat.core.errors import DesatError, Progress
from desat.core.investigation import Investigation
from desat.core.measuring.quantities import capitalised
from desat.core.protection import words
from desat.core.protection.makers.generic.declaration import Element, Setting, currents_of
from desat.core.protection.makers.generic.distance import DistanceZone, ReachUnit
from desat.core.protection.replay import Replay

_AXIS_WIDTH = 84
_ZONES = range(1, 5)


def set_choices(analysis: Analysis) -> list[tuple[str, int]]:
    """Return the sets of currents that a form offers."""
    return [(group.name, group.phases[0]) for group in analysis.circuits.current_sets]


def first_phase(analysis: Analysis, index: int) -> int:
    """Return the channel by which the forms know its set."""
    return group.phases[0] if (group := analysis.set_of(index)) else index


def _shown_times(reach_in: ReachUnit) -> float:
    return 100 if reach_in == "the line" else 1


class ReplayPage(StudyPage):
    def __init__(self, element: Element, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self.replay: Replay | None = None
        self.element, self.name, self.title = element, element.name, element.title
        self.form, self.in_report = Form(), QCheckBox("Include in the report")
        self.verdict, self.remarks, self.notes = plain_label(bold=True), plain_label(), plain_label()
        self.plane, self.over_time, self.harmonics, self.trips = self._plots = [small_plot() for _ in range(4)]
        self.side = QVBoxLayout()
        for name, setting in element.settings.declared().items():
            self._add_field(name, setting)
        self._lay_out()
        self.form.edited.connect(self.store)
        self.in_report.clicked.connect(self._include)

    def _lay_out(self) -> None:
        self.trips.setMouseEnabled(y=False)
        self.trips.setFixedHeight(125)
        self.over_time.setXLink(self.trips)
        self.harmonics.setXLink(self.trips)
        for plot in (self.over_time, self.harmonics, self.trips):
            plot.getAxis("left").setWidth(_AXIS_WIDTH)
        for label in (self.verdict, self.remarks):
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        plots = QGridLayout()
        plots.addWidget(self.plane, 0, 0, 3, 1)
        plots.addWidget(self.over_time, 0, 1)
        plots.addWidget(self.harmonics, 1, 1)
        plots.addWidget(self.trips, 2, 1)
        results = add_all(QVBoxLayout(), self.verdict, self.remarks, plots)
        results.setStretch(2, 1000)
        results.addStretch(1)
        self.column.addLayout(beside_settings(results, self.side, self.form, self.in_report, self.notes))

    @property
    def plots(self) -> list[QGraphicsView]:
        return [plot for plot in self._plots if not plot.isHidden()]

    def _add_field(self, name: str, setting: Setting) -> None:
        if setting.kind == "tick":
            self.form.tick(name, setting.label)
        elif setting.kind in ("choice", "channel", "set"):
            self.form.choice(name, setting.label, setting.choices)
        elif setting.kind == "text":
            self.form.add(setting.label, **{name: TextField(setting.blank)})
        elif setting.kind == "zones":
            for n in _ZONES:
                reach, delay = NumberField(f"Zone {n}'s reach", "off"), NumberField(f"Zone {n}'s delay", "0", 1000)
                reach.setToolTip("Per cent of the line, or secondary ohms. A negative reach is a reverse zone.")
                self.form.add(f"Zone {n}: reach; delay, ms", **{f"reach{n}": reach, f"delay{n}": delay})
        else:
            per_cent = setting.kind == "per cent"
            self.form.number(
                name, f"{setting.label}, %" if per_cent else setting.label, setting.blank, 100 if per_cent else 1
            )

    def show_settings(self, investigation: Investigation, settings: Any) -> None:
        analysis, form = investigation.analysis, self.form
        for name, setting in self.element.settings.declared().items() if settings else ():
            value = getattr(settings, name)
            if setting.kind == "zones":
                for n, zone in zip(_ZONES, chain(value, repeat(None)), strict=False):
                    form.show_values(
                        **{
                            f"reach{n}": zone and round(zone.reach * _shown_times(settings.reach_in), 9),
                            f"delay{n}": zone and zone.delay_s,
                        }
                    )
                continue
            if setting.kind == "set":
                form.offer(name, set_choices(analysis))
                value = first_phase(analysis, value)
            elif setting.kind == "channel":
                form.offer(name, [(analysis.record.label(k), k) for k in sorted({*currents_of(analysis), value})])
            elif setting.kind == "current" and settings.channels():
                form.relabel(name, f"{setting.label}, {analysis.circuits.recorded_unit(settings.channels()[0])}")
            elif setting.named:
                label, blank = setting.named(settings)
                form.relabel(name, label)
                form.fields[name].setPlaceholderText(blank)
            form.show_values(**{name: value})
            form.fields[name].setEnabled(setting.applies(settings))

    def typed(self, **more: Any) -> Any:
        """Return the settings as they stand on screen. Raises `DesatError`."""
        form = self.form
        for name, setting in self.element.settings.declared().items():
            zones = (
                DistanceZone(form[f"reach{n}"] / _shown_times(form["reach_in"]), form[f"delay{n}"] or 0.0)
                for n in _ZONES
                if form[f"reach{n}"]
            )
            more[name] = tuple(zones) if setting.kind == "zones" else form[name]
        return self.element.settings(**more)

    def findings(self, investigation: Investigation) -> list[str]:
        """Return more lines to stand under the verdict. This runs off the GUI thread."""
        return []

    def store(self) -> None:
        try:
            if problem := (settings := self.typed()).problem():
                raise DesatError(capitalised(problem))
        except DesatError as error:
            self.problem, self._basis = str(error), None
            self._worker.cancel()
            self._show_failure(f"Not applied. {error}")
            return
        self.problem = ""
        self.session.change_review(**vars(self.session.review.with_settings(self.name, settings)))

    def _include(self, included: bool) -> None:
        left_out = tuple(name for name in self.session.review.left_out if name != self.name)
        self.session.change_review(left_out=left_out if included else (*left_out, self.name))
        if included:
            self.store()

    def study(self, investigation: Investigation) -> None:
        settings, colours = investigation.settings_of(self.name), self.view.colours
        for part in (self.form, self.in_report):
            part.setEnabled(settings is not None)
        self.in_report.setChecked(self.name in investigation.reported())
        self.show_settings(investigation, settings)
        if settings is None or investigation.analysis.corrector is None:
            self._show_failure(
                f"Cannot be judged: it needs {self.element.needs}." if settings is None else "Analysing…"
            )
            return

        def work(progress: Progress) -> tuple[Replay | str, ReplayCharts | None, list[str]]:
            findings = self.findings(investigation)
            try:
                replay = investigation.replay(self.name)
            except DesatError as error:
                return str(error), None, findings
            words.answer(replay)  # its replays are run here, off the GUI thread
            return replay, charts_of(replay, colours), [*findings, *words.explanations(replay), *words.cautions(replay)]

        self._worker.start("Replaying", work, lambda result: self._show(*result))

    def _show(self, replay: Replay | str, charts: ReplayCharts | None, findings: list[str]) -> None:
        if isinstance(replay, str) or charts is None:
            self._show_failure(str(replay), findings)
            return
        self.replay = replay
        self.verdict.setText(words.answer(replay))
        self.remarks.setText(" ".join(finding for finding in findings if finding != replay.relay.caveat))
        self.notes.setText(f"{replay.relay.description}\n\n{replay.relay.caveat}")
        for plot, chart in zip(
            self._plots, (charts.plane, charts.over_time, charts.harmonics, charts.trips), strict=True
        ):
            plot.setVisible(chart is not None)
            if chart:
                draw_chart(plot, chart, self.view.colours)

    def _show_failure(self, message: str, findings: list[str] | None = None) -> None:
        self.replay = None
        self.verdict.setText(message)
        self.remarks.setText("\n".join(findings or ()))
        self.notes.clear()
        for plot in self._plots:
            plot.hide()
