"""Keep summaries between runs, so that a folder opens at once the second time. Losing this file loses only time."""

import contextlib
import os
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path

import msgspec

from desat.core.incident.summary import RecordSummary

_MOST_KEPT = 50_000
_DECODER = msgspec.msgpack.Decoder(RecordSummary)


def cache_file() -> Path:
    if given := os.environ.get("DESAT_CACHE"):
        return Path(given) / "summaries.sqlite"
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    root = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(root or Path.home() / usual) / "desat" / "summaries.sqlite"


class Cache:
    """Any failure of its own only makes it forget."""

    def __init__(self, store: sqlite3.Connection | None) -> None:
        self._store = store

    def get(self, key: str) -> RecordSummary | None:
        with contextlib.suppress(sqlite3.Error, msgspec.DecodeError):
            row = self._store and self._store.execute("SELECT summary FROM summaries WHERE key = ?", (key,)).fetchone()
            return _DECODER.decode(row[0]) if row else None
        return None

    def put(self, key: str, summary: RecordSummary) -> None:
        with contextlib.suppress(sqlite3.Error, UnicodeError):
            if self._store:
                data = msgspec.msgpack.encode(summary, enc_hook=float)
                self._store.execute("REPLACE INTO summaries VALUES (?, ?)", (key, data))


@contextlib.contextmanager
def opened_cache() -> Iterator[Cache]:
    store = None
    try:
        path = cache_file()
        path.parent.mkdir(parents=True, exist_ok=True)
        store = sqlite3.connect(path, timeout=1, isolation_level=None)
        store.execute("PRAGMA synchronous = OFF")
        store.execute("CREATE TABLE IF NOT EXISTS summaries (key TEXT PRIMARY KEY, summary BLOB)")
        store.execute("DELETE FROM summaries WHERE rowid < (SELECT MAX(rowid) FROM summaries) - ?", (_MOST_KEPT,))
    except (OSError, RuntimeError, sqlite3.Error):
        pass
    try:
        yield Cache(store)
    finally:
        if store:
            store.close()
