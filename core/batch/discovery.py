"""Find the records in a folder."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

OUTPUT_MARK = "_desat"
_OWN_OUTPUT = re.compile(rf"{OUTPUT_MARK}(-\d+)?$")


def records_in(folder: Path, on_unreadable: Callable[[OSError], None]) -> Iterator[Path]:
    """Every CFG and CFF below `folder`, in a stable order, without desat's own exports."""
    for parent, folders, names in os.walk(folder, onerror=on_unreadable):
        folders.sort()
        for name in sorted(names):
            path = Path(parent, name)
            # macOS leaves "._" companions on shared drives.
            if (
                path.suffix.lower() in (".cfg", ".cff")
                and not name.startswith("._")
                and not _OWN_OUTPUT.search(path.stem)
            ):
                yield path
