"""What the elements share."""

from dataclasses import dataclass
from pathlib import Path

from desat.core.analysis import Analysis, analyse
from desat.core.arrays import Mask
from desat.core.batch.request import Request
from desat.core.errors import DesatError, Progress, ignore_progress
from desat.core.record import AnalogChannel
from desat.core.review.stored import review_path


@dataclass(frozen=True, eq=False)
class Outcome:
    trip: Mask
    trip_s: float | None
    """Seconds from the first sample; None when the element never trips."""

    def trip_ms(self, origin_s: float) -> str | None:
        return None if self.trip_s is None else f"{1000 * (self.trip_s - origin_s):.1f} ms"


def checked_channel(analysis: Analysis, index: int) -> AnalogChannel:
    if not 0 <= index < len(analysis.record.analog):
        raise DesatError(f"{analysis.record.name}: has no analog channel {index}.")
    return analysis.record.analog[index]


def analyse_remote(path: str, near: Analysis, progress: Progress = ignore_progress) -> Analysis:
    """The far end's record, with the review that lies beside it."""
    beside = review_path(Path(path))
    record, review = Request(review_file=beside if beside.exists() else None).open(Path(path))
    return analyse(record, review.edits, method=near.method, progress=progress)


def review_caution(analysis: Analysis, index: int) -> list[str]:
    correction, name = analysis.channels[index], analysis.record.label(index)
    if correction.status == "skipped":
        return [f"{name} was not analysed. {correction.reason}"]
    if any(segment.status != "corrected" for segment in correction.segments):
        return [f"{name} has segments that were left as recorded, so its corrected result may still be wrong."]
    return []
