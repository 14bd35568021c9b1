"""Find a relay's settings beside its record, so that a folder can be judged without loading each by hand."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from desat.core.errors import DesatError
from desat.core.protection.makers.sel.choosing import header_listing, settings_files
from desat.core.protection.relay import SettingsFile
from desat.core.records.formats.sel_settings import listing_of
from desat.core.records.record import Record

SETTINGS_FOLDER = "settings"
_SUFFIXES = (".txt", ".rdb")
_TAIL = re.compile(r"[-_ .](relay|settings)$")


def settings_beside(record: Record) -> tuple[SettingsFile, ...]:
    """Return the settings that bear the record's name, or else its relay's identifier.

    They lie beside it, or in a folder named `settings` there. A record's own header comes first, because it shows what
    was in force at the time.
    """
    if record.source is None or ((header := header_listing(record)) and len(header.rows) > 1):
        return ()
    places = list(_places(record.source.path.parent))
    for wanted in filter(None, (record.source.path.stem, record.device, record.station)):
        for place in (place for name, place in places if name == wanted.strip().casefold()):
            with suppress(DesatError):  # notes may share the record's name
                files = settings_files(record, [place])
                listings = [listing_of(file.text, file.name) for file in files]
                if any(one.model or any(row.name == "TR" for _, row in one.rows) for one in listings):
                    return files
    return ()


def _places(folder: Path) -> Iterator[tuple[str, Path]]:
    """Yield each file and folder that could hold settings, with the name by which it is looked for."""
    with suppress(OSError):
        for entry in sorted(folder.iterdir()):
            if entry.suffix.lower() in _SUFFIXES:
                yield _TAIL.sub("", entry.stem.casefold()), entry
            elif entry.suffix.lower() not in (".cfg", ".dat", ".hdr") and entry.is_dir():
                if entry.name.casefold() == SETTINGS_FOLDER:
                    yield from _places(entry)
                else:
                    yield entry.name.casefold(), entry


def settings_stamps(folder: Path) -> list[tuple[str, int, int]]:
    """Return the name, size and time of every file that `settings_beside` could read for a record in this folder."""
    stamps = []
    for _, place in _places(folder):
        with suppress(OSError):
            files = [f for f in place.iterdir() if f.suffix.lower() in _SUFFIXES] if place.is_dir() else [place]
            stamps += [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in sorted(files)]
    return stamps
