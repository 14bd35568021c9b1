"""The review file: an analyst's work on one record, tied to that record's checksum."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import msgspec

from desat.core.edits import Edits
from desat.core.errors import file_error
from desat.core.files.atomic import write_files
from desat.core.protection.settings import DifferentialSettings, OvercurrentSettings
from desat.core.record import Record

FORMAT_VERSION = 1
SUFFIX = ".desat-review.json"


@dataclass(frozen=True)
class ExportOptions:
    container: Literal["cfg", "cff", "csv"] = "cfg"
    revision: str | None = None
    data_type: str | None = None
    originals: bool = False
    markers: bool = False


@dataclass(frozen=True)
class Review:
    edits: Edits = field(default_factory=Edits)
    export: ExportOptions = ExportOptions()
    encoding: str | None = None
    differential: DifferentialSettings | None = None
    overcurrent: OvercurrentSettings | None = None


@dataclass(frozen=True)
class _Heading:
    format: Literal["desat-review"]
    format_version: int


@dataclass(frozen=True)
class StoredReview(_Heading):
    source_name: str
    source_sha256: str
    review: Review

    def review_for(self, record: Record, path: Path) -> Review:
        """`path` is the review file's, for the message."""
        if not record.source or record.source.sha256 != self.source_sha256:
            cause = f"is a review of {self.source_name}, not of {record.name} as it is now: the checksums differ."
            raise file_error(path, cause)
        edits = self.review.edits
        sound = all(0 <= index < len(record.analog) and 0 <= own.sensitivity <= 1 for index, own in edits.channels)
        if not sound or not 10 <= (50 if edits.frequency_hz is None else edits.frequency_hz) <= 1000:
            raise file_error(path, "is damaged: it holds a channel, sensitivity or frequency that is out of range.")
        return self.review


def review_path(record_path: Path) -> Path:
    return record_path.with_name(record_path.stem + SUFFIX)


def load_review(path: Path) -> StoredReview:
    try:
        text = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        version = msgspec.json.decode(text, type=_Heading).format_version
        if version != FORMAT_VERSION:
            raise file_error(path, f"has review format {version}; this desat reads {FORMAT_VERSION}. Update desat.")
        return msgspec.json.decode(text, type=StoredReview)
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror}).") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise file_error(path, f"is damaged or is not a desat review file ({error}).") from None


def save_review(review: Review, record: Record, path: Path, *, overwrite: bool) -> None:
    assert record.source is not None
    name = record.name.encode("utf-8", "replace").decode()
    stored = StoredReview("desat-review", FORMAT_VERSION, name, record.source.sha256, review)
    text = msgspec.json.format(msgspec.json.encode(stored), indent=1) + b"\n"
    write_files({path: [text]}, overwrite=overwrite, protected=record.source.files)
