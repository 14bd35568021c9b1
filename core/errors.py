"""The errors that desat raises. Their text is written for the analyst."""

from collections.abc import Callable
from os import PathLike
from typing import Any

Outline = dict[str, Any]
"""One record's result as plain data, or its error."""
Progress = Callable[[float], None]
"""Told the share of the work done. It may raise `Cancelled` to stop the work."""


class DesatError(Exception):
    """Bad input or a failed write. The message names the file and the cause."""


class OutputExistsError(DesatError):
    """The write would replace a file, and nobody has agreed to that."""


class Cancelled(Exception):
    """The analyst stopped the work."""


def file_error(path: str | PathLike[str], cause: str, line: int | None = None) -> DesatError:
    return DesatError(f"{path}, line {line}: {cause}" if line else f"{path}: {cause}")


def guarded(given: str, work: Callable[[], Outline]) -> Outline:
    """One record's failure must not end the work on the others."""
    try:
        return {"input": given, **work()}
    except DesatError as error:
        return {"input": given, "error": str(error)}
    except Exception as error:
        return {"input": given, "error": f"{given}: desat failed on this record ({type(error).__name__}: {error})."}


def ignore_progress(share: float) -> None:
    """The `Progress` of a caller that shows none."""
