"""The commands that need Qt: the window and `desat report`."""

import argparse
from dataclasses import replace
from pathlib import Path

from desat.app.cli.opening import request_of
from desat.app.qt_start import start_qt
from desat.core.analysis import analyse
from desat.core.errors import OutputExistsError
from desat.core.review.request import open_others
from desat.core.studies import Studies
from desat.resources import DEMO_RECORD, TRANSFORMER_DEMO


def window(options: argparse.Namespace) -> int:
    application = start_qt(needs_display=True)
    from desat.app.window.launch import run_windows

    return run_windows(
        application, [DEMO_RECORD] * options.demo + [TRANSFORMER_DEMO] * options.transformer_demo + options.records
    )


def report(options: argparse.Namespace) -> int:
    record, review = request_of(options).open(Path(options.record))
    analysis = analyse(record, review.edits, method=options.method)
    review = replace(review, author=options.author or review.author)
    studies = Studies(analysis, review, open_others(review.others, analysis))
    start_qt(needs_display=False)
    from desat.app.report.pdf import write_report

    try:
        write_report(studies, options.out, overwrite=options.overwrite)
    except OutputExistsError as error:
        raise OutputExistsError(f"{error} Add --overwrite to replace it.") from None
    print(options.out)
    return 0
