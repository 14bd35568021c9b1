"""The analyst's span edits as masks over a channel's samples."""

from dataclasses import dataclass

import numpy as np

from desat.core.arrays import Floats, Mask, runs, shifted
from desat.core.edits import SpanEdit

REJECTED = "The analyst rejected the correction."
_TOLERANCE_S = 1e-9


@dataclass(frozen=True, eq=False)
class Marks:
    added: Mask
    deleted: Mask
    accepted: Mask
    rejected: Mask
    forced: Mask
    upheld: Mask
    """Corrections that the analyst accepted. They stay corrections under a later detector."""

    @property
    def insisted(self) -> Mask:
        return self.forced | self.upheld

    @staticmethod
    def covers(mark: Mask, samples: slice) -> bool:
        """A refit moves a segment's edges a little, so a decision holds while it covers most of it."""
        return bool(2 * np.count_nonzero(mark[samples]) > samples.stop - samples.start)

    @staticmethod
    def meets(mark: Mask, samples: slice) -> bool:
        """As `covers`, or the segment has grown around a whole decision."""
        inside = mark[samples].any() and [
            run for run in runs(mark) if samples.start <= (run.start + run.stop) // 2 < samples.stop
        ]
        return bool(inside) or Marks.covers(mark, samples)

    def spans_of(self, wrong: Mask, *, under_review: bool = False) -> list[slice]:
        """The segments to make. A rejected or forced one that has been joined to a longer one is cut free again."""
        spans = runs(wrong & ~self.deleted)
        for mark in (self.rejected, self.insisted) if under_review else (self.rejected,):
            if mark.any():
                spans = [part for run in spans for part in self._cut(mark, run)]
        return spans

    def _cut(self, mark: Mask, run: slice) -> list[slice]:
        if not mark[run].any() or self.covers(mark, run):
            return [run]
        return [shifted(part, run.start) for part in runs(mark[run]) + runs(~mark[run])]

    def within(self, samples: slice) -> "Marks":
        return Marks(*(mask[samples] for mask in vars(self).values()))


def marks_of(spans: tuple[SpanEdit, ...], time_s: Floats) -> Marks:
    marks = Marks(*np.zeros((6, len(time_s)), bool))
    for span in spans:
        samples = slice(*np.searchsorted(time_s, [span.start_s - _TOLERANCE_S, span.end_s + _TOLERANCE_S]))
        if span.action in ("add", "delete"):
            marks.added[samples], marks.deleted[samples] = span.action == "add", span.action == "delete"
        if span.action != "add":
            # Accepting a rejected segment only lifts the rejection.
            marks.upheld[samples] = (span.action == "accept") & ~marks.rejected[samples]
            marks.accepted[samples], marks.rejected[samples] = span.action == "accept", span.action == "reject"
        if span.action not in ("add", "accept"):
            marks.forced[samples] = span.action == "force"
    return marks
