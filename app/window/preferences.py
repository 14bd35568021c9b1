"""Settings that outlive a run, in an INI file in the user's configuration folder."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

FORMAT_VERSION = 1
_RECENT_COUNT = 8


class Preferences:
    def __init__(self) -> None:
        self._store = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "desat", "desat")
        if not self._store.contains("format_version"):
            self._store.setValue("format_version", FORMAT_VERSION)

    def text(self, key: str, default: str = "") -> str:
        value = self._store.value(key)
        return value if isinstance(value, str) else default

    def layout(self, key: str) -> QByteArray:
        value = self._store.value(f"layout/{key}")
        return value if isinstance(value, QByteArray) else QByteArray()

    def set(self, key: str, value: str | QByteArray) -> None:
        self._store.setValue(f"layout/{key}" if isinstance(value, QByteArray) else key, value)

    def recent(self) -> list[Path]:
        return [Path(line) for line in self.text("recent").splitlines()]

    def add_recent(self, path: Path) -> None:
        self.set("recent", "\n".join(map(str, list(dict.fromkeys([path, *self.recent()]))[:_RECENT_COUNT])))

    def review_file(self, checksum: str) -> Path | None:
        """Where this record's review was last saved, which matters when its own folder is read-only."""
        return Path(known) if (known := self.text(f"reviews/{checksum}")) else None

    def set_review_file(self, checksum: str, path: Path) -> None:
        self.set(f"reviews/{checksum}", str(path.absolute()))
