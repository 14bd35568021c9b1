"""An analysis and the choices made in showing it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from desat.app.colours import Colours
from desat.core.analysis import Analysis
from desat.core.circuits.scales import Scale
from desat.core.correction.results import Segment
from desat.core.findings.figures import ChannelFault, channel_faults
from desat.core.measuring.phasors import Meter
from desat.core.records.formats.statement import earlier_corrections
from desat.core.review.model import Display, LaneChoice, Trace
from desat.core.review.traces import FORMULAS, Traces

Tool = Literal["pan", "zoom", "edit"]


@dataclass(frozen=True, eq=False)
class Scene:
    traces: Traces
    colours: Colours
    lanes: tuple[LaneChoice, ...] = ()
    status: tuple[Trace, ...] = ()
    derived: frozenset[str] = field(default_factory=frozenset)
    tool: Tool = "pan"
    selected: Trace | None = None
    segment_s: float | None = None
    """An instant inside the selected segment, which survives a refit where an index would not."""
    whole: bool = False
    """The selection is the segment's whole fault."""
    reference: int | None = None
    is_advanced: bool = False
    """The sensitivity, the stage boundaries and the saturation probability are offered."""

    @property
    def analysis(self) -> Analysis:
        return self.traces.records[0].analysis

    @property
    def meter(self) -> Meter:
        return self.traces.meters[0]

    @property
    def display(self) -> Display:
        return Display(self.lanes, self.status, "S" if self.traces.side == "S" else "P")

    @property
    def shown(self) -> list[Trace]:
        """Not those of a linked record that is still to be read."""
        return [trace for lane in self.lanes for trace in lane.traces if self.traces.has(trace)]

    @property
    def common_side(self) -> str:
        """'primary' or 'secondary', if every channel on show is so."""
        sides = {self.traces[trace].scale.side_word for trace in self.shown if trace.record != FORMULAS}
        return sides.pop() if len(sides) == 1 else ""

    @property
    def channel(self) -> int | None:
        """The selected one, if it is the open record's own."""
        return self.selected.channel if self.selected and not self.selected.record else None

    @cached_property
    def earlier(self) -> dict[int, tuple[tuple[float, float], ...]]:
        """What desat had already rebuilt in this record, by channel."""
        return {entry.channel: entry.segments_s for entry in earlier_corrections(self.analysis.record.header)}

    @property
    def segment(self) -> Segment | None:
        if self.channel is None or self.segment_s is None:
            return None
        return self.segment_at(self.channel, self.segment_s)

    @cached_property
    def channel_fault(self) -> ChannelFault | None:
        faults = channel_faults(self.analysis, self.channel) if self.segment else []
        return next((fault for fault in faults if self.segment in fault.segments), None)

    @property
    def chosen_segments(self) -> tuple[Segment, ...]:
        """What a decision applies to."""
        return (
            self.channel_fault.segments
            if self.whole and self.channel_fault
            else (self.segment,)
            if self.segment
            else ()
        )

    def segment_at(self, index: int, time_s: float) -> Segment | None:
        return next((s for s in self.analysis.channels[index].segments if s.start_s <= time_s <= s.end_s), None)

    def all_segments(self) -> list[tuple[int, Segment]]:
        return [
            (index, segment)
            for index, correction in enumerate(self.analysis.channels)
            for segment in correction.segments
        ]

    def scale(self, index: int) -> Scale:
        return self.traces[Trace(index)].scale

    def colour(self, trace: Trace) -> str:
        return self.colours.phase("N" if trace.record == FORMULAS else self.traces[trace].letter or "A")

    def ms(self, time_s: float) -> float:
        """Return a time in milliseconds from the record's origin."""
        return self.analysis.record.ms(time_s)

    def seconds(self, ms: float) -> float:
        return ms / 1000 + self.analysis.record.trigger_s
