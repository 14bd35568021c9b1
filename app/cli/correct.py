"""`desat correct`."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import fields

from tqdm import tqdm

from desat.app.cli.console import expanded, printable, show
from desat.app.cli.opening import request_of
from desat.core.batch import correcting
from desat.core.batch.outline import crashed
from desat.core.batch.pool import in_parallel, workers_for
from desat.core.errors import Outline
from desat.core.review.model import ExportOptions


def correct(options: argparse.Namespace) -> int:
    export = {
        field.name: value for field in fields(ExportOptions) if (value := getattr(options, field.name)) is not None
    }
    paths = expanded(options.paths)
    jobs, passed_over = correcting.plan(
        paths, options.out, correcting.Options(request_of(options), options.method, export, options.overwrite)
    )
    for note in passed_over:
        print(printable(f"desat: passed over {note}"), file=sys.stderr)
    workers = options.jobs or workers_for(len(jobs))
    rows, failures = [], 0
    with (
        closing(in_parallel(correcting.run, jobs, workers, lambda job: crashed(job.given))) as outlines,
        tqdm(total=len(jobs), unit="record", disable=True if len(jobs) == 1 else None, file=sys.stderr) as bar,
    ):
        for outline in outlines:
            with bar.external_write_mode():
                failures += show(outline, options.json, _lines)
            rows.append(correcting.summary_row(outline))
            bar.update()
    if any(map(os.path.isdir, paths)):
        summary = correcting.write_summary(options.out, rows)
        print(f"{len(rows) - failures} of {len(rows)} records done. Summary: {summary}", file=sys.stderr)
    return int(failures > 0)


def _lines(outline: Outline) -> Iterator[str]:
    yield f"{outline['input']} -> {outline['output']}" + " (already done)" * outline["reused"]
    yield f"  {outline['summary']}"
    for channel in outline["channels"]:
        if channel["segments"]:
            rough = channel["segment_grades"].count("approximate")
            count = f"{len(channel['segments'])} segment(s)" + f", {rough} approximate" * bool(rough)
            yield "  {name}: {status}, {count}. {reason}".format(count=count, **channel)
    yield from (f"  note: {note}" for note in outline["warnings"] + outline["export_notes"])
