"""The line's data, and where on it the fault was."""

from collections.abc import Sequence

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGraphicsView, QVBoxLayout

from desat.app.line_sketch import line_sketch
from desat.app.window.controls.fields import Form, NumberField
from desat.app.window.controls.widgets import action_button, add_all, beside_settings, plain_label, small_plot
from desat.app.window.pages.charting import draw_chart
from desat.app.window.pages.replay import set_choices
from desat.app.window.pages.study import StudyPage
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import DesatError
from desat.core.findings.relay_check import relay_check_words
from desat.core.investigation import Investigation
from desat.core.location.line import KM_PER_MILE, LineData
from desat.core.location.locate import Location, location_words
from desat.core.measuring.quantities import capitalised

_NEEDED = ("r1", "x1", "r0", "x0", "length")


class LocationPage(StudyPage):
    title = "The line"

    def __init__(self, view: View, session: Session, worker: Worker, actions: Sequence[QAction]) -> None:
        super().__init__(view, session, worker)
        self.form, self.origin, self.verdict, self.sketch = Form(), plain_label(), plain_label(bold=True), small_plot()
        self._in_miles = False
        for n in (1, 0):
            self.form.add(f"Z{n}, Ω", **{f"r{n}": NumberField(f"R{n}", "R"), f"x{n}": NumberField(f"X{n}", "X")})
        self.form.number("length", "Length", "not known")
        self.form.number("b1", "B1, µS", "not known")
        self.currents = Form()
        self.currents.choice("set", "Currents")
        self.currents.edited.connect(lambda: session.change_review(located_set=self.currents["set"]))
        self.sketch.setMaximumHeight(340)
        results = add_all(QVBoxLayout(), self.verdict, self.sketch)
        results.addStretch()
        results.setStretch(1, 10)
        settings = (
            self.currents,
            plain_label("The whole line, in primary values:"),
            self.form,
            *map(action_button, actions),
        )
        self.column.addLayout(beside_settings(results, *settings, self.origin))
        self.form.edited.connect(self.store)

    @property
    def plots(self) -> list[QGraphicsView]:
        return [] if self.sketch.isHidden() else [self.sketch]

    def study(self, investigation: Investigation) -> None:
        line, table = investigation.line, investigation.lines
        self._in_miles = line.in_miles if line else investigation.miles
        values = (*line.z1, *line.z0, line.shown(line.length_km), line.b1_us) if line else (None,) * 6
        self.form.show_values(**dict(zip((*_NEEDED, "b1"), values, strict=True)))
        self.form.relabel("length", f"Length, {'miles' if self._in_miles else 'km'}")
        self.currents.offer(
            "set", [("those with the largest fault current", None), *set_choices(investigation.analysis)]
        )
        self.currents.show_values(set=investigation.review.located_set)
        grounds = [
            investigation.line_source,
            relay_check_words(investigation.analysis),
            *(table.problems[:8] if table else ()),
        ]
        self.origin.setText("\n\n".join(filter(None, grounds)))
        if investigation.analysis.corrector is None or line is None:
            self._say("Analysing…" if line else "Enter the line's data, or choose a table of lines.")
        else:
            self._worker.start("Locating", lambda progress: investigation.location(), self._show)

    def _say(self, words: str) -> None:
        self.verdict.setText(words)
        self.sketch.hide()

    def _show(self, found: Location | None) -> None:
        self._say(location_words(found) if found else "The record shows no fault to locate.")
        if found and found.estimates:
            self.sketch.show()
            draw_chart(self.sketch, line_sketch(found, self.view.colours), self.view.colours)

    def _typed(self) -> LineData | None:
        r1, x1, r0, x0, length = values = [self.form[name] for name in _NEEDED]
        if all(value is None for value in values):
            return None
        if None in values:
            raise DesatError("The line needs R and X of both impedances, and its length.")
        line = LineData((r1, x1), (r0, x0), length * KM_PER_MILE**self._in_miles, self.form["b1"], self._in_miles)
        if problem := line.problem():
            raise DesatError(capitalised(problem))
        return line

    def store(self) -> None:
        try:
            line, self.problem = self._typed(), ""
        except DesatError as error:
            self.problem, self._basis = str(error), None
            self._worker.cancel()
            self._say(f"Not applied. {error}")
            return
        self.session.change_review(line=line)
