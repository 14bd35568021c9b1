"""Find a record's files from any one of them, and load their bytes."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from desat.core.errors import file_error
from desat.core.files import limits
from desat.core.files.encodings import marked_encoding
from desat.core.record import Source

PAIRED_SUFFIXES = (".cfg", ".dat", ".hdr", ".inf")
RECORD_SUFFIXES = (*PAIRED_SUFFIXES, ".cff")
SECTION_LINE = re.compile(
    rb"(?im)(?:^|(?<=\r))(?:\xef\xbb\xbf)?[ \t]*-+ *file type *:? *(CFG|INF|HDR|DAT)([^\r\n]*?)-+[ \t]*(?:\r*\n|\r|\Z)"
)


@dataclass(frozen=True)
class Part:
    path: Path
    data: bytes = field(repr=False)
    first_line: int = 1


@dataclass(frozen=True)
class Parts:
    source: Source
    cfg: Part
    dat: Part
    hdr: bytes
    inf: bytes


def siblings(path: Path) -> dict[str, Path]:
    """The files that share a stem with `path`, in any letter case, by lower-case suffix."""
    stem = path.stem.lower()
    wanted = {stem + suffix for suffix in RECORD_SUFFIXES}
    names = [name for name in os.listdir(path.parent) if name.lower() in wanted]
    # Where case tells two records apart, the exact stem wins.
    names.sort(key=lambda name: (name[:-4] == path.stem, name == path.name, name))
    return {name[-4:].lower(): path.with_name(name) for name in names}


def load(path: Path, warnings: list[str]) -> Parts:
    try:
        return _load(path, warnings)
    except OSError as error:
        raise file_error(error.filename or path, f"cannot be read ({error.strerror}).") from None


def _load(path: Path, warnings: list[str]) -> Parts:
    if path.is_dir():
        raise file_error(path, "is a folder, not a record.")
    suffix = path.suffix.lower()
    if suffix not in RECORD_SUFFIXES:
        raise file_error(path, "is not a COMTRADE file. Give a CFG, DAT, HDR, INF or CFF.")
    found = siblings(path) if path.parent.is_dir() else {}
    if suffix not in found:
        raise file_error(path, "no such file.")
    if suffix == ".cff":
        return _split_cff(found[suffix], warnings)
    for needed in (".cfg", ".dat"):
        if needed not in found:
            raise file_error(path, f"its {needed[1:].upper()} file, {path.stem}{needed}, is missing from the folder.")
    found.pop(".cff", None)
    data = {key: _bytes(file, limits.FILE_BYTES if key == ".dat" else limits.TEXT_BYTES) for key, file in found.items()}
    digest = hashlib.sha256(data[".cfg"])
    digest.update(data[".dat"])
    source = Source(found[".cfg"].absolute(), tuple(file.absolute() for file in found.values()), digest.hexdigest())
    cfg, dat = (Part(found[key], data[key]) for key in (".cfg", ".dat"))
    return Parts(source, cfg, dat, data.get(".hdr", b""), data.get(".inf", b""))


def _bytes(path: Path, limit: int) -> bytes:
    if path.stat().st_size > limit:
        raise file_error(path, f"is larger than the limit of {limit // 2**20} MiB.")
    return path.read_bytes()


def _split_cff(path: Path, warnings: list[str]) -> Parts:
    data = _bytes(path, limits.FILE_BYTES)
    source = Source(path.absolute(), (path.absolute(),), hashlib.sha256(data).hexdigest())
    if (encoding := marked_encoding(data)) not in (None, "utf-8"):
        data = data.decode(str(encoding), "replace").encode()
    sections: dict[bytes, Part] = {}
    heading = SECTION_LINE.search(data, 0, limits.TEXT_BYTES)
    while heading:
        kind, start = heading[1].upper(), heading.end()
        # Data may hold any bytes, so the search ends at the DAT.
        following = None if kind == b"DAT" else SECTION_LINE.search(data, start, limits.TEXT_BYTES)
        end = following.start() if following else len(data)
        line = data.count(b"\n", 0, start) + 1
        if kind in sections:
            raise file_error(path, f"has two {kind.decode()} sections.", line - 1)
        if kind == b"DAT" and b"BASE64" in heading[2].upper():
            raise file_error(path, "holds base64 data, which no published revision defines.", line - 1)
        if kind == b"DAT" and b"ASCII" not in heading[2].upper():
            _check_declared_size(heading[2], data, start, warnings)
        sections[kind], heading = Part(path, data[start:end], line), following
    for needed in (b"CFG", b"DAT"):
        if needed not in sections:
            raise file_error(path, f"has no '--- file type: {needed.decode()} ---' section.")
    header, info = (sections[key].data if key in sections else b"" for key in (b"HDR", b"INF"))
    return Parts(
        source, sections[b"CFG"], sections[b"DAT"], header if header.strip() else b"", info if info.strip() else b""
    )


def _check_declared_size(heading: bytes, data: bytes, start: int, warnings: list[str]) -> None:
    if found := re.search(rb": *(\d{1,15})", heading):
        declared, actual = int(found[1]), len(data) - start
        if declared > actual or data[start + declared :].strip(b"\r\n\x1a"):
            warnings.append(f"The DAT section declares {declared} bytes but holds {actual}.")
