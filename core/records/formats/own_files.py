"""Recognise the files that desat wrote, in this release or an earlier one. An output may replace only those."""

import re
import zipfile
from pathlib import Path

from desat.core.records.formats import limits
from desat.core.records.formats.places import siblings

RECEIPT_SUFFIX = ".desat.json"
MAKER_MARK = "Made by: desat "
"""The words with which an export's header, and a picture's description, name their maker."""

_OPENING_BYTES = 4096
_OPENINGS = re.compile(
    rb"""(?:\xef\xbb\xbf)?(?:
        input,output,station,start,status,worst_error,time_to_saturate_s,summary,error  # a batch's summary
      | Rank,[^\r\n]*\bConclusion,[^\r\n]*Finding\r?\n                                  # the table of incidents
      | rank,station,device,channel,unit,events,saturations,                            # the table of CTs
      | \[\s*\{\s*"rank":\ 1,\s*"station":[^{}]*"saturations":                          # the same as JSON
    )""",
    re.VERBOSE,
)
_PDF_CREATOR = re.compile(rb"/Creator \((?:\xfe\xff)?desat\)")
_WORD_TITLE = b"<dc:title>Disturbance report: "
_WORD_EDITOR = re.compile(rb"<cp:lastModifiedBy>(?!python-docx<)[^<]")


def is_own_output(path: Path) -> bool:
    """Return whether a file is a table, a report, a picture or an export that desat wrote; or is empty."""
    with path.open("rb") as file:
        opening = file.read(_OPENING_BYTES)
    if opening.startswith(b"%PDF"):
        return _is_own_pdf(path, opening)
    if opening.startswith(b"PK"):
        return _is_own_word_report(path)
    if opening.startswith((b"\x89PNG", b"<?xml")):
        return MAKER_MARK.encode() in opening
    return not opening or bool(_OPENINGS.match(opening)) or (path.suffix.lower() == ".csv" and is_export(path))


def _is_own_pdf(path: Path, opening: bytes) -> bool:
    # A signature or a comment is appended as a second revision, and is somebody's work.
    return bool(_PDF_CREATOR.search(opening.replace(b"\0", b""))) and path.read_bytes().count(b"\n%%EOF") == 1


def _is_own_word_report(path: Path) -> bool:
    """Return whether a file is a Word report of desat's that nobody has edited since."""
    try:
        with zipfile.ZipFile(path) as package, package.open("docProps/core.xml") as part:
            properties = part.read(16 * _OPENING_BYTES)
    except Exception:  # the library raises many kinds for a damaged archive
        return False
    return _WORD_TITLE in properties and not _WORD_EDITOR.search(properties)


def is_export(main: Path) -> bool:
    """Return whether a CFG, CFF or CSV is one of desat's exports, by its receipt or by the statement in its header."""
    if main.with_name(main.name + RECEIPT_SUFFIX).exists():
        return True
    headers = {".cff": main, ".csv": main.with_name(main.name + ".txt")}
    header = headers.get(main.suffix.lower()) or siblings(main).get(".hdr")
    if header is None or not header.is_file():
        return False
    with header.open("rb") as file:
        return MAKER_MARK.encode() in file.read(limits.TEXT_BYTES).replace(b"\0", b"")
