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
from desat.core.errors import Reply
from desat.core.export import batch
from desat.core.export.corrected import SIDES
from desat.core.export.reply import crashed
from desat.core.records.pool import in_parallel, workers_for
from desat.core.review.model import ExportOptions


def correct(options: argparse.Namespace) -> int:
    """Run `desat correct`, and return its exit status."""
    export = {
        field.name: value for field in fields(ExportOptions) if (value := getattr(options, field.name)) is not None
    }
    export = {name: tuple(value) if isinstance(value, list) else value for name, value in export.items()}
    export |= {"side": SIDES[options.side]} if options.side else {}
    paths = expanded(options.paths)
    jobs, passed_over = batch.plan(
        paths, options.out, batch.Options(request_of(options), options.method, export, options.overwrite)
    )
    for note in passed_over:
        print(printable(f"desat: skipped {note}"), file=sys.stderr)
    workers = options.jobs or workers_for(len(jobs))
    rows, failures = [], 0
    with (
        closing(in_parallel(batch.run, jobs, workers, lambda job: crashed(job.given))) as replies,
        tqdm(total=len(jobs), unit="record", disable=True if len(jobs) == 1 else None, file=sys.stderr) as bar,
    ):
        for reply in replies:
            with bar.external_write_mode():
                failures += show(reply, options.json, _lines)
            rows.append(batch.summary_row(reply))
            bar.update()
    if any(map(os.path.isdir, paths)):
        summary = batch.write_summary(options.out, rows)
        print(f"{len(rows) - failures} of {len(rows)} records done. Summary: {summary}", file=sys.stderr)
    return int(failures > 0)


def _lines(reply: Reply) -> Iterator[str]:
    yield f"{reply['input']} -> {reply['output']}" + (" (already done)" if reply["reused"] else "")
    yield f"  {reply['summary']}"
    for channel in reply["channels"]:
        if channel["segments"]:
            rough = channel["segment_grades"].count("approximate")
            count = f"{len(channel['segments'])} segment(s)" + (f", {rough} approximate" if rough else "")
            yield "  {name}: {status}, {count}. {reason}".format(count=count, **channel)
    yield from (f"  note: {note}" for note in reply["warnings"] + reply["export_notes"])
