"""Choose an export's format, and how it is shaped for a test set."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGroupBox,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QVBoxLayout,
    QWidget,
)

from desat.app.window.controls.fields import Form, NumberField
from desat.app.window.controls.widgets import add_all, plain_label, tool_button
from desat.core.analysis import Analysis
from desat.core.errors import DesatError
from desat.core.export import shaping
from desat.core.export.corrected import SIDES, unconverted_words
from desat.core.measuring.quantities import capitalised
from desat.core.records.formats.configuration import DATA_TYPES, REVISIONS
from desat.core.records.formats.layout import check_choice
from desat.core.records.record import Record
from desat.core.review.model import ExportOptions

CONTAINERS = {"cfg": "COMTRADE CFG and DAT", "cff": "COMTRADE single file CFF", "csv": "Spreadsheet CSV"}


class _ChannelList(QListWidget):
    def __init__(self, names: list[str], chosen: tuple[str, ...] | None, *, by_index: bool) -> None:
        super().__init__()
        self.setToolTip("Ticked channels are exported. Right-click to tick all, or none.")
        self.setMaximumHeight(150)
        counts = Counter(names)
        self._keys = [str(at) if by_index or counts[name] > 1 or not name else name for at, name in enumerate(names)]
        self.addItems(names)
        self.tick(lambda at: chosen is None or self._keys[at] in chosen or names[at] in chosen)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction("Tick all").triggered.connect(lambda: self.tick(lambda at: True))
        self.addAction("Tick none").triggered.connect(lambda: self.tick(lambda at: False))
        if not names:
            self.hide()

    def tick(self, wanted: Callable[[int], bool]) -> None:
        for at in range(self.count()):
            self.item(at).setCheckState(Qt.CheckState.Checked if wanted(at) else Qt.CheckState.Unchecked)

    def chosen(self) -> tuple[str, ...] | None:
        """Return the ticked channels, or None for all."""
        keys = tuple(key for at, key in enumerate(self._keys) if self.item(at).checkState() == Qt.CheckState.Checked)
        return None if len(keys) == len(self._keys) else keys


class ExportDialog(QDialog):
    def __init__(
        self, parent: QWidget, analysis: Analysis, options: ExportOptions, cursors_ms: Sequence[float]
    ) -> None:
        super().__init__(parent)
        self._analysis, record = analysis, analysis.record
        self.setWindowTitle("Export corrected record")
        self.container = self._choice(CONTAINERS, options.container)
        self.revision = self._choice(
            {None: f"As the source ({record.revision})", **{r: r for r in REVISIONS}}, options.revision
        )
        self.data_type = self._choice(
            {None: f"As the source ({record.data_type})", **{t: t for t in DATA_TYPES}}, options.data_type
        )
        self.originals = QCheckBox("Add the &original currents as extra channels")
        self.markers = QCheckBox("Add status channels that &mark the corrected samples")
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
        for widget in (
            self.originals,
            self.markers,
            self._shaping(record, options, cursors_ms),
            self._note,
            self.buttons,
        ):
            form.addRow(widget)
        self._validate()

    def _shaping(self, record: Record, options: ExportOptions, cursors_ms: Sequence[float]) -> QGroupBox:
        self._whole_ms, self.shape, self.between_cursors = (
            (record.ms(0), record.ms(record.duration_s)),
            Form(),
            tool_button("Cursors"),
        )
        ends = {"first": NumberField("The span", "the start"), "last": NumberField("The span", "the end")}
        self.shape.add(f"Span, ms from the {record.origin}", **ends).addWidget(self.between_cursors)
        self.shape.choice("side", "Values")
        self.shape.offer("side", [("as the source", None), *SIDES.items()])
        self.shape.number("sample_rate", "Sample rate, Hz", "as the source")
        self.shape.number("pre_fault_cycles", "Add pre-fault cycles", "none")
        self.shape.show_values(**dict(zip(ends, options.span_ms or (None, None), strict=True)), **asdict(options))
        self.analog = _ChannelList(
            [record.label(k) for k in range(len(record.analog))], options.channels, by_index=True
        )
        self.status = _ChannelList([flag.name for flag in record.status], options.status_channels, by_index=False)
        self.between_cursors.clicked.connect(
            lambda: self.shape.show_values(first=round(cursors_ms[0], 3), last=round(cursors_ms[1], 3))
        )
        for field in self.shape.findChildren(QLineEdit):
            field.textChanged.connect(self._validate)
        self.analog.itemChanged.connect(self._validate)
        self.shape.fields["side"].currentIndexChanged.connect(self._validate)
        box = QGroupBox("For a test set")
        add_all(QVBoxLayout(box), self.shape, add_all(QHBoxLayout(), self.analog, self.status))
        return box

    @staticmethod
    def _choice(labels: dict[Any, str], current: str | None) -> QComboBox:
        box = QComboBox()
        for value, label in labels.items():
            box.addItem(label, value)
        box.setCurrentIndex(max(box.findData(current), 0))
        return box

    def options(self) -> ExportOptions:
        """Return the options as they stand. Raises `DesatError` for a number that is none."""
        container, revision, data_type = (box.currentData() for box in (self.container, self.revision, self.data_type))
        if container == "csv":
            revision = data_type = None
        shape = self.shape.values()
        first, last = shape.pop("first"), shape.pop("last")
        span_ms = self._whole_ms[0] if first is None else first, self._whole_ms[1] if last is None else last
        shape |= {
            "span_ms": None if first is None and last is None else span_ms,
            "channels": self.analog.chosen(),
            "status_channels": self.status.chosen(),
        }
        return ExportOptions(
            container, revision, data_type, self.originals.isChecked(), self.markers.isChecked(), **shape
        )

    def _validate(self) -> None:
        is_csv = self.container.currentData() == "csv"
        for box in (self.revision, self.data_type):
            box.setEnabled(not is_csv)
        left = ""
        try:
            options = self.options()
            shaping.check_size(self._analysis.record, options, self._analysis.frequency_hz)
            kept = range(self.analog.count()) if options.channels is None else map(int, options.channels)
            left = unconverted_words(self._analysis, kept, options.side) if options.side else ""
            check_choice(options.revision, options.data_type, options.container == "cff")
            problem = capitalised(options.problem() or "")
        except DesatError as error:
            problem = str(error)
        usual = f"{'A text file beside it' if is_csv else 'The header'} will say what was changed."
        self._note.setText(problem or f"{left} The source is never touched. {usual}".strip())
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(not problem)
