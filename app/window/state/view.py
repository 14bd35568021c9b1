"""What the analyst is looking at. None of it changes a result."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from desat.app.colours import Colours
from desat.app.window.state import arranging
from desat.app.window.state.scene import Scene
from desat.app.window.state.session import Session
from desat.core.correction.results import Segment
from desat.core.findings.figures import ChannelFault, channel_faults
from desat.core.findings.focus import fault_span, story_span
from desat.core.review.model import Display, Trace
from desat.core.review.traces import Traces


class View(QObject):
    changed = Signal()
    recoloured = Signal()
    cursors_moved = Signal()
    zoom_requested = Signal(float, float)

    def __init__(self, parent: QObject, session: Session, colours: Colours) -> None:
        super().__init__(parent)
        self._session, self.colours = session, colours
        self._scene: Scene | None = None
        self._basis: object = None
        self._is_arranged = False
        self.cursors = [0, 0]
        self.active_cursor, self.is_advanced = 0, False
        session.opened.connect(self._on_opened)
        session.analysed.connect(self._on_analysed)
        session.review_changed.connect(self._follow_review)
        session.links.loaded.connect(self._on_linked)

    @property
    def has_scene(self) -> bool:
        return self._scene is not None

    @property
    def scene(self) -> Scene:
        assert self._scene is not None
        return self._scene

    def cursor_s(self, which: int | None = None) -> float:
        return float(self.scene.analysis.record.time_s[self.cursors[self.active_cursor if which is None else which]])

    def change(self, **choices: Any) -> None:
        self.is_advanced = choices.get("is_advanced", self.is_advanced)
        if "colours" in choices:
            self.colours = choices["colours"]
            self.recoloured.emit()
        if self._scene:
            self._is_arranged |= any(
                choices.get(name, value) != value
                for name, value in (("lanes", self._scene.lanes), ("status", self._scene.status))
            )
            self._scene = replace(self._scene, **choices)
            if self._scene.selected and not self._scene.traces.has(self._scene.selected):
                self._scene = replace(self._scene, selected=None)
            self._session.display = self._scene.display
            self.changed.emit()

    def set_side(self, side: str) -> None:
        self.change(traces=self._traces(side))

    def show_display(self, display: Display) -> None:
        self.change(traces=self._traces(display.side), lanes=display.lanes, status=display.status)

    def select(self, trace: Trace, segment: Segment | None = None, *, whole: bool = False, zoom: bool = False) -> None:
        lanes = arranging.with_trace(self.scene.lanes, trace, self.scene.traces)
        self.change(
            selected=trace, segment_s=segment and (segment.start_s + segment.end_s) / 2, whole=whole, lanes=lanes
        )
        if zoom and (chosen := self.scene.chosen_segments):
            margin_s = 1.25 / self.scene.analysis.frequency_hz
            self.zoom_requested.emit(chosen[0].start_s - margin_s, chosen[-1].end_s + margin_s)

    def select_fault(self, fault: ChannelFault) -> None:
        doubtful = [segment for segment in fault.segments if segment.status == "review"]
        worst = max(doubtful or fault.segments, key=lambda segment: segment.error_share)
        self.select(Trace(fault.channel), worst, whole=True, zoom=True)

    def step_segment(self, step: int) -> None:
        scene, entries = self.scene, self.scene.all_segments()
        if entries:
            at = next((n for n, (_, segment) in enumerate(entries) if segment is scene.segment), -1 if step > 0 else 0)
            index, segment = entries[(at + step) % len(entries)]
            self.select(Trace(index), segment, zoom=True)

    def next_for_review(self) -> None:
        faults, segment = channel_faults(self.scene.analysis), self.scene.segment
        after = next((n + 1 for n, fault in enumerate(faults) if any(s is segment for s in fault.segments)), 0)
        if found := next(
            (fault for fault in faults[after:] + faults[:after] if fault.assessment.name == "review"), None
        ):
            self.select_fault(found)

    def move_cursor(self, which: int, sample: int) -> None:
        self.cursors[which] = min(max(sample, 0), len(self.scene.analysis.record.time_s) - 1)
        self.active_cursor = which
        self.cursors_moved.emit()

    def zoom_to_fault(self) -> None:
        self.zoom_requested.emit(*fault_span(self.scene.analysis))

    def fit_all(self) -> None:
        self.zoom_requested.emit(*self.scene.traces.span_s)

    def _traces(self, side: str) -> Traces:
        investigation = self._session.investigation
        self._basis = (
            investigation.analysis,
            investigation.review.others,
            len(investigation.others),
            investigation.review.formulas,
        )
        return Traces(investigation.analysis, investigation.others, investigation.review.formulas, side)

    def _follow_review(self) -> None:
        before = self._basis
        if self._scene:
            traces = self._traces(self._scene.traces.side)
            if self._basis != before:
                self.change(traces=traces)

    def _on_linked(self) -> None:
        """Show the lanes of newly linked records.

        An incident opens with each record's leading lanes, unless the analyst has arranged them.
        """
        if self._scene and self._session.is_current and not (self._is_arranged or self._session.review.display):
            self._show_afresh(None)

    def _on_opened(self) -> None:
        self._is_arranged = False
        self._show_afresh(self._session.review.display)

    def _on_analysed(self, first: bool) -> None:
        if first:
            self._show_afresh(self.scene.display if self._is_arranged else self._session.review.display)
        else:
            self.change(traces=self._traces(self.scene.traces.side))

    def _show_afresh(self, display: Display | None) -> None:
        traces, old = self._traces(display.side if display else "P"), self._scene
        analysis = traces.records[0].analysis
        display = display or arranging.first_display([record.analysis for record in traces.records])
        shown = [trace for lane in display.lanes for trace in lane.traces if traces.has(trace) and not trace.record]
        self._scene = Scene(
            traces,
            self.colours,
            display.lanes,
            display.status,
            old.derived if old else frozenset(),
            old.tool if old else "pan",
            max(shown, key=lambda trace: len(analysis.channels[trace.channel].segments) > 0, default=None),
            reference=next((group.phases[0] for group in analysis.circuits.sets if group.kind == "voltage"), None),
            is_advanced=self.is_advanced,
        )
        (start_s, end_s), cycle_s, main = fault_span(analysis), 1 / analysis.frequency_hz, analysis.timeline.main
        first_s = min(main.start_s + 1.5 * cycle_s, main.end_s or end_s) if main else (start_s + end_s) / 2
        if main and main.began_before_record:
            first_s = (main.end_s or end_s) / 2
        self.cursors = [analysis.record.nearest_sample(at) for at in (first_s, first_s + 2 * cycle_s)]
        self.change()
        self.zoom_requested.emit(*(story_span(analysis) if analysis.corrector else (start_s, end_s)))
