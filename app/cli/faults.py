"""`desat faults`."""

import argparse
from collections.abc import Iterator
from functools import partial

from desat.app.cli.console import each_record, show_all
from desat.app.cli.opening import analysed, far_end, length_km
from desat.core.errors import Reply, guarded
from desat.core.scripting import records as scripting


def faults(options: argparse.Namespace) -> int:
    """Run `desat faults`, and return its exit status."""

    def work(path: str) -> Reply:
        near = analysed(options, path)
        line = {"z1": options.z1, "z0": options.z0, "length_km": length_km(options), "b1_us": options.b1}
        line |= {"lines": options.lines, "miles": options.miles}
        return scripting.faults(near, channel=options.set, remote=far_end(options, near), **line)

    replies = (guarded(path, partial(work, path)) for path in each_record(options.records))
    return show_all(replies, options.json, _lines)


def _lines(reply: Reply) -> Iterator[str]:
    yield f"{reply['input']}: {reply['summary']}"
    for line in reply["sequence"]:
        yield f"  {1000 * (line['time_s'] - reply['trigger_s']):10.1f} ms  {line['source']}: {line['text']}"
    leaders = {event["event"]: event for event in reversed(reply["faults"] + reply["other_events"])}
    for _, seen in sorted(leaders.items()):
        yield f"  {seen['set']}, {seen['kind']}: {seen['evidence']} {seen.get('location') or ''}".rstrip()
    yield from (f"  {defect['kind']}: {defect['evidence']}" for defect in reply["defects"])
    yield f"  Instrument transformer check: {reply['instrument_check']['outcome']}"
    yield from (f"  note: {note}" for note in reply["notes"])
