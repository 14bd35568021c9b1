"""Summarise every record in some files and folders. One that cannot be read stops nothing."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

from desat.core.analysis import analyse
from desat.core.errors import DesatError, Progress, guarded, ignore_progress
from desat.core.export.corrected import versions
from desat.core.incident.cache import opened_cache
from desat.core.incident.summary import RecordSummary, summary_of
from desat.core.investigation import investigation_of
from desat.core.protection.makers import settings_stamps
from desat.core.records.discovery import contents_of
from desat.core.records.formats.places import archive_of, records_at
from desat.core.records.formats.reader import heading_of
from desat.core.records.pool import in_parallel, workers_for
from desat.core.review.request import Request
from desat.core.review.stored import review_path


@dataclass(frozen=True)
class Survey:
    """The summaries of a folder's records, and the files that were passed over."""

    summaries: tuple[RecordSummary, ...] = ()
    passed_over: tuple[str, ...] = ()


def survey(
    places: Iterable[str | os.PathLike[str]],
    request: Request | None = None,
    *,
    jobs: int | None = None,
    progress: Progress = ignore_progress,
    on_found: Callable[[RecordSummary], None] | None = None,
) -> Survey:
    """Summarise every record in these places. A review that lies beside a record is applied to it.

    `on_found` is told of each record as it is listed, as its heading is read, and as it is analysed.
    """
    paths, failed, passed_over = _records(places)
    request, listings = request or Request(), dict[Path, dict[str, list[tuple[str, int, int]]]]()
    recipe = f"{versions()} {request}"
    settings = {folder: str(settings_stamps(folder)) for folder in {Path(path).parent for path in paths}}
    keys = {path: _key(path, recipe + settings[Path(path).parent], listings) for path in paths}
    with opened_cache() as cache:
        known = {path: replace(found, input=path) for path, key in keys.items() if key and (found := cache.get(key))}
        wanted = [path for path in paths if path not in known]
        if on_found:
            listed = (RecordSummary(path, status="waiting") for path in wanted)
            for summary in chain(known.values(), failed, listed, map(_headed, wanted)):
                progress(0)
                on_found(summary)
        with closing(
            in_parallel(partial(_summarised, request), wanted, jobs or workers_for(len(wanted)), _crashed)
        ) as results:
            for done, summary in enumerate(results, 1):
                known[summary.input] = summary
                if not (summary.error or summary.has_links) and (key := keys[summary.input]):
                    cache.put(key, summary)
                progress(done / len(wanted))
                if on_found:
                    on_found(summary)
    return Survey((*(known[path] for path in paths), *failed), tuple(passed_over))


def _records(places: Iterable[str | os.PathLike[str]]) -> tuple[list[str], list[RecordSummary], list[str]]:
    paths, failed, passed_over = list[str](), list[RecordSummary](), list[str]()
    for given in (os.fspath(place) for place in places):
        with suppress(DesatError):
            if not os.path.isdir(given) and records_at(Path(given)) == [Path(given)]:
                paths.append(given)
                continue
        found = contents_of(Path(given))
        paths += map(str, found.records)
        failed += [RecordSummary(path, message) for path, message in found.problems]
        if not found.records and not found.problems:
            failed.append(RecordSummary(given, f"{given}: holds no record."))
        passed_over += found.passed_over
    return list(dict.fromkeys(paths)), failed, passed_over


def _key(path: str, recipe: str, listings: dict[Path, dict[str, list[tuple[str, int, int]]]]) -> str | None:
    """Return a key that changes with any of the record's files, and with its review. Each folder is listed once.

    None where the listing does not show the record, so that a change could go unseen.
    """
    file = (archive_of(Path(path)) or Path(path)).absolute()
    if file.parent not in listings:
        listing = listings[file.parent] = defaultdict(list)
        with suppress(OSError), os.scandir(file.parent) as entries:
            for entry in entries:
                with suppress(OSError):  # a broken link must not hide the files after it
                    facts, stem = entry.stat(), entry.name.removesuffix(".json").rpartition(".")[0].casefold()
                    listing[stem].append((entry.name, facts.st_size, facts.st_mtime_ns))
    stems = {file.stem.casefold(), review_path(Path(path)).name.removesuffix(".json").rpartition(".")[0].casefold()}
    files = sorted(entry for stem in stems for entry in listings[file.parent].get(stem, ()))
    if not any(name.casefold() == file.name.casefold() for name, *_ in files):
        return None
    return hashlib.sha256(ascii((os.path.abspath(path), files, recipe)).encode()).hexdigest()


def _headed(path: str) -> RecordSummary:
    station, device, start = heading_of(Path(path)) or ("", "", "")
    return RecordSummary(path, station=station, device=device, start=start, status="waiting")


def _summarised(request: Request, path: str) -> RecordSummary:
    def work() -> dict[str, RecordSummary]:
        record, review = request.with_review_beside(Path(path)).open(Path(path))
        analysis = analyse(record, review.edits)
        summary = replace(summary_of(analysis), input=path, operation=investigation_of(analysis, review).own_operation)
        return {"summary": replace(summary.with_line(review.line), has_links=bool(review.others))}

    result = guarded(path, work)
    return result.get("summary") or RecordSummary(path, result["error"])


def _crashed(path: str) -> RecordSummary:
    return RecordSummary(path, f"{path}: the worker process died, perhaps for lack of memory.")
