"""The differential replay's page."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QVBoxLayout

from desat.app.window.controls.fields import Form, NumberField, TextField, commit_typing
from desat.app.window.controls.widgets import add_all, narrow_combo, tool_button
from desat.app.window.pages.replay import ReplayPage, first_phase, set_choices
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import DesatError
from desat.core.investigation import Investigation
from desat.core.measuring.quantities import typed_number
from desat.core.protection.makers.generic.declaration import Element, currents_of
from desat.core.protection.makers.generic.proposal import load_words, matched_to_load, with_nameplate
from desat.core.protection.makers.generic.zone import DifferentialSettings, End


class EndForm(Form):
    def __init__(self, number: int) -> None:
        super().__init__()
        self.remove, clock = tool_button("✕"), narrow_combo(7)
        self.remove.setToolTip("Take this end out of the zone")
        self.add(f"End {number}", place=narrow_combo()).addWidget(self.remove)
        self.add("", invert=QCheckBox("Invert"), factor=NumberField("The factor", "× by ratios"), clock=clock)
        self.fields["factor"].setToolTip("Turns this end's values into the first end's")
        self.offer("clock", [(f"clock {clock}", clock) for clock in range(12)])

    def end(self) -> End:
        record, channel = self["place"]
        return End(channel, record, self["invert"], self["factor"], self["clock"])


class DifferentialPage(ReplayPage):
    def __init__(self, element: Element, view: View, session: Session, worker: Worker) -> None:
        super().__init__(element, view, session, worker)
        self.ends: list[EndForm] = []
        self._end_rows, self.nameplate = QVBoxLayout(), Form()
        self.add_end, self.match, self.propose = map(tool_button, ("Add an end", "Match to load", "Propose afresh"))
        self.nameplate.add("Nameplate", group=TextField("Dyn11"), kv=TextField("kV: 440 220"))
        self.nameplate.setToolTip("Sets the clock numbers and factors. The load tells which end is which winding.")
        add_all(
            self.side, self._end_rows, add_all(QHBoxLayout(), self.add_end, self.match, self.propose), self.nameplate
        )
        self.add_end.clicked.connect(partial(self._change, self._with_another_end))
        self.match.clicked.connect(partial(self._change, self._matched))
        self.propose.clicked.connect(self._forget_settings)
        self.nameplate.edited.connect(partial(self._change, self._from_nameplate))

    def _places(self, investigation: Investigation, whole_sets: bool) -> list[tuple[str, tuple[int, int]]]:
        places = []
        for number, analysis in enumerate(
            [investigation.analysis, *(other.analysis for other in investigation.others)]
        ):
            lone = [(analysis.record.label(index), index) for index in currents_of(analysis)]
            for name, index in set_choices(analysis) if whole_sets else lone:
                places.append(((f"{number + 1}: " if number else "") + name, (number, index)))
        return places

    def show_settings(self, investigation: Investigation, settings: DifferentialSettings | None) -> None:
        ends = settings.ends if settings else ()
        for part in (self.add_end, self.match, self.propose, self.nameplate):
            part.setEnabled(settings is not None)
        while len(self.ends) > len(ends):
            self.ends.pop().deleteLater()
        for at in range(len(self.ends), len(ends)):
            self.ends.append(row := EndForm(at + 1))
            self._end_rows.addWidget(row)
            row.edited.connect(self.store)
            row.remove.clicked.connect(partial(self._change, partial(_without_end, at)))
        if settings is None:
            return
        analyses = [investigation.analysis, *(other.analysis for other in investigation.others)]
        places = self._places(investigation, settings.whole_sets)
        for row, end in zip(self.ends, ends, strict=True):
            is_set = settings.whole_sets and end.record < len(analyses)
            place = end.record, first_phase(analyses[end.record], end.channel) if is_set else end.channel
            missing = all(offered != place for _, offered in places)
            row.offer(
                "place", places + ([(f"channel {end.channel} of record {end.record + 1}", place)] if missing else [])
            )
            row.show_values(place=place, **asdict(end))
            row.remove.setEnabled(len(ends) > 2)
        self.add_end.setEnabled(len(places) > len(ends))
        super().show_settings(investigation, settings)

    def typed(self, **more: Any) -> Any:
        return super().typed(ends=tuple(row.end() for row in self.ends))

    def findings(self, investigation: Investigation) -> list[str]:
        settings = investigation.review.differential
        return [load_words(investigation.analysis, settings, investigation.others)] if settings else []

    def _change(self, change: Callable[[DifferentialSettings], DifferentialSettings], *unused: object) -> None:
        commit_typing()
        try:
            changed = change(self.typed())
        except DesatError as error:
            self.remarks.setText(f"Not applied. {error}")
            return
        self.problem = ""
        self.session.change_review(differential=changed)

    def _forget_settings(self) -> None:
        self._forget()
        self.session.change_review(differential=None)

    def _with_another_end(self, settings: DifferentialSettings) -> DifferentialSettings:
        used = {(end.record, end.channel) for end in settings.ends}
        free = (
            place for _, place in self._places(self.session.investigation, settings.whole_sets) if place not in used
        )
        return replace(settings, ends=(*settings.ends, *[End(channel, record) for record, channel in free][:1]))

    def _matched(self, settings: DifferentialSettings) -> DifferentialSettings:
        return matched_to_load(self.view.scene.analysis, settings, self.session.investigation.others).settings

    def _from_nameplate(self, settings: DifferentialSettings) -> DifferentialSettings:
        kv = [typed_number(word) or 0.0 for word in self.nameplate["kv"].replace("/", " ").split()]
        # The voltages multiply the CT ratios, not a factor that already holds them.
        ends = tuple(replace(end, factor=None) for end in settings.ends) if kv else settings.ends
        investigation = self.session.investigation
        return with_nameplate(
            investigation.analysis, replace(settings, ends=ends), investigation.others, self.nameplate["group"], kv
        )


def _without_end(at: int, settings: DifferentialSettings) -> DifferentialSettings:
    return replace(settings, ends=settings.ends[:at] + settings.ends[at + 1 :])
