"""What the analyst is looking at. None of it changes a result."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from PySide6.QtCore import QObject, Signal

from desat.app.colours import Colours
from desat.app.window.session import Session
from desat.core.analysis import Analysis
from desat.core.circuits.channels import kind_of
from desat.core.files.statement import earlier_corrections
from desat.core.findings.figures import fault_span
from desat.core.measuring.phasors import Meter
from desat.core.saturation.results import Segment

_TRIP_NAME = re.compile(r"(?i)trip|breaker|^52|\bCB\b|откл|跳")
_FIRST_LANES = 7
_FIRST_STATUS_BARS = 12


@dataclass(frozen=True, eq=False)
class Scene:
    """An analysis and the choices made in showing it."""

    analysis: Analysis
    meter: Meter
    colours: Colours
    analog: tuple[int, ...] = ()
    status: tuple[int, ...] = ()
    side: str = "S"
    overlaid: bool = False
    traces: frozenset[str] = field(default_factory=frozenset)
    channel: int | None = None
    segment_s: float | None = None
    """An instant inside the selected segment, which survives a refit where an index would not."""
    reference: int | None = None

    @cached_property
    def earlier(self) -> dict[int, tuple[tuple[float, float], ...]]:
        """What desat had already rebuilt in this record, by channel."""
        return {entry.channel: entry.segments_s for entry in earlier_corrections(self.analysis.record.header)}

    @property
    def segment(self) -> Segment | None:
        if self.channel is None or self.segment_s is None:
            return None
        return self.segment_at(self.channel, self.segment_s)

    def segment_at(self, index: int, time_s: float) -> Segment | None:
        return next((s for s in self.analysis.channels[index].segments if s.start_s <= time_s <= s.end_s), None)

    def all_segments(self) -> list[tuple[int, Segment]]:
        return [
            (index, segment) for index, channel in enumerate(self.analysis.channels) for segment in channel.segments
        ]

    def factor(self, index: int) -> float:
        return self.analysis.record.analog[index].factor_to(self.side)

    def unit(self, index: int) -> str:
        return self.analysis.record.analog[index].unit

    def unit_and_side(self, index: int) -> str:
        channel = self.analysis.record.analog[index]
        known = channel.has_ratio and channel.primary != channel.secondary
        return f"{channel.unit}, {'primary' if self.side == 'P' else 'secondary'}" if known else channel.unit

    def ms(self, time_s: float) -> float:
        """From the trigger."""
        return 1000 * (time_s - self.analysis.record.trigger_s)

    def seconds(self, ms: float) -> float:
        return ms / 1000 + self.analysis.record.trigger_s


class View(QObject):
    changed = Signal()
    cursors_moved = Signal()
    zoom_requested = Signal(float, float)

    def __init__(self, parent: QObject, session: Session, colours: Colours) -> None:
        super().__init__(parent)
        self._session, self.colours = session, colours
        self._scene: Scene | None = None
        self.cursors = [0, 0]
        self.active_cursor = 0
        session.opened.connect(self._show_afresh)
        session.analysed.connect(self._on_analysed)

    @property
    def scene(self) -> Scene:
        assert self._scene is not None
        return self._scene

    def change(self, **choices: Any) -> None:
        self.colours = choices.get("colours", self.colours)
        if self._scene:
            self._scene = replace(self._scene, **choices)
            self.changed.emit()

    def select(self, index: int, segment: Segment | None = None, *, zoom: bool = False) -> None:
        scene = self.scene
        shown = scene.analog if index in scene.analog else (*scene.analog, index)
        self.change(channel=index, segment_s=segment and (segment.start_s + segment.end_s) / 2, analog=shown)
        if segment and zoom:
            margin_s = 1.25 / scene.analysis.frequency_hz
            self.zoom_requested.emit(segment.start_s - margin_s, segment.end_s + margin_s)

    def step_segment(self, step: int) -> None:
        scene, entries = self.scene, self.scene.all_segments()
        if entries:
            at = next((n for n, (_, segment) in enumerate(entries) if segment is scene.segment), -1 if step > 0 else 0)
            self.select(*entries[(at + step) % len(entries)], zoom=True)

    def move_cursor(self, which: int, sample: int) -> None:
        self.cursors[which] = min(max(sample, 0), len(self.scene.analysis.record.time_s) - 1)
        self.active_cursor = which
        self.cursors_moved.emit()

    def zoom_to_fault(self) -> None:
        self.zoom_requested.emit(*fault_span(self.scene.analysis))

    def fit_all(self) -> None:
        self.zoom_requested.emit(0, self.scene.analysis.record.duration_s)

    def _on_analysed(self, first: bool) -> None:
        if first:
            self._show_afresh()
        elif analysis := self._session.analysis:
            meter = self.scene.meter
            self.change(
                analysis=analysis,
                meter=meter
                if meter.frequency_hz == analysis.frequency_hz
                else Meter.of(analysis.record, analysis.frequency_hz),
            )

    def _show_afresh(self) -> None:
        analysis, old = self._session.analysis, self._scene
        assert analysis is not None
        record, analog = analysis.record, _first_channels(analysis)
        start_s, end_s = fault_span(analysis)
        flags = [index for index, flag in enumerate(record.status) if flag.changes]
        inside = slice(record.nearest_sample(start_s), record.nearest_sample(end_s) + 1)
        during = [
            index
            for index in flags
            if record.status[index].values[inside].any() != record.status[index].values[inside].all()
        ]
        during.sort(key=lambda index: not _TRIP_NAME.search(record.status[index].name))
        self._scene = Scene(
            analysis,
            Meter.of(record, analysis.frequency_hz),
            self.colours,
            analog=analog,
            status=tuple((during if len(flags) > _FIRST_STATUS_BARS else flags)[:_FIRST_STATUS_BARS]),
            side=next((record.analog[index].side for index in analog if record.analog[index].has_ratio), "S"),
            overlaid=bool(old and old.overlaid),
            traces=old.traces if old else frozenset(),
            channel=analog[0] if analog else None,
            reference=next((group.phases[0] for group in analysis.phase_sets if group.kind == "voltage"), None),
        )
        cycle_s = 1 / analysis.frequency_hz
        first_s = min(start_s + 3.6 * cycle_s, (start_s + end_s) / 2)
        self.cursors = [record.nearest_sample(at) for at in (first_s, first_s + 2 * cycle_s)]
        self.changed.emit()
        self.zoom_requested.emit(start_s, end_s)


def _first_channels(analysis: Analysis) -> tuple[int, ...]:
    """Saturated currents, then the rest of their sets, then the largest other currents and a set of voltages."""
    record = analysis.record

    def members(index: int) -> tuple[int, ...]:
        return group.members if (group := analysis.set_of(index)) else (index,)

    flagged = analysis.with_status("corrected") + analysis.with_status("review")
    flagged += [e.channel for e in earlier_corrections(record.header) if 0 <= e.channel < len(record.analog)]
    currents = analysis.with_status("clean") or [
        k for k, channel in enumerate(record.analog) if kind_of(channel) == "current"
    ]
    leading = flagged or sorted(currents, key=lambda index: record.analog[index].peak, reverse=True)[:1]
    voltages = next((group.phases for group in analysis.phase_sets if group.kind == "voltage"), ())
    chosen = list(dict.fromkeys([*flagged, *(k for index in leading for k in members(index))]))
    limit = max(_FIRST_LANES, min(len(flagged), 2 * _FIRST_LANES))
    if len(chosen) + len(voltages) <= limit:
        chosen += voltages
    if len(chosen) < 4:
        chosen += [index for index in currents or range(len(record.analog)) if index not in chosen][: 6 - len(chosen)]
    return tuple(chosen[:limit])
