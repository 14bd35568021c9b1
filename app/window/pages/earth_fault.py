"""The restricted earth fault replay's page."""

from dataclasses import asdict
from typing import Any

from desat.app.window.jobs import Worker
from desat.app.window.pages.replay import ReplayPage, first_phase, set_choices
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.core.protection.starting import currents_of
from desat.core.settings import EarthFaultSettings
from desat.core.studies import Studies


class EarthFaultPage(ReplayPage):
    name, lacking = "earth_fault", "it needs three phase currents, and the current in the winding's neutral."

    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view, session, worker)
        self.form.choice("channel", "Winding")
        self.form.choice("neutral", "Neutral")
        self.form.tick("invert_neutral", "Invert the neutral")
        self.form.number("neutral_factor", "Neutral's factor", "from the ratios")
        self.form.number("pickup", "Pick-up", "0.1 of the base")
        self.form.number("slope", "Slope, %", times=100)

    def show_settings(self, studies: Studies, settings: EarthFaultSettings | None) -> None:
        if settings is None:
            return
        analysis, form = studies.analysis, self.form
        form.offer("channel", set_choices(analysis))
        form.offer(
            "neutral", [(analysis.record.label(k), k) for k in sorted({*currents_of(analysis), settings.neutral})]
        )
        form.show_values(**{**asdict(settings), "channel": first_phase(analysis, settings.channel)})
        form.relabel("pickup", f"Pick-up, {analysis.circuits.own_unit(settings.channel)}")

    def typed(self) -> dict[str, Any]:
        return {self.name: EarthFaultSettings(**self.form.values())}
