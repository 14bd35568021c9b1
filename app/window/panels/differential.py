"""The differential replay's page."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QCheckBox

from desat.app.window import dialogs
from desat.app.window.panels.replay import ReplayPage, spin_box
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import fill_combo, narrow_combo, restart_plot, small_plot
from desat.core.analysis import Analysis
from desat.core.errors import DesatError, Progress
from desat.core.protection.differential import CAVEAT, DifferentialReplay, likely_remote, replay_differential
from desat.core.protection.outcome import analyse_remote
from desat.core.protection.settings import DifferentialSettings

_CHOOSE = "choose"


class DifferentialPage(ReplayPage):
    def __init__(self, view: View, session: Session) -> None:
        super().__init__(view, session, CAVEAT)
        self.local, self.remote, self.source = narrow_combo(), narrow_combo(), narrow_combo()
        self.invert = QCheckBox("Inverted")
        self.invert.setToolTip("Tick when the remote CT measures out of the zone, so that load does not cancel")
        self.ratio, self.pickup = spin_box(0, 1e6, 0.1, 4, "From CT ratios"), spin_box(0, 1e7, 0.1, 3, "Automatic")
        self.slope, self.shift = spin_box(0.01, 1, 0.05, 2), spin_box(-1e12, 1e12, 0.25, 3)
        self.shift.setSuffix(" ms")
        self.shift.setMinimumWidth(80)
        for label, widget in (
            ("Local", self.local),
            ("Remote record", self.source),
            ("Remote", self.remote),
            ("Remote polarity", self.invert),
            ("Remote ratio", self.ratio),
            ("Remote shift", self.shift),
            ("Pick-up, RMS", self.pickup),
            ("Slope", self.slope),
        ):
            self.form.addRow(label, widget)
        self.characteristic = small_plot()
        self.characteristic.addLegend(offset=(4, 4))
        self.plots.addWidget(self.characteristic, 0, 0, 2, 1)
        self.plots.setColumnStretch(0, 2)
        self.plots.setColumnStretch(1, 3)
        self._far_path: str | None = None
        self._far: Analysis | None = None
        self._far_channel = 0
        for signal in (self.local.activated, self.remote.activated, self.invert.clicked):
            signal.connect(self.on_setting_changed)
        for box in (self.ratio, self.pickup, self.slope, self.shift):
            box.valueChanged.connect(self.on_setting_changed)
        self.source.activated.connect(self._on_source)

    def fill_form(self) -> None:
        analysis, local = self.view.scene.analysis, self.view.scene.channel or 0
        stored = self.session.review.differential
        settings = stored or DifferentialSettings(local, likely_remote(analysis, local))
        self._far_path, self._far, self._far_channel = settings.remote_record, None, settings.remote
        fill_combo(self.local, _channels(analysis), settings.local)
        self._show_source()
        self.invert.setChecked(settings.invert_remote)
        self.ratio.setValue(settings.remote_factor or 0)
        self.pickup.setValue(settings.pickup or 0)
        self.slope.setValue(settings.slope)
        self.shift.setValue(settings.shift_ms)
        self.in_report.setChecked(stored is not None)

    def _show_source(self) -> None:
        other = [(Path(self._far_path).name, self._far_path)] if self._far_path else []
        fill_combo(self.source, [("This record", None), *other, ("Another record…", _CHOOSE)], self._far_path)
        far = self._far if self._far_path else self.view.scene.analysis
        fill_combo(self.remote, _channels(far) if far else [("", self._far_channel)], self._far_channel)

    def _on_source(self) -> None:
        chosen = self.source.currentData()
        if chosen == _CHOOSE:
            path = dialogs.choose_to_open(self, "Open the remote end's record", self.session.source.path.parent)
            chosen = str(path) if path else self._far_path
        if chosen != self._far_path:
            self._far_path, self._far, self._far_channel = chosen, None, self.local.currentData()
        self._show_source()
        self.on_setting_changed()

    def settings(self) -> DifferentialSettings:
        return DifferentialSettings(
            local=self.local.currentData(),
            remote=self.remote.currentData() or 0,
            pickup=self.pickup.value() or None,
            slope=self.slope.value(),
            invert_remote=self.invert.isChecked(),
            remote_factor=self.ratio.value() or None,
            remote_record=self._far_path,
            shift_ms=self.shift.value(),
        )

    def store(self) -> None:
        self.session.update_review(
            replace(self.session.review, differential=self.settings() if self.in_report.isChecked() else None)
        )

    def refresh(self) -> None:
        super().refresh()
        if self._far_path and not self._far and self.worker.busy:
            path, near = self._far_path, self.view.scene.analysis
            self.worker.start(
                f"Reading {Path(path).name}", lambda progress: analyse_remote(path, near, progress), self._on_far
            )

    def _on_far(self, far: Analysis) -> None:
        self._far = far
        self._show_source()
        self.store()
        self.refresh()

    def prepare(self) -> Callable[[Progress], DifferentialReplay]:
        near, settings, far = self.view.scene.analysis, self.settings(), self._far if self._far_path else None
        self.pickup.setSuffix(f" {near.record.analog[settings.local].unit}")

        def work(progress: Progress) -> DifferentialReplay:
            if settings.remote_record and not far:
                raise DesatError("The remote record has not been read.")
            return replay_differential(near, settings, far)

        return work

    def draw(self) -> None:
        replay: DifferentialReplay = self.replay
        colours, unit = self.view.colours, self.view.scene.analysis.record.analog[replay.settings.local].unit
        outcomes = replay.recorded, replay.corrected
        quantities = {
            "Operating": (replay.recorded.operating, replay.corrected.operating),
            "Restraining": (replay.recorded.restraining, replay.corrected.restraining),
        }
        self.draw_over_time(f"RMS ({unit})", quantities, outcomes)
        restart_plot(self.characteristic, colours, f"Restraining ({unit})", f"Operating ({unit})")
        across, up = replay.characteristic()
        shade = pg.mkColor(colours.faint)
        shade.setAlpha(40)
        top = 1.25 * max(up.max(), *(float(np.nanmax(outcome.operating)) for outcome in outcomes))
        self.characteristic.plot(across, up, pen=colours.ink, fillLevel=2 * top, brush=shade, name="trips above")
        for outcome, case, phase in zip(outcomes, ("recorded", "corrected"), "BA", strict=True):
            every = slice(None, None, len(outcome.trip) // 4000 + 1)
            pen = self.pen(colours.phase(phase), case == "corrected")
            self.characteristic.plot(
                outcome.restraining[every], outcome.operating[every], pen=pen, name=case, connect="finite"
            )
        self.characteristic.setRange(xRange=(0, across.max()), yRange=(0, top))


def _channels(analysis: Analysis) -> list[tuple[str, int]]:
    return [(analysis.record.label(index), index) for index in range(len(analysis.channels))]
