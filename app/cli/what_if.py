"""`desat what-if`."""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from desat.app.cli.console import advising_overwrite, each_record, show
from desat.app.cli.opening import request_of
from desat.core.analysis import analyse
from desat.core.cure.simulated_record import name_ending
from desat.core.errors import Outline, guarded
from desat.core.review.request import open_others
from desat.core.scripting.cures import outline_of_what_if, with_ct
from desat.core.settings import CtData, WhatIf
from desat.core.studies import ELEMENTS, Studies


def what_if(options: argparse.Namespace) -> int:
    change = WhatIf(options.margin, options.new_burden, options.ratio_times, options.remanence, options.worst_inception)
    data, taken = CtData(options.knee, options.ct_class, options.burden, options.winding, options.rated), set[str]()

    def output_of(path: str) -> Path | None:
        """Records from two folders may share a name."""
        stems = (Path(path).stem + f"-{n}" * (n > 1) for n in range(1, len(taken) + 2))
        taken.add((stem := next(own for own in stems if own.casefold() not in taken)).casefold())
        return options.out and options.out / f"{stem}{name_ending(change)}.cfg"

    def work(path: str) -> Outline:
        record, review = request_of(options).open(Path(path))
        analysis = analyse(record, review.edits, method=options.method)
        studies = with_ct(Studies(analysis, review, open_others(review.others, analysis)), data)
        with advising_overwrite():
            return outline_of_what_if(studies, change, output_of(path), options.overwrite)

    outlines = (guarded(path, partial(work, path)) for path in each_record(options.records))
    return int(sum(show(outline, options.json, _lines) for outline in outlines) > 0)


def _lines(outline: Outline) -> Iterator[str]:
    yield outline["input"] + (f" -> {outline['output']}" if outline["output"] else "")
    yield f"  With {outline['change']}, the largest error is {100 * outline['worst_error']:.0f} % of the peak."
    for name, own in outline["replays"].items():
        verdict = {True: "trips", False: "does not trip", None: "cannot be judged"}[own["trips"]]
        yield f"  {ELEMENTS[name]}: {verdict}."
    yield from (f"  {line}" for line in outline["advice"])
    yield from (f"  note: {note}" for note in outline["notes"])
