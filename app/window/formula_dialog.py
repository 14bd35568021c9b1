"""Add, change or remove a calculated channel."""

from dataclasses import replace

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from desat.app.window.controls.widgets import fill_combo, narrow_combo, plain_label
from desat.app.window.state import arranging
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import DesatError
from desat.core.measuring.formulas import FUNCTIONS
from desat.core.review.model import Formula, Trace
from desat.core.review.traces import FORMULAS, Traces

_Button = QDialogButtonBox.StandardButton
_REMOVE = 2
_HELP = (
    "For example IA + IB + IC, IA - 0.3 * [IA remote], or power(VA; IA). Put a name with spaces in [ ]. "
    f"Values are primary or secondary as on screen. Functions: {', '.join(FUNCTIONS)}."
)


class FormulaDialog(QDialog):
    def __init__(self, parent: QWidget, traces: Traces, formula: Formula | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Calculated channel")
        self.setMinimumWidth(480)
        self._traces = traces
        self.text = QLineEdit(formula.text if formula else "")
        self.name = QLineEdit(
            formula.name if formula and formula.name != formula.text else "", placeholderText="the formula"
        )
        self.channels, self.problem = narrow_combo(), plain_label(bold=True)
        names = [traces[trace].name for trace in traces.every_analog() if trace.record != FORMULAS]
        fill_combo(self.channels, [("Choose a channel", ""), *((name, f"[{name}]") for name in names)], "")
        self.buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        if formula:
            self.buttons.addButton("Remove", QDialogButtonBox.ButtonRole.DestructiveRole).clicked.connect(
                lambda: self.done(_REMOVE)
            )
        form = QFormLayout(self)
        for label, widget in (("&Formula", self.text), ("&Insert", self.channels), ("&Name", self.name)):
            form.addRow(label, widget)
        for part in (plain_label(_HELP), self.problem, self.buttons):
            form.addRow(part)
        self.channels.activated.connect(self._insert)
        self.buttons.accepted.connect(self._check)
        self.buttons.rejected.connect(self.reject)

    def _insert(self) -> None:
        self.text.insert(self.channels.currentData())
        self.channels.setCurrentIndex(0)
        self.text.setFocus()

    def _check(self) -> None:
        try:
            self._traces.calculate(self.text.text())
        except DesatError as error:
            self.problem.setText(str(error))
        else:
            self.accept()


def edit_formula(parent: QWidget, session: Session, view: View, index: int | None = None) -> None:
    """Let the analyst edit a formula; with no `index`, a new one."""
    formulas = list(session.review.formulas)
    dialog = FormulaDialog(parent, view.scene.traces, None if index is None else formulas[index])
    at = len(formulas) if index is None else index
    answer, text = dialog.exec(), dialog.text.text().strip()
    dialog.deleteLater()
    if answer == _REMOVE:

        def renumbered(trace: Trace) -> Trace:
            return replace(trace, channel=trace.channel - (trace.record == FORMULAS and trace.channel > at))

        kept = arranging.without(view.scene.lanes, [Trace(at, FORMULAS)])
        session.change_review(formulas=(*formulas[:at], *formulas[at + 1 :]))
        view.change(lanes=tuple(replace(lane, traces=tuple(map(renumbered, lane.traces))) for lane in kept))
    elif answer:
        formulas[at : at + 1] = [Formula(dialog.name.text().strip() or text, text)]
        session.change_review(formulas=tuple(formulas))
        view.select(Trace(at, FORMULAS))
