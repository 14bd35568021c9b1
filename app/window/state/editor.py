"""The analyst's editing gestures, as undoable changes to the edits."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

from PySide6.QtWidgets import QWidget

from desat.app.window.state import dialogs
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.correction.results import Segment
from desat.core.records.edits import Action, ChannelEdits
from desat.core.review.model import Trace


def open_to(action: Action, segments: Iterable[Segment]) -> list[Segment]:
    """Return the segments that an action applies to.

    Accepting cannot pass a failed check: that takes Force, which needs an estimate.
    """
    if action == "force":
        return [segment for segment in segments if segment.status == "review" and segment.fit_window]
    return [segment for segment in segments if action != "accept" or segment.status != "review"]


class Editor:
    def __init__(self, parent: QWidget, session: Session, view: View) -> None:
        self._parent, self._session, self._view = parent, session, view

    def decide(self, action: Action) -> None:
        """Accept, reject, delete or force the selected segment, or all of its fault."""
        scene = self._view.scene
        if not (segments := open_to(action, scene.chosen_segments)) or scene.channel is None:
            return
        reasons = "\n\n".join(dict.fromkeys(segment.reason for segment in segments))
        if action == "force" and not dialogs.confirm_force(self._parent, reasons):
            return

        def decided(edits: ChannelEdits) -> ChannelEdits:
            return reduce(lambda so_far, s: so_far.with_span(action, s.start_s, s.end_s), segments, edits)

        self._session.edit_channel(
            f"{action.capitalize()} {'fault' if scene.whole else 'segment'}", scene.channel, decided
        )

    def add_segment(self, index: int, start_s: float, end_s: float) -> None:
        first, last = self._samples(start_s, end_s)
        time_s = self._session.record.time_s
        self._session.edit_channel(
            "Add segment", index, lambda edits: edits.with_span("add", time_s[first], time_s[last])
        )
        self._view.change(selected=Trace(index), whole=False, segment_s=float(time_s[(first + last) // 2]))

    def add_segment_between_cursors(self) -> None:
        if (index := self._view.scene.channel) is not None:
            self.add_segment(index, *(float(self._session.record.time_s[at]) for at in self._view.cursors))

    def resize_segment(self, start_s: float, end_s: float) -> None:
        scene, time_s = self._view.scene, self._session.record.time_s
        if (segment := scene.segment) is None or scene.channel is None:
            return
        first, last = self._samples(start_s, end_s)
        old_first, old_last = segment.samples.start, segment.samples.stop - 1

        def resized(edits: ChannelEdits) -> ChannelEdits:
            for start, end in ((old_first, min(first - 1, old_last)), (max(last + 1, old_first), old_last)):
                if start <= end:
                    edits = edits.with_span("delete", time_s[start], time_s[end])
            return edits.with_span("add", time_s[first], time_s[last])

        if (first, last) != (old_first, old_last):
            self._session.edit_channel("Resize segment", scene.channel, resized)
        self._view.change(segment_s=float(time_s[(first + last) // 2]))

    def move_boundary(self, index: int, old_s: float | None, new_s: float | None) -> None:
        """Move a stage's boundary.

        With no `old_s` this adds a boundary, and with no `new_s` it removes one.
        """
        label = f"{'Add' if old_s is None else 'Remove' if new_s is None else 'Move'} stage boundary"
        found = self._view.scene.analysis.channels[index].boundaries_s

        def moved(edits: ChannelEdits) -> ChannelEdits:
            known = found if edits.boundaries_s is None else edits.boundaries_s
            kept = [at for at in known if old_s is None or abs(at - old_s) > 1e-9]
            return replace(edits, boundaries_s=tuple(sorted(kept if new_s is None else [*kept, float(new_s)])))

        self._session.edit_channel(label, index, moved)

    def add_boundary_at_cursor(self) -> None:
        if (index := self._view.scene.channel) is not None:
            self.move_boundary(index, None, self._view.cursor_s())

    def remove_nearest_boundary(self, time_s: float | None = None) -> None:
        scene, near_s = self._view.scene, self._view.cursor_s() if time_s is None else time_s
        if scene.channel is not None and (boundaries := scene.analysis.channels[scene.channel].boundaries_s):
            self.move_boundary(scene.channel, min(boundaries, key=lambda at: abs(at - near_s)), None)

    def set_sensitivity(self, sensitivity: float) -> None:
        if (index := self._view.scene.channel) is not None:
            self._session.edit_channel(
                "Change sensitivity", index, lambda edits: replace(edits, sensitivity=sensitivity)
            )

    def set_included(self, included: bool) -> None:
        if (index := self._view.scene.channel) is not None:
            label = "Include channel" if included else "Exclude channel"
            self._session.edit_channel(
                label, index, lambda edits: replace(edits, include=included if edits.include is None else None)
            )

    def reset_channel(self) -> None:
        if (index := self._view.scene.channel) is not None:
            self._session.edit_channel("Reset channel", index, lambda edits: ChannelEdits())

    def set_accurate_only(self, accurate_only: bool) -> None:
        self._session.edit(
            "Switch approximate estimates", replace(self._session.review.edits, accurate_only=accurate_only)
        )

    def set_frequency(self, frequency_hz: float | None) -> None:
        self._session.edit("Set line frequency", replace(self._session.review.edits, frequency_hz=frequency_hz))

    def _samples(self, start_s: float, end_s: float) -> tuple[int, int]:
        first, last = sorted(map(self._session.record.nearest_sample, (start_s, end_s)))
        return first, last
