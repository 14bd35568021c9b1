"""Read the text of a file of relay settings: a listing, QuickSet's text files, or its .rdb database."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from desat.core.errors import file_error
from desat.core.records.formats import encodings, limits
from desat.core.records.formats.sel_settings import settings_in

_OLE2 = b"\xd0\xcf\x11\xe0"
_SETTINGS_STREAM = re.compile(r"(?i)set_([SLGO]?\d?)\.txt")


def settings_text(path: Path, wanted: Sequence[str] = ()) -> str:
    """One of a database's several relays is named as FILE.rdb/RELAY, or else is the one that `wanted` names."""
    file, relay = (path.parent, path.name) if path.parent.suffix.lower() == ".rdb" else (path, "")
    try:
        with file.open("rb") as opened:
            data = opened.read(limits.TEXT_BYTES + 1)
    except OSError as error:
        raise file_error(file, f"cannot be read ({error.strerror}).") from None
    if len(data) > limits.TEXT_BYTES:
        raise file_error(file, f"is larger than the limit of {limits.TEXT_BYTES // 2**20} MiB.")
    text = (
        _from_database(data, file, [relay] if relay else wanted, bool(relay))
        if data.startswith(_OLE2)
        else _decoded(data)
    )
    if not settings_in(text, file.name).entries:
        raise file_error(file, "holds no settings of an SEL relay.")
    return text


def _decoded(data: bytes) -> str:
    encoding = encodings.detect(data)
    return data.decode("latin-1" if encodings.is_guess(encoding) else encoding, "replace")


def _from_database(data: bytes, path: Path, wanted: Sequence[str], is_named: bool) -> str:
    import olefile

    try:
        with olefile.OleFileIO(io.BytesIO(data)) as database:
            streams = [
                entry for entry in database.listdir() if len(entry) == 3 and _SETTINGS_STREAM.fullmatch(entry[2])
            ]
            texts = {
                (entry[1], entry[2]): _decoded(database.openstream(entry).read(limits.TEXT_BYTES)) for entry in streams
            }
    except Exception:  # the library raises many kinds for a damaged file
        raise file_error(path, "is damaged, or is no QuickSet database.") from None
    relays = list(dict.fromkeys(relay for relay, _ in texts))
    named = [relay for relay in relays if relay.casefold() in (name.casefold() for name in wanted)]
    if not named and (is_named or len(relays) > 1):
        raise file_error(
            path, f"holds the relays {', '.join(relays[:12])}. Name one, as in {path / ''.join(relays[:1])}."
        )
    return "\n".join(text for (relay, _), text in texts.items() if relay == (named or relays)[0])
