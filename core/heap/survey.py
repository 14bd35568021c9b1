"""Digest every record in some files and folders. One that cannot be read stops nothing."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from desat.core.analysis import analyse
from desat.core.batch.discovery import contents_of
from desat.core.batch.pool import in_parallel, workers_for
from desat.core.errors import DesatError, Progress, guarded, ignore_progress
from desat.core.export import versions
from desat.core.files.places import archive_of, records_at
from desat.core.heap.cache import opened_cache
from desat.core.heap.digest import Digest, digest_of
from desat.core.review.request import Request
from desat.core.review.stored import review_path


@dataclass(frozen=True)
class Survey:
    digests: tuple[Digest, ...] = ()
    passed_over: tuple[str, ...] = ()


def survey(
    places: Iterable[str | os.PathLike[str]],
    request: Request | None = None,
    *,
    jobs: int | None = None,
    progress: Progress = ignore_progress,
) -> Survey:
    """A review that lies beside a record is applied to it."""
    paths, failed, passed_over = _records(places)
    request, listings = request or Request(), dict[Path, dict[str, list[tuple[str, int, int]]]]()
    recipe = f"{versions()} {request}"
    keys = {path: _key(path, recipe, listings) for path in paths}
    with opened_cache() as cache:
        known = {path: replace(found, input=path) for path, key in keys.items() if (found := cache.get(key))}
        wanted = [path for path in paths if path not in known]
        with closing(
            in_parallel(partial(_digested, request), wanted, jobs or workers_for(len(wanted)), _crashed)
        ) as results:
            for done, digest in enumerate(results, 1):
                known[digest.input] = digest
                if not digest.error:
                    cache.put(keys[digest.input], digest)
                progress(done / len(wanted))
    return Survey((*(known[path] for path in paths), *failed), tuple(passed_over))


def _records(places: Iterable[str | os.PathLike[str]]) -> tuple[list[str], list[Digest], list[str]]:
    paths, failed, passed_over = list[str](), list[Digest](), list[str]()
    for given in (os.fspath(own) for own in places):
        with suppress(DesatError):
            if not os.path.isdir(given) and records_at(Path(given)) == [Path(given)]:
                paths.append(given)
                continue
        found = contents_of(Path(given))
        paths += map(str, found.records)
        failed += [Digest(path, message) for path, message in found.problems]
        if not found.records and not found.problems:
            failed.append(Digest(given, f"{given}: holds no record."))
        passed_over += found.passed_over
    return list(dict.fromkeys(paths)), failed, passed_over


def _key(path: str, recipe: str, listings: dict[Path, dict[str, list[tuple[str, int, int]]]]) -> str:
    """Changes with any of the record's files, and with its review. Each folder is listed once."""
    file = (archive_of(Path(path)) or Path(path)).absolute()
    if file.parent not in listings:
        listing = listings[file.parent] = defaultdict(list)
        with suppress(OSError):
            for own in os.scandir(file.parent):
                facts = own.stat()
                stem = own.name.removesuffix(".json").rpartition(".")[0].casefold()
                listing[stem].append((own.name, facts.st_size, facts.st_mtime_ns))
    stems = {file.stem.casefold(), review_path(Path(path)).name.removesuffix(".json").rpartition(".")[0].casefold()}
    files = sorted(own for stem in stems for own in listings[file.parent].get(stem, ()))
    return hashlib.sha256(ascii((os.path.abspath(path), files, recipe)).encode()).hexdigest()


def _digested(request: Request, path: str) -> Digest:
    def work() -> dict[str, Digest]:
        record, review = request.with_review_beside(Path(path)).open(Path(path))
        digest = digest_of(analyse(record, review.edits), path)
        return {"digest": replace(digest, line=review.line or digest.line)}

    result = guarded(path, work)
    return result.get("digest") or Digest(path, result["error"])


def _crashed(path: str) -> Digest:
    return Digest(path, f"{path}: the worker process died, perhaps for lack of memory.")
