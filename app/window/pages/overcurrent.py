"""The overcurrent replay's page."""

from dataclasses import asdict
from typing import Any, get_args

from desat.app.window.jobs import Worker
from desat.app.window.pages.replay import ReplayPage
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.core.protection.starting import currents_of
from desat.core.settings import CURVES, DEFINITE_TIME, INSTANTANEOUS, Direction, OvercurrentSettings
from desat.core.studies import Studies

_MEASURED = [("each phase of its set", "phases"), ("the sum of its set", "residual"), ("it alone", "channel")]


class OvercurrentPage(ReplayPage):
    name, lacking = "overcurrent", "the record has no current. Say which channels are currents under Circuits."

    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self.form.choice("channel", "Channel")
        self.form.choice("measured", "Measures")
        self.form.offer("measured", _MEASURED)
        self.form.choice("curve", "Curve", CURVES)
        self.form.number("pickup", "Pick-up")
        self.form.number("dial", "Time dial")
        self.form.choice("direction", "Direction", get_args(Direction))
        self.form.number("angle_deg", "Current lags by, °")

    def show_settings(self, studies: Studies, settings: OvercurrentSettings | None) -> None:
        if settings is None:
            return
        analysis, form = studies.analysis, self.form
        channels = sorted({*currents_of(analysis), settings.channel})
        form.offer("channel", [(analysis.record.label(index), index) for index in channels])
        form.show_values(**asdict(settings))
        form.relabel("pickup", f"Pick-up, {analysis.circuits.own_unit(settings.channel)}")
        form.relabel("dial", "Delay, s" if settings.curve == DEFINITE_TIME else "Time dial")
        form.fields["dial"].setEnabled(settings.curve != INSTANTANEOUS)
        form.fields["angle_deg"].setEnabled(settings.direction != "any")

    def typed(self) -> dict[str, Any]:
        return {self.name: OvercurrentSettings(**self.form.values())}
