"""Which review a record opens with, and whose a review file is."""

from dataclasses import dataclass, replace
from pathlib import Path

from desat.app.window.state.preferences import Preferences
from desat.core.analysis import Analysis, unanalysed
from desat.core.errors import DesatError, Progress
from desat.core.protection.makers import settings_beside
from desat.core.protection.relay import RelayChoices
from desat.core.records.formats.reader import read
from desat.core.records.record import Source
from desat.core.review.model import ExportOptions, Review
from desat.core.review.ownership import other_owner
from desat.core.review.stored import load_review, review_path

NEW_REVIEW = Review(export=ExportOptions(originals=True, markers=True))


@dataclass(frozen=True)
class Opened:
    analysis: Analysis
    review: Review = NEW_REVIEW
    review_file: Path | None = None
    is_borrowed: bool = False
    problem: DesatError | None = None


def owner_besides(source: Source, review_file: Path, preferences: Preferences) -> str | None:
    """Return the other record that `review_file` belongs to, if there is one."""
    if not review_file.exists():
        return None
    known = preferences.owner_of(review_file)
    elsewhere = known and known.exists() and known.resolve() != source.path.resolve()
    is_beside = review_file.resolve() == review_path(source.path).resolve()
    return other_owner(review_file, source) or (str(known) if elsewhere and not is_beside else None)


def open_with_review(path: Path, progress: Progress) -> Opened:
    """Read a record with the review that belongs to it."""
    record, preferences = read(path, progress=progress), Preferences()
    source = record.source
    assert source is not None
    candidates = [
        file for file in (preferences.review_file(source), review_path(source.path)) if file and file.exists()
    ]
    review_file = candidates[0] if candidates else preferences.review_of_any_copy(source)
    if review_file is None or not review_file.exists():
        return Opened(unanalysed(record), replace(NEW_REVIEW, relay=RelayChoices(settings_beside(record))))
    try:
        review = load_review(review_file).review_for(record, review_file)
        if review.encoding:
            record = read(path, encoding=review.encoding, progress=progress)
    except DesatError as error:
        problem = DesatError(f"{error}\n\nThe file was kept, and the record opened without it.")
        return Opened(unanalysed(record), problem=problem)
    return Opened(unanalysed(record, review.edits), review, review_file, is_borrowed=not candidates)
