"""Write several files so that either all of them appear or nothing changes."""

import contextlib
import os
import platform
import re
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Literal

from desat.core.errors import OutputExistsError, file_error
from desat.core.records.formats.own_files import is_export, is_own_output
from desat.core.records.formats.places import is_record_file

_TEMPORARY = re.compile(r"\.desat-(?:([0-9a-f]{8})-(\d{1,9})-)?[0-9a-f]{8,12}\.(new|old)")
_STRANGERS_AGE_S = 3600
_NOT_OWN = "is not an output of desat's, or has been edited since, and is never overwritten"

_inputs = ContextVar[tuple[Path, ...]]("inputs", default=())


@contextlib.contextmanager
def protecting(inputs: Iterable[Path]) -> Iterator[None]:
    """Keep every write within a `with` block from replacing these files."""
    token = _inputs.set((*_inputs.get(), *inputs))
    try:
        yield
    finally:
        _inputs.reset(token)


def write_files(
    contents: Mapping[Path, Iterable[bytes]],
    *,
    overwrite: bool,
    protected: Iterable[Path] = (),
    superseded: Iterable[Path] = (),
    replaces: Literal["own output", "an export", "any record", "a review"] = "own output",
) -> None:
    """Write files so that all of them appear, or none.

    They appear in the order given: put last the one that makes the set a record.

    `protected` files are never replaced. `superseded` files belong to what is replaced, and go with it.
    `replaces` says what else may be, with `overwrite`: desat's "own output" or "an export" of desat's; "a review",
    which the caller has read and checked; or "any record", for a program that calls `write` itself.
    """
    main = list(contents)[-1]
    try:
        if replaces in ("own output", "a review") and (part := next(filter(is_record_file, contents), None)):
            raise file_error(
                part, "has the name of a record's file, and records are never overwritten. Choose another."
            )
        existing = [path for path in dict.fromkeys([*reversed(list(contents)), *superseded]) if path.exists()]
        sources = [path for path in protected if path.exists()]
        for path in existing:
            if any(path.samefile(source) for source in sources):
                raise file_error(path, "belongs to the source record, which is never overwritten. Choose another name.")
            if any(path.samefile(given) for given in _inputs.get() if os.path.exists(given)):
                raise file_error(path, "is read by this command, and is never overwritten. Choose another name.")
            if not path.is_file():
                raise file_error(path, f"is {'a folder' if path.is_dir() else 'not a file'}. Choose another name.")
        filled = [path for path in existing if path.stat().st_size]
        if filled and replaces == "an export" and not is_export(main):
            whose = "belongs to a record that desat did not export" if is_record_file(filled[0]) else _NOT_OWN
            raise file_error(filled[0], f"{whose}. Choose another name.")
        if replaces == "own output" and (foreign := next((path for path in filled if not is_own_output(path)), None)):
            raise file_error(foreign, f"{_NOT_OWN}. Choose another name.")
        if existing and not overwrite:
            raise OutputExistsError(f"{existing[0]}: already exists, and was left as it is.")
        main.parent.mkdir(parents=True, exist_ok=True)
        _swap_in(contents, existing)
    except OSError as error:
        raise file_error(main, f"cannot be written ({error.strerror or error}). Nothing was changed.") from None


def _swap_in(contents: Mapping[Path, Iterable[bytes]], existing: list[Path]) -> None:
    def beside(path: Path, role: str) -> Path:
        return path.with_name(f".desat-{_host()}-{os.getpid()}-{uuid.uuid4().hex[:8]}.{role}")

    drafts = {path: beside(path, "new") for path in contents}
    moves: list[tuple[Path, Path]] = []
    try:
        for path, draft in drafts.items():
            with draft.open("xb") as file:
                file.writelines(contents[path])
                file.flush()
                os.fsync(file.fileno())
        for path in existing:
            if path.exists():  # two spellings are one file where the file system ignores case
                moves.append((path, beside(path, "old")))
                os.replace(*moves[-1])
        set_aside = [backup for _, backup in moves]
        for path, draft in drafts.items():
            moves.append((draft, path))
            os.replace(draft, path)
    except BaseException:
        for origin, destination in reversed(moves):
            if not origin.exists():
                with contextlib.suppress(OSError):
                    os.replace(destination, origin)
        _remove(drafts.values())
        raise
    _remove(set_aside)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def _host() -> str:
    return f"{zlib.crc32(platform.node().encode(errors='replace')):08x}"


def clear_leftovers(folder: Path) -> None:
    """Remove the temporary files of runs that were killed. Another computer's go only when they are old."""
    with contextlib.suppress(OSError):
        for found in filter(None, map(_TEMPORARY.fullmatch, os.listdir(folder))):
            with contextlib.suppress(OSError):
                path = folder / found[0]
                old = time.time() - path.stat().st_mtime > _STRANGERS_AGE_S
                if not _is_running(int(found[2])) if found[1] == _host() else old:
                    path.unlink()


def _is_running(process: int) -> bool:
    import psutil  # os.kill cannot ask on Windows: it kills

    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return True
