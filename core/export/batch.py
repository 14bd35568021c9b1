"""Correct records into a folder, so that an interrupted run can simply be repeated.

Each export has a receipt beside it, written in the same atomic step, which says what it was made
from. That is how a later run tells its own finished work from other people's files.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from desat.core.analysis import analyse
from desat.core.correction.results import Method
from desat.core.errors import DesatError, OutputExistsError, Reply, file_error, guarded
from desat.core.export.corrected import exported, versions
from desat.core.export.reply import correction_reply
from desat.core.records.discovery import OUTPUT_MARK, contents_of
from desat.core.records.formats.atomic import clear_leftovers, write_files
from desat.core.records.formats.own_files import RECEIPT_SUFFIX
from desat.core.records.formats.places import PAIRED_SUFFIXES, archive_of, is_part, records_at
from desat.core.records.formats.spreadsheet import csv_bytes
from desat.core.records.formats.writer import draft
from desat.core.review.request import Request
from desat.core.review.stored import load_review

RECEIPT_VERSION = 1
_SUMMARY_COLUMNS = (
    "input",
    "output",
    "station",
    "start",
    "status",
    "worst_error",
    "time_to_saturate_s",
    "summary",
    "error",
    "fault_type",
    "fault_current",
    "fault_current_unit",
    "fault_duration_s",
    "fault_current_doubtful",
    "fault_current_low",
    "fault_current_high",
)


@dataclass(frozen=True)
class Options:
    """What a batch does with each record."""

    request: Request
    method: Method
    export: dict[str, Any]
    """Fields of `ExportOptions` that override the review file's."""
    overwrite: bool


@dataclass(frozen=True)
class Job:
    """One record of a batch, and where its output goes."""

    given: str
    like: Path
    """What the output is named after."""
    output: Path
    options: Options
    problem: str | None = None


def plan(paths: Iterable[str], out: Path, options: Options) -> tuple[list[Job], list[str]]:
    """Give each record an output name of its own, also among earlier runs; and say what is passed over."""
    reviewed = (
        load_review(options.request.review_file).review.export.container if options.request.review_file else "cfg"
    )
    suffix = "." + options.export.get("container", reviewed)
    jobs, seen, passed_over = [], set(), list[str]()
    claimed: set[str] = set()
    for given, relative, problem in _inputs(paths, passed_over):
        if (identity := _identity(given)) not in seen:
            seen.add(identity)
            output = out / relative if problem else _free_name(out / relative, suffix, identity, claimed)
            claimed.add(str(output).casefold())
            jobs.append(Job(given, out / relative, output, options, problem))
    for folder in {job.output.parent for job in jobs} | {out}:
        clear_leftovers(folder)
    return jobs, passed_over


def _inputs(paths: Iterable[str], passed_over: list[str]) -> Iterator[tuple[str, Path, str | None]]:
    for given in paths:
        place = Path(given)
        if not os.path.isdir(given) and records_at(place) == [place]:
            yield given, Path(place.name or "record"), None
            continue
        found, root = contents_of(place), place if os.path.isdir(given) else place.parent
        passed_over += found.passed_over
        yield from ((str(path), _mirrored(path, root), None) for path in found.records)
        yield from ((path, Path(), problem) for path, problem in found.problems)
        if not found.records and not found.problems:
            yield given, Path(), f"{given}: holds no record (CFG, CFF, CEV, EVE, ZIP or ZIC)."


def _mirrored(path: Path, root: Path) -> Path:
    """Return a record's place under the output folder.

    An archive of several records becomes a folder, under a name that the archive cannot have.
    """
    archive = archive_of(path)
    if archive is None or archive == path:
        return path.relative_to(root)
    return archive.relative_to(root).with_name(archive.name.replace(".", "_")) / path.relative_to(archive)


def _identity(given: str) -> str:
    """Return a key that is the same for any of a record's files."""
    stem, suffix = os.path.splitext(os.path.normcase(os.path.realpath(given)))
    return stem + (".cfg" if is_part(suffix.lower()) else suffix)


def _free_name(like: Path, suffix: str, identity: str, claimed: set[str], first: Path | None = None) -> Path:
    def usable(path: Path) -> bool:
        if str(path).casefold() in claimed:
            return False
        if receipt := _receipt(path):
            return bool(receipt["source"] == identity)
        parts = PAIRED_SUFFIXES if suffix == ".cfg" else (suffix,)
        others = [path.with_suffix(spelling) for part in parts for spelling in (part, part.upper())]
        return not any(map(os.path.lexists, [*others, _receipt_path(path)]))

    names = (like.with_name(f"{like.stem}{OUTPUT_MARK}{f'-{n}' if n > 1 else ''}{suffix}") for n in count(1))
    return next(filter(usable, chain([first] if first else [], names)))


