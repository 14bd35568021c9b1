"""Settings that outlive a run, in an INI file in the user's configuration folder."""

import hashlib
import os
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

from desat.core.records.record import Source

FORMAT_VERSION = 4
"""Versions 2 to 4 only add keys. Version 1 knew a review by its record's checksum alone."""
_RECENT_COUNT = 8


class Preferences:
    def __init__(self) -> None:
        self._store = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "desat", "desat")
        if str(self._store.value("format_version", "1")) in ("1", "2", "3"):
            self._store.setValue("format_version", FORMAT_VERSION)

    def text(self, key: str, default: str = "") -> str:
        value = self._store.value(key)
        return value if isinstance(value, str) else default

    def layout(self, key: str) -> QByteArray:
        value = self._store.value(f"layout/{key}")
        return value if isinstance(value, QByteArray) else QByteArray()

    def set(self, key: str, value: str | QByteArray) -> None:
        self._store.setValue(f"layout/{key}" if isinstance(value, QByteArray) else key, value)

    def path(self, key: str) -> Path | None:
        return Path(known) if (known := self.text(key)) else None

    def recent(self) -> list[Path]:
        return [Path(line) for line in self.text("recent").splitlines()]

    def add_recent(self, path: Path) -> None:
        self.set("recent", "\n".join(map(str, list(dict.fromkeys([path, *self.recent()]))[:_RECENT_COUNT])))

    def review_file(self, source: Source) -> Path | None:
        """Return where this very copy's review was last saved, which matters when its own folder is read-only."""
        return self.path(f"own_reviews/{_key(source.path)}{source.sha256[:16]}")

    def review_of_any_copy(self, source: Source) -> Path | None:
        """Return the review file of any copy of a record, as version 1 remembered it."""
        return self.path(f"reviews/{source.sha256}")

    def owner_of(self, review_file: Path) -> Path | None:
        return self.path(f"owners/{_key(review_file)}")

    def set_review_file(self, source: Source, path: Path) -> None:
        self.set(f"own_reviews/{_key(source.path)}{source.sha256[:16]}", str(path.absolute()))
        self.set(f"owners/{_key(path)}", str(source.path))


def _key(path: Path) -> str:
    return hashlib.sha256(os.fsencode(os.path.normcase(os.path.realpath(path)))).hexdigest()[:16]
