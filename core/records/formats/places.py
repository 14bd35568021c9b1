"""Find a record's files from any one of them, in a folder or in an archive. Nothing is unpacked to disk."""

import contextlib
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from desat.core.errors import DesatError, file_error
from desat.core.records.record import Source

PAIRED_SUFFIXES = (".cfg", ".dat", ".hdr", ".inf")
ENTRY_SUFFIXES = (".cfg", ".cff", ".cev", ".eve")
"""A record has exactly one file with one of these."""
ARCHIVE_SUFFIXES = (".zip", ".zic")
RECORD_SUFFIXES = (*PAIRED_SUFFIXES, ".cff", ".cev", ".eve", *ARCHIVE_SUFFIXES)
TEXT_SUFFIXES = (".txt", ".log")
"""Such a file is a record only if it holds an SEL event report."""
_REPORT_NAME = re.compile(r"(?i)[CE](4|8|16)?_\d+")
_REPORT_START = re.compile(rb'(?s)"FID",.*"TRIG"|Date: *\d+/\d+/\d+ +Time:.*\sIA\w{0,2} +IB')
_PIECE = re.compile(r"\.d\d\d")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OverflowError)


@dataclass(frozen=True)
class Place:
    """Where a record's files are: in a folder, or in an archive."""

    suffix: str
    """The suffix of the file that was asked for, in lower case."""
    paths: dict[str, Path]
    """The files that share its stem, by lower-case suffix."""
    archive: zipfile.ZipFile | None = None
    members: dict[str, zipfile.ZipInfo] | None = None
    alone: bool = False
    """It is its archive's only record."""

    @property
    def kind(self) -> str:
        return "archive" if self.archive else "folder"

    def read(self, suffix: str, limit: int) -> bytes:
        path = self.paths[suffix]
        if (self.members[suffix].file_size if self.members else path.stat().st_size) > limit:
            raise file_error(path, f"is larger than the limit of {-(-limit // 2**20)} MiB.")
        if not (self.archive and self.members):
            return path.read_bytes()
        if self.members[suffix].flag_bits & 1:
            raise file_error(path, "is protected by a password. Unpack it first.")
        if self.members[suffix].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python bounds the memory of these two methods only.
            raise file_error(path, "is packed by a method other than deflate. Unpack it first.")
        with _reporting_damage(path), self.archive.open(self.members[suffix]) as file:
            return file.read(self.members[suffix].file_size + 1)

    def source(self, suffixes: list[str], sha256: str) -> Source:
        entry = self.paths[suffixes[0]].absolute()
        if not self.archive:
            return Source(entry, tuple(self.paths[suffix].absolute() for suffix in suffixes), sha256)
        archive = Path(str(self.archive.filename)).absolute()
        return Source(archive if self.alone else entry, (archive,), sha256)


def is_part(suffix: str) -> bool:
    """Return whether a file with this lower-case suffix belongs to a CFG."""
    return suffix in PAIRED_SUFFIXES or bool(_PIECE.fullmatch(suffix))


def is_entry(path: Path) -> bool:
    """Return whether it is a record's main file.

    A text file in an archive is known by the name that the relay gave it.
    """
    if path.suffix.lower() not in TEXT_SUFFIXES:
        return path.suffix.lower() in ENTRY_SUFFIXES
    try:
        with path.open("rb") as file:
            return bool(_REPORT_START.search(file.read(8000)))
    except OSError:
        return bool(_REPORT_NAME.fullmatch(path.stem))


def is_record_file(path: Path) -> bool:
    """Return whether a file's suffix is that of a record or of one of its parts."""
    return path.suffix.lower() in RECORD_SUFFIXES or is_part(path.suffix.lower()) or is_entry(path)


def siblings(path: Path) -> dict[str, Path]:
    """Return the files that share a stem with `path`, by lower-case suffix.

    Listing a folder of thousands for each record would be slow, so the usual spellings are tried first.
    """

    def spelled(suffix: str) -> Path | None:
        stems = (path.stem, path.stem.upper(), path.stem.lower())
        endings = ([path.suffix] if suffix == path.suffix.lower() else []) + [suffix, suffix.upper(), suffix.title()]
        return next(
            (candidate for s in dict.fromkeys(stems) for e in endings if (candidate := path.with_name(s + e)).exists()),
            None,
        )

    found = {suffix: part for suffix in {*PAIRED_SUFFIXES, ".d00", path.suffix.lower()} if (part := spelled(suffix))}
    for number in range(1, 100):
        if part := spelled(f".d{number:02}"):
            found[f".d{number:02}"] = part
        elif f".d{number - 1:02}" not in found:
            break  # one past a gap, so that the gap can be reported
    incomplete = ".cfg" not in found or not found.keys() & {".dat", ".d00", ".d01"}
    if found and incomplete and is_part(path.suffix.lower()):
        return _sharing_stem(path, (path.with_name(name) for name in os.listdir(path.parent)))
    return found


