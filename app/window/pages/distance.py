"""The page of the distance replay."""

from typing import Any, get_args

from desat.app.window.fields import NumberField
from desat.app.window.jobs import Worker
from desat.app.window.pages.replay import ReplayPage, first_phase, set_choices
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import plain_label
from desat.core.location.locate import location_words
from desat.core.settings import DistanceSettings, DistanceZone, Shape
from desat.core.studies import Studies

_ZONES = range(1, 5)


class DistancePage(ReplayPage):
    name, lacking = "distance", "it needs three phase currents. Make a set of them under Circuits."

    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self._origin, form = plain_label(), self.form
        self.side.addWidget(self._origin)
        form.choice("channel", "Currents")
        form.choice("shape", "Shape", get_args(Shape))
        form.number("resistance_ohm", "Width, Ω")
        for n in _ZONES:
            reach, delay = NumberField(f"Zone {n}'s reach", "off", 100), NumberField(f"Zone {n}'s delay", "0", 1000)
            reach.setToolTip("Per cent of the line. A negative reach looks backwards.")
            form.add(f"Zone {n}: %, ms", **{f"reach{n}": reach, f"delay{n}": delay})

    def show_settings(self, studies: Studies, settings: DistanceSettings | None) -> None:
        line, form = studies.line, self.form
        self._origin.setText(line.words() if line else "The line's data are entered under What happened, Location.")
        if settings is None:
            return
        form.offer("channel", set_choices(studies.analysis))
        channel = first_phase(studies.analysis, settings.channel)
        form.show_values(channel=channel, shape=settings.shape, resistance_ohm=settings.resistance_ohm)
        form.fields["resistance_ohm"].setEnabled(settings.shape == "quadrilateral")
        for n in _ZONES:
            zone = settings.zones[n - 1] if n <= len(settings.zones) else None
            form.show_values(**{f"reach{n}": zone and zone.reach, f"delay{n}": zone and zone.delay_s})

    def typed(self) -> dict[str, Any]:
        form = self.form
        zones = (DistanceZone(form[f"reach{n}"], form[f"delay{n}"] or 0.0) for n in _ZONES if form[f"reach{n}"])
        return {self.name: DistanceSettings(form["channel"], form["shape"], tuple(zones), form["resistance_ohm"])}

    def findings(self, studies: Studies) -> list[str]:
        return [f"Location: {location_words(found)}"] if (found := studies.location()) else []
