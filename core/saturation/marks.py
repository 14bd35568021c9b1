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

    @staticmethod
    def covers(mark: Mask, samples: slice) -> bool:
        """A refit moves a segment's edges a little, so a decision holds while it covers most of it."""
        return bool(2 * np.count_nonzero(mark[samples]) > samples.stop - samples.start)

    def spans_of(self, wrong: Mask) -> list[slice]:
        """The segments to make. A rejected one that a refit joins to a longer neighbour is cut free again."""
        spans = []
        for run in runs(wrong & ~self.deleted):
            rejected = self.rejected[run]
            whole = not rejected.any() or self.covers(self.rejected, run)
            spans += [run] if whole else [shifted(part, run.start) for part in runs(rejected) + runs(~rejected)]
        return spans

    def within(self, samples: slice) -> "Marks":
        return Marks(*(mask[samples] for mask in vars(self).values()))


def marks_of(spans: tuple[SpanEdit, ...], time_s: Floats) -> Marks:
    marks = Marks(*np.zeros((5, len(time_s)), bool))
    for span in spans:
        samples = slice(*np.searchsorted(time_s, [span.start_s - _TOLERANCE_S, span.end_s + _TOLERANCE_S]))
        if span.action in ("add", "delete"):
            marks.added[samples], marks.deleted[samples] = span.action == "add", span.action == "delete"
        if span.action != "add":
            marks.accepted[samples], marks.rejected[samples] = span.action == "accept", span.action == "reject"
        if span.action not in ("add", "accept"):
            marks.forced[samples] = span.action == "force"
    return marks
