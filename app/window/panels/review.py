"""One row for each channel and fault, which opens into its segments; and what the selected one rests on."""

from collections.abc import Iterator, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor
from PySide6.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QSizePolicy,
    QSlider,
    QSplitter,
    QTextBrowser,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from desat.app.colours import STATUS_MARKS
from desat.app.window.controls.widgets import Panel, add_all, plain_tooltip, text_block
from desat.app.window.state.editor import Editor
from desat.app.window.state.scene import Scene
from desat.app.window.state.view import View
from desat.core.correction.assessment import worst_of
from desat.core.correction.results import Segment
from desat.core.findings.figures import ChannelFault, channel_faults, figures_of
from desat.core.findings.terms import doubt_words, figure_terms, fit_terms
from desat.core.review.model import Trace

_SLIDER_STEPS = 20


class ReviewPanel(Panel):
    def __init__(self, view: View, editor: Editor, decisions: Sequence[QAction]) -> None:
        super().__init__(view)
        self.tree, self.details = QTreeWidget(), QTextBrowser()
        self.tree.setHeaderLabels(["Channel", "Starts,\nms", "Error,\nof peak", "Status"])
        self.tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.tree.setIndentation(12)
        self.tree.setUniformRowHeights(True)
        self.tree.header().setMinimumSectionSize(20)
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity.setMaximum(_SLIDER_STEPS)
        self.sensitivity.setPageStep(2)
        self.sensitivity.setTracking(False)
        self.sensitivity.setToolTip("How readily the selected channel's errors count as saturation")
        self.show_fit = QCheckBox("Show the fit's figures")
        self.buttons = [QToolButton() for _ in decisions]
        for button, action in zip(self.buttons, decisions, strict=True):
            button.setDefaultAction(action)
            button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.advanced = QWidget()
        add_all(QHBoxLayout(self.advanced), QLabel("Sensitivity"), self.sensitivity).setContentsMargins(0, 0, 0, 0)
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.addWidget(self.tree)
        halves.addWidget(self.details)
        halves.setSizes([200, 340])
        add_all(
            self.column,
            halves,
            self.show_fit,
            add_all(QHBoxLayout(), *self.buttons),
            self.advanced,
        )
        self._listed: object = None
        self.rows: list[tuple[QTreeWidgetItem, ChannelFault, Segment | None]] = []
        self.show_fit.toggled.connect(self.invalidate)
        self.tree.itemSelectionChanged.connect(self._on_selected)
        self.sensitivity.valueChanged.connect(lambda step: editor.set_sensitivity(step / _SLIDER_STEPS))

    def refresh(self) -> None:
        scene = self.view.scene
        for widget in (self.tree, self.sensitivity):
            widget.blockSignals(True)
        if self._listed != (scene.analysis, scene.colours):
            self._listed = scene.analysis, scene.colours
            self._list()
        self.advanced.setVisible(scene.is_advanced)
        self.tree.clearSelection()
        for item, fault, segment in self.rows if scene.segment else ():
            if any(segment is scene.segment for segment in fault.segments) and segment is (
                None if scene.whole else scene.segment
            ):
                self.tree.setCurrentItem(item)
        self.sensitivity.setEnabled(
            scene.channel is not None and scene.analysis.channels[scene.channel].status != "skipped"
        )
        self.sensitivity.setValue(round(_SLIDER_STEPS * scene.analysis.edits.of(scene.channel or 0).sensitivity))
        for widget in (self.tree, self.sensitivity):
            widget.blockSignals(False)
        details = () if scene.channel is None else _details(scene, scene.channel, with_fit=self.show_fit.isChecked())
        self.details.setHtml("".join(details))

    def _list(self) -> None:
        scene = self.view.scene
        opened = {fault.channel for item, fault, _ in self.rows if item.isExpanded()}
        self.tree.clear()
        self.rows, record = [], scene.analysis.record
        for fault in channel_faults(scene.analysis):
            row = self._row(self.tree, record.label(fault.channel), fault)
            self.rows.append((row, fault, None))
            for segment in fault.segments:
                self.rows.append(
                    (
                        self._row(
                            row,
                            segment.cause if segment.is_detected else "by hand",
                            ChannelFault(fault.channel, None, (segment,)),
                        ),
                        fault,
                        segment,
                    )
                )
            row.setExpanded(fault.channel in opened)

    def _row(self, parent: QTreeWidget | QTreeWidgetItem, name: str, fault: ChannelFault) -> QTreeWidgetItem:
        scene, status = self.view.scene, fault.assessment.name
        words = (
            "✓ accepted"
            if (status, fault.marks) == ("corrected", "accepted")
            else ", ".join(filter(None, [f"{STATUS_MARKS[status]} {status}", fault.marks]))
        )
        error = f"{100 * fault.worst.error_share:.0f} %" if fault.worst.fit_window else ""
        item = QTreeWidgetItem(parent, [name, str(round(scene.ms(fault.segments[0].start_s))), error, words])
        item.setForeground(3, QColor(scene.colours.status(status)))
        for column in (0, 3):
            item.setToolTip(column, plain_tooltip(f"{name}: {words}"))
        return item

    def _on_selected(self) -> None:
        for item, fault, segment in self.rows:
            if item.isSelected():
                self.view.select(Trace(fault.channel), segment, zoom=True) if segment else self.view.select_fault(fault)
                return


def _details(scene: Scene, index: int, *, with_fit: bool) -> Iterator[str]:
    correction, colours, chosen = scene.analysis.channels[index], scene.colours, scene.chosen_segments
    name, scale = scene.analysis.record.label(index), scene.scale(index)
    fault = scene.channel_fault or next(iter(channel_faults(scene.analysis, index)), None)
    fits = correction.fits
    if segment := scene.segment:
        terms: dict[str, str] = {"Cause": segment.cause} if segment.is_detected else {}
        fits = tuple(dict.fromkeys(fit for chosen_segment in chosen for fit in chosen_segment.fits))
        assessment = worst_of(chosen_segment.assessment for chosen_segment in chosen)
        terms |= {"Estimate": doubt} if (doubt := doubt_words(assessment)) else {}
        span = f"{scene.ms(chosen[0].start_s):.1f} to {scene.ms(chosen[-1].end_s):.1f} ms"
        yield text_block(colours, f"{name}, {span}: {assessment.name}", segment.reason, terms)
    else:
        yield text_block(
            colours,
            f"{name}: {correction.assessment().name if fault else correction.status}",
            correction.reason or ("" if fault else "No saturation was found."),
        )
    if fault and fault.worst.fit_window:
        where = f" in the {fault.event.kind}" if fault.event else ""
        yield text_block(
            colours, f"Recorded → corrected{where}", terms=figure_terms(figures_of(scene.analysis, fault), scale)
        )
    for fit in fits[:8] if with_fit else ():
        yield text_block(
            colours,
            f"Fit, {scene.ms(fit.start_s):.1f} to {scene.ms(fit.end_s):.1f} ms",
            terms=fit_terms(fit, scale.unit, scale.factor),
        )
