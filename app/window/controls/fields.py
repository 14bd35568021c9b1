"""Forms whose numbers take either decimal mark."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QWidget,
)

from desat.app.window.controls.widgets import add_all, fill_combo, narrow_combo
from desat.core.errors import DesatError
from desat.core.measuring.quantities import typed_number


class TextField(QLineEdit):
    committed = Signal()

    def __init__(self, blank: str = "") -> None:
        super().__init__(placeholderText=blank)
        self.setMinimumWidth(40)
        self.editingFinished.connect(self.commit)

    def commit(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.committed.emit()

    def value(self) -> Any:
        return self.text().strip()

    def show_value(self, value: Any) -> None:
        """Show a value, unless the analyst is typing."""
        if not self.isModified():
            self.setText(value)


class NumberField(TextField):
    def __init__(self, label: str, blank: str = "", times: float = 1) -> None:
        """Set up a field for a number.

        `blank` says what an empty field means; without it one is an error. 100 `times` shows a percentage.
        """
        super().__init__(blank)
        self._label, self._times = label, times
        self._shown: tuple[str, float | None] = ("", None)
        self.setAccessibleName(label)

    def value(self) -> float | None:
        text = self.text().strip()
        if not text and self.placeholderText():
            return None
        if (found := typed_number(text)) is None:
            raise DesatError(f"{self._label}: '{text}' is not a number." if text else f"{self._label} needs a value.")
        # Rounding for display must not change a setting.
        return self._shown[1] if text == self._shown[0] else found / self._times

    def show_value(self, value: float | None) -> None:
        self._shown = ("" if value is None else f"{value * self._times:.12g}", value)
        super().show_value(self._shown[0])


def commit_typing() -> None:
    """Make the field that has the focus take what was typed.

    A shortcut or a toolbar button takes no focus, so a field does not know that its typing is over.
    """
    for field in QApplication.allWidgets():
        if isinstance(field, TextField):
            field.commit()


class Form(QWidget):
    edited = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Any] = {}
        self._labels: dict[str, QLabel] = {}
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.rows.setVerticalSpacing(3)

    def add(self, label: str, **fields: TextField | QComboBox | QCheckBox) -> QBoxLayout:
        """Add fields side by side in one row."""
        row = add_all(QHBoxLayout(), *fields.values())
        self._labels |= dict.fromkeys(fields, heading := QLabel(label, textFormat=Qt.TextFormat.PlainText))
        self.rows.addRow(heading, row) if label else self.rows.addRow(row)
        self.fields |= fields
        for name, widget in fields.items():
            signal = (
                widget.committed
                if isinstance(widget, TextField)
                else widget.activated
                if isinstance(widget, QComboBox)
                else widget.clicked
            )
            signal.connect(lambda *_, name=name: self.edited.emit(name))
        return row

    def number(self, name: str, label: str, blank: str = "", times: float = 1) -> None:
        self.add(label, **{name: NumberField(label, blank, times)})

    def choice(self, name: str, label: str, options: Iterable[Any] = ()) -> None:
        self.add(label, **{name: narrow_combo()})
        self.offer(name, [(str(option), option) for option in options])

    def tick(self, name: str, label: str) -> None:
        self.add("", **{name: QCheckBox(label)})

    def offer(self, name: str, options: Iterable[tuple[str, Any]]) -> None:
        fill_combo(self.fields[name], options, None)

    def relabel(self, name: str, label: str) -> None:
        self._labels[name].setText(label)

    def __getitem__(self, name: str) -> Any:
        widget = self.fields[name]
        return (
            widget.value()
            if isinstance(widget, TextField)
            else widget.currentData()
            if isinstance(widget, QComboBox)
            else widget.isChecked()
        )

    def values(self) -> dict[str, Any]:
        return {name: self[name] for name in self.fields}

    def show_values(self, **values: Any) -> None:
        for name, widget in self.fields.items():
            if name in values and isinstance(widget, QComboBox):
                widget.setCurrentIndex(
                    next((k for k in range(widget.count()) if widget.itemData(k) == values[name]), 0)
                )
            elif name in values:
                widget.show_value(values[name]) if isinstance(widget, TextField) else widget.setChecked(values[name])