def _sharing_stem(path: Path, paths: Iterable[Path]) -> dict[str, Path]:
    alike = [other for other in paths if other.parent == path.parent and other.stem.lower() == path.stem.lower()]
    # Where case tells two records apart, the exact stem wins.
    alike.sort(key=lambda other: (other.stem == path.stem, other.name == path.name, other.name))
    return {other.suffix.lower(): other for other in alike}


def data_suffixes(place: Place) -> list[str]:
    """Return the DAT, or the pieces that it is split into, in order."""
    pieces = sorted(suffix for suffix in place.paths if _PIECE.fullmatch(suffix))
    if ".dat" in place.paths:
        pieces = [] if ".d00" in pieces else pieces
    first = int(bool(pieces) and pieces[0] != ".d00")
    for number, suffix in enumerate(pieces, first):
        if suffix != f".d{number:02}":
            raise file_error(place.paths[suffix], f"an earlier data file, .d{number:02}, is missing.")
    return ([".dat"] if ".dat" in place.paths else []) + pieces


def archive_of(path: Path) -> Path | None:
    """Return the archive that `path` is, or that it leads into."""
    return next(
        (parent for parent in (path, *path.parents) if parent.suffix.lower() in ARCHIVE_SUFFIXES and parent.is_file()),
        None,
    )


@contextlib.contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise file_error(path, f"is a damaged archive, or is not an archive ({error}).") from None
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror or error}).") from None


def _members(archive: zipfile.ZipFile, path: Path) -> dict[Path, zipfile.ZipInfo]:
    """Return an archive's members by ARCHIVE/MEMBER, with no name able to lead out of the archive."""
    found = {}
    for member in archive.infolist():
        steps = [re.sub('[:\0*?"<>|]', "_", step) for step in PurePosixPath(member.filename.replace("\\", "/")).parts]
        steps = [step for step in steps if step.strip("./")]
        # macOS adds companions of its own.
        if steps and not member.filename.endswith("/") and not steps[-1].startswith("._"):
            found[path.joinpath(*steps)] = member
    return found


def archive_contents(path: Path) -> list[Path]:
    """Return every file of an archive, as ARCHIVE/MEMBER."""
    with _reporting_damage(path), zipfile.ZipFile(path) as archive:
        return sorted(_members(archive, path))


def records_at(path: Path) -> list[Path]:
    """Return `path` itself; or, for an archive with several records, each of them."""
    if archive_of(path) == path:
        with contextlib.suppress(DesatError):
            entries = [member for member in archive_contents(path) if is_entry(member)]
            return entries if len(entries) > 1 else [path]
    return [path]


@contextlib.contextmanager
def place_of(path: Path) -> Iterator[Place]:
    """Open the place of the record at `path`, and close it afterwards."""
    if path.is_dir():
        raise file_error(path, "is a folder, not a record.")
    if not is_record_file(path):
        raise file_error(
            path, "is not a record. Give a COMTRADE file (CFG, DAT, HDR, INF, CFF), a CEV, a ZIP or a ZIC."
        )
    if (outer := archive_of(path)) is None:
        found = siblings(path) if path.parent.is_dir() else {}
        if path.suffix.lower() not in found:
            raise file_error(path, "no such file.")
        yield Place(path.suffix.lower(), found)
        return
    with _reporting_damage(outer):
        archive = zipfile.ZipFile(outer)
    with archive:
        members = _members(archive, outer)
        entries = sorted(member for member in members if is_entry(member))
        if not entries:
            raise file_error(outer, "holds no record (CFG, CFF or CEV).")
        if path == outer and len(entries) > 1:
            raise file_error(outer, f"holds {len(entries)} records. Name one, as in {entries[0]}.")
        path = entries[0] if path == outer else path
        found = _sharing_stem(path, members)
        if path.suffix.lower() not in found:
            raise file_error(path, "no such file in the archive.")
        yield Place(
            path.suffix.lower(),
            found,
            archive,
            {key: members[member] for key, member in found.items()},
            len(entries) == 1,
        )