def _receipt_path(output: Path) -> Path:
    return output.with_name(output.name + RECEIPT_SUFFIX)


def _receipt(output: Path, source: str | None = None) -> dict[str, Any] | None:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        receipt: dict[str, Any] = json.loads(_receipt_path(output).read_bytes())
        if receipt["format_version"] == RECEIPT_VERSION and {"source", "made_from", "files", "result"} <= set(receipt):
            return receipt if source in (None, receipt["source"]) else None
    return None


def run(job: Job) -> Reply:
    """Correct and export one record, and return its reply or its error."""
    return guarded(job.given, lambda: _correct(job))


def _correct(job: Job) -> Reply:
    if job.problem:
        raise DesatError(job.problem)
    options, output = job.options, job.output
    record, review = options.request.open(Path(job.given))
    export = replace(review.export, **options.export)
    assert record.source is not None
    recipe = (
        record.source.sha256,
        record.header,
        record.info,
        record.encoding,
        review.edits,
        review.cts,
        export,
        options.method,
        versions(),
    )
    made_from = hashlib.sha256(ascii(recipe).encode()).hexdigest()
    receipt = _receipt(output, _identity(job.given))
    # The main file is put in place last: without it, the files here are left over from an interrupted run.
    if receipt and output.exists() and not options.overwrite:
        if receipt["made_from"] == made_from and all(
            _checksum(output.with_name(n)) == s for n, s in receipt["files"].items()
        ):
            return {"output": str(output), **receipt["result"], "reused": True}
        raise OutputExistsError(
            f"{output}: exists, but its source, options or content differ. Add --overwrite to replace it."
        )
    analysis = analyse(record, review.edits, method=options.method)
    corrected, steps = exported(analysis, export)
    reply = correction_reply(analysis, dict(review.cts))
    with _reserved(job) as output:
        files = draft(corrected, output, export.revision, export.data_type)
        contents = {path: list(chunks) for path, chunks in files.contents.items()}
        result = {**reply, "export_notes": [*steps, *files.notes]}
        checksums = {path.name: hashlib.sha256(b"".join(chunks)).hexdigest() for path, chunks in contents.items()}
        text = _receipt_text(job, made_from, checksums, result)
        replace(files, contents={_receipt_path(output): [text], **contents}).commit(overwrite=True)
    return {"output": str(output), **result, "reused": False}


def _receipt_text(job: Job, made_from: str, checksums: dict[str, str], result: Reply) -> bytes:
    facts = {"source": _identity(job.given), "made_from": made_from, "files": checksums, "result": result}
    return json.dumps({"format_version": RECEIPT_VERSION, **facts}).encode()


@contextlib.contextmanager
def _reserved(job: Job) -> Iterator[Path]:
    """Yield an output name whose receipt is this source's. Another run may have taken the planned one meanwhile."""
    identity, taken = _identity(job.given), set[str]()
    output = _free_name(job.like, job.output.suffix, identity, taken, job.output)
    while not _receipt(output, identity):
        try:
            output.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise file_error(output, f"cannot be written ({error.strerror}). Nothing was changed.") from None
        try:
            # Creating a file exclusively is atomic on every system, shared drives too.
            with _receipt_path(output).open("xb") as file:
                file.write(_receipt_text(job, "", {}, {}))
        except FileExistsError:
            taken.add(str(output).casefold())
            output = _free_name(job.like, job.output.suffix, identity, taken)
        except OSError as error:
            raise file_error(output, f"cannot be written ({error.strerror}). Nothing was changed.") from None
    try:
        yield output
    finally:
        if (receipt := _receipt(output)) and not receipt["made_from"]:
            _receipt_path(output).unlink(missing_ok=True)


def _checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def summary_row(reply: Reply) -> list[object]:
    """Return a record's row of the batch's summary."""
    return [reply.get(column, "error" if column == "status" else None) for column in _SUMMARY_COLUMNS]


def write_summary(out: Path, rows: list[list[object]]) -> Path:
    """Write the batch's summary. It replaces an earlier summary, but no other file of that name."""
    path = out / "desat-summary.csv"
    write_files({path: [csv_bytes([_SUMMARY_COLUMNS, *rows])]}, overwrite=True)
    return path
