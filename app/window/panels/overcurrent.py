"""The overcurrent replay's page."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyqtgraph as pg

from desat.app.window.panels.replay import ReplayPage, spin_box
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import fill_combo, narrow_combo
from desat.core.errors import Progress
from desat.core.protection.overcurrent import CAVEAT, OvercurrentReplay, replay_overcurrent
from desat.core.protection.settings import CURVES, INSTANTANEOUS, OvercurrentSettings


class OvercurrentPage(ReplayPage):
    def __init__(self, view: View, session: Session) -> None:
        super().__init__(view, session, CAVEAT)
        self.channel, self.curve = narrow_combo(), narrow_combo()
        self.pickup, self.dial = spin_box(0.001, 1e7, 1, 3), spin_box(0.001, 100, 0.05, 3)
        for label, widget in (
            ("Channel", self.channel),
            ("Curve", self.curve),
            ("Pick-up, RMS", self.pickup),
            ("Time dial", self.dial),
        ):
            self.form.addRow(label, widget)
        for signal in (self.channel.activated, self.curve.activated, self.pickup.valueChanged, self.dial.valueChanged):
            signal.connect(self.on_setting_changed)

    def fill_form(self) -> None:
        analysis, index = self.view.scene.analysis, self.view.scene.channel or 0
        stored = self.session.review.overcurrent
        # Only a starting point: the relay's own setting is not in the record.
        guess = float(f"{np.fmax.reduce(np.abs(analysis.channels[index].values), initial=0) / 4:.2g}")
        settings = stored or OvercurrentSettings(index, guess)
        fill_combo(
            self.channel, [(analysis.record.label(k), k) for k in range(len(analysis.channels))], settings.channel
        )
        fill_combo(self.curve, [(curve, curve) for curve in CURVES], settings.curve)
        self.pickup.setValue(settings.pickup)
        self.dial.setValue(settings.dial)
        self.in_report.setChecked(stored is not None)

    def settings(self) -> OvercurrentSettings:
        return OvercurrentSettings(
            self.channel.currentData(), self.pickup.value(), self.curve.currentData(), self.dial.value()
        )

    def store(self) -> None:
        self.session.update_review(
            replace(self.session.review, overcurrent=self.settings() if self.in_report.isChecked() else None)
        )

    def prepare(self) -> Callable[[Progress], OvercurrentReplay]:
        analysis, settings = self.view.scene.analysis, self.settings()
        self.dial.setEnabled(settings.curve != INSTANTANEOUS)
        self.pickup.setSuffix(f" {analysis.record.analog[settings.channel].unit}")
        return lambda progress: replay_overcurrent(analysis, settings)

    def draw(self) -> None:
        replay: OvercurrentReplay = self.replay
        unit, ink = self.view.scene.analysis.record.analog[replay.settings.channel].unit, self.view.colours.ink
        magnitudes = {"Phasor magnitude": (replay.recorded.magnitude, replay.corrected.magnitude)}
        self.draw_over_time(f"RMS ({unit})", magnitudes, (replay.recorded, replay.corrected))
        self.over_time.addItem(
            pg.InfiniteLine(
                replay.settings.pickup,
                0,
                ink,
                label="pick-up",
                labelOpts={"color": ink, "position": 0.05, "anchors": [(0, 1), (0, 1)]},
            )
        )
