"""`desat incidents` and `desat fleet`."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from desat.app.cli.console import advising_overwrite, expanded, printable, show_all
from desat.app.cli.opening import table_of
from desat.core.errors import Reply
from desat.core.incident.fleet import fleet_csv, fleet_of, fleet_replies, margin_words
from desat.core.incident.grouping import kinship_words
from desat.core.incident.listing import listed_incident, listed_record, listing_csv, ranked
from desat.core.measuring.quantities import duration, number
from desat.core.records.formats.atomic import write_files
from desat.core.review.request import Request
from desat.core.scripting.folders import accounts_of, failures_of, incident_reply
from desat.core.survey import Survey, survey


def surveyed(options: argparse.Namespace, paths: list[str]) -> Survey:
    """Return the summaries of all the records at these paths."""
    with tqdm(total=1, bar_format="{l_bar}{bar}| {remaining}", disable=None, leave=False, file=sys.stderr) as bar:

        def advance(share: float) -> None:
            bar.update(share - bar.n)

        found = survey(paths, Request(options.encoding), jobs=options.jobs, progress=advance)
    for note in found.passed_over:
        print(printable(f"desat: skipped {note}"), file=sys.stderr)
    return found


def incidents(options: argparse.Namespace) -> int:
    """Run `desat incidents`, and return its exit status."""
    paths, table = expanded(options.paths), table_of(options)
    found = surveyed(options, paths)
    accounts = accounts_of(found, paths, table)
    replies = [*map(incident_reply, accounts), *failures_of(found)]
    if options.out:
        folder = Path(paths[0]) if len(paths) == 1 else None
        failed = (listed_record(summary, folder) for summary in found.summaries if summary.error)
        table_rows = ranked([*(listed_incident(account, folder) for account in accounts), *failed])
        with advising_overwrite():
            write_files({options.out: [listing_csv(table_rows)]}, overwrite=options.overwrite)
    return show_all(replies, options.json, _incident_lines)


def _incident_lines(reply: Reply) -> Iterator[str]:
    yield f"{reply['start'][:19]}  {reply['summary']}"
    for record in reply["records"]:
        times = [
            f"{words} {duration(record[key])}."
            for key, words in (("relay_s", "Relay operating time:"), ("breaker_s", "Breaker interrupting time:"))
            if record[key]
        ]
        kin = filter(None, [kinship_words(record["duplicate_of"], record["twin_of"])])
        yield f"  {record['input']}"
        yield "    " + " ".join([f"Starts at {1000 * record['offset_s']:.1f} ms.", record["alignment"], *kin, *times])
        yield from (f"    warning: {warning}" for warning in record["warnings"])
    yield from (f"  note: {note}" for note in reply["notes"])


def fleet(options: argparse.Namespace) -> int:
    """Run `desat fleet`, and return its exit status."""
    found = surveyed(options, expanded(options.paths))
    rows = fleet_of(found.summaries)
    replies = fleet_replies(rows)
    if options.out:
        with advising_overwrite():
            write_files({options.out: [fleet_csv(rows)]}, overwrite=options.overwrite)
    if not replies and not options.json:
        print("No CT in these records carried a fault or saturated.")
    return show_all([*replies, *failures_of(found)], options.json, _ct_lines)


def _ct_lines(row: Reply) -> Iterator[str]:
    margin = margin_words(row["margin"], row["margin_at_least"])
    lowest = f", from {number(row['lowest_saturated_at'], 3)} {row['unit']}" if row["saturations"] else ""
    trend = f", changing by {100 * row['trend_per_year']:+.0f} % a year" if row["trend_per_year"] else ""
    saturated = f"saturated in {row['saturations']} of {row['events']} events{lowest}"
    name = f"{row['rank']:4}  {row['station']} {row['channel']}"
    yield f"{name}: {saturated}; headroom {margin}{trend}. {row['remark']}".rstrip()
    yield f"      {row['file']}"
