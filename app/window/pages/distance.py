"""The page of the line's data, the fault's location and the distance replay."""

from typing import Any, get_args

from desat.app.window.fields import NumberField
from desat.app.window.jobs import Worker
from desat.app.window.pages.replay import ReplayPage, first_phase, set_choices
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import plain_label
from desat.core.errors import DesatError
from desat.core.location.locate import location_words
from desat.core.settings import DistanceSettings, DistanceZone, LineData, Shape
from desat.core.studies import Studies

_ZONES = range(1, 5)
_LINE_FIELDS = ("r1", "x1", "r0", "x0", "length_km")


class DistancePage(ReplayPage):
    name, lacking = "distance", "it needs three phase currents. Make a set of them under Circuits."

    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self._origin, form = plain_label(), self.form
        self.side.addWidget(self._origin)
        for n in (1, 0):
            form.add(f"Z{n}, Ω", **{f"r{n}": NumberField(f"R{n}", "R"), f"x{n}": NumberField(f"X{n}", "X")})
        form.number("length_km", "Length, km", "not known")
        form.choice("channel", "Currents")
        form.choice("shape", "Shape", get_args(Shape))
        form.number("resistance_ohm", "Width, Ω")
        for n in _ZONES:
            reach, delay = NumberField(f"Zone {n}'s reach", "off", 100), NumberField(f"Zone {n}'s delay", "0", 1000)
            reach.setToolTip("Per cent of the line. A negative reach looks backwards.")
            form.add(f"Zone {n}: %, ms", **{f"reach{n}": reach, f"delay{n}": delay})

    def show_settings(self, studies: Studies, settings: DistanceSettings | None) -> None:
        line, form = studies.line, self.form
        origin = "from the relay's settings in the record" if line and not studies.review.line else "as you enter it"
        self._origin.setText(f"The whole line in primary ohms, {origin}:")
        values = (*line.z1, *line.z0, line.length_km) if line else (None,) * len(_LINE_FIELDS)
        form.show_values(**dict(zip(_LINE_FIELDS, values, strict=True)))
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
        form, studies = self.form, self.session.studies
        r1, x1, r0, x0, length_km = values = [form[name] for name in _LINE_FIELDS]
        if None in values and any(own is not None for own in values):
            raise DesatError("The line needs R and X of both impedances, and its length.")
        line = None if r1 is None else LineData((r1, x1), (r0, x0), length_km)
        zones = (DistanceZone(form[f"reach{n}"], form[f"delay{n}"] or 0.0) for n in _ZONES if form[f"reach{n}"])
        return {
            "line": studies.review.line if line == studies.line else line,
            self.name: DistanceSettings(form["channel"], form["shape"], tuple(zones), form["resistance_ohm"]),
        }

    def findings(self, studies: Studies) -> list[str]:
        return [f"Location: {location_words(found)}"] if (found := studies.location()) else []
