"""Choose an export's format."""

from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

from desat.app.window.widgets import plain_label
from desat.core.errors import DesatError
from desat.core.records.formats.configuration import DATA_TYPES, REVISIONS
from desat.core.records.formats.layout import check_choice
from desat.core.records.record import Record
from desat.core.review.model import ExportOptions

CONTAINERS = {"cfg": "COMTRADE CFG and DAT", "cff": "COMTRADE single file CFF", "csv": "Spreadsheet CSV"}


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, record: Record, options: ExportOptions) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export corrected record")
        self.container = self._choice(CONTAINERS, options.container)
        self.revision = self._choice(
            {None: f"As the source ({record.revision})", **{r: r for r in REVISIONS}}, options.revision
        )
        self.data_type = self._choice(
            {None: f"As the source ({record.data_type})", **{t: t for t in DATA_TYPES}}, options.data_type
        )
        self.originals = QCheckBox("Add the &original currents as extra channels")
        self.markers = QCheckBox("Add status channels that &mark the rebuilt samples")
        self.originals.setChecked(options.originals)
        self.markers.setChecked(options.markers)
        self._note = plain_label()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setText("Export…")
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        for label, box in (("&Format", self.container), ("&Revision", self.revision), ("&Data type", self.data_type)):
            form.addRow(label, box)
            box.currentIndexChanged.connect(self._validate)
        for widget in (self.originals, self.markers, self._note, self.buttons):
            form.addRow(widget)
        self._validate()

    @staticmethod
    def _choice(labels: dict[Any, str], current: str | None) -> QComboBox:
        box = QComboBox()
        for value, label in labels.items():
            box.addItem(label, value)
        box.setCurrentIndex(max(box.findData(current), 0))
        return box

    def options(self) -> ExportOptions:
        container, revision, data_type = (box.currentData() for box in (self.container, self.revision, self.data_type))
        if container == "csv":
            revision = data_type = None
        return ExportOptions(container, revision, data_type, self.originals.isChecked(), self.markers.isChecked())

    def _validate(self) -> None:
        options, problem = self.options(), ""
        for box in (self.revision, self.data_type):
            box.setEnabled(options.container != "csv")
        try:
            check_choice(options.revision, options.data_type, options.container == "cff")
        except DesatError as error:
            problem = str(error)
        usual = (
            "A text file beside it will say what was changed."
            if options.container == "csv"
            else "The header will say what was changed."
        )
        self._note.setText(problem or f"The source is never touched. {usual}")
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(not problem)
