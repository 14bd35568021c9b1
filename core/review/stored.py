"""The review file: an analyst's work on one record, tied to that record's checksum."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import msgspec

from desat.core.errors import DesatError, file_error
from desat.core.records.formats.atomic import write_files
from desat.core.records.formats.encodings import checked_encoding
from desat.core.records.formats.places import archive_of
from desat.core.records.record import Record
from desat.core.review.model import OtherRecord, Review
from desat.core.review.version_1 import Review1

FORMAT_VERSION = 6
"""Versions 3 to 6 only add fields to version 2."""
SUFFIX = ".desat-review.json"


@dataclass(frozen=True)
class _Heading:
    format: Literal["desat-review"]
    format_version: int


@dataclass(frozen=True)
class _Stored1(_Heading):
    source_name: str
    source_sha256: str
    review: Review1


@dataclass(frozen=True)
class StoredReview(_Heading):
    """A review as its file holds it, with the record that it belongs to."""

    source_name: str
    source_sha256: str
    review: Review

    def review_for(self, record: Record, path: Path) -> Review:
        """Return the review, if it is this record's. `path` is the review file's."""
        if not record.source or record.source.sha256 != self.source_sha256:
            cause = f"is a review of {self.source_name}, not of {record.name} as it is now: the checksums differ."
            raise file_error(path, cause)
        if problem := self.review.problem(record):
            raise file_error(path, f"is damaged: {problem}")
        return replace(self.review, others=tuple(_resolved(other, path) for other in self.review.others))


def _resolved(other: OtherRecord, review_file: Path) -> OtherRecord:
    if not other.path:
        return other
    stated = Path(os.path.normpath(review_file.absolute().parent / other.path))
    # Format 1 kept an absolute path, perhaps of another system, which moving the folder breaks.
    beside = review_file.absolute().parent / other.path.replace("\\", "/").rpartition("/")[2]
    return replace(other, path=str(beside if not os.path.exists(stated) and os.path.isfile(beside) else stated))


def _relative(other: OtherRecord, review_file: Path) -> OtherRecord:
    try:
        return replace(
            other, path=other.path and Path(os.path.relpath(other.path, review_file.absolute().parent)).as_posix()
        )
    except ValueError:  # on another drive
        return other


def beside(record_path: Path, ending: str) -> Path:
    """Return a name next to the record's own; for one of an archive's records, next to the archive."""
    archive = archive_of(record_path)
    if archive is None or archive == record_path:
        return record_path.with_name(record_path.stem + ending)
    return archive.with_name(".".join([archive.stem, *record_path.relative_to(archive).with_suffix("").parts]) + ending)


def review_path(record_path: Path) -> Path:
    """Return where a record's review is kept."""
    return beside(record_path, SUFFIX)


def load_review(path: Path) -> StoredReview:
    """Read a review file of any released version. Raises `DesatError` if it cannot."""
    try:
        text = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        version = msgspec.json.decode(text, type=_Heading).format_version
        if version == 1:
            old = msgspec.json.decode(text, type=_Stored1)
            stored = StoredReview(old.format, FORMAT_VERSION, old.source_name, old.source_sha256, old.review.migrated())
        elif version in (2, 3, 4, 5, FORMAT_VERSION):
            stored = msgspec.json.decode(text, type=StoredReview)
        else:
            raise file_error(
                path, f"has review format {version}; this desat reads up to {FORMAT_VERSION}. Update desat."
            )
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror}).") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise file_error(path, f"is damaged or is not a desat review file ({error}).") from None
    try:
        if stored.review.encoding:
            checked_encoding(stored.review.encoding)
    except DesatError as error:
        raise file_error(path, f"is damaged. {error}") from None
    if version < 4:
        # It was signed when only accurate estimates were put in place, and must export as it did then.
        stored = replace(stored, review=replace(stored.review, edits=replace(stored.review.edits, accurate_only=True)))
    return stored


def save_review(review: Review, record: Record, path: Path, *, overwrite: bool) -> None:
    """Write a record's review, in the newest version. It replaces only a review that this release can read."""
    assert record.source is not None
    if overwrite and path.is_file() and path.stat().st_size:
        load_review(path)
    name = record.name.encode("utf-8", "replace").decode()
    review = replace(review, others=tuple(_relative(other, path) for other in review.others))
    stored = StoredReview("desat-review", FORMAT_VERSION, name, record.source.sha256, review)
    text = msgspec.json.format(msgspec.json.encode(stored), indent=1) + b"\n"
    write_files({path: [text]}, overwrite=overwrite, protected=record.source.files, replaces="a review")
