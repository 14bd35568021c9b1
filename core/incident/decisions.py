"""The analyst's word on a folder's incidents. Records are known by their checksums, so the folder may move."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import msgspec

from desat.core.errors import file_error
from desat.core.records.formats.atomic import write_files

FORMAT_VERSION = 1
FILE_NAME = "desat-incidents.json"


@dataclass(frozen=True)
class Placing:
    """Where the analyst has put one record."""

    shift_ms: float = 0.0
    """Moves it later than desat put it."""
    beside: str | None = None
    """The checksum of a record whose incident it joins; its own, to stand alone."""


@dataclass(frozen=True)
class Decisions:
    """What the analyst has decided about a folder's incidents."""

    format: Literal["desat-incidents"] = "desat-incidents"
    format_version: int = FORMAT_VERSION
    records: dict[str, Placing] = field(default_factory=dict)
    conclusions: dict[str, str] = field(default_factory=dict)
    """The analyst's conclusion on each incident, by the checksum of one of its records."""

    def of(self, sha256: str) -> Placing:
        return self.records.get(sha256, Placing())

    def with_placing(self, sha256: str, placing: Placing) -> "Decisions":
        return replace(
            self,
            records={key: placed for key, placed in (self.records | {sha256: placing}).items() if placed != Placing()},
        )

    def with_conclusion(self, checksums: list[str], text: str) -> "Decisions":
        others = {key: conclusion for key, conclusion in self.conclusions.items() if key not in checksums}
        return replace(self, conclusions=others | ({checksums[0]: text} if text.strip() else {}))


@dataclass(frozen=True)
class _Heading:
    format: Literal["desat-incidents"]
    format_version: int


def decisions_file(place: Path) -> Path:
    """Return the file of decisions: in a folder, or beside an archive."""
    return place / FILE_NAME if place.is_dir() else place.with_name(f"{place.stem}.{FILE_NAME}")


def load_decisions(path: Path) -> Decisions:
    """Return the stored decisions. None are made yet where there is no such file."""
    try:
        text = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        if (version := msgspec.json.decode(text, type=_Heading).format_version) != FORMAT_VERSION:
            raise file_error(path, f"has incident format {version}; this desat reads {FORMAT_VERSION}. Update desat.")
        found = msgspec.json.decode(text, type=Decisions)
    except FileNotFoundError:
        return Decisions()
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror}).") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise file_error(path, f"is damaged or is not a review of incidents ({error}).") from None
    if any(not abs(placing.shift_ms) < 1e13 for placing in found.records.values()):
        raise file_error(path, "is damaged: a time shift is not valid.")
    return found


def save_decisions(decisions: Decisions, path: Path) -> None:
    """Write the decisions to their file."""
    load_decisions(path)  # a file that is not one of these is never replaced
    write_files(
        {path: [msgspec.json.format(msgspec.json.encode(decisions), indent=1) + b"\n"]},
        overwrite=True,
        replaces="a review",
    )
