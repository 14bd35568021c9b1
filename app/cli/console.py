"""What the commands share: paths from the shell, and results to the terminal."""

import glob
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from desat.core.errors import Outline, OutputExistsError
from desat.core.files.places import records_at


def expanded(paths: Iterable[str]) -> list[str]:
    """Windows shells pass wildcards on as they are."""
    return [found for path in paths for found in ([] if os.path.exists(path) else sorted(glob.glob(path))) or [path]]


def each_record(paths: Iterable[str]) -> list[str]:
    """With every record of an archive that holds several."""
    return [str(own) if own != Path(path) else path for path in expanded(paths) for own in records_at(Path(path))]


def printable(line: str) -> str:
    """A name from a file must not steer the terminal."""
    return re.sub("[\0-\x1f\x7f-\x9f]", " ", line)


def show(outline: Outline, as_json: bool, lines: Callable[[Outline], Iterable[str]]) -> bool:
    """Print one record's result; true if it failed."""
    failed = "error" in outline
    if as_json:
        # Escaped, because PowerShell decodes a pipe in the console's code page.
        print(json.dumps(outline), flush=True)
    else:
        for line in [f"desat: {outline['error']}"] if failed else lines(outline):
            print(printable(line), file=sys.stderr if failed else sys.stdout, flush=True)
    return failed


@contextmanager
def advising_overwrite() -> Iterator[None]:
    try:
        yield
    except OutputExistsError as error:
        raise OutputExistsError(f"{error} Add --overwrite to replace it.") from None
