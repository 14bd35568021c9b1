"""Read the text of a file of relay settings: a listing, QuickSet's text files, or its .rdb database."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from desat.core.errors import file_error
from desat.core.records.formats import encodings, limits
from desat.core.records.formats.sel_settings import listing_of

_OLE2 = b"\xd0\xcf\x11\xe0"
_SETTINGS_STREAM = re.compile(r"(?i)set_[SLGOA]?\d{0,2}\.txt")
_LONGEST_NAME = 31
"""A database cuts a relay's name to so many characters, and keeps it whole in Misc/Device.txt."""


def settings_text(path: Path, wanted: Sequence[str] = ()) -> str:
    """Return the text of a settings file.

    One of a database's several relays is named as FILE.rdb/RELAY, or else is the one that `wanted` names.
    """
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
    # QuickSet writes a file for every part, and some are blank.
    if not (listing_of(text, file.name).rows or _SETTINGS_STREAM.fullmatch(file.name) or "[INFO]" in text):
        raise file_error(file, "holds no settings of an SEL relay.")
    return text


def settings_paths(path: Path) -> list[Path]:
    """Return the files of settings in a QuickSet folder; or the path itself, if it is no folder."""
    if not path.is_dir():
        return [path]
    try:
        files = sorted(file for file in path.iterdir() if file.is_file())
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror}).") from None
    found = [file for file in files if _SETTINGS_STREAM.fullmatch(file.name)]
    if not (found := found or [file for file in files if file.suffix.lower() == ".rdb"]):
        raise file_error(path, "holds no QuickSet files, such as SET_1.TXT, and no .rdb.")
    return found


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
            devices = {
                entry[1]: _decoded(database.openstream(entry).read(limits.TEXT_BYTES)).casefold()
                for entry in database.listdir()
                if len(entry) == 4 and entry[3].casefold() == "device.txt"
            }
    except Exception:  # the library raises many kinds for a damaged file
        raise file_error(path, "is damaged, or is not a QuickSet database.") from None
    relays = list(dict.fromkeys(relay for relay, _ in texts))
    names = [name.casefold() for name in wanted]
    long = [name for name in names if len(name) > _LONGEST_NAME]
    named = (
        [relay for relay in relays if relay.casefold() in names]
        or [relay for relay in relays if any(name in devices.get(relay, "") for name in long)]
        or [relay for relay in relays if any(name[:_LONGEST_NAME] == relay.casefold() for name in long)]
    )
    if not named and (is_named or len(relays) > 1):
        raise file_error(
            path, f"holds the relays {', '.join(relays[:12])}. Name one, as in {path / ''.join(relays[:1])}."
        )
    parts = [text for (relay, _), text in texts.items() if relay == (named or relays)[0]]
    if not parts:
        raise file_error(path, "holds no settings of an SEL relay.")
    return "\n".join(parts)
