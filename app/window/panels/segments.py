"""The list of segments, and what the selected one rests on."""

import html
from collections.abc import Iterator, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QSlider, QSplitter, QTextBrowser, QToolButton

from desat.app.colours import STATUS_MARKS
from desat.app.window.editor import Editor
from desat.app.window.view import Scene, View
from desat.app.window.widgets import Panel, add_all, fill_table, read_only_table
from desat.core.findings.figures import figure_terms, figures, fit_terms, number

_SLIDER_STEPS = 20


class Segments(Panel):
    def __init__(self, view: View, editor: Editor, decisions: Sequence[QAction]) -> None:
        super().__init__(view)
        self.table = read_only_table(["Channel", "ms", "Error", "Status"])
        self.details = QTextBrowser()
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity.setMaximum(_SLIDER_STEPS)
        self.sensitivity.setPageStep(2)
        self.sensitivity.setTracking(False)
        self.sensitivity.setToolTip("How readily the selected channel's errors count as saturation")
        self.buttons = [QToolButton() for _ in decisions]
        for button, action in zip(self.buttons, decisions, strict=True):
            button.setDefaultAction(action)
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.addWidget(self.table)
        halves.addWidget(self.details)
        halves.setSizes([200, 340])
        add_all(
            self.column,
            halves,
            add_all(QHBoxLayout(), *self.buttons),
            add_all(QHBoxLayout(), QLabel("Sensitivity"), self.sensitivity),
        )
        self._listed: object = None
        self.table.itemSelectionChanged.connect(self._on_selected)
        self.sensitivity.valueChanged.connect(lambda step: editor.set_sensitivity(step / _SLIDER_STEPS))

    def refresh(self) -> None:
        scene = self.view.scene
        entries = scene.all_segments()
        for widget in (self.table, self.sensitivity):
            widget.blockSignals(True)
        if self._listed != (scene.analysis, scene.colours):
            self._listed = scene.analysis, scene.colours
            self._list()
        row = next((row for row, (_, segment) in enumerate(entries) if segment is scene.segment), None)
        self.table.clearSelection() if row is None else self.table.setCurrentCell(row, 0)
        self.sensitivity.setEnabled(
            scene.channel is not None and scene.analysis.channels[scene.channel].status != "skipped"
        )
        self.sensitivity.setValue(round(_SLIDER_STEPS * scene.analysis.edits.of(scene.channel or 0).sensitivity))
        for widget in (self.table, self.sensitivity):
            widget.blockSignals(False)
        self.details.setHtml("".join(_details(scene, scene.channel)) if scene.channel is not None else "")

    def _list(self) -> None:
        scene = self.view.scene
        rows = [
            [
                scene.analysis.record.label(index),
                f"{scene.ms(segment.start_s):.1f}",
                f"{100 * segment.error_share:.0f} %" if segment.event else "",
                "✓ accepted"
                if segment.accepted and segment.status == "corrected"
                else f"{STATUS_MARKS[segment.status]} {segment.status}",
            ]
            for index, segment in scene.all_segments()
        ]
        fill_table(self.table, rows, widest=95)
        for row, (_, segment) in enumerate(scene.all_segments()):
            if item := self.table.item(row, 3):
                item.setForeground(QColor(scene.colours.status(segment.status)))

    def _on_selected(self) -> None:
        if self.table.selectedItems():
            self.view.select(*self.view.scene.all_segments()[self.table.currentRow()], zoom=True)


def _details(scene: Scene, index: int) -> Iterator[str]:
    correction, segment = scene.analysis.channels[index], scene.segment
    name, unit, factor = scene.analysis.record.label(index), scene.unit(index), scene.factor(index)

    def block(title: str, text: str = "", terms: dict[str, str] | None = None) -> str:
        label = f'<td style="color:{scene.colours.faint}; padding-right:8px">'
        rows = "".join(
            f"<tr>{label}{key}</td><td>{html.escape(value)}</td></tr>" for key, value in (terms or {}).items()
        )
        heading = f'<p style="margin:6px 0 0 0"><b>{html.escape(title)}</b>{"<br>" * bool(text)}{html.escape(text)}</p>'
        return heading + f"<table>{rows}</table>" * bool(rows)

    fits = correction.fits
    if segment:
        band = {"90 % band": f"up to ± {number(factor * float(segment.band.max()), 2)} {unit}"} if segment.event else {}
        yield block(
            f"{name}, {scene.ms(segment.start_s):.1f} to {scene.ms(segment.end_s):.1f} ms: {segment.status}",
            segment.reason,
            band,
        )
        fits = segment.fits
    else:
        yield block(
            f"{name}: {correction.status}", correction.reason or ("No saturation was found." if not fits else "")
        )
    for fit in fits[:8]:
        yield block(
            f"Fit, {scene.ms(fit.start_s):.1f} to {scene.ms(fit.end_s):.1f} ms", terms=fit_terms(fit, unit, factor)
        )
    if found := figures(scene.analysis, index):
        yield block("Recorded → corrected", terms=figure_terms(found, unit, factor))
