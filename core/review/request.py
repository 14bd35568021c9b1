"""How to open and analyse a record: a review file, and the overrides given beside it."""

from dataclasses import dataclass, replace
from pathlib import Path

from desat.core.errors import DesatError
from desat.core.records.formats.reader import read
from desat.core.records.record import Record
from desat.core.review.model import Review
from desat.core.review.stored import load_review, review_path


@dataclass(frozen=True)
class Request:
    """What a command asks for as it opens a record."""

    encoding: str | None = None
    frequency_hz: float | None = None
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    review_file: Path | None = None
    accurate_only: bool | None = None
    """Whether approximate estimates are left for review. None leaves that to the review."""

    def with_review_beside(self, path: Path) -> "Request":
        beside = review_path(path) if path.name and not path.is_dir() else None
        return replace(self, review_file=beside) if beside and beside.is_file() else self

    def open(self, path: Path) -> tuple[Record, Review]:
        stored = load_review(self.review_file) if self.review_file else None
        record = read(path, encoding=self.encoding or (stored.review.encoding if stored else None))
        review = stored.review_for(record, self.review_file) if stored and self.review_file else Review()
        edits = review.edits if self.frequency_hz is None else replace(review.edits, frequency_hz=self.frequency_hz)
        edits = edits if self.accurate_only is None else replace(edits, accurate_only=self.accurate_only)
        for names, included in ((self.include, True), (self.exclude, False)):
            for index in (channel_index(record, name) for name in names):
                edits = edits.with_channel(index, replace(edits.of(index), include=included))
        return record, replace(review, edits=edits)


def channel_index(record: Record, name: str) -> int:
    """Return an analog channel's index, given that index from 0 or its name."""
    if name.isdecimal() and len(name) < 9 and int(name) < len(record.analog):
        return int(name)
    for spelling in (str.strip, lambda text: text.strip().casefold()):
        matches = [index for index, channel in enumerate(record.analog) if spelling(channel.name) == spelling(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise DesatError(
                f"{record.name}: channels {', '.join(map(str, matches))} are all named '{name}'. Give an index."
            )
    raise DesatError(f"{record.name}: has no analog channel '{name}'. 'desat info' lists them.")
