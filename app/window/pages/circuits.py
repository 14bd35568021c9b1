"""The page on which the analyst checks and corrects what desat took each channel for."""

from dataclasses import replace
from typing import get_args

from PySide6.QtWidgets import QGroupBox, QHBoxLayout, QPushButton, QVBoxLayout

from desat.app.window.controls.fields import Form, NumberField
from desat.app.window.controls.widgets import Panel, add_all, fill_table, plain_label, read_only_table
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.circuits.model import Circuits
from desat.core.errors import DesatError
from desat.core.records.edits import CircuitEdits, Kind, Ratio, Rotation, SetEdit

_HEADINGS = ("Channel", "Unit", "Kind", "Set", "Phase", "Ratio", "Voltages", "Rotation", "Remark")
_PLACES = {"A": "Phase A", "B": "Phase B", "C": "Phase C", "N": "Residual"}


class CircuitsPage(Panel):
    def __init__(self, view: View, session: Session) -> None:
        super().__init__(view)
        self._session, self._listed = session, None
        self.table, self.channel, self.group, self.message = read_only_table(_HEADINGS), Form(), Form(), plain_label()
        self.reset = QPushButton("Undo all corrections of circuits")
        self.channel.choice("kind", "It is a", get_args(Kind))
        self.channel.add(
            "Ratio", primary=NumberField("The ratio", "primary"), secondary=NumberField("The ratio", "secondary")
        )
        self.channel.choice("side", "Its values are")
        self.channel.offer("side", [("secondary", "S"), ("primary", "P")])
        self.channel.setToolTip("A phase's ratio is given to all the phases of its set")
        for letter, label in _PLACES.items():
            self.group.choice(letter, label)
        self.group.choice("voltage", "Voltages")
        self.group.choice("rotation", "Rotation")
        self.group.offer(
            "rotation", [("from the signals", None), *((rotation, rotation) for rotation in get_args(Rotation))]
        )
        side = QVBoxLayout()
        for title, form in (("The selected channel", self.channel), ("Its set", self.group)):
            box = QGroupBox(title)
            box.setFixedWidth(320)
            add_all(QVBoxLayout(box), form)
            side.addWidget(box)
        add_all(side, self.reset, self.message).addStretch()
        row = add_all(QHBoxLayout(), self.table, side)
        row.setStretch(0, 1)
        self.column.addLayout(row)
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.channel.edited.connect(self._on_channel_edited)
        self.group.edited.connect(self._on_set_edited)
        self.reset.clicked.connect(lambda: self._apply("Reset circuits", CircuitEdits()))

    @property
    def _circuits(self) -> Circuits:
        return self.view.scene.analysis.circuits

    @property
    def _edits(self) -> CircuitEdits:
        return self._session.review.edits.circuits

    def refresh(self) -> None:
        circuits = self._circuits
        if self._listed is circuits:
            return
        self._listed, row = circuits, self.table.currentRow()  # type: ignore[assignment]
        self.table.blockSignals(True)
        fill_table(self.table, [self._row(index) for index in range(len(circuits.roles))], widest=230, padding=12)
        self.table.setCurrentCell(row if 0 <= row < len(circuits.roles) else 0, 0)
        self.table.blockSignals(False)
        self._show_selected()

    def _row(self, index: int) -> list[str]:
        circuits = self._circuits
        role, group, ratio = circuits.roles[index], circuits.set_of(index), circuits.ratios[index]
        remarks = ["Corrected by the analyst."] if index in self._edits.channels else []
        remarks += ["The sum of a set, by its signal."] if index in circuits.sums else []
        remarks += [role.why_not_a_current or ""] if role.kind != "voltage" else []
        return [
            circuits.record.label(index),
            circuits.recorded_unit(index),
            role.kind,
            group.name if group else "",
            group.phase_of(index) if group else "",
            f"{ratio.primary:g} / {ratio.secondary:g}" if ratio else "",
            group.voltages.name if group and group.voltages else "",
            group.rotation or "" if group else "",
            " ".join(remarks).strip(),
        ]

    def _show_selected(self) -> None:
        circuits, index = self._circuits, self.table.currentRow()
        self.reset.setEnabled(self._edits != CircuitEdits())
        for form in (self.channel, self.group):
            form.setEnabled(index >= 0)
        if index < 0:
            return
        kind, group, ratio = circuits.roles[index].kind, circuits.set_of(index), circuits.ratios[index]
        self.message.clear()
        self.channel.show_values(
            kind=kind, primary=ratio and ratio.primary, secondary=ratio and ratio.secondary, side=ratio and ratio.side
        )
        alike = [(circuits.record.label(k), k) for k, role in enumerate(circuits.roles) if role.kind == kind]
        for letter in _PLACES:
            self.group.offer(letter, [("none", None), *alike])
        voltages = [
            (group.name, group.phases[0]) for group in circuits.sets if group.kind == "voltage" and group.is_whole
        ]
        self.group.offer("voltage", [("none", None), *voltages])
        self.group.show_values(
            **({group.phase_of(k): k for k in group.members} if group else {"A": index}),
            voltage=group.voltages.phases[0] if group and group.voltages else None,
            rotation=next((group.rotation for group in self._edits.sets if index in group.members), None),
        )
        self.group.setEnabled(kind != "other")
        self.group.fields["voltage"].setEnabled(kind == "current")

    def _on_channel_edited(self, name: str) -> None:
        index, edits, group = self.table.currentRow(), self._edits, self._circuits.set_of(self.table.currentRow())
        if name == "kind":
            kinds = dict(edits.kinds) | {index: self.channel["kind"]}
            self._apply("Set a channel's kind", replace(edits, kinds=tuple(sorted(kinds.items()))))
            return
        try:
            primary, secondary = self.channel["primary"], self.channel["secondary"]
        except DesatError as error:
            self.message.setText(f"Not applied. {error}")
            return
        if (primary is None) != (secondary is None):
            self.message.setText("Enter both ratings, or clear both for the record's own.")
            return
        ratio = None if primary is None else Ratio(primary, secondary, self.channel["side"])
        self._apply(
            "Set a ratio", edits.with_ratio(group.phases if group and index in group.phases else [index], ratio)
        )

    def _on_set_edited(self, name: str) -> None:
        places = {letter: self.group[letter] for letter in _PLACES}
        group = self._circuits.set_of(self.table.currentRow())
        if name in places and places[name] is not None:
            # Choosing a channel that has another place in the set swaps the two.
            before = next((k for k in group.members if group.phase_of(k) == name), None) if group else None
            places |= {
                letter: before for letter, channel in places.items() if letter != name and channel == places[name]
            }
        phases = places["A"], places["B"], places["C"]
        new = SetEdit(phases, places["N"], self.group["voltage"], self.group["rotation"])
        self._apply("Correct a set", self._edits.with_set(new))

    def _apply(self, label: str, circuits: CircuitEdits) -> None:
        edits = replace(self._session.review.edits, circuits=circuits)
        problem = edits.problem(len(self._circuits.roles))
        self.message.setText(f"Not applied: {problem}" if problem else "")
        if not problem:
            self._session.edit(label, edits)
