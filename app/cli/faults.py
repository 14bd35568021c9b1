"""`desat faults`."""

import argparse
from collections.abc import Iterator
from functools import partial

from desat.app.cli.console import each_record, show
from desat.app.cli.opening import analysed, far_end, length_km
from desat.core.errors import Outline, guarded
from desat.core.scripting import records as scripting


def faults(options: argparse.Namespace) -> int:
    def work(path: str) -> Outline:
        near = analysed(options, path)
        line = {"z1": options.z1, "z0": options.z0, "length_km": length_km(options), "b1_us": options.b1}
        line |= {"lines": options.lines, "miles": options.miles}
        return scripting.faults(near, channel=options.set, remote=far_end(options, near), **line)

    outlines = (guarded(path, partial(work, path)) for path in each_record(options.records))
    return int(sum(show(outline, options.json, _lines) for outline in outlines) > 0)


def _lines(outline: Outline) -> Iterator[str]:
    yield f"{outline['input']}: {outline['summary']}"
    for own in outline["sequence"]:
        yield f"  {1000 * (own['time_s'] - outline['trigger_s']):10.1f} ms  {own['source']}: {own['text']}"
    leaders = {own["event"]: own for own in reversed(outline["faults"] + outline["other_events"])}
    for _, seen in sorted(leaders.items()):
        yield f"  {seen['set']}, {seen['kind']}: {seen['evidence']} {seen.get('location') or ''}".rstrip()
    yield from (f"  {own['kind']}: {own['evidence']}" for own in outline["defects"])
    yield from (f"  note: {note}" for note in outline["notes"])
