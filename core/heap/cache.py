"""Keep digests between runs, so that a folder opens at once the second time. Losing this file loses only time."""

import contextlib
import os
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path

import msgspec

from desat.core.heap.digest import Digest

_MOST_KEPT = 50_000
_DECODER = msgspec.msgpack.Decoder(Digest)


def cache_file() -> Path:
    if given := os.environ.get("DESAT_CACHE"):
        return Path(given) / "digests.sqlite"
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    root = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(root or Path.home() / usual) / "desat" / "digests.sqlite"


class Cache:
    """Any failure of its own only makes it forget."""

    def __init__(self, store: sqlite3.Connection | None) -> None:
        self._store = store

    def get(self, key: str) -> Digest | None:
        with contextlib.suppress(sqlite3.Error, msgspec.DecodeError):
            row = self._store and self._store.execute("SELECT digest FROM digests WHERE key = ?", (key,)).fetchone()
            return _DECODER.decode(row[0]) if row else None
        return None

    def put(self, key: str, digest: Digest) -> None:
        with contextlib.suppress(sqlite3.Error, UnicodeError):
            if self._store:
                data = msgspec.msgpack.encode(digest, enc_hook=float)
                self._store.execute("REPLACE INTO digests VALUES (?, ?)", (key, data))


@contextlib.contextmanager
def opened_cache() -> Iterator[Cache]:
    store = None
    try:
        path = cache_file()
        path.parent.mkdir(parents=True, exist_ok=True)
        store = sqlite3.connect(path, timeout=1, isolation_level=None)
        store.execute("PRAGMA synchronous = OFF")
        store.execute("CREATE TABLE IF NOT EXISTS digests (key TEXT PRIMARY KEY, digest BLOB)")
        store.execute("DELETE FROM digests WHERE rowid < (SELECT MAX(rowid) FROM digests) - ?", (_MOST_KEPT,))
    except (OSError, RuntimeError, sqlite3.Error):
        pass
    try:
        yield Cache(store)
    finally:
        if store:
            store.close()
