"""`desat faults`."""

import argparse
from collections.abc import Iterator
from functools import partial

from desat.app.cli.console import each_record, show
from desat.app.cli.opening import analysed, far_end
from desat.core import scripting
from desat.core.errors import Outline, guarded


def faults(options: argparse.Namespace) -> int:
    def work(path: str) -> Outline:
        near = analysed(options, path)
        line = {"z1": options.z1, "z0": options.z0, "length_km": options.length}
        return scripting.faults(near, channel=options.set, remote=far_end(options, near), **line)

    outlines = (guarded(path, partial(work, path)) for path in each_record(options.records))
    return int(sum(show(outline, options.json, _lines) for outline in outlines) > 0)


def _lines(outline: Outline) -> Iterator[str]:
    yield f"{outline['input']}: {outline['summary']}"
    told = [(event["time_s"], f"{event['name']} {'on' if event['state'] else 'off'}") for event in outline["events"]]
    for seen in outline["faults"] + outline["other_events"]:
        told.append((seen["start_s"], f"{seen['set']}: {seen['headline']}. {seen.get('location') or ''}"))
        for pole in seen["poles"]:
            changes = (("opens", pole["opened_s"]), ("recloses", pole["reclosed_s"]))
            told += [(at, f"{seen['set']}: pole {pole['letter']} {verb}") for verb, at in changes if at is not None]
    for at, text in sorted(dict.fromkeys(told)):
        yield f"  {1000 * (at - outline['trigger_s']):10.1f} ms  {text.strip()}"
    yield from (f"  note: {note}" for note in outline["notes"])
